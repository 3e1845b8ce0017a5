"""Frames: a kernel together with its arguments, which Python and other kernels can both run.

A kernel that names another is compiled together with it, so N variance models and M distributions would need
N x M likelihoods. A frame holds its kernel's address instead, so each is compiled, and cached, once. A Python
function can stand in for any kernel.
"""

import ctypes
import inspect
import threading
from collections.abc import Callable, Generator
from functools import cache
from typing import Annotated, Any, NoReturn, Self, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from garchflex.numerics.compiling.background import compile_in_background, wait_for
from garchflex.numerics.compiling.cache import awaits_caching
from garchflex.numerics.compiling.lowering import array_value
from garchflex.support.types import Array

# The fields of a frame are these, ints, floats and other frames. A kernel may assign to the ints and floats.
Vector: TypeAlias = Annotated[Array, 1]
Matrix: TypeAlias = Annotated[Array, 2]
NO_VECTOR, NO_MATRIX = np.empty(0), np.empty((0, 0))

_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_EMPTY = {Vector: NO_VECTOR, Matrix: NO_MATRIX}
_FLOAT = np.dtype(float)
_SCALARS = {int: ctypes.c_int64, float: ctypes.c_double}
# By thread, what a stand-in has raised. It cannot pass through compiled code, and waits here for `Frame.run`.
_raised: dict[int, BaseException] = {}


def _reference(name: str, field: Any, slot: Any) -> property:
    """The frame itself keeps the object alive: ctypes would let a subclass's fields release its parent's."""
    axes, point_to = getattr(field, "__metadata__", [0])[0], slot.__set__

    def assign_array(self: Any, value: Array) -> None:
        if (
            value.ndim != axes
            or (value.dtype is not _FLOAT and value.dtype != _FLOAT)
            or not value.flags.c_contiguous
        ):
            raise TypeError(f"{name} must be a contiguous array of floats, with {axes} axes")
        self.__dict__[name] = value
        point_to(self, id(value))

    def assign_frame(self: Any, value: Any) -> None:
        self.__dict__[name] = value
        point_to(self, None if value is None else ctypes.addressof(value))

    default = _EMPTY.get(field)
    return property(lambda self: self.__dict__.get(name, default), assign_array if axes else assign_frame)


Kind = TypeVar("Kind", bound=type)


def frame(subclass: Kind) -> Kind:
    """Lay out a subclass of `Frame` by its annotations."""
    kind: Any = subclass
    own = inspect.get_annotations(kind)
    kind._fields_ = [(name, _SCALARS.get(field, ctypes.c_void_p)) for name, field in own.items()]
    kind._layout = getattr(kind, "_layout", {}) | {
        name: (own[name], getattr(kind, name).offset) for name in own
    }
    for name, field in own.items():
        if field not in _SCALARS:
            setattr(kind, name, _reference(name, field, getattr(kind, name)))
    # Each field takes eight bytes.
    kind._blank = np.array(
        [id(_EMPTY[field]) if field in _EMPTY else 0 for field, _ in kind._layout.values()]
    ).tobytes()
    return subclass


def _serving(function: Callable[[], None]) -> Generator[None, Any, None]:
    """A generator resumes inside its `try`, whereas Ctrl-C could strike a function before its first line."""
    while True:
        try:
            while True:
                yield
                if not _raised or threading.get_ident() not in _raised:
                    function()
        except GeneratorExit:
            raise
        except BaseException as error:
            _raised[threading.get_ident()] = error


