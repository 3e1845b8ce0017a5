"""The compiled steps of Hentschel's family, their derivatives, and the terms before the sample."""

import math

from garchflex.numerics.compiling.frames import Matrix, Vector, frame
from garchflex.numerics.compiling.jit import formula, inline, linkable
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array
from garchflex.volatility.presample import Presample
from garchflex.volatility.recursion import PARTIALS, Steps, start_partials


@inline
def _steps(steps: Steps) -> None:
    params, p, q, offset, delta = steps.params, steps.p, steps.q, steps.offset, steps.params[-1]
    shocks, states, root = steps.shocks, steps.states, 1.0 / delta
    for path in range(shocks.shape[0]):
        for t in range(steps.first, shocks.shape[1]):
            state = params[0] + offset[t] if t < offset.size else params[0]
            for lag in range(1, min(q, t) + 1):
                state += params[3 * p + lag] * states[path, t - lag]
            for lag in range(1, min(p, t) + 1):
                gap, shift = shocks[path, t - lag], params[2 * p + lag]
                if shift:
                    gap -= shift * states[path, t - lag] ** root
                state += params[lag] * (abs(gap) - params[p + lag] * gap) ** delta
            states[path, t] = state
            if steps.draw:
                shocks[path, t] *= state**root


@inline
def _news(gap: float, rotation: float, delta: float) -> tuple[float, float, float, float]:
    """(|gap| - rotation gap)**delta, and its derivatives in the three."""
    size = abs(gap) - rotation * gap
    logged = log(size if size else 1.0)
    lower = exp((delta - 1.0) * logged) if size else 1.0 * (delta == 1.0)
    slope = delta * lower
    return lower * size, slope * (math.copysign(1.0, gap) - rotation), -slope * gap, lower * size * logged


@inline
def _partials(steps: Steps) -> None:
    params, p, delta, direct = steps.params, steps.p, steps.params[-1], steps.direct
    shocks, states, inverse = steps.shocks[0], steps.states[0], steps.inverse_volatility
    start_partials(steps, 1 + 3 * p)
    for t in range(shocks.size):
        direct[-1, t] = 0.0
    for lag in range(1, p + 1):
        alpha, rotation, shift = params[lag], params[p + lag], params[2 * p + lag]
        term, by_rotation, by_delta = direct[lag][lag:], direct[p + lag][lag:], direct[-1][lag:]
        by_shift, by_shock, by_state = direct[2 * p + lag][lag:], steps.shock[lag - 1], steps.carry[lag - 1]
        for t in range(term.size):
            term[t], slope, turn, rise = _news(shocks[t] - shift / inverse[t], rotation, delta)
            by_shock[t], by_rotation[t] = alpha * slope, alpha * turn
            by_delta[t] += alpha * rise
        for t in range(term.size):
            by_shift[t] = -by_shock[t] / inverse[t]
            # The volatility inside the shift moves with the state, and with the power at a given state.
            through = by_shift[t] * shift / delta
            by_state[t] += through / states[t]
            by_delta[t] += through * log(inverse[t])


@linkable
def allgarch(steps: Steps) -> None:
    if steps.wanted == PARTIALS:
        _partials(steps)
    else:
        _steps(steps)


@formula
def backcast_rule(params: Array, p: int, square: float, size: float) -> tuple[float, int]:
    """The variance v before the sample, and a k: lag j's news is then (v (1 + params[k + j]**2))**(delta/2).

    That is how APARCH and NAGARCH start. GJR and TGARCH are cases of APARCH that start otherwise, so
    no continuous rule agrees with them all, and those two are exceptions.
    """
    shifted = False
    for lag in range(1, p + 1):
        shifted = shifted or params[2 * p + lag] != 0.0
    if not shifted and params[-1] == 1.0:
        return size * size, 2 * p
    return square, p if not shifted and params[-1] == 2.0 else 2 * p


@frame
class FirstStates(Presample):
    p: int
    q: int
    # The backcasts of e**2 and |e|; empty for sample means.
    backcast: Vector
    residuals: Vector
    residual_jacobian: Matrix
    # Workspace for one term's derivative in each parameter, and for the volatility's in the mean's.
    changes: Vector
    volatility_changes: Vector


@inline
def _sample_news(own: FirstStates, lag: int, volatility: float) -> float:
    residuals, changes, means = own.residuals, own.changes, len(own.residual_jacobian)
    rotation, shift, delta = means + own.p + lag, means + 2 * own.p + lag, changes.size - 1
    theta, weight, mean = own.theta, 1.0 / residuals.size, 0.0
    for t in range(residuals.size):
        term, slope, turn, rise = _news(
            residuals[t] - theta[shift] * volatility, theta[rotation], theta[delta]
        )
        mean += weight * term
        changes[rotation] += weight * turn
        changes[shift] -= weight * slope * volatility
        changes[delta] += weight * rise
        for k in range(means):
            changes[k] += (
                weight * slope * (own.residual_jacobian[k, t] - theta[shift] * own.volatility_changes[k])
            )
    return mean


@inline
def _sample_variance(own: FirstStates) -> float:
    residuals, variance = own.residuals, 0.0
    for t in range(residuals.size):
        variance += residuals[t] * residuals[t] / residuals.size
    for k in range(len(own.residual_jacobian)):
        product = 0.0
        for t in range(residuals.size):
            product += residuals[t] * own.residual_jacobian[k, t]
        own.volatility_changes[k] = product / residuals.size / math.sqrt(variance)
    return variance


@linkable
def first_states(own: FirstStates) -> None:
    p, changes, means, jacobian = own.p, own.changes, len(own.residual_jacobian), own.jacobian
    params, sampled = own.theta[means : changes.size], own.backcast.size == 0
    if sampled:
        variance, widening = _sample_variance(own), 0
    else:
        variance, widening = backcast_rule(params, p, own.backcast[0], own.backcast[1])
    delta, volatility = params[-1], math.sqrt(variance)
    for t in range(own.offset.size):
        own.offset[t] = 0.0
        for k in range(changes.size):
            jacobian[k, t] = 0.0
    for turn in range(1, 1 + p + own.q):
        lag, row = (turn, turn) if turn <= p else (turn - p, 2 * p + turn)
        for k in range(changes.size):
            changes[k] = 0.0
        if turn <= p and sampled:
            term = _sample_news(own, lag, volatility)
        else:
            extra = params[widening + lag] if turn <= p else 0.0
            logged = 0.5 * math.log(variance * (1.0 + extra * extra))
            term = math.exp(delta * logged)
            changes[means + widening + lag] = delta * term * extra / (1.0 + extra * extra) if extra else 0.0
            changes[-1] = term * logged
            for k in range(means):
                changes[k] = delta * term * own.volatility_changes[k] / volatility
        for t in range(lag):
            own.offset[t] += params[row] * term
            jacobian[means + row, t] += term
            for k in range(changes.size):
                jacobian[k, t] += params[row] * changes[k]
