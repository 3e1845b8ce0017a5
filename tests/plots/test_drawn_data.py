"""What each plot draws, against numbers from scipy or from a formula."""

import runpy
import sys
from pathlib import Path

import arch
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import garchflex as gf
from garchflex import plots

close = np.testing.assert_allclose


def unit_t(nu):
    return stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_data()


def band(ax, x, which=0):
    corners = ax.collections[which].get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


@pytest.fixture(scope="module")
def fit(returns):
    return gf.arch_model(returns, vol="gjr", dist="t").fit()


@pytest.fixture(scope="module")
def study(returns):
    return gf.backtest(gf.arch_model(returns, dist="t"), refit_every=200)


@pytest.fixture(scope="module")
def arcld(returns):
    return gf.ARCLD(returns.iloc[:400]).fit("grid", seed=0, draws=1500, percentile=40, paths=1)


@pytest.fixture(scope="module")
def degrees():
    return np.tile([3.5, 30.0, 30.0], 200)


@pytest.fixture(scope="module")
def moving(degrees):
    """Right forecasts, whose distribution changes from date to date."""
    draws = unit_t(degrees).rvs(random_state=0)
    return gf.Predictive(1 + 2 * draws, 1.0, 2.0, gf.StudentsT(), degrees[:, None])


@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_violations_are_the_returns_beyond_the_quantile(fit, returns, side, sign):
    dist = unit_t(fit.params["nu"])
    var = fit.params["mu"] + sign * dist.ppf(0.05) * fit.conditional_volatility
    ax = plots.violations(fit, 0.05, side)
    close(line(ax, "5% VaR")[1], var)
    close(ax.lines[-1].get_ydata(), returns[sign * returns < sign * var])
    es = fit.params["mu"] + sign * dist.expect(ub=dist.ppf(0.05)) / 0.05 * fit.conditional_volatility
    close(np.abs(ax.collections[0].get_paths()[0].vertices[:, 1]).max(), es.abs().max())


def test_density_of_a_moving_shape_is_the_mean_density(moving):
    z, drawn = line(plots.density(moving), "Standardized")
    close(drawn, (unit_t(3.5).pdf(z) + 2 * unit_t(30).pdf(z)) / 3)


def test_histogram_spreads_an_outlier_over_the_gap_before_it():
    sample = np.append(stats.norm.ppf(np.linspace(0.001, 0.999, 999)), 30.0)
    middles, heights = line(plots.density(gf.Predictive(sample, 0, 1, gf.Normal())), "Sample")
    assert heights[-1] * 2 * (30 - middles[-1]) == pytest.approx(1 / 1000) and heights[-1] < 1 / 25_000
    close(heights[np.abs(middles) < 2], stats.norm.pdf(middles[np.abs(middles) < 2]), rtol=0.1)


def test_qq_of_one_shape_with_its_band(fit):
    ax, dist, n = plots.qq(fit), unit_t(fit.params["nu"]), fit.nobs
    x, y = ax.lines[0].get_data()
    close(x, dist.ppf((np.arange(n) + 0.5) / n))
    close(y, np.sort(fit.std_resid))
    close(band(ax, x[0]), dist.ppf(1 - np.array([0.975, 0.025]) ** (1 / n)))  # the distribution of a minimum


def test_qq_of_a_moving_shape_uses_each_date_s_distribution(moving, degrees):
    scores = stats.norm.ppf(unit_t(degrees).cdf((moving.returns - 1) / 2))
    close(plots.qq(moving).lines[0].get_ydata(), np.sort(scores))


def test_qq_shows_a_return_outside_the_support():
    shapes = np.column_stack([np.linspace(0.3, 0.4, 50), np.zeros(50)])
    ax = plots.qq(gf.Predictive(np.append(np.linspace(-1, 1, 49), -9), 0, 1, gf.GTL(), shapes))
    assert len(ax.lines[0].get_xdata()) == 49 and list(line(ax, "1 given no probability")[1]) == [0]


