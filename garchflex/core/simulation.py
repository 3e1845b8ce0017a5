"""The dates ahead of any model: the sums of simulated returns, and each date's moments."""

import numpy as np

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, warn_inherited, warn_of
from garchflex.alerts.record import Alert, of_series
from garchflex.core.forecast_checks import beyond_one_date
from garchflex.core.forecaster import Forecaster
from garchflex.core.moments_ahead import CHUNK, Moments
from garchflex.inputs.checks import check_ahead
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, generator
from garchflex.support.types import Array, Rng, Seed, Values

# Paths times dates. The default shrinks to stay within this.
_USUAL_CELLS = 25_000_000


def hold_at_infinity(sums: Array) -> Array:
    """[date, path]: a path that has exploded stays at its first infinity."""
    for step in range(1, len(sums)):
        np.copyto(sums[step], sums[step - 1], where=np.isnan(sums[step]))
    return sums


def simulation_count(simulations: int | None, horizon: int, usual: int = Forecaster.usual_paths) -> int:
    paths = max(min(usual, _USUAL_CELLS // horizon), 10_000) if simulations is None else simulations
    check_product(MOST_VALUES, ("simulations", check_count("simulations", paths)), ("horizon", horizon))
    return paths


def cumulative_returns(
    forecaster: Forecaster, horizon: int, paths: int, rng: Rng, pool: Array | None, x: Values
) -> Array:
    """[date, path]: the sum of the returns so far. Shocks come from `pool`, if there is one."""
    totals, chunk = np.empty((horizon, paths)), max(CHUNK // horizon, 1)
    for first in range(0, paths, chunk):
        count = min(chunk, paths - first)
        draws = None if pool is None else rng.choice(pool, (count, horizon))
        with np.errstate(all="ignore"):
            totals[:, first : first + count] = np.cumsum(
                forecaster.simulate(horizon, count, rng, draws, x), axis=1
            ).T
    return hold_at_infinity(totals)


def moments_of(
    forecaster: Forecaster,
    horizon: int,
    seed: Seed,
    simulations: int | None,
    x: Values = None,
    variance_x: Values = None,
) -> tuple[Moments, list[Alert]]:
    """For the dates ahead, from a user's arguments. It warns of its alerts, and returns the fit's too."""
    horizon = check_count("horizon", horizon, 1, MOST_HORIZON)
    paths = simulation_count(simulations, horizon, forecaster.usual_paths)
    rng = generator(0 if seed is None else seed)
    check_ahead(forecaster.returns.index, x=x, variance_x=variance_x)
    moments = forecaster.moments_ahead(horizon, paths, rng, x, variance_x)
    forecaster = forecaster.given(variance_x, horizon)
    alerts = forecaster.later_alerts(
        None if forecaster.needs_regressors else forecaster.next_row(forecaster.params)
    )
    alerts += beyond_one_date(forecaster.explosions() if horizon > 1 else [])
    steps = (
        k for k in range(1, horizon) if np.isinf(moments.variance[k]) or not forecaster.has_finite_mean(k + 1)
    )
    if (first := next(steps, None)) is not None:
        moments.variance[first:] = moments.residual_variance[first:] = np.inf
        alerts.append(
            Alert(
                "no-mean",
                f"From {first + 1} dates ahead the variance has no finite mean under this model, whose "
                'volatility grows too fast in a shock. With dist="normal" it usually has.',
            )
        )
    alerts = marked(of_series(alerts, forecaster.returns.name), forecaster.alerts)
    warn_inherited(forecaster.all_alerts())
    warn_of(alerts, RiskWarning)
    return moments, forecaster.all_alerts() + alerts
