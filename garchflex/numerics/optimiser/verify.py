"""The check that a point is a maximum, which owes nothing to the search that found it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import nnls

from garchflex._types import Array
from garchflex.numerics.jit import outer_products
from garchflex.numerics.optimiser.climb import Bowl, Budget, climb, land, nearest_allowed
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Walls, best_step, metric_from_outer
from garchflex.numerics.optimiser.walk import rounding_noise

# A maximum is accepted when no more than this many log-likelihood points are left to gain.
ACCEPTED_GAIN = 1e-7
# Gradients within this many standard errors of a corner count as gradients at it.
_CORNER_RADIUS = 3e-4


@dataclass
class Optimum:
    """The best point of a search, with the curvature measured there."""

    problem: Problem
    point: Point
    # Why the point is not a checked maximum; None if it is one.
    failure: str | None
    scores: Array
    # The scores' outer product.
    outer: Array
    # Minus the Hessian, in the whitened coordinates of `basis`, where it is well conditioned.
    basis: Array
    curvature: Array
    # Its smallest eigenvalue; NaN if the Hessian could not be measured.
    least_curvature: float
    # Whitens by the curvature, made positive definite.
    metric: Array
    walls: Walls

    @property
    def theta(self) -> Array:
        return self.problem.coordinates.theta(self.point.x)

    @property
    def touching(self) -> NDArray[np.intp]:
        return self.problem.touching(self.walls)

    @cached_property
    def bowl(self) -> Bowl:
        return Bowl(self.point.x, self.point.value, np.asarray(np.linalg.inv(self.metric)))


def gradient_changes(problem: Problem, point: Point, basis: Array) -> Array:
    """[i, j]: how fast element i of the gradient falls along column j of `basis`."""
    changes = np.full(basis.shape, np.nan)
    for column, direction in enumerate(basis.T):
        length = 1e-6 if problem.exact else 1e-3
        sides = [(length, problem.at(point.x + length * direction))]
        if not (problem.exact and sides[0][1].defined):
            sides.append((-length, problem.at(point.x - length * direction)))
        slopes = [(point.gradient - side.gradient) / step for step, side in sides if side.defined]
        if slopes:
            changes[:, column] = sum(slopes) / len(slopes)
    return changes


def measure(problem: Problem, point: Point, failure: str | None) -> Optimum:
    """Measure the scores and the Hessian at a point."""
    smooth = problem.with_likelihood(problem.likelihood.smoothed_at(problem.coordinates.theta(point.x)))
    scores = smooth.scores(point.x)
    outer = outer_products(scores)
    basis = metric_from_outer(outer)
    curvature = basis.T @ gradient_changes(smooth, point if smooth is problem else smooth.at(point.x), basis)
    curvature = (curvature + curvature.T) / 2
    problem.evaluations += 0 if smooth is problem else smooth.evaluations
    metric, least = basis, np.nan
    if np.isfinite(curvature).all():
        values, vectors = np.linalg.eigh(curvature)
        least = min(values, default=1.0)
        metric = basis @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-4))
    return Optimum(
        problem,
        point,
        failure,
        scores,
        outer,
        basis,
        curvature,
        least,
        metric,
        problem.walls(point),
    )


def _try(optimum: Optimum, point: Point, move: Array) -> Point:
    x = nearest_allowed(optimum.problem, point.x + move, optimum.metric)
    return point if x is None else land(optimum.problem, x, optimum.metric, optimum.walls)


def _escape_saddle(optimum: Optimum, blocking: Array) -> Point | None:
    """A clearly higher point along a direction in which the likelihood curves upward, if there is one."""
    if optimum.least_curvature > 0:
        return None
    along_walls = np.eye(len(optimum.basis))
    if blocking.size:
        along_walls = null_space(blocking @ optimum.basis)
    if not along_walls.size or not np.isfinite(optimum.curvature).all():
        return None
    values, vectors = np.linalg.eigh(along_walls.T @ optimum.curvature @ along_walls)
    if values[0] > -1e-6:
        return None
    direction = optimum.basis @ along_walls @ vectors[:, 0]
    for length in (1.0, -1.0, 0.2, -0.2, 0.03, -0.03):
        trial = _try(optimum, optimum.point, length * direction)
        if trial.valid and trial.value > optimum.point.value + 10 * ACCEPTED_GAIN:
            return trial
    return None


def _steepest_ascent(gradients: list[Array], metric: Array, walls: Walls) -> Array:
    """The shortest mix of gradients and nearby walls' normals: zero at a maximum on a corner."""
    normals = walls.normals @ metric
    lengths = np.linalg.norm(normals, axis=1)
    near = (walls.room <= 1e-6 * lengths) & (lengths > 0)
    columns = np.vstack([np.array(gradients) @ metric, normals[near] / lengths[near, None]]).T
    is_gradient = np.arange(columns.shape[1]) < len(gradients)
    system = np.vstack([columns, is_gradient])
    sizes = np.linalg.norm(system, axis=0)
    weights = nnls(system / sizes, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0] / sizes
    return np.asarray(columns @ weights / weights[is_gradient].sum())


