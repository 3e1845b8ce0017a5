"""Every use of arch's private names, other than the hooks that it gives subclasses.

tests/test_arch_contract.py fails when arch changes one of them.
"""

import copy
import datetime as dt
import inspect
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import HARX, MAMean
from arch.univariate import Distribution as ArchDistribution
from arch.univariate.base import ARCHModel, ARCHModelFixedResult
from arch.univariate.volatility import VolatilityProcess
from arch.utility._validation import check_index

from garchflex.inputs.alignment import position_of
from garchflex.support.types import Array, Rng, Values

# The data that a model hands out. The last is what `resids` returns for a mean without parameters.
MODEL_DATA = ("y", "x", "lags", "regressors", "_fit_y")


def set_generator(distribution: ArchDistribution, rng: Rng) -> None:
    distribution._generator = rng


def sampler_owner(sampler: object) -> tuple[ArchDistribution, Array] | None:
    """The distribution and shape behind one of arch's own samplers, which are bound methods."""
    owner = getattr(sampler, "__self__", None)
    if not isinstance(owner, ArchDistribution):
        return None
    shape = np.array(() if owner._parameters is None else owner._parameters, dtype=float)
    return (owner, shape) if shape.size == owner.num_params else None


def fit_warning(process: VolatilityProcess, params: Values) -> str | None:
    return process._fit_warning(params)


def parameter_names(model: ARCHModel) -> list[str]:
    return model._all_parameter_names()


def series(model: ARCHModel) -> pd.Series:
    """The returns in the user's units."""
    return model._y_series


def values(model: ARCHModel) -> Array:
    """The returns times ``model.scale``."""
    return model._y


def has_data(model: ARCHModel) -> bool:
    return model._y_original is not None


def parameter_values(result: ARCHModelFixedResult) -> Array:
    """Without labels, which are made only when asked for. A user may have assigned others."""
    return np.array(vars(result).get("params", result._params), dtype=float)


def covariance_values(result: Any) -> Array:
    return np.array(vars(result).get("param_cov", result._param_cov), dtype=float)


def result_names(result: ARCHModelFixedResult) -> list[str]:
    return result._names


def is_pandas(model: ARCHModel) -> bool:
    return model._is_pandas


def hold_back(model: ARCHModel) -> int:
    return model._hold_back


def sample(model: ARCHModel) -> tuple[int, int]:
    """The first position of the estimation sample, and the one after its last."""
    first, stop = model._fit_indices
    return first, stop


def longest_lag(model: HARX) -> int:
    return int(model._max_lags)


def lag_count(model: Any) -> int:
    return int(model._lags.shape[1])


def position(model: ARCHModel, start: Any) -> int:
    """The row that arch takes for the `start` of a forecast."""
    return int(check_index("start", start, model._y.size, index=model._y_series.index) or 0)


def stored_backcast(model: ARCHModel) -> Values:
    return model._backcast


def with_sample(model: Any, first_obs: Any, last_obs: Any) -> Any:
    """A copy with another estimation sample. It shares the data, which arch never changes in place."""
    twin = copy.copy(model)
    twin.volatility, twin.distribution = copy.copy(model.volatility), copy.copy(model.distribution)
    index = model._y_series.index
    twin._adjust_sample(position_of(first_obs, index), position_of(last_obs, index))
    return twin


def copy_sample(model: Any, source: Any) -> None:
    """Give a model the sample of its copy, but leave its process alone: other models may share it."""
    for name in ("_fit_indices", "_fit_y", "_fit_regressors"):
        setattr(model, name, getattr(source, name))


def set_sample(model: ARCHModel, first: int, stop: int | None) -> None:
    model._adjust_sample(first - model._hold_back, stop)


def r_squared(model: Any, params: Values, residuals: Values) -> float:
    return float(model._r2(params, residuals))


def chosen_scale(model: Any) -> float:
    """What arch's `fit` would multiply the returns of this sample by, given ``rescale=True``."""
    probe = copy.copy(model)
    if isinstance(model, MAMean):
        probe._check_scale(model.resids(model.starting_values()))
    else:
        probe._check_scale(model._fit_y - model._fit_regressors @ model._fit_no_arch_normal_errors_params())
    return float(probe.scale)


def lag_polynomial(model: HARX, params: Values) -> tuple[float, Array]:
    """The constant and the AR coefficients, lag 1 first, of an AR or HAR mean."""
    coefficients = model._har_to_ar(params[: int(model.constant) + lag_count(model)])
    return (float(coefficients[0]) if model.constant else 0.0), coefficients[int(model.constant) :]


def regressor_names(model: ARCHModel) -> list[str]:
    return list(getattr(model, "_x_names", []))


