"""Comparing forecasts by their losses."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import DataWarning, RiskWarning, muted, warn_of
from garchflex.alerts.record import Alert
from garchflex.backtesting._assessment import Assessment
from garchflex.backtesting._comparison import (
    CONFIDENCE_SET_SIZE,
    Eligibility,
    baseline_of,
    check_same_returns,
    naming,
    with_ranks,
)
from garchflex.backtesting._evidence import Figures
from garchflex.backtesting._losses import (
    diebold_mariano,
    fz0_loss,
    quadratic_loss,
    tick_loss,
    weighted_log_score,
)
from garchflex.backtesting._proxy import matched
from garchflex.backtesting._result import Backtest, impossible_returns
from garchflex.backtesting.variance import VARIANCE_LOSSES, check_proxy_is_used, variance_losses
from garchflex.core.predictive import Predictive
from garchflex.inputs.options import check_level, choose, generator, is_short
from garchflex.support.types import Seed

_REGIONS = ("left", "centre", "right")
_SCORES = ("log", *_REGIONS)
LOSSES = ("fz0", "tick", "quadratic", *_SCORES, "center", *VARIANCE_LOSSES)


def _confidence_set(losses: pd.DataFrame, seed: Seed) -> pd.Series:
    from arch.bootstrap import MCS

    # Identical losses would make the test divide by zero, so each set of twins enters once.
    twins = {
        name: next(
            other
            for other in losses
            if np.ptp(losses[name] - losses[other]) < 1e-9 * (1e-9 + losses[name].abs().mean())
        )
        for name in losses
    }
    distinct = list(dict.fromkeys(twins.values()))
    pvalues = pd.Series(1.0, index=distinct)
    if len(distinct) > 1:
        test = MCS(losses[distinct], size=CONFIDENCE_SET_SIZE, seed=generator(seed))
        test.compute()
        pvalues = test.pvalues["Pvalue"]
    return pd.Series(pvalues.reindex(list(twins.values())).to_numpy(), index=list(twins), dtype=float)


def _tail_scores(
    returns: pd.Series, var: pd.Series, es: pd.Series | None, level: float, side: str
) -> tuple[dict[str, float], dict[str, pd.Series]]:
    short, undefined = is_short(side), pd.Series(np.inf, returns.index)
    losses = dict.fromkeys(("tick", "quadratic", "fz0"), undefined)
    if np.isfinite(var).all():
        losses["tick"] = tick_loss(returns, var, level, side)
        losses["quadratic"] = quadratic_loss(returns, var, side)
        if es is None:
            losses["fz0"] = undefined * np.nan
        elif np.isfinite(es).all() and (es > 0 if short else es < 0).all():
            losses["fz0"] = fz0_loss(returns, var, es, level, side)
    violations = int((returns > var if short else returns < var).sum())
    means = {f"{kind}_loss": values.mean() for kind, values in losses.items()}
    return {"violations": violations, "expected": level * returns.size, **means}, losses


def scores_of(each: Predictive, level: float, side: str) -> tuple[dict[str, float], dict[str, pd.Series]]:
    """A model's row, and each date's losses. A loss is infinite where a forecast leaves it undefined."""
    returns, var, es = each.returns, each._value_at_risk(level, side), each.expected_shortfall(level, side)
    (row, losses), logpdf = _tail_scores(returns, var, es, level, side), each.logpdf()
    has_density = logpdf.notna().all()
    scores = {"log": logpdf} | {
        region: weighted_log_score(returns, logpdf, region) if has_density else logpdf * np.nan
        for region in _REGIONS
    }
    row |= {f"{kind}_score": values.mean(skipna=False) for kind, values in scores.items()}
    return row, losses | {kind: -values for kind, values in scores.items()}


def _undefined_loss(loss: str) -> Alert:
    cause = "variance is not finite and positive" if loss in VARIANCE_LOSSES else "ES is not a finite loss"
    return Alert("ranking", f"Its {loss} loss is undefined, since its {cause} on every date.")


def eligibility_of(
    name: Hashable, each: Predictive, losses: pd.Series, level: float, loss: str
) -> Eligibility:
    disqualifying, impossible = each._as_alerts(each._checks(level)), impossible_returns(each.logpdf())
    if loss in _SCORES:
        if not disqualifying and losses.isna().any():
            raise ValueError(
                f'{name!r} has no density, so it cannot be ranked by loss="{loss}"; use loss="fz0" or '
                'loss="tick"'
            )
        return Eligibility(disqualifying + impossible, list(each._alerts))
    if not disqualifying and not np.isfinite(losses).all():
        disqualifying = [_undefined_loss(loss)]
    return Eligibility(disqualifying, [*each._alerts, *impossible])


def compare_forecasts(
    given: Mapping[str, Any],
    baseline: str | None,
    level: float = 0.025,
    side: str = "long",
    loss: str = "fz0",
    seed: Seed = 0,
    proxy: ArrayLike | None = None,
) -> pd.DataFrame:
    level, loss = check_level(level), choose("loss", loss, LOSSES).replace("center", "centre")
    check_proxy_is_used(proxy, loss)
    horizons = {name: each.horizon for name, each in given.items() if isinstance(each, Backtest)}
    if len(set(horizons.values())) > 1:
        listed = ", ".join(f"{horizon} for {name!r}" for name, horizon in horizons.items())
        raise ValueError(f"The backtests have different horizons: {listed}. Use the same horizon for all.")
    # A backtest whose first fits failed still spans its dates, though it has no forecast for them.
    whole = {
        name: each.predictive if isinstance(each, Backtest) else each._after(0)
        for name, each in given.items()
    }
    check_same_returns({name: each.returns for name, each in whole.items()})
    start, rows, chosen, eligibility = min(each._first for each in whole.values()), {}, {}, {}
    returns = next(iter(whole.values())).returns.iloc[start:]
    measure, about_proxy = matched(proxy, returns, max(horizons.values(), default=1))
    warn_of(about_proxy, DataWarning)
    for name, each in whole.items():
        forecasts = each._after(0)
        with np.errstate(all="ignore"):
            rows[name], losses = scores_of(forecasts, level, side)
            if loss in VARIANCE_LOSSES:
                own = variance_losses(forecasts, measure.iloc[each._first - start :])
                rows[name] |= {f"{kind}_loss": values.mean() for kind, values in own.items()}
                # Squared errors of small returns would be lost in the tests' allowance for rounding.
                losses |= own | {"mse": own["mse"] / (measure.mean() ** 2 or 1.0)}
            eligibility[name] = eligibility_of(name, forecasts, losses[loss], level, loss)
        if missing := each._first - start:
            eligibility[name].disqualifying.append(
                Alert("ranking", f"It has no forecast for the first {missing} dates.")
            )
        chosen[name] = np.pad(losses[loss].fillna(np.inf), (missing, 0), constant_values=np.inf)
    table = _ranked(rows, chosen, eligibility, baseline, seed)
    return table.assign(note=[" ".join([note, *about_proxy]).strip() for note in table["note"]])


def compare_assessments(
    given: Mapping[str, Any],
    baseline: str | None,
    level: float | None = None,
    side: str | None = None,
    loss: str | None = None,
    seed: Seed = 0,
    proxy: ArrayLike | None = None,
) -> pd.DataFrame:
    """Where some forecasts are only a VaR and an ES, all are judged by those."""
    outside = [each for each in given.values() if isinstance(each, Assessment)]
    if level is None:
        shared = set.intersection(*(set(each._evidence.figures) for each in outside))
        level = 0.025 if 0.025 in shared else min(shared or outside[0]._evidence.figures)
    side, returns, figures, eligibility = outside[0]._check_side(side), {}, {}, {}
    for name, each in given.items():
        with naming(name):
            if isinstance(each, Assessment):
                each._check_side(side)
                returns[name] = each._evidence.returns
                figures[name] = each._evidence.figures[each._level(level)]
                wrong = [alert for alert in each.alerts if alert.severity == "severe"]
                eligibility[name] = Eligibility(wrong, list(each.alerts))
                continue
            if getattr(each, "horizon", 1) > 1:
                raise ValueError(
                    "Its forecasts are of several dates; pass its VaR to assess, and compare that"
                )
        own = (each.predictive if isinstance(each, Backtest) else each)._after(0)
        returns[name] = own.returns
        figures[name] = Figures(own._value_at_risk(level, side), own.expected_shortfall(level, side))
        eligibility[name] = Eligibility(own._as_alerts(own._checks(level)), list(own._alerts))
    check_same_returns(returns)
    lacking = [name for name, each in figures.items() if each.es is None]
    loss = choose("loss", loss or ("tick" if lacking else "fz0"), ("fz0", "tick", "quadratic"))
    check_proxy_is_used(proxy, loss)
    if lacking and loss == "fz0":
        raise ValueError(f'{lacking[0]!r} has no ES at {level:g}, which the FZ0 loss needs; pass loss="tick"')
    rows, chosen = {}, {}
    for name, (var, es) in figures.items():
        with muted(RiskWarning):  # the assessment's alerts say the same
            rows[name], losses = _tail_scores(returns[name], var, es, level, side)
        chosen[name] = losses[loss].to_numpy()
        if not np.isfinite(chosen[name]).all():
            eligibility[name].disqualifying.append(_undefined_loss(loss))
    return _ranked(rows, chosen, eligibility, baseline, seed).assign(level=level, loss=loss)


def _ranked(
    rows: dict[str, dict[str, float]],
    chosen: Mapping[str, Any],
    eligibility: Mapping[str, Eligibility],
    baseline: str | None,
    seed: Seed,
) -> pd.DataFrame:
    table, ranked = pd.DataFrame.from_dict(rows, orient="index"), pd.DataFrame(chosen)
    table["baseline"] = base = baseline_of(baseline, ranked.mean(), eligibility)
    # However low its loss, a broken model has no place among the best.
    broken = [name for name, each in eligibility.items() if each.disqualifying]
    with np.errstate(all="ignore"):
        tests = [diebold_mariano(ranked[name], ranked[base]) for name in table.index]
    table["dm_statistic"] = [test.statistic for test in tests]
    table["dm_pvalue"] = [test.pvalue for test in tests]
    pvalues = _confidence_set(ranked.drop(columns=broken), seed)
    table["mcs_pvalue"] = pvalues.reindex(table.index, fill_value=0.0)
    table["in_mcs"] = table["mcs_pvalue"] > CONFIDENCE_SET_SIZE
    return with_ranks(table, ranked.mean(), eligibility)
