"""Where the search for a GARCH-type model's maximum starts, and when it starts again."""

from collections.abc import Iterable, Iterator

import numpy as np

from garchflex.core.estimate import Estimate, resume, start_from_user
from garchflex.core.plan import Plan
from garchflex.distributions import nested_distributions
from garchflex.mean.linear import LinearMean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.coordinates import coordinates_for, shape_coordinates
from garchflex.models.garch.estimation.initial import positions
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.local_search import nearest_allowed
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.support.types import Array

# A maximum is trusted to be the only one if no coefficient's robust standard error exceeds this.
_SHARP = 0.03
# ... and if the sample size times the variance of log volatility, about what the dynamics add to the
# log-likelihood, exceeds this.
_CLEAR_DYNAMICS = 60.0
# Both are eased by this where a wide search of nearly the same data has just found no rival.
_WARM_LENIENCY = 2.5
# A standardised residual this large can rule the likelihood of 1,000 returns by itself.
_CRASH = 6.5
# ... and so can a share of zero returns this large.
_STALE = 0.12
# The local maxima at zero residuals differ in log-likelihood by less than this.
_FAR_BEHIND = 4.0
# How many of the nearest zero residuals are tried as starts.
_ZERO_RESIDUALS = 60


def starts_for(
    likelihood: GARCHLikelihood, problem: Problem, variances: Iterable[Array] | None = None
) -> Iterator[Array]:
    """Each start of the variance model, by default its usual ones, with the OLS mean and the best shape."""
    coordinates, blocks = problem.coordinates, likelihood.blocks
    variances = list(likelihood.filter.starts() if variances is None else variances)
    shapes = likelihood.shape_starts
    if not variances:
        return
    standard = np.empty((len(variances), len(shapes), blocks.shape.stop))
    standard[..., blocks.mean] = likelihood.least_squares / coordinates.units[blocks.mean]
    standard[..., blocks.variance], standard[..., blocks.shape] = np.array(variances)[:, None], shapes
    starts = coordinates.from_standard(standard)
    if coordinates.fixed and nearest_allowed(problem, starts[0, 0]) is None:
        raise ValueError(
            "The fixed values leave no room for the other parameters within the model's limits. Fix fewer "
            "values, or smaller ones."
        )
    for candidates in starts:
        if len(candidates) > 1:
            with np.errstate(all="ignore"):
                allowed = (nearest_allowed(problem, x) for x in candidates)
                points = [problem.at(x) for x in allowed if x is not None]
            yield max(points, key=lambda point: (point.valid, point.value)).x
        else:
            yield candidates[0]


def _has_crash(z: Array) -> bool:
    return bool(np.square(z).max() > _CRASH**2 * max(z.size / 1000, 1.0))


