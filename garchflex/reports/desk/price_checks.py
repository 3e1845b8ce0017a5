"""Whether the latest prices are missing, stale or absurd. A real crash must pass."""

from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import Calendar
from garchflex.inputs.words import listing
from garchflex.models.multivariate.panel import LONG_ABSENCE
from garchflex.reports.desk.book import Book
from garchflex.reports.desk.market import UnusablePriceError

# A move is absurd if its log is beyond both of a pair: so many recent standard deviations, and this size.
_ABSURD = ((6.0, 0.6), (25.0, 0.1))
_SUSPECT = (12.0, 0.1)
# The dates that give that standard deviation, and the latest dates that are always checked.
_RECENT, _CHECKED = 60, 5
# The most days for which a whole market closes.
_LONGEST_HOLIDAY = 10


def exchange(name: str | None, date: pd.Timestamp) -> Any:
    if name is None:
        return None
    try:
        import exchange_calendars
    except ImportError:
        raise ImportError('calendar= needs exchange_calendars: pip install "garchflex[calendars]"') from None
    if name not in exchange_calendars.get_calendar_names():
        raise ValueError(
            f"calendar must name an exchange as exchange_calendars does, such as 'XNYS'; got {name!r}"
        )
    return exchange_calendars.get_calendar(name, date - pd.Timedelta(days=45), date + pd.Timedelta(days=45))


def next_trading_day(dates: pd.DatetimeIndex, date: pd.Timestamp, sessions: Any) -> pd.Timestamp:
    if sessions is None:
        return pd.Timestamp(Calendar(dates).dates_after(date, 1)[0])
    following: pd.Timestamp = sessions.sessions[sessions.sessions > date][0]
    return following


def _missing(book: Book, date: pd.Timestamp, sessions: Any) -> list[Alert]:
    levels, holdings, alerts = book.levels, book.holdings.dropna(subset="asset"), []
    absent = levels.columns[levels.reindex([date]).iloc[0].isna()]
    markets = holdings["currency"].fillna("").groupby(holdings["asset"]).first()
    for name in absent:
        own = pd.DatetimeIndex(levels[name].dropna().index)
        if np.count_nonzero(levels.index > own[-1]) > LONG_ABSENCE:
            raise UnusablePriceError(
                f"The prices of {name!r} end on {own[-1]:%Y-%m-%d}. Add the later ones, or drop it."
            )
        peers = markets.index[markets == markets.get(name)]
        is_home = sessions is not None and markets.get(name) == ""
        is_closed = next_trading_day(own, own[-1], sessions if is_home else None) > date
        # Without the exchange's calendar, a holiday that moves shows only in that all of its assets lack a
        # price.
        is_shared = (
            not is_home and peers.size > 1 and peers.isin(absent).all() and absent.size < levels.shape[1]
        )
        if is_closed:
            severity, cause = "info", "Its market was closed."
        elif is_shared and (date - own[-1]).days <= _LONGEST_HOLIDAY:
            severity, cause = "warning", "Its market may have been closed."
        else:
            severity, cause = "severe", "Get the latest one."
        text = f"{name!r} has no price for {date:%Y-%m-%d}, and is valued at that of {own[-1]:%Y-%m-%d}."
        alerts.append(Alert("stale-price", f"{text} {cause}", severity, name, date))
    return alerts


def _repeated(moves: pd.DataFrame, date: pd.Timestamp) -> list[Alert]:
    """A feed that stops may repeat its last prices. One asset's longer run is found with its model."""
    last, usual = moves.iloc[-1].dropna(), (moves.iloc[-_RECENT:-1] == 0).mean()
    lively = last[usual[last.index] < 0.2]
    if 2 * np.count_nonzero(lively == 0) <= max(lively.size, 2):
        return []
    names = listing(list(lively.index[lively == 0]))
    return [
        Alert(
            "stale-price",
            f"The prices of {names} on {date:%Y-%m-%d} repeat the day before's. Get the true ones.",
            date=date,
        )
    ]


def _leaps(moves: pd.DataFrame, since: pd.Timestamp) -> list[Alert]:
    sizes = moves[moves.index > since].abs()
    ratios = sizes / moves[moves.index <= since].iloc[-_RECENT:].std()
    # Where the other assets leapt too, so much more is needed. A leap of them all is still caught by its
    # size.
    ratios = ratios.div(np.clip(ratios.median(axis=1), 1, 3) if moves.shape[1] > 2 else 1, axis=0)
    absurd = (
        np.logical_or.reduce([(ratios > ratio) & (sizes > size) for ratio, size in _ABSURD])
        | (sizes > 1.5).to_numpy()
    )
    alerts = []
    for row, column in np.argwhere(absurd | ((ratios > _SUSPECT[0]) & (sizes > _SUSPECT[1])).to_numpy()):
        name, date = sizes.columns[column], sizes.index[row]
        text = (
            f"The price of {name!r} moved by {np.expm1(moves[name][date]):+.0%} on {date:%Y-%m-%d}, far "
            "beyond its recent moves. Unless the market did, look for a split, other units or a wrong price."
        )
        alerts.append(Alert("price-leap", text, "severe" if absurd[row, column] else "warning", name, date))
    return alerts


def price_alerts(book: Book, date: pd.Timestamp, since: pd.Timestamp | None, sessions: Any) -> list[Alert]:
    """About the dates after `since`, or else the last few."""
    logs = book.levels.iloc[-400:].apply(np.log)
    moves = (logs - logs.ffill().shift()).iloc[1:]
    since = moves.index[-min(_CHECKED + 1, len(moves))] if since is None else since
    return _missing(book, date, sessions) + _repeated(moves, book.levels.index[-1]) + _leaps(moves, since)
