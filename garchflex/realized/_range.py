"""Variances from a bar's open, high, low and close."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import CHECK_THE_DATA, DataWarning, in_attrs, warn_of
from garchflex.alerts.record import Alert
from garchflex.inputs.bars import PARTS, as_sentence, impossible_bars, stray_prices
from garchflex.inputs.dates import some_dates
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.realized._bars import as_bars, inherited, split_alerts, stale_opens

_METHODS = ("parkinson", "garman-klass", "rogers-satchell", "yang-zhang")


def _one_day(logs: pd.DataFrame, method: str) -> pd.Series:
    first, high, low, last = (logs[part] for part in logs)
    if method == "parkinson":
        return (high - low) ** 2 / (4 * math.log(2))
    if method == "garman-klass":
        variance = (high - low) ** 2 / 2 - (2 * math.log(2) - 1) * (last - first) ** 2
    else:
        variance = (high - first) * (high - last) + (low - first) * (low - last)
    return variance.clip(lower=0)  # a close may exceed the high by rounding


def _yang_zhang(logs: pd.DataFrame, nights: pd.Series | None, window: int) -> pd.Series:
    weight = 0.34 / (1.34 + (window + 1) / (window - 1))
    variance = weight * (logs["close"] - logs["open"]).rolling(window).var()
    variance += (1 - weight) * _one_day(logs, "rogers-satchell").rolling(window).mean()
    return variance if nights is None else variance + nights.rolling(window).var()


def _window(window: int | None, method: str, rows: int) -> int:
    usual, fewest = (22, 2) if method == "yang-zhang" else (1, 1)
    length = usual if window is None else check_count("window", window, fewest)
    if length > rows:
        raise ValueError(f"window={length} needs as many complete bars; there are {rows}")
    return length


def _alerts(logs: pd.DataFrame, missing: pd.Series) -> list[Alert]:
    alerts = []
    if missing.any():
        alerts.append(
            Alert(
                "missing-values",
                f"A price is missing or impossible at {some_dates(logs.index, missing)}, so the variances "
                "that need it are NaN.",
                date=missing.idxmax(),
            )
        )
    if (flat := logs["high"] == logs["low"]).any():
        alerts.append(
            Alert(
                "no-trading",
                f"The high equals the low at {some_dates(logs.index, flat)}, as when nothing traded or only "
                "a close was recorded. A variance of 0 has no logarithm: for a model in logs, leave such "
                "dates out.",
                date=flat.idxmax(),
            )
        )
    return alerts


def range_variance(
    bars: pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike,
    method: str = "garman-klass",
    *,
    overnight: bool | None = None,
    window: int | None = None,
    always_open: bool = False,
    impossible: str = "raise",
) -> pd.Series:
    """Each day's variance from its open, high, low and close, in percent squared.

    With o, h, l and c 100 times the logs of these prices, the estimators, named for their authors, are:

    - ``"parkinson"`` (1980): ``(h - l)**2 / (4 log 2)``;
    - ``"garman-klass"`` (1980): ``(h - l)**2 / 2 - (2 log 2 - 1) (c - o)**2``;
    - ``"rogers-satchell"`` (1991): ``(h - o)(h - c) + (l - o)(l - c)``, which allows for a drift;
    - ``"yang-zhang"`` (2000): over n days, the sample variance of the overnight returns, plus k times that of
      ``c - o``, plus 1 - k times the mean Rogers-Satchell variance; ``k = 0.34 / (1.34 + (n+1) / (n-1))``.

    Parameters
    ----------
    bars : DataFrame or array_like
        Oldest first, with columns open, high, low and close in any letter case, or four columns in that
        order. An ``Adj Close`` beside them takes splits and dividends out of the overnight move.
    method : {"garman-klass", "parkinson", "rogers-satchell", "yang-zhang"}
        The estimator.
    overnight : bool, optional
        Whether to include the move from the previous close to the open. By default only Yang-Zhang does.
        The others then add its square.
    window : int, optional
        Give the variance a day over this many bars, ending with each row's own. By default 1, except for
        Yang-Zhang, which needs 2 or more and takes 22.
    always_open : bool
        The market trades around the clock, so an open that equals the previous close is not stale.
    impossible : {"raise", "nan"}
        Whether to refuse an impossible bar, such as one that closes above its high, or take it as missing.

    Returns
    -------
    Series
        On the index of `bars`. Row t measures day t, and is no forecast. NaN where a price is missing, until
        the window is full, and on the first day if it needs the close before. Zero where the high equals the
        low, and for Rogers-Satchell also where a day opens at one extreme and closes at the other.
        ``attrs["alerts"]`` lists its alerts and those of `read_bars` before it, and ``attrs["doubts"]`` the
        messages of those that warned.

    Warns
    -----
    DataWarning
        Of stale opens in any stretch, if the estimate uses the open; of missing prices, zero ranges, a high,
        low or open far out of line with its neighbours, and overnight moves the size of a split.

    Examples
    --------
    >>> import garchflex as gf
    >>> from arch.data import nasdaq
    >>> round(float(gf.realized.range_variance(nasdaq.load(), "parkinson").iloc[0]), 3)
    1.231
    """
    method = choose("method", method, _METHODS)
    overnight = method == "yang-zhang" if overnight is None else check_flag("overnight", overnight)
    always_open = check_flag("always_open", always_open)
    refuse = choose("impossible", impossible, ("raise", "nan")) == "raise"
    uses_open = overnight or method != "parkinson"
    needed = PARTS if uses_open else ("high", "low")
    prices, adjusted = as_bars(bars, needed)
    invalid, words = impossible_bars(prices)
    if words and refuse:
        raise ValueError(f'The {words}. Correct the prices, or pass impossible="nan".')
    prices.loc[invalid] = np.nan
    logs = 100 * prices.apply(np.log)

    missing = logs[list(needed)].isna().any(axis=1)
    if missing.all():
        hint = '; method="parkinson" needs only highs and lows' if method != "parkinson" else ""
        raise ValueError(f'No bar has all the prices that method="{method}" needs{hint}')
    length = _window(window, method, int((~missing).sum()))
    nights = logs["open"] - logs["close"].shift() if overnight else None
    if nights is not None and adjusted is not None:
        factors = 100 * adjusted.where((adjusted > 0) & (adjusted < np.inf)).apply(np.log) - logs["close"]
        nights += factors.diff()
        missing |= factors.isna()

    if method == "yang-zhang":
        variance = _yang_zhang(logs, nights, length)
    else:
        variance = _one_day(logs, method) + (0 if nights is None else nights**2)
        variance = variance if length == 1 else variance.rolling(length).mean()
    alerts = (stale_opens(logs, always_open) if uses_open else []) + _alerts(logs, missing)
    alerts += [] if nights is None else split_alerts(nights)
    if stray := stray_prices(prices.loc[~invalid]):
        alerts.append(as_sentence(stray))
    warn_of(alerts, DataWarning, CHECK_THE_DATA)
    variance.attrs = in_attrs([*inherited(bars), *alerts])
    return variance.rename("variance")
