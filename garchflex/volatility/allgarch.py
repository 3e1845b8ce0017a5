"""Hentschel's family, which shifts and rotates the news impact curve and estimates its power."""

from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from arch.univariate import APARCH, GARCH, NGARCH

from garchflex.alerts.record import Alert
from garchflex.inputs.limits import MOST_ORDER
from garchflex.inputs.options import check_count
from garchflex.numerics.parameters import Constraint
from garchflex.support.types import Array, Values
from garchflex.volatility.allgarch_kernels import FirstStates, allgarch, backcast_rule, first_states
from garchflex.volatility.aparch import MOST_GAMMA, POWER, as_rotation, low_power_alerts
from garchflex.volatility.garch import OMEGA
from garchflex.volatility.presample import Presample
from garchflex.volatility.process import NORMAL_HALVES, CompiledProcess
from garchflex.volatility.recursion import (
    HalfMoments,
    Recursion,
    SpecialCase,
    Start,
    lagged,
    lags_up_to,
    spread,
    two_sided_multiplier_moment,
)
from garchflex.volatility.tgarch import TGARCH

_SQUARES, _SIZES = GARCH(), GARCH(power=1.0)


class ALLGARCHRecursion(Recursion):
    """sigma**delta = omega + alpha (|u| - rotation u)**delta + beta sigma**delta, u = e - shift sigma."""

    kinked = may_diverge = True
    linear_backcast = False
    backcasts = 2

    def __init__(self, p: int, q: int) -> None:
        super().__init__(p, 2 * p, q)
        self.kernel, self.depth, self.power_index = allgarch, max(p, q), self.betas.stop
        self._alphas, self._rotations, self.shifts = (slice(1 + k * p, 1 + k * p + p) for k in range(3))
        self.lags = [0, *lags_up_to(p), *[0] * (2 * p), *lags_up_to(q), 0]
        self.parameters = (
            OMEGA,
            *lagged("alpha", p, 0.0),
            *lagged("rotation", p, -1.0, 1.0),
            *lagged("shift", p, -5.0, 5.0),
            *lagged("beta", q, 0.0, 1.0),
            POWER,
        )
        # At a rotation of 1, the slope in it is zero or infinite unless the power is 1.
        self.search_bounds = dict.fromkeys(range(1 + p, 1 + 2 * p), (-MOST_GAMMA, MOST_GAMMA))
        if q > 1:
            self.constraints = (Constraint(-self._laid_out(betas=1.0), -1.0, "the betas sum to 1"),)

    def _laid_out(
        self,
        omega: float = 0.0,
        alphas: Values = 0.0,
        rotations: Values = 0.0,
        shifts: Values = 0.0,
        betas: Values = 0.0,
        delta: float = 0.0,
    ) -> Array:
        params = np.empty(len(self.parameters))
        params[0], params[self._alphas], params[self._rotations] = omega, alphas, rotations
        params[self.shifts], params[self.betas], params[-1] = shifts, betas, delta
        return params

    def power(self, params: Array) -> float:
        return float(params[-1])

    def backcast_terms(self, params: Array, backcast: Values) -> Array:
        variance, widening = backcast_rule(params, self.p, *backcast)
        news = variance * (1 + params[widening + 1 : widening + 1 + self.p] ** 2)
        return self._laid_out(alphas=news ** (params[-1] / 2), betas=variance ** (params[-1] / 2))

    def own_presample(self, backcast: Values, **fields: Any) -> Presample:
        means = len(fields["residual_jacobian"])
        return FirstStates(
            first_states,
            p=self.p,
            q=self.q,
            backcast=np.array(() if backcast is None else backcast, dtype=float),
            changes=np.empty(means + len(self.parameters)),
            volatility_changes=np.zeros(means),
            **fields,
        )

    def _news_moment(self, params: Array, lag: int, beta: float, order: int, halves: HalfMoments) -> float:
        """E[(beta + this lag's response to a shock)**order]."""
        alpha, rotation, shift = params[lag : self.betas.start : self.p]
        slopes = alpha * (1 - rotation) ** params[-1], alpha * (1 + rotation) ** params[-1]
        return two_sided_multiplier_moment(*slopes, beta, params[-1], order, partial(halves, centre=shift))

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        # The distribution may lack a moment of order delta, which does not matter where alpha is 0.
        unit = params.copy()
        unit[self._alphas] = params[self._alphas] != 0
        news = [self._news_moment(unit, lag, 0.0, 1, halves) for lag in range(1, self.p + 1)]
        return self._laid_out(alphas=news, betas=1.0)

    def multiplier_moment(self, params: Array, order: int, halves: HalfMoments) -> float:
        return self._news_moment(params, 1, params[self.betas].sum(), order, halves)

    def alerts(self, params: Array) -> list[Alert]:
        return low_power_alerts(self.power(params), "standardised residual equals the shift")

    def _from_slopes(self, delta: float, negative_too: bool, params: Array) -> Array:
        """From GJR's parameters, whose alphas answer to negative shocks too, or from TGARCH's."""
        first, second = params[1 : 1 + 2 * self.p].reshape(2, -1)
        alphas, rotations = as_rotation(np.array([first, second + negative_too * first]), delta)
        return self._laid_out(params[0], alphas, rotations, 0.0, params[1 + 2 * self.p :], delta)

    def special_cases(self) -> list[SpecialCase]:
        p, q, power = self.p, self.q, self.betas.stop
        unturned, unshifted = (dict.fromkeys(range(1 + k * p, 1 + k * p + p), 0.0) for k in (1, 2))
        return [
            SpecialCase(APARCH(p, p, q), lambda own: np.insert(own, 1 + 2 * p, [0.0] * p), unshifted),
            SpecialCase(
                NGARCH(p, p, q),
                lambda own: np.append(np.insert(own, 1 + p, [0.0] * p), 2.0),
                unturned | {power: 2.0},
            ),
            SpecialCase(TGARCH(p, q), partial(self._from_slopes, 1.0, False), unshifted | {power: 1.0}, 1),
            SpecialCase(GARCH(p, p, q), partial(self._from_slopes, 2.0, True), unshifted | {power: 2.0}),
        ]

    def rivals(self, params: Array) -> list[Array]:
        """A shift can be traded for a rotation, and a large one of either sign may be a local maximum."""
        return [
            self._with_shape(Start(0.06, 0.95), rotation, shift, delta)
            for (rotation, shift), delta in product(((-0.5, 1.5), (0.5, -1.0), (0.0, 3.0)), (1.2, 2.5))
        ]

    def _with_shape(self, start: Start, rotation: float, shift: float, delta: float) -> Array:
        beta = (start.persistence - start.news) * bool(self.q)
        params = self._laid_out(0.0, spread(1.0, self.p), rotation, shift, spread(beta, self.q), delta)
        params[self._alphas] *= start.news / self.expected_terms(params, NORMAL_HALVES)[1]
        params[0] = max(1 - beta - start.news, 1e-4)
        return params

    def start(self, start: Start) -> Array:
        # Never quite GJR, whose own initial values make the likelihood jump.
        return self._with_shape(start, 0.4 * start.asymmetry, 0.8 * start.asymmetry, 1.9 - start.asymmetry)


