"""The check that a point is a maximum, independently of the search that found it.

A kink is a point where the likelihood has no derivative. At a sharp kink its slope is also unbounded.
"""

import math

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from garchflex.numerics.optimiser.coordinates import ON_LIMIT
from garchflex.numerics.optimiser.iteration import rounding_noise
from garchflex.numerics.optimiser.local_search import Budget, evaluate_feasible, local_search, nearest_allowed
from garchflex.numerics.optimiser.optimum import Optimum, measure
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Constraints, best_step
from garchflex.support.types import Array

# A maximum is accepted when no more than this many log-likelihood points are left to gain.
ACCEPTED_GAIN = 1e-7
# Gradients within this many standard errors of a kink count as gradients at it.
_KINK_RADIUS = 3e-4
# A search that stalls within this many of a plane of kinks has probably been stopped by it.
_PLANE_REACH = 0.02


def _try(optimum: Optimum, point: Point, move: Array) -> Point:
    x = nearest_allowed(optimum.problem, point.x + move, optimum.metric)
    return point if x is None else evaluate_feasible(optimum.problem, x, optimum.metric, optimum.constraints)


def _escape_saddle(optimum: Optimum, blocking: Array) -> Point | None:
    """A clearly higher point along a direction in which the likelihood curves upward, if there is one."""
    if optimum.root is not None:
        return None
    along_constraints = np.eye(len(optimum.basis))
    if blocking.size:
        along_constraints = null_space(blocking @ optimum.basis)
    if not along_constraints.size or not np.isfinite(optimum.curvature).all():
        return None
    values, vectors = np.linalg.eigh(along_constraints.T @ optimum.curvature @ along_constraints)
    if values[0] > -1e-6:
        return None
    direction = optimum.basis @ along_constraints @ vectors[:, 0]
    for length in (1.0, -1.0, 0.2, -0.2, 0.03, -0.03):
        trial = _try(optimum, optimum.point, length * direction)
        if trial.valid and trial.value > optimum.point.value + 10 * ACCEPTED_GAIN:
            return trial
    return None


def _steepest_ascent(gradients: list[Array], metric: Array, constraints: Constraints) -> Array:
    """The shortest combination of gradients and active normals: zero at a maximum on a kink."""
    normals = constraints.normals @ metric
    lengths = np.linalg.norm(normals, axis=1)
    near = (constraints.slack <= 1e-6 * lengths) & (lengths > 0)
    columns = np.vstack([np.array(gradients) @ metric, normals[near] / lengths[near, None]]).T
    is_gradient = np.arange(columns.shape[1]) < len(gradients)
    system = np.vstack([columns, is_gradient])
    sizes = np.linalg.norm(system, axis=0)
    if not np.isfinite(sizes).all():
        return np.full(len(metric), np.nan)
    weights = nnls(system / sizes, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0] / sizes
    return np.asarray(columns @ weights / weights[is_gradient].sum())


def _settle_on_kink(optimum: Optimum, budget: Budget) -> tuple[Point, bool]:
    """Gradient sampling: ascend until the gradients around the point cancel."""
    problem, point, metric = optimum.problem, optimum.point, optimum.metric
    constraints, stride = optimum.constraints, 1.0
    nearby: list[Point] = []
    for _ in range(150):
        ascent = _steepest_ascent(
            [point.gradient, *(other.gradient for other in nearby)], metric, constraints
        )
        size = float(np.linalg.norm(ascent))
        if 0.5 * size**2 < 10 * ACCEPTED_GAIN:
            return point, True
        if budget.left < 0 or not np.isfinite(size):  # a huge gradient leaves no direction to follow
            break
        length = min(size, stride)
        while True:
            trial = _try(optimum, point, metric @ ascent * (length / size))
            needed = point.value + 0.1 * length * size + rounding_noise(point.value)
            rose = trial.valid and trial.value > needed
            if rose or length <= _KINK_RADIUS:
                break
            length = max(0.15 * length, _KINK_RADIUS)
        stride = max(4 * length, _KINK_RADIUS) if rose else 30 * _KINK_RADIUS
        if rose:
            nearby, point, constraints = [*nearby, point], trial, problem.constraints(trial)
            reach = [np.linalg.norm(np.linalg.solve(metric, other.x - point.x)) for other in nearby]
            nearby = [other for other, far in zip(nearby, reach, strict=True) if far < 10 * _KINK_RADIUS]
        elif trial.defined:
            nearby.append(trial)
        else:
            break
    return point, False


def _settle_on_plane(optimum: Optimum, budget: Budget) -> Point | None:
    """The maximum along a known plane of kinks beside the point, if the likelihood falls on both sides."""
    problem, point, metric = optimum.problem, optimum.point, optimum.metric
    theta, to_parameters = problem.coordinates.map(point.x)
    if (plane := problem.likelihood.kink_plane_near(theta)) is None:
        return None
    normal = plane[0] @ to_parameters
    row = normal @ metric
    if not abs(plane[1]) < _PLANE_REACH * (error := math.sqrt(row @ row)):
        return None
    across, along = normal / (normal @ normal), metric - np.outer(metric @ row, row / error**2)
    along -= np.outer(across, normal @ along)  # exactly, since the gradient across may be huge
    maximum, along = local_search(
        problem, problem.at(point.x - plane[1] * across), along, ACCEPTED_GAIN / 100, budget
    )
    if not maximum.valid or maximum.value < point.value - ACCEPTED_GAIN / 10:
        return None
    step = best_step(maximum.gradient, along, problem.constraints(maximum))
    ahead, behind = problem.gradients(maximum.x + np.outer((1, -1), _KINK_RADIUS * error * across)) @ across
    return maximum if step and step.gain < ACCEPTED_GAIN and ahead <= 0 <= behind else None


