"""Positions, valued in the base currency, and what they are exposed to.

A *factor* is an asset's price in its own currency, or a currency's price in the base. A position is exposed
to one of each, so their risks can be told apart.
"""

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.options import check_number
from garchflex.inputs.positions import (
    MEASURES,
    MULTIPLIER,
    contract_sizes,
    is_cash,
    side_column,
    signed,
    stated_multipliers,
    weight_alerts,
)
from garchflex.inputs.words import listing, plain
from garchflex.readers.positions import positions_in
from garchflex.reports.desk.market import Market, UnusablePriceError
from garchflex.support.types import Values

# Prices that are quoted in hundredths of a currency.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_KINDS = re.compile(r"(?i)((asset|security|instrument|product)[ _]?)?(class|type|kind|category)")
# Managed futures are a kind of fund.
_FUTURE = re.compile(r"(?i)fut|(?!managed)(\w+ )*futures?( contracts?)?")
# A file's own values may be some days old, but no further from quantity times price than this factor.
_MOST_APART = 1.5


def currency_factor(code: str) -> str:
    return f"{code} (currency)"


def positions_table(given: Values, name: str, last: pd.Timestamp) -> pd.DataFrame:
    """Those in force on the `last` date."""
    given = positions_in(given) if isinstance(given, str | os.PathLike) else as_pandas(given)
    is_table = isinstance(given, pd.Series | pd.DataFrame) or (
        isinstance(given, Mapping) and not all(map(np.isscalar, given.values()))
    )
    table = pd.DataFrame(given) if is_table else pd.DataFrame()
    table.attrs = dict(getattr(given, "attrs", {}))
    table = table.rename(
        columns=lambda each: low if (low := str(each).lower()) in (*MEASURES, "currency") else each
    )
    if isinstance(table.index, pd.RangeIndex):
        key = next((each for each in table if str(each).lower() in ("asset", "ticker", "symbol")), None)
        table = table if key is None else table.set_index(key)
    if table.index.nlevels == 2 and isinstance(dates := table.index.get_level_values(0), pd.DatetimeIndex):
        table = table[dates == dates[dates <= last].max()].droplevel(0)
    if table.empty or not set(MEASURES) & set(table):
        raise ValueError(
            f"{name} must have a row an asset and a column named quantity, value or weight, as in "
            'pd.Series({"AAA": 100}, name="quantity"), on or before the last date of the prices'
        )
    if table.index.has_duplicates:
        raise ValueError(
            f"{name} names {listing(list(map(str, table.index[table.index.duplicated()])))} twice"
        )
    return _with_sides_and_multipliers(table.rename(index=str))


def _with_sides_and_multipliers(table: pd.DataFrame) -> pd.DataFrame:
    """As a file's are. A table that was read from a file names the side that it has applied already."""
    applied, headings = table.attrs.get("columns", {}).get("side"), list(map(str, table))
    sizes = pd.DataFrame({name: as_series(table[name], name) for name in MEASURES if name in table})
    cells = table.astype(object).where(table.notna(), "").astype(str).to_numpy().T.tolist()
    if (side := side_column(headings, cells)) is not None and headings[side] != applied:
        sizes = signed(sizes, headings[side], cells[side])
    found = [name for name in table if MULTIPLIER.fullmatch(plain(str(name)))]
    if found and "quantity" in sizes:
        multipliers = as_series(table[found[0]], "multiplier").to_numpy()
        sizes["quantity"] *= contract_sizes(multipliers)
        table.attrs["multipliers"] = stated_multipliers(table.index, multipliers)
    return table.drop(columns=found).assign(**{str(name): sizes[name] for name in sizes})


def _codes(table: pd.DataFrame, market: Market) -> pd.Series:
    """Each position's currency, as it is written; None where that is the base."""
    given = table["currency"] if "currency" in table else pd.Series(None, table.index, object)

    def code(name: str, written: object) -> str | None:
        if isinstance(written, str) and (written := written.strip()):
            return written if written in _HUNDREDTHS else written.upper()
        named = name.removeprefix("cash ")
        return (
            named
            if re.fullmatch("[A-Z]{3}", named)
            and market.column(name) is None
            and (is_cash(name) or named in market.currencies)
            else None
        )

    return pd.Series([code(str(name), written) for name, written in given.items()], table.index, object)


