"""Returns that cannot be right are refused, and those that are probably wrong are named, never altered.

Every family, backtests, batches and the command line come through here, and `added.py` builds on it.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import CHECK_THE_DATA, DataWarning, LevelWarning, muted, warn_of
from garchflex.alerts.record import Alert, of_series
from garchflex.inputs.checks import as_series, check_finite, trim
from garchflex.inputs.dates import check_dates, some_dates, ticks_of, where
from garchflex.inputs.frozen import frozen_runs
from garchflex.support.types import Array, Values

# What vendors write for a missing value.
_CODES = (-99999, -9999, -999.99, -999.9, -999, -99.99, -99.9, -99, -88, -77, -66, 999, 9999)
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20])
# Sizes are in multiples of a typical return. A crash comes with other large returns and an error does not,
# so an outlier must also stand out from this many dates on either side.
_NEIGHBOURS, _LARGE, _ALONE = 10, 12.0, 26.0
# A split's size, or one that no market has shown, need stand out less; an absurd one need not at all.
_HUGE, _APART, _ABSURD = 60.0, 10.0, 200.0
_AFTERSHOCK, _MOST_NAMED = 3.0, 5
# Returns that change in size by this factor from one block of dates to the next have changed their units.
BLOCK, OTHER_UNITS = 20, 25.0
_LONG_GAP = 45.0
_TICKS_A_DAY = {unit: 86_400 * 1000**k for k, unit in enumerate(("s", "ms", "us", "ns"))}
TO_RETURNS = "Convert prices with 100 * np.log(prices).diff()."
_stored = ContextVar("stored", default=False)


class DataAlert(NamedTuple):
    alert: Alert
    # The positions that it concerns; none where it is the whole series.
    positions: tuple[int, ...] = ()


def data_alert(
    code: str, text: str, positions: Iterable[int] = (), date: Hashable = None, severity: str | None = None
) -> list[DataAlert]:
    alert = Alert(code, f"{CHECK_THE_DATA} {text}", severity, date=date)
    return [DataAlert(alert, tuple(map(int, positions)))]


def alerts_between(alerts: Iterable[DataAlert], first: int, stop: float = math.inf) -> tuple[Alert, ...]:
    return tuple(alert for alert, at in alerts if not at or any(first <= k < stop for k in at))


def rough_median(values: Array) -> float:
    """Of at most some hundreds of the values, which is precise enough here and costs next to nothing."""
    some = np.sort(values[:: 1 + values.size // 400])
    return float(some[some.size // 2]) if some.size else 0.0


def _is_persistent(values: Array) -> bool:
    """With a first autocorrelation above 3/4."""
    steps, centred = values[1:] - values[:-1], values - values.sum() / values.size
    return bool(values.size > 4 and np.square(steps).sum() < 0.5 * np.square(centred).sum())


def _looks_like_prices(values: Array) -> bool:
    """Positive and persistent, but for the odd zero or code for a missing value."""
    positive = values > 0
    count = np.count_nonzero(positive)
    return bool(count > 0.9 * values.size and _is_persistent(values[positive]))


def _has_codes(values: Array) -> bool:
    """Whether an extreme is a missing-value code. A run of those would pass for a level or other units."""
    return values.min() in _CODES or values.max() in _CODES


def _level_alerts(values: Array, name: str, may_be_levels: bool) -> list[DataAlert]:
    """A model with lags or regressors can describe a level, so there prices earn only a warning."""
    if _looks_like_prices(values):
        message = (
            f"{name} looks like price levels, not returns: nearly every value is positive and close to the "
            f"one before. {TO_RETURNS}"
        )
        if not may_be_levels:
            raise ValueError(f'{message} To model a level, give it a mean with lags, such as mean="ar".')
        return data_alert("not-returns", message, severity="warning")
    if values.size < 30:
        return []
    one_sided = min(np.count_nonzero(values < 0), np.count_nonzero(values > 0)) < 0.01 * values.size
    if one_sided and (gross := gross_level(values)):
        return data_alert(
            "not-returns",
            f"{name} looks like gross returns, near {gross}, so its VaR is no loss. Subtract {gross}.",
        )
    if may_be_levels:
        return []
    if one_sided:
        return data_alert(
            "not-returns",
            f"{name} has next to no change of sign, as returns would. Are these sizes, or levels?",
        )
    if _is_persistent(values) and not _has_codes(values):
        return data_alert(
            "not-returns",
            f"{name} stays close to its last value, as log prices and cumulative or overlapping returns do. "
            "Take its differences, or give it a mean with lags.",
        )
    return []


def gross_level(values: Array) -> int | None:
    centre = rough_median(values)
    spread = rough_median(np.abs(values - centre))
    return next((level for level in (1, 100) if max(abs(centre - level), spread / 3) < 0.03 * level), None)


def _split_ratios(values: Array, usual: Array, typical: float) -> Array:
    """The split, or reverse split, whose size each return has to within an ordinary one; else 0."""
    percent = 100.0 if typical < 0.15 else 1.0 if typical < 15 else 0.01
    ratios = np.concatenate([_SPLITS, 1 / _SPLITS])
    sizes = 100 * np.array([-np.log(ratios), 1 / ratios - 1])
    gaps = np.abs(percent * values[:, None, None] - sizes).min(axis=1)
    near = gaps.min(axis=1) < np.minimum(3 * usual, 0.12 * np.abs(values)) * percent
    return np.asarray(np.where(near, ratios[gaps.argmin(axis=1)], 0.0))


def neighbourhoods(sizes: Array, positions: Values) -> Array:
    """The sizes around each position, its own too, in rising order. The ends borrow from further inside."""
    width = min(2 * _NEIGHBOURS + 1, sizes.size)
    firsts = np.minimum(np.maximum(positions - _NEIGHBOURS, 0), sizes.size - width)
    return np.sort(sizes[firsts[:, None] + np.arange(width)])


def _outlier_alerts(
    series: pd.Series, sizes: Array, typical: float, name: str, first: int
) -> list[DataAlert]:
    if not (large := first + np.flatnonzero(sizes[first:] > _LARGE * typical)).size:
        return []
    around = neighbourhoods(sizes, large)
    # Without the two largest: a wrong price makes two wrong returns.
    usual = np.maximum(around[:, :-2].sum(axis=1) / (around.shape[1] - 2), 0.4 * typical)
    apart, size = sizes[large] / usual, sizes[large] / typical
    if apart.max() <= _APART and size.max() <= _HUGE / 2:
        return []
    values = series.to_numpy()[large]
    splits, codes = _split_ratios(values, usual, typical), np.isin(values, _CODES)
    # Many a real fall is the size of a three-for-two split.
    is_split = (splits > 0) & ((np.abs(np.log(splits + 1e-9)) > 0.5) | (apart > 18))
    # A crash has an aftershock. A split has none, and a wrong price's undoes it.
    after = np.append(series.to_numpy(), 0.0)[large + 1]
    has_aftershock = (np.abs(after) > _AFTERSHOCK * typical) & (np.abs(after) < 0.5 * np.abs(values))
    telling = (size > _HUGE) | (is_split & ~has_aftershock)
    wrong = np.flatnonzero((apart > _ALONE) | (telling & (apart > _APART)) | (size > _ABSURD) | codes)
    if not wrong.size:
        return []
    # Each has its own alert, so that it can be accepted alone; but the first stands for all beyond a few.
    first_own, alerts = max(wrong.size - _MOST_NAMED, 0) + 1, list[DataAlert]()
    for group in (wrong[:first_own], *wrong[first_own:, None]):
        k = group[0]
        if codes[k]:
            cause = "That is a usual code for a missing value: drop such rows."
        elif splits[k]:
            kind = f"{splits[k]:g}-for-1 split" if splits[k] > 1 else f"1-for-{1 / splits[k]:g} reverse split"
            cause = f"That is the size of an unadjusted {kind}: if it is one, use adjusted prices."
        else:
            cause = "Unless the market did move so, look for a split, a wrong price or a missing-value code."
        if group.size > 1:
            later = ", ".join(where(series.index, position) for position in large[group[1:4]])
            cause += f" {group.size - 1} more stand out: {later}{', ...' if group.size > 4 else '.'}"
        elif large[k] == sizes.size - 1 and not codes[k]:
            move = "crash" if values[k] < 0 else "rally"
            cause += f" It may also be a real {move}: no later date was there to tell."
        is_recent = large[k] >= sizes.size - _NEIGHBOURS
        is_severe = is_recent or (codes | (splits > 0) | (size > _HUGE))[group].any()
        alerts += data_alert(
            "outlier",
            f"{name} is {values[k]:g} at {where(series.index, large[k])}, {size[k]:.0f} times its typical "
            f"size. {cause}",
            large[group],
            series.index[large[k]],
            "severe" if is_severe else None,
        )
    return alerts


def frozen_alerts(series: pd.Series, name: str) -> list[DataAlert]:
    if not (runs := frozen_runs(series.to_numpy())):
        return []
    index, last = series.index, runs[-1]
    starts = np.isin(np.arange(series.size), [run[0] for run in runs[:-1]])
    others = f" Other such runs start at {some_dates(index, starts, 3)}." if runs[1:] else ""
    return data_alert(
        "frozen-price",
        f"{name} is exactly zero on {len(last)} dates in a row, from {where(index, last[0])} to "
        f"{where(index, last[-1])}, which is unlike the dates around them. A frozen price makes the "
        f"volatility and the VaR after it too small: get the true prices, or drop those dates.{others}",
        (position for run in runs for position in run),
        index[last[0]],
        "severe" if last[-1] >= series.size - BLOCK else None,
    )


def other_units(name: str, index: pd.Index, ratio: float, position: int) -> list[DataAlert]:
    change = f"{ratio:.0f} times as large" if ratio > 1 else f"1/{1 / ratio:.0f} as large"
    text = (
        f"From {where(index, position)} on, {name} is {change} as before. Are its units mixed, as percent "
        "with decimals?"
    )
    return data_alert("mixed-units", text, [position], index[position])


def unit_alerts(series: pd.Series, sizes: Array, name: str, first: int) -> list[DataAlert]:
    blocks = np.sort(sizes[sizes.size % BLOCK :].reshape(-1, BLOCK))[:, 3 * BLOCK // 4]
    # The change may fall inside a block, so that one is stepped over. Stale blocks say nothing.
    before, after = blocks[:-2], blocks[2:]
    low, high = np.minimum(before, after), np.maximum(before, after)
    for k in np.flatnonzero((high > OTHER_UNITS * low) & (low > 0)):
        start = sizes.size % BLOCK + k * BLOCK
        # How much likelier each return is at the later size than at the earlier, under Laplace distributions.
        ratio = after[k] / before[k]
        later = sizes[start : start + 3 * BLOCK] * (1 / before[k] - 1 / after[k]) - np.log(ratio)
        position = int(start + 1 + np.argmin(np.cumsum(later)[:-1]))
        if position >= first:
            return other_units(name, series.index, ratio, position)
    return []


def size_alerts(series: pd.Series, name: str, first: int = 0) -> list[DataAlert]:
    """About the values from position `first` on."""
    values = series.to_numpy()
    sizes = np.abs(
        values - (rough_median(values) if np.count_nonzero(values < 0) < 0.1 * values.size else 0.0)
    )
    # For daily returns the mean size is about this multiple of the median, which outliers cannot move.
    if values.size < 10 or not (typical := 1.35 * rough_median(sizes[sizes > 0])):
        return []
    units = [] if _has_codes(values) else unit_alerts(series, sizes, name, first)
    return units or _outlier_alerts(series, sizes, typical, name, first)


def gap_alerts(index: pd.Index, dates: pd.Index | None, name: str, known: int = 0) -> list[DataAlert]:
    """Among the dates after the `known` ones, a gap unlike any of theirs. Without those, only a long one."""
    if dates is not None:
        moments: Values = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        ticks = ticks_of(moments)
        steps, unit = (ticks[1:] - ticks[:-1]) / _TICKS_A_DAY[moments.unit], "days"
    elif known and index.dtype.kind in "iu":
        steps, unit = np.diff(index.to_numpy()).astype(float), "rows"
    else:
        return []
    if not known and steps.max(initial=0.0) <= _LONG_GAP:
        return []
    if known > 10:
        longest = np.quantile(steps[: known - 1], 0.998, method="higher")
        allowed = max(1.5 * longest, 7.0 if dates is not None and longest >= 1 else 0.0)
    else:
        allowed = max(_LONG_GAP, 5 * rough_median(steps))
    if not (gaps := np.flatnonzero(steps[max(known - 1, 0) :] > allowed) + max(known, 1)).size:
        return []
    others = (
        f" {gaps.size - 1} more follow, the last up to {where(index, gaps[-1])}." if gaps.size > 1 else ""
    )
    return data_alert(
        "skipped-dates",
        f"{name} skips {steps[gaps[0] - 1]:.3g} {unit}, from {where(index, gaps[0] - 1)} to "
        f"{where(index, gaps[0])}, and the volatility will take no account of them. Add the returns between."
        f"{others}",
        gaps,
        index[gaps[-1]],
    )


def announced(
    alerts: Iterable[DataAlert],
    series: Hashable = None,
    said: Iterable[DataAlert] = (),
    category: type[Warning] = DataWarning,
) -> tuple[DataAlert, ...]:
    """Named for their series, and accepted where they are. It warns of all but those already `said`."""
    old = alerts_between(said, 0)
    found = tuple(DataAlert(marked(of_series([alert], series), old)[0], at) for alert, at in alerts)
    warn_of([alert for alert, _ in found if alert not in old], category)
    return found


@contextmanager
def as_stored() -> Iterator[None]:
    """What a release once accepted must open again, so here a refusal is only an alert, and nothing warns."""
    token = _stored.set(True)
    try:
        with muted(DataWarning):
            yield
    finally:
        _stored.reset(token)


def is_being_loaded() -> bool:
    return _stored.get()


def screen(series: pd.Series, name: str = "y", may_be_levels: bool = False) -> tuple[DataAlert, ...]:
    """Refuse a trimmed series that no volatility model can use, and warn of what is suspect in any other."""
    try:
        return _screen(series, name, may_be_levels)
    except ValueError as error:
        if not (_stored.get() and np.isfinite(series.to_numpy()).all()):
            raise
        return tuple(data_alert("not-returns", str(error)))


def _screen(series: pd.Series, name: str, may_be_levels: bool) -> tuple[DataAlert, ...]:
    values = series.to_numpy()
    lowest, highest = float(values.min()), float(values.max())
    if not math.isfinite(size := max(highest, -lowest)):
        check_finite(series, name)
    dates = check_dates(series.index, name)
    if values.size > 1 and lowest == highest:
        raise ValueError(
            f"{name} is constant (every value is {values[0]:g}), so there is no volatility to model"
        )
    if not 1e-60 < size < 1e60:
        raise ValueError(f"{name} is of size {size:g}, beyond floating-point range; rescale it")
    if alerts := _level_alerts(values, name, may_be_levels):
        return announced(alerts, series.name, category=LevelWarning if may_be_levels else DataWarning)
    # A realized variance, say, has spikes that are no errors.
    alerts = [] if may_be_levels and lowest >= 0 else size_alerts(series, name) + frozen_alerts(series, name)
    if series.attrs.get("kind") == "rates":
        text = "These are changes in a yield or a spread, so VaR and ES cannot be put into money."
        alerts.append(DataAlert(Alert("rates", text, "info")))
    return announced(alerts + gap_alerts(series.index, dates, name), series.name)


def clean_returns(
    y: Values, name: str = "y", may_be_levels: bool = False
) -> tuple[pd.Series, tuple[DataAlert, ...]]:
    series = as_series(y, name)
    series = series.iloc[trim(series, name)]
    return series, screen(series, name, may_be_levels)
