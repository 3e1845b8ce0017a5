"""The bars and the implied volatility that come with the returns: their checks and their dates."""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd

from garchflex.core.auxiliary import columns_of, lined_up
from garchflex.inputs.alignment import Calendar, Stamps
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.dates import check_dates, is_daily, where
from garchflex.models.pretrained.features import Days
from garchflex.support.types import Array, Values

Table = TypeVar("Table", pd.Series, pd.DataFrame)


def local_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    return None if (stamps := Stamps.of(index)) is None else stamps.local().normalize()


def days_of(dates: pd.Index) -> Days:
    return dates.to_numpy().astype("M8[D]").astype(np.int64)


@lru_cache(maxsize=32)
def days_after(days: bytes, count: int) -> Days:
    """The next trading days. The assets of one market share them, and they take longer than a forecast."""
    dates = pd.DatetimeIndex(np.frombuffer(days, "M8[D]").astype("M8[s]"))
    return days_of(Calendar(dates).dates_after(dates[-1], count))


def check_daily(index: pd.Index, name: str) -> None:
    dates = local_dates(index)
    if not is_daily(index) or (dates is not None and not dates.is_unique):
        raise ValueError(
            f"The dates of {name} are not daily, and the pretrained model knows only daily data. Use "
            "auto_model."
        )


def _dated(values: Values, name: str, returns: pd.Series, y: Values) -> pd.Series:
    """On its own local dates, which may run on past the returns'. Without dates, on the returns' rows."""
    series = as_series(np.atleast_1d(values) if np.ndim(values) == 0 else values, name)
    if check_dates(series.index, name) is None or local_dates(returns.index) is None:
        series = lined_up(values, name, returns, y)
    if (dates := local_dates(series.index)) is None:
        return series
    if not dates.is_unique:
        raise ValueError(f"{name} has several rows a day; give it one, from the close")
    return series.set_axis(dates.as_unit("s").rename(None))


def _of_owner(given: Values, owner: Hashable, name: str, column: str) -> Values:
    """A batch or a portfolio gives each series its own, under its name. Some may have none."""
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame) and given.columns.nlevels == 2:
        level = next((k for k in (0, 1) if owner in given.columns.get_level_values(k)), None)
        return given if level is None else given.xs(owner, axis=1, level=level)
    if not isinstance(given, Mapping):
        return given
    if owner in given:
        return given[owner]
    if owner is not None and column not in (str(key).lower() for key in given):
        raise ValueError(f"{name} has no entry for {owner!r}. Give each series its own, or None.")
    return given


def clean_bars(bars: Values, returns: pd.Series, y: Values) -> pd.DataFrame | None:
    if (bars := _of_owner(bars, returns.name, "bars", "high")) is None:
        return None
    # Returns are often named after a column of their own bars, such as Close.
    ends = columns_of(bars, ("high", "low"), "bars", returns.name if isinstance(bars, Mapping) else None)
    return pd.DataFrame({end: _dated(values, f"bars[{end!r}]", returns, y) for end, values in ends.items()})


def clean_implied(implied: Values, returns: pd.Series, y: Values) -> pd.Series | None:
    if (implied := _of_owner(implied, returns.name, "implied", "close")) is None:
        return None
    series = _dated(columns_of(implied, ("close",), "implied", returns.name)["close"], "implied", returns, y)
    if (bad := ((series <= 0) | np.isinf(series)).to_numpy()).any():
        raise ValueError(
            f"implied is {series.iloc[int(bad.argmax())]:g} at {where(series.index, int(bad.argmax()))}. It "
            "must be the level of an implied volatility, such as the VIX's close, with NaN where that is "
            "missing."
        )
    return series.rename("implied")


def joined(known: Table | None, added: Table | None, name: str, later: pd.Index) -> Table | None:
    """Known values stay, so that no earlier forecast is revised. From the `later` returns on, the new ones
    win: the model may hold a quote from before the close.
    """
    if added is not None and known is None:
        raise ValueError(
            f"{name} was given, but the model was made without it. Build it again on all the dates."
        )
    if known is None or added is None:
        return known
    if (dates := local_dates(later)) is None or dates.empty:
        return known.combine_first(added)
    return added[added.index >= dates[0]].combine_first(known).combine_first(added)


def ranges_of(bars: pd.DataFrame) -> Array:
    """NaN for a bar that is missing, impossible or flat."""
    high, low = bars["high"].to_numpy(), bars["low"].to_numpy()
    with np.errstate(all="ignore"):
        return np.where((low > 0) & (high > low) & (high < np.inf), np.log(high / low), np.nan)
