"""The likelihood and the forecasts of one of arch's models, ours or plain arch's, on a given sample."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex import arch_private as _arch
from garchflex.core.contract import Model
from garchflex.core.predictive import Rows
from garchflex.distributions import distribution_of
from garchflex.inputs.checks import future_regressors
from garchflex.mean.linear import LinearMean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.premium import PremiumLikelihood
from garchflex.support.types import Array, Values
from garchflex.volatility import variance_regressors


class Origin(NamedTuple):
    """The sample and the initial values behind a result."""

    first: int
    stop: int
    init: str = "backcast"
    # In the process's own terms; None for arch's default.
    backcast: Values = None


def _is_ours(model: object) -> bool:
    return isinstance(model, Model)


def mean_of(model: Any, first: int, stop: int | None) -> LinearMean:
    data = _arch.values(model)[first:stop], model.regressors[first:stop]
    return model._mean(*data) if _is_ours(model) else LinearMean(*data, model.parameter_names())


def likelihood_of(model: Any, origin: Origin) -> GARCHLikelihood:
    process = _arch.process_for(model.volatility, origin.first, origin.stop)
    mean = mean_of(model, origin.first, origin.stop)
    assemble = PremiumLikelihood if mean.needs_volatility else GARCHLikelihood
    backcast = origin.backcast
    if backcast is None and _is_ours(model):
        backcast = model._own_backcast(process, mean.y)
    return assemble(mean, process, distribution_of(model.distribution), origin.init, backcast)


def has_regressors(model: Any) -> bool:
    """In its mean or in its variance."""
    return bool(_arch.regressor_names(model) or variance_regressors(model.volatility))


def with_later_variance_x(model: Any, variance_x: Values, count: int, index: pd.Index | None = None) -> Any:
    """The model's variance process, with `count` more rows of its regressors, if it has any."""
    names = variance_regressors(model.volatility)
    rows = future_regressors(variance_x, names, count, "variance_x", index)
    return model.volatility.followed_by(rows) if names else model.volatility


def linear_rows(model: Any, likelihood: GARCHLikelihood, theta: Array, first: int, stop: int | None) -> Rows:
    """Forecasts from `first`, where the likelihood's sample starts, to a `stop` that may lie past it."""
    with np.errstate(invalid="ignore"):
        fitted, variances = likelihood.filtered(theta, mean_of(model, first, stop))
        return Rows(fitted, np.sqrt(variances), likelihood.dist, theta[likelihood.blocks.shape])


def labelled_returns(model: Any) -> pd.Series:
    """A model's returns. Those that came as an array are labelled with their rows in it."""
    returns = _arch.series(model)
    returns = returns.copy(deep=False) if _is_ours(model) else returns.astype(float)
    if _arch.is_pandas(model):
        return returns
    first = model._first_row if _is_ours(model) else 0
    return returns.set_axis(pd.RangeIndex(first, first + returns.size))
