"""Ding, Granger and Engle's asymmetric power ARCH, in arch's form."""

import math
from functools import partial
from itertools import product

import numpy as np
from arch.univariate import GARCH

from garchflex.alerts.record import Alert
from garchflex.numerics.compiling.jit import formula, inline, linkable
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array, Values
from garchflex.volatility.garch import OMEGA
from garchflex.volatility.presample import FirstTerms, sum_terms
from garchflex.volatility.recursion import (
    PARTIALS,
    HalfMoments,
    Nested,
    Recursion,
    Start,
    Steps,
    lagged,
    lags_up_to,
    spread,
    start_partials,
    two_sided_multiplier_moment,
)
from garchflex.volatility.tgarch import TGARCH

MOST_GAMMA = 0.9997
POWER = Parameter("delta", 0.05, 4.0)


def as_rotation(slopes: Array, delta: float) -> tuple[Array, Array]:
    """The alphas and gammas that answer to |e|**delta with these slopes, a row for each sign."""
    on_positive, on_negative = np.maximum(slopes, 0.0) ** (1 / delta)
    both = on_positive + on_negative
    return (both / 2) ** delta, (on_negative - on_positive) / np.where(both > 0, both, 1.0)


def low_power_alerts(delta: float, where: str = "residual is zero") -> list[Alert]:
    if delta > 0.5:
        return []
    return [
        Alert(
            "low-power",
            f"delta is {delta:.2f}. So far below 1, the likelihood has no derivative wherever a {where}, and "
            "this maximum may be one of many. Consider fixing delta at 1.",
        )
    ]


@inline
def _gamma_row(p: int, o: int, lag: int) -> int:
    """Where this lag's gamma stands, or 0 if it has none. A negative `o` counts lags that share one."""
    return 0 if lag > abs(o) else p + (lag if o > 0 else 1)


@inline
def _first_beta(p: int, o: int) -> int:
    return 1 + p + (o if o >= 0 else 1)


@formula
def _mean_news(gamma: Values, delta: float, positive: float, negative: float) -> Values:
    """Of (|e| - gamma e)**delta, from the half moments of e."""
    return (1 - gamma) ** delta * positive + (1 + gamma) ** delta * negative


@inline
def _fill_news(steps: Steps, delta: float) -> None:
    """The alphas' terms, and in an estimated power's row their derivatives in it.

    Separate loops vectorise.
    """
    params, p, shocks, direct = steps.params, steps.p, steps.shocks[0], steps.direct
    by_delta, estimated = direct[-1], math.isnan(steps.first_constant)
    for t in range(shocks.size if estimated else 0):
        by_delta[t] = 0.0
    for lag in range(1, p + 1):
        row = _gamma_row(p, steps.o, lag)
        term, logs, later = direct[lag][lag:], steps.shock[0], by_delta[lag:]
        alpha, gamma = params[lag], params[row] if row else 0.0
        for t in range(term.size):
            logs[t] = log(abs(shocks[t]) - gamma * shocks[t])
        for t in range(term.size):
            term[t] = exp(delta * logs[t])
        for t in range(term.size if estimated else 0):
            later[t] += alpha * term[t] * logs[t] if term[t] else 0.0


@inline
def _steps(steps: Steps, delta: float, depth: int, prepared: bool) -> None:
    params, p, o, q, offset, first = steps.params, steps.p, steps.o, steps.q, steps.offset, steps.first
    shocks, states, direct, first_beta = steps.shocks, steps.states, steps.direct, _first_beta(p, o)
    omega, beta = params[0], params[first_beta] if q else 0.0
    for path in range(shocks.shape[0]):
        state = states[path, first - 1] if first else 0.0
        for t in range(first, shocks.shape[1]):
            forcing = omega + offset[t] if t < offset.size else omega
            for lag in range(1, min(p, t) + 1 if depth > 1 else 2):
                if prepared:
                    forcing += params[lag] * direct[lag, np.uint64(t)]
                elif t:
                    shock, row = shocks[path, t - lag], _gamma_row(p, o, lag)
                    forcing += params[lag] * exp(
                        delta * log(abs(shock) - (params[row] if row else 0.0) * shock)
                    )
            for lag in range(2, min(q, t) + 1 if depth > 1 else 0):
                forcing += params[first_beta + lag - 1] * states[path, t - lag]
            states[path, np.uint64(t)] = state = forcing + beta * state
            if not prepared and steps.draw:
                shocks[path, t] *= state ** (1.0 / delta)


