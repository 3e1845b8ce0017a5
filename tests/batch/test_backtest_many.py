from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch.univariate import Normal
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import garchflex as gf
from garchflex.backtesting.rolling import Study
from tests.batch.loopback import LOOPBACK

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")
Y = gf.datasets.load("sp500")
PANEL = pd.DataFrame({"a": Y[:600], "b": Y[2000:2600], "flat": 0 * Y[:600]})
SPECS = {"normal": {}, "gjr-t": {"vol": "gjr", "dist": "t"}}
QUICK = {"window": 500, "refit_every": 50, "n_jobs": 1, "levels": 0.05, "progress": False}


@cache
def usual():
    return gf.backtest_many(PANEL, SPECS, **QUICK)


@pytest.fixture
def runs(monkeypatch):
    """The backtests that were really run."""
    seen, run = [], Study.run
    monkeypatch.setattr(Study, "run", lambda self, *rest: seen.append(self) or run(self, *rest))
    return seen


@pytest.mark.parametrize("options", [{}, {"horizon": 5, "simulations": 1000, "seed": 3}])
def test_a_row_is_a_single_backtest(options):
    book = gf.backtest_many(PANEL[["b"]], [SPECS["gjr-t"]], side="short", **QUICK, **options)
    single = gf.backtest(gf.arch_model(PANEL["b"].dropna(), **SPECS["gjr-t"]), 500, 50, **options)
    row, forecasts = book.table.loc["b", "gjr-t"], single.predictive
    returns, var = forecasts.returns, forecasts.value_at_risk(0.05, "short")
    verdict = single.verdict(0.05, "short", seed=options.get("seed", 0))
    assert (row["verdict"] == "reject", row["verdict_pvalue"]) == (verdict.rejected, verdict.pvalue)
    assert (row["finding"], row["forecasts"]) == (verdict.sentence, len(returns))
    assert (row["violations[0.05]"], row["expected[0.05]"]) == ((returns > var).sum(), 0.05 * len(returns))
    es = forecasts.expected_shortfall(0.05, "short")
    assert row["fz0_loss[0.05]"] == gf.backtesting.fz0_loss(returns, var, es, 0.05, "short").mean()
    assert_frame_equal(book.results["b", "gjr-t"].params, single.params)


def test_a_failing_series_is_a_failed_row():
    table = usual().table
    assert table["status"].tolist() == ["ok"] * 4 + ["failed"] * 2
    assert "constant" in table.loc[("flat", "normal"), "message"]
    assert table.loc["flat"].select_dtypes("number").isna().all(axis=None)
    assert ("flat", "normal") not in usual().results and "failed" in usual()._repr_html_()


def test_alerts_reach_the_row_and_the_store(tmp_path):
    slipped = PANEL["a"].dropna()
    slipped.iloc[550:] *= 100
    for _ in range(2):
        with pytest.warns(gf.FitWarning, match="1 of 1 backtest"):
            book = gf.backtest_many(slipped, [{}], output=tmp_path, **QUICK)
        assert book.doubts["reason"].iloc[0] == book.table["message"].iloc[0] != ""


def test_resuming(tmp_path, runs):
    def again(panel=PANEL, **options):
        runs.clear()
        return gf.backtest_many(panel, {"normal": {}}, output=tmp_path, **QUICK | options)

    first = again()
    assert len(runs) == 2
    assert_frame_equal(again().table, first.table, check_exact=True)
    assert not runs
    other = again(levels=0.1, side="short")
    assert not runs
    fresh = gf.backtest_many(PANEL, {"normal": {}}, **QUICK | {"levels": 0.1, "side": "short"})
    assert_frame_equal(other.table, fresh.table, check_exact=True)
    for file in tmp_path.iterdir():
        file.write_text(file.read_text()[:-20])
    assert_frame_equal(first.results["a", "normal"].params, usual().results["a", "normal"].params)
    assert_frame_equal(again().table, first.table)
    assert len(runs) == 2


def test_nothing_changed_is_answered_from_the_store(tmp_path, runs, monkeypatch):
    y, ten = Y[:530], {"horizon": 10, "simulations": 1000}
    edited = y.copy()
    edited.iloc[-1] += 1e-9
    cases = [(each, {}, {}) for each in (y, edited, y.shift(1, freq="D"), y.rename("other"))]
    cases += [(y, spec, {}) for spec in ({"dist": "t"}, {"init": "sample"}, {"historical": "filtered"})]
    cases += [(y, {}, options) for options in ({"window": 490}, {"refit_every": 20}, {"scheme": "expanding"})]
    cases += [(y, {}, ten | more) for more in ({}, {"seed": 1}, {"horizon": 5}, {"simulations": 1001})]
    cases += [(y, {}, {"horizon": 10, "scaling": "sqrt"})]
    for returns, spec, options in cases:
        gf.backtest_many(returns, [spec], output=tmp_path, **QUICK | options)
    assert len(runs) == len(cases)
    monkeypatch.setattr("garchflex.batch.backtest_job.backtest_stamp", lambda: "another release")
    with pytest.warns(UserWarning, match="1 stored backtest"):
        gf.backtest_many(y, [{}], output=tmp_path, **QUICK)
    assert len(runs) == len(cases) + 1


