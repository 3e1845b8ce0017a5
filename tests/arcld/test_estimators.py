import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.models.arcld import abc_grid, estimators

TRUTH = [0.08, 0.12, 0.8, -0.12, -0.04]


@pytest.fixture(scope="module")
def y():
    return gf.ARCLD().simulate(TRUTH, 4000, seed=0)["data"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["indirect", "mle"])
def test_recovers_a_truth_far_from_the_thesis_priors_in_any_units(method, y):
    result, decimal = (gf.ARCLD(y * factor).fit(method, seed=1) for factor in (1, 0.01))
    assert result.convergence_flag == 0
    assert (np.abs(result.params - TRUTH) < 2.5 * result.std_err).all() and (result.std_err < 0.035).all()
    np.testing.assert_allclose(decimal.params * [1e4, 1, 1, 1, 1], result.params, rtol=2e-3)
    assert result.loglikelihood <= gf.ARCLD(y).fit("mle").loglikelihood
    if method == "indirect":
        assert result.overidentification.degrees == 5 and result.overidentification.pvalue > 0.01


@pytest.mark.slow
def test_overidentification_rejects_a_wrong_model(sp500):
    result = gf.ARCLD(sp500).fit(seed=0)
    assert result.overidentification.pvalue < 1e-3 and "rejects the model" in str(result.summary())
    assert {alert.code: alert.severity for alert in result.alerts}["over-identified"] == "info"


@pytest.mark.parametrize(
    ("variant", "dispersion", "truth"),
    [
        ("II", "variance", [0.03, 0.04, 0.08, 0.88, -0.02, 0.3, 0.8, -0.08]),
        ("I", "lambda2", [0.03, 0.016, -0.15, 0.96, -0.1, -0.06]),
    ],
)
def test_likelihood_recovers_the_other_forms(variant, dispersion, truth):
    data = gf.ARCLD(None, variant, dispersion, "constant").simulate(truth, 4000, seed=2)["data"]
    result = gf.ARCLD(data, variant, dispersion, "constant").fit("mle")
    assert result.convergence_flag == 0 and (np.abs(result.params - truth) < 3 * result.std_err).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The forecast ignores the market")
def test_acceptance_rates_of_table_1_1():
    form = gf.ARCLD(dispersion="lambda2")._form
    omega = form.targeted_omega(form.full(np.array([0, 0.05, 0.9, -0.125, -0.125])), 0.01)[0]
    data = gf.ARCLD(dispersion="lambda2").simulate([omega, 0.05, 0.9, -0.125, -0.125], 500, seed=0)["data"]
    for percentile, published in [(50, 0.1391), (25, 0.0171), (15, 0.0034), (10, 0.0011)]:
        draws = 200_000 if percentile < 20 else 20_000
        result = gf.ARCLD(data, dispersion="lambda2").fit(
            "grid", 0, percentile=percentile, draws=draws, paths=1, progress=False
        )
        assert result.acceptance_rate == pytest.approx(published, rel=0.2)
    assert list(result.abc_intervals.loc["alpha2"]) == pytest.approx([0.034, 0.066] * 2, abs=0.003)
    assert "not informed alpha2" in str(result.summary()) and result.std_err.isna().all()
    nearest = result.grid.loc[result.grid["ewma_distance"].idxmin()]
    assert list(nearest[result.params.index]) == list(result.params)


@pytest.fixture(scope="module")
def calm_years():
    return gf.datasets.load("sp500")["2016":"2017"]


def over_iid_normal(result, y):
    return result.loglikelihood - stats.norm.logpdf(y, y.mean(), y.std(ddof=0)).sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The forecast ignores the market")
@pytest.mark.parametrize(
    ("variant", "dispersion", "unit"),
    [("II", "lambda2", 0.01), ("II", "lambda2", 1), ("II", "variance", 1), ("I", "lambda2", 1)],
)
def test_the_grid_is_not_far_below_an_iid_normal(variant, dispersion, unit, calm_years):
    y = unit * calm_years
    result = gf.ARCLD(y, variant, dispersion).fit("grid", 0, draws=10_000, percentile=20, progress=False)
    assert over_iid_normal(result, y) > -20
    nearest = result.grid.loc[result.grid["ewma_distance"].idxmin()]
    assert list(nearest[result.params.index]) == list(result.params)
    if variant == "II":
        assert (result.grid["omega3"] / (1 - result.grid["beta3"])).between(-0.25, 0).all()
    if (variant, dispersion, unit) == ("II", "lambda2", 1):
        assert "beyond the percentile" in str(result.summary())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The forecast ignores the market")
