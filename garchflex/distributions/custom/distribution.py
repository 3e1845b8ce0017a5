"""A standardised distribution, worked out from a log-density alone."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from garchflex.distributions.base import Density, Distribution, smoothing_radius
from garchflex.distributions.custom.integrals import COARSE, FINE, Integrals, Outline, outline
from garchflex.distributions.custom.lattice import Lattice, groups
from garchflex.inputs.own_functions import Range, estimated, name_of
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Values

Shape = tuple[float, ...]
Formula = Callable[[Integrals, Array], Array]
# With more shapes than this at once, figures are interpolated between those of a lattice.
_MOST_EXACT = 500
_STEP, _SHAPE_STEP = 1e-5, 2e-6
# The functions that this process has been given, by their values. A batch reads its store with them.
FUNCTIONS_IN_USE: dict[tuple[float, ...], Callable[..., Any]] = {}


class CustomDistribution(Distribution):
    """`source` is a distribution of scipy's, or a log-density."""

    has_exact_derivatives = False
    nests = ()

    def __init__(self, source: Any, ranges: Mapping[str, Range]) -> None:
        self.source, self.ranges, self._free = source, ranges, estimated(ranges)
        self.name = getattr(source, "name", None) or name_of(source)
        self.parameters = tuple(
            # A range over orders of magnitude, such as that of degrees of freedom, is searched in
            # reciprocals.
            Parameter(name, low, high, search_power=-1 if 1 <= low < high / 10 else 1)
            for name, (low, _, high) in self._free.items()
        )
        self._lattice = Lattice(list(self._free.values()))
        self._outline = lru_cache(1024)(self._find_outline)
        self._scaling = lru_cache(1 << 16)(self._find_scaling)
        self._fine = lru_cache(1024)(partial(self._integrals, panels=FINE))
        self.may_have_kink = any(
            self._has_kink(tuple(each[k] for each in self._free.values())) for k in range(3)
        )
        FUNCTIONS_IN_USE[tuple(self.probe())] = source

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source, self.ranges)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def _given(self, x: Array, shape: Values) -> Array:
        """The user's log-density, with -inf for whatever is not a number."""
        values = {name: each.start for name, each in self.ranges.items()}
        values.update(zip(self._free, shape, strict=True))
        function = getattr(self.source, "logpdf", self.source)
        with np.errstate(all="ignore"):
            try:
                logs = np.asarray(function(x, **values), dtype=float)
            except (TypeError, ValueError, OverflowError):
                if x.size == 1:
                    raise
                logs = self._one_by_one(function, x, values)
        return np.where(logs < np.inf, logs, -np.inf)

    @staticmethod
    def _one_by_one(function: Callable[..., float], x: Array, values: Mapping[str, Values]) -> Array:
        """For a function that takes no arrays, or that overflows far out."""

        def at(point: float, *own: float) -> float:
            try:
                return float(function(point, **dict(zip(values, own, strict=True))))
            except (OverflowError, ValueError):  # as from math.log outside the support
                return -math.inf

        return np.asarray(np.vectorize(at, otypes=[float])(x, *values.values()))

    def _find_outline(self, shape: Shape) -> Outline:
        return outline(partial(self._given, shape=shape))

    @np.errstate(all="ignore")
    def _integrals(self, shape: Shape, panels: int, near: Shape | None = None) -> Integrals:
        return Integrals(partial(self._given, shape=shape), self._outline(near or shape), panels)

    def _find_scaling(self, shape: Shape, near: Shape | None = None) -> tuple[float, float, float]:
        """The mean, the logarithm of the standard deviation, and the constant."""
        try:
            found = self._integrals(shape, COARSE, near)
        except (ValueError, ZeroDivisionError):
            return math.nan, math.nan, math.nan
        return found.mean, math.log(found.sd), found.constant

    def _scalings(self, shape: Array, near: Shape | None = None) -> Values:
        if shape.ndim == 1:
            return self._scaling(tuple(shape.tolist()), near)
        return self._lattice.of_shapes(self._scaling, shape) if len(shape) else self._scaling(())

    def _log(self, z: Array, shape: Array, scaling: Values) -> Array:
        return np.asarray(self._given(scaling[0] + np.exp(scaling[1]) * z, shape) + scaling[2])

    @np.errstate(all="ignore")
    def _each(self, formula: Formula, points: Array, shape: Array, in_logs: bool = False) -> Array:
        if shape.ndim == 1 or not shape.size:
            return formula(self._fine(tuple(shape.ravel().tolist())), points)
        points = np.broadcast_to(points, shape.shape[1]) if points.size == 1 else points
        shape = np.broadcast_to(shape, (len(shape), points.size))
        # Equal shapes come in runs, one for each refit of a backtest.
        starts = np.append(True, (shape[:, 1:] != shape[:, :-1]).any(axis=0))
        distinct, labels = np.unique(shape[:, starts], axis=1, return_inverse=True)
        labels, found = labels.ravel()[np.cumsum(starts) - 1], np.full(points.size, np.nan)
        if distinct.shape[1] > _MOST_EXACT:
            forth, back = (np.log, np.exp) if in_logs else (np.asarray, np.asarray)
            between = self._lattice.of_points(
                lambda x, own: forth(formula(self._fine(own), x)), points, shape
            )
            found = np.where(np.isfinite(between), back(between), np.nan)
        # What is not finite at a node, as near the end of a support, is found exactly.
        left = np.flatnonzero(np.isnan(found) & ~np.isnan(points) & ~np.isnan(shape).any(axis=0))
        for label, where in groups(labels[left]):
            found[left[where]] = formula(self._fine(tuple(distinct[:, label].tolist())), points[left[where]])
        return found

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        start = [each.start for each in self._free.values()]
        if np.isfinite(self.logpdf(z, np.array(start))).all():
            return [start]
        # The support must hold the sample.
        choices = (
            [each.start, *((each.start + end) / 2 for end in each[::2])] for each in self._free.values()
        )
        return list(itertools.product(*choices))

    def violation(self, shape: Array) -> str | None:
        own = tuple(shape.tolist())
        at = ", ".join(f"{name} = {value:g}" for name, value in zip(self._free, own, strict=True))
        opening = f"The distribution {self.name!r} cannot be standardised{f' at {at}' if at else ''}"
        try:
            with np.errstate(all="ignore"):
                fine, coarse = self._fine(own), self._integrals(own, COARSE)
        except (ValueError, ZeroDivisionError) as error:
            return f"{opening}: {error}."
        if fine.index <= 2:
            return (
                f"{opening}: its variance does not exist, as moments do only below the order "
                f"{fine.index:.3g}."
            )
        if not abs(fine.constant - coarse.constant) < 1e-3:
            return (
                f"{opening}: its density is too irregular to integrate, as with a pole or a narrow second "
                "mode."
            )
        return None

    def logpdf(self, z: Array, shape: Array) -> Array:
        logs = self._log(z, shape, self._scalings(shape))
        return np.where(np.isnan(z), np.nan, logs)

    def _mode(self, shape: Shape | None, scaling: Values) -> Values:
        """The standardised place of a kink."""
        if shape is None or not self.may_have_kink or np.isnan(scaling[0]):
            return 0.0
        return (self._outline(shape).mode - scaling[0]) / math.exp(scaling[1])

    def _has_kink(self, shape: Shape) -> bool:
        """Near a smooth mode the log-density falls by the square of the distance."""
        try:
            mode, peak, sides = self._outline(shape)
        except ValueError:
            return False
        reach = 1e-3 * max(side.scale for side in sides)
        near, far = (
            np.sum(peak - self._given(mode + np.array([-size, size]), shape)) for size in (reach, 2 * reach)
        )
        return bool(far < 3 * near < math.inf)

    def roundings(self, shape: Array, observations: int) -> Sequence[float]:
        has_kink = self.may_have_kink and shape.ndim == 1 and self._has_kink(tuple(shape.tolist()))
        return [smoothing_radius(observations) / 8**k for k in range(4)] if has_kink else []

    @np.errstate(all="ignore")
    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        scaling, near = self._scalings(shape), tuple(shape.tolist()) if shape.ndim == 1 else None
        # Within `rounding` of a kink, the slope is the mean over that width.
        steps = np.where(np.abs(x - self._mode(near, scaling)) < rounding, np.maximum(rounding, _STEP), _STEP)
        log, right, left = self._log(x + np.array([[0.0], [1.0], [-1.0]]) * steps, shape, scaling)
        by_point, by_shape = (right - left) / (2 * steps), []
        for k, limits in enumerate(self._free.values()):
            # One-sided, inwards from the upper bound, since each further shape costs its own integrals.
            moved, step = shape.copy(), _SHAPE_STEP * np.maximum(np.abs(shape[k]), 0.1)
            moved[k] += np.where(shape[k] + step > limits.high, -step, step)
            # Each point keeps its distance from the mode, so that none crosses a kink.
            rescaled = self._scalings(moved, near)
            shift = self._mode(near, rescaled) - self._mode(near, scaling)
            change = self._log(x + shift, moved, rescaled) - log - shift * by_point
            by_shape.append(change / (moved[k] - shape[k]))
        return Density(log, by_point, by_shape)

    def _tail_moment(self, order: int, z: Array, shape: Array, sign: float) -> Array:
        inner = np.where(np.isfinite(z), z, 0.0)
        value = self._each(lambda own, x: own.tail_moment(order, x, sign), inner, shape, in_logs=not order)
        return self.with_infinite_ends(order, -sign * z, shape, value)

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        return self._tail_moment(order, z, shape, -1.0)

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        return self._tail_moment(order, z, shape, 1.0)

    def ppf(self, q: Array, shape: Array) -> Array:
        return self._each(lambda own, x: own.quantile(x, -1.0), q, shape)

    def isf(self, q: Array, shape: Array) -> Array:
        return self._each(lambda own, x: own.quantile(x, 1.0), q, shape)

    def mirror(self, shape: Array) -> Array:
        """Unknown, so `left_tail_index` is that of the heavier tail."""
        return shape

    def left_tail_index(self, shape: Array) -> Values:
        indices = self._each(lambda own, x: np.full(x.size, 1 / own.index), np.zeros(1), shape)
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(indices if shape.ndim > 1 else indices[0], 0.0)

    def left_decay_rate(self, shape: Array) -> float:
        return self.decay_rate(shape, right=False)

    def decay_rate(self, shape: Array, right: bool) -> float:
        own = self._fine(tuple(shape.tolist()))
        return (own.right if right else own.left).rate * own.sd

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        own = self._fine(key := tuple(shape.tolist()))
        return [(self._outline(key).mode - own.mean) / own.sd]

    def probe(self) -> list[float]:
        """The density at a few points and shapes, which identifies the function in a saved file."""
        ranges = np.array(list(self._free.values())).reshape(-1, 3)
        shapes = ranges[:, 1], (9 * ranges[:, 1] + ranges[:, 0] + ranges[:, 2]) / 11
        logs = [self.logpdf(np.array([-5.0, -1.3, -0.2, 0.7, 4.0]), shape) for shape in shapes]
        return [float(each) for each in np.exp(logs).ravel()]
