"""`gf.arch_model(...).fit()` against arch's own."""

import pickle
import warnings

import arch
import matplotlib
import numpy as np
import pandas as pd
import pytest
from arch import univariate
from arch.univariate.base import ARCHModelResult
from scipy import stats

import garchflex as gf

SPECS = [
    {},
    {"dist": "t"},
    {"o": 1, "dist": "skewt"},
    {"o": 1, "power": 1.0, "dist": "skewt"},
    {"vol": "EGARCH", "o": 1, "dist": "ged"},
    {"p": 2, "o": 1, "q": 1, "mean": "zero"},
    {"mean": "ar", "lags": [1, 3], "hold_back": 10},
    {"mean": "har", "lags": [1, 5, 22], "vol": "arch", "p": 3},
    {"vol": "constant", "dist": "gaussian"},
    {"vol": "harch", "p": [1, 5, 22]},
    {"vol": "figarch", "dist": "t"},
]


@pytest.mark.parametrize("spec", SPECS, ids=str)
@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_same_fit_as_arch_and_never_below_it(spec, returns):
    ours = gf.arch_model(returns, **spec).fit()
    plain = arch.arch_model(returns, **spec)
    theirs = plain.fit(disp="off")
    assert isinstance(ours, ARCHModelResult) and isinstance(ours.model, type(plain))
    assert (ours.convergence_flag, ours.scale, ours.nobs) == (0, 1, theirs.nobs)
    assert list(ours.params.index) == list(theirs.params.index)
    assert -1e-7 < ours.loglikelihood - theirs.loglikelihood < 1e-3
    assert ours.loglikelihood == pytest.approx(plain.fix(ours.params).loglikelihood, abs=1e-8)
    pd.testing.assert_series_equal(ours.conditional_volatility, theirs.conditional_volatility, rtol=2e-3)
    pd.testing.assert_frame_equal(ours.forecast().variance, theirs.forecast().variance, rtol=2e-3)
    assert (ours.rsquared, ours.bic) == pytest.approx((theirs.rsquared, theirs.bic), abs=2e-3)
    if "ged" not in spec.values():  # arch's differences are noisy at the GED's sharp peak
        np.testing.assert_allclose(ours.std_err, theirs.std_err, rtol=0.02)


@pytest.mark.parametrize("mean", ["ls", "arx", "harx"])
def test_regressions_in_any_units(mean, returns):
    x = pd.DataFrame(
        {"size": returns.abs().shift(fill_value=1.0), "noise": np.random.default_rng(0).normal(size=1500)}
    )
    lags = 0 if mean == "ls" else 2
    theirs = arch.arch_model(returns, x, mean=mean, lags=lags).fit(disp="off")
    ours = gf.arch_model(returns, x * [1e7, 1e-7], mean=mean, lags=lags).fit()
    assert -1e-7 < ours.loglikelihood - theirs.loglikelihood < 1e-3
    assert ours.params["size"] * 1e7 == pytest.approx(theirs.params["size"], abs=1e-3)


def test_sample_arguments_and_backcast(returns):
    arguments = {"first_obs": "2006-01-01", "last_obs": 1400, "backcast": 4.0, "cov_type": "classic"}
    ours = gf.arch_model(returns, o=1, power=1.0).fit(**arguments)
    theirs = arch.arch_model(returns, o=1, power=1.0).fit(disp="off", **arguments)
    assert (ours.fit_start, ours.fit_stop) == (theirs.fit_start, theirs.fit_stop)
    assert -1e-7 < ours.loglikelihood - theirs.loglikelihood < 1e-3
    forecast = ours.forecast(start=ours.fit_start, align="target").variance["h.1"]
    inside = forecast.index[1:20]
    np.testing.assert_allclose(forecast[inside], ours.conditional_volatility[inside] ** 2, rtol=1e-12)


def test_silent_unless_asked(returns, capsys):
    model = gf.arch_model(returns)
    model.fit()
    assert capsys.readouterr() == ("", "")
    model.fit(disp="final", update_freq=2)
    printed = capsys.readouterr().out
    assert "Iteration:      2" in printed and "Iteration:      3" not in printed and "Converged" in printed


def test_result_pickles_plots_and_extends(returns):
    matplotlib.use("agg")
    result = gf.arch_model(returns.iloc[:-5], vol="tgarch", dist="gtl").fit(first_obs=7)
    loaded = pickle.loads(pickle.dumps(result))
    assert str(loaded.summary()) == str(result.summary())
    assert len(loaded.plot().axes) == 2
    loaded.model.append(returns.iloc[-5:])
    whole = gf.arch_model(returns, vol="tgarch", dist="gtl").fix(result.params, first_obs=7)
    pd.testing.assert_frame_equal(loaded.forecast(horizon=2).variance, whole.forecast(horizon=2).variance)
    pd.testing.assert_frame_equal(gf.risk.forecast(loaded), gf.risk.forecast(whole))


def test_arrays_give_arrays(returns):
    result = gf.arch_model(list(returns)).fit()
    assert isinstance(result.resid, np.ndarray)
    assert result.loglikelihood == gf.arch_model(returns).fit().loglikelihood


class Logistic(univariate.Normal):
    """A user's own distribution, which changes a parent that has a compiled kernel."""

    def loglikelihood(self, parameters, resids, sigma2, individual=False):
        values = stats.logistic.logpdf(resids, scale=np.sqrt(3 * sigma2) / np.pi)
        return values if individual else values.sum()


class DampedGARCH(univariate.GARCH):
    def compute_variance(self, parameters, resids, sigma2, backcast, var_bounds):
        return super().compute_variance(parameters, 0.9 * resids, sigma2, backcast, var_bounds)


class OwnStudent(univariate.SkewStudent):
    pass


@pytest.mark.parametrize(
    ("process", "distribution"),
    [(univariate.GARCH, Logistic), (DampedGARCH, gf.StudentsT), (univariate.GARCH, OwnStudent)],
)
def test_subclasses_fit_on_their_own_code_in_any_units(process, distribution, returns):
    theirs = univariate.ConstantMean(returns, volatility=process(), distribution=distribution()).fit(
        disp="off"
    )
    ours = gf.arch_model(returns / 100, vol=process(), dist=distribution()).fit()
    assert ours.convergence_flag == 0
    assert -1e-6 < ours.loglikelihood - returns.size * np.log(100) - theirs.loglikelihood < 1e-3
    np.testing.assert_allclose(ours.std_err[2:], theirs.std_err[2:], rtol=0.02)


def test_a_model_without_data_simulates_and_one_without_parameters_fits(returns):
    assert (
        len(gf.arch_model(None, vol="tgarch", dist="tgc").simulate([0, 0.03, 0.02, 0.1, 0.9, 0, 0.3], 30))
        == 30
    )
    with pytest.raises(RuntimeError, match="without data"):
        gf.arch_model(None).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ours = gf.arch_model(returns, mean="zero", vol=univariate.EWMAVariance()).fit()
    theirs = univariate.ZeroMean(returns, volatility=univariate.EWMAVariance()).fit(disp="off")
    assert ours.loglikelihood == pytest.approx(theirs.loglikelihood)
