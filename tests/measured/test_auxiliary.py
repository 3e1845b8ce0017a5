"""What both families do with the measure that comes with their returns."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500 as sp500_bars
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.models.har.model import from_returns

BUILDERS = {"realized": gf.RealizedGARCH, "har": partial(from_returns, log=True)}


@pytest.fixture(params=BUILDERS)
def build(request):
    return BUILDERS[request.param]


def var(model):
    return gf.risk.value_at_risk(model.fit()).to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1, 5])
def test_a_backtest_does_not_look_ahead_through_the_measure(build, path, horizon):
    def forecasts(measure):
        options = {"horizon": horizon, "seed": 0, "simulations": 2000} if horizon > 1 else {}
        run = gf.backtest(build(path["data"], measure), 600, 30, progress=False, **options)
        return run.predictive.value_at_risk(0.05)

    changed = path["measure"] * np.where(np.arange(700) >= 640, 3, 1)
    same = forecasts(path["measure"]) == forecasts(changed)
    assert list(same) == list(same.index <= path.index[640])


def test_a_window_reads_its_own_dates_of_the_measure(build, path):
    y, x = path["data"], path["measure"]
    window, alone = build(y, x).fit(first_obs=100, last_obs=600), build(y[100:600], x).fit()
    np.testing.assert_allclose(window.params, alone.params)
    np.testing.assert_allclose(gf.risk.forecast(window), gf.risk.forecast(alone.extend(y[600:], x)))
    with pytest.raises(ValueError, match="needs the measure of the new dates"):
        alone.extend(y[600:])


def test_dates_match_however_they_are_given(build, path):
    y, x = path["data"], path["measure"]
    expected, at_the_close = var(build(y[50:], x[50:])), x.shift(16, "h").tz_localize("Asia/Tokyo")
    for measure in (x, at_the_close, x.to_period("D"), x[50:].to_numpy(), {"Variance": x, "other": y}):
        np.testing.assert_allclose(var(build(y[50:], measure)), expected)
    late = np.where(np.arange(700) < 50, np.nan, y)
    np.testing.assert_allclose(var(build(late, x.to_numpy()))[-650:], expected)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: x.mask(x.index == "2010-03-01", 0.0), "zero at 2010-03-01"),
        (lambda x: x.mask(x.index == "2010-03-01"), "no value at 2010-03-01"),
        (lambda x: x.drop(pd.Timestamp("2010-03-01")), "no value at 2010-03-01"),
        (lambda x: x.shift(3650, "D"), "none of the returns' dates. It runs from 2019-12-30"),
        (lambda x: x.to_numpy()[1:], "699 values, but y has 700"),
        (lambda x: x[::-1], "newest first"),
        (np.log, "negative at"),
        (lambda x: pd.DataFrame({"a": x, "b": x}), "no column 'variance'"),
        (lambda x: None, "needs a measure"),
        (lambda x: 0 * x + 1, "measure is constant"),
    ],
)
def test_a_bad_measure_is_refused(build, path, spoil, words):
    with pytest.raises(ValueError, match=words):
        build(path["data"], spoil(path["measure"])).fit()


def test_swapped_arguments_are_named(build, path):
    with pytest.raises(ValueError, match="The order is"):
        build(path["measure"], path["data"])


@pytest.mark.parametrize("factor", [1e-4, 252, 1e4])
def test_other_units_warn_and_leave_the_risk_alone(build, path, factor):
    with pytest.warns(gf.DataWarning, match="units differ"):
        model = build(path["data"], factor * path["measure"])
    assert "units differ" in " ".join(model.fit().notes)
    with pytest.warns(UserWarning, match="doubtful fit.*units differ"):
        np.testing.assert_allclose(var(model), var(build(path["data"], path["measure"])), rtol=1e-4)


def test_a_volatility_and_a_change_of_units_warn(build, path):
    y, x = path["data"], path["measure"]
    with pytest.warns(gf.DataWarning, match="looks like a volatility"):
        build(y, np.sqrt(x))
    with pytest.warns(gf.DataWarning, match="units"):
        build(y, x * np.where(np.arange(700) < 400, 1, 1e4))
    with pytest.warns(gf.DataWarning, match="units"):
        build(y[:-1], x).fit().extend(y[-1:], x / 1e4)


def test_alerts_about_the_bars_reach_a_saved_fit(build, sp500, tmp_path):
    with pytest.warns(gf.DataWarning, match="open"):
        measure = gf.realized.range_variance(sp500_bars.load()[:600], "garman-klass")
    gf.save(build(sp500[:599], measure).fit(), tmp_path / "fit.json")
    with pytest.warns(UserWarning, match="open"):
        assert measure.attrs["doubts"][0] in " ".join(gf.load(tmp_path / "fit.json").notes)


def test_a_batch_gives_each_series_its_measure_and_refits_when_that_changes(build, path, tmp_path):
    returns, measures = (
        pd.DataFrame({"a": each, "b": each.to_numpy()[::-1]}) for each in (path["data"], path["measure"])
    )
    for given in (measures, measures**1.1):
        batch = gf.fit_many(returns, {"m": partial(build, measure=given)}, 1, output=tmp_path, progress=False)
        expected = [build(returns[name], given[name]).fit().loglikelihood for name in returns]
        np.testing.assert_allclose(batch.table["loglikelihood"], expected)


def test_the_command_line(path, tmp_path):
    def run(*words):
        return CliRunner().invoke(cli.make_app(), [*map(str, words), "--kind=returns", "--format=json"])

    path[["data", "measure"]].rename_axis("date").to_csv(file := tmp_path / "both.csv")
    answer = run("fit", file, "--column=data", "--model=har", "--log", "--measure=measure")
    expected = gf.HAR(path["measure"], path["data"], log=True).fit().loglikelihood
    assert json.loads(answer.stdout)["loglikelihood"] == pytest.approx(expected)
    for words, message in (
        (["fit", "--column=data", "--model=realized"], "needs --measure"),
        (["fit", "--column=data", "--measure=measure"], "--measure"),
        (["fit", "--column=data", "--model=har", "--measure=rv"], "is no file"),
        (["batch", "--model=har", "--measure=measure"], "has no column 'data'"),
        (["backtest-many", "--model=har", "--measure=measure"], "has no column 'data'"),
    ):
        refused = run(words[0], file, *words[1:])
        assert refused.exit_code == 2 and message in refused.stderr
