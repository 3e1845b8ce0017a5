"""Sequential quadratic programming whose every iterate is a valid model.

SciPy's SLSQP is the same kind of method, but it leaves the valid region between steps, cannot start
from a known curvature, and stops on changes in the objective rather than on the gain that is left.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import (
    Frame,
    Matrix,
    OutVector,
    Vector,
    call,
    frame,
    prepare_in_background,
)
from garchflex.numerics.compiling.jit import formula, inline, linkable, total
from garchflex.numerics.optimiser.objective import NEAR, OUTER, POINT, SLOPES, Objective
from garchflex.numerics.optimiser.step import SOLVER_KERNELS, Constraints, Root, Solver, whitening
from garchflex.support.types import Array

# Beside the objective's jobs, the request may be none: its answer is in place, or the search has ended.
ANSWERED, DONE = -1, -2
# A search starts at the objective's `x`. It may be given the metric there, and the objective's answer too.
RESUME, FROM_POINT, WITH_METRIC, WITH_ANSWER = range(4)
# A search is heading for a known maximum once a step ends this near it, or leaves this share of the distance.
# Distances are in squared standard errors.
_AT_MAXIMUM, _LEFT_TO_MAXIMUM = 0.5, 0.1
# Below the record, a search has converged when this share of the gap is left to gain. It gives up when it
# would still be far below after so many steps at its recent pace.
_SHARE_OF_GAP, _FAR_BELOW, _PATIENCE = 1e-3, 10.0, 30.0
# Steps aim to leave nonlinear constraints this slack.
MARGIN = 1e-8
# A point that violates one gets at most so many corrections, each costing at most so much log-likelihood.
CORRECTIONS, FURTHEST_CORRECTION = 6, 1e4


@frame
class Iteration(Frame):
    """The state of a local search. The objective's `x` is the trial point."""

    objective: Objective
    # The best step from x, and the shortest from the trial point back to the feasible region. They share
    # the metric, the slacks and the normals, among which the nonlinear constraints come last.
    ahead: Solver
    back: Solver
    whitening: Root
    floor: Vector
    lower: Vector
    upper: Vector
    x: OutVector
    # What the objective found at x.
    kept: OutVector
    # The whitened step from x to the trial point.
    taken: OutVector
    # For each known maximum, a row of its point and its value, then the rows of a matrix that whitens there.
    maxima: Matrix
    # Those that are more than this much higher than x are ignored.
    greatest_rise: float
    # The number of the one for which the search was heading when it stopped; -1 for none.
    reached: int
    # The value to beat. Far below it, the last digits of a maximum are of no interest.
    record: float
    request: int
    # How many requests to serve before returning to Python.
    turns: int
    budget: int
    tolerance: float
    steps: int
    trials: int
    corrections: int
    idle: int
    value: float
    gain: float
    slope: float
    length: float
    # The rise of the last step, or of a greater earlier one, discounted.
    pace: float

    def lengths_agree(self) -> bool:
        size = self.objective.x.size
        return (
            self.x.size == self.taken.size == self.lower.size == self.upper.size == size
            and (self.kept.size, self.floor.size) == (self.objective.found.size, self.ahead.slack.size)
            and (not len(self.maxima) or self.maxima.shape[1] == size + 1)
        )

    @classmethod
    def on(
        cls, objective: Objective, normals: Array, floor: Array, lower: Array, upper: Array
    ) -> "Iteration":
        size, kept = lower.size, np.zeros(objective.found.size)
        metric, constraints = np.zeros((size, size)), Constraints(normals.copy(), np.zeros(floor.size))
        x, taken, zero = np.zeros((3, size))
        return cls(
            _iterate,
            objective=objective,
            ahead=Solver.of(kept[1 : 1 + size], metric, constraints),
            back=Solver.of(zero, metric, constraints),
            whitening=whitening(objective.outer, metric),
            floor=floor,
            lower=lower,
            upper=upper,
            x=x,
            kept=kept,
            taken=taken,
        )


@formula
def rounding_noise(value: float) -> float:
    return 2e-15 * abs(value) + 1e-13


@formula
def slack_to_return(slack: Any) -> Any:
    """Overshooting by a tenth lets a fixed normal reach the inside in a step or two."""
    return 1.1 * slack - 1e-9


@formula
def snapped(value: float, lower: float, upper: float) -> float:
    """The value, or the bound that it passes or misses by only a rounding error."""
    return lower if value < lower + 1e-13 else upper if value > upper - 1e-13 else value


