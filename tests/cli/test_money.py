import io
import json

import numpy as np
import pandas as pd
import pytest

import garchflex as gf


def column(outcome, name, table="risk"):
    return [row[name] for row in json.loads(outcome.stdout)[table]]


@pytest.mark.parametrize("simple", [False, True])
def test_returns_made_from_prices_have_known_units(run, file, simple):
    result = gf.arch_model(gf.read_returns(file, simple=simple).iloc[:, 0]).fit()
    units, flags = ("percent-simple", ["--simple"]) if simple else ("percent-log", [])
    expected = gf.risk.forecast(result, levels=0.01, value=1e8, units=units)["expected_shortfall"]
    for command in ("risk", "fit"):
        arguments = command, file, "--level", 0.01, "--value", "1e8", *flags
        outcome = run(*arguments, "--format", "json")
        np.testing.assert_allclose(column(outcome, "expected_shortfall"), expected)
        assert json.loads(outcome.stdout)["units"] == units
        assert f"{expected.iloc[0]:,.2f}" in run(*arguments).stdout


def test_a_calm_price_draws_no_alert_about_its_units(run, prices, tmp_path):
    (100 * (prices / 100) ** 0.02).to_csv(tmp_path / "calm.csv")
    assert (
        "standard deviation"
        not in run("risk", tmp_path / "calm.csv", "--kind", "prices", "--value", 1).output
    )


def test_other_files_need_their_units(run, file, returns, tmp_path):
    returns.rename("return").to_csv(tmp_path / "returns.csv")
    run("fit", file, "--save", tmp_path / "fit.json")
    expected = column(run("risk", file, "--value", 5, "--format", "json"), "value_at_risk")
    for path in (tmp_path / "returns.csv", tmp_path / "fit.json"):
        assert "--value needs --units" in run("risk", path, "--value", 5, status=2).stderr
        outcome = run("risk", path, "--value", 5, "--units", "percent-log", "--format", "json")
        np.testing.assert_allclose(column(outcome, "value_at_risk"), expected, rtol=1e-6)
        assert "pass --units percent-log" in run("risk", path, "--value", 5, "--units", "log").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["risk", "--units", "log"], "--units has no use without --value"),
        (["risk", "--value", 1, "--units", "log"], "turned into percent-log returns"),
        (
            ["risk", "--value", -1],
            "--value must be above 0; got -1. For a short position pass its size, with --side short",
        ),
        (["fit", "--value", 1], "--value has no use in a fit without --level"),
        (["risk", "--jobs", 2], "--jobs has no use without --refits"),
    ],
)
def test_mistakes(run, file, arguments, message):
    assert message in run(*arguments, file, status=2).stderr


def test_an_infinite_shortfall_names_the_way_out(run, file):
    outcome = run("risk", file, "--dist", "t", "--side", "short", "--value", 1e6)
    assert " inf" in outcome.stdout
    assert "--bootstrap draws" in outcome.stderr


def test_refits_add_intervals(run, file, returns):
    outcome = run("risk", file, "--refits", 39, "--value", 1e6, "--seed", 4, "--format", "csv")
    table = pd.read_csv(io.StringIO(outcome.stdout))
    found = gf.risk.bootstrap(gf.arch_model(returns).fit(), seed=4, refits=39, value=1e6, units="percent-log")
    np.testing.assert_allclose(table["expected_shortfall_lower"], found.expected_shortfall["lower"])
    assert (table["failed_refits"] == 0).all()


def test_a_portfolio_in_money(run, tmp_path):
    returns = pd.concat([gf.datasets.load(name) for name in ("sp500", "wti")], axis=1, sort=True)
    (100 * np.exp(returns.loc["2017":"2018"].dropna().cumsum() / 100)).to_csv(tmp_path / "prices.csv")
    (tmp_path / "weights.csv").write_text("sp500,0.6\nwti,0.4\n")
    arguments = "portfolio", tmp_path / "prices.csv", "--weights", tmp_path / "weights.csv", "--simple"
    arguments += "--level", 0.025, "--horizon", 2, "--simulations", 1000
    plain, money = (run(*arguments, *more, "--format", "json") for more in ([], ["--value", 2e6]))
    whole = column(money, "expected_shortfall")[0]
    assert whole == pytest.approx(2e4 * column(plain, "expected_shortfall")[0])
    assert sum(column(money, "expected_shortfall", "contributions")) == pytest.approx(whole)
    assert "returns are compounded" in " ".join(json.loads(money.stdout)["notes"])
