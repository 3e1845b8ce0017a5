"""Risk for the days after the sample."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from garchflex.distributions.empirical import EmpiricalLaw
from garchflex.forecaster import Forecaster
from garchflex.predictive import Rows
from garchflex.risk._measures import forecaster_of, quiet_forecaster
from garchflex.support.faults import beyond_one_date, gain_faults, next_date
from garchflex.support.inputs import check_ahead
from garchflex.support.limits import MOST_HORIZON, MOST_STEPS, MOST_VALUES, check_product
from garchflex.support.options import check_count, check_levels, choose, generator, is_short
from garchflex.support.types import Array, Regressors, Rng, Seed, Values
from garchflex.support.warnings import RiskWarning, warn_of

# Paths times dates. The default shrinks to stay within this.
_USUAL_CELLS = 25_000_000
_CHUNK_CELLS = 500_000
_FEWEST_IN_TAIL = 10


def simulation_count(simulations: int | None, horizon: int, usual: int = Forecaster.usual_paths) -> int:
    paths = max(min(usual, _USUAL_CELLS // horizon), 10_000) if simulations is None else simulations
    check_product(MOST_VALUES, ("simulations", check_count("simulations", paths)), ("horizon", horizon))
    return paths


def cumulative_returns(
    forecaster: Forecaster, horizon: int, paths: int, rng: Rng, pool: Array | None, x: Values
) -> Array:
    """[date, path]: the sum of the returns so far. Shocks come from `pool`, if there is one."""
    totals, chunk = np.empty((horizon, paths)), max(_CHUNK_CELLS // horizon, 1)
    for first in range(0, paths, chunk):
        count = min(chunk, paths - first)
        draws = None if pool is None else rng.choice(pool, (count, horizon))
        with np.errstate(all="ignore"):
            totals[:, first : first + count] = np.cumsum(
                forecaster.simulate(horizon, count, rng, draws, x), axis=1
            ).T
    for step in range(1, horizon):  # a path that has exploded stays at its first infinity
        np.copyto(totals[step], totals[step - 1], where=np.isnan(totals[step]))
    return totals


def _left_tail(sample: Array, level: float) -> list[float]:
    """VaR and ES of a sample, and their Monte Carlo standard errors."""
    count = math.ceil(level * sample.size - 1e-9)
    # The quantile's error is read off the order statistics two binomial deviations to either side.
    spread = math.sqrt(sample.size * level * (1 - level))
    reach = min(round(2 * spread), count - 1)
    lowest = np.sort(np.partition(sample, count + reach)[: count + reach])
    var = lowest[count - 1]
    with np.errstate(all="ignore"):
        excess = (lowest[:count] - var) / level
        mean, square = excess.sum() / sample.size, (excess**2).sum() / sample.size
        var_error = (lowest[-1] - lowest[count - 1 - reach]) * spread / (2 * reach)
        return [var, var + mean, var_error, math.sqrt((square - mean * mean) / sample.size)]


def _first_row(x: Values, horizon: int) -> Values:
    """Tomorrow's regressors, out of those for all the dates ahead."""
    if x is None or horizon == 1:
        return x
    return (
        {name: np.ravel(values)[:1] for name, values in x.items()}
        if isinstance(x, dict | pd.DataFrame)
        else np.asarray(x)[:1]
    )


def next_date_faults(forecaster: Forecaster, tomorrow: Rows, levels: list[float], short: bool) -> list[str]:
    """What is wrong with the volatility since the estimation sample, or with the next date's VaR."""
    gains = [
        fault for level in levels for fault in gain_faults(tomorrow.value_at_risk(level, short), level, short)
    ]
    date = next_date(forecaster.returns.index)
    return forecaster.faults_ahead(tomorrow) + [fault.sentence(date) for fault in gains[:1]]


def _later_faults(forecaster: Forecaster, later: pd.Series, short: bool) -> list[str]:
    """`later` holds the VaR from two dates ahead on."""
    faults = beyond_one_date(forecaster.explosions())
    for _, figures in later.groupby("level"):
        for fault in gain_faults(figures.to_numpy(), figures.index[0][1], short):
            return [*faults, fault.sentence(f"{2 + int(fault.on.argmax())} dates ahead")]
    return faults


