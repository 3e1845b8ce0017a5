"""One suite for every family of many series that has margins. The BEKK has its own."""

import pickle
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import garchflex as gf
from garchflex.core.contract import Model, Result
from garchflex.models import table as families
from tests.portfolio import plain


class Case(NamedTuple):
    arguments: dict
    # Of the plain simulation, and of a portfolio.
    data: dict
    holding: dict


CASES = {
    "dcc": Case({"dist": "t"}, {}, {}),
    "copula": Case({"margins": {"dist": "t"}}, {"margin_nu": 6.0}, {"simulations": 500}),
}
ROWS = {family.name: family for family in families.FAMILIES if family.many_series and family.has_margins}
TRUTH, FITTED, SIZE = [0.05, 0.9, 8.0], 600, 700


class Subject(NamedTuple):
    name: str

    def model(self, y):
        return ROWS[self.name].builder(y, **CASES[self.name].arguments)

    def data(self, size=SIZE):
        return plain.panel(size, **CASES[self.name].data)

    @cache  # noqa: B019
    def result(self):
        return self.model(self.data()).fit(last_obs=FITTED)

    def held(self, assets):
        return assets.portfolio(plain.HEDGED, **CASES[self.name].holding)

    def risk(self, result):
        return gf.risk.expected_shortfall(self.held(result))

    @cache  # noqa: B019
    def backtest(self):
        return gf.backtest(self.held(self.model(self.data())), FITTED, 25)


@pytest.fixture(params=ROWS)
def each(request):
    return Subject(request.param)


def test_models_and_results_meet_the_contract(each):
    result = each.result()
    assert isinstance(result.model, Model) and isinstance(result, Result)
    assert getattr(gf, next(iter(ROWS[each.name].exports))) is ROWS[each.name].builder
    assert (result.convergence_flag, result.nobs, list(result.margins)) == (0, FITTED, ["a", "b", "c"])
    assert all(name in str(result.summary()) and name in result._repr_html_() for name in result.params.index)
    assert result.num_params == sum(margin.num_params for margin in result.margins.values()) + 3 + 3
    assert result.aic == pytest.approx(2 * result.num_params - 2 * result.loglikelihood)


def test_recovery(each):
    result = each.model(each.data(4000)).fit()
    assert (np.abs(result.params - TRUTH) < 3.5 * result.std_err).all()
    assert (result.std_err < [0.01, 0.02, 1.5]).all()


def test_any_units(each):
    ours, scaled = each.result(), each.model(each.data() / 100).fit(last_obs=FITTED)
    assert_series_equal(each.risk(ours), 100 * each.risk(scaled), rtol=1e-3)
    assert_series_equal(ours.std_err, scaled.std_err, rtol=1e-2)
    assert scaled.loglikelihood - ours.loglikelihood == pytest.approx(3 * FITTED * np.log(100))


@pytest.mark.slow
def test_no_look_ahead(each):
    changed = each.data()
    changed.iloc[660:] *= -1.5
    model = each.model(changed)
    for ours, other in (
        (each.risk(each.result()), each.risk(model.fit(last_obs=FITTED))),
        map(gf.risk.value_at_risk, (each.backtest(), gf.backtest(each.held(model), FITTED, 25))),
    ):
        assert_series_equal(ours[:-39], other[:-39], check_exact=True)
        assert ours.iloc[-39] != other.iloc[-39]


def test_fix(each):
    model = each.model(each.data())
    given = model.fix(each.result().params[::-1], last_obs=FITTED)
    assert given.loglikelihood == pytest.approx(each.result().loglikelihood)
    assert_series_equal(each.risk(given), each.risk(each.result()))
    for params, message in (([0.2, 0.8, 8], "below 1"), ([-0.1, 0.8, 8], "negative"), ([0, 0, 2], "exceed")):
        with pytest.raises(ValueError, match=message):
            model.fix(params)


@pytest.mark.parametrize("name", ["dcc_a", "nu"])
def test_fixed_and_starting_values(each, name):
    free, model = each.result(), each.model(each.data()[:FITTED])
    value = free.params[name] - 0.3 * free.std_err[name]
    held = model.fit(fixed={name: value})
    assert held.params[name] == value and held.num_params == free.num_params - 1
    assert (held.std_err.isna() == (held.params.index == name)).all()
    assert 0 < free.loglikelihood - held.loglikelihood < 0.2 and name in " ".join(held.notes)
    assert model.fit(starting_values=held.params).loglikelihood == pytest.approx(free.loglikelihood, abs=1e-4)
    with pytest.raises(ValueError, match="names 'other'"):
        model.fit(fixed={"other": 1})
    with pytest.raises(ValueError, match="fixed"):
        model.fit(fixed={name: -5.0})


