"""Where results go, and in which format."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.alerts.issuing import heard_so_far
from garchflex.cli.groups import flag, present
from garchflex.cli.messages import in_flags
from garchflex.cli.suffixes import check_suffix, promised
from garchflex.support.formats import as_csv, as_json, as_workbook
from garchflex.support.markup import printable

_option = partial(typer.Option, rich_help_panel="Output")
_FORMATS = ("table", "csv", "json")


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_place(name: str, path: Path) -> None:
    subject, is_folder = f"{flag(name)} {str(path)!r}", name == "store"
    if path.exists() and not (path.is_dir() if is_folder else path.is_file()):
        raise ValueError(f"{subject} is not {'a folder' if is_folder else 'an ordinary file'}")
    folder = path if is_folder and path.exists() else Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise ValueError(f"{subject} is in a folder that does not exist")
    if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"{subject} cannot be written: permission denied")


def write(path: Path, text: str | bytes) -> None:
    from garchflex.support.files import write_atomically

    write_atomically(path, text)


def write_table(path: Path, name: str, table: Any) -> None:
    """As the file's name ends, or else as CSV. `table` may be None, if there is nothing to list."""
    import pandas as pd

    suffix = promised(path)
    if suffix == "json":
        write(path, as_json({name: [] if table is None else table}))
    elif suffix == "xlsx":
        write(path, as_workbook({"garchflex": pd.DataFrame().rename_axis(name) if table is None else table}))
    else:
        write(path, "" if table is None else as_csv(table, "\t" if suffix == "tsv" else ","))


def _alert_records() -> list[dict[str, object]]:
    return [alert.as_dict() | {"message": in_flags(alert)} for alert in heard_so_far()]


@dataclass(frozen=True)
class Output:
    format: Annotated[
        str | None, _option(help="table, csv or json. By default as --output ends, or else table.")
    ] = None
    output: Annotated[
        Path | None, _option(metavar="FILE", help="Write here, not to standard output; .xlsx gives Excel.")
    ] = None
    quiet: Annotated[bool, _option("--quiet", help="Show no progress.")] = False

    @property
    def path(self) -> Path | None:
        return None if self.output == Path("-") else self.output

    def check(self, inputs: Iterable[Path], **others: Path | None) -> None:
        """Before the work starts: each destination can be written, and is neither an input nor another."""
        if self.format is not None and self.format.lower() not in _FORMATS:
            raise ValueError(f"--format must be one of {', '.join(_FORMATS)}; got {self.format!r}")
        taken = [("an input file", path) for path in inputs]
        for name, given in present(output=self.path, **others).items():
            path = Path(os.path.expanduser(given))  # as the library will, for a ~ that the shell left alone
            for owner, other in taken:
                if _is_same(path, other):
                    raise ValueError(f"{flag(name)} {str(path)!r} would overwrite {owner}")
            _check_place(name, path)
            taken.append((flag(name), path))
        for name, path in present(**{"output": self.path, **others, "store": None}).items():
            check_suffix(name, path, self.format if name == "output" else None)

    def emit(self, readable: Callable[[], object], table: Any, document: Mapping[str, Any]) -> None:
        """One result, of which the format chooses the summary, the flat table or the document."""
        chosen = (self.format or promised(self.path) or "").lower()
        if self.path and chosen in ("tsv", "xlsx"):
            write_table(self.path, "table", table)
            return
        if chosen == "csv":
            text = as_csv(table)
        elif chosen == "json":
            text = as_json({**document, "alerts": _alert_records()})
        else:
            text = printable(str(readable())) + "\n"
        if self.path:
            write(self.path, text)
            return
        if chosen in ("csv", "json") and hasattr(sys.stdout, "buffer"):
            # As in a file. A Windows code page could not hold every name.
            sys.stdout.flush()
            sys.stdout.buffer.write(text.encode())
            sys.stdout.buffer.flush()
            return
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
