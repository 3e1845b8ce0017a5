"""The search of a variance model that must not end below any of its special cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchflex.core.estimate import Estimate
from garchflex.core.plan import Plan
from garchflex.models.garch.estimation import limits
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.estimation.restarts import shared_fixed
from garchflex.models.garch.estimation.targeting import Targeting
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array
from garchflex.volatility.recursion import SpecialCase

# A special case must be this much higher to count as higher.
_TIE = 1e-6
# Starts are moved this far off a special case, so that they use the whole family's initial values.
_OFFSET = 1e-9


def _fitted_cases(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan
) -> Iterator[tuple[SpecialCase, list[Array]]]:
    """Each case with its highest maxima, found just as its own fit would, in this model's parameters."""
    for case in likelihood.filter.special_cases():
        backcast = np.asarray(likelihood.backcast)[case.backcast]
        simpler = type(likelihood)(likelihood.mean, case.process, likelihood.dist, likelihood.init, backcast)
        quiet, block = Plan(settings=replace(plan.settings, report=None)), simpler.blocks.variance
        try:
            target = Targeting(simpler) if plan.variance_targeting else None
            own = coordinates_for(simpler, shared_fixed(likelihood, simpler, coordinates), target)
            search = limits.maximise(simpler, own, quiet, None, 0)
            ends = [search.result().theta, *search.contenders()[1:2]]
        except ValueError:  # the fixed values may suit only the larger model
            continue
        yield case, [np.r_[end[: block.start], case.translate(end[block]), end[block.stop :]] for end in ends]


def _held_at(likelihood: GARCHLikelihood, coordinates: Coordinates, case: SpecialCase) -> Coordinates | None:
    """None if the fixed values rule the case out."""
    held = {likelihood.blocks.variance.start + k: value for k, value in case.held.items()}
    if any(coordinates.fixed.get(k, value) != value for k, value in held.items()):
        return None
    held = coordinates.held | {k: value for k, value in held.items() if k not in coordinates.fixed}
    return Coordinates(
        coordinates.parameters, coordinates.constraints, coordinates.derived, coordinates.fixed, held
    )


def maximise(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan, previous: Estimate | None, stage: int
) -> Search:
    """Search from each case's maximum. If no checked maximum is as high as a case, return that case."""
    if stage or not likelihood.filter.special_cases() or not plan.settings.max_iterations:
        return limits.maximise(likelihood, coordinates, plan, previous, stage)
    if previous and previous.stages[0].problem.coordinates.held != coordinates.held:
        previous = None
    cases, first = list(_fitted_cases(likelihood, coordinates, plan)), likelihood.blocks.variance.start
    starts = likelihood.nested_maxima[tuple(coordinates.fixed.items())] = []
    for case, ends in cases:
        offset = _OFFSET * np.isin(np.arange(likelihood.blocks.shape.stop) - first, list(case.held))
        starts += [end + offset for end in ends]
    bounds = {first + k: ends for k, ends in likelihood.filter.search_bounds.items()}
    search = limits.maximise(likelihood, limits.within(coordinates, bounds), plan, previous, stage)
    unguarded, maxima = likelihood.unguarded(), []
    with np.errstate(all="ignore"):
        for case, (end, *_) in cases:
            if (own := _held_at(likelihood, coordinates, case)) is not None:
                narrower = Search(Problem(unguarded, own), plan.settings)
                maxima.append((narrower.problem.at(own.x(end)).value, narrower, own.x(end)))
        highest = max((value for value, *_ in maxima if np.isfinite(value)), default=-np.inf)
        for value, narrower, x in maxima:
            higher = value > search.result().point.value + _TIE
            # Only the best case may stand in for an unchecked point, or the fit would end below another.
            if higher or (search.result().failure and value >= highest - _TIE):
                narrower.iterations, narrower.contested = search.iterations, True
                if narrower.start_from(x) and (higher or not narrower.result().failure):
                    search = narrower
    return search
