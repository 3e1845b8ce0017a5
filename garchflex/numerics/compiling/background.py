"""Compiling some kernels into the cache in a second process, while this one compiles others.

It only saves time. If that process cannot start, fails or is slow, this one compiles them itself.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_LONGEST_WAIT = 60.0
_pending: dict[Any, "subprocess.Popen[bytes]"] = {}


def _has_spare_core() -> bool:
    """Workers share the machine with others, and a frozen or embedded Python has no interpreter to start."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    is_main = multiprocessing.current_process().name == "MainProcess"
    return is_python and is_main and numba.config.NUMBA_NUM_THREADS > 1


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()


def compile_in_background(jobs: Sequence[tuple[Any, type]]) -> None:
    """Each job is a kernel and its frame, both known by name in the kernel's module."""
    if not jobs or not _has_spare_core():
        return
    lines = ["from garchflex.numerics.compiling.frames import address_of"]
    for kernel, kind in jobs:
        names = f"{kernel.__name__}, {kind.__name__}"
        lines += [f"from {kernel.__module__} import {names}", f"address_of({names})"]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        # -P keeps the working folder off the path, unless it is on ours.
        command = [sys.executable, "-P", "-c", "\n".join(lines)]
        process = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | settings
        )
        atexit.register(_stop, process)
        _pending.update((kernel, process) for kernel, _ in jobs)


def wait_for(kernel: Any) -> None:
    if process := _pending.pop(kernel, None):
        try:
            process.wait(_LONGEST_WAIT)
        except subprocess.TimeoutExpired:
            _stop(process)
