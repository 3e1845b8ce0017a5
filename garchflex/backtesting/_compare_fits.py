"""Comparing fits by their likelihoods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.backtesting._comparison import (
    Eligibility,
    baseline_of,
    check_same_returns,
    loglikelihood_of,
    with_ranks,
)
from garchflex.backtesting._losses import vuong
from garchflex.backtesting._outcome import chi_square
from garchflex.backtesting._result import impossible_returns
from garchflex.core.forecast_checks import volatility_alerts
from garchflex.core.forecaster import Forecaster
from garchflex.core.predictive import Predictive
from garchflex.models.table import quiet_forecaster


def _failure(alerts: Iterable[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.code == "not-converged"][:1]


def _collapses(model: Forecaster, sample: Predictive) -> list[Alert]:
    """A volatility that collapses on zero returns makes the likelihood arbitrarily large."""
    first = model.stop - len(sample)
    found = volatility_alerts(model.returns, first, sample._rows.volatility, sample._residuals()[:-1])
    return [alert for alert in found if alert.code == "volatility-collapse"]


def compare_fits(results: Mapping[str, Any], baseline: str | None) -> pd.DataFrame:
    models = {name: quiet_forecaster(result) for name, result in results.items()}
    samples = {name: model.in_sample(model.params) for name, model in models.items()}
    if discrete := [name for name, each in samples.items() if each._rows.dist.is_discrete]:
        raise ValueError(
            f"{discrete[0]!r} has no density, and so no likelihood to compare. Compare backtests."
        )
    check_same_returns({name: each.returns for name, each in samples.items()})
    terms = {name: each.logpdf() for name, each in samples.items()}
    totals = pd.Series({name: loglikelihood_of(each) for name, each in samples.items()})
    table = totals.to_frame("loglikelihood")
    table["num_params"] = counts = pd.Series({name: result.num_params for name, result in results.items()})
    table["aic"] = 2 * counts - 2 * totals
    table["bic"] = np.log(len(next(iter(terms.values())))) * counts - 2 * totals
    eligibility = {
        name: Eligibility(
            _failure(model.all_alerts()) + impossible_returns(terms[name]) + _collapses(model, samples[name]),
            list(model.alerts),
        )
        for name, model in models.items()
    }
    table["baseline"] = base = baseline_of(baseline, table["bic"], eligibility)
    table[["lr_statistic", "lr_pvalue", "vuong_statistic", "vuong_pvalue"]] = np.nan
    traits = {name: model.traits() for name, model in models.items()}
    for name in table.index.drop(base):
        small, large = sorted((name, base), key=lambda each: counts[each])
        if counts[large] > counts[small] and models[large].nests(models[small]):
            gain = totals[large] - totals[small]
            kind, outcome = "lr", chi_square(2 * gain, counts[large] - counts[small])
        elif traits[name].lacks(traits[base]) and traits[base].lacks(traits[name]):
            kind, outcome = "vuong", vuong(terms[name], terms[base])
        else:
            continue
        table.loc[name, [f"{kind}_statistic", f"{kind}_pvalue"]] = outcome.statistic, outcome.pvalue
    return with_ranks(table, table["bic"], eligibility)


def compare_joint_fits(results: Mapping[str, Any], baseline: str | None) -> pd.DataFrame:
    """Fits in two stages have no likelihood-ratio test, so only their criteria are given."""
    if composite := [name for name, result in results.items() if result.method == "composite"]:
        raise ValueError(
            f'{composite[0]!r} is a composite fit, which has no AIC or BIC. Fit it with method="full", or '
            "compare backtests of a portfolio."
        )
    check_same_returns({name: result._sample_totals() for name, result in results.items()})
    columns = ("loglikelihood", "num_params", "aic", "bic")
    table = pd.DataFrame(
        {each: {name: getattr(result, each) for name, result in results.items()} for each in columns}
    )
    eligibility = {
        name: Eligibility(_failure(result._report.reasons), list(result._report.alerts))
        for name, result in results.items()
    }
    table["baseline"] = baseline_of(baseline, table["bic"], eligibility)
    return with_ranks(table, table["bic"], eligibility)
