"""Finding the best of a switching model's many maxima, and judging it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import qmc

from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate, edges_of, relabelled, resume, searched_from, single_stage
from garchflex.core.likelihood_fit import Findings
from garchflex.distributions.base import Distribution
from garchflex.models.markov.layout import Layout
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.local_search import Budget, end_of, iterate_from
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.support.types import Array

NARROW = "the variance is as narrow as is allowed"
# A regime that expects fewer dates than this describes outliers.
_FEWEST_DATES = 10
_TIE = 1e-4
# For the calmest regime and the wildest: its variance against the usual one, its mean stay in dates, and the
# factors on the one-regime model's beta and alpha.
_STARTS = (
    ((0.5, 200, 1.0, 1.0), (2.0, 200, 1.0, 1.0)),
    ((0.5, 100, 0.6, 0.5), (2.0, 100, 0.9, 0.5)),
    ((0.6, 5, 1.0, 0.6), (2.5, 1.5, 1.0, 2.0)),
    ((0.8, 30, 1.0, 0.7), (4.0, 3, 0.7, 2.0)),
    ((0.8, 300, 0.6, 2.0), (1.2, 300, 1.02, 0.6)),
    ((0.9, 2, 1.03, 0.4), (1.5, 2, 0.7, 3.0)),
)
# The limits of the same four numbers, between which more starts are spread evenly.
_LOWEST = np.array([[0.2, 1.5, 0.5, 0.2], [1.0, 1.2, 0.5, 0.2]])
_HIGHEST = np.array([[1.0, 400, 1.1, 2.5], [5.0, 400, 1.1, 3.0]])
_SPREAD = qmc.Halton(_LOWEST.size, seed=0).random(18).reshape(-1, *_LOWEST.shape)


def _start(layout: Layout, single: Array, usual: float, ends: Any) -> Array:
    """A third regime lies between the other two."""
    levels, stays, memories, answers = np.geomspace(ends[0], ends[1], layout.regimes).T
    regimes = np.tile(single, (layout.regimes, 1))
    omega, alpha, beta = layout.variance.start, layout.variance.start + 1, layout.variance.stop - 1
    regimes[:, alpha] = max(single[alpha], 0.02)
    regimes[:, alpha:beta] *= answers[:, None]
    news = regimes[:, alpha] + regimes[:, beta - 1] / 2 * layout.asymmetric
    regimes[:, alpha:beta] *= np.minimum(0.4 / np.maximum(news, 1e-9), 1.0)[:, None]
    news = np.minimum(news, 0.4)
    regimes[:, beta] = np.minimum(max(single[beta], 0.7) * memories, 0.995 - news)
    regimes[:, omega] = levels * usual * (1 - news - regimes[:, beta])
    return layout.assemble(regimes, np.tile(1 / stays[:, None] / (layout.regimes - 1), layout.regimes))


def _starts(likelihood: Any) -> Iterator[Array]:
    layout, single = likelihood.layout, likelihood.single_regime.theta
    # Much of a single regime's heavy tail is the switching, so regimes start from a typical shape.
    typical = single.copy()
    typical[layout.shape] = likelihood.regimes[0].shape_starts[0]
    for ends in _STARTS:
        yield _start(layout, typical, likelihood.usual, ends)
    for number, ends in enumerate(_LOWEST * (_HIGHEST / _LOWEST) ** _SPREAD):
        yield _start(layout, single if number % 2 else typical, likelihood.usual, ends)
    # Next to the one-regime model, so that some local search ends above it.
    regimes = np.tile(single, (layout.regimes, 1))
    regimes[:, layout.variance.start] *= np.geomspace(0.9, 1.1, layout.regimes)
    yield layout.assemble(regimes, np.full((layout.regimes, layout.regimes), 0.01))


def _one_sided(dist: Distribution, shape: Array) -> bool:
    """Whether a parameter of skewness is on a bound, where a regime has lost one of its tails."""
    return any(
        value != mirrored and min(value - parameter.lower, parameter.upper - value) < 1e-4
        for parameter, value, mirrored in zip(dist.parameters, shape, dist.mirror(shape), strict=True)
    )


def _degenerate(likelihood: Any, theta: Array, edges: Any) -> bool:
    dist, shapes = likelihood.layout.dist, likelihood.layout.shapes(theta)
    extreme = any(dist.alerts(shape) or _one_sided(dist, shape) for shape in shapes)
    narrow = any(label.endswith(NARROW) for label in edges)
    return extreme or narrow or bool(likelihood.occupancy(theta)[0].min() < _FEWEST_DATES)


def best_maximum(likelihood: Any, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
    """The highest checked one above the one-regime model at which no regime is degenerate, if there is one.

    Regimes are in order of variance, unless fixed values say which is which.
    """
    layout, problem = likelihood.layout, Problem(likelihood, coordinates)
    floor = likelihood.single_regime.value - _TIE
    labelled = any("[" in layout.names[position] for position in coordinates.fixed)

    def merit(theta: Array, value: float, edges: Any) -> tuple[bool, bool, float]:
        return value > floor, not _degenerate(likelihood, theta, edges), value

    def eligibility(found: Estimate) -> tuple[Any, ...]:
        return not found.failure, *merit(found.theta, found.value, found.edges())

    warm = Search(problem, Settings(tolerance=1e-9))
    found = [single_stage(warm)] if resume(warm, previous) else []
    if not found or not all(eligibility(found[0])[:3]):
        starts, ends = list(_starts(likelihood)), []
        if labelled:
            starts += [layout.reordered(start, range(layout.regimes)[::-1]) for start in starts]
        with np.errstate(all="ignore"):
            for start in starts:  # rough searches first: checking a maximum costs more than finding it
                iteration = iterate_from(problem, coordinates.x(start), None, 1e-4, Budget(150))
                if iteration.value > -np.inf:
                    point, metric = end_of(iteration)
                    edges = edges_of(problem, problem.constraints(point))
                    ends.append((merit(coordinates.theta(point.x), point.value, edges), point.x, metric))
        for promise, x, metric in sorted(ends, key=lambda end: end[0], reverse=True):
            if found and max(map(eligibility, found)) >= (True, *promise):
                break
            found += filter(None, [searched_from(problem, x, metric)])
    if not found:
        raise ValueError("The likelihood is undefined at every starting point. Check any fixed values.")
    best = max(found, key=eligibility)
    order = np.argsort(likelihood.occupancy(best.theta)[1]).tolist()
    if labelled or order == sorted(order):
        return best
    return relabelled(problem, best, layout.reordered(best.theta, order))


def findings(likelihood: Any, found: Estimate) -> Findings:
    layout, single = likelihood.layout, likelihood.single_regime.value
    alerts = [
        alert._after(f"In regime {k},")
        for k, shape in enumerate(layout.shapes(found.theta), 1)
        for alert in layout.dist.alerts(shape)
    ]
    if not alerts and _degenerate(likelihood, found.theta, found.edges()):
        alerts.append(
            Alert(
                "narrow-component",
                "One regime is as narrow or as skewed as is allowed, or holds on fewer than ten dates: it "
                "describes tied returns or outliers. Use fewer regimes, a heavy-tailed distribution, or "
                "shared=.",
            )
        )
    if found.value < single - _TIE and not found.stages[0].problem.coordinates.fixed:
        gap = single - found.value
        alerts.append(
            Alert(
                "special-case",
                f"The log-likelihood is {gap:.3g} below that of one regime alone. Use arch_model.",
            )
        )
    return Findings(alerts, numbers={"one regime": single})
