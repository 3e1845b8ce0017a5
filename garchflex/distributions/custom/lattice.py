"""Interpolation between the shapes on a fixed lattice, for a shape that differs on every date or path."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from garchflex.inputs.own_functions import Range
from garchflex.support.types import Array, Values

_STENCIL, _SPACING = 6, 0.2


class Axis:
    """Evenly spaced in a logit, since moments change fastest near a bound, as those of a t do near 2."""

    def __init__(self, limits: Range) -> None:
        low, start, high = limits
        margin = 0.02 * (min(start - low, high - start) or (high - low) / 100)
        self._ends = low - margin, high + margin
        self._last = float(self._logit(high))
        self.size = int(2 * self._last / _SPACING) + _STENCIL
        shares = 1 / (1 + np.exp(-np.linspace(-self._last, self._last, self.size)))
        self.nodes = np.clip(self._ends[0] + shares * (self._ends[1] - self._ends[0]), low, high)

    def _logit(self, value: Values) -> Values:
        return np.log((value - self._ends[0]) / (self._ends[1] - value))

    def stencil(self, values: Array) -> tuple[Values, Array]:
        """Each value's first node, and [node, value] Lagrange's weights."""
        place = np.nan_to_num((self._logit(values) / self._last + 1) / 2 * (self.size - 1))
        first = np.clip(place.astype(int) - _STENCIL // 2 + 1, 0, self.size - _STENCIL)
        weights = np.ones((_STENCIL, values.size))
        for node, other in itertools.permutations(range(_STENCIL), 2):
            weights[node] *= (place - first - other) / (node - other)
        return first, weights


class Lattice:
    def __init__(self, ranges: Sequence[Range]) -> None:
        self._axes = [Axis(each) for each in ranges]
        self._sizes = [axis.size for axis in self._axes]

    def _stencils(self, shapes: Array) -> tuple[Values, Array]:
        """[node, column]: the numbers of the nodes around each shape, and their weights."""
        numbers, weights = np.zeros((1, shapes.shape[1]), dtype=int), np.ones((1, shapes.shape[1]))
        for axis, values in zip(self._axes, shapes, strict=True):
            first, own = axis.stencil(values)
            numbers = (numbers[:, None] * axis.size + first + np.arange(_STENCIL)[:, None]).reshape(
                -1, values.size
            )
            weights = (weights[:, None] * own).reshape(-1, values.size)
        return numbers, weights

    def _shape(self, number: int) -> tuple[float, ...]:
        places = np.unravel_index(number, self._sizes)
        return tuple(float(axis.nodes[place]) for axis, place in zip(self._axes, places, strict=True))

    def of_shapes(self, formula: Callable[[tuple[float, ...]], Sequence[float]], shapes: Array) -> Array:
        """[figure, column]: figures that depend on the shape alone."""
        numbers, weights = self._stencils(shapes)
        used, places = np.unique(numbers, return_inverse=True)
        table = np.array([formula(self._shape(number)) for number in used]).T
        return np.asarray((table[:, places.reshape(numbers.shape)] * weights).sum(axis=1))

    def of_points(
        self, formula: Callable[[Array, tuple[float, ...]], Array], points: Array, shapes: Array
    ) -> Array:
        """A figure for each point, at its own shape."""
        numbers, weights = self._stencils(shapes)
        terms = weights.ravel()
        for number, where in groups(numbers.ravel()):
            terms[where] *= formula(points[where % points.size], self._shape(number))
        return np.asarray(terms.reshape(weights.shape).sum(axis=0))


def groups(labels: Values) -> list[tuple[int, Values]]:
    """Each label, with its positions."""
    order = np.argsort(labels, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [(int(labels[part[0]]), part) for part in parts if part.size]
