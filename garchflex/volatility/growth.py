"""What a variance model and a distribution together imply for the dates far ahead. Every family asks here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.distributions.base import Distribution
from garchflex.support.types import Array
from garchflex.volatility.process import half_moments
from garchflex.volatility.recursion import Recursion

# An estimate on the limit of an integrated model can end this far beyond it.
ROUNDING = 1e-6
# Up to this growth factor a date, a one-day VaR is unaffected.
_SLOW_GROWTH = 1.1


def explosive(evidence: str, growth: float | None = None) -> Alert:
    """`growth` is the factor by which the forecast grows each date, if that is known."""
    return Alert(
        "explosive",
        f"The model is explosive: {evidence}, so the returns have no finite variance, and forecasts grow "
        "without limit with the horizon. Use a longer sample or another variance model.",
        "info" if growth is not None and growth <= _SLOW_GROWTH else "warning",
    )


def _variance_growth(
    recursion: Recursion, params: Array, dist: Distribution, shape: Array
) -> tuple[str, float]:
    """The factor by which the expected variance grows each date; with several lags, the expected state."""
    halves, power = half_moments(dist, shape), recursion.power(params)
    if power == 2 or recursion.depth > 1:
        return "its persistence", recursion.persistence(params, halves)
    if power == 1:
        return "E[c^2]", recursion.multiplier_moment(params, 2, halves)
    nodes, log_weights = dist.quadrature(shape, params[recursion.shifts].tolist())
    with np.errstate(all="ignore"):
        terms = log_weights + np.log(recursion.multiplier(params, nodes)) * (2 / power)
        terms = terms[terms < np.inf]  # a high power overflows at nodes too far out to count
        return f"E[c^{2 / power:.3g}]", float(np.exp(terms).sum() / np.exp(log_weights).sum())


def explosion(recursion: Recursion, params: Array, dist: Distribution, shape: Array) -> Alert | None:
    """Why forecasts of the variance grow exponentially with the horizon, if they do."""
    recursion, params = recursion.without_regressors(params)
    if not recursion.power(params):
        memory = float(params[recursion.betas].sum())
        evidence = f"its log-variance has a root of {memory:.4f}"
        return explosive(evidence, memory) if memory > 1 - ROUNDING else None
    name, growth = _variance_growth(recursion, params, dist, shape)
    evidence = f"{name} is {growth:.{4 if growth > 1.0001 else 6}f}"
    return explosive(evidence, growth) if growth > 1 + ROUNDING else None


class Outlook(NamedTuple):
    """A variance model's state at the origin of a forecast."""

    recursion: Recursion
    params: Array
    # The next date's, in the units of the parameters.
    volatility: float
    dist: Distribution
    # The next date's shape, then any others to which shocks can move it.
    shapes: Sequence[Array]
    # The highest power of the volatility in a return.
    return_power: float = 1.0

    def has_finite_mean(self, horizon: int) -> bool:
        dist, shapes = self.dist, self.shapes[: 1 if horizon < 3 else None]
        if self.return_power > 2 and any(dist.tail_index(shape) <= self.return_power for shape in shapes):
            return False
        right = min(dist.decay_rate(shape, right=True) for shape in shapes) / self.return_power
        left = min(dist.decay_rate(shape, right=False) for shape in shapes) / self.return_power
        return self.recursion.has_mean_volatility(self.params, horizon, (right, left), self.volatility)
