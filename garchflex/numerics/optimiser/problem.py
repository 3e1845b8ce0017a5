"""A likelihood in the optimiser's coordinates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchflex.numerics.compiling.jit import mix_rows, outer_products
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.coordinates import ON_LIMIT, Coordinates
from garchflex.numerics.optimiser.iteration import MARGIN, Iteration, snapped
from garchflex.numerics.optimiser.likelihood import Likelihood
from garchflex.numerics.optimiser.objective import (
    NEAR,
    OUTER,
    POINT,
    SLOPES,
    CompiledObjective,
    Objective,
    objective_arrays,
)
from garchflex.numerics.optimiser.step import Constraints
from garchflex.support.types import Array


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array
    slack: Array
    # Whether the model is defined here and meets its nonlinear constraints.
    valid: bool

    @classmethod
    def of(cls, x: Array, found: Array) -> "Point":
        """From the value, the gradient and the slacks in one array."""
        numbers, split = found.tolist(), 1 + x.size
        if not math.isfinite(sum(numbers)):
            return cls(x, -math.inf, found[1:split], found[split:], False)
        return cls(x, numbers[0], found[1:split], found[split:], min(numbers[split:], default=0.0) >= 0)

    @property
    def defined(self) -> bool:
        return self.value > -np.inf


class Problem:
    def __init__(self, likelihood: Likelihood, coordinates: Coordinates) -> None:
        self.likelihood, self.coordinates, self.region = likelihood, coordinates, coordinates.region
        self.labels = [*self.region.labels, *likelihood.slack_labels]
        # Targeting a variance puts numerical derivatives into an otherwise exact gradient.
        self.exact = likelihood.exact and (coordinates.is_compiled or not coordinates.held)
        self._normals, self._floor = self.region.matrix, self.region.floor
        nonlinear = len(likelihood.slack_labels)
        if nonlinear:  # each keeps its row while it is far away, with no normal and ample slack
            self._normals = np.concatenate([self._normals, np.zeros((nonlinear, coordinates.free.size))])
            self._floor = np.concatenate([self._floor, [-1.0] * nonlinear])
        self.objective: Objective
        if coordinates.is_compiled and (routine := likelihood.routine):
            self.objective = CompiledObjective.of(routine, coordinates.power_map)
            self._observations = routine.scores.shape[1]
        else:
            self.objective = Objective(self._serve, **objective_arrays(coordinates.free.size, nonlinear))
            self._observations = 0
        # How many evaluations a search makes before it returns to Python, which lets Ctrl-C through.
        self.turns = 1 + 2_000_000 // self._observations if self._observations else 1

    @property
    def evaluations(self) -> int:
        return self.objective.evaluations

    @cached_property
    def iteration(self) -> Iteration:
        """The workspace of one local search at a time."""
        iteration = Iteration.on(
            self.objective, self._normals, self._floor, self.region.lower, self.region.upper
        )
        # The longer the sample, the further from a maximum the likelihood stays quadratic.
        iteration.greatest_rise = min(max(self._observations / 100, 1.0), 10.0)
        return iteration

    def with_likelihood(self, likelihood: Likelihood) -> "Problem":
        return self if likelihood is self.likelihood else Problem(likelihood, self.coordinates)

    def _serve(self) -> None:
        """The objective's jobs, for a likelihood or coordinates that are not compiled."""
        objective, x = self.objective, self.objective.x.copy()
        found, slack = objective.found, objective.found[1 + x.size :]
        if objective.wanted == SLOPES:
            changes = jacobian(
                lambda x: self.likelihood.slack(self.coordinates.theta(x)), x, central_steps(x) / 20
            )
            objective.slopes[:] = np.where((slack < NEAR) & np.isfinite(changes).all(axis=0), changes, 0.0).T
            return
        objective.evaluations += 1
        theta, to_parameters = self.coordinates.map(x)
        found[0], gradient, slack[:] = self.likelihood.evaluate(theta)
        found[1 : 1 + x.size] = gradient.dot(to_parameters)
        if objective.wanted == OUTER:
            objective.outer[:] = outer_products(self.scores(x)) if math.isfinite(found[0]) else np.nan

    def at(self, x: Array, wanted: int = POINT) -> Point:
        (objective := self.objective).x[:] = x
        objective.run(wanted)
        return Point.of(np.ascontiguousarray(x), objective.found.copy())

    def with_outer(self, x: Array) -> tuple[Point, Array]:
        """The point, and the outer product of the scores there."""
        return self.at(x, OUTER), self.objective.outer.copy()

    def gradients(self, points: Array) -> Array:
        """A row for each row of `points`; NaN where the model is undefined."""
        objective, found = self.objective, np.empty((len(points), self.objective.found.size))
        for row, objective.x[:] in enumerate(points):
            objective.run(POINT)
            found[row] = objective.found
        if not math.isfinite(found.sum()):
            found[~np.isfinite(found.sum(axis=1))] = np.nan
        return found[:, 1 : 1 + points.shape[1]]

    def inside(self, x: Array) -> Array:
        return np.array(list(map(snapped, x.tolist(), self.region.lower, self.region.upper)))

    def scores(self, x: Array) -> Array:
        theta, to_parameters = self.coordinates.map(x)
        return mix_rows(to_parameters.T, self.likelihood.scores(theta))

    def linear_constraints(self, x: Array) -> Constraints:
        return Constraints(self._normals, self._normals.dot(x) - self._floor)

    def touching(self, constraints: Constraints) -> NDArray[np.intp]:
        """Positions of the active constraints."""
        linear = self.region.floor.size
        close = [
            k
            for k, slack in enumerate(constraints.slack.tolist())
            if slack < (ON_LIMIT if k < linear else 1e-5)
        ]
        return np.array(close, dtype=np.intp)

    def slopes(self, x: Array, slack: Array) -> Array:
        """The gradient of each nonlinear constraint that is near, and zeros for the others."""
        objective = self.objective
        objective.x[:], objective.found[1 + x.size :] = x, slack
        objective.run(SLOPES)
        return objective.slopes.copy()

    def constraints(self, point: Point) -> Constraints:
        constraints = self.linear_constraints(point.x)
        if min(point.slack.tolist(), default=NEAR) >= NEAR:
            return constraints
        slopes = self.slopes(point.x, point.slack)
        constraints.slack[-len(slopes) :] = np.where(slopes.any(axis=1), point.slack - MARGIN, 1.0)
        return Constraints(np.concatenate([self.region.matrix, slopes]), constraints.slack)