def _may_only_drift(optimum: Optimum, dynamics: list[int]) -> bool:
    """A unit root, or a beta without an alpha, has a local maximum of its own, at which the variance just
    drifts from its initial value.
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
    residuals, variances = likelihood.in_sample(optimum.theta)
    if leniency == 1 and (np.square(residuals) / variances).max() > variances.size / 10:
        return False  # one return holds a tenth of the squared shocks, which the standard errors do not show
    logs = np.log(variances[:: 1 + variances.size // 1000])
    logs -= np.add.reduce(logs) / logs.size
    if variances.size * logs.dot(logs) / logs.size / 4 < _CLEAR_DYNAMICS / leniency:
        return False
    inverse = optimum.metric.dot(optimum.metric.T)
    robust = inverse.dot(optimum.outer).dot(inverse)
    return all(robust[k, k] < (_SHARP * leniency) ** 2 for k in dynamics)


def _try_other_shapes(likelihood: GARCHLikelihood, search: Search) -> None:
    """If the shape has several local maxima, restart from other shapes, then from other variances too."""
    coordinates, block = search.problem.coordinates, likelihood.blocks.shape
    if not (likelihood.dist.many_maxima and set(positions(block)) & set(coordinates.free.tolist())):
        return
    for _ in range(3):
        before, theta = search.result().point.value, search.result().theta
        with np.errstate(all="ignore"):
            z = likelihood.standardised(theta)
            rivals = likelihood.dist.rival_shapes(z, theta[block])
        if rivals:
            search.look_closely()
        for shape in rivals:
            search.start_from(coordinates.x(np.concatenate([theta[: block.start], shape])))
        # In a short sample or after a crash, a shape that is worse with this variance may be far better with
        # another.
        shapes = list(rivals) if z.size <= 400 or _has_crash(z) else []
        if search.result().point.value > before + 1e-3:
            shapes.append(search.result().theta[block])
        if shapes:
            variances = [*likelihood.filter.starts(), *likelihood.filter.further_starts()]
            for x in starts_for(likelihood, search.problem, variances):
                others = coordinates.theta(x)[: block.start]
                for shape in shapes:
                    search.start_from(coordinates.x(np.concatenate([others, shape])))
            # A zero of the density at a residual separates nearby maxima, so step across it.
            top = search.result()
            for way in np.hstack([top.metric, -top.metric]).T:
                search.start_from(top.point.x + 2 * way, top.metric)
        if search.result().point.value < before + 1e-3:
            break


def _try_zero_residuals(likelihood: GARCHLikelihood, search: Search) -> None:
    """At a power below 1, each zero residual is a sharp kink and a peak. Search from the highest nearby."""
    problem, power = search.problem, likelihood.power_position
    for _ in range(3):
        theta, record = search.contenders()[0], search.result().point.value
        if power is None or theta[power] >= 1 or type(likelihood.mean) is not LinearMean:
            return
        residuals = likelihood.mean.residuals(theta[likelihood.blocks.mean])
        slopes = likelihood.mean.jacobian()[0]
        with np.errstate(all="ignore"):
            moves = np.unique(-residuals / slopes / problem.coordinates.units[0])
            starts = np.tile(search.result().point.x, (min(_ZERO_RESIDUALS, moves.size), 1))
            starts[:, 0] += moves[np.argsort(np.abs(moves))[: len(starts)]]
            values = [problem.at(x).value for x in starts[1:]]
        if not values or max(values) < record - 0.2:
            return
        search.start_from(starts[1 + np.argmax(values)], search.result().metric)
        if search.result().point.value < record + 1e-3:
            return


def _try_nested_distributions(likelihood: GARCHLikelihood, search: Search, stale: bool) -> None:
    """Restart from the maximum under each nested distribution, so as not to end below it."""
    coordinates, first_shape = search.problem.coordinates, likelihood.blocks.shape.start
    shared = {k: value for k, value in coordinates.fixed.items() if k < first_shape}
    for dist in nested_distributions(likelihood.dist).values():
        simpler, best = likelihood.with_distribution(dist), search.result()
        own = coordinates_for(simpler, shared, None)
        if not stale:  # one that is far behind at this local maximum is behind at all of them
            trial = Search(Problem(simpler, own), Settings(tolerance=1e-3))
            trial.start_from(own.x(np.concatenate([best.theta[:first_shape], simpler.shape_starts[0]])))
            if trial.leader and trial.leader.value < best.point.value - _FAR_BEHIND:
                continue
        inner = maximise(simpler, own, Plan(), None, 0).result()
        if inner.point.value > best.point.value:
            held = shape_coordinates(likelihood, coordinates.fixed, inner.theta)
            shape_only = Search(Problem(likelihood, held))
            shape_only.first_of(starts_for(likelihood, shape_only.problem))
            if shape_only.best:
                search.start_from(coordinates.x(shape_only.best.theta))


def nested_starts(likelihood: GARCHLikelihood, coordinates: Coordinates) -> list[Array]:
    """Found once for a likelihood and its restricted twins."""
    if (key := tuple(coordinates.fixed.items())) not in likelihood.nested_maxima:
        likelihood.nested_maxima[key] = list(_nested_maxima(likelihood, coordinates))
    return likelihood.nested_maxima[key]


def shared_fixed(
    likelihood: GARCHLikelihood, simpler: GARCHLikelihood, coordinates: Coordinates
) -> dict[int, float]:
    """The fixed values of the mean and the distribution, by their positions beside another variance model."""
    block = likelihood.blocks.variance
    return {
        k if k < block.start else k + simpler.blocks.variance.stop - block.stop: value
        for k, value in coordinates.fixed.items()
        if not block.start <= k < block.stop
    }


def _nested_maxima(likelihood: GARCHLikelihood, coordinates: Coordinates) -> Iterator[Array]:
    """The highest maxima of each variance model that this one nests, in this one's parameters."""
    for process, translate in likelihood.filter.nested():
        simpler = type(likelihood)(likelihood.mean, process, likelihood.dist, likelihood.init)
        inner, shared = simpler.blocks.variance, shared_fixed(likelihood, simpler, coordinates)
        try:
            search = Search(
                Problem(simpler, coordinates_for(simpler, shared, None)), Settings(tolerance=1e-6)
            )
            _try_variances(simpler, search, starts_for(simpler, search.problem))
            _try_other_shapes(simpler, search)
            contenders = search.contenders()
        except ValueError:  # the fixed values may suit only the larger model
            continue
        for theta in contenders:
            yield np.concatenate([theta[: inner.start], translate(theta[inner]), theta[inner.stop :]])