@pytest.mark.parametrize("side", ["long", "short"])
def test_tails(fit, moving, side):
    ax = plots.tails({"fit": fit, "moving": moving}, side)
    z, drawn = line(ax, "moving")
    close(drawn, (unit_t(3.5).sf(np.abs(z)) + 2 * unit_t(30).sf(np.abs(z))) / 3)
    close(line(ax, "fit")[1], unit_t(fit.params["nu"]).sf(np.abs(z)))
    worst = fit.std_resid.min() if side == "long" else fit.std_resid.max()
    close(np.array(line(ax, "Residuals of fit"))[:, 0], [worst, 0.5 / fit.nobs])


def test_pit_histogram_and_discrepancy(moving, degrees):
    values = unit_t(degrees).cdf((moving.returns - 1) / 2)
    limits, *bars = plots.pit(moving, 10).patches
    close([bar.get_height() for bar in bars], np.bincount((10 * values).astype(int)) / 60)
    close(limits.get_bbox().intervaly, stats.binom(600, 0.1).ppf([0.025, 0.975]) / 60)
    ax = plots.pvalue_discrepancy(moving, 0.2, "short")
    p, drawn = line(ax, "Model")
    close(drawn, (1 - values[:, None] <= p).mean(axis=0) - p)
    close(band(ax, 0.1), stats.binom(600, 0.1).ppf([0.025, 0.975]) / 600 - 0.1)


def test_higher_moments_mark_what_does_not_exist(moving, degrees):
    skewness, kurtosis = plots.higher_moments(moving)
    close(skewness.lines[0].get_ydata(), 0, atol=1e-12)
    close(kurtosis.lines[0].get_ydata(), np.where(degrees > 4, 3 + 6 / (degrees - 4), np.nan))
    close(line(kurtosis, "Does not exist, on 200 of 600")[0], np.arange(0, 600, 3))


def test_parameters_hold_until_the_next_refit(study):
    panels = plots.parameters(study)
    assert [ax.get_ylabel() for ax in panels] == list(study.params)
    close(panels[-1].lines[0].get_ydata(), np.repeat(study.params["nu"], 200)[:500])
    failures = pd.DataFrame({"reason": ["stuck"]}, index=study.params.index[[1]])
    marked = plots.parameters(type(study)(study.predictive, study.params, failures))[0]
    assert list(line(marked, "Failed")[0]) == list(failures.index)


def test_expected_shortfall_and_its_band(returns):
    """Normal returns of constant variance give the delta method a closed form."""
    result = gf.arch_model(returns, vol="constant").fit(cov_type="classic")
    ax, sd, n = plots.expected_shortfall(result, [0.05, 0.01], confidence=0.9), returns.std(ddof=0), 1500
    depth = stats.norm.pdf(stats.norm.ppf(0.01)) / 0.01
    es, error = returns.mean() - sd * depth, sd * np.sqrt((1 + depth**2 / 2) / n)
    close(line(ax, "ES")[1][0], es, rtol=1e-4)
    close(band(ax, 0.01), stats.norm(es, error).interval(0.9), rtol=1e-3)


def test_fan_of_independent_normals_follows_the_square_root(returns):
    result = gf.arch_model(returns, vol="constant").fix([0.5, 4.0])
    ax = plots.fan(result, 4, (0.25, 0.05), seed=0, simulations=50_000)
    close(band(ax, 1), stats.norm(0.5, 2).interval(0.9))
    close(band(ax, 4), stats.norm(2, 4).interval(0.9), atol=0.12)
    close(band(ax, 4, 1), stats.norm(2, 4).interval(0.5), atol=0.08)
    close(line(ax, "Median")[1], 0.5 * np.arange(5), atol=0.08)


