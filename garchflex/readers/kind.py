"""Telling prices from returns and rates, and turning levels into changes."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import where
from garchflex.inputs.words import PRICES, highest_rate, listing, role
from garchflex.support.types import Array

_SETTLE = 'pass kind="prices" or kind="returns", or for yields and spreads kind="rates"'
_LEAP = 20  # beyond any day's trading, and short of a lost decimal mark


def _is_persistent(values: Array) -> bool:
    values = values[~np.isnan(values)]
    return bool(values.size > 4 and np.mean(np.diff(values) ** 2) < 0.5 * values.var())


def _by_values(values: Array) -> str | None:
    values = values[~np.isnan(values)]
    if values.size < 2:
        return None
    middle = np.median(values)
    spread = np.median(np.abs(values - middle))
    persistent = _is_persistent(values)
    negative = np.count_nonzero(values < 0) / max(int(np.count_nonzero(values)), 1)
    if negative >= 0.2 and abs(middle) <= 2 * spread and not (persistent and values.size > 20):
        return "returns"
    # A few prices at or below zero are errors to report, not a sign of returns.
    if np.mean(values > 0) < 0.75:
        return None
    steady = np.median(np.abs(np.diff(values))) < 0.1 * middle
    gross_returns = abs(middle - 1) < 0.03 and not persistent
    return "prices" if (steady or (persistent and values.size > 20)) and not gross_returns else None


def _verdict(values: Array, heading: str) -> str | None:
    seen = _by_values(values)
    named = {**dict.fromkeys((*PRICES, "quote"), "prices"), "return": "returns"}.get(role(heading) or "")
    if "%" in heading:
        named = "returns"
    return "conflict" if seen and named and seen != named else seen or named


def _is_rate(values: Array, returns: list[Array]) -> bool:
    """A riskless return is positive and persistent like a price, but tiny beside the other returns."""
    typical = np.median([np.nanstd(column) for column in returns])
    return not np.isfinite(values).any() or bool(np.nanmedian(np.abs(values)) < 0.25 * typical)


def tell_kind(frame: pd.DataFrame, headings: list[str], percent: bool, others: Iterable[Array]) -> str:
    columns = list(frame.to_numpy().T)
    labels = [f"{heading}%" if percent else heading for heading in headings]
    verdicts = [_verdict(values, label) for values, label in zip(columns, labels, strict=True)]
    if "conflict" in verdicts:
        name = frame.columns[verdicts.index("conflict")]
        raise ValueError(
            f"the heading and the values of {name!r} disagree on prices against returns; {_SETTLE}"
        )
    returns = [values for values, verdict in zip(columns, verdicts, strict=True) if verdict == "returns"]
    if returns:
        for k, verdict in enumerate(verdicts):
            positive = verdict is None and not (columns[k] <= 0).any()
            if (verdict == "prices" or positive) and not (len(returns) > 1 and _is_rate(columns[k], returns)):
                one, other = frame.columns[[k, verdicts.index("returns")]]
                raise ValueError(
                    f"{one!r} looks like prices and {other!r} like returns; choose with column=, or {_SETTLE}"
                )
        return "returns"
    if "prices" in verdicts:
        named = any(role(heading) in (*PRICES, "quote") for heading in headings)
        beside = [] if named else [values for values in others if _by_values(values) == "returns"]
        if not beside or not all(_is_rate(values, beside) for values in columns):
            return "prices"
    raise ValueError(f"{frame.columns[0]!r} may hold prices or returns; {_SETTLE}")


def like_rates(frame: pd.DataFrame, labels: list[list[str]], kind: str, notes: list[Alert]) -> list[str]:
    """The series that are named and sized like yields. Their values alone could be exchange rates."""
    found = [
        str(name)
        for name, values, own in zip(frame.columns, frame.to_numpy().T, labels, strict=True)
        if (highest := max(map(highest_rate, own)))
        and np.mean(np.abs(values) > highest) < 0.1 * np.mean(~np.isnan(values))
        and (kind == "prices" or _is_persistent(values))
    ]
    if found:
        notes.append(
            Alert(
                "rates",
                f"what looks like yields or spreads was read as {kind}: {listing(found)}. For their "
                f'differences pass kind="rates" to read_returns; if they are {kind}, kind="{kind}"',
                series=found[0],
            )
        )
    return found


def check_prices(frame: pd.DataFrame, notes: list[Alert], rates: Collection[str] = ()) -> None:
    values = frame.to_numpy()
    if (invalid := np.argwhere(values <= 0)).size:
        row, k = invalid[0]
        hint = "A return needs positive prices: remove the value, or the dates around it."
        if rates:
            hint = 'The file looks like yields or spreads: pass kind="rates" to read_returns.'
        elif _by_values(values[:, k]) == "returns":
            hint = "The column looks like returns, which read_returns takes as they stand."
        elif np.nanmedian(values[:, k]) < 25:
            hint += ' For a yield or a spread, pass kind="rates" to read_returns.'
        raise ValueError(
            f"the price of {frame.columns[k]!r} at {where(frame.index, row)} is {values[row, k]:g}, "
            f"which is not positive. {hint}"
        )
    before = frame.ffill().shift().to_numpy()
    if (leaps := np.argwhere((values / _LEAP > before) | (values < before / _LEAP))).size:
        row, k = leaps[0]
        notes.append(
            Alert(
                "price-leap",
                f"{frame.columns[k]!r} leaps from {before[row, k]:g} to {values[row, k]:g} at "
                f"{where(frame.index, row)}; check for a mistyped number or a change of units",
                series=frame.columns[k],
                date=frame.index[row],
            )
        )


def without_codes(returns: pd.DataFrame) -> pd.DataFrame:
    """Research files write a missing return as -99.99 or -999."""
    return returns.mask(returns.isin([-99.99, -999.0]))


def to_changes(rates: pd.DataFrame) -> pd.DataFrame:
    # Rounded, so that equal steps of a quoted rate are equal floats.
    changes = (rates - rates.ffill().shift()).dropna(how="all").round(12)
    if changes.empty:
        raise ValueError("a change needs two rates, and the file has only one")
    return changes


def to_returns(prices: pd.DataFrame, simple: bool) -> pd.DataFrame:
    ratios = (prices / prices.ffill().shift()).dropna(how="all")
    if ratios.empty:
        raise ValueError("a return needs two prices, and the file has only one")
    return 100 * (ratios - 1 if simple else pd.DataFrame(np.log(ratios)))
