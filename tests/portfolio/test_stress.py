"""What a stress says of the expected loss, and when it leaves the data behind."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import garchflex as gf
from tests.portfolio import plain
from tests.portfolio.plain import HEDGED, WEIGHTS

pytestmark = pytest.mark.filterwarnings("error::garchflex.RiskWarning")

FIGURES = ["value_at_risk", "expected_shortfall", "expected_return"]


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("kind", ["t", "copula"])
def test_stressing_every_holding_gives_the_profit_or_loss_by_asset(kind, side):
    moves = {"a": -5.0, "b": -6.0, "c": 1.0}
    stressed, parts = plain.fitted(kind).portfolio(HEDGED).stress(moves), HEDGED * list(moves.values())
    assert_allclose(gf.risk.forecast(stressed, side=side)[FIGURES], parts.sum())
    assert_allclose(gf.risk.contributions(stressed, side=side)[FIGURES].T, [parts] * 3)
    money = {"value": 1e6, "units": "percent-simple", "side": side}
    assert_allclose(gf.risk.contributions(stressed, **money)[FIGURES].T, [1e4 * parts] * 3)
    assert_allclose(gf.risk.forecast(stressed, **money)[FIGURES], 1e4 * parts.sum())
    assert "b at -6" in str(stressed.summary())
    later = gf.risk.forecast(stressed, 2, 0.05, seed=0, simulations=20_000).iloc[-1]
    assert later["value_at_risk"] < later["expected_return"] == pytest.approx(parts.sum(), abs=0.2)


@pytest.mark.parametrize("kind", ["t", "copula"])
def test_the_expected_return_stands_beside_the_var(kind):
    stressed = plain.fitted(kind).portfolio(WEIGHTS).stress({"a": -3})
    table, parts = gf.risk.forecast(stressed), gf.risk.contributions(stressed)["expected_return"]
    assert_allclose(table["expected_return"], parts.sum())
    paths = stressed._forecaster.simulate(1, 100_000, np.random.default_rng(0))
    assert parts.sum() == pytest.approx(paths.mean(), abs=0.01) and parts["a"] == pytest.approx(
        -1.5, rel=1e-3
    )
    assert "expected_return" not in gf.risk.forecast(plain.fitted(kind).portfolio(WEIGHTS))


@pytest.mark.parametrize(
    ("scale", "moves", "message"),
    [
        (0.01, {"a": -10}, "a fall of 10% is -0.1"),
        (1, {"c": -40}, "far outside the data"),
        (1, {"a": -5, "b": 7}, "far outside the data"),
    ],
)
def test_a_stress_far_outside_the_data_warns(scale, moves, message):
    held = gf.DCC(scale * plain.panel(), dist="t").fit().portfolio({"a": 0.5, "b": 0.48, "c": 0.02})
    with pytest.warns(gf.RiskWarning, match=message):
        stressed = held.stress(moves)
    for figures in (gf.risk.forecast, gf.risk.contributions):
        with pytest.warns(gf.RiskWarning, match=message):
            assert message in " ".join(figures(stressed).attrs["doubts"])


def test_a_stress_of_every_holding_warns_too():
    with pytest.warns(gf.RiskWarning, match="far outside the data: the move of 'c'"):
        plain.fitted("t").portfolio(WEIGHTS).stress({"a": -1, "b": -1, "c": -40})


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("kind", ["t", "copula"])
def test_given_log_returns_are_turned_into_money_by_asset(kind, side):
    moves = {"a": 100 * np.log(0.95), "b": 100 * np.log(1.05)}
    stressed = plain.fitted(kind).portfolio({"a": 0.9, "b": -0.4}).stress(moves)
    money = {"value": 1e6, "units": "percent-log", "side": side}
    assert_allclose(gf.risk.contributions(stressed, **money)[FIGURES].T, [[-45_000, -20_000, 0]] * 3)
    assert_allclose(gf.risk.forecast(stressed, **money)[FIGURES], -65_000)
