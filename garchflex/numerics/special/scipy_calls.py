"""SciPy's special functions inside kernels. The address is an argument, so the kernel can still be cached."""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic


@cache
def address_of(name: str) -> int:
    """Of a function in `scipy.special` that takes and returns one float, and has no other form."""
    return int(get_cython_function_address("scipy.special.cython_special", name))


def _define_call(typing_context: Any, address: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flag = ir.IntType(32)  # Cython adds an argument, which a module's own functions ignore
        function = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), flag]).as_pointer()
        return builder.call(builder.inttoptr(values[0], function), [values[1], flag(0)])

    return types.float64(types.int64, types.float64), emit


call_special: Callable[[int, float], float] = intrinsic(_define_call)
