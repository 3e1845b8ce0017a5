"""A file holds no code, so a loaded model's specifications are made again from its fitted margins."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from garchflex.models.multivariate.margins import is_estimated, mismatch
from garchflex.models.specs import Spec
from garchflex.models.table import exporting, quiet_forecaster


def stored_options(margin: Any) -> dict[str, Any] | None:
    """The options of a specification's fit; None for a margin that was given already fitted."""
    if not isinstance(margin, Spec):
        return None
    streams = np.random.Generator | np.random.RandomState
    return {name: value for name, value in margin.options.items() if not isinstance(value, streams)}


def inferred_options(result: Any, column: pd.Series, fitted: int) -> dict[str, Any] | None:
    """The same for a file that does not say. A margin estimated on the first `fitted` returns is taken to
    have come from a specification.
    """
    margin = quiet_forecaster(result)
    extra = margin.returns.size - column.size
    if not is_estimated(result) or extra > 0 or margin.stop != fitted + extra:
        return None
    cov_type = getattr(result, "cov_type", "robust")
    options: dict[str, Any] = {} if cov_type == "robust" else result.model._taken_by_fit(cov_type=cov_type)
    with suppress(ValueError):  # a family that cannot be bootstrapped has no other options
        return options | dict(margin.estimation().options)
    held = dict(result.params[list(result._report.fixed)])
    return options | (result.model._taken_by_fit(fixed=held) if held else {})


def _of_other_returns(model: Any, returns: pd.Series) -> Any:
    name, arguments = model._stored()
    if "models" in arguments:
        members = arguments["models"].items()
        arguments["models"] = {
            label: (_of_other_returns(each, returns), how) for label, (each, how) in members
        }
    else:
        arguments["y"] = returns
    family = exporting(name)
    assert family is not None
    return family.rebuild(name, arguments, 0)


def _like(model: Any, skipped: int, returns: pd.Series) -> Any:
    returns, own = returns.iloc[skipped:], model._own_returns()
    is_same = own.size == returns.size and not mismatch(own, returns)
    return model if is_same else _of_other_returns(model, returns)


def restored_margin(result: Any, column: pd.Series, options: dict[str, Any] | None) -> Any:
    """A specification that makes this fit of `column`, or without `options` the fit itself."""
    if options is None:
        return result
    skipped = max(column.size - result.model._own_returns().size, 0)
    return Spec(partial(_like, result.model, skipped), options)
