"""The ARCLD recursion, run on many lanes at once.

A lane is one path with its own parameters. Each date depends on the one before, so it is across lanes
that the work vectorises: prior draws, simulated paths and numerical derivatives all become lanes.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial as poly

from garchflex.models.arcld.distribution import HIGHEST, LOWEST
from garchflex.numerics.compiling.jit import allocating_kernel, inline, kernel
from garchflex.numerics.special.elementary import exp, log
from garchflex.numerics.special.lambda_quantile import cross_moment
from garchflex.support.types import Array, Rng, Values

# Rows of the full parameter matrix. Variant I is variant II with lambda3 as omega3 and no dynamics.
FULL = ("mu", "omega2", "alpha2", "beta2", "omega3", "alpha3", "beta3", "lambda4")
MU, OMEGA2, ALPHA2, BETA2, OMEGA3, ALPHA3, BETA3, LAMBDA4 = range(8)
# Rows of the state: h or k, lambda3, the floor on k, and the mean A1 and standard deviation of S.
_LEVEL, _LAMBDA3, _FLOOR, _CENTRE, _SD = range(5)
# What drives the recursion.
_UNIFORMS, _SHOCKS, _RETURNS = range(3)
# k stays above this share of its long-run value, which caps the volatility at ten times its own.
FLOOR_SHARE = 0.1
_DEGREE = 11
_UNDECIDED = np.empty((0, 2))


@cache
def _cross_coefficients() -> Array:
    """`cross_moment` on (-1/4, 0) squared, to 1e-13, as a polynomial in 8 l + 1 for each shape l."""
    nodes = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
    left, right = np.meshgrid((nodes - 1) / 8, (nodes - 1) / 8, indexing="ij")
    values, powers = (
        cross_moment(left.ravel(), right.ravel())[0].reshape(left.shape),
        poly.polyvander(nodes, _DEGREE),
    )
    return np.asarray(np.linalg.solve(powers, np.linalg.solve(powers, values).T))


def _cross_polynomials(lambda4: Array) -> Array:
    """[k, lane]: the coefficient of (8 lambda3 + 1)**k."""
    return np.ascontiguousarray(poly.polyval(8 * lambda4 + 1, _cross_coefficients()), dtype=float)


@kernel
def _set_moments(l3: Array, l4: Array, cross: Array, centre: Array, sd: Array) -> None:
    """A1 and sqrt(V). It is `mean_and_sd` without the derivatives, at a hundredth of the cost."""
    for lane in range(l3.size):
        a, b, mixed = l3[lane], l4[lane], 0.0
        for k in range(_DEGREE + 1):
            mixed = mixed * (8.0 * a + 1.0) + cross[_DEGREE - k, lane]
        left, right = a / (1.0 + a), b / (1.0 + b)
        centre[lane] = right - left
        square = 2.0 * (a * left / (1.0 + 2.0 * a) + b * right / (1.0 + 2.0 * b) - a * b * mixed)
        sd[lane] = math.sqrt(square - (right - left) * (right - left))


@inline
def _beta(a: float, b: float) -> float:
    return math.exp(math.lgamma(1.0 + a) + math.lgamma(1.0 + b) - math.lgamma(2.0 + a + b))


@kernel
def third_moment(a: float, b: float) -> float:
    """M3, the third central moment of u**a - (1 - u)**b."""
    first = 1 / (1 + a) - 1 / (1 + b)
    second = 1 / (1 + 2 * a) + 1 / (1 + 2 * b) - 2 * _beta(a, b)
    third = 1 / (1 + 3 * a) - 1 / (1 + 3 * b) - 3 * _beta(2 * a, b) + 3 * _beta(a, 2 * b)
    return third - 3 * first * second + 2 * first**3


@kernel
def _long_run_shapes(full: Array, out: Array) -> None:
    """Solve omega3 = (1 - beta3) l3 - alpha3 M3 within the limits, by the Illinois method."""
    for lane in range(out.size):
        omega, alpha, decay, l4 = (
            full[OMEGA3, lane],
            full[ALPHA3, lane],
            1 - full[BETA3, lane],
            full[LAMBDA4, lane],
        )
        old = min(max(omega / decay, LOWEST), HIGHEST)
        old_miss = decay * old - alpha * third_moment(old, l4) - omega
        new = LOWEST if old_miss > 0 else HIGHEST  # the way in which the shocks push it
        new_miss = decay * new - alpha * third_moment(new, l4) - omega
        if old_miss * new_miss > 0:
            out[lane] = new
            continue
        for _ in range(40):
            if abs(new_miss) < 1e-15 or new_miss == old_miss:
                break
            trial = new - new_miss * (new - old) / (new_miss - old_miss)
            miss = decay * trial - alpha * third_moment(trial, l4) - omega
            old, old_miss = (new, new_miss) if miss * new_miss < 0 else (old, old_miss / 2)
            new, new_miss = trial, miss
        out[lane] = new


@kernel
def split_uniforms(u: Array, log_u: Array, log_v: Array) -> None:
    for t in range(u.size):
        log_u[t], log_v[t] = log(u[t] + 2.0**-54), log(1.0 - u[t])


@allocating_kernel
def _advance(
    full: Array,
    cross: Array,
    moving: bool,
    on_variance: bool,
    drive: int,
    first: Array,
    second: Array,
    held: Array,
    state: Array,
    returns: Array,
    record: Array,
) -> None:
    """`first` holds log u (with log(1 - u) in `second`), standardised shocks, or returns, as `drive` says.

    Unless `held` is empty, it decides when a limit applies, in place of each lane's own path.
    """
    mu, omega2, alpha2, beta2, l4 = full[MU], full[OMEGA2], full[ALPHA2], full[BETA2], full[LAMBDA4]
    omega3, alpha3, beta3 = full[OMEGA3], full[ALPHA3], full[BETA3]
    level, l3, floor, centre, sd = state[_LEVEL], state[_LAMBDA3], state[_FLOOR], state[_CENTRE], state[_SD]
    lanes = level.size
    x, k = np.empty(lanes), np.empty(lanes)
    for t in range(len(returns)):
        given, other, out = first[t], second[t], returns[t]
        for lane in range(lanes):
            k[lane] = sd[lane] / math.sqrt(level[lane]) if on_variance else level[lane]
        if drive == _UNIFORMS:
            for lane in range(lanes):
                x[lane] = centre[lane] - exp(l3[lane] * given[lane]) + exp(l4[lane] * other[lane])
        else:
            for lane in range(lanes):
                x[lane] = given[lane] * sd[lane] if drive == _SHOCKS else (given[lane] - mu[lane]) * k[lane]
        if record.size:
            for lane in range(lanes):
                record[0, t, lane], record[1, t, lane], record[2, t, lane] = (
                    k[lane],
                    l3[lane],
                    sd[lane] / k[lane],
                )
        decided, floored, limit = held.size > 0, False, 0.0
        if decided:
            floored, limit = held[t, 0] != 0.0, held[t, 1]
        for lane in range(lanes):
            residual = x[lane] / k[lane]
            out[lane] = mu[lane] + residual
            news = residual if on_variance else x[lane]
            updated = omega2[lane] + alpha2[lane] * news * news + beta2[lane] * level[lane]
            level[lane] = floor[lane] if (floored if decided else updated < floor[lane]) else updated
        if moving:
            for lane in range(lanes):
                updated = omega3[lane] - alpha3[lane] * x[lane] * x[lane] * x[lane] + beta3[lane] * l3[lane]
                own = LOWEST if updated < LOWEST else HIGHEST if updated > HIGHEST else updated
                l3[lane] = (limit if limit else updated) if decided else own
            _set_moments(l3, l4, cross, centre, sd)


class Uniforms(NamedTuple):
    """[date, lane]: log u and log(1 - u)."""

    log_u: Array
    log_v: Array

    @classmethod
    def draw(cls, rng: Rng, dates: int, lanes: int) -> "Uniforms":
        logs = np.empty((2, dates * lanes))
        split_uniforms(rng.random(dates * lanes), logs[0], logs[1])
        return cls(logs[0].reshape(dates, lanes), logs[1].reshape(dates, lanes))


class Record(NamedTuple):
    """[date, lane]."""

    k: Array
    lambda3: Array
    volatility: Array


@dataclass(frozen=True)
class RecursionForm:
    """Which ARCLD model."""

    moving: bool
    on_variance: bool
    has_mean: bool

    @property
    def rows(self) -> list[int]:
        """Where each of the model's parameters stands in the full matrix."""
        return [
            row
            for row in range(8)
            if (row != MU or self.has_mean) and (row not in (ALPHA3, BETA3) or self.moving)
        ]

    @property
    def names(self) -> list[str]:
        return ["lambda3" if row == OMEGA3 and not self.moving else FULL[row] for row in self.rows]

    def full(self, theta: Array, copies: int = 1) -> Array:
        """The full matrix for one vector or a column for each lane, with each lane repeated."""
        columns = theta.reshape(len(theta), -1)
        full = np.zeros((8, columns.shape[1] * copies))
        full[self.rows] = np.repeat(columns, copies, axis=1)
        return full

    def resting(self, full: Array, exactly: bool = False) -> tuple[Array, Array, Array]:
        """Each lane's lambda3 at rest, and A1 and sqrt(V) there.

        Paths start from omega3 / (1 - beta3). The exact long-run value allows for the shocks' third
        moment too, but it jumps as a negative alpha3 changes, and so would the likelihood.
        """
        l3, (centre, sd) = full[OMEGA3].copy(), np.empty((2, full.shape[1]))
        if self.moving and exactly:
            _long_run_shapes(full, l3)
        elif self.moving:
            l3 = np.clip(l3 / (1 - full[BETA3]), LOWEST, HIGHEST)
        _set_moments(l3, full[LAMBDA4], _cross_polynomials(full[LAMBDA4]), centre, sd)
        return l3, centre, sd

    def targeted_omega(self, full: Array, scale: float) -> Array:
        """The omega2 for which the long-run standard deviation is `scale`."""
        if self.on_variance:
            return np.asarray((1 - full[ALPHA2] - full[BETA2]) * scale**2)
        sd = self.resting(full, exactly=True)[2]
        return np.asarray((1 - full[BETA2]) * sd / scale - full[ALPHA2] * sd * sd)


