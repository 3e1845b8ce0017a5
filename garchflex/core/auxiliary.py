"""Series that come with the returns, such as a realized variance: lining them up, and checking them."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import CHECK_THE_DATA
from garchflex.alerts.legacy import as_alerts
from garchflex.inputs.alignment import is_identical, on_dates, positions
from garchflex.inputs.checks import as_pandas, as_series, trim
from garchflex.inputs.dates import check_dates, dates_of, where
from garchflex.inputs.proxies import grows_as_a_root, is_out_of_scale
from garchflex.inputs.screening import DataAlert, data_alert
from garchflex.inputs.words import listing
from garchflex.support.types import Array, Values


def columns_of(given: Values, wanted: Sequence[str], name: str, owner: Hashable = None) -> dict[str, Values]:
    """The `wanted` columns of a table or a dict. A lone series is the first of them.

    One that serves a batch has a series or a table for each `owner`, the name of some returns.
    """
    given = as_pandas(given)
    if isinstance(given, Mapping | pd.DataFrame) and owner in given and wanted[0] not in given:
        given = as_pandas(given[owner])
    if not isinstance(given, Mapping | pd.DataFrame):
        given = {wanted[0]: given}
    found = {str(label).lower(): values for label, values in given.items()}
    if len(found) == 1 and found.keys().isdisjoint(wanted[1:]):
        found = dict.fromkeys(wanted[:1], *found.values())
    if missing := [label for label in wanted if label not in found]:
        ways = "one series, or a table or dict" if len(wanted) == 1 else "a table or dict"
        by_owner = "" if owner is None else f" or with {owner!r}, as y is named"
        raise ValueError(
            f"{name} has no column {missing[0]!r}, only {listing(found) or 'none'}. "
            f"Pass {ways} with {', '.join(map(repr, wanted))}{by_owner}."
        )
    return {label: found[label] for label in wanted}


def check_order(y: Values, auxiliary: Values, call: str) -> None:
    """The two families take them in opposite orders, so name a swap before anything else is said of `y`."""
    plain = all(
        isinstance(each, pd.Series | np.ndarray) and each.dtype.kind == "f" for each in (y, auxiliary)
    )
    if plain and (auxiliary < 0).any() and not (y < 0).any():
        raise ValueError(f"The measure has negative values and y has none. The order is {call}.")


def _span(index: pd.Index) -> str:
    return f"{where(index, 0)} to {where(index, -1)}"


def lined_up(values: Values, name: str, returns: pd.Series, y: Values) -> pd.Series:
    series = as_series(np.atleast_1d(values) if np.ndim(values) == 0 else values, name)
    theirs, ours = check_dates(series.index, name), dates_of(returns.index)
    if is_identical(series.index, returns.index):
        return series
    if theirs is not None and ours is not None:
        if series.size and (positions(series.index, returns.index) < 0).all():
            raise ValueError(
                f"{name} has none of the returns' dates. It runs from {_span(series.index)}, and they run "
                f"from {_span(returns.index)}."
            )
        return on_dates(series, returns.index)
    labelled = all(isinstance(each, pd.Series | pd.DataFrame) for each in (values, y))
    if labelled and theirs is None and ours is None and series.index.is_unique:
        return series.reindex(returns.index)
    whole = as_series(np.atleast_1d(y) if np.ndim(y) == 0 else y, "y")
    if series.size != whole.size:
        raise ValueError(
            f"{name} has {series.size} values, but y has {whole.size}. Unless both have dates, they are "
            "matched by position, and must be equally long."
        )
    return series.iloc[trim(whole, "y")].set_axis(returns.index)


def _check(series: pd.Series, name: str, may_be_zero: bool) -> None:
    values = series.to_numpy()

    def at(bad: Values) -> str:
        return f"{where(series.index, int(bad.argmax()))} ({bad.sum()} of {bad.size} dates)"

    if (bad := np.isnan(values)).any():
        raise ValueError(f"{name} has no value at {at(bad)}. Fill the gaps, or drop those dates from y too.")
    if (bad := values < 0).any():
        raise ValueError(
            f"{name} is negative at {at(bad)}. It must be a variance, such as a realized variance or a "
            "squared range."
        )
    if (bad := values > 1e120).any():
        raise ValueError(f"{name} is infinite or too large at {at(bad)}. Correct it, or drop those dates.")
    if not may_be_zero and (bad := values == 0).any():
        raise ValueError(f"{name} is zero at {at(bad)}. That has no log: drop those dates from y too.")


def auxiliary_table(
    columns: Mapping[str, Values], name: str, returns: pd.Series | None, y: Values, may_be_zero: bool
) -> pd.DataFrame:
    """The columns on the dates of `returns`, which were made from the user's `y`; or else on the first's own.

    Only the first is barred from being zero.
    """
    if returns is None:
        whole = as_series(y := next(iter(columns.values())), name)
        returns = whole.iloc[trim(whole, name)]
    table = {}
    for position, (label, values) in enumerate(columns.items()):
        shown = f"{name}[{label!r}]" if len(columns) > 1 else name
        _check(series := lined_up(values, shown, returns, y), shown, may_be_zero or position > 0)
        table[label] = series.to_numpy()
    return pd.DataFrame(table, returns.index)


def inherited_alerts(columns: Mapping[str, Values]) -> list[DataAlert]:
    """What `gf.realized` warned of when it made them."""
    attributes = [getattr(each, "attrs", {}) for each in columns.values()]
    alerts = (alert for own in attributes for alert in as_alerts(own.get("alerts", own.get("doubts", ()))))
    return [DataAlert(alert._after(CHECK_THE_DATA)) for alert in dict.fromkeys(alerts)]


def mismatch_alerts(measure: Array, returns: Array, name: str) -> list[DataAlert]:
    """Whether a measure is not a variance in the units of these returns."""
    if not ((squares := returns**2).any() and measure.any()):
        return []
    if grows_as_a_root(measure, squares):
        text = (
            f"{name} looks like a volatility: it grows as the root of the squared returns. If it is one, "
            "square it."
        )
    elif is_out_of_scale(ratio := measure.mean() / squares.mean(), measure.size):
        text = (
            f"{name} averages {ratio:.3g} times the squared returns, so their units differ. Risk figures "
            "allow for that, but the parameters do not compare with published ones. It should be a variance, "
            "not annualised, in the square of the returns' units: percent squared is 10,000 times decimal."
        )
    else:
        return []
    return data_alert("measure-units", text)
