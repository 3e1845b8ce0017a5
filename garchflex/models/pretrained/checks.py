"""Reasons to distrust the pretrained model: inputs that are missing or wrong, and returns unlike its
training.
"""

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import some_dates, where
from garchflex.inputs.screening import DataAlert, data_alert
from garchflex.models.pretrained.history import History, Inputs
from garchflex.models.pretrained.state import CAP, SCALE, WARM_UP, features_of, states_of
from garchflex.support.types import Array, Flags

MISSING, WRONG = "missing-input", "foreign-input"
# Gaps on up to this share of the dates cost next to nothing.
_FEW = 0.05
# Returns are judged by so many of the latest, and by no fewer than so many.
_RECENT, _FEWEST = 500, 100
# The limits of what any 500 days in training showed, with room to spare.
_MOST_ZEROS, _VARIANCE_RATIOS, _MOST_KURTOSIS = 0.2, (0.25, 2.5), 0.4
# The mean daily change in the log of an implied volatility: about 0.05 for the VIX, and 0.01 for a price.
_CHANGES = (0.018, 0.09)
# Between a return and the last move of an implied volatility before it.
_MOST_LINK = 0.25


def _late(text: str, index: pd.Index) -> list[DataAlert]:
    return data_alert(MISSING, f"{text} Add its latest dates.", [index.size - 1], index[-1])


def _gap_alerts(name: str, usable: Flags, index: pd.Index) -> list[DataAlert]:
    """`usable` is for each date after the warm-up, and the next."""
    alerts = []
    if not usable[-1]:
        alerts += _late(
            f"{name} has nothing usable for {where(index, -1)}, so the next date's forecast does without it.",
            index,
        )
    # The first dates only start its means.
    lacking = np.append(np.zeros(2 * WARM_UP, dtype=bool), ~usable[WARM_UP:-1])[: index.size]
    if lacking.any():
        text = (
            f"{name} is missing or impossible before {some_dates(index, lacking, 3)}, whose forecasts do "
            "without it."
        )
        alerts += data_alert(
            MISSING, text, np.flatnonzero(lacking), severity="info" if lacking.mean() < _FEW else None
        )
    return alerts


def _foreign_bars(history: History) -> list[DataAlert]:
    sizes, ranges = np.minimum(np.abs(history.shocks[:-1]), CAP), history.relative_ranges[:-1]
    if np.count_nonzero(known := ~np.isnan(ranges[:-1])) < _FEWEST:
        return []
    capped = np.minimum(ranges[:-1][known], CAP)
    with np.errstate(all="ignore"):
        own, following = (np.corrcoef(capped, each[known])[0, 1] for each in (sizes[:-1], sizes[1:]))
    if own > max(following, 0.25):
        return []
    cause = (
        "They go with the next date's, and so look ahead"
        if following > 0.25
        else "They may be another asset's"
    )
    text = (
        f"The ranges of bars do not go with the returns of their own dates (correlation {own:.2f}). {cause}."
    )
    return data_alert(WRONG, f"{text} Give each bar the date of its return.")


def _early_implied(history: History) -> list[DataAlert]:
    """A move that is known before a return starts says next to nothing of its sign."""
    used = history.active["implied"] | history.active["lagged"]
    if (count := np.count_nonzero(known := used[1:-1] & used[:-2])) < _FEWEST:
        return []
    changes, shocks = np.diff(history.implied_logs[:-1]), np.clip(history.shocks[1:-1], -CAP, CAP)
    with np.errstate(all="ignore"):
        link = np.corrcoef(changes[known], shocks[known])[0, 1]
    if not abs(link) > max(_MOST_LINK, 4 / np.sqrt(count)):
        return []
    text = (
        f"The moves of implied go with the returns that they should precede (correlation {link:.2f}), and "
        "so look ahead. Give each close its own date, and pass same_close=False if this market closes first."
    )
    return data_alert(WRONG, text)


def _implied_alerts(history: History, inputs: Inputs, index: pd.Index) -> list[DataAlert]:
    assert inputs.implied is not None
    alerts = _gap_alerts("implied", history.active["implied"] | history.active["lagged"], index)
    is_weekend = inputs.is_dated and (inputs.days[index.size - 1] + 3) % 7 > 4
    if history.closes_with[-1] and history.active["lagged"][-1] and not is_weekend:
        alerts += _late(
            f"implied has no close for {where(index, -1)}, so the next date's forecast reads an earlier one.",
            index,
        )
    alerts += _early_implied(history)
    changes = np.abs(np.diff(inputs.implied.logs))
    if changes.size > _FEWEST and not _CHANGES[0] < changes.mean() < _CHANGES[1]:
        text = f"implied moves by {changes.mean():.1%} a day, where the VIX moves by about 5%."
        alerts += data_alert(
            WRONG, f"{text} Give it the level of an implied volatility, not a price or a variance."
        )
    return alerts


def input_alerts(returns: pd.Series, inputs: Inputs) -> list[DataAlert]:
    if returns.size <= WARM_UP or (inputs.ranges is None and inputs.implied is None):
        return []
    history, alerts = History(returns.to_numpy(), inputs), []
    if inputs.ranges is not None:
        alerts += _gap_alerts("bars", history.active["bars"], returns.index) + _foreign_bars(history)
    return alerts + ([] if inputs.implied is None else _implied_alerts(history, inputs, returns.index))


def _variance_ratio(shocks: Array, span: int = 20) -> float:
    """The variance of sums of `span` shocks, over what it would be if they were independent."""
    sums = np.cumsum(shocks - shocks.mean())
    return float(np.mean((sums[span:] - sums[:-span]) ** 2) / (span * shocks.var()))


def training_alerts(y: Array) -> list[Alert]:
    states, signs = states_of(y), []
    if (zeros := np.mean(y[-_RECENT // 2 :] == 0)) > _MOST_ZEROS:
        signs.append(f"{zeros:.0%} of the latest are exactly zero, as with a stale price")
    shocks = np.clip(y[WARM_UP:] / states[:-1, SCALE], -CAP, CAP)[-_RECENT:]
    if shocks.size >= _FEWEST and shocks.any():
        if (ratio := _variance_ratio(shocks)) < _VARIANCE_RATIOS[0]:
            signs.append("they undo each other within days, as under a peg")
        elif ratio > _VARIANCE_RATIOS[1]:
            signs.append("they run on in one direction, as with a smoothed or managed price")
    if features_of(states[-1:])["kurtosis"][0] > _MOST_KURTOSIS:
        signs.append("they are rare jumps between calm dates, as with a managed price")
    if not signs:
        return []
    text = f"These returns are unlike any on which the model was trained: {'; '.join(signs)}."
    return [Alert("unlike-training", f"{text} Use auto_model, and backtest it.")]
