import datetime as dt
import json
from pathlib import Path

import arch
import numpy as np
import pandas as pd
import pytest
from arch import univariate
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import garchflex as gf
from garchflex.core.processes import VOLATILITIES
from garchflex.distributions import DISTRIBUTIONS
from garchflex.storage import components
from garchflex.storage.values import decode, encode
from tests.storage.cases import MODELS, OTHERS, figures, made_up, regressor

Y = made_up()
VERSION_1 = Path(__file__).parent / "version_1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.json"


def reloaded(result, path):
    gf.save(result, path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    return gf.load(path)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.filterwarnings("ignore:.*An AR root and an MA root cancel")
def test_a_loaded_model_gives_the_same_answers_and_takes_new_returns(kind, path):
    result = MODELS[kind](Y[:300])
    loaded = reloaded(result, path)
    assert type(loaded) is type(result)
    assert str(loaded.summary()) == str(result.summary())
    assert_series_equal(loaded.conditional_volatility, result.conditional_volatility, check_exact=True)
    ahead = {"horizon": 3, "seed": 1, "simulations": 5000}
    assert_frame_equal(gf.risk.forecast(loaded, **ahead), gf.risk.forecast(result, **ahead), check_exact=True)

    longer = loaded.extend(Y[300:])
    var = gf.risk.value_at_risk(longer)
    assert str(longer.summary()) == str(result.summary())
    assert_series_equal(var[:300], gf.risk.value_at_risk(result), check_freq=False)
    assert var.iloc[300] == pytest.approx(gf.risk.forecast(result).iloc[0, 0], rel=1e-12)
    assert var.index.equals(Y.index)
    assert len(gf.risk.value_at_risk(loaded)) == 300
    assert_series_equal(gf.risk.value_at_risk(reloaded(longer, path)), var, check_exact=True)


@pytest.mark.parametrize("kind", OTHERS)
def test_other_results_come_back(kind, path):
    result = OTHERS[kind](Y)
    loaded = reloaded(result, path)
    assert figures(loaded) == figures(result)
    assert repr(loaded).split("id:")[0] == repr(result).split("id:")[0]
    if kind == "backtest":
        assert_frame_equal(loaded.tests(), result.tests())
        assert_frame_equal(loaded.params, result.params)
    if kind == "batch":
        assert_frame_equal(loaded.table, result.table)


@pytest.mark.parametrize("kind", [*MODELS, *OTHERS])
@pytest.mark.filterwarnings("ignore:.*An AR root and an MA root cancel")
def test_files_of_version_1_still_open(kind):
    expected = json.loads((VERSION_1 / "figures.json").read_text())[kind]
    np.testing.assert_allclose(figures(gf.load(VERSION_1 / f"{kind}.json")), expected, rtol=1e-9)


@pytest.mark.parametrize("as_array", [False, True])
def test_extending_equals_fitting_up_to_last_obs(as_array, path):
    y, x = Y.copy(), regressor(Y)
    y.iloc[:3] = np.nan
    y, x = (y.to_numpy(), x.to_numpy()) if as_array else (y, x)
    short = gf.arch_model(y[:300], x[:300], "arx", 1).fit(show_warning=False)
    whole = gf.arch_model(y, x, "arx", 1).fit(last_obs=297, show_warning=False)
    longer = reloaded(short, path).extend(y[300:], x[300:])
    assert_series_equal(gf.risk.value_at_risk(longer), gf.risk.value_at_risk(whole), check_freq=False)
    assert_frame_equal(
        *(each.forecast(x=[[1.0]], start=316).variance for each in (longer, whole)), check_freq=False
    )


@pytest.mark.parametrize("kind", ["garch", "mixture"])
@pytest.mark.parametrize(
    ("later", "message"),
    [
        (Y[299:], "overlaps .* 2002-02-22"),
        (Y[300:][::-1], "out of order"),
        (Y[300:].to_numpy(), "with dates"),
        (Y[300:].mask(Y.index[300:] == Y.index[305]), "missing .* 2002-03-04"),
        (Y[300:].reset_index(drop=True), "labelled with"),
        (Y[:0], "no returns"),
    ],
)
def test_bad_new_returns_are_refused(kind, later, message):
    with pytest.raises(ValueError, match=message):
        MODELS[kind](Y[:300]).extend(later)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-10-24", periods=3, tz="Europe/Paris"),
        pd.date_range("2020-01-01 09:30:00.5", periods=3, freq="h", tz=dt.timezone(dt.timedelta(hours=5.5))),
        pd.date_range("2020-01-01", periods=3, tz="UTC", unit="s", name="when"),
        pd.period_range("2020-01", periods=3, freq="M"),
        pd.Index([dt.date(2020, 1, 1), dt.date(2020, 1, 2)]),
        pd.Index(["a", "é"]),
        pd.Index([3, 9]),
        pd.Index([0.5, 1.5]),
        pd.RangeIndex(4, 9),
        pd.to_timedelta([1, 2], "D"),
        pd.MultiIndex.from_product([["a"], [1, 2]], names=["x", None]),
    ],
)
def test_every_kind_of_index_survives(index):
    back = decode(json.loads(json.dumps(encode(index))))
    assert_index_equal(back, index, exact=not isinstance(index, pd.TimedeltaIndex) and "equiv")


def test_every_named_process_and_distribution_is_rebuilt():
    special = [univariate.EWMAVariance(None), univariate.HARCH([1, 5]), univariate.MIDASHyperbolic(9, True)]
    special += [univariate.RiskMetrics2006(), univariate.APARCH(2, 2, 1, common_asym=True)]
    for process in [gf.arch_model(None, vol=name).volatility for name in VOLATILITIES] + special:
        back = components.build_process(decode(encode(components.describe_process(process))))
        assert (type(back), str(back)) == (type(process), str(process))
        assert back.parameter_names() == process.parameter_names()
    for dist in [build() for build in DISTRIBUTIONS.values()] + [gf.GTL("real"), gf.SNP((2, 5))]:
        back = components.build_arch_distribution(components.describe_arch_distribution(dist))
        assert (type(back), back.name) == (type(dist), dist.name)
        assert back._dist.parameters == dist._dist.parameters


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: '{"a": 1}', "not a result saved by garchflex"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer"),
        (lambda text: text.replace(f"{Y.iloc[7]},", f"{Y.iloc[7]}1,"), "checksum"),
        (lambda text: text.replace('"TGARCH"', '"Other"'), "checksum"),
    ],
)
def test_damaged_and_newer_files_are_refused(change, message, path):
    gf.save(MODELS["garch"](Y), path)
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=message):
        gf.load(path)


def test_reformatting_does_not_damage_a_file(path):
    result = MODELS["garch"](Y)
    gf.save(result, path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), encoding="utf-8-sig")
    assert figures(gf.load(path)) == figures(result)


def test_a_refused_or_interrupted_save_leaves_the_old_file(path, monkeypatch):
    class Mine(univariate.GARCH):
        pass

    path.write_text("old")
    refused = {
        "holds no code": gf.arch_model(Y, vol=Mine()).fix([0, 0.1, 0.1, 0.8]),
        "plain arch": arch.arch_model(Y).fix([0, 0.1, 0.1, 0.8]),
        "fit\\(\\) first": gf.arch_model(Y),
    }
    for message, result in refused.items():
        with pytest.raises(ValueError, match=message):
            gf.save(result, path)

    def full_disk(descriptor):
        raise OSError("No space left")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        gf.save(MODELS["fixed"](Y), path)
    assert [(each.name, each.read_text()) for each in path.parent.iterdir()] == [("result.json", "old")]
