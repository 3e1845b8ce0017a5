import json

import pytest

import garchflex as gf


def test_risk(run, file, returns):
    expected = gf.risk.forecast(gf.arch_model(returns).fit(), 1, [0.002], method="evt", fraction=0.15)
    shown = run("risk", file, "--evt", "--fraction", 0.15, "--level", 0.002, "--format", "json").stdout
    assert json.loads(shown)["risk"][0]["value_at_risk"] == pytest.approx(expected["value_at_risk"].iloc[0])


def test_backtest(run, file):
    flags = "--window", 600, "--scheme", "fixed", "--historical", "evt", "--fraction", 0.15
    assert "15% Pareto tails" in run("backtest", file, *flags).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["risk", "--fraction", 0.1], "--fraction has no use without --evt"),
        (["risk", "--evt", "--bootstrap"], "--bootstrap has no use with --evt"),
        (["risk", "--evt", "--horizon", 5], "--evt is for one date"),
        (["backtest", "--fraction", 0.1], "--fraction has no use without --historical evt"),
    ],
)
def test_mistakes(run, file, arguments, message):
    assert message in run(*arguments, file, status=2).stderr
