import numpy as np
import pytest

import garchflex as gf
from garchflex.diagnostics import variance_breaks


def garch_samples(alpha, beta, size, nu=None, count=1000):
    rng, shape, variance = np.random.default_rng(0), (size + 500, count), np.ones(count)
    shocks = rng.standard_t(nu, shape) * np.sqrt(1 - 2 / nu) if nu else rng.normal(size=shape)
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * row**2 + beta * variance
    return shocks[500:].T


@pytest.mark.parametrize("method", ["icss", "sanso"])
def test_the_rows_of_rs_icss(reference, method):
    for scale in (1, 1e-4):
        assert list(variance_breaks(scale * reference("icss_sim"), method).dates + 1) == [391, 517]


def test_inclan_and_tiaos_ibm_returns(reference):
    returns = np.diff(np.log(reference("ibm_series_b")))
    assert list(variance_breaks(returns, "icss").dates) == [235, 279]


@pytest.mark.slow
def test_sansos_statistic_against_its_formula():
    """Near the critical value, where another bandwidth or scale would show."""
    for y in garch_samples(0.1, 0.85, 500, count=200):
        u = (y - y.mean()) ** 2 - y.var()
        gamma, lags = np.correlate(u, u, "full")[499:] / 500, np.arange(500)
        pilot = slice(1, int(4 * 5 ** (2 / 9)) + 1)
        ratio = 2 * (lags * gamma)[pilot].sum() / (gamma[0] + 2 * gamma[pilot].sum())
        width = 1.1447 * (500 * ratio**2) ** (1 / 3)
        weights = np.maximum(1 - lags / max(width, 1), 0)  # arch's convention
        statistic = np.abs(u.cumsum()).max() / np.sqrt(500 * (2 * weights @ gamma - gamma[0]))
        found = gf.diagnostics.breaks._break_in((y - y.mean()) ** 2, "sanso", 0, 500)
        assert (found is not None) == (statistic > 1.358)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("process", "rates"),
    [
        ((0, 0, 2000), [0.04, 0.045]),
        ((0, 0, 2000, 5), [0.024, 0.486]),
        ((0.1, 0.6, 2000), [0.051, 0.233]),
        ((0.1, 0.85, 500), [0.26, 0.72]),
        ((0.1, 0.85, 2000), [0.169, 0.911]),
        ((0.1, 0.85, 5000), [0.123, 0.96]),
        ((0.08, 0.91, 2000), [0.588, 0.999]),
    ],
)
def test_the_size_in_the_manual(process, rates):
    samples = garch_samples(*process)
    found = [np.mean([variance_breaks(y, m).dates.size > 0 for y in samples]) for m in ("sanso", "icss")]
    assert found == pytest.approx(rates, abs=0.005)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("ratio", "rates"), [(1.5, [0.699, 0.22]), (2, [0.953, 0.497]), (4, [1, 0.767])])
def test_the_power_in_the_manual(ratio, rates):
    samples = garch_samples(0.1, 0.85, 2000) * np.repeat([1, ratio**0.5], 1000)
    misses = [np.abs(variance_breaks(y).dates - 1000) for y in samples]
    found = np.mean([(each.size > 0, (each <= 50).any()) for each in misses], axis=0)
    assert found == pytest.approx(rates, abs=0.005)


def test_dummies_feed_a_fit_and_its_forecast(sp500):
    sp500 = sp500["2009":]
    breaks = variance_breaks(sp500)
    dummies, regimes = breaks.dummies, breaks.regimes
    assert list(dummies.idxmax()) == list(breaks.dates) == list(regimes["start"][1:])
    for start, end, nobs, volatility in regimes.itertuples(index=False):
        assert sp500[start:end].size == nobs
        assert volatility == pytest.approx(sp500[start:end].std(), rel=0.02)
    result, plain = gf.arch_model(sp500, variance_x=dummies).fit(), gf.arch_model(sp500).fit()
    p = result.params
    assert p["alpha[1]"] + p["beta[1]"] < plain.params[["alpha[1]", "beta[1]"]].sum()
    expected = p["omega"] + p[dummies.columns].sum() + p["alpha[1]"] * result.resid.iloc[-1] ** 2
    expected += p["beta[1]"] * result.conditional_volatility.iloc[-1] ** 2
    ahead = np.ones((5, breaks.dates.size))
    assert result.forecast(horizon=5, variance_x=ahead).variance.iloc[-1, 0] == pytest.approx(expected)


def test_no_break():
    y = np.random.default_rng(1).normal(size=500)
    breaks = variance_breaks(y)
    assert breaks.dates.empty
    assert breaks.regimes["nobs"].tolist() == [500]
    result = gf.arch_model(y, variance_x=breaks.dummies).fit(show_warning=False)
    assert result.params.size == 4


def test_a_search_that_does_not_settle_warns(reference):
    with pytest.warns(gf.FitWarning, match="did not settle"):
        breaks = variance_breaks(reference("nasdaq_prices"), "icss")
    assert "did not settle" in repr(breaks)


def test_bad_input(returns):
    for data, cause in [
        (returns[:20], "at least 30"),
        (returns.mask(returns.index == returns.index[9]), "missing"),
        (500 + returns.cumsum(), "price levels"),
        (np.ones((50, 2)), "one series"),
        (gf.arch_model(returns), "std_resid"),
    ]:
        with pytest.raises(ValueError, match=cause):
            variance_breaks(data)
    with pytest.raises(ValueError, match="method must"):
        variance_breaks(returns, "cusum")


def test_close_candidates_do_not_rule_each_other_out(reference):
    y = reference("sp500_prices")[-2000:]
    assert gf.diagnostics.breaks._break_in((y - y.mean()).to_numpy() ** 2, "sanso", 0, y.size)
    assert gf.diagnostics.variance_breaks(y).dates.size
