"""Least squares for the measure; then, given returns, maximum likelihood for their scale and distribution."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from arch.univariate import ConstantVariance
from scipy import linalg

from garchflex.core.estimate import Estimate
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.plan import Plan
from garchflex.core.report import Details, Report
from garchflex.distributions.base import Distribution
from garchflex.inputs.checks import check_enough, check_rank
from garchflex.mean.linear import LinearMean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.har.equation import History
from garchflex.numerics.differences import jacobian
from garchflex.numerics.optimiser.covariance import influence, long_run_outer
from garchflex.support.types import Array

COVARIANCES = ("hac", "robust")


class Regression(NamedTuple):
    """On the dates that have all their lags."""

    regressors: Array
    target: Array

    @classmethod
    def of(cls, history: History) -> "Regression":
        dates = slice(history.equation.lags[-1], history.fitted)
        measure = history.values[0, dates]
        return cls(history.regressors[:, dates], np.log(measure) if history.equation.log else measure)

    def residuals(self, theta: Array) -> Array:
        return np.asarray(self.target - theta[: len(self.regressors)] @ self.regressors)


def _least_squares(history: History) -> tuple[Array, Array]:
    """The estimates, and [parameter, date]: what each date of the regression adds to their errors."""
    regression, equation = Regression.of(history), history.equation
    check_enough(regression.target.size, len(equation.names))
    check_rank(design := regression.regressors.T, equation.coefficients, "regressor")
    response = np.linalg.pinv(design / (sizes := np.linalg.norm(design, axis=0))) / sizes[:, None]
    residuals = regression.residuals(theta := response @ regression.target)
    errors = response * residuals
    if not equation.log:
        return theta, errors
    # Duan's (1983) correction assumes no distribution for the errors.
    ratios = np.exp(residuals)
    own = (ratios - ratios.mean() - (ratios @ design) @ errors) / ratios.size
    return np.append(theta, ratios.mean()), np.vstack([errors, own])


def fit_measure(history: History, cov_type: str) -> Fitted:
    theta, errors = _least_squares(history)
    # A measure of zero is no stale price.
    report = Report(alerts=tuple(sample_alerts(np.ones(history.fitted))), maximum_likelihood=False)
    details = Details(f"least squares, {cov_type} covariance")
    return Fitted(theta, long_run_outer(errors, cov_type), report, details)


def _joint_covariance(
    likelihood_at: Callable[[Array], GARCHLikelihood],
    first: Array,
    first_errors: Array,
    found: Estimate,
    cov_type: str,
) -> Array:
    """The regression's errors move the second stage's maximum."""
    second, inverse = found.theta, found.covariance("classic")
    slopes = jacobian(
        lambda each: likelihood_at(each).smoothed_at(second).evaluate(second).gradient,
        first,
        1e-3 * np.linalg.norm(first_errors, axis=1) + 1e-12 * np.abs(first),
    )
    directions, terms = influence(found.stages[0])
    first_errors = np.pad(first_errors, ((0, 0), (terms.shape[1] - first_errors.shape[1], 0)))
    second_errors = directions @ terms + np.nan_to_num(inverse) @ slopes.T @ first_errors
    covariance = long_run_outer(np.vstack([first_errors, second_errors]), cov_type)
    pinned = first.size + np.flatnonzero(np.isnan(np.diag(inverse)))
    covariance[pinned, :] = covariance[:, pinned] = np.nan
    return covariance


def fit_with_returns(
    history: History, y: Array, has_mean: bool, dist: Distribution, names: list[str], cov_type: str | None
) -> Fitted:
    first, first_errors = _least_squares(history)

    def likelihood_at(coefficients: Array) -> GARCHLikelihood:
        weights = history.forecasts(coefficients)[0][: y.size] ** -0.5
        mean = LinearMean(y * weights, weights[:, None][:, : int(has_mean)], ["mu"] if has_mean else [])
        return GARCHLikelihood(mean, ConstantVariance(), dist)

    found = estimate(likelihood_at(first), Plan())
    shape = found.theta[1 + has_mean :]
    covariance = (
        _joint_covariance(likelihood_at, first, first_errors, found, cov_type)
        if cov_type
        else linalg.block_diag(first_errors @ first_errors.T, found.covariance("classic"))
    )
    alerts = [*dist.alerts(shape), *sample_alerts(y)]
    report = Report.of_edges(found.failure, found.edges(), covariance, names, (), alerts, dist.notes(shape))
    details = Details(f"least squares, then maximum likelihood for the returns; {cov_type} covariance")
    theta = np.append(first, found.theta)
    return Fitted(theta, covariance if cov_type else None, replace(report, maximum_likelihood=False), details)