_recursion = lru_cache(ALLGARCHRecursion)


class ALLGARCH(CompiledProcess):
    """Hentschel's (1995) family, with z the standardised shock of the date before:

        sigma[t]**delta = omega + (alpha f(z)**delta + beta) sigma[t-1]**delta
        f(z) = |z - shift| - rotation (z - shift)

    It is APARCH without the shift, TGARCH or GJR if delta is also 1 or 2, and NAGARCH with no rotation
    and a delta of 2. At those values the recursion starts as that model's does. Elsewhere, sigma**2
    before the sample is arch's backcast, and f is sqrt(1 + shift**2).

    Parameters
    ----------
    p : int
        Lags of the shocks, each with its own alpha, rotation and shift.
    q : int
        Lags of the volatility.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500")[:2500], vol=gf.ALLGARCH()).fit()
    >>> list(result.params.index[1:])
    ['omega', 'alpha[1]', 'rotation[1]', 'shift[1]', 'beta[1]', 'delta']
    """

    _backcast_size = ALLGARCHRecursion.backcasts

    def __init__(self, p: int = 1, q: int = 1) -> None:
        orders = check_count("p", p, 1, MOST_ORDER), check_count("q", q, 0, MOST_ORDER)
        super().__init__("ALLGARCH", _recursion(*orders))
        self.o = self.p

    def __str__(self) -> str:
        return f"ALLGARCH(p: {self.p}, q: {self.q})"

    def backcast(self, resids: Values) -> Values:
        """The 0.94-weighted means of the first 75 squared residuals, and of their absolute values.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        ndarray
        """
        return np.array([_SQUARES.backcast(resids), _SIZES.backcast(resids)])

    def backcast_transform(self, backcast: Values) -> Values:
        """A user's backcast, which is a variance, together with its root.

        Parameters
        ----------
        backcast : float
            The variance before the sample.

        Returns
        -------
        ndarray
        """
        return np.array([_SQUARES.backcast_transform(backcast), _SIZES.backcast_transform(backcast)])

    def bounds(self, resids: Values) -> list[tuple[float, float]]:
        """The interval in which each parameter is estimated, in the units of `resids`.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        list of (float, float)
            The lower and upper bound of each parameter.
        """
        units = np.mean(np.square(resids)) ** (np.array([POWER.lower, POWER.upper]) / 2)
        return [(OMEGA.lower * units.min(), OMEGA.upper * units.max()), *super().bounds(resids)[1:]]

    def _offset(self, parameters: Array, backcast: Values) -> Array:
        both = backcast if np.ndim(backcast) else self.backcast_transform(float(backcast))
        return self._recursion.offset(parameters, self._recursion.backcast_terms(parameters, both))

    def _simulation_level(self, parameters: Array) -> float:
        return float(super()._simulation_level(parameters) ** (2 / parameters[-1]))
