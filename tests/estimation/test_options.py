"""init, fixed, variance_targeting, method and cov_type."""

import numpy as np
import pandas as pd
import pytest
from arch import univariate
from scipy import optimize

import garchflex as gf
from tests.helpers import numerical_gradient


@pytest.mark.parametrize("init", ["sample", "unconditional"])
def test_initial_values_are_as_defined_and_shared_by_forecasts_and_risk(init, returns):
    result = gf.arch_model(returns[:200], vol="gjr", dist="skewt").fix(
        [0.05, 0.02, 0.02, 0.1, 0.9, 6, -0.3], last_obs=150, init=init
    )
    e = result.resid.dropna()
    if init == "sample":
        first = 0.02 + 0.92 * np.mean(e**2) + 0.1 * np.mean(e**2 * (e < 0))
    else:
        first = 0.02 / (0.08 - 0.1 * univariate.SkewStudent().partial_moment(2, 0.0, [6, -0.3]))
    variances = result.conditional_volatility[:150] ** 2
    assert variances.iloc[0] == pytest.approx(first, rel=1e-12)
    np.testing.assert_allclose(gf.risk.predictive(result).volatility[:150] ** 2, variances, rtol=1e-12)
    np.testing.assert_allclose(result.forecast(start=0).variance.iloc[:149, 0], variances[1:], rtol=1e-12)


@pytest.mark.parametrize("init", ["backcast", "Backcast"])
def test_a_fit_that_its_start_decides_says_so(init, sp500):
    result = gf.arch_model(sp500.iloc[:250]).fit(init=init, show_warning=False)
    assert [alert.code for alert in result.alerts] == ["ignores-market", "start-dependent"]


@pytest.mark.parametrize(
    ("spec", "fixed"),
    [
        ({"dist": "t"}, {"nu": 6}),
        ({"dist": "t"}, {"beta[1]": 0.97, "mu": 0.0}),
        ({"vol": "egarch", "o": 1}, {"omega": -0.2}),
        ({"vol": "aparch", "o": 1}, {"omega": 1e-4, "gamma[1]": 0.5}),
        ({"dist": "gc"}, {"skewness": -0.9}),
        ({"dist": "gtl"}, {"gtl_delta": 0.1}),
    ],
    ids=str,
)
def test_fixed_parameters_are_held_in_the_users_units(spec, fixed, returns):
    model = gf.arch_model(returns / 100, **spec)
    result = model.fit(fixed=fixed)
    assert result.convergence_flag == 0 and result.params[list(fixed)].to_dict() == fixed
    assert result.std_err[list(fixed)].isna().all() and result.std_err.drop(list(fixed)).notna().all()
    assert result.aic == pytest.approx(2 * (len(result.params) - len(fixed)) - 2 * result.loglikelihood)
    for name in set(result.params.index) - set(fixed) - set(result.on_bound):
        for sign in (1, -1):
            moved = result.params.copy()
            moved[name] += sign * 0.02 * result.std_err[name]
            assert model.fix(moved).loglikelihood < result.loglikelihood


