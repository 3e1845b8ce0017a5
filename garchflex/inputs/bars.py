"""What holds of an open, a high, a low and a close, whether they come from a file or a table."""

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import some_dates, where
from garchflex.support.types import Flags

PARTS = ("open", "high", "low", "close")
# Vendors adjust prices in single precision, which can lift a close above an equal high.
_ROUNDING = 1 + 3e-7
# In percent of a log: a three-for-two split, which few true moves match.
_SPLIT = 38.0
# A price strays at this many times the median range of the bars around it; sooner if it is doubled or halved.
_STRAY, _AROUND, _DOUBLED = 12.0, 21, 65.0


def split_like(nights: pd.Series) -> Alert | None:
    """An alert for the overnight returns that are as large as a split's, if there are any."""
    if not (leaps := nights.abs() > _SPLIT).any():
        return None
    return Alert(
        "unadjusted-prices",
        f"the price leaps overnight at {some_dates(nights.index, leaps)}, as in a split",
        date=leaps.idxmax(),
    )


def impossible_bars(bars: pd.DataFrame) -> tuple[Flags, str]:
    """Which bars cannot have been traded, and the same in words. A price may be missing."""
    values = bars[list(PARTS)].to_numpy()
    first, high, low, last = values.T
    causes = {
        "a price is not positive": (values <= 0).any(axis=1),
        "a price is infinite": np.isinf(values).any(axis=1),
        "the high is below the low": high * _ROUNDING < low,
        "the high is below the open": high * _ROUNDING < first,
        "the high is below the close": high * _ROUNDING < last,
        "the low is above the open": first * _ROUNDING < low,
        "the low is above the close": last * _ROUNDING < low,
    }
    invalid = np.logical_or.reduce(list(causes.values()))
    if not invalid.any():
        return invalid, ""
    row = int(invalid.argmax())
    cause = next(cause for cause, rows in causes.items() if rows[row])
    prices = ", ".join(f"{part} {value:.10g}" for part, value in zip(PARTS, values[row], strict=True))
    which, there = ("bar is", ":") if invalid.sum() == 1 else ("bars are", ". In the first,")
    return invalid, f"{which} impossible at {some_dates(bars.index, invalid)}{there} {cause} ({prices})"


def stray_prices(bars: pd.DataFrame) -> Alert | None:
    """An alert for the highs and lows that lie far from the closes on either side, if there are any.

    An open that is as far out takes the high or the low with it, or else makes its bar impossible.
    """
    logs = 100 * bars.where((bars > 0) & (bars < np.inf)).apply(np.log).reset_index(drop=True)
    ranges = (logs["high"] - logs["low"]).where(logs["high"] > logs["low"])
    if ranges.isna().all():
        return None
    usual = ranges.rolling(_AROUND, center=True, min_periods=3).median().clip(lower=ranges.median() / 2)
    beyond = {}
    for part, sign in (("high", 1), ("low", -1)):
        own, close = sign * logs[part], sign * logs["close"]
        # Without a close, the same price of the bars on either side stands in.
        inner = np.where(close.notna(), np.fmax(close, close.shift()), np.fmax(own.shift(), own.shift(-1)))
        beyond[part] = own - inner
    reach = pd.DataFrame(beyond).max(axis=1)
    stray = (reach > _STRAY * usual) | ((reach > _DOUBLED) & (reach > _STRAY / 3 * usual))
    if not stray.any():
        return None
    row = int(reach.where(stray).argmax())
    part = "high" if beyond["high"][row] == reach[row] else "low"
    named = f"open and {part}" if logs["open"][row] == logs[part][row] else part
    return Alert(
        "stray-price",
        f"a price is far out of line with its bar and its neighbours at {some_dates(bars.index, stray)}: at "
        f"{where(bars.index, row)} the {named} of {bars[part].iloc[row]:.6g} lies "
        f"{reach[row] / usual[row]:.0f} usual ranges out. Unless the market did trade there, correct it, "
        "since it inflates that bar's variance",
        date=bars.index[int(stray.argmax())],
    )


def as_sentence(alert: Alert) -> Alert:
    """With a capital and a full stop, for an alert that was worded to follow a file's name."""
    return alert._with(message=f"{alert[0].upper()}{alert[1:]}.")
