"""Estimating a GARCH-type model: where to start, when to start again, and in how many steps."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from arch.utility.exceptions import StartingValueWarning

from garchflex._types import Array
from garchflex._warnings import warn
from garchflex.distributions.normal import NormalLaw
from garchflex.estimation.assembly import GARCHLikelihood
from garchflex.estimation.estimate import Estimate, resume
from garchflex.estimation.initial import positions
from garchflex.estimation.targeting import Targeting
from garchflex.numerics.optimiser.climb import nearest_allowed
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.covariance import Influence, covariance, influence
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.volatility.process import half_moments

METHODS = ("joint", "two-step")
# A maximum is trusted to be the only one if no coefficient's robust standard error exceeds this.
_SHARP = 0.03
# ... and if the sample size times the variance of log volatility, about what the dynamics add to the
# log-likelihood, exceeds this.
_CLEAR_DYNAMICS = 60.0
# Both are eased by this where a wide search of nearly the same data has just found no rival.
_WARM_LENIENCY = 2.5
# A standardised residual this large can rule the likelihood by itself.
_CRASH = 6.5
# A share of zero returns beyond which they rule it.
_STALE = 0.25


@dataclass(frozen=True)
class Plan:
    fixed: Mapping[int, float] = field(default_factory=dict)
    variance_targeting: bool = False
    method: str = "joint"
    start: Array | None = None
    settings: Settings = field(default_factory=Settings)


def _check_fixed(likelihood: GARCHLikelihood, fixed: Mapping[int, float]) -> None:
    blocks = likelihood.blocks
    for position, value in fixed.items():
        name, lower, upper, domain, unit, _ = likelihood.parameters()[position]
        if any(entry.tied and entry.position == position for entry in likelihood.filter.derived):
            raise ValueError(f"fixed: {name} follows from the other variance parameters; fix those instead")
        if position >= blocks.shape.start:
            if not domain[0] < value < domain[1]:
                raise ValueError(f"fixed: {name} must lie strictly between {domain[0]:g} and {domain[1]:g}")
        elif position == blocks.variance.start and likelihood.filter.exact:
            if value < 0 <= lower:  # omega's other bounds only guide the search
                raise ValueError(f"fixed: {name} cannot be negative; got {value:g}")
        elif not lower * unit <= value <= upper * unit:
            ends = f"[{lower * unit:.12g}, {upper * unit:.12g}]"
            raise ValueError(f"fixed: {name} must lie in {ends}; got {value:.12g}")
    shape = [fixed.get(position) for position in positions(blocks.shape)]
    if None not in shape and (reason := likelihood.law.violation(np.array(shape))):
        raise ValueError(f"fixed: {reason}")


def coordinates_for(
    likelihood: GARCHLikelihood, fixed: Mapping[int, float], target: Targeting | None
) -> Coordinates:
    parameters, constraints = likelihood.parameters(), likelihood.constraints()
    if target is None:
        return Coordinates(parameters, constraints, likelihood.filter.derived, fixed)
    if target.position in fixed:
        raise ValueError("variance_targeting sets omega, so omega cannot be fixed as well")
    return Coordinates(parameters, constraints, [target.derived], fixed, held={target.position: 1.0})


def _starts(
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
    # A unit root makes a hill of its own, on which the variance just drifts from its initial value.
    if leniency == 1 and (optimum.point.x >= optimum.problem.region.upper)[dynamics].any():
        return False
    variances = likelihood.filtered(optimum.theta, likelihood.mean)[1]
    logs = np.log(variances[:: 1 + variances.size // 1000])
    logs -= logs.sum() / logs.size
    if variances.size * logs.dot(logs) / logs.size / 4 < _CLEAR_DYNAMICS / leniency:
        return False
    inverse = optimum.metric[dynamics] @ optimum.metric.T
    return bool((np.sum(inverse @ optimum.outer * inverse, axis=1) < (_SHARP * leniency) ** 2).all())


def _try_other_shapes(likelihood: GARCHLikelihood, search: Search) -> None:
    """Where the law's likelihood has several hills, restart from other shapes, and their best from
    other variances.
    """
    coordinates, block = search.problem.coordinates, likelihood.blocks.shape
    for _ in range(3 if set(positions(block)) & set(coordinates.free.tolist()) else 0):
        before, theta = search.result().point.value, search.result().theta
        with np.errstate(all="ignore"):
            rivals = likelihood.law.rival_shapes(likelihood.standardised(theta), theta[block])
        for shape in rivals:
            search.start_from(coordinates.x(np.concatenate([theta[: block.start], shape])))
        if search.result().point.value < before + 1e-3:
            break
        for x in _starts(likelihood, search.problem):
            search.start_from(
                coordinates.x(
                    np.concatenate([coordinates.theta(x)[: block.start], search.result().theta[block]])
                )
            )


def _start_from_user(search: Search, theta: Array) -> None:
    x = search.problem.coordinates.x(theta)
    walls = search.problem.linear_walls(x)
    # An earlier estimate may sit on a constraint, or a rounding error beyond it.
    if not ((walls.room > -1e-3).all() and search.start_from(x)):
        broken = [
            label for label, room in zip(search.problem.labels, walls.room, strict=False) if room <= -1e-3
        ]
        reason = f"they lie beyond the limit where {broken[0]}" if broken else "the model is not valid there"
        warn(f"The starting values were set aside, since {reason}.", StartingValueWarning)


def _maximise(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan, previous: Estimate | None, stage: int
) -> Search:
    search = Search(Problem(likelihood, coordinates), plan.settings)
    if resume(search, previous, stage) and _is_sharp(likelihood, search.result(), _WARM_LENIENCY):
        return search
    if previous is None and plan.start is not None:
        _start_from_user(search, plan.start)
    starts = _starts(likelihood, search.problem)
    if search.best is None:
        search.first_of(starts)
    if likelihood.filter.many_hills or not _is_sharp(likelihood, search.result()):
        for x in starts:
            search.start_from(x)
        theta = search.result().theta
        further = likelihood.filter.rivals(theta[likelihood.blocks.variance])
        stale = np.count_nonzero(likelihood.mean.y == 0) > _STALE * likelihood.mean.y.size
        if search.contested or stale or np.abs(likelihood.standardised(theta)).max() > _CRASH:
            further += likelihood.filter.starts(wide=True)
        for x in _starts(likelihood, search.problem, further):
            search.start_from(x)
    theta, block = search.result().theta, likelihood.blocks.mean
    for mean in likelihood.mean.rivals(theta[block], lambda: likelihood.path(theta)[1].inverse_volatility):
        search.start_from(coordinates.x(np.concatenate([mean, theta[block.stop :]])))
    if likelihood.filter.kinked and 0 in coordinates.free and likelihood.mean.names:
        # Each residual that changes sign puts a corner into the likelihood, and some make a ripple.
        size = likelihood.mean.y.size
        for distance in (3.0, -3.0) if size > 3000 else (1.0, -1.0, 3.0, -3.0, 7.0, -7.0):
            search.hop(0, distance / np.sqrt(size))
    _try_other_shapes(likelihood, search)
    return search


def doubts_about(likelihood: GARCHLikelihood, found: Estimate) -> list[str]:
    theta, stages = found.theta, found.stages
    shape, y = theta[likelihood.blocks.shape], likelihood.mean.y
    doubts = likelihood.filter.doubts(theta[likelihood.blocks.variance], half_moments(likelihood.law, shape))
    if any(k >= likelihood.blocks.shape.start for k in stages[-1].problem.coordinates.free):
        doubts += likelihood.law.doubts(shape)
    touched = {stage.problem.labels[wall] for stage in stages for wall in stage.touching}
    if touched & set(likelihood.filter.slack_labels):
        doubts.append(
            "The estimate is on the edge of the invertible region: the variance filter never forgets its "
            "start, and may be unstable on new data. Use a longer sample or another variance model."
        )
    return doubts + sample_doubts(y, suspicious=bool(doubts))


def sample_doubts(y: Array, suspicious: bool = False) -> list[str]:
    """Doubts about the returns themselves. Fewer zeros are worth naming if the fit is doubtful anyway."""
    doubts, zeros = [], int(np.count_nonzero(y == 0))
    if zeros > (0.05 if suspicious else _STALE) * y.size:
        doubts.append(
            f"{zeros} of the {y.size} returns ({zeros / y.size:.0%}) are exactly zero, which no continuous "
            "law describes. Look for stale prices."
        )
    if y.size < 100:
        doubts.append(f"{y.size} observations are too few to trust the estimates or their standard errors.")
    return doubts


def estimate(likelihood: GARCHLikelihood, plan: Plan, previous: Estimate | None = None) -> Estimate:
    """Maximise the likelihood. `previous` is an estimate under the same plan on similar data."""
    _check_fixed(likelihood, plan.fixed)
    shape = likelihood.blocks.shape
    first_likelihood, first_plan = likelihood, plan
    if two_step := plan.method == "two-step" and shape.stop > shape.start:
        first_likelihood = likelihood.with_law(NormalLaw())
        fixed = {k: value for k, value in plan.fixed.items() if k < shape.start}
        first_plan = replace(
            plan, fixed=fixed, start=None if plan.start is None else plan.start[: shape.start]
        )
    target = Targeting(first_likelihood) if plan.variance_targeting else None
    coordinates = coordinates_for(first_likelihood, first_plan.fixed, target)
    searches = [_maximise(first_likelihood, coordinates, first_plan, previous, 0)]
    if two_step:
        coordinates = coordinates_for(
            likelihood, {**plan.fixed, **dict(enumerate(searches[0].result().theta))}, None
        )
        searches.append(_maximise(likelihood, coordinates, plan, previous, 1))
    stages = [search.result() for search in searches]

    def covariance_of(cov_type: str) -> Array:
        earlier = target.influence(stages[0].theta) if target else None
        if two_step:
            directions, terms = influence(stages[0], earlier)
            earlier = Influence(np.pad(directions, ((0, shape.stop - shape.start), (0, 0))), terms)
        return covariance(stages[-1], cov_type, earlier)

    return Estimate(
        stages[-1].theta,
        stages[-1].point.value,
        next((stage.failure for stage in stages if stage.failure), None),
        covariance_of,
        stages,
        sum(search.iterations for search in searches),
        any(search.contested for search in searches),
    )