def _tip(problem: Problem, point: Point, axis: int, reach: float) -> Point | None:
    """The tip of a sharp kink along this axis, if the slope turns sharply within `reach` of the point."""

    def moved(value: float) -> Point:
        x = point.x.copy()
        x[axis] = value
        return problem.at(x)

    low, high = moved(point.x[axis] - reach), moved(point.x[axis] + reach)
    turn = low.gradient[axis] - high.gradient[axis]
    if not (low.valid and high.valid and low.gradient[axis] > 0 > high.gradient[axis]):
        return None
    tried = [point, moved(0.0)] if low.x[axis] < 0 < high.x[axis] else [point]
    for halvings in range(50):
        if halvings == 6 and low.gradient[axis] - high.gradient[axis] < 0.2 * turn:
            return None  # the turn shrinks with the distance, so this maximum is smooth
        tried.append(middle := moved((low.x[axis] + high.x[axis]) / 2))
        low, high = (middle, high) if middle.gradient[axis] > 0 else (low, middle)
    return max((each for each in tried if each.valid), key=lambda each: each.value)


def _unless_on_sharp_kink(problem: Problem, point: Point, failure: str | None) -> Optimum:
    """The point with this verdict, unless it is beside a sharp kink along just one axis.

    Then it moves to the tip, and maximises along the other axes.
    """
    optimum = measure(problem, point, failure)
    if not problem.likelihood.rough:
        return optimum
    metric, reaches = optimum.metric, 10 * _KINK_RADIUS * np.linalg.norm(optimum.basis, axis=1)
    tips = {axis: _tip(problem, point, axis, reach) for axis, reach in enumerate(reaches)}
    kinks = [(axis, tip) for axis, tip in tips.items() if tip]
    if len(kinks) != 1:
        return optimum
    axis, tip = kinks[0]
    row = metric[axis]
    others = metric - np.outer(metric @ row, row) / (row @ row)
    others[axis] = 0.0
    point, others = local_search(problem, tip, others, ACCEPTED_GAIN / 100, Budget(100))
    step = best_step(point.gradient, others, problem.constraints(point))
    tip_now = _tip(problem, point, axis, reaches[axis])
    settled = step and tip_now and step.gain + (tip_now.value - point.value) < 10 * ACCEPTED_GAIN
    return measure(problem, point, None if settled else failure)


def verify(problem: Problem, point: Point, tolerance: float, budget: Budget) -> Optimum:
    """Check the first- and second-order conditions, and go on searching for as long as they fail."""
    for _ in range(8):
        optimum = measure(problem, point, None)
        step = best_step(point.gradient, optimum.metric, optimum.constraints)
        if step is None:
            break
        if step.gain >= ACCEPTED_GAIN and (maximum := _settle_on_plane(optimum, budget)):
            if maximum.value > point.value + 1e-3:
                optimum = measure(problem, maximum, None)
            optimum.point, optimum.constraints = maximum, problem.constraints(maximum)
            step = step._replace(multipliers=ON_LIMIT - optimum.constraints.slack)
        elif step.gain >= ACCEPTED_GAIN:
            if step.gain > 1e-3 or not problem.likelihood.rough:
                point, _ = local_search(problem, point, optimum.metric, tolerance, budget)
            if budget.left < 0:
                return _unless_on_sharp_kink(problem, point, "the iteration limit was reached")
            if point.value > optimum.point.value + (1e-3 if problem.likelihood.rough else ACCEPTED_GAIN):
                continue
            before, optimum.point = optimum.point, point
            point, settled = _settle_on_kink(optimum, budget)
            if point.value > before.value + 1e-3:
                continue
            if not settled:
                break
            if problem.likelihood.has_sharp_kinks(problem.coordinates.theta(point.x)):
                return _unless_on_sharp_kink(problem, point, None)
            optimum.point, optimum.constraints = point, problem.constraints(point)
        elif step.gain > 1e-13:
            # One Newton step settles the last digits. It is far too short to outdate the curvature.
            last = evaluate_feasible(
                problem, point.x + optimum.metric @ step.whitened, optimum.metric, optimum.constraints
            )
            if last.valid and last.value >= point.value - rounding_noise(point.value):
                optimum.point, optimum.constraints = last, problem.constraints(last)
        higher = _escape_saddle(optimum, optimum.constraints.normals[step.multipliers > 0])
        if higher is None:
            return optimum
        point, _ = local_search(problem, higher, optimum.metric, tolerance, budget)
    return _unless_on_sharp_kink(problem, point, "the likelihood still rises at the best point found")