def test_extend(each):
    short, later = each.model(each.data()[:FITTED]).fit(), each.data()[FITTED:]
    longer = short.extend(later[:40]).extend(later[40:].iloc[:, ::-1])
    assert_series_equal(each.risk(longer), each.risk(each.result()), check_freq=False)
    assert_series_equal(longer.std_err, short.std_err, rtol=1e-4)
    assert_allclose(longer.covariance(later.index[0]), short.covariance())
    with pytest.raises(ValueError, match="'c' differ"):
        short.extend(later[["a", "b"]])
    with pytest.raises(ValueError, match="after"):
        short.extend(each.data()[FITTED - 1 :])


def test_simulate_follows_the_filter_and_its_seed(each):
    result = each.result()
    path = result.simulate(1500, 5)
    assert path.equals(result.simulate(1500, 5)) and not path.equals(result.simulate(1500, 6))
    longer = result.extend(path.set_axis(pd.bdate_range(each.data().index[-1], periods=1501)[1:]))
    assert stats.kstest(gf.risk.predictive(each.held(longer)).pit()[SIZE:], "uniform").pvalue > 0.01
    again = each.model(result.model.simulate(TRUTH, 3000, 1)).fit()
    assert (np.abs(again.params - TRUTH) < 3.5 * again.std_err).all()


def test_multi_day_risk(each):
    held = each.held(each.result())
    table = gf.risk.forecast(held, 3, 0.05, seed=1, simulations=20_000)
    assert table.equals(gf.risk.forecast(held, 3, 0.05, seed=1, simulations=20_000))
    assert table["value_at_risk"].is_monotonic_decreasing and (table["value_at_risk_se"][1:] > 0).all()
    first_day = held._forecaster.simulate(3, 100_000, np.random.default_rng(0))[:, 0]
    assert_allclose(plain.tail(first_day, 0.05), table.iloc[0, :2], rtol=0.025)


def test_wald_test(each):
    result = each.result()
    null = result.params["dcc_a"] + 2 * result.std_err["dcc_a"]
    assert result.wald_test({"dcc_a": null}).pvalue == pytest.approx(2 * stats.norm.sf(2))
    with pytest.raises(ValueError, match="no standard error"):
        result.model.fix(result.params).wald_test({"dcc_a": 0})


@pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")
def test_a_margins_alerts_travel_with_its_name(each, tmp_path):
    y, alert = each.data(), "Column 'b': [^:]*too few to trust"
    y.iloc[:-90, 1] = np.nan
    with pytest.warns(gf.FitWarning, match=alert):
        result = each.model(y).fit()
    gf.save(result, tmp_path / "fit.json")
    for fit in (result, gf.load(tmp_path / "fit.json")):
        with pytest.warns(gf.RiskWarning, match=alert):
            gf.risk.forecast(each.held(fit))
    y = each.data()
    y.iloc[300, 2] = -999.0
    with pytest.warns(UserWarning, match="Column 'c'") as caught:
        each.model(y).fit()
    assert any(str(y.index[300].date()) in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_save_load_and_pickle(each, tmp_path):
    result, path = each.result(), tmp_path / "saved.json"
    gf.save(result, path)
    for loaded in (gf.load(path), pickle.loads(pickle.dumps(result))):
        assert str(loaded.summary()) == str(result.summary())
        assert_series_equal(each.risk(loaded), each.risk(result), check_exact=True)
    stressed = each.held(result).stress({"a": -3})
    assert_frame_equal(gf.risk.forecast(pickle.loads(pickle.dumps(stressed))), gf.risk.forecast(stressed))
    gf.save(gf.risk.predictive(each.held(result)), path)
    assert_series_equal(gf.risk.expected_shortfall(gf.load(path)), each.risk(result), check_exact=True)
    with pytest.raises(ValueError, match=r"portfolio\(\) again"):
        gf.save(each.held(result), path)


def test_a_backtest(each, tmp_path):
    backtest, last = each.backtest(), each.model(each.data()).fit(first_obs=75, last_obs=FITTED + 75)
    assert backtest.failures.empty and len(backtest.params) == 4
    assert_allclose(backtest.params.iloc[-1], last.params, rtol=2e-3)
    assert_series_equal(gf.risk.expected_shortfall(backtest)[-25:], each.risk(last)[-25:], rtol=2e-3)
    gf.save(backtest, tmp_path / "backtest.json")
    for loaded in (gf.load(tmp_path / "backtest.json"), pickle.loads(pickle.dumps(backtest))):
        assert_series_equal(*map(gf.risk.value_at_risk, (loaded, backtest)), check_exact=True)
        assert_frame_equal(loaded.params, backtest.params)


def test_backtests_are_compared_with_a_model_of_the_portfolios_return(each):
    runs = {
        "joint": each.backtest(),
        "one": gf.backtest(gf.arch_model(each.data() @ plain.HEDGED), FITTED, 25),
    }
    assert set(gf.compare(runs).index) == set(runs)


def test_fits_are_compared_by_likelihood(each):
    still = ROWS[each.name].builder(each.data(), dynamics="constant", **CASES[each.name].arguments)
    fits = {"still": still.fit(last_obs=FITTED), "moving": each.result()}
    table = gf.compare(fits)
    assert_allclose(table.loc[list(fits), "aic"], [fit.aic for fit in fits.values()])
