"""What a result says about its own reliability."""

import textwrap
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from arch.utility.exceptions import ConvergenceWarning
from scipy import special

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import CHECK_THE_DATA, FitWarning, warn
from garchflex.alerts.legacy import as_alerts
from garchflex.alerts.record import Alert, as_note, messages, of_series
from garchflex.core.estimate import Estimate
from garchflex.inputs.screening import alerts_between
from garchflex.support.types import Array

# Beside an estimate on a bound, where a star would read as significance.
BOUND_MARK = "(b)"


@dataclass(frozen=True)
class Report:
    failure: str | None = None
    alerts: tuple[Alert, ...] = ()
    notes: tuple[str, ...] = ()
    on_bound: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    iterations: int = 0
    evaluations: int = 0
    # False for estimates made in steps or by other means, to which likelihood-ratio tests do not apply.
    maximum_likelihood: bool = True
    # The name of the returns, if there is anything to say of them.
    series: Hashable = None

    @classmethod
    def of(
        cls,
        found: Estimate,
        covariance: Array,
        names: Sequence[str],
        fixed: Collection[int] = (),
        alerts: Sequence[Alert] = (),
        notes: Sequence[str] = (),
    ) -> "Report":
        tied = [
            each.position for stage in found.stages for each in stage.problem.coordinates.derived if each.tied
        ]
        tied += found.restricted
        return replace(
            cls.of_edges(found.failure, found.edges(), covariance, names, fixed, alerts, notes, tied),
            iterations=found.iterations,
            evaluations=sum(stage.problem.evaluations for stage in found.stages),
            maximum_likelihood=len(found.stages) == 1
            and found.stages[0].problem.coordinates.held.keys() <= {*found.restricted},
        )

    @classmethod
    def of_edges(
        cls,
        failure: str | None,
        edges: Mapping[str, Sequence[str]],
        covariance: Array,
        names: Sequence[str],
        fixed: Collection[int],
        alerts: Sequence[Alert],
        notes: Sequence[str],
        tied: Collection[int] = (),
    ) -> "Report":
        """A `tied` parameter lacks a standard error only where those that it follows from do."""
        alerts, notes = list(alerts), list(notes)
        on_bound = [name for name in names if any(name in involved for involved in edges.values())]
        if edges:
            notes.append(
                f"On a bound {BOUND_MARK}: {'; '.join(edges)}. The usual standard errors, tests and "
                "intervals do not hold for these parameters."
            )
        if fixed:
            notes.append(f"Fixed, not estimated: {', '.join(names[k] for k in sorted(fixed))}.")
        missing = np.isnan(covariance.diagonal()).tolist()
        unknown = [
            name
            for k, name in enumerate(names)
            if missing[k] and k not in {*fixed, *tied} and name not in on_bound
        ]
        if unknown and not failure:
            alerts.append(
                Alert(
                    "not-identified",
                    "The data do not identify the parameters: no standard error exists for "
                    f"{', '.join(unknown)}.",
                )
            )
        return cls(
            failure, tuple(alerts), tuple(notes), tuple(on_bound), tuple(names[k] for k in sorted(fixed))
        )

    @property
    def message(self) -> str:
        return (
            f"The fit did not converge: {self.failure}."
            if self.failure
            else "Converged to a checked maximum."
        )

    def stored(self) -> dict[str, Any]:
        """Its fields, under the names that saved files use."""
        return {"remarks" if name == "notes" else name: value for name, value in vars(self).items()}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Report":
        """From `stored`, or from the words and names that garchflex 0.2 kept."""
        names = {"doubts": "alerts", "remarks": "notes"}
        fields = {names.get(name, name): value for name, value in stored.items()}
        notes = tuple(note.replace("On a bound (*)", f"On a bound {BOUND_MARK}") for note in fields["notes"])
        fields.update(alerts=as_alerts(fields["alerts"]), notes=notes)
        return cls(**fields)

    @property
    def reasons(self) -> tuple[Alert, ...]:
        """Those for distrust: any failure, and then the other alerts."""
        if not self.failure:
            return self.alerts
        return tuple(marked([Alert("not-converged", self.message, series=self.series), *self.alerts]))

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*messages(self.reasons), *self.notes)

    def about(self, series: Hashable, known: Iterable[Alert] = ()) -> "Report":
        """With the name of its series, and remembering what is accepted now, or among the `known` alerts."""
        named = replace(self, series=series, alerts=tuple(marked(of_series(self.alerts, series), known)))
        return named.remembering(named.reasons[:1]) if self.failure else named

    def remembering(self, alerts: Iterable[Alert]) -> "Report":
        """With those of these alerts that are accepted, though they are not the fit's own."""
        keys = {alert._key for alert in self.alerts}
        new = [alert for alert in marked(alerts) if alert.accepted and alert._key not in keys]
        return replace(self, alerts=(*self.alerts, *new)) if new else self

    def with_data(self, model: Any, first: int) -> "Report":
        """With the model's alerts about its data from position `first` on, in place of any that it had."""
        own = (alert for alert in self.alerts if not alert.startswith(CHECK_THE_DATA))
        alerts = (*alerts_between(model._data_alerts, first), *own)
        if not (alerts or self.alerts or self.failure):
            return self
        returns = model._own_returns()
        return replace(self, alerts=alerts).about(None if returns is None else returns.name, self.alerts)

    def kept_from(self, earlier: "Report") -> list[Alert]:
        """The reasons of an `earlier` report that still stand."""
        return [reason for reason in self.reasons if reason in earlier.reasons]

    def warn(self) -> None:
        """Of all but the alerts about the data, which warned when the data came in."""
        for alert in self.reasons:
            if alert.code == "not-converged":
                warn(alert._with(message=f"{alert} Do not rely on these estimates."), ConvergenceWarning)
            elif not alert.startswith(CHECK_THE_DATA):
                warn(alert, FitWarning)

    def closing_lines(self, value: float) -> str:
        counts = f"Iterations: {self.iterations},   Evaluations: {self.evaluations}"
        return f"{self.message}\n{counts},   Neg. LLF: {-value}"

    def sentences(self) -> list[str]:
        return [*(as_note(alert) for alert in self.alerts if alert.code != "not-converged"), *self.notes]

    def footnotes(self) -> list[str]:
        return [line for note in self.sentences() for line in textwrap.wrap(note, 78)]


GIVEN = Report(notes=("The parameters were given, not estimated.",), maximum_likelihood=False)
NOT_ESTIMATED = "These parameters were given, not estimated, so they have no sampling error. Use fit()."


@dataclass(frozen=True)
class ChiSquareTest:
    """A test statistic, with its degrees of freedom and p-value."""

    statistic: float
    degrees: int
    pvalue: float

    def __str__(self) -> str:
        return f"{self.statistic:.2f} on {self.degrees} degrees of freedom, p-value {self.pvalue:.3g}"


def chi_square_test(statistic: float, degrees: int) -> ChiSquareTest:
    return ChiSquareTest(statistic, degrees, float(special.chdtrc(degrees, max(statistic, 0.0))))


@dataclass(frozen=True)
class Details:
    """How an estimate was made, and what its method found along the way."""

    method: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def test(self) -> ChiSquareTest | None:
        if "statistic" not in self.numbers:
            return None
        return chi_square_test(self.numbers["statistic"], int(self.numbers["degrees"]))
