"""Frames: a kernel together with its arguments, which Python and other kernels can both run.

A kernel that names another is compiled together with it, so N variance models and M distributions would need
N x M likelihoods. A frame holds its kernel's address instead, so each is compiled, and cached, once. A Python
function can stand in for any kernel.

Finding that address, and calling it so that exceptions pass through, takes private parts of Numba. Where
those fail, every kernel is run by a Python stand-in, which is slower and gives the same answers.
"""

import ctypes
import inspect
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cache, partial
from typing import Annotated, Any, NoReturn, Self, TypeAlias, TypeVar

import numba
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
from garchflex.numerics.compiling.jit import kernel as compiled_kernel
from garchflex.support.types import Array

# The fields of a frame are these, ints, floats and other frames. A kernel may assign to the ints and floats.
Vector: TypeAlias = Annotated[Array, 1]
Matrix: TypeAlias = Annotated[Array, 2]
# Those that the kernel writes to, which must be writable.
OutVector: TypeAlias = Annotated[Array, 1, "out"]
OutMatrix: TypeAlias = Annotated[Array, 2, "out"]
NO_VECTOR, NO_MATRIX = np.empty(0), np.empty((0, 0))

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_EMPTY = {Vector: NO_VECTOR, OutVector: NO_VECTOR, Matrix: NO_MATRIX, OutMatrix: NO_MATRIX}
_FLOAT = np.dtype(float)
_SCALARS = {int: ctypes.c_int64, float: ctypes.c_double}
# By thread, what a stand-in has raised. It cannot pass through compiled code, and waits here for `Frame.run`.
_raised: dict[int, BaseException] = {}
# Whether kernels call each other by address. `_runner` finds out.
_links = True


def _usable(name: str, value: Array, axes: int, is_output: bool) -> Array:
    if value.ndim != axes or value.dtype != _FLOAT or not value.flags.c_contiguous:
        raise TypeError(f"{name} must be a contiguous array of floats, with {axes} axes")
    if value.flags.writeable:
        return value
    if is_output:
        raise ValueError(f"The array for {name} is read-only, but is to be filled")
    return value.copy()  # nothing in compiled code would stop a write


class _Reference:
    """A field that points to an array or a frame.

    The frame's own dict keeps the object alive, since ctypes would let a subclass's fields release its
    parent's. With no __get__ here, Python also reads it from there.
    """

    def __init__(self, name: str, field: Any, slot: Any) -> None:
        self._name, self._axes, self._point_to = name, getattr(field, "__metadata__", [0])[0], slot.__set__
        self._is_output = field in (OutVector, OutMatrix)

    def __set__(self, owner: Any, value: Any) -> None:
        if self._axes:
            # Nearly all are writable, aligned and contiguous.
            if not (value.flags.carray and value.dtype is _FLOAT and value.ndim == self._axes):
                value = _usable(self._name, value, self._axes, self._is_output)
            owner._checked = False
            self._point_to(owner, id(value))
        else:
            self._point_to(owner, None if value is None else ctypes.addressof(value))
        owner.__dict__[self._name] = value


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
            setattr(kind, name, _Reference(name, field, getattr(kind, name)))
    kind._defaults = {
        name: _EMPTY.get(field) for name, (field, _) in kind._layout.items() if field not in _SCALARS
    }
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
    """Numbers that are not given are 0, arrays empty and frames None. Writable arrays are shared."""

    # Of the kernel, or else 0 and that of the stand-in.
    address: int
    stand_in: int
    # Which of its jobs the kernel is to do.
    wanted: int

    def __new__(cls, kernel: Any, **fields: Any) -> Self:
        return cls.from_buffer_copy(cls._blank)  # type: ignore[arg-type]

    def __init__(self, kernel: Any, **fields: Any) -> None:
        """`kernel` is a linkable one that takes this frame, or a Python function of no arguments."""
        self.__dict__.update(self._defaults)
        ctypes.Structure.__init__(self, **fields)
        self.kernel = kernel
        self._check()
        if hasattr(kernel, "py_func"):
            self.address = address_of(kernel, type(self))
            if self.address:
                return
            kernel = partial(_called_from_python(kernel, type(self)), ctypes.addressof(self))
        next(server := _serving(kernel))
        self._callback = _CALLBACK(server.send)
        self.address, self.stand_in = 0, ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def lengths_agree(self) -> bool:
        """Whether the arrays are as long as the kernel assumes, since it checks no index."""
        return True

    def _check(self) -> None:
        if not self.lengths_agree():
            shapes = {name: each.shape for name, each in vars(self).items() if isinstance(each, np.ndarray)}
            raise ValueError(f"The lengths of these arrays do not agree: {shapes}")
        self._checked = True

    def run(self, wanted: int = 0) -> None:
        if not self._checked:  # an array has been replaced
            self._check()
        try:
            _runner()(ctypes.addressof(self), wanted)
        finally:  # a stand-in's error comes first, since the kernel went on without its answer
            if _raised and (error := _raised.pop(threading.get_ident(), None)):
                raise error

    def but(self, **changes: Any) -> Self:
        return type(self)(self.kernel, **{name: getattr(self, name) for name in self._layout} | changes)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A frame holds addresses, which mean nothing in another process; pickle the model or the result "
            "instead"
        )


