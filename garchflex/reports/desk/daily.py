"""Today against the last report: its forecast's outcome, why the ES changed, and what else is new."""

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.words import listing
from garchflex.reports.desk.book import Book, currency_factor, profits
from garchflex.reports.desk.contributions import net_exposures
from garchflex.reports.desk.market import Market
from garchflex.reports.desk.state import Snapshot
from garchflex.reports.desk.tomorrow import Tomorrow

CAUSES = {
    "positions": "Trades, and changes in the positions' values",
    "volatilities": "Volatilities",
    "correlations": "Correlations",
    "refit": "The model's refit",
}
_FIGURES = ("value_at_risk", "expected_shortfall")
EMPTY_LOG = pd.DataFrame(
    dict.fromkeys(("pnl", *_FIGURES), 0.0) | {"exception": False}, pd.DatetimeIndex([], name="date")
)
# In percentage points a month. Prices that are adjusted for a dividend and rounded again move it by less.
_REVISED = 0.25


def monthly_sizes(returns: pd.DataFrame) -> pd.DataFrame:
    return returns.abs().groupby(pd.DatetimeIndex(returns.index).to_period("M")).sum()


def _levels_of(holdings: pd.DataFrame, market: Market, base: str | None) -> pd.DataFrame:
    """Those of an earlier book's factors that the market still has."""
    levels = {name: market.prices[name] for name in holdings["asset"].dropna() if name in market.prices}
    for code in market.currencies:
        if currency_factor(code) in set(holdings["currency"]):
            levels[currency_factor(code)] = market.rate(code, str(base))
    return pd.DataFrame(levels)


def outcomes(last: Snapshot, market: Market, dates: pd.Index) -> tuple[pd.DataFrame, list[Alert]]:
    """The log, with what the last report's positions made on each of the trading `dates` since.

    Only the first of them had a forecast.
    """
    levels = (
        _levels_of(last.holdings, market, last.currency)
        .ffill()
        .reindex(dates.insert(0, last.date), method="ffill")
    )
    made = profits(last.holdings, levels / levels.iloc[0])
    new = pd.DataFrame({"pnl": made.sum(axis=1, skipna=False).diff().iloc[1:]}).rename_axis("date")
    for name in _FIGURES:
        new[name] = np.where(np.arange(dates.size) == 0, last.figures[name], np.nan)
    new["exception"] = new["pnl"] < new["value_at_risk"]
    alerts = []
    if gone := list(made.columns[made.isna().any()]):
        text = (
            f"The last report's P&L is unknown, since the prices of {listing(gone)} are gone. Keep a closed "
            "position's for a day."
        )
        alerts.append(Alert("report-gap", text, date=dates[0]))
    if dates.size > 1:
        text = (
            f"No report was made for {dates.size - 1} trading day(s) after {dates[0]:%Y-%m-%d}. They are in "
            "the log with no forecast."
        )
        alerts.append(Alert("report-gap", text, date=dates[1]))
    if new["exception"].iloc[0]:
        loss, var = -new["pnl"].iloc[0], -last.figures["value_at_risk"]
        text = f"The loss on {dates[0]:%Y-%m-%d} was {loss / var:.1f} times the VaR that was forecast for it."
        alerts.append(Alert("exception", text, date=dates[0]))
    return pd.concat([last.log, new]) if len(last.log) else new, alerts


def explained(last: Snapshot, book: Book, carried: Tomorrow | None, today: Tomorrow) -> pd.Series:
    """The change in the ES, in parts that add up. `carried` is today's forecast before any refit.

    The last report's exposures meet the new volatilities, the new correlations and the refit in turn. Then
    they become today's.
    """
    old = net_exposures(last.holdings, last.tomorrow.factors)
    kept = old[old.index.isin(today.factors)]
    before = last.tomorrow.among(kept.index)
    carried = before if carried is None else carried.among(kept.index)
    steps = [before, carried._replace(correlation=before.correlation), carried, today]
    volatilities, correlations, refit = np.diff([step.shortfall(kept) for step in steps])
    total = today.shortfall(net_exposures(book.holdings, today.factors)) - last.tomorrow.shortfall(old)
    parts = [total - volatilities - correlations - refit, volatilities, correlations, refit]
    return pd.Series(parts, pd.Index(CAUSES, name="cause"), name="change in expected_shortfall")


def news(last: Snapshot, book: Book, returns: pd.DataFrame) -> list[Alert]:
    """`returns` are the factors', over all their dates."""
    alerts, then, now = [], last.holdings.index, book.holdings.index
    if new := list(now.difference(then, sort=False)):
        alerts.append(Alert("book-changed", f"New positions since the last report: {listing(new)}.", "info"))
    if closed := list(then.difference(now, sort=False)):
        alerts.append(
            Alert("book-changed", f"Positions closed since the last report: {listing(closed)}.", "info")
        )
    # A file may drop its oldest rows as it gains new ones, so the first month that it has is not judged.
    sizes = monthly_sizes(returns.loc[last.estimate.first : last.date]).iloc[1:]
    revised = (sizes - last.history).abs() > _REVISED
    if names := list(revised.columns[revised.any()]):
        text = (
            f"The past prices of {listing(names)} have been revised, from {revised.any(axis=1).idxmax()} on. "
            "The report uses the new ones, and the log stays as it was."
        )
        alerts.append(Alert("revised-history", text))
    return alerts
