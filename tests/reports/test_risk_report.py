"""The daily risk report, against hand calculations."""

import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app

FIGURES = ["value_at_risk", "expected_shortfall"]
BOOK = pd.DataFrame(
    {
        "quantity": [4000, -500, 3000, 1e5],
        "currency": ["USD", "EUR", "GBp", "EUR"],
        "sector": ["a", "a", "b", "cash"],
    },
    ["sp500", "nasdaq", "wti", "cash EUR"],
)
pytestmark = pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")


@pytest.fixture(scope="module")
def prices():
    returns = pd.DataFrame({name: gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")})[
        "2006":"2008"
    ].dropna()
    return 100 * np.exp(returns.cumsum() / 100)


@pytest.fixture(scope="module")
def fx(prices):
    moves = 0.005 * np.random.default_rng(0).standard_t(8, (len(prices), 2))
    return pd.DataFrame([1.2, 0.6] * np.exp(moves.cumsum(axis=0)), prices.index, ["EURUSD", "USD/GBP"])


@pytest.fixture(scope="module")
def report(prices, fx):
    return gf.risk_report(
        BOOK,
        prices,
        fx,
        shocks={"down": {"a": -10, "nasdaq": -20, "EURUSD": 5}},
        replays={"Lehman": "2008-09-15", "fall": ("2008-10", "2008-11")},
    )


def in_dollars(prices, fx):
    euro, pound = fx["EURUSD"], 1 / fx["USD/GBP"]
    return pd.DataFrame(
        {
            "sp500": prices["sp500"],
            "nasdaq": prices["nasdaq"] * euro,
            "wti": prices["wti"] * pound / 100,
            "cash EUR": euro,
        }
    )


def codes(report, severity="warning"):
    return {alert.code for alert in report.alerts if alert.severity == severity}


def test_the_value_and_the_risk_by_hand(report, prices, fx):
    values = BOOK["quantity"] * in_dollars(prices, fx).iloc[-1]
    assert report.currency == "USD" and report.value == pytest.approx(values.sum())
    factors = 100 * prices.assign(eur=fx["EURUSD"], gbp=1 / fx["USD/GBP"]).pct_change().iloc[1:]
    exposures = [*values[:3], values["nasdaq"] + values["cash EUR"], values["wti"]]
    expected = (
        gf.risk.forecast(gf.auto_portfolio(factors, exposures).fit(), 10, seed=1, simulations=100_000) / 100
    )
    assert_allclose(report.risk.loc[1, FIGURES], expected.loc[1, FIGURES], rtol=1e-9)
    assert_allclose(report.risk.loc[10, FIGURES], expected.loc[10, FIGURES], rtol=0.04)


def test_the_parts_add_up(report):
    whole, parts = report.risk.loc[(1, 0.025), FIGURES], report.contributions
    assert_allclose(parts[FIGURES].sum(), whole)
    assert_allclose(parts["price_part"] + parts["currency_part"], parts["expected_shortfall"])
    assert parts.loc["sp500", "currency_part"] == parts.loc["cash EUR", "price_part"] == 0
    for grouping in ("sector", "currency"):
        assert_allclose(report.groups.loc[grouping, FIGURES].sum(), whole)
    assert report.groups.loc[("sector", "b"), "standalone"] == pytest.approx(parts.loc["wti", "standalone"])


def test_marginal_risk_trades_and_scenarios_agree(report):
    small = report.trade(pd.Series({"nasdaq": 0.01}, name="quantity")).loc["expected_shortfall", "change"]
    parts = report.contributions
    assert small == pytest.approx(
        parts.loc["nasdaq", "marginal"] * parts.loc["nasdaq", "value"] * 0.01 / -500, rel=1e-4
    )
    alone = report.trade(-BOOK["quantity"].drop("wti")).loc["expected_shortfall", "after"]
    assert alone == pytest.approx(parts.loc["wti", "standalone"])
    made = report.next_day_scenarios(200_000) @ parts["value"]
    assert made.nsmallest(5000).mean() == pytest.approx(
        report.risk.loc[(1, 0.025), "expected_shortfall"], rel=0.02
    )


def test_a_trade_in_an_asset_that_is_not_held(prices):
    held, added = (
        pd.Series({"sp500": 1e6, "wti": 2e5}, name="value"),
        pd.Series({"nasdaq": -8e5}, name="value"),
    )
    after = gf.risk_report(pd.concat([held, added]), prices).risk.loc[(1, 0.025), FIGURES]
    assert_allclose(gf.risk_report(held, prices, trade=added).trade_effect["after"], after, rtol=1e-6)


def test_scenarios_by_hand(report, prices, fx):
    dollars, values = in_dollars(prices, fx), report.contributions["value"]
    assert_allclose(report.scenarios["down"], values * [-0.1, 0.8 * 1.05 - 1, 0, 0.05])
    days = dollars.pct_change().iloc[1:] * values
    assert_allclose(report.scenarios["Lehman"], days.loc["2008-09-15"])
    assert_allclose(
        report.scenarios["fall"], values * (dollars.loc["2008-11-28"] / dollars.loc["2008-09-30"] - 1)
    )
    assert_allclose(
        report.scenarios[f"Worst day: {days.sum(axis=1).idxmin():%Y-%m-%d}"].sum(), days.sum(axis=1).min()
    )
    assert report.scenarios.filter(like="ten days").sum().min() == pytest.approx(
        (dollars.pct_change(10) @ values).min()
    )
    years = (
        days.sum(axis=1)
        .rolling(250)
        .apply(lambda year: np.sort(year)[:7] @ [1, 1, 1, 1, 1, 1, 0.25] / 6.25, raw=True)
    )
    assert report.stressed_year["expected_shortfall"] == pytest.approx(years.min())


def test_a_shock_to_an_index_that_is_not_held(prices):
    held, shocks = pd.Series({"nasdaq": 1e6}, name="value"), {"crash": {"sp500": -10}}
    assert "stress-size" in codes(gf.risk_report(held, prices, shocks=shocks))
    assert (
        -1.2e5
        < gf.risk_report(held, prices, shocks=shocks, follow=True).scenarios.loc["nasdaq", "crash"]
        < -0.8e5
    )


@pytest.mark.parametrize(("size", "side"), [(1e6, "long"), (-1e6, "short")])
def test_one_asset_alone(prices, size, side):
    found = gf.risk_report(pd.Series({"sp500": size}, name="value"), prices)
    own = gf.risk.forecast(gf.pretrained_model(100 * prices["sp500"].pct_change()).fit(), side=side)
    assert_allclose(found.risk.loc[1, FIGURES], own.loc[1, FIGURES] * size / 100)
    assert found.contributions["expected_shortfall"].item() == pytest.approx(
        found.risk.loc[(1, 0.025), "expected_shortfall"]
    )


@pytest.mark.slow
def test_quantities_values_weights_and_other_bases(report, prices, fx):
    values = report.contributions["value"]
    weights = gf.risk_report(
        BOOK.drop(columns="quantity").assign(weight=values / report.value),
        prices,
        1 / fx.set_axis(["USDEUR", "GBPUSD=X"], axis=1),
        value=report.value,
    )
    assert_allclose(weights.risk, report.risk, rtol=1e-6)
    in_euros = gf.risk_report(BOOK, prices, fx, "eur")
    assert in_euros.value == pytest.approx(report.value / fx["EURUSD"].iloc[-1])
    assert in_euros.contributions.loc["cash EUR", "standalone"] == 0


def test_a_future_is_no_money(prices, fx):
    book = pd.DataFrame(
        {"value": [1e6, -5e5], "currency": ["USD", "EUR"], "type": ["share", "Future"]}, ["sp500", "nasdaq"]
    )
    found = gf.risk_report(book, prices, fx)
    assert found.value == 1e6 and found.contributions.loc["nasdaq", "currency_part"] == 0


def test_riskmetrics_by_hand(prices):
    values, returns = (
        pd.Series({"sp500": 1e6, "wti": -3e5}, name="value"),
        prices[["sp500", "wti"]].pct_change().dropna(),
    )
    spread = np.sqrt(((returns @ values) ** 2).ewm(alpha=0.06, adjust=False).mean().iloc[-1])
    assert gf.risk_report(values, prices, model="riskmetrics").risk.iloc[0, 0] == pytest.approx(
        -2.326348 * spread, rel=1e-5
    )


@pytest.mark.slow
def test_the_calendar(prices):
    held = pd.Series({"sp500": 1.0, "nasdaq": 1.0}, name="quantity")
    # The exchange closed for a day of mourning, which no earlier year could show.
    assert (
        str(gf.risk_report(held, prices, calendar="XNYS", date="2006-12-29").next_date.date()) == "2007-01-03"
    )
    assert not codes(gf.risk_report(held, prices, calendar="XNYS", date="2007-01-02"), "severe")
    assert codes(gf.risk_report(held, prices[:"2007-01-03"], date="2007-01-04"), "severe") == {"stale-price"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"positions": {"sp500": 1}}, "named quantity, value or weight"),
        ({"positions": BOOK.rename(index={"wti": "gold"})}, "no prices of 'gold'"),
        ({"fx": None, "currency": "USD"}, "no exchange rate between EUR and USD"),
        ({"value": 1e6}, "value has no use"),
        ({"replays": ["1987-10-19"]}, "needs prices on its dates"),
        ({"model": gf.CopulaGARCH}, "must build a gf.DCC"),
        ({"calendar": "Narnia"}, "must name an exchange"),
    ],
)
def test_refusals(prices, fx, changes, cause):
    with pytest.raises(ValueError, match=cause):
        gf.risk_report(**{"positions": BOOK, "prices": prices, "fx": fx} | changes)