def with_next_date(model: Any, next_x: Array) -> Any:
    """A copy that ends with one more date. Its return is a placeholder, which no forecast for it reads."""
    twin = with_sample(model, None, None)
    twin._y = np.append(model._y, 0.0)
    twin._y_series = pd.Series(twin._y, name=model._y_series.name)
    if isinstance(twin, HARX):
        twin._x_original = None if model.x is None else np.vstack([model.x, next_x])
        twin._init_model()
    return twin


def up_to(model: Any, end: int) -> Any:
    """A copy of a model with a linear mean, without the dates from position `end` on."""
    twin = with_sample(model, None, None)
    twin._y, twin._y_series = model._y[:end], model._y_series.iloc[:end]
    twin._x_original = None if model.x is None else np.asarray(model.x)[:end]
    twin._init_model()
    return twin


def with_mean_regressors(model: Any, x: pd.DataFrame) -> Any:
    """A copy of a model with a linear mean, with these regressors in place of its own."""
    twin = with_sample(model, None, None)
    twin._x_original, twin._x, twin._x_names = x if x.size else None, None, []
    twin._init_model()
    vars(twin).pop("num_params", None)
    return twin


def run_filter(model: Any, params: Array, backcast: Values, first: int, stop: int) -> tuple[Array, Array]:
    """Residuals and variances from `first` to the end, by the model's own code, for any mean."""
    twin = with_sample(model, first - model._hold_back, stop)
    residuals = twin.resids(twin.starting_values())
    bounds = twin.volatility.variance_bounds(residuals)
    bounds = np.vstack([bounds, np.tile([0.0, np.inf], (twin._y.size - stop, 1))])
    backcast = twin.volatility.backcast(residuals) if backcast is None else backcast
    set_sample(twin, first, None)
    residuals, variances = twin._fitted_resids_variance(params, backcast, bounds)
    return residuals, variances


def result_sample(result: ARCHModelFixedResult) -> tuple[int, int]:
    """The sample on which a result was made, even if its model has since been extended."""
    known = np.flatnonzero(~np.isnan(np.asarray(result.conditional_volatility)))
    return int(known[0]), int(known[-1]) + 1


def process_for(process: VolatilityProcess, first: int, stop: int) -> VolatilityProcess:
    """A copy that knows its sample, and shares no scratch array with the original or another thread."""
    twin = copy.copy(process)
    twin.__dict__.update(
        {name: value.copy() for name, value in vars(process).items() if isinstance(value, np.ndarray)}
    )
    if getattr(twin, "_arrays", None) is not None:
        twin.__dict__["_arrays"] = None
    twin.start, twin.stop = first, stop
    return twin


def fresh_copy(process: VolatilityProcess) -> VolatilityProcess:
    """As if built anew, but without seeding the generator of the normal distribution that it holds and never
    draws from.
    """
    twin = process_for(process, 0, -1)
    twin._volatility_updater = copy.copy(process._volatility_updater)
    return twin


def as_class(model: Any, kind: type, extras: dict[str, Any] | None = None) -> Any:
    """A copy of a plain arch model as an instance of `kind`, in the user's units."""
    twin: Any = object.__new__(kind)
    twin.__dict__.update(vars(model) | (extras or {}))
    twin.scale, twin._y = 1.0, model._y_series.to_numpy(dtype=float, copy=True)
    twin._init_model()
    return with_sample(twin, None, None)


def positions_of(returns: pd.Series, first_obs: Any, last_obs: Any) -> tuple[int, int]:
    """The sample that arch would take for these arguments of `fit`."""
    if first_obs is None and last_obs is None:
        return 0, returns.size
    return sample(with_sample(HARX(returns), first_obs, last_obs))


def made_at(result: Any) -> dt.datetime:
    """The time that a summary shows."""
    moment: dt.datetime = result._datetime
    return moment


def set_made_at(result: Any, moment: dt.datetime) -> None:
    result._datetime = moment


def process_arguments(process: Any) -> dict[str, Any]:
    """The arguments that build this process again. arch keeps each under its name, or under _name."""
    stored = {name.lstrip("_"): value for name, value in vars(process).items()}
    if stored.get("est_delta"):
        stored["delta"] = None
    return {name: stored[name] for name in inspect.signature(type(process)).parameters}


def in_units_of(twin: Any, model: ARCHModel) -> Any:
    """A copy made by `as_class`, put back into the units in which plain arch fitted `model`."""
    twin.scale, twin._y = model.scale, model._y
    twin._init_model()
    return with_sample(twin, None, None)


def arma_positions(model: Any) -> list[int]:
    """Where the AR and MA coefficients, and an ARFIMA's d, stand among the parameters."""
    if not isinstance(model, HARX):
        return list(range(int(getattr(model, "lags", 0))))
    first, last = int(model.constant), getattr(model, "ma", 0) + getattr(model, "_fractional", False)
    return [*range(first, first + lag_count(model)), *range(model.num_params - last, model.num_params)]
