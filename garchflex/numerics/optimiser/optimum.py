"""The end of a search, with the scores and the curvature measured there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchflex._types import Array
from garchflex.numerics.jit import outer_products
from garchflex.numerics.optimiser.climb import Bowl
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Walls, metric_from_outer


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
