"""The coordinates in which the optimiser works: free parameters only, and free of units."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from garchflex._types import Array
from garchflex.numerics.parameters import Constraint, Parameter


class Derived(NamedTuple):
    """A parameter that equals a + b * its coordinate, where a and b depend on other parameters."""

    position: int
    coefficients: Callable[[Array], tuple[float, float]]
    # [k, :]: the derivatives of a and b in parameter k.
    changes: Callable[[Array], Array]
    # Whether it is a alone, and so has no coordinate.
    tied: bool = False


class Region(NamedTuple):
    """``matrix @ x >= floor``. The rows include the box, `lower` to `upper`."""

    matrix: Array
    floor: Array
    labels: list[str]
    lower: Array
    upper: Array


class Coordinates:
    """The map from the optimiser's x to the model's parameters theta.

    `fixed` gives parameters a value in the user's units. `held` gives coordinates a value.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        constraints: Sequence[Constraint] = (),
        derived: Sequence[Derived] = (),
        fixed: Mapping[int, float] | None = None,
        held: Mapping[int, float] | None = None,
    ) -> None:
        self.parameters, self.constraints = tuple(parameters), tuple(constraints)
        self.names = [parameter.name for parameter in parameters]
        self.fixed, self.held = dict(fixed or {}), dict(held or {})
        self.derived = [entry for entry in derived if entry.position not in self.fixed]
        self.units = np.array([parameter.unit for parameter in parameters])
        tied = {entry.position for entry in self.derived if entry.tied}
        self.free = np.array(
            [k for k in range(len(parameters)) if k not in {*self.fixed, *self.held, *tied}], dtype=int
        )
        powers = [(slot, k, parameters[k].search_power) for slot, k in enumerate(self.free.tolist())]
        self._raised = [entry for entry in powers if entry[2] != 1]
        self._base = np.zeros(len(parameters))
        for index, value in (self.fixed | self.held).items():
            self._base[index] = value
        self._diagonal = np.zeros((len(parameters), self.free.size))
        self._diagonal[self.free, np.arange(self.free.size)] = self.units[self.free]
        self.region = self._region()

    def map(self, x: Array) -> tuple[Array, Array]:
        """The parameters, and [k, j]: the derivative of parameter k in coordinate j."""
        theta, jacobian = self._diagonal.dot(x) + self._base, self._diagonal
        if self._raised or self.derived:
            jacobian = jacobian.copy()
        for slot, index, power in self._raised:
            theta[index] = value = x[slot] ** (1 / power)
            jacobian[index, slot] = value / (power * x[slot])
        for position, coefficients, changes, _ in self.derived:
            (shift, factor), own = coefficients(theta), theta[position]
            weights = changes(theta).dot((1.0, own))
            weights[position] = factor
            theta[position], jacobian[position] = shift + factor * own, weights.dot(jacobian)
        return theta, jacobian

    def theta(self, x: Array) -> Array:
        return self.map(x)[0]

    def jacobian(self, x: Array) -> Array:
        return self.map(x)[1]

    def x(self, theta: Array) -> Array:
        """The coordinates of `theta`, whose fixed elements are ignored."""
        theta = np.array([self.fixed.get(k, value) for k, value in enumerate(theta)])
        plain = theta.copy()
        for position, coefficients, _, _ in self.derived:
            shift, factor = coefficients(theta)
            plain[position] = (theta[position] - shift) / factor if factor else np.nan
        return self.from_standard(plain / self.units)

    def from_standard(self, standard: Array) -> Array:
        """The coordinates of parameters that are given for data of unit size."""
        x: Array = standard[self.free]
        with np.errstate(divide="ignore"):
            for slot, _, power in self._raised:
                x[slot] **= power
        return x

    def _region(self) -> Region:
        rows, floors, labels = [], [], []
        box = np.empty((2, self.free.size))
        for slot, axis in enumerate(np.eye(self.free.size)):
            name, lower, upper, _, _, power = self.parameters[self.free[slot]]
            ends = sorted([(lower**power, "lower"), (upper**power, "upper")])
            box[:, slot] = ends[0][0], ends[1][0]
            for sign, (end, side) in zip((1, -1), ends, strict=True):
                if abs(end) < np.inf:
                    rows.append(sign * axis)
                    floors.append(sign * end)
                    labels.append(f"{name} is on its {side} bound")
        for weights, floor, label in self.constraints:
            row, rest = np.asarray(weights) @ self._diagonal, floor - np.dot(weights, self._base)
            if row.any():
                rows.append(row / np.abs(row).max())
                floors.append(rest / np.abs(row).max())
                labels.append(label)
            elif rest > 1e-9:
                raise ValueError(f"The fixed values lie beyond the model's limit, {label}")
        matrix = np.array(rows).reshape(len(rows), self.free.size)
        return Region(matrix, np.array(floors), labels, box[0], box[1])


def embed(constraints: Sequence[Constraint], first: int, size: int) -> list[Constraint]:
    """Constraints on one block of parameters, as constraints on all `size` of them."""
    return [
        Constraint([0.0] * first + list(weights) + [0.0] * (size - first - len(weights)), floor, label)
        for weights, floor, label in constraints
    ]
