"""What an estimation returns, before it is dressed as a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from arch.utility.exceptions import StartingValueWarning

from garchflex.alerts.issuing import warn
from garchflex.alerts.record import Alert
from garchflex.inputs.options import check_number
from garchflex.numerics.optimiser.covariance import covariance
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.numerics.optimiser.step import Constraints
from garchflex.support.types import Array, Values


@dataclass
class Estimate:
    theta: Array
    value: float
    # Why this is not a checked maximum; None if it is one.
    failure: str | None
    # From a cov_type to the covariance matrix.
    covariance: Callable[[str], Array]
    # Each stage's end. A later fit of similar data can start from these.
    stages: Sequence[Optimum] = ()
    iterations: int = 0
    # Whether the likelihood has a rival maximum, so that a fit of similar data must search widely too.
    contested: bool = False

    @property
    def restricted(self) -> list[int]:
        """The parameters that the search held at a special case of the model."""
        if not self.stages:
            return []
        coordinates = self.stages[0].problem.coordinates
        return sorted(coordinates.held.keys() - {entry.position for entry in coordinates.derived})

    def edges(self) -> dict[str, list[str]]:
        return {
            label: names
            for stage in self.stages
            for label, names in edges_of(stage.problem, stage.constraints).items()
        }


def edges_of(problem: Problem, constraints: Constraints) -> dict[str, list[str]]:
    """Each restriction on which a point lies, with the parameters that it involves."""
    names, free = problem.coordinates.names, problem.coordinates.free
    return {
        problem.labels[constraint]: [names[k] for k in free[constraints.normals[constraint] != 0]]
        for constraint in problem.touching(constraints)
    }


def single_stage(search: Search) -> Estimate:
    best = search.result()
    return Estimate(
        best.theta,
        best.point.value,
        best.failure,
        partial(covariance, best),
        [best],
        search.iterations,
        search.contested,
    )


def searched_from(problem: Problem, x: Array, metric: Array | None = None) -> Estimate | None:
    """One search alone, for a family that chooses among its maxima by more than their height."""
    search = Search(problem, Settings(tolerance=1e-9))
    search.start_from(x, metric)
    return single_stage(search) if search.best else None


def relabelled(problem: Problem, found: Estimate, reordered: Array) -> Estimate:
    """The same maximum with its components in another order, unless it cannot be confirmed there."""
    again = searched_from(problem, problem.coordinates.x(reordered))
    return again if again and (found.failure or not again.failure) else found


def resume(search: Search, previous: Estimate | None, stage: int = 0) -> bool:
    """Search from an estimate on similar data. True if that settles the matter, with no wider search."""
    if previous is None:
        return False
    search.start_from(
        search.problem.coordinates.x(previous.stages[stage].theta), previous.stages[stage].metric
    )
    return search.best is not None and not search.best.failure and not previous.contested


def start_from_user(search: Search, theta: Array) -> None:
    x = search.problem.coordinates.x(theta)
    constraints = search.problem.linear_constraints(x)
    # An earlier estimate may sit on a constraint, or a rounding error beyond it.
    if not ((constraints.slack > -1e-3).all() and search.start_from(x)):
        broken = [
            label
            for label, slack in zip(search.problem.labels, constraints.slack, strict=False)
            if slack <= -1e-3
        ]
        reason = f"they lie beyond the limit where {broken[0]}" if broken else "the model is not valid there"
        warn(
            Alert("ignored-argument", f"The starting values were set aside, since {reason}."),
            StartingValueWarning,
        )


def by_position(argument: str, values: object, names: Sequence[str]) -> dict[int, float]:
    """Values given by parameter name, keyed by the parameter's position."""
    if not isinstance(values, Mapping | pd.Series):
        raise ValueError(
            f"{argument} must map parameter names to values, such as {{{['name', *names][-1]!r}: 0.5}}"
        )
    unknown = [name for name in dict(values) if name not in names]
    if unknown:
        raise ValueError(f"{argument} names {unknown[0]!r}, but the parameters are {', '.join(names)}")
    return {
        names.index(name): check_number(f"{argument}[{name!r}]", value)
        for name, value in dict(values).items()
    }


def parameter_vector(
    argument: str, values: Values, names: Sequence[str], fixed: Mapping[int, float] = {}
) -> Array:
    """All parameters in order. A dict, or a Series with labels, is read by name."""
    if isinstance(values, Mapping) or (
        isinstance(values, pd.Series) and values.index.inferred_type != "integer"
    ):
        if isinstance(values, pd.Series) and list(values.index) == list(names):
            return parameter_vector(argument, values.to_numpy(), names)
        given = {**fixed, **by_position(argument, values, names)}
        missing = [name for k, name in enumerate(names) if k not in given]
        if missing:
            raise ValueError(f"{argument} lacks {', '.join(missing)}")
        return np.array([given[k] for k in range(len(names))])
    vector = np.array(values, dtype=float).ravel()
    if vector.size != len(names):
        raise ValueError(f"{argument} must hold {len(names)} values ({', '.join(names)}); got {vector.size}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{argument} must be finite; {names[int(np.argmin(np.isfinite(vector)))]} is not")
    return vector
