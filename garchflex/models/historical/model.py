"""`historical_simulation`: the next return is one of the last few hundred, each as likely."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.lags import WarmUp
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.predictive import Rows
from garchflex.core.refusals import refusing
from garchflex.core.report import Details, Report
from garchflex.core.standalone_forecaster import StandaloneForecaster
from garchflex.core.standalone_result import StandaloneResult
from garchflex.core.unestimated import UnestimatedModel
from garchflex.distributions.empirical import EmpiricalDistribution, WindowDistribution
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_count
from garchflex.models.historical import FAMILY
from garchflex.support.types import Array, Rng

_WINDOW = 250
_NOTE = "Nothing is estimated. A sample has no density, so the log-likelihood is NaN."


class _Forecaster(StandaloneForecaster):
    def variances_after(self, row: int, shocks: Array) -> NoReturn:
        raise self._model._refusal("give a news impact curve")


class HistoricalSimulation(UnestimatedModel[StandaloneResult]):
    """What :func:`garchflex.historical_simulation` returns.

    Parameters
    ----------
    y, window
        As there.
    """

    _cannot, _forecaster_class, _own_names = FAMILY.cannot, _Forecaster, ()
    _has_density = False

    def __init__(self, y: ArrayLike | None, window: int) -> None:
        super().__init__(y, "constant")
        self._window = check_count("window", window, 2)
        self._mean_lags, self.name = WarmUp(self._window), f"Historical simulation of {window} returns"

    def _arguments(self) -> dict[str, Any]:
        return {"window": self._window}

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return "historical_simulation", {"y": self.y, **self._arguments()}

    def _violation(self, theta: Array) -> None:
        """There are no parameters."""

    def _check_sample(self, size: int) -> None:
        if size < self._window + 10:
            raise ValueError(
                f"Historical simulation of {self._window} returns needs at least {self._window + 10} in its "
                f"sample, or in a backtest's window; got {size}. Give it more, or look back less far."
            )

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        self._check_sample(sample.size)
        windows, returns = np.lib.stride_tricks.sliding_window_view(y[:-1], self._window), self.y
        starts = self._origin + np.arange(len(windows))
        if (flat := np.ptp(windows, axis=1) == 0).any():
            raise ValueError(
                f"The {self._window} returns from {where(returns.index, int(starts[flat][0]))} are all the "
                "same, and so show no risk. Look for stale prices."
            )
        mean = windows.mean(axis=1)
        volatility = np.sqrt(np.concatenate([part.var(axis=1) for part in np.array_split(windows, 16)]))
        # Positions count in the whole series, so that a backtest's refits share one distribution.
        dist = WindowDistribution(EmpiricalDistribution(np.array(returns)))
        return Rows(mean, volatility, dist, np.array([starts, starts + self._window, mean, volatility]))

    def _shape_paths(self, theta: Array, y: Array, sample: Array) -> dict[str, Any]:
        return {}

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        last = y[-self._window :]
        return np.asarray(rng.choice(last, size) if draws is None else last.mean() + last.std() * draws)

    def _variances_ahead(
        self, theta: Array, y: Array, sample: Array, horizon: int, paths: int, rng: Rng
    ) -> Array:
        return np.full(horizon, y[-self._window :].var())

    def _given(self) -> Fitted:
        report = Report(notes=(_NOTE,), maximum_likelihood=False)
        return Fitted(np.empty(0), None, report, Details("historical simulation"))

    def _parameter_alerts(self, theta: Array, y: Array) -> list[Alert]:
        return sample_alerts(y[-max(self._window, 100) :])


@refusing("historical_simulation", FAMILY.cannot)
def historical_simulation(y: ArrayLike | None, window: int = _WINDOW) -> HistoricalSimulation:
    """Plain historical simulation: each date's distribution is the `window` returns before it.

    The VaR is the least of them whose cdf reaches the level, as with NumPy's ``method="inverted_cdf"``: at
    1%, the third worst of 250. Several days are sums of independent draws from the last window.

    Parameters
    ----------
    y : Series or array_like
        Returns in any units, oldest first.
    window : int
        How many stand behind each forecast. The first so many get none.

    Returns
    -------
    HistoricalSimulation

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500")
    >>> var = gf.risk.value_at_risk(gf.historical_simulation(y).fit(), 0.01)
    >>> bool(abs(var.iloc[-1] - sorted(y[-251:-1])[2]) < 1e-12)
    True
    """
    return HistoricalSimulation(y, window)


@refusing("historical_simulation", FAMILY.cannot)
def from_flags(
    y: ArrayLike | None, window: int | None = None, lookback: int | None = None
) -> HistoricalSimulation:
    """`lookback` is the window's name where that word is a backtest's."""
    if lookback is None:
        return historical_simulation(y, _WINDOW if window is None else window)
    if window is not None:
        raise ValueError("window and lookback both name the number of past returns; give lookback alone")
    return historical_simulation(y, check_count("lookback", lookback, 2))
