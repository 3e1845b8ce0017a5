"""What an estimation returns, before it is dressed as a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchflex._options import check_number
from garchflex._types import Array, Values
from garchflex.estimation.verify import Optimum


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

    def edges(self) -> dict[str, list[str]]:
        """Each restriction on which the estimate lies, with the parameters that it involves."""
        edges = {}
        for stage in self.stages:
            coordinates = stage.problem.coordinates
            for wall in stage.touching:
                involved = coordinates.free[stage.walls.normals[wall] != 0]
                edges[stage.problem.labels[wall]] = [coordinates.names[k] for k in involved]
        return edges


def by_position(argument: str, values: object, names: Sequence[str]) -> dict[int, float]:
    """Values given by parameter name, keyed by the parameter's position."""
    if not isinstance(values, Mapping | pd.Series):
        raise ValueError(f"{argument} must map parameter names to values, such as {{{names[-1]!r}: 0.5}}")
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
