"""The result of a fit: arch's, with what we know about its reliability added."""

from __future__ import annotations

import copy
import html
import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModelFixedResult, ARCHModelForecast, ARCHModelResult
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from statsmodels.iolib.summary import Summary as ArchSummary

from garchflex import arch_private as _arch
from garchflex.alerts.accepting import accept_alerts
from garchflex.alerts.issuing import warn_inherited
from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.fit_checks import for_later_dates
from garchflex.core.report import BOUND_MARK, GIVEN, Report
from garchflex.inputs.limits import check_regression, limited
from garchflex.support.copies import hands_out_copies
from garchflex.support.markup import latex_text
from garchflex.support.types import Array, Cutoff, Parameters, Regressors, Seed
from garchflex.volatility import tied_count

# The `cov_type` of estimates that are shrunk towards a prior.
POSTERIOR = "posterior"


@lru_cache(maxsize=64)
def _name_index(names: tuple[str, ...]) -> pd.Index:
    """pandas takes as long to make an index of strings as a short fit takes to converge."""
    return pd.Index(names)


class _EscapingSummary(ArchSummary):  # type: ignore[misc]
    """statsmodels' own HTML would let the name of a series become markup."""

    def as_html(self) -> str:
        escaped = copy.deepcopy(self)
        for cell in (cell for table in escaped.tables for row in table for cell in row):
            cell.data = html.escape(cell.data, quote=False) if isinstance(cell.data, str) else cell.data
        escaped.extra_txt = self.extra_txt and html.escape(self.extra_txt, quote=False)
        return str(ArchSummary.as_html(escaped))

    def as_latex(self) -> str:
        escaped = copy.copy(self)
        escaped.extra_txt = None
        notes = map(latex_text, re.split(r"\n\n|(?<=\.)\n|\n(?=On a b|Warning:|Note:)", self.extra_txt or ""))
        if all(len(table[0]) >= len(self.tables[0][0]) for table in self.tables):
            return "\n\n".join([ArchSummary.as_latex(escaped), *notes])
        # statsmodels cannot join a narrower table to the first, and those of given parameters are narrower.
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])


def _check_lm_test(self: ARCHModelFixedResult, lags: Any, **_: object) -> None:
    check_regression(lags, self.nobs)


