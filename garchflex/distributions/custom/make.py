"""A user's own distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.custom.distribution import CustomDistribution
from garchflex.inputs.own_functions import Limits, checked_ranges, defaults_after, estimated

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from garchflex.support.types import Seed


class _Made(StandardizedDistribution):
    def __init__(self, dist: CustomDistribution, seed: Seed = None) -> None:
        self._dist = dist
        super().__init__(seed=seed)


def make_distribution(
    source: stats.rv_continuous | Callable[..., ArrayLike], /, **shapes: Limits
) -> StandardizedDistribution:
    """Turn a scipy distribution, or a log-density, into one that any model takes as ``dist``.

    Its mean, variance, constant, quantiles, ES and draws are found by quadrature.

    Parameters
    ----------
    source : scipy.stats distribution, or callable
        A continuous family such as ``scipy.stats.nct``, not frozen; or ``f(x, **shapes)``, the logarithm of
        a density in any location and scale, without its constant. It may have a kink at its mode, and is
        -inf outside its support. Write it with numpy, so that it takes arrays.
    **shapes : (low, start, high), or float
        Each shape's bounds and starting value, or the value at which it is held. The variance must exist
        everywhere between the bounds.

    Returns
    -------
    StandardizedDistribution
        With mean 0 and variance 1, and the methods of the built-in ones.

    Examples
    --------
    >>> import numpy as np, garchflex as gf
    >>> def student(x, df):
    ...     return -(df + 1) / 2 * np.log1p(x * x / df)
    >>> dist = gf.make_distribution(student, df=(2.1, 8, 200))
    >>> result = gf.arch_model(gf.datasets.load("sp500"), dist=dist).fit()
    >>> round(float(result.params["df"]), 1)
    6.5
    """
    ranges = checked_ranges(shapes)
    if isinstance(source, stats.rv_continuous):
        if set(needed := (source.shapes or "").replace(",", " ").split()) != set(ranges):
            raise ValueError(
                f"The shapes of scipy's {source.name} are {', '.join(needed) or 'none'}; got "
                f"{', '.join(ranges) or 'none'}. Its loc and scale are standardised away."
            )
    elif callable(source) and not isinstance(source, stats.rv_discrete):
        defaults_after(source, ["x"], ranges)
    else:
        raise ValueError(
            "make_distribution takes a continuous family of scipy's that is not frozen, such as "
            f"scipy.stats.nct, or a log-density; got {type(source).__name__}"
        )
    dist, free = CustomDistribution(source, ranges), estimated(ranges).values()
    start = np.array([each.start for each in free])
    ends = [
        np.where(np.arange(start.size) == k, end, start) for k, each in enumerate(free) for end in each[::2]
    ]
    for shape in (start, *ends):
        if reason := dist.violation(shape):
            raise ValueError(reason if shape is start else f"{reason} Narrow that range.")
    return _Made(dist)
