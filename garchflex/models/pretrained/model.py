"""`pretrained_model`: one set of coefficients for every daily series."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.lags import WarmUp
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.nesting import Traits, having
from garchflex.core.predictive import Rows
from garchflex.core.refusals import refusing
from garchflex.core.report import Details, Report
from garchflex.core.standalone_forecaster import StandaloneForecaster
from garchflex.core.unestimated import UnestimatedModel
from garchflex.inputs.options import check_flag
from garchflex.inputs.screening import DataAlert, announced
from garchflex.models.pretrained import FAMILY, checks, data
from garchflex.models.pretrained.ahead import steps
from garchflex.models.pretrained.coefficients import COEFFICIENTS
from garchflex.models.pretrained.features import Implied
from garchflex.models.pretrained.history import LAYERS, Coefficients, History, Inputs
from garchflex.models.pretrained.result import PretrainedResult
from garchflex.models.pretrained.state import WARM_UP
from garchflex.support.types import Array, Regressors, Rng

_TRAINED = "The coefficients were learnt from 78 series up to 2017. Nothing is estimated from these returns."
_UNDATED = "Without dates, the returns are taken as daily, and weekdays and earnings dates are left out."


class _Forecaster(StandaloneForecaster):
    def variances_after(self, row: int, shocks: Array) -> Array:
        y, variances = self._y[: WARM_UP + row + 2].copy(), []
        for value in self.rows(self.params, y).mean[row] + shocks:
            y[-2] = value
            variances.append(self.rows(self.params, y).volatility[-1] ** 2)
        return np.array(variances)


class PretrainedModel(UnestimatedModel[PretrainedResult]):
    """What :func:`garchflex.pretrained_model` returns.

    Parameters
    ----------
    y, bars, implied, same_close
        As there.
    """

    name = "Pretrained model"
    _cannot, _result_class, _forecaster_class = FAMILY.cannot, PretrainedResult, _Forecaster
    _bars: pd.DataFrame | None = None
    _implied: pd.Series | None = None

    def __init__(
        self, y: ArrayLike | None, bars: Regressors, implied: Regressors, same_close: bool | None
    ) -> None:
        super().__init__(y, "constant")
        self._mean_lags = WarmUp(WARM_UP)
        self._same_close = None if same_close is None else check_flag("same_close", same_close)
        given = {name for name, each in (("bars", bars), ("implied", implied)) if each is not None}
        if self._returns is not None:
            if same_close is not None and implied is None:
                raise ValueError("same_close has no use without implied")
            self._bars = data.clean_bars(bars, self._returns, y)
            self._implied = data.clean_implied(implied, self._returns, y)
            given = {name for name in given if getattr(self, f"_{name}") is not None}
            self._take_inputs(())
        blocks = [block for block in COEFFICIENTS if LAYERS.get(block, set()) <= given]
        self._own_names = [f"{block}.{feature}" for block in blocks for feature in COEFFICIENTS[block]]

    def _take_inputs(self, said: tuple[DataAlert, ...]) -> None:
        """Put the bars and the implied volatility beside the returns, and judge them afresh."""
        returns = self.y
        data.check_daily(returns.index, "y")
        self._dates = dates = data.local_dates(returns.index)
        labels = returns.index if dates is None else dates
        days = np.arange(returns.size) if dates is None else data.days_of(dates)
        ranges, implied = None if self._bars is None else data.ranges_of(self._bars.reindex(labels)), None
        if self._implied is not None:
            closes = self._implied.reindex(labels).set_axis(days) if dates is None else self._implied
            if (closes := closes.dropna()).empty:
                raise ValueError("implied holds no numbers")
            own_days = closes.index.to_numpy() if dates is None else data.days_of(closes.index)
            implied = Implied.of(own_days, closes.to_numpy())
        self._inputs = Inputs(days, dates is not None, ranges, implied, self._same_close)
        self._inputs = self._inputs_until(returns.size + 1)
        kept = (each for each in self._data_alerts if each.alert.code not in (checks.MISSING, checks.WRONG))
        self._data_alerts = (
            *kept,
            *announced(checks.input_alerts(returns, self._inputs), returns.name, said),
        )

    def _add_inputs(self, bars: Regressors, implied: Regressors, earlier: Self, y: ArrayLike) -> None:
        """For the returns that were made from `y`, and added to those of `earlier`."""
        later = self.y.iloc[earlier.y.size :]
        self._bars = data.joined(self._bars, data.clean_bars(bars, later, y), "bars", later.index)
        self._implied = data.joined(
            self._implied, data.clean_implied(implied, later, y), "implied", later.index
        )
        self._take_inputs(earlier._data_alerts)

    def _inputs_until(self, stop: int) -> Inputs:
        """With days up to this position, which may lie past the returns."""
        days, dates = self._inputs.days, self._dates
        if stop <= days.size:
            return self._inputs
        if dates is None:
            return self._inputs._replace(days=np.arange(stop))
        ahead = data.days_after(days[: dates.size].tobytes(), stop - dates.size)
        return self._inputs._replace(days=np.append(days[: dates.size], ahead))

    def _history(self, y: Array, ahead: int = 1) -> History:
        return History(y, self._inputs_until(self._origin + y.size + ahead).since(self._origin), ahead)

    def _by_block(self, theta: Array) -> Coefficients:
        blocks: dict[str, dict[str, float]] = {}
        for name, value in zip(self._own_names, theta.tolist(), strict=True):
            block, _, feature = name.partition(".")
            blocks.setdefault(block, {})[feature] = value
        return blocks

    def _arguments(self) -> dict[str, Any]:
        return {} if self._same_close is None else {"same_close": self._same_close}

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return "pretrained_model", {
            "y": self.y,
            "bars": self._bars,
            "implied": self._implied,
            **self._arguments(),
        }

    def _violation(self, theta: Array) -> str | None:
        value = self._by_block(theta)["ahead"]["persistence"]
        return None if 0.2 <= value <= 0.98 else f"ahead.persistence must lie in [0.2, 0.98]; got {value:g}"

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        return self._history(y[:-1]).rows(self._by_block(theta))

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        dates = steps(self._history(y, size[1]), self._by_block(theta), size, rng, draws)
        return np.column_stack([returns for returns, _ in dates])

    def _variances_ahead(
        self, theta: Array, y: Array, sample: Array, horizon: int, paths: int, rng: Rng
    ) -> Array:
        # The mean of simulated variances is far steadier than the variance of simulated returns.
        dates = steps(self._history(y, horizon), self._by_block(theta), (max(paths // 5, 1000), horizon), rng)
        return np.array([np.mean(volatility**2) for _, volatility in dates])

    def _traits(self) -> Traits:
        return having("the pretrained model", may_have=("a mean", "a moving mean"))

    def _given(self) -> Fitted:
        theta = np.array(
            [COEFFICIENTS[block][feature] for block, feature in (each.split(".") for each in self._own_names)]
        )
        is_undated = self._returns is not None and self._dates is None
        report = Report(notes=(_TRAINED, _UNDATED) if is_undated else (_TRAINED,), maximum_likelihood=False)
        return Fitted(theta, None, report, Details("pretrained"))

    def _parameter_alerts(self, theta: Array, y: Array) -> list[Alert]:
        short = [alert for alert in sample_alerts(y) if alert.code == "short-sample"]
        return checks.training_alerts(y) + short


@refusing("pretrained_model", FAMILY.cannot)
def pretrained_model(
    y: ArrayLike | None,
    bars: Regressors = None,
    implied: Regressors = None,
    *,
    same_close: bool | None = None,
) -> PretrainedModel:
    """A forecaster of daily returns whose coefficients were learnt once, from 78 series up to 2017.

    Shocks follow Hansen's (1994) skewed t. Its scale and its shape are linear in exponentially weighted means
    of earlier returns, and of the daily range and an implied volatility if those are given.

    Parameters
    ----------
    y : Series or array_like
        Daily returns in any units, oldest first. The first 20 get no forecast. Dates let it find the pattern
        of weekdays and of earnings.
    bars : DataFrame, optional
        With each date's ``high`` and ``low``, as from :func:`garchflex.read_bars`. For many series, a dict of
        those by name, with None for a series that has none.
    implied : Series, optional
        The daily close of an implied volatility, such as the VIX. Do not lag it.
    same_close : bool, optional
        Whether the market closes no earlier than `implied` does. If not, `implied` is read a day later. By
        default it is, unless the dates before each forecast show that the two close together.

    Returns
    -------
    PretrainedModel
        Its result has ``drivers``. A date that lacks an input is forecast without it, and an alert says so.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.pretrained_model(gf.datasets.load("sp500")).fit()
    >>> result.drivers.index[0]
    'recent size of returns'
    """
    return PretrainedModel(y, bars, implied, same_close)
