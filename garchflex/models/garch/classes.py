"""arch's means on our estimator, with arch's constructors, and two that only `arch_model` builds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from arch import univariate
from arch.univariate.base import ARCHModelForecast
from arch.univariate.volatility import VolatilityProcess
from numpy.typing import ArrayLike
from scipy import linalg

from garchflex import arch_private as _arch
from garchflex.core.estimate import parameter_vector
from garchflex.inputs.checks import as_series
from garchflex.inputs.limits import MOST_MA_HORIZON, MOST_ORDER, check_lags, check_simulation, limited
from garchflex.inputs.options import check_count
from garchflex.inputs.screening import screen
from garchflex.mean import fractional
from garchflex.mean.linear import LinearMean, through_lags
from garchflex.mean.moving_average import MovingAverageMean
from garchflex.mean.premium import PremiumMean, form_power
from garchflex.models.garch.likelihood import likelihood_of, mean_of
from garchflex.models.garch.model import GARCHModel
from garchflex.models.garch.seeding import seeded, with_seed
from garchflex.support.types import Array, Parameters, Regressors, Seed, Values


def _check_ar_lags(lags: Values, **_: object) -> None:
    """arch's ARX lists every lag before its parent's constructor sees them."""
    check_lags("lags", lags)


_init_arx: Callable[..., None] = limited(univariate.ARX.__init__, _check_ar_lags)


class ConstantMean(univariate.ConstantMean, GARCHModel):
    """arch's ``ConstantMean``, y[t] = mu + e[t], checked and fitted as by `arch_model`.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.

    Examples
    --------
    >>> import garchflex as gf
    >>> model = gf.ConstantMean(gf.datasets.load("sp500"), volatility=gf.TGARCH(), distribution=gf.GTL())
    >>> list(model.fit().params.index)
    ['mu', 'omega', 'alpha_pos[1]', 'alpha_neg[1]', 'beta[1]', 'gtl_alpha', 'gtl_delta']
    """

    _mean_name = "constant"

    simulate = seeded(univariate.ConstantMean.simulate)


class ZeroMean(univariate.ZeroMean, GARCHModel):
    """arch's ``ZeroMean``, y[t] = e[t], checked and fitted as by `arch_model`.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    """

    _mean_name = "zero"

    simulate = seeded(univariate.ZeroMean.simulate)


class ARX(univariate.ARX, GARCHModel):
    """arch's ``ARX``, a regression on lags of y and on `x`, checked and fitted as by `arch_model`.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    x : DataFrame or array_like, optional
        Regressors. Row t enters the mean of date t.
    lags : int or sequence of int, optional
        The lags of y. A count stands for all lags up to it.
    constant : bool
        Whether the mean has a constant.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    """

    _mean_name = "arx"

    if not TYPE_CHECKING:  # so that editors show arch's signature
        __init__ = _init_arx


class LS(univariate.LS, GARCHModel):
    """arch's ``LS``, a regression on `x`, checked and fitted as by `arch_model`.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    x : DataFrame or array_like, optional
        Regressors. Row t enters the mean of date t.
    constant : bool
        Whether the mean has a constant.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    """

    _mean_name = "ls"


