"""A proxy for the variance that no one observes: matching it to forecasts, and whether it is one."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import positions
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.proxies import grows_as_a_root, is_out_of_scale
from garchflex.support.types import Array, Values


def check_not_negative(proxy: Array, index: pd.Index) -> None:
    if (negative := proxy < 0).any():
        raise ValueError(
            f"proxy is negative at {where(index, int(negative.argmax()))}. It must be a variance, such as a "
            "squared return or a realized variance, and not a return or a logarithm."
        )


def proxy_alerts(proxy: Array, yardstick: Array, name: str) -> list[Alert]:
    """`yardstick` is a variance on the same dates, and `name` says which."""
    finite = np.isfinite(yardstick)
    proxy, yardstick = proxy[finite], yardstick[finite]
    if not yardstick.any():
        return []
    if grows_as_a_root(proxy, yardstick):
        return [
            Alert(
                "proxy",
                f"The proxy looks like a volatility: it grows as the root of {name}. If it is one, square "
                "it.",
            )
        ]
    if not is_out_of_scale(ratio := proxy.mean() / yardstick.mean(), proxy.size):
        return []
    return [
        Alert(
            "proxy",
            f"The proxy averages {ratio:.3g} times {name}, so its units seem wrong. It must be a variance, "
            "not annualised, in the square of the returns' units: percent squared is 10,000 times decimal.",
        )
    ]


def _starts(proxy: pd.Series, labelled: bool, index: pd.Index, horizon: int) -> NDArray[np.intp]:
    """The row of `proxy` on which each forecast's period starts."""
    if labelled:
        check_dates(proxy.index, "proxy")
        if proxy.index.has_duplicates and not proxy.index.equals(index):
            raise ValueError(f"proxy has {where(proxy.index, int(proxy.index.duplicated().argmax()))} twice")
        return positions(proxy.index, index)
    if len(proxy) == len(index):
        return np.arange(len(index))
    # Returns that came as an array are labelled by their rows, so a proxy as long as they lines up.
    if index.dtype.kind in "iu" and 0 <= len(proxy) - index[-1] - horizon < horizon:
        return positions(proxy.index, index)
    raise ValueError(
        f"proxy has {len(proxy)} values and no dates, for {len(index)} forecasts. Pass a Series on the "
        "returns' index."
    )


def matched(proxy: Values, returns: pd.Series, horizon: int) -> tuple[pd.Series, list[Alert]]:
    """The proxy for each of `returns`, which are sums of `horizon` dates, and the alerts about it."""
    if proxy is None:
        return returns**2, []
    index, proxy = returns.index, as_pandas(proxy)
    given = as_series(proxy, "proxy")
    starts = _starts(given, isinstance(proxy, pd.Series | pd.DataFrame), index, horizon)
    # One that has a row for each period, and no others between them, is summed already.
    span = 1 if len(index) > 1 and (np.diff(starts) == 1).all() else horizon
    rows = starts[:, None] + np.arange(span)
    values = np.append(given.to_numpy(), np.full(span, np.nan))[rows]
    if (missing := (starts < 0) | ~np.isfinite(values).all(axis=1)).any():
        raise ValueError(
            f"proxy has no finite value for {'a date of the period from ' if span > 1 else ''}"
            f"{where(index, int(missing.argmax()))} ({missing.sum()} of {missing.size} forecasts lack one). "
            "Backtest on the dates that it covers, or fill its gaps with squared returns."
        )
    if span > 1 and (uneven := np.diff(starts) != span).any():
        first = int(uneven.argmax())
        raise ValueError(
            f"proxy has {starts[first + 1] - starts[first]} dates in the period from {where(index, first)}, "
            f"where the returns have {span}. Put it on the returns' dates first, with reindex."
        )
    check_not_negative(values.ravel(), given.index[rows.ravel()])
    sums = values.sum(axis=1)
    return pd.Series(sums, index), proxy_alerts(sums, returns.to_numpy() ** 2, "the squared returns")
