"""Three whole jobs, done as the manual says: a desk's mornings, a paper, and a batch that is killed."""

import json
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.RiskWarning", "ignore::garchflex.DataWarning")


def run(command, status=0):
    outcome = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def returns():
    logs = pd.DataFrame({name: gf.datasets.load(name).cumsum() for name in ("sp500", "nasdaq", "wti")})
    return logs["2013":"2017"].dropna().diff().dropna().rename_axis("date")


@pytest.fixture(scope="module")
def prices(returns):
    """Oil stands in for a European share, which trades on the Fourth of July."""
    table = (100 * np.exp(returns["2015":].cumsum() / 100)).set_axis(["SPX", "NDX", "OIL"], axis=1)
    table.loc[pd.Timestamp("2016-07-04"), "OIL"] = 1.02 * table.loc["2016-07-01", "OIL"]
    return table.sort_index()


@pytest.fixture(scope="module")
def fx():
    dates = pd.bdate_range("2014", "2018", name="date")
    moves = 0.004 * np.random.default_rng(0).standard_t(8, dates.size)
    return pd.DataFrame({"EURUSD": 1.2 * np.exp(moves.cumsum())}, dates)


class TestADesk:
    BOOK = (
        "Positions of account X1\n\nSymbol,Description,Quantity,Multiplier,Currency,Asset Class\n"
        "NDX,Tech fund,3000,1,USD,STK\nOIL,Oil company,1000,1,EUR,STK\nEUR,Euro cash,50000,,EUR,Cash\n"
    )

    @pytest.fixture
    def write(self, folder):
        def to_file(text, name="book.csv"):
            (folder / name).write_text(text, "utf-8")
            return name

        return to_file

    @pytest.fixture
    def report(self, prices, fx, write):
        return lambda text: gf.risk_report(write(text), prices, fx, "USD", model="riskmetrics")

    @pytest.mark.slow
    def test_a_week_of_mornings(self, prices, fx, folder, write):
        def morning(date, more="", prices=prices, status=0):
            prices[:date].to_csv("prices.csv")
            files = "prices.csv --positions book.csv --fx fx.csv --state state --output day.json"
            run(f"report {files} --currency USD --calendar XNYS --strict --date {date} {more}", status)
            return json.loads((folder / "day.json").read_text("utf-8"))

        closes, euro = prices.ffill(), fx["EURUSD"].reindex(prices.index)
        in_euros = (1000 * closes["OIL"] + 50_000) * euro
        worth = 3000 * closes["NDX"] + in_euros
        fx.to_csv("fx.csv")
        write(self.BOOK)
        write("scenario,name,move\neuro,EUR,-5\n", "shocks.csv")
        write("Symbol,Action,Quantity\nNDX,SELL,3000\nOIL,SELL,1000\n", "trade.csv")
        first = morning("2016-06-30", "--shocks shocks.csv --trade trade.csv --html day.html")
        assert first["summary"][0]["value"] == pytest.approx(worth["2016-06-30"])
        assert sum(row["euro"] for row in first["scenarios"]) == pytest.approx(-0.05 * in_euros["2016-06-30"])
        assert first["trade_effect"][1]["after"] == pytest.approx(first["contributions"][2]["standalone"])
        assert "Oil company" in json.dumps(first) and "OIL" in (folder / "day.html").read_text("utf-8")

        # A holiday at home, and then a missed day. No profit may drop out of the log.
        eve = morning("2016-07-01")
        assert morning("2016-07-04")["summary"][0]["value"] == pytest.approx(worth["2016-07-04"])
        write(self.BOOK + "SPX,Index future,-20,50,USD,FUT\n")
        hedged = morning("2016-07-06")
        log = pd.DataFrame(hedged["log"])
        assert_allclose(log["pnl"], np.diff(worth["2016-06-30":"2016-07-06"].drop("2016-07-04")))
        assert log["value_at_risk"][1] == eve["summary"][0]["value_at_risk"]
        assert log["value_at_risk"].isna().tolist() == [False, False, True]
        assert hedged["summary"][0]["value"] == pytest.approx(worth["2016-07-06"])

        spoilt = prices.copy()
        spoilt.loc["2016-07-07", "OIL"] *= 100
        morning("2016-07-07", prices=spoilt, status=3)
        revised = prices.copy()
        revised.loc["2016-05-16", "NDX"] *= 1.02
        last = morning("2016-07-07", prices=revised)
        assert "revised-history" in {alert["code"] for alert in last["alerts"]}
        assert last["log"][-1]["pnl"] == pytest.approx((worth - 1000 * closes["SPX"]).diff()["2016-07-07"])
        assert sum(row["expected_shortfall"] for row in last["change"]) == pytest.approx(
            last["summary"][0]["expected_shortfall"] - hedged["summary"][0]["expected_shortfall"]
        )

        command = "validate day.json --sheet log --pnl pnl --var value_at_risk --format json"
        assert json.loads(run(command).stdout)["forecasts"] == 3
        with warnings.catch_warnings():
            warnings.simplefilter("always", gf.DataWarning)
            assert "as an ES at 2.5% would be" in run(f"{command} --es expected_shortfall").stderr

    @pytest.mark.parametrize(
        ("kind", "is_future"), [("FUT", 1), ("Index Futures", 1), ("Managed Futures", 0)]
    )
    def test_brokers_names_for_futures(self, report, kind, is_future):
        found = report(f"Symbol,Asset Category,Market Value\nNDX,,900\nSPX,{kind},500\n")
        assert found.value == (900 if is_future else 1400)

    def test_a_multiplier_is_applied_and_mentioned(self, write):
        with pytest.warns(gf.DataWarning, match="multiplied the quantities of 'SPX'"):
            found = gf.read_positions(write(self.BOOK + "SPX,Index future,-2,50,USD,FUT\n"))
        assert found["quantity"].tolist() == [3000, 1000, 50_000, -100]

    @pytest.mark.parametrize(
        ("heading", "other", "size"),
        [("Buy/Sell", "BUY", -7), ("Action", "Buy", -7), ("Action", "Hold", 7), ("Rating", "Buy", 7)],
    )
    def test_a_sale_is_negative_but_advice_is_not(self, write, heading, other, size):
        found = gf.read_positions(write(f"Symbol,{heading},Quantity\nAAA,Sell,7\nBBB,{other},5\n"))
        assert found["quantity"].tolist() == [size, 5]

    @pytest.mark.parametrize(
        ("long", "short"), [("Long", "Sell Short"), ("BOT", "SLD"), (1, -1), (None, "S")]
    )
    def test_a_table_is_read_as_its_file_is(self, prices, write, long, short):
        table = pd.DataFrame(
            {"Symbol": ["NDX", "SPX"], "Side": [long, short], "Quantity": [30, 2], "Multiplier": [None, 50]}
        )
        with gf.accept_alerts("file-layout"):
            read = gf.read_positions(write(table.to_csv(index=False)))
        values = np.array([30, -100]) * prices[["NDX", "SPX"]].iloc[-1].to_numpy()
        for positions in (table, read):
            found = gf.risk_report(positions, prices, model="riskmetrics")
            assert_allclose(found.contributions["value"], values)
        closed = found.trade(read.assign(quantity=-0.5 * read["quantity"]))
        assert_allclose(closed["after"], closed["before"] / 2)

    @pytest.mark.parametrize("total", [32, -70])
    def test_a_total_before_or_after_sides_and_multipliers_is_no_position(self, write, total):
        text = f"Symbol,Side,Quantity,Multiplier\nNDX,Long,30,1\nSPX,Short,2,50\nTotal,,{total},\n"
        with gf.accept_alerts("file-layout"):
            assert gf.read_positions(write(text))["quantity"].to_dict() == {"NDX": 30, "SPX": -100}

    def test_validate_says_how_to_reach_a_reports_log(self, prices, write):
        prices.to_csv("prices.csv")
        write("asset,quantity\nNDX,1\nSPX,2\n")
        run("report prices.csv --positions book.csv --model riskmetrics --output day.csv")
        assert "--sheet log" in run("validate day.csv --pnl pnl --var value_at_risk", 2).stderr

    def test_an_unknown_side_is_refused(self, prices, write):
        table = pd.DataFrame({"ticker": ["NDX", "SPX"], "side": ["long", "shrt"], "quantity": [1, 2]})
        for positions in (table, write(table.to_csv(index=False))):
            with pytest.raises(ValueError, match="'shrt' under 'side' is neither long nor short"):
                gf.risk_report(positions, prices)

    def test_contracts_without_their_multiplier_warn(self, prices):
        table = pd.DataFrame({"quantity": [30, -2], "type": ["share", "future"]}, ["NDX", "SPX"])
        with pytest.warns(gf.RiskWarning, match="'SPX' have no multiplier"):
            found = gf.risk_report(table, prices, model="riskmetrics")
        assert [alert.severity for alert in found.alerts if alert.code == "position-value"] == ["severe"]
        with pytest.warns(gf.RiskWarning, match="'SPX' have no multiplier"):
            gf.risk_report(table.assign(multiplier=[1, None]), prices, model="riskmetrics")
        found = gf.risk_report(table.assign(multiplier=[None, 1]), prices, model="riskmetrics")
        assert "position-value" not in {alert.code for alert in found.alerts}

        found = gf.risk_report(table[["quantity"]].assign(multiplier=[1, 50]), prices, model="riskmetrics")
        with pytest.warns(gf.RiskWarning, match="In the trade: The quantities of 'spx' have no multiplier"):
            found.trade(pd.Series({"NDX": 1, "spx": 1, "OIL": 1}, name="quantity"))

    def test_values_are_in_the_currency_of_their_heading(self, report, prices, fx, write):
        oil = 10 * prices["OIL"].iloc[-1] * fx["EURUSD"][prices.index[-1]]
        found = report(f"Symbol,Quantity,Market Value (USD),Currency\nOIL,10,{oil},EUR\nCash,,500,EUR\n")
        assert_allclose(found.contributions["value"], [oil, 500])
        sold = found.trade(write(f"Symbol,Market Value (USD)\nOIL,{-oil}\n", "trade.csv"))
        assert sold["after"].iloc[1] == pytest.approx(found.contributions["standalone"]["cash EUR"])

    def test_exchange_rates_from_before_the_prices_make_no_history(self, prices, fx, write):
        found = gf.risk_report(write(self.BOOK), prices["2017-06":], fx, "USD", model="riskmetrics")
        assert found.stressed_year["start"] == pd.Timestamp("2017-06-02")
        assert "unlisted-asset" not in {alert.code for alert in found.alerts}


