"""No figure changes with the units, time zone, column order, container or batches, or a save and load."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import garchflex as gf
from tests.portfolio import plain

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning"),
]

FITTED = 600
# Each takes the returns and a measure of their variance, and then the options of its fit.
FAMILIES = {
    "garch": (lambda y, _: gf.arch_model(y, mean="ar", lags=1, vol="gjr", dist="t"), {}),
    "egarch": (lambda y, _: gf.arch_model(y, vol="egarch", o=1), {}),
    "arcld": (lambda y, _: gf.ARCLD(y, mean="constant"), {"method": "mle"}),
    "acd": (lambda y, _: gf.ACD(y, moving=["lambda"]), {}),
    "mixture": (lambda y, _: gf.MixtureGARCH(y, component="normal"), {}),
    "markov": (lambda y, _: gf.MarkovGARCH(y), {}),
    "auto": (lambda y, _: gf.auto_model(y), {}),
    "realized": (lambda y, measure: gf.RealizedGARCH(y, measure), {}),
    "har": (lambda y, measure: gf.HAR(measure, y), {}),
    "combination": (lambda y, _: gf.Combination({"n": gf.arch_model(y), "auto": gf.auto_model(y)}), {}),
}
PORTFOLIOS = {
    "dcc": (lambda y: gf.DCC(y, {"vol": "gjr"}, "t", "adcc"), 4),
    "composite": (lambda y: gf.DCC(y, dynamics="cdcc"), 18),
    "copula": (lambda y: gf.CopulaGARCH(y, {"dist": "t"}), 3),
}
CONTAINERS = {
    "pandas": lambda data: data,
    "polars": lambda data: pl.from_pandas(data.reset_index()),
    "arrow": lambda data: pa.table(data.reset_index()),
    "nullable": lambda data: data.astype("Float64"),
}
changes = st.fixed_dictionaries(
    {
        "scale": st.sampled_from([0.01, 100.0]),
        "zone": st.sampled_from(["Asia/Tokyo", "Europe/London", "America/New_York", None]),
        "in_utc": st.booleans(),
        "container": st.sampled_from(list(CONTAINERS)),
        "cuts": st.sets(st.integers(FITTED + 1, 699), max_size=3),
        "seed": st.integers(0, 99),
    }
)


def restamped(data, zone, in_utc, container, **_):
    data = data.tz_localize(zone)
    return CONTAINERS[container](data.tz_convert("UTC") if zone and in_utc else data)


def batches(cuts, **_):
    return [slice(*ends) for ends in pairwise([FITTED, *sorted(cuts), 700])]


def reloaded(result, folder):
    gf.save(result, folder / "fit.json")
    return gf.load(folder / "fit.json")


def figures(result):
    ahead = gf.risk.forecast(result, 3, 0.05, seed=1, simulations=2000).iloc[:, :2]
    return np.concatenate([gf.risk.expected_shortfall(result).iloc[-100:], ahead.to_numpy().ravel()])


@cache
def series():
    y = gf.datasets.load("sp500").iloc[2000:2700].rename_axis("date")
    noise = np.random.default_rng(0).lognormal(0, 0.3, y.size)
    return y, ((y**2).ewm(alpha=0.3).mean() * noise).rename("variance")


@cache
def expected_of(name):
    build, options = FAMILIES[name]
    return figures(build(*series()).fit(last_obs=FITTED, **options))


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=4)
@given(change=changes)
def test_one_series(name, change, tmp_path_factory):
    (build, options), (y, measure), scale = FAMILIES[name], series(), change["scale"]
    y, measure = scale * y, scale**2 * measure
    # The measure keeps its plain dates throughout.
    result = build(restamped(y[:FITTED], **change), measure).fit(**options)
    for rows in batches(**change):
        result = reloaded(result, tmp_path_factory.mktemp("saved"))
        result = result.extend(restamped(y[rows], **change), *[measure] * (name in ("realized", "har")))
    assert_allclose(figures(result) / scale, expected_of(name), rtol=2e-4)


@cache
def panel(assets):
    y = pd.concat([plain.panel(700, 9, seed).add_suffix(str(seed)) for seed in (1, 2)], axis=1).iloc[
        :, :assets
    ]
    y.iloc[5::31, 0], y.iloc[7::43, 2] = np.nan, np.nan
    return y


def portfolio_figures(result, names):
    few = {"simulations": 500} if isinstance(result.model, gf.CopulaGARCH) else {}
    held = result.portfolio(pd.Series(np.cos(np.arange(names.size)), names), **few)
    move = -2 * result.model.returns[names[1]].std()
    parts = gf.risk.contributions(held.stress({names[1]: move})).loc[names, "expected_shortfall"]
    return np.concatenate([figures(held), parts, result.simulate(2, seed=0)[names].iloc[-1]])


@cache
def expected_of_portfolio(name):
    build, assets = PORTFOLIOS[name]
    result = build(panel(assets)).fit(last_obs=FITTED)
    return portfolio_figures(result, panel(assets).columns), result.std_err


@pytest.mark.parametrize("name", PORTFOLIOS)
@settings(max_examples=4)
@given(change=changes)
def test_portfolios(name, change, tmp_path_factory):
    (build, assets), scale = PORTFOLIOS[name], change["scale"]
    names, rng = panel(assets).columns, np.random.default_rng(change["seed"])
    y = scale * panel(assets)
    result = build(restamped(y[:FITTED].iloc[:, rng.permutation(assets)], **change)).fit()
    for rows in batches(**change):
        result = reloaded(result, tmp_path_factory.mktemp("saved"))
        result = result.extend(restamped(y[rows].iloc[:, rng.permutation(assets)], **change))
    expected, errors = expected_of_portfolio(name)
    assert_allclose(portfolio_figures(result, names) / scale, expected, rtol=2e-4, atol=2e-5)
    assert_allclose(result.std_err, errors, rtol=1e-2)


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_portfolios_backtest_does_not_depend_on_the_order_of_the_columns(horizon):
    y, weights = panel(18), pd.Series(np.cos(np.arange(18)), panel(18).columns)
    studies = (
        gf.backtest(gf.DCC(each).portfolio(weights), 650, 25, horizon=horizon)
        for each in (y, y.iloc[:, ::-1])
    )
    assert_allclose(*map(gf.risk.value_at_risk, studies), rtol=1e-4)