@inline
def _maximum_ahead(iteration: Iteration) -> int:
    """The known maximum near which x lies, or to which the step from x to the trial point leads."""
    maxima, x, trial, size = iteration.maxima, iteration.x, iteration.objective.x, iteration.x.size
    for number in range(len(maxima) // (size + 1)):
        top, now, then = number * (size + 1), 0.0, 0.0
        if not -1e-7 <= maxima[top, size] - iteration.value < iteration.greatest_rise:
            continue
        for i in range(size):
            from_x = from_trial = 0.0
            for j in range(size):
                from_x += maxima[top + 1 + i, j] * (x[j] - maxima[top, j])
                from_trial += maxima[top + 1 + i, j] * (trial[j] - maxima[top, j])
            now, then = now + from_x * from_x, then + from_trial * from_trial
        if min(now, then) < _AT_MAXIMUM or then < _LEFT_TO_MAXIMUM * now:
            return number
    return -1


@inline
def _measure_slack(iteration: Iteration) -> float:
    """Fill in each linear constraint's slack at the trial point, and return the least."""
    slack, normals, trial = iteration.ahead.slack, iteration.ahead.normals, iteration.objective.x
    least = math.inf
    for constraint in range(slack.size - len(iteration.objective.slopes)):
        slack[constraint] = -iteration.floor[constraint]
        for j in range(trial.size):
            slack[constraint] += normals[constraint, j] * trial[j]
        least = min(least, slack[constraint])
    return least


@inline
def _solve(iteration: Iteration, correcting: bool) -> float:
    solver = iteration.back if correcting else iteration.ahead
    found, size = iteration.objective.found, iteration.x.size
    slack, normals, nonlinear = solver.slack, solver.normals, len(iteration.objective.slopes)
    for constraint in range(slack.size - nonlinear, slack.size):
        true_slack = found[found.size + constraint - slack.size]
        slack[constraint] = slack_to_return(true_slack) if correcting else true_slack - MARGIN
        reach = 0.0
        for j in range(size):
            reach += abs(normals[constraint, j])
        if reach == 0.0 and not correcting:
            slack[constraint] = 1.0
    call(solver, 0)
    return solver.multipliers[slack.size]  # type: ignore[no-any-return]


@inline
def _update_metric(metric: Array, step: Array, fall: Array) -> None:
    """The BFGS update in product form, with Powell's damping; `fall` is the whitened drop in the gradient."""
    length = curvature = 0.0
    for j in range(step.size):
        length += step[j] * step[j]
        curvature += step[j] * fall[j]
    share = 1.0 if curvature >= 0.2 * length else 0.8 * length / (length - curvature)
    curvature = max(curvature, 0.2 * length)
    for i in range(step.size if length > 1e-24 else 0):
        move = 0.0
        for j in range(step.size):
            move += metric[i, j] * step[j]
        for j in range(step.size):
            change = (1 - share) * step[j] + share * fall[j]
            metric[i, j] += move * (step[j] / math.sqrt(length * curvature) - change / curvature)


@inline
def _move_to_trial(iteration: Iteration) -> None:
    found, slopes, kept = iteration.objective.found, iteration.objective.slopes, iteration.kept
    metric, normals, falls = iteration.ahead.metric, iteration.ahead.normals, iteration.back.step
    size, linear = len(metric), len(normals) - len(slopes)
    for j in range(size):
        falls[j] = 0.0
    for i in range(size):
        fall = kept[1 + i] - found[1 + i]
        for constraint in range(linear, len(normals)):
            normal = slopes[constraint - linear, i] if iteration.request == SLOPES else 0.0
            if iteration.request == SLOPES:  # the Lagrangian weights each constraint by its multiplier
                fall += iteration.ahead.multipliers[constraint] * (normals[constraint, i] - normal)
            normals[constraint, i] = normal
        for j in range(size):
            falls[j] += fall * metric[i, j]
        iteration.x[i] = iteration.objective.x[i]
    _update_metric(metric, iteration.taken, falls)
    iteration.idle = (
        iteration.idle + 1 if found[0] - iteration.value < min(1e-6, 0.05 * iteration.gain) else 0
    )
    iteration.value = found[0]
    for k in range(found.size):
        kept[k] = found[k]


@inline
def _has_ended(iteration: Iteration, gain: float, rise: float) -> bool:
    gap = iteration.record - iteration.value
    iteration.pace = max(rise, 0.8 * iteration.pace if iteration.pace < math.inf else 0.0)
    enough = max(iteration.tolerance, _SHARE_OF_GAP * min(gap, 10.0))
    iteration.steps += 1
    # The first steps say little about the pace, since the quasi-Newton metric is still poor.
    hopeless = iteration.steps > 10 and _PATIENCE * max(iteration.pace, gain) < gap - _FAR_BELOW
    return hopeless or iteration.idle >= 4 or not enough <= gain < math.inf


@inline
def _place_trial(iteration: Iteration) -> None:
    trial, metric, taken = iteration.objective.x, iteration.ahead.metric, iteration.taken
    for i in range(trial.size):
        value = iteration.x[i]
        for j in range(trial.size):
            value += metric[i, j] * taken[j]
        trial[i] = snapped(value, iteration.lower[i], iteration.upper[i])


@inline
def _begin(iteration: Iteration) -> None:
    """A start that violates the linear constraints moves to the nearest point that meets them."""
    trial, metric, slack = iteration.objective.x, iteration.ahead.metric, iteration.ahead.slack
    fresh = iteration.wanted == FROM_POINT
    iteration.request = OUTER if fresh else POINT if iteration.wanted == WITH_METRIC else ANSWERED
    iteration.value, iteration.length, iteration.gain = -math.inf, 1.0, 0.0
    iteration.reached, iteration.idle, iteration.steps = -1, 0, 0
    for i in range(trial.size):
        iteration.x[i], iteration.taken[i] = trial[i], 0.0
        for j in range(trial.size if fresh else 0):
            metric[i, j] = i == j
    if iteration.wanted != WITH_ANSWER and _measure_slack(iteration) <= 1e-13:
        for constraint in range(slack.size - len(iteration.objective.slopes), slack.size):
            slack[constraint] = 1e300
        call(iteration.back, 0)
        for i in range(trial.size):
            iteration.taken[i] = (
                iteration.back.step[i] if iteration.back.multipliers[slack.size] >= 0 else math.nan
            )
        _place_trial(iteration)
        for i in range(trial.size):
            iteration.taken[i] = 0.0


@inline
def _advance(iteration: Iteration) -> int:
    """Take in the answer to the last request, and return the next. The first trial is the start itself."""
    found, taken = iteration.objective.found, iteration.taken
    metric, step, size = iteration.ahead.metric, iteration.ahead.step, taken.size
    everything, least_slack, starting = 0.0, math.inf, iteration.value == -math.inf
    for k in range(found.size):
        everything += found[k]
        if k > size:
            least_slack = min(least_slack, found[k])
    defined = math.isfinite(everything)
    rise, promised = found[0] - iteration.value, iteration.length * iteration.slope
    # Under a nearly singular metric, rounding can carry a step across a linear constraint.
    valid = (_measure_slack(iteration) > -1e-8 or starting) and defined and least_slack >= 0.0
    if starting and not valid:
        return DONE
    accepted = valid and (starting or rise >= 1e-4 * promised - rounding_noise(iteration.value))
    if accepted and least_slack < NEAR and iteration.request != SLOPES:
        return SLOPES
    if accepted:
        _move_to_trial(iteration)
    # A step that meets a linearised constraint may still violate the constraint itself.
    correcting, finished = defined and not valid and iteration.corrections < CORRECTIONS, False
    gain = _solve(iteration, correcting) if correcting or accepted else math.nan
    if correcting and gain <= FURTHEST_CORRECTION:
        iteration.corrections += 1
        for j in range(size):
            taken[j] += iteration.back.step[j]
    else:
        if accepted:
            finished = _has_ended(iteration, gain, math.inf if starting else rise)
            iteration.budget -= not finished
            # After a step that had to be cut short, the next may promise only twice as much.
            most = 2 * promised if iteration.length < 1 else math.inf
            iteration.gain, iteration.trials, iteration.slope = gain, 0, 0.0
            for i in range(size):
                for j in range(size):
                    iteration.slope += found[1 + i] * metric[i, j] * step[j]
            iteration.length = most / iteration.slope if iteration.slope > most else 1.0
        else:  # a backtracking line search
            peak = 0.5 * promised / (promised - rise) if valid else 0.3
            iteration.length *= min(max(peak, 0.1), 0.5)
            iteration.trials += 1
            finished = promised < 1e-7 or iteration.trials >= 30
        iteration.corrections = 0
        for j in range(size):
            taken[j] = iteration.length * step[j]
    _place_trial(iteration)
    if accepted and iteration.length == 1:
        iteration.reached = _maximum_ahead(iteration)
    return DONE if finished or iteration.reached >= 0 or iteration.budget < 0 else POINT


@linkable
def _iterate(iteration: Iteration) -> None:
    if iteration.wanted != RESUME:
        _begin(iteration)
    for _ in range(iteration.turns):
        if not math.isfinite(total(iteration.objective.x)):  # no likelihood need cope with such a point
            iteration.objective.found[0] = math.nan
        elif iteration.request != ANSWERED:
            call(iteration.objective, iteration.request)
        if iteration.request == OUTER:
            call(iteration.whitening, 0)
        iteration.request = _advance(iteration)
        if iteration.request == DONE:
            return


@cache
def prepare_optimiser() -> None:
    """Its kernels take about as long to compile as a model's, and need not wait for those."""
    prepare_in_background((_iterate, Iteration), *SOLVER_KERNELS)
