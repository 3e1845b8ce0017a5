"""Small jobs that between them call every kernel, with every type of argument that it gets."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import garchflex as gf
from garchflex.core.family import Family
from garchflex.core.processes import VOLATILITIES
from garchflex.distributions import DISTRIBUTIONS
from garchflex.models.table import FAMILIES
from garchflex.numerics.compiling.notice import without_notice
from garchflex.numerics.workers.progress import progress_bar

_MODELS: list[dict[str, Any]] = [
    *({"dist": dist, "o": 1} for dist in DISTRIBUTIONS),
    *({"vol": vol} for vol in VOLATILITIES),
    *({"vol": vol, "p": 2} for vol in ("garch", "egarch")),
    {"mean": "ar", "lags": 1, "ma": 1},
    {"mean": "in-mean"},
    {"vol": gf.EWMAVariance(None)},
]


def _use(model: Any, **options: Any) -> None:
    result = model.fit(**options | model._taken_by_fit(progress=False))
    gf.risk.forecast(result, horizon=2, simulations=1000, seed=0)
    forecasts = gf.risk.predictive(result)
    forecasts.expected_shortfall(0.05), forecasts.pit(), forecasts.logpdf()
    past = gf.risk.historical(result, window=100)
    past.value_at_risk(0.05), past.skewness
    gf.risk.forecast(result, method="evt")


def _use_family(family: Family, y: pd.Series, method: str | None, arguments: dict[str, Any]) -> None:
    options = ({"method": method} if method else {}) | ({"seed": 0} if family.draws(method) else {})
    model = family.builder(y, **dict.fromkeys(family.auxiliary_series, y**2 + y.var()), **arguments)
    _use(model, **options)
    if "simulate" not in family.cannot and (not method or method == list(family.methods)[-1]):
        model.simulate(model.fit(**options).params, 10)


def _use_joint(family: Family, y: pd.Series, arguments: dict[str, Any]) -> None:
    returns = pd.DataFrame({"a": y, "b": y.to_numpy()[::-1], "c": np.roll(y, 100)})
    for count in (2, 3):  # a pair has kernels of its own
        result = family.builder(returns.iloc[:, :count], **arguments).fit()
        portfolio = result.portfolio([1] * count)
        result.std_err, result.simulate(10, 0), gf.risk.contributions(portfolio)
    gf.risk.confidence_interval(portfolio, next_date=True)


def _use_distribution(fit: Callable[..., Any], y: pd.Series) -> None:
    frozen = fit(y).distribution
    frozen.cdf(y), frozen.logpdf(y), frozen.stats("mvsk")


def _jobs() -> Iterator[Callable[[], object]]:
    y = gf.datasets.load("sp500").iloc[:300]
    for arguments in _MODELS:
        yield partial(_use, gf.arch_model(y, **arguments))
    for vol in ("garch", "nagarch", "cgarch"):
        yield partial(gf.arch_model(y, vol=vol).fit, init="sample", cov_type="hac")
    for family in FAMILIES:
        for own in family.warm_up_cases:
            for method in family.methods or [None]:
                if family.many_series:
                    yield partial(_use_joint, family, y, dict(own))
                else:
                    yield partial(_use_family, family, y, method, dict(own))
    for fit in (gf.stats.fit_gld, gf.stats.fit_gtl, gf.stats.fit_apd, gf.stats.fit_gld_rs):
        yield partial(_use_distribution, fit, y)


def warm_up(progress: bool) -> None:
    with warnings.catch_warnings(), without_notice():
        warnings.simplefilter("ignore")  # so short a sample gives doubtful fits
        jobs = list(_jobs())
        with progress_bar(len(jobs), "Compiling", progress) as bar:
            for job in jobs:
                job()
                bar.update(1)
