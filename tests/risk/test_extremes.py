"""McNeil and Frey's method, against a plain version that fits each date's tail with scipy."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.distributions.pareto_tails import ParetoTailsDistribution
from tests.helpers import integral

SIDES = {"long": -1.0, "short": 1.0}


@pytest.fixture(scope="module")
def model(sp500):
    return gf.arch_model(sp500.iloc[2000:3300], vol="gjr")


@pytest.fixture(scope="module")
def result(model):
    return model.fit()


@pytest.fixture(scope="module")
def study(model):
    return gf.backtest(model, 1000, 100, historical="evt", fraction=0.15)


def plain_figures(depths, count, level):
    """The VaR and ES of the upper tail."""
    ordered = np.sort(depths)[::-1]
    threshold, share = ordered[count], count / depths.size
    xi, _, beta = stats.genpareto.fit(ordered[:count] - threshold, floc=0)
    if level < share:
        var = threshold + beta / xi * ((level / share) ** -xi - 1)
        return var, (var + beta - xi * threshold) / (1 - xi)
    inner = ordered[count : round(level * depths.size)]
    total = count * (threshold + beta / (1 - xi)) + inner.sum()
    return inner[-1], total / (count + inner.size)


def with_shocks(shocks):
    """A result whose standardised residuals these are."""
    return gf.arch_model(shocks, mean="zero", vol="constant").fix([1.0])


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("window", "level"), [(None, 0.01), (1000, 0.0005), (1000, 0.25)])
def test_each_date_against_the_plain_version(result, side, window, level):
    past, sign = gf.risk.historical(result, "EVT", window=window, min_history=1000), SIDES[side]
    var, es = past.value_at_risk(level, side), past.expected_shortfall(level, side)
    assert var.iloc[:1000].isna().all()
    for date in (1000, 1137, 1299):
        shocks = result.std_resid.to_numpy()[:date][-(window or date) :]
        figures = np.array(plain_figures(sign * shocks, shocks.size // 10, level))
        expected = result.params["mu"] + sign * result.conditional_volatility.iloc[date] * figures
        assert [var.iloc[date], es.iloc[date]] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(("window", "fraction"), [(300, 0.1), (None, 0.4)])
@pytest.mark.parametrize("digits", [1, 12])
def test_reusing_yesterdays_tail_changes_nothing(window, fraction, digits):
    dist = ParetoTailsDistribution(stats.t(4).rvs(750, random_state=1).round(digits))
    stops = np.arange(600.0, 750)
    ends = np.array([np.maximum(stops - (window or np.inf), 0), stops])
    alone = np.hstack([dist.fitted(ends[:, [k]], fraction) for k in range(stops.size)])
    assert dist.fitted(ends, fraction) == pytest.approx(alone, abs=1e-8)


def test_the_distribution_is_consistent_with_itself():
    dist = ParetoTailsDistribution(stats.t(8).rvs(200, random_state=2))
    shape = dist.fitted(np.array([[0.0], [200.0]]), 0.2)[:, 0]
    tails = np.array([1e-4, 0.05, 0.199, 0.801, 0.95, 1 - 1e-4])
    assert dist.cdf(dist.ppf(tails, shape), shape) == pytest.approx(tails)
    assert dist.isf(1 - tails, shape) == pytest.approx(dist.ppf(tails, shape))
    left, right = (stats.genpareto(*shape[[k + 1]], shape[k], shape[k + 2]) for k in (3, 7))
    centre = np.sort(dist.shocks)[40:160]
    raw = [0.2 * ((-1) ** k * left.moment(k) + right.moment(k)) + 0.6 * np.mean(centre**k) for k in range(3)]
    for point in (-4.0, 0.3, 3.0):
        below, above = (
            [float(moment(k, np.array([point]), shape)[0]) for k in range(3)]
            for moment in (dist.lower_moment, dist.upper_moment)
        )
        assert np.add(below, above) == pytest.approx(raw)


@pytest.mark.parametrize("side", SIDES)
def test_the_next_date_in_returns_and_in_money(result, side):
    sign, volatility = SIDES[side], np.sqrt(result.forecast().variance.iloc[-1, 0])
    options = {"levels": [0.005], "side": side, "method": "evt", "fraction": 0.05}
    figures = np.array(plain_figures(sign * result.std_resid.to_numpy(), 65, 0.005))
    table = gf.risk.forecast(result, **options)[["value_at_risk", "expected_shortfall"]]
    assert table.iloc[0].to_numpy() == pytest.approx(result.params["mu"] + sign * volatility * figures, 3e-4)

    depths = np.sort(sign * result.std_resid)
    tail = gf.stats.fit_gpd(depths, depths[-66])
    assert side == "long" or tail.params["xi"] < 0

    def change(survival):
        return np.expm1((result.params["mu"] + sign * volatility * tail.distribution.isf(survival)) / 100)

    money = gf.risk.forecast(result, value=1e6, units="percent-log", **options)
    assert money["expected_shortfall"].iloc[0] == pytest.approx(1e7 * integral(change, 0, 0.1), rel=1e-6)


def test_a_power_tail_of_gains_has_no_mean_in_money():
    result = with_shocks(stats.t(4).rvs(2000, random_state=0))
    with pytest.warns(gf.RiskWarning, match="no finite mean"):
        table = gf.risk.forecast(result, side="short", method="evt", value=1, units="percent-log")
    assert (table["expected_shortfall"] == np.inf).all()
    assert np.isfinite(table["value_at_risk"]).all()


def test_an_es_that_does_not_exist_is_infinite():
    shocks = stats.norm.rvs(size=1200, random_state=0)
    shocks[::8] = -stats.genpareto(1.6, 1.0).rvs(150, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = with_shocks(shocks)
        past = gf.risk.historical(result, "evt", min_history=1150)
        table = gf.risk.forecast(result, method="evt")
        for level in (0.01, 0.3):
            assert (past.expected_shortfall(level).iloc[1150:] == -np.inf).all()
            assert np.isfinite(past.expected_shortfall(level, "short").iloc[1150:]).all()
        assert np.isfinite(past.value_at_risk().iloc[1150:]).all()
    assert (table["expected_shortfall"] == -np.inf).all()
    assert any("tail of losses has xi of 1 or more" in str(each.message) for each in caught)


def test_a_return_past_the_end_of_a_tail_is_reported():
    shocks = stats.beta(3, 3, -3, 6).rvs(1000, random_state=0)
    shocks[-1] = -5
    with pytest.warns(gf.RiskWarning, match="tail of losses has an end"):
        assert gf.risk.historical(with_shocks(shocks), "evt", min_history=995).pit().iloc[-1] == 0


def test_a_backtest_starts_from_its_first_window_and_never_looks_ahead(model, study):
    y = model.y
    first = gf.risk.forecast(gf.arch_model(y[:1000], vol="gjr").fit(), 1, [0.01], method="evt", fraction=0.15)
    assert study.predictive.value_at_risk(0.01).iloc[0] == pytest.approx(
        first["value_at_risk"].iloc[0], rel=1e-5
    )
    shorter = gf.backtest(gf.arch_model(y[:1150], vol="gjr"), 1000, 100, historical="evt", fraction=0.15)
    pd.testing.assert_series_equal(
        shorter.predictive.expected_shortfall(), study.predictive.expected_shortfall().iloc[:150]
    )
    afterwards = gf.risk.historical(gf.backtest(model, 1000, 100), "evt", fraction=0.15)
    pd.testing.assert_series_equal(afterwards.value_at_risk(), study.predictive.value_at_risk())


def test_a_saved_backtest(study, tmp_path):
    gf.save(study, tmp_path / "study.json")
    loaded = gf.load(tmp_path / "study.json")
    assert "15% Pareto tails" in loaded.description
    for side in SIDES:
        pd.testing.assert_series_equal(
            *(each.predictive.expected_shortfall(0.01, side) for each in (loaded, study))
        )


def test_a_batch_gives_the_fraction_to_those_that_use_it(model, study):
    specs = {"evt": {"vol": "gjr", "historical": "evt"}, "plain": {"vol": "gjr"}}
    book = gf.backtest_many(model.y.to_frame("s"), specs, 1000, 100, n_jobs=1, fraction=0.15)
    pd.testing.assert_series_equal(
        book.results["s", "evt"].predictive.value_at_risk(), study.predictive.value_at_risk()
    )
    assert "Pareto" not in book.results["s", "plain"].description
    with pytest.raises(ValueError, match="fraction has no use"):
        gf.backtest_many(model.y.to_frame("s"), {"plain": {}}, fraction=0.15)


@pytest.mark.slow
def test_mcneil_and_freys_violations_on_bmw(reference):
    model = gf.arch_model(y := reference("bmw_siemens_returns")["bmw"], mean="ar", lags=1)
    with pytest.warns(UserWarning, match="gave this alert"):  # a tenth of the early returns are zero
        # Their AR(1) has no constant.
        study = gf.backtest(model, 1000, 5, historical="evt", fixed={"Const": 0.0})
    counts = [(y.iloc[1000:] < study.predictive.value_at_risk(level)).sum() for level in (0.05, 0.01, 0.005)]
    assert counts == pytest.approx([261, 48, 29], abs=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: gf.risk.historical(r, fraction=0.1), 'no use without method="evt"'),
        (lambda r: gf.risk.historical(r, "evt", fraction=0.9), "between 0 and 0.5"),
        (lambda r: gf.risk.historical(r, "evt", fraction=0), "between 0 and 0.5"),
        (lambda r: gf.risk.historical(r, "evt", window=50), "leaves 5 in a tail"),
        (lambda r: gf.risk.forecast(r, 10, method="evt"), "for one date"),
        (lambda r: gf.risk.forecast(r, method="evt", fraction=0.001), "Too few exceedances"),
        (lambda r: gf.backtest(r.model, fraction=0.1), 'no use without historical="evt"'),
        (lambda r: gf.backtest(r.model, historical="evt", fraction=0.005), "Too few exceedances"),
        (lambda r: gf.backtest(r.model, historical="evt", horizon=10), "cannot be simulated"),
    ],
)
def test_bad_options(result, call, message):
    with pytest.raises(ValueError, match=message):
        call(result)
