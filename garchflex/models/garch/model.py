"""arch's mean models, with garchflex's estimator in place of arch's."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd
from arch import univariate
from arch.univariate.base import ARCHModelForecast
from arch.univariate.volatility import VolatilityProcess
from arch.utility.exceptions import DataScaleWarning
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.alerts.issuing import RiskWarning, warn, warn_of
from garchflex.alerts.record import Alert, of_series
from garchflex.core.contract import Model
from garchflex.core.estimate import parameter_vector
from garchflex.core.fit_options import plan_for, search_settings, wants_display
from garchflex.core.forecast_checks import beyond_one_date, volatility_alerts
from garchflex.core.forecaster import Refitter
from garchflex.core.plan import METHODS, Plan
from garchflex.core.report import Report
from garchflex.distributions.normal import Normal
from garchflex.inputs.added import screen_added
from garchflex.inputs.alignment import position_of
from garchflex.inputs.checks import check_ahead, check_enough, future_regressors, later_returns
from garchflex.inputs.limits import (
    MOST_HORIZON,
    MOST_LAGGED,
    check_lags,
    check_process,
    check_product,
)
from garchflex.inputs.options import check_count, check_flag, check_number, choose
from garchflex.mean.linear import LinearMean
from garchflex.models.garch.checks import explosions, fit_alerts, start_alerts
from garchflex.models.garch.covariance import covariance_at
from garchflex.models.garch.data import model_data
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.garch.estimation.initial import INITS
from garchflex.models.garch.estimation.targeting import Targeting
from garchflex.models.garch.forecast_options import (
    SIMULATIONS,
    check_size,
    drawing_options,
    regressors_by_origin,
)
from garchflex.models.garch.idle_regressors import RegressorRefitter
from garchflex.models.garch.likelihood import (
    Origin,
    has_regressors,
    labelled_returns,
    likelihood_of,
    mean_of,
    with_later_variance_x,
)
from garchflex.models.garch.recipes import SWITCHES, arguments_of, as_stored
from garchflex.models.garch.refitter import ArchRefitter
from garchflex.models.garch.result import FixedResult, GARCHResult, restored
from garchflex.models.garch.seeding import seeded
from garchflex.numerics.optimiser.covariance import COVARIANCES
from garchflex.support.copies import detached, hands_out_copies
from garchflex.support.types import Array, Cutoff, Parameters, Regressors, Seed, Values
from garchflex.volatility import process_violation, tied_count, variance_regressors

TWO_STEPS = "Two steps: Gaussian quasi-likelihood, then the shape."
TARGETED = "omega is set by variance targeting."


@lru_cache(maxsize=64)
def _refuse_other_means(kind: type) -> None:
    """The estimator never calls these methods, and so would fit the parent's model in silence."""
    for owner in kind.__mro__:
        changed = [name for name in ("resids", "num_params", "bounds", "constraints") if name in vars(owner)]
        if changed and not owner.__module__.startswith(("garchflex.", "arch.univariate.")):
            raise ValueError(
                f"{owner.__name__} changes {changed[0]}, which garchflex's estimator would ignore. Derive a "
                "mean of your own from arch's class; garchflex.risk takes its results."
            )


def _warn_if_not_rescaled(model: univariate.HARX) -> None:
    """Code written for arch may divide by the scale that it expects."""
    if model.rescale and (scale := _arch.chosen_scale(model)) != 1:
        warn(
            Alert(
                "rescale",
                f"rescale=True changes nothing here, though arch would multiply these returns by {scale:g}. "
                "Results stay in the data's own units and result.scale is 1, so do not convert them back. "
                "Leave rescale out.",
            ),
            DataScaleWarning,
        )


def _set_process(model: univariate.HARX, process: VolatilityProcess) -> None:
    """Every fit assigns its copy a process, so one that was changed in place is checked too."""
    if isinstance(process, VolatilityProcess):
        check_process(process)
    cast(Any, univariate.HARX.volatility).fset(model, process)


