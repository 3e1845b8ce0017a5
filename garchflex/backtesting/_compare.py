"""Which of several models is best, and whether the data can tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from garchflex._inputs import check_same_index, where
from garchflex._options import check_level, choose, generator, is_short
from garchflex._types import Seed
from garchflex.backtesting._losses import (
    diebold_mariano,
    fz0_loss,
    quadratic_loss,
    tick_loss,
    vuong,
    weighted_log_score,
)
from garchflex.backtesting._outcome import chi_square
from garchflex.backtesting._result import Backtest
from garchflex.predictive import Predictive
from garchflex.risk._measures import forecaster_of

_LOSSES = ("fz0", "tick", "quadratic", "log")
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


def _baseline(name: str | None, best: str, names: pd.Index) -> str:
    if name is not None and name not in names:
        raise ValueError(f"baseline must be one of {', '.join(map(repr, names))}; got {name!r}")
    return best if name is None else name


def _compare_fits(results: Mapping[str, Any], baseline: str | None) -> pd.DataFrame:
    models = {name: forecaster_of(result) for name, result in results.items()}
    forecasts = {name: model.predictive() for name, model in models.items()}
    samples = {name: slice(forecasts[name]._first, model.stop) for name, model in models.items()}
    _check_same_returns({name: forecasts[name].returns.iloc[sample] for name, sample in samples.items()})
    terms = {name: forecasts[name].logpdf().iloc[sample] for name, sample in samples.items()}
    # Summed here, so that a plain arch fit that rescaled its returns is back in the user's units.
    table = pd.DataFrame({"loglikelihood": pd.Series({name: each.sum() for name, each in terms.items()})})
    table["num_params"] = counts = pd.Series({name: result.num_params for name, result in results.items()})
    table["aic"] = 2 * counts - 2 * table["loglikelihood"]
    table["bic"] = np.log(len(next(iter(terms.values())))) * counts - 2 * table["loglikelihood"]
    table["baseline"] = base = _baseline(baseline, table["bic"].idxmin(), table.index)
    table[["lr_statistic", "lr_pvalue", "vuong_statistic", "vuong_pvalue"]] = np.nan
    for name in table.index.drop(base):
        small, large = sorted((name, base), key=lambda each: counts[each])
        if counts[large] > counts[small] and models[large].nests(models[small]):
            gain = table.loc[large, "loglikelihood"] - table.loc[small, "loglikelihood"]
            kind, outcome = "lr", chi_square(2 * gain, counts[large] - counts[small])
        else:
            kind, outcome = "vuong", vuong(terms[name], terms[base])
        table.loc[name, [f"{kind}_statistic", f"{kind}_pvalue"]] = outcome.statistic, outcome.pvalue
    return table


def _confidence_set(losses: pd.DataFrame, seed: Seed) -> pd.Series:
    from arch.bootstrap import MCS

    finite = [name for name in losses if np.isfinite(losses[name]).all()]
    # Identical losses would make the test divide by zero, so each set of twins enters once.
    twins = {
        name: next(
            other
            for other in finite
            if np.ptp(losses[name] - losses[other]) < 1e-9 * (1e-9 + losses[name].abs().mean())
        )
        for name in finite
    }
    distinct = list(dict.fromkeys(twins.values()))
    pvalues = pd.Series(1.0, index=distinct)
    if len(distinct) > 1:
        test = MCS(losses[distinct], size=_CONFIDENCE_SET_SIZE, seed=generator(seed))
        test.compute()
        pvalues = test.pvalues["Pvalue"]
    return pd.Series({name: pvalues[twins[name]] if name in twins else 0.0 for name in losses})


def _compare_forecasts(
    forecasts: Mapping[str, Predictive],
    baseline: str | None,
    level: float = 0.025,
    side: str = "long",
    loss: str = "fz0",
    seed: Seed = 0,
) -> pd.DataFrame:
    level, short, loss = check_level(level), is_short(side), choose("loss", loss, _LOSSES)
    _check_same_returns({name: each.returns for name, each in forecasts.items()})
    rows, chosen = {}, {}
    for name, each in forecasts.items():
        returns, var, logpdf = each.returns, each.value_at_risk(level, side), each.logpdf()
        es, has_density = each.expected_shortfall(level, side), logpdf.notna().all()
        if loss == "log" and not has_density:
            raise ValueError(f'{name!r} has no density, so it cannot be ranked by loss="log"')
        losses = {
            "tick": tick_loss(returns, var, level, side),
            "quadratic": quadratic_loss(returns, var, side),
        }
        is_loss = (es > 0 if short else es < 0).all()
        losses["fz0"] = fz0_loss(returns, var, es, level, side) if is_loss or loss == "fz0" else es * np.nan
        chosen[name] = -logpdf if loss == "log" else losses[loss]
        rows[name] = {
            "violations": int((returns > var if short else returns < var).sum()),
            "expected": level * returns.size,
            **{f"{kind}_loss": values.mean() for kind, values in losses.items()},
            "log_score": logpdf.mean(),
            **{
                f"{region}_score": weighted_log_score(returns, logpdf, region).mean()
                if has_density
                else np.nan
                for region in ("left", "centre", "right")
            },
        }
    table, ranked = pd.DataFrame.from_dict(rows, orient="index"), pd.DataFrame(chosen)
    table["baseline"] = base = _baseline(baseline, ranked.mean().idxmin(), table.index)
    tests = [diebold_mariano(ranked[name], ranked[base]) for name in table.index]
    table["dm_statistic"], table["dm_pvalue"] = (
        [test.statistic for test in tests],
        [test.pvalue for test in tests],
    )
    table["mcs_pvalue"] = _confidence_set(ranked, seed)
    table["in_mcs"] = table["mcs_pvalue"] > _CONFIDENCE_SET_SIZE
    return table


def compare(models: Mapping[str, Any], *, baseline: str | None = None, **options: Any) -> pd.DataFrame:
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
        tested: "fz0" (the default), "tick", "quadratic", or "log" for minus the log score.

    Returns
    -------
    DataFrame
        One row a model. For fits: ``loglikelihood``, ``num_params``, ``aic`` and ``bic``, then the
        likelihood-ratio test where the row and the baseline are nested, and otherwise Vuong's test,
        which is positive if the row is better. Where the smaller model lies on a bound of the larger,
        as the normal does for the t, the likelihood-ratio p-value is too large.

        For backtests: violations, mean losses and log scores; the Diebold-Mariano test, which is
        positive if the row is worse; and the p-value for, and membership of, the 90% model confidence
        set of Hansen, Lunde and Nason (2011).
    """
    if not isinstance(models, Mapping) or len(models) < 2:
        raise ValueError('Pass a dict of at least two models, such as {"gtl": first, "t": second}')
    forecasts = {
        name: each.predictive if isinstance(each, Backtest) else each for name, each in models.items()
    }
    out_of_sample = [isinstance(each, Predictive) for each in forecasts.values()]
    if any(out_of_sample) and not all(out_of_sample):
        raise ValueError("Fits and backtests cannot be compared with each other; pass only one kind")
    if unknown := [
        name for name in options if not all(out_of_sample) or name not in ("level", "side", "loss", "seed")
    ]:
        raise ValueError(f"{unknown[0]} has no use here; level, side, loss and seed apply to backtests")
    if all(out_of_sample):
        table = _compare_forecasts(
            {name: each._after(0) for name, each in forecasts.items()}, baseline, **options
        )
    else:
        table = _compare_fits(models, baseline)
    return table.rename_axis("model")
