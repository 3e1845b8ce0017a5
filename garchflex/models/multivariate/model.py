"""The models of many assets: DCC, and copulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.estimate import parameter_vector
from garchflex.core.fit_options import plan_for
from garchflex.core.forecaster import Refitter
from garchflex.core.plan import Plan
from garchflex.core.report import GIVEN, Report
from garchflex.core.standalone import refuse_options
from garchflex.inputs.options import check_flag, choose
from garchflex.inputs.screening import alerts_between
from garchflex.inputs.words import listing
from garchflex.models.multivariate.assets_model import AssetsModel
from garchflex.models.multivariate.dependence import DYNAMICS, DependenceForm
from garchflex.models.multivariate.fitted import (
    METHODS,
    Fitted,
    Stage,
    chosen_method,
    dependence_alerts,
    is_wide,
    likelihood_of,
)
from garchflex.models.multivariate.forecaster import Position
from garchflex.models.multivariate.likelihood import violation
from garchflex.models.multivariate.margins import by_column, fit_margins, mismatch
from garchflex.models.multivariate.panel_checks import gap_notes, panel_alerts
from garchflex.models.multivariate.refitter import Options, PortfolioRefitter
from garchflex.models.multivariate.result import JointResult
from garchflex.models.multivariate.saved_margins import inferred_options, restored_margin
from garchflex.models.specs import Spec
from garchflex.support.types import Cutoff, Parameters

# A specification as `fit_many` takes it, or a dict by column of those or of fitted results.
Margins: TypeAlias = (
    Mapping[Any, object]
    | Callable[[pd.Series], object]
    | tuple[Callable[[pd.Series], object], Mapping[str, object]]
    | None
)


class _JointModel(AssetsModel):
    # What the constructor calls the joint distribution.
    _distribution_argument: str
    # Set on the copy that a result holds.
    _fitted_margins: list[Any] | None = None

    def __init__(
        self, returns: ArrayLike | None, margins: Margins, dist: str, dynamics: str, shrinkage: bool | None
    ) -> None:
        self._dist = choose(self._distribution_argument, dist, ("normal", "t"))
        self._form = DependenceForm(
            choose("dynamics", dynamics, DYNAMICS), self._dist == "t", self._distribution_argument == "copula"
        )
        self._shrinkage = None if shrinkage is None else check_flag("shrinkage", shrinkage)
        super().__init__(returns)
        self._margins = by_column(margins, None if self._returns is None else self._returns.columns)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._distribution_argument}={self._dist!r}, "
            f"dynamics={self._form.dynamics!r})"
        )

    @property
    def name(self) -> str:
        """The model, in words."""
        name = f"{DYNAMICS[self._form.dynamics]} - {'t' if self._form.heavy else 'Normal'}"
        return f"{name} copula" if self._form.copula else name

    @property
    def _is_copula(self) -> bool:
        return self._form.copula

    @property
    def parameter_names(self) -> list[str]:
        """Those of the dependence, in order."""
        return self._form.names

    def _names(self) -> list[str]:
        return self._form.names

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        if self._fitted_margins is None:
            raise ValueError("A model of many assets is not for a batch, which fits one series at a time")
        arguments = {
            self._distribution_argument: self._dist,
            "dynamics": self._form.dynamics,
            "shrinkage": self._shrinkage,
        }
        margins = dict(zip(self._panel.columns, self._fitted_margins, strict=True))
        return type(self).__name__, {"returns": self._panel, "margins": margins, **arguments}

    def _restore(self, estimate: dict[str, Any]) -> JointResult:
        (first, stop), report = estimate["sample"], Report.restored(estimate["report"])
        self._restore_rates(report)
        fitted = Fitted(self._form, self._panel.iloc[first:], self._margins, stop - first)
        columns = [fitted.table[name].dropna() for name in fitted.table]
        counts = fitted.table.iloc[: fitted.fitted].count()
        options = estimate.get("margin_options") or map(inferred_options, fitted.results, columns, counts)
        self._margins = list(map(restored_margin, fitted.results, columns, options))
        self._shifts, self._data_alerts = estimate.get("east", ()), panel_alerts(self._panel)
        # An earlier release may have accepted what this one would warn of, or refuse.
        report = report.with_data(self, 0)
        foreign = [
            Alert("foreign-margin", f"For {column.name!r}, {reason}", series=column.name)
            for margin, column in zip(fitted.margins, columns, strict=True)
            if (reason := mismatch(margin.returns, column))
        ]
        fitted.report = replace(report, alerts=tuple(dict.fromkeys([*report.alerts, *foreign])))
        stage = {name: estimate[name] for name in ("theta", "method", "shrink")}
        stage["inverse_hessian"] = estimate["bread" if "bread" in estimate else "inverse_hessian"]
        fitted.stage = Stage(**stage, by_columns=estimate.get("by_columns", True))
        return JointResult(self, fitted)

    def _options(
        self,
        method: str = "auto",
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> Options:
        refuse_options(others, f"in a fit of {type(self).__name__}. A margin's options go into `margins`.")
        if not self._form.names and (fixed or starting_values is not None):
            raise ValueError(
                "A normal distribution with constant correlations has no parameters to hold or to start "
                'from, and nor has one with dynamics="ewma". Leave out fixed and starting_values.'
            )
        plan: Plan = plan_for(self._form.names, starting_values, fixed or None)
        if reason := violation(self._form, {self._form.names[k]: value for k, value in plan.fixed.items()}):
            raise ValueError(f"fixed: {reason}")
        return Options(choose("method", method, METHODS), plan, self._shrinkage, seed)

    def _check(self, **options: Any) -> None:
        self._options(**options)

    def _portfolio_refitter(self, position: Position, **options: Any) -> Refitter:
        names = self._panel.columns
        if fitted := [
            name for name, each in zip(names, self._margins, strict=True) if not isinstance(each, Spec)
        ]:
            raise ValueError(
                f"The margins of {listing(fitted)} are already fitted, and so have seen the dates that a "
                "backtest would forecast. Give specifications instead."
            )
        return PortfolioRefitter(
            self._form, self._panel, self._margins, position, self._options(**options), self._data_alerts
        )

    def _with_margins(
        self, first_obs: Cutoff, last_obs: Cutoff, n_jobs: int | None, seed: int | None, progress: bool
    ) -> tuple[Fitted, bool, list[str]]:
        """The first stage, whether the target is shrunk, and the notes."""
        first, stop = self._sample(first_obs, last_obs)
        table = self._panel.iloc[first:]
        results = fit_margins(
            table, self._margins, stop - first, n_jobs, seed, check_flag("progress", progress)
        )
        shrink = is_wide(table.shape[1], stop - first) if self._shrinkage is None else self._shrinkage
        notes = gap_notes(table)
        if self._shifts:
            notes.append("The assets were stamped at different hours, and are aligned by their local dates.")
        if self._form.dynamics == "ewma":
            notes.append(
                "The correlations decay by 0.94 a date, and so rest on about 30 returns. Weights that "
                "were optimised on them will show too little risk."
            )
        elif shrink:
            notes.append("The target of the correlations has had nonlinear shrinkage.")
        return Fitted(self._form, table, results, stop - first), shrink, notes

    def fit(
        self,
        method: str = "auto",
        *,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
        n_jobs: int | None = None,
        seed: int | None = None,
        show_warning: bool = True,
        progress: bool = True,
    ) -> JointResult:
        """Estimate each margin, and then the dependence by maximum likelihood.

        Parameters
        ----------
        method : {"auto", "full", "composite"}
            The likelihood of all the assets together, or the sum of those of pairs of them (Pakel,
            Shephard, Sheppard and Engle, 2021). "auto" takes the first up to 10 assets: with more, it
            pulls ``dcc_a`` towards 0.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`. Forecasts run on to the
            end.
        fixed, starting_values : dict, optional
            For the parameters of the dependence, by name.
        n_jobs : int, optional
            Worker processes for the margins; -1 for one on each core. By default they are started once that
            would save time. It does not change the answer.
        seed : int, optional
            For margins whose fit draws random numbers; by default 0.
        show_warning : bool
            Whether a failure or an alert warns. The result records it either way, with the column's name.
        progress : bool
            Show a progress bar after two seconds.

        Returns
        -------
        JointResult
        """
        options = self._options(method, fixed, starting_values)
        show_warning = check_flag("show_warning", show_warning)
        names, assets = self._form.names, self._panel.shape[1]
        chosen = chosen_method(options.method, assets)
        fitted, shrink, notes = self._with_margins(first_obs, last_obs, n_jobs, seed, progress)
        state = fitted.state = fitted.state_at(shrink)
        found = likelihood_of(state, chosen).maximise(options.plan)
        inverse_hessian = found.covariance("classic")
        why = f", chosen for {assets} assets" if options.method == "auto" else ""
        notes.insert(0, f"Estimated by {chosen} likelihood{why}.")
        (a, _, g), _ = self._form.unpack(found.theta)
        if still := "dcc_b" in names and not (a or g):
            notes.append("The correlations do not move, so dcc_b means nothing.")
        alerts = [
            *alerts_between(self._data_alerts, 0),
            *dependence_alerts(state, found, self._panel.columns),
        ]
        covariance = np.nan_to_num(inverse_hessian) if still else inverse_hessian
        report = Report.of(found, covariance, names, options.plan.fixed, alerts, notes)
        fitted.stage = Stage(found.theta, inverse_hessian, chosen, shrink)
        fitted.report = fitted.with_margins(replace(report, maximum_likelihood=False))
        if show_warning:
            fitted.report.warn()
        return JointResult(self, fitted)

    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> JointResult:
        """A result at given parameters of the dependence.

        Margins that are specifications are still estimated, and the target comes from their residuals.

        Parameters
        ----------
        params : array, Series or dict
            Those of the dependence, in the order of ``parameter_names`` or by name.
        first_obs, last_obs : int, str or datetime, optional
            The sample, as in ``fit``.

        Returns
        -------
        JointResult
        """
        theta = parameter_vector("params", params, self._form.names)
        if reason := violation(self._form, dict(zip(self._form.names, theta, strict=True))):
            raise ValueError(reason)
        fitted, shrink, notes = self._with_margins(first_obs, last_obs, None, None, True)
        report = replace(GIVEN, alerts=alerts_between(self._data_alerts, 0), notes=(*GIVEN.notes, *notes))
        fitted.stage, fitted.report = Stage(theta, None, "full", shrink), fitted.with_margins(report)
        (a, b, g), _ = self._form.unpack(theta)
        if g and a + b + (weight := fitted.forecasts.dependence.asymmetry_weight()) * g >= 1:
            raise ValueError(
                f"dcc_a + dcc_b + {weight:.3f} dcc_g must be below 1 on these data; got "
                f"{a + b + weight * g:g}"
            )
        fitted.report.warn()
        return JointResult(self, fitted)


class DCC(_JointModel):
    """Engle's (2002) dynamic conditional correlation. With z the margins' standardised residuals,

        Q[t] = (1 - a - b) S - g N + a z z' + g n n' + b Q[t-1],    z and n = min(z, 0) at t - 1,

    and the correlation matrix is Q scaled to a unit diagonal. S and N are the second moments of z and n in
    the estimation sample, and the first Q is S.

    Parameters
    ----------
    returns : DataFrame
        A column an asset, all in the same units. NaN stands where an asset has no return, and is never filled
        in. Daily returns from several time zones are aligned by their local dates.
    margins : specification or dict, optional
        The model of each asset, as :func:`garchflex.fit_many` takes one, such as ``{"vol": "gjr"}``;
        or a dict by column of those, or of fitted results. By default a GARCH(1, 1).
    dist : {"normal", "t"}
        The joint distribution of z. The margins' own distributions serve only to estimate them; to keep
        those, use a copula.
    dynamics : {"dcc", "constant", "cdcc", "adcc", "ewma"}
        "constant" is Bollerslev's (1990), with a = b = 0. Only "adcc", of Cappiello, Engle and Sheppard
        (2006), has a g. "cdcc" is Aielli's (2013), which scales z by the root of Q's diagonal. "ewma" is
        that with a = 0.06 and b = 0.94, so S is only the start. With the margins
        ``{"vol": "ewma", "mean": "zero"}`` it gives RiskMetrics' covariance matrix.
    shrinkage : bool, optional
        Whether S gets Ledoit and Wolf's (2020) nonlinear shrinkage. By default it does beyond 50 assets, or
        beyond 10 with fewer than 20 dates for each.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.concat([gf.datasets.load("sp500"), gf.datasets.load("nasdaq")], axis=1)
    >>> result = gf.DCC(returns, dist="t").fit()
    >>> round(float(result.correlation().iloc[0, 1]), 1)
    1.0
    """

    _distribution_argument = "dist"

    def __init__(
        self,
        returns: ArrayLike | None,
        margins: Margins = None,
        dist: str = "normal",
        dynamics: str = "dcc",
        *,
        shrinkage: bool | None = None,
    ) -> None:
        super().__init__(returns, margins, dist, dynamics, shrinkage)


class CopulaGARCH(_JointModel):
    """Margins that keep their own distributions, joined by a normal or t copula (Patton, 2006).

    Each margin's PIT is turned into a quantile x of the copula's distribution with unit variance. The
    correlations of x then follow the recursion of :class:`garchflex.DCC`.

    Parameters
    ----------
    returns, margins, dynamics, shrinkage
        As for :class:`garchflex.DCC`. ``dynamics="constant"`` gives a static copula. The default margins
        are normal, which suits few returns: ``margins={"dist": "t"}`` is a better start.
    copula : {"t", "normal"}
        Only the t lets extreme returns come together.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = {name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")}
    >>> result = gf.CopulaGARCH(pd.DataFrame(returns), margins={"dist": "skewt"}).fit()
    >>> table = gf.risk.forecast(result.portfolio({"sp500": 0.6, "nasdaq": 0.4}, seed=0))
    """

    _distribution_argument = "copula"

    def __init__(
        self,
        returns: ArrayLike | None,
        margins: Margins = None,
        copula: str = "t",
        dynamics: str = "dcc",
        *,
        shrinkage: bool | None = None,
    ) -> None:
        super().__init__(returns, margins, copula, dynamics, shrinkage)
