"""The quadratic step, against Lawson and Hanson's least-distance solution by SciPy."""

import numpy as np
import pytest
from scipy.optimize import nnls

from garchflex.numerics.optimiser.step import Constraints, best_step, inverse_root, metric_from_outer


def least_distance(gradient, metric, normals, slack):
    free, whitened = gradient @ metric, normals @ metric
    system = np.vstack([whitened.T, -slack - whitened @ free])
    weights, miss = nnls(system, np.eye(len(system))[-1], maxiter=10_000)
    return None if miss < 1e-7 else free + weights @ whitened / miss**2


@pytest.mark.parametrize("seed", range(8))
def test_the_step_is_the_nearest_allowed_one(seed):
    rng = np.random.default_rng(seed)
    outcomes = set()
    for _ in range(150):
        size, count = rng.integers(1, 8), rng.integers(1, 20)
        gradient, metric = 3 * rng.normal(size=size), rng.normal(size=(size, size)) + 3 * np.eye(size)
        # Small integers repeat constraints, and zero slack makes many of them active at once.
        normals = rng.integers(-1, 2, (count, size)).astype(float)
        slack = rng.choice([0.0, 0.0, 1.0, 5.0, -0.3], count, p=[0.2, 0.2, 0.3, 0.25, 0.05])
        slack[~normals.any(axis=1)] = 1.0
        step, expected = (
            best_step(gradient, metric, Constraints(normals, slack)),
            least_distance(gradient, metric, normals, slack),
        )
        outcomes.add(step is None)
        assert (step is None) == (expected is None)
        if step is not None:
            np.testing.assert_allclose(step.whitened, expected, atol=1e-6)
            np.testing.assert_allclose(
                (gradient + step.multipliers @ normals) @ metric, step.whitened, atol=1e-8
            )
            assert (step.multipliers >= 0).all()
    assert outcomes == {True, False}


def test_the_metric_whitens_badly_scaled_scores():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(6, 6)) @ rng.normal(size=(6, 200)) * 10.0 ** np.arange(-2, 4)[:, None]
    metric = metric_from_outer(scores @ scores.T)
    np.testing.assert_allclose(metric.T @ (scores @ scores.T + np.eye(6)) @ metric, np.eye(6), atol=1e-9)
    assert np.isfinite(metric_from_outer(np.full((2, 2), np.nan))).all()


@pytest.mark.parametrize("least", [-1.0, -1e-12, 0.0, 1e-6, 1e-2, 1.0])
@pytest.mark.parametrize("largest", [3.0, 1e6])
def test_an_inverse_root_exists_only_for_a_clearly_definite_matrix(least, largest):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    matrix = turn * [least, 1.0, 2.0, largest] @ turn.T
    root = inverse_root(matrix, 1e-4)
    assert (root is not None) == (least > 1e-4)
    if root is not None:
        np.testing.assert_allclose(root @ root.T, np.linalg.inv(matrix), rtol=1e-6)
