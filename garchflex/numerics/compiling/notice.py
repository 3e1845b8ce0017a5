"""Telling a person why the first fit takes a while."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = (
    "garchflex is compiling its kernels, which takes some seconds. Each is compiled once and cached; "
    "`garchflex compile` does them all."
)
_is_due = True


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log or a pipe."""
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or bool(stream and not stream.closed and stream.isatty())


def announce_compiling() -> None:
    """Once a process."""
    global _is_due
    if _is_due and is_watched():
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
