"""Engle and Ng's nonlinear asymmetric GARCH, which arch calls NGARCH."""

import math
from itertools import product

import numpy as np
from numpy.polynomial import polynomial as poly

from garchflex.numerics.compiling.jit import formula, inline, linkable
from garchflex.numerics.parameters import Constraint
from garchflex.support.types import Array, Values
from garchflex.volatility.garch import OMEGA
from garchflex.volatility.presample import FirstTerms, sum_terms
from garchflex.volatility.recursion import (
    PARTIALS,
    HalfMoments,
    Recursion,
    Start,
    Steps,
    lagged,
    lags_up_to,
    spread,
    start_partials,
)


@inline
def _steps(steps: Steps) -> None:
    params, p, o, q, offset, first = steps.params, steps.p, steps.o, steps.q, steps.offset, steps.first
    shocks, states, draw = steps.shocks, steps.states, steps.draw
    for path in range(shocks.shape[0]):
        for t in range(first, shocks.shape[1]):
            state = params[0] + offset[t] if t < offset.size else params[0]
            for lag in range(1, min(p, t) + 1):
                shift = params[p + lag] * math.sqrt(states[path, t - lag]) if lag <= o else 0.0
                state += params[lag] * (shocks[path, t - lag] - shift) ** 2
            for lag in range(1, min(q, t) + 1):
                state += params[p + o + lag] * states[path, t - lag]
            states[path, t] = state
            if draw:
                shocks[path, t] *= math.sqrt(state)


@inline
def _partials(steps: Steps) -> None:
    params, p, o, shocks, states = steps.params, steps.p, steps.o, steps.shocks[0], steps.states[0]
    direct, carry, shock = steps.direct, steps.carry, steps.shock
    start_partials(steps, 1 + p + o)
    for lag in range(1, p + 1):
        alpha, theta = params[lag], params[p + lag] if lag <= o else 0.0
        term, by_shock, by_state = direct[lag][lag:], shock[lag - 1], carry[lag - 1]
        for t in range(term.size):
            volatility = math.sqrt(states[t])
            gap = shocks[t] - theta * volatility
            term[t] = gap * gap
            by_shock[t] = 2.0 * alpha * gap
            by_state[t] -= alpha * theta * gap / volatility
        if lag <= o:
            by_theta = direct[p + lag][lag:]
            for t in range(by_theta.size):
                by_theta[t] = -by_shock[t] * math.sqrt(states[t])


@linkable
def _nagarch(steps: Steps) -> None:
    if steps.wanted == PARTIALS:
        _partials(steps)
    else:
        _steps(steps)


@formula
def _mean_news(theta: Values, variance: float, mean: float) -> Values:
    """Of (e - theta sqrt(variance))**2, for shocks with that mean square and this mean."""
    shift = theta * math.sqrt(variance)
    return variance + shift * (shift - 2 * mean)


@linkable
def _first_terms(first: FirstTerms) -> None:
    p, o = first.p, first.o
    for lag in range(1, p + 1):
        theta = first.params[p + lag] if lag <= o else 0.0
        first.terms[lag] = _mean_news(theta, first.level, first.positive - first.negative)
    for row in range(1 + p + o, 1 + p + o + first.q):
        first.terms[row] = first.level
    sum_terms(first)


class NAGARCHRecursion(Recursion):
    """h = omega + alpha (e - theta sqrt(h))**2 + beta h."""

    linear_backcast = False

    def __init__(self, p: int, o: int, q: int) -> None:
        super().__init__(p, o, q)
        self.kernel, self.first_terms_kernel = _nagarch, _first_terms
        self.lags = [0, *lags_up_to(p), *[0] * o, *lags_up_to(q)]
        self.parameters = (
            OMEGA,
            *lagged("alpha", p, 0.0, 1.0),
            *lagged("theta", o, -5.0, 5.0),
            *lagged("beta", q, 0.0, 1.0),
        )
        self.constraints = (Constraint(-self._terms(np.ones(p), 1.0), -1.0, "alpha + beta = 1"),)

    def _terms(self, news: Array, state: float) -> Array:
        return np.concatenate([[0.0], news, [0.0] * self.o, [state] * self.q])

    def _thetas(self, params: Array) -> Array:
        return np.concatenate([params[1 + self.p : self.betas.start], [0.0] * (self.p - self.o)])

    def power(self, params: Array) -> float:
        return 2.0

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return self._terms(_mean_news(self._thetas(params), backcast, 0.0), backcast)

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        return self.backcast_terms(params, 1.0)

    def multiplier_moment(self, params: Array, order: int, halves: HalfMoments) -> float:
        alpha, theta, beta = params[1], self._thetas(params)[0], params[self.betas].sum()
        coefficients = poly.polytrim(
            poly.polypow([beta + alpha * theta**2, -2 * alpha * theta, alpha], order)
        )
        sides = [halves(k) for k in range(1, coefficients.size)]
        if sides and math.isinf(sum(sides[-1])):
            return math.inf
        moments = [1.0, *(positive + (-1) ** k * negative for k, (positive, negative) in enumerate(sides, 1))]
        return float(coefficients @ moments)

    def rivals(self, params: Array) -> list[Array]:
        """So large a shift that the variance answers almost to the sign of the shock alone."""
        rivals = []
        for beta, theta in product((0.96, 0.87, 0.1), (4.5, -4.5)) if self.o else ():
            share = min(0.1, 0.8 * (1 - beta))  # of the persistence, which comes from the shocks
            alphas, betas = spread(share / (1 + theta**2), self.p), spread(beta, self.q)
            rivals.append(np.array([1 - share - sum(betas), *alphas, *[theta] * self.o, *betas]))
        return rivals

    def start(self, start: Start) -> Array:
        theta = 1.4 * start.asymmetry if self.o else 0.0
        alpha, beta = start.news / (1 + theta**2 / 2), (start.persistence - 1.3 * start.news) * bool(self.q)
        omega = max(1 - max(beta, 0.0) - alpha * (1 + theta**2), 1e-3)
        return np.array([omega, *spread(alpha, self.p), *[theta] * self.o, *spread(max(beta, 0.0), self.q)])
