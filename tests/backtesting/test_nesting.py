"""Which pairs get Vuong's test, the likelihood-ratio test, and fits that no comparison should believe."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.models.table import quiet_forecaster

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")


def garch(vol="garch", dist="normal", fixed=None, **more):
    return lambda y: gf.arch_model(y, vol=vol, dist=dist, **more).fit(fixed=fixed)


def arcld(variant):
    return lambda y: gf.ARCLD(y, variant).fit("mle")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "is_apart"),
    [
        (arcld("I"), arcld("II"), False),
        (arcld("I"), garch(dist="gtl"), False),
        (garch(), garch("cgarch"), False),
        (garch(), garch("figarch"), False),
        (garch("igarch", "t"), garch("gjr", "t"), False),
        (garch("tgarch"), garch("aparch", o=1), False),
        (garch("tgarch"), garch(o=1, power=1.0), False),
        (garch(dist="sstd"), garch(dist="skewt"), False),
        (garch("gjr", "t"), garch(dist="skewt", fixed={"lambda": 0}), False),
        (garch(), lambda y: gf.MixtureGARCH(y, "normal").fit(), False),
        (garch(), lambda y: gf.Combination({"a": gf.arch_model(y), "b": gf.auto_model(y)}).fit(), False),
        (garch("gjr"), garch(dist="t"), True),
        (garch("gjr"), garch("tgarch"), True),
        (garch("gjr"), garch("nagarch"), True),
        (garch("egarch", o=1), garch("aparch", o=1), True),
        (garch(dist="tgc"), garch(dist="gck"), True),
        (garch(dist="t"), arcld("II"), True),
        (garch(dist="skewt"), lambda y: gf.ACD(y, dist="t").fit(), True),
    ],
)
def test_vuongs_test_is_for_pairs_known_not_to_nest(returns, first, second, is_apart):
    table = gf.compare({"first": first(returns[:700]), "second": second(returns[:700])})
    assert table["vuong_pvalue"].notna().any() == is_apart


def test_the_likelihood_ratio(returns):
    small, large = garch()(returns), garch("gjr", "t")(returns)
    test, gain = gf.likelihood_ratio(small, large), 2 * (large.loglikelihood - small.loglikelihood)
    assert (test.statistic, test.degrees, test.pvalue) == pytest.approx((gain, 2, stats.chi2.sf(gain, 2)))
    assert test.pvalue_on_bound / stats.chi2.sf(gain, [1, 2]).mean() == pytest.approx(1)
    for pair, words in [
        ((large, small), "more parameters"),
        ((garch()(returns[1:]), large), "samples differ"),
        ((small.model.fix(small.params), large), "needs maximum likelihood"),
    ]:
        with pytest.raises(ValueError, match=words):
            gf.likelihood_ratio(*pair)
    with pytest.warns(gf.FitWarning, match="below the smaller's"):
        assert gf.likelihood_ratio(large, garch("arch", p=7)(returns)).pvalue == 1


def test_dcc_within_adcc():
    panel = pd.concat([gf.datasets.load(name) for name in ("sp500", "nasdaq")], axis=1)[-1500:]
    small, large = (gf.DCC(panel, dynamics=name).fit() for name in ("dcc", "adcc"))
    test = gf.likelihood_ratio(small, large)
    assert (test.statistic, test.degrees) == pytest.approx(
        (2 * (large.loglikelihood - small.loglikelihood), 1)
    )
    with pytest.raises(ValueError, match="margins of these fits differ"):
        gf.likelihood_ratio(small, gf.DCC(panel, {"dist": "t"}, dynamics="adcc").fit())
    with pytest.raises(ValueError, match="A BEKK has none"):
        gf.likelihood_ratio(gf.BEKK(panel, form="scalar").fit(), small)


@pytest.mark.filterwarnings("ignore::garchflex.DataWarning")
def test_a_volatility_that_collapses_on_zeros_is_ranked_last(reference):
    y = reference("bitcoin_prices")
    fits = {"collapsing": garch("tgarch", "skewt")(y), "plain": garch()(y)}
    assert fits["collapsing"].conditional_volatility.min() < 1e-4
    assert fits["collapsing"].bic < fits["plain"].bic
    assert gf.compare(fits)["rank"].to_dict() == {"plain": 1, "collapsing": 2}


def test_a_fit_far_below_an_independent_normal_has_failed(returns):
    for result in (
        garch(fixed={"omega": 9.0, "beta[1]": 0.8})(returns),
        gf.ARCLD(returns).fit("mle", fixed={"omega2": 9.0, "beta2": 0.8}),
    ):
        assert result.loglikelihood < stats.norm.logpdf(returns, 0, returns.std()).sum() - 300
        assert result.convergence_flag and "independent normal" in quiet_forecaster(result).failure


def test_where_the_start_decides_the_warning_names_init(reference):
    y = reference("ibovespa_prices")["2016":"2017"]
    with pytest.warns(gf.FitWarning, match='init="sample"'):
        assert gf.arch_model(y).fit().params["alpha[1]"] < 1e-6
    other = gf.arch_model(y).fit(init="sample")
    assert np.isclose(other.params["alpha[1]"], 0.087, atol=0.002) and not other.alerts
