"""The GARCH-MIDAS of Engle, Ghysels and Sohn (2013), in the form of Conrad and Kleen (2020)."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import flat_alerts, for_next_date, sample_alerts
from garchflex.core.lags import Lags, WarmUp
from garchflex.core.likelihood_fit import Estimator, Fitted, LikelihoodEstimator
from garchflex.core.predictive import Rows
from garchflex.core.refusals import refusing
from garchflex.core.standalone import LikelihoodModel
from garchflex.core.standalone_forecaster import StandaloneForecaster
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.limits import check_simulation
from garchflex.inputs.options import check_count, choose, generator
from garchflex.inputs.screening import DataAlert, announced
from garchflex.models.midas import FAMILY, simulation
from garchflex.models.midas.covariates import Covariate, read_covariates
from garchflex.models.midas.equations import Layout
from garchflex.models.midas.likelihood import MidasLikelihood
from garchflex.models.midas.result import Covariates, GARCHMIDASResult
from garchflex.models.midas.timeline import Timeline
from garchflex.support.types import Array, Cutoff, Parameters, Rng, Seed
from garchflex.volatility.growth import ROUNDING, explosive


class _Forecaster(StandaloneForecaster):
    def variances_after(self, row: int, shocks: Array) -> Array:
        y, variances = self._y[: self._model._mean_lags.longest + row + 2].copy(), []
        for value in self.rows(self.params, y).mean[row] + shocks:
            y[-2] = value
            variances.append(self.rows(self.params, y).volatility[-1] ** 2)
        return np.array(variances)


class GARCHMIDAS(LikelihoodModel[GARCHMIDASResult]):
    """A GJR-GARCH around a long-run variance that slower series drive (Engle, Ghysels and Sohn 2013).

    For date i in period t, the variance is tau[t] g[i]. With e the residual over the root of tau:

        log tau[t] = m + theta sum w[k] x[t-k], for k = 1, ..., K
        w[k] is proportional to (k / (K+1))**(w1-1) (1 - k / (K+1))**(w2-1), and they sum to 1
        g[i] = 1 - alpha - beta - gamma / 2 + (alpha + gamma (e[i-1] < 0)) e[i-1]**2 + beta g[i-1]

    Each further covariate adds a term to log tau, and g starts at 1. Dates that lack some of their lags get
    no forecast, so give a covariate's history from before the first return. Beyond the next date, forecasts
    hold a covariate's effect where it is, but simulate the realized variance.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    x : Series, or a DataFrame, dict or list of several, optional
        Covariates, by period or by date. Do not lag them. A date may lie anywhere in its period, and a value
        may be repeated on each day of it. A weekly date is taken to open its week, which cannot look ahead.
        None, alone or among several, is the log of each period's mean squared return.
    lags : int
        K. This and the next arguments but `dist` and `mean` may be a list or a dict, for several covariates.
    weights : {"beta", "beta2"}
        "beta" has w1 = 1, so the weights fall with the lag. "beta2" frees it, which allows a hump.
    dist : str or Distribution
        The distribution of the standardised shocks: any of garchflex's.
    period : str or int, optional
        "D", "W", "M", "Q" or "Y"; "W-FRI" for weeks that end on Friday; or a count of rows. By default the
        covariate's own, as the summary says. The realized variance is monthly, or without dates of 22 rows.
    delay : int
        The further periods that pass before a value is published. With 0, January's is used from the first
        date of February; with 1, from that of March.
    mean : {"constant", "zero"}
        The conditional mean.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.GARCHMIDAS(gf.datasets.load("sp500"), dist="t").fit()
    >>> list(result.components)
    ['long_run', 'short_run']
    >>> table = gf.risk.forecast(result)
    """

    _cannot, _result_class, _forecaster_class = FAMILY.cannot, GARCHMIDASResult, _Forecaster
    # The position of the first return that its own methods are given, and of the first that has its lags.
    _origin = _warm_up = 0

    def __init__(
        self,
        y: ArrayLike | None = None,
        x: Covariates = None,
        lags: int | Sequence[int] | Mapping[str, int] = 12,
        weights: str | Sequence[str] | Mapping[str, str] = "beta",
        dist: str | ArchDistribution = "normal",
        *,
        period: str | int | Sequence[str | int | None] | Mapping[str, str | int] | None = None,
        delay: int | Sequence[int] | Mapping[str, int] = 0,
        mean: str = "constant",
    ) -> None:
        if mean in ("ar", "ls"):
            raise self._refusal("take an AR mean" if mean == "ar" else "take regressors")
        super().__init__(y, choose("mean", mean, ("constant", "zero")), None)
        self.distribution = distribution(dist)
        self._take(read_covariates(x, self._returns, y, lags, weights, period, delay))
        self._own_names = self._layout.names() + self.distribution.parameter_names()
        self.name = f"GARCH-MIDAS, {self.distribution.name}"

    def _take(self, covariates: Sequence[Covariate], said: Sequence[DataAlert] = ()) -> None:
        """Put the covariates beside the returns, and judge them afresh."""
        self._layout = Layout(self.mean != "zero", covariates, distribution_of(self.distribution))
        if self._returns is None:
            return
        self._timeline = Timeline(self._returns.index, covariates)
        self._warm_up = self._timeline.warm_up(self._returns.to_numpy())
        self._mean_lags = WarmUp(self._warm_up)
        kept = (each for each in self._data_alerts if each.alert.code != "missing-input")
        self._data_alerts = (
            *kept,
            *announced(self._timeline.alerts(self._warm_up), self._returns.name, said),
        )

    def _arguments(self) -> dict[str, Any]:
        covariates, arguments = self._layout.covariates, {}
        for name in ("lags", "weights", "period", "delay"):
            values = [getattr(each, name) for each in covariates]
            arguments[name] = values if len(values) > 1 else values[0]
        return {**arguments, "dist": self.distribution, "mean": self.mean}

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        name, arguments = super()._recipe()
        x: dict[str, Any] = {}
        for each in self._layout.covariates:
            x[each.name] = values = each.values
            if values is not None and isinstance(each.period, int):  # blocks are read by position
                x[each.name] = values.reindex(range(values.index[-1] + 1)).to_numpy()
        # In pairs, since a saved dict does not keep its order.
        is_default = list(x) == ["rv"] and x["rv"] is None
        return name, arguments if is_default else {**arguments, "x": list(x.items())}

    def _from(self, first: int) -> Self:
        """Earlier returns still count towards the realized variance, so a later sample loses none to lags."""
        twin = copy.copy(self)
        twin._origin, twin._mean_lags = first, WarmUp(max(self._warm_up - first, 0))
        return twin

    def _since_start(self, y: Array) -> tuple[Array, int]:
        """With the returns before `y`, and the position of the first forecast."""
        assert self._returns is not None  # `self.y` would copy them, at every refit
        whole = np.append(self._returns.to_numpy()[: self._origin], y)
        first = max(self._origin, self._warm_up)
        if first >= whole.size:
            raise ValueError(f"The sample ends within the first {first} returns, which lack their lags")
        return whole, first

    def _components(self, theta: Array, y: Array) -> tuple[Array, Array]:
        whole, first = self._since_start(y)
        return self._layout.equations(theta).components(whole[first:], *self._timeline.lagged(whole, first))

    def _likelihood(self, y: Array) -> MidasLikelihood:
        whole, first = self._since_start(y)
        return MidasLikelihood(whole[first:], *self._timeline.lagged(whole, first), self._layout)

    def _fit(
        self, first_obs: Cutoff, last_obs: Cutoff, show_warning: bool, **options: Any
    ) -> GARCHMIDASResult:
        window = self._from(_arch.positions_of(self.y, first_obs, last_obs)[0])
        result = super(GARCHMIDAS, window)._fit(first_obs, last_obs, show_warning, **options)
        result.model = self
        return result

    def _run(self, estimator: Estimator, first: int, stop: int, previous: Any = None) -> Fitted:
        assert isinstance(estimator, LikelihoodEstimator)
        window = self._from(first)
        own = replace(estimator, likelihood_of=window._likelihood, lags=Lags("constant", None))
        return super(GARCHMIDAS, window)._run(own, first, stop, previous)

    def _violation(self, theta: Array) -> str | None:
        equations = self._layout.equations(theta)
        if min(equations.alpha, equations.beta, equations.alpha + equations.gamma) < -ROUNDING:
            return "alpha, beta and alpha + gamma must not be negative"
        if equations.intercept <= 0:
            return f"alpha + beta + gamma / 2 must be below 1; got {1 - equations.intercept:g}"
        return equations.dist.violation(equations.shape)

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        long_run, short_run = self._components(theta, y)
        mean = np.full(long_run.size, theta[0] if self._layout.has_mean else 0.0)
        return Rows(mean, np.sqrt(long_run * short_run), self._layout.dist, theta[self._layout.shape].copy())

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        equations = self._layout.equations(theta)
        for each, own in zip(self._layout.covariates, equations.thetas, strict=True):
            if each.values is None and own >= 1:
                return explosive(f"the realized variance has a theta of {own:.4f}", own ** (1 / each.rows))
        growth = equations.persistence
        return explosive(f"its persistence is {growth:.4f}", growth) if growth > 1 + ROUNDING else None

    def _parameter_alerts(self, theta: Array, y: Array) -> list[Alert]:
        skipped, mean = self._mean_lags.longest, self._layout.equations(theta).mean

        def volatility_after(shocks: Array) -> float:
            return float(self._rows(theta, np.append(y[:skipped], mean + shocks), y).volatility[-1])

        flat = flat_alerts(volatility_after, shocks := y[skipped:] - mean, self._way_out)
        # The estimator judges the sample with the returns that lack their lags.
        known = {each.code for each in sample_alerts(y)}
        short = [each for each in sample_alerts(y[skipped:]) if each.code not in known]
        return for_next_date(flat, volatility_after, shocks) + short + self._explosions(theta, y)

    def _start(self, theta: Array, y: Array, dates: int) -> simulation.Start:
        whole, first = self._since_start(y)
        return simulation.after(self._layout.equations(theta), self._timeline, whole, first, dates)

    def _steps(
        self, theta: Array, start: simulation.Start, paths: int, rng: Rng, draws: Array | None = None
    ) -> Iterator[tuple[Array, Array, Array]]:
        equations = self._layout.equations(theta)
        if draws is None:
            draws = equations.dist.draw(rng, paths * start.given.size, equations.shape).reshape(-1, paths).T
        return equations.steps(*start, draws)

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        steps = self._steps(theta, self._start(theta, y, size[1]), size[0], rng, draws)
        return np.column_stack([returns for returns, _, _ in steps])

    def _variances_ahead(
        self, theta: Array, y: Array, sample: Array, horizon: int, paths: int, rng: Rng
    ) -> Array:
        """Exact while tau is known. Only its later changes are simulated."""
        start = self._start(theta, y, horizon)
        short_run = self._layout.equations(theta).expected_short_run(start.short_run, horizon)
        if start.feedback is None:
            return np.asarray(np.exp(start.given) * short_run)
        count = max(paths // 10, 1000) if np.ptp(start.feedback.periods) else 1
        steps = self._steps(theta, start, count, rng)
        return np.asarray(short_run * [np.average(tau, weights=g) for _, tau, g in steps])

    def simulate(self, params: Parameters, nobs: int, seed: Seed = None, *, burn: int = 500) -> pd.DataFrame:
        """Simulate `nobs` returns, after `burn` that are dropped.

        Covariates keep their real values, so the returns fall on the first of the model's dates that have
        their lags; without `y`, on weekdays. With the realized variance alone, they have no dates.

        Parameters
        ----------
        params : array_like or Series
        nobs, burn : int
        seed : int or Generator, optional

        Returns
        -------
        DataFrame
            With the returns in ``data``, and their ``volatility``, ``long_run`` and ``short_run``.
        """
        check_simulation(nobs, burn)
        nobs, burn = check_count("nobs", nobs), check_count("burn", burn, 0)
        theta, rng, layout = self._valid(params), generator(seed), self._layout
        dates = None if self._returns is None else self._returns.index
        start, index = simulation.at_rest(layout.equations(theta), layout.covariates, dates, nobs, burn)
        data, long_run, short_run = np.array(list(self._steps(theta, start, 1, rng)))[burn:, :, 0].T
        columns = {"data": data, "volatility": np.sqrt(long_run * short_run)}
        return pd.DataFrame({**columns, "long_run": long_run, "short_run": short_run}, index)


@refusing("GARCHMIDAS", FAMILY.cannot)
def from_flags(
    y: ArrayLike | None,
    x: Covariates = None,
    lags: Any = None,
    weights: Any = None,
    period: Any = None,
    delay: Any = None,
    dist: str | ArchDistribution = "normal",
    mean: str = "constant",
    **arguments: Any,
) -> GARCHMIDAS:
    """A specification may use the model's own names or the flags', which differ from an AR mean's."""
    given = {"x": x, "lags": lags, "weights": weights, "period": period, "delay": delay}
    if mean in ("ar", "ls"):
        return GARCHMIDAS(y, mean=mean)
    for flag, value in arguments.items():
        name = "x" if flag == "covariate" else flag.removeprefix("midas_")
        if given.get(name) is not None:
            raise ValueError(f"{name} and {flag} are one argument; give only one of them")
        given[name] = int(value) if isinstance(value, str) and value.isdecimal() else value
    return GARCHMIDAS(
        y, dist=dist, mean=mean, **{name: each for name, each in given.items() if each is not None}
    )
