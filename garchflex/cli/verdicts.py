"""What the commands say about a backtest."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.alerts.record import serious
from garchflex.cli import report
from garchflex.cli.messages import in_flags

Forecasts = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write each date's VaR and ES, as CSV or .xlsx.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the verdicts and charts, as one HTML page.")
]


class Verdicts:
    def __init__(self, study: Any, wanted: dict[str, Any], notes: list[str]) -> None:
        self.study, self._assessment, self._notes = study, study._assessed(**wanted), notes
        self.tests = self._assessment.tests()
        self.warnings = [in_flags(note) for note in serious(study._notes())]
        self.overall = self._assessment.verdict()
        self.levels = list(self.tests.index.unique("level"))

    @cached_property
    def summary(self) -> Any:
        whole = self.study._summary_of(self._assessment)
        return replace(whole, notes=[*map(in_flags, whole.notes), *self._notes])

    def columns(self) -> dict[str, Any]:
        """The overall verdict in a flat table, under the names that `backtest-many` gives it."""
        overall = self.overall
        return {"verdict": overall._word, "verdict_pvalue": overall.pvalue, "finding": overall.sentence}

    def daily(self, side: str) -> Any:
        predictive = self.study.predictive
        table = predictive.returns.to_frame("return").assign(volatility=predictive.volatility)
        for level in self.levels:
            table[f"value_at_risk[{level:g}]"] = predictive.value_at_risk(level, side)
            table[f"expected_shortfall[{level:g}]"] = predictive.expected_shortfall(level, side)
        return table.rename_axis("date")

    def page(self, series: object, side: str, outlook: dict[str, Any] | None = None) -> str:
        summary = self.study._summary_of(self._assessment)
        summary = replace(summary, notes=[*summary.notes, *self._notes])
        return report.backtest_page(series, self.study, self._assessment, summary, side, outlook)

    def document(self) -> dict[str, Any]:
        document = self.columns()
        document |= {"forecasts": len(self.study.predictive), "converged": self.study.failures.empty}
        document |= {"tests": self.tests, "notes": [*self.warnings, *self._notes]}
        for name in ("failures", "doubts"):
            reasons = getattr(self.study, name).rename_axis("date")
            document[name] = reasons.assign(reason=reasons["reason"].map(in_flags))
        return document
