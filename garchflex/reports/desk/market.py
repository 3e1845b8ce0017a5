"""Prices and exchange rates, on local dates and against one base currency."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.inputs.alignment import Stamps, by_local_date
from garchflex.inputs.checks import are_rates, as_pandas
from garchflex.inputs.dates import check_dates, is_daily
from garchflex.inputs.words import listing, matching
from garchflex.models.multivariate.panel import as_table
from garchflex.support.types import Values

_PAIR = re.compile(r"([A-Z]{3})[ /_.-]?([A-Z]{3})(=X?| CURNCY)?")


class UnusablePriceError(ValueError):
    """A held asset has no price that a report could rest on."""


def daily_table(given: Values, name: str) -> pd.DataFrame:
    given = as_pandas(given)
    table = as_table(given.to_frame() if isinstance(given, pd.Series) else given, name).dropna(how="all")
    table = by_local_date(table)[0]
    if table.empty or check_dates(table.index, name) is None or not is_daily(table.index):
        raise ValueError(f"{name} must be indexed by daily dates")
    stamps = Stamps.of(table.index)
    assert stamps is not None
    dates = stamps.local().normalize().as_unit("s").rename("date")
    check_dates(dates, name)
    return table.set_axis(dates).rename(columns=str)


def pair_of(name: object) -> tuple[str, str] | None:
    """EURUSD is the price of a euro in dollars."""
    found = _PAIR.fullmatch(str(name).strip().upper())
    return (found[1], found[2]) if found else None


class Market(NamedTuple):
    prices: pd.DataFrame
    # A column a pair.
    fx: pd.DataFrame
    # The columns of the prices that are yields or spreads.
    rates: list[str]

    @classmethod
    def of(cls, prices: Values, fx: Values, last: pd.Timestamp | None) -> "Market":
        """Without `fx`, any pairs are taken from among the prices. Nothing after `last` is kept."""
        table = daily_table(prices, "prices").loc[:last]
        if table.empty:
            raise UnusablePriceError(f"There are no prices up to {last:%Y-%m-%d}")
        pairs = (
            table[[name for name in table if pair_of(name)]]
            if fx is None
            else daily_table(fx, "fx").loc[:last]
        )
        if fx is not None and not any(map(pair_of, pairs)):
            raise ValueError(
                f"The columns of fx must be named as pairs, such as EURUSD; got {listing(pairs.columns)}"
            )
        return cls(
            table,
            pairs[[name for name in pairs if pair_of(name)]],
            [name for name in table.columns if are_rates(prices, name)],
        )

    def column(self, name: str) -> str | None:
        """As the prices spell it."""
        if name in self.prices:
            return name
        found = matching(name, list(self.prices.columns))
        return str(self.prices.columns[found[0]]) if len(found) == 1 else None

    @property
    def currencies(self) -> set[str]:
        return {code for name in self.fx for code in pair_of(name) or ()}

    def usual_base(self, held: Iterable[str]) -> str | None:
        """The positions' one currency, or else the one that every pair names."""
        if len(codes := set(held)) < 2:
            return next(iter(codes), None)
        common = set.intersection(*(set(pair_of(name) or ()) for name in self.fx)) if self.fx.size else set()
        if len(common) == 1 or "USD" in common:
            return "USD" if "USD" in common else common.pop()
        raise ValueError(
            f"The positions are in {listing(sorted(codes))}; give the base currency as currency="
        )

    def rate(self, currency: str, base: str) -> pd.Series:
        """The price of `currency` in `base`: by a pair in either direction, or through other currencies."""
        rates: dict[str, pd.Series | float] = {base: 1.0}
        for _ in self.currencies:
            known = dict(rates)
            for name, quotes in self.fx.items():
                first, second = pair_of(name) or ("", "")
                if first not in rates and second in known:
                    rates[first] = quotes * known[second]
                elif second not in rates and first in known:
                    rates[second] = known[first] / quotes
        if not isinstance(found := rates.get(currency), pd.Series):
            raise UnusablePriceError(
                f"There is no exchange rate between {currency} and {base}. Add {currency}{base} to fx."
            )
        return found


def simple_returns(levels: pd.DataFrame) -> pd.DataFrame:
    """In percent, on each column's own dates. After a missing price, the next return spans the gap."""
    with np.errstate(all="ignore"):
        return (100 * (levels / levels.ffill().shift() - 1)).dropna(how="all")
