"""The private parts of arch that garchflex.arch_private relies on."""

import re
from pathlib import Path

import arch
import numpy as np
import pytest
from arch import univariate

import garchflex
from garchflex import arch_private as _arch


def test_the_sample_and_backcast(returns):
    result = arch.arch_model(returns, mean="har", lags=[1, 5]).fit(
        disp="off", first_obs=10, last_obs=900, backcast=4.0
    )
    model = result.model
    assert _arch.sample(model) == _arch.result_sample(result) == (15, 900)
    assert (
        _arch.hold_back(model),
        _arch.stored_backcast(model),
        _arch.is_pandas(model),
    ) == (5, 4.0, True)
    assert _arch.parameter_names(model) == list(result.params.index)
    assert _arch.series(model).equals(returns) and np.array_equal(_arch.values(model), returns)
    assert _arch.sample(_arch.with_sample(model, None, None)) == (5, 1500) != _arch.sample(model)
    params = result.params.to_numpy()
    assert _arch.r_squared(model, params[:3], result.resid.dropna().to_numpy()) == pytest.approx(
        result.rsquared
    )
    variances = _arch.run_filter(model, params, 4.0, 15, 900)[1]
    np.testing.assert_allclose(variances[:885], result.conditional_volatility.dropna() ** 2)
    constant, lags = _arch.lag_polynomial(model, np.array([3.0, 0.1, 0.5]))
    assert (constant, *lags) == pytest.approx((3.0, 0.2, 0.1, 0.1, 0.1, 0.1))


def test_the_next_date_extends_the_regressors(returns):
    model = arch.arch_model(returns, returns.abs().rename("size"), mean="arx", lags=1)
    assert _arch.regressor_names(model) == ["size"]
    assert list(_arch.with_next_date(model, np.array([[7.0]])).regressors[-1]) == [
        1,
        returns.iloc[-1],
        7,
    ]
    assert len(model.regressors) == 1500


def test_samplers_generators_and_warnings():
    distribution = univariate.StudentsT()
    owner, shape = _arch.sampler_owner(distribution.simulate([5.0]))
    assert owner is distribution and list(shape) == [5.0]
    _arch.set_generator(distribution, generator := np.random.default_rng(0))
    assert distribution.generator is generator
    assert "persistence" in _arch.fit_warning(univariate.NGARCH(), np.array([0.1, 0.2, 2.0, 0.7]))


def test_no_other_module_touches_those_names():
    private = re.compile(
        r"(?<!self)\._(y|y_series|fit_indices|hold_back|adjust_sample|lags|x_names|is_pandas|r2)\b"
    )
    files = Path(garchflex.__file__).parent.rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text(encoding="utf-8"))] == [
        "arch_private.py"
    ]


def test_the_start_of_a_forecast_and_the_longest_lag(returns):
    model = arch.arch_model(returns, mean="har", lags=[1, 5])
    assert _arch.position(model, returns.index[70]) == _arch.position(model, 70) == 70
    assert _arch.longest_lag(model) == 5
