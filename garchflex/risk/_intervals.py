"""How far the estimation error of the parameters moves VaR and ES."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from garchflex.alerts.issuing import RiskWarning, warn, warn_of
from garchflex.alerts.record import Alert
from garchflex.core.forecast_checks import gain_checks
from garchflex.core.forecaster import Forecaster
from garchflex.core.predictive import Rows
from garchflex.core.tails import next_date_alerts
from garchflex.inputs.checks import check_ahead
from garchflex.inputs.limits import MOST_PARAMETER_DRAWS, MOST_STEPS, MOST_VALUES, check_product
from garchflex.inputs.options import (
    check_count,
    check_flag,
    check_fraction,
    check_level,
    choose,
    generator,
    is_short,
)
from garchflex.models.table import forecaster_of
from garchflex.support.types import Array, Regressors, Rng, Seed

COLUMNS = ["estimate", "lower", "upper", "std_err"]


def _error_directions(forecaster: Forecaster) -> Array:
    """Rows whose outer products sum to the covariance. Fixed and pinned parameters do not move."""
    covariance = forecaster.covariance()
    if covariance is None or not (np.diag(covariance) > 0).any():
        raise ValueError(
            "An interval needs the parameters' covariance, and this result has none. Fit it by a method that "
            "gives standard errors."
        )
    covariance = np.nan_to_num(covariance)
    sizes = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), 1.0))
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    directions = (vectors * np.sqrt(np.maximum(values, 0.0))).T * sizes * (np.diag(covariance) > 0)
    return np.asarray(directions[values > 1e-12])


def _delta_errors(
    figure: Callable[[Array], Array],
    forecaster: Forecaster,
    measure: Callable[[Rows], Array],
    next_date: bool,
) -> Array:
    step, params, directions = 1e-4, forecaster.params, _error_directions(forecaster)
    gradient = forecaster.gradient(measure, step * np.linalg.norm(directions, axis=0), next_date)
    if gradient is not None:
        return np.asarray(np.linalg.norm(directions @ gradient, axis=0))
    slopes = [figure(params + step * way) - figure(params - step * way) for way in directions]
    return np.asarray(np.linalg.norm(slopes, axis=0) / (2 * step))


def _simulated(figure: Callable[[Array], Array], forecaster: Forecaster, count: int, rng: Rng) -> Array:
    directions, figures = _error_directions(forecaster), list[Array]()
    for tried in range(1, 50 * count + 1):
        params = forecaster.params + rng.standard_normal(len(directions)) @ directions
        if forecaster.allows(params):
            with np.errstate(all="ignore"):
                values = figure(params)
            if np.isfinite(values).all():
                figures.append(values)
        if len(figures) == count:
            if tried > 4 * count:
                message = (
                    f"Only {count / tried:.0%} of the drawn parameters were valid; the interval is rough."
                )
                warn(Alert("few-draws", message), RiskWarning)
            return np.array(figures)
    raise ValueError('Nearly all drawn parameters were outside the valid region; use method="delta"')


def confidence_interval(
    result: object,
    level: float = 0.025,
    measure: str = "expected_shortfall",
    method: str = "delta",
    *,
    side: str = "long",
    confidence: float = 0.95,
    next_date: bool = False,
    simulations: int = 1000,
    seed: Seed = None,
    x: Regressors = None,
    variance_x: Regressors = None,
) -> pd.DataFrame:
    """An interval for one-day VaR or ES that reflects the estimation error of the parameters.

    It takes the model and the past returns as given (Komunjer, 2007, section 5.1).

    Parameters
    ----------
    result : fitted result
        Its ``cov_type`` decides the covariance.
    level : float
        The tail probability, in (0, 0.5].
    measure : {"expected_shortfall", "value_at_risk"}
    method : {"delta", "simulation"}
        A normal interval from the figure's gradient, or percentiles over parameters drawn from their
        asymptotic normal distribution. Draws outside the valid region are redrawn.
    side : {"long", "short"}
    confidence : float
        The interval's coverage.
    next_date : bool
        Give one row, for the date after the data, in place of a row for each date in it.
    simulations : int
        The number of parameter draws.
    seed : int or Generator, optional
        Source of those draws.
    x, variance_x : DataFrame, dict or array_like, optional
        With `next_date`, that date's regressors.

    Returns
    -------
    DataFrame
        With the columns ``estimate``, ``lower``, ``upper`` and ``std_err``.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.risk.confidence_interval(result, level=0.025).iloc[-1].round(1).to_dict()
    {'estimate': -4.9, 'lower': -5.2, 'upper': -4.6, 'std_err': 0.1}
    """
    level = check_level(level)
    short = is_short(side)
    tail = (1 - check_fraction("confidence", confidence)) / 2
    measure = choose("measure", measure, ("expected_shortfall", "value_at_risk"))
    method, next_date = choose("method", method, ("delta", "simulation")), check_flag("next_date", next_date)
    if (x is not None or variance_x is not None) and not next_date:
        raise ValueError("x and variance_x are for the date after the data, so they need next_date=True")
    simulations = check_count("simulations", simulations, 2, MOST_PARAMETER_DRAWS)
    rng = generator(seed)
    forecaster = forecaster_of(result)
    if next_date:
        forecaster = forecaster.given(variance_x, 1)
    check_ahead(forecaster.returns.index, x=x, variance_x=variance_x)

    def measured(rows: Rows) -> Array:
        return np.asarray(getattr(rows, measure)(level, short))

    def figure(params: Array) -> Array:
        return measured(forecaster.next_row(params, x) if next_date else forecaster.rows(params))

    estimate = figure(forecaster.params)
    if next_date:
        tomorrow = forecaster.next_row(forecaster.params, x)
        warn_of(next_date_alerts(forecaster, tomorrow, [level], short), RiskWarning)
    else:
        forecasts = forecaster.predictive()
        gains = gain_checks(forecasts._rows.value_at_risk(level, short), level, short)
        warn_of(forecasts._volatility_alerts() + forecasts._as_alerts(gains), RiskWarning)
    if method == "delta":
        error = _delta_errors(figure, forecaster, measured, next_date)
        lower, upper = estimate + special.ndtri(tail) * error, estimate - special.ndtri(tail) * error
    else:
        check_product(MOST_VALUES, ("simulations", simulations), ("dates", estimate.size))
        check_product(MOST_STEPS, ("simulations", simulations), ("observations", forecaster.returns.size))
        figures = _simulated(figure, forecaster, simulations, rng)
        (lower, upper), error = np.quantile(figures, [tail, 1 - tail], axis=0), figures.std(axis=0, ddof=1)
    index = pd.Index([1], name="horizon") if next_date else forecaster.returns.index
    values = np.full((len(index), 4), np.nan)
    values[len(index) - estimate.size :] = np.column_stack([estimate, lower, upper, error])
    return pd.DataFrame(values, index=index, columns=COLUMNS)