def base_of(table: pd.DataFrame, market: Market, currency: str | None) -> str | None:
    if currency is not None and not (isinstance(currency, str) and re.fullmatch("[A-Za-z]{3}", currency)):
        raise ValueError(f"currency must be a code such as 'USD'; got {currency!r}")
    codes = _codes(table, market)
    if currency is None and codes.isna().any() and codes.notna().any() and "currency" not in table:
        # Only cash names a currency, which need not be the assets'.
        return market.usual_base({*codes.dropna(), *market.currencies})
    return (
        currency.upper()
        if currency
        else market.usual_base(_HUNDREDTHS.get(each, each) for each in codes.dropna())
    )


def _sizes(table: pd.DataFrame, assets: pd.Series) -> tuple[str, pd.Series]:
    """The first measure that every position has. Quantities come first, since they follow the prices."""
    for measure in (name for name in ("quantity", "value", "weight") if name in table):
        sizes = as_series(table[measure], measure)
        if measure == "quantity" and "value" in table:
            sizes = sizes.fillna(table["value"].where(assets.isna()))
        if np.isfinite(sizes).all():
            return measure, sizes
    raise ValueError(f"The position {sizes.index[int(np.argmin(np.isfinite(sizes)))]!r} has no {measure}")


class Book(NamedTuple):
    # A row a position: its `value` in the base currency, its `asset` and `currency` factors, if it has them,
    # and whether it `is_future`.
    holdings: pd.DataFrame
    groups: pd.DataFrame
    # What a trade in each position takes from it: its currency as written, its kind, and whether it is
    # counted `in_contracts`.
    terms: pd.DataFrame
    # A column a factor.
    levels: pd.DataFrame
    value: float
    alerts: list[Alert]

    @classmethod
    def of(cls, table: pd.DataFrame, market: Market, base: str | None, value: float | None = None) -> "Book":
        codes, names = _codes(table, market), list(table.index)
        assets = pd.Series([market.column(name) for name in names], table.index, object)
        unknown = [
            name
            for name in names
            if not (assets[name] or is_cash(name) or name == codes[name] or name == base)
        ]
        if unknown:
            raise UnusablePriceError(
                f"There are no prices of {listing(unknown)}, among {listing(market.prices.columns)}"
            )
        if yields := [name for name in assets.dropna() if name in market.rates]:
            raise ValueError(
                f"{listing(yields)} look like yields, not prices. Give a bond's own price, or a fund's."
            )
        measure, sizes = _sizes(table, assets)
        if value is not None and (measure != "weight" or check_number("value", value) <= 0):
            raise ValueError("value has no use unless it is above 0 and the positions are weights alone")
        whole = codes.map(lambda code: _HUNDREDTHS.get(code, code))
        foreign = whole.where(whole.notna() & (whole != base))
        rates = {currency_factor(code): market.rate(code, str(base)) for code in foreign.dropna().unique()}
        prices = market.prices[assets.dropna().unique()].dropna(how="all")
        levels = pd.concat([prices, pd.DataFrame(rates)], axis=1, sort=True) if rates else prices
        # Exchange rates often run on past the prices.
        levels = (levels.loc[: prices.index[-1]] if prices.size else levels).dropna(how="all")
        _check_levels(levels)
        last = levels.ffill().iloc[-1] if levels.size else pd.Series()
        currencies = foreign.map(currency_factor, na_action="ignore").astype(object)
        in_base = last.reindex(currencies).fillna(1.0).to_numpy()
        worth = last.reindex(assets).fillna(1.0).to_numpy() * np.where(
            codes.isin(_HUNDREDTHS) & assets.notna(), 0.01, 1
        )
        stated = _stated_rate(table, market, base, in_base)
        values = sizes * {"quantity": worth * in_base, "value": stated, "weight": value or 1.0}[measure]
        if measure == "quantity" and "value" in table:
            # Cash that has only a value has it in the currency of the values.
            values = values.mask(assets.isna() & (sizes == table["value"].fillna(np.inf)), sizes * stated)
        others = table.drop(columns=[*MEASURES, "currency", "in_contracts"], errors="ignore")
        groups = others.select_dtypes(exclude="number")
        kinds = groups[[name for name in groups if _KINDS.fullmatch(str(name))]].astype(str)
        is_future = kinds.apply(
            lambda column: column.isin(list(filter(_FUTURE.fullmatch, column.dropna())))
        ).any(axis=1)
        holdings = pd.DataFrame(
            {"value": values, "asset": assets, "currency": currencies, "is_future": is_future}
        )
        multipliers = pd.Series(table.attrs.get("multipliers", {}), table.index, float)
        in_contracts = is_future | (multipliers.fillna(1.0) != 1)
        if "in_contracts" in table:
            in_contracts |= table["in_contracts"].eq(True)
        alerts = weight_alerts(table) if measure == "weight" else []
        if measure == "quantity" and "value" in table:
            alerts += _disagreements(
                values, table["value"].to_numpy() * np.array([np.ones(len(table)), stated])
            )
        elif measure == "quantity":
            alerts += _without_multiplier(list(table.index[in_contracts & multipliers.isna()]))
        if base is not None and whole.fillna(base).nunique() > 1:
            groups = groups.assign(currency=whole.fillna(base))
        total = (value or 1.0) if measure == "weight" else float(values[~holdings["is_future"]].sum())
        terms = kinds.assign(currency=codes, in_contracts=in_contracts)
        return cls(holdings.rename_axis("position"), groups, terms, levels, total, alerts)


