"""Integrated GARCH: a shock's effect on the variance never dies away."""

import numpy as np
from arch.univariate import GARCH

from garchflex.inputs.limits import (
    MOST_ORDER,
    check_limit,
    check_process_forecast,
    check_simulation,
    limited,
)
from garchflex.inputs.options import check_count
from garchflex.support.types import Array, Values
from garchflex.volatility.garch import GARCHRecursion
from garchflex.volatility.recursion import Start, Tie


class IGARCHRecursion(GARCHRecursion):
    autonomous = False

    def __init__(self, p: int, o: int, q: int) -> None:
        super().__init__(p, o, q, 2.0)
        # With the first beta tied, the limit on the persistence is that beta's lower bound.
        weights = -self._terms(1.0, 0.5, 1.0)
        weights[self.betas.start] = 0.0
        self.ties = (Tie(self.betas.start, 1.0, weights),)
        limit = self.constraints[-1]._replace(weights=weights, label="beta[1] = 0")
        self.constraints = (*self.constraints[:-1], limit)

    def start(self, start: Start) -> Array:
        params = super().start(start._replace(news=min(start.news, 0.9), persistence=1.0))
        params[0] = max(1 - start.persistence, 1e-3) / 4
        return params


class IGARCH(GARCH):
    """Engle and Bollerslev's (1986) GARCH whose alphas, half gammas and betas sum to 1.

    ``beta[1]`` is reported with its standard error, but it follows from the others, and AIC and BIC do
    not count it. With ``fixed={"omega": 0}`` this is the exponentially weighted moving average.

    Parameters
    ----------
    p, o, q : int
        Lags of the squared shock, of its asymmetric term and of the variance. `q` is at least 1.
    """

    simulate = limited(GARCH.simulate, check_simulation)
    forecast = limited(GARCH.forecast, check_process_forecast)

    def __init__(self, p: int = 1, o: int = 0, q: int = 1) -> None:
        for name, order in (("p", p), ("o", o), ("q", q)):
            check_limit(name, order, MOST_ORDER)
        super().__init__(p, o, check_count("q", q))
        self._name, self._recursion = "IGARCH", IGARCHRecursion(p, o, q)

    def constraints(self) -> tuple[Values, Values]:
        """GARCH's constraints, with the persistence at least 1 as well as at most 1.

        Returns
        -------
        a, b : ndarray
            Estimates satisfy ``a @ parameters >= b``.
        """
        rows, floors = super().constraints()
        return np.vstack([rows, -rows[-1]]), np.append(floors, -floors[-1])
