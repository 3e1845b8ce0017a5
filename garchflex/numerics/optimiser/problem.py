"""A likelihood in the optimiser's coordinates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchflex._types import Array
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.jit import kernel, mix_rows
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Likelihood

# Nonlinear restrictions count once their slack is below _NEAR, and steps aim to leave them _MARGIN.
_NEAR, _MARGIN = 0.15, 1e-8


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array
    slack: Array
    # Whether the model is defined here and meets its nonlinear restrictions.
    valid: bool

    @property
    def defined(self) -> bool:
        return self.value > -np.inf


@kernel
def _snap(x: Array, lower: Array, upper: Array) -> None:
    for k in range(x.size):
        x[k] = lower[k] if x[k] < lower[k] + 1e-13 else upper[k] if x[k] > upper[k] - 1e-13 else x[k]


class Walls(NamedTuple):
    """The restrictions, made linear at a point: a step d is allowed if ``normals @ d >= -room``."""

    normals: Array
    room: Array


class Problem:
    def __init__(self, likelihood: Likelihood, coordinates: Coordinates) -> None:
        self.likelihood, self.coordinates, self.region = likelihood, coordinates, coordinates.region
        self.labels = [*self.region.labels, *likelihood.slack_labels]
        # Targeting a variance puts numerical derivatives into an otherwise exact gradient.
        self.exact = likelihood.exact and not coordinates.held
        self.evaluations = 0
        # A nonlinear restriction keeps its row while it is far away, with no normal and ample room.
        curved = len(likelihood.slack_labels)
        self._normals = np.vstack([self.region.matrix, np.zeros((curved, coordinates.free.size))])
        self._floor = np.concatenate([self.region.floor, -np.ones(curved)])

    def with_likelihood(self, likelihood: Likelihood) -> "Problem":
        return self if likelihood is self.likelihood else Problem(likelihood, self.coordinates)

    def at(self, x: Array) -> Point:
        self.evaluations += 1
        theta, to_parameters = self.coordinates.map(x)
        value, gradient, slack = self.likelihood.evaluate(theta)
        gradient, slacks = gradient.dot(to_parameters), slack.tolist()
        if not math.isfinite(value + sum(gradient.tolist()) + sum(slacks)):
            return Point(x, -math.inf, gradient, slack, False)
        return Point(x, value, gradient, slack, min(slacks, default=0.0) >= 0)

    def inside(self, x: Array) -> Array:
        """Remove rounding errors at the edges of the box from `x`, in place."""
        _snap(x, self.region.lower, self.region.upper)
        return x

    def scores(self, x: Array) -> Array:
        theta, to_parameters = self.coordinates.map(x)
        return mix_rows(to_parameters.T, self.likelihood.scores(theta))

    def linear_walls(self, x: Array) -> Walls:
        return Walls(self._normals, self._normals.dot(x) - self._floor)

    def touching(self, walls: Walls) -> NDArray[np.intp]:
        """Positions of the walls on which their point lies."""
        curved = np.arange(walls.room.size) >= self.region.floor.size
        return np.flatnonzero(walls.room < np.where(curved, 1e-5, 1e-7))

    def walls(self, point: Point) -> Walls:
        walls = self.linear_walls(point.x)
        if min(point.slack.tolist(), default=_NEAR) >= _NEAR:
            return walls
        changes = jacobian(
            lambda x: self.likelihood.slack(self.coordinates.theta(x)), point.x, central_steps(point.x) / 20
        )
        near = (point.slack < _NEAR) & np.isfinite(changes).all(axis=0) & changes.any(axis=0)
        normals, curved = walls.normals.copy(), self.region.floor.size + np.flatnonzero(near)
        normals[curved], walls.room[curved] = changes.T[near], point.slack[near] - _MARGIN
        return Walls(normals, walls.room)
