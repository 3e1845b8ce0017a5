"""One worker process, seen from both ends of its pipe."""

import faulthandler
import gc
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numba

from garchflex.numerics.workers.tasks import Task, pack

_IDLE_SECONDS = 300


def _listen(pipe: Any, inbox: queue.SimpleQueue[bytes]) -> None:
    """Ends the process, busy or not, with its parent, whose end of the pipe the system then closes."""
    parent = os.getppid()
    try:
        while os.getppid() == parent:  # a fork of the parent may hold the pipe open
            if pipe.poll(1):
                inbox.put(pipe.recv_bytes())
    finally:
        os._exit(1)


def _answer(request: bytes) -> bytes:
    try:
        function, task = pickle.loads(request)
        return pack((function(*task), None))
    except BaseException as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pack((None, error))
    finally:
        for stream in (sys.stdout, sys.stderr):  # a worker is stopped without notice
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()


def _serve(pipe: Any, function: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    with suppress(RuntimeError, OSError, ValueError):  # there may be no standard error
        faulthandler.enable()
    inbox = queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(pipe, inbox), daemon=True).start()
    pickle.loads(function)  # its imports are part of starting, so no task is blamed for them
    with suppress(queue.Empty, ConnectionError):
        pipe.send_bytes(b"")
        while True:
            pipe.send_bytes(_answer(inbox.get(timeout=_IDLE_SECONDS)))


def _serve_as_fork(pipe: Any, function: bytes, threads: int) -> None:
    gc.freeze()  # a collection would touch, and so copy, every page that it shares with its parent
    numba.config.NUMBA_NUM_THREADS = threads
    _serve(pipe, function)


def can_fork() -> bool:
    """It is safe only on Linux, and while no other thread might hold a lock, as a notebook's may."""
    others = (each for each in threading.enumerate() if each is not threading.current_thread())
    # A progress bar's monitor holds only the bar's own lock, which no worker takes.
    return sys.platform == "linux" and all(type(each).__module__.startswith("tqdm.") for each in others)


class Worker:
    """It has a pipe of its own and one task at a time, so its death says which task and harms no other."""

    def __init__(self, function: Callable[..., Any], environment: Mapping[str, str], may_fork: bool) -> None:
        # Unlike the standard library's, loky's processes do not run the user's script again.
        from joblib.externals.loky.backend.process import LokyProcess

        self.pipe, theirs = multiprocessing.Pipe()
        self.ready, self.environment, self.parent = False, environment, os.getpid()
        self.is_fork, arguments = may_fork and can_fork(), (theirs, pack(function))
        with theirs, warnings.catch_warnings():
            # Python 3.12 warns of any thread, even the idle ones of numerical libraries.
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            if self.is_fork:
                threads = int(environment["NUMBA_NUM_THREADS"])
                start = multiprocessing.get_context("fork").Process
                self._process: Any = start(target=_serve_as_fork, args=(*arguments, threads), daemon=True)
            else:
                self._process = LokyProcess(target=_serve, args=arguments, daemon=True, env=dict(environment))
            self._process.start()

    def is_alive(self) -> bool:
        return bool(self._process.is_alive())

    def send(self, function: Callable[..., Any], task: Task) -> None:
        request = pack((function, task))
        with suppress(ConnectionError):  # `receive` will tell
            self.pipe.send_bytes(request)

    def receive(self) -> bytes | None:
        """Empty on starting, then each task's result and error. None if the process has died."""
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return self.pipe.recv_bytes()
        return None

    def stop(self, patience: float = 0) -> int | None:
        """The exit code, which is the process's own if it ends within `patience` seconds."""
        self._process.join(patience)
        self._process.terminate()
        self.pipe.close()
        self._process.join(5)
        code: int | None = self._process.exitcode
        return code
