"""A page for each public name, from its docstring, and for each command, from its help."""

import inspect
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arch.univariate import Distribution
from arch.univariate.base import ARCHModel
from arch.univariate.volatility import VolatilityProcess
from sphinx.application import Sphinx
from typer.main import get_command
from typer.testing import CliRunner

from garchflex import cli
from garchflex.models import table as families
from tests.public_names import is_ours, public_objects, unwrapped

INDEX = "docs/reference"
FOLDER = "docs/api"  # written at each build, and ignored by git
MODELS, WORK, RESULTS = "Models", "Files, backtests and batches", "What they return"
PARTS = {
    ARCHModel: "Means",
    VolatilityProcess: "Variance processes",
    Distribution: "Distributions",
    Warning: "Warnings",
}


@dataclass(frozen=True)
class Entry:
    name: str
    thing: Any

    @property
    def group(self) -> str:
        namespace, _, own = self.name.rpartition(".")
        if namespace != "gf":
            return namespace or RESULTS
        for base, group in PARTS.items():
            if inspect.isclass(self.thing) and issubclass(self.thing, base):
                return group
        return MODELS if families.exporting(own) else WORK

    @property
    def summary(self) -> str:
        return " ".join((inspect.getdoc(self.thing) or "").split("\n\n")[0].split())

    @property
    def body(self) -> str:
        if not is_ours(self.thing):
            return f"This is ``arch.univariate.{self.thing.__name__}``, which arch's manual describes.\n"
        public = self.name.startswith("gf.")
        path = f"garchflex{self.name[2:]}" if public else f"{self.thing.__module__}.{self.name}"
        if inspect.isfunction(self.thing):
            return f".. autofunction:: {path}\n"
        if not inspect.isclass(self.thing):
            return f".. autodata:: {path}\n   :no-value:\n"
        # A result is never built by hand, so its constructor is not shown.
        lines = [f".. autoclass:: {path}{'' if public else '()'}"]
        if members := ", ".join(self.members):
            lines += [f"   :members: {members}", "   :inherited-members:"]
        return "\n".join(lines) + "\n"

    @property
    def members(self) -> list[str]:
        ours = (vars(owner) for owner in self.thing.__mro__ if is_ours(owner))
        return sorted({key for own in ours for key in own if not key.startswith("_") and unwrapped(own[key])})


def entries() -> Iterator[Entry]:
    for name, thing in dict(public_objects()).items():
        if name.startswith("gf.") or (inspect.isclass(thing) and "." not in name):
            yield Entry(name, thing)


def titled(title: str, body: str) -> str:
    return f"{title}\n{'=' * len(title)}\n\n{body}"


def listing(title: str, rows: dict[str, str]) -> str:
    table = "".join(f"   * - :doc:`{page}`\n     - {summary}\n" for page, summary in rows.items())
    tree = "".join(f"   {page}\n" for page in rows)
    return titled(title, f".. list-table::\n\n{table}\n.. toctree::\n   :hidden:\n\n{tree}")


def slug(name: str) -> str:
    return name.lower().replace(",", "").replace(" ", "-")


def pages() -> Iterator[tuple[str, str]]:
    found = sorted(entries(), key=lambda entry: entry.name.lower())
    namespaces = sorted({entry.group for entry in found if entry.group.startswith("gf.")})
    for group in [MODELS, WORK, *namespaces, *PARTS.values(), RESULTS]:
        own = [entry for entry in found if entry.group == group]
        yield f"list-{slug(group)}", listing(group, {entry.name: entry.summary for entry in own})
        yield from ((entry.name, titled(entry.name, entry.body)) for entry in own)

    commands = get_command(cli.app).commands
    rows = {f"garchflex-{name}": command.help for name, command in commands.items()}
    yield "list-commands", listing("Commands", rows)
    for name in commands:
        shown = CliRunner().invoke(cli.app, [name, "--help"], prog_name="garchflex", env={"COLUMNS": "88"})
        text = "".join(f"   {line.rstrip()}\n" for line in shown.output.splitlines())
        yield f"garchflex-{name}", titled(f"garchflex {name}", f".. code-block:: text\n\n{text}")


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    written = dict(pages())
    for name, text in written.items():
        (folder / f"{name}.rst").write_text(text, "utf-8")
    lists = "".join(f"/{FOLDER}/{name}\n" for name in written if name.startswith("list-"))

    def add_lists(app: Sphinx, page: str, source: list[str]) -> None:
        if page == INDEX:
            source[0] += f"\n```{{toctree}}\n:maxdepth: 1\n\n{lists}```\n"

    app.connect("source-read", add_lists)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
