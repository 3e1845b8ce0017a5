"""What goes wrong in arch, and must not here."""

import warnings

import numpy as np
import pytest
from arch.utility.exceptions import ConvergenceWarning, StartingValueWarning

import garchflex as gf

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "spec",
    [
        {"dist": "t"},
        {"o": 1, "dist": "skewt"},
        {"vol": "egarch", "o": 1, "dist": "ged"},
        {"vol": "tgarch", "dist": "gtl"},
    ],
    ids=str,
)
@pytest.mark.parametrize("factor", [0.01, 100.0, 1e-9])
def test_units_do_not_matter(spec, factor, sp500):
    percent, other = (gf.arch_model(sp500 * k, **spec).fit() for k in (1.0, factor))
    assert other.convergence_flag == 0
    assert other.loglikelihood + sp500.size * np.log(factor) == pytest.approx(percent.loglikelihood, abs=1e-6)
    np.testing.assert_allclose(
        other.conditional_volatility / factor, percent.conditional_volatility, rtol=1e-5
    )
    np.testing.assert_allclose(other.params[2:], percent.params[2:], rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(other.std_err[2:], percent.std_err[2:], rtol=1e-3)
    assert other.std_err["mu"] / factor == pytest.approx(percent.std_err["mu"], rel=1e-3)


@pytest.mark.parametrize("first", range(0, 4750, 160))
def test_egarch_on_short_windows_is_invertible_or_flagged(first, sp500):
    y = sp500.iloc[first : first + 250]
    result = gf.arch_model(y, vol="egarch", o=1, dist="t").fit(show_warning=False)
    _, _, alpha, gamma, beta, _ = result.params
    z = result.std_resid.to_numpy()
    assert np.mean(np.log(np.abs(beta - (alpha * np.abs(z) + gamma * z) / 2))) < 0
    assert result.loglikelihood > gf.arch_model(y, vol="constant").fit().loglikelihood - 0.1
    assert result.convergence_flag == 0 or "did not converge" in result.notes[0]


def test_no_state_is_carried_between_fits(sp500):
    model = gf.arch_model(sp500 / 100, rescale=True)
    first = model.fit(last_obs=1000)
    before = first.forecast().variance
    second = model.fit(first_obs=3000)
    assert second.scale == model.scale == 1
    assert second.params.equals(gf.arch_model(sp500.iloc[3000:] / 100).fit().params)
    assert first.forecast().variance.equals(before)


def test_many_zeros_are_named_with_the_bound(returns):
    stale = returns.where(np.random.default_rng(0).uniform(size=returns.size) > 0.6, 0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        with pytest.warns(UserWarning) as caught:
            result = gf.arch_model(stale, dist="t").fit()
    issued = {each.message.alert.code: each.message.alert for each in caught}
    assert sum(each.category is gf.FitWarning for each in caught) == 2
    assert "nu is on its lower bound" in issued["heavy-tails"] and "exactly zero" in issued["many-zeros"]
    assert issued["heavy-tails"].severity == issued["many-zeros"].severity == "warning"
    assert "exactly zero" in " ".join(result.notes)


def test_an_estimate_on_a_bound_is_marked(sp500):
    result = gf.arch_model(sp500, vol="gjr", dist="t").fit()
    assert result.params["alpha[1]"] == 0
    assert result.on_bound == ("alpha[1]",)
    summary = str(result.summary())
    assert "alpha[1] (b)" in summary and "alpha[1] is on its lower bound" in summary


def test_an_estimate_on_a_constraint_is_accepted_as_a_start(sp500):
    model = gf.arch_model(sp500, dist="t")
    yesterday = model.fit(last_obs=-1)
    edge = yesterday.params.copy()
    edge["beta[1]"] = 1 - edge["alpha[1]"] + 1e-12
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for start in (edge.iloc[::-1], edge.to_dict(), edge.to_numpy()):
            assert model.fit(starting_values=start).loglikelihood == pytest.approx(
                model.fit().loglikelihood, abs=1e-7
            )
    with pytest.warns(StartingValueWarning, match="alpha \\+ beta = 1"):
        assert model.fit(starting_values=[0, 0.1, 0.5, 0.9, 8]).convergence_flag == 0


def test_success_is_never_reported_short_of_the_maximum(returns):
    model = gf.arch_model(returns, dist="t")
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        stopped = model.fit(options={"maxiter": 1})
    assert stopped.convergence_flag != 0 and "did not" in str(stopped.summary())
    with pytest.warns(gf.RiskWarning, match="failed"):
        gf.risk.value_at_risk(stopped)
    assert model.fit(tol=5.0).loglikelihood == pytest.approx(model.fit().loglikelihood, abs=1e-6)


def test_results_of_one_model_draw_independently_unless_seeded(returns):
    def draws(dist):
        model = gf.arch_model(returns, dist=dist)
        return [model.fit().forecast(horizon=2, method="simulation").variance.iloc[0, 1] for _ in range(2)]

    assert len(set(draws("t"))) == 2
    assert len(set(draws(gf.StudentsT(seed=1)))) == 1


@pytest.mark.parametrize(
    ("stock", "first", "spec", "best"),
    [
        ("DIS", 1460, {"o": 1, "dist": "skewt"}, -1801.1003),
        ("MMM", 1399, {"o": 1, "dist": "ged"}, -1549.5753),
        ("DD", 710, {"dist": "ged"}, -1810.8571),
    ],
)
@pytest.mark.filterwarnings(r"ignore:.*\[(ignores-market|many-zeros)\]")
def test_weak_dynamics_do_not_trap_the_search_at_a_lower_maximum(stock, first, spec, best, reference):
    y = 100 * reference("dow30_returns")[stock].iloc[first : first + 1000]
    assert gf.arch_model(y, **spec).fit().loglikelihood > best


@pytest.mark.parametrize("dist", ["normal", "skewt"])
def test_aparch_keeps_its_standard_errors_at_a_zero_residual(dist, sp500):
    model = gf.arch_model(sp500[-1500:], vol="aparch", o=1, dist=dist)
    result = model.fit()
    assert result.params["delta"] < 1 and result.resid.abs().min() < 1e-4 and "gamma[1]" in result.on_bound
    np.testing.assert_allclose(result.std_err["mu"], model.fit(cov_type="opg").std_err["mu"], rtol=0.35)


def test_one_distribution_under_two_names_finds_one_maximum_after_a_crash(sp500):
    y = sp500[-800:].where(np.arange(800) != 400, -40.0)
    tgc, snp = (
        gf.arch_model(y, vol="tgarch", dist=dist).fit(show_warning=False).loglikelihood
        for dist in ("tgc", "snp")
    )
    assert snp == pytest.approx(tgc, abs=1e-3) and tgc > -1359.872


@pytest.mark.parametrize(
    ("name", "first", "size", "spec", "rival"),
    [
        # A unit root, a far shift, a drifting trend and full memory each have a local maximum of their own.
        ("BAC", 3310, 1000, {"vol": "raw-egarch", "dist": "sged"}, {"beta[1]": 0.9676}),
        ("IBM", 4365, 250, {"vol": "nagarch", "dist": "gtl"}, {"theta[1]": 5.0}),
        ("MRK", 3412, 250, {"vol": "cgarch", "dist": "skewt"}, {"rho": 0.9996, "phi": 0.0}),
        ("HD", 2618, 1000, {}, {"alpha[1]": 0.0}),
        ("GM", 4742, 250, {"vol": "figarch", "dist": "snp"}, {"d": 0.9999}),
    ],
)
def test_no_restricted_fit_beats_the_free_one(reference, name, first, size, spec, rival):
    model = gf.arch_model(100 * reference("dow30_returns")[name].iloc[first : first + size], **spec)
    free, restricted = model.fit(show_warning=False), model.fit(fixed=rival, show_warning=False)
    assert free.convergence_flag == 0
    assert restricted.loglikelihood - 1e-3 < free.loglikelihood < restricted.loglikelihood + 0.01


@pytest.mark.parametrize("dist", ["t", "skewt", "nig"])
def test_thin_tails_leave_a_fit_as_high_as_the_normal_one(dist):
    y = np.random.default_rng(0).standard_normal(1000).clip(-2.2, 2.2)
    heavy, normal = (gf.arch_model(y, vol="constant", dist=each).fit() for each in (dist, "normal"))
    assert heavy.loglikelihood > normal.loglikelihood - 0.05


def test_a_maximum_on_or_beside_a_zero_residual_is_a_true_one():
    on_kinks = 0
    for seed in range(4):
        y = gf.arch_model(None, dist=gf.Normal(seed=seed)).simulate([0.0, 0.05, 0.15, 0.8], 300)["data"]
        model = gf.arch_model(y, vol="aparch")
        result = model.fit(fixed={"delta": 0.1}, show_warning=False)
        nearest = result.resid[result.resid.abs().idxmin()]
        assert result.convergence_flag == 0
        for shift in (-1e-7, 1e-7, nearest if abs(nearest) < 1e-4 else 0.0):
            beside = model.fix(result.params + shift * np.eye(5)[0])
            assert beside.loglikelihood < result.loglikelihood + 1e-3
        on_kinks += abs(nearest) < 1e-15
    assert on_kinks


def test_stale_prices_do_not_leave_a_fit_below_a_distribution_that_it_nests(reference):
    y = reference("bitcoin_prices").iloc[:1000]
    skewed, plain = (
        gf.arch_model(y, o=1, power=1.0, dist=dist).fit(show_warning=False) for dist in ("skewt", "t")
    )
    assert skewed.loglikelihood > plain.loglikelihood - 0.05
    assert any("exactly zero" in note for note in skewed.notes)


def test_a_narrow_peak_of_an_estimated_power_does_not_lift_a_nested_distribution_above_the_fit(reference):
    y = reference("dow30_returns")["HPQ"].iloc[2764:3014]
    skewed, plain = (
        gf.arch_model(y, vol="aparch", o=1, dist=dist).fit(show_warning=False) for dist in ("skewt", "t")
    )
    assert skewed.loglikelihood > plain.loglikelihood - 0.05


def test_an_estimate_a_rounding_error_beyond_a_limit_can_be_held(reference):
    y = reference("bitcoin_prices").iloc[:100]
    skewed, plain = (gf.arch_model(y, vol="cgarch", dist=dist) for dist in ("sstd", "t"))
    inner = plain.fit(show_warning=False)
    outer = skewed.fit(show_warning=False)
    assert outer.convergence_flag or outer.loglikelihood > inner.loglikelihood - 0.05
    assert any("exactly zero" in note for note in outer.notes)
    held = plain.fit(fixed=inner.params.drop("nu").to_dict(), show_warning=False)
    assert held.loglikelihood > inner.loglikelihood - 1e-6


@pytest.mark.parametrize(
    ("stock", "days", "spec", "maximum"),
    [
        ("MSFT", slice(3815, 4815), {"vol": "nagarch"}, [0.0138, 0.0042, 0.0014, 5.0, 0.958]),
        (
            "HPQ",
            slice(1128, 1378),
            {"vol": "arch", "p": 3, "dist": "gck"},
            [0.18, 6.56, 0.106, 0.82, 0, 3.22],
        ),
    ],
    ids=["a variance that only drifts", "news at the second lag"],
)
def test_a_remote_maximum_is_found(stock, days, spec, maximum, reference):
    model = gf.arch_model(100 * reference("dow30_returns")[stock].iloc[days], **spec)
    assert model.fit(show_warning=False).loglikelihood >= model.fix(maximum).loglikelihood


def test_an_enormous_gradient_ends_in_a_flag_not_an_endless_search(sp500):
    model = gf.arch_model(sp500.iloc[4560:4810].round(), vol="egarch", o=1, dist="skewt")
    result = model.fit(show_warning=False)
    assert np.isfinite(result.loglikelihood) and any("exactly zero" in note for note in result.notes)


def test_igarch_with_a_fixed_alpha_is_not_called_unidentified(returns):
    result = gf.arch_model(returns, vol="igarch").fit(fixed={"alpha[1]": 0.06})
    assert result.params["beta[1]"] == pytest.approx(0.94)
    assert result.notes == ("Fixed, not estimated: alpha[1].",)


def test_a_local_search_stays_inside_the_constraints_when_its_metric_degenerates(sp500):
    y = sp500.iloc[3250:4250]
    real, free = (gf.arch_model(y, vol="tgarch", dist=dist).fit() for dist in ("gtl-real", "gtl"))
    assert real.convergence_flag == 0
    assert real.params["gtl_alpha"] + abs(real.params["gtl_delta"]) <= 1e-8
    assert real.loglikelihood < free.loglikelihood


def test_an_accepted_explosion_does_not_warn_in_a_forecast(returns):
    model = gf.arch_model(returns.rename("index"), vol="tgarch")
    fixed = {"alpha_pos[1]": 0.2, "alpha_neg[1]": 0.2, "beta[1]": 0.835}
    result = model.fit(fixed=fixed)
    with pytest.warns(gf.RiskWarning, match=r"beyond one date.*\[explosive\]"):
        result.forecast(horizon=5)
    with gf.accept_alerts("explosive", series="index"):
        result.forecast(horizon=5)
        accepted = model.fit(fixed=fixed)
    accepted.forecast(horizon=5)


def test_a_summary_of_given_parameters_has_latex(returns):
    latex = gf.arch_model(returns).fix([0.0, 0.02, 0.1, 0.87]).summary().as_latex()
    assert "0.8700" in latex and latex.count(r"\begin{tabular}") == latex.count(r"\end{tabular}")
