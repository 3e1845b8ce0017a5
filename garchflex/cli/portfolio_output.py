"""What `garchflex portfolio` says about the dates ahead, in each format."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import garchflex as gf
from garchflex.alerts.issuing import muted
from garchflex.alerts.record import Alert, messages, serious
from garchflex.cli import money, report, results
from garchflex.cli.messages import in_flags
from garchflex.cli.output import Output
from garchflex.cli.verdicts import Verdicts

_UNITS = {
    "log": "Percent log returns are added across the assets, which is close for daily data; "
    "--simple is exact.",
    "simple": "Percent simple returns are added across the assets, which is exact.",
    None: "The returns are added across the assets as they stand, which is exact if they are simple returns, "
    "and close if they are daily log returns.",
}
_SHORT_HOLDINGS = (
    "An asset's part includes the sign of its weight: a short holding's rises when its price falls."
)
_LATER = (
    "Beyond one date, returns are {}, and the weights are restored daily. The assets' parts are for the next "
    "date."
)


def _amount(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: facts[name] for name in ("value", "units") if name in facts}


@dataclass(frozen=True)
class Outlook:
    held: Any
    risk: Any
    # By level and asset.
    parts: Any
    facts: dict[str, Any]
    moves: dict[Any, float]
    warnings: list[str]
    notes: list[str]

    @classmethod
    def of(
        cls,
        held: Any,
        risk: Any,
        facts: dict[str, Any],
        moves: dict[Any, float],
        alerts: list[Alert],
        notes: list[str],
    ) -> "Outlook":
        import pandas as pd

        from garchflex.inputs.dates import where

        with muted(gf.RiskWarning):  # the forecast has warned of the same
            parts = {
                level: gf.risk.contributions(held, level, facts["side"], **_amount(facts))
                for level in risk.index.unique("level")
            }
        converged, last = results.converged(held), where(held.assets.model.returns.index, -1)
        facts = {"model": held.assets.model.name, **facts, "last_date": last, "converged": converged}
        warnings = [
            *messages(serious(alerts)),
            *map(in_flags, risk.attrs["doubts"]),
            *results.convergence_notes(held),
        ]
        of_fit = [note for note in results.notes(held) if not any(alert in note for alert in warnings)]
        own = [*money.notes(_amount(facts), facts["side"]), _UNITS[facts["returns"]]]
        if (held.weights < 0).any():
            own.append(_SHORT_HOLDINGS)
        if len(risk) > len(parts):
            compounded = facts.get("units", "").endswith("simple")
            own.append(_LATER.format("compounded" if compounded else "summed over the dates, not compounded"))
        notes = [*own, *of_fit, *notes]
        return cls(held, risk, pd.concat(parts, names=["level"]), facts, moves, warnings, notes)

    @property
    def _given(self) -> str:
        return ", ".join(f"{name} at {move:.4g}" for name, move in self.moves.items())

    def summary(self) -> Any:
        from garchflex.support.tables import Summary

        weights, facts = self.held.weights, self.facts
        lines = {
            "Model": facts["model"],
            "Margins": facts["margins"],
            "Weights": f"{(weights != 0).sum()} held, summing to {weights.sum():,.6g}",
            "Last return": facts["last_date"],
            "Position": facts["side"],
            "Given": self._given,
        }
        # Exact figures have no Monte Carlo error to show.
        tables = [
            table.drop(columns=[name for name in table if name.endswith("_se") and not table[name].any()])
            for table in (self.risk, self.parts)
        ]
        return Summary(
            "The portfolio's VaR and ES, and each asset's part",
            [(label, text) for label, text in lines.items() if text],
            [money.shown(table, _amount(facts)) for table in tables],
            [*(f"Warning: {alert}" for alert in self.warnings), *self.notes],
        )

    def sections(self) -> dict[str, Any]:
        """For the report."""
        side, amount = self.facts["side"], _amount(self.facts)
        as_return, given = ", as a return" if amount else "", f", given {self._given}" if self.moves else ""
        charts = [
            report.Chart(
                f"Contributions at {100 * level:g}%",
                f"Each asset's part of the next date's ES and VaR{as_return}{given}.",
                partial(gf.plots.contributions, self.held, level, side),
                1.4 + 0.28 * min((self.held.weights != 0).sum(), 20),
            )
            for level in self.parts.index.unique("level")
        ]
        guide = "From the fit to all the dates, unlike the backtest's forecasts."
        charts.append(report.Chart("Correlations", guide, partial(gf.plots.correlations, self.held)))
        unit = "percent returns" if self.facts["returns"] else "returns, in the file's units"
        return {
            "risk": self.risk.reset_index(),
            "parts": self.parts,
            "digits": report.digits_for(self.risk["value_at_risk"]),
            "unit": f"changes in a value of {amount['value']:,.12g}" if amount else unit,
            "percent": bool(self.facts["returns"]) and not amount,
            "side": side,
            "given": self._given,
            "last_date": self.facts["last_date"],
            "facts": self.summary().facts,
            "warnings": self.warnings,
            "notes": [report.plain(note) for note in self.notes],
            "charts": charts,
        }

    def emit(self, out: Output, verdicts: Verdicts | None) -> None:
        import pandas as pd

        facts, alerts = dict(self.facts), self.warnings
        tables = {"risk": self.risk, "contributions": self.parts}
        document = {"stress": self.moves, **tables, "doubts": alerts, "notes": [*alerts, *self.notes]}
        if verdicts:
            facts["converged"] = facts["converged"] and verdicts.study.failures.empty
            tables["tests"], document["backtest"] = verdicts.tests, verdicts.document()
            alerts = list(dict.fromkeys([*alerts, *verdicts.warnings]))
        rows = {name: table.reset_index() for name, table in tables.items()}
        rows["contributions"] = rows["contributions"].assign(horizon=1)
        for name, texts in (("doubts", alerts), ("notes", self.notes)):
            rows[name] = pd.DataFrame({"note": texts}, dtype=object)
        flat = pd.concat(rows, names=["section"]).droplevel(1).astype({"horizon": "Int64"})
        flat = flat.assign(
            **facts, stress=self._given, doubts=len(alerts), **(verdicts.columns() if verdicts else {})
        )

        def readable() -> str:
            if not verdicts:
                return str(self.summary())
            opening = replace(self.summary(), lead=f"From the backtest below. {verdicts.overall}")
            return f"{opening}\n\n{verdicts.summary}"

        out.emit(readable, flat, facts | document)
