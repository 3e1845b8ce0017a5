"""The ten estimators. Each takes a sorted sample with median 0 and interquartile range 1."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.stats._likelihoods import (
    AnchoredLikelihood,
    AndersonDarling,
    IntervalLikelihood,
    LambdaLikelihood,
    QuartileDistribution,
    SampleLikelihood,
    Spacings,
)
from garchflex.stats._starts import (
    HIGHEST,
    LOWEST,
    lambda_cdf,
    robust_misfit,
    robust_powers,
    slack_at_ends,
    solve_for_powers,
    standard_quantiles,
    widen_to_cover,
)
from garchflex.stats.sample import Sample
from garchflex.stats.shape import median_and_iqr
from garchflex.support.types import Array

METHODS = ("mle", "mps", "ad", "cvm", "ks", "quantile", "histogram", "lmoments", "tlmoments", "robust")
BIN_RULES = ("freedman-diaconis", "scott", "sturges")
_CRITERIA = {"mle": LambdaLikelihood, "mps": Spacings, "ad": AndersonDarling}
# A Cramer-von Mises statistic that a right four-parameter fit seldom exceeds.
_GOOD_FIT = 0.08
_OTHER_MAXIMA = (
    (-0.1, -0.1),
    (0.8, 0.8),
    (1.5, 1.5),
    (3.0, 3.0),
    (2.6, 1.4),
    (1.4, 2.6),
    (12.0, 0.0),
    (0.0, 12.0),
)


class Solution(NamedTuple):
    # The median, the interquartile range, lambda3 and lambda4.
    theta: Array
    failure: str | None = None
    optimum: Optimum | None = None

    @property
    def by_intervals(self) -> bool:
        return self.optimum is not None and isinstance(self.optimum.problem.likelihood, IntervalLikelihood)


def _local_search(
    criterion: SampleLikelihood, start: Array, two_step: bool, iterations: int
) -> Optimum | None:
    coordinates = Coordinates(criterion.parameters(), fixed={0: 0.0, 1: 1.0} if two_step else None)
    search = Search(Problem(criterion, coordinates), Settings(iterations))
    search.start_from(coordinates.x(start))
    return search.best


def _anchored(z: Array, start: Array) -> tuple[float, Solution]:
    likelihood = AnchoredLikelihood(z)
    search = Search(Problem(likelihood, Coordinates(likelihood.parameters())), Settings(tolerance=1e-8))
    end = math.log(z.size)
    search.start_from(np.array([-end, end, *start[2:]]))
    if search.best is None:
        return -math.inf, Solution(start, "the likelihood is undefined")
    # The nudge keeps rounding from leaving an extreme observation just outside the support.
    theta = likelihood.usual(search.best.theta) * (1, 1 + 1e-11, 1, 1)
    return search.best.point.value, Solution(theta, search.best.failure)


def _merit(found: tuple[float, Solution]) -> float:
    """The criterion, less a little if the search failed."""
    value, solution = found
    return value - 1e-3 if solution.failure else value


def _maximise(z: Array, method: str, two_step: bool) -> Solution:
    criterion, found = _CRITERIA[method](z), list[tuple[float, Solution]]()
    may_anchor = method == "mle" and not two_step
    for powers in [*robust_powers(z), *np.array(_OTHER_MAXIMA if may_anchor else _OTHER_MAXIMA[:1])]:
        start = np.concatenate([[0.0, 1.0], widen_to_cover(powers, z)])
        if may_anchor and powers.max() > 0.7:
            found.append(_anchored(z, np.array([0.0, 1.0, *powers])))
            start = found[-1][1].theta
        if not (may_anchor and start[2:].max() > 0.7) and (
            best := _local_search(criterion, start, two_step, 60 if may_anchor else 400)
        ):
            found.append((best.point.value + 1e-6, Solution(best.theta, best.failure, best)))
            if may_anchor and best.failure:
                found.append(_anchored(z, best.theta))
        solution = max(found, key=_merit)[1] if found else None
        # Other local maxima are sought only while the fit is poor, irregular or unconverged.
        if solution and not solution.failure:
            regular = solution.theta[2:].max() < 0.5
            close = np.sum(_cdf_gaps(z)(solution.theta) ** 2) < _GOOD_FIT
            if (close and not may_anchor) or (regular and (close or tuple(powers) == _OTHER_MAXIMA[0])):
                break
    assert solution is not None  # one start has no bounds, so it covers any sample
    return solution


def _by_intervals(sample: Sample, start: Solution, two_step: bool) -> Solution:
    """Maximise the interval likelihood, starting from the fit to the sample with its ties spread out.

    The start is kept unless the maximum is regular, with all the recorded values inside its support.
    """
    if sample.cells is None or start.theta[2:].max() >= 0.5:
        return start
    likelihood = IntervalLikelihood(QuartileDistribution(), sample.standardised, sample.cells)
    best = _local_search(likelihood, start.theta, two_step, 60)
    if best is None or best.failure or best.theta[2:].max() >= 0.5:
        return start
    median, iqr = sample.in_units(best.theta)[:2]
    covers = slack_at_ends(best.theta[2:], (sample.values[[0, -1]] - median) / iqr).min() > 0
    return Solution(best.theta, None, best) if covers else start


def _unpack(x: Array) -> Array:
    """From the powers, and perhaps the median and the log of the interquartile range."""
    location = [x[2], math.exp(min(max(x[3], -30.0), 30.0))] if x.size > 2 else [0.0, 1.0]
    return np.concatenate([location, x[:2].clip(LOWEST, HIGHEST)])


def _pack(theta: Array, two_step: bool) -> Array:
    return np.array([*theta[2:], theta[0], math.log(theta[1])])[: 2 if two_step else 4]


def _least_squares(misfit: Callable[[Array], Array], z: Array, two_step: bool) -> Solution:
    # MINPACK sizes its first step by the start, so the search is offset to keep that away from zero.
    fits = [
        optimize.least_squares(
            lambda x: misfit(_unpack(x - 1)),
            1 + _pack(np.array([0, 1, *powers]), two_step),
            method="lm",
            ftol=1e-11,
            x_scale="jac",
        )
        for powers in robust_powers(z)
    ]
    best = min(fits, key=lambda fit: fit.cost)
    return Solution(_unpack(best.x - 1), None if best.success else "the evaluation limit was reached")


def _cdf_gaps(z: Array) -> Callable[[Array], Array]:
    positions = (np.arange(z.size) + 0.5) / z.size
    return lambda theta: lambda_cdf(z, theta[2:], *theta[:2]) - positions


def _kolmogorov_smirnov(z: Array, two_step: bool) -> Solution:
    """The largest gap is not smooth and Nelder-Mead stalls on it, so restart until that gains nothing."""
    gaps = _cdf_gaps(z)
    x, value = _pack(_least_squares(gaps, z, two_step).theta, two_step), math.inf
    for _ in range(20):
        options = {
            "initial_simplex": x + np.vstack([0 * x, np.eye(x.size)]) / math.sqrt(z.size),
            "xatol": 1e-5,
            "fatol": 1e-8,
        }
        fit = optimize.minimize(
            lambda x: np.abs(gaps(_unpack(x))).max(), x, method="Nelder-Mead", options=options
        )
        if fit.fun > value * (1 - 1e-4):
            return Solution(_unpack(fit.x))
        x, value = fit.x, fit.fun
    return Solution(_unpack(x), "the largest gap was still falling")


def _quantile_gaps(z: Array) -> Callable[[Array], Array]:
    count = min(z.size, 199)
    probabilities = np.arange(1, count + 1) / (count + 1)
    observed = np.quantile(z, probabilities, method="median_unbiased")
    return lambda theta: theta[0] + theta[1] * standard_quantiles(probabilities, theta[2:]) - observed


def _histogram_gaps(z: Array, rule: str) -> Callable[[Array], Array]:
    """Su's (2005) criterion. Each bin is weighted by its share, so empty bins, however many, drop out."""
    widths = (
        2 * z.size ** (-1 / 3),
        3.49 * z.std(ddof=1) * z.size ** (-1 / 3),
        np.ptp(z) / math.ceil(math.log2(z.size) + 1),
    )
    bins = math.ceil(np.ptp(z) / widths[BIN_RULES.index(rule)] - 1e-9)
    width = np.ptp(z) / bins
    occupied, counts = np.unique(np.minimum((z - z[0]) // width, bins - 1), return_counts=True)
    if occupied.size < 5:
        raise ValueError(
            f'With bins="{rule}" only {occupied.size} bins hold data, too few. Use another rule or method.'
        )
    middles, shares, dist = z[0] + width * (occupied + 0.5), counts / z.size, QuartileDistribution()
    return lambda theta: (
        np.sqrt(shares)
        * (np.exp(dist.logpdf((middles - theta[0]) / theta[1], theta[2:])) / theta[1] - shares / width)
    )


def _l_moments(expected_order_statistic: Callable[[int, int], float], trim: int) -> Array:
    """The first four L-moments, with `trim` values cut from each end (Elamir and Seheult, 2003)."""
    return np.array(
        [
            sum(
                (-1) ** k
                * math.comb(order - 1, k)
                * expected_order_statistic(order + trim - k, order + 2 * trim)
                for k in range(order)
            )
            / order
            for order in range(1, 5)
        ]
    )


def population_l_moments(powers: Array, trim: int) -> Array:
    def box_cox_mean(power: float, rank: int, size: int) -> float:
        """E[B(power, U)] for a uniform order statistic, by a recursion that does not cancel at power = 0."""
        mean = 0.0
        for k in range(rank, size + 1):
            mean = (k * mean - 1) / (k + power)
        return mean

    left, right = powers.tolist()
    return _l_moments(
        lambda rank, size: box_cox_mean(left, rank, size) - box_cox_mean(right, size + 1 - rank, size), trim
    )


def sample_l_moments(z: Array, trim: int) -> Array:
    below = np.arange(z.size)

    def estimate(rank: int, size: int) -> float:
        return float(
            np.sum(special.comb(below, rank - 1) * special.comb(below[::-1], size - rank) * z)
            / special.comb(z.size, size)
        )

    return _l_moments(estimate, trim)


def _matched(
    misfit: Callable[[Array], Array], powers: Array, location: tuple[float, float] = (0.0, 1.0)
) -> Solution:
    exact = np.abs(misfit(powers)).max() < 1e-7
    return Solution(
        np.concatenate([location, powers]),
        None if exact else "no shape matches the sample's measures; this is the nearest",
    )


def _match_l_moments(z: Array, trim: int, two_step: bool) -> Solution:
    observed = sample_l_moments(z, trim)

    def misfit(powers: Array) -> Array:
        moments = population_l_moments(powers, trim)
        return np.asarray(moments[2:] / moments[1] - observed[2:] / observed[1])

    powers = solve_for_powers(misfit, z, lowest=-trim - 0.999)[0]
    moments, (centre, width) = population_l_moments(powers, trim), median_and_iqr(*powers)
    scale = observed[1] / moments[1]
    location = (0.0, 1.0) if two_step else (observed[0] + scale * (centre - moments[0]), scale * width)
    return _matched(misfit, powers, location)


def solve(sample: Sample, method: str, two_step: bool, bins: str) -> Solution:
    z = sample.standardised
    with np.errstate(all="ignore"):
        if method == "mle":
            return _by_intervals(sample, _maximise(z, method, two_step), two_step)
        if method in _CRITERIA:
            return _maximise(z, method, two_step)
        if method == "robust":
            return _matched(robust_misfit(z), robust_powers(z)[0])
        if method == "ks":
            return _kolmogorov_smirnov(z, two_step)
        if method.endswith("lmoments"):
            return _match_l_moments(z, int(method == "tlmoments"), two_step)
        if method == "histogram":
            return _least_squares(_histogram_gaps(z, bins), z, two_step)
        return _least_squares(_cdf_gaps(z) if method == "cvm" else _quantile_gaps(z), z, two_step)