def test_fixing_everything_and_fixing_nonsense(returns):
    model = gf.arch_model(returns, dist="t")
    params = model.fit().params
    assert model.fit(fixed=params).loglikelihood == pytest.approx(model.fix(params).loglikelihood)
    for fixed, message in [
        ({"df": 5}, "names 'df'"),
        ({"nu": 1.5}, "nu must lie"),
        ({"omega": -1}, "negative"),
        ({"beta[1]": 1.2}, r"\[0, 1\]"),
        ({"alpha[1]": 0.5, "beta[1]": 0.7}, r"alpha \+ beta = 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(fixed=fixed)


@pytest.mark.parametrize("vol", ["garch", "gjr", "nagarch", "tgarch"])
def test_variance_targeting_matches_the_sample_variance(vol, sp500):
    model = gf.arch_model(sp500 / 100, vol=vol, dist="skewt")
    result = model.fit(variance_targeting=True)
    assert result.convergence_flag == 0 and result.std_err.notna().all()
    assert gf.diagnostics.moments(result)["variance"] == pytest.approx(np.mean(result.resid**2), rel=1e-8)
    assert 0 < model.fit(show_warning=False).loglikelihood - result.loglikelihood < 15


def test_variance_targeting_is_the_constrained_maximum(returns):
    model = gf.arch_model(returns, mean="zero")
    variance = np.mean(returns**2)

    def loss(x):
        return -model.fix([variance * (1 - x.sum()), *x]).loglikelihood if x.sum() < 1 else np.inf

    slow = optimize.minimize(loss, np.array([0.05, 0.9]), method="Nelder-Mead", options={"xatol": 1e-8})
    np.testing.assert_allclose(model.fit(variance_targeting=True).params[1:], slow.x, atol=1e-6)
    with pytest.raises(ValueError, match="omega cannot be fixed"):
        model.fit(variance_targeting=True, fixed={"omega": 0.1})


def log_terms(model, theta):
    return gf.risk.predictive(model.fix(theta)).logpdf().to_numpy()


def test_two_steps_and_their_stacked_sandwich(returns):
    normal, model = gf.arch_model(returns), gf.arch_model(returns, dist="skewt")
    result, first = model.fit(method="two-step"), normal.fit()
    pd.testing.assert_series_equal(result.params[:4], first.params)
    np.testing.assert_allclose(result.std_err[:4], first.std_err, rtol=1e-8)
    shape = optimize.minimize(
        lambda s: -gf.SkewT().logpdf(first.std_resid, s).sum(), [7, 0], method="Nelder-Mead", tol=1e-9
    )
    np.testing.assert_allclose(result.params[4:], shape.x, rtol=1e-5)

    def equations(theta):
        gaussian = numerical_gradient(lambda part: log_terms(normal, part), theta[:4])
        return np.vstack(
            [gaussian, numerical_gradient(lambda part: log_terms(model, [*theta[:4], *part]), theta[4:])]
        )

    theta = result.params.to_numpy()
    steps = np.diag(0.01 * result.std_err)
    slope = np.array(
        [(equations(theta + h) - equations(theta - h)).sum(axis=1) / (2 * h.sum()) for h in steps]
    ).T
    terms = np.linalg.solve(slope, equations(theta))
    np.testing.assert_allclose(result.std_err, np.sqrt((terms**2).sum(axis=1)), rtol=2e-3)


def test_hac_is_newey_west_on_the_scores(returns):
    model = gf.arch_model(returns)
    result, inverse_hessian = model.fit(cov_type="HAC"), model.fit(cov_type="classic").param_cov.to_numpy()
    scores = numerical_gradient(lambda theta: log_terms(model, theta), result.params)
    lags = int(4 * 15 ** (2 / 9))
    gap = np.abs(np.subtract.outer(np.arange(1500), np.arange(1500)))
    meat = scores @ np.maximum(1 - gap / (lags + 1), 0) @ scores.T
    np.testing.assert_allclose(result.param_cov, inverse_hessian @ meat @ inverse_hessian, rtol=1e-5)


@pytest.mark.parametrize("power", [0.8, 1.0, 1.2])
def test_standard_errors_stay_sound_at_the_apds_sharp_peak(power):
    y = gf.arch_model(None, dist=gf.APD(seed=2)).simulate([0.05, 0.05, 0.08, 0.87, 0.55, power], 6000)["data"]
    fits = [gf.arch_model(y, dist="apd").fit(cov_type=kind) for kind in ("opg", "robust", "classic")]
    assert fits[0].convergence_flag == 0
    for other in fits[1:]:
        np.testing.assert_allclose(other.std_err, fits[0].std_err, rtol=0.3)


@pytest.mark.parametrize(
    "window", [slice(0, 300), slice(1100, 1600), slice(2000, 3500), slice(4400, 4700)], ids=str
)
def test_no_fit_is_below_a_distribution_that_it_nests(window, sp500):
    distributions = {"sum": gf.SNP(form="sum"), "wide": gf.SNP((1, 2, 3, 4)), "real": gf.GTL("real")}
    nests = {
        "skewt": "t",
        "sstd": "t",
        "ged": "normal",
        "apd": "ged",
        "sged": "snorm",
        "snorm": "normal",
        "tgc": "normal",
        "gc": "gck",
        "gck": "normal",
        "snp": "tgc",
        "wide": "tgc",
        "sum": "normal",
        "gtl": "real",
    }
    fits = {
        name: gf.arch_model(sp500[window], vol="gjr", dist=distributions.get(name, name)).fit(
            show_warning=False
        )
        for name in {*nests, *nests.values()}
    }
    assert not [name for name, fit in fits.items() if fit.convergence_flag]
    assert not [
        name for name, inner in nests.items() if fits[name].loglikelihood < fits[inner].loglikelihood - 1e-5
    ]
