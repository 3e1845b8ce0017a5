"""The EGARCH of the APD paper, which takes raw shocks."""

import math

import numpy as np
from arch.univariate import EGARCH

from garchflex.inputs.limits import MOST_ORDER
from garchflex.inputs.options import check_count
from garchflex.support.types import Array, Values
from garchflex.volatility.egarch import NORMAL_MEAN_SIZE, EGARCHRecursion
from garchflex.volatility.process import CompiledProcess
from garchflex.volatility.recursion import HalfMoments

_LOG_VARIANCE = EGARCH()


class RawEGARCHRecursion(EGARCHRecursion):
    """log h = omega + alpha |e| + gamma e + beta log h."""

    may_diverge = False
    exponent, centre = 0.0, 0.0

    def units(self, scale: float) -> list[float]:
        return [1.0] + [1 / scale] * (self.p + self.o) + [1.0] * self.q

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return self._terms(NORMAL_MEAN_SIZE * math.exp(backcast / 2), 0.0, backcast)

    def sample_table(self) -> Array:
        return np.array([self._terms(*each) for each in ((0, 0, 0), (1, 1, 0), (1, -1, 0), (0, 0, 1))])

    def has_mean_volatility(
        self, params: Array, horizon: int, rates: tuple[float, float], volatility: float
    ) -> bool:
        # From the third date on, the volatility is an exponential of an exponential of a shock.
        return super().has_mean_volatility(params, horizon, rates if horizon < 3 else (0.0, 0.0), volatility)

    def long_run_state(self, params: Array, halves: HalfMoments) -> float:
        raise ValueError(
            'RawEGARCH has no closed form for its long-run level; use init="backcast" or "sample"'
        )


class RawEGARCH(CompiledProcess):
    """The EGARCH of Komunjer (2007, equation 14), whose shocks e are not standardised:

        log h[t] = omega + alpha |e[t-1]| + gamma e[t-1] + beta log h[t-1]

    Before the sample, log h is the log of arch's backcast, e is 0, and |e| is its mean under the
    normal distribution. A high variance makes large shocks, which raise it further, so simulated paths can
    explode; simulations and forecasts warn when they do.

    Parameters
    ----------
    p, o, q : int
        Lags of |e|, of e and of log h.
    """

    def __init__(self, p: int = 1, o: int = 1, q: int = 1) -> None:
        orders = [check_count(name, order, 0, MOST_ORDER) for name, order in (("p", p), ("o", o), ("q", q))]
        if not p + o:
            raise ValueError("One of p and o must be at least 1")
        super().__init__("Raw EGARCH", RawEGARCHRecursion(*orders))

    def backcast(self, resids: Values) -> Values:
        """The log of the 0.94-weighted mean of the first 75 squared residuals.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        float
        """
        return _LOG_VARIANCE.backcast(resids)

    def backcast_transform(self, backcast: Values) -> Values:
        """A user's backcast, which is a variance, as a log-variance.

        Parameters
        ----------
        backcast : float
            The variance before the sample.

        Returns
        -------
        float
        """
        return _LOG_VARIANCE.backcast_transform(backcast)

    def _simulation_level(self, parameters: Array) -> float:
        """The lower, stable level at which the recursion rests when every shock has its mean size."""
        decay, response = 1 - parameters[self._recursion.betas].sum(), parameters[1 : 1 + self.p].sum()
        if decay <= 0:
            return math.inf
        level = parameters[0] / decay
        for _ in range(200):
            level = (parameters[0] + response * NORMAL_MEAN_SIZE * math.exp(min(level / 2, 300))) / decay
        return float(level) if abs(level) < 600 else math.inf