@pytest.mark.slow
class TestAPaper:
    def test_one_series(self, returns):
        y = returns["sp500"]
        assert gf.diagnostics.pretests(y).loc["arch_lm", "pvalue"] < 1e-6
        months = pd.period_range("2011-01", "2017-12", freq="M")
        macro = pd.Series(np.sin(np.arange(months.size) / 5), months, name="macro")
        models = {
            "garch": gf.arch_model(y),
            "gjr": gf.arch_model(y, vol="gjr", dist="t"),
            "midas": gf.GARCHMIDAS(y, macro, lags=6, delay=1, dist="t"),
        }
        fits = {name: model.fit() for name, model in models.items()}
        gf.save(fits["midas"], "midas.json")
        midas = gf.load("midas.json")
        known = macro[:"2016-01"].to_numpy()[::-1][:6] @ np.ravel(midas.lag_weights)
        assert_allclose(
            midas.components.loc["2016-03", "long_run"],
            np.exp(midas.params["m"] + midas.params["theta"] * known),
        )
        assert fits["gjr"].loglikelihood > fits["garch"].loglikelihood + 30
        latex = gf.results_table(fits).as_latex()
        assert all(f"{abs(fit.loglikelihood):.2f}" in latex for fit in fits.values())

        table = gf.compare_variance(models, horizons=1, window=1000, refit_every=1000, loss="mse")
        variance = gf.arch_model(y).fit(last_obs=1000).forecast(start=999).variance["h.1"].to_numpy()[:-1]
        assert table.loc[(1, "garch"), "mse_loss"] == pytest.approx(
            np.mean((y[1000:] ** 2 - variance) ** 2), rel=0.01
        )

    @pytest.mark.filterwarnings("ignore:.*on a bound:garchflex.FitWarning")
    def test_two_series(self, returns, folder):
        pair = returns[["sp500", "wti"]]
        gf.save(gf.BEKK(pair, dist="t").fit(), "bekk.json")
        fit = gf.load("bekk.json")
        c, a, g = (fit.matrices[name].to_numpy() for name in "CAG")
        mean, nu = fit.params.to_numpy()[:2], fit.params["nu"]
        shock, before = pair.to_numpy()[-1] - mean, fit.covariance(pair.index[-1]).to_numpy()
        h = c @ c.T + a.T @ np.outer(shock, shock) @ a + g.T @ before @ g
        assert_allclose(fit.covariance(), h)
        assert fit.hedge_ratio("sp500", "wti").iloc[-1] == pytest.approx(h[0, 1] / h[1, 1])
        assert fit.spillovers().loc[("wti", "sp500"), "shock_statistic"] == pytest.approx(
            fit.tvalues["A[wti,sp500]"] ** 2
        )
        values, vectors = np.linalg.eigh(h)
        shock = vectors * np.sqrt(values) @ vectors.T @ [0, -3]
        response = a.T @ (np.outer(shock, shock) - h) @ a
        assert_allclose(fit.impulse_response({"wti": -3}).iloc[0], response[np.triu_indices(2)])

        scale, q = h * (nu - 2) / nu, stats.t.ppf(0.05, nu)
        rest = (nu + q**2) / (nu + 1) * (scale[0, 0] - scale[0, 1] ** 2 / scale[1, 1])
        covar = mean[0] + scale[0, 1] / np.sqrt(scale[1, 1]) * q + stats.t.ppf(0.05, nu + 1) * np.sqrt(rest)
        assert gf.risk.covar(fit, of="sp500", given="wti", level=0.05)["covar"].iloc[-1] == pytest.approx(
            covar
        )

        pair.to_csv("returns.csv")
        (folder / "weights.csv").write_text("sp500,0.6\nwti,0.4\n")
        options = "--backtest --window 1000 --refit-every 1000 --jobs 1 --report page.html --format json"
        found = json.loads(run(f"portfolio returns.csv --weights weights.csv --model bekk {options}").stdout)
        weights = np.array([0.6, 0.4])
        var = weights @ mean + stats.t.ppf(0.01, nu) * np.sqrt(weights @ scale @ weights)
        assert found["risk"][0]["value_at_risk"] == pytest.approx(var, rel=1e-4)
        assert "BEKK" in (folder / "page.html").read_text("utf-8")