@hands_out_copies(*_arch.MODEL_DATA)
class GARCHModel(univariate.HARX, Model):
    """What :func:`garchflex.arch_model` returns. A fit depends on no earlier one, and changes no result.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    x : DataFrame or array_like, optional
        Regressors. Row t enters the mean of date t.
    lags : int or array_like, optional
        The lengths of the averages of y, such as [1, 5, 22]; or two rows, with the first and the last
        lag of each.
    constant : bool
        Whether the mean has a constant.
    use_rotated : bool
        Whether to use averages that do not overlap.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    """

    # Set on the copy that a result holds.
    _origin: Origin | None = None
    # What `arch_model` calls this mean; None where that depends on its constant.
    _mean_name: str | None = None
    _most_horizon = MOST_HORIZON
    _fractional = False

    volatility = cast(Any, univariate.HARX.volatility).setter(_set_process)
    simulate = seeded(univariate.HARX.simulate)

    def __init__(
        self,
        y: ArrayLike | None = None,
        x: Regressors = None,
        lags: int | ArrayLike | None = None,
        constant: bool = True,
        use_rotated: bool = False,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: univariate.Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        # The constructors of all arch's linear means end here.
        _refuse_other_means(type(self))
        longest = check_lags("lags", lags)
        if isinstance(volatility, VolatilityProcess):
            check_process(volatility)
        has_lags = lags is not None and not (np.isscalar(lags) and lags == 0)
        y, x, self._first_row, self._data_alerts = model_data(y, x, has_lags or self._fractional)
        check_product(MOST_LAGGED, ("lags", longest), ("observations", np.size(y)))
        distribution = Normal() if distribution is None else distribution
        super().__init__(
            y, x, cast(Any, lags), constant, use_rotated, hold_back, volatility, distribution, rescale
        )

    def _mean(self, y: Array, regressors: Array) -> LinearMean:
        return LinearMean(y, regressors, self.parameter_names())

    def _own_backcast(self, process: VolatilityProcess, y: Array) -> Values:
        """None where arch takes it from the least-squares residuals."""
        return None

    def _current_origin(self) -> Origin:
        """For a model that no result holds, the latest fit's sample with the default initial values."""
        return self._origin or Origin(*_arch.sample(self))

    def _vector(self, params: Values) -> Array:
        return parameter_vector("params", params, _arch.parameter_names(self))

    def _require_data(self) -> None:
        if not _arch.has_data(self):
            raise RuntimeError("Cannot estimate model without data.")

    def _initial_values(self, init: str, backcast: Values) -> tuple[str, Values]:
        init = choose("init", init, INITS)
        if backcast is None:
            return init, None
        if init != "backcast":
            raise ValueError(f'backcast has no use with init="{init}"; pass one or the other')
        if np.ndim(backcast) == 0 and check_number("backcast", backcast) <= 0:
            raise ValueError(f"backcast is a variance, and must be positive; got {backcast:g}")
        return init, self.volatility.backcast_transform(detached(backcast))

    def _bound(self, first_obs: Any, last_obs: Any, init: str, backcast: Values) -> GARCHModel:
        self._require_data()
        twin: GARCHModel = _arch.with_sample(self, first_obs, last_obs)
        twin._origin = Origin(*_arch.sample(twin), *self._initial_values(init, backcast))
        return twin

    def _keep_sample(self, twin: GARCHModel) -> None:
        """As in arch, `forecast` and `resids` follow the latest fit. A result's model stays with its own."""
        if self._origin is None:
            _arch.copy_sample(self, twin)

    def _plan(
        self,
        starting_values: Values = None,
        fixed: Mapping[str, float] | None = None,
        variance_targeting: bool = False,
        method: str = "joint",
        tol: float | None = None,
        options: Mapping[str, Any] | None = None,
        print_every: int = 0,
    ) -> Plan:
        names = [] if fixed is None and starting_values is None else self._names()
        plan = plan_for(names, starting_values, fixed)
        if plan.fixed and variance_regressors(self.volatility):
            self.volatility._check_fixed({names[k]: value for k, value in plan.fixed.items()})
        return replace(
            plan,
            variance_targeting=check_flag("variance_targeting", variance_targeting),
            method=choose("method", method, METHODS),
            settings=search_settings(tol, options, print_every),
        )

    def _names(self) -> list[str]:
        return _arch.parameter_names(self)

    def _own_returns(self) -> pd.Series | None:
        return labelled_returns(self) if _arch.has_data(self) else None

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return "arch_model", arguments_of(self) | {switch: getattr(self, switch) for switch in SWITCHES}

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return as_stored(self, *self._recipe())

    def _check(self, cov_type: str = "robust", init: str = "backcast", **options: Any) -> None:
        choose("cov_type", cov_type, COVARIANCES)
        self._initial_values(init, None)
        if self._mean_name not in ("constant", "zero"):
            options.pop("fixed", None)  # the mean's parameters are named after the series
        self._plan(**options)

    def _refitter(self, **options: Any) -> Refitter:
        return (RegressorRefitter if has_regressors(self) else ArchRefitter)(self, **options)

    def _restore(self, estimate: dict[str, Any]) -> GARCHResult | FixedResult:
        return restored(self._at(Origin(**estimate["origin"])), estimate)

    def _at(self, origin: Origin) -> GARCHModel:
        """A copy with the sample and initial values of an earlier result."""
        twin: GARCHModel = _arch.with_sample(self, origin.first - _arch.hold_back(self), origin.stop)
        twin._origin = origin
        return twin

    def _paths(self, theta: Array, likelihood: GARCHLikelihood | None = None) -> tuple[Array, Array]:
        """Residuals and volatilities over all dates, with NaN outside the estimation sample."""
        likelihood = likelihood or likelihood_of(self, self._current_origin())
        first, stop = _arch.sample(self)
        residuals, volatility = np.full((2, _arch.values(self).size), np.nan)
        with np.errstate(all="ignore"):
            residuals[first:stop], variances = likelihood.in_sample(theta)
            volatility[first:stop] = np.sqrt(variances)
        return residuals, volatility

    def fit(  # type: ignore[override]
        self,
        update_freq: int = 1,
        disp: bool | str = "off",
        starting_values: Parameters | None = None,
        cov_type: str = "robust",
        show_warning: bool = True,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        tol: float | None = None,
        options: Mapping[str, Any] | None = None,
        backcast: float | None = None,
        *,
        init: str = "backcast",
        fixed: Mapping[str, float] | None = None,
        variance_targeting: bool = False,
        method: str = "joint",
    ) -> GARCHResult:
        """Estimate the model by maximum likelihood.

        Parameters
        ----------
        update_freq : int
            With `disp`, print every so many iterations.
        disp : {"off", "final"} or bool
            Whether to print progress.
        starting_values : array_like, Series or dict, optional
            In the units of the data. A Series or dict is read by name.
        cov_type : {"robust", "classic", "opg", "hac"}
            The sandwich, the inverse Hessian, the inverse outer product of the scores, or the
            sandwich with Newey-West weights.
        show_warning : bool
            Whether the fit's alerts are issued as warnings. The result records them either way.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`. Positions count
            from the first value that is not NaN.
        tol : float, optional
            A local search stops when it expects to gain less log-likelihood than this. The final check of
            the maximum is not loosened by it.
        options : dict, optional
            "maxiter", the iterations allowed from each start; "ftol", the same as `tol`; "disp".
        backcast : float, optional
            The variance before the sample.
        init : {"backcast", "sample", "unconditional"}
            Values before the sample: arch's weighted mean of the first 75 OLS residuals, the sample
            means at the current parameters, or the model's own long-run means.
        fixed : dict, optional
            Parameters to hold, by name, such as ``{"nu": 6}``. Their standard errors are NaN.
        variance_targeting : bool
            Set omega so that the model's unconditional variance is the residuals' mean square.
        method : {"joint", "two-step"}
            "two-step" fits the mean and variance by Gaussian quasi-likelihood, then the shape from
            the standardised residuals. Its standard errors allow for the first step.

        Returns
        -------
        ARCHModelResult
            Its ``convergence_flag`` is 0 only at a checked maximum, ``alerts`` lists any problems, and
            ``on_bound`` names the estimates that lie on a bound.
        """
        loud = wants_display(disp)
        every = check_count("update_freq", update_freq, 0) * loud
        cov_type = choose("cov_type", cov_type, COVARIANCES)
        show_warning = check_flag("show_warning", show_warning)
        plan = self._plan(starting_values, fixed, variance_targeting, method, tol, options, every)
        twin = self._bound(first_obs, last_obs, init, backcast)
        origin, names = twin._current_origin(), self._names()
        check_enough(origin.stop - origin.first, len(names) - len(plan.fixed))
        check_product(MOST_LAGGED, ("parameters", len(names)), ("observations", origin.stop - origin.first))
        likelihood = likelihood_of(twin, origin)
        _warn_if_not_rescaled(twin)
        found = estimate(likelihood, plan)
        covariance = found.covariance(cov_type)
        notes = _method_notes(plan, origin) + likelihood.dist.notes(found.theta[likelihood.blocks.shape])
        if plan.variance_targeting:
            notes += Targeting(likelihood).notes()
        alerts = fit_alerts(twin, likelihood, found)
        default_start = origin.init == "backcast" and backcast is None
        if default_start and any(each.code == "ignores-market" for each in alerts):
            alerts += start_alerts(twin, likelihood, found.theta, plan)
        report = Report.of(found, covariance, names, plan.fixed, alerts, notes)
        if (options or {}).get("disp", loud):
            print(report.closing_lines(found.value))
        paths = twin._paths(found.theta, likelihood)
        self._keep_sample(twin)
        result = GARCHResult(twin, found.theta, found.value, covariance, cov_type, report, paths)
        if show_warning:
            result._report.warn()
        return result

    def fix(
        self,
        params: Parameters,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        *,
        init: str = "backcast",
        backcast: float | None = None,
    ) -> FixedResult:
        """A result at given parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            All the parameters: in order, or by name.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.
        init : {"backcast", "sample", "unconditional"}
            The rule for the values before the sample, as in `fit`.
        backcast : float, optional
            The variance before the sample.

        Returns
        -------
        ARCHModelFixedResult
            It has no standard errors.
        """
        theta = self._vector(params)
        twin = self._bound(first_obs, last_obs, init, backcast)
        origin = twin._current_origin()
        likelihood = likelihood_of(twin, origin)
        mean, variance, shape = (theta[block] for block in likelihood.blocks)
        untied = process_violation(self.volatility, variance) if tied_count(self.volatility) else None
        if reason := likelihood.dist.violation(shape) or likelihood.mean.violation(mean) or untied:
            raise ValueError(reason)
        residuals, volatility = twin._paths(theta, likelihood)
        inside = slice(origin.first, origin.stop)
        if not ((volatility[inside] > 0) & (volatility[inside] < np.inf)).all():
            raise ValueError(
                "These parameters do not keep the variance positive and finite. Check their order, and that "
                "omega is in the units of these returns."
            )
        z = residuals[inside] / volatility[inside]
        value = float(np.sum(likelihood.dist.logpdf(z, shape) - np.log(volatility[inside])))
        self._keep_sample(twin)
        return FixedResult(twin, theta, value, (residuals, volatility))

    def compute_param_cov(
        self, params: Parameters, backcast: float | Array | None = None, robust: bool = True
    ) -> Array:
        """The covariance of estimates at `params`, over the sample of the latest fit, in any units.

        Parameters
        ----------
        params : array_like, Series or dict
            All the parameters: in order, or by name.
        backcast : float or ndarray, optional
            The variance before the sample.
        robust : bool
            The sandwich of Bollerslev and Wooldridge (1992), or else the inverse Hessian.

        Returns
        -------
        ndarray
            NaN if the Hessian is not negative definite at `params`.
        """
        self._require_data()
        origin = self._current_origin()
        if backcast is not None:
            origin = Origin(origin.first, origin.stop, *self._initial_values("backcast", backcast))
        return covariance_at(likelihood_of(self, origin), self._vector(params), check_flag("robust", robust))

    def append(self, y: ArrayLike, x: Regressors = None, *, variance_x: Regressors = None) -> None:
        """Add later observations. A result's model keeps the start and initial values of its fit.

        Parameters
        ----------
        y : Series or array_like
            The returns after the model's last, with dates if the model has them.
        x, variance_x : DataFrame or array_like, optional
            The regressors of those dates, if the model has any.

        Returns
        -------
        None
            The model is changed in place.
        """
        self._require_data()
        later, names = later_returns(labelled_returns(self), y), _arch.regressor_names(self)
        screened = screen_added(self, labelled_returns(self), later, y)
        ahead = future_regressors(x, names, later.size, index=later.index)
        labels = later.index if _arch.is_pandas(self) else later.index - self._first_row
        rows = pd.DataFrame(ahead, labels, names) if names else None
        process = with_later_variance_x(self, variance_x, later.size, later.index)
        super().append(later if _arch.is_pandas(self) else later.to_numpy(), rows)
        self.volatility, (self._original, self._data_alerts) = process, screened
        if self._origin is not None:
            _arch.set_sample(self, self._origin.first, None)

    def _later_alerts(self, theta: Array, next_date: bool = False) -> list[Alert]:
        """Where the volatility collapses or explodes after the estimation sample."""
        origin = self._current_origin()
        likelihood, mean = likelihood_of(self, origin), mean_of(self, origin.first, None)
        if not likelihood.filter.answers_to_shocks:
            return []
        with np.errstate(all="ignore"):
            shocks = likelihood.residuals(theta, mean)
            if next_date:
                shocks = np.append(shocks, 0.0)
            volatility = np.sqrt(likelihood.filter.variances(theta, shocks)[origin.stop - origin.first :])
        return volatility_alerts(labelled_returns(self), origin.stop, volatility, shocks[:-1])

    def _forecast(self, theta: Array, residuals: Array, **options: Any) -> ARCHModelForecast:
        """arch's forecast, on a copy whose residuals are these, from the start of the sample on."""
        twin = copy.copy(self)
        twin.resids = lambda params, y=None, regressors=None: residuals  # type: ignore[method-assign]
        return univariate.HARX.forecast(twin, theta, **options)

    def forecast(  # type: ignore[override]
        self,
        params: Parameters,
        horizon: int = 1,
        start: Cutoff = None,
        align: str = "origin",
        method: str = "analytic",
        simulations: int = SIMULATIONS,
        rng: Callable[..., Array] | None = None,
        random_state: Seed = None,
        *,
        reindex: bool = False,
        x: Regressors = None,
        variance_x: Regressors = None,
    ) -> ARCHModelForecast:
        """Forecast as in arch, but a result's variance starts from the same initial values as its fit.

        Parameters
        ----------
        params : array_like, Series or dict
            All the parameters: in order, or by name.
        horizon : int
            The most dates ahead.
        start : int, str or datetime, optional
            The first date from which to forecast; by default the last of the estimation sample.
        align : {"origin", "target"}
            Whether a row holds the forecasts made on its date, or those made for it.
        method : {"analytic", "simulation", "bootstrap"}
            Beyond one date, some models have no analytic forecast.
        simulations : int
            The number of paths of a simulation or a bootstrap.
        rng : callable, optional
            For "simulation": given a shape, it returns standardised shocks.
        random_state : int, Generator or RandomState, optional
            Seeds a simulation or a bootstrap.
        reindex : bool
            Whether to keep a row for every date, with NaN before `start`.
        x : dict, DataFrame or array_like, optional
            The mean's regressors: in one of arch's layouts, or with a row for each of the `horizon` dates
            after the data and a column for each regressor. Forecasts from an earlier `start` then use the
            rows that followed it.
        variance_x : DataFrame or array_like, optional
            Such rows of the variance regressors.

        Returns
        -------
        ARCHModelForecast
            With ``mean``, ``variance``, ``residual_variance`` and ``simulations``.
        """
        self._require_data()
        theta, (first, stop) = self._vector(params), _arch.sample(self)
        horizon = check_count("horizon", horizon, 1, self._most_horizon)
        reindex = check_flag("reindex", reindex)
        start = position_of(start, _arch.series(self).index)
        check_size(self, horizon, start, method, simulations, reindex)
        check_ahead(labelled_returns(self).index, variance_x=variance_x)
        x = regressors_by_origin(self, x, horizon)
        origin = self._current_origin()
        twin = _arch.with_sample(self, first - _arch.hold_back(self), stop)
        twin.volatility = with_later_variance_x(twin, variance_x, horizon)
        twin.volatility.start, twin.volatility.stop = first, origin.stop
        likelihood, mean = likelihood_of(twin, origin), mean_of(twin, first, None)
        shape = theta[likelihood.blocks.shape]
        draws = drawing_options(self.distribution, shape, method, simulations, rng, random_state)
        residuals = likelihood.residuals(theta, mean)
        later = twin._later_alerts(theta, next_date=True)

        def compute_variance(_: Array, residuals: Array, sigma2: Array, *unused: object) -> Array:
            sigma2[:] = likelihood.filter.variances(theta, np.array(residuals))
            return sigma2

        # All of arch's forecasts take their history from these methods.
        twin.volatility.compute_variance = compute_variance
        twin.volatility.backcast = lambda resids: likelihood.backcast
        options = {"horizon": horizon, "start": start, "align": align, "x": x}
        forecast: ARCHModelForecast = twin._forecast(theta, residuals, reindex=reindex, **options, **draws)
        if horizon > 1:
            later += beyond_one_date(explosions(twin, likelihood, theta))
        warn_of(of_series(later, labelled_returns(self).name), RiskWarning)
        return forecast


def _method_notes(plan: Plan, origin: Origin) -> list[str]:
    notes = []
    if plan.method == "two-step":
        notes.append(TWO_STEPS)
    if plan.variance_targeting:
        notes.append(TARGETED)
    if origin.init != "backcast":
        notes.append(f"Initial values: {origin.init}.")
    return notes
