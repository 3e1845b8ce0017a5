"""Realized measures from intraday prices."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import CHECK_THE_DATA, DataWarning, in_attrs, warn_of
from garchflex.alerts.record import Alert, of_series
from garchflex.inputs.checks import as_pandas
from garchflex.inputs.dates import some_dates
from garchflex.inputs.limits import MOST_LAG, MOST_SUBSAMPLES
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.realized._arrange import Arranged, Rules, arrange
from garchflex.realized._bars import inherited, split_alerts
from garchflex.realized._clock import MINUTE, Hours, duration, in_zone, parse_hours, spelt
from garchflex.realized._kernel import kernels
from garchflex.realized._ticks import as_prices
from garchflex.support.types import Flags

# A day is short below this share of a full one.
_FULL = 0.8


def _table(arranged: Arranged, every: int, subsamples: int, bandwidth: int | None) -> pd.DataFrame:
    days = arranged.days
    returns, day = days.returns(every)
    counts, squares = np.bincount(day, minlength=days.starts.size), returns**2
    products = np.abs(returns[1:] * returns[:-1]) * (day[1:] == day[:-1])
    kernel, widths = kernels(days, arranged.spans, bandwidth)
    opens, closes = days.logs[days.starts], days.logs[days.ends]
    table = pd.DataFrame(
        {
            "variance": days.total(squares, day),
            "subsampled": days.subsampled(every, subsamples),
            "bipower": np.where(counts > 1, np.pi / 2 * days.total(products, day[1:]), np.nan),
            "semivariance_down": days.total(squares * (returns < 0), day),
            "semivariance_up": days.total(squares * (returns > 0), day),
            "quarticity": counts / 3 * days.total(squares**2, day),
            "kernel": kernel,
            "bandwidth": widths,
        },
        index=arranged.dates,
    )
    table.loc[counts == 0] = np.nan
    return table.assign(
        n_returns=counts,
        open_to_close=np.where(days.ends > days.starts, closes - opens, np.nan),
        overnight=opens - np.append(np.nan, closes[:-1]),
        minutes=arranged.spans / MINUTE,
        longest_gap=arranged.longest / MINUTE,
    )


def _short(arranged: Arranged, hours: Hours | None) -> tuple[Flags, float]:
    """The short days, and the length of a full one."""
    spans = arranged.spans
    if hours is None:
        # The upper quartile, so that a few days of data may hold a half day.
        full = float(np.quantile(spans[spans > 0], 0.75, method="higher"))
    else:
        full = float((hours.closes - hours.opens).sum())
    return (spans + arranged.spacing < _FULL * full) | (spans == 0), full


def _add_overnight(table: pd.DataFrame) -> None:
    nights = table["overnight"]
    for name in ("variance", "subsampled", "kernel"):
        table[name] += nights**2
    table["semivariance_down"] += nights.clip(upper=0) ** 2
    table["semivariance_up"] += nights.clip(lower=0) ** 2


def measures(
    prices: pd.Series | pd.DataFrame,
    every: str | dt.timedelta = "5min",
    *,
    hours: str | Sequence[str] | None = None,
    tz: str | dt.tzinfo | None = None,
    overnight: bool = False,
    gaps: str = "warn",
    max_gap: str | dt.timedelta | None = None,
    short_days: str = "warn",
    duplicates: str = "warn",
    bad_ticks: str = "warn",
    subsamples: int = 5,
    bandwidth: int | None = None,
) -> pd.DataFrame:
    """Each day's realized variance and related measures, from intraday prices.

    Returns are in percent of a log. They run from the day's first price, through the last price at or before
    each point of a grid, to the day's last price. No price is filled in: an empty interval yields no return.

    The variance is that of Andersen and Bollerslev (1998), subsampled as by Zhang, Mykland and Ait-Sahalia
    (2005). Quarticity and bipower variation are from Barndorff-Nielsen and Shephard (2002, 2004), the
    semivariances from Barndorff-Nielsen, Kinnebrock and Shephard (2010), and the kernel from
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009).

    Parameters
    ----------
    prices : Series
        One security's prices, indexed by rising time stamps, regular or not.
    every : str or timedelta
        The step of the grid, which starts at the opening of `hours`, or else at midnight.
    hours : str or list of str, optional
        The trading hours, such as ``"09:30-16:00"``, or ``["09:00-11:30", "12:30-15:00"]`` with a break. Both
        ends count, and other prices are left out. A day that crosses midnight, as ``"18:00-17:00"``, has the
        date on which it closes. With ``"00:00-24:00"`` or ``"17:00-17:00"``, a day opens at the price that
        closed the day before. By default a day holds all the prices of one date.
    tz : str or tzinfo, optional
        The exchange's time zone, for stamps that carry another. Stamps without one are taken as written.
        The UTC offsets of a file that `read_prices` read count as a zone.
    overnight : bool
        Add the squared overnight return to ``variance``, ``subsampled``, ``kernel`` and the semivariance of
        its sign, which are then NaN on the first day.
    gaps : {"warn", "span", "skip"}
        Whether one return spans each gap or break, or the move across it is left out. "warn" spans.
    max_gap : str or timedelta, optional
        The longest wait for a price that is no gap. By default the longest of 10 minutes, three times
        `every`, and three times the median wait.
    short_days : {"warn", "keep", "drop"}
        For days that cover under 80% of `hours`, or of a usual day. They are never scaled up. "warn" keeps.
    duplicates : {"warn", "last", "median"}
        Which of the prices with one stamp to take. "warn" takes the last.
    bad_ticks : {"warn", "keep", "drop"}
        For prices at least 20 usual moves from the median of the seven around them. "warn" keeps. "drop"
        also drops prices that are not positive, which are otherwise refused.
    subsamples : int
        The number of evenly shifted grids behind ``subsampled``.
    bandwidth : int, optional
        The kernel's number of lags. By default each day's own, by the rule of Barndorff-Nielsen, Hansen,
        Lunde and Shephard (2009).

    Returns
    -------
    DataFrame
        A row for each day with a price, indexed by dates without a time zone. With r a day's n returns:

        - ``variance``, the sum of r squared, in percent squared; ``subsampled``, its mean over the grids;
        - ``bipower``, pi / 2 times the sum of ``|r[i] r[i-1]|``;
        - ``semivariance_down`` and ``semivariance_up``, the parts of ``variance`` from falls and rises;
        - ``quarticity``, n / 3 times the sum of r to the fourth power;
        - ``kernel``, the Parzen kernel of all the prices, whatever `every` is, and its ``bandwidth``;
        - ``n_returns``; the returns ``open_to_close``, and ``overnight`` from the close of the day before;
        - ``minutes`` from the first price to the last, and ``longest_gap`` in minutes, both without breaks.

        A day with one price has NaN measures. ``attrs["alerts"]`` lists its alerts, and
        ``attrs["doubts"]`` the messages of those that warned.

    Warns
    -----
    DataWarning
        Of whatever is found where an option is "warn"; of missing prices, days without a move, prices much
        rarer than `every`, and overnight moves the size of a split; of trading through midnight without
        `hours`, and of prices that are an hour off `hours`.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> prices = pd.Series([100, 101, 100.5], pd.date_range("2024-01-08 09:30", periods=3, freq="5min"))
    >>> round(float(gf.realized.measures(prices)["variance"].iloc[0]), 3)
    1.236
    """
    rules = Rules(
        every=duration("every", every),
        hours=None if hours is None else parse_hours(hours),
        max_gap=None if max_gap is None else duration("max_gap", max_gap),
        gaps=choose("gaps", gaps, ("warn", "span", "skip")),
        duplicates=choose("duplicates", duplicates, ("warn", "last", "median")),
        bad_ticks=choose("bad_ticks", bad_ticks, ("warn", "keep", "drop")),
    )
    short_days = choose("short_days", short_days, ("warn", "keep", "drop"))
    overnight = check_flag("overnight", overnight)
    subsamples = check_count("subsamples", subsamples, 1, MOST_SUBSAMPLES)
    bandwidth = None if bandwidth is None else check_count("bandwidth", bandwidth, 0, MOST_LAG)

    alerts: list[Alert] = []
    prices = as_pandas(prices)
    series = as_prices(prices, rules.bad_ticks == "drop", alerts)
    series.index = in_zone(pd.DatetimeIndex(series.index), tz, prices.attrs.get("utc_offsets"))
    arranged = arrange(series, rules, alerts)
    table = _table(arranged, rules.every, subsamples, bandwidth)
    table.index = arranged.dates.as_unit(pd.DatetimeIndex(prices.index).unit)

    short, full = _short(arranged, rules.hours)
    if short_days == "drop":
        table = table[~short].copy()
        if table.empty:
            raise ValueError(f"Every day is well short of {spelt(full)}. Check hours= and the time zone.")
    elif short_days == "warn" and short.any():
        alerts.append(
            Alert(
                "short-day",
                f"Prices cover well under the full {spelt(full)} on {some_dates(table.index, short)}, so the "
                'measures there are of part of a day. Pass short_days="keep" or "drop"'
                + (", after checking hours= and the time zone." if short.mean() > 0.3 else "."),
                date=table.index[int(short.argmax())],
            )
        )
    if (still := table["variance"] == 0).any():
        alerts.append(
            Alert(
                "no-trading",
                f"The sampled price never moves on {some_dates(table.index, still)}, as when prices are "
                "carried over a holiday. A variance of 0 has no logarithm: for a model in logs, leave such "
                "dates out.",
                date=still.idxmax(),
            )
        )
    alerts += split_alerts(table["overnight"])
    if overnight:
        _add_overnight(table)
    alerts = of_series(alerts, series.name)
    warn_of(alerts, DataWarning, CHECK_THE_DATA)
    table.attrs = in_attrs([*inherited(prices), *alerts])
    return table
