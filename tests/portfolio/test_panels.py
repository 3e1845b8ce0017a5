"""Real panels: gaps, labels, other families' margins, and weights by date."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import garchflex as gf
from tests.portfolio import plain
from tests.portfolio.plain import HEDGED, WEIGHTS

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")


def without(**dates):
    y = plain.panel()
    for name, absent in dates.items():
        y.loc[y.index[absent], name] = np.nan
    return y


PANELS = {
    "late": lambda: without(c=np.s_[:250]),
    "delisted": lambda: without(c=np.s_[640:]),
    "holidays": lambda: without(a=np.s_[5::17], b=np.s_[3::24]),
    "strangers": lambda: without(b=np.s_[350:], c=np.s_[:350]),
    "integers": lambda: plain.panel().set_axis(np.arange(700) * 2 + 5).set_axis([7, 3, 5], axis=1),
    "zoned": lambda: plain.panel().tz_localize("Asia/Tokyo"),
    "periods": lambda: plain.panel().to_period("D"),
    "array": lambda: plain.panel().to_numpy(),
}
MARGINS = {
    "ar": {"mean": "ar", "lags": 2},
    "one ar": {"a": {"mean": "ar", "lags": 2}, "b": {}, "c": {"vol": "gjr", "dist": "t"}},
    "acd": {"a": lambda y: gf.ACD(y, moving=["lambda"]), "b": {}, "c": {}},
    "mixture": {"a": lambda y: gf.MixtureGARCH(y, component="normal"), "b": {}, "c": {}},
    "arcld": {"a": (lambda y: gf.ARCLD(y, mean="constant"), {"method": "mle"}), "b": {}, "c": {}},
}


def check_the_whole_job(family, y, margins, path):
    """A backtest of one window, an extended fit and a loaded fit all give the same forecasts."""
    few = {"simulations": 500} if family is gf.CopulaGARCH else {}
    model, weights, table = family(y, margins), HEDGED.to_numpy(), pd.DataFrame(y)
    result = model.fit(last_obs=600, show_warning=False)
    held = result.portfolio(weights, **few)
    forecasts = gf.risk.expected_shortfall(held)
    assert not result.convergence_flag and (result.std_err > 0).all() and np.isfinite(result.loglikelihood)
    assert_allclose(held.returns[-90:], table.fillna(0)[-90:] @ weights, atol=1e-12)
    assert 0.03 < gf.diagnostics.average_risk(held, 0.05)["violation_rate"].mean() < 0.07
    assert np.isfinite(gf.risk.historical(held).value_at_risk().iloc[-1])
    ahead = gf.risk.forecast(held, 2, 0.025, seed=1, simulations=4000)["expected_shortfall"]
    assert 1.1 < ahead.iloc[1] / ahead.iloc[0] < 1.8
    assert gf.risk.contributions(held)["expected_shortfall"].sum() == pytest.approx(ahead.iloc[0])
    if not few and (table.isna().any(axis=None) or margins is MARGINS["ar"]):  # these two are slow
        tests = gf.diagnostics.residual_tests(held)["pvalue"]
        assert tests[["ljung_box", "arch_lm", "nyblom", "pearson"]].min() > 1e-3
        errors = gf.risk.confidence_interval(held)["std_err"] / -forecasts
        assert 0.01 < errors.median() < 0.2
    assert "Portfolio" in str(held.summary()) and "dcc_a" in str(result)
    longer = family(y[:600], margins).fit(show_warning=False).extend(y[600:])
    assert_allclose(gf.risk.expected_shortfall(longer.portfolio(weights, **few)), forecasts, rtol=1e-6)
    gf.save(result, path)
    loaded = gf.risk.expected_shortfall(gf.load(path).portfolio(weights, **few))
    assert_series_equal(loaded, forecasts, check_exact=True, check_freq=False)
    backtest = gf.backtest(model.portfolio(weights, **few), 600, 100)
    tested = gf.risk.expected_shortfall(backtest)
    assert backtest.failures.empty and len(tested) >= 98
    assert_allclose(tested, forecasts[-len(tested) :], rtol=5e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
@pytest.mark.parametrize(("name", "family"), [*product(PANELS, [gf.DCC]), ("holidays", gf.CopulaGARCH)])
def test_the_whole_job_on_a_panel(name, family, tmp_path):
    check_the_whole_job(family, PANELS[name](), None, tmp_path / "fit.json")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
@pytest.mark.parametrize(("name", "family"), [*product(MARGINS, [gf.DCC]), ("one ar", gf.CopulaGARCH)])
def test_the_whole_job_on_other_margins(name, family, tmp_path):
    check_the_whole_job(family, plain.panel(), MARGINS[name], tmp_path / "fit.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["acd", "mixture"],
)
def test_a_copulas_margin_keeps_its_moving_shape_on_the_days_ahead(name):
    y = plain.panel()
    y.iloc[-1, 0] = -3.0
    model, params = {
        "acd": (gf.ACD(y["a"], moving=["lambda"]), [0.05, 0.06, 0.12, 0.82, 7.0, 0.0, 0.5, 0.0]),
        "mixture": (gf.MixtureGARCH(y["a"], component="normal"), [0, 0.9, -1, 0.05, 0.02, 0.9, 1, 2, 0.2]),
    }[name]
    margin = model.fix(params)
    held = gf.CopulaGARCH(y, {"a": margin, "b": {}, "c": {}}).fix([0.05, 0.9, 8]).portfolio({"a": 1})
    ours, own = (
        gf.risk.forecast(each, 5, 0.025, seed=1, simulations=60_000).iloc[-1].to_numpy()
        for each in (held, margin)
    )
    assert (np.abs(ours - own)[:2] < 3.5 * np.hypot(ours, own)[2:]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["late", "delisted", "holidays", "strangers"])
def test_each_date_counts_the_assets_that_have_it(name):
    y = PANELS[name]()
    result = gf.DCC(y, dist="t").fit(show_warning=False)
    z, expected = result.std_resid.to_numpy(), -np.log(result.conditional_volatility).sum().sum()
    for x, pairs in zip(z, result.correlations().to_numpy(), strict=True):
        matrix, seen = np.eye(3), np.isfinite(x)
        matrix[[0, 0, 1], [1, 2, 2]] = matrix[[1, 2, 2], [0, 0, 1]] = pairs
        expected += plain.log_density(x[seen], matrix[np.ix_(seen, seen)], result.params["nu"])
    assert result.loglikelihood == pytest.approx(expected)
    assert_frame_equal(result.std_resid.isna(), y.isna())
    assert_allclose(result.margins["c"].params, gf.arch_model(y["c"].dropna()).fit(show_warning=False).params)
    notes = " ".join(result.notes)
    assert "No return was filled in" in notes and ("'b' and 'c'" in notes) == (name == "strangers")


def test_gaps_do_not_dilute_the_correlations():
    y = plain.panel(4000, a=0.0, b=0.0)
    y.iloc[:2000, 2], y.iloc[::3, 1] = np.nan, np.nan
    result = gf.DCC(y, dynamics="constant").fit()
    assert_allclose(result.correlation(), 0.5 + 0.5 * np.eye(3), atol=0.05)


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
@pytest.mark.parametrize("dynamics", ["cdcc", "adcc"])
def test_later_returns_and_gaps_change_no_earlier_forecast(dynamics):
    y = PANELS["holidays"]()
    changed = y.copy()
    changed.iloc[650:] *= -2
    changed.iloc[660:, 2] = np.nan
    ours, other = (
        gf.risk.value_at_risk(gf.backtest(gf.DCC(each, dynamics=dynamics).portfolio(HEDGED), 600, 40))
        for each in (y, changed)
    )
    assert_series_equal(ours[:51], other[:51], check_exact=True)
    assert ours.iloc[51] != other.iloc[51]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.DataWarning")
@pytest.mark.parametrize(("scheme", "historical"), [("rolling", None), ("expanding", "filtered")])
def test_an_asset_that_lists_during_a_backtest_counts_once_it_can_be_fitted(scheme, historical):
    y = without(c=np.s_[:520])
    backtest = gf.backtest(gf.DCC(y).portfolio(HEDGED), 500, 90, scheme, historical=historical)
    y.iloc[:620, 2] = 0.0
    forecasts = gf.risk.predictive(backtest)
    assert_allclose(forecasts.returns, (y @ HEDGED)[500:], atol=1e-12)
    assert backtest.failures.empty and 0.8 < (forecasts.returns / forecasts.volatility).std() < 1.2
    assert "'c' count only once" in str(backtest.summary())


def test_a_delisted_asset_counts_as_cash_with_a_warning():
    y = PANELS["delisted"]()
    result = gf.DCC(y).fit()
    with pytest.warns(gf.RiskWarning, match="'c' on dates before the first return or after the last"):
        held = result.portfolio(WEIGHTS)
    assert_allclose(gf.risk.forecast(held), gf.risk.forecast(result.portfolio(WEIGHTS[:2])))
    bought = pd.DataFrame([[1, 0], [1, 1]], [y.index[0], y.index[-1] + y.index.freq], ["a", "c"])
    with pytest.warns(gf.RiskWarning, match="'c' on dates before the first return or after the last"):
        result.portfolio(bought)


def test_a_return_that_only_starts_an_ar_margin_is_not_left_out_of_the_portfolios():
    y = plain.panel()
    returns = gf.DCC(y, MARGINS["one ar"]).fit().portfolio(WEIGHTS).returns
    assert_allclose(returns, (y @ WEIGHTS)[returns.index], atol=1e-12)


@pytest.mark.parametrize("spec", [{}, {"mean": "ar", "lags": 2}], ids=["constant", "ar"])
def test_fitted_margins_are_used_as_they_are(spec):
    y = PANELS["holidays"]()
    margins = {name: gf.arch_model(y[name].dropna(), **spec).fit() for name in y}
    given, own = gf.DCC(y, margins).fit(), gf.DCC(y, spec).fit()
    assert given.margins["a"] is margins["a"]
    assert_allclose([given.params, given.std_err], [own.params, own.std_err], rtol=1e-6)
    with pytest.raises(ValueError, match="already fitted"):
        gf.backtest(given.model.portfolio(WEIGHTS), 600)
    with pytest.raises(ValueError, match="Column 'a': its fitted margin is of other returns"):
        gf.DCC(y, margins | {"a": margins["b"]}).fit()


@pytest.mark.parametrize("name", ["dates", "integers", "zoned", "periods"])
def test_weights_by_date_hold_from_their_own_date(name):
    y = PANELS.get(name, plain.panel)()
    result, first, second = gf.DCC(y).fit(), WEIGHTS.to_numpy(), HEDGED.to_numpy()
    weights = pd.DataFrame([first, second], y.index[[100, 650]], y.columns).iloc[:, ::-1]
    dated, early, late = (result.portfolio(each) for each in (weights, first, second))
    expected = [gf.risk.value_at_risk(early).iloc[100:650], gf.risk.value_at_risk(late).iloc[650:]]
    assert_series_equal(gf.risk.value_at_risk(dated), pd.concat(expected), check_freq=False)
    assert_frame_equal(gf.risk.contributions(dated), gf.risk.contributions(late))
    ours = gf.risk.value_at_risk(gf.backtest(result.model.portfolio(weights), 500, 100))
    once = gf.risk.value_at_risk(result.model.fit(first_obs=100, last_obs=600).portfolio(weights))
    assert_series_equal(ours, once.iloc[-100:], rtol=2e-3, check_freq=False)


def test_a_row_of_weights_just_after_the_data_is_the_next_dates():
    result, index = plain.fitted("t"), plain.panel().index
    for steps, expected in ((1, HEDGED), (20, WEIGHTS)):
        weights = pd.DataFrame([WEIGHTS, HEDGED], [index[0], index[-1] + steps * index.freq])
        assert_allclose(result.portfolio(weights).weights, expected)


def test_a_row_of_weights_for_later_in_the_week_is_not_the_next_dates():
    y = plain.panel()[:-4]
    assert y.index[-1].day_name() == "Monday"
    weights = pd.DataFrame([WEIGHTS, HEDGED], [y.index[0], y.index[-1] + pd.Timedelta(days=3)])
    assert_allclose(gf.DCC(y).fit().portfolio(weights).weights, WEIGHTS)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"a": 1, "zz": 1}, "names 'zz', but the assets are 'a', 'b', 'c'"),
        ({"a": np.nan}, "no finite number for 'a'"),
        ({"a": 0}, "holds nothing"),
        ([1, 2], "3 numbers"),
        (pd.Series([1, 2], ["a", "a"]), "more than once"),
        (pd.DataFrame({"a": [1.0]}), "labelled with"),
        (pd.DataFrame({"a": [1.0]}, pd.to_datetime(["2030-01-01"])), "dates of the weights"),
        (pd.DataFrame({"a": [1.0], "b": np.nan}, pd.to_datetime(["2001-01-01"])), "'b' at 2001-01-01"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(ValueError, match=message):
        plain.fitted("t").portfolio(weights)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: y.assign(d=-100 * y["b"]), "'b' and 'd' are duplicates"),
        (lambda y: y.assign(d=0.01), "'d' are constant"),
        (lambda y: y.assign(d=np.nan), "no return in the sample for 'd'"),
        (lambda y: y.assign(d=np.inf), "'d' is infinite at 2001-01-01"),
        (lambda y: y.assign(d="text"), "'d'"),
        (lambda y: y.set_axis(["a", "b", "a"], axis=1), "more than one column named 'a'"),
        (lambda y: y[:3], r"3 assets \('a', 'b', 'c'\) but only 3 dates"),
        (lambda y: y["a"], "two or more assets"),
        (lambda y: y[::-1], "newest first"),
    ],
)
def test_bad_panels_are_named(spoil, message):
    with pytest.raises(ValueError, match=message):
        gf.DCC(spoil(plain.panel()))


@pytest.mark.parametrize("family", [gf.DCC, lambda y: gf.BEKK(y, "scalar")], ids=["DCC", "BEKK"])
def test_rates_are_refused_money_after_extending_loading_and_refitting(family, tmp_path):
    y = plain.panel()
    y.attrs = {"like_rates": ["b"]}
    gf.save(result := family(y[:680]).fit(), tmp_path / "fit.json")
    loaded = gf.load(tmp_path / "fit.json")
    for each in (result.extend(y[680:]), loaded, loaded.extend(y[680:])):
        for fit in (each, each.model.fit()):
            assert [alert.series for alert in fit.alerts if alert.code == "rates"] == ["b"]
            with pytest.raises(ValueError, match="yield"):
                gf.risk.forecast(fit.portfolio(WEIGHTS), value=1e6, units="percent-log")


def test_mixed_units_are_named_wherever_the_fit_goes():
    with pytest.warns(gf.DataWarning, match="as large as those of 'b'"):
        model = gf.DCC(plain.panel() * [1, 0.01, 1])
    with pytest.warns(UserWarning, match="units mixed"):
        table = gf.risk.contributions(model.fit(show_warning=False).portfolio(WEIGHTS))
    assert "units mixed" in " ".join(table.attrs["doubts"])
    with pytest.warns(UserWarning, match="units mixed"):
        gf.risk.value_at_risk(gf.backtest(model.portfolio(WEIGHTS), 650, 50))
