"""A likelihood in the optimiser's coordinates."""

from typing import NamedTuple

import numpy as np

from garchflex._types import Array
from garchflex.estimation.coordinates import Coordinates
from garchflex.estimation.likelihood import Likelihood
from garchflex.numerics.differences import central_steps, jacobian

# Nonlinear restrictions count once their slack is below _NEAR, and steps aim to leave them _MARGIN.
_NEAR, _MARGIN = 0.15, 1e-8


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array
    slack: Array

    @property
    def defined(self) -> bool:
        return self.value > -np.inf

    @property
    def valid(self) -> bool:
        return self.defined and not (self.slack.size and self.slack.min() < 0)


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

    def with_likelihood(self, likelihood: Likelihood) -> "Problem":
        return self if likelihood is self.likelihood else Problem(likelihood, self.coordinates)

    def at(self, x: Array) -> Point:
        self.evaluations += 1
        value, gradient, slack = self.likelihood.evaluate(self.coordinates.theta(x))
        gradient = gradient @ self.coordinates.jacobian(x)
        defined = abs(value + gradient @ gradient + slack.sum()) < np.inf
        return Point(x, value if defined else -np.inf, gradient, slack)

    def inside(self, x: Array) -> Array:
        """`x` with rounding errors at the edges of the box removed."""
        lower, upper = self.region.lower, self.region.upper
        return np.where(x < lower + 1e-13, lower, np.where(x > upper - 1e-13, upper, x))

    def scores(self, x: Array) -> Array:
        scores = self.likelihood.scores(self.coordinates.theta(x))
        return np.einsum("kj,kt->jt", self.coordinates.jacobian(x), scores)  # type: ignore[no-any-return]

    def linear_walls(self, x: Array) -> Walls:
        return Walls(self.region.matrix, self.region.matrix @ x - self.region.floor)

    def walls(self, point: Point) -> Walls:
        linear = self.linear_walls(point.x)
        if not point.slack.size:
            return linear
        near = point.slack < _NEAR
        normals = np.zeros((near.size, point.x.size))
        if near.any():
            changes = jacobian(
                lambda x: self.likelihood.slack(self.coordinates.theta(x)),
                point.x,
                central_steps(point.x) / 20,
            )
            normals[near] = np.nan_to_num(changes.T[near], posinf=0.0, neginf=0.0)
        room = np.where(normals.any(axis=1), point.slack - _MARGIN, 1.0)
        return Walls(np.vstack([linear.normals, normals]), np.concatenate([linear.room, room]))
