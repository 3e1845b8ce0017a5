"""The coordinates in which a fit searches."""

from collections.abc import Mapping

import numpy as np

from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.initial import positions
from garchflex.models.garch.estimation.targeting import Targeting
from garchflex.numerics.optimiser.coordinates import Coordinates, embed
from garchflex.support.types import Array


def check_fixed(likelihood: GARCHLikelihood, fixed: Mapping[int, float]) -> None:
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
    if None not in shape and (reason := likelihood.dist.violation(np.array(shape))):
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


def shape_coordinates(likelihood: GARCHLikelihood, fixed: Mapping[int, float], earlier: Array) -> Coordinates:
    """The shape alone, with the mean and variance held at an earlier estimate.

    Their limits are left out, since an estimate that sits on one can be a rounding error beyond it.
    """
    shape = likelihood.blocks.shape
    constraints = embed(likelihood.dist.constraints, shape.start, shape.stop)
    held = {**fixed, **dict(enumerate(earlier[: shape.start]))}
    return Coordinates(likelihood.parameters(), constraints, fixed=held)