def _check_levels(levels: pd.DataFrame) -> None:
    if empty := list(levels.columns[levels.isna().all()]):
        raise UnusablePriceError(f"There are no prices of {listing(empty)}, whose columns are empty")
    if (wrong := np.argwhere((levels <= 0).to_numpy())).size:
        row, column = wrong[-1]
        raise UnusablePriceError(
            f"The price of {levels.columns[column]!r} is {levels.to_numpy()[row, column]:g} on "
            f"{levels.index[row]:%Y-%m-%d}. A report needs prices above 0, not returns."
        )


def _stated_rate(table: pd.DataFrame, market: Market, base: str | None, own: Values) -> Values:
    """From the currency of the values to the base. That is each position's own, unless the file says."""
    stated = table.attrs.get("value_currency")
    if stated is None:
        return own
    return np.full(
        len(table),
        1.0 if stated in ("base", base) or base is None else market.rate(stated, base).dropna().iloc[-1],
    )


def _disagreements(values: pd.Series, stated: Values) -> list[Alert]:
    """`stated` has a row for each way to read the file's values."""
    with np.errstate(all="ignore"):
        apart = np.abs(np.log(np.abs(values.to_numpy() / stated))).min(axis=0) > np.log(_MOST_APART)
    if not apart.any():
        return []
    return [
        Alert(
            "position-value",
            f"Quantity times price is far from the stated value of {listing(values.index[apart])}. "
            "Check for prices in pence, a split or a contract's multiplier; to use the values, leave the "
            "quantities out.",
            "severe",
        )
    ]


def _without_multiplier(names: list[str]) -> list[Alert]:
    text = (
        f"The quantities of {listing(names)} have no multiplier, so each counts as one unit of "
        "the price, not one contract. Add a multiplier column, with 1 if that is right."
    )
    return [Alert("position-value", text, "severe")] if names else []


def exposures(holdings: pd.DataFrame, factors: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """[position, factor]: to the assets' prices, and to the currencies. A future's notional is not money."""

    def spread(column: str, values: pd.Series) -> pd.DataFrame:
        is_own = holdings[column].to_numpy()[:, None] == factors.to_numpy()
        return pd.DataFrame(is_own * values.to_numpy()[:, None], holdings.index, factors)

    return spread("asset", holdings["value"]), spread(
        "currency", holdings["value"].mask(holdings["is_future"], 0.0)
    )


def profits(holdings: pd.DataFrame, growth: pd.DataFrame) -> pd.DataFrame:
    """[case, position], where each factor's price is multiplied by `growth`. NaN where that is unknown."""

    def of(column: str) -> Values:
        return np.where(holdings[column].notna(), growth.reindex(columns=holdings[column].fillna("")), 1.0)

    asset, currency = of("asset"), of("currency")
    changes = np.where(holdings["is_future"], (asset - 1) * currency, asset * currency - 1)
    return pd.DataFrame(changes * holdings["value"].to_numpy(), growth.index, holdings.index)