class HARX(GARCHModel):
    """arch's ``HARX``, a regression on past averages and `x`, checked and fitted as by `arch_model`.

    The averages are those of Corsi's (2009) heterogeneous autoregression.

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

    _mean_name = "harx"


class _ExtendedARX(univariate.ARX, GARCHModel):
    """An ARX with further terms, whose parameters come last. arch's own code handles the ARX part."""

    _extra_names: list[str]
    _most_horizon = MOST_MA_HORIZON

    __init__ = _init_arx

    @cached_property
    def num_params(self) -> int:
        """The number of the mean's parameters."""
        return int(self.regressors.shape[1]) + len(self._extra_names)

    def parameter_names(self) -> list[str]:
        """Names of the mean's parameters, in order.

        Returns
        -------
        list of str
        """
        return super().parameter_names() + self._extra_names

    def starting_values(self) -> Array:
        """Starting values of the mean's parameters: least squares, and zero for the further terms.

        Returns
        -------
        ndarray
        """
        return np.append(super().starting_values(), np.zeros(len(self._extra_names)))

    def _simulate_mean(
        self,
        parameters: Values,
        x: Values,
        errors: Values,
        initial_value: Values,
        conditional_variance: Values,
    ) -> Values:
        mean = self._mean(np.ones(1), np.ones((1, parameters.size - len(self._extra_names))))
        errors = errors + mean.additions(parameters, np.empty(0), errors, conditional_variance)
        return super()._simulate_mean(parameters, x, errors, initial_value, conditional_variance)

    @property
    def _extra_simulation_params(self) -> int:  # type: ignore[override]
        return len(self._extra_names)

    def _forecast(self, theta: Array, residuals: Array, **options: Any) -> ARCHModelForecast:
        split, params = self.regressors.shape[1], theta[: self.num_params]
        plain = _arch.with_sample(self, _arch.sample(self)[0] - _arch.hold_back(self), _arch.sample(self)[1])
        plain.__class__, plain.num_params = ARX, split
        linear = plain._forecast(
            np.delete(theta, np.s_[split : self.num_params]),
            residuals,
            **options | {"align": "origin", "reindex": False},
        )
        variances, paths = linear.residual_variance.to_numpy(), linear.simulations
        (origins, horizon), mean = variances.shape, mean_of(self, 0, None)
        lags = _arch.lag_polynomial(self, params)[1]
        carried = mean.carried(params, residuals, origins, horizon)

        def effect(past: Values, shocks: Values, variances: Values) -> Array:
            return through_lags(past + mean.additions(params, np.empty(0), shocks, variances), lags)

        expected = effect(carried, np.zeros(variances.shape), variances)
        unit, still = np.eye(1, horizon)[0], np.ones(horizon)
        impulse = effect(unit, unit, still) - effect(0.0, 0 * unit, still)
        # Row j: how the shock j dates ahead moves each return, with the variances held.
        response = linalg.toeplitz(impulse[0] * unit, impulse)
        total, simulated = variances @ response**2, {}
        if paths.values is not None:
            shocks, path_variances = np.asarray(paths.residuals), np.asarray(paths.residual_variances)
            added = effect(carried[:, None], shocks, path_variances)
            simulated = {
                "simulated_paths": np.asarray(paths.values) + added,
                "simulated_variances": path_variances @ response**2,
                "simulated_residual_variances": path_variances,
                "simulated_residuals": shocks,
            }
            if mean.needs_volatility:  # the premiums are random too, and move with earlier shocks
                expected, noise = added.mean(axis=1), through_lags(shocks, lags)
                total += (noise + added).var(axis=1) - noise.var(axis=1)
        elif mean.needs_volatility and horizon > 1:
            raise ValueError('Beyond one date, volatility in the mean is forecast by method="simulation"')
        index = _arch.series(self).index
        layout = {name: options[name] for name in ("align", "reindex")}
        return ARCHModelForecast(
            index,
            index.size - origins,
            linear.mean.to_numpy() + expected,
            total,
            variances,
            **simulated,
            **layout,
        )


