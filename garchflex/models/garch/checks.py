"""Reasons to distrust a converged fit of one of arch's models."""

from typing import Any

import numpy as np

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert, serious
from garchflex.core.estimate import Estimate
from garchflex.core.fit_checks import explosive_mean, inverse_roots
from garchflex.core.plan import Plan
from garchflex.mean import fractional
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.checks import alerts_about, parameter_alerts
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.garch.likelihood import likelihood_of
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.step import best_step, metric_from_outer
from garchflex.support.types import Array

# On white noise, a cancelling pair of roots gains less than half of this in 99 samples of 100.
_CRITICAL = 14.0
# Another optimiser has clearly failed if this many log-likelihood points were left to gain.
_CLEAR_SHORTFALL = 1.0
# Between the logarithms of two volatilities for the next date.
_MATERIAL_GAP = 0.1


def _ar_coefficients(model: Any, theta: Array) -> Array:
    return _arch.lag_polynomial(model, theta)[1] if _arch.arma_positions(model) else np.empty(0)


def _difference_order(likelihood: GARCHLikelihood, theta: Array) -> float:
    mean = likelihood.mean
    return 0.0 if mean.d_position is None else float(theta[mean.d_position])


def _endless_memory(d: float) -> Alert | None:
    if d < fractional.HIGHEST:
        return None
    return Alert(
        "nonstationary-mean",
        f"The mean is not stationary: {fractional.NAME} is on its bound of 1/2, where the series has no "
        "long-run level, and its forecast variance grows without limit. The true d may be higher. Look for a "
        "shift in the level, or model the changes.",
    )


def _overdifferenced(d: float) -> Alert | None:
    if d > fractional.LOWEST:
        return None
    return Alert(
        "fractional-bound",
        f"{fractional.NAME} is on its bound of -1/2, so its standard error means little. The series may have "
        "been differenced once too often, or an AR term may be offsetting d: model the level, or drop it.",
    )


def _hidden_order(likelihood: GARCHLikelihood, found: Estimate) -> list[Alert]:
    mean, limits = likelihood.mean, found.stages[0].problem.coordinates.parameters
    if mean.d_position is None or limits[mean.d_position].lower < 0:
        return []
    return [
        Alert(
            "fractional-bound",
            f"{fractional.NAME} was kept at 0 or more. The likelihood is higher with a negative d and an AR "
            "root next to 1, which together amount to a d above 1/2. The series may not be stationary: try "
            "its changes.",
        )
    ]


def explosions(model: Any, likelihood: GARCHLikelihood, theta: Array) -> list[Alert]:
    """Why forecasts of the mean or the variance grow without limit with the horizon, if they do."""
    variance, shape = theta[likelihood.blocks.variance], theta[likelihood.blocks.shape]
    found = (
        explosive_mean(_ar_coefficients(model, theta)),
        _endless_memory(_difference_order(likelihood, theta)),
        likelihood.filter.explosion(variance, likelihood.dist, shape),
    )
    return [reason for reason in found if reason]


def _cancelling_roots(model: Any, theta: Array, size: int) -> Alert | None:
    if not (order := getattr(model, "ma", 0)):
        return None
    for ma in inverse_roots(-theta[model.num_params - order : model.num_params]):
        for ar in inverse_roots(_ar_coefficients(model, theta)):
            # The pair explains this share of the variance; in a likelihood ratio, `size` times that.
            explained = abs(ar - ma) ** 2 / max(abs(1 - abs(ar) ** 2), 1 / size)
            if size * explained < _CRITICAL and abs(ar - ma) < 0.25 and ar and ma:  # 0 is a term held out
                return Alert(
                    "cancelling-roots",
                    f"An AR root and an MA root cancel ({np.real_if_close(ar):.3f} and "
                    f"{np.real_if_close(ma):.3f}, as inverses): the data cannot tell the pair from none, so "
                    "its coefficients and their standard errors mean little. Drop one AR and one MA term.",
                )
    return None


def mean_alerts(model: Any, likelihood: GARCHLikelihood, theta: Array) -> list[Alert]:
    found = (
        explosive_mean(_ar_coefficients(model, theta)),
        _cancelling_roots(model, theta, likelihood.mean.y.size),
        _endless_memory(d := _difference_order(likelihood, theta)),
        _overdifferenced(d),
    )
    return [alert for alert in found if alert]


def fit_alerts(model: Any, likelihood: GARCHLikelihood, found: Estimate) -> list[Alert]:
    return (
        mean_alerts(model, likelihood, found.theta)
        + _hidden_order(likelihood, found)
        + alerts_about(likelihood, found)
    )


def _next_volatility(likelihood: GARCHLikelihood, theta: Array) -> float:
    shocks = likelihood.in_sample(theta)[0]
    return likelihood.last_volatility(theta, np.append(shocks[1:], 0.0))


def start_alerts(model: Any, likelihood: GARCHLikelihood, theta: Array, plan: Plan) -> list[Alert]:
    """For a fit from the backcast that ignores the market: whether one from the sample's variance would."""
    try:
        from_sample = likelihood_of(model, model._origin._replace(init="sample"))
        other = estimate(from_sample, plan)
    except ValueError:  # this process has no other start
        return []
    if other.failure or serious(parameter_alerts(from_sample, other.theta)):
        return []
    gap = abs(np.log(_next_volatility(from_sample, other.theta) / _next_volatility(likelihood, theta)))
    return [
        Alert(
            "start-dependent",
            "The start decides this fit: from the default backcast the forecast ignores the market, but with "
            'init="sample" it does not. Compare the two, or use a longer sample.',
            "warning" if gap > _MATERIAL_GAP else "info",
        )
    ]


def _is_near_maximum(likelihood: GARCHLikelihood, theta: Array) -> bool:
    """A score test, which spares a sound result the cost of a fit."""
    problem = Problem(likelihood, coordinates_for(likelihood, {}, None))
    point, outer = problem.with_outer(problem.inside(problem.coordinates.x(theta)))
    if not point.valid:
        return False
    step = best_step(point.gradient, metric_from_outer(outer), problem.constraints(point))
    return step is not None and step.gain < _CLEAR_SHORTFALL / 20


def shortfall_alerts(likelihood: GARCHLikelihood, theta: Array) -> list[Alert]:
    """Whether estimates that plain arch made are clearly not at a maximum."""
    try:
        with np.errstate(all="ignore"):
            if _is_near_maximum(likelihood, theta):
                return []
            shortfall = estimate(likelihood, Plan()).value - likelihood.evaluate(theta).value
    except (ValueError, ArithmeticError):  # a process or distribution that only arch's own estimator can run
        return []
    if not shortfall > _CLEAR_SHORTFALL:
        return []
    return [
        Alert(
            "not-at-maximum",
            f"This result of plain arch is not at a maximum: the log-likelihood can rise by {shortfall:.1f}. "
            "Import the model's classes, or arch_model, from garchflex, and fit it again.",
        )
    ]