def _is_stale(likelihood: GARCHLikelihood) -> bool:
    return int(np.count_nonzero(likelihood.mean.y == 0)) > _STALE * likelihood.mean.y.size


def _try_variances(likelihood: GARCHLikelihood, search: Search, starts: Iterator[Array]) -> bool:
    """Start again from other variance parameters, unless they are sharply estimated. False if they are."""
    if search.leader is None:
        search.first_of(starts)
    stale = _is_stale(likelihood)
    if not (likelihood.filter.many_maxima or stale) and _is_sharp(likelihood, search.result()):
        return False
    if stale:
        search.look_closely()
    for x in starts:
        search.start_from(x)
    theta = search.contenders()[0]
    further = likelihood.filter.rivals(theta[likelihood.blocks.variance])
    crash = stale or _has_crash(likelihood.standardised(theta))
    if search.contested or crash:
        further += likelihood.filter.further_starts()
    if crash:
        further += likelihood.filter.starts(wide=True)
    for x in starts_for(likelihood, search.problem, further):
        search.start_from(x)
    return True


def settles(likelihood: GARCHLikelihood, search: Search, previous: Estimate | None, stage: int = 0) -> bool:
    """Whether one local search from an estimate on nearly the same data is enough."""
    return resume(search, previous, stage) and _is_sharp(likelihood, search.result(), _WARM_LENIENCY)


def maximise(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan, previous: Estimate | None, stage: int
) -> Search:
    search = Search(Problem(likelihood, coordinates), plan.settings)
    if settles(likelihood, search, previous, stage):
        return search
    if previous is None and plan.start is not None:
        start_from_user(search, plan.start)
    if not stage:
        for theta in nested_starts(likelihood, coordinates):
            search.start_from(coordinates.x(theta))
    restarted = _try_variances(likelihood, search, starts_for(likelihood, search.problem))
    theta, block = search.result().theta, likelihood.blocks.mean
    for mean in likelihood.mean.rivals(theta[block], lambda: likelihood.path(theta).inverse_volatility):
        search.start_from(coordinates.x(np.concatenate([mean, theta[block.stop :]])))
    _try_other_shapes(likelihood, search)
    if likelihood.filter.kinked and 0 in coordinates.free and likelihood.mean.names:
        # The likelihood has a kink where a residual changes sign, which can make small local maxima.
        size = likelihood.mean.y.size
        distances = (3.0, -3.0) if size > 3000 else (1.0, -1.0, 3.0, -3.0, 7.0, -7.0)
        search.hop(0, np.array(distances) / np.sqrt(size))
        _try_zero_residuals(likelihood, search)
    # Low powers and zero returns make narrow local maxima, which one distribution's search may find and
    # another's miss. An estimated power can reach them even if this search ended at a smooth maximum.
    if restarted and not (stage or coordinates.held):
        stale, peaked = _is_stale(likelihood), likelihood.has_sharp_kinks(search.result().theta)
        if stale or peaked or (likelihood.power_position is not None and search.contested):
            _try_nested_distributions(likelihood, search, stale)
    return search
