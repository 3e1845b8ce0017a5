"""The coordinates in which the optimiser works: free parameters only, and free of units."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from garchflex.numerics.compiling.jit import formula
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array

# A point this near a linear limit, on either side, lies on it.
ON_LIMIT = 1e-7


class Derived(NamedTuple):
    """A parameter that equals a + b * its coordinate, where a and b depend on other parameters."""

    position: int
    coefficients: Callable[[Array], tuple[float, float]]
    # [k, :]: the derivatives of a and b in parameter k.
    changes: Callable[[Array], Array]
    # Whether it is a alone, and so has no coordinate.
    tied: bool = False
    # Whether a is linear in the other parameters, and b constant.
    linear: bool = False
    # k and r, where a is 0 and b is exp(r * parameter k).
    exponential: tuple[int, float] | None = None


class PowerMap(NamedTuple):
    """The coordinates that compiled code can map: theta = base + matrix @ x**(1 / powers)."""

    matrix: Array
    base: Array
    powers: Array
    # Then, unless `rate` is 0, parameter `scaled` is multiplied by exp(rate * parameter `exponent`).
    scaled: int = 0
    exponent: int = 0
    rate: float = 0.0


@formula
def raise_coordinate(x: float, power: float) -> tuple[float, float]:
    """x**(1 / power), and its derivative."""
    if power == 1.0:
        return x, 1.0
    value = x ** (1 / power)
    return value, value / (power * x)


class Region(NamedTuple):
    """``matrix @ x >= floor``. The rows include the box, `lower` to `upper`."""

    matrix: Array
    floor: Array
    labels: list[str]
    lower: Array
    upper: Array


@lru_cache(maxsize=64)
def _box(parameters: tuple[tuple[str, float, float, float], ...]) -> Region:
    """From each one's name, bounds and search power, which are the same for every series."""
    rows, floors, labels, box, size = [], [], [], [], len(parameters)
    for slot, (name, lower, upper, power) in enumerate(parameters):
        ends = sorted([(lower**power, "lower"), (upper**power, "upper")])
        box.append((ends[0][0], ends[1][0]))
        for sign, (end, side) in zip((1.0, -1.0), ends, strict=True):
            if abs(end) < np.inf:
                rows.append([0.0] * slot + [sign] + [0.0] * (size - slot - 1))
                floors.append(sign * end)
                labels.append(f"{name} is on its {side} bound")
    lowers, uppers = np.array(box).reshape(size, 2).T.copy()
    return Region(np.array(rows).reshape(len(rows), size), np.array(floors), labels, lowers, uppers)


def _derive(entry: Derived, theta: Array, jacobian: Array) -> None:
    """Replace a derived parameter's coordinate by its value, and likewise its row of derivatives."""
    (shift, factor), own = entry.coefficients(theta), theta[entry.position]
    weights = entry.changes(theta).dot((1.0, own))
    weights[entry.position] = factor
    theta[entry.position], jacobian[entry.position] = shift + factor * own, weights.dot(jacobian)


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
        taken = {*self.fixed, *self.held, *tied}
        self.free = np.array([k for k in range(len(parameters)) if k not in taken], dtype=int)
        powers = [float(parameters[k].search_power) for k in self.free.tolist()]
        self._raised = [(slot, power) for slot, power in enumerate(powers) if power != 1]
        base, matrix = np.zeros(len(parameters)), np.zeros((len(parameters), self.free.size))
        for index, value in (self.fixed | self.held).items():
            base[index] = value
        for slot, index in enumerate(self.free.tolist()):
            matrix[index, slot] = parameters[index].unit
        self.region = self._region(matrix, base)
        for entry in self.derived:
            if entry.linear:
                _derive(entry, base, matrix)
        self.power_map = PowerMap(matrix, base, np.array(powers))
        self._nonlinear = [entry for entry in self.derived if not entry.linear]
        # Whether `power_map` is the whole of the map.
        self.is_compiled = not self._nonlinear
        if len(self._nonlinear) == 1 and (only := self._nonlinear[0]).exponential:
            self.power_map = PowerMap(*self.power_map[:3], only.position, *only.exponential)
            self.is_compiled = True

    def map(self, x: Array) -> tuple[Array, Array]:
        """The parameters, and [k, j]: the derivative of parameter k in coordinate j."""
        matrix, base = self.power_map[:2]
        jacobian = matrix.copy()
        x = x.copy() if self._raised else x
        for slot, power in self._raised:
            x[slot], slope = raise_coordinate(x[slot], power)
            jacobian[:, slot] *= slope
        theta = matrix.dot(x) + base
        for entry in self._nonlinear:
            _derive(entry, theta, jacobian)
        return theta, jacobian

    def theta(self, x: Array) -> Array:
        return self.map(x)[0]

    def jacobian(self, x: Array) -> Array:
        return self.map(x)[1]

    def x(self, theta: Array) -> Array:
        """The coordinates of `theta`, whose fixed elements are ignored."""
        theta = np.array([self.fixed.get(k, value) for k, value in enumerate(theta)])
        plain = theta.copy()
        for position, coefficients, *_ in self.derived:
            shift, factor = coefficients(theta)
            plain[position] = (theta[position] - shift) / factor if factor else np.nan
        return self.from_standard(plain / self.units)

    def from_standard(self, standard: Array) -> Array:
        """The coordinates of parameters that are given for data of unit size, or of each row of them."""
        x: Array = standard[..., self.free]
        for slot, power in self._raised:
            with np.errstate(divide="ignore", invalid="ignore"):
                x[..., slot] **= power
        return x

    def _region(self, matrix: Array, base: Array) -> Region:
        free = [self.parameters[k] for k in self.free.tolist()]
        box = _box(tuple((p.name, p.lower, p.upper, p.search_power) for p in free))
        rows, floors, labels = [], [], []
        for weights, floor, label in self.constraints:
            vector = np.asarray(weights)
            row, rest = vector.dot(matrix).tolist(), floor - float(vector.dot(base))
            if largest := max(map(abs, row), default=0.0):
                rows.append([weight / largest for weight in row])
                floors.append(rest / largest)
                labels.append(label)
            elif rest > ON_LIMIT:  # an estimate on this limit must be accepted back as fixed values
                raise ValueError(f"The fixed values lie beyond the model's limit, {label}")
        return Region(
            np.concatenate([box.matrix, rows]) if rows else box.matrix.copy(),
            np.concatenate([box.floor, floors]),
            box.labels + labels,
            box.lower.copy(),
            box.upper.copy(),
        )


def embed(constraints: Sequence[Constraint], first: int, size: int) -> list[Constraint]:
    """Constraints on one block of parameters, as constraints on all `size` of them."""
    return [
        Constraint([0.0] * first + list(weights) + [0.0] * (size - first - len(weights)), floor, label)
        for weights, floor, label in constraints
    ]
