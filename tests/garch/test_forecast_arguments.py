"""The seeds, regressors and sample of `forecast`."""

import arch
import numpy as np
import pandas as pd
import pytest

import garchflex as gf

SEEDS = [int, np.random.default_rng, np.random.RandomState]
PARAMS = [0.0, 0.02, 0.08, 0.9, 7.0]


def paths(source, *params, **options):
    return source.forecast(*params, horizon=3, simulations=20, **options).simulations.values


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
@pytest.mark.parametrize("spec", [{}, {"ma": 1}, {"mean": "in-mean"}], ids=str)
def test_one_seed_gives_one_answer(spec, method, seed, returns):
    result = gf.arch_model(returns, **spec).fit()
    first, other = (paths(result, method=method, random_state=seed(k)) for k in (1, 2))
    assert np.array_equal(first, paths(result.model, result.params, method=method, random_state=seed(1)))
    assert not np.array_equal(first, other)


def test_seeded_draws_are_arch_s_and_spare_the_model_s_generator(returns):
    returns = returns - returns.mean()  # so that arch's forecast starts from the fit's backcast
    distribution = arch.univariate.StudentsT(seed=5)
    state, model = distribution.generator.bit_generator.state, gf.arch_model(returns, dist=distribution)
    plain = arch.arch_model(returns)
    plain.distribution = arch.univariate.StudentsT(seed=1)
    np.testing.assert_allclose(
        paths(model, PARAMS, method="simulation", random_state=1), paths(plain, PARAMS, method="simulation")
    )
    assert model.distribution.generator.bit_generator.state == state
    np.testing.assert_allclose(
        *(paths(each, PARAMS, method="bootstrap", random_state=SEEDS[2](3)) for each in (model, plain))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "simulation", "random_state": 1.5}, "random_state must be"),
        ({"horizon": -1}, "horizon must be a whole number, 1 or more; got -1"),
    ],
)
def test_an_argument_is_used_or_refused(options, message, returns):
    with pytest.raises(ValueError, match=message):
        gf.arch_model(returns, dist="t").forecast(PARAMS, **options)


def test_a_model_follows_its_latest_fit_and_nothing_else_does(returns):
    model, plain = (package.arch_model(returns, mean="ar", lags=2) for package in (gf, arch))
    result = model.fit(first_obs=300, last_obs=1000)
    plain.fit(first_obs=300, last_obs=1000, disp="off")
    expected = plain.forecast(result.params).variance
    pd.testing.assert_frame_equal(model.forecast(result.params).variance, expected, rtol=1e-9)
    np.testing.assert_allclose(model.resids(result.params[:3]), plain.resids(result.params[:3]))
    fresh = gf.arch_model(returns, mean="ar", lags=2).fit()
    assert model.fit().params.equals(fresh.params) and result.model.fit().params.equals(fresh.params)
    assert len(model.forecast(result.params).variance) == 1
    pd.testing.assert_frame_equal(result.forecast().variance, expected, rtol=1e-9)
    model.fix(result.params, 300, 1000)
    pd.testing.assert_frame_equal(model.forecast(result.params).variance, expected, rtol=1e-9)


@pytest.mark.parametrize("cov_type", ["robust", "classic"])
def test_the_covariance_at_given_parameters_in_any_units(cov_type, returns):
    theirs = arch.arch_model(returns, o=1, dist="t").fit(disp="off", last_obs=1200, cov_type=cov_type)
    model, units = gf.arch_model(returns / 100, o=1, dist="t"), np.array([100, 1e4, 1, 1, 1, 1])
    model.fit(last_obs=1200)
    covariance = model.compute_param_cov(theirs.params / units, robust=cov_type == "robust")
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)) * units, theirs.std_err, rtol=0.02)


def test_flags_may_be_0_or_1(returns, capsys):
    model = gf.arch_model(returns)
    model.fit(disp=0, show_warning=0, options={"maxiter": 1})
    assert not capsys.readouterr().out
    model.fit(disp=1)
    assert "Iteration" in capsys.readouterr().out
    with pytest.raises(ValueError, match="disp"):
        model.fit(disp=2)


@pytest.mark.parametrize("horizon", [1, 2, 3])
@pytest.mark.parametrize("names", [["a"], ["a", "b"]], ids=len)
def test_regressors_with_a_row_for_each_date_ahead(names, horizon, returns):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, len(names))), returns.index, names)
    y, known, ahead = returns[:-horizon], x[:-horizon], x[-horizon:]
    result = gf.arch_model(y, known, "arx", 1).fit()
    plain = arch.arch_model(y, known, "arx", 1).fix(result.params)
    by_origin = {
        name: np.column_stack([x[name].shift(-1 - h)[:-horizon] for h in range(horizon)]) for name in names
    }
    expected = plain.forecast(horizon=horizon, start=1400, x=by_origin).mean
    for layout in (by_origin, np.array(list(by_origin.values()))):
        pd.testing.assert_frame_equal(result.forecast(horizon=horizon, start=1400, x=layout).mean, expected)
    for layout in (ahead, ahead[names[::-1]], ahead.to_numpy()):
        np.testing.assert_allclose(result.forecast(horizon=horizon, x=layout).mean, expected[-1:])
    if len(names) == 1:  # a frame of origins by horizons is arch's
        layout = pd.DataFrame(by_origin["a"], y.index)
        pd.testing.assert_frame_equal(result.forecast(horizon=horizon, start=1400, x=layout).mean, expected)
        return
    pd.testing.assert_frame_equal(result.forecast(horizon=horizon, start=1400, x=ahead).mean, expected)
    with pytest.raises(ValueError, match="rows after the last return"):
        result.forecast(horizon=horizon, x=known[-horizon:])
    row = ahead.iloc[0][::-1]  # read by name
    assert result.forecast(x=row).mean.iloc[0, 0] == pytest.approx(expected.iloc[-1, 0])
    pd.testing.assert_frame_equal(gf.risk.forecast(result, x=row), gf.risk.forecast(result, x=ahead[:1]))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "simulation", "rng": np.zeros, "random_state": 1},
        {"method": "bootstrap", "rng": np.zeros},
        {"random_state": 0},
        {"simulations": 10},
    ],
)
def test_an_argument_that_arch_ignores_is_named_and_the_forecast_made(options, returns):
    result = gf.arch_model(returns, dist="t").fix(PARAMS)
    with pytest.warns(UserWarning, match="would be ignored"):
        forecast = result.forecast(**options)
    assert forecast.variance.iloc[-1, 0] == pytest.approx(result.forecast().variance.iloc[-1, 0])
