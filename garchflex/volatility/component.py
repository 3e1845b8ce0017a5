"""Engle and Lee's component GARCH, run as the GARCH(2, 2) to which it reduces."""

from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import NO_MATRIX, Vector, call, frame
from garchflex.numerics.compiling.jit import formula, inline, linkable
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array
from garchflex.volatility.garch import OMEGA, GARCHRecursion
from garchflex.volatility.presample import FirstTerms
from garchflex.volatility.process import CompiledProcess
from garchflex.volatility.recursion import PARTIALS, HalfMoments, Recursion, Start, Steps


@frame
class _ComponentSteps(Steps):
    # The GARCH(2, 2), which shares all but `params` and `direct`.
    reduced: Steps
    moved: Vector


@inline
def _reduce(params: Array, k: int, out: Array) -> None:
    """To omega, alpha[1], alpha[2], beta[1] and beta[2] of the GARCH(2, 2), with 1 added to parameter `k`."""
    omega, alpha, beta = params[0] + (k == 0), params[1] + (k == 1), params[2] + (k == 2)
    rho, phi, short = params[3] + (k == 3), params[4] + (k == 4), alpha + beta
    second = phi * short + alpha * rho
    out[0], out[1], out[2] = omega * (1 - short), alpha + phi, -second
    out[3], out[4] = beta + rho - phi, second - rho * short


@linkable
def _component(steps: _ComponentSteps) -> None:
    reduced, direct, rows = steps.reduced.params, steps.direct, steps.reduced.direct
    _reduce(steps.params, -1, reduced)
    call(steps.reduced, steps.wanted)
    for k in range(5 if steps.wanted == PARTIALS else 0):
        _reduce(steps.params, k, steps.moved)  # the map is linear in each parameter alone
        for t in range(direct.shape[1]):
            direct[k, t] = 0.0
        for j in range(5):
            change = steps.moved[j] - reduced[j]
            for t in range(direct.shape[1] if change else 0):
                direct[k, t] += change * rows[j, t]


@formula
def _offset(params: Array, level: float) -> tuple[float, float]:
    short, rho = params[1] + params[2], params[3]
    return params[0] * short + rho * level, -rho * short * level


@linkable
def _first_terms(first: FirstTerms) -> None:
    first.offset[0], first.offset[1] = _offset(first.params, first.level)


class ComponentRecursion(Recursion):
    """Its one term before the sample is the level at which variance, trend and squared shock all start."""

    autonomous = linear_offset = linear_backcast = False
    many_maxima = True
    parameters = (OMEGA, *(Parameter(name, 0.0, 1.0) for name in ("alpha[1]", "beta[1]", "rho", "phi")))
    # Engle and Lee's conditions: they keep the variance positive, and say which component is the lasting one.
    constraints = (
        Constraint((0.0, -1.0, -1.0, 1.0, 0.0), 0.0, "alpha[1] + beta[1] = rho"),
        Constraint((0.0, 0.0, 1.0, 0.0, -1.0), 0.0, "phi = beta[1]"),
    )
    lags = (0, 1, 1, 1, 1)

    def __init__(self) -> None:
        super().__init__(1, 0, 1)
        self.depth, self._garch = 2, GARCHRecursion(2, 0, 2, 2.0)
        self.first_terms_kernel = _first_terms

    def power(self, params: Array) -> float:
        return 2.0

    def steps(self, params: Array, draw: bool = False, **fields: Any) -> Steps:
        reduced = self._garch.steps(
            np.empty(5), draw, **fields | {"direct": fields.get("direct", NO_MATRIX).copy()}
        )
        return _ComponentSteps(_component, params=params, reduced=reduced, moved=np.empty(5), **fields)

    def offset(self, params: Array, terms: Array) -> Array:
        return np.array(_offset(params, terms[0]))

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return np.array([backcast])

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        return np.array([0.0, 0.0, 0.0, 1.0, 0.0])

    def long_run_terms(self, params: Array, halves: HalfMoments) -> Array:
        return np.array([self.long_run_state(params, halves)])

    def rivals(self, params: Array) -> list[Array]:
        """A trend that only drifts from its initial value, and takes no news."""
        return [np.array([5e-4, 0.05, beta, 0.9995, 0.0]) for beta in (0.1, 0.93)]

    def start(self, start: Start) -> Array:
        news, short = min(start.news, 0.5), min(start.persistence, 0.999) ** 5
        rho = 1 - max(1 - start.persistence, 1e-3) / 3
        return np.array([1 - rho, 0.7 * news, max(short - 0.7 * news, 0.4 * news), rho, 0.3 * news])


class ComponentGARCH(CompiledProcess):
    """Engle and Lee's (1999) model, in which the variance h reverts to a slowly moving trend q:

        q[t] = omega + rho q[t-1] + phi (e[t-1]**2 - h[t-1])
        h[t] = q[t] + alpha (e[t-1]**2 - q[t-1]) + beta (h[t-1] - q[t-1])

    Estimates keep alpha + beta <= rho <= 1 and phi <= beta. Before the sample, h, q and e**2 are all
    arch's backcast. Variance forecasts are exact at any horizon.
    """

    def __init__(self) -> None:
        super().__init__("Component GARCH", ComponentRecursion())
