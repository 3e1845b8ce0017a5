import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from typer.testing import CliRunner

import garchflex as gf
from garchflex.backtesting import diebold_mariano, mincer_zarnowitz, mse_loss, qlike_loss


@pytest.fixture(scope="module")
def world():
    """Returns, their true variance, and a realized variance from 26 intraday returns."""
    rng = np.random.default_rng(3)
    dates = pd.bdate_range("2015", periods=800)
    variance = pd.Series(np.exp(np.sin(np.arange(800) / 30)), dates)
    steps = rng.normal(size=(800, 26)) * np.sqrt(variance.to_numpy() / 26)[:, None]
    returns = pd.Series(steps.sum(axis=1), dates, name="asset")
    returns.iloc[[300, 500]] = 0.0
    return returns, variance, pd.Series((steps**2).sum(axis=1), dates, name="asset")


def rivals(returns, variance, **options):
    forecasts = {"flat": variance * 0 + variance.mean(), "true": variance, "high": 1.6 * variance}
    return {
        name: gf.backtest(gf.Predictive(returns, 0.0, each**0.5, gf.Normal()), window=100, **options)
        for name, each in forecasts.items()
    }


def test_the_published_losses_of_the_har_model(reference):
    measure = reference("sp500_har")["RV"]
    lags = pd.concat([measure.rolling(k).mean().shift() for k in (1, 5, 22)], axis=1, keys=range(3)).dropna()
    fitted = sm.OLS(measure[lags.index], sm.add_constant(lags)).fit().fittedvalues
    assert qlike_loss(measure, fitted).mean() == pytest.approx(0.143845, abs=1e-6)
    assert mse_loss(measure, fitted).mean() == pytest.approx(2.57222, abs=1e-5)


def test_a_zero_proxy_keeps_the_differences_and_needs_no_units(world):
    returns, f, _ = world
    x, g = returns**2, 1.5 * f
    np.testing.assert_allclose(qlike_loss(x, f) - qlike_loss(x, g), np.log(f / g) + x / f - x / g, atol=1e-12)
    np.testing.assert_allclose(qlike_loss(x / 1e4, f / 1e4), qlike_loss(x, f), atol=1e-12)


@pytest.mark.parametrize("unit", [1.0, 1e-6])
@pytest.mark.parametrize(("loss", "formula"), [("QLIKE", qlike_loss), ("mse", mse_loss)])
def test_compare_finds_the_true_variance(world, loss, formula, unit):
    returns, variance, measure = world[0] * unit, world[1] * unit**2, world[2] * unit**2
    runs, column = rivals(returns, variance), f"{loss.lower()}_loss"
    table = gf.compare(runs, loss=loss, proxy=measure)
    assert table["in_mcs"].to_dict() == {"flat": False, "true": True, "high": False}
    best, worse = (formula(measure, each[100:]) for each in (variance, 1.6 * variance))
    assert table.loc["true", column] == pytest.approx(best.mean(), rel=1e-12, abs=0)
    assert table.loc["high", "dm_statistic"] == pytest.approx(diebold_mariano(worse, best).statistic)
    by_default = gf.compare(runs, loss=loss).loc["true", column]
    assert by_default == pytest.approx(formula(returns**2, variance[100:]).mean(), rel=1e-12, abs=0)


def test_a_proxy_is_matched_in_any_form(world):
    returns, variance, measure = world
    expected = pytest.approx(qlike_loss(measure, variance[100:]).mean())
    runs, text = rivals(returns, variance), measure.set_axis(measure.index.astype(str))
    for proxy in (measure[50:], measure.tz_localize("Asia/Tokyo"), text, list(measure[100:])):
        assert gf.compare(runs, loss="qlike", proxy=proxy).loc["true", "qlike_loss"] == expected
    plain = rivals(returns.to_numpy(), variance.to_numpy())
    assert gf.compare(plain, loss="qlike", proxy=measure.to_numpy()).loc["true", "qlike_loss"] == expected


def test_periods_sum_the_proxy(world):
    returns, variance, measure = world
    runs = rivals(returns, variance, horizon=10, scaling="sqrt")
    sums = measure.rolling(10).sum().shift(-9)[100::10]
    expected = pytest.approx(((sums - 10 * variance[100::10]) ** 2).mean())
    for proxy in (measure, sums):
        assert gf.compare(runs, loss="mse", proxy=proxy).loc["true", "mse_loss"] == expected
    with pytest.raises(ValueError, match="9 dates in the period from"):
        gf.compare(runs, loss="mse", proxy=measure.drop(measure.index[205]))
    with pytest.raises(ValueError, match="no finite value for a date of the period"):
        gf.compare(runs, loss="mse", proxy=measure[:-1])