@cache
def address_of(kernel: Any, kind: type) -> int:
    """Of the kernel's machine code; 0 if other kernels cannot call that."""
    wait_for(kernel)
    _runner()
    if _links:
        with suppress(Exception):  # an error in the kernel itself comes again from `_called_from_python`
            kernel.compile(signature := (_FrameType(kind),))
            compiled = kernel.overloads[signature]
            return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    return 0


@cache
def _called_from_python(kernel: Any, kind: type) -> Any:
    """The kernel as a function of its frame's address."""
    frame_at = _pointer_to(kind)
    return numba.njit((types.int64,), nogil=True)(lambda address: kernel(frame_at(address)))


def _run(address: int, wanted: int) -> None:
    call(_frame_at(address), wanted)


@cache
def _runner() -> Any:
    """`_run`, compiled. It is also the test of whether `call` can link kernels."""
    global _links
    runner: Any = compiled_kernel(_run)
    try:
        runner.compile((types.int64, types.int64))
    except Exception:
        _links = False
        return numba.njit(nogil=True)(_run)
    return runner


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
    if field in _EMPTY:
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
    view, item = cgutils.create_struct_proxy(kind)(context, builder), _WORD(8)
    view.data, view.itemsize = data, item
    view.nitems = builder.mul(*shape) if kind.ndim == 2 else shape[0]
    view.shape = cgutils.pack_array(builder, shape)
    view.strides = cgutils.pack_array(builder, [*(builder.mul(n, item) for n in shape[1:]), item])
    return view._getvalue()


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


def _pointer_to(kind: type) -> Any:
    """A function with which a kernel turns an address into a frame of this kind."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], _BYTES)

    return intrinsic(lambda typing_context, address: (_FrameType(kind)(types.int64), emit))


_frame_at = _pointer_to(Frame)


def _call_kernel(context: Any, builder: Any, address: Any, target: Any, base: Any) -> None:
    """By Numba's own calling convention, which hands an exception on to the caller."""
    convention = context.call_conv
    function = builder.bitcast(address, convention.get_function_type(types.none, [target]).as_pointer())
    status, _ = convention.call_function(builder, function, types.none, [target], [base])
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)


def _define_call(typing_context: Any, target: Any, wanted: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def field(name: str, kind: Any) -> Any:
            return _at(builder, values[0], target.kind._layout[name][1], kind)

        with builder.if_then(present := cgutils.is_not_null(builder, values[0])):
            builder.store(values[1], field("wanted", _WORD))
            address = builder.load(field("address", _BYTES))
            with builder.if_else(cgutils.is_not_null(builder, address)) as (compiled, in_python):
                with compiled:
                    if _links:
                        _call_kernel(context, builder, address, target, values[0])
                with in_python:
                    callback = ir.FunctionType(ir.VoidType(), [_BYTES]).as_pointer()
                    builder.call(builder.load(field("stand_in", callback)), [values[0]])
        return present

    return types.boolean(target, types.int64), emit


# call(frame, wanted), inside a kernel, runs another frame. It returns False if that is None.
call: Callable[[Any, int], bool] = intrinsic(_define_call)
