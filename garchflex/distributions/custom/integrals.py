"""The integrals of a density at one shape, of which nothing is known but its logarithm up to a constant.

Each side of the mode is integrated in t, at the distance scale * exp(t - exp(-t)). That crowds the nodes
towards the mode, where there may be a kink, and reaches far into a heavy tail, which a power then continues.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicHermiteSpline

from garchflex.support.types import Array

LogDensity = Callable[[Array], Array]

# Panels in a unit of t: for whole integrals, and for those that end anywhere.
COARSE, FINE = 4, 24
_FIRST, _LAST = -3.5, 14.0
_SCAN = np.geomspace(1e-7, 1e7, 99)
_AROUND = np.concatenate([-_SCAN[::-1], [0.0], _SCAN])
_ZOOM = np.linspace(0.0, 1.0, 129)
# A density this far below its peak, in logs, has merely underflowed where it vanishes.
_NEGLIGIBLE = 100.0
# A tail index above the first is not a power tail's. A mass below the second is too small to take its log.
_LIGHT, _LEAST_MASS = 1000.0, 1e-290


class Side(NamedTuple):
    sign: float
    scale: float
    # The distance from the mode to the end of the support.
    reach: float


class Outline(NamedTuple):
    """Where a density lies."""

    mode: float
    peak: float
    sides: tuple[Side, ...]


def _end(log_density: LogDensity, inside: float, outside: float) -> float:
    for _ in range(7):
        grid = inside + (outside - inside) * _ZOOM
        first = max(int((log_density(grid) == -np.inf).argmax()), 1)
        inside, outside = grid[first - 1], grid[first]
    return inside


def outline(log_density: LogDensity) -> Outline:
    grid = _AROUND
    first_values = values = log_density(grid)
    if not np.isfinite(values).any():
        raise ValueError("its log-density is not finite anywhere")
    if (best := int(values.argmax())) in (0, grid.size - 1):
        raise ValueError(
            "its density does not fall in both tails; check that the function returns the log-density, and "
            "not its negative"
        )
    # A mode at 0 is the usual case, and needs no closer look.
    for _ in range(4 if grid[best] else 0):
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
        best = int((values := log_density(grid := low + (high - low) * _ZOOM)).argmax())
    mode, peak, sides = float(grid[best]), float(values[best]), []
    around = log_density(mode + _AROUND) if mode else first_values
    drops = peak - around[: _SCAN.size][::-1], peak - around[-_SCAN.size :]
    for sign, drop in zip((-1.0, 1.0), drops, strict=True):
        last, reach = int((drop == np.inf).argmax()) - 1, math.inf
        if drop[-1] == np.inf and (last < 0 or drop[last] < _NEGLIGIBLE):
            inside = mode + sign * _SCAN[last] * (last >= 0)
            reach = abs(_end(log_density, inside, mode + sign * _SCAN[last + 1]) - mode)
        sides.append(Side(sign, min(float(_SCAN[(drop > 1).argmax()]), reach), reach))
    return Outline(mode, peak, tuple(sides))


@cache
def _rule(panels: int) -> tuple[Array, Array]:
    """[panel, 7]: six Gauss-Legendre nodes and then the panel's far edge, in scales; and their weights."""
    nodes, weights = special.roots_legendre(6)
    t = np.arange(_FIRST, _LAST, 1 / panels)[:, None] + np.append(nodes + 1, 2) / (2 * panels)
    distances = np.exp(t - np.exp(-t))
    return distances, distances * (1 + np.exp(-t)) * np.append(weights, 0) / (2 * panels)


def _nodes(side: Side, panels: int) -> tuple[Array, Array]:
    distances, weights = (side.scale * each for each in _rule(panels))
    if 0 < side.reach < math.inf:
        return -side.reach * np.expm1(-distances / side.reach), weights * np.exp(-distances / side.reach)
    return distances, weights


