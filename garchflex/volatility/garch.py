"""The GARCH family: GARCH, GJR, arch's models of other powers, and Zakoian's TGARCH."""

import math

import numpy as np

from garchflex.numerics.compiling.jit import inline, linkable
from garchflex.numerics.parameters import Constraint, Parameter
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
    two_sided_multiplier_moment,
)

OMEGA = Parameter("omega", 1e-8, 10.0)


@inline
def _raised(size: float, power: float) -> float:
    return size * size if power == 2.0 else size if power == 1.0 else size**power


@inline
def _steps(steps: Steps, depth: int, power: float, draw: bool) -> None:
    params, p, o, q, offset, first = steps.params, steps.p, steps.o, steps.q, steps.offset, steps.first
    # `shared` is 1 where the alphas answer to negative shocks too, and 0 where they do not.
    shocks, states, shared = steps.shocks, steps.states, steps.second_constant
    # The first lag is carried in registers: a trip through memory would double the time of a step.
    omega, beta = params[0], params[1 + p + o] if q else 0.0
    on_positive = params[1] if p else 0.0
    on_negative = shared * on_positive + (params[1 + p] if o else 0.0)
    middle, half_gap = (on_positive + on_negative) / 2, (on_positive - on_negative) / 2
    for path in range(shocks.shape[0]):
        shock = shocks[path, first - 1] if first else 0.0
        state = states[path, first - 1] if first else 0.0
        for t in range(first, shocks.shape[1]):
            # Arithmetic picks the slope: a branch on the sign of a return is mispredicted half the time.
            slope = middle + half_gap * math.copysign(1.0, shock)
            forcing = omega + slope * _raised(abs(shock), power)
            if t < offset.size:
                forcing += offset[t]
            for lag in range(2, min(depth, t) + 1 if depth > 1 else 0):
                size, negative = _raised(abs(shocks[path, t - lag]), power), shocks[path, t - lag] < 0.0
                if lag <= p:
                    forcing += params[lag] * size * (shared if negative else 1.0)
                if lag <= o and negative:
                    forcing += params[p + lag] * size
                if lag <= q:
                    forcing += params[p + o + lag] * states[path, t - lag]
            state = forcing + beta * state
            states[path, np.uint64(t)] = state  # unsigned, to spare numba's check for negative indices
            if draw:
                shocks[path, t] *= math.sqrt(state) if power == 2.0 else _raised(state, 1.0 / power)
            shock = shocks[path, np.uint64(t)]


@inline
def _partials(steps: Steps, power: float) -> None:
    params, p, o = steps.params, steps.p, steps.o
    shocks, direct, by_shock = steps.shocks, steps.direct, steps.shock
    start_partials(steps, 1 + p + o)
    for row in range(1, 1 + p + o):
        lag, positive, negative = (row, 1.0, steps.second_constant) if row <= p else (row - p, 0.0, 1.0)
        term, factor = direct[row][lag:], params[row] * power
        for t in range(term.size):
            shock = shocks[0, t]
            slope = negative if shock < 0.0 else positive
            if power == 2.0 or power == 1.0:
                slope *= shock if power == 2.0 else math.copysign(1.0, shock)
            else:
                slope *= abs(shock) ** power / shock if shock else 0.0
            term[t] = slope * shock
            by_shock[lag - 1, t] += factor * slope


@inline
def _serve(steps: Steps, depth: int, power: float, draw: bool) -> None:
    if steps.wanted == PARTIALS:
        _partials(steps, power)
    else:
        _steps(steps, depth, power, draw)


@linkable
def _any_garch(steps: Steps) -> None:
    _serve(steps, max(max(steps.p, steps.o), steps.q), steps.first_constant, steps.draw != 0)


@linkable
def _plain_garch(steps: Steps) -> None:
    """Constant arguments let the compiler strip the two commonest loops of their branches."""
    if steps.first_constant == 2.0:
        _serve(steps, 1, 2.0, False)
    else:
        _serve(steps, 1, 1.0, False)


