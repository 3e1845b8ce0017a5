"""Where the fits run: on local processes, or on a Dask cluster."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from garchflex.cli.groups import present, refuse
from garchflex.inputs.limits import MOST_JOBS

_option = partial(typer.Option, rich_help_panel="Parallel work")
# A scheduler that is there, but busy, gets longer than an address where nothing listens.
_REACH_SECONDS = 3
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    jobs: Annotated[
        int | None,
        _option(min=-1, max=MOST_JOBS, metavar="N", help="Processes; -1 (a batch's default) for every core."),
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


def _reach(host: str, port: int) -> None:
    """It tries for a while, since the scheduler may have been started a moment ago."""
    deadline = time.monotonic() + _REACH_SECONDS
    while True:
        try:
            socket.create_connection((host, port), _REACH_SECONDS).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                raise OSError(
                    f"nothing answers there ({error.strerror or error}). Check the address, and that the "
                    "scheduler is running."
                ) from None
        time.sleep(0.2)


def _connect(address: str) -> Any:
    import importlib

    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "garchflex[dask]"') from None
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        if distributed.comm.parse_address(address)[0] in ("tcp", "tls"):
            _reach(*distributed.comm.get_address_host_port(address))
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError, OverflowError) as error:
        raise ValueError(f"Could not connect to --scheduler {address!r}: {error}") from None
