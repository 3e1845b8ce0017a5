"""FIGARCH, FIAPARCH and HARCH, whose likelihood is compiled while their forecasts stay arch's."""

import numpy as np
import pytest
from arch.univariate import FIAPARCH, FIGARCH, HARCH, ConstantMean

import garchflex as gf
from garchflex.models.garch.likelihood import Origin, likelihood_of
from garchflex.numerics import convolution
from tests.helpers import numerical_gradient

CASES = [
    (FIGARCH(), [0.05, 0.15, 0.45, 0.5]),
    (FIGARCH(p=0, power=1.0), [0.05, 0.45, 0.3]),
    (FIGARCH(q=0, power=1.5, truncation=37), [0.2, 0.1, 0.3]),
    (FIGARCH(p=0, q=0, truncation=1), [0.8, 0.3]),
    (FIAPARCH(), [0.05, 0.15, 0.45, 0.5, 0.6, 1.4]),
    (FIAPARCH(o=0, truncation=200), [0.05, 0.15, 0.45, 0.5, 2.0]),
    (FIAPARCH(p=0, delta=2.0), [0.05, 0.45, 0.3, -0.4]),
    (FIAPARCH(o=0, q=0, delta=1.3), [0.2, 0.1, 0.3]),
    (HARCH([1, 5, 22]), [0.2, 0.1, 0.3, 0.4]),
    (HARCH(3), [0.4, 0.1, 0.2, 0.3]),
    (HARCH([2, 900]), [0.2, 0.3, 0.5]),
]
MEANS = [
    ({"mean": "zero"}, []),
    ({"mean": "ar", "lags": 1, "ma": 1}, [0.03, 0.2, -0.3]),
    ({"mean": "in-mean"}, [0.03, 0.1]),
]
each_case = pytest.mark.parametrize(("process", "params"), CASES, ids=str)
each_model = pytest.mark.parametrize("process", [FIGARCH(), FIAPARCH(), HARCH([1, 5, 22])], ids=str)


def likelihood_for(y, process, **spec):
    model = gf.arch_model(y, vol=process, **spec)
    return likelihood_of(model, Origin(spec.get("lags", 0), y.size))


@each_case
@pytest.mark.parametrize("size", [40, 700, 5030])
def test_the_likelihood_is_that_of_arch(process, params, size):
    y, theta = gf.datasets.load("sp500").iloc[:size], np.array([0.04, *params])
    likelihood, theirs = likelihood_for(y, process), ConstantMean(y, volatility=process).fix(theta)
    assert likelihood.exact
    assert likelihood.evaluate(theta).value == pytest.approx(theirs.loglikelihood, abs=1e-8)
    assert [entry.name for entry in likelihood.parameters()] == list(theirs.params.index)
    assert [entry[1:3] for entry in likelihood.filter.parameters[1:]] == process.bounds(y)[1:]


