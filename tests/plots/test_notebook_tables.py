"""What a notebook shows for each kind of result."""

import pytest

import garchflex as gf

NAME = "<i>&"


@pytest.fixture(scope="module")
def series(returns):
    return returns.iloc[:500].rename(NAME)


@pytest.fixture(scope="module")
def fit(series):
    return gf.arch_model(series, mean="ar", lags=1, dist="t").fit()


def shown(thing):
    page = thing._repr_html_()
    assert "<table" in page and "<i>" not in page
    return page


def test_fitted_and_fixed_results(fit):
    page = shown(fit)
    assert "&lt;i&gt;&amp;[1]" in page and f"{fit.loglikelihood:.3f}" in page
    assert f"{fit.params['nu']:.4f}" in page and f"{fit.std_err['nu']:.4f}" in page
    page = shown(fit.model.fix(fit.params))
    assert f"{fit.params['nu']:.4f}" in page and "std err" not in page


def test_archs_summary_keeps_names_as_text(fit):
    for result in (fit, fit.model.fix(fit.params)):
        assert "&lt;i&gt;&amp;[1]" in shown(result.summary())
        assert "<i>&[1]" in str(result.summary())


def test_a_failed_fit_says_so(fit):
    failed = fit.model.fit(options={"maxiter": 1}, show_warning=False)
    assert failed.convergence_flag and "Warning" in shown(failed)


def test_predictive_shows_its_last_dates(fit):
    page = shown(gf.risk.predictive(fit))
    assert f"{gf.risk.value_at_risk(fit, 0.01).iloc[-1]:.4f}" in page and "<td>499, " in page
    assert "<td>2, " in shown(gf.Predictive([0.1, 0.2], 0, 1, gf.Normal()))


def test_other_results(series, fit):
    assert "Kupiec" in shown(gf.backtest(fit.model, 400, scheme="fixed"))
    assert "&lt;i&gt;" in shown(gf.compare({NAME: fit, "same": fit}))
    assert "lambda4" in shown(gf.ARCLD(series).fit("mle", show_warning=False))
    assert "chi" in shown(gf.stats.fit_gld(series))


def test_batch_shows_its_failures(series):
    page = shown(gf.fit_many(series.to_frame().assign(flat=0.0), {"t": {"dist": "t"}}, n_jobs=1))
    assert "1 ok, 1 failed" in page and "&lt;i&gt;" in page and "<td>500</td>" in page
    assert "flat, t: y is constant" in page