@frame
class Frame(ctypes.Structure):
    """Numbers that are not given are 0, arrays empty and frames None. Arrays are shared, not copied."""

    address: int
    # Which of its jobs the kernel is to do.
    wanted: int

    def __new__(cls, kernel: Any, **fields: Any) -> Self:
        return cls.from_buffer_copy(cls._blank)  # type: ignore[arg-type]

    def __init__(self, kernel: Any, **fields: Any) -> None:
        """`kernel` is a linkable one that takes this frame, or a Python function of no arguments."""
        ctypes.Structure.__init__(self, **fields)
        self.kernel = kernel
        if hasattr(kernel, "py_func"):
            self.address, self._entry = entry_of(kernel, type(self))
        else:
            next(server := _serving(kernel))
            self._entry = _ENTRY(server.send)
            self.address = ctypes.cast(self._entry, ctypes.c_void_p).value or 0

    def run(self, wanted: int = 0) -> None:
        self.wanted = wanted
        self._entry(ctypes.addressof(self))
        if _raised and (error := _raised.pop(threading.get_ident(), None)):
            raise error

    def but(self, **changes: Any) -> Self:
        return type(self)(self.kernel, **{name: getattr(self, name) for name in self._layout} | changes)

    def __reduce__(self) -> NoReturn:
        raise TypeError("A frame holds addresses, which mean nothing in another process")


@cache
def entry_of(kernel: Any, kind: type) -> tuple[int, Any]:
    """The kernel's address, and a function that calls it."""
    wait_for(kernel)
    kernel.compile(signature := (_FrameType(kind),))
    compiled = kernel.overloads[signature]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)
    return address, _ENTRY(address)


def prepare_in_background(*jobs: tuple[Any, type]) -> None:
    """Start on those of these kernels, each with its frame, that would have to be compiled."""
    compile_in_background(
        [(kernel, kind) for kernel, kind in jobs if awaits_caching(kernel, (_FrameType(kind),))]
    )


class _FrameType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")

    @property
    def key(self) -> Any:
        """Not the name, which a class keeps when its module is reloaded."""
        return self.kind


register_model(_FrameType)(models.OpaqueModel)
_BYTES, _WORD = ir.IntType(8).as_pointer(), ir.IntType(64)


def _type_of(field: Any) -> Any:
    if field in (Vector, Matrix):
        return types.Array(types.float64, field.__metadata__[0], "C")
    return types.int64 if field is int else types.float64 if field is float else _FrameType(field)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _FrameType

    def generic_resolve(self, owner: _FrameType, name: str) -> Any:
        return _type_of(owner.kind._layout[name][0]) if name in owner.kind._layout else None


def _at(builder: Any, base: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(base, [_WORD(offset)]), kind.as_pointer())


def _view(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """From an ndarray, in which numpy's C interface fixes where the data and the shape are."""
    data = builder.load(_at(builder, array, object.__basicsize__, ir.DoubleType().as_pointer()))
    lengths = builder.load(_at(builder, array, object.__basicsize__ + 16, _BYTES))
    shape = [builder.load(_at(builder, lengths, 8 * axis, _WORD)) for axis in range(kind.ndim)]
    return array_value(context, builder, kind, data, shape)


@lower_getattr_generic(_FrameType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, owner: _FrameType, base: Any, name: str) -> Any:
    field, offset = owner.kind._layout[name]
    if isinstance(kind := _type_of(field), types.Array):
        return _view(context, builder, kind, builder.load(_at(builder, base, offset, _BYTES)))
    return builder.load(_at(builder, base, offset, context.get_value_type(kind)))


@lower_setattr_generic(_FrameType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    field, offset = signature.args[0].kind._layout[name]
    assert field in _SCALARS
    value = context.cast(builder, values[1], signature.args[1], _type_of(field))
    builder.store(value, _at(builder, values[0], offset, value.type))


def _define_call(typing_context: Any, target: Any, wanted: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.if_then(present := cgutils.is_not_null(builder, values[0])):
            builder.store(values[1], _at(builder, values[0], 8, _WORD))
            entry = ir.FunctionType(ir.VoidType(), [_BYTES]).as_pointer()
            builder.call(builder.load(_at(builder, values[0], 0, entry)), [values[0]])
        return present

    return types.boolean(target, types.int64), emit


# call(frame, wanted), inside a kernel, runs another frame. It returns False if that is None.
call: Callable[[Any, int], bool] = intrinsic(_define_call)
