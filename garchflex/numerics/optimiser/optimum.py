"""The end of a search, with the scores and the curvature measured there."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import Constraints, inverse_root, metric_from_outer
from garchflex.support.types import Array

# Steps treat no direction as having less whitened curvature than this.
_FLATTEST = 1e-4


@dataclass
class Optimum:
    """The best point of a search, with the curvature measured there."""

    problem: Problem
    point: Point
    # Why the point is not a checked maximum; None if it is one.
    failure: str | None
    # The same problem, made smooth about the point that was measured, and that point.
    smooth: tuple[Problem, Array]
    # The scores' outer product.
    outer: Array
    # Minus the Hessian, in the whitened coordinates of `basis`, where it is well conditioned.
    basis: Array
    curvature: Array
    # ``root @ root.T`` is its inverse; None unless it is clearly positive definite.
    root: Array | None
    # Whitens by the curvature, made positive definite.
    metric: Array
    constraints: Constraints
    _mapped: tuple[Point, Array] | None = None

    @property
    def theta(self) -> Array:
        if self._mapped is None or self._mapped[0] is not self.point:  # a check may move the point
            self._mapped = self.point, self.problem.coordinates.theta(self.point.x)
        return self._mapped[1].copy()

    @property
    def touching(self) -> NDArray[np.intp]:
        return self.problem.touching(self.constraints)

    @cached_property
    def scores(self) -> Array:
        with np.errstate(all="ignore"):
            return self.smooth[0].scores(self.smooth[1])


def gradient_changes(problem: Problem, point: Point, basis: Array) -> Array:
    """[i, j]: how fast element i of the gradient falls along column j of `basis`."""
    exact = problem.exact and not problem.likelihood.partly_numerical
    # An expensive gradient is differenced on one side only, and a shorter step would magnify its rounding.
    length = 1e-6 if exact else 1e-2 if problem.likelihood.is_expensive else 1e-3
    ahead = (point.gradient - problem.gradients(point.x + length * basis.T)) / length
    if (exact or problem.likelihood.is_expensive) and not math.isnan(ahead.sum()):
        return np.asarray(ahead.T)
    behind = (problem.gradients(point.x - length * basis.T) - point.gradient) / length
    both = ahead if exact else (ahead + behind) / 2
    return np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, both)).T


def measure(problem: Problem, point: Point, failure: str | None) -> Optimum:
    """Measure the scores and the Hessian at a point."""
    smooth = problem.with_likelihood(problem.likelihood.smoothed_at(problem.coordinates.theta(point.x)))
    centre, outer = smooth.with_outer(point.x)
    basis = metric_from_outer(outer)
    curvature = basis.T @ gradient_changes(smooth, centre, basis)
    curvature = (curvature + curvature.T) / 2
    problem.objective.evaluations += 0 if smooth is problem else smooth.evaluations
    metric, root = basis, None
    if math.isfinite(curvature.sum()):
        if (root := inverse_root(curvature, _FLATTEST)) is not None:
            metric = basis @ root
        else:
            values, vectors = np.linalg.eigh(curvature)
            metric = basis @ vectors / np.sqrt(np.maximum(np.abs(values), _FLATTEST))
    return Optimum(
        problem,
        point,
        failure,
        (smooth, point.x),
        outer,
        basis,
        curvature,
        root,
        metric,
        problem.constraints(point),
    )
