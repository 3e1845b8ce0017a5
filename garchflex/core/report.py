"""What a result says about its own reliability."""

import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from arch.utility.exceptions import ConvergenceWarning
from scipy import special

from garchflex.alerts.issuing import CHECK_THE_DATA, FitWarning, warn
from garchflex.core.estimate import Estimate
from garchflex.inputs.screening import DataAlert, alerts_between
from garchflex.support.types import Array


@dataclass(frozen=True)
class Report:
    failure: str | None = None
    alerts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    on_bound: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    iterations: int = 0
    evaluations: int = 0
    # False for estimates made in steps or by other means, to which likelihood-ratio tests do not apply.
    maximum_likelihood: bool = True

    @classmethod
    def of(
        cls,
        found: Estimate,
        covariance: Array,
        names: Sequence[str],
        fixed: Collection[int] = (),
        alerts: Sequence[str] = (),
        remarks: Sequence[str] = (),
    ) -> "Report":
        tied = [
            each.position for stage in found.stages for each in stage.problem.coordinates.derived if each.tied
        ]
        tied += found.restricted
        return replace(
            cls.of_edges(found.failure, found.edges(), covariance, names, fixed, alerts, remarks, tied),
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
        alerts: Sequence[str],
        remarks: Sequence[str],
        tied: Collection[int] = (),
    ) -> "Report":
        """A `tied` parameter lacks a standard error only where those that it follows from do."""
        alerts, remarks = list(alerts), list(remarks)
        on_bound = [name for name in names if any(name in involved for involved in edges.values())]
        if edges:
            remarks.append(
                f"On a bound (*): {'; '.join(edges)}. The usual standard errors, tests and intervals do not "
                "hold for these parameters."
            )
        if fixed:
            remarks.append(f"Fixed, not estimated: {', '.join(names[k] for k in sorted(fixed))}.")
        missing = np.isnan(np.diag(covariance))
        unknown = [
            name
            for k, name in enumerate(names)
            if missing[k] and k not in {*fixed, *tied} and name not in on_bound
        ]
        if unknown and not failure:
            alerts.append(
                f"The data do not identify the parameters: no standard error exists for {', '.join(unknown)}."
            )
        return cls(
            failure, tuple(alerts), tuple(remarks), tuple(on_bound), tuple(names[k] for k in sorted(fixed))
        )

    @property
    def message(self) -> str:
        return (
            f"The fit did not converge: {self.failure}."
            if self.failure
            else "Converged to a checked maximum."
        )

    @property
    def reasons(self) -> tuple[str, ...]:
        """Those for distrust."""
        return (self.message,) * bool(self.failure) + self.alerts

    @property
    def notes(self) -> tuple[str, ...]:
        return self.reasons + self.remarks

    def with_data(self, alerts: Iterable[DataAlert], first: int) -> "Report":
        """With these doubts about the data from position `first` on, in place of any that it had.

        They warned when the data came in.
        """
        own = (alert for alert in self.alerts if not alert.startswith(CHECK_THE_DATA))
        current = (*alerts_between(alerts, first), *own)
        return self if current == self.alerts else replace(self, alerts=current)

    def kept_from(self, earlier: "Report") -> list[str]:
        """The reasons of an `earlier` report that still stand."""
        return [reason for reason in self.reasons if reason in earlier.reasons]

    def without_data(self, alerts: Iterable[DataAlert]) -> "Report":
        known = set(alerts_between(alerts, 0))
        return replace(self, alerts=tuple(alert for alert in self.alerts if alert not in known))

    def warn(self) -> None:
        if self.failure:
            warn(f"{self.message} Do not rely on these estimates.", ConvergenceWarning)
        if self.alerts:
            warn(" ".join(self.alerts), FitWarning)

    def closing_lines(self, value: float) -> str:
        counts = f"Iterations: {self.iterations},   Evaluations: {self.evaluations}"
        return f"{self.message}\n{counts},   Neg. LLF: {-value}"

    def sentences(self) -> list[str]:
        return [f"Warning: {alert}" for alert in self.alerts] + list(self.remarks)

    def footnotes(self) -> list[str]:
        return [line for note in self.sentences() for line in textwrap.wrap(note, 78)]


GIVEN = Report(remarks=("The parameters were given, not estimated.",), maximum_likelihood=False)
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
