"""Whether a short position's loss in money has a mean.

No simulation can tell, since the paths that decide it are too rare to be drawn. So the model is run on
enormous shocks of two sizes. The mean is infinite if the price grows by more, from the one to the other,
than those shocks' probability falls.
"""

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Exposure, Forecaster
from garchflex.core.money import Money
from garchflex.core.predictive import Rows
from garchflex.core.simulation import hold_at_infinity
from garchflex.distributions.base import Distribution
from garchflex.distributions.pareto_tails import ParetoTailsDistribution
from garchflex.support.types import Array, Values

_SIZES = (1e15, 1e30)
# A tail that falls faster than this power is not a power tail.
_HIGHEST_POWER = 1e3


def _extremes(dist: Distribution, shape: Array, sign: float) -> tuple[Array, float]:
    """A shock of each size on one side, or its bound; and how the log of their probability changes."""
    end = dist.ppf(np.array([float(sign > 0)]), shape)[0] if dist.may_be_bounded else np.inf
    if np.isfinite(end):
        return np.full(2, end), 0.0
    shocks = sign * np.array(_SIZES)
    smaller, larger = dist.logpdf(shocks, shape) + np.log(_SIZES)
    return shocks, float(larger - smaller) if np.isfinite(larger) else -np.inf


def _first_for(exposure: Exposure, money: Money, horizon: int, x: Values) -> int | None:
    simulate, weight, (_, volatility, dist, shapes), settled = exposure
    shape, sign = np.ascontiguousarray(shapes if shapes.ndim == 1 else shapes[:, 0]), np.sign(weight)
    (up, up_change), (down, down_change) = _extremes(dist, shape, sign), _extremes(dist, shape, -sign)
    if money.is_log:
        rate = dist.decay_rate(shape, bool(sign > 0))
        spread = money.unit * abs(weight) * volatility[0]
        if up_change and (rate <= spread or spread * (_SIZES[1] - _SIZES[0]) + up_change >= 0):
            return 1 + settled
        # Up to two falls, which may raise the volatility more than rises do, and then rises.
        falls = np.arange(horizon) < np.arange(3)[:, None]
        draws = np.where(falls, down[:, None, None], up[:, None, None])
        changes = np.where(falls, down_change, up_change).cumsum(axis=1).T
    elif 0 < -up_change < _HIGHEST_POWER * np.log(_SIZES[1] / _SIZES[0]):
        # One rise scales all the later returns, so compounding raises it to a power.
        draws = np.where(np.arange(horizon) == 0, up[:, None, None], sign)
        changes = np.full((horizon, 1), up_change)
    else:
        return None
    if horizon == 1:
        return None
    draws = draws.reshape(-1, horizon)
    returns = simulate(horizon, len(draws), np.random.default_rng(0), draws, x)
    growth = np.array(list(money.log_growth(hold_at_infinity(weight * returns.cumsum(axis=1).T))))
    smaller, larger = np.split(growth, 2, axis=1)
    gain = np.where(larger == np.inf, np.inf, larger - smaller)
    steps = np.flatnonzero(((changes != 0) & (gain + changes > -1e-6)).any(axis=1)[1:])
    return 2 + int(steps[0]) if steps.size else None


def first_without_mean(
    forecaster: Forecaster, money: Money, horizon: int, x: Values = None, next_x: Values = None
) -> int | None:
    """The first horizon at which the price has no mean, if any. `next_x` is the first row of `x`."""
    with np.errstate(all="ignore"):
        steps = [_first_for(each, money, horizon, x) for each in forecaster.exposures(next_x)]
    return min((step for step in steps if step is not None and step <= horizon), default=None)


def pareto_tail_without_mean(tomorrow: Rows, money: Money | None, short: bool) -> Alert | None:
    """Why the next date's ES is infinite under Pareto tails, if it is."""
    tail = ParetoTailsDistribution.parts(tomorrow.shape, 1, short)[1]
    xi, beta = tail.xi[0], tail.beta[0]
    if not (money and money.is_log):
        if xi >= 1:
            return Alert("no-mean", "The expected shortfall is infinite; the value at risk is sound.")
        return None
    if not short or not (xi > 0 or (xi == 0 and money.unit * tomorrow.volatility[0] * beta >= 1)):
        return None
    return Alert(
        "no-mean",
        f"A short position's loss in money has no finite mean: the Pareto tail of gains, with xi {xi:.3g}, "
        "is too heavy for exp(return) to have one. The expected shortfall is infinite; the value at risk is "
        "sound. For a finite figure, model simple returns.",
    )


def no_mean_in_money(first: int, forecaster: Forecaster, money: Money) -> Alert:
    cause = (
        "this distribution's tail is too heavy for exp(return) to have one"
        if first == 1
        else "a large shock raises the volatility, and so the price, faster than its probability falls"
    )
    ways = []
    if forecaster.can_resample:
        ways.append('method="bootstrap" draws from the residuals, which are bounded')
    if money.is_log:
        ways.append("a model of simple returns has a mean for one date")
    way_out = f" For a finite figure: {'; or '.join(ways)}." if ways else ""
    return Alert(
        "no-mean",
        f"{f'From {first} dates ahead a' if first > 1 else 'A'} short position's loss in money has no finite "
        f"mean: {cause}. The expected shortfall is infinite; the value at risk is sound.{way_out}",
    )
