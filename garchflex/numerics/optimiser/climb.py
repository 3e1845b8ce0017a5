"""One climb: a walk uphill, from Python's side."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from garchflex.numerics.frames import NO_MATRIX
from garchflex.numerics.optimiser import walk as w
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Walls, best_step
from garchflex.support.types import Array


@dataclass
class Budget:
    """Iterations that one start may still spend."""

    left: int
    report: Callable[[float], None] | None = None


class Summits:
    """Known maxima, to which there is no need to climb again."""

    def __init__(self) -> None:
        self.rows = NO_MATRIX
        self.points: list[Point] = []

    def add(self, point: Point, metric: Array) -> None:
        size = point.x.size
        rows = np.zeros((size + 1, size + 1))
        rows[0, :size], rows[0, size] = point.x, point.value
        _, _, rows[1:, :size], singular = lapack.dgesv(metric, np.eye(size))
        if not singular:
            self.rows = np.concatenate([self.rows, rows]) if self.points else rows
            self.points.append(point)


def nearest_allowed(problem: Problem, x: Array, metric: Array | None = None) -> Array | None:
    """The point closest to `x` that meets the linear restrictions."""
    walls = problem.linear_walls(x)
    if min(walls.room.tolist(), default=1.0) > 1e-13:
        return x
    metric = np.eye(x.size) if metric is None else metric
    step = best_step(np.zeros(x.size), metric, walls)
    return None if step is None else problem.inside(x + metric @ step.whitened)


def land(problem: Problem, x: Array, metric: Array, walls: Walls) -> Point:
    """Evaluate at `x`, or nearby where a curved wall has bent away from its tangent."""
    point = problem.at(problem.inside(x))
    for _ in range(w.CORRECTIONS):
        if point.valid or not point.defined:
            break
        room = problem.linear_walls(point.x).room
        room[-point.slack.size :] = w.room_to_return(point.slack)
        correction = best_step(np.zeros(x.size), metric, Walls(walls.normals, room))
        if correction is None or correction.gain > w.FURTHEST_CORRECTION:
            break
        point = problem.at(problem.inside(point.x + metric @ correction.whitened))
    return point


def walk_from(
    problem: Problem,
    start: Point | Array,
    metric: Array | None,
    tolerance: float,
    budget: Budget,
    known: Summits | None = None,
    record: float = -math.inf,
) -> w.Walk:
    """Go uphill until less than `tolerance` is left to gain, progress stops, or a known summit is in sight.

    Without a `metric`, the start is moved inside the linear restrictions, and the scores there give one. The walk's value is -inf if the start is not valid.
    """
    walk, objective, how = problem.walk, problem.objective, w.FROM_POINT
    walk.budget, walk.tolerance, walk.record = budget.left, tolerance, record
    if walk.summits is not (summits := known.rows if known else NO_MATRIX):
        walk.summits = summits
    objective.x[:] = start.x if isinstance(start, Point) else start
    if metric is not None:
        walk.ahead.metric[:], how = metric, w.WITH_METRIC
        if isinstance(start, Point):
            found, size, how = objective.found, start.x.size, w.WITH_ANSWER
            found[0], found[1 : 1 + size], found[1 + size :] = start.value, start.gradient, start.slack
    walk.turns = 1 if budget.report else problem.turns
    while True:
        walk.run(how)
        left, budget.left, how = budget.left, walk.budget, w.RESUME
        if walk.request == w.DONE:
            return walk
        if budget.report and budget.left < left:
            budget.report(walk.value)


def end_of(walk: w.Walk) -> tuple[Point, Array]:
    return Point.of(walk.x.copy(), walk.kept.copy()), walk.ahead.metric.copy()


def climb(
    problem: Problem, point: Point, metric: Array, tolerance: float, budget: Budget
) -> tuple[Point, Array]:
    return end_of(walk_from(problem, point, metric, tolerance, budget)) if point.valid else (point, metric)
