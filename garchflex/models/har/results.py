"""The results of a HAR model, with returns and without."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from scipy import stats

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, RiskWarning, warn_inherited, warn_of
from garchflex.alerts.record import Alert, messages, of_series
from garchflex.core.contract import Result
from garchflex.core.forecast_checks import beyond_one_date
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.measured import MeasuredResult
from garchflex.core.report import Report
from garchflex.core.standalone_result import stored_estimate
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, generator
from garchflex.models.har.equation import FLOOR, History
from garchflex.models.har.estimation import Regression
from garchflex.support.drawing import draw_paths
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Figure, Regressors, Seed, Values

NO_RETURNS = "This HAR model has no returns, and so no risk figures; build it as gf.HAR(measure, y)."
_PATHS = 20_000
# A smaller share of simulated paths on the floor does not move their mean.
_FEW = 0.01
_ON_THE_FLOOR = f"The forecast is held at its floor, {FLOOR:.0%} of the mean measure over the longest lag,"
_WAY_OUT = "It may be far too low there; log=True needs no floor."


def _floor_alerts(when: str, date: Hashable = None) -> list[Alert]:
    return [Alert("forecast-floor", f"{_ON_THE_FLOOR} {when}. {_WAY_OUT}", date=date)]


def floor_alerts_at(index: pd.Index, positions: Values) -> list[Alert]:
    """The last may be that of the date after `index`."""
    if not positions.size:
        return []
    first = where(index, positions[0]) if positions[0] < index.size else f"the one after {where(index, -1)}"
    return _floor_alerts(
        f"on {positions.size} date(s), the first being {first}", index[min(positions[0], index.size - 1)]
    )


class _Measure:
    """What a fit says of the measure itself, whether or not it has returns."""

    def __init__(self, model: Any, theta: Array, sample: tuple[int, int]) -> None:
        self._model, self._theta, self._sample = model, theta, sample
        self.history: History = model._window(*sample, None)

    @property
    def series(self) -> Hashable:
        """The name that its alerts carry: that of the returns, if there are any."""
        returns = self._model._own_returns()
        return None if returns is None else returns.name

    def with_floor(self, report: Report) -> Report:
        """A forecast on the floor is a note inside the estimation sample, and an alert after it."""
        (first, stop), index = self._sample, self._model.measure.index
        dates = first + np.flatnonzero(self.history.forecasts(self._theta)[1])
        notes = [note for note in report.notes if not note.startswith(_ON_THE_FLOOR)]
        notes += messages(floor_alerts_at(index, dates[dates < stop]))
        alerts = [alert for alert in report.alerts if alert.code != "forecast-floor"]
        alerts += floor_alerts_at(index, dates[dates >= stop])
        report, known = replace(report, notes=tuple(notes), alerts=tuple(alerts)), report.alerts
        return report.about(self.series, known) if alerts else report

    def fitted_values(self) -> pd.Series:
        index, longest = self._model.measure.index, self._model.lags[-1]
        values = np.full(index.size, np.nan)
        values[self._sample[0] + longest :] = self.history.forecasts(self._theta)[0][longest:-1]
        return pd.Series(values, index, name="fitted_values")

    def rsquared(self) -> float:
        regression = Regression.of(self.history)
        if regression.target.size < 2:
            return np.nan
        return float(1 - np.mean(regression.residuals(self._theta) ** 2) / regression.target.var())

    def forecast(self, horizon: int, seed: Seed, report: Report) -> pd.DataFrame:
        horizon, history = check_count("horizon", horizon, 1, MOST_HORIZON), self.history
        surprises, rng = history.surprises(self._theta)[0], generator(seed)
        if history.equation.is_linear or horizon == 1:
            surprises, picks = surprises.mean(axis=1, keepdims=True), np.zeros((horizon, 1), dtype=int)
        else:
            check_product(MOST_VALUES // 10, ("paths", _PATHS), ("horizon", horizon))
            picks = rng.choice(surprises.shape[1], (horizon, _PATHS))
        with np.errstate(all="ignore"):
            paths, floored = history.paths(self._theta, surprises, picks)
        warn_inherited(report.reasons)
        alerts = []
        if horizon > 1 and (explosion := history.explosion(self._theta)):
            alerts += beyond_one_date([explosion])
        for step in np.flatnonzero(floored[1:] > _FEW)[:1]:
            alerts += _floor_alerts(f"{step + 2} dates ahead, on {floored[step + 1]:.0%} of its paths")
        warn_of(marked(of_series(alerts, self.series), report.alerts), RiskWarning)
        expected = np.where(np.isnan(paths), np.inf, paths).mean(axis=1)
        table = pd.DataFrame({"measure": expected}, pd.RangeIndex(1, horizon + 1, name="horizon"))
        params = dict(zip(self._model.parameter_names, self._theta, strict=True))
        return table.assign(variance=params["scale"] * expected) if "scale" in params else table


class HARResult(MeasuredResult):
    """A HAR model fitted with returns. Its likelihood, residuals and volatility are the returns'.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        super().__init__(model, fitted, sample)
        self._measure = _Measure(model, self._theta, sample)
        self._report = self._measure.with_floor(self._report)

    @property
    def fitted_values(self) -> pd.Series:
        """Each date's expected measure given the dates before it, in levels, and never below the floor.

        They start once all lags are known, and run on after ``last_obs`` with the same parameters.
        """
        return self._measure.fitted_values()

    @property
    def rsquared(self) -> float:
        """Of the regression, and so of the logs if it is in logs."""
        return self._measure.rsquared()

    def forecast(self, horizon: int = 1, seed: Seed = None) -> pd.DataFrame:  # type: ignore[override]
        """The expected measure on each of the next dates.

        Parameters
        ----------
        horizon : int
            The most dates ahead.
        seed : int or Generator, optional
            In logs or with the quarticity, the dates after the first are means over 20,000 paths, which it
            draws from the sample's ratios of measure to forecast.

        Returns
        -------
        DataFrame
            A row a horizon, with the column ``measure``, and the returns' ``variance``.
        """
        return self._measure.forecast(horizon, seed, self._report)

    @property
    def num_params(self) -> int:
        """Those that AIC and BIC count: all but ``smearing``, which does the same as ``scale``."""
        return self._theta.size - int(self.model.log)

    def _more_facts(self) -> list[tuple[str, str]]:
        return [("R-squared of the measure", f"{self.rsquared:.4f}")]


