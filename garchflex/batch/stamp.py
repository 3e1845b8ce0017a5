"""Which numerics made a fit. The version number cannot say: a correction may leave it as it was."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import arch

# These cannot change an estimate. Whatever is not listed, a new module too, is taken to.
BYSTANDERS = (
    *("__init__", "__main__", "backtesting", "cli", "datasets", "diagnostics", "plots", "readers", "risk"),
    *(f"support/{name}" for name in ("drawing", "moved", "tables")),
    *(f"numerics/workers/{name}" for name in ("cluster", "pool", "progress", "tasks", "worker")),
)


def source_digest(package: Path, bystanders: Iterable[str] = BYSTANDERS) -> str:
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        parts = name.removesuffix(".py").split("/")
        # Editors leave files that are not modules, such as .#model.py.
        if {parts[0], "/".join(parts)}.isdisjoint(bystanders) and all(part.isidentifier() for part in parts):
            digest.update(b"\n".join([name.encode(), *(package / name).read_bytes().splitlines(), b"\0"]))
    return digest.hexdigest()[:32]


@cache
def current_stamp() -> str:
    return f"{source_digest(Path(__file__).parents[1])} arch {arch.__version__}"


@cache
def backtest_stamp() -> str:
    """A backtest and its verdicts rest on more than its fits do."""
    bystanders = set(BYSTANDERS) - {"backtesting", "risk"}
    return f"{source_digest(Path(__file__).parents[1], bystanders)} arch {arch.__version__}"
