"""A margin is of its own column, sees no later dates, and survives saving."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import garchflex as gf
from tests.portfolio import plain
from tests.portfolio.plain import HEDGED

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")

SPECS = {
    "default": None,
    "options": {"vol": "gjr", "dist": "t", "fixed": {"nu": 6}, "init": "sample", "cov_type": "classic"},
    "lags": {"mean": "ar", "lags": 1, "variance_targeting": True},
    "auto": gf.auto_model,
    "acd": (lambda y: gf.ACD(y, moving=["lambda"]), {"fixed": {"mu": 0.0}}),
    "combination": lambda y: gf.Combination({"n": gf.arch_model(y), "t": gf.arch_model(y, dist="t")}),
    "shorter": lambda y: gf.arch_model(y[1:], y.abs().shift().rename("size")[1:], mean="ls"),
}


def var_of(result):
    return gf.risk.value_at_risk(result.portfolio(HEDGED))


def as_the_last_release_saved(result, monkeypatch):
    estimate = result._estimate()
    older = {
        name: value
        for name, value in estimate.items()
        if name not in ("margin_options", "east", "by_columns")
    }
    monkeypatch.setattr(result, "_estimate", lambda: older)
    return result


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        (lambda y: gf.arch_model(100 * y), "Column 'a': its margin is of its returns times 100"),
        (lambda y: gf.arch_model(-y), "times -1"),
        (lambda y: gf.arch_model(plain.panel()["a"]), "Column 'b': its fitted margin is of other returns"),
        (lambda y: gf.arch_model(y[:-5]), "other returns"),
    ],
)
def test_a_margin_of_other_returns_is_refused(margin, message):
    model = gf.DCC(plain.panel(), margin)
    with pytest.raises(ValueError, match=message):
        model.fit()
    with pytest.raises(ValueError, match=message):
        gf.backtest(model.portfolio(HEDGED), 600)


def test_a_margin_that_starts_later_still_stops_at_last_obs():
    y = plain.panel()
    model = gf.DCC(y, lambda column: gf.arch_model(column[50:]))
    assert_allclose(model.fit(last_obs=600).margins["b"].params, gf.arch_model(y["b"][50:600]).fit().params)
    with pytest.raises(ValueError, match="a backtest needs all its 700"):
        gf.backtest(model.portfolio(HEDGED), 600)


def test_a_fitted_margin_that_has_seen_past_last_obs_is_refused(tmp_path):
    y = plain.panel()
    whole, honest = ({name: gf.arch_model(y[name]).fit(last_obs=stop) for name in y} for stop in (None, 600))
    with pytest.raises(
        ValueError, match="Column 'a': its fitted margin has seen the returns from 2003-04-21"
    ):
        gf.DCC(y, whole).fit(last_obs=600)
    expected = var_of(gf.DCC(y).fit(last_obs=600))
    assert_series_equal(var_of(gf.DCC(y, honest).fit(last_obs=600)), expected)
    given = {name: gf.arch_model(y[name]).fix(each.params) for name, each in honest.items()}
    assert_series_equal(var_of(gf.DCC(y, given).fit(last_obs=600))[600:], expected[600:], rtol=1e-4)
    gf.save(gf.DCC(y, whole).fit(), tmp_path / "fit.json")
    with pytest.raises(ValueError, match="has seen the returns"):
        gf.load(tmp_path / "fit.json").model.fit(last_obs=600)


@pytest.mark.slow
@pytest.mark.parametrize("older", [False, True], ids=["now", "0.2"])
@pytest.mark.parametrize("name", SPECS)
def test_a_loaded_model_fits_as_the_saved_one_did(name, older, tmp_path, monkeypatch):
    y = plain.panel()
    y.iloc[5::40, 1] = np.nan
    model = gf.DCC(y, SPECS[name], dynamics="constant")
    result = model.fit()
    gf.save(as_the_last_release_saved(result, monkeypatch) if older else result, tmp_path / "fit.json")
    loaded = gf.load(tmp_path / "fit.json").model
    for sample in ({"last_obs": 500}, {"first_obs": 100}):
        ours, own = loaded.fit(**sample), model.fit(**sample)
        assert_series_equal(var_of(ours), var_of(own), check_freq=False)
        assert_allclose(ours.margins["a"].std_err, own.margins["a"].std_err)
    if name in ("default", "lags"):
        studies = (gf.backtest(each.portfolio(HEDGED), 600, 50) for each in (loaded, model))
        assert_series_equal(*map(gf.risk.value_at_risk, studies), check_freq=False)


def test_an_extended_model_fits_on_all_its_dates(tmp_path):
    y = plain.panel()
    gf.save(gf.DCC(y[:600]).fit(first_obs=50), tmp_path / "fit.json")
    assert_allclose(
        gf.load(tmp_path / "fit.json").extend(y[600:]).model.fit().params, plain.fitted("normal").params
    )
    given = gf.DCC(y[:600], {name: gf.arch_model(y[name][:600]).fit() for name in y}).fit()
    assert_allclose(given.extend(y[600:]).model.fit(last_obs=600).params, given.params, rtol=1e-6)


def test_a_portfolio_is_refused_where_one_series_is_wanted():
    y = plain.panel()
    held = gf.DCC(y).portfolio(HEDGED)
    for member in (held, held.fit()):
        with pytest.raises(ValueError, match="must be a model of one series"):
            gf.Combination({"book": member, "own": gf.arch_model(y @ HEDGED)})
        with pytest.raises(ValueError, match=r"specification|DataFrame"):
            gf.fit_many(y, [member], n_jobs=1)
        with pytest.raises(ValueError, match=r"specification|DataFrame"):
            gf.fit_many(member, [{}], n_jobs=1)
    for batch in (gf.fit_many, gf.backtest_many):
        assert (
            batch(y[["a"]], [lambda _: held], n_jobs=1)
            .table["message"]
            .str.contains("model of one series")
            .all()
        )
    with pytest.raises(ValueError, match="Column 'a'"):
        gf.DCC(y, dict.fromkeys(y, held.fit())).fit()


def test_names_of_two_levels_serve_as_any_others(tmp_path):
    names = pd.MultiIndex.from_tuples(
        [("Close", "a"), ("Close", "b"), ("Open", "a")], names=["field", "ticker"]
    )
    result, own = gf.DCC(plain.panel().set_axis(names, axis=1), dist="t").fit(), plain.fitted("t")
    gf.save(result, tmp_path / "fit.json")
    for each in (result, gf.load(tmp_path / "fit.json")):
        held = each.portfolio(dict(zip(names, HEDGED, strict=True))).stress({("Close", "b"): -2})
        parts = gf.risk.contributions(held)
        assert parts.index.equals(names) and "Close" in str(held.summary()) + str(each)
        assert_allclose(parts, gf.risk.contributions(own.portfolio(HEDGED).stress({"b": -2})))
        assert_allclose(each.correlations([(names[0], names[2])]), own.correlations([("a", "c")]))
    with pytest.raises(ValueError, match="weights names 'Close'"):
        result.portfolio({"Close": 1.0})


@pytest.mark.parametrize(
    "weights",
    [
        HEDGED.to_frame("weight"),
        HEDGED[::-1].to_frame(),
        HEDGED.rename("w").rename_axis("ticker").reset_index(),
    ],
)
def test_weights_may_be_a_column_by_asset(weights):
    assert_allclose(plain.fitted("t").portfolio(weights).weights, HEDGED)
