"""The base of any model of many assets."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.core.contract import Model
from garchflex.core.forecaster import Refitter
from garchflex.core.report import Report
from garchflex.inputs.screening import announced
from garchflex.models.multivariate.assets_result import AssetsResult
from garchflex.models.multivariate.forecaster import Position
from garchflex.models.multivariate.panel import check_sample, clean_panel, mark_rates
from garchflex.models.multivariate.panel_checks import panel_alerts
from garchflex.models.multivariate.portfolio import PortfolioModel, position_of
from garchflex.models.multivariate.weights import Weights
from garchflex.support.types import Cutoff, Parameters, Seed


class AssetsModel(Model):
    _many_series = True
    # For a table that had to be put on local dates, the days added to each column's, and to later rows'.
    _shifts: Sequence[int] = ()

    def __init__(self, returns: ArrayLike | None) -> None:
        self._returns: pd.DataFrame | None = None
        if returns is not None:
            self._returns, self._shifts = clean_panel(returns)
            self._data_alerts = announced(panel_alerts(self._returns))

    @abstractmethod
    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> AssetsResult: ...

    @abstractmethod
    def _portfolio_refitter(self, position: Position, **options: Any) -> Refitter: ...

    @property
    def _is_copula(self) -> bool:
        return False

    @property
    def returns(self) -> pd.DataFrame:
        """A column an asset, without the dates on which none has a return."""
        return self._panel.copy()

    @property
    def _panel(self) -> pd.DataFrame:
        if self._returns is None:
            raise ValueError("This model was made without data, which it needs even to simulate")
        return self._returns

    def _refitter(self, **options: Any) -> Refitter:
        raise ValueError("A backtest is of one series of returns. Pass model.portfolio(weights).")

    def _restore_rates(self, report: Report) -> None:
        """A saved table has no `attrs`, but its fit's alerts say which columns are rates."""
        mark_rates(self._panel, [alert.series for alert in report.alerts if alert.code == "rates"])

    def _sample(self, first_obs: Cutoff, last_obs: Cutoff) -> tuple[int, int]:
        first, stop = 0, len(self._panel)
        if first_obs is not None or last_obs is not None:
            first, stop = _arch.positions_of(
                pd.Series(np.arange(stop) % 2 - 0.5, self._panel.index), first_obs, last_obs
            )
            check_sample(self._panel.iloc[first:stop])
        return first, stop

    def simulate(self, params: Parameters, nobs: int, seed: Seed = None, *, burn: int = 500) -> pd.DataFrame:
        """Simulate the assets' returns. They run on from the data, as under `fix`.

        Parameters
        ----------
        params : array, Series or dict
            In the order of ``parameter_names`` or by name.
        nobs : int
            The number of dates.
        seed : int or Generator, optional
            For draws that can be repeated.
        burn : int
            The number of dates that are simulated first, and dropped.

        Returns
        -------
        DataFrame
            A column an asset.
        """
        return self.fix(params).simulate(nobs, seed, burn=burn)

    def portfolio(
        self, weights: Weights, seed: Seed = None, *, simulations: int | None = None
    ) -> PortfolioModel:
        """A portfolio of the assets, which :func:`garchflex.backtest` takes.

        Parameters
        ----------
        weights, seed, simulations
            As for the result's ``portfolio``.

        Returns
        -------
        PortfolioModel
        """
        return PortfolioModel(self, position_of(self, weights, seed, simulations))
