"""The empirical distribution of many windows, against sorting each window."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from garchflex.distributions.empirical import EmpiricalDistribution

SIZE = 128


def sample(kind):
    shocks = np.random.default_rng(0).standard_t(4, SIZE)
    if kind == "outlier":  # running sums would keep its rounding error after it has left the window
        shocks[[20, 21]] = -1e15, 1e14
    return np.round(2 * shocks) if kind == "ties" else shocks


def windows(kind):
    rng, stops = np.random.default_rng(1), np.arange(10.0, SIZE + 1)
    if kind == "scattered":
        stops = rng.choice(stops, 200)
        return np.array([np.floor(rng.uniform(0, stops - 9)), stops])
    return np.array([np.maximum(stops - (25 if kind == "sliding" else SIZE), 0), stops])


def slow_tail(values, level):
    ordered, mass = np.sort(values), level * values.size
    weights = np.clip(mass - np.arange(values.size), 0, 1)
    return ordered[math.ceil(mass - 1e-9) - 1], weights @ ordered / mass


@pytest.mark.parametrize("layout", ["expanding", "sliding", "scattered"])
@pytest.mark.parametrize("kind", ["plain", "ties", "outlier"])
def test_every_figure_is_that_of_the_sorted_window(kind, layout):
    shocks, ends = sample(kind), windows(layout)
    dist, parts = EmpiricalDistribution(shocks), [shocks[int(start) : int(stop)] for start, stop in ends.T]
    close = {"rtol": 1e-11, "atol": 1e-13}
    for level in (0.01, 0.2, 0.5):
        for short, sign in ((False, 1), (True, -1)):
            var, es = sign * np.transpose([slow_tail(sign * part, level) for part in parts])
            assert_array_equal(dist.tail_quantile(np.full(len(parts), level), ends, short), var)
            assert_allclose(dist.tail_mean(np.full(len(parts), level), ends, short), es, **close)
    points = np.random.default_rng(2).choice([*shocks, -np.inf, np.inf], len(parts))
    for order in (0, 1, 2):
        pairs = list(zip(parts, points, strict=True))
        below = [np.sum(part[part <= z] ** order) / part.size for part, z in pairs]
        above = [np.sum(part[part > z] ** order) / part.size for part, z in pairs]
        assert_allclose(dist.lower_moment(order, points, ends), below, **close)
        assert_allclose(dist.upper_moment(order, points, ends), above, **close)
    expected = [(stats.skew(part), stats.kurtosis(part, fisher=False)) for part in parts]
    assert_allclose(np.transpose(dist.skewness_and_kurtosis(ends)), expected, **close)


def test_one_window_serves_many_points():
    dist, ends = EmpiricalDistribution(np.array([3.0, 1.0, 2.0, 9.0])), np.array([0.0, 3.0])
    assert_array_equal(dist.ppf(np.array([1.0, np.nan, 0.0, 0.5]), ends), [3, np.nan, 1, 2])
    assert_array_equal(dist.cdf(np.array([np.inf, np.nan, 1.0]), ends), [1, np.nan, 1 / 3])


@pytest.mark.parametrize("ends", [(-1, 3), (2, 2), (0, SIZE + 1), (0, np.nan)])
def test_a_window_outside_the_sample_is_refused(ends):
    with pytest.raises(ValueError, match="Each window"):
        EmpiricalDistribution(sample("plain")).ppf(np.array([0.1]), np.array(ends, dtype=float))