class GARCHRecursion(Recursion):
    """sigma**power = omega + alpha |e|**power + gamma |e|**power [e < 0] + beta sigma**power."""

    shared = 1.0

    def __init__(self, p: int, o: int, q: int, power: float) -> None:
        super().__init__(p, o, q)
        self._power = float(power)
        self.constants = self._power, self.shared
        self.kernel, self.plain_kernel = _any_garch, _plain_garch if power in (1, 2) else None
        self.kinked = power < 2
        self.lags = [0, *lags_up_to(p, o, q)]
        self.parameters, self.constraints = self._table()

    def _table(self) -> tuple[tuple[Parameter, ...], tuple[Constraint, ...]]:
        p, o, q = self.p, self.o, self.q
        gammas = [Parameter(f"gamma[{lag}]", -1.0 if lag <= p else 0.0, 2.0) for lag in range(1, o + 1)]
        parameters = (OMEGA, *lagged("alpha", p, 0.0, 1.0), *gammas, *lagged("beta", q, 0.0, 1.0))
        axes = np.eye(len(parameters))
        constraints = [
            Constraint(axes[lag] + axes[p + lag], 0.0, f"alpha[{lag}] + gamma[{lag}] = 0")
            for lag in range(1, min(p, o) + 1)
        ]
        label = " + ".join(name for name, count in (("alpha", p), ("gamma / 2", o), ("beta", q)) if count)
        constraints.append(Constraint(-self._terms(1.0, 0.5, 1.0), -1.0, f"{label} = 1"))
        return parameters, tuple(constraints)

    def _terms(self, both: float, negative: float, state: float) -> Array:
        """Lay out the means of |e|**power, of its part from negative shocks, and of the state."""
        first = both - (1 - self.shared) * negative
        return np.array([0.0] + [first] * self.p + [negative] * self.o + [state] * self.q)

    def power(self, params: Array) -> float:
        return self._power

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return self._terms(backcast, backcast / 2, backcast)

    def sample_table(self) -> Array:
        return np.array([self._terms(*each) for each in ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 0, 1))])

    def moment_order(self) -> float:
        return self._power

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        if self._power == 2 and not self.o:
            return self._terms(1.0, 0.0, 1.0)
        positive, negative = halves(self._power)
        return self._terms(positive + negative, negative, 1.0)

    def multiplier_moment(self, params: Array, order: int, halves: HalfMoments) -> float:
        alpha, gamma = params[1 : 1 + self.p].sum(), params[1 + self.p : self.betas.start].sum()
        slopes = (alpha, self.shared * alpha + gamma, params[self.betas].sum())
        return two_sided_multiplier_moment(*slopes, self._power, order, halves)

    def rivals(self, params: Array) -> list[Array]:
        """All the weight on one early lag: two large shocks that far apart make a local maximum there."""
        rivals = [self.start(Start(0.2, 0.8)) for _ in range(min(self.p, 5) if self.p > 1 else 0)]
        for lag, rival in enumerate(rivals):
            alphas = rival[1 : 1 + self.p]
            alphas[:] = alphas.sum() * (np.arange(self.p) == lag)
        return rivals

    def start(self, start: Start) -> Array:
        news = start.news if self.q else min(start.persistence, 4 * start.news)
        beta = start.persistence - news if self.q else 0.0
        asymmetry = (start.asymmetry if self.p else 1.0) if self.o else 0.0
        alpha = news * (1 - asymmetry)
        gamma = 2 * news * asymmetry + (1 - self.shared) * alpha
        mean_size = 2 ** (self._power / 2) * math.gamma((self._power + 1) / 2) / math.sqrt(math.pi)
        omega = max(1 - beta - news * mean_size, 0.1 if news > 1 else 1e-4) if self.p + self.o else 1.0
        return np.array([omega, *spread(alpha, self.p), *spread(gamma, self.o), *spread(beta, self.q)])


class ConstantRecursion(GARCHRecursion):
    """A constant variance."""

    def __init__(self) -> None:
        super().__init__(0, 0, 0, 2.0)

    def _table(self) -> tuple[tuple[Parameter, ...], tuple[Constraint, ...]]:
        return (Parameter("sigma2", 1e-8, 1e3),), ()


class TGARCHRecursion(GARCHRecursion):
    """sigma = omega + alpha_pos max(e, 0) + alpha_neg max(-e, 0) + beta sigma."""

    shared = 0.0

    def __init__(self, p: int, q: int) -> None:
        super().__init__(p, p, q, 1.0)

    def _table(self) -> tuple[tuple[Parameter, ...], tuple[Constraint, ...]]:
        p, q, highest = self.p, self.q, 1 - 1e-6
        alphas = [*lagged("alpha_pos", p, 0.0), *lagged("alpha_neg", p, 0.0)]
        stable = Constraint([0.0] * (1 + 2 * p) + [-1.0] * q, -highest, "the betas sum to 1")
        return (OMEGA, *alphas, *lagged("beta", q, 0.0, highest)), (stable,) if q > 1 else ()