def test_news_impact_has_the_model_s_curvature(fit):
    shocks, variance = line(plots.news_impact({"gjr": fit}, [2, -2, 0]), "gjr")
    alpha, gamma = fit.params[["alpha[1]", "gamma[1]"]]
    assert list(shocks) == [-2, 0, 2]
    close(variance - variance[1], [4 * (alpha + gamma), 0, 4 * alpha], atol=1e-10)


@pytest.mark.slow
def test_abc_grid_against_the_published_prior(arcld):
    ax = next(each for each in plots.abc_grid(arcld) if each.get_xlabel() == "lambda3")
    prior, *bars = ax.patches
    close(prior.get_bbox().intervalx, stats.beta(3, 3, -0.25, 0.25).interval(0.9), atol=0.01)
    assert sum(bar.get_height() for bar in bars) == len(arcld.grid)
    close(line(ax, "Accepted")[0], arcld.grid["lambda3"].quantile([0.05, 0.95]))
    close(line(ax, "Estimate")[0], arcld.params["lambda3"])


@pytest.mark.slow
def test_every_kind_of_result_draws_on_the_axes_given(returns, fit, study, arcld):
    short = returns.iloc[:400]
    kinds = [
        arch.arch_model(short.to_numpy(), mean="ar", lags=2).fit(disp="off"),
        gf.ACD(short).fit(show_warning=False),
        gf.MixtureGARCH(short, component="normal").fit(show_warning=False),
        gf.risk.historical(gf.arch_model(short.to_period("D")).fit()),
        study,
        arcld,
    ]
    pair = pyplot.subplots(2)[1]
    for result in kinds:
        for draw in (plots.violations, plots.qq, plots.tails, plots.pit, plots.pvalue_discrepancy):
            pair[0].clear()
            assert draw(result, ax=pair[0]) is pair[0] and pair[0].get_xlabel() and pair[0].get_ylabel()
            assert np.isfinite(pair[0].lines[0].get_ydata()).all()
        pair[0].clear()
        assert list(plots.higher_moments(result, ax=pair)) == list(pair)
        pair[1].clear()
    assert len(pyplot.get_fignums()) == 1


def test_names_stay_text(fit):
    ax = plots.tails({r"$\nothing$": fit, "_hidden": fit})
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda fit: plots.qq(fit.model), r"Call its fit\(\) first"),
        (lambda fit: plots.violations(fit, 0.99), "Pass 0.01"),
        (lambda fit: plots.density(gf.risk.historical(fit)), "no density"),
        (lambda fit: plots.tails([fit, fit]), "as a dict"),
        (lambda fit: plots.news_impact({}), "empty"),
        (lambda fit: plots.pit(fit, 1), "bins must"),
        (lambda fit: plots.pit(fit, ax="left"), "ax must be matplotlib Axes"),
        (lambda fit: plots.higher_moments(fit, ax=[]), "2 Axes, but ax holds 0"),
        (lambda fit: plots.parameters(fit), "garchflex.backtest"),
        (lambda fit: plots.parameters(gf.backtest(gf.risk.predictive(fit), 0)), "no parameters"),
        (lambda fit: plots.abc_grid(fit), "ABC grid"),
        (lambda fit: plots.expected_shortfall(fit.model.fix(fit.params)), "covariance"),
        (lambda fit: plots.expected_shortfall(fit, 0.01), "two levels"),
        (lambda fit: plots.fan(fit, 0), "horizon must"),
        (lambda fit: plots.moment_regions("cauchy"), "'gtl'"),
        (lambda fit: plots.moment_regions(max_kurtosis=2), "max_kurtosis must"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(fit, draw, cause):
    with pytest.raises(ValueError, match=cause):
        draw(fit)
    assert not pyplot.get_fignums()


def test_only_drawing_needs_matplotlib(fit, monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == "matplotlib"]:
        monkeypatch.setitem(sys.modules, name, None)
    folder = Path(plots.__file__).parent
    for module in folder.glob("*.py"):
        runpy.run_path(module)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plots.qq(fit)
    monkeypatch.undo()  # closing the figures needs it back
