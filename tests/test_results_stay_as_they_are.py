"""Nothing that a result hands out, and nothing that it was given, can alter it afterwards."""

import inspect
import pickle
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch import univariate
from scipy import stats

import garchflex as gf
from garchflex.backtesting import Backtest
from garchflex.core.contract import Result
from tests.storage.cases import made_up, regressor

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
GARCH = [0.0, 0.1, 0.1, 0.8]


@cache
def returns():
    return made_up()


def measure(y):
    return (0.3 + y.pow(2).ewm(alpha=0.3).mean()).rename("variance")


def combination(y, own):
    options = own({"starting_values": np.array(GARCH), "fixed": {"mu": 0.0}})
    members = own({"a": (gf.arch_model(y), options), "b": gf.arch_model(y, dist="t")})
    return gf.Combination(members, own([0.25, 0.75])).fit()


def predictive(y, own):
    return gf.Predictive(y, own(0 * y), own(1 + y.abs().to_numpy()), gf.SkewT(), own(np.array([6.0, 0.1])))


def pair(y):
    return pd.DataFrame({"a": y, "b": 0.5 * y + y.to_numpy()[::-1]})


def specs():
    return {"ar": {"mean": "ar", "lags": [1, 2]}, "t": {"dist": "t", "fixed": {"nu": 6.0}}}


# Each is made from the returns. Whatever else it passes through `own` is the user's, and is changed later.
KINDS = {
    "garch": lambda y, own: gf.arch_model(y, dist="t").fit(starting_values=own(np.array([*GARCH, 8]))),
    "arrays": lambda y, own: gf.arch_model(own(y.to_numpy(copy=True)), mean="zero").fit(),
    "fixed": lambda y, own: gf.arch_model(y).fix(own(np.array(GARCH))),
    "backcast": lambda y, own: gf.ZeroMean(y, volatility=univariate.RiskMetrics2006()).fix(
        [], backcast=own(np.ones(14))
    ),
    "regressors": lambda y, own: gf.arch_model(
        y, own(regressor(y) ** 2), "arx", own([1, 3]), variance_x=own(regressor(y).add_prefix("v"))
    ).fit(),
    "har-mean": lambda y, own: gf.HARX(y, lags=own(np.array([1, 5])), volatility=univariate.GARCH()).fit(),
    "arma": lambda y, own: gf.arch_model(y, mean="ar", lags=1, ma=1).fit(),
    "auto": lambda y, own: gf.auto_model(y).fit(),
    "arcld": lambda y, own: gf.ARCLD(y).fit(seed=1, draws=600, paths=4),
    "arcld-fixed": lambda y, own: gf.ARCLD(y).fix(own(np.array([0.1, 0.1, 0.8, -0.1, -0.1]))),
    "acd": lambda y, own: gf.ACD(y, moving=own(["lambda"]), mean="ar", lags=own([1])).fit(),
    "mixture": lambda y, own: gf.MixtureGARCH(y, "normal").fit(),
    "markov": lambda y, own: gf.MarkovGARCH(y, shared=own(["beta"])).fit(),
    "har": lambda y, own: gf.HAR(own(measure(y)), y, lags=own([1, 5])).fit(),
    "har-alone": lambda y, own: gf.HAR(own(measure(y))).fit(),
    "realized": lambda y, own: gf.RealizedGARCH(y, own(measure(y))).fit(),
    "combination": combination,
    "dcc": lambda y, own: gf.DCC(own(pair(y)), own({"mean": "ar", "lags": [1]}), "t").fit(),
    "portfolio": lambda y, own: gf.DCC(pair(y)).fit().portfolio(own(pd.Series({"a": 1.0, "b": 0.5}))),
    "stressed": lambda y, own: (
        gf.CopulaGARCH(pair(y))
        .fit()
        .portfolio(own(1 + 0 * pair(y)), simulations=500)
        .stress(own(pd.Series({"a": -2.0})))
    ),
    "predictive": predictive,
    "backtest": lambda y, own: gf.backtest(gf.arch_model(y), 250, 35),
    "own-backtest": lambda y, own: Backtest(
        predictive(y, own), own(pd.DataFrame({"a": [1.0]})), own(pd.DataFrame({"reason": ["none"]}))
    ),
    "batch": lambda y, own: gf.fit_many(own(y.to_frame()), specs(), n_jobs=1),
    "book": lambda y, own: gf.backtest_many(own(y.to_frame()), own(specs()), 250, 35, n_jobs=1),
    "law-fit": lambda y, own: gf.stats.fit_gld(own(np.sort(y))),
    "pareto": lambda y, own: gf.stats.fit_gpd(y, 0.5),
    "closest": lambda y, own: gf.stats.closest(stats.t(6), "gtl"),
    "approximation": lambda y, own: gf.stats.approximate(stats.t(5)),
}


