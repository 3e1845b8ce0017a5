"""Zakoian's threshold GARCH as an arch process."""

from functools import lru_cache
from typing import Any

import numpy as np
from arch.univariate import GARCH
from arch.univariate.volatility import VarianceForecast

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.distributions import distribution_of
from garchflex.distributions.arch_interface import Sampler
from garchflex.distributions.normal import NormalDistribution
from garchflex.inputs.limits import MOST_ORDER
from garchflex.inputs.options import check_count
from garchflex.support.types import Values
from garchflex.volatility.garch import TGARCHRecursion
from garchflex.volatility.growth import explosion
from garchflex.volatility.process import NORMAL_HALVES, CompiledProcess, half_moments
from garchflex.volatility.recursion import HalfMoments

_POWER_ONE, _recursion = GARCH(power=1.0), lru_cache(TGARCHRecursion)


def _halves_behind(sampler: object) -> HalfMoments:
    """arch tells a process nothing of the distribution, except through the sampler that it passes along."""
    if sampler is None:
        return NORMAL_HALVES
    if isinstance(sampler, Sampler):
        return half_moments(sampler.dist, sampler.shape)
    if (owner := _arch.sampler_owner(sampler)) is not None:
        return half_moments(distribution_of(owner[0]), owner[1])
    raise ValueError(
        "An exact TGARCH forecast needs the distribution of the shocks, and this sampler does not reveal it; "
        'use method="simulation"'
    )


class TGARCH(CompiledProcess):
    """Zakoian's (1994) threshold GARCH, a recursion for the volatility itself:

        sigma[t] = omega + alpha_pos max(e[t-1], 0) + alpha_neg max(-e[t-1], 0) + beta sigma[t-1]

    arch's ``GARCH(o=1, power=1)`` is the same recursion, but is held to
    beta + (alpha_pos + alpha_neg) / 2 <= 1, which shuts out many stationary models. This one needs
    only non-negative coefficients and betas that sum to less than 1.

    Before the sample, sigma is arch's backcast of |e|, and each of the two shock terms is half of it.
    Forecasts of the (1, 1) model's variance are exact at any horizon.

    Parameters
    ----------
    p : int
        Lags of the shocks, each with a coefficient for either sign.
    q : int
        Lags of the volatility.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("wti"), vol=gf.TGARCH(), dist="t").fit()
    >>> result.params[["alpha_pos[1]", "alpha_neg[1]"]].round(2).tolist()
    [0.05, 0.09]
    """

    def __init__(self, p: int = 1, q: int = 1) -> None:
        super().__init__(
            "TGARCH", _recursion(check_count("p", p, 1, MOST_ORDER), check_count("q", q, 0, MOST_ORDER))
        )

    def __str__(self) -> str:
        return f"TGARCH(p: {self.p}, q: {self.q})"

    def backcast(self, resids: Values) -> Values:
        """The 0.94-weighted mean of the first 75 absolute residuals.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        float
        """
        return _POWER_ONE.backcast(resids)

    def backcast_transform(self, backcast: Values) -> Values:
        """A user's backcast, which is a variance, as a volatility.

        Parameters
        ----------
        backcast : float
            The variance before the sample.

        Returns
        -------
        float
        """
        return _POWER_ONE.backcast_transform(backcast)

    def _fit_warning(self, parameters: Values) -> Alert | None:
        alert = explosion(self._recursion, self._vector(parameters), NormalDistribution(), np.empty(0))
        return alert._with(message=f"{alert} This assumes normal shocks.") if alert else None

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        if self._recursion.depth > 1:
            super()._check_forecasting_method(method, horizon)

    def forecast(
        self,
        parameters: Values,
        resids: Values,
        backcast: Values,
        var_bounds: Values,
        start: int | None = None,
        horizon: int = 1,
        method: Any = "analytic",
        simulations: int = 1000,
        rng: Any = None,
        random_state: Any = None,
        *,
        asym_weight: float = 0.5,
    ) -> VarianceForecast:
        """Forecast the variance.

        Analytic forecasts take the shocks' distribution from `rng`, and without it assume normality.

        Parameters
        ----------
        parameters, resids, backcast, var_bounds, start, horizon
            As in arch.
        method, simulations, rng, random_state, asym_weight
            As in arch.

        Returns
        -------
        VarianceForecast
        """
        result = super().forecast(
            parameters, resids, backcast, var_bounds, start, horizon, method, simulations, rng, random_state,
            asym_weight=asym_weight,
        )  # fmt: skip
        if method.lower() == "analytic" and horizon > 1:
            parameters, halves, variances = self._vector(parameters), _halves_behind(rng), result.forecasts
            assert variances is not None
            first, second = (self._recursion.multiplier_moment(parameters, k, halves) for k in (1, 2))
            omega, volatility = parameters[0], np.sqrt(variances[:, 0])
            for step in range(1, horizon):
                variances[:, step] = (
                    omega * (omega + 2 * first * volatility) + second * variances[:, step - 1]
                )
                volatility = omega + first * volatility
        return result
