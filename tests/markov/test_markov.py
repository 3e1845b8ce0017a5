"""MarkovGARCH against a plain Hamilton filter, enumerated paths, and MSGARCH's published fit."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import garchflex as gf

# Ardia, Bluteau, Boudt, Catania and Trottier (2019): two GJR-t regimes of the SMI.
PUBLISHED = [0.2071, 0.0005, 0.2137, 0.5264, 0.0922, 0.0052, 0.1516, 0.8716, 9.2469, 0.0023, 0.0027]
TWO = [0.03, 0.04, 0.03, 0.08, 0.8, 8.0, 0.4, 0.06, 0.1, 0.8, 5.0, 0.02, 0.05]
THREE = [0.02, 0.01, 0.03, 0.85, 0.15, 0.08, 0.8, 1.5, 0.15, 0.7, 0.015, 0.005, 0.02, 0.01, 0.02, 0.03]


def unit_t(nu, volatility, mean=0.0):
    return stats.t(nu, mean, volatility * np.sqrt(1 - 2 / nu))


def plain_filter(densities, moves):
    """The predicted probabilities and the log-likelihood, from [date, regime] densities."""
    probabilities, predicted, total = np.linalg.matrix_power(moves, 10**6)[0], [], 0.0
    for row in densities:
        predicted.append(probabilities)
        total += np.log(probabilities @ row)
        probabilities = (probabilities * row / (probabilities @ row)) @ moves
    return np.array(predicted), total


def volatilities(result):
    return result.shape.filter(like="volatility").to_numpy()


@pytest.fixture(scope="module")
def given(returns):
    return gf.MarkovGARCH(returns, vol="gjr", dist="t").fix(TWO)


def test_the_published_fit_of_the_smi(reference):
    y = reference("smi_returns")
    model = gf.MarkovGARCH(y, vol="gjr", dist="t", mean="zero", shared=["nu"], init="unconditional")
    published, ours = model.fix(PUBLISHED), model.fit()
    # MSGARCH leaves the first return out of the likelihood. Its estimates are given to four decimals.
    densities = unit_t(PUBLISHED[8], volatilities(published)).pdf(y.to_numpy()[:, None])
    assert plain_filter(densities[1:], published.transition_matrix.to_numpy())[1] == pytest.approx(
        -3350.8467, abs=0.005
    )
    assert 0 < ours.loglikelihood - published.loglikelihood < 0.1
    assert (np.abs(ours.params - PUBLISHED) < 0.3 * ours.std_err).all()


def test_the_filter_is_hamiltons(given, returns):
    shocks, variances = returns.to_numpy()[:-1] - TWO[0], volatilities(given) ** 2
    for own, (omega, alpha, gamma, beta) in zip(variances.T, (TWO[1:5], TWO[6:10]), strict=True):
        assert own[1:] == pytest.approx(omega + (alpha + gamma * (shocks < 0)) * shocks**2 + beta * own[:-1])
    densities = unit_t(np.array([8.0, 5.0]), variances**0.5, TWO[0]).pdf(returns.to_numpy()[:, None])
    predicted, total = plain_filter(densities, np.array([[0.98, 0.02], [0.05, 0.95]]))
    assert given.loglikelihood == pytest.approx(total, rel=1e-10)
    np.testing.assert_allclose(given.probabilities("predicted"), predicted, rtol=1e-8)
    joint = predicted * densities
    np.testing.assert_allclose(given.probabilities("Filtered"), joint / joint.sum(axis=1)[:, None], rtol=1e-8)


def test_smoothed_probabilities_sum_over_every_path():
    y = np.array([0.3, -2.5, 4.0, 0.1, -0.2, 1.0, -0.4])
    result = gf.MarkovGARCH(np.tile(y, 10), regimes=3).fix(THREE, first_obs=63)
    moves = result.transition_matrix.to_numpy()
    densities = stats.norm(THREE[0], volatilities(result)[63:]).pdf(y[:, None])
    paths = np.array(list(itertools.product(range(3), repeat=y.size)))
    probabilities = np.linalg.matrix_power(moves, 10**6)[0, paths[:, 0]] * moves[
        paths[:, :-1], paths[:, 1:]
    ].prod(1)
    probabilities *= densities[np.arange(y.size), paths].prod(axis=1)
    expected = np.array([probabilities @ (paths == k) for k in range(3)]).T / probabilities.sum()
    np.testing.assert_allclose(result.probabilities()[63:], expected, rtol=1e-8)
    assert result.probabilities()[:63].isna().all(axis=None)


@pytest.mark.parametrize("level", [0.001, 0.025])
def test_var_and_es_are_the_mixtures(given, level):
    weights, regimes = given.probabilities("predicted").iloc[900], unit_t(np.array([8.0, 5.0]), 1.0)
    scales = volatilities(given)[900]
    var = optimize.brentq(lambda x: weights @ regimes.cdf((x - TWO[0]) / scales) - level, -99, 0, xtol=1e-13)
    tail = integrate.quad(
        lambda x: x * weights @ (regimes.pdf((x - TWO[0]) / scales) / scales), -np.inf, var
    )[0]
    assert gf.risk.value_at_risk(given, level).iloc[900] == pytest.approx(var, rel=1e-9)
    assert gf.risk.expected_shortfall(given, level).iloc[900] == pytest.approx(tail / level, rel=1e-7)


@pytest.mark.parametrize(
    ("arguments", "theta"),
    [
        ({"vol": "gjr", "dist": "t"}, TWO),
        ({"regimes": 3, "init": "sample"}, THREE),
        (
            {"dist": "skewt", "mean": "zero", "shared": ["beta", "eta"]},
            [0.03, 0.05, -0.1, 0.3, 0.1, 0.2, 0.85, 7, 0.1, 0.2],
        ),
    ],
)
def test_derivatives(returns, arguments, theta):
    likelihood = gf.MarkovGARCH(None, **arguments)._likelihood(returns.to_numpy()[:300].copy())
    theta = np.array(theta, dtype=float)
    steps = 1e-6 * np.eye(theta.size)
    scores = (
        np.array([likelihood.terms(theta + step) - likelihood.terms(theta - step) for step in steps]) / 2e-6
    )
    np.testing.assert_allclose(likelihood.scores(theta), scores, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(likelihood.evaluate(theta).gradient, scores.sum(axis=1), rtol=1e-5, atol=1e-5)


@pytest.mark.slow
def test_three_regimes_are_recovered_in_order_of_variance():
    sample = gf.MarkovGARCH(regimes=3).simulate(THREE, 8000, seed=3)
    result = gf.MarkovGARCH(sample["data"], regimes=3).fit()
    assert (np.abs(result.params - THREE) < 3.5 * result.std_err).all()
    assert (result.probabilities().idxmax(axis=1) == sample["regime"]).mean() > 0.8


def test_the_simulated_variance_is_the_chains(given, returns):
    """E[h; regime] is carried forward exactly, whatever path the chain takes."""
    omega, news, beta = np.array([0.04, 0.4]), np.array([0.07, 0.11]), np.array([0.8, 0.8])
    whole = gf.MarkovGARCH(np.append(returns, 0.0), vol="gjr", dist="t").fix(TWO)
    moves, probabilities = whole.transition_matrix.to_numpy(), whole.probabilities("predicted").to_numpy()[-1]
    joint, expected = np.outer(probabilities, volatilities(whole)[-1] ** 2), []  # [regime, whose variance]
    for _ in range(6):
        expected.append(np.trace(joint))
        joint = moves.T @ (np.outer(probabilities, omega) + np.outer(np.diag(joint), news) + joint * beta)
        probabilities = probabilities @ moves
    paths = given._forecaster.simulate(6, 200_000, np.random.default_rng(0))
    np.testing.assert_allclose(paths.var(axis=0), expected, rtol=0.025)


def test_resampled_paths_follow_the_filter(given, returns):
    draws = np.array([[-3.0, 1.0, 0.5, -1.0]])
    path = given._forecaster.simulate(4, 1, np.random.default_rng(0), draws)[0]
    later = pd.Series(path, pd.bdate_range(returns.index[-1], periods=5)[1:])
    volatility = gf.risk.predictive(given.extend(later)).volatility.iloc[-4:]
    np.testing.assert_allclose((path - TWO[0]) / volatility, draws[0])


@pytest.mark.parametrize(("leaving", "explodes"), [(0.6, False), (0.01, True)])
def test_an_explosive_regime_matters_only_if_it_lasts(returns, leaving, explodes):
    model = gf.MarkovGARCH(returns, mean="zero")
    result = model.fix([0.02, 0.05, 0.9, 0.1, 0.5, 0.7, 0.01, leaving])
    assert bool(result._forecaster.explosions()) == explodes


def test_no_regime_collapses_onto_zero_returns(returns):
    stale = returns.where(np.random.default_rng(0).uniform(size=returns.size) > 0.25, 0.0)
    with pytest.warns(UserWarning) as caught:
        result = gf.MarkovGARCH(stale, mean="zero").fit()
    said = " ".join(str(each.message) for each in caught)
    assert "exactly zero" in said and "as narrow or as skewed as is allowed" in said
    assert np.median(volatilities(result)[:, 0]) > 0.1 * stale.std()


def test_data_of_one_regime_fit_no_worse_than_one_regime():
    y = gf.arch_model(None, dist=gf.Normal(seed=5)).simulate([0.0, 0.05, 0.08, 0.87], 1000)["data"]
    result = gf.MarkovGARCH(y).fit(show_warning=False)
    assert not result.convergence_flag and result.loglikelihood > gf.arch_model(y).fit().loglikelihood


def test_the_plot_stacks_the_probabilities(given):
    from matplotlib.figure import Figure

    top, bottom = gf.plots.regimes(given, "filtered", ax=Figure().subplots(2))
    np.testing.assert_array_equal(top.lines[0].get_ydata(), given.model.y)
    wildest = bottom.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(given.probabilities("filtered")[2], wildest).all()
    with pytest.raises(ValueError, match="Expected a fit of"):
        gf.plots.regimes(given.model)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"regimes": 4}, "regimes"),
        ({"vol": "egarch"}, "vol"),
        ({"shared": ["nu"]}, "shared names 'nu', but a regime's parameters are omega, alpha, beta"),
        ({"shared": ["omega", "alpha", "beta"]}, "nothing to tell the regimes apart"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        gf.MarkovGARCH(None, **arguments)


def test_bad_parameters(returns):
    with pytest.raises(ValueError, match="add up to less than 1"):
        gf.MarkovGARCH(returns, regimes=3).fix([*THREE[:-2], 0.6, 0.6])


def test_no_test_is_given_against_one_regime(returns):
    fits = {vol: gf.arch_model(returns, vol=vol).fit(show_warning=False) for vol in ("garch", "tgarch")}
    table = gf.compare(fits | {"markov": gf.MarkovGARCH(returns).fit(show_warning=False)}, baseline="markov")
    assert table.loc["garch", ["lr_pvalue", "vuong_pvalue"]].isna().all()
    assert 0 < table.loc["tgarch", "vuong_pvalue"] < 1
