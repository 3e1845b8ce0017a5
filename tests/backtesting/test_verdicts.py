"""Exact p-values and the overall verdict."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import garchflex as gf
from garchflex import backtesting as bt
from garchflex.backtesting import _events, _null

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")


def standard(returns, volatility=1.0):
    return bt.Backtest(gf.Predictive(returns, 0.0, volatility, gf.Normal()))


def evenly_normal(size, seed=1):
    return np.random.default_rng(seed).permutation(special.ndtri((np.arange(size) + 0.5) / size))


@pytest.mark.parametrize(("size", "level"), [(3, 0.5), (14, 0.3), (30, 0.1), (250, 0.01), (600, 0.05)])
def test_statistics_of_many_samples_are_those_of_the_single_tests(size, level):
    rng = np.random.default_rng(size)
    pits, var = rng.random((25, size)) ** rng.uniform(0.7, 2, (25, 1)), -rng.uniform(1, 2, size)
    run, date = np.nonzero(pits < level)
    tail = _events.Events(25, size, run, date, pits[run, date])
    with np.errstate(all="ignore"):
        own = _null.Violations.of(tail, level)
        found = own.statistics | _null.tail_statistics(tail, level)
        found |= _null.whole_statistics(_null.whole_sums(pits, special.ndtri(pits)), size)
        found["dynamic_quantile"] = _events.dynamic_quantile(tail, own.products, var, level)
        found["mcneil_frey"] = _events.t_ratio(tail, tail.value)
    for row, pit in enumerate(pits):
        y = np.where(pit < level, -3 + pit, 0.0)
        expected = {
            "christoffersen": bt.christoffersen(y, var, level),
            "christoffersen_independence": bt.christoffersen(y, var, level, kind="independence"),
            "duration": bt.duration(y, var),
            "box_pierce": bt.box_pierce(y, var, level),
            "dynamic_quantile": bt.dynamic_quantile(y, var, level),
            "du_escanciano_conditional": bt.du_escanciano(pit, level, 5),
            "mcneil_frey": bt.mcneil_frey(y, var, -3.0, simulations=1),
            "berkowitz_tail": bt.berkowitz(pit, level),
            "berkowitz": bt.berkowitz(pit),
            "kolmogorov_smirnov": bt.kolmogorov_smirnov(pit),
        }
        for name, outcome in expected.items():
            assert found[name][row] == pytest.approx(outcome.statistic, abs=1e-5, nan_ok=True), name


@pytest.mark.slow
def test_exact_pvalues_are_those_of_every_possible_sequence_with_ties_counted():
    size, level = 8, 0.3
    every = -2.0 * np.array(list(itertools.product([0, 1], repeat=size)))
    counts = np.count_nonzero(every, axis=1)
    probabilities = level**counts * (1 - level) ** (size - counts)
    tests = {
        "kupiec": (lambda y: bt.kupiec(y, -1.0, level), 1e-12),
        "kupiec_z": (lambda y: bt.kupiec_z(y, -1.0, level), 1e-12),
        "christoffersen": (lambda y: bt.christoffersen(y, -1.0, level), 0.015),
        "box_pierce": (lambda y: bt.box_pierce(y, -1.0, level), 0.015),
    }
    tables = {row: bt.assess(every[row], -1.0, level).tests().loc[level] for row in (1, 7, 60, 0b10101011)}
    for name, (test, tolerance) in tests.items():
        found = np.abs([test(y).statistic for y in every])
        for row, table in tables.items():
            expected = probabilities[found >= found[row] - 1e-9].sum() / probabilities[~np.isnan(found)].sum()
            assert table.loc[name, "exact_pvalue"] == pytest.approx(expected, abs=tolerance)
    for table in tables.values():
        already = table.loc[["kupiec_exact", "traffic_light"]]
        np.testing.assert_allclose(already["exact_pvalue"], already["pvalue"])


@pytest.mark.slow
def test_right_forecasts_are_rejected_one_time_in_twenty():
    rng, verdicts, rejections = np.random.default_rng(3), [], []
    for _ in range(100):
        volatility = rng.uniform(0.5, 2, 2000)
        assessment = standard(volatility * rng.normal(size=2000), volatility)._assessed([0.01, 0.05])
        verdicts.append(assessment.verdict().pvalue)
        rejections += [pvalues[0] < 0.05 for pvalues in assessment._exact.pvalues.values()]
    assert stats.kstest(verdicts, "uniform").pvalue > 0.01 and 0.03 < np.mean(rejections) < 0.065


def test_the_sentence_names_what_failed():
    y = evenly_normal(1000)
    large = y - 1.5 * (y < -2.33)
    tail = np.flatnonzero(y < -1.645)
    bunched = np.insert(np.delete(y, tail), 400, y[tail])
    for backtest, level, named in (
        (standard(y - 0.4), 0.05, "too many (107 at 5%, against 50.0 expected)"),
        (standard(y, 1.4), 0.05, "too few (11 at 5%, against 50.0 expected)"),
        (standard(large), 0.01, "too large (beyond the ES at 1%)"),
        (standard(bunched), 0.05, "clustered (at 5%)"),
    ):
        verdict = backtest.verdict(level)
        assert verdict.rejected and verdict.sentence == f"The violations are {named}."
    assert standard(-large).verdict(0.01, "short") == standard(large).verdict(0.01)
    assert "as a whole" in standard(np.where(y > 0, 2 * y, y)).verdict().sentence
    assert not standard(y).verdict().rejected
    apart = np.abs(evenly_normal(60))
    apart[[3, 9, 28, 31, 50]] = -2.5
    sentence = standard(apart).verdict(0.01).sentence
    assert sentence.startswith("The violations are too many (5 at 1%, against 0.6 expected).")
    assert "only 1.2 violations expected" in standard(evenly_normal(24)).verdict().sentence


def test_the_summary_opens_with_the_verdict_and_judges_by_exact_pvalues():
    y = np.abs(evenly_normal(250))
    y[[20, 23, 90, 150]] = -2.5
    backtest = standard(y)
    row, summary = backtest.tests(0.01).loc[0.01, "box_pierce"], backtest.summary(0.01)
    assert row["pvalue"] < 0.05 < row["exact_pvalue"]
    assert (
        summary.tables[0].loc["VaR autocorrelation (Box-Pierce)", "1%"] == f"pass {row['exact_pvalue']:.3f}"
    )
    assert " ".join(str(summary).split()).startswith(f"Backtest ======== {backtest.verdict(0.01)}")
    assert backtest.verdict(0.01).sentence in summary.as_html()


def test_one_seed_gives_one_answer_whatever_the_cache_and_the_other_levels():
    backtest = standard(evenly_normal(120))
    first = backtest.tests()
    _null.simulated.cache_clear()
    pd.testing.assert_frame_equal(backtest.tests(0.025), first.loc[[0.025]])
    assert not backtest.tests(0.025, seed=1)["exact_pvalue"].equals(first.loc[[0.025], "exact_pvalue"])
    one, other = (backtest.verdict(0.025, seed=np.random.default_rng(5)) for _ in range(2))
    assert one == other


def test_the_few_values_of_a_ranked_pit_are_not_rejected():
    y = np.random.default_rng(2).normal(size=4040)
    forecasts = gf.risk.historical(gf.Predictive(y, 0.0, 1.0, gf.Normal()), window=39)
    row = gf.backtest(forecasts, 40).tests(0.05).loc[0.05, "berkowitz_tail"]
    assert row["pvalue"] < 0.05 < row["exact_pvalue"]


def test_plain_arrays_get_the_tests_that_they_allow():
    y = evenly_normal(500)
    volatility = np.linspace(1, 2, 500)
    backtest = standard(y * volatility, volatility)
    var, es = backtest.predictive.value_at_risk(0.025), backtest.predictive.expected_shortfall(0.025)
    alone = bt.assess(y * volatility, var, 0.025)
    pd.testing.assert_frame_equal(alone.tests(), backtest.tests(0.025).iloc[:9])
    assert not alone.verdict().rejected and "ES" not in str(alone.summary())
    assert not bt.assess(y * volatility, var, 0.025, es=es).verdict().rejected
    thin = bt.assess(-y * volatility, -var, 0.025, "short", es=-1.02 * var)
    assert thin.verdict().sentence.startswith("The violations are too large")
    assert len(thin.tests()) == 12 and "Pareto" in str(thin.summary())
    with pytest.warns(gf.RiskWarning, match="wrong sign") as caught:
        bt.assess(y, -var, 0.025).summary()
    assert len(caught) == 1


def test_forecasts_that_broke_down_do_not_pass():
    backtest = standard(evenly_normal(100))
    backtest.predictive._rows.volatility[60] = np.inf
    verdict = backtest.verdict()
    assert np.isnan(verdict.pvalue) and not verdict.rejected and "not finite" in str(backtest.summary())


def test_periods_are_not_called_dates():
    y = pd.Series(evenly_normal(300), index=pd.bdate_range("2020-01-01", periods=300))
    backtest = gf.backtest(gf.Predictive(y, 0.0, 1.0, gf.Normal()), 0, horizon=10, scaling="sqrt")
    text = str(backtest.summary())
    assert "30 periods of 10 dates, starting from 2020-01-01 to" in text and "last 30 periods" in text
    assert backtest.tests(0.05).loc[(0.05, "traffic_light"), "note"].endswith("last 30 periods")
