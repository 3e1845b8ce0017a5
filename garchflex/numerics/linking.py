"""Kernels that call each other by address.

A kernel that names another is compiled together with it, so N variance models and M laws would need
N x M likelihoods. Called by address, each is compiled, and cached, once.
"""

import gc
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.types.function_type import CompileResultWAP
from numba.extending import intrinsic

_addresses: dict[Any, int] = {}


def address_of(function: Any, *examples: Any, kind: object = None) -> int:
    """Where a linkable kernel is in this process. It returns nothing, and always gets these types.

    Finding the types is slow, so a kernel that takes several sets of them needs a `kind` for each.
    """
    if (function, kind) not in _addresses:
        signature, collecting = tuple(map(numba.typeof, examples)), gc.isenabled()
        gc.disable()  # searching for garbage would take a tenth of the compiler's time
        try:
            function.compile(signature)
        finally:
            if collecting:
                gc.enable()
        _addresses[function, kind] = CompileResultWAP(function.overloads[signature]).address
    return _addresses[function, kind]


def _define_call(typing_context: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)
        return context.get_dummy_value()

    return types.none(address, arguments), emit


# call(address, (a, b, ...)), inside a kernel. Nothing checks the types: they must be the examples'.
call = intrinsic(_define_call)
