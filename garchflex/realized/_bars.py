"""A user's table of bars, and the alerts about it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchflex.alerts.legacy import as_alerts
from garchflex.alerts.record import Alert
from garchflex.inputs.bars import PARTS, split_like
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.words import listing, role, squeezed
from garchflex.support.types import Flags, Values

# Opens are stale where most of a long run of bars repeat a close, or nearly all of a short one. Coarse
# ticks alone make up to a third of them do so.
_LONG, _SHORT, _FEWEST = 60, 15, 5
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


def as_bars(bars: Values, needed: tuple[str, ...]) -> tuple[pd.DataFrame, pd.Series | None]:
    """The four prices as floats, and the adjusted close if the table has one."""
    table = _as_table(bars)
    # Under a header of fields and tickers, the fields are the level that names a high.
    levels = [list(map(str, table.columns.get_level_values(k))) for k in range(table.columns.nlevels)]
    headings = max(levels, key=lambda level: "high" in map(squeezed, level))
    names = [squeezed(heading) for heading in headings]

    def column(k: int) -> pd.Series:
        return as_series(table.iloc[:, k], f"bars[{headings[k]!r}]")

    for part in PARTS:
        if part in needed and part not in names:
            raise ValueError(f"bars has no column {part!r}; its columns are {listing(headings)}")
        if names.count(part) > 1:
            raise ValueError(f"bars has {names.count(part)} columns named {part!r}; pass one series' bars")
    if table.empty:
        raise ValueError("bars has no rows")
    dated = [k for k, heading in enumerate(headings) if role(heading) == "date"]
    if check_dates(table.index, "bars") is None and dated:
        check_dates(pd.Index(table.iloc[:, dated[0]]), "bars")
    found = {part: column(names.index(part)).to_numpy() for part in PARTS if part in names}
    prices = pd.DataFrame(found, index=table.index).reindex(columns=list(PARTS))
    adjusted = [k for k, name in enumerate(names) if name in ("adjclose", "adjustedclose")]
    return prices, column(adjusted[0]) if adjusted else None


def inherited(data: object) -> tuple[Alert, ...]:
    """The alerts that a reader left on its table."""
    attrs = getattr(data, "attrs", {})
    return as_alerts(attrs.get("alerts", attrs.get("doubts", ())))


def split_alerts(nights: pd.Series) -> list[Alert]:
    leap = split_like(nights)
    return [leap._with(message=f"Note that {leap}; if it is one, use adjusted prices.")] if leap else []


def _stretches(repeats: Flags) -> list[slice]:
    """The runs of rows in which repeats are too common, each from its first repeat to its last."""
    counts = np.concatenate([[0], np.cumsum(repeats)])
    inside = np.zeros(repeats.size, bool)
    shortest = int(np.clip(repeats.size, _FEWEST, _SHORT))
    for length, share in ((_LONG, 0.55), (shortest, 0.9 if shortest == _SHORT else 0.8)):
        if length <= repeats.size:
            inside |= np.convolve(counts[length:] - counts[:-length] >= share * length, np.ones(length)) > 0
    rows = np.flatnonzero(inside & repeats)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > _LONG) + 1)
    return [slice(run[0], run[-1] + 1) for run in runs if run.size]


def stale_opens(logs: pd.DataFrame, always_open: bool) -> list[Alert]:
    """Alerts about opens that a vendor copied from a close. `logs` holds log prices."""
    copies = {"the same bar's close": (logs["close"], "")}
    if not always_open:
        copies["the previous close"] = (
            logs["close"].shift(),
            " If the market trades around the clock, this is as it should be: pass always_open=True.",
        )
    alerts = []
    for source, (copied, hint) in copies.items():
        repeats = ((logs["open"] - copied).abs() < _SAME * (logs["high"] - logs["low"])).to_numpy()
        stretches = _stretches(repeats)
        spans = [
            f"from {where(logs.index, rows.start)} to {where(logs.index, rows.stop - 1)} "
            f"({repeats[rows].mean():.0%} of {rows.stop - rows.start:,} bars)"
            for rows in stretches
        ]
        if spans:
            more = f" and in {len(spans) - 4} later stretches" if len(spans) > 4 else ""
            alerts.append(
                Alert(
                    "stale-opens",
                    f"The opens look stale: they equal {source} {' and '.join(spans[:4])}{more}. That biases "
                    'every estimator that uses the open: take method="parkinson" without the overnight move, '
                    f"or leave those dates out.{hint}",
                    date=logs.index[stretches[0].start],
                )
            )
    return alerts
