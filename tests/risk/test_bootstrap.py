import arch
import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.models.garch.refitter import ArchRefitter

FEW = {"refits": 9, "confidence": 0.8, "seed": 0}


@pytest.fixture(scope="module")
def y():
    source = gf.arch_model(None, dist=gf.StudentsT(seed=3))
    return source.simulate([0.05, 0.08, 0.12, 0.8, 7], 1200)["data"]


@pytest.fixture(scope="module")
def result(y):
    return gf.arch_model(y, dist="t").fit()


def test_a_constant_variance_has_the_textbook_errors():
    y = np.random.default_rng(0).normal(0.1, 2, 400)
    found = gf.risk.bootstrap(gf.arch_model(y, vol="constant").fit(), seed=0, refits=199)
    error = y.std() / 20
    assert found.params.loc["mu", "std_err"] == pytest.approx(error, rel=0.1)
    np.testing.assert_allclose(
        found.params.loc["mu", ["lower", "upper"]],
        y.mean() + np.array([-1.96, 1.96]) * error,
        atol=0.4 * error,
    )
    assert found.volatility.loc[1, "std_err"] == pytest.approx(error / np.sqrt(2), rel=0.15)
    assert found.value_at_risk.iloc[0]["std_err"] == pytest.approx(
        error * np.sqrt(1 + 2.326**2 / 2), rel=0.15
    )


def test_each_refit_forecasts_from_the_real_history(result):
    found = gf.risk.bootstrap(result, levels=0.025, value=1e6, units="percent-log", **FEW)
    by_hand = [
        gf.risk.forecast(result.model.fix(row), levels=0.025, value=1e6, units="percent-log").iloc[0, 1]
        for _, row in found.draws.iterrows()
    ]
    np.testing.assert_allclose(
        found.expected_shortfall.iloc[0, 1:], [min(by_hand), max(by_hand), np.std(by_hand, ddof=1)]
    )


def test_the_estimates_are_the_forecasts(result):
    found = gf.risk.bootstrap(result, 5, simulations=20_000, **FEW)
    plain = gf.risk.forecast(result, 5, seed=0, simulations=20_000)
    np.testing.assert_array_equal(found.value_at_risk["estimate"], plain["value_at_risk"])
    exact = result.forecast(horizon=5).variance.iloc[-1].cumsum() ** 0.5
    np.testing.assert_allclose(found.volatility["estimate"], exact, rtol=0.03)
    assert "9, of which 0 failed" in str(found.summary())


def test_the_refits_centre_on_the_estimates_under_a_wrong_distribution(sp500):
    fitted = gf.arch_model(sp500.iloc[-1000:], dist="t").fit(show_warning=False)
    found = gf.risk.bootstrap(fitted, seed=0, refits=59)
    assert abs(found.draws["mu"].mean() - fitted.params["mu"]) < 0.4 * fitted.std_err["mu"]


@pytest.mark.slow
def test_one_seed_gives_one_answer_on_any_number_of_workers(result):
    first, second, other = (
        gf.risk.bootstrap(result, 2, seed=seed, refits=21, confidence=0.9, simulations=1000, n_jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    pd.testing.assert_frame_equal(first.expected_shortfall, second.expected_shortfall, check_exact=True)
    pd.testing.assert_frame_equal(first.draws, second.draws, check_exact=True)
    assert not first.draws.equals(other.draws)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"fixed": {"nu": 6.0}}, {"method": "two-step"}, {"variance_targeting": True}, {"init": "sample"}],
)
def test_the_refits_repeat_the_method_even_of_a_saved_fit(y, options, tmp_path):
    fitted = gf.arch_model(y, dist="t").fit(**options)
    gf.save(fitted, tmp_path / "fit.json")
    found = gf.risk.bootstrap(gf.load(tmp_path / "fit.json"), **FEW)
    pd.testing.assert_frame_equal(found.draws, gf.risk.bootstrap(fitted, fit_options=options, **FEW).draws)
    plain = {"fixed": None, "method": "joint", "variance_targeting": False, "init": "backcast"}
    assert not found.draws.equals(gf.risk.bootstrap(fitted, fit_options=plain, **FEW).draws)


def test_the_paths_are_as_long_as_the_estimation_sample(y):
    model = gf.arch_model(y, vol="constant")
    found = gf.risk.bootstrap(model.fit(first_obs=300, last_obs=400), seed=0, refits=99)
    assert found.params.loc["mu", "std_err"] == pytest.approx(y[300:400].std() / 10, rel=0.2)