class Lanes:
    """Paths in progress. Each run goes on from where the last one ended."""

    def __init__(self, form: RecursionForm, full: Array, backcast: Values = None) -> None:
        """Paths start at their long-run state. A variance starts from `backcast` instead, if there is one."""
        self._form, self._full, self._cross = form, full, _cross_polynomials(full[LAMBDA4])
        l3, centre, sd = form.resting(full)
        omega, alpha, beta = full[OMEGA2], full[ALPHA2], full[BETA2]
        if form.on_variance:
            level = omega / (1 - alpha - beta) if backcast is None else omega + (alpha + beta) * backcast
        else:
            level = (omega + alpha * sd * sd) / (1 - beta)
        self.floor = level * (0.0 if form.on_variance else FLOOR_SHARE)
        self._state = np.array([level, l3, self.floor, centre, sd])

    def branch(self, count: int) -> None:
        """Turn each lane into `count` copies of itself."""
        self._full, self._cross, self._state = (
            np.repeat(each, count, axis=1) for each in (self._full, self._cross, self._state)
        )

    def _run(
        self, drive: int, first: Array, second: Array, recorded: bool, held: Array = _UNDECIDED
    ) -> tuple[Array, Record]:
        returns, record = np.empty(first.shape), np.empty((3, len(first) * recorded, first.shape[1]))
        form = self._form
        _advance(
            self._full,
            self._cross,
            form.moving,
            form.on_variance,
            drive,
            first,
            second,
            held,
            self._state,
            returns,
            record,
        )
        return returns, Record(*record)

    def simulate(self, uniforms: Uniforms, recorded: bool = False) -> tuple[Array, Record]:
        return self._run(_UNIFORMS, *uniforms, recorded)

    def scale_shocks(self, shocks: Array) -> Array:
        return self._run(_SHOCKS, shocks, shocks, False)[0]

    def filter(self, y: Array, held: Array = _UNDECIDED) -> Record:
        returns = np.repeat(y[:, None], self._state.shape[1], axis=1)
        return self._run(_RETURNS, returns, returns, True, held)[1]

    def limits_after(self, y: Array) -> Array:
        """[date, :]: whether the first lane's k is floored after that date, and any limit that holds
        its lambda3.
        """
        k, l3, _ = (path[1:, 0] for path in self.filter(np.append(y, 0.0)))
        return np.column_stack([k <= self.floor[0], np.where((l3 == LOWEST) | (l3 == HIGHEST), l3, 0.0)])
