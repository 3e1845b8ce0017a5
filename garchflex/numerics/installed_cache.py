"""Kernels that were compiled when an install was built, for a process that can write nowhere.

Numba ignores a cache that it cannot write to, and has no public way to change that.
"""

from contextlib import suppress
from typing import Any

from numba.core import caching


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """The folder need not be writable."""


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _ReadOnlyCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except OSError:  # another user's files
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """What is compiled now lasts for this process only."""


def read_from_install(dispatcher: Any) -> Any:
    # Without its source file, a kernel is simply compiled.
    with suppress(RuntimeError):
        dispatcher._cache = _ReadOnlyCache(dispatcher.py_func)
    return dispatcher
