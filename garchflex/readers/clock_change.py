"""UTC offsets, and the hour that a local clock repeats in autumn, which is two hours of data."""

import re
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.readers.grid import Cells
from garchflex.support.types import Flags

_OFFSET = re.compile(r":\d\d(?:[.,]\d+)?\s*[A-Za-z ]*?(?:([-+])(\d\d?):?(\d\d)?|Z|UTC|GMT)$")
_HOUR = 3600 * 10**6
# One zone for each rule of changing the clocks that markets have kept.
_ZONES = (
    *("America/New_York", "Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Sao_Paulo", "America/Santiago", "America/Mexico_City", "Asia/Jerusalem"),
    *("Africa/Cairo", "Europe/Moscow"),
)


def _offsets(cells: Cells) -> NDArray[np.int64] | None:
    """In microseconds, if every cell has one."""
    offsets = np.zeros(len(cells), np.int64)
    for row, cell in enumerate(cells):
        found = _OFFSET.search(cell)
        if found is None:
            return None
        if found[1]:
            offsets[row] = int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) * 60 * 10**6
    return offsets


def utc_offsets(index: pd.Index, cells: Cells) -> dict[str, int]:
    """The minutes ahead of UTC from each local time on, for intraday stamps that share one clock."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz or index.is_normalized:
        return {}
    if (offsets := _offsets(cells)) is None:
        return {}
    minutes = pd.Series(offsets // (60 * 10**6), index).sort_index(kind="stable")
    changes = minutes[minutes.diff() != 0]
    if len(changes) > 1 + index.normalize().nunique() // 2:  # several markets' clocks
        return {}
    return {str(start): int(offset) for start, offset in changes.items()}


def by_offsets(moments: pd.DatetimeIndex, cells: Cells, series: NDArray[np.intp]) -> pd.DatetimeIndex | None:
    """The instants in UTC, if the offsets show that a series' clock was put back. Otherwise None."""
    if (offsets := _offsets(cells)) is None:
        return None
    local = moments.as_unit("us").asi8
    order = np.lexsort((local - offsets, series))
    shifts, steps = np.diff(offsets[order]), np.diff(local[order])
    back = (np.diff(series[order]) == 0) & (shifts >= -_HOUR) & (shifts < 0) & (steps <= 0) & (steps > shifts)
    return (
        (moments - pd.to_timedelta(offsets, "us")).tz_localize("UTC").rename("date") if back.any() else None
    )


def by_order(moments: pd.DatetimeIndex, cells: Cells, series: NDArray[np.intp]) -> pd.DatetimeIndex:
    """The times on the winter clock, if the rows run twice through an hour that some zone repeats.

    The zone, and so UTC, stays unknown; but all zones with one rule have the same winter clock.
    """
    local = moments.as_unit("us").asi8
    order = np.argsort(series, kind="stable")
    steps = np.diff(local[order])[np.diff(series[order]) == 0]
    if (steps < 0).sum() > (steps > 0).sum():
        order = order[::-1]
    same, steps = np.diff(series[order]) == 0, np.diff(local[order])
    back = same & (steps < 0)
    # Hourly rows stand still where finer ones step back. A row written twice is only a duplicate.
    still = np.flatnonzero(same & (steps == 0))
    if len(still) and not back.any() and not ((steps > 0) & (steps < _HOUR) & same).any():
        back[still] = (cells[order[still]] != cells[order[still + 1]]).any(axis=1)
    if not back.any() or (steps[back] <= -_HOUR).any():
        return moments
    if not pd.DataFrame(cells[order]).duplicated().to_numpy()[1:][back].all():
        for zone in _ZONES:
            winter = _winter_clock(moments[order], zone, np.append(False, back), np.append(False, same))
            if winter is not None:
                return winter[np.argsort(order)]
    return moments


def _winter_clock(moments: pd.DatetimeIndex, zone: str, back: Flags, same: Flags) -> pd.DatetimeIndex | None:
    """`back` marks the rows at which the clock was put back, and `same` those that continue a series."""
    try:
        twice = moments.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    except ZoneInfoNotFoundError:
        return None
    if not (twice[back].all() and twice[np.flatnonzero(back) - 1].all()):
        return None
    near = np.append(False, np.diff(moments.as_unit("us").asi8) < _HOUR)
    passes = pd.Series(back).groupby(np.cumsum(~(twice & same & near))).cumsum().to_numpy()
    aware = moments.tz_localize(zone, ambiguous=passes == 0, nonexistent="NaT")
    if passes.max() > 1 or aware.hasnans:
        return None
    utc = aware.tz_convert(None)
    return (utc + (moments - utc).min()).rename("date")
