"""From the user's returns and forecasts to aligned arrays, always seen from the long side."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import RiskWarning, warn
from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import positions, same_dates
from garchflex.inputs.checks import as_series, check_finite, check_same_index, trim
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.options import is_short
from garchflex.support.types import Array, Values


class Aligned(NamedTuple):
    rows: pd.Index
    columns: list[Array]


def align(infinite: tuple[str, ...] = (), **inputs: Values) -> Aligned:
    """The inputs on their common rows. Any but the first may be one number; those named may be infinite."""
    first = next(iter(inputs))
    series = {
        name: as_series(values, name) for name, values in inputs.items() if name == first or np.ndim(values)
    }
    labelled = [name for name in series if isinstance(inputs[name], pd.Series | pd.DataFrame)] or [first]
    shortest = min(labelled, key=lambda name: len(series[name]))
    index = series[shortest].index
    for name, each in series.items():
        # Forecasts may cover one stretch of the returns' dates, as a backtest's and a trimmed fit's do.
        if (
            len(each) > len(index) > 0
            and each.index.is_unique
            and (name in labelled or isinstance(inputs[shortest], pd.Series))
        ):
            start = positions(each.index, index)[0]
            if start >= 0 and same_dates(each.index[start : start + len(index)], index):
                series[name] = each.iloc[start : start + len(index)]
        if name in labelled:
            check_same_index(index, series[name].index, shortest, name)
    check_dates(index, shortest)
    columns = {}
    for name, values in inputs.items():
        array = series[name].to_numpy() if name in series else np.full(len(index), float(values))
        if array.size != len(index):
            raise ValueError(f"{name} has {array.size} values, but {shortest} has {len(index)}")
        columns[name] = pd.Series(array, index=index)
    kept = slice(max(trim(column, name).start for name, column in columns.items()), None)
    for name, column in columns.items():
        check_finite(column.iloc[kept].clip(-1e300, 1e300) if name in infinite else column.iloc[kept], name)
    return Aligned(index[kept], [column.to_numpy()[kept] for column in columns.values()])


def tail_forecasts(side: str, returns: ArrayLike, *, any_es: bool = False, **forecasts: Values) -> Aligned:
    """Returns, then VaR and perhaps ES, with a short position's mirrored into the left tail."""
    short = is_short(side)
    index, columns = align(("es",), returns=returns, **forecasts)
    if not any_es and (infinite := np.isinf(columns[-1])).any():
        date = where(index, int(infinite.argmax()))
        raise ValueError(
            f"es is infinite at {date}, as it is where the return has no finite mean. Judge the VaR alone."
        )
    columns = [-column if short else column for column in columns]
    for name, column in zip(forecasts, columns[1:], strict=True):
        if np.mean(column > 0) > 0.9 and np.median(column) > np.quantile(columns[0], 0.7):
            warn(
                Alert(
                    "wrong-sign",
                    f"{name} seems to have the wrong sign: it is a return, so it is "
                    f"{'positive for a short' if short else 'negative for a long'} position. Pass -{name}, "
                    "or check side.",
                ),
                RiskWarning,
            )
    if len(columns) == 3 and np.mean(columns[2] > columns[1]) > 0.5:
        warn(
            Alert(
                "wrong-sign",
                "es is mostly nearer to the centre than var. Are the two swapped, or for different levels?",
            ),
            RiskWarning,
        )
    return Aligned(index, columns)


def tail_pit(pit: ArrayLike, side: str = "long") -> Array:
    """The PIT, mirrored for a short position."""
    index, (values,) = align(pit=pit)
    if (outside := (values < 0) | (values > 1)).any():
        raise ValueError(
            f"pit must lie in [0, 1]; got {values[outside][0]:g} at {where(index, int(outside.argmax()))}"
        )
    return 1 - values if is_short(side) else values
