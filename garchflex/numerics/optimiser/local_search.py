"""One local search, as Python starts and resumes it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from garchflex.numerics.compiling.frames import NO_MATRIX
from garchflex.numerics.optimiser.iteration import (
    CORRECTIONS,
    DONE,
    FROM_POINT,
    FURTHEST_CORRECTION,
    RESUME,
    WITH_ANSWER,
    WITH_METRIC,
    Iteration,
    slack_to_return,
)
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Constraints, best_step
from garchflex.support.types import Array

# Only ever read.
_identity = lru_cache(maxsize=16)(np.eye)


@dataclass
class Budget:
    """Iterations that one start may still spend."""

    left: int
    report: Callable[[float], None] | None = None


class LocalMaxima:
    """Known maxima, which need not be found again."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._metrics: list[Array] = []
        self._rows = NO_MATRIX

    def add(self, point: Point, metric: Array) -> None:
        self.points.append(point)
        self._metrics.append(metric)

    def rows(self) -> Array:
        """In the layout of `Iteration.maxima`."""
        while self._metrics:
            point, metric = self.points[-len(self._metrics)], self._metrics.pop(0)
            rows = np.zeros((point.x.size + 1, point.x.size + 1))
            _, _, rows[1:, :-1], singular = lapack.dgesv(metric, _identity(point.x.size))
            rows[0, :-1], rows[0, -1] = point.x, np.nan if singular else point.value
            self._rows = np.concatenate([self._rows, rows]) if self._rows.size else rows
        return self._rows


def nearest_allowed(problem: Problem, x: Array, metric: Array | None = None) -> Array | None:
    """The point closest to `x` that meets the linear constraints."""
    constraints = problem.linear_constraints(x)
    if min(constraints.slack.tolist(), default=1.0) > 1e-13:
        return x
    metric = np.eye(x.size) if metric is None else metric
    step = best_step(np.zeros(x.size), metric, constraints)
    return None if step is None else problem.inside(x + metric @ step.whitened)


def evaluate_feasible(problem: Problem, x: Array, metric: Array, constraints: Constraints) -> Point:
    """Evaluate at `x`, or nearby if `x` violates a nonlinear constraint."""
    point = problem.at(problem.inside(x))
    for _ in range(CORRECTIONS):
        if point.valid or not point.defined:
            break
        slack = problem.linear_constraints(point.x).slack
        slack[-point.slack.size :] = slack_to_return(point.slack)
        correction = best_step(np.zeros(x.size), metric, Constraints(constraints.normals, slack))
        if correction is None or correction.gain > FURTHEST_CORRECTION:
            break
        point = problem.at(problem.inside(point.x + metric @ correction.whitened))
    return point


def iterate_from(
    problem: Problem,
    start: Point | Array,
    metric: Array | None,
    tolerance: float,
    budget: Budget,
    known: LocalMaxima | None = None,
    record: float = -math.inf,
) -> Iteration:
    """Iterate until less than `tolerance` is left to gain, progress stops, or a known maximum is near.

    The start is moved inside the linear constraints. Without a `metric`, the scores there give one. The
    iteration's value is -inf if the start is not valid.
    """
    iteration, objective, how = problem.iteration, problem.objective, FROM_POINT
    iteration.budget, iteration.tolerance, iteration.record = budget.left, tolerance, record
    if iteration.maxima is not (maxima := known.rows() if known else NO_MATRIX):
        iteration.maxima = maxima
    objective.x[:] = start.x if isinstance(start, Point) else start
    if metric is not None:
        iteration.ahead.metric[:], how = metric, WITH_METRIC
        if isinstance(start, Point):
            found, size, how = objective.found, start.x.size, WITH_ANSWER
            found[0], found[1 : 1 + size], found[1 + size :] = start.value, start.gradient, start.slack
    iteration.turns = 1 if budget.report else problem.turns
    while True:
        iteration.run(how)
        left, budget.left, how = budget.left, iteration.budget, RESUME
        if iteration.request == DONE:
            return iteration
        if budget.report and budget.left < left:
            budget.report(iteration.value)


def end_of(iteration: Iteration) -> tuple[Point, Array]:
    return Point.of(iteration.x.copy(), iteration.kept.copy()), iteration.ahead.metric.copy()


def local_search(
    problem: Problem, point: Point, metric: Array, tolerance: float, budget: Budget
) -> tuple[Point, Array]:
    return end_of(iterate_from(problem, point, metric, tolerance, budget)) if point.valid else (point, metric)
