import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import garchflex as gf


@pytest.fixture(scope="module")
def result(returns):
    return gf.arch_model(returns, mean="ar", lags=1).fit()


def test_statistics_against_statsmodels(result):
    table, z = gf.diagnostics.weighted_tests(result, [4, 10]), result.std_resid.dropna()
    for lag in (4, 10):
        # The weighted statistic is the mean of the plain ones up to its lag.
        for name, values in (("ljung_box", z), ("ljung_box_squares", z**2)):
            plain = acorr_ljungbox(values, lag)["lb_stat"]
            assert table.loc[(name, lag), "statistic"] == pytest.approx(plain.mean())
        r = acf(z**2, nlags=lag)
        expected = z.size * sum((lag - k + 3) / lag * r[k] ** 2 for k in range(3, lag + 1))
        assert table.loc[("arch_lm", lag), "statistic"] == pytest.approx(expected)
    assert table["pvalue"].tolist() == pytest.approx(
        stats.chi2.sf(2 * table["statistic"] / table["scale"], 2 * table["shape"])
    )


@pytest.mark.parametrize(
    ("test", "lag", "statistic", "pvalue"),
    [
        ("ljung_box", 1, 2.055, 0.1517),
        ("ljung_box", 2, 2.135, 0.1713),
        ("ljung_box", 5, 2.928, 0.4496),
        ("ljung_box_squares", 1, 0.008967, 0.9246),
        ("ljung_box_squares", 5, 0.771101, 0.9089),
        ("ljung_box_squares", 9, 2.372313, 0.8562),
        ("arch_lm", 3, 0.001258, 0.9717),
        ("arch_lm", 5, 1.901491, 0.4934),
        ("arch_lm", 7, 2.907327, 0.5312),
    ],
)
def test_distributions_give_the_pvalues_that_rugarch_prints_for_an_ar1_garch(
    result, test, lag, statistic, pvalue
):
    row = gf.diagnostics.weighted_tests(result).loc[test, lag]
    assert stats.gamma.sf(statistic, row["shape"], scale=row["scale"]) == pytest.approx(pvalue, abs=2e-4)


@pytest.mark.parametrize(
    ("options", "squares", "arch"),
    [
        ({"vol": "gjr"}, [1, 5, 9], [3, 5, 7]),
        ({"p": 2}, [1, 8, 14], [4, 6, 8]),
        ({"vol": "constant"}, [1, 2, 5], [1, 3, 5]),
    ],
)
def test_usual_lags_follow_the_orders(returns, options, squares, arch):
    table = gf.diagnostics.weighted_tests(gf.arch_model(returns, **options).fit(show_warning=False))
    assert table.loc["ljung_box_squares"].index.tolist() == squares
    assert table.loc["arch_lm"].index.tolist() == arch
    assert np.isfinite(table).all(axis=None)


def test_missed_clustering_is_found(returns):
    table = gf.diagnostics.weighted_tests(gf.arch_model(returns, vol="constant").fit(show_warning=False))
    assert table.loc[["ljung_box_squares", "arch_lm"], "pvalue"].max() < 1e-6


@pytest.mark.parametrize(
    ("lags", "message"), [(2, "3 or more"), ([], "lags"), (2.5, "lags"), (600, "needs at least 1810")]
)
def test_bad_lags(result, lags, message):
    with pytest.raises(ValueError, match=message):
        gf.diagnostics.weighted_tests(result, lags)