class ARMAX(_ExtendedARX):
    def __init__(self, y: ArrayLike | None, ma: int, **arguments: Any) -> None:
        self.ma = check_count("ma", ma, 0 if self._fractional else 1, MOST_ORDER)
        thetas = [f"theta[{lag}]" for lag in range(1, self.ma + 1)]
        self._extra_names = [fractional.NAME, *thetas] if self._fractional else thetas
        super().__init__(y, **arguments)
        self._name = ("ARFIMA" if self._fractional else "ARMA") + ("" if self.x is None else "-X")

    def _mean(self, y: Array, regressors: Array) -> LinearMean:
        return MovingAverageMean(y, regressors, self.parameter_names(), self.ma)

    def resids(
        self, params: Parameters, y: ArrayLike | None = None, regressors: ArrayLike | None = None
    ) -> Array:
        """The residuals of the estimation sample, or of `y` on `regressors`.

        Parameters
        ----------
        params : array_like, Series or dict
            The mean's parameters.
        y : array_like, optional
            Other returns than the model's own.
        regressors : array_like, optional
            A row for each of `y`, and a column for the constant, each lag and each regressor. A mean with
            only a constant needs none.

        Returns
        -------
        ndarray
        """
        theta = parameter_vector("params", params, self.parameter_names())
        if y is None:
            return mean_of(self, *_arch.sample(self)).residuals(theta)
        y = as_series(y, "y").to_numpy(copy=True)
        if regressors is None and self.regressors.shape[1] == self.constant:
            regressors = np.ones((y.size, int(self.constant)))
        if (given := np.asarray(regressors).shape) != (shape := (y.size, self.regressors.shape[1])):
            raise ValueError(f"regressors must have the shape {shape}; got {given}")
        return self._mean(y, np.ascontiguousarray(regressors, dtype=float)).residuals(theta)


class ARFIMAX(ARMAX):
    _fractional = True

    def _mean(self, y: Array, regressors: Array) -> LinearMean:
        lags = range(int(self.constant), int(self.constant) + _arch.lag_count(self))
        return fractional.FractionalMean(y, regressors, self.parameter_names(), self.ma, lags)


