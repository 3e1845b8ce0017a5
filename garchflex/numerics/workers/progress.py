"""A progress bar that appears only once work has run for two seconds."""

from contextlib import nullcontext
from types import SimpleNamespace
from typing import Any

from garchflex.numerics.compiling.notice import is_watched


def progress_bar(total: int, description: str, show: bool) -> Any:
    """A context manager with ``update(count)``. It writes to standard error, and leaves nothing behind."""
    if not (show and is_watched()):
        # Even a disabled tqdm makes a semaphore, which Python reports as leaked when a worker is stopped.
        return nullcontext(SimpleNamespace(update=lambda count=1: None))
    from tqdm import tqdm

    return tqdm(total=total, desc=description, delay=2.0, leave=False, mininterval=0.5)
