"""The results of a HAR model, with returns and without."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from scipy import stats

from garchflex.alerts.issuing import ResultWarning, RiskWarning, warn_inherited, warn_of
from garchflex.core.estimates import Estimates
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.measured import MeasuredResult
from garchflex.core.report import Details
from garchflex.core.standalone_result import stored_estimate
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, generator
from garchflex.models.har.equation import FLOOR, History
from garchflex.models.har.estimation import Regression
from garchflex.support.tables import Summary
from garchflex.support.types import Regressors, Seed, Values

NO_RETURNS = "This HAR model has no returns, and so no risk figures; build it as gf.HAR(measure, y)."
_PATHS = 20_000
# A smaller share of simulated paths on the floor does not move their mean.
_FEW = 0.01
_ON_THE_FLOOR = f"The forecast is held at its floor, {FLOOR:.0%} of the mean measure over the longest lag,"
_WAY_OUT = "It may be far too low there; log=True needs no floor."


def _floor_alerts(when: str) -> list[str]:
    return [f"{_ON_THE_FLOOR} {when}. {_WAY_OUT}"]


def floor_alerts_at(index: pd.Index, positions: Values) -> list[str]:
    """The last may be that of the date after `index`."""
    if not positions.size:
        return []
    first = where(index, positions[0]) if positions[0] < index.size else f"the one after {where(index, -1)}"
    return _floor_alerts(f"on {positions.size} date(s), the first being {first}")


class _MeasureForecasts(Estimates):
    """What a fit says of the measure itself."""

    _sample: tuple[int, int]
    _details: Details

    @cached_property
    def _measure_history(self) -> History:
        first, stop = self._sample
        return History(self.model._equation, self.model.measure.to_numpy()[first:], stop - first)

    def _note_the_floor(self) -> None:
        """In the sample it is a remark. After it the forecast is one that somebody relies on."""
        (first, stop), index, report = self._sample, self.model.measure.index, self._report
        dates = first + np.flatnonzero(self._measure_history.forecasts(self._theta)[1])
        remarks, alerts = (
            [note for note in notes if not note.startswith(_ON_THE_FLOOR)]
            for notes in (report.remarks, report.alerts)
        )
        remarks += floor_alerts_at(index, dates[dates < stop])
        alerts += floor_alerts_at(index, dates[dates >= stop])
        self._report = replace(report, remarks=tuple(remarks), alerts=tuple(alerts))

    @property
    def fitted_values(self) -> pd.Series:
        """Each date's expected measure given the dates before it, in levels, and never below the floor.

        They start once all lags are known, and run on after ``last_obs`` with the same parameters.
        """
        index, longest = self.model.measure.index, self.model.lags[-1]
        values = np.full(index.size, np.nan)
        values[self._sample[0] + longest :] = self._measure_history.forecasts(self._theta)[0][longest:-1]
        return pd.Series(values, index, name="fitted_values")

    @property
    def rsquared(self) -> float:
        """Of the regression, and so of the logs if it is in logs."""
        regression = Regression.of(self._measure_history)
        if regression.target.size < 2:
            return np.nan
        return float(1 - np.mean(regression.residuals(self._theta) ** 2) / regression.target.var())

    def forecast(self, horizon: int = 1, seed: Seed = None) -> pd.DataFrame:
        """The expected measure on each of the next `horizon` dates, in the column ``measure``.

        Given returns, ``variance`` holds theirs. In logs or with the quarticity, the dates after the first
        are means over 20,000 paths, which `seed` draws from the sample's ratios of measure to forecast.
        """
        horizon, history = check_count("horizon", horizon, 1, MOST_HORIZON), self._measure_history
        surprises, rng = history.surprises(self._theta)[0], generator(seed)
        if history.equation.is_linear or horizon == 1:
            surprises, picks = surprises.mean(axis=1, keepdims=True), np.zeros((horizon, 1), dtype=int)
        else:
            check_product(MOST_VALUES // 10, ("paths", _PATHS), ("horizon", horizon))
            picks = rng.choice(surprises.shape[1], (horizon, _PATHS))
        with np.errstate(all="ignore"):
            paths, floored = history.paths(self._theta, surprises, picks)
        warn_inherited(self._report.reasons)
        for step in np.flatnonzero(floored[1:] > _FEW)[:1]:
            warn_of(
                _floor_alerts(f"{step + 2} dates ahead, on {floored[step + 1]:.0%} of its paths"), RiskWarning
            )
        expected = np.where(np.isnan(paths), np.inf, paths).mean(axis=1)
        table = pd.DataFrame({"measure": expected}, pd.RangeIndex(1, horizon + 1, name="horizon"))
        return table.assign(variance=self.params["scale"] * expected) if "scale" in self.params else table


class HARResult(_MeasureForecasts, MeasuredResult):
    """A HAR model fitted with returns. Its likelihood, residuals and volatility are the returns'."""

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        super().__init__(model, fitted, sample)
        self._note_the_floor()
        self._fitted = self._fitted._replace(report=self._report)

    @property
    def num_params(self) -> int:
        """Those that AIC and BIC count: all but ``smearing``, which does the same as ``scale``."""
        return self._theta.size - int(self.model.log)

    def _more_facts(self) -> list[tuple[str, str]]:
        return [("R-squared of the measure", f"{self.rsquared:.4f}")]


class HARRegression(_MeasureForecasts):
    """A HAR model fitted to a measure alone. It has no risk figures.

    Attributes
    ----------
    model
        The model, with its data.
    nobs : int
        The dates of the regression, which are those that have all their lags.
    """

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        self.model, self.nobs, self._sample = model, sample[1] - sample[0] - int(model.lags[-1]), sample
        if self.nobs < 1:
            raise ValueError(f"A lag of {model.lags[-1]} needs more than {sample[1] - sample[0]} dates")
        self._theta, self._covariance, report, self._details, _ = fitted
        self._report = report.with_data(model._data_alerts, sample[0])
        self._note_the_floor()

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
        values[stop - self.nobs : stop] = Regression.of(self._measure_history).residuals(self._theta)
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
        """The same fit, with these later values added after its data. Nothing is estimated again."""
        model = copy.copy(self.model)
        model._take_later_measure(measure)
        longer = type(self)(model, self._fitted, self._sample)
        warn_of(longer._report.reasons, ResultWarning)
        return longer

    def summary(self) -> Summary:
        """The fit in tables, for ``print`` or a notebook."""
        index, stop = self.model.measure.index, self._sample[1]
        facts = [
            ("Method", self._details.method),
            ("Sample", f"{self.nobs} dates, {where(index, stop - self.nobs)} to {where(index, stop - 1)}"),
            ("R-squared", f"{self.rsquared:.4f}"),
        ]
        return self._summary(self.model.name, facts)
