"""A small run of benchmarks/interval_coverage.py."""

import numpy as np
import pytest

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS
from tests.distributions.cases import CASES


@pytest.mark.slow
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_parameters_are_recovered_and_intervals_cover(name):
    truth, errors = [0.05, 0.08, 0.1, 0.82, *CASES[name][0][0]], []
    simulator = gf.arch_model(None, dist=DISTRIBUTIONS[name](seed=11))
    for _ in range(20):
        result = gf.arch_model(simulator.simulate(truth, 3000)["data"], dist=name).fit()
        assert result.convergence_flag == 0
        errors.append((result.params - truth) / result.std_err)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.9  # four standard errors of a mean of 20
    assert np.mean(np.abs(errors) < 1.96) > 0.87
    assert 0.75 < np.std(errors) < 1.25
