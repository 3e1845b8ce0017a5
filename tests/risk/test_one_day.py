import arch
import numpy as np
import pandas as pd
import pytest
from arch import univariate
from scipy import stats

import garchflex as gf


@pytest.fixture(scope="module")
def result(returns):
    return gf.arch_model(returns, mean="ar", lags=2, vol="gjr", dist="t").fit(last_obs=1200)


def test_row_t_is_archs_forecast_made_the_day_before(result, returns):
    forecast = result.forecast(start=2, align="target")
    nu = result.params["nu"]
    dist = stats.t(nu, forecast.mean["h.1"][1:], np.sqrt(forecast.variance["h.1"][1:] * (nu - 2) / nu))
    var = gf.risk.value_at_risk(result, 0.01)
    assert var.index.equals(returns.index) and var.iloc[:2].isna().all() and var.iloc[2:].notna().all()
    np.testing.assert_allclose(var[3:], dist.ppf(0.01), rtol=1e-10)
    np.testing.assert_allclose(gf.risk.value_at_risk(result, 0.05, "SHORT")[3:], dist.isf(0.05), rtol=1e-10)
    predictive = gf.risk.predictive(result)
    np.testing.assert_allclose(predictive.pit()[3:], dist.cdf(returns[3:]), rtol=1e-10)
    assert predictive.logpdf()[:1200].sum() == pytest.approx(result.loglikelihood)
    np.testing.assert_allclose(predictive.kurtosis[3:], 3 + 6 / (nu - 4))


def test_no_forecast_sees_its_own_date(result, returns):
    changed = returns.copy()
    changed.iloc[1300:] = -9.0
    other = gf.arch_model(changed, mean="ar", lags=2, vol="gjr", dist="t").fit(last_obs=1200)
    first, second = (gf.risk.expected_shortfall(each) for each in (result, other))
    assert first.iloc[:1301].equals(second.iloc[:1301]) and first.iloc[1301] != second.iloc[1301]


def test_tomorrow_is_the_next_row(result, returns):
    shorter = gf.arch_model(returns.iloc[:-1], mean="ar", lags=2, vol="gjr", dist="t").fit(last_obs=1200)
    table = gf.risk.forecast(shorter)
    assert list(table.index) == [(1, 0.01), (1, 0.025)]
    assert table.loc[(1, 0.01), "value_at_risk"] == pytest.approx(gf.risk.value_at_risk(result).iloc[-1])
    assert table.loc[(1, 0.025), "expected_shortfall"] == pytest.approx(
        gf.risk.expected_shortfall(result).iloc[-1]
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda y: arch.arch_model(y, o=1, dist="skewt"),
        lambda y: arch.arch_model(y / 100, vol="egarch", rescale=True),
        lambda y: arch.arch_model(y, vol="figarch"),
        lambda y: arch.arch_model(y, vol="constant"),
        lambda y: univariate.MAMean(y, volatility=univariate.GARCH(), distribution=gf.GTL()),
        lambda y: univariate.ARCHInMean(y, lags=1, volatility=univariate.GARCH()),
    ],
)
def test_plain_arch_results_in_the_users_units(build, returns):
    fitted = build(returns).fit(disp="off", last_obs=1400)
    predictive, inside = gf.risk.predictive(fitted), slice(1, 1400)
    np.testing.assert_allclose(
        predictive.volatility[inside] * fitted.scale, fitted.conditional_volatility[inside], rtol=1e-9
    )
    residuals = (predictive.returns - predictive.mean) * fitted.scale
    np.testing.assert_allclose(residuals[inside], fitted.resid[inside], atol=1e-10)
    tomorrow = gf.risk.forecast(fitted, levels=0.01).iloc[0, 0]
    assert 0.7 < tomorrow / predictive.value_at_risk(0.01).iloc[-1] < 1.3


def test_a_regression_needs_tomorrows_regressors(returns):
    x = returns.abs().shift(fill_value=1.0).rename("size")
    whole = gf.arch_model(returns, x, mean="ls").fit(last_obs=1400)
    shorter = gf.arch_model(returns[:1400], x[:1400], mean="ls").fit()
    with pytest.raises(ValueError, match="future values"):
        gf.risk.forecast(shorter)
    tomorrow = gf.risk.forecast(shorter, x=pd.DataFrame({"size": [x.iloc[1400]]}))
    assert tomorrow.iloc[0, 0] == pytest.approx(gf.risk.value_at_risk(whole).iloc[1400])


def test_bad_arguments(result):
    with pytest.raises(ValueError, match=r'Pass 0\.01, and side="short"'):
        gf.risk.value_at_risk(result, 0.99)
    with pytest.raises(ValueError, match="'long', 'short'"):
        gf.risk.value_at_risk(result, side="left")
    with pytest.raises(ValueError, match=r"fit\(\) first"):
        gf.risk.value_at_risk(result.model)
