"""What the summaries take: one series or several, or a model's forecasts."""

from collections.abc import Hashable, Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from garchflex.core.predictive import Predictive
from garchflex.inputs.checks import as_pandas
from garchflex.models.table import quiet_forecaster
from garchflex.risk import predictive


class Estimated(Protocol):
    """A fitted result of any family, or a backtest."""

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The estimates."""


def is_model(data: object) -> bool:
    # pandas would answer to these names if they were among its labels.
    if isinstance(data, pd.Series | pd.DataFrame):
        return False
    return isinstance(data, Predictive) or hasattr(data, "params") or hasattr(data, "fit")


def labelled_series(data: object) -> list[tuple[Hashable, object]]:
    if is_model(data):
        return [("residuals", data)]
    table = as_pandas(data)
    if isinstance(table, Mapping | pd.DataFrame):
        labelled = list(table.items())
    elif np.ndim(table) == 2 and 1 not in np.shape(table):
        labelled = list(enumerate(np.asanyarray(table).T))
    else:
        name = getattr(table, "name", None)
        labelled = [("returns" if name is None else name, table)]
    if not labelled:
        raise ValueError("returns holds no series")
    return labelled


def sample_forecasts(result: object) -> Predictive:
    """A fit's estimation sample, or every date that a backtest or Predictive forecasts."""
    forecasts = predictive(result)  # which repeats the alerts
    if forecasts is getattr(result, "predictive", result):
        return forecasts._after(0)
    forecaster = quiet_forecaster(result)
    return forecaster.in_sample(forecaster.params)
