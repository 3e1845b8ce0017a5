"""One result of each kind, on made-up returns."""

import numpy as np
import pandas as pd
from arch import univariate

import garchflex as gf


def made_up(size=320):
    model = gf.arch_model(None, vol="gjr", dist=gf.SkewT(seed=5))
    data = model.simulate([0.03, 0.05, 0.04, 0.1, 0.85, 7.0, -0.1], size)["data"].round(3)
    return pd.Series(data.to_numpy(), pd.bdate_range("2001-01-01", periods=size, name="date"), name="x")


def regressor(y):
    return pd.DataFrame({"wave": np.cos(np.arange(y.size) / 7).round(3) + 1}, y.index)


def fitted(model, **options):
    return model.fit(show_warning=False, **options)


MODELS = {
    "garch": lambda y: fitted(gf.arch_model(y, vol="tgarch", dist="gtl")),
    "options": lambda y: fitted(
        gf.arch_model(y, mean="ar", lags=[1, 3], vol=univariate.APARCH(delta=1.5), dist=gf.SNP((4,), "sum")),
        init="sample",
        fixed={"Const": 0.0},
        first_obs=10,
        cov_type="hac",
    ),
    "fixed": lambda y: gf.arch_model(y, dist=univariate.StudentsT()).fix([0, 0.1, 0.1, 0.8, 6], backcast=2.0),
    "arma": lambda y: fitted(gf.arch_model(y, mean="ar", lags=1, ma=1, vol="cgarch")),
    "in-mean": lambda y: fitted(gf.arch_model(y, mean="in-mean", form="var", vol="igarch")),
    "arcld": lambda y: fitted(gf.ARCLD(y), seed=1, draws=600, paths=4),
    "acd": lambda y: fitted(gf.ACD(y, "gjr", "skewt", moving=["lambda"])),
    "mixture": lambda y: fitted(gf.MixtureGARCH(y, "normal")),
}
OTHERS = {
    "regressors": lambda y: fitted(
        gf.arch_model(y, regressor(y) ** 2, "ls", variance_x=regressor(y).add_prefix("v"))
    ),
    "backtest": lambda y: gf.backtest(gf.arch_model(y, dist="t"), 250, 35, historical="filtered"),
    "predictive": lambda y: gf.risk.predictive(MODELS["mixture"](y)),
    "law-fit": lambda y: gf.stats.fit_gld(y),
    "batch": lambda y: gf.fit_many(y.to_frame().assign(flat=1.0), [{"dist": "t"}], n_jobs=1),
}


def figures(result):
    """A few numbers that depend on all that a file holds."""
    if hasattr(result, "table"):
        return [result.table["bic"].iloc[0], *figures(result.results["x", "garch-t"])]
    if hasattr(result, "contains_data"):
        return [result.loglikelihood, *result.params, *result.std_err]
    var, es = gf.risk.value_at_risk(result), gf.risk.expected_shortfall(result, side="short")
    was_estimated = hasattr(result, "std_err") and type(result).__name__ != "FixedResult"
    errors = np.nan_to_num(result.std_err if was_estimated else []).tolist()
    return [var.count(), var.mean(), es.iloc[-1], *errors]
