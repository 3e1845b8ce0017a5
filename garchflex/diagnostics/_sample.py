"""The forecasts over which a summary runs."""

from typing import Protocol

import pandas as pd

from garchflex.core.predictive import Predictive
from garchflex.models.table import quiet_forecaster
from garchflex.risk import predictive


class Estimated(Protocol):
    """A fitted result of any family, or a backtest."""

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The estimates."""


def sample_forecasts(result: object) -> Predictive:
    """A fit's estimation sample, or every date that a backtest or Predictive forecasts."""
    forecasts = predictive(result)  # which repeats the alerts
    if forecasts is getattr(result, "predictive", result):
        return forecasts._after(0)
    forecaster = quiet_forecaster(result)
    return forecaster.in_sample(forecaster.params)