class HARRegression(Result):
    """A HAR model fitted to a measure alone. It has no risk figures.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.

    Attributes
    ----------
    model
        The model, with its data.
    """

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        self.model, self._sample = model, sample
        if self.nobs < 1:
            raise ValueError(f"A lag of {model.lags[-1]} needs more than {sample[1] - sample[0]} dates")
        self._theta, self._covariance, report, self._details, _ = fitted
        self._measure = _Measure(model, self._theta, sample)
        self._report = self._measure.with_floor(report.with_data(model, sample[0]))

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._theta, index=self.model.parameter_names, name="params", copy=True)

    @property
    def nobs(self) -> int:
        """The dates of the regression, which are those that have all their lags."""
        return self._sample[1] - self._sample[0] - int(self.model.lags[-1])

    @property
    def fitted_values(self) -> pd.Series:
        """Each date's expected measure given the dates before it, in levels, and never below the floor.

        They start once all lags are known, and run on after ``last_obs`` with the same parameters.
        """
        return self._measure.fitted_values()

    @property
    def rsquared(self) -> float:
        """Of the regression, and so of the logs if it is in logs."""
        return self._measure.rsquared()

    def forecast(self, horizon: int = 1, seed: Seed = None) -> pd.DataFrame:
        """The expected measure on each of the next dates.

        Parameters
        ----------
        horizon : int
            The most dates ahead.
        seed : int or Generator, optional
            In logs or with the quarticity, the dates after the first are means over 20,000 paths, which it
            draws from the sample's ratios of measure to forecast.

        Returns
        -------
        DataFrame
            A row a horizon, with the column ``measure``.
        """
        return self._measure.forecast(horizon, seed, self._report)

    def plot(self, annualize: str | None = None, scale: float | None = None) -> Figure:
        """Draw the residuals, and the root of the fitted measure.

        Parameters
        ----------
        annualize, scale : optional
            As for any result's ``plot``.

        Returns
        -------
        matplotlib Figure
        """
        return draw_paths({"Residual": self.resid, "Volatility": self.fitted_values**0.5}, annualize, scale)

    @property
    def _forecaster(self) -> NoReturn:
        raise ValueError(NO_RETURNS)

    @property
    def _fitted(self) -> Fitted:
        return Fitted(self._theta, self._covariance, self._report, self._details)

    def _estimate(self) -> dict[str, Any]:
        return stored_estimate(self._fitted, self._sample)

    @property
    def resid(self) -> pd.Series:
        """The regression's residuals, in logs if it is."""
        index, stop = self.model.measure.index, self._sample[1]
        values = np.full(index.size, np.nan)
        values[stop - self.nobs : stop] = Regression.of(self._measure.history).residuals(self._theta)
        return pd.Series(values, index, name="resid")

    @property
    def loglikelihood(self) -> float:
        """The regression's, under normal errors. It compares neither with returns', nor logs with levels."""
        residuals = self.resid.dropna()
        return float(stats.norm.logpdf(residuals, scale=np.sqrt(np.mean(residuals**2))).sum())

    @property
    def num_params(self) -> int:
        """The number of coefficients."""
        return len(self.model._equation.coefficients)

    def extend(self, measure: Regressors) -> Self:
        """The same fit, with these later values added after its data. Nothing is estimated again.

        Parameters
        ----------
        measure : Series, DataFrame, dict or array_like
            The values after the model's last, in the same form.

        Returns
        -------
        HARRegression
            A new result; this one is unchanged.
        """
        model = copy.copy(self.model)
        model._take_later_measure(measure)
        longer = type(self)(model, self._fitted, self._sample)
        warn_of(longer._report.reasons, ResultWarning)
        return longer

    def summary(self) -> Summary:
        """The fit in tables, for ``print`` or a notebook.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        index, stop = self.model.measure.index, self._sample[1]
        facts = [
            ("Method", self._details.method),
            ("Sample", f"{self.nobs} dates, {where(index, stop - self.nobs)} to {where(index, stop - 1)}"),
            ("R-squared", f"{self.rsquared:.4f}"),
        ]
        return self._summary(self.model.name, facts)
