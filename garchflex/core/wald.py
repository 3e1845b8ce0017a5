"""Wald's test, for any result with a covariance."""

from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import FitWarning, warn, warn_inherited
from garchflex.alerts.record import Alert
from garchflex.core.estimate import by_position
from garchflex.core.report import ChiSquareTest, Report, chi_square_test
from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array


def wald_test(
    params: pd.Series, covariance: pd.DataFrame | None, restrictions: Any, report: Report
) -> ChiSquareTest:
    names, theta = list(params.index), params.to_numpy()
    null = {} if callable(restrictions) else by_position("restrictions", restrictions, names)

    def gaps(values: Array) -> Array:
        if callable(restrictions):
            return np.array(restrictions(pd.Series(values, params.index)), dtype=float).ravel()
        return np.array([values[k] - value for k, value in null.items()])

    if not (gap := gaps(theta)).size or not np.isfinite(gap).all():
        raise ValueError(f"restrictions must give at least one number, and only finite ones; got {gap}")
    matrix = np.full((theta.size, theta.size), np.nan) if covariance is None else covariance.to_numpy()
    errors = np.sqrt(np.diag(matrix))
    slopes = jacobian(gaps, theta, 1e-4 * np.where(errors > 0, errors, np.abs(theta) + 1e-4))
    used = slopes.any(axis=1)
    if unknown := [names[k] for k in np.flatnonzero(used & ~(errors > 0))]:
        raise ValueError(f"{unknown[0]} has no standard error in this result, so it cannot be tested")
    variance = slopes[used].T @ matrix[np.ix_(used, used)] @ slopes[used]
    sizes = np.sqrt(np.abs(np.diag(variance)))
    if not (sizes > 0).all() or np.linalg.eigvalsh(variance / np.outer(sizes, sizes))[0] < 1e-9:
        raise ValueError("Some restrictions follow from the others, or from the model itself; leave them out")
    warn_inherited(report.reasons)
    if edge := [names[k] for k in np.flatnonzero(used) if names[k] in report.on_bound]:
        warn(
            Alert("on-bound", f"{', '.join(edge)}: on a bound, where the Wald test's p-value does not hold."),
            FitWarning,
        )
    return chi_square_test(float(gap @ np.linalg.solve(variance, gap)), gap.size)
