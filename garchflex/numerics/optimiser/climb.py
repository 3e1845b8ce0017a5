"""Sequential quadratic programming whose every iterate is a valid model.

The inverse of the curvature is kept as a factor, `metric`: a step u in whitened coordinates moves x
by ``metric @ u``, and |u| = 1 is about one standard error. All tolerances are therefore in
log-likelihood points, whatever the parameters' sizes.

SciPy's SLSQP is the same kind of method, but it leaves the valid region between steps, cannot start
from a known curvature, and stops on changes in the objective rather than on the gain that is left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from garchflex._types import Array
from garchflex.numerics.jit import kernel
from garchflex.numerics.optimiser.problem import Point, Problem, Walls


@dataclass
class Budget:
    """Iterations that one start may still spend."""

    left: int
    report: Callable[[float], None] | None = None

    def spend(self, value: float) -> bool:
        self.left -= 1
        if self.left >= 0 and self.report:
            self.report(value)
        return self.left >= 0


class Step(NamedTuple):
    whitened: Array
    # What the quadratic model expects the step to gain.
    gain: float
    # One for each wall; positive where the wall blocks the way.
    multipliers: Array


def metric_from_outer(outer: Array) -> Array:
    """Whiten by the scores' outer product, taking no coordinate's error to exceed about 1."""
    if not np.isfinite(outer).all():
        return np.eye(len(outer)) / 30
    outer = outer + np.eye(len(outer))
    sizes = np.sqrt(outer.diagonal())[:, None]
    values, vectors = np.linalg.eigh(outer / sizes / sizes.T)
    return np.ascontiguousarray(vectors / np.sqrt(np.maximum(values, 1e-12)) / sizes)


@kernel
def _free_step(
    gradient: Array, metric: Array, normals: Array, room: Array, step: Array, system: Array, scales: Array
) -> float:
    """The step that ignores the walls, and how far beyond the furthest of them it ends.

    `system` gets the problem of the nearest allowed step, in Lawson and Hanson's least-distance form,
    and `scales` what turns its solution into multipliers.
    """
    size, furthest = gradient.size, 0.0
    for j in range(size):
        step[j] = 0.0
        for i in range(size):
            step[j] += gradient[i] * metric[i, j]
    for wall in range(room.size):
        square, shortfall = 1e-300, -room[wall]
        for j in range(size):
            normal = 0.0
            for i in range(size):
                normal += normals[wall, i] * metric[i, j]
            system[j, wall] = normal
            square += normal * normal
            shortfall -= normal * step[j]
        scales[wall] = 1 / math.sqrt(square)
        for j in range(size):
            system[j, wall] *= scales[wall]
        system[size, wall] = max(shortfall * scales[wall], -1e6)
        furthest = max(furthest, system[size, wall])
    for wall in range(room.size):
        system[size, wall] /= max(furthest, 1e-6)
        scales[wall] *= max(furthest, 1e-6)
    return furthest


def best_step(gradient: Array, metric: Array, walls: Walls) -> Step | None:
    """Maximise the quadratic model within the walls; None if they leave no room."""
    step, scales = np.empty(gradient.size), np.empty(walls.room.size)
    system = np.empty((step.size + 1, scales.size))
    if not _free_step(gradient, metric, *walls, step, system, scales) > 0:
        return Step(step, 0.5 * float(step.dot(step)), np.zeros(scales.size))
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights, miss = nnls(system, target, maxiter=100 * scales.size)
    except (RuntimeError, ValueError):
        return None
    if miss < 1e-7:
        return None
    multipliers = weights * scales / (miss * miss)
    step += multipliers.dot(walls.normals).dot(metric)
    # The gain is summed from non-negative parts, since the gradient times the step cancels at a wall.
    return Step(step, float(0.5 * step.dot(step) + multipliers.dot(np.maximum(walls.room, 0.0))), multipliers)


def nearest_allowed(problem: Problem, x: Array, metric: Array | None = None) -> Array | None:
    """The point closest to `x` that meets the linear restrictions."""
    metric = np.eye(x.size) if metric is None else metric
    step = best_step(np.zeros(x.size), metric, problem.linear_walls(x))
    return None if step is None else problem.inside(x + metric @ step.whitened)


def land(problem: Problem, x: Array, metric: Array, walls: Walls) -> Point:
    """Evaluate at `x`, or nearby where a curved wall has bent away from its tangent."""
    point = problem.at(problem.inside(x))
    for _ in range(6):
        if point.valid or not point.defined:
            break
        # Overshooting by a tenth lets a fixed normal reach the inside in a step or two.
        room = problem.linear_walls(point.x).room
        room[-point.slack.size :] = 1.1 * point.slack - 1e-9
        correction = best_step(np.zeros(x.size), metric, Walls(walls.normals, room))
        if correction is None or correction.gain > 1e4:
            break
        point = problem.at(problem.inside(point.x + metric @ correction.whitened))
    return point


def rounding_noise(value: float) -> float:
    return 2e-15 * abs(value) + 1e-13


def _search_line(problem: Problem, point: Point, move: Array, metric: Array, walls: Walls) -> Point | None:
    slope, length = float(point.gradient.dot(move)), 1.0
    for _ in range(30):
        trial = land(problem, point.x + length * move, metric, walls)
        rise = trial.value - point.value
        if trial.valid and rise >= 1e-4 * length * slope - rounding_noise(point.value):
            return trial
        if length * slope < 1e-7:
            break
        peak = 0.5 * length * slope / (length * slope - rise) if trial.valid else 0.3
        length *= min(max(peak, 0.1), 0.5)
    return None


@kernel
def _update(metric: Array, step: Array, move: Array, fall: Array, out: Array) -> None:
    """The BFGS update in product form, with Powell's damping; `fall` is the drop in the gradient."""
    length = curvature = 0.0
    for j in range(step.size):
        length += step[j] * step[j]
        curvature += move[j] * fall[j]
    share = 1.0 if curvature >= 0.2 * length else 0.8 * length / (length - curvature)
    curvature = max(curvature, 0.2 * length)
    for j in range(step.size):
        change = (1 - share) * step[j]
        for i in range(step.size):
            change += share * fall[i] * metric[i, j]
        column = step[j] / math.sqrt(length * curvature) - change / curvature if length > 1e-24 else 0.0
        for i in range(step.size):
            out[i, j] = metric[i, j] + move[i] * column