class Half:
    """One side of the mode. Its integrals are of distance**order times the density over its peak."""

    def __init__(self, side: Side, distances: Array, weights: Array, logs: Array) -> None:
        self.reach, self._distances, self._densities = side.reach, distances, np.exp(logs)
        self._masses, panels = weights * self._densities, int(len(logs) / (_LAST - _FIRST))
        # The tail's moments exist below this order, and those of exp(rate * distance) below that rate.
        self.index = self.rate = math.inf
        if side.reach == math.inf and (seen := np.flatnonzero(np.isfinite(logs[:, -1]))).size > panels:
            last, before = (seen[-1], -1), (seen[-1 - panels // 4], -1)
            fall = logs[before] - logs[last]
            self.rate = float(fall / (distances[last] - distances[before]))
            index = float(fall / np.log(distances[last] / distances[before])) - 1
            if seen[-1] == len(logs) - 1 and index < _LIGHT:
                self.index, self.rate = round(index, 4), 0.0

    def _remainder(self, order: int) -> float:
        if order >= self.index:
            return math.inf
        return float(self._densities[-1, -1] * self._distances[-1, -1] ** (order + 1) / (self.index - order))

    def _panels(self, order: int) -> Array:
        return np.asarray((self._masses * self._distances**order).sum(axis=1))

    def total(self, order: int) -> float:
        return float(self._panels(order).sum()) + self._remainder(order)

    def _knots(self, order: int) -> tuple[Array, Array, Array]:
        """At the panels' edges: the distance, the log of the integral beyond it, and that log's slope."""
        edges = self._distances[:, -1]
        beyond = np.append(np.cumsum(self._panels(order)[::-1])[-2::-1], 0.0) + self._remainder(order)
        slopes = -self._densities[:, -1] * edges**order / beyond
        kept = (beyond > _LEAST_MASS) & (np.diff(edges, prepend=0.0) > 1e-9 * edges)
        return edges[kept], np.log(beyond[kept]), slopes[kept]

    def beyond(self, order: int, distance: Array) -> Array:
        if order >= self.index or not self.reach:
            return np.full(distance.size, math.inf if self.reach else 0.0)
        edges, *rest = self._knots(order)
        inside = np.exp(CubicHermiteSpline(edges, *rest)(np.minimum(distance, edges[-1])))
        return np.asarray(inside * np.maximum(distance / edges[-1], 1.0) ** (order - self.index))

    def within(self, order: int, distance: Array) -> Array:
        if order < self.index:
            return self.total(order) - self.beyond(order, distance)
        edges = self._distances[:, -1]
        spline = CubicHermiteSpline(
            edges, np.cumsum(self._panels(order)), self._densities[:, -1] * edges**order
        )
        return np.asarray(spline(np.minimum(distance, edges[-1])))

    @cached_property
    def _inverse(self) -> CubicHermiteSpline:
        edges, logs, slopes = self._knots(0)
        kept = np.diff(logs, prepend=np.inf) < -1e-9
        return CubicHermiteSpline(-logs[kept], edges[kept], -1 / np.minimum(slopes[kept], -1e-30))

    def distance_with(self, mass: Array) -> Array:
        """The distance from the mode beyond which this mass lies."""
        depth, deepest = -np.log(mass), self._inverse.x[-1]
        found = self._inverse(np.minimum(depth, deepest)) * np.exp(
            np.maximum(depth - deepest, 0) / self.index
        )
        return np.where(mass > 0, np.clip(found, 0.0, self.reach), self.reach)


class Integrals:
    """The moments and quantiles of the standardised variable, z = (x - mean) / sd."""

    def __init__(self, log_density: LogDensity, where: Outline, panels: int) -> None:
        rules = [_nodes(side, panels) for side in where.sides]
        # In one call, since each of scipy's has a large overhead.
        points = where.mode + np.array([-rules[0][0], rules[1][0]])
        logs = log_density(points.ravel()).reshape(points.shape) - where.peak
        self.left, self.right = (Half(where.sides[k], *rules[k], logs[k]) for k in range(2))
        self.index = min(self.left.index, self.right.index)
        self._mass, first, second = (self.right.total(k) + (-1) ** k * self.left.total(k) for k in range(3))
        shift = first / self._mass
        self.mean, self.sd = where.mode + shift, math.sqrt(second / self._mass - shift * shift)
        self._mode = -shift / self.sd
        # Added to the log-density at x, this gives that of z.
        self.constant = math.log(self.sd / self._mass) - where.peak

    def tail_moment(self, order: int, z: Array, sign: float) -> Array:
        """E[Z**order] over the left (-1) or the right (1) of each finite z."""
        near, far = (self.right, self.left) if sign > 0 else (self.left, self.right)
        if order >= near.index:
            return np.full(z.size, sign**order * math.inf)
        distance, moment = sign * (z - self._mode) * self.sd, np.zeros(z.size)
        is_near = distance >= 0
        for k in range(order + 1):
            part = np.empty(z.size)
            if is_near.any():
                part[is_near] = near.beyond(k, distance[is_near])
            if not is_near.all():
                part[~is_near] = near.total(k) + (-1) ** k * far.within(k, -distance[~is_near])
            moment += math.comb(order, k) * self._mode ** (order - k) * (sign / self.sd) ** k * part
        return np.asarray(moment / self._mass)

    def quantile(self, q: Array, sign: float) -> Array:
        """The point with the probability q to its left (-1) or its right (1)."""
        near, far = (self.right, self.left) if sign > 0 else (self.left, self.right)
        distance, is_near = np.zeros(q.size), q * self._mass <= near.total(0)
        if near.reach and is_near.any():
            distance[is_near] = near.distance_with(q[is_near] * self._mass)
        if far.reach and not is_near.all():
            distance[~is_near] = -far.distance_with((1 - q[~is_near]) * self._mass)
        return np.where(np.isnan(q), np.nan, self._mode + sign * distance / self.sd)
