"""Telling a person why the first fit takes a while."""

import sys
from functools import cache

_NOTICE = (
    "garchflex is compiling its kernels, which takes a few seconds. They are cached, so each is compiled only "
    "once; `garchflex compile` does all of them now."
)


def _is_watched() -> bool:
    """On a terminal or in a notebook. Logs and pipes stay quiet."""
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or bool(stream and not stream.closed and stream.isatty())


@cache
def announce_compiling() -> None:
    """Once a process."""
    if _is_watched():
        print(_NOTICE, file=sys.stderr, flush=True)