def _updated(metric: Array, move: Array, fall: Array) -> Array:
    _, _, step, singular = lapack.dgesv(metric, move)
    if singular:
        return metric
    updated = np.empty(metric.shape)
    _update(metric, step, move, fall, updated)
    return updated


def climb(
    problem: Problem,
    point: Point,
    metric: Array,
    tolerance: float,
    budget: Budget,
    give_up: Callable[[Point], bool] | None = None,
) -> tuple[Point, Array]:
    """Go uphill until less than `tolerance` is left to gain, or progress stops."""
    walls, curved, idle = problem.walls(point), slice(len(problem.region.floor), None), 0
    while idle < 4 and not (give_up and give_up(point)):
        step = best_step(point.gradient, metric, walls)
        if step is None or step.gain < tolerance or not budget.spend(point.value):
            break
        higher = _search_line(problem, point, metric.dot(step.whitened), metric, walls)
        if higher is None:
            break
        new_walls, fall = problem.walls(higher), point.gradient - higher.gradient
        if new_walls.normals is not walls.normals and new_walls.normals[curved].any():
            fall = fall + step.multipliers[curved] @ (walls.normals - new_walls.normals)[curved]
        metric = _updated(metric, higher.x - point.x, fall)
        idle = idle + 1 if higher.value - point.value < min(1e-6, 0.05 * step.gain) else 0
        point, walls = higher, new_walls
    return point, metric