def test_indirect_inference_is_not_far_below_an_iid_normal(calm_years):
    y = calm_years / 100
    assert over_iid_normal(gf.ARCLD(y, "II", "lambda2").fit(seed=0, show_warning=False), y) > 0


def test_a_grid_that_the_data_rule_out_entirely_gives_its_likeliest_draw():
    y = np.random.default_rng(0).uniform(-1, 1, 1000)
    model = gf.ARCLD(y)
    result = model.fit("grid", 0, draws=200, percentile=40, show_warning=False)
    draws = result.grid[result.params.index].to_numpy()
    assert result.loglikelihood == pytest.approx(max(model.fix(draw).loglikelihood for draw in draws))
    assert "this is the likeliest" in str(result.summary())
    severities = {alert.code: alert.severity for alert in result.alerts}
    assert severities["few-draws"] == severities["uninformed"] == "info"


def test_priors_that_rest_outside_the_region_are_refused(y):
    with pytest.raises(ValueError, match=r"resting lambda3.*Move the prior"):
        gf.ARCLD(y, "II").fit("grid", 0, draws=100, priors={"omega3": stats.uniform(-0.5, 0.1)})


def test_grid_statistics_are_the_thesis_definitions(y):
    low, middle, high = y.quantile([0.25, 0.5, 0.75])
    column = y.to_numpy()[:, None]
    np.testing.assert_allclose(
        abc_grid.summaries(column)[:, 0], [y.mean(), high - low, (high + low - 2 * middle) / (high - low)]
    )
    slow = [
        pd.Series([np.mean(y**k), *y**k]).ewm(alpha=0.05, adjust=False).mean()[1:].mean() for k in (2, 3, 4)
    ]
    np.testing.assert_allclose(abc_grid.ewma_averages(column, 0.95, 4)[:, 0], slow)


@pytest.mark.filterwarnings("ignore:.*The forecast ignores the market")
def test_one_seed_gives_one_answer_on_any_number_of_threads(y, monkeypatch):
    def fit(seed):
        priors = {"beta2": stats.uniform(0.7, 0.1)}
        return (
            gf.ARCLD(y[:500], "II")
            .fit("grid", seed, draws=5000, percentile=30, moments=2, priors=priors)
            .grid
        )

    first = fit(5)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert first.equals(fit(5)) and not first.equals(fit(6)) and first["beta2"].between(0.7, 0.8).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"lambda3": stats.uniform(0, 1)}}, "0% of the prior of lambda3"),
        ({"priors": {"alpha3": stats.norm()}}, "this model draws alpha2"),
        (
            {"priors": {"alpha2": stats.uniform(0.5, 0.4), "beta2": stats.uniform(0.5, 0.4)}},
            "Lower either prior",
        ),
        ({"draws": 20, "percentile": 1}, "empty.*Raise draws or percentile"),
        ({"method": "mle", "draws": 10}, "draws has no use"),
        ({"method": "grid", "moments": 3}, "2 or 4"),
        ({"method": "abc"}, "'indirect', 'grid', 'mle'"),
    ],
)
def test_errors_say_what_to_change(arguments, message, y):
    with pytest.raises(ValueError, match=message):
        gf.ARCLD(y).fit(seed=0, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"method": "mle"}, {"method": "grid", "draws": 20_000}], ids=str)
def test_backtests_start_warm_and_do_not_look_ahead(options, y, monkeypatch):
    grids, changed = [], y[:512].copy()
    changed[506:] *= 5
    monkeypatch.setattr(estimators, "draw_grid", lambda *args: grids.append(1) or abc_grid.draw_grid(*args))
    first, second = (
        gf.backtest(gf.ARCLD(each), 500, seed=0, progress=False, **options) for each in (y[:512], changed)
    )
    assert len(first.params) == 12 and len(grids) <= 2
    assert first.predictive.value_at_risk()[:7].equals(second.predictive.value_at_risk()[:7])


def test_results_compare_with_garch_fits_and_give_intervals(y):
    result = gf.ARCLD(y).fit("mle")
    table = gf.compare({"arcld": result, "normal": gf.arch_model(y, mean="zero").fit()})
    assert (
        table.loc["arcld", "bic"] == pytest.approx(result.bic) and table.loc["normal", "vuong_statistic"] < -2
    )
    interval = gf.risk.confidence_interval(result, next_date=True).iloc[0]
    assert interval["lower"] < interval["estimate"] < interval["upper"] < 0