def forecast(
    result: object,
    horizon: int = 1,
    levels: float | Iterable[float] = (0.01, 0.025),
    side: str = "long",
    seed: Seed = None,
    *,
    method: str = "simulation",
    simulations: int | None = None,
    x: Regressors = None,
    variance_x: Regressors = None,
) -> pd.DataFrame:
    """VaR and ES of the cumulative return over each of the next 1 to `horizon` dates.

    The forecast starts after the last date of the model's data, even if the fit stopped earlier.
    Returns are summed, which is right for log returns. One date ahead is exact, except for a
    copula's portfolio; later ones are simulated.

    Parameters
    ----------
    result : fitted result
        Any result of ``fit`` or ``fix``, plain arch's too.
    horizon : int
        The most dates ahead.
    levels : float or sequence of float
        Tail probabilities, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.
    seed : int or Generator, optional
        Source of the draws.
    method : {"simulation", "bootstrap"}
        Draw shocks from the fitted distribution, or from the standardised residuals.
    simulations : int, optional
        The number of paths: by default 250,000, and fewer beyond 100 dates or 10 assets.
    x, variance_x : DataFrame, dict or array_like, optional
        The mean's and the variance's regressors of the dates ahead, one row a date, if the model has any.

    Returns
    -------
    DataFrame
        Indexed by (horizon, level), with ``value_at_risk`` and ``expected_shortfall``, and their Monte
        Carlo standard errors ``value_at_risk_se`` and ``expected_shortfall_se``. Where the return has
        no mean, as beyond one date for EGARCH with power tails, the ES is infinite, with a warning.
        ``attrs["doubts"]`` lists everything that it warned of.
    """
    horizon, levels, short = (
        check_count("horizon", horizon, 1, MOST_HORIZON),
        check_levels(levels),
        is_short(side),
    )
    bootstrap = choose("method", method, ("simulation", "bootstrap")) == "bootstrap"
    usual = max(
        quiet_forecaster(result).usual_paths,
        min(math.ceil(_FEWEST_IN_TAIL / min(levels)), Forecaster.usual_paths),
    )
    paths, rng, sign = simulation_count(simulations, horizon, usual), generator(seed), -1.0 if short else 1.0
    check_product(MOST_STEPS, ("levels", len(levels)), ("simulations", paths), ("horizon", horizon))
    if horizon > 1 and paths * min(levels) < _FEWEST_IN_TAIL:
        needed = math.ceil(_FEWEST_IN_TAIL / min(levels))
        raise ValueError(f"level {min(levels):g} needs simulations={needed} or more; got {paths}")
    forecaster = forecaster_of(result).given(variance_x, horizon)
    check_ahead(forecaster.returns.index, x=x, variance_x=variance_x)
    pool = forecaster.predictive()._shocks() if bootstrap else None
    totals = cumulative_returns(forecaster, horizon, paths, rng, pool, x)[1:] if horizon > 1 else np.empty(0)
    tomorrow = forecaster.next_row(forecaster.params, _first_row(x, horizon))
    if pool is not None:
        tomorrow = tomorrow._replace(law=EmpiricalLaw(pool), shape=np.array([0.0, pool.size]))
    rows: list[Values] = [
        [
            tomorrow.value_at_risk(level, short)[0],
            tomorrow.expected_shortfall(level, short)[0],
            *((0.0, 0.0) if bootstrap else forecaster.next_errors(level, short)),
        ]
        for level in levels
    ]
    rows += [
        np.multiply(_left_tail(sign * total, level), (sign, sign, 1, 1))
        for total in totals
        for level in levels
    ]
    table = pd.DataFrame(
        rows,
        index=pd.MultiIndex.from_product([range(1, horizon + 1), levels], names=["horizon", "level"]),
        columns=["value_at_risk", "expected_shortfall", "value_at_risk_se", "expected_shortfall_se"],
    )
    faults = next_date_faults(forecaster, tomorrow, levels, short)
    if horizon > 1:
        faults += _later_faults(forecaster, table["value_at_risk"].iloc[len(levels) :], short)
    # Resampled shocks are bounded, so their mean exists unless a path overflows.
    no_mean = (
        step
        for step in range(2, horizon + 1)
        if not np.isfinite(totals[step - 2]).all() or not (bootstrap or forecaster.has_finite_mean(step))
    )
    if (first := next(no_mean, None)) is not None:
        table.loc[first:, ["expected_shortfall", "expected_shortfall_se"]] = -sign * np.inf, np.nan
        faults.append(
            f"From {first} dates ahead the return has no finite mean under this model, whose volatility "
            "grows too fast in a shock. The expected shortfall is infinite there; the value at risk is sound."
        )
    warn_of(faults, RiskWarning)
    table.attrs["doubts"] = forecaster.all_doubts() + faults
    return table
