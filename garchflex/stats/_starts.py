"""Matching two measures of shape: the robust estimate, from which every other one starts."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from garchflex.numerics.special.lambda_quantile import logit_of_cdf, quantile
from garchflex.stats.shape import median_and_iqr
from garchflex.support.types import Array

# Estimates of either power stay within these. At the top, the distribution is its exponential limit to 2%.
LOWEST, HIGHEST = -10.0, 100.0
_OCTILES = np.arange(1, 8) / 8
# One for each of the regions that can share a skewness and a kurtosis.
_SEEDS = ((0.0, 0.0), (1.6, 1.4), (4.0, 4.0), (3.0, 0.5), (0.5, 3.0), (12.0, -0.1), (-0.1, 12.0))
# The sample size times the squared distance, for a distribution that is as close as the true one.
_SAMPLING_NOISE = 10.0


def standard_quantiles(probabilities: Array, powers: Array) -> Array:
    """Of the distribution with median 0 and interquartile range 1."""
    values = quantile(np.concatenate([[0.25, 0.5, 0.75], probabilities]), *powers)
    return np.asarray((values[3:] - values[1]) / (values[2] - values[0]))


def lambda_cdf(x: Array, powers: Array, median: float = 0.0, iqr: float = 1.0) -> Array:
    centre, width = median_and_iqr(*powers)
    return np.asarray(special.expit(logit_of_cdf(centre + width * (x - median) / iqr, *powers)))


def solve_for_powers(misfit: Callable[[Array], Array], z: Array, lowest: float = LOWEST) -> list[Array]:
    """Powers at which the misfit vanishes or is least, best first by an Anderson-Darling type of distance.

    Two measures do not fix the shape: a bell and a bounded, boxy distribution can share them.
    """
    probabilities = special.expit(np.linspace(-1, 1, 41) * min(np.log(z.size), 5.0))
    observed, found = np.quantile(z, probabilities), {}
    for seed in _SEEDS:
        with np.errstate(all="ignore"):
            root = optimize.leastsq(
                lambda x: misfit(x.clip(lowest, HIGHEST)), seed, full_output=True, maxfev=120, xtol=1e-12
            )[0]
            powers = root.clip(lowest, HIGHEST)
            gaps = lambda_cdf(observed, powers) - probabilities
            # Where the fits are alike, an exact solution is preferred to a near miss, and a bell to the rest.
            handicap = (1 if np.abs(misfit(powers)).max() < 1e-7 else 1.5) * (1 if powers.max() < 1 else 2)
            distance = np.sqrt(np.sum(gaps**2 / np.sqrt(probabilities * (1 - probabilities))))
            found[tuple(powers.round(2))] = (np.nan_to_num(distance * handicap, nan=np.inf), powers)
        if (
            seed == _SEEDS[0]
            and handicap == 1
            and powers.max() < 0.5
            and z.size * distance**2 < _SAMPLING_NOISE
        ):
            break
    ranked = sorted(found.values(), key=lambda entry: entry[0])
    return [powers for distance, powers in ranked if distance <= 4 * ranked[0][0]]


def _bowley_and_moors(octiles: Array) -> Array:
    one, two, three, four, five, six, seven = octiles.tolist()
    return np.asarray(np.divide([six + two - 2 * four, seven - five + three - one], six - two))


def robust_misfit(z: Array) -> Callable[[Array], Array]:
    observed = _bowley_and_moors(np.quantile(z, _OCTILES))
    return lambda powers: _bowley_and_moors(quantile(_OCTILES, *powers)) - observed


def robust_powers(z: Array) -> list[Array]:
    """Powers that match Bowley's skewness and Moors's kurtosis."""
    return solve_for_powers(robust_misfit(z), z)


def slack_at_ends(powers: Array, ends: Array) -> Array:
    """For a standardised sample's least and greatest values: positive where each is inside the support."""
    centre, width = median_and_iqr(*powers)
    return np.asarray(1 + powers * (1, -1) * (centre + width * ends))


def widen_to_cover(powers: Array, z: Array) -> Array:
    """Move the powers until the support holds the sorted sample `z`.

    Next to the interquartile range, the support is narrowest at powers of about 1.5.
    """
    growing = powers.min() > 2
    for attempt in range(400):
        outside = slack_at_ends(powers, z[[0, -1]]) < 0.01
        if not outside.any():
            break
        wider = (
            powers * np.where(outside, 1.01, 1.02)
            if growing and attempt < 80
            else np.where(outside, 0.9 * powers - 0.002, powers)
        )
        powers = wider.clip(max=HIGHEST)
    return powers
