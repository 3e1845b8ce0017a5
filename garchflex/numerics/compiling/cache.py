"""Compiled kernels on disk, in place of Numba's cache.

Numba's notices changes to a kernel's own file only, trusts what it reads, and shares one index among all the
processes that write. Here each compiled function is one file. Its name says what it was made from, it holds
its own checksum, and it appears in one step. Whatever goes wrong costs only the time to compile again.
"""

import hashlib
import os
import pickle
import platform
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import AppDirs

from garchflex.numerics.compiling.sources import source_digest

_DAY = 86_400
# An entry that nothing has used for this long is deleted.
_LIFETIME = 30 * _DAY
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "BOUNDSCHECK", "USING_SVML"),
    *("DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG_NRT"),
)


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _toolchain() -> tuple[object, ...]:
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version, platform.machine()
    return (*versions, *(str(getattr(numba.config, name, None)) for name in _SETTINGS))


def _folders(home: Path) -> Iterator[Path]:
    """For the kernels of the package at `home`, in order of preference."""
    own = Path("garchflex", _short_hash(str(home)))
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / own
    yield home / "__pycache__"
    yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir) / own


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _sweep(folder: Path) -> None:
    """Once a process: entries of kernels, machines and installs that are gone, and unfinished writes."""
    shared = folder.parent.name == "garchflex" and folder.name != "__pycache__"
    for path in folder.parent.glob("*/*.nb?") if shared else folder.parent.glob("*/**/__pycache__/*.nb?"):
        _remove_if_idle(path)
    for path in folder.glob("*.nb?"):
        _remove_if_idle(path)


def _remove_if_idle(path: Path) -> None:
    with suppress(OSError):
        if time.time() - path.stat().st_mtime > (_DAY if path.suffix == ".nbt" else _LIFETIME):
            path.unlink()


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Any, options: dict[str, Any], source: str) -> None:
        self._kernel = f"{function.__module__}.{function.__qualname__}".removeprefix("garchflex.")
        self._options = sorted(
            (name, sorted(on) if isinstance(on, set) else on) for name, on in options.items()
        )
        self._stem = f"{self._kernel}-{source[:16]}"
        self._home = Path(sys.modules[function.__module__.partition(".")[0]].__file__ or "").parent

    def _name(self, signature: Any, codegen: Any) -> str:
        made_by = _short_hash(str(signature), codegen.magic_tuple(), self._options, _toolchain())
        return f"{self._stem}-{made_by}.nbc"

    def has_room_for(self, signature: Any, codegen: Any) -> bool:
        for folder in _folders(self._home):
            if os.path.exists(folder / self._name(signature, codegen)):
                return False
            if _is_writable(folder):
                return True
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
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
                        return compiler.CompileResult._rebuild(context, *parts)
            if _is_writable(folder):  # it would have been saved here
                break
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = next(filter(_is_writable, _folders(self._home)), None)
        if folder is None or compiled.library.has_dynamic_globals:
            return
        name, draft = self._name(signature, compiled.codegen), folder / f"{uuid.uuid4().hex}.nbt"
        content = serialize.dumps((signature, compiled._reduce()))
        with suppress(OSError):
            _sweep(folder)
            for path in folder.glob(f"{self._kernel}-*.nbc"):
                if not path.name.startswith(self._stem):  # made from other source
                    with suppress(OSError):
                        path.unlink()
            try:
                draft.write_bytes(hashlib.sha256(name.encode() + content).digest() + content)
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)


def awaits_caching(dispatcher: Any, signature: Any) -> bool:
    """Whether it is neither compiled nor cached, and could be cached."""
    store = dispatcher._cache
    known = signature in dispatcher.overloads or not isinstance(store, KernelCache)
    return not known and store.has_room_for(signature, dispatcher.targetctx.codegen())


def cache_folder() -> Path | None:
    """Where garchflex's kernels are written; None if nowhere can be."""
    return next(filter(_is_writable, _folders(Path(__file__).parents[2])), None)


def cached(dispatcher: Any, options: dict[str, Any]) -> Any:
    """Numba has no public way to change a function's cache."""
    if source := source_digest(dispatcher.py_func.__module__):
        dispatcher._cache = KernelCache(dispatcher.py_func, options, source)
    return dispatcher
