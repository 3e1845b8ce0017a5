"""Risk for the days after the sample."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, in_attrs, warn_of
from garchflex.alerts.record import Alert, of_series
from garchflex.core.forecast_checks import beyond_one_date, gain_checks
from garchflex.core.forecaster import Forecaster
from garchflex.core.money import Money
from garchflex.core.predictive import Rows
from garchflex.core.simulation import cumulative_returns, simulation_count
from garchflex.core.tails import check_exceedances, checked_fraction, next_date_alerts
from garchflex.distributions.empirical import EmpiricalDistribution
from garchflex.distributions.pareto_tails import ParetoTailsDistribution
from garchflex.inputs.checks import check_ahead
from garchflex.inputs.limits import MOST_HORIZON, MOST_STEPS, check_product
from garchflex.inputs.options import check_count, check_levels, choose, generator, is_short
from garchflex.models.table import forecaster_of, quiet_forecaster
from garchflex.risk._existence import first_without_mean, no_mean_in_money, pareto_tail_without_mean
from garchflex.support.types import Array, Regressors, Rng, Seed, Values

_FEWEST_IN_TAIL = 10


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
    if isinstance(x, Mapping | pd.DataFrame):
        return {name: np.ravel(values)[:1] for name, values in x.items()}
    return np.asarray(x)[:1]


def _horizon_alerts(forecaster: Forecaster, later: pd.Series, short: bool) -> list[Alert]:
    """`later` holds the VaR from two dates ahead on."""
    alerts = beyond_one_date(forecaster.explosions())
    if forecaster.is_stressed:
        return alerts
    for _, figures in later.groupby("level"):
        for check in gain_checks(figures.to_numpy(), figures.index[0][1], short):
            return [*alerts, check.in_words(f"{2 + int(check.on.argmax())} dates ahead")]
    return alerts


class Question(NamedTuple):
    """What a forecast is asked, once checked."""

    horizon: int
    levels: list[float]
    short: bool
    resampled: bool
    paths: int
    money: Money | None
    x: Values
    # Each Pareto tail's share of the resampled shocks, if they have such tails.
    fraction: float | None = None

    @classmethod
    def checked(
        cls,
        horizon: int,
        levels: float | Iterable[float],
        side: str,
        method: str,
        simulations: int | None,
        usual_paths: int,
        money: Money | None,
        x: Values,
    ) -> Question:
        horizon = check_count("horizon", horizon, 1, MOST_HORIZON)
        levels = check_levels(levels)
        short = is_short(side)
        resampled = choose("method", method, ("simulation", "bootstrap")) == "bootstrap"
        needed = math.ceil(_FEWEST_IN_TAIL / min(levels))
        paths = simulation_count(simulations, horizon, max(usual_paths, min(needed, Forecaster.usual_paths)))
        check_product(MOST_STEPS, ("levels", len(levels)), ("simulations", paths), ("horizon", horizon))
        if horizon > 1 and paths * min(levels) < _FEWEST_IN_TAIL:
            raise ValueError(f"level {min(levels):g} needs simulations={needed} or more; got {paths}")
        return cls(horizon, levels, short, resampled, paths, money, x)

    @property
    def labels(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product(
            [range(1, self.horizon + 1), self.levels], names=["horizon", "level"]
        )


class Answer(NamedTuple):
    # [horizon, level, column]: the VaR, the ES, and their Monte Carlo errors.
    figures: Array
    tomorrow: Rows
    # [date, path]: the simulated returns so far. There are none for one date.
    sums: Array
    # Why an ES is infinite, if one is.
    no_mean: list[Alert]


def _next_date(forecaster: Forecaster, tomorrow: Rows, level: float, question: Question) -> list[float]:
    short, money = question.short, question.money
    var, es = tomorrow.value_at_risk(level, short)[0], tomorrow.expected_shortfall(level, short)[0]
    var_error, es_error = (0.0, 0.0) if question.resampled else forecaster.next_errors(level, short)
    if money is None:
        return [var, es, var_error, es_error]
    if (given := money.given_changes(forecaster, tomorrow)) is not None:
        return [given.sum(), given.sum(), 0.0, 0.0]
    errors = var_error and var_error * money.slope(var), es_error and es_error * money.slope(es)
    return [money.change(var), money.expected_shortfall(tomorrow, level, short), *errors]


def _without_mean(
    forecaster: Forecaster, question: Question, tomorrow: Rows, sums: Array
) -> tuple[int, Alert] | None:
    """The first horizon whose ES is infinite, and why."""
    horizon, money, x = question.horizon, question.money, question.x
    if question.fraction:
        reason = pareto_tail_without_mean(tomorrow, money, question.short)
        return (1, reason) if reason else None
    if money and not question.short:  # no more than the whole value can be lost
        return None
    # Resampled shocks are bounded, so their mean exists unless a path overflows.
    steps = (
        step
        for step in range(2, horizon + 1)
        if not np.isfinite(sums[step - 1]).all()
        or not (question.resampled or forecaster.has_finite_mean(step))
    )
    first = next(steps, None)
    if money and not question.resampled:
        own = first_without_mean(forecaster, money, horizon, x, _first_row(x, horizon))
        if own is not None and (first is None or own <= first):
            return own, no_mean_in_money(own, forecaster, money)
    if first is None:
        return None
    return first, Alert(
        "no-mean",
        f"From {first} dates ahead the return has no finite mean under this model, whose volatility grows "
        "too fast in a shock. The expected shortfall is infinite there; the value at risk is sound.",
    )


def answer(forecaster: Forecaster, question: Question, rng: Rng, pool: Array | None) -> Answer:
    """Shocks come from `pool`, if there is one."""
    horizon, levels, short, _, paths, money, x, fraction = question
    sums = cumulative_returns(forecaster, horizon, paths, rng, pool, x) if horizon > 1 else np.empty((0, 0))
    tomorrow, sign = forecaster.next_row(forecaster.params, _first_row(x, horizon)), -1.0 if short else 1.0
    if pool is not None and fraction:
        check_exceedances(fraction, pool.size)
        dist = ParetoTailsDistribution(pool)
        tomorrow = tomorrow._replace(dist=dist, shape=dist.fitted(np.array([[0.0], [pool.size]]), fraction))
    elif pool is not None:
        tomorrow = tomorrow._replace(dist=EmpiricalDistribution(pool), shape=np.array([0.0, pool.size]))
    rows: list[Values] = [[_next_date(forecaster, tomorrow, level, question) for level in levels]]
    rows += [
        [np.multiply(_left_tail(sign * outcomes, level), (sign, sign, 1, 1)) for level in levels]
        for outcomes in islice(money.changes(sums) if money else sums, 1, None)
    ]
    figures, no_mean = np.array(rows, dtype=float), []
    if found := _without_mean(forecaster, question, tomorrow, sums):
        figures[found[0] - 1 :, :, 1::2], no_mean = (-sign * np.inf, np.nan), [found[1]]
    elif money and (overflows := np.flatnonzero(~np.isfinite(figures[:, :, 1]).all(axis=1))).size:
        figures[overflows[0] :, :, 1::2] = -sign * np.inf, np.nan
        message = f"From {overflows[0] + 1} dates ahead the price overflows. Check the units and the model."
        no_mean = [Alert("no-mean", message)]
    return Answer(figures, tomorrow, sums, no_mean)


def alerts_of(forecaster: Forecaster, question: Question, found: Answer) -> list[Alert]:
    levels, short, money = question.levels, question.short, question.money
    alerts = money.alerts(forecaster, found.tomorrow, min(levels), short) if money else []
    alerts += next_date_alerts(forecaster, found.tomorrow, levels, short)
    if question.horizon > 1:
        later = pd.Series(found.figures[:, :, 0].ravel(), question.labels).iloc[len(levels) :]
        alerts += _horizon_alerts(forecaster, later, short)
    return marked(of_series(alerts + found.no_mean, forecaster.returns.name), forecaster.alerts)


def _expected_returns(question: Question, found: Answer) -> Array:
    """For each row of the table; NaN where there is no mean. In money, the change at that return."""
    with np.errstate(all="ignore"):
        means = np.append(found.tomorrow.mean, [sums.mean() for sums in found.sums[1:]])
    means = np.where(np.isfinite(found.figures[:, :, 1]), means[:, None], np.nan).ravel()
    return np.asarray(question.money.change(means) if question.money else means)


def prepared(result: object, question: Question, variance_x: Values) -> tuple[Forecaster, Array | None]:
    """The forecaster, and the shocks to resample if there are any."""
    forecaster = forecaster_of(result).given(variance_x, question.horizon)
    check_ahead(forecaster.returns.index, x=question.x, variance_x=variance_x)
    return forecaster, forecaster.predictive()._shocks() if question.resampled else None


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
    value: float | None = None,
    units: str | None = None,
    fraction: float | None = None,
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
    method : {"simulation", "bootstrap", "evt"}
        Draw shocks from the fitted distribution, or from the standardised residuals. "evt" gives those
        generalized Pareto tails, as :func:`historical` does, and is for one date.
    simulations : int, optional
        The number of paths: by default 250,000, and fewer beyond 100 dates or 10 assets.
    x, variance_x : DataFrame, dict or array_like, optional
        The mean's and the variance's regressors of the dates ahead, one row a date, if the model has any.
    value : float, optional
        What the position is worth now; positive on either side. The figures are then changes in that worth,
        with the signs of returns, and the ES is the mean of the change in money.
    units : {"percent-log", "log", "percent-simple", "simple"}, optional
        Those of the returns, which `value` needs. Simple returns are compounded over the dates.
    fraction : float, optional
        For "evt", the share of the residuals in each tail; by default 0.1.

    Returns
    -------
    DataFrame
        Indexed by (horizon, level), with ``value_at_risk`` and ``expected_shortfall``, and their Monte
        Carlo standard errors ``value_at_risk_se`` and ``expected_shortfall_se``. Where the return has
        no mean, as beyond one date for EGARCH with power tails, the ES is infinite, with a warning.
        So it is where a short position's loss in money has none, as for log returns with power tails.
        A stressed portfolio also has its ``expected_return``. ``attrs["alerts"]`` lists its alerts, and
        ``attrs["doubts"]`` the words of those that warned.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), dist="t").fit()
    >>> table = gf.risk.forecast(result, value=1e6, units="percent-log")
    """
    usual, money = quiet_forecaster(result).usual_paths, Money.checked(value, units)
    method = choose("method", method, ("simulation", "bootstrap", "evt"))
    if fraction := checked_fraction(fraction, "method", method):
        method = "bootstrap"
    question = Question.checked(horizon, levels, side, method, simulations, usual, money, x)
    if fraction and question.horizon > 1:
        raise ValueError(
            f'method="evt" is for one date; got horizon={horizon}. Beyond it, method="bootstrap" draws from '
            "the residuals."
        )
    question, rng = question._replace(fraction=fraction), generator(seed)
    forecaster, pool = prepared(result, question, variance_x)
    found = answer(forecaster, question, rng, pool)
    table = pd.DataFrame(
        found.figures.reshape(-1, 4),
        index=question.labels,
        columns=["value_at_risk", "expected_shortfall", "value_at_risk_se", "expected_shortfall_se"],
    )
    if forecaster.is_stressed:
        table["expected_return"] = _expected_returns(question, found)
        if money and (given := money.given_changes(forecaster, found.tomorrow)) is not None:
            table.loc[1, "expected_return"] = given.sum()
    warn_of(alerts := alerts_of(forecaster, question, found), RiskWarning)
    table.attrs = in_attrs(forecaster.all_alerts() + alerts)
    return table