def test_regressors_keep_their_effect(y):
    x = pd.DataFrame({"a": np.random.default_rng(0).normal(size=y.size)})
    loud = pd.DataFrame({"b": (np.arange(y.size) % 5 == 0) * 1.0})
    fitted = gf.arch_model((y + 2 * x["a"]).rename("y"), x, "arx", 1, variance_x=loud).fit(show_warning=False)
    found = gf.risk.bootstrap(fitted, 2, x={"a": [0.1, 0]}, variance_x={"b": [1, 0]}, simulations=1000, **FEW)
    np.testing.assert_allclose(found.draws["a"], 2, atol=0.12)


@pytest.mark.filterwarnings("ignore")
def test_plain_archs_rescaled_fit_is_bootstrapped_in_the_users_units(y):
    theirs = gf.risk.bootstrap(arch.arch_model(y / 100, rescale=True).fit(disp="off"), **FEW)
    ours = gf.risk.bootstrap(gf.arch_model(y).fit(), **FEW)
    np.testing.assert_allclose(100 * theirs.value_at_risk, ours.value_at_risk, rtol=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.RiskWarning", "ignore::garchflex.FitWarning")
@pytest.mark.parametrize(
    ("fit", "resampled"),
    [
        (lambda y: gf.ARCLD(y, mean="ar").fit("mle"), True),
        (lambda y: gf.MixtureGARCH(y, "normal").fit(), False),
        (lambda y: gf.ACD(y).fit(), True),
        (lambda y: gf.auto_model(y).fit(), True),
    ],
)
def test_other_families(y, fit, resampled):
    fitted = fit(y[:500])
    found = gf.risk.bootstrap(fitted, 2, seed=0, refits=4, confidence=0.5, simulations=1000)
    assert list(found.draws) == list(fitted.params.index)
    assert (found.value_at_risk["lower"] < found.value_at_risk["upper"]).all()
    np.testing.assert_allclose(found.value_at_risk["upper"], found.value_at_risk["estimate"], rtol=0.4)
    assert any("not from the residuals" in note for note in found.notes) != resampled


def test_failed_refits_are_counted_and_left_out(result, monkeypatch):
    whole, refit, calls = gf.risk.bootstrap(result, **FEW), ArchRefitter.refit, iter(range(9))

    def failing(self, *window):
        fit = refit(self, *window)
        return fit if next(calls) % 4 else fit._replace(failure="it was told to")

    monkeypatch.setattr(ArchRefitter, "refit", failing)
    with pytest.warns(gf.RiskWarning, match="3 of 9 refits failed.*it was told to"):
        found = gf.risk.bootstrap(result, **FEW)
    assert list(found.failures.index) == [0, 4, 8]
    pd.testing.assert_frame_equal(found.draws, whole.draws.drop([0, 4, 8]), check_index_type=False)


def test_an_infinite_shortfall_has_an_infinite_interval(result):
    with pytest.warns(gf.RiskWarning, match="no finite mean"):
        found = gf.risk.bootstrap(result, side="short", value=1, units="percent-log", **FEW)
    assert np.isposinf(found.expected_shortfall[["estimate", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(found.value_at_risk).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refits": 20}, "needs refits=39"),
        ({"simulations": 5000}, "no use with horizon=1"),
        ({"fit_options": {"colour": 1}}, "colour has no use"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"value": 1}, "never guessed"),
    ],
)
def test_bad_options_are_refused(result, options, message):
    with pytest.raises(ValueError, match=message):
        gf.risk.bootstrap(result, **options)


def test_what_cannot_be_refitted_is_refused(result, y):
    with pytest.raises(ValueError, match="given, not estimated"):
        gf.risk.bootstrap(result.model.fix(result.params))
    with pytest.raises(ValueError, match="cannot be bootstrapped"):
        gf.risk.bootstrap(gf.Combination({"t": gf.arch_model(y, dist="t"), "normal": gf.arch_model(y)}).fit())
    held = gf.DCC(pd.DataFrame({"a": y, "b": y + y[::-1].to_numpy()})).fit().portfolio({"a": 1, "b": 1})
    with pytest.raises(ValueError, match="A portfolio cannot be bootstrapped"):
        gf.risk.bootstrap(held)
