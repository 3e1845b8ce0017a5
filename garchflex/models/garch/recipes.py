"""From one of arch's models back to the arguments that build it."""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from arch import univariate

from garchflex import arch_private as _arch
from garchflex.volatility.regressors import WithRegressors

# What a model built from parts may have, and `arch_model` lacks.
SWITCHES = ("constant", "use_rotated")


def arguments_of(model: Any) -> dict[str, Any]:
    """Those with which `arch_model` builds this model again, but for the switches."""
    mean, returns = model._mean_name or ("arx" if model.constant else "zero"), _arch.series(model)
    arguments = {
        "y": returns if _arch.is_pandas(model) else returns.to_numpy(),
        "mean": mean,
        "vol": model.volatility,
        "dist": model.distribution,
        "hold_back": _arch.hold_back(model),
    }
    if mean in ("arx", "harx", "in-mean") and model.lags is not None:
        lags = np.asarray(model.lags)  # arch turns an AR model's lags into two equal rows
        arguments["lags"] = (
            lags[0] if isinstance(model, univariate.ARX) and lags.ndim == 2 else lags
        ).tolist()
    if names := _arch.regressor_names(model):
        arguments["x"] = pd.DataFrame(np.asarray(model.x), returns.index, names)
    arguments |= {name: getattr(model, name) for name in ("ma", "form") if hasattr(model, name)}
    if model._fractional:  # left out otherwise, so that stored fits keep their fingerprints
        arguments["fractional"] = True
    if isinstance(process := model.volatility, WithRegressors):
        arguments |= {
            "vol": process.inner,
            "variance_x": pd.DataFrame(process.rows, returns.index, process.names),
        }
    return arguments


def as_stored(model: Any, name: str, given: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    arguments = {key: value for key, value in given.items() if key not in SWITCHES}
    if name == "arch_model" and not model.use_rotated and model.constant != (given["mean"] == "zero"):
        return name, arguments
    # Beyond arch_model, so the class's own constructor builds it.
    del arguments["mean"]
    taken = inspect.signature(type(model)).parameters
    return type(model).__name__, arguments | {key: given[key] for key in SWITCHES if key in taken}
