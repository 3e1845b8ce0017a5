"""Where the search for a GARCH-type model's maximum starts, and when it starts again."""

from collections.abc import Iterable, Iterator

import numpy as np

from garchflex.distributions import nested_laws
from garchflex.estimation.assembly import GARCHLikelihood
from garchflex.estimation.estimate import Estimate, resume, start_from_user
from garchflex.estimation.initial import positions
from garchflex.estimation.plan import Plan, coordinates_for, shape_coordinates
from garchflex.numerics.optimiser.climb import nearest_allowed
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array

# A maximum is trusted to be the only one if no coefficient's robust standard error exceeds this.
_SHARP = 0.03
# ... and if the sample size times the variance of log volatility, about what the dynamics add to the
# log-likelihood, exceeds this.
_CLEAR_DYNAMICS = 60.0
# Both are eased by this where a wide search of nearly the same data has just found no rival.
_WARM_LENIENCY = 2.5
# A standardised residual this large can rule the likelihood by itself.
_CRASH = 6.5
# ... and so can a share of zero returns this large.
_STALE = 0.12


def starts_for(
    likelihood: GARCHLikelihood, problem: Problem, variances: Iterable[Array] | None = None
) -> Iterator[Array]:
    """Each start of the variance model, by default its usual ones, with the OLS mean and the best shape."""
    coordinates, law = problem.coordinates, likelihood.law
    mean = likelihood.least_squares / coordinates.units[likelihood.blocks.mean]
    plain = law.starts(likelihood.mean.residuals(likelihood.least_squares) / likelihood.scale)
    for variance in likelihood.filter.starts() if variances is None else variances:
        candidates = [coordinates.from_standard(np.concatenate([mean, variance, shape])) for shape in plain]
        allowed = [x for x in (nearest_allowed(problem, x) for x in candidates) if x is not None]
        if not allowed:
            raise ValueError(
                "The fixed values leave no room for the other parameters within the model's limits"
            )
        if len(allowed) > 1:
            with np.errstate(all="ignore"):
                points = [problem.at(x) for x in allowed]
            allowed = [max(points, key=lambda point: (point.valid, point.value)).x]
        yield allowed[0]


def _may_only_drift(optimum: Optimum, dynamics: list[int]) -> bool:
    """A unit root, or memory without news, makes a hill of its own, on which the variance just drifts from
    its initial value.
    """
    x, upper = optimum.point.x.tolist(), optimum.problem.region.upper
    lone = len(dynamics) > 1 and sum(x[k] != 0 for k in dynamics) == 1
    return lone or any(x[k] >= upper[k] for k in dynamics)