class MAMean(ARMAX):
    """arch's ``MAMean``, y[t] = mu + e[t] + theta[1] e[t-1] + ..., checked and fitted as by `arch_model`.

    The shocks before the sample are zero.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    lags : int
        The number of moving-average terms.
    constant : bool
        Whether the mean has a constant.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    """

    def __init__(
        self,
        y: ArrayLike | None = None,
        lags: int = 1,
        constant: bool = True,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: univariate.Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        parts = {"volatility": volatility, "distribution": distribution, "rescale": rescale}
        super().__init__(
            y, check_count("lags", lags, 1, MOST_ORDER), constant=constant, hold_back=hold_back, **parts
        )
        self._name = "MA"

    def _init_model(self) -> None:
        self.lags = None  # an ARX would take them for lags of y
        super()._init_model()
        self.lags = self.ma

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return "MAMean", {name: value for name, value in super()._recipe()[1].items() if name != "lags"}

    def _stored(self) -> tuple[str, dict[str, Any]]:
        name, arguments = super()._stored()
        arguments["lags"] = arguments.pop("ma")
        return name, arguments

    def _plain(self, y: Values = None) -> univariate.MAMean:
        return univariate.MAMean(y, self.ma, self.constant, None, self.volatility, self.distribution)

    def starting_values(self) -> Array:
        """arch's starting values of the mean's parameters, from a long autoregression.

        Returns
        -------
        ndarray
        """
        return self._plain(mean_of(self, *_arch.sample(self)).y).starting_values()

    def bounds(self) -> list[tuple[float, float]]:
        """arch's bounds on the mean's parameters.

        Returns
        -------
        list of tuple
            The lower and the upper bound of each.
        """
        return self._plain().bounds()

    def constraints(self) -> tuple[Array, Array]:
        """arch's linear constraints on the mean's parameters. Estimates are invertible at any order.

        Returns
        -------
        a, b : ndarray
            The constraints are ``a @ params >= b``.
        """
        return self._plain().constraints()

    if not TYPE_CHECKING:  # so that editors show arch's signature

        def simulate(self, *args: object, seed: Seed = None, **kwargs: object) -> pd.DataFrame:
            """Simulate returns from given parameters.

            Parameters
            ----------
            *args, **kwargs
                As in arch: `params`, `nobs`, `burn` and `initial_value_vol`.
            seed : int or Generator, optional
                Source of the draws. By default the distribution's own, as in arch.

            Returns
            -------
            DataFrame
                With the columns ``data``, ``volatility`` and ``errors``.
            """
            return limited(with_seed(self, seed)._plain().simulate, check_simulation)(*args, **kwargs)

    def _own_backcast(self, process: VolatilityProcess, y: Array) -> Values:
        plain = self._plain(y)
        return process.backcast(plain.resids(plain.starting_values()))

    def _model_description(self, include_lags: bool = True) -> dict[str, str]:
        return univariate.MAMean._model_description(cast(Any, self), include_lags)

    def parameter_names(self) -> list[str]:
        """Names of the mean's parameters, in order.

        Returns
        -------
        list of str
        """
        return (["mu"] if self.constant else []) + self._extra_names


class ARCHInMean(_ExtendedARX):
    """arch's ``ARCHInMean``, an ARX plus kappa times a function of the date's own volatility.

    The model is that of Engle, Lilien and Robins (1987), checked and fitted as by `arch_model`. Unlike arch's
    it forecasts, but it takes only the variance processes that garchflex compiles, which EWMA, MIDAS and
    RiskMetrics are not.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    x : DataFrame or array_like, optional
        Regressors. Row t enters the mean of date t.
    lags : int or sequence of int, optional
        The lags of y. A count stands for all lags up to it.
    constant : bool
        Whether the mean has a constant.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    volatility : VolatilityProcess, optional
        The variance model; by default a constant variance.
    distribution : Distribution, optional
        That of the standardised shocks; by default normal.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units.
    form : {"vol", "var", "log"} or float
        What kappa multiplies: the volatility, the variance, its log, or a power of the volatility.
    """

    _mean_name = "in-mean"

    _extra_names = ["kappa"]  # noqa: RUF012

    def __init__(
        self,
        y: ArrayLike | None = None,
        x: Regressors = None,
        lags: int | ArrayLike | None = None,
        constant: bool = True,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: univariate.Distribution | None = None,
        rescale: bool | None = None,
        form: str | float = "vol",
    ) -> None:
        self.form, self._power = form, form_power(form)
        super().__init__(y, x, lags, constant, hold_back, volatility, distribution, rescale)
        self._name = "ARCH-in-mean"

    def _model_description(self, include_lags: bool = False) -> dict[str, str]:
        *mean, volatility, distribution = super()._model_description(include_lags).items()
        form = self.form if isinstance(self.form, str) else f"{self._power} (numeric)"
        return dict([*mean, ("form", form), volatility, distribution])

    def _mean(self, y: Array, regressors: Array) -> LinearMean:
        return PremiumMean(y, regressors, self.parameter_names(), self._power)

    def resids(
        self, params: Parameters, y: ArrayLike | None = None, regressors: ArrayLike | None = None
    ) -> Array:
        """The residuals of the estimation sample.

        Parameters
        ----------
        params : array_like, Series or dict
            All the model's parameters, since the residuals depend on the variance.
        y, regressors : None
            In arch's signature; any value is refused.

        Returns
        -------
        ndarray
        """
        if y is not None or regressors is not None:
            raise ValueError(
                "With volatility in the mean, residuals exist only for the model's own sample. Use "
                "result.resid, or extend the result with new returns."
            )
        likelihood = likelihood_of(self, self._current_origin())
        return likelihood.residuals(self._vector(params), likelihood.mean)


# Not parents, since their code would displace ours.
univariate.ARCHInMean.register(ARCHInMean)
univariate.MAMean.register(MAMean)

# Plain arch's linear means, each with our own.
LINEAR_MEANS: dict[type, type] = {
    getattr(univariate, kind.__name__): kind for kind in (ConstantMean, ZeroMean, ARX, HARX, LS)
}


def adopt(model: Any, checked: bool = True) -> GARCHModel | None:
    """The model itself if it is ours, the same on our estimator if it is plain arch's, and otherwise None."""
    if isinstance(model, GARCHModel):
        return model
    if type(model) is univariate.ARCHInMean:
        extras = {"form": model.form, "_power": form_power(model.form)}
        adopted = _arch.as_class(model, ARCHInMean, extras)
    elif type(model) in LINEAR_MEANS:
        adopted = _arch.as_class(model, LINEAR_MEANS[type(model)])
    else:
        return None
    if checked:
        adopted._data_alerts = screen(_arch.series(model).astype(float), may_be_levels=model.num_params > 1)
    return cast(GARCHModel, adopted)
