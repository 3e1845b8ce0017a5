"""Constraints that are costly to evaluate, and so are imposed only if a search without them breaks them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from garchflex.core.estimate import Estimate
from garchflex.core.plan import Plan
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.restarts import maximise as search_widely
from garchflex.models.garch.estimation.restarts import nested_starts, starts_for
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array

# At a low power the likelihood has a sharp kink where a residual is zero. If no maximum can be checked for
# that reason, the power is kept above each of these in turn.
_POWER_FLOORS = (0.5, 1.0)


def _inside(likelihood: GARCHLikelihood, theta: Array) -> Array:
    """With the weights of past shocks and states shrunk until the model is stationary."""
    weights = [likelihood.blocks.variance.start + k for k in likelihood.filter.coefficients]
    theta = theta.copy()
    theta[weights] *= min(0.999 / max(likelihood.persistence(theta), 0.5), 1.0)
    return theta


def _again(likelihood: GARCHLikelihood, coordinates: Coordinates, earlier: Search) -> Search:
    """A search within narrower limits; the earlier one, if the fixed values cannot satisfy them."""
    search = Search(Problem(likelihood, coordinates), earlier.settings)
    search.iterations, search.contested = earlier.iterations, True
    for theta in [*nested_starts(likelihood, coordinates), earlier.result().theta]:
        search.start_from(coordinates.x(_inside(likelihood, theta)))
    search.first_of(starts_for(likelihood, search.problem))
    return earlier if search.best is None else search


def _stationary(likelihood: GARCHLikelihood, search: Search) -> Search:
    if not likelihood.filter.keeps_stationary or likelihood.persistence(search.result().theta) <= 1:
        return search
    return _again(likelihood.kept_stationary(), search.problem.coordinates, search)


def within(coordinates: Coordinates, bounds: Mapping[int, tuple[float, float]]) -> Coordinates:
    table = list(coordinates.parameters)
    for position, (lower, upper) in bounds.items():
        table[position] = table[position]._replace(lower=lower, upper=upper)
    return Coordinates(
        table, coordinates.constraints, coordinates.derived, coordinates.fixed, coordinates.held
    )


def _with_floor(coordinates: Coordinates, position: int, floor: float) -> Coordinates:
    return within(coordinates, {position: (floor, coordinates.parameters[position].upper)})


def maximise(
    likelihood: GARCHLikelihood, coordinates: Coordinates, plan: Plan, previous: Estimate | None, stage: int
) -> Search:
    search = search_widely(likelihood, coordinates, plan, previous, stage)
    mean = likelihood.mean
    if mean.d_position is not None and mean.hides_higher_order(
        search.result().theta[likelihood.blocks.mean], coordinates.free
    ):
        coordinates = _with_floor(coordinates, mean.d_position, 0.0)
        search = search_widely(likelihood, coordinates, replace(plan, start=None), None, stage)
        search.contested = True
    limited = likelihood.filter.keeps_stationary or likelihood.filter.search_bounds
    if stage or not limited or not plan.settings.max_iterations:
        return search
    with np.errstate(all="ignore"):
        search, power = _stationary(likelihood, search), likelihood.power_position
        if power is None or power not in coordinates.free:
            return search
        for floor in _POWER_FLOORS:
            if search.result().failure and search.result().theta[power] < floor:
                narrower = _with_floor(coordinates, power, floor)
                search = _stationary(likelihood, _again(likelihood, narrower, search))
    return search
