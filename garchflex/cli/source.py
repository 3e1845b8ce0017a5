"""The input file, and how to read it."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.issuing import DataWarning, muted
from garchflex.cli.groups import flag, present
from garchflex.cli.messages import say
from garchflex.cli.spelling import SPELLING, Spelling
from garchflex.inputs.words import matching, role

_option = partial(typer.Option, rich_help_panel="Reading the file")
_NAMES_SHOWN = 12
_USES = {
    "prices": "prices",
    "returns": "returns, in the file's units",
    "rates": "rates, whose changes are differences in the file's units",
}


class _Bars(dict[str, Any]):
    """By series. `Spelling` compares two readings of a file with `equals`."""

    def equals(self, other: "_Bars") -> bool:
        return self.keys() == other.keys() and all(bars.equals(other[name]) for name, bars in self.items())


def _listing(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_NAMES_SHOWN])) + (", ..." if len(names) > _NAMES_SHOWN else "")


def _account(table: Any) -> str:
    """Which columns were read, and as what."""
    columns, left_out = table.attrs["columns"], table.attrs["left_out"]
    headings = list(dict.fromkeys(columns.values()))
    whose = "" if headings == list(columns) else f" of {_listing(list(columns))}"
    rest = f"; left out {_listing(left_out)}" if left_out else ""
    return f"read {_listing(headings)}{whose} as {_USES[table.attrs['kind']]}{rest}"


@dataclass(frozen=True)
class Source:
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Prices or returns: CSV, Excel, Parquet, JSON and others."),
    ]
    column: Annotated[
        list[str] | None,
        _option(metavar="NAME", help="The heading of the series to use; batches take several."),
    ] = None
    kind: Annotated[
        str | None,
        _option(help="prices, returns or rates (yields, spreads), where the file does not show it."),
    ] = None
    simple: Annotated[bool | None, _option("--simple", help="Simple returns, not log returns.")] = None
    date_column: Annotated[str | None, _option(help="The heading of the dates.")] = None
    dayfirst: Annotated[
        bool | None, _option("--dayfirst/--monthfirst", help="How to read a date such as 03/04/2024.")
    ] = None
    decimal: Annotated[str | None, _option(metavar="MARK", help="The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _option(help="The text encoding, such as cp1252.")] = None
    sheet: Annotated[str | None, _option(help="The Excel sheet, or the table in R or JSON.")] = None

    def __post_init__(self) -> None:
        # Checked here, not by typer, whose box would break a long path over several lines.
        if not self.file.exists() or self.file.is_dir():
            raise ValueError(f"There is no file {str(self.file)!r}")

    def _given(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return present(**values | {"file": None, "column": self.column or None})

    @cached_property
    def spelling(self) -> Spelling:
        return Spelling(self._given())

    def options(self) -> dict[str, Any]:
        """Those that only FILE can have a use for."""
        return {name: value for name, value in self._given().items() if name not in self.spelling.fitting}

    def read(self, reader: Any, **changes: Any) -> Any:
        """FILE, by one of the library's readers. An option that is changed to None is left out."""
        options = present(**self._given() | dict.fromkeys(SPELLING) | changes)
        return self.spelling.main_file(self.file, partial(reader, self.file, **options))

    def table(self, **changes: Any) -> Any:
        """Returns, one column a series."""
        table = self.read(gf.read_returns, **changes)
        say(_account(table))
        return table

    def series(self) -> Any:
        if self.column and len(self.column) > 1:
            raise ValueError("This command takes one --column; `garchflex batch` takes several")
        table = self.read(gf.read_returns)
        if (count := table.shape[1]) > 1:
            names = _listing(table.columns)
            raise ValueError(
                f"The file holds {count} series: {names}. Choose one with --column, or fit them all with "
                "`garchflex batch`."
            )
        say(_account(table))
        return table.iloc[:, 0].dropna()

    def regressors(self, path: Path) -> Any:
        """A file of regressors, as it stands."""
        return self.spelling.other_file(path, partial(gf.read_returns, path, kind="returns"))

    def auxiliary(self, name: str, given: str) -> Any:
        """A series that comes with the returns, as it stands: a file, or else a column of FILE."""
        if os.path.exists(given):
            if name == "implied":  # an index's file holds its bars too, of which the close is meant
                return self.spelling.other_file(Path(given), partial(gf.read_prices, given))
            return self.regressors(Path(given))
        if given.lower() in map(str.lower, self.column or ()):
            raise ValueError(f"--column and {flag(name)} both name {given!r}")
        try:
            read = partial(self.read, gf.read_returns, kind="returns", simple=False)
            own = []
            if self.column:  # in a long file, the gaps of other series are no concern
                with muted(DataWarning):
                    series = list(read(column=given).columns)
                own = [name for name in self.column if len(series) > 1 and matching(name, series)]
            return read(column=[*own, given])
        except ValueError as error:
            raise ValueError(
                f"{flag(name)} {given!r} is no file, nor could it be read as a column: {error}"
            ) from None

    def bars(self, given: str | None) -> Any:
        """Highs and lows, by the name of each series in FILE. By default its own, where it has them."""
        if given is not None and given.lower() == "none":
            return None
        if given is not None and not os.path.exists(given):
            raise ValueError(f"--bars {given!r} is no file. For no bars, write --bars none.")
        if given is not None and not self.file.is_file():
            raise ValueError("--bars needs FILE to be read twice, which a pipe cannot be. Save it as a file.")
        if not self.file.is_file() or self.is_saved_result():  # a pipe cannot be read twice
            return None
        with muted(DataWarning):  # the returns are read again, and warn then
            table = self.read(gf.read_returns)
        names = list(table.columns)
        if given is None and table.attrs["kind"] == "rates":  # a range in logs is no measure of differences
            return None
        if given is None and not any(role(heading) == "quote" for heading in table.attrs["left_out"]):
            return None
        found = dict.fromkeys(names) | self._bars_of(names, given)
        if having := [name for name, bars in found.items() if bars is not None]:
            say(f"read the highs and lows of {_listing(having)}")
        elif given:
            raise ValueError(f"--bars {given!r} has no highs and lows of {_listing(names)}")
        return found if having else None

    def _bars_of(self, names: list[str], path: str | None) -> Any:
        from garchflex.readers.read import bars_by_name

        # A lone series need not be named, unless it was chosen from several.
        unnamed = len(names) == 1 and (path or not self._names_one(names[0]))
        choices = {name: [name, None] if unnamed else [name] for name in names}

        def reader(file: Path, **options: Any) -> _Bars:
            return _Bars(bars_by_name(file, choices, **options))

        with suppress(ValueError), muted(DataWarning):  # the model's own alerts tell of bad bars
            if path:
                return self.spelling.other_file(Path(path), partial(reader, Path(path)))
            return self.read(reader, column=None, kind=None, simple=None)
        return {}

    def _names_one(self, name: str) -> bool:
        """Whether --column chose another series than the file's own close."""
        return bool(self.column) and role(name) not in ("close", "adjusted")

    def is_saved_result(self) -> bool:
        if not self.file.is_file():  # a pipe cannot be read twice
            return False
        with self.file.open("rb") as stream:
            start = stream.read(1024)
            stream.seek(max(self.file.stat().st_size - 1024, 0))  # a formatter may have sorted the keys
            return re.search(rb'"format"\s*:\s*"garchflex"', start + stream.read()) is not None
