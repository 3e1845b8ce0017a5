"""Which numerics made a fit. The version number cannot say: a correction may leave it as it was."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

import arch

from garchflex import __version__

# These cannot change an estimate. Whatever is not listed, a new module too, is taken to.
BYSTANDERS = (
    *("__init__", "__main__", "backtesting", "cli", "datasets", "diagnostics", "plots", "readers", "risk"),
    *(f"support/{name}" for name in ("drawing", "moved", "tables")),
    *(f"numerics/workers/{name}" for name in ("cluster", "many", "pool", "progress", "tasks", "worker")),
)


def _modules(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    """Each with its path in the package, which may be in a zip file, or hold only bytecode."""
    for entry in folder.iterdir():
        stem, _, suffix = entry.name.partition(".")
        # Editors leave files that are not modules, such as .#model.py.
        if stem.isidentifier() and stem != "__pycache__":
            if suffix in ("py", "pyc"):
                yield prefix + entry.name, entry
            elif not suffix and entry.is_dir():
                yield from _modules(entry, f"{prefix}{stem}/")


def source_digest(package: Traversable, bystanders: Iterable[str] = BYSTANDERS) -> str:
    if not (modules := dict(_modules(package))):  # a frozen program has no files to read
        return __version__
    digest = hashlib.sha256()
    for name in sorted(modules):
        module = name.partition(".")[0]
        if {module.partition("/")[0], module}.isdisjoint(bystanders):
            digest.update(b"\n".join([name.encode(), *modules[name].read_bytes().splitlines(), b"\0"]))
    return digest.hexdigest()[:32]


@cache
def current_stamp() -> str:
    return f"{source_digest(files('garchflex'))} arch {arch.__version__}"


@cache
def backtest_stamp() -> str:
    """The same for a backtest, which depends on `backtesting` and `risk` too."""
    bystanders = set(BYSTANDERS) - {"backtesting", "risk"}
    return f"{source_digest(files('garchflex'), bystanders)} arch {arch.__version__}"
