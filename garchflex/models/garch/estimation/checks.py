"""Reasons to distrust a converged fit of a mean, a variance model and a distribution."""

from functools import partial

import numpy as np

from garchflex.alerts.record import Alert, serious
from garchflex.core.estimate import Estimate
from garchflex.core.fit_checks import flat_alerts, for_next_date, sample_alerts
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.support.types import Array


def _flat(likelihood: GARCHLikelihood, theta: Array) -> list[Alert]:
    variance, (shocks, variances) = likelihood.filter, likelihood.in_sample(theta)
    if not variance.answers_to_shocks:
        return []
    alerts = flat_alerts(partial(likelihood.last_volatility, theta), shocks)
    return [] if alerts and variance.follows_regressors(theta, shocks, variances) else alerts


def _collapses(likelihood: GARCHLikelihood, theta: Array) -> bool:
    """Whether the variance all but vanishes somewhere, as it does where a run of zeros rules the fit."""
    variances = likelihood.in_sample(theta)[1]
    least = variances.min()
    # The median costs more than the maximum, and is seldom needed.
    return bool(least < 1e-4 * variances.max() and least < 1e-4 * np.median(variances))


def parameter_alerts(likelihood: GARCHLikelihood, theta: Array) -> list[Alert]:
    """What the estimates show by themselves, however they were found."""
    params, shape = theta[likelihood.blocks.variance], theta[likelihood.blocks.shape]
    explosion = likelihood.filter.explosion(params, likelihood.dist, shape)
    return [*_flat(likelihood, theta), *filter(None, [explosion]), *likelihood.filter.alerts(params)]


def search_alerts(likelihood: GARCHLikelihood, found: Estimate) -> list[Alert]:
    """Alerts from the constraints that bind at the estimate."""
    alerts = []
    touched = {stage.problem.labels[constraint] for stage in found.stages for constraint in stage.touching}
    if touched & set(likelihood.filter.slack_labels):
        alerts.append(
            Alert(
                "not-invertible",
                "The estimate is on the edge of the invertible region: the variance filter never forgets its "
                "start, and may be unstable on new data. Use a longer sample or another variance model.",
            )
        )
    if (power := likelihood.power_position) is not None:
        floor = found.stages[0].problem.coordinates.parameters[power].lower
        if floor > likelihood.parameters()[power].lower:
            alerts.append(
                Alert(
                    "low-power",
                    f"delta was kept at {floor:g} or more. Below that the likelihood is higher, but so "
                    'jagged that no maximum could be checked. Consider vol="tgarch", whose power is 1.',
                )
            )
    if held := found.restricted:
        names = found.stages[0].problem.coordinates.names
        values = " and ".join(f"{names[k]} at {found.theta[k]:g}" for k in held)
        alerts.append(
            Alert(
                "special-case",
                f"The fit holds {values}, since no checked maximum of the whole family is as high as this "
                "special case. The data do not support so many parameters: use that simpler model.",
            )
        )
    return alerts


def alerts_about(likelihood: GARCHLikelihood, found: Estimate) -> list[Alert]:
    theta = found.theta
    if alerts := search_alerts(likelihood, found) + parameter_alerts(likelihood, theta):
        shocks = likelihood.in_sample(theta)[0]
        alerts = for_next_date(alerts, partial(likelihood.last_volatility, theta), shocks)
    if any(k >= likelihood.blocks.shape.start for k in found.stages[-1].problem.coordinates.free):
        alerts += likelihood.dist.alerts(theta[likelihood.blocks.shape])
    return alerts + sample_alerts(
        likelihood.mean.y, lambda: bool(serious(alerts)) or _collapses(likelihood, theta)
    )
