"""Indirect inference: the parameters whose simulated EWMA statistics are nearest to the data's."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from garchflex.models.arcld import region
from garchflex.models.arcld.abc_grid import Design, over_paths, targeted
from garchflex.models.arcld.auxiliary import Auxiliary
from garchflex.models.arcld.dynamics import (
    ALPHA2,
    ALPHA3,
    BETA2,
    BETA3,
    OMEGA3,
    Lanes,
    RecursionForm,
    Uniforms,
)
from garchflex.models.arcld.likelihood import centre_and_scale
from garchflex.models.arcld.screen import Screen
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.local_search import Budget, local_search, nearest_allowed
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import best_step, metric_from_outer
from garchflex.support.types import Array

# Random streams, after those of the grid.
_COMMON, _RANKING, _WEIGHTS, _SANDWICH = range(3, 7)
_STARTS = 3
# Paths from which the statistics' covariance is measured.
_COVARIANCE_PATHS = 640
# In halves of a chi-square: a twentieth of a standard error from the minimum.
_SETTLED = 1e-3


class _Distance(Likelihood):
    """Minus half the weighted squared distance, which the shared optimiser maximises like a likelihood."""

    exact, rough = False, True

    def __init__(
        self, form: RecursionForm, y: Array, design: Design, auxiliary: Auxiliary, covariance: Array
    ) -> None:
        self._form, self._design, self._auxiliary = form, design, auxiliary
        self._observed = auxiliary.statistics(y[:, None])[:, 0]
        # Common random numbers make the distance a smooth function of the parameters.
        self._uniforms = Uniforms.draw(design.rng(_COMMON), y.size + design.burn, design.paths)
        self._steps = 1e-6 * region.sizes(form, auxiliary.scale)
        self.whitener = linalg.inv(linalg.cholesky(covariance * (1 + 1 / design.paths), lower=True))
        self._latest: tuple[Array, Array, Array] | None = None

    def _misfit(self, theta: Array) -> Array:
        returns = Lanes(self._form, self._form.full(theta, self._design.paths)).simulate(self._uniforms)[0]
        simulated = self._auxiliary.statistics(returns[self._design.burn :]).mean(axis=1)
        return np.asarray(self.whitener @ (simulated - self._observed))

    def _linearised(self, theta: Array) -> tuple[Array, Array]:
        if self._latest is None or not np.array_equal(theta, self._latest[0]):
            misfit = self._misfit(theta)
            changes = np.array([self._misfit(theta - step) - misfit for step in np.diag(self._steps)])
            self._latest = (theta, misfit, -changes / self._steps[:, None])
        return self._latest[1:]

    def evaluate(self, theta: Array) -> Evaluation:
        misfit, changes = self._linearised(theta)
        return Evaluation(-0.5 * float(misfit @ misfit), -changes @ misfit)

    def scores(self, theta: Array) -> Array:
        """The misfit's Jacobian, whose outer product is Gauss and Newton's curvature."""
        return self._linearised(theta)[1]


def _descend(problem: Problem, theta: Array, tolerance: float) -> tuple[Point, float]:
    """The point that a descent from `theta` reaches, and how much a further step is expected to gain."""
    x = nearest_allowed(problem, problem.coordinates.x(theta))
    point, gain = problem.at(problem.coordinates.x(theta) if x is None else x), np.inf
    for _ in range(12):
        if not point.defined:
            break
        scores = problem.scores(point.x)
        metric = metric_from_outer(scores @ scores.T)
        step = best_step(point.gradient, metric, problem.constraints(point))
        gain = step.gain if step else np.inf
        higher = (
            point if gain < tolerance else local_search(problem, point, metric, tolerance / 10, Budget(6))[0]
        )
        if higher.value < point.value + tolerance / 10:
            # Gauss-Newton overstates what is left where a parameter is barely identified, and the local
            # search has just failed to gain it.
            return higher, min(gain, tolerance) if gain < 0.5 else gain
        point = higher
    return point, gain


class Refined(NamedTuple):
    problem: Problem
    point: Point
    failure: str | None
    auxiliary: Auxiliary

    @property
    def theta(self) -> Array:
        return self.problem.coordinates.theta(self.point.x)

    def overidentification(self) -> dict[str, float]:
        """Hansen's J, against a chi-square distribution with a degree of freedom for each spare statistic."""
        degrees = self.problem.scores(self.point.x).shape[1] - self.point.x.size
        return {"statistic": -2 * self.point.value, "degrees": degrees}