def test_the_files(report, prices, tmp_path):
    name = "<script>=1</script>"
    page = gf.risk_report(
        pd.Series({name: 1.0, "wti": 2.0}, name="quantity"), prices.rename(columns={"sp500": name})
    ).to_html()
    assert (
        "<script" not in page and "&lt;script&gt;" in page and not re.search(r"(src|href)=\"(?!data:)", page)
    )
    report.to_csv(tmp_path / "csv"), report.to_json(tmp_path / "r.json"), report.to_excel(tmp_path / "r.xlsx")
    expected = report.contributions["expected_shortfall"].tolist()
    for table in (
        pd.read_csv(tmp_path / "csv" / "contributions.csv"),
        pd.DataFrame(json.loads((tmp_path / "r.json").read_text())["contributions"]),
        pd.read_excel(tmp_path / "r.xlsx", "contributions", engine="openpyxl"),
    ):
        assert table["expected_shortfall"].tolist() == pytest.approx(expected)


class TestEveryDay:
    @pytest.fixture
    def run(self, prices, fx, tmp_path):
        def on(date, book=BOOK, prices=prices, **options):
            return gf.risk_report(book, prices[:date], fx, state=tmp_path / "state", **options)

        return on

    def test_the_log_and_the_change(self, run, prices, fx):
        first, second = run("2008-09-26"), run("2008-09-29")
        made = in_dollars(prices, fx).diff().loc["2008-09-29"] @ BOOK["quantity"]
        assert second.log.iloc[0].tolist()[:2] == pytest.approx([made, first.risk.iloc[0, 0]])
        assert second.log["exception"].item() == (made < first.risk.iloc[0, 0])
        shortfalls = [each.risk.loc[(1, 0.025), "expected_shortfall"] for each in (first, second)]
        assert second.change.sum() == pytest.approx(np.diff(shortfalls)[0])
        assert second.change["refit"] == 0 and second.change.idxmin() == "volatilities"
        assert run("2008-09-29").to_html() == second.to_html()
        with pytest.raises(ValueError, match="already at 2008-09-29"):
            run("2008-09-26")

    @pytest.mark.slow
    def test_a_refit_gives_the_report_without_a_state(self, run, prices, fx):
        run("2008-06-02")
        refitted = run("2008-06-03", refit_every=1)
        assert_frame_equal(refitted.risk, gf.risk_report(BOOK, prices[:"2008-06-03"], fx).risk)
        assert refitted.change["refit"] != 0

    @pytest.mark.slow
    def test_doubling_the_book_is_put_down_to_the_positions(self, run):
        before = run("2008-06-02").risk.loc[(1, 0.025), "expected_shortfall"]
        assert run("2008-06-03", BOOK.assign(quantity=2 * BOOK["quantity"])).change[
            "positions"
        ] == pytest.approx(before, rel=0.1)

    @pytest.mark.slow
    def test_what_is_new_is_mentioned(self, run, prices):
        run("2008-06-02", BOOK.drop("wti"))
        revised = prices.copy()
        revised.loc["2008-03-03", "sp500"] *= 1.02
        found = run("2008-06-05", BOOK.drop("nasdaq"), revised)
        text = " ".join(found.alerts)
        assert (
            codes(found) >= {"report-gap", "revised-history"}
            and "'sp500' have been revised, from 2008-03" in text
        )
        assert (
            "New positions since the last report: 'wti'" in text
            and "closed since the last report: 'nasdaq'" in text
        )
        assert found.log["value_at_risk"].notna().tolist() == [True, False, False]

    @pytest.mark.slow
    def test_another_model_is_a_refit(self, run):
        run("2008-06-02")
        assert (
            run("2008-06-03", model="riskmetrics").change[["volatilities", "correlations"]].abs().max() < 1e-6
        )

    def test_a_state_of_an_earlier_release_opens(self, run, tmp_path):
        shutil.copytree(Path(__file__).parents[1] / "storage" / "version_2_desk", tmp_path / "state")
        found = run("2008-09-30")
        assert len(found.log) == 2 and found.log["exception"].tolist() == [True, False] and not codes(found)

    @pytest.mark.slow
    def test_the_crash_of_2008_does_not_stop_it(self, run, prices):
        for date in prices["2008-10-06":"2008-10-16"].index:
            assert not codes(found := run(date, strict=True), "severe")
        assert len(found.log) == 8

    @pytest.mark.slow
    def test_nor_does_that_of_2020(self, reference_folder, tmp_path):
        def read(name):
            return pd.read_csv(
                reference_folder / "modern" / f"{name}.csv", index_col="date", parse_dates=True
            )

        chosen = {
            "us_stocks": ["AAPL", "LEN"],
            "intl_stocks": ["NXT.L", "ENI.MI"],
            "commodities": ["USO"],
            "bonds": ["MUB"],
        }
        prices = pd.concat([read(name)[columns] for name, columns in chosen.items()], axis=1, sort=True)[
            "2017":
        ].dropna(how="all")
        book = pd.DataFrame(
            {"value": 1e6, "currency": ["USD", "USD", "EUR", "EUR", "USD", "USD"]}, prices.columns
        )
        for date in prices["2020-02":"2020-04"].index:
            found = gf.risk_report(
                book, prices, read("fx"), "USD", "XNYS", date=date, state=tmp_path, strict=True
            )
            assert not codes(found, "severe"), date
        assert len(found.log.dropna()) > 58 and found.log["exception"].any()


