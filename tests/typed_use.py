"""What a user's type checker sees. `mypy` checks this file; nothing runs it."""

from typing import assert_type

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModelForecast, ARCHModelResult
from matplotlib.axes import Axes

import garchflex as gf
from garchflex.support.types import Array


def distributions(dist: gf.SkewT, points: Array, series: pd.Series) -> None:
    assert_type(dist.pdf(0.5, [8, 0]), float)
    assert_type(dist.logpdf(np.float32(1), [8, 0]), float)
    assert_type(dist.cdf(points, [8, 0]), Array)
    assert_type(dist.sf(series, [8, 0]), Array)
    assert_type(dist.ppf([0.01, 0.05], [8, 0]), Array)
    assert_type(dist.expected_shortfall(0.01, [8, 0], "short"), float)
    assert_type(dist.loglikelihood([8, 0], points, points), float)
    assert_type(dist.loglikelihood([8, 0], points, points, individual=True), Array)


def fits(returns: pd.Series) -> None:
    result = gf.arch_model(returns).fit()
    assert_type(result.params, pd.Series)
    assert_type(result.forecast(horizon=5, variance_x=returns), ARCHModelForecast)
    result.forecast(horizn=5)  # type: ignore[call-arg]
    gf.ARX(returns, lag=1)  # type: ignore[call-arg]
    assert_type(gf.MAMean().simulate([0, 0.1, 1], 100), pd.DataFrame)
    assert_type(gf.ACD(returns).fit().model, gf.ACD)
    assert_type(gf.risk.forecast(result), pd.DataFrame)
    assert_type(gf.plots.higher_moments(result)[0], Axes)
    gf.diagnostics.residual_tests(result.model)  # type: ignore[arg-type]


def studies(returns: pd.Series, plain: ARCHModelResult) -> None:
    assert_type(gf.fit_many(returns, [{}]).results["a", "b"].std_err, pd.Series)
    study = gf.backtest(gf.ARCLD(returns), method="mle")
    gf.compare({"a": plain, "b": gf.MixtureGARCH(returns).fit()})
    gf.compare({"a": study, "b": study.predictive}, level="1%")  # type: ignore[arg-type]
    gf.load("saved.json").no_such_name  # type: ignore[union-attr]  # noqa: B018