class IndirectInference:
    def __init__(self, form: RecursionForm, y: Array, design: Design) -> None:
        self._form, self._y, self._design = form, y, design
        self._pilot = Auxiliary(*centre_and_scale(form, y), design.decay, 0.8, form.moving)
        self._coordinates = region.coordinates(form, self._pilot.scale)

    def _simulated(self, auxiliary: Auxiliary, full: Array, stream: int) -> Array:
        """[statistic, column], each from one path of the sample's length."""
        return over_paths(self._form, full, self._y.size, self._design, stream, auxiliary.statistics)

    def _covariance(
        self, auxiliary: Auxiliary, theta: Array, stream: int, paths: int = _COVARIANCE_PATHS
    ) -> Array:
        """Across independent paths, so that it needs no HAC estimate."""
        return np.asarray(np.cov(self._simulated(auxiliary, self._form.full(theta, paths), stream)))

    def _problem(self, auxiliary: Auxiliary, covariance: Array) -> Problem:
        return Problem(_Distance(self._form, self._y, self._design, auxiliary, covariance), self._coordinates)

    def first_stage(self, grid: Array) -> tuple[Array, Array]:
        """The best of descents from the nearest few grid points, and each grid point's distance."""
        form, copies = self._form, 4
        middle = grid[form.rows][:, np.argsort(grid[ALPHA2] + grid[BETA2])[grid.shape[1] // 2]]
        covariance = self._covariance(self._pilot, middle, _WEIGHTS, _COVARIANCE_PATHS // 4)
        simulated = self._simulated(self._pilot, np.repeat(grid, copies, axis=1), _RANKING)
        observed = self._pilot.statistics(self._y[:, None])
        gaps = simulated.reshape(len(simulated), -1, copies).mean(axis=2) - observed
        distances = np.sqrt(np.sum(gaps * np.linalg.solve(covariance, gaps), axis=0))
        nearest = grid[form.rows][:, np.argsort(distances)[:_STARTS]].T
        problem = self._problem(
            self._pilot, self._covariance(self._pilot, nearest[0], _WEIGHTS, _COVARIANCE_PATHS // 4)
        )
        with np.errstate(all="ignore"):
            best = max(
                (_descend(problem, theta, 0.05)[0] for theta in nearest), key=lambda point: point.value
            )
        return self._coordinates.theta(best.x), distances

    def second_stage(self, theta: Array) -> Refined:
        """Tune the EWMA to the first estimate, weight the statistics efficiently there, and search again."""
        auxiliary = self._pilot
        if self._form.on_variance:
            alpha, beta = self._form.full(theta)[[ALPHA2, BETA2], 0]
            # Kept apart from the other EWMAs, and from a constant, so that no two statistics coincide.
            auxiliary = auxiliary._replace(
                decay=float(np.clip(beta, 0.7, 0.97)), weight=float(np.clip(alpha / (1 - beta), 0.3, 0.97))
            )
        problem = self._problem(auxiliary, self._covariance(auxiliary, theta, _WEIGHTS))
        with np.errstate(all="ignore"):
            point, gain = _descend(problem, theta, _SETTLED)
        failure = "the distance to the data's statistics still falls at the best point found"
        return Refined(problem, point, None if gain <= _SETTLED else failure, auxiliary)

    def screened(self, refined: Refined, grid: Array) -> Refined:
        """If the screen rules `refined` out, the first estimate from another start that it passes."""
        screen = Screen(self._form, self._y)
        if screen.passes(self._form.full(refined.theta)[:, 0]):
            return refined
        for start in self._other_starts(grid, screen):
            other = self.second_stage(start)
            if screen.passes(self._form.full(other.theta)[:, 0]):
                return other
        return refined

    def _other_starts(self, grid: Array, screen: Screen) -> Iterator[Array]:
        form = self._form
        if form.moving:
            constant = replace(form, moving=False)
            still = grid.copy()
            still[OMEGA3], still[[ALPHA3, BETA3]] = form.resting(grid)[0], 0.0
            simpler = IndirectInference(constant, self._y, self._design)
            first = simpler.first_stage(targeted(constant, still, self._y))[0]
            yield constant.full(simpler.second_stage(first).theta)[form.rows, 0]
        for column in sorted(grid.T, key=screen.loglikelihood, reverse=True)[:_STARTS]:
            yield column[form.rows]

    def covariance(self, refined: Refined) -> Array:
        """The sandwich, with the factor 1 + 1/S for the noise of S simulated paths."""
        distance, x = refined.problem.likelihood, refined.point.x
        assert isinstance(distance, _Distance)
        noise = self._covariance(refined.auxiliary, refined.theta, _SANDWICH) * (1 + 1 / self._design.paths)
        changes = refined.problem.scores(x)
        sizes = np.linalg.norm(changes, axis=1, keepdims=True)
        if not sizes.all() or np.linalg.matrix_rank(changes / sizes, rtol=1e-6) < x.size:
            return np.full((x.size, x.size), np.nan)
        response = (
            self._coordinates.jacobian(x) @ (np.linalg.pinv(changes / sizes) / sizes.T).T @ distance.whitener
        )
        return np.asarray(response @ noise @ response.T)