@hands_out_copies("params", "resid", "std_resid", "conditional_volatility")
class _Additions(ARCHModelFixedResult, Result):
    """What our fitted and fixed results add to arch's."""

    arch_lm_test = limited(ARCHModelFixedResult.arch_lm_test, _check_lm_test)

    @abstractmethod
    def _on(self, model: Any) -> Any:
        """The same estimates, on another copy of the model."""

    def _later_alerts(self) -> list[Alert]:
        model: Any = self.model
        if model._origin.stop == _arch.series(model).size:
            return []
        return [*for_later_dates(self._report.alerts), *model._later_alerts(self.params.to_numpy())]

    def _estimate(self) -> dict[str, Any]:
        model: Any = self.model
        figures = {"params": _arch.parameter_values(self), "loglikelihood": self.loglikelihood}
        return figures | {"origin": model._origin._asdict(), "made": _arch.made_at(self)}

    def _repr_html_(self) -> str:
        model = self.model
        facts = [
            ("Series", str(_arch.series(model).name)),
            ("Distribution", model.distribution.name),
            ("Observations", str(self.nobs)),
            *self._likelihood_facts(),
            *([("Covariance", self.cov_type)] if isinstance(self, ARCHModelResult) else []),
        ]
        return self._summary(f"{model.name} - {model.volatility.name}", facts).as_html()

    def summary(self) -> ArchSummary:
        """arch's summary.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        summary = _EscapingSummary()
        summary.__dict__ = vars(super().summary())
        return summary

    if TYPE_CHECKING:  # the arguments that it hands to its model

        def forecast(  # type: ignore[override]
            self,
            params: Parameters | None = None,
            horizon: int = 1,
            start: Cutoff = None,
            align: str = "origin",
            method: str = "analytic",
            simulations: int = ...,
            rng: Callable[..., Array] | None = None,
            random_state: Seed = None,
            *,
            reindex: bool = False,
            x: Regressors = None,
            variance_x: Regressors = None,
        ) -> ARCHModelForecast: ...
    else:

        def forecast(
            self, params: Parameters | None = None, *args: object, **kwargs: object
        ) -> ARCHModelForecast:
            """Forecast the mean and the variance, as in arch.

            Parameters
            ----------
            params : array_like, Series or dict, optional
                By default the result's own.
            *args, **kwargs
                Those of the model's ``forecast``, such as `horizon`, `start`, `method` and `x`. With variance
                regressors, `variance_x` holds their rows for the dates ahead.

            Returns
            -------
            ARCHModelForecast
                With ``mean``, ``variance``, ``residual_variance`` and ``simulations``.
            """
            if params is not None:
                return self.model.forecast(params, *args, **kwargs)
            warn_inherited(self._report.reasons)
            with ExitStack() as stack:  # the model does not know what its result has accepted
                for alert in self._report.alerts:
                    if alert.accepted:
                        stack.enter_context(accept_alerts(alert.code, alert.series, alert.date))
                return self.model.forecast(self.params, *args, **kwargs)

    @cached_property
    def num_params(self) -> int:
        """The number of free parameters, which is what AIC and BIC count."""
        return len(_arch.result_names(self)) - len(self._report.fixed) - tied_count(self.model.volatility)

    def extend(self, y: ArrayLike, x: Regressors = None, *, variance_x: Regressors = None) -> Self:
        """The same fit, with later returns added to its data. Nothing is estimated again.

        Parameters
        ----------
        y : Series or array_like
            The returns after the model's last, with dates if the model has them.
        x, variance_x : DataFrame or array_like, optional
            The regressors of those dates, if the model has any.

        Returns
        -------
        result
            A new one, as if fitted with ``last_obs``: the estimates and summary are as before, and
            risk figures and forecasts run on to the end of the new data. It warns of the fit's alerts
            again, and of a volatility that collapses or explodes on the new dates.
        """
        model: Any = self.model
        longer = model._at(model._origin)
        longer.append(y, x, variance_x=variance_x)
        result: Self = self._on(longer._at(model._origin))
        _arch.set_made_at(result, _arch.made_at(self))
        result._report = result._report.about(result._report.series, self._report.alerts)
        return result._after_extending(self)


class FixedResult(_Additions):
    """arch's ``ARCHModelFixedResult``, with `extend`.

    Parameters
    ----------
    model, theta, value, paths
        Supplied by the model, whose ``fix`` makes the result.
    """

    def __init__(
        self, model: Any, theta: Array, value: float, paths: tuple[Array, Array] | None = None
    ) -> None:
        residuals, volatility = paths or model._paths(theta)
        names, returns = _arch.parameter_names(model), _arch.series(model)
        super().__init__(theta, residuals, volatility, returns, names, value, _arch.is_pandas(model), model)
        self._report = GIVEN.with_data(model, _arch.sample(model)[0])

    def _on(self, model: Any) -> FixedResult:
        return FixedResult(model, self.params.to_numpy(copy=True), self.loglikelihood)


@hands_out_copies("param_cov", "tvalues", "pvalues", "optimization_result")
class GARCHResult(_Additions, ARCHModelResult):
    """arch's ``ARCHModelResult``, with `alerts`, `notes`, `on_bound` and `extend`.

    Parameters
    ----------
    model, theta, value, covariance, cov_type, report, paths
        Supplied by the model, whose ``fit`` makes the result.
    """

    _assigned_errors: pd.Series | None = None

    def __init__(
        self,
        model: Any,
        theta: Array,
        value: float,
        covariance: Array,
        cov_type: str,
        report: Report,
        paths: tuple[Array, Array] | None = None,
    ) -> None:
        first, stop = _arch.sample(model)
        residuals, volatility = paths or model._paths(theta)
        status = int(report.failure is not None)
        outcome = OptimizeResult(
            x=theta.copy(),
            fun=-value,
            status=status,
            success=not status,
            message=report.message,
            nit=report.iterations,
            nfev=report.evaluations,
        )
        super().__init__(
            theta,
            covariance,
            _arch.r_squared(model, theta[: model.num_params], residuals[first:stop]),
            residuals,
            volatility,
            cov_type,
            _arch.series(model),
            _arch.parameter_names(model),
            value,
            _arch.is_pandas(model),
            outcome,
            first,
            stop,
            model,
        )
        self._report, self._variances = report.with_data(model, first), covariance.diagonal().copy()

    @property
    def std_err(self) -> pd.Series:
        """The standard errors; NaN for a parameter that is fixed or not identified."""
        if self._assigned_errors is not None:
            return self._assigned_errors.copy()
        index = _name_index(tuple(_arch.result_names(self))).view()
        return pd.Series(np.sqrt(self._variances), index, name="std_err", copy=False)

    @std_err.setter
    def std_err(self, errors: pd.Series) -> None:
        self._assigned_errors = errors.copy()

    def _with_errors(self) -> tuple[Sequence[str], Array, Array]:
        return _arch.result_names(self), _arch.parameter_values(self), np.sqrt(self._variances)

    def _on(self, model: Any) -> GARCHResult:
        theta, covariance = self.params.to_numpy(copy=True), self.param_cov.to_numpy(copy=True)
        return GARCHResult(model, theta, self.loglikelihood, covariance, self.cov_type, self._report)

    def _estimate(self) -> dict[str, Any]:
        errors = {"covariance": _arch.covariance_values(self), "cov_type": self.cov_type}
        return super()._estimate() | errors | {"report": self._report.stored()}

    def summary(self) -> ArchSummary:
        """arch's summary. Estimates on a bound are marked (b), and the notes follow the tables.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        summary = super().summary()
        if self.cov_type == POSTERIOR:
            method = next(row[1] for row in summary.tables[0] if row[0].data == "Method:")
            method.data = "Shrinkage"
        for row in (row for table in summary.tables[1:] for row in table):
            if row[0].data in self.on_bound:
                row[0].data += f" {BOUND_MARK}"
        summary.extra_txt = "\n".join([summary.extra_txt, *self._report.footnotes()])
        return summary


def restored(model: Any, estimate: dict[str, Any]) -> GARCHResult | FixedResult:
    given = model, estimate["params"], estimate["loglikelihood"]
    result = (
        GARCHResult(*given, estimate["covariance"], estimate["cov_type"], Report.restored(estimate["report"]))
        if "report" in estimate
        else FixedResult(*given)
    )
    _arch.set_made_at(result, estimate["made"])
    return result
