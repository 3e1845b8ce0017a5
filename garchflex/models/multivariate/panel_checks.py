"""What is probably wrong with a table of returns as a whole, and what to say about its gaps."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import CHECK_THE_DATA
from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import Stamps
from garchflex.inputs.dates import where
from garchflex.inputs.screening import DataAlert
from garchflex.inputs.words import listing
from garchflex.models.multivariate.panel import long_absences
from garchflex.support.types import Flags, Positions

# No two assets' typical returns differ by this factor, unless their units do.
_OTHER_UNITS = 30.0
# Holidays come a few at a time. So many returns in a row, each after a gap, are of a longer period.
_SLOW_RUN = 8
# Fewer shared dates than the first say nothing of a correlation, and more than the second are enough.
_FEW_SHARED, _ENOUGH_SHARED = 30, 100
# The most assets that a note describes for each kind of gap.
_SHOWN = 8


def _mixed_units(table: pd.DataFrame) -> Alert | None:
    # A high quantile of some hundreds of dates is cheap, and stale prices do not make it 0.
    values = np.abs(table.to_numpy()).T
    typical = [
        np.sort(some)[3 * some.size // 4]
        for some in (row[row > 0][:: 1 + np.count_nonzero(row > 0) // 200] for row in values)
    ]
    sizes = pd.Series(typical, table.columns).sort_values()
    steps = sizes.to_numpy()[1:] / sizes.to_numpy()[:-1]
    if steps.max() < _OTHER_UNITS:
        return None
    split = int(steps.argmax()) + 1
    small, large = sizes.iloc[:split], sizes.iloc[split:]
    return Alert(
        "mixed-units",
        f"The returns of {listing(large.index)} are {large.median() / small.median():.0f} times as large as "
        f"those of {listing(small.index)}. Are their units mixed, as percent with decimals? A portfolio adds "
        "them as they stand.",
    )


def _slow_from(present: Flags, fewest_rows: int) -> int | None:
    """The row from which a run of values comes only every so many rows, or less often."""
    if present.size - np.count_nonzero(present) < _SLOW_RUN * (fewest_rows - 1):
        return None
    rows = np.flatnonzero(present)
    counts = np.append(0, np.cumsum(np.diff(rows) >= fewest_rows))
    starts = np.flatnonzero(counts[_SLOW_RUN:] - counts[:-_SLOW_RUN] == _SLOW_RUN)
    return int(rows[starts[0]]) if starts.size else None


def _mixed_frequencies(table: pd.DataFrame) -> Alert | None:
    """A weekly price leaves gaps between its returns or, if it was carried forward, zeros."""
    values = table.to_numpy().T
    starts = {
        name: row
        for name, seen, moves in zip(table.columns, np.isfinite(values), np.abs(values) > 0, strict=True)
        if (row := _slow_from(seen, 2)) is not None or (row := _slow_from(moves, 5)) is not None
    }
    if not starts:
        return None
    return Alert(
        "mixed-frequencies",
        f"From {where(table.index, min(starts.values()))} on, {listing(starts)} move(s) less often than the "
        "table has rows, as weekly prices do among daily ones. Each such return counts as one row's, so the "
        "risk is wrong. Give every asset the same frequency and the same hours.",
    )


def _filled_weekends(table: pd.DataFrame) -> Alert | None:
    if (stamps := Stamps.of(table.index)) is None:
        return None
    saturdays = table.to_numpy()[stamps.clock.day_of_week == 5][-20:]
    if not (filled := (saturdays == 0).sum(axis=0) >= 10).any():
        return None
    return Alert(
        "filled-weekends",
        f"The returns of {listing(table.columns[filled])} are 0 on Saturdays, as when prices are carried "
        "over the weekend. That understates the risk on trading days. Leave NaN where a market is closed.",
    )


def _little_overlap(table: pd.DataFrame) -> Alert | None:
    seen = table.notna().to_numpy(dtype=float)
    if seen.all():
        return None
    shared, counts = seen.T @ seen, seen.sum(axis=0)
    needed = np.maximum(
        np.minimum(np.maximum.outer(counts, counts) / 2, _FEW_SHARED),
        np.minimum(np.minimum.outer(counts, counts) / 4, _ENOUGH_SHARED),
    )
    if not (pairs := np.argwhere(np.triu(shared < needed, 1))).size:
        return None
    first, second = pairs[0]
    return Alert(
        "little-overlap",
        f"Too few dates are shared by {len(pairs)} pair(s) of assets: {table.columns[first]!r} and "
        f"{table.columns[second]!r} have {shared[first, second]:.0f}. Their correlation is mostly a guess "
        "from the other assets'. Put the returns on common dates or hours, or leave one of the two out.",
    )


def panel_alerts(table: pd.DataFrame) -> tuple[DataAlert, ...]:
    found = _mixed_units(table), _mixed_frequencies(table), _filled_weekends(table), _little_overlap(table)
    return tuple(DataAlert(alert._after(CHECK_THE_DATA)) for alert in found if alert)


def gap_notes(table: pd.DataFrame) -> list[str]:
    seen, names, index = table.notna().to_numpy(), table.columns, table.index
    if seen.all():
        return []
    before, after = long_absences(seen)
    inside = len(seen) - seen.sum(axis=0) - before - after

    def some(counts: Positions, words: Callable[[int], str]) -> str:
        chosen = np.flatnonzero(counts)
        parts = [f"{names[k]!r} {words(int(counts[k]))}" for k in chosen[:_SHOWN]]
        return ", ".join(parts) + (f" and {chosen.size - _SHOWN} more" if chosen.size > _SHOWN else "")

    found = [
        some(before, lambda count: f"starts on {where(index, count)}"),
        some(after, lambda count: f"ends on {where(index, -1 - count)}"),
        some(inside, lambda count: f"is missing on {count} date(s)"),
    ]
    return [
        f"Not every asset has every date: {'; '.join(filter(None, found))}. No return was filled in. Each "
        "margin uses its own dates, each date's likelihood the assets that have it, and the correlations "
        "move on with what the others imply of an absent shock."
    ]
