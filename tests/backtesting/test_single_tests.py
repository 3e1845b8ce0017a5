"""Each test against a hand calculation or another library, and at its edges."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.stats.proportion import proportions_ztest

import garchflex as gf
from garchflex import backtesting as bt

RNG = np.random.default_rng(5)
VOLATILITY = np.exp(RNG.normal(0, 0.3, 1500))
RETURNS = VOLATILITY * RNG.normal(size=1500)
VAR, ES = VOLATILITY * stats.norm.ppf(0.05), -VOLATILITY * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
PIT, HITS = stats.norm.cdf(RETURNS / VOLATILITY), RETURNS < VAR


def violating(dates, size=250):
    return np.where(np.isin(np.arange(size), dates), -3.0, 0.1), -2.0


def test_kupiec_and_the_basel_zones():
    outcome = bt.kupiec(*violating(range(7)), 0.01)
    assert outcome.statistic == pytest.approx(2 * (7 * np.log(7 / 2.5) + 243 * np.log(243 / 247.5)))
    assert outcome.exact_pvalue == pytest.approx(stats.binom.sf(6, 250, 0.01))
    zones = [bt.traffic_light(*violating(range(count))).zone for count in (4, 5, 9, 10)]
    assert zones == ["green", "yellow", "yellow", "red"]


def test_christoffersen_is_a_g_test_of_transitions():
    table = pd.crosstab(HITS[:-1], HITS[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert bt.christoffersen(RETURNS, VAR, 0.05, kind="independence").statistic == pytest.approx(expected)
    assert bt.christoffersen(RETURNS, VAR, 0.05).statistic == pytest.approx(
        expected + bt.kupiec(RETURNS, VAR, 0.05).statistic
    )


def test_dynamic_quantile_and_box_pierce():
    centred = HITS - 0.05
    design = np.column_stack([np.ones(1498), VAR[2:], centred[1:-1], centred[:-2]])
    expected = np.sum(sm.OLS(centred[2:], design).fit().fittedvalues ** 2) / (0.05 * 0.95)
    outcome = bt.dynamic_quantile(RETURNS, VAR, 0.05, lags=2)
    assert (outcome.statistic, outcome.pvalue) == pytest.approx((expected, stats.chi2.sf(expected, 4)))
    covariances = sm.tsa.acovf(centred, adjusted=True, demean=False, nlag=5)
    assert bt.box_pierce(RETURNS, VAR, 0.05).statistic == pytest.approx(
        1500 * np.sum((covariances[1:] / covariances[0]) ** 2)
    )


def test_durations_see_clusters_and_only_clusters():
    clustered = [start + step for start in range(50, 2000, 300) for step in (0, 2, 5, 6)]
    assert bt.duration(*violating(clustered, 2000)).pvalue < 1e-4
    rng = np.random.default_rng(0)
    pvalues = [bt.duration(rng.uniform(size=4000) - 0.3, 0.0).pvalue for _ in range(60)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_shortfall_statistics():
    cumulative = (0.05 - PIT) * (PIT <= 0.05) / 0.05
    assert bt.du_escanciano(PIT, 0.05).statistic == pytest.approx(
        (cumulative.mean() - 0.025) / np.sqrt(0.05 * (1 / 3 - 0.0125) / 1500)
    )
    residuals = ((RETURNS - ES) / VOLATILITY)[HITS]
    student = stats.ttest_1samp(residuals, 0, alternative="less")
    outcome = bt.mcneil_frey(RETURNS, VAR, ES, VOLATILITY)
    assert outcome.statistic == pytest.approx(student.statistic)
    assert outcome.pvalue == pytest.approx(student.pvalue, abs=0.06)
    assert bt.acerbi_szekely(RETURNS, VAR, ES, 0.05, kind="z1").statistic == pytest.approx(
        1 - np.mean((RETURNS / ES)[HITS])
    )
    assert bt.severity(RETURNS, VAR, ES) == pytest.approx((np.mean((RETURNS / VAR)[HITS]), ES[0] / VAR[0]))


def test_z2_has_its_published_threshold():
    # Acerbi and Szekely: -0.70 is the 5% point for 250 days at 2.5%.
    forecasts = gf.Predictive(np.zeros(250), 0.0, 1.0, gf.Normal())
    var, es = forecasts.value_at_risk(0.025), forecasts.expected_shortfall(0.025)
    outcome = bt.acerbi_szekely(
        np.where(np.arange(250) < 10, es * 1.0625, 0),
        var,
        es,
        0.025,
        predictive=forecasts,
        simulations=40_000,
    )
    assert (outcome.statistic, outcome.pvalue) == pytest.approx((-0.7, 0.05), abs=0.005)


def test_berkowitz_whole_and_tail():
    z = stats.norm.ppf(PIT)
    gain = sm.tsa.ARIMA(z, order=(1, 0, 0)).fit().llf - stats.norm.logpdf(z).sum()
    assert bt.berkowitz(PIT).statistic == pytest.approx(2 * gain, abs=1e-4)

    def censored(params):
        return -stats.norm.logpdf(z[HITS], *params).sum() - (~HITS).sum() * stats.norm.logsf(
            stats.norm.ppf(0.05), *params
        )

    assert bt.berkowitz(PIT, 0.05).statistic == pytest.approx(
        2 * (censored((0, 1)) - optimize.minimize(censored, (0, 1)).fun), abs=1e-5
    )
    assert bt.berkowitz(1 - PIT, 0.05, "short").statistic == pytest.approx(bt.berkowitz(PIT, 0.05).statistic)
    curve = bt.pvalue_discrepancy(PIT)
    assert curve.size == 215 and curve[0.05] == pytest.approx(HITS.mean() - 0.05)
    assert curve.abs().max() <= bt.kolmogorov_smirnov(PIT).statistic


def test_the_true_forecasts_have_the_lowest_losses():
    z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    var, es = VAR[0] / VOLATILITY[0], ES[0] / VOLATILITY[0]
    for factor in (0.95, 1.05):
        assert bt.tick_loss(z, var, 0.05).mean() < bt.tick_loss(z, factor * var, 0.05).mean()
        best = bt.fz0_loss(z, var, es, 0.05).mean()
        assert best < min(
            bt.fz0_loss(z, factor * var, es, 0.05).mean(), bt.fz0_loss(z, var, factor * es, 0.05).mean()
        )
    assert best == pytest.approx(np.log(-es), abs=1e-3)
    assert list(bt.quadratic_loss([3.0, 1.0], 1.0, "short")) == [4, 0]
    sides = [bt.weighted_log_score(z, stats.norm.logpdf(z), region) for region in ("left", "right")]
    np.testing.assert_allclose(sum(sides), stats.norm.logpdf(z))


def test_diebold_mariano_is_a_hac_t_ratio():
    first, second = np.abs(RETURNS), np.convolve(np.abs(RETURNS), [0.5, 0.49])[:-1]
    fit = sm.OLS(first - second, np.ones(1500)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 7, "use_correction": False}
    )
    assert bt.diebold_mariano(first, second).statistic == pytest.approx(fit.tvalues[0])
    assert bt.vuong(first, second).statistic == pytest.approx(
        np.sqrt(1500) * np.mean(first - second) / np.std(first - second)
    )
    assert "constant" in bt.diebold_mariano(first, first).note


@pytest.mark.slow
@pytest.mark.parametrize(
    "returns",
    [
        np.linspace(0, 1, 300),
        np.linspace(-6, -4, 300),
        np.full(300, -5.0),
        np.r_[-60.0, 60.0, RNG.normal(size=298)],
        np.array([-3.0]),
        RNG.normal(size=200_000),
    ],
    ids=["none", "all", "all equal", "pit of 0 and 1", "one date", "200,000 dates"],
)
@pytest.mark.filterwarnings("error", "ignore:The volatility ")
def test_edges_give_an_answer_or_a_reason(returns):
    backtest = gf.backtest(gf.Predictive(returns, 0.0, 1.0, gf.Normal()), 0)
    table = backtest.tests(0.025)
    assert (table["pvalue"].between(0, 1) | (table["pvalue"].isna() & (table["note"] != ""))).all()
    if returns.size > 1000:
        assert (table["pvalue"] > 0.001).all()
    elif returns.size > 1:
        assert table.loc[(0.025, "berkowitz_tail"), "pvalue"] < 0.001 or np.ptp(returns) == 0
        assert "Violations" in str(backtest.summary())


def test_inputs_are_checked():
    with pytest.warns(gf.RiskWarning, match="wrong sign"):
        bt.kupiec(RETURNS, -VAR, 0.05)
    assert bt.kupiec(RETURNS, np.r_[np.nan, VAR[1:]], 0.05).expected == 0.05 * 1499
    for call, message in [
        (lambda: bt.kupiec(RETURNS, VAR[1:], 0.05), "1499 values"),
        (lambda: bt.kupiec(pd.Series(RETURNS), pd.Series(VAR, index=range(1, 1501)), 0.05), "another index"),
        (lambda: bt.kupiec(RETURNS, np.where(np.arange(1500) == 9, np.nan, VAR), 0.05), "row 9"),
        (lambda: bt.kupiec(RETURNS, VAR, 0.95), "Pass 0.05"),
        (lambda: bt.berkowitz(RETURNS), r"\[0, 1\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_models_own_input_and_output_line_up(returns):
    ragged = returns.where(np.arange(1500) > 0)
    for y in (ragged, ragged.to_numpy()):
        assert bt.kupiec(y, gf.risk.value_at_risk(gf.arch_model(y).fit()), 0.01).expected == pytest.approx(
            14.99
        )


def test_a_large_gain_is_judged_like_a_large_loss():
    tables = [
        gf.backtest(gf.Predictive(sign * np.r_[12.0, RETURNS], 0, 1, gf.Normal()), 0).tests(0.01)
        for sign in (1, -1)
    ]
    gain, loss = (table.loc[(0.01, "berkowitz"), "statistic"] for table in tables)
    assert gain == pytest.approx(loss) and gain < np.inf


def test_new_records_do_not_fail_a_right_historical_simulation():
    forecasts = gf.risk.historical(gf.Predictive(RETURNS, 0, VOLATILITY, gf.Normal()), window=300)
    assert (forecasts.cdf(RETURNS) == 0).any()
    assert (
        gf.backtest(forecasts, 300).tests(0.01).loc[0.01, "pvalue"][["berkowitz", "berkowitz_tail"]] > 0.05
    ).all()


@pytest.mark.parametrize(
    ("count", "level", "rejected"), [(18, 0.01, True), (16, 0.01, False), (67, 0.05, True), (40, 0.05, False)]
)
def test_the_z_test_gives_the_verdicts_of_the_tgc_papers_tables_4_and_7(count, level, rejected):
    y = np.random.default_rng(0).permutation(np.r_[np.full(count, -2.5), np.linspace(-1, 1, 1000 - count)])
    expected = proportions_ztest(count, 1000, level, prop_var=level)
    for outcome in (bt.kupiec_z(y, -2.0, level), bt.kupiec_z(-y, 2.0, level, "short")):
        assert (outcome.statistic, outcome.pvalue) == pytest.approx(expected)
    table = gf.backtest(gf.Predictive(y, 0, 1, gf.Normal()), 0).tests(level)
    assert (table.loc[(level, "kupiec_z"), "pvalue"] < 0.05) == rejected
