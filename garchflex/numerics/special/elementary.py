"""Logarithm and exponential without branches or library calls, so that loops over them vectorise.

Each is accurate to a few units in the last place, and keeps IEEE's answers at 0, inf and NaN.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from garchflex.numerics.compiling.jit import inline, summing_kernel
from garchflex.support.types import Array

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TWO_52 = 2.0**52
_TWO_52_BITS = np.uint64(0x4330000000000000)
_ONE_BITS = np.uint64(0x3FF0000000000000)
_ROOT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_MANTISSA = np.uint64((1 << 52) - 1)
_MANTISSA_WIDTH = np.uint64(52)
_SMALLEST_NORMAL = 2.0**-1022
_ATANH = tuple(2.0 / (2 * k + 3) for k in range(10))
_EXP = tuple(1.0 / math.factorial(k + 2) for k in range(12))


def _reinterpret(source: Any, target: Any) -> Any:
    def definition(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(definition)


_bits = _reinterpret(types.float64, types.uint64)
_from_bits = _reinterpret(types.uint64, types.float64)


@inline
def log(x: float) -> float:
    subnormal = x < _SMALLEST_NORMAL
    shifted = _bits(x * _TWO_52 if subnormal else x) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = _from_bits((shifted >> _MANTISSA_WIDTH) | _TWO_52_BITS) - _TWO_52
    exponent -= 1075.0 if subnormal else 1023.0
    excess = _from_bits((shifted & _MANTISSA) + _ROOT_HALF_BITS) - 1.0
    s = excess / (2.0 + excess)  # log(1 + excess) = 2 atanh(s)
    w, c = s * s, _ATANH
    w2 = w * w
    w4 = w2 * w2
    series = (c[0] + c[1] * w) + w2 * (c[2] + c[3] * w)
    series += w4 * ((c[4] + c[5] * w) + w2 * (c[6] + c[7] * w) + w4 * (c[8] + c[9] * w))
    result = exponent * _LN2_HIGH + (excess - s * (excess - w * series) + exponent * _LN2_LOW)
    result = result if x < math.inf else x
    result = -math.inf if x == 0.0 else result
    return math.nan if x < 0.0 else result


@summing_kernel
def total_log(values: Array) -> float:
    """The sum of the logs, from the sum of the binary exponents and a product of the mantissas."""
    result = 0.0
    for start in range(0, values.size, 1000):  # mantissas are below 2, so the product stays finite
        stretch, product, exponents, irregular = values[start : start + 1000], 1.0, np.uint64(0), 0
        for t in range(stretch.size):
            bits = _bits(stretch[t])
            product *= _from_bits((bits & _MANTISSA) | _ONE_BITS)
            exponents += bits >> _MANTISSA_WIDTH
            irregular += not ((stretch[t] >= _SMALLEST_NORMAL) & (stretch[t] < math.inf))
        if irregular:
            for t in range(stretch.size):
                result += math.log(stretch[t])
        else:
            result += math.log(product) + (int(exponents) - 1023.0 * stretch.size) * math.log(2.0)
    return result


@inline
def log1p(x: float) -> float:
    rounded = 1.0 + x
    correction = (x - (rounded - 1.0)) / rounded
    return log(rounded) + (correction if abs(x) < 1.0 else 0.0)


@inline
def exp_remainder(r: float) -> float:
    """(exp(r) - 1 - r) / r**2, for |r| < log(2) / 2."""
    r2, c = r * r, _EXP
    r4 = r2 * r2
    low, high = (c[0] + c[1] * r) + r2 * (c[2] + c[3] * r), (c[8] + c[9] * r) + r2 * (c[10] + c[11] * r)
    return (low + r4 * ((c[4] + c[5] * r) + r2 * (c[6] + c[7] * r))) + (r4 * r4) * high


@inline
def _exp_and_remainder(x: float) -> tuple[float, float]:
    """exp(x), and (exp(x) - 1 - x) / x**2, which is valid only for |x| < log(2) / 2."""
    rounded = x * (1.0 / math.log(2.0)) + (1.5 * _TWO_52 + 1023.0)
    exponent = rounded - (1.5 * _TWO_52 + 1023.0)
    r = (x - exponent * _LN2_HIGH) - exponent * _LN2_LOW
    remainder = exp_remainder(r)
    result = (1.0 + (r + r * r * remainder)) * _from_bits(_bits(rounded) << _MANTISSA_WIDTH)
    result = 0.0 if x < -708.0 else result
    return (math.inf if x > 709.0 else result), remainder


@inline
def exp(x: float) -> float:
    """exp(x); 0 below -708 and inf above 709."""
    return _exp_and_remainder(x)[0]


@inline
def box_cox(power: float, log_base: float) -> tuple[float, float, float]:
    """base**power, (base**power - 1) / power, and the latter's derivative in `power`.

    All three hold at and near power = 0.
    """
    x = power * log_base
    raised, remainder = _exp_and_remainder(x)
    small = abs(x) < 0.34
    inverse = 1.0 / power
    ratio = 1.0 + x * remainder
    value = log_base * ratio if small else (raised - 1.0) * inverse
    slope = log_base * log_base * (ratio - remainder) if small else (log_base * raised - value) * inverse
    return raised, value, slope
