"""A user's table of bars, and the doubts about it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.readers.words import listing, role, squeezed
from garchflex.support.bars import PARTS
from garchflex.support.dates import check_dates, where
from garchflex.support.inputs import as_pandas, as_series
from garchflex.support.types import Values

# Opens are stale where they repeat another price on such a share of so many bars in a row. Coarse ticks
# alone make up to a third of them do so.
_STRETCHES = ((60, 0.55), (15, 0.9))
_FEWEST = 5
# The share of a bar's range within which two prices are the same but for the rounding of an adjustment.
_SAME = 0.002


def _as_table(bars: Values) -> pd.DataFrame:
    bars = as_pandas(bars)
    if isinstance(bars, pd.DataFrame | Mapping):
        return pd.DataFrame(bars)
    array = np.ma.filled(bars.astype(float), np.nan) if np.ma.isMaskedArray(bars) else np.asarray(bars)
    if array.ndim != 2 or array.shape[1] != len(PARTS):
        raise ValueError(
            "bars must be a table with the columns open, high, low and close, as read_bars gives; "
            f"got a {type(bars).__name__} of shape {array.shape}"
        )
    return pd.DataFrame(array, columns=list(PARTS))


def as_bars(bars: Values) -> tuple[pd.DataFrame, pd.Series | None]:
    """The four prices as floats, and the adjusted close if the table has one."""
    table = _as_table(bars)
    # Under a header of fields and tickers, the fields are the level that names a close.
    levels = [list(map(str, table.columns.get_level_values(k))) for k in range(table.columns.nlevels)]
    headings = max(levels, key=lambda level: "close" in map(squeezed, level))
    names = [squeezed(heading) for heading in headings]

    def column(k: int) -> pd.Series:
        return as_series(table.iloc[:, k], f"bars[{headings[k]!r}]")

    for part in PARTS:
        if part not in names:
            raise ValueError(f"bars has no column {part!r}; its columns are {listing(headings)}")
        if names.count(part) > 1:
            raise ValueError(f"bars has {names.count(part)} columns named {part!r}; pass one series' bars")
    if table.empty:
        raise ValueError("bars has no rows")
    dated = [k for k, heading in enumerate(headings) if role(heading) == "date"]
    if check_dates(table.index, "bars") is None and dated:
        check_dates(pd.Index(table.iloc[:, dated[0]]), "bars")
    prices = pd.DataFrame({part: column(names.index(part)).to_numpy() for part in PARTS}, index=table.index)
    adjusted = [k for k, name in enumerate(names) if name in ("adjclose", "adjustedclose")]
    return prices, column(adjusted[0]) if adjusted else None


def _stretch(repeats: NDArray[np.bool_]) -> slice | None:
    """From the first to the last of the rows that lie in a stretch of repeats."""
    counts = np.concatenate([[0], np.cumsum(repeats)])
    inside: list[int] = []
    for length, share in _STRETCHES:
        if length > repeats.size and length == _STRETCHES[-1][0]:
            length = max(repeats.size, _FEWEST)
        if (starts := np.flatnonzero(counts[length:] - counts[:-length] >= share * length)).size:
            inside += list(starts[0] + np.flatnonzero(repeats[starts[0] : starts[-1] + length]))
    return slice(min(inside), max(inside) + 1) if inside else None


def stale_opens(logs: pd.DataFrame, always_open: bool) -> list[str]:
    """Doubts about opens that a vendor copied from a close. `logs` holds log prices."""
    copies = {"the same bar's close": (logs["close"], "")}
    if not always_open:
        copies["the previous close"] = (
            logs["close"].shift(),
            " If the market trades around the clock, this is as it should be: pass always_open=True.",
        )
    doubts = []
    for source, (copied, hint) in copies.items():
        repeats = ((logs["open"] - copied).abs() < _SAME * (logs["high"] - logs["low"])).to_numpy()
        if rows := _stretch(repeats):
            doubts.append(
                f"The opens look stale from {where(logs.index, rows.start)} to "
                f"{where(logs.index, rows.stop - 1)}: {repeats[rows].sum():,} of those "
                f"{rows.stop - rows.start:,} equal {source}, which biases every estimator that uses the "
                f'open. Use method="parkinson" without the overnight move, or leave those dates out.{hint}'
            )
    return doubts
