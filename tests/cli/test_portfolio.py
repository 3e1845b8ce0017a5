"""`garchflex portfolio`, against the library."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import garchflex as gf

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
close = np.testing.assert_allclose
WEIGHTS = {"sp500": 0.7, "nasdaq": -0.2}
MEASURES = ["value_at_risk", "expected_shortfall"]


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    table = pd.concat([gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")], axis=1, sort=True)
    prices = 100 * np.exp(table.dropna().iloc[-700:].cumsum() / 100)
    prices.assign(stale=1.0).to_csv(path := tmp_path_factory.mktemp("portfolio") / "prices.csv")
    return path


@pytest.fixture
def command(run, panel, tmp_path):
    def invoke(*arguments, weights="SP500,70%\nnasdaq,-20%\n", file=panel, status=0):
        (tmp_path / "weights.csv").write_text(weights)
        return run("portfolio", file, "--weights", tmp_path / "weights.csv", *arguments, status=status)

    return invoke


@pytest.fixture
def document(command):
    return lambda *arguments, **files: json.loads(command(*arguments, "--format", "json", **files).stdout)


def model(panel, names=("sp500", "nasdaq"), **reading):
    return gf.DCC(gf.read_returns(panel, names, **reading), {"dist": "t"}, "t")


def same(rows, table):
    close(pd.DataFrame(rows)[MEASURES], table[MEASURES])


@pytest.mark.parametrize("simple", [False, True])
def test_the_figures_are_the_librarys(document, panel, simple):
    found = document("--simple") if simple else document()
    held = model(panel, simple=simple).fit().portfolio(WEIGHTS)
    same(found["risk"], gf.risk.forecast(held))
    same(found["contributions"][2:], gf.risk.contributions(held, 0.025))
    assert found["returns"] == ("simple" if simple else "log") and found["returns"] in found["notes"][0]


def test_every_option_reaches_the_model(document, panel):
    flags = "--model Copula --joint normal --dynamics cdcc --method composite --vol gjr --dist skewt"
    more = "--mean zero --level 0.05 --side short --horizon 2 --seed 3 --simulations 2000 --scenarios 600"
    margins = {"vol": "gjr", "dist": "skewt", "mean": "zero"}
    result = gf.CopulaGARCH(model(panel).returns, margins, "normal", "cdcc").fit("composite")
    held = result.portfolio(WEIGHTS, 3, simulations=600)
    same(
        document(*flags.split(), *more.split())["risk"],
        gf.risk.forecast(held, 2, 0.05, "short", 3, simulations=2000),
    )


@pytest.mark.parametrize(("text", "move"), [("-10", -10), ("-10%", 100 * np.log(0.9))])
def test_a_stress_of_an_asset_that_is_not_held(document, panel, text, move):
    held = model(panel, ["sp500", "nasdaq", "wti"]).fit().portfolio(WEIGHTS).stress({"wti": move})
    found = document("--stress", f"WTI={text}")
    same(found["risk"], gf.risk.forecast(held))
    assert found["stress"] == pytest.approx({"wti": move})


def test_the_last_dated_weights_hold_tomorrow(document):
    dated = document(weights="date,sp500,nasdaq\n2015-01-02,0,1\n2018-06-01,0.7,-0.2\n")
    same(dated["risk"], pd.DataFrame(document()["risk"]))


def test_a_long_file_with_several_fields(document, panel, tmp_path):
    long = pd.read_csv(panel).melt("Date", var_name="Ticker", value_name="Close")
    long.assign(Volume=1000).to_csv(tmp_path / "long.csv", index=False)
    for field in ([], ["--column", "Close"]):
        same(document(*field, file=tmp_path / "long.csv")["risk"], pd.DataFrame(document()["risk"]))


def test_a_saved_fit_serves_other_weights(document, command, run, tmp_path):
    fresh = document("--save", saved := tmp_path / "fit.json")
    doubled = document(file=saved, weights="sp500,1.4\nnasdaq,-0.4\n")
    same(doubled["risk"], 2 * pd.DataFrame(fresh["risk"]))
    for more in (["--vol", "gjr"], ["--backtest"]):
        assert "no use with a saved fit" in command(*more, file=saved, status=2).stderr
    assert "only with a file of prices" in command("--stress", "sp500=-5%", file=saved, status=2).stderr
    assert "garchflex portfolio" in run("risk", saved, status=2).stderr


@pytest.mark.slow
def test_a_backtest_with_its_files(document, panel, tmp_path):
    daily, page = tmp_path / "daily.csv", tmp_path / "page.html"
    found = document("--window", 600, "--level", 0.05, "--forecasts", daily, "--report", page)
    study = gf.backtest(model(panel).portfolio(WEIGHTS), 600, 20)
    close(pd.read_csv(daily)["value_at_risk[0.05]"], study.predictive.value_at_risk(0.05))
    assert found["backtest"]["forecasts"] == 99 and found["backtest"]["tests"]
    text = page.read_text("utf-8")
    assert all(title in text for title in ("Verdicts", "Chart: Contributions at 5%", "Chart: Correlations"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", ["--scheme fixed", "--historical filtered", "--joint normal --dynamics constant"]
)
def test_other_backtests_are_drawn_in_full(command, tmp_path, more):
    command("--window", 650, "--level", 0.05, "--report", tmp_path / "page.html", *more.split())
    assert "could not be drawn" not in (tmp_path / "page.html").read_text("utf-8")


def test_the_csv_holds_every_table(command):
    table = pd.read_csv(io.StringIO(command("--window", 650, "--format", "csv").stdout))
    parts = table.query("section == 'contributions'").groupby("level")[MEASURES].sum()
    close(parts, table.query("section == 'risk'")[MEASURES])
    assert table.query("section == 'tests'")["pvalue"].notna().any()


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_alerts_reach_every_format(command, panel, tmp_path, form):
    returns = model(panel).returns
    returns.assign(nasdaq=returns["nasdaq"] / 100).to_csv(tmp_path / "mixed.csv")
    outcome = command("--format", form, file=tmp_path / "mixed.csv", weights="sp500,60\nnasdaq,40\n")
    for stream in (outcome.stdout, outcome.stderr):
        text = " ".join(stream.split())
        assert "units mixed" in text and "60 is not 60%" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--model garch", "--model must be one of"),
        ("--joint gtl", "--joint must be one of"),
        ("--dynamics bekk", "--dynamics must be one of"),
        ("--method joint", "--method must be one of"),
        ("--dist t,gtl", "one name each"),
        ("--seed 1", "--seed has no use"),
        ("--simulations 5000", "--simulations has no use"),
        ("--scenarios 5000", "--scenarios has no use"),
        ("--column wti", "--weights chooses the assets"),
        ("--stress wti", "a name and a number"),
        ("--stress wti=nan", "a name and a number"),
        ("--stress wti=1 --stress WTI=2", "wti|WTI"),
        ("--stress gold=-5", "--stress names 'gold'"),
        ("--stress wti=-100%", "a price above 0"),
        ("--backtest", "--window"),
    ],
)
def test_mistakes_in_the_flags(command, flags, cause):
    assert any(each in command(*flags.split(), status=2).stderr for each in cause.split("|"))


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ("sp500,1\ngold,1\ntin,1\n", "--weights names 'gold', 'tin', but the assets are 'sp500'"),
        ("sp500,1\n", "garchflex risk"),
        ("sp500,0\nwti,0\n", "every weight is 0"),
        ("sp500,half\nnasdaq,0.3\nwti,0.2\n", "'sp500' is an asset, but its weight is not a number"),
        ("sp500,1\nstale,1\n", "'stale'"),
    ],
)
def test_mistakes_in_the_weights(command, weights, cause):
    assert cause in command(weights=weights, status=2).stderr


def test_the_weights_are_not_overwritten(command, tmp_path):
    assert "would overwrite" in command("--output", tmp_path / "weights.csv", status=2).stderr
