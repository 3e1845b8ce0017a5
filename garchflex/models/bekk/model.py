"""Engle and Kroner's (1995) BEKK."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from garchflex.core.estimate import parameter_vector
from garchflex.core.fit_options import plan_for
from garchflex.core.forecaster import Refitter
from garchflex.core.plan import Plan
from garchflex.core.report import GIVEN, Report
from garchflex.core.standalone import refuse_options
from garchflex.inputs.checks import check_enough
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.inputs.screening import alerts_between
from garchflex.models.bekk import FAMILY
from garchflex.models.bekk.checks import check_covariances, check_table, column_alerts, fit_alerts
from garchflex.models.bekk.equations import FORMS, Layout
from garchflex.models.bekk.fitted import BEKKFit, violation
from garchflex.models.bekk.likelihood import BEKKLikelihood
from garchflex.models.bekk.refitter import BEKKRefitter
from garchflex.models.bekk.result import BEKKResult
from garchflex.models.multivariate.assets_model import AssetsModel
from garchflex.models.multivariate.forecaster import Position
from garchflex.numerics.optimiser.covariance import COVARIANCES
from garchflex.support.types import Array, Cutoff, Parameters

_MOST_LAGS = 5


class BEKK(AssetsModel):
    """Engle and Kroner's (1995) BEKK, in which one asset's shocks and variance can spill into another's.

    With e the shocks and n = min(e, 0) at t - 1, the covariance matrix is

        H[t] = C C' + A' e e' A + D' n n' D + G' H[t-1] G.

    C is lower triangular, and ``A[i,j]`` carries asset i's shock into asset j. The first H is the sample's.

    Parameters
    ----------
    returns : DataFrame
        A column an asset, with no gaps. A full model takes up to 5 assets, and the others up to 10.
    form : {"full", "diagonal", "scalar"}
        Of A, D and G. Only "full" has spillovers. The scalar model's ``alpha``, ``gamma`` and ``beta``
        multiply e e', n n' and H.
    dist : {"normal", "t"}
        The joint distribution of the shocks.
    mean : {"constant", "zero", "var"}
        "var" adds lags of all the returns: ``phi1[i,j]`` is the slope of asset j on the last return of i.
        The mean is estimated together with the rest.
    lags : int, optional
        Of a VAR mean, up to 5; by default 1.
    asymmetric : bool
        Whether there is a D (Kroner and Ng, 1998).

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name)["2012":] for name in ("sp500", "nasdaq")})
    >>> result = gf.BEKK(returns, dist="t").fit()
    >>> result.spillovers().shape
    (2, 6)
    """

    _cannot = FAMILY.cannot

    def __init__(
        self,
        returns: ArrayLike | None,
        form: str = "full",
        dist: str = "normal",
        mean: str = "constant",
        *,
        lags: int | None = None,
        asymmetric: bool = False,
    ) -> None:
        if lacking := {"ar": "take an AR mean", "ls": "take regressors"}.get(str(mean).lower()):
            self._require(lacking)
        mean = choose("mean", mean, ("constant", "zero", "var"))
        if mean != "var" and lags is not None:
            raise ValueError(f'lags would be ignored by mean={mean!r}; use mean="var"')
        self._arguments: dict[str, Any] = {
            "form": choose("form", form, FORMS),
            "dist": choose("dist", dist, ("normal", "t")),
            "mean": mean,
            "lags": check_count("lags", 1 if lags is None else lags, 1, _MOST_LAGS)
            if mean == "var"
            else None,
            "asymmetric": check_flag("asymmetric", asymmetric),
        }
        super().__init__(returns)
        if self._returns is not None:
            check_table(self._returns, self._arguments["form"])

    def __repr__(self) -> str:
        return f"BEKK({', '.join(f'{name}={value!r}' for name, value in self._arguments.items())})"

    @property
    def name(self) -> str:
        """The model, in words."""
        form, dist, _, lags, asymmetric = self._arguments.values()
        mean = f"VAR({lags}) - " if lags else ""
        kind = f"{form} asymmetric" if asymmetric else form
        return f"{mean}{kind.capitalize()} BEKK - {dist.replace('normal', 'Normal')}"

    @property
    def _layout(self) -> Layout:
        form, dist, mean, lags, asymmetric = self._arguments.values()
        return Layout(list(self._panel.columns), form, dist == "t", asymmetric, mean, lags or 0)

    @property
    def parameter_names(self) -> list[str]:
        """In order."""
        return self._layout.names

    def _names(self) -> list[str]:
        return self.parameter_names

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return "BEKK", {"returns": self._panel, **self._arguments}

    def _at(self, theta: Array, first: int, stop: int, report: Report, covariance: Array | None) -> BEKKFit:
        return BEKKFit(self._layout, self._panel.iloc[first:], stop - first, theta, report, covariance)

    def _restore(self, estimate: dict[str, Any]) -> BEKKResult:
        self._shifts, (first, stop) = estimate["east"], estimate["sample"]
        self._restore_rates(report := Report.restored(estimate["report"]))
        return BEKKResult(self, self._at(estimate["params"], first, stop, report, estimate["covariance"]))

    def _plan(
        self,
        cov_type: str = "robust",
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
        **others: Any,
    ) -> Plan:
        refuse_options(others, "in a fit of BEKK")
        choose("cov_type", cov_type, COVARIANCES)
        return plan_for([] if self._returns is None else self.parameter_names, starting_values, fixed or None)

    def _check(self, **options: Any) -> None:
        self._plan(**options)

    def _portfolio_refitter(self, position: Position, **options: Any) -> Refitter:
        return BEKKRefitter(self._layout, self._panel, position, self._plan(**options), self._data_alerts)

    def _reviewed(self, fit: BEKKFit) -> BEKKResult:
        alerts = [*alerts_between(self._data_alerts, 0), *column_alerts(fit.table), *fit_alerts(fit)]
        fit.report = replace(fit.report, alerts=(*alerts, *fit.report.alerts)).about(None)
        return BEKKResult(self, fit)

    def fit(
        self,
        *,
        cov_type: str = "robust",
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
        show_warning: bool = True,
    ) -> BEKKResult:
        """Estimate it by maximum likelihood, from several starts, with a persistence of at most 1.

        Parameters
        ----------
        cov_type, fixed, starting_values
            As for :func:`garchflex.arch_model`'s ``fit``.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`. Forecasts run on to the
            end.
        show_warning : bool
            Whether a failure or an alert warns. The result records it either way.

        Returns
        -------
        BEKKResult
        """
        plan, layout = self._plan(cov_type, fixed, starting_values), self._layout
        show_warning = check_flag("show_warning", show_warning)
        first, stop = self._sample(first_obs, last_obs)
        check_enough(stop - first - layout.lags, len(layout.names) - len(plan.fixed))
        found = BEKKLikelihood(layout, self._panel.to_numpy()[first:stop]).maximise(plan)
        covariance = found.covariance(cov_type.lower())
        report = Report.of(found, covariance, layout.names, plan.fixed)
        result = self._reviewed(self._at(found.theta, first, stop, report, covariance))
        if show_warning:
            result._report.warn()
        return result

    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> BEKKResult:
        """A result at given parameters. It has no standard errors.

        Parameters
        ----------
        params : array, Series or dict
            In the order of ``parameter_names``, or by name.
        first_obs, last_obs : int, str or datetime, optional
            The sample, as in ``fit``, which gives the first H.

        Returns
        -------
        BEKKResult
        """
        theta = parameter_vector("params", params, self.parameter_names)
        if reason := violation(self._layout, theta):
            raise ValueError(reason)
        fit = self._at(theta, *self._sample(first_obs, last_obs), GIVEN, None)
        check_covariances(fit)
        (result := self._reviewed(fit))._report.warn()
        return result