def _settle_on_corner(optimum: Optimum, budget: Budget) -> tuple[Point, bool]:
    """Gradient sampling: go uphill along ridges until the gradients around the point cancel."""
    problem, point, metric = optimum.problem, optimum.point, optimum.metric
    walls, stride = optimum.walls, 1.0
    nearby: list[Point] = []
    for _ in range(150):
        ascent = _steepest_ascent([point.gradient, *(other.gradient for other in nearby)], metric, walls)
        size = float(np.linalg.norm(ascent))
        if 0.5 * size**2 < 10 * ACCEPTED_GAIN:
            return point, True
        if budget.left < 0:
            break
        length = min(size, stride)
        while True:
            trial = _try(optimum, point, metric @ ascent * (length / size))
            rose = trial.valid and trial.value > point.value + 0.1 * length * size + rounding_noise(
                point.value
            )
            if rose or length <= _CORNER_RADIUS:
                break
            length = max(0.15 * length, _CORNER_RADIUS)
        stride = max(4 * length, _CORNER_RADIUS) if rose else 30 * _CORNER_RADIUS
        if rose:
            nearby, point, walls = [*nearby, point], trial, problem.walls(trial)
            reach = [np.linalg.norm(np.linalg.solve(metric, other.x - point.x)) for other in nearby]
            nearby = [other for other, far in zip(nearby, reach, strict=True) if far < 10 * _CORNER_RADIUS]
        elif trial.defined:
            nearby.append(trial)
        else:
            break
    return point, False


def _settle_on_spike(optimum: Optimum, point: Point, budget: Budget) -> tuple[Point, bool]:
    """Where the likelihood is a spike along just one axis, stay on the spike and climb along the others."""
    problem, metric = optimum.problem, optimum.metric

    def spiked(point: Point, axis: int) -> bool:
        move = np.eye(len(metric))[axis] * 1e-5 * np.linalg.norm(metric[axis])
        sides = [(sign, problem.at(point.x + sign * move)) for sign in (1, -1)]
        return all(sign * side.gradient @ move < -1e-7 and side.value < point.value for sign, side in sides)

    axes = [axis for axis in range(len(metric)) if spiked(point, axis)]
    if len(axes) != 1:
        return point, False
    row = metric[axes[0]]
    others = metric - np.outer(metric @ row, row) / (row @ row)
    others[axes[0]] = 0.0
    point, _ = climb(problem, point, others, ACCEPTED_GAIN / 100, budget)
    step = best_step(point.gradient, others, problem.walls(point))
    return point, step is not None and step.gain < 10 * ACCEPTED_GAIN and spiked(point, axes[0])


def verify(problem: Problem, point: Point, tolerance: float, budget: Budget) -> Optimum:
    """Check the first- and second-order conditions, and go on climbing for as long as they fail."""
    for _ in range(8):
        optimum = measure(problem, point, None)
        step = best_step(point.gradient, optimum.metric, optimum.walls)
        if step is None:
            break
        if step.gain >= ACCEPTED_GAIN:
            if step.gain > 1e-3 or not problem.likelihood.rough:
                point, _ = climb(problem, point, optimum.metric, tolerance, budget)
            if budget.left < 0:
                return measure(problem, point, "the iteration limit was reached")
            if point.value > optimum.point.value + (1e-3 if problem.likelihood.rough else ACCEPTED_GAIN):
                continue
            before, optimum.point = optimum.point, point
            point, settled = _settle_on_corner(optimum, budget)
            if not settled:
                point, settled = _settle_on_spike(optimum, point, budget)
            if point.value > before.value + 1e-3:
                continue
            if not settled:
                break
            optimum.point, optimum.walls = point, problem.walls(point)
        elif step.gain > 1e-13:
            # One Newton step settles the last digits. It is far too short to outdate the curvature.
            last = land(problem, point.x + optimum.metric @ step.whitened, optimum.metric, optimum.walls)
            if last.valid and last.value >= point.value - rounding_noise(point.value):
                optimum.point, optimum.walls = last, problem.walls(last)
        higher = _escape_saddle(optimum, optimum.walls.normals[step.multipliers > 0])
        if higher is None:
            return optimum
        point, _ = climb(problem, higher, optimum.metric, tolerance, budget)
    return measure(problem, point, "the likelihood still rises at the best point found")
