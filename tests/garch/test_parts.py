"""Models built from parts, against arch's classes of the same names."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from arch import univariate
from arch.univariate.volatility import VolatilityProcess

import garchflex as gf
from garchflex.batch.store import fingerprint
from garchflex.models.garch import data

MEANS = ["ConstantMean", "ZeroMean", "ARX", "HARX", "LS", "ARCHInMean", "MAMean"]
CASES = [
    ("ConstantMean", {"hold_back": 3}),
    ("ZeroMean", {}),
    ("ARX", {"lags": [1, 3]}),
    ("ARX", {"lags": 1, "constant": False}),
    ("HARX", {"lags": [1, 5, 22], "use_rotated": True}),
    ("HARX", {"lags": [[1, 2], [1, 5]], "constant": False}),
    ("LS", {"constant": False}),
    ("ARCHInMean", {"form": "var", "lags": 1}),
    ("ARCHInMean", {"constant": False}),
    ("MAMean", {"lags": 2}),
    ("MAMean", {"constant": False}),
]


def build(package, name, arguments, y):
    if name == "LS":
        arguments = arguments | {"x": pd.DataFrame({"wave": np.sin(np.arange(y.size))}, y.index)}
    parts = {"volatility": package.GARCH(o=1), "distribution": package.SkewStudent()}
    return getattr(package, name)(y, **arguments, **parts)


def test_the_names_and_signatures_are_arch_s():
    for name in MEANS:
        ours, theirs = (inspect.signature(getattr(each, name)).parameters for each in (gf, univariate))
        assert [(p.name, p.default) for p in ours.values()] == [(p.name, p.default) for p in theirs.values()]
    for name, kind in vars(univariate).items():
        if inspect.isclass(kind) and issubclass(kind, VolatilityProcess):
            assert getattr(gf, name) is kind
    classes = {"normal": "Normal", "t": "StudentsT", "skewt": "SkewStudent", "ged": "GeneralizedError"}
    for dist, name in classes.items():
        distribution = gf.arch_model(None, dist=dist).distribution
        assert type(distribution) is getattr(gf, name) and isinstance(distribution, getattr(univariate, name))


def test_the_import_is_lazy():
    code = "import sys, garchflex; assert not {'arch', 'numba', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("name", "arguments"), CASES, ids=str)
@pytest.mark.filterwarnings("ignore:.*The model is explosive")
def test_same_fit_as_arch_in_any_units(name, arguments, returns):
    model, plain = (build(package, name, arguments, returns) for package in (gf, univariate))
    assert isinstance(model, type(plain)) and str(model) == str(plain)
    ours, theirs = model.fit(), plain.fit(disp="off")
    assert list(ours.params.index) == list(theirs.params.index)
    assert ours.loglikelihood == pytest.approx(plain.fix(ours.params).loglikelihood, abs=1e-8)
    assert -1e-7 < ours.loglikelihood - theirs.loglikelihood < 1e-3
    decimal = build(gf, name, arguments, returns / 100).fit()
    assert decimal.loglikelihood - ours.nobs * np.log(100) == pytest.approx(ours.loglikelihood, abs=1e-6)
    if name != "ARCHInMean":  # which arch cannot forecast
        options = {"horizon": 3, "x": [1.0, 2.0, 3.0] if name == "LS" else None}
        found, expected = ours.forecast(**options), plain.forecast(ours.params, **options)
        pd.testing.assert_frame_equal(found.mean, expected.mean, rtol=1e-9)
        pd.testing.assert_frame_equal(found.variance, expected.variance, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), CASES, ids=str)
@pytest.mark.filterwarnings("ignore:.*The model is explosive")
def test_results_serve_everything_else(name, arguments, returns, tmp_path):
    def builder(y):
        return build(gf, name, arguments, y)

    model = builder(returns)
    whole, short = model.fit(last_obs=1490), builder(returns.iloc[:1490]).fit()
    later = {"x": model.x[1490:]} if name == "LS" else {}
    ahead = {"x": [0.5]} if name == "LS" else {}
    expected = gf.risk.forecast(whole, **ahead)
    gf.save(whole, tmp_path / "fit.json")
    for other in (
        gf.load(tmp_path / "fit.json"),
        pickle.loads(pickle.dumps(whole)),
        short.extend(returns.iloc[1490:], **later),
    ):
        assert type(other.model) is type(model) and str(other.model) == str(model)
        pd.testing.assert_frame_equal(gf.risk.forecast(other, **ahead), expected, rtol=1e-9)
    np.testing.assert_allclose(gf.backtest(model, 1490, 10).params.iloc[0], whole.params, atol=1e-3)
    for _ in range(2):  # the second reads the store
        table = gf.fit_many(returns.iloc[:1490].to_frame(), [builder], n_jobs=1, output=tmp_path).table
        assert table["loglikelihood"].item() == short.loglikelihood


@pytest.mark.parametrize("lags", [1, 2])
def test_the_methods_of_a_moving_average_are_arch_s(lags, returns):
    def answers(package):
        model = package.MAMean(returns, lags, distribution=univariate.Normal(seed=1))
        start = model.starting_values()
        simulated = model.simulate([*start, 1.0], 20)
        return start, model.resids(start, returns[:50]), model.bounds(), model.constraints()[0], simulated

    for ours, theirs in zip(answers(gf), answers(univariate), strict=True):
        np.testing.assert_allclose(ours, theirs)


def test_models_that_differ_have_different_fingerprints(returns):
    models = [build(gf, *case, returns) for case in [*CASES, ("HARX", {"lags": [1, 5, 22]}), ("MAMean", {})]]
    models.append(gf.arch_model(returns, ma=1, o=1, dist="skewt"))
    assert len({fingerprint(model, {}) for model in models}) == len(models)


def test_parts_set_later_reach_the_maximum_on_decimal_returns(returns):
    model = gf.ConstantMean(returns / 100)
    model.volatility, model.distribution = gf.GARCH(), gf.APD()
    result = model.fit()
    theirs = univariate.ConstantMean(returns, volatility=gf.GARCH(), distribution=gf.APD()).fit(disp="off")
    assert -1e-6 < result.loglikelihood - returns.size * np.log(100) - theirs.loglikelihood < 1e-3
    before = result.forecast().variance
    model.volatility = gf.EGARCH()
    assert model.fit().model.volatility.name == "EGARCH" and result.forecast().variance.equals(before)


@pytest.mark.parametrize("name", MEANS)
def test_the_checks_and_trimming_are_arch_model_s(name, returns):
    kind = getattr(gf, name)
    for y, message in [
        (returns[::-1], "newest first"),
        (returns.mask(returns.index == returns.index[9]), "missing"),
        (returns * 0, "constant"),
        (1000 + returns.cumsum(), "price levels"),
    ]:
        with pytest.raises(ValueError, match=message):
            kind(y)
    model = kind(np.r_[np.nan, np.nan, returns, np.nan], volatility=gf.GARCH())
    np.testing.assert_array_equal(model.y, returns)
    assert gf.risk.forecast(model.fit()).shape and model._first_row == 2


def test_regressors_are_checked_and_nothing_is_checked_twice(returns, monkeypatch):
    with pytest.raises(ValueError, match="another index"):
        gf.LS(returns, returns.shift(1, "D"))
    calls = []
    monkeypatch.setattr(data, "screen", lambda y, **options: calls.append(y) or ())
    gf.arch_model(returns, variance_x=returns.abs().shift(fill_value=1.0)).fit(show_warning=False)
    assert len(calls) == 1


def test_a_subclass_with_another_mean_is_refused(returns):
    class Shifted(gf.ConstantMean):
        def resids(self, params, y=None, regressors=None):
            return super().resids(params, y, regressors) - 1

    with pytest.raises(ValueError, match="Shifted changes resids"):
        Shifted(returns)
