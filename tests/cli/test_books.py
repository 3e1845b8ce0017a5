"""Backtests of periods, and of many series, from the command line."""

import json

import pandas as pd
import pytest

import garchflex as gf

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")
QUICK = ("--window", 600, "--refit-every", 50, "--level", 0.05, "--quiet")


def test_backtest_of_periods(run, file, returns, tmp_path):
    more = ("--horizon", 10, "--simulations", 1000, "--seed", 4, "--forecasts", tmp_path / "periods.csv")
    document = json.loads(run("backtest", file, *QUICK, *more, "--format", "json").stdout)
    expected = gf.backtest(gf.arch_model(returns), 600, 50, horizon=10, simulations=1000, seed=4).predictive
    assert (document["horizon"], document["forecasts"]) == (10, 9)
    written = pd.read_csv(tmp_path / "periods.csv")["value_at_risk[0.05]"]
    assert written.tolist() == pytest.approx(expected.value_at_risk(0.05).tolist())


@pytest.mark.slow
def test_a_report_on_sums_without_a_mean(run, file, tmp_path):
    model = ("--vol", "egarch", "--dist", "t", "--horizon", 3, "--simulations", 1000)
    run("backtest", file, *QUICK, *model, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "no finite mean" in page and "could not be drawn" not in page


def test_compare_over_periods(run, file):
    more = ("--dist", "normal,t", "--horizon", 10, "--scaling", "sqrt", "--format", "json")
    document = json.loads(run("compare", file, *QUICK, *more).stdout)
    assert [row["expected"] for row in document["models"]] == [pytest.approx(0.45)] * 2
    assert "--horizon has no use" in run("compare", file, *more, status=2).stderr


def test_a_book(run, wide, tmp_path):
    file = wide("a", "b", flat=5.0)
    command = ("backtest-many", file, *QUICK, "--dist", "normal,t", "--jobs", 1)
    run(*command, "--output", tmp_path / "book.csv", "--ranking", tmp_path / "ranks.csv", status=1)
    table = pd.read_csv(tmp_path / "book.csv", index_col=[0, 1])
    specs, store = [{"dist": "normal"}, {"dist": "t"}], tmp_path / "book.csv.fits"
    book = gf.backtest_many(gf.read_returns(file), specs, 600, 50, 1, levels=0.05)
    assert table["fz0_loss[0.05]"].tolist() == pytest.approx(
        book.table["fz0_loss[0.05]"].tolist(), nan_ok=True
    )
    ranks = pd.read_csv(tmp_path / "ranks.csv", index_col=0)["excess_loss"]
    assert ranks.to_dict() == pytest.approx(book.ranking(0.05)["excess_loss"].to_dict())
    written = {each: each.stat().st_mtime_ns for each in store.iterdir()}
    assert "by fz0 loss at 5%" in run(*command, "--store", store, status=1).stdout
    assert written == {each: each.stat().st_mtime_ns for each in store.iterdir()}


def test_a_book_in_which_everything_fails_is_still_written(run, wide):
    outcome = run("backtest-many", wide("a"), "--jobs", 1, "--format", "json", status=1)
    document = json.loads(outcome.stdout)
    assert (document["failed"], document["ranking"]) == (1, []) and "no ranking" in outcome.stderr
