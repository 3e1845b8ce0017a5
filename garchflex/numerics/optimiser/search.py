"""From a list of starts to the best checked maximum."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from garchflex.numerics.optimiser.climb import Budget, Summits, climb, end_of, nearest_allowed, walk_from
from garchflex.numerics.optimiser.likelihood import Likelihood
from garchflex.numerics.optimiser.optimum import Optimum, measure
from garchflex.numerics.optimiser.problem import Point, Problem
from garchflex.numerics.optimiser.step import best_step
from garchflex.numerics.optimiser.verify import ACCEPTED_GAIN, verify
from garchflex.support.types import Array

# Two maxima this close in log-likelihood are the same for every purpose, so a checked one is preferred.
_TIE = 1e-4
# A few new observations can lift a maximum this far below the best above it.
_RIVAL = 4.0


@dataclass(frozen=True)
class Settings:
    # For each start.
    max_iterations: int = 400
    # Climbing stops once less than this is left to gain. The final check does not depend on it.
    tolerance: float | None = None
    # Called with the log-likelihood at each iteration.
    report: Callable[[float], None] | None = None


class Search:
    """Climbs from each start that it is given, and keeps the best end."""

    def __init__(self, problem: Problem, settings: Settings | None = None) -> None:
        self.problem, self.settings = problem, settings or Settings()
        self.best: Optimum | None = None
        self.iterations = 0
        # Whether any climb ended on another hill of nearly the same height.
        self.contested = False
        self._summits = Summits()
        smooth = problem.exact and not problem.likelihood.rough
        self._tolerance = self.settings.tolerance or (1e-12 if smooth else ACCEPTED_GAIN / 100)

    def _allowed(self, x: Array) -> Array | None:
        return nearest_allowed(self.problem, x) if math.isfinite(x.sum()) else None

    def _relaxed(self, x: Array, metric: Array) -> tuple[Array, Array]:
        """Follow the maximum of a smoothed likelihood as the smoothing is taken away."""
        for likelihood in self.problem.likelihood.relaxations(self.problem.coordinates.theta(x)):
            easier = self.problem.with_likelihood(likelihood)
            if (start := easier.at(x)).valid:
                end, metric = climb(
                    easier, start, metric, 1e-6, Budget(min(self.settings.max_iterations, 60))
                )
                x = end.x
        return x, metric

    def start_from(self, x: Array, metric: Array | None = None) -> bool:
        """Climb from `x`, moved inside the linear restrictions. False if the model is undefined there."""
        with np.errstate(all="ignore"):
            return (allowed := self._allowed(x)) is not None and self._climb_from(
                allowed, metric, self._summits
            )

    def hop(self, coordinate: int, errors: float) -> None:
        """Climb from a few standard errors beside the best point, in case a ripple hides a higher one."""
        best = self.result()
        row = best.metric[coordinate]
        with np.errstate(all="ignore"):
            x = self._allowed(best.point.x + best.metric @ row * (errors / math.sqrt(row @ row)))
            if x is None or best.failure or not (point := self.problem.at(x)).valid:
                return
            step = best_step(point.gradient, best.metric, self.problem.walls(point))
            if step and point.value + step.gain > best.point.value + _TIE / 10:
                self._climb_from(point, best.metric, None)

    def _climb_from(
        self, start: Point | Array, metric: Array | None, known: Summits | None, relax: bool = True
    ) -> bool:
        problem, budget = self.problem, Budget(self.settings.max_iterations, self.settings.report)
        if not problem.coordinates.free.size:
            point = problem.at(np.empty(0))
            self.best = measure(problem, point, None) if point.valid else None
            return point.valid
        checked = self.best is not None and not self.best.failure
        record = self.best.point.value if self.best and checked else -math.inf
        tolerance = max(self._tolerance, 1e-6) if checked else self._tolerance
        walk = walk_from(problem, start, metric, tolerance, budget, known, record)
        if valid := walk.value > -math.inf:
            if walk.reached < 0:
                self._consider(*end_of(walk), budget, known is not None, relax)
            self.iterations += self.settings.max_iterations - max(budget.left, 0)
        return valid

    def _consider(self, point: Point, metric: Array, budget: Budget, afresh: bool, relax: bool) -> None:
        """Take in the end of a climb that reached no known summit."""
        problem, best = self.problem, self.best
        checked = best is not None and not best.failure
        if best is None or not checked or (afresh and point.value > best.point.value - 0.5):
            x = self._relaxed(point.x, metric)[0] if relax else point.x
            if x is not point.x and (other := problem.at(x)).valid and other.value > point.value:
                point = other
        if best is not None and checked and afresh:
            self.contested |= abs(point.value - best.point.value) < _RIVAL
        if best is None or point.value > best.point.value + (_TIE / 100 if checked else -_TIE):
            if checked:
                point, _ = climb(problem, point, metric, self._tolerance, budget)
            found = verify(problem, point, self._tolerance, budget)
            if best is None or not found.failure or found.point.value > best.point.value + _TIE:
                self.best = found
            if not found.failure:
                self._summits.add(found.point, found.metric)
        elif checked and afresh and budget.left >= 0:
            self._summits.add(point, metric)

    def best_of(self, starts: Iterable[Array], stand_in: Likelihood) -> None:
        """Climb roughly from each start, on a likelihood that may be smoother, and finish only the
        highest.
        """
        easier, ends = self.problem.with_likelihood(stand_in), []
        with np.errstate(all="ignore"):
            for x in map(self._allowed, starts):
                if x is not None and (walk := walk_from(easier, x, None, 1e-3, Budget(80))).value > -math.inf:
                    ends.append(end_of(walk))
            if ends:
                point, metric = max(ends, key=lambda end: end[0].value)
                x, metric = self._relaxed(point.x, metric)
                if (start := self._allowed(x)) is not None:
                    self._climb_from(start, metric, self._summits, relax=False)

    def first_of(self, starts: Iterable[Array]) -> None:
        """Climb from the first start at which the model is defined."""
        any(self.start_from(x) for x in starts)

    def result(self) -> Optimum:
        if self.best is None:
            raise ValueError(
                "The likelihood is undefined at every starting point. Check any fixed values, or pass "
                "starting_values."
            )
        return self.best