def test_historical_simulation_is_judged_by_its_own_variance(world):
    returns, variance, measure = world
    low = gf.Predictive(returns, 0.0, (variance / 2) ** 0.5, gf.Normal())
    runs = {n: gf.risk.historical(low, window=n, min_history=200) for n in (100, 200)}
    spread = (returns / low.volatility).rolling(100).var(ddof=0).shift()
    expected = qlike_loss(measure, (spread * variance / 2)[200:]).mean()
    assert gf.compare(runs, loss="qlike", proxy=measure).loc[100, "qlike_loss"] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_an_infinite_variance_is_ranked_last(returns):
    options = {"window": len(returns) - 50, "scheme": "fixed", "horizon": 10, "simulations": 1000}
    runs = {
        vol: gf.backtest(gf.arch_model(returns, vol=vol, dist="t"), **options) for vol in ("egarch", "garch")
    }
    with pytest.warns(gf.RiskWarning, match="variance is not finite"):
        table = gf.compare(runs, loss="qlike")
    assert table.loc["egarch", ["qlike_loss", "rank", "in_mcs"]].tolist() == [np.inf, 2, False]


def test_wrong_proxies_warn_or_are_refused(world):
    returns, variance, measure = world
    runs = rivals(returns, variance)
    for proxy, words in ((measure / 1e4, "units"), (252 * measure, "units"), (measure**0.5, "a volatility")):
        with pytest.warns(gf.DataWarning, match=words):
            assert gf.compare(runs, loss="qlike", proxy=proxy)["note"].str.contains(words).all()
        with pytest.warns(gf.DataWarning, match=words):
            qlike_loss(proxy, variance)
    gap = measure.drop(pd.Timestamp("2016-03-01"))
    for proxy, words in ((gap, "2016-03-01"), (returns, "negative"), (measure.to_numpy(), "no dates")):
        with pytest.raises(ValueError, match=words):
            gf.compare(runs, loss="qlike", proxy=proxy)
    with pytest.raises(ValueError, match="proxy has no use"):
        gf.compare(runs, loss="quadratic", proxy=measure)
    with pytest.raises(ValueError, match="positive; it is 0 at row 1"):
        qlike_loss([1.0, 1.0], [1.0, 0.0])


@pytest.mark.parametrize("weighted", [True, False])
def test_mincer_zarnowitz_agrees_with_statsmodels(world, weighted):
    _, variance, measure = world
    model = sm.WLS(measure, sm.add_constant(variance.to_numpy()), variance**-2 if weighted else 1.0)
    theirs = model.fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False})
    wald = theirs.wald_test((np.eye(2), [0, 1]), use_f=False, scalar=True)
    ours = mincer_zarnowitz(measure / 1e4, variance / 1e4, weighted=weighted, lags=4)
    np.testing.assert_allclose([1e4 * ours.intercept, ours.slope], theirs.params)
    np.testing.assert_allclose([ours.statistic, ours.pvalue], [wald.statistic, wald.pvalue])
    assert ours.r_squared == pytest.approx(measure.corr(variance) ** 2)
    assert np.isnan(mincer_zarnowitz(measure, 1.0).pvalue)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")
def test_books_and_commands_take_the_losses(world, tmp_path):
    from garchflex.cli import app

    returns, _, measure = world
    book = gf.backtest_many(returns, {"a": {}, "b": {"vol": "arch"}}, 500, scheme="fixed", n_jobs=1)
    runs = {spec: book.results["asset", spec] for spec in "ab"}
    losses = gf.compare(runs, loss="mse", proxy=measure)["mse_loss"]
    excess = book.ranking(loss="mse", proxy={"asset": measure})["excess_loss"]
    np.testing.assert_allclose(excess[losses.index], losses / losses.mean() - 1)
    with pytest.raises(ValueError, match="no column for the series 'asset'"):
        book.ranking(loss="qlike", proxy={"other": measure})
    for name, series in (("returns", returns), ("proxy", measure)):
        series.rename_axis("date").to_csv(tmp_path / f"{name}.csv")
    flags = f"{tmp_path}/returns.csv --kind returns --vol garch,arch --window 500 --scheme fixed".split()
    flags += ["--dist", "normal", "--proxy", str(tmp_path / "proxy.csv"), "--loss"]
    done = CliRunner().invoke(app, ["compare", *flags, "mse", "--format", "csv"])
    assert f"{losses['a']:.8f}"[:6] in done.stdout
    assert "by qlike loss against" in CliRunner().invoke(app, ["backtest-many", *flags, "qlike"]).stdout
