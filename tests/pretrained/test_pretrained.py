"""The pretrained model: a plain version of its equations, look-ahead, missing inputs and its neighbours."""

import json
import math
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq as nasdaq_bars
from arch.data import sp500 as sp500_bars
from arch.data import vix as vix_closes
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app
from garchflex.models.pretrained.coefficients import COEFFICIENTS

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def y(sp500):
    return sp500["2015":"2018"]


@pytest.fixture(scope="module")
def bars():
    return sp500_bars.load()["2015":]


@pytest.fixture(scope="module")
def vix():
    return vix_closes.load()["vix"].dropna()


def figures(result):
    forecasts = gf.risk.predictive(result)
    return pd.concat([forecasts.value_at_risk(0.01), forecasts.expected_shortfall(0.025, "short")], axis=1)


def next_var(result):
    return gf.risk.forecast(result).iloc[0, 0]


def quiet(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = gf.pretrained_model(*arguments, **options).fit()
        return result, figures(result)


def codes(result):
    return {alert.code for alert in result.alerts if alert.severity != "info"}


class Mean:
    def __init__(self, half_life, value=0.0, count=0.0):
        self.least, self.value, self.count = 1 - 0.5 ** (1 / half_life), value, count

    def add(self, value):
        self.count += 1
        self.value += max(self.least, 1 / self.count) * (value - self.value)


def by_the_manual(y):
    """The last date's volatility and shape from returns alone, one date at a time."""
    start = y.iloc[:20].abs().mean()
    size = {h: Mean(h, start, 20) for h in (5, 15, 60, 250)}
    trend = {h: Mean(h, 0, h / math.log(2)) for h in (2, 10, 50)} | {250: Mean(250, 0, 250)}
    lev, clu, square, absolute = (Mean(500, value, 150) for value in (0.05, 0.05, 2, 1.03))
    signed_square, signed, every_day, usual = (
        Mean(500, 0, 300),
        Mean(500, 0, 300),
        Mean(500, 0, 100),
        Mean(500, 0.05, 50),
    )
    weekdays, surprises = [Mean(100, 0, 20) for _ in range(7)], {}
    for date, r in y.iloc[20:-1].items():
        a = size[15].value
        z, u = np.clip(r / a, -5, 5), np.clip(r / a, -12, 12)
        lev.add(-10 * trend[10].value * (abs(z) - 1))
        clu.add(10 * math.log(size[5].value / a) * (abs(z) - 1))
        surprises[date] = np.clip(abs(u) - 2.5, 0, 4)
        news = [
            (square, u * u),
            (absolute, abs(u)),
            (signed_square, z * abs(z)),
            (signed, z),
            (usual, surprises[date]),
        ]
        news += [(every_day, abs(z) - 1), (weekdays[date.weekday()], abs(z) - 1)]
        for mean, value in news + [(m, abs(z) * a) for m in size.values()] + [(m, z) for m in trend.values()]:
            mean.add(value)
    a, date = size[15].value, y.index[-1]
    echoes = [
        surprises[day] - usual.value
        for k in range(1, 9)
        if (day := date - pd.Timedelta(days=91 * k)) in surprises
    ]
    x = {f"size_{h}": math.log(size[h].value / a) for h in size} | {
        f"trend_{h}": trend[h].value for h in trend
    }
    x |= {
        "constant": 1,
        "size_5_squared": x["size_5"] ** 2,
        "trend_50_size": abs(x["trend_50"]),
        "clustering": clu.value * x["size_5"],
        "leverage": lev.value * x["trend_10"],
        "kurtosis": math.log(square.value / absolute.value**2 / 1.9),
        "asymmetry": signed_square.value - 2 * signed.value,
        "weekday": weekdays[date.weekday()].value - every_day.value,
        "earnings": sum(echoes) / (1 + len(echoes)),
    }
    scale, tails, skew = (
        sum(c * x[name] for name, c in COEFFICIENTS[each].items()) for each in ("scale", "tails", "skew")
    )
    return a * math.exp(scale), 2.1 + math.exp(tails), skew


@pytest.mark.parametrize("stop", [60, 400, 1000])
def test_it_follows_the_manuals_equations(y, stop):
    result = quiet(y[:stop])[0]
    assert_allclose(
        [result.conditional_volatility.iloc[-1], *result.shape.iloc[-1]], by_the_manual(y[:stop]), rtol=1e-10
    )


@pytest.mark.parametrize("changed", ["y", "bars", "implied"])
@pytest.mark.parametrize("row", [20, 45, 300, 900])
def test_no_later_input_changes_an_earlier_forecast(y, bars, vix, changed, row):
    rng, date, inputs = np.random.default_rng(row), y.index[row], {"y": y, "bars": bars, "implied": vix}
    other = inputs[changed].astype(float)
    if changed == "bars":
        other.loc[date:, "High"] *= rng.uniform(1.01, 1.05, len(other[date:]))
    else:
        other.loc[date:] *= rng.uniform(1.2, 2, len(other[date:]))
    before, after = quiet(**inputs)[1], quiet(**inputs | {changed: other})[1]
    assert_frame_equal(before[:date], after[:date], check_exact=True)
    assert not before.equals(after)
    cut = quiet(y[:date], bars[:date].iloc[:-1], vix[:date].iloc[:-1])[1] if row > 30 else before[:date]
    assert_frame_equal(before[:date], cut, check_exact=True)


def test_a_market_that_closes_first_reads_the_vix_a_day_later(y, vix):
    # Most of New York's move reaches it on its next date.
    early = (0.6 * y + 0.8 * y.shift()).dropna()
    date, other = early.index[800], vix.copy()
    other[date] *= 1.5
    for returns, first_changed in ((y, 1), (early, 2)):
        differs = quiet(returns, None, vix)[1].ne(quiet(returns, None, other)[1]).iloc[20:, 0]
        assert returns.index.get_loc(differs.idxmax()) == returns.index.get_loc(date) + first_changed
    assert "a day earlier" in str(quiet(early, None, vix)[0].summary())
    assert "same close" in str(quiet(early, None, vix, same_close=True)[0].summary())


def test_the_next_date_is_the_row_that_extend_gives(y, bars, vix):
    # The next date follows Independence Day.
    known = y[:"2018-07-03"]
    result = gf.pretrained_model(known, bars[: known.index[-1]], vix[: known.index[-1]]).fit()
    longer = result.extend(y[known.size :], bars, vix)
    assert figures(longer).iloc[known.size, 0] == pytest.approx(next_var(result), rel=1e-12)
    assert_frame_equal(figures(longer), figures(gf.pretrained_model(y, bars, vix).fit()), check_freq=False)
    assert result.drivers["volatility"].iloc[-1] ** 2 == pytest.approx(
        gf.risk.variance_forecast(result, 1)[1]
    )
    assert {"daily range", "implied volatility", "likely earnings date"} < set(result.drivers.index)


def test_any_units_and_zones(y, bars, vix):
    zoned = y.tz_localize("America/New_York") / 100
    assert_allclose(100 * quiet(zoned, 7 * bars, vix / 100)[1], quiet(y, bars, vix)[1], rtol=1e-9)


def test_a_regular_quarterly_jump_is_expected():
    dates = pd.bdate_range("2015-01-01", periods=1000)
    y = pd.Series(np.random.default_rng(0).standard_normal(1000), dates)
    y.iloc[25::65] = np.resize([7, -7], 15)
    volatility = quiet(y)[0].conditional_volatility
    assert volatility.iloc[935] > 2 * volatility.iloc[930:935].mean()


@pytest.mark.parametrize(("name", "late"), [("bars", 1), ("bars", 30), ("implied", 1), ("implied", 30)])
def test_a_late_input_warns_and_is_done_without(y, bars, vix, name, late):
    given = {"bars": bars, "implied": vix}[name][: y.index[-1 - late]]
    with pytest.warns(gf.DataWarning, match="Add its latest dates"):
        result = gf.pretrained_model(y, **{name: given}).fit()
    with pytest.warns(gf.RiskWarning, match="missing-input"):
        var = next_var(result)
    assert (var == next_var(gf.pretrained_model(y).fit())) == ((name, late) != ("implied", 1))


def test_a_late_close_can_be_added(y, vix):
    result = quiet(y[:-1], None, vix[: y.index[-3]])[0]
    assert not codes(result.extend(y[-1:], implied=vix))


def test_one_bad_bar_is_passed_over(y, bars):
    spoilt = bars.copy()
    spoilt.loc[y.index[500], ["High", "Low"]] = 1.0, 2.0
    result = gf.pretrained_model(y, spoilt).fit()
    assert [(alert.code, alert.severity) for alert in result.alerts] == [("missing-input", "info")]
    assert figures(result).iloc[501, 0] == figures(gf.pretrained_model(y).fit()).iloc[501, 0]


def test_inputs_that_are_something_else(y, bars, vix):
    with pytest.warns(gf.DataWarning, match="look ahead"):
        gf.pretrained_model(y[:-1], bars.shift(-1))
    with pytest.warns(gf.DataWarning, match="not a price"):
        gf.pretrained_model(y, implied=bars["Close"])
    for words, given in {
        "level of an implied": {"implied": y},
        "no column 'high'": {"bars": bars[["Open", "Close"]]},
        "same_close has no use": {"same_close": True},
        "matched by position": {"implied": vix.to_numpy()},
    }.items():
        with pytest.raises(ValueError, match=words):
            gf.pretrained_model(y, **given)
    with pytest.raises(ValueError, match="made without it"):
        gf.pretrained_model(y[:-5]).fit().extend(y[-5:], bars)


def test_data_unlike_the_training(y):
    rng = np.random.default_rng(1)
    peg = pd.Series(np.diff(rng.uniform(size=y.size + 1)), y.index)
    stale, managed = (
        y.where(rng.uniform(size=y.size) > 0.4, 0.0),
        y * np.where(rng.uniform(size=y.size) < 0.03, 1, 0.02),
    )
    for returns in (peg, stale, managed, y.ewm(alpha=0.3).mean()):
        assert "unlike-training" in codes(quiet(returns)[0])
    for returns in (y.resample("W").sum(), y.set_axis(pd.date_range("2020", periods=y.size, freq="h"))):
        with pytest.raises(ValueError, match="not daily"):
            gf.pretrained_model(returns)


def test_returns_without_dates(y, bars, vix):
    result = gf.pretrained_model(
        y.to_numpy(), bars.loc[y.index].reset_index(drop=True), vix[y.index].to_numpy()
    ).fit()
    assert "Without dates" in " ".join(result.notes)
    assert next_var(result) == pytest.approx(next_var(gf.pretrained_model(y, bars, vix).fit()), rel=0.15)


def test_the_second_date_by_quadrature(y):
    result, ahead = gf.pretrained_model(y.to_numpy()).fit(), COEFFICIENTS["ahead"]
    history = result._on_sample()
    x, first = (
        {name: values[-1] for name, values in history.features.items()},
        result.drivers["volatility"].iloc[-1],
    )
    level = history.scale[-1] * np.exp(
        ahead["level"] + sum(ahead[k] * x[k] for k in ("size_60", "size_250", "kurtosis"))
    )
    response = ahead["response"] + ahead["clustering"] * x["own_clustering"]
    shape = history.rows(COEFFICIENTS).shape[:, -1]
    z = np.clip(gf.SkewT().ppf((np.arange(20_000) + 0.5) / 20_000, shape), -5, 5)
    factor = (
        ahead["persistence"]
        + response * (abs(z) - 0.74)
        - (ahead["asymmetry"] + ahead["leverage"] * x["own_leverage"]) * z
    )
    expected = np.mean(((1 - ahead["persistence"]) * level + factor * first) ** 2)
    assert gf.risk.variance_forecast(result, 2)[2] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("last", ["2008-10-15", "2017-10-01"])
def test_a_year_ahead_stays_between_the_calm_and_the_crisis(sp500, last):
    volatility = np.sqrt(gf.risk.variance_forecast(quiet(sp500[:last][-1000:])[0], 250, simulations=10_000))
    assert 0.3 < volatility.min() < volatility.max() < 7 and abs(np.log(volatility[250])) < abs(
        np.log(volatility[1])
    )


def test_a_saved_result_keeps_its_coefficients(y, bars, vix, tmp_path, monkeypatch):
    result = gf.pretrained_model(y[:-5], bars, vix).fit()
    gf.save(result, tmp_path / "fit.json")
    expected = figures(result.extend(y[-5:]))
    monkeypatch.setitem(COEFFICIENTS["scale"], "constant", 1.0)
    assert_frame_equal(figures(gf.load(tmp_path / "fit.json").extend(y[-5:])), expected, check_exact=True)
    assert next_var(gf.pretrained_model(y[:-5], bars, vix).fit()) < 2 * next_var(result)


def test_it_beats_a_garch_on_the_year_after_its_training(y, bars, vix):
    def loss(model):
        forecasts = gf.backtest(model, y[:"2017"].size, 125).predictive
        var, es = forecasts.value_at_risk(0.025), forecasts.expected_shortfall(0.025)
        return gf.backtesting.fz0_loss(forecasts.returns, var, es, 0.025).mean()

    assert loss(gf.pretrained_model(y, bars, vix)) < loss(gf.arch_model(y, dist="t"))


def test_short_windows_ten_days_and_a_combination(y, bars):
    assert gf.backtest(
        gf.pretrained_model(y[:400], bars), 100, 50, horizon=10, simulations=1000
    ).failures.empty
    pool = gf.Combination({"pretrained": gf.pretrained_model(y, bars), "auto": gf.auto_model(y)})
    own = sorted(map(next_var, (result := pool.fit()).members.values()))
    assert own[0] < next_var(result) < own[1]
    assert gf.backtest(pool, 100, 300).predictive.volatility[100:].notna().all()


@pytest.mark.parametrize("joint", [gf.DCC, gf.CopulaGARCH])
def test_as_a_margin(y, bars, vix, joint, tmp_path):
    returns = pd.DataFrame({"sp500": y, "nasdaq": gf.datasets.load("nasdaq")[y.index]})
    margins = {"model": "pretrained", "bars": {"sp500": bars, "nasdaq": None}, "implied": vix}
    result = joint(returns[:-5], margins).fit()
    gf.save(result, tmp_path / "fit.json")
    longer = gf.load(tmp_path / "fit.json").extend(returns[-5:])
    assert_series_equal(
        longer.margins["sp500"].drivers["volatility"], quiet(y, bars, vix)[0].drivers["volatility"]
    )
    assert np.isfinite(result.std_err[-3:]).all()
    table = gf.risk.forecast(longer.portfolio([0.5, 0.5]), 5, 0.01, simulations=2000, seed=0)["value_at_risk"]
    assert 1.7 < table.iloc[-1] / table.iloc[0] < 2.9


def test_auto_portfolio(y):
    returns = pd.DataFrame({"sp500": y, "nasdaq": gf.datasets.load("nasdaq")[y.index]})
    result = gf.auto_portfolio(returns, [1.0, -0.5]).fit()
    parts = gf.risk.contributions(result, 0.01)
    assert parts["value_at_risk"].sum() == pytest.approx(next_var(result))
    assert next_var(result.stress({"sp500": -10})) < -4
    weekly = pd.DataFrame({name: gf.datasets.load(name) for name in returns}).resample("W").sum()
    assert "sp500: omega" in gf.auto_portfolio(weekly, [0.5, 0.5]).fit().params


def test_the_command_line_reads_the_files_own_bars(y, bars, vix, tmp_path):
    bars.to_csv(prices := tmp_path / "index.csv")
    vix.to_csv(tmp_path / "vix.csv")
    returns = gf.read_returns(prices).iloc[:, 0].dropna()

    def var(*flags):
        command = ["risk", str(prices), "--model", "pretrained", "--level", "0.01", "--format", "csv", *flags]
        return float(
            re.search(r"-\d\.\d+", CliRunner().invoke(app, command, catch_exceptions=False).stdout)[0]
        )

    assert var() == pytest.approx(next_var(quiet(returns, bars)[0]))
    assert var("--bars", "none") == pytest.approx(next_var(quiet(returns)[0]))
    assert var("--implied", str(tmp_path / "vix.csv")) == pytest.approx(
        next_var(quiet(returns, bars, vix)[0])
    )
    command = ["batch", str(prices), "--model", "pretrained,auto", "--format", "json"]
    assert json.loads(CliRunner().invoke(app, command).stdout)["fits"][0][
        "value_at_risk[0.01]"
    ] == pytest.approx(var())


def test_the_manual_prints_the_shipped_coefficients():
    rows = re.findall(
        r"^\| `(\w+)` \|[^|]*\|(.*)\|$", (ROOT / "docs" / "pretrained.md").read_text("utf-8"), re.MULTILINE
    )
    blocks = [name for name in COEFFICIENTS if name != "ahead"]
    printed = {
        (block, name): float(cell)
        for name, cells in rows
        for block, cell in zip(blocks, cells.split("|"), strict=True)
        if cell.strip()
    }
    assert printed == {
        (block, name): value for block in blocks for name, value in COEFFICIENTS[block].items()
    }


@pytest.mark.slow
def test_the_script_reproduces_them(reference_folder, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    found = runpy.run_path(str(ROOT / "benchmarks" / "train_pretrained.py"))["coefficients"]()
    for block, values in COEFFICIENTS.items():
        assert found[block] == pytest.approx(values, abs=0.0011)


def test_filtered_simulation_scales_its_own_residuals(y, bars):
    result = gf.pretrained_model(y, bars).fit()
    last = gf.risk.historical(result, window=500).value_at_risk(0.01).iloc[-1]
    shock = (last - (y - result.resid).iloc[-1]) / result.conditional_volatility.iloc[-1]
    fifth, sixth = np.sort(result.std_resid.iloc[-501:-1])[4:6]
    assert fifth - 1e-9 <= shock <= sixth + 1e-9


def test_extend_replaces_quotes_from_before_the_close(y, bars, vix):
    early_bars, early_vix = bars.copy(), vix[: y.index[-1]].copy()
    early_bars.loc[y.index[-1], "High"] = 1.001 * bars["Low"].iloc[-1]
    early_vix.iloc[-1] *= 1.3
    result = gf.pretrained_model(y[:-1], early_bars, early_vix).fit()
    right = next_var(quiet(y, bars, vix)[0])
    assert next_var(result.extend(y[-1:], bars, vix)) == pytest.approx(right)
    revised = vix.where(vix.index >= y.index[-1], 2 * vix)
    assert next_var(result.extend(y[-1:], bars, revised)) == pytest.approx(right)


@pytest.mark.parametrize(("days", "same_close"), [(1, True), (2, None)])
def test_a_vix_that_is_dated_too_early_warns(y, vix, days, same_close):
    with pytest.warns(gf.DataWarning, match=r"should precede \(correlation -0.81"):
        gf.pretrained_model(y[:-5], implied=vix.dropna().shift(-days), same_close=same_close)


def test_one_series_inputs_do_not_serve_another(y, bars, vix):
    for name, own in {"bars": bars, "implied": vix}.items():
        with pytest.raises(ValueError, match=f"{name} has no entry for 'b'"):
            gf.pretrained_model(y.rename("b"), **{name: {"a": own}})


def test_a_stored_backtest_does_not_serve_bars_with_other_dates(y, bars, tmp_path):
    def loss(own, output):
        specs = [{"model": "pretrained", "bars": own}]
        return gf.backtest_many(y, specs, 500, 250, n_jobs=1, output=output).table["fz0_loss[0.025]"].item()

    with pytest.warns(Warning, match="bars"):
        wrong = loss(bars.shift(1, freq="B"), tmp_path)
    assert wrong != loss(bars, tmp_path) == loss(bars, None)


def test_the_portfolio_command_gives_auto_portfolio(bars, vix, tmp_path):
    both = {"sp500": bars, "nasdaq": nasdaq_bars.load()["2015":]}
    long = pd.concat(both, names=["ticker"])[["Open", "High", "Low", "Close"]]
    long.to_csv(prices := tmp_path / "prices.csv")
    vix.to_csv(tmp_path / "vix.csv")
    (weights := tmp_path / "weights.csv").write_text("asset,weight\nsp500,0.6\nnasdaq,0.4\n")
    returns = 100 * np.log(pd.DataFrame({name: own["Close"] for name, own in both.items()})).diff()[1:]
    command = ["portfolio", str(prices), "--weights", str(weights), "--vol", "pretrained"]
    for flags, given in [
        (["--bars", "none"], {}),
        (["--implied", str(tmp_path / "vix.csv")], {"bars": both, "implied": vix}),
    ]:
        printed = CliRunner().invoke(app, [*command, *flags], catch_exceptions=False).stdout
        assert f"{next_var(gf.auto_portfolio(returns, [0.6, 0.4], **given).fit()):.4f}" in printed