@inline
def _partials(steps: Steps, delta: float) -> None:
    params, p, o, shocks, direct = steps.params, steps.p, steps.o, steps.shocks[0], steps.direct
    start_partials(steps, _first_beta(p, o))
    for row in range(1 + p, _first_beta(p, o)):
        for t in range(shocks.size):
            direct[row, t] = 0.0
    for lag in range(1, p + 1):
        row = _gamma_row(p, o, lag)
        factor, gamma = params[lag] * delta, params[row] if row else 0.0
        term, by_shock, by_gamma = direct[lag][lag:], steps.shock[lag - 1], direct[row][lag:]
        on_positive, on_negative = factor / (1.0 - gamma), factor / (-1.0 - gamma)
        for t in range(term.size if row else 0):
            by_gamma[t] -= term[t] * (on_negative if shocks[t] < 0.0 else on_positive)
        for t in range(term.size):
            by_shock[t] = factor * term[t] / shocks[t] if term[t] else 0.0


@linkable
def _aparch(steps: Steps) -> None:
    """The first constant is delta, or NaN where that is the last parameter."""
    delta = steps.params[-1] if math.isnan(steps.first_constant) else steps.first_constant
    depth, prepared = max(steps.p, steps.q), len(steps.direct) > 0
    if steps.wanted == PARTIALS:
        _partials(steps, delta)
        return
    if prepared:
        _fill_news(steps, delta)
    if prepared and depth == 1:  # constant arguments let the compiler strip this loop of its branches
        _steps(steps, delta, 1, True)
    else:
        _steps(steps, delta, depth, prepared)


@linkable
def _first_terms(first: FirstTerms) -> None:
    first_beta = _first_beta(first.p, first.o)
    for lag in range(1, first.p + 1):
        row, first.terms[lag] = _gamma_row(first.p, first.o, lag), first.level
        if first.sampled:
            gamma = first.params[row] if row else 0.0
            first.terms[lag] = _mean_news(gamma, first.order, first.positive, first.negative)
    for row in range(first_beta, first_beta + first.q):
        first.terms[row] = first.level
    sum_terms(first)


