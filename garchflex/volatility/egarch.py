"""Nelson's EGARCH, in arch's form."""

import math

import numpy as np

from garchflex.numerics.compiling.jit import inline, linkable
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.numerics.special.elementary import exp_remainder
from garchflex.support.types import Array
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

# arch centres |z| by its mean under normality, whatever the model's distribution.
NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)


@inline
def _steps(steps: Steps, depth: int, draw: bool) -> None:
    """The news is shock * variance**exponent, and its size is centred by `centre`."""
    params, p, o, q, offset, first = steps.params, steps.p, steps.o, steps.q, steps.offset, steps.first
    shocks, states, exponent, centre = steps.shocks, steps.states, steps.first_constant, steps.second_constant
    alpha, gamma = params[1] if p else 0.0, params[1 + p] if o else 0.0
    omega, beta = params[0], params[1 + p + o] if q else 0.0
    for path in range(shocks.shape[0]):
        shock = shocks[path, first - 1] if first else 0.0
        state = states[path, first - 1] if first else 0.0
        scaling = math.exp(exponent * state) if exponent else 1.0
        for t in range(first, shocks.shape[1]):
            forcing = omega - alpha * centre if t else omega
            if t < offset.size:
                forcing += offset[t]
            for lag in range(2, min(depth, t) + 1 if depth > 1 else 0):
                news = shocks[path, t - lag] * math.exp(exponent * states[path, t - lag])
                if lag <= p:
                    forcing += params[lag] * (abs(news) - centre)
                if lag <= o:
                    forcing += params[p + lag] * news
                if lag <= q:
                    forcing += params[p + o + lag] * states[path, t - lag]
            rest, news = forcing + beta * state, alpha * abs(shock) + gamma * shock
            change = exponent * (rest - state) + (exponent * news) * scaling
            state = rest + news * scaling
            # Each step waits for the last one's exponential, and that of a small change takes half as long.
            if abs(change) < 0.34 and t & 63:
                moved = scaling * change
                scaling = (scaling + moved) + (moved * change) * exp_remainder(change)
            elif exponent:
                scaling = math.exp(exponent * state)
            states[path, np.uint64(t)] = state
            if draw:
                shocks[path, t] *= math.exp(0.5 * state)
            shock = shocks[path, np.uint64(t)]


@inline
def _partials(steps: Steps) -> None:
    p, o, exponent, centre = steps.p, steps.o, steps.first_constant, steps.second_constant
    shocks, inverse = steps.shocks[0], steps.inverse_volatility
    start_partials(steps, 1 + p + o)
    for row in range(1, 1 + p + o):
        lag, is_size, coefficient = row if row <= p else row - p, row <= p, steps.params[row]
        term, by_shock, by_state = steps.direct[row][lag:], steps.shock[lag - 1], steps.carry[lag - 1]
        for t in range(shocks.size):
            scaling = inverse[t] if exponent else 1.0
            slope = coefficient * (math.copysign(scaling, shocks[t]) if is_size else scaling)
            by_shock[t] += slope
            by_state[t] += exponent * slope * shocks[t]
        for t in range(term.size):
            news = shocks[t] * inverse[t] if exponent else shocks[t]
            term[t] = abs(news) - centre if is_size else news


@linkable
def _any_egarch(steps: Steps) -> None:
    if steps.wanted == PARTIALS:
        _partials(steps)
    else:
        _steps(steps, max(max(steps.p, steps.o), steps.q), steps.draw != 0)


@linkable
def _plain_egarch(steps: Steps) -> None:
    """Constant arguments let the compiler strip the loop of its branches."""
    if steps.wanted == PARTIALS:
        _partials(steps)
    else:
        _steps(steps, 1, False)


class EGARCHRecursion(Recursion):
    """log h = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta log h."""

    kinked = True
    may_diverge = True
    exponent, centre = -0.5, NORMAL_MEAN_SIZE

    def __init__(self, p: int, o: int, q: int) -> None:
        super().__init__(p, o, q)
        self.constants = self.exponent, self.centre
        self.kernel, self.plain_kernel = _any_egarch, _plain_egarch
        self.lags = [0, *lags_up_to(p, o, q)]
        omega = Parameter("omega", -20.0, 20.0)
        self.parameters = (omega, *lagged("alpha", p), *lagged("gamma", o), *lagged("beta", q, 0.0, q))
        if q > 1:
            self.constraints = (Constraint(-self._terms(0.0, 0.0, 1.0), -1.0, "the betas sum to 1"),)

    def _terms(self, size: float, news: float, state: float) -> Array:
        return np.array([0.0] + [size] * self.p + [news] * self.o + [state] * self.q)

    def power(self, params: Array) -> float:
        return 0.0

    def intercept_map(self, params: Array, scale: float) -> tuple[float, float]:
        return (1 - sum(params[self.betas].tolist())) * 2 * math.log(scale), 1.0

    def intercept_changes(self, params: Array, scale: float) -> Array | None:
        changes = np.zeros((params.size, 2))
        changes[self.betas, 0] = -2 * math.log(scale)
        return changes

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return self._terms(0.0, 0.0, backcast)

    def sample_table(self) -> Array:
        # The published benchmark takes z = 0 before the sample, inside |z| too.
        return np.array(
            [self._terms(*each) for each in ((-self.centre, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, 1))]
        )

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        return self._terms(sum(halves(1)) - self.centre, 0.0, 1.0)

    def persistence(self, params: Array, halves: HalfMoments) -> float:
        return float(params[self.betas].sum())

    def long_run_state(self, params: Array, halves: HalfMoments) -> float:
        decay = 1 - self.persistence(params, halves)
        drift = params[0] + params[1 : 1 + self.p].sum() * (sum(halves(1)) - self.centre)
        return float(drift / decay) if decay > 0 else math.inf

    def long_run_terms(self, params: Array, halves: HalfMoments) -> Array:
        terms = self.expected_terms(params, halves)
        terms[self.betas] = self.long_run_state(params, halves)
        return terms

    def _steepest_response(self, params: Array, horizon: int, sign: float) -> float:
        """The most by which a unit of news of this sign raises the log-variance, up to `horizon`."""
        direct = np.zeros(max(horizon, self.depth))
        direct[: self.p] += params[1 : 1 + self.p]
        direct[: self.o] += sign * params[1 + self.p : self.betas.start]
        for lag in range(1, direct.size):
            direct[lag] += direct[max(lag - self.q, 0) : lag][::-1] @ params[self.betas][:lag]
        return float(direct[: horizon - 1].max(initial=0.0))

    def has_mean_volatility(
        self, params: Array, horizon: int, rates: tuple[float, float], volatility: float
    ) -> bool:
        responses = [
            self._steepest_response(params, horizon, sign) * volatility ** (1 + 2 * self.exponent) / 2
            for sign in (1, -1)
        ]
        return all(response <= 0 or response < rate for response, rate in zip(responses, rates, strict=True))

    def start(self, start: Start) -> Array:
        alpha, gamma = 1.6 * start.news * bool(self.p), -1.2 * start.news * start.asymmetry
        omega = alpha * (self.centre - NORMAL_MEAN_SIZE)
        return np.array(
            [
                omega,
                *spread(alpha, self.p),
                *spread(gamma, self.o),
                *spread(min(start.persistence, 0.9999), self.q),
            ]
        )
