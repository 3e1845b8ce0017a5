"""The compiled likelihood, against a plain one made of the forecasts' filter and the distribution's own
density.
"""

import numpy as np
import pytest
from arch.univariate import APARCH

import garchflex as gf
from garchflex.models.garch.likelihood import likelihood_of
from garchflex.numerics.compiling.frames import Frame
from tests.helpers import numerical_gradient

SPECS = [
    {"vol": "constant", "mean": "zero"},
    {"vol": "igarch", "dist": "t"},
    {"o": 1, "dist": "skewt", "mean": "ar", "lags": 2},
    {"p": 2, "o": 1, "q": 2, "power": 1.5, "dist": "sstd"},
    {"vol": "tgarch", "dist": "apd"},
    {"vol": "egarch", "o": 1, "dist": "ged"},
    {"vol": "egarch", "p": 2, "o": 1, "q": 2, "dist": "sged"},
    {"vol": "aparch", "o": 1, "dist": "t"},
    {"vol": APARCH(2, 2, 2, common_asym=True), "mean": "ar", "lags": 1},
    {"vol": APARCH(2, 1, 1, delta=1.5)},
    {"vol": "raw-egarch", "dist": "snorm"},
    {"vol": "nagarch", "ma": 1},
    {"vol": "allgarch", "dist": "t"},
    {"vol": "cgarch", "mean": "ar", "lags": 1, "ma": 1},
]


def frames_in(frame):
    yield frame
    for part in vars(frame).values():
        if isinstance(part, Frame):
            yield from frames_in(part)


def stand_ins(likelihood):
    return [
        type(frame).__name__
        for frame in frames_in(likelihood.routine)
        if not hasattr(frame.kernel, "py_func")
    ]


@pytest.mark.parametrize("init", ["backcast", "sample"])
@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: " ".join(map(str, spec.values())))
def test_values_and_derivatives_agree_with_a_plain_sum(spec, init, returns):
    result = gf.arch_model(returns.iloc[:700], **spec).fit(init=init, show_warning=False)
    likelihood, theta = likelihood_of(result.model, result.model._origin), 0.97 * result.params.to_numpy()

    def terms(params):
        fitted, variances = likelihood.filtered(params, likelihood.mean)
        z = (likelihood.mean.y - fitted) / np.sqrt(variances)
        return likelihood.dist.logpdf(z, params[likelihood.blocks.shape]) - np.log(variances) / 2

    value, gradient, _ = likelihood.evaluate(theta)
    assert value == pytest.approx(terms(theta).sum(), abs=1e-9)
    np.testing.assert_allclose(
        likelihood.scores(theta), numerical_gradient(terms, theta), rtol=1e-5, atol=1e-5
    )
    np.testing.assert_allclose(likelihood.scores(theta).sum(axis=1), gradient, rtol=1e-9, atol=1e-9)
    assert not stand_ins(likelihood)


@pytest.mark.slow
@pytest.mark.parametrize("size", [30, 60])
@pytest.mark.parametrize("vol", ["garch", "egarch", "aparch", "nagarch"])
def test_lags_may_span_most_or_all_of_the_sample(returns, vol, size):
    model = gf.arch_model(returns.iloc[:size], vol=vol, p=40)
    result = model.fit(fixed={f"alpha[{lag}]": 0.001 for lag in range(1, 41)}, show_warning=False)
    assert result.convergence_flag == 0
    assert result.loglikelihood == pytest.approx(model.fix(result.params).loglikelihood)
