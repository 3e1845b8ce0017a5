"""What a backtest says about its own refits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.predictive import Predictive
from garchflex.inputs.dates import where


def reasons(index: pd.Index, by_position: Mapping[int, str]) -> pd.DataFrame:
    positions = sorted(by_position)
    return pd.DataFrame({"reason": [by_position[k] for k in positions]}, index=index[positions], dtype=object)


def with_checks(
    alerts: Mapping[int, str], forecasts: Predictive, faults: list[ForecastCheck], refits: list[int]
) -> dict[int, str]:
    """Each refit's doubts, and what went wrong with its forecasts. Keys are positions in `forecasts`."""
    found, index = dict(alerts), forecasts._returns.index
    for fault in faults:
        dates = forecasts._first + np.flatnonzero(fault.on)
        owners, firsts = np.unique(np.searchsorted(refits, dates, side="right") - 1, return_index=True)
        for owner, own_dates in zip(owners, np.split(dates, firsts[1:]), strict=True):
            own = fault._replace(on=np.ones(own_dates.size, dtype=bool)).sentence(where(index, own_dates[0]))
            found[refits[owner]] = f"{found.get(refits[owner], '')} {own}".lstrip()
    return found


def refit_notes(failures: pd.DataFrame, alerts: pd.DataFrame, refits: int, missing: int) -> list[str]:
    """`missing` counts the forecasts before the first good fit."""
    effect = "the last good parameters stood in"
    if missing:
        effect = f"the first {missing:,} forecast(s) are NaN; from the first good fit on, {effect}"
    outcomes = [(failures, f"did not converge, and {effect}"), (alerts, "gave doubts")]
    return [
        f"{len(table)} of {refits} fit(s) {outcome}. The first, for {where(table.index, 0)}: "
        f"{table['reason'].iloc[0].removesuffix('.')}."
        for table, outcome in outcomes
        if len(table)
    ]
