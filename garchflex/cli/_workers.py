"""Where the fits run: on local processes, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from garchflex.cli._groups import present, refuse

_option = partial(typer.Option, rich_help_panel="Parallel work")
_MOST_JOBS = 512
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    jobs: Annotated[
        int | None,
        _option(min=-1, max=_MOST_JOBS, metavar="N", help="Processes; -1 (batch's default) for every core."),
    ] = None
    scheduler: Annotated[
        str | None, _option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None

    @contextmanager
    def connected(self) -> Iterator[dict[str, Any]]:
        """The library's `n_jobs` or `client`."""
        if self.scheduler is None:
            yield present(n_jobs=self.jobs)
            return
        refuse("with --scheduler, whose cluster has its own workers", jobs=self.jobs)
        with _connect(self.scheduler) as client:
            yield {"client": client}


def _connect(address: str) -> Any:
    import importlib

    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "garchflex[dask]"') from None
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise ValueError(f"Could not connect to --scheduler {address!r}: {error}") from None
