"""Which of several models is best, and whether the data can tell."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.backtesting._losses import (
    diebold_mariano,
    fz0_loss,
    quadratic_loss,
    tick_loss,
    vuong,
    weighted_log_score,
)
from garchflex.backtesting._outcome import chi_square
from garchflex.backtesting._proxy import matched
from garchflex.backtesting._result import Backtest, impossible_returns
from garchflex.backtesting._variance import VARIANCE_LOSSES, check_proxy_is_used, variance_losses
from garchflex.portfolio.holding import PortfolioResult
from garchflex.portfolio.result import JointResult
from garchflex.predictive import Predictive
from garchflex.risk._measures import quiet_forecaster
from garchflex.support.dates import where
from garchflex.support.inputs import check_same_index
from garchflex.support.options import check_level, choose, generator, is_short
from garchflex.support.types import Seed
from garchflex.support.warnings import DataWarning, RiskWarning, warn_of

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.families import ModelResult

_REGIONS = ("left", "centre", "right")
_SCORES = ("log", *_REGIONS)
_LOSSES = ("fz0", "tick", "quadratic", *_SCORES, "center", *VARIANCE_LOSSES)
_CONFIDENCE_SET_SIZE = 0.1


def _check_same_returns(samples: Mapping[str, pd.Series]) -> None:
    (first_name, first), *others = samples.items()
    for name, other in others:
        try:
            check_same_index(first.index, other.index, repr(first_name), repr(name))
        except ValueError as error:
            detail = str(error).removesuffix(" Align them first, with reindex or loc.")
            raise ValueError(
                f"The samples differ. {detail} Use the same data, window and hold_back for all."
            ) from None
        differs = ~np.isclose(first, other, rtol=1e-6, atol=0)
        if differs.any():
            raise ValueError(
                f"The samples differ: {first_name!r} and {name!r} have other returns, or other units, at "
                f"{where(first.index, int(differs.argmax()))}."
            )


class _Standing(NamedTuple):
    # What rules a model out, and what is only doubtful about it.
    faults: list[str]
    doubts: list[str]


def _ranked(table: pd.DataFrame, loss: pd.Series, standings: Mapping[str, _Standing]) -> pd.DataFrame:
    """With ``rank`` and ``note``. Broken models go last, whatever their loss; the rest keep their order."""
    broken = [name for name, each in standings.items() if each.faults]
    order = [*loss.drop(broken).sort_values(kind="stable").index, *broken]
    notes = {
        name: " ".join(["Ranked last.", *faults] if faults else doubts)
        for name, (faults, doubts) in standings.items()
    }
    warn_of([f"{name!r}: {note}" for name, note in notes.items() if note], RiskWarning)
    table = table.assign(rank=pd.Series(range(1, len(order) + 1), index=order), note=pd.Series(notes))
    return table.loc[[*table.index.drop(broken), *broken]]


def _baseline(name: str | None, loss: pd.Series, standings: Mapping[str, _Standing]) -> Any:
    if name is not None and name not in loss.index:
        raise ValueError(f"baseline must be one of {', '.join(map(repr, loss.index))}; got {name!r}")
    if name is not None:
        return name
    return min(
        standings, key=lambda each: (bool(standings[each].faults), np.nan_to_num(loss[each], nan=np.inf))
    )


def _compare_fits(results: Mapping[str, Any], baseline: str | None) -> pd.DataFrame:
    models = {name: quiet_forecaster(result) for name, result in results.items()}
    forecasts = {name: model.predictive() for name, model in models.items()}
    samples = {name: slice(forecasts[name]._first, model.stop) for name, model in models.items()}
    _check_same_returns({name: forecasts[name].returns.iloc[sample] for name, sample in samples.items()})
    terms = {name: forecasts[name].logpdf().iloc[sample] for name, sample in samples.items()}
    # Summed here, so that a plain arch fit that rescaled its returns is back in the user's units.
    table = pd.DataFrame({"loglikelihood": pd.Series({name: each.sum() for name, each in terms.items()})})
    table["num_params"] = counts = pd.Series({name: result.num_params for name, result in results.items()})
    table["aic"] = 2 * counts - 2 * table["loglikelihood"]
    table["bic"] = np.log(len(next(iter(terms.values())))) * counts - 2 * table["loglikelihood"]
    standings = {
        name: _Standing(
            [*filter(None, [model.failure]), *impossible_returns(terms[name])],
            list(model.doubts),
        )
        for name, model in models.items()
    }
    table["baseline"] = base = _baseline(baseline, table["bic"], standings)
    table[["lr_statistic", "lr_pvalue", "vuong_statistic", "vuong_pvalue"]] = np.nan
    for name in table.index.drop(base):
        small, large = sorted((name, base), key=lambda each: counts[each])
        if counts[large] > counts[small] and models[large].nests(models[small]):
            gain = table.loc[large, "loglikelihood"] - table.loc[small, "loglikelihood"]
            kind, outcome = "lr", chi_square(2 * gain, counts[large] - counts[small])
        else:
            kind, outcome = "vuong", vuong(terms[name], terms[base])
        table.loc[name, [f"{kind}_statistic", f"{kind}_pvalue"]] = outcome.statistic, outcome.pvalue
    return _ranked(table, table["bic"], standings)


def _compare_joint_fits(results: Mapping[str, Any], baseline: str | None) -> pd.DataFrame:
    """Fits in two stages have no likelihood-ratio test, so only their criteria are given."""
    if composite := [name for name, result in results.items() if result.method == "composite"]:
        raise ValueError(
            f'{composite[0]!r} is a composite fit, which has no AIC or BIC. Fit it with method="full", or '
            "compare "
            "backtests of a portfolio."
        )
    _check_same_returns({name: result._sample_totals() for name, result in results.items()})
    columns = ("loglikelihood", "num_params", "aic", "bic")
    table = pd.DataFrame(
        {each: {name: getattr(result, each) for name, result in results.items()} for each in columns}
    )
    standings = {
        name: _Standing([result._report.message] * result.convergence_flag, list(result._report.doubts))
        for name, result in results.items()
    }
    table["baseline"] = _baseline(baseline, table["bic"], standings)
    return _ranked(table, table["bic"], standings)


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
        test = MCS(losses[distinct], size=_CONFIDENCE_SET_SIZE, seed=generator(seed))
        test.compute()
        pvalues = test.pvalues["Pvalue"]
    return pd.Series(pvalues.reindex(list(twins.values())).to_numpy(), index=list(twins), dtype=float)


def _scores(each: Predictive, level: float, side: str) -> tuple[dict[str, float], dict[str, pd.Series]]:
    """A model's row, and each date's losses. A loss is infinite where a forecast leaves it undefined."""
    returns, var, es = each.returns, each._value_at_risk(level, side), each.expected_shortfall(level, side)
    short, logpdf = is_short(side), each.logpdf()
    undefined = pd.Series(np.inf, returns.index)
    losses = dict.fromkeys(("tick", "quadratic", "fz0"), undefined)
    if np.isfinite(var).all():
        losses |= {
            "tick": tick_loss(returns, var, level, side),
            "quadratic": quadratic_loss(returns, var, side),
        }
        if np.isfinite(es).all() and (es > 0 if short else es < 0).all():
            losses["fz0"] = fz0_loss(returns, var, es, level, side)
    has_density = logpdf.notna().all()
    scores = {"log": logpdf} | {
        region: weighted_log_score(returns, logpdf, region) if has_density else logpdf * np.nan
        for region in _REGIONS
    }
    return {
        "violations": int((returns > var if short else returns < var).sum()),
        "expected": level * returns.size,
        **{f"{kind}_loss": values.mean() for kind, values in losses.items()},
        **{f"{kind}_score": values.mean(skipna=False) for kind, values in scores.items()},
    }, losses | {kind: -values for kind, values in scores.items()}


def _standing(each: Predictive, losses: pd.Series, level: float, loss: str) -> _Standing:
    faults, impossible = each._in_words(each._faults(level)), impossible_returns(each.logpdf())
    if loss in _SCORES:
        if not faults and losses.isna().any():
            raise ValueError(f'has no density, so it cannot be ranked by loss="{loss}"')
        return _Standing(faults + impossible, list(each._doubts))
    if not faults and not np.isfinite(losses).all():
        cause = (
            "variance is not finite and positive" if loss in VARIANCE_LOSSES else "ES is not a finite loss"
        )
        faults = [f"Its {loss} loss is undefined, since its {cause} on every date."]
    return _Standing(faults, [*each._doubts, *impossible])


def _compare_forecasts(
    given: Mapping[str, Any],
    baseline: str | None,
    level: float = 0.025,
    side: str = "long",
    loss: str = "fz0",
    seed: Seed = 0,
    proxy: ArrayLike | None = None,
) -> pd.DataFrame:
    level, loss = check_level(level), choose("loss", loss, _LOSSES).replace("center", "centre")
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
    _check_same_returns({name: each.returns for name, each in whole.items()})
    start, rows, chosen, standings = min(each._first for each in whole.values()), {}, {}, {}
    returns = next(iter(whole.values())).returns.iloc[start:]
    measure, about_proxy = matched(proxy, returns, max(horizons.values(), default=1))
    warn_of(about_proxy, DataWarning)
    for name, each in whole.items():
        forecasts = each._after(0)
        with np.errstate(all="ignore"):
            rows[name], losses = _scores(forecasts, level, side)
            if loss in VARIANCE_LOSSES:
                own = variance_losses(forecasts, measure.iloc[each._first - start :])
                rows[name] |= {f"{kind}_loss": values.mean() for kind, values in own.items()}
                # Squared errors of small returns would be lost in the tests' allowance for rounding.
                losses |= own | {"mse": own["mse"] / (measure.mean() ** 2 or 1.0)}
            try:
                standings[name] = _standing(forecasts, losses[loss], level, loss)
            except ValueError as error:
                raise ValueError(f"{name!r} {error}") from None
        if missing := each._first - start:
            standings[name].faults.append(f"It has no forecast for the first {missing} dates.")
        chosen[name] = np.pad(losses[loss].fillna(np.inf), (missing, 0), constant_values=np.inf)
    table, ranked = pd.DataFrame.from_dict(rows, orient="index"), pd.DataFrame(chosen)
    table["baseline"] = base = _baseline(baseline, ranked.mean(), standings)
    # However low its loss, a broken model has no place among the best.
    broken = [name for name, each in standings.items() if each.faults]
    with np.errstate(all="ignore"):
        tests = [diebold_mariano(ranked[name], ranked[base]) for name in table.index]
    table["dm_statistic"], table["dm_pvalue"] = (
        [test.statistic for test in tests],
        [test.pvalue for test in tests],
    )
    table["mcs_pvalue"] = _confidence_set(ranked.drop(columns=broken), seed).reindex(
        table.index, fill_value=0.0
    )
    table["in_mcs"] = table["mcs_pvalue"] > _CONFIDENCE_SET_SIZE
    table = _ranked(table, ranked.mean(), standings)
    return table.assign(note=[" ".join([note, *about_proxy]).strip() for note in table["note"]])


class _Options(TypedDict, total=False):
    level: float
    side: str
    loss: str
    seed: Seed
    proxy: ArrayLike | None


def compare(
    models: Mapping[
        str, ModelResult | JointResult | PortfolioResult | ARCHModelFixedResult | Backtest | Predictive
    ],
    *,
    baseline: str | None = None,
    **options: Unpack[_Options],
) -> pd.DataFrame:
    """Rank fits by likelihood, or backtests by loss, and test each against a baseline.

    Parameters
    ----------
    models : dict
        From a name to a fitted result, or to a backtest or Predictive. All must be of one kind, and on
        the same returns.
    baseline : str, optional
        The model against which the others are tested. By default the best, by BIC or by mean loss.
    **options
        For backtests: ``level`` (0.025), ``side`` ("long"), ``seed`` (0), and the ``loss`` that is
        tested: "fz0" (the default), "tick", "quadratic", "log" for minus the log score, or "left",
        "centre" or "right" for minus that :func:`~garchflex.backtesting.weighted_log_score`. Those three
        are not proper scores: a wrong model that puts too much mass in the region can beat the true one.

        The losses "qlike" and "mse" judge the forecast variance against ``proxy``, a variance in the square
        of the returns' units, and add a column each. It is matched by date, and summed over the periods of
        a longer horizon. By default it is the square of each return that was forecast.

    Returns
    -------
    DataFrame
        One row a model. For fits: ``loglikelihood``, ``num_params``, ``aic`` and ``bic``, then the
        likelihood-ratio test where the row and the baseline are nested, and otherwise Vuong's test,
        which is positive if the row is better. Where the smaller model lies on a bound of the larger,
        as the normal does for the t, the likelihood-ratio p-value is too large. Fits of many assets get
        no test.

        For backtests: violations, mean losses and log scores; the Diebold-Mariano test, which is
        positive if the row is worse; and the p-value for, and membership of, the 90% model confidence
        set of Hansen, Lunde and Nason (2011).

        ``rank`` is 1 for the best, and ``note`` holds any doubts, which are also raised as one warning. A
        broken model comes last: one whose fit failed, whose volatility collapses or explodes, whose VaR
        is a gain, or whose loss is infinite.
    """
    if not isinstance(models, Mapping) or len(models) < 2:
        raise ValueError('Pass a dict of at least two models, such as {"gtl": first, "t": second}')
    out_of_sample = [isinstance(each, Predictive | Backtest) for each in models.values()]
    if any(out_of_sample) and not all(out_of_sample):
        raise ValueError("Fits and backtests cannot be compared with each other; pass only one kind")
    if unknown := [
        name for name in options if not all(out_of_sample) or name not in _Options.__annotations__
    ]:
        raise ValueError(
            f"{unknown[0]} has no use here; level, side, loss, proxy and seed apply to backtests"
        )
    if all(out_of_sample):
        table = _compare_forecasts(models, baseline, **options)
    elif all(isinstance(each, JointResult) for each in models.values()):
        table = _compare_joint_fits(models, baseline)
    else:
        table = _compare_fits(models, baseline)
    return table.rename_axis("model")
