"""Weights in a table of one column."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import garchflex as gf
from tests.portfolio import plain
from tests.portfolio.plain import WEIGHTS


@pytest.mark.parametrize(("heading", "scale"), [("weight", 1), ("weight (%)", 100), ("bps", 10_000), (0, 1)])
def test_the_heading_gives_the_unit(heading, scale):
    table = (scale * WEIGHTS).to_frame(heading)
    for each in (table, table.reset_index()):
        assert_allclose(plain.fitted("t").portfolio(each).weights, WEIGHTS)


@pytest.mark.parametrize(
    ("heading", "message"),
    [("shares", "not weights"), ("Market value", "not weights"), ("weight (%)", "look like fractions")],
)
def test_other_numbers_are_refused(heading, message):
    with pytest.raises(ValueError, match=message):
        plain.fitted("t").portfolio(WEIGHTS.to_frame(heading))


def test_a_bare_column_follows_the_order_of_the_assets():
    for result in (gf.DCC(plain.panel().to_numpy()).fit(), plain.fitted("t")):
        assert_allclose(result.portfolio(pd.DataFrame(WEIGHTS.to_numpy())).weights, WEIGHTS)
