"""Sequential quadratic programming whose every iterate is a valid model.

SciPy's SLSQP is the same kind of method, but it leaves the valid region between steps, cannot start
from a known curvature, and stops on changes in the objective rather than on the gain that is left.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, Vector, call, frame, prepare_aside
from garchflex.numerics.compiling.jit import formula, inline, linkable, total
from garchflex.numerics.optimiser.objective import NEAR, OUTER, POINT, SLOPES, Objective
from garchflex.numerics.optimiser.step import SOLVER_KERNELS, Root, Solver, Walls, whitening
from garchflex.support.types import Array

# Beside the objective's jobs, a walk may ask for nothing as its answer is in place, or because it has ended.
ANSWERED, DONE = -1, -2
# A walk starts at the objective's `x`, for which it may be given the metric, or that and the objective's
# answer.
RESUME, FROM_POINT, WITH_METRIC, WITH_ANSWER = range(4)
# A known maximum is in sight once a step ends this near it, or takes away all but this share of the distance.
# Both are in squared standard errors.
_AT_SUMMIT, _LEFT_TO_SUMMIT = 0.5, 0.1
# Below the record, a walk has converged when this share of the gap is left to gain. It gives up when it would
# still be far below after so many steps at its recent pace.
_SHARE_OF_GAP, _FAR_BELOW, _PATIENCE = 1e-3, 10.0, 30.0
# Steps aim to leave nonlinear restrictions this slack.
MARGIN = 1e-8
# A point beyond one is pulled back at most this often, and from no further than this loss would imply.
CORRECTIONS, FURTHEST_CORRECTION = 6, 1e4


@frame
class Walk(Frame):
    """Everything that a climb remembers. The objective's `x` is the trial point."""

    objective: Objective
    # The best step from x, and the shortest from the trial point back inside the walls. They share the
    # metric, the room and the normals, among which the nonlinear restrictions come last.
    ahead: Solver
    back: Solver
    whitening: Root
    floor: Vector
    lower: Vector
    upper: Vector
    x: Vector
    # What the objective found at x.
    kept: Vector
    # The whitened step from x to the trial point.
    taken: Vector
    # For each known maximum, a row of its point and its value, then the rows of a matrix that whitens there.
    summits: Matrix
    # None that is more than this much higher than x is in sight.
    sight: float
    # The number of the one for which the walk was heading when it stopped; -1 for none.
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
    # The rise of the last step, or a fading memory of greater ones.
    pace: float

    @classmethod
    def on(cls, objective: Objective, normals: Array, floor: Array, lower: Array, upper: Array) -> "Walk":
        size, kept = lower.size, np.zeros(objective.found.size)
        metric, walls = np.zeros((size, size)), Walls(normals.copy(), np.zeros(floor.size))
        x, taken, zero = np.zeros((3, size))
        return cls(
            _walk,
            objective=objective,
            ahead=Solver.of(kept[1 : 1 + size], metric, walls),
            back=Solver.of(zero, metric, walls),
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
def room_to_return(slack: Any) -> Any:
    """Overshooting by a tenth lets a fixed normal reach the inside in a step or two."""
    return 1.1 * slack - 1e-9


@formula
def snapped(value: float, lower: float, upper: float) -> float:
    """Without rounding errors at the edges of the box."""
    return lower if value < lower + 1e-13 else upper if value > upper - 1e-13 else value


@inline
def _summit_ahead(walk: Walk) -> int:
    """The known maximum near which x lies, or to which the step from x to the trial point leads."""
    summits, x, trial, size = walk.summits, walk.x, walk.objective.x, walk.x.size
    for number in range(len(summits) // (size + 1)):
        top, now, then = number * (size + 1), 0.0, 0.0
        if not -1e-7 <= summits[top, size] - walk.value < walk.sight:
            continue
        for i in range(size):
            from_x = from_trial = 0.0
            for j in range(size):
                from_x += summits[top + 1 + i, j] * (x[j] - summits[top, j])
                from_trial += summits[top + 1 + i, j] * (trial[j] - summits[top, j])
            now, then = now + from_x * from_x, then + from_trial * from_trial
        if min(now, then) < _AT_SUMMIT or then < _LEFT_TO_SUMMIT * now:
            return number
    return -1


@inline
def _measure_room(walk: Walk) -> float:
    """From the trial point to each straight wall. The least is returned."""
    room, normals, trial, least = walk.ahead.room, walk.ahead.normals, walk.objective.x, math.inf
    for wall in range(room.size - len(walk.objective.slopes)):
        room[wall] = -walk.floor[wall]
        for j in range(trial.size):
            room[wall] += normals[wall, j] * trial[j]
        least = min(least, room[wall])
    return least


@inline
def _solve(walk: Walk, correcting: bool) -> float:
    solver, found, size = walk.back if correcting else walk.ahead, walk.objective.found, walk.x.size
    room, normals, curved = solver.room, solver.normals, len(walk.objective.slopes)
    for wall in range(room.size - curved, room.size):
        slack = found[found.size + wall - room.size]
        room[wall] = room_to_return(slack) if correcting else slack - MARGIN
        reach = 0.0
        for j in range(size):
            reach += abs(normals[wall, j])
        if reach == 0.0 and not correcting:
            room[wall] = 1.0
    call(solver, 0)
    return solver.forces[room.size]  # type: ignore[no-any-return]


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
def _move_to_trial(walk: Walk) -> None:
    found, slopes, kept = walk.objective.found, walk.objective.slopes, walk.kept
    metric, normals, falls = walk.ahead.metric, walk.ahead.normals, walk.back.step
    size, straight = len(metric), len(normals) - len(slopes)
    for j in range(size):
        falls[j] = 0.0
    for i in range(size):
        fall = kept[1 + i] - found[1 + i]
        for wall in range(straight, len(normals)):
            normal = slopes[wall - straight, i] if walk.request == SLOPES else 0.0
            if walk.request == SLOPES:  # the curvature of a wall counts as far as the wall is leant on
                fall += walk.ahead.forces[wall] * (normals[wall, i] - normal)
            normals[wall, i] = normal
        for j in range(size):
            falls[j] += fall * metric[i, j]
        walk.x[i] = walk.objective.x[i]
    _update_metric(metric, walk.taken, falls)
    walk.idle = walk.idle + 1 if found[0] - walk.value < min(1e-6, 0.05 * walk.gain) else 0
    walk.value = found[0]
    for k in range(found.size):
        kept[k] = found[k]


@inline
def _has_ended(walk: Walk, gain: float, rise: float) -> bool:
    gap = walk.record - walk.value
    walk.pace = max(rise, 0.8 * walk.pace if walk.pace < math.inf else 0.0)
    enough = max(walk.tolerance, _SHARE_OF_GAP * min(gap, 10.0))
    walk.steps += 1
    # The first steps say little about the pace, since the metric has yet to learn.
    hopeless = walk.steps > 10 and _PATIENCE * max(walk.pace, gain) < gap - _FAR_BELOW
    return hopeless or walk.idle >= 4 or not enough <= gain < math.inf


@inline
def _place_trial(walk: Walk) -> None:
    trial, metric, taken = walk.objective.x, walk.ahead.metric, walk.taken
    for i in range(trial.size):
        value = walk.x[i]
        for j in range(trial.size):
            value += metric[i, j] * taken[j]
        trial[i] = snapped(value, walk.lower[i], walk.upper[i])


@inline
def _begin(walk: Walk) -> None:
    """A start beyond the straight walls moves to the nearest point within them."""
    trial, metric, room, fresh = (
        walk.objective.x,
        walk.ahead.metric,
        walk.ahead.room,
        walk.wanted == FROM_POINT,
    )
    walk.request = OUTER if fresh else POINT if walk.wanted == WITH_METRIC else ANSWERED
    walk.value, walk.length, walk.gain = -math.inf, 1.0, 0.0
    walk.reached, walk.idle, walk.steps = -1, 0, 0
    for i in range(trial.size):
        walk.x[i], walk.taken[i] = trial[i], 0.0
        for j in range(trial.size if fresh else 0):
            metric[i, j] = i == j
    if walk.wanted != WITH_ANSWER and _measure_room(walk) <= 1e-13:
        for wall in range(room.size - len(walk.objective.slopes), room.size):
            room[wall] = 1e300
        call(walk.back, 0)
        for i in range(trial.size):
            walk.taken[i] = walk.back.step[i] if walk.back.forces[room.size] >= 0 else math.nan
        _place_trial(walk)
        for i in range(trial.size):
            walk.taken[i] = 0.0


@inline
def _advance(walk: Walk) -> int:
    """Take in the answer to the last request, and return the next. The first trial is the start itself."""
    found, taken = walk.objective.found, walk.taken
    metric, step, size = walk.ahead.metric, walk.ahead.step, taken.size
    everything, least_slack, starting = 0.0, math.inf, walk.value == -math.inf
    for k in range(found.size):
        everything += found[k]
        if k > size:
            least_slack = min(least_slack, found[k])
    defined, rise, promised = math.isfinite(everything), found[0] - walk.value, walk.length * walk.slope
    # Under a nearly singular metric, rounding can carry a step through a straight wall.
    valid = (_measure_room(walk) > -1e-8 or starting) and defined and least_slack >= 0.0
    if starting and not valid:
        return DONE
    accepted = valid and (starting or rise >= 1e-4 * promised - rounding_noise(walk.value))
    if accepted and least_slack < NEAR and walk.request != SLOPES:
        return SLOPES
    if accepted:
        _move_to_trial(walk)
    # A curved wall may have bent away from its tangent.
    correcting, finished = defined and not valid and walk.corrections < CORRECTIONS, False
    gain = _solve(walk, correcting) if correcting or accepted else math.nan
    if correcting and gain <= FURTHEST_CORRECTION:
        walk.corrections += 1
        for j in range(size):
            taken[j] += walk.back.step[j]
    else:
        if accepted:
            finished = _has_ended(walk, gain, math.inf if starting else rise)
            walk.budget -= not finished
            # After a step that had to be cut short, the next may promise only twice as much.
            most = 2 * promised if walk.length < 1 else math.inf
            walk.gain, walk.trials, walk.slope = gain, 0, 0.0
            for i in range(size):
                for j in range(size):
                    walk.slope += found[1 + i] * metric[i, j] * step[j]
            walk.length = most / walk.slope if walk.slope > most else 1.0
        else:
            peak = 0.5 * promised / (promised - rise) if valid else 0.3
            walk.length *= min(max(peak, 0.1), 0.5)
            walk.trials += 1
            finished = promised < 1e-7 or walk.trials >= 30
        walk.corrections = 0
        for j in range(size):
            taken[j] = walk.length * step[j]
    _place_trial(walk)
    if accepted and walk.length == 1:
        walk.reached = _summit_ahead(walk)
    return DONE if finished or walk.reached >= 0 or walk.budget < 0 else POINT


@linkable
def _walk(walk: Walk) -> None:
    if walk.wanted != RESUME:
        _begin(walk)
    for _ in range(walk.turns):
        if not math.isfinite(total(walk.objective.x)):  # no likelihood need cope with such a point
            walk.objective.found[0] = math.nan
        elif walk.request != ANSWERED:
            call(walk.objective, walk.request)
        if walk.request == OUTER:
            call(walk.whitening, 0)
        walk.request = _advance(walk)
        if walk.request == DONE:
            return


@cache
def prepare_optimiser() -> None:
    """Its kernels take about as long to compile as a model's, and need not wait for those."""
    prepare_aside((_walk, Walk), *SOLVER_KERNELS)