class OwnDistribution(Normal):
    pass


def test_what_cannot_be_stored_is_still_run(tmp_path):
    specs = {"own": lambda y: gf.ConstantMean(y, volatility=gf.GARCH(), distribution=OwnDistribution())}
    book = gf.backtest_many(Y[:520], specs, output=tmp_path, **QUICK)
    assert "not in the output folder" in book.table["message"].iloc[0]
    assert len(book.results[Y.name, "own"].predictive) == 20


def test_a_cluster_gives_the_serial_answers_and_resumes(tmp_path, runs):
    settings = LOOPBACK | {"processes": False, "threads_per_worker": 1, "local_directory": tmp_path}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        books = [
            gf.backtest_many(PANEL, SPECS, output=tmp_path / "book", client=client, **QUICK) for _ in range(2)
        ]
    assert len(runs) == 4
    assert len(books[1].results["a", "normal"].predictive) == 100 and len(runs) == 4
    for book in books:
        assert_frame_equal(book.table, usual().table, check_exact=True)


def test_the_ranking_is_of_mean_losses_on_shared_series_and_dates():
    def never(y):
        raise ValueError("No model")

    def choosy(y):
        return gf.arch_model(y, dist="t") if y.name != "c" else never(y)

    specs = {"normal": {}, "never": never, "later": (choosy, {"window": 540})}
    book = gf.backtest_many(PANEL[["a", "b"]].assign(c=PANEL["a"]), specs, **QUICK)
    with (
        pytest.warns(gf.RiskWarning, match="'never' ran on no series"),
        pytest.warns(gf.RiskWarning, match="leaves out 1 of 3 series.*'c'"),
    ):
        ranked = book.ranking(0.05)

    def loss(name, spec):
        each = book.results[name, spec].predictive
        figures = each.value_at_risk(0.05), each.expected_shortfall(0.05)
        return gf.backtesting.fz0_loss(each.returns, *figures, 0.05)[-60:].mean()

    gaps = np.array([loss(name, "later") - loss(name, "normal") for name in "ab"])
    assert ranked.loc["later", "excess_loss"] == pytest.approx(gaps.mean() / 2)
    assert ranked.loc["later", ["wins", "mean_rank"]].tolist() == [(gaps < 0).sum(), 1 + (gaps > 0).mean()]
    assert ranked.loc["never", ["rank", "series", "failed"]].tolist() == [3, 0, 3]
    assert ranked.loc["later", ["series", "failed"]].tolist() == [2, 1]


def test_the_ranking_does_not_depend_on_units():
    scaled = gf.backtest_many(PANEL * [0.01, 100, 1], SPECS, **QUICK)
    for loss in ("fz0", "tick", "log"):
        assert_allclose(scaled.ranking(loss=loss), usual().ranking(loss=loss), atol=1e-4)


def test_a_model_without_a_loss_is_ranked_last():
    specs = {"egarch": {"vol": "egarch", "dist": "t", "simulations": 1000}, "rule": {"scaling": "sqrt"}}
    ranked = gf.backtest_many(PANEL["b"], specs, horizon=20, **QUICK).ranking()
    assert ranked["broken"].to_dict() == {"rule": 0, "egarch": 1} and ranked.index[0] == "rule"


def test_a_shared_option_goes_to_the_specifications_that_can_use_it():
    specs = {"paths": {}, "rule": {"scaling": "sqrt", "scheme": "fixed"}}
    results = gf.backtest_many(PANEL["b"], specs, horizon=20, simulations=1000, **QUICK).results
    assert "2 fit(s); sums of 20 dates, from 1,000 paths" in results["b", "paths"].description
    assert "1 fit(s); sums of 20 dates, by the square root" in results["b", "rule"].description


def test_periods_that_never_coincide_cannot_be_ranked():
    book = gf.backtest_many(PANEL["b"], [{}, {"window": 505}], horizon=10, scaling="sqrt", **QUICK)
    with pytest.raises(ValueError, match="multiple of the horizon"):
        book.ranking()


def test_saving(tmp_path):
    gf.save(usual(), tmp_path / "book.json")
    loaded = gf.load(tmp_path / "book.json")
    assert_frame_equal(loaded.table, usual().table)
    assert_frame_equal(loaded.doubts, usual().doubts)
    assert_frame_equal(loaded.ranking(), usual().ranking())


@pytest.mark.parametrize(
    ("specs", "options", "words"),
    [
        ([{}], {"scheme": "sliding"}, "scheme must be one of"),
        ([{}], {"levels": 0.99}, "tail probability"),
        ([{"scaling": "sqrt"}], {}, "no use with horizon=1"),
        ([{"scaling": "sqrt"}], {"horizon": 5, "simulations": 1000}, "simulates nothing"),
        ([{"scheme": "fixed"}], {"refit_every": 20}, "fits once"),
        ([{"disp": "off"}], {}, "disp has no use"),
        ([{"cov_type": "classic"}], {}, "cov_type has no use"),
        ([(gf.arch_model, {"horizon": 10})], {}, "horizon has no use"),
    ],
)
def test_a_mistake_stops_the_batch_at_once(specs, options, words):
    with pytest.raises(ValueError, match=words):
        gf.backtest_many(PANEL, specs, **options)
