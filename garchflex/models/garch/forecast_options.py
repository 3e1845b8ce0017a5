"""From the arguments of `forecast` to the ones that arch's code takes."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution

from garchflex import arch_private as _arch
from garchflex.alerts.issuing import warn
from garchflex.alerts.record import Alert
from garchflex.inputs.checks import check_ahead, future_regressors
from garchflex.inputs.limits import MOST_LAGGED, MOST_STEPS, check_forecast, check_product
from garchflex.inputs.options import check_count, choose, generator
from garchflex.support.types import Array, Seed, Values

SIMULATIONS = 1000


def check_size(model: Any, horizon: int, start: Any, method: str, simulations: int, reindex: bool) -> None:
    size = _arch.values(model).size
    first = _arch.sample(model)[1] - 1 if start is None else _arch.position(model, start)
    origins = max(size - first, 1)
    check_forecast(horizon, method, simulations, size if reindex else origins)
    factors = check_forecast(horizon, method, simulations, origins)
    # arch sums over all earlier dates at each date ahead, and starts each path with the mean's lags.
    check_product(MOST_STEPS, ("horizon", horizon), *factors)
    check_product(MOST_LAGGED, ("lags", _arch.longest_lag(model)), *factors[1:])


def drawing_options(
    distribution: ArchDistribution, shape: Array, method: str, simulations: int, rng: Any, random_state: Seed
) -> dict[str, Any]:
    method = choose("method", method, ("analytic", "simulation", "bootstrap"))
    options = {"method": method, "simulations": check_count("simulations", simulations), "rng": rng}
    # arch takes these in silence, so they are named, not refused.
    ignored = {
        "rng": rng is not None and method != "simulation",
        "random_state": random_state is not None
        and (method == "analytic" or (method == "simulation" and rng is not None)),
        "simulations": method == "analytic" and simulations != SIMULATIONS,
    }
    if names := [name for name, unused in ignored.items() if unused]:
        beside = " and rng" if method == "simulation" else ""
        warn(
            Alert(
                "ignored-argument", f'{" and ".join(names)} would be ignored with method="{method}"{beside}.'
            ),
            UserWarning,
        )
    if random_state is None or ignored["random_state"]:
        return options
    source = generator(random_state, "random_state")
    if method == "simulation":  # arch reads random_state only for the bootstrap
        seeded = copy.copy(distribution)
        _arch.set_generator(seeded, source)
        return options | {"rng": seeded.simulate(shape)}
    if isinstance(source, np.random.Generator):
        source = np.random.RandomState(source.bit_generator)
    return options | {"random_state": source}


def regressors_by_origin(model: Any, x: Values, horizon: int) -> Values:
    """`x` as arch wants it. Only a layout that arch would refuse is read as a row for each date ahead."""
    names = _arch.regressor_names(model)
    if x is None or not names or isinstance(x, Mapping):
        return x
    shape = np.shape(x)
    one_column = len(shape) == 2 and shape[1] == 1 != horizon
    if len(shape) > 2 or (len(names) == 1 and not one_column):
        return x
    if isinstance(x, pd.DataFrame):
        check_ahead(_arch.series(model).index, x=x)
    rows = np.vstack([model.x[1:], future_regressors(x, names, horizon)])
    return np.lib.stride_tricks.sliding_window_view(rows.T, horizon, axis=1)
