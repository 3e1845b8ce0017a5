"""Series that come with the returns, such as a realized variance: lining them up, and checking them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from garchflex.support.dates import check_dates, dates_of, instants, where
from garchflex.support.inputs import as_pandas, as_series, trim
from garchflex.support.screening import DataDoubt
from garchflex.support.types import Array, Values
from garchflex.support.warnings import CHECK_THE_DATA, DataWarning, warn

# The dates in a block, whose mean squared return is a fair measure of its variance.
_BLOCK = 20


def columns_of(given: Values, wanted: Sequence[str], name: str) -> dict[str, Values]:
    """The `wanted` columns of a table or a dict. A lone series is the first of them."""
    given = as_pandas(given)
    if not isinstance(given, Mapping | pd.DataFrame):
        given = {wanted[0]: given}
    found = {str(label).lower(): values for label, values in given.items()}
    if len(found) == 1 and found.keys().isdisjoint(wanted[1:]):
        found = dict.fromkeys(wanted[:1], *found.values())
    if missing := [label for label in wanted if label not in found]:
        raise ValueError(
            f"{name} has no column {missing[0]!r}, only {', '.join(map(repr, list(found)[:12])) or 'none'}. "
            f"Pass {'one series, or ' * (len(wanted) == 1)}a table or dict with {', '.join(map(repr, wanted))}."
        )
    return {label: found[label] for label in wanted}


def _keys(theirs: pd.Index, ours: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Dates that compare: each side's own calendar days, unless a day comes twice."""
    moments = [each.to_timestamp() if isinstance(each, pd.PeriodIndex) else each for each in (theirs, ours)]
    days = [each.tz_localize(None).normalize() for each in moments]
    return (days[0], days[1]) if all(each.is_unique for each in days) else (instants(theirs), instants(ours))


def _lined_up(values: Values, name: str, returns: pd.Series, y: Values) -> pd.Series:
    series = as_series(np.atleast_1d(values) if np.ndim(values) == 0 else values, name)
    theirs, ours = check_dates(series.index, name), dates_of(returns.index)
    if series.index.equals(returns.index):
        return series
    if theirs is not None and ours is not None:
        theirs, ours = _keys(theirs, ours)
        return series.set_axis(theirs).reindex(ours).set_axis(returns.index)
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
    faults = [
        (np.isnan(values), "has no value", "It needs one for each date: fill the gaps, or drop those dates."),
        (values < 0, "is negative", "It must be a variance, such as a realized variance or a squared range."),
        (values > 1e120, "is infinite or too large", "Correct it, or drop those dates."),
        ((values == 0) & (not may_be_zero), "is zero", "The model takes its logarithm; drop those dates."),
    ]
    for bad, fault, remedy in faults:
        if bad.any():
            raise ValueError(
                f"{name} {fault} at {where(series.index, int(bad.argmax()))} ({bad.sum()} of {bad.size} "
                f"dates). {remedy}"
            )


def companion_table(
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
        _check(series := _lined_up(values, shown, returns, y), shown, may_be_zero or position > 0)
        table[label] = series.to_numpy()
    return pd.DataFrame(table, returns.index)


def volatility_doubts(measure: Array, returns: Array, name: str) -> tuple[DataDoubt, ...]:
    """Over blocks of dates, squared returns rise in proportion to a variance, and as a volatility's square."""
    size = measure.size - measure.size % _BLOCK
    means = np.array([each[:size].reshape(-1, _BLOCK).mean(axis=1) for each in (measure, returns**2)])
    logs = np.log(means[:, (means > 0).all(axis=0)])
    if logs.shape[1] < 8 or np.ptp(logs[0]) < 1e-6:
        return ()
    (slope, _), covariance = np.polyfit(logs[0] - logs[0].mean(), logs[1], 1, cov=True)
    if slope < max(1.6, 1.2 + 3 * np.sqrt(covariance[0, 0])):
        return ()
    text = (
        f"{CHECK_THE_DATA} {name} looks like a volatility, not a variance: the squared returns rise as its "
        f"power {slope:.1f}. If so, square it."
    )
    warn(text, DataWarning)
    return (DataDoubt(text),)
