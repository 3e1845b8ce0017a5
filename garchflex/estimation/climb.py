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
from scipy.optimize import nnls

from garchflex._types import Array
from garchflex.estimation.problem import Point, Problem, Walls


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


def metric_from_scores(scores: Array) -> Array:
    """Whiten by the scores' outer product, taking no coordinate's error to exceed about 1."""
    outer = np.nan_to_num(np.einsum("it,jt->ij", scores, scores), posinf=1e300, neginf=0.0)
    outer += np.eye(len(scores))
    sizes = np.sqrt(np.diag(outer))
    values, vectors = np.linalg.eigh(outer / np.outer(sizes, sizes))
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-12)) / sizes[:, None])


def best_step(gradient: Array, metric: Array, walls: Walls) -> Step | None:
    """Maximise the quadratic model within the walls; None if they leave no room."""
    free, normals = gradient @ metric, walls.normals @ metric
    shortfall = -(normals @ free + walls.room)
    if not shortfall.size or shortfall.max() <= 0:
        return Step(free, 0.5 * float(free @ free), np.zeros(shortfall.size))
    # The nearest allowed point to the free step: Lawson and Hanson's least-distance problem.
    lengths = np.sqrt((normals * normals).sum(axis=1)) + 1e-150
    distances = np.maximum(shortfall / lengths, -1e6)
    size = max(distances.max(), 1e-6)
    system = np.vstack([normals.T / lengths, distances / size])
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights, miss = nnls(system, target, maxiter=100 * system.shape[1])
    except (RuntimeError, ValueError):
        return None
    if miss < 1e-7:
        return None
    multipliers = weights * size / (miss * miss * lengths)
    step = free + multipliers @ normals
    # The gain is summed from non-negative parts, since free @ step cancels at a wall.
    return Step(step, float(0.5 * step @ step + multipliers @ np.maximum(walls.room, 0.0)), multipliers)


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
        room = np.concatenate([problem.linear_walls(point.x).room, 1.1 * point.slack - 1e-9])
        correction = best_step(np.zeros(x.size), metric, Walls(walls.normals, room))
        if correction is None or correction.gain > 1e4:
            break
        point = problem.at(problem.inside(point.x + metric @ correction.whitened))
    return point


def rounding_noise(value: float) -> float:
    return 2e-15 * abs(value) + 1e-13


def _search_line(problem: Problem, point: Point, move: Array, metric: Array, walls: Walls) -> Point | None:
    slope, length = float(point.gradient @ move), 1.0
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


def _updated(metric: Array, move: Array, fall: Array) -> Array:
    """The BFGS update in product form, with Powell's damping; `fall` is the drop in the gradient."""
    try:
        step = np.linalg.solve(metric, move)
    except np.linalg.LinAlgError:
        return metric
    change = fall @ metric
    length, curvature = float(step @ step), float(step @ change)
    if not 1e-24 < length < math.inf:
        return metric
    if curvature < 0.2 * length:
        share = 0.8 * length / (length - curvature)
        change, curvature = share * change + (1 - share) * step, 0.2 * length
    return metric + move[:, None] * (step / math.sqrt(length * curvature) - change / curvature)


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
        higher = _search_line(problem, point, metric @ step.whitened, metric, walls)
        if higher is None:
            break
        new_walls, fall = problem.walls(higher), point.gradient - higher.gradient
        if point.slack.size and new_walls.normals[curved].any():
            fall = fall + step.multipliers[curved] @ (walls.normals - new_walls.normals)[curved]
        metric = _updated(metric, higher.x - point.x, fall)
        idle = idle + 1 if higher.value - point.value < min(1e-6, 0.05 * step.gain) else 0
        point, walls = higher, new_walls
    return point, metric
