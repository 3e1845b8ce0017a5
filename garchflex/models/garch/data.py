"""The checks and trimming that each of arch's models applies to its data, however it is built."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.inputs.checks import as_pandas, as_series, clean_regressors, trim
from garchflex.inputs.screening import DataAlert, screen
from garchflex.support.types import Values


class ModelData(NamedTuple):
    y: Values
    x: Values
    # Where trimmed array input began.
    first_row: int = 0
    alerts: tuple[DataAlert, ...] = ()


def model_data(y: Values, x: Values, has_lags: bool) -> ModelData:
    if y is None:
        return ModelData(None, x)
    y = as_pandas(y)
    series, is_pandas = as_series(y, "y"), isinstance(y, pd.Series | pd.DataFrame)
    series.index = series.index.view()  # pandas 2 would share the name with the user's
    kept = trim(series, "y")
    returns = series if kept == slice(0, series.size) else series.iloc[kept]
    alerts = screen(returns, may_be_levels=x is not None or has_lags)
    x = None if x is None else clean_regressors(x, series, kept, is_pandas)
    if is_pandas:
        return ModelData(returns, x, 0, alerts)
    return ModelData(returns.to_numpy(), x, kept.start, alerts)


def variance_rows(variance_x: Values, y: Values) -> pd.DataFrame:
    """The variance regressors on the dates that a model keeps of `y`."""
    series = pd.Series(np.zeros(len(variance_x))) if y is None else as_series(y, "y")
    is_pandas = isinstance(y, pd.Series | pd.DataFrame)
    return clean_regressors(variance_x, series, trim(series, "y"), is_pandas, "variance_x")
