"""Ratios of gamma functions, without the cancellation of a difference of their logs.

SciPy's `poch` and `digamma` give the same, but take ten times as long on a shape for every date.
"""

import numpy as np

from garchflex.numerics.compiling.jit import at, compile_as, inline, kernel
from garchflex.numerics.special.elementary import log, log1p
from garchflex.support.types import Array, Values

# The recurrence raises each argument by this much, after which Stirling's series is exact to rounding.
_SHIFT = 12


@inline
def _stirling(x: float) -> tuple[float, float, float]:
    """x (x + 1) ... (x + 11), the series of log Gamma(x + 12), and digamma(x) - log(x + 12)."""
    product, slope = 1.0, 0.0
    for k in range(_SHIFT):
        product, slope = product * (x + k), slope * (x + k) + product
    r = 1.0 / (x + _SHIFT)
    w = r * r
    series = r * (
        1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w * (1 / 1188 - w * 691 / 360360))))
    )
    tail = w * (1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240 - w * (1 / 132 - w * 691 / 32760)))))
    return product, series, -0.5 * r - tail - slope / product


@inline
def _ratio(a: float, step: float) -> tuple[float, float, float]:
    low_product, low_series, low_digamma = _stirling(a)
    high_product, high_series, high_digamma = _stirling(a + step)
    growth, log_high = log1p(step / (a + _SHIFT)), log(a + step + _SHIFT)
    ratio = (a + _SHIFT - 0.5) * growth + step * (log_high - 1.0) + (high_series - low_series)
    return (
        ratio - log(high_product / low_product),
        log_high + high_digamma,
        growth + high_digamma - low_digamma,
    )


@kernel
def _one(a: float, step: float) -> tuple[float, float, float]:
    return _ratio(a, step)


@kernel
def _many(a: Values, step: Values, ratio: Array, digamma: Array, gap: Array) -> None:
    for t in range(ratio.size):
        ratio[t], digamma[t], gap[t] = _ratio(at(a, t), at(step, t))


def gamma_ratio(a: Values, step: Values) -> tuple[Values, Values, Values]:
    """log(Gamma(a + step) / Gamma(a)), digamma(a + step), and digamma(a + step) - digamma(a), for
    positive arguments.
    """
    if isinstance(a, float) and isinstance(step, float):
        return _one(a, step)
    ratio, digamma, gap = np.empty((3, max(np.size(a), np.size(step))))
    _many(a, step, ratio, digamma, gap)
    return ratio, digamma, gap


# Kernels have a single shape at a time.
compile_as(gamma_ratio, lambda a, step: _one(a, step))