def scribble(value):
    """Change it in place, in every way that its type allows."""
    if isinstance(value, np.ndarray):
        value[...] = 2 * value + 1
    elif isinstance(value, pd.Series | pd.DataFrame):
        if isinstance(value, pd.DataFrame):
            numeric = [k for k, kind in enumerate(value.dtypes) if kind == np.float64]
            value.iloc[:, numeric] = 7.0
            value["scribble"] = 1
        elif value.dtype.kind == "f":
            value.iloc[:] = 7.0
        value.index.names = [f"scribble{k}" for k in range(value.index.nlevels)]
        value.drop(value.index[:1], inplace=True)
    elif isinstance(value, Mapping | list | tuple):
        for each in list(value.values() if isinstance(value, Mapping) else value):
            scribble(each)
        if hasattr(value, "clear"):
            value.clear()
    elif isinstance(value, Result | gf.Predictive | Backtest):
        iteration(value)
    else:  # a summary, a frozen distribution or arch's forecast
        for name in ("tables", "facts", "notes", "kwds", "variance"):
            if hasattr(value, name):
                scribble(getattr(value, name))


def handed_out(owner):
    """Every public attribute, and the value of every method that needs no argument."""
    for name in dir(owner):
        if name.startswith("_") or "plot" in name or name == "fit":
            continue
        with suppress(ValueError, NotImplementedError):  # what this kind refuses
            value = getattr(owner, name)
            if inspect.ismethod(value):
                try:
                    inspect.signature(value).bind()
                except TypeError:
                    continue
                value = value()
            yield name, value


def iteration(result):
    for name, value in handed_out(result):
        if name == "model":
            for _, part in handed_out(value):
                scribble(part)
        else:
            scribble(value)


def shown(value):
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_csv()
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value) if isinstance(value, float | int | str | tuple | list) else None


def state(result, path):
    """The VaR, the summary, the saved file, and all that is handed out."""
    found = {name: shown(value) for name, value in handed_out(result)}
    if hasattr(result, "model"):
        found |= {f"model.{name}": shown(value) for name, value in handed_out(result.model)}
    if hasattr(result, "summary"):
        found["summary"] = str(result.summary())
    with suppress(ValueError):  # not every kind has these
        found["VaR"] = shown(gf.risk.value_at_risk(result))
    with suppress(ValueError):
        gf.save(result, path)
        found["file"] = path.read_text("utf-8")
    return found


def changed(before, after):
    return [name for name in before | after if before.get(name) != after.get(name)]


@pytest.mark.parametrize("kind", KINDS)
def test_scribbling_changes_nothing(kind, tmp_path):
    given, path = [], tmp_path / "result.json"

    def own(value):
        given.append(value)
        return value

    y = returns().copy()
    result = KINDS[kind](y, own)
    before = state(result, path)
    assert "file" in before or kind in ("pareto", "closest", "approximation", "portfolio", "stressed")
    iteration(result)
    assert not changed(before, state(result, path))
    y.iloc[:] = 7.0
    scribble(given)
    assert not changed(before, state(result, path))
    if "file" in before:
        before = state(loaded := gf.load(path), path)
        iteration(loaded)
        assert not changed(before, state(loaded, path))


def test_a_batch_keeps_its_own_specifications():
    batch = gf.fit_many(returns().to_frame(), given := specs(), n_jobs=1)
    before = gf.risk.value_at_risk(batch.results["x", "ar"])
    scribble(given)
    pd.testing.assert_series_equal(gf.risk.value_at_risk(batch.results["x", "ar"]), before)


def test_residuals_without_a_mean_are_not_the_models_own_returns():
    result = gf.arch_model(returns(), mean="zero").fit()
    before = gf.risk.value_at_risk(result)
    result.model.resids(np.empty(0))[:] = 7.0
    pd.testing.assert_series_equal(gf.risk.value_at_risk(result), before)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("garch", "params param_cov std_err tvalues pvalues resid std_resid conditional_volatility"),
        ("backtest", "params failures doubts"),
        ("batch", "table doubts"),
    ],
)
def test_what_could_be_assigned_still_can(kind, names):
    result = KINDS[kind](returns(), lambda value: value)
    for name, other in {name: getattr(result, name).iloc[:1] for name in names.split()}.items():
        setattr(result, name, other)
        assert getattr(result, name).equals(other)
        assert getattr(pickle.loads(pickle.dumps(result)), name).equals(other)