@pytest.mark.slow
def test_a_batch_that_is_killed_and_resumed(returns, folder):
    series = {f"s{k}": returns["nasdaq"].to_numpy()[6 * k : 6 * k + 300] for k in range(150)}
    pd.DataFrame(series, returns.index[:300]).assign(dead=0.0).to_csv("all.csv")
    command = "batch all.csv --kind returns --dist t --jobs 1 --output {0}.csv --store {0}"
    with subprocess.Popen([sys.executable, "-m", "garchflex", *command.format("cut").split()]) as process:
        while process.poll() is None and len(list(folder.glob("cut/*.json"))) < 10:
            time.sleep(0.005)
        process.kill()
    kept = {path: path.stat().st_mtime_ns for path in folder.glob("cut/*.json")}
    assert 10 <= len(kept) < 150
    run(command.format("cut"), status=1)
    run(command.format("whole"), status=1)
    assert (folder / "cut.csv").read_bytes() == (folder / "whole.csv").read_bytes()
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in kept.items())
    table = pd.read_csv("cut.csv", index_col="series")
    assert list(table.index[table["status"] == "failed"]) == ["dead"]
    alone = gf.arch_model(series["s149"], dist="t").fit()
    assert table.loc["s149", "loglikelihood"] == pytest.approx(alone.loglikelihood)