class TestTheCommand:
    @pytest.fixture
    def command(self, prices, fx, tmp_path):
        BOOK.to_csv(tmp_path / "book.csv", index_label="ticker"), fx.to_csv(tmp_path / "fx.csv")
        prices[:"2008-06-03"].to_csv(tmp_path / "prices.csv")
        files = [
            f"--{flag}={tmp_path / name}"
            for flag, name in (("positions", "book.csv"), ("fx", "fx.csv"), ("state", "state"))
        ]
        return ["report", str(tmp_path / "prices.csv"), *files, "--strict"]

    def test_it_gives_the_librarys_figures(self, command, prices, fx, tmp_path):
        (tmp_path / "shocks.csv").write_text("scenario,name,move\noil,wti,-20%\noil,EUR,3\n")
        more = [
            "--shocks",
            str(tmp_path / "shocks.csv"),
            "--replay",
            "2008-01-02:2008-01-22",
            "--html",
            str(tmp_path / "r.html"),
        ]
        found = json.loads(
            CliRunner().invoke(app, [*command, *more, "--format", "json"], catch_exceptions=False).stdout
        )
        expected = gf.risk_report(BOOK, prices[:"2008-06-03"], fx, shocks={"oil": {"wti": -20, "EUR": 3}})
        assert found["risk"][0]["value_at_risk"] == pytest.approx(expected.risk.iloc[0, 0], rel=1e-6)
        assert [row["oil"] for row in found["scenarios"]] == pytest.approx(expected.scenarios["oil"].tolist())
        assert "2008-01-02 to 2008-01-22" in (tmp_path / "r.html").read_text("utf-8")
        assert CliRunner().invoke(app, [*command, "--format", "csv"]).stdout.startswith("section,")

    @pytest.mark.slow
    @pytest.mark.parametrize("fault", ["missing", "repeated", "split", "pence", "zero", "absent"])
    def test_a_bad_price_leaves_the_state_as_it_was(self, command, prices, tmp_path, fault):
        assert CliRunner().invoke(app, [*command, "--date", "2008-06-02"]).exit_code == 0
        before, spoilt = (tmp_path / "state" / "state.json").read_bytes(), prices[:"2008-06-03"].copy()
        if fault == "repeated":
            spoilt.iloc[-1] = spoilt.iloc[-2]
        else:
            spoilt.iloc[-1, 0] *= {"split": 0.5, "pence": 100, "zero": 0}.get(fault, np.nan)
        spoilt.drop(columns=["wti"] * (fault == "absent")).to_csv(tmp_path / "prices.csv")
        assert CliRunner().invoke(app, command).exit_code == 3
        assert (tmp_path / "state" / "state.json").read_bytes() == before
        if fault == "split":
            assert CliRunner().invoke(app, [*command, "--accept", "price-leap:sp500"]).exit_code == 0

    @pytest.mark.slow
    def test_a_kill_while_writing_and_two_runs_at_once(self, command, tmp_path):
        CliRunner().invoke(app, [*command, "--date", "2008-06-02"])
        dying = (
            "import os; from garchflex.cli import main; os.fsync = lambda _: os.kill(os.getpid(), 9); main()"
        )
        assert subprocess.run([sys.executable, "-c", dying, *command], capture_output=True).returncode
        whole = [sys.executable, "-m", "garchflex", *command, "--format", "json"]
        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(
                lambda _: subprocess.run(whole, capture_output=True, check=True).stdout, range(2)
            )
        assert first == second and len(json.loads(first)["log"]) == 1
        assert not list((tmp_path / "state").glob("*.part"))
