"""Compiled kernels on disk, in place of Numba's cache.

Numba's notices changes to a kernel's own file only, trusts what it reads, and shares one index among all the
processes that write. Here each compiled function is one file. Its name says what it was made from, it holds
its own checksum, and it appears in one step. Whatever goes wrong costs only the time to compile again.
That includes a change to the private parts of Numba that are used here.
"""

import hashlib
import os
import pickle
import platform
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import numba
import numpy as np

from garchflex.numerics.compiling.sources import source_digest

_DAY = 86_400
# The entries of an install that is gone are deleted once nothing has used them for this long.
_LIFETIME = 30 * _DAY
# In a folder outside the install, this file holds the path of the install.
_OWNER = "install.txt"
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "BOUNDSCHECK", "USING_SVML"),
    *("DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG_NRT"),
)

Answer = TypeVar("Answer")


def _none_on_failure(function: Callable[..., Answer]) -> Callable[..., Answer | None]:
    @wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Answer | None:
        try:
            return function(*arguments, **keywords)
        except Exception:
            return None

    return guarded


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _toolchain() -> tuple[object, ...]:
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version, platform.machine()
    return (*versions, *(str(getattr(numba.config, name, None)) for name in _SETTINGS))


@_none_on_failure
def _user_folder() -> Path:
    from numba.misc.appdirs import AppDirs

    return Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)


def _folders(home: Path) -> Iterator[Path]:
    """For the kernels of the package at `home`. All are read, and the first writable one is written."""
    own = Path("garchflex", _short_hash(str(home)))
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / own
    yield home / "__pycache__"
    if user := _user_folder():
        yield user / own


def _is_writable(folder: Path) -> bool:
    """This avoids `tempfile`, which in a read-only folder on Windows retries almost for ever."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (probe := folder / f"{uuid.uuid4().hex}.nbt").touch()
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def _sweep(folder: Path, home: Path) -> None:
    """Once a process, delete unfinished writes and the entries of installs that are gone.

    Age alone is no reason, since the kernels in an image are as old as the image.
    """
    _remove_idle(folder, "*.nbt", _DAY)
    if folder.name != "__pycache__":
        (folder / _OWNER).write_bytes(os.fsencode(home))
        for other in folder.parent.iterdir():
            _remove_idle(other, "*.nbt", _DAY)
            if other != folder and not _has_install(other):
                _remove_idle(other, "*.nbc", _LIFETIME)


@_none_on_failure
def _has_install(folder: Path) -> bool:
    return os.path.exists((folder / _OWNER).read_bytes())


def _remove_idle(folder: Path, pattern: str, seconds: float) -> None:
    for path in folder.glob(pattern):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > seconds:
                path.unlink()


class KernelCache:
    def __init__(self, dispatcher: Any, options: dict[str, Any], source: str) -> None:
        self._replaced, function = dispatcher._cache, dispatcher.py_func
        self._kernel = f"{function.__module__}.{function.__qualname__}".removeprefix("garchflex.")
        self._options = sorted(
            (name, sorted(on) if isinstance(on, set) else on) for name, on in options.items()
        )
        self._stem = f"{self._kernel}-{source[:16]}"
        self._home = Path(sys.modules[function.__module__.partition(".")[0]].__file__ or "").parent

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks is answered by its own cache, which stores nothing."""
        return getattr(self._replaced, name)

    def _name(self, signature: Any, codegen: Any) -> str:
        made_by = _short_hash(str(signature), codegen.magic_tuple(), self._options, _toolchain())
        return f"{self._stem}-{made_by}.nbc"

    def could_add(self, signature: Any, codegen: Any) -> bool:
        name, folders = self._name(signature, codegen), list(_folders(self._home))
        return not any(os.path.exists(each / name) for each in folders) and any(map(_is_writable, folders))

    @_none_on_failure
    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        name = self._name(signature, context.codegen())
        for folder in _folders(self._home):
            with suppress(Exception):  # unpickling can raise anything
                content = (path := folder / name).read_bytes()
                if content[:32] == hashlib.sha256(name.encode() + content[32:]).digest():
                    stored_signature, parts = pickle.loads(content[32:])
                    if stored_signature == signature:
                        with suppress(OSError):
                            if time.time() - path.stat().st_mtime > _DAY:
                                os.utime(path)
                        return CompileResult._rebuild(context, *parts)
        return None

    @_none_on_failure
    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        folder = next(filter(_is_writable, _folders(self._home)), None)
        if folder is None or compiled.library.has_dynamic_globals:
            return
        name, draft = self._name(signature, compiled.codegen), folder / f"{uuid.uuid4().hex}.nbt"
        content = serialize.dumps((signature, compiled._reduce()))
        with suppress(OSError):
            _sweep(folder, self._home)
        for path in folder.glob(f"{self._kernel}-*.nbc"):
            if not path.name.startswith(self._stem):  # made from other source
                with suppress(OSError):
                    path.unlink()
        try:
            draft.write_bytes(hashlib.sha256(name.encode() + content).digest() + content)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)


@_none_on_failure
def awaits_caching(dispatcher: Any, signature: Any) -> bool:
    """Whether it is neither compiled nor cached, and could be cached."""
    store = dispatcher._cache
    known = signature in dispatcher.signatures or not isinstance(store, KernelCache)
    return not known and store.could_add(signature, dispatcher.targetctx.codegen())


def cache_folder() -> Path | None:
    """Where garchflex's kernels are written; None if nowhere can be."""
    return next(filter(_is_writable, _folders(Path(__file__).parents[2])), None)


def cached(dispatcher: Any, options: dict[str, Any]) -> Any:
    """Numba has no public way to change a function's cache."""
    if source := source_digest(dispatcher.py_func.__module__):
        with suppress(AttributeError):
            dispatcher._cache = KernelCache(dispatcher, options, source)
    return dispatcher
