"""What several commands say about a fitted result."""

from collections.abc import Mapping
from typing import Any

import garchflex as gf
from garchflex.cli.messages import in_flags
from garchflex.cli.regressors import rows_ahead
from garchflex.cli.specs import Spec


def converged(result: Any) -> bool:
    return not result.convergence_flag


def convergence_notes(result: Any) -> list[str]:
    return [] if converged(result) else ["The fit did not converge. Do not rely on these figures."]


def notes(result: Any) -> list[str]:
    return [in_flags(note) for note in result.notes]


def further_alerts(risk: Any, result: Any) -> list[str]:
    """Those about a forecast that the fit's own notes lack."""
    return [in_flags(alert) for alert in risk.attrs["doubts"] if alert not in result.notes]


def next_day(result: Any, spec: Spec, returns: Any, tail: Mapping[str, Any]) -> Any:
    """VaR and ES by level."""
    table = gf.risk.forecast(result, **tail, **rows_ahead(spec.regressors, returns.index, 1))
    return table.loc[1, ["value_at_risk", "expected_shortfall"]]


def in_one_row(risk: Any) -> dict[str, float]:
    return {f"{name}[{level:g}]": risk.loc[level, name] for level in risk.index for name in risk}
