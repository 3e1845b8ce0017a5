"""How kernels are compiled: on first use, cached on disk, and free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from garchflex.numerics.compiling.cache import cached
from garchflex.numerics.compiling.notice import announce_compiling
from garchflex.support.types import Array, Values

if numba.config.DISABLE_JIT:
    raise ImportError(
        "garchflex cannot run with NUMBA_DISABLE_JIT set, since its kernels call each other as machine code; "
        "unset it."
    )

Function = TypeVar("Function", bound=Callable[..., Any])

_SAMPLE = numba.njit(lambda: None)
_Dispatcher: Any = type(_SAMPLE)


def _if_known(**options: bool) -> dict[str, Any]:
    """Undocumented options only save time, so any that this release of Numba lacks is left out."""
    try:
        return {name: on for name, on in options.items() if hasattr(_SAMPLE.targetdescr.options, name)}
    except AttributeError:
        return {}


# Fused multiply-add only. Every other fast-math flag would let NaN and inf checks be compiled away.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
# Kernels make no arrays of their own. Without reference counts they compile, and are called, much faster.
_OPTIONS |= _if_known(_nrt=False, no_cfunc_wrapper=True)
_HELPER = _if_known(no_cpython_wrapper=True)
_INLINED = _OPTIONS | _HELPER | {"forceinline": True}


class _Helper(_Dispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, *rest: Any, **options: Any) -> Any:
        """Numba would compile it again for each constant argument, which LLVM folds in anyway."""
        plain = [numba.types.unliteral(each) for each in arguments]
        return super().get_call_template(plain, *rest, **options)


class _Kernel(_Dispatcher):  # type: ignore[misc]
    """Other kernels call its twin, which is compiled as a part of them and not by itself as well."""

    twin: Any

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self.twin)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for what it has not found in the cache."""

    def on_start(self, compiling: Any) -> None:
        if isinstance(compiling.data.get("dispatcher"), _Kernel):
            announce_compiling()

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _dispatcher(kind: type, function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(**options)(function)
    dispatcher.__class__ = kind
    return dispatcher


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls."""
    options = _OPTIONS | {"nogil": True} | options
    dispatcher = _dispatcher(_Kernel, function, options)
    dispatcher.twin = _dispatcher(_Helper, function, options | _HELPER)
    return cast(Function, cached(dispatcher, options))


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, so that their loops still vectorise."""
    return cast(Function, _dispatcher(_Helper, function, _INLINED))


def formula(function: Function) -> Function:
    """Leave a function as Python, which may give it arrays, and let kernels call it too."""
    return cast(Function, register_jitable(**_INLINED)(function))


def compile_as(function: Callable[..., Any], stand_in: Callable[..., Any]) -> None:
    """Have kernels run `stand_in` where they call `function`."""
    overload(function, jit_options=_INLINED, strict=False)(lambda *types: stand_in)


def linkable(function: Function) -> Function:
    """The kernel of a `Frame`, which is its one argument."""
    return kernel(function, **_HELPER)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return kernel(function, **_if_known(_nrt=True))


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which is what lets them vectorise."""
    return kernel(function, fastmath={"contract", "reassoc"})


def at(values: Values, index: int) -> float:
    """``values[index]``, or `values` itself when it is a scalar.

    One kernel then serves a constant parameter and one that changes from point to point.
    """
    return float(values[index] if np.ndim(values) else values)


def _compile_at(values: Any, index: Any) -> Any:
    if isinstance(values, numba.types.Array):
        return lambda values, index: values[index]
    return lambda values, index: values


# numba compares an overload's signature with its implementation's, annotations included.
_compile_at.__annotations__.clear()
overload(at, jit_options=_INLINED)(_compile_at)


@summing_kernel
def total(values: Array) -> float:
    result = 0.0
    for t in range(values.size):
        result += values[t]
    return result


@summing_kernel
def dot(first: Array, second: Array) -> float:
    """The inner product, over the length of the shorter.

    BLAS is avoided here and in `outer_products`: its threads cost more than they save at these
    sizes, and their number would change the rounding.
    """
    result = 0.0
    for t in range(first.size if first.size < second.size else second.size):
        result += first[t] * second[t]
    return result


@kernel
def add_row_products(rows: Array, weights: Array, out: Array, first: int) -> None:
    """Add each row's product with `weights` to `out`, from position `first` on."""
    for row in range(len(rows)):
        out[first + row] += dot(rows[row], weights)


@kernel
def fill_outer_products(rows: Array, out: Array) -> None:
    for i in range(len(rows)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(rows[i], rows[j])


def outer_products(rows: Array) -> Array:
    """``rows @ rows.T``."""
    out = np.empty((len(rows), len(rows)))
    fill_outer_products(np.ascontiguousarray(rows), out)
    return out


@kernel
def _mix_rows(weights: Array, rows: Array, out: Array) -> None:
    for i in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            weight = weights[i, j]
            if weight != 0.0:
                for t in range(rows.shape[1]):
                    out[i, t] += weight * rows[j, t]


def mix_rows(weights: Array, rows: Array) -> Array:
    """``weights @ rows``, for a small matrix of weights and long rows."""
    out = np.zeros((len(weights), rows.shape[1]))
    _mix_rows(np.ascontiguousarray(weights), np.ascontiguousarray(rows), out)
    return out
