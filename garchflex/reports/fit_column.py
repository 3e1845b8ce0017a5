"""What a table says of one fit, read in the same way from every family."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModelFixedResult

from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.report import GIVEN
from garchflex.diagnostics.serial import serial_tests
from garchflex.models.har.results import HARRegression
from garchflex.models.table import quiet_forecaster
from garchflex.support.types import Array


@dataclass(frozen=True)
class FitColumn:
    params: pd.Series
    errors: Array
    on_bound: set[str]
    fixed: set[str]
    failed: bool
    alerts: list[Alert]
    # The values whose likelihood it is, by which to tell one sample from another.
    sample: pd.Series
    facts: dict[str, float]
    tests: dict[str, tuple[float, float, float]]
    notes: list[str]


def _arch_bounds(result: Any, errors: Array) -> set[str]:
    """The parameters of a plain arch fit that lie on a bound or constraint, which arch does not record."""
    model, theta, found = result.model, result.params.to_numpy(), set[str]()
    residuals, start = pd.Series(result.resid).dropna().to_numpy(), model.num_params
    for part in (model.volatility, model.distribution):
        own, identity = slice(start, start + part.num_params), np.eye(part.num_params)
        start = own.stop
        if not part.num_params:
            continue
        (low, high), (weights, least) = np.array(part.bounds(residuals), float).T, part.constraints()
        weights = np.vstack([np.reshape(weights, (-1, part.num_params)), identity, -identity])
        slack = weights @ theta[own] - np.concatenate([least, low, -high])
        # Against the errors too, or the omega of decimal returns would always seem to be 0.
        near = np.minimum(1e-4, 1e-2 * np.abs(weights) @ np.nan_to_num(errors[own]))
        found.update(result.params.index[own][(weights[slack <= near] != 0).any(axis=0)])
    return found


def _fixed(result: Any) -> Iterable[str]:
    report = getattr(result, "_report", None)
    if report is None:
        return () if hasattr(result, "std_err") else result.params.index
    if hasattr(result, "members"):
        return [f"{label}.{name}" for label, fit in result.members.items() for name in _fixed(fit)]
    if hasattr(result, "assets"):  # a portfolio, whose target is 1 by construction
        own = (
            f"{asset}: {name}" for asset, fit in result.assets._margin_results.items() for name in _fixed(fit)
        )
        return [*own, *_fixed(result.assets), *result.params.index.intersection(["target"])]
    return list(result.params.index if GIVEN.notes[0] in report.notes else report.fixed)


def column_of(result: Any, lags: int | None) -> FitColumn:
    """`notes` follow the fit's name."""
    notes, z, shocks, arma_order, extra = [], None, None, 0, {}
    if isinstance(result, Result) and hasattr(result, "_sample_totals"):
        sample = result._sample_totals()
        notes.append("the likelihood and the count of parameters are for all the assets together.")
    elif isinstance(result, HARRegression):
        residuals = result.resid.dropna()
        sample = result.model.measure.loc[residuals.index]
        sample = np.log(sample) if result.model.log else sample
        z = shocks = residuals.to_numpy() / residuals.std()
        notes.append("the likelihood and residuals are those of a regression of the measure.")
    else:
        forecaster = quiet_forecaster(result)
        inside, arma_order = forecaster.in_sample(forecaster.params), forecaster.arma_order
        sample, z = inside.returns, inside._shocks()
        shocks = z * inside.volatility.to_numpy()
    if hasattr(result, "rsquared") and not isinstance(result, ARCHModelFixedResult):
        extra["R-squared"] = result.rsquared
    gain = 0.0
    if isinstance(result, ARCHModelFixedResult) and (scale := result.model.scale) != 1:
        gain = result.nobs * np.log(scale)
        notes.append(f"the estimates are for the returns times {scale:g}; the likelihood is for the returns.")
    facts = {
        "Log-likelihood": result.loglikelihood + gain,
        "AIC": result.aic - 2 * gain,
        "BIC": result.bic - 2 * gain,
        **extra,
        "Parameters": int(result.num_params),
        "Observations": int(result.nobs),
    }
    params, failed = result.params, bool(getattr(result, "convergence_flag", 0))
    errors = np.array(getattr(result, "std_err", params * np.nan), float)
    if isinstance(result, Result):
        on_bound, alerts = set(result.on_bound), list(result.alerts)
    else:
        on_bound = _arch_bounds(result, errors) if hasattr(result, "std_err") else set()
        alerts = list(forecaster.all_alerts())
    failed = failed or any(alert.code in ("not-converged", "not-at-maximum") for alert in alerts)
    tests = {}
    if lags is not None and z is not None and shocks is not None and np.isfinite(z).all():
        try:
            tests = serial_tests(z, shocks, lags, arma_order)
        except ValueError as error:
            raise ValueError(f"{error}. Change lags, or leave the tests out with lags=None.") from None
    fixed = set(_fixed(result))
    return FitColumn(params, errors, on_bound, fixed, failed, alerts, sample, facts, tests, notes)
