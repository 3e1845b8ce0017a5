"""A mixture of distributions. `tests/families/test_combination.py` checks its figures."""

import pytest

import garchflex as gf


def test_a_member_without_a_density_is_refused(returns):
    members = {"garch": gf.arch_model(returns), "history": gf.historical_simulation(returns)}
    with pytest.raises(ValueError, match="'history' has no density"):
        gf.Combination(members)
