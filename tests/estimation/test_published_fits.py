"""The field's accuracy benchmarks, and the papers' fits."""

import math

import numpy as np
import pytest

import garchflex as gf
from tests.helpers import numerical_gradient

FIORENTINI = {
    "params": [-0.0061904083799, 0.0107613978518, 0.15313406182, 0.80597367031],
    "classic": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
    "opg": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
    "robust": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
}


@pytest.mark.parametrize("cov_type", ["classic", "opg", "robust"])
def test_fiorentini_calzolari_panattoni_garch(cov_type, reference):
    result = gf.arch_model(reference("dem_gbp_returns")).fit(init="sample", cov_type=cov_type)
    assert result.loglikelihood == pytest.approx(-1106.60788104, abs=1e-8)
    np.testing.assert_allclose(result.params, FIORENTINI["params"], rtol=5e-7)
    np.testing.assert_allclose(result.std_err, FIORENTINI[cov_type], rtol=1e-5)  # five digits


def test_laurent_aparch(reference):
    result = gf.arch_model(reference("nikkei_returns"), vol="aparch", o=1).fit(init="sample")
    np.testing.assert_allclose(
        result.params, [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403], atol=1e-4
    )


def test_brooks_burke_persand_egarch(reference):
    y, published = (
        reference("dem_gbp_returns").to_numpy(),
        [-0.01156256, -0.12634299, 0.33305812, -0.03840129, 0.91265497],
    )

    def plain_loglikelihood(params):
        mu, omega, alpha, gamma, beta = params
        log_h, z, terms = math.log(np.mean((y - mu) ** 2)), 0.0, []
        for e in y - mu:
            log_h = omega + alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z + beta * log_h
            z = e * math.exp(-log_h / 2)
            terms.append(-(log_h + z * z + math.log(2 * math.pi)) / 2)
        return math.fsum(terms)

    result = gf.arch_model(y, vol="egarch", o=1).fit(init="sample")
    assert result.loglikelihood == pytest.approx(-1101.6761612, abs=1e-7)
    np.testing.assert_allclose(result.params, published, rtol=0, atol=5e-6)
    # The published mu is 2e-6 short of the maximum, so the sixth decimal is checked by the gradient.
    assert numerical_gradient(plain_loglikelihood, published)[0] > 0.02
    assert np.abs(numerical_gradient(plain_loglikelihood, result.params)).max() < 1e-4


def test_gtl_on_general_electric(reference):
    model = gf.arch_model(reference("ge_prices"), dist="gtl")
    result = model.fit()
    assert result.params["beta[1]"] == pytest.approx(0.9407, abs=1e-4)
    assert list(result.params[-2:]) == pytest.approx([-0.040, -0.002], abs=5e-4)
    assert result.loglikelihood == pytest.approx(-6005.2, abs=0.05)
    # The paper's gtl_alpha costs 40 points, and 52 within arch's limit of alpha + beta <= 1.
    unconstrained = model.fix([0.0069874, 0.01827761, 0.08031587, 0.94064964, -0.218, -0.01011835])
    assert result.loglikelihood - unconstrained.loglikelihood == pytest.approx(40, abs=0.5)
    assert model.fit(fixed={"gtl_alpha": -0.218}).loglikelihood < unconstrained.loglikelihood


@pytest.mark.parametrize(
    ("name", "expected"),
    [("sp500", [0.9409, 0.0566, 0.5209, 1.3872]), ("nasdaq", [0.8966, 0.1004, 0.5925, 1.5432])],
)
def test_apd_on_the_indices(name, expected, reference):
    params = gf.arch_model(reference(f"{name}_prices")[:"2002"], dist="apd").fit().params
    np.testing.assert_allclose(
        params[["beta[1]", "alpha[1]", "apd_alpha", "apd_lambda"]], expected, atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [("wti", [0.027, 0.078, 0.953, -0.083, 0.353]), ("usd_jpy", [0.043, 0.063, 0.948, -0.035, 0.445])],
)
def test_tgarch_tgc_on_oil_and_the_yen(name, expected, reference):
    params = gf.arch_model(reference(f"{name}_prices"), vol="tgarch", dist="tgc").fit().params
    np.testing.assert_allclose(params[2:], expected, atol=5e-4)
