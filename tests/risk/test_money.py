import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import garchflex as gf

PERCENT_LOG = {"value": 1e6, "units": "percent-log"}
MEASURES = ["value_at_risk", "expected_shortfall"]
GARCH = [0.05, 0.03, 0.1, 0.87]


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[-600:]


@pytest.fixture(scope="module")
def assets():
    table = pd.concat([gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")], axis=1, sort=True)
    return table.loc["2017":"2018"].dropna()


def tomorrow(result):
    row = result.forecast()
    return row.mean.iloc[-1, 0], row.variance.iloc[-1, 0] ** 0.5


def tail_mean(frozen, level, short, unit=0.01):
    ends = (frozen.isf(level), frozen.isf(1e-200)) if short else (-np.inf, frozen.ppf(level))
    return (
        integrate.quad(lambda r: np.expm1(unit * r) * frozen.pdf(r), *ends, epsabs=0, epsrel=1e-11)[0] / level
    )


def unit_t(nu, mean, sd):
    return stats.t(nu, mean, sd * np.sqrt(1 - 2 / nu))


def unit_ged(power, mean, sd):
    return stats.gennorm(power, mean, sd / stats.gennorm(power).std())


@pytest.mark.parametrize(
    ("dist", "shape", "frozen", "side"),
    [
        ("normal", [], stats.norm, "long"),
        ("normal", [], stats.norm, "short"),
        ("t", [2.2], unit_t, "long"),
        ("t", [6], unit_t, "long"),
        ("ged", [1.1], unit_ged, "long"),
        ("ged", [1.1], unit_ged, "short"),
    ],
)
def test_the_shortfall_is_the_mean_loss_in_money(y, dist, shape, frozen, side):
    result = gf.arch_model(y, dist=dist).fix(GARCH + shape)
    frozen, short = frozen(*shape, *tomorrow(result)), side == "short"
    var, es = gf.risk.forecast(result, 1, 0.025, side, **PERCENT_LOG).iloc[0][MEASURES]
    assert var == pytest.approx(1e6 * np.expm1(frozen.ppf(0.975 if short else 0.025) / 100), rel=1e-9)
    assert es == pytest.approx(1e6 * tail_mean(frozen, 0.025, short), rel=1e-8)


def test_decimal_and_percent_returns_give_the_same_money(y):
    percent = gf.arch_model(y).fix(GARCH)
    decimal = gf.arch_model(y / 100).fix(np.multiply(GARCH, [1e-2, 1e-4, 1, 1]))
    for kind in ("log", "simple"):
        first, second = (
            gf.risk.forecast(result, 3, seed=1, simulations=2000, value=5e5, units=units)
            for result, units in ((percent, f"PERCENT-{kind}"), (decimal, kind))
        )
        np.testing.assert_allclose(first, second, rtol=1e-7)


@pytest.mark.parametrize("side", ["long", "short"])
def test_log_returns_over_a_horizon_follow_the_lognormal_distribution(y, side):
    result = gf.arch_model(y, vol="constant").fix([0.1, 16.0])
    found = gf.risk.forecast(result, 10, 0.025, side, 0, simulations=50_000, **PERCENT_LOG).iloc[-1]
    exact = 1e6 * tail_mean(stats.norm(1.0, np.sqrt(160)), 0.025, side == "short")
    assert abs(found["expected_shortfall"] - exact) < 3 * found["expected_shortfall_se"] < 0.03 * abs(exact)


@pytest.mark.parametrize("side", ["long", "short"])
def test_simple_returns_compound(y, side):
    result = gf.arch_model(y, vol="constant").fix([0.1, 36.0])
    table = gf.risk.forecast(result, 10, 0.05, side, 0, simulations=50_000, value=1e6, units="percent-simple")
    np.testing.assert_allclose(
        table.loc[1, MEASURES], 1e4 * gf.risk.forecast(result, 1, 0.05, side)[MEASURES]
    )
    changes = np.sort(1e6 * (np.random.default_rng(5).normal(1.001, 0.06, (200_000, 10)).prod(axis=1) - 1))
    tail = changes[:10_000] if side == "long" else changes[::-1][:10_000]
    np.testing.assert_allclose(table.iloc[-1][MEASURES], [tail[-1], tail.mean()], rtol=0.015)


@pytest.mark.parametrize("side", ["long", "short"])
def test_resampled_residuals_give_a_finite_shortfall(y, side):
    result = gf.arch_model(y, dist="t").fix([*GARCH, 5])
    mean, sd = tomorrow(result)
    changes = np.sort(1e6 * np.expm1((mean + sd * result.std_resid) / 100))
    table = gf.risk.forecast(result, 4, 0.05, side, 0, method="bootstrap", simulations=2000, **PERCENT_LOG)
    assert table.iloc[0, 1] == pytest.approx((changes[:30] if side == "long" else changes[-30:]).mean())
    assert np.isfinite(table).all(axis=None)


@pytest.mark.parametrize(
    ("model", "params", "units", "first"),
    [
        ({"dist": "t"}, [*GARCH, 30], "percent-log", 1),
        ({"dist": "jsu"}, [*GARCH, 0, 3], "percent-log", 1),
        ({"dist": "gtl"}, [*GARCH, -0.02, 0], "percent-log", 1),
        # The sum of h returns grows as the h-th power of the shocks, against a density of exp(-z**power).
        ({"dist": "ged"}, [*GARCH, 1.5], "percent-log", 2),
        ({}, GARCH, "percent-log", 3),
        ({"vol": "tgarch"}, [0.05, 0.03, 0.0, 0.2, 0.87], "percent-log", 3),
        ({"vol": "egarch"}, [0.05, 0.0, 0.1, 0.95], "percent-log", 2),
        # A product of h returns holds the h-th power of the first shock.
        ({"dist": "t"}, [*GARCH, 4.5], "percent-simple", 5),
        ({"dist": "t"}, [*GARCH, 4], "percent-simple", 4),
    ],
)
def test_a_short_positions_shortfall_is_infinite_where_no_mean_exists(y, model, params, units, first):
    result = gf.arch_model(y, **model).fix(params)
    with pytest.warns(gf.RiskWarning, match="loss in money has no finite mean"):
        table = gf.risk.forecast(result, 6, 0.025, "short", 0, simulations=1000, value=1e6, units=units)
    assert np.isposinf(table["expected_shortfall"]).tolist() == [step >= first for step in range(1, 7)]
    assert np.isfinite(table["value_at_risk"]).all()
    assert "no finite mean" in table.attrs["doubts"][-1]


@pytest.mark.parametrize(
    ("model", "params", "units"),
    [
        ({}, [0.05, 0.2, 0.0, 0.8], "percent-log"),
        ({"dist": "gtl"}, [*GARCH, 0.1, 0], "percent-log"),
        ({}, GARCH, "percent-simple"),
        ({"dist": "t"}, [*GARCH, 7], "percent-simple"),
    ],
)
def test_a_short_positions_shortfall_is_finite_where_its_mean_exists(y, model, params, units):
    result = gf.arch_model(y, **model).fix(params)
    table = gf.risk.forecast(result, 6, 0.025, "short", 0, simulations=1000, value=1e6, units=units)
    assert np.isfinite(table).all(axis=None)


@pytest.mark.filterwarnings("ignore::garchflex.RiskWarning")
@pytest.mark.parametrize(("sd", "finite"), [(1.3, True), (1.5, False)])
def test_an_exponential_tail_has_a_mean_below_its_rate(y, sd, finite):
    result = gf.arch_model(y, vol="constant", dist="apd").fix([0, sd**2, 0.5, 1.0])
    es = gf.risk.forecast(result, 1, 0.025, "short", value=1, units="log").iloc[0, 1]
    scale = sd / np.sqrt(2)  # Laplace's distribution, whose excesses are exponential
    assert es == (pytest.approx(0.05**-scale / (1 - scale) - 1, rel=1e-7) if finite else np.inf)


def test_a_long_position_loses_no_more_than_its_value(y):
    result = gf.arch_model(y, vol="egarch", dist="t").fix([0.05, 0.0, 0.2, 0.95, 4])
    table = gf.risk.forecast(result, 5, seed=0, simulations=5000, **PERCENT_LOG)
    assert table["expected_shortfall"].between(-1e6, table["value_at_risk"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": 1e6}, "needs units=, which are never guessed"),
        ({"units": "log"}, "no use without value"),
        ({"value": -1, "units": "log"}, 'side="short"'),
        ({"value": np.nan, "units": "log"}, "finite number"),
        ({"value": 1, "units": "percent"}, "must be one of 'percent-log'"),
    ],
)
def test_bad_money_is_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        gf.risk.forecast(gf.arch_model(y).fix(GARCH), **options)


@pytest.mark.parametrize(
    ("scale", "units", "message"),
    [
        (1, "log", 'pass units="percent-log"'),
        (0.01, "percent-simple", 'pass units="simple"'),
        (100, "percent-log", "basis points"),
    ],
)
def test_units_that_look_wrong_draw_a_warning(y, scale, units, message):
    result = gf.arch_model(scale * y).fix(np.multiply(GARCH, [scale, scale**2, 1, 1]))
    with pytest.warns(gf.RiskWarning, match=message):
        gf.risk.forecast(result, value=1e6, units=units)


@pytest.mark.slow
@pytest.mark.parametrize("units", ["percent-log", "percent-simple"])
@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("build", [gf.DCC, gf.CopulaGARCH])
def test_the_parts_add_up_in_money(assets, build, side, units):
    held = build(assets).fit().portfolio({"sp500": 0.9, "nasdaq": -0.3, "wti": 0.4})
    for each in (held, held.stress({"wti": -1})):
        parts = gf.risk.contributions(each, 0.025, side, value=1e6, units=units)
        whole = gf.risk.forecast(each, 1, 0.025, side, value=1e6, units=units).iloc[0]
        np.testing.assert_allclose(parts[MEASURES].sum(), whole[MEASURES], rtol=1e-10)
        np.testing.assert_allclose(
            parts[MEASURES], 1e4 * gf.risk.contributions(each, 0.025, side)[MEASURES], rtol=0.04
        )


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_a_portfolio_inherits_a_heavy_tail_only_from_what_it_holds(assets):
    margins = {"sp500": {}, "nasdaq": {}, "wti": {"dist": "t"}}
    copula, joint = gf.CopulaGARCH(assets, margins).fit(), gf.DCC(assets, dist="t").fit()
    light = {"sp500": 0.5, "nasdaq": 0.5}
    assert np.isfinite(gf.risk.forecast(copula.portfolio(light), side="short", **PERCENT_LOG)).all(axis=None)
    for held in (copula.portfolio({"sp500": 0.5, "wti": 0.5}), joint.portfolio(light)):
        with pytest.warns(gf.RiskWarning, match="no finite mean"):
            whole = gf.risk.forecast(held, 2, side="short", simulations=1000, **PERCENT_LOG)
        with pytest.warns(gf.RiskWarning, match="no finite mean"):
            parts = gf.risk.contributions(held, side="short", **PERCENT_LOG)
        assert np.isposinf(whole["expected_shortfall"]).all()
        assert parts["expected_shortfall"].tolist() == [np.inf if weight else 0 for weight in held.weights]


def test_adding_log_returns_warns_where_it_moves_the_money(assets):
    fitted, weights = gf.DCC(assets).fit(), np.array([0.0, 1.0, -1.0])
    held = fitted.portfolio(dict(zip(assets, weights, strict=True)))
    with pytest.warns(gf.RiskWarning, match="Simple returns are exact") as caught:
        es = gf.risk.forecast(held, levels=0.025, value=1, units="percent-log").iloc[0, 1]
    means = [tomorrow(margin)[0] for margin in fitted.margins.values()]
    draws = np.random.default_rng(0).multivariate_normal(means, fitted.covariance(), 400_000)
    exact = np.sort(np.expm1(draws / 100) @ weights)[:10_000].mean()
    said = float(str(caught[0].message).split("about ")[1].split("%")[0])
    assert said == pytest.approx(100 * abs(exact / es - 1), abs=1.2)


def test_a_combination_has_the_heaviest_tail_of_its_members(y):
    members = {"flat": gf.arch_model(y, vol="constant"), "garch": gf.arch_model(y)}
    result = gf.Combination(members).fit()
    with pytest.warns(gf.RiskWarning, match="From 3 dates ahead"):
        var, es = gf.risk.forecast(result, 3, 0.025, "short", 0, simulations=1000, **PERCENT_LOG).iloc[0, :2]
    forecasts = [stats.norm(*tomorrow(member.fit())) for member in members.values()]
    probabilities = [frozen.sf(100 * np.log1p(var / 1e6)) for frozen in forecasts]
    total = sum(
        probability * tail_mean(frozen, probability, True)
        for frozen, probability in zip(forecasts, probabilities, strict=True)
    )
    assert es == pytest.approx(1e6 * total / 0.05, rel=1e-7)