@each_case
@pytest.mark.parametrize(("spec", "mean"), MEANS, ids=["zero", "arma", "in-mean"])
@pytest.mark.parametrize("size", [40, 1500])
def test_derivatives_agree_with_differences(process, params, spec, mean, size, returns):
    likelihood = likelihood_for(returns.iloc[:size], process, dist="t", **spec)
    theta = np.array([*mean, *params, 7.0])

    def terms(other):
        fitted, variances = likelihood.filtered(other, likelihood.mean)
        z = (likelihood.mean.y - fitted) / np.sqrt(variances)
        return likelihood.dist.logpdf(z, other[-1:]) - np.log(variances) / 2

    value, gradient, _ = likelihood.evaluate(theta)
    scores = likelihood.scores(theta)
    assert value == pytest.approx(terms(theta).sum(), abs=1e-9)
    np.testing.assert_allclose(scores, numerical_gradient(terms, theta), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(scores.sum(axis=1), gradient, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("size", "lags"), [(1, 1), (9, 20), (70, 3), (100, 67), (3000, 1001)])
@pytest.mark.parametrize("products", [0, np.inf], ids=["transform", "terms"])
def test_both_convolutions_are_a_matrix_product(size, lags, products, monkeypatch):
    monkeypatch.setattr(convolution, "_PRODUCTS_PER_POINT", products)
    weights, series, given = (np.random.default_rng(k).random(n) for k, n in enumerate((lags, size, size)))
    sums = convolution.convolution_of(weights, series)
    sums.given[:], lags = given, min(lags, size)
    for job, pair in enumerate([(weights, series), (given[:lags], series), (weights, given)]):
        sums.run(job)
        np.testing.assert_allclose(sums.result, np.r_[0, np.convolve(*pair)[: size - 1]], atol=1e-11)
    sums.run(convolution.BACKWARD)
    later = np.lib.stride_tricks.sliding_window_view(np.r_[given[1:], np.zeros(lags)], lags)
    np.testing.assert_allclose(sums.result, later @ weights[:lags], atol=1e-11)
    np.testing.assert_allclose(sums.by_weights, series @ later, atol=1e-11)


@pytest.mark.parametrize(
    ("process", "params"),
    [(HARCH([1, 5]), [0.0, 0.3, 0.6]), (FIAPARCH(truncation=5), [0.0, 0.1, 0.5, 0.3, 0.2, 1.5])],
    ids=str,
)
def test_a_run_of_zeros_meets_the_floor_that_arch_sets(process, params, returns):
    y = returns.iloc[:300].copy()
    y.iloc[100:110] = 0.0
    theta, likelihood = np.array([0.0, *params]), likelihood_for(y, process)
    value, gradient, _ = likelihood.evaluate(theta)
    assert value == pytest.approx(ConstantMean(y, volatility=process).fix(theta).loglikelihood, rel=1e-12)
    assert np.isfinite(gradient).all()


@each_model
def test_never_below_arch_and_the_same_in_any_units(process, returns):
    usual = gf.arch_model(returns, vol=process).fit(show_warning=False)
    assert (
        usual.loglikelihood > ConstantMean(returns, volatility=process).fit(disp="off").loglikelihood - 1e-7
    )
    for unit in (1e-4, 1e3):
        other = gf.arch_model(returns * unit, vol=process).fit(show_warning=False)
        factors = np.r_[unit, unit ** usual.params.get("delta", 2.0), np.ones(usual.params.size - 2)]
        assert other.convergence_flag == 0
        assert other.loglikelihood + returns.size * np.log(unit) == pytest.approx(
            usual.loglikelihood, abs=1e-6
        )
        np.testing.assert_allclose(other.params / factors, usual.params, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("kind", "arguments"), [(HARCH, ([1, 5],)), (FIGARCH, (1, 1, 2.0, 50))])
def test_a_subclass_keeps_its_own_variance(kind, arguments, returns):
    class Doubled(kind):
        def compute_variance(self, parameters, resids, sigma2, backcast, var_bounds):
            sigma2[:] = 2 * super().compute_variance(parameters, resids, sigma2, backcast, var_bounds)
            return sigma2

    y, process = returns.iloc[:500], Doubled(*arguments)
    result = gf.arch_model(y, vol=process).fit(show_warning=False)
    assert not likelihood_for(y, process).exact and result.convergence_flag == 0
    theirs = ConstantMean(y, volatility=process).fix(result.params)
    assert result.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-8)
    with pytest.raises(ValueError, match="needs a compiled variance model"):
        gf.arch_model(y, mean="in-mean", vol=process).fit()


@each_model
def test_volatility_in_the_mean_fits_and_forecasts(process, returns):
    y = returns.iloc[:600]
    plain, result = (
        gf.arch_model(y, mean=mean, vol=process).fit(show_warning=False) for mean in ("constant", "in-mean")
    )
    assert result.convergence_flag == 0 and result.loglikelihood > plain.loglikelihood - 1e-6
    forecast = result.forecast(start=0)
    volatility = result.conditional_volatility.to_numpy()[1:]
    np.testing.assert_allclose(forecast.residual_variance["h.1"].iloc[:-1], volatility**2, rtol=1e-9)
    np.testing.assert_allclose(forecast.mean["h.1"].iloc[:-1], (y - result.resid).iloc[1:], atol=1e-9)


@each_model
def test_other_initial_values_are_refused(process, returns):
    with pytest.raises(ValueError, match="is not available"):
        gf.arch_model(returns, vol=process).fit(init="sample")
