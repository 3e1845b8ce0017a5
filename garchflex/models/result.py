"""The result of a fit: arch's, with what we know about its reliability added."""

from functools import cached_property
from typing import Any, NamedTuple

from arch.univariate.base import ARCHModel, ARCHModelResult
from scipy.optimize import OptimizeResult

from garchflex import _arch
from garchflex._types import Array
from garchflex.estimation.estimate import Estimate
from garchflex.models.report import Report


class Paths(NamedTuple):
    """Over all dates, with NaN outside the estimation sample."""

    residuals: Array
    volatility: Array


class GARCHResult(ARCHModelResult):
    """arch's ``ARCHModelResult``, with two more attributes: `notes` and `on_bound`."""

    def __init__(
        self,
        model: ARCHModel,
        found: Estimate,
        covariance: Array,
        cov_type: str,
        paths: Paths,
        report: Report,
    ) -> None:
        first, stop = _arch.sample(model)
        status = int(report.failure is not None)
        outcome = OptimizeResult(
            x=found.theta.copy(),
            fun=-found.value,
            status=status,
            success=not status,
            message=report.message,
            nit=report.iterations,
            nfev=report.evaluations,
        )
        super().__init__(
            found.theta,
            covariance,
            _arch.r_squared(model, found.theta[: model.num_params], paths.residuals[first:stop]),
            paths.residuals,
            paths.volatility,
            cov_type,
            _arch.series(model),
            _arch.parameter_names(model),
            found.value,
            _arch.is_pandas(model),
            outcome,
            first,
            stop,
            model,
        )
        self._report = report

    @property
    def notes(self) -> tuple[str, ...]:
        """Any failure, doubts and remarks about the fit, in words. The summary prints them too."""
        return self._report.notes

    @property
    def on_bound(self) -> tuple[str, ...]:
        """The parameters that lie on a bound or constraint, whose standard errors are not the usual ones."""
        return self._report.on_bound

    @cached_property
    def num_params(self) -> int:
        """The number of estimated parameters, which is what AIC and BIC count."""
        return len(self.params) - len(self._report.fixed)

    def summary(self) -> Any:
        """arch's summary. Estimates on a bound carry a star, and the notes follow the tables."""
        summary = super().summary()
        for row in (row for table in summary.tables[1:] for row in table):
            if row[0].data in self.on_bound:
                row[0].data += " *"
        summary.extra_txt = "\n".join([summary.extra_txt, *self._report.footnotes()])
        return summary
