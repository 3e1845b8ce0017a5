"""From a list of starts to the best checked maximum."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchflex.numerics.optimiser.likelihood import Likelihood
from garchflex.numerics.optimiser.local_search import Budget, LocalMaxima, end_of, iterate_from, local_search
from garchflex.numerics.optimiser.optimum import Optimum, measure
from garchflex.numerics.optimiser.problem import Point, Problem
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
    # A local search stops once less than this is left to gain. The final check does not depend on it.
    tolerance: float | None = None
    # Called with the log-likelihood at each iteration.
    report: Callable[[float], None] | None = None


class _End(NamedTuple):
    point: Point
    metric: Array
    budget: Budget


class Search:
    """Runs a local search from each start that it is given, and keeps the best end point.

    Finishing and checking a maximum costs more than finding it, so that waits until `best` is asked for.
    """

    def __init__(self, problem: Problem, settings: Settings | None = None) -> None:
        self.problem, self.settings = problem, settings or Settings()
        self.iterations = 0
        # Whether any search ended at another local maximum of nearly the same height.
        self.contested = False
        self._best: Optimum | None = None
        self._unchecked: _End | None = None
        self._maxima = LocalMaxima()
        # Starts whose searches were cut short because of an unchecked end.
        self._cut_short: list[tuple[Array, Array | None]] = []
        smooth = problem.exact and not problem.likelihood.rough
        self._tolerance = self.settings.tolerance or (1e-12 if smooth else ACCEPTED_GAIN / 100)

    @property
    def leader(self) -> Point | None:
        """The highest end so far, checked or not."""
        end = self._unchecked or self._best
        return end.point if end else None

    def look_closely(self) -> None:
        """Maxima may be close together, so let later searches run until they all but reach a known one."""
        self.problem.iteration.greatest_rise = 0.05

    def contenders(self) -> list[Array]:
        """The parameters at each end that rivals the highest, that one first. None need have been checked."""
        leader = self.leader or self.result().point
        ends = [leader]
        for point in sorted(self._maxima.points, key=lambda point: -point.value):
            if leader.value - _RIVAL < point.value < ends[-1].value - 100 * _TIE:
                ends.append(point)
        return [self.problem.coordinates.theta(point.x) for point in ends]

    @property
    def best(self) -> Optimum | None:
        if self._unchecked:
            with np.errstate(all="ignore"):
                self._check()
        return self._best

    def _check(self) -> None:
        assert self._unchecked
        (point, metric, budget), best, again = self._unchecked, self._best, self._cut_short
        self._unchecked, self._cut_short, left = None, [], max(budget.left, 0)
        if best is not None or again:  # else the search ran to the full tolerance
            point, _ = local_search(self.problem, point, metric, self._tolerance, budget)
        found = verify(self.problem, point, self._tolerance, budget)
        self.iterations += left - max(budget.left, 0)
        if best is None or not found.failure or found.point.value > best.point.value + _TIE:
            self._best = found
        if not found.failure:
            self._maxima.add(found.point, found.metric)
            return
        self._maxima = LocalMaxima()
        for start in again:  # another start may end where the check succeeds
            self.start_from(*start)

    def _relaxed(self, point: Point, metric: Array) -> tuple[Array, Array]:
        """Follow the maximum of a smoothed likelihood as the smoothing is taken away."""
        x = point.x
        for likelihood in self.problem.likelihood.relaxations(self.problem.coordinates.theta(x)):
            budget = Budget(min(self.settings.max_iterations, 60))
            iteration = iterate_from(self.problem.with_likelihood(likelihood), x, metric, 1e-6, budget)
            if iteration.value > -math.inf:
                end, metric = end_of(iteration)
                x = end.x
        return x, metric

    def start_from(self, x: Array, metric: Array | None = None) -> bool:
        """Search from `x`, moved inside the linear constraints. False if the model is undefined there."""
        with np.errstate(all="ignore"):
            if self._unchecked:
                self._cut_short.append((x, metric))
            return self._search_from(x, metric, self._maxima)

    def hop(self, coordinate: int, distances: Iterable[float]) -> None:
        """Search from some standard errors beside the best point, in case a higher maximum is close by."""
        best = self.result()
        if best.failure:
            return
        row, problem = best.metric[coordinate], self.problem
        way = best.metric @ row / math.sqrt(row @ row)
        # A search without a budget only tells what its first step would gain.
        with np.errstate(all="ignore"):
            for distance in distances:
                record = (self.leader or best.point).value + _TIE / 10
                iteration = iterate_from(problem, best.point.x + distance * way, best.metric, 0.0, Budget(0))
                if iteration.value + iteration.gain > record:
                    self._search_from(end_of(iteration)[0], best.metric, None)

    def _search_from(
        self, start: Point | Array, metric: Array | None, known: LocalMaxima | None, relax: bool = True
    ) -> bool:
        problem, budget = self.problem, Budget(self.settings.max_iterations, self.settings.report)
        if not problem.coordinates.free.size:
            point = problem.at(np.empty(0))
            self._best = measure(problem, point, None) if point.valid else None
            return point.valid
        # After a failure, each search runs in full and is checked at once.
        failed = not self._unchecked and self._best is not None and bool(self._best.failure)
        record = -math.inf if failed or self.leader is None else self.leader.value
        tolerance = self._tolerance if record == -math.inf else max(self._tolerance, 1e-6)
        iteration = iterate_from(problem, start, metric, tolerance, budget, known, record)
        if iteration.value == -math.inf:
            return False
        self.iterations += self.settings.max_iterations - max(budget.left, 0)
        if iteration.reached >= 0:
            return True
        point, metric = end_of(iteration)
        if relax and known and point.value > record - 0.5:
            x = self._relaxed(point, metric)[0]
            if x is not point.x and (other := problem.at(x)).valid and other.value > point.value:
                point = other
        if known and record > -math.inf:
            self.contested |= abs(point.value - record) < _RIVAL
        if known and not failed and budget.left >= 0:
            known.add(point, metric)
        if self.leader is None or point.value > self.leader.value + (-_TIE if failed else _TIE / 100):
            self._unchecked = _End(point, metric, budget)
            if failed:
                self._check()
        return True

    def best_of(self, starts: Iterable[Array], stand_in: Likelihood) -> None:
        """Search coarsely from each start, on a likelihood that may be smoother, and refine the best."""
        easier, ends = self.problem.with_likelihood(stand_in), []
        with np.errstate(all="ignore"):
            for x in starts:
                if (iteration := iterate_from(easier, x, None, 1e-3, Budget(80))).value > -math.inf:
                    ends.append(end_of(iteration))
            if ends:
                x, metric = self._relaxed(*max(ends, key=lambda end: end[0].value))
                self._search_from(x, metric, self._maxima, relax=False)

    def first_of(self, starts: Iterable[Array]) -> None:
        """Search from the first start at which the model is defined."""
        any(self.start_from(x) for x in starts)

    def result(self) -> Optimum:
        if self.best is None:
            raise ValueError(
                "The likelihood is undefined at every starting point. Check any fixed values, or pass "
                "starting_values."
            )
        return self.best
