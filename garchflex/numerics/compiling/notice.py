"""Telling a person why the first fit takes a while."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = (
    "garchflex is compiling its kernels, which takes some seconds. Each is compiled once and cached; "
    "`garchflex compile` does them all."
)
_is_due = True


def _is_watched() -> bool:
    """On a terminal or in a notebook. Logs and pipes stay quiet."""
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or bool(stream and not stream.closed and stream.isatty())


def announce_compiling() -> None:
    """Once a process."""
    global _is_due
    if _is_due and _is_watched():
        _is_due = False
        print(NOTICE, file=sys.stderr, flush=True)


@contextmanager
def without_notice() -> Iterator[None]:
    global _is_due
    was_due, _is_due = _is_due, False
    try:
        yield
    finally:
        _is_due = was_due