class APARCHRecursion(Recursion):
    """sigma**delta = omega + alpha (|e| - gamma e)**delta + beta sigma**delta."""

    kinked = keeps_stationary = True
    linear_backcast = False

    def __init__(self, p: int, o: int, q: int, delta: float, common_gamma: bool) -> None:
        """`delta` is NaN where it is to be estimated."""
        super().__init__(p, 1 if common_gamma else o, q)
        self._delta, self.constants = delta, (float(delta), 0.0)
        self.kernel, self.first_terms_kernel = _aparch, _first_terms
        self.orders["o"] = -o if common_gamma else o
        # For each lag that has a gamma, that gamma's position.
        self._gamma_rows = [1 + p + (0 if common_gamma else lag) for lag in range(o)]
        ends = -MOST_GAMMA, MOST_GAMMA
        gammas = [Parameter("gamma", *ends)] if common_gamma else lagged("gamma", o, *ends)
        power = [POWER] if math.isnan(delta) else []
        self.parameters = (
            OMEGA,
            *lagged("alpha", p, 0.0),
            *gammas,
            *lagged("beta", q, 0.0, 1.0),
            *power,
        )
        self.power_index = self.betas.stop if power else None
        self.lags = [0, *lags_up_to(p), *[0] * self.o, *lags_up_to(q), *[0] * len(power)]
        if q > 1:
            self.constraints = (Constraint(-self._terms(np.zeros(p), 1.0), -1.0, "the betas sum to 1"),)

    def _terms(self, news: Array, state: float) -> Array:
        terms = np.zeros(len(self.parameters))
        terms[1 : 1 + self.p], terms[self.betas] = news, state
        return terms

    def _gammas(self, params: Array) -> Array:
        gammas = np.zeros(self.p)
        gammas[: len(self._gamma_rows)] = params[self._gamma_rows]
        return gammas

    def power(self, params: Array) -> float:
        return self._delta if self.power_index is None else float(params[self.power_index])

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        level = backcast ** (self.power(params) / 2)
        return self._terms(np.full(self.p, level), level)

    def moment_order(self) -> float:
        return self._delta

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        delta = self.power(params)
        return self._terms(_mean_news(self._gammas(params), delta, *halves(delta)), 1.0)

    def persistence(self, params: Array, halves: HalfMoments) -> float:
        # The distribution may lack a moment of order delta, which does not matter where alpha is 0.
        return float(params[params != 0] @ self.expected_terms(params, halves)[params != 0])

    def multiplier_moment(self, params: Array, order: int, halves: HalfMoments) -> float:
        delta, gamma = self.power(params), self._gammas(params)[0]
        slopes = params[1] * (1 - gamma) ** delta, params[1] * (1 + gamma) ** delta
        return two_sided_multiplier_moment(*slopes, params[self.betas].sum(), delta, order, halves)

    def alerts(self, params: Array) -> list[Alert]:
        return [] if self.power_index is None else low_power_alerts(self.power(params))

    def _from_slopes(self, delta: float, omega: float, slopes: Array, betas: Array) -> Array:
        """The parameters at which the state answers to |e|**delta with these slopes, a row for each sign."""
        alphas, gammas = as_rotation(slopes, delta)
        params = self._terms(alphas, 0.0)
        params[0], params[self.betas], params[self.betas.stop :] = omega, betas, delta
        params[1 + self.p : self.betas.start] = np.clip(gammas[: self.o], -MOST_GAMMA, MOST_GAMMA)
        return params

    def _from_garch(self, delta: float, params: Array) -> Array:
        p, o = self.p, len(self._gamma_rows)
        alphas, gammas = params[1 : 1 + p], np.pad(params[1 + p : 1 + p + o], (0, p - o))
        return self._from_slopes(delta, params[0], np.array([alphas, alphas + gammas]), params[1 + p + o :])

    def _from_tgarch(self, params: Array) -> Array:
        split = 1 + 2 * self.p
        return self._from_slopes(1.0, params[0], params[1:split].reshape(2, -1), params[split:])

    def nested(self) -> list[Nested]:
        """TGARCH and GJR or, at another fixed power, arch's GARCH of that power."""
        p, o, q = self.p, len(self._gamma_rows), self.q
        return [
            Nested(TGARCH(p, q), self._from_tgarch)
            if delta == 1 and o == p
            else Nested(GARCH(p, o, q, delta), partial(self._from_garch, delta))
            for delta in ((1.0, 2.0) if self.power_index else (self._delta,))
        ]

    def rivals(self, params: Array) -> list[Array]:
        """Extreme values of the power and the asymmetry, which the usual starts do not reach.

        Powers below 1 are left out: their maxima have no derivative, and lie where a residual is zero.
        """
        rivals, here = [], Start(max(params[1], 0.03), max(params[1] + params[self.betas].sum(), 0.5))
        extremes = product((here, Start(0.05, 0.3)), (1.0, 3.5) if self.power_index else (0.0,), (-0.9, 0.9))
        for start, delta, gamma in extremes:
            rivals.append(rival := self.start(start))
            rival[1 + self.p : self.betas.start], rival[self.betas.stop :] = gamma, delta
        return rivals

    def start(self, start: Start) -> Array:
        delta = 2.0 - start.asymmetry if self.power_index else self._delta
        beta = (start.persistence - start.news) * bool(self.q)
        params = self._terms(np.array(spread(start.news, self.p)), 0.0)
        params[0], params[self.betas] = max(1 - beta - 0.9 * start.news, 1e-4), spread(beta, self.q)
        params[1 + self.p : self.betas.start], params[self.betas.stop :] = 0.8 * start.asymmetry, delta
        return params
