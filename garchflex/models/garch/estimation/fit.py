"""Estimating a GARCH-type model, in one step or two."""

from dataclasses import replace

import numpy as np

from garchflex.core.estimate import Estimate
from garchflex.core.fit_checks import below_normal
from garchflex.core.plan import Plan
from garchflex.distributions.normal import NormalDistribution
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.coordinates import check_fixed, coordinates_for, shape_coordinates
from garchflex.models.garch.estimation.initial import positions
from garchflex.models.garch.estimation.special_cases import maximise
from garchflex.models.garch.estimation.targeting import Targeting
from garchflex.numerics.optimiser.covariance import Influence, covariance, influence
from garchflex.support.types import Array


def estimate(likelihood: GARCHLikelihood, plan: Plan, previous: Estimate | None = None) -> Estimate:
    """Maximise the likelihood. `previous` is an estimate under the same plan on similar data."""
    check_fixed(likelihood, plan.fixed)
    shape = likelihood.blocks.shape
    first_likelihood, first_plan = likelihood, plan
    if two_step := plan.method == "two-step" and shape.stop > shape.start:
        first_likelihood = likelihood.with_distribution(NormalDistribution())
        fixed = {k: value for k, value in plan.fixed.items() if k < shape.start}
        first_plan = replace(
            plan, fixed=fixed, start=None if plan.start is None else plan.start[: shape.start]
        )
    target = Targeting(first_likelihood) if plan.variance_targeting else None
    coordinates = coordinates_for(first_likelihood, first_plan.fixed, target)
    searches = [maximise(first_likelihood, coordinates, first_plan, previous, 0)]
    if two_step:
        coordinates = shape_coordinates(likelihood, plan.fixed, searches[0].result().theta)
        searches.append(maximise(likelihood, coordinates, plan, previous, 1))
    stages = [search.result() for search in searches]

    failure = next((stage.failure for stage in stages if stage.failure), None)
    # A variance that is given, as RiskMetrics' is, may fit one crash badly, but has no search to fail.
    if set(positions(likelihood.blocks.variance)) - plan.fixed.keys():
        failure = failure or below_normal(stages[-1].point.value, likelihood.mean.y)

    def covariance_of(cov_type: str) -> Array:
        earlier = target.influence(stages[0].theta) if target else None
        if two_step:
            directions, terms = influence(stages[0], earlier)
            earlier = Influence(np.pad(directions, ((0, shape.stop - shape.start), (0, 0))), terms)
        return covariance(stages[-1], cov_type, earlier)

    return Estimate(
        stages[-1].theta,
        stages[-1].point.value,
        failure,
        covariance_of,
        stages,
        sum(search.iterations for search in searches),
        any(search.contested for search in searches),
    )
