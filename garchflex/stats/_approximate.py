"""The generalized lambda distribution nearest to another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from garchflex.stats._distributions import FrozenDistribution, gld
from garchflex.stats._starts import (
    HIGHEST,
    LOWEST,
    robust_powers,
    slack_at_ends,
    standard_quantiles,
    widen_to_cover,
)
from garchflex.stats.shape import to_chi_xi
from garchflex.support.copies import hands_out_copies
from garchflex.support.types import Array

_PROBABILITIES = np.arange(1, 501) / 501


@hands_out_copies("params", "distribution")
@dataclass(frozen=True, eq=False)
class Approximation:
    """The GLD nearest to a target distribution, as :func:`approximate` returns it.

    Attributes
    ----------
    params : Series
        ``median``, ``iqr``, ``chi`` and ``xi``.
    distribution : frozen scipy distribution
        The GLD with those parameters.
    quantile_error, probability_error, density_error : float
        The largest of each over the target's quantiles at i / 501, in the target's own units.
        `density_error` is NaN for a target with no ``pdf``.
    """

    params: pd.Series
    distribution: FrozenDistribution
    quantile_error: float
    probability_error: float
    density_error: float


def approximate(distribution: FrozenDistribution) -> Approximation:
    """The GLD nearest to a continuous distribution, as in Chalabi, Scott and Wuertz (2012, section 3.6).

    It has the distribution's median and interquartile range. Its shape minimises the largest error over the
    quantiles at i / 501, all of which stay inside its support.

    Parameters
    ----------
    distribution : frozen scipy distribution
        Or anything else with a ``ppf`` or ``icdf``.

    Returns
    -------
    Approximation
        With ``params``, ``distribution``, ``quantile_error``, ``probability_error`` and ``density_error``.
    """
    ppf = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
    if ppf is None or getattr(distribution, "numargs", None):
        raise ValueError("Pass a scipy distribution with its shapes, such as scipy.stats.t(5)")
    (low, median, high), quantiles = ppf(np.array([0.25, 0.5, 0.75])), np.asarray(ppf(_PROBABILITIES))
    if not (np.isfinite(quantiles).all() and (np.diff(quantiles) > 0).all()):
        raise ValueError(
            "The distribution must be continuous, with valid parameters: its quantiles do not rise"
        )
    z = (quantiles - median) / (high - low)

    def errors(powers: Array) -> Array:
        return np.asarray(standard_quantiles(_PROBABILITIES, powers) - z)

    def slack(x: Array) -> Array:
        """x holds the powers, and a bound on the error."""
        return np.concatenate(
            [x[2] - errors(x[:2]), x[2] + errors(x[:2]), slack_at_ends(x[:2], z[[0, -1]]) - 1e-10]
        )

    def refine(powers: Array) -> Array:
        bounds, start = [(LOWEST, HIGHEST)] * 2 + [(0, None)], [*powers, np.abs(errors(powers)).max()]
        fit = optimize.minimize(
            lambda x: x[2],
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slack},
            tol=1e-12,
        )
        return np.asarray(fit.x[:2]) if slack(fit.x).min() > -1e-8 else powers

    best = min(
        (refine(widen_to_cover(powers, z)) for powers in robust_powers(z)),
        key=lambda powers: np.abs(errors(powers)).max(),
    )
    params = pd.Series(
        [median, high - low, *to_chi_xi(*best)], index=["median", "iqr", "chi", "xi"], name="params"
    )
    nearest = gld(*params[2:], median, high - low)
    densities = distribution.pdf(quantiles) if hasattr(distribution, "pdf") else np.nan
    gaps = (
        errors(best) * (high - low),
        nearest.cdf(quantiles) - _PROBABILITIES,
        nearest.pdf(quantiles) - densities,
    )
    return Approximation(params, nearest, *(float(np.abs(each).max()) for each in gaps))
