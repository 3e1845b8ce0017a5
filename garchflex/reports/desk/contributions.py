"""Who brings the risk: each position, and each group of them."""

from typing import Any

import numpy as np
import pandas as pd

from garchflex.reports.desk.book import Book, exposures
from garchflex.reports.desk.tomorrow import Tomorrow


def net_exposures(holdings: pd.DataFrame, factors: pd.Index) -> pd.Series:
    to_prices, to_currencies = exposures(holdings, factors)
    return (to_prices + to_currencies).sum()


def _table(
    values: pd.Series, to_prices: pd.DataFrame, to_currencies: pd.DataFrame, tomorrow: Tomorrow
) -> pd.DataFrame:
    """A row for each part of the book."""
    whole = (to_prices + to_currencies).to_numpy()
    slopes = tomorrow.slopes(whole.sum(axis=0))
    var, shortfall = (whole @ slopes).T
    return pd.DataFrame(
        {
            "value": values,
            "value_at_risk": var,
            "expected_shortfall": shortfall,
            "share": shortfall / shortfall.sum(),
            "price_part": to_prices @ slopes[:, 1],
            "currency_part": to_currencies @ slopes[:, 1],
            "standalone": tomorrow.figures(whole)[:, 1],
        }
    )


def by_position(book: Book, tomorrow: Tomorrow) -> pd.DataFrame:
    holdings = book.holdings
    table = _table(holdings["value"], *exposures(holdings, tomorrow.factors), tomorrow)
    slopes = tomorrow.slopes(net_exposures(holdings, tomorrow.factors).to_numpy())[:, 1]
    to_prices, to_currencies = exposures(holdings.assign(value=1.0), tomorrow.factors)
    return table.assign(marginal=(to_prices + to_currencies).to_numpy() @ slopes)


def by_group(book: Book, tomorrow: Tomorrow) -> pd.DataFrame:
    """A column that has another label for every position, as their names do, makes no groups."""
    parts: list[Any] = [book.holdings["value"], *exposures(book.holdings, tomorrow.factors)]
    tables = {}
    for name, column in book.groups.items():
        labels = column.astype(object).fillna("(none)").astype(str).to_numpy()
        if np.unique(labels).size < labels.size or labels.size < 6 or name == "currency":
            values, to_prices, to_currencies = (each.groupby(labels, sort=False).sum() for each in parts)
            tables[str(name)] = _table(values, to_prices, to_currencies, tomorrow)
    if not tables:
        empty = pd.MultiIndex.from_arrays([[], []], names=["grouping", "group"])
        return by_position(book, tomorrow).drop(columns="marginal").iloc[:0].set_axis(empty)
    return pd.concat(tables, names=["grouping", "group"])
