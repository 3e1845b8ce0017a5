"""What a backtest says about its own refits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import CHECK_THE_DATA
from garchflex.alerts.record import Alert, serious
from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.predictive import Predictive
from garchflex.inputs.dates import where


def reasons(index: pd.Index, by_position: Mapping[int, str]) -> pd.DataFrame:
    positions = sorted(by_position)
    return pd.DataFrame({"reason": [by_position[k] for k in positions]}, index=index[positions], dtype=object)


def with_checks(
    alerts: Mapping[int, list[Alert]], forecasts: Predictive, checks: list[ForecastCheck], refits: list[int]
) -> dict[int, list[Alert]]:
    """Each refit's alerts, and what went wrong with its forecasts. Keys are positions in `forecasts`."""
    found = {position: list(own) for position, own in alerts.items()}
    for check in checks:
        dates = forecasts._first + np.flatnonzero(check.on)
        owners, firsts = np.unique(np.searchsorted(refits, dates, side="right") - 1, return_index=True)
        for owner, own in zip(owners, np.split(dates, firsts[1:]), strict=True):
            alert = check._replace(on=np.ones(own.size, dtype=bool)).alert(forecasts._returns, own[0])
            found.setdefault(refits[owner], []).append(alert)
    return found


def in_a_table(index: pd.Index, alerts: Mapping[int, list[Alert]]) -> pd.DataFrame:
    """The reasons of the refits that warn."""
    return reasons(index, {k: " ".join(own) for k in alerts if (own := serious(marked(alerts[k])))})


def _counted(count: int, refits: int, outcome: str, date: str, first: Alert) -> Alert:
    return first._with(
        message=f"{count} of {refits} fit(s) {outcome}. The first, for {date}: {first.removesuffix('.')}."
    )


def failure_alerts(failures: pd.DataFrame, refits: int, missing: int) -> list[Alert]:
    """`missing` counts the forecasts before the first good fit."""
    if failures.empty:
        return []
    effect = "the last good parameters stood in"
    if missing:
        effect = f"the first {missing:,} forecast(s) are NaN; from the first good fit on, {effect}"
    first = Alert(
        "not-converged",
        failures["reason"].iloc[0],
        "severe" if missing else "warning",
        date=failures.index[0],
    )
    return [
        _counted(len(failures), refits, f"did not converge, and {effect}", where(failures.index, 0), first)
    ]


def gathered(index: pd.Index, alerts: Mapping[int, list[Alert]], refits: int) -> list[Alert]:
    """One alert for all the refits that gave the same kind. Those about the data stand as they are."""
    groups: dict[object, dict[int, Alert]] = {}
    for position in sorted(alerts):
        for alert in marked(alerts[position]):
            kind = alert if alert.startswith(CHECK_THE_DATA) else (alert.code, alert.series, alert.severity)
            groups.setdefault(kind, {}).setdefault(position, alert)
    found = []
    for key, group in groups.items():
        position, first = next(iter(group.items()))
        if isinstance(key, Alert):
            found.append(first)
        else:
            found.append(_counted(len(group), refits, "gave this alert", where(index, position), first))
    return found