def _is_sharp(likelihood: GARCHLikelihood, optimum: Optimum, leniency: float = 1.0) -> bool:
    """Whether the data pin the dynamics down so well that another maximum is implausible."""
    coordinates, block = optimum.problem.coordinates, likelihood.blocks.variance
    dynamics = [
        slot
        for slot, k in enumerate(coordinates.free.tolist())
        if k - block.start in likelihood.filter.coefficients
    ]
    if optimum.failure or not dynamics:
        return not optimum.failure
    if leniency == 1 and _may_only_drift(optimum, dynamics):
        return False
    variances = likelihood.in_sample(optimum.theta)[1]
    logs = np.log(variances[:: 1 + variances.size // 1000])
    logs -= np.add.reduce(logs) / logs.size
    if variances.size * logs.dot(logs) / logs.size / 4 < _CLEAR_DYNAMICS / leniency:
        return False
    inverse = optimum.metric.dot(optimum.metric.T)
    robust = inverse.dot(optimum.outer).dot(inverse)
    return all(robust[k, k] < (_SHARP * leniency) ** 2 for k in dynamics)


def _try_other_shapes(likelihood: GARCHLikelihood, search: Search) -> None:
    """Where the law's likelihood has several hills, restart from other shapes, and their best from
    other variances.
    """
    coordinates, block = search.problem.coordinates, likelihood.blocks.shape
    searched = likelihood.law.many_hills and set(positions(block)) & set(coordinates.free.tolist())
    for _ in range(3 if searched else 0):
        before, theta = search.result().point.value, search.result().theta
        with np.errstate(all="ignore"):
            rivals = likelihood.law.rival_shapes(likelihood.standardised(theta), theta[block])
        for shape in rivals:
            search.start_from(coordinates.x(np.concatenate([theta[: block.start], shape])))
        if search.result().point.value < before + 1e-3:
            break
        for x in starts_for(likelihood, search.problem):
            search.start_from(
                coordinates.x(
                    np.concatenate([coordinates.theta(x)[: block.start], search.result().theta[block]])
                )
            )


def _try_nested_laws(likelihood: GARCHLikelihood, search: Search) -> None:
    """Restart from each simpler law's maximum, with the shape that suits it, so as not to end below it."""
    coordinates, first_shape = search.problem.coordinates, likelihood.blocks.shape.start
    shared = {k: value for k, value in coordinates.fixed.items() if k < first_shape}
    for law in nested_laws(likelihood.law).values():
        simpler = likelihood.with_law(law)
        inner = maximise(simpler, coordinates_for(simpler, shared, None), Plan(), None, 0).result()
        if inner.point.value > search.result().point.value:
            held = shape_coordinates(likelihood, coordinates.fixed, inner.theta)
            shape_only = Search(Problem(likelihood, held))
            shape_only.first_of(starts_for(likelihood, shape_only.problem))
            if shape_only.best:
                search.start_from(coordinates.x(shape_only.best.theta))


def nested_starts(likelihood: GARCHLikelihood, coordinates: Coordinates) -> Iterator[Array]:
    """The maximum of each variance model that this one nests, in this one's parameters."""
    block = likelihood.blocks.variance
    for process, translate in likelihood.filter.nested():
        simpler = type(likelihood)(likelihood.mean, process, likelihood.law, likelihood.init)
        inner, shift = simpler.blocks.variance, simpler.blocks.variance.stop - block.stop
        shared = {
            k if k < block.start else k + shift: value
            for k, value in coordinates.fixed.items()
            if not block.start <= k < block.stop
        }
        try:
            theta = maximise(simpler, coordinates_for(simpler, shared, None), Plan(), None, 0).result().theta
        except ValueError:  # the fixed values may suit only the larger model
            continue
        yield np.concatenate([theta[: inner.start], translate(theta[inner]), theta[inner.stop :]])


def maximise(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan, previous: Estimate | None, stage: int
) -> Search:
    search = Search(Problem(likelihood, coordinates), plan.settings)
    if resume(search, previous, stage) and _is_sharp(likelihood, search.result(), _WARM_LENIENCY):
        return search
    if previous is None and plan.start is not None:
        start_from_user(search, plan.start)
    starts = starts_for(likelihood, search.problem)
    if search.best is None:
        search.first_of(starts)
    for theta in () if stage else nested_starts(likelihood, coordinates):
        search.start_from(coordinates.x(theta))
    zeros = np.count_nonzero(likelihood.mean.y == 0) / likelihood.mean.y.size
    if rugged := likelihood.filter.many_hills or zeros > _STALE or not _is_sharp(likelihood, search.result()):
        for x in starts:
            search.start_from(x)
        theta = search.result().theta
        further = likelihood.filter.rivals(theta[likelihood.blocks.variance])
        if search.contested or zeros > _STALE or np.abs(likelihood.standardised(theta)).max() > _CRASH:
            further += likelihood.filter.starts(wide=True)
        for x in starts_for(likelihood, search.problem, further):
            search.start_from(x)
    theta, block = search.result().theta, likelihood.blocks.mean
    for mean in likelihood.mean.rivals(theta[block], lambda: likelihood.path(theta).inverse_volatility):
        search.start_from(coordinates.x(np.concatenate([mean, theta[block.stop :]])))
    if likelihood.filter.kinked and 0 in coordinates.free and likelihood.mean.names:
        # Each residual that changes sign puts a corner into the likelihood, and some make a ripple.
        size = likelihood.mean.y.size
        for distance in (3.0, -3.0) if size > 3000 else (1.0, -1.0, 3.0, -3.0, 7.0, -7.0):
            search.hop(0, distance / np.sqrt(size))
    _try_other_shapes(likelihood, search)
    # Spikes and zero returns make narrow hills, which one law's search may find and another's miss.
    # An estimated power can reach spikes even where this search ended on a smooth hill.
    if (
        rugged
        and not (stage or coordinates.held)
        and (
            zeros > _STALE
            or likelihood.has_spikes(search.result().theta)
            or (likelihood.power_position is not None and search.contested)
        )
    ):
        _try_nested_laws(likelihood, search)
    return search
