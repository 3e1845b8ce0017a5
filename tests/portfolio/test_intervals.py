"""A portfolio's intervals, against forecasting it all again along each direction of the estimates' error."""

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.models.table import forecaster_of
from tests.portfolio.plain import HEDGED, panel


def plain_errors(held, next_date, measure="expected_shortfall", short=False):
    forecaster = forecaster_of(held)
    rows_at = forecaster.next_row if next_date else forecaster.rows
    values, vectors = np.linalg.eigh(np.nan_to_num(forecaster.covariance()))
    ways = 1e-5 * (vectors * np.sqrt(np.maximum(values, 0))).T
    above, below = (
        np.array([getattr(rows_at(forecaster.params + way), measure)(0.025, short) for way in sign * ways])
        for sign in (1, -1)
    )
    return np.linalg.norm(above - below, axis=0) / 2e-5


@pytest.mark.slow
@pytest.mark.parametrize("next_date", [False, True])
@pytest.mark.parametrize("shrinkage", [False, True])
@pytest.mark.parametrize("dynamics", ["dcc", "cdcc", "adcc", "constant"])
def test_errors_are_those_of_forecasting_again(dynamics, shrinkage, next_date):
    model = gf.DCC(panel(400, 5), dist="t", dynamics=dynamics, shrinkage=shrinkage)
    fixed = {"dcc_g": 0.02} if dynamics == "adcc" else None
    held = model.fit("composite", last_obs=350, fixed=fixed).portfolio(HEDGED)
    found = gf.risk.confidence_interval(held, next_date=next_date)["std_err"]
    np.testing.assert_allclose(found, plain_errors(held, next_date), rtol=1e-6)


@pytest.mark.parametrize("next_date", [False, True])
def test_errors_with_weights_by_date_and_margins_of_several_kinds(next_date):
    y = panel(400)
    given = gf.arch_model(y["c"]).fix([0.1, 0.3, 0.1, 0.8])
    margins = {"a": {"vol": "egarch", "dist": "t"}, "b": {"mean": "zero", "vol": "gjr"}, "c": given}
    weights = pd.DataFrame([[1, 0, 1], [0, 0, 0], [0.5, -1, 2]], y.index[[50, 150, 200]], y.columns)
    held = gf.DCC(y, margins).fit().portfolio(weights)
    found = gf.risk.confidence_interval(held, measure="value_at_risk", side="short", next_date=next_date)
    expected = plain_errors(held, next_date, "value_at_risk", short=True)
    np.testing.assert_allclose(found["std_err"], expected, rtol=1e-6)


def test_errors_with_gaps():
    y = panel(400)
    y.iloc[::7, 1] = np.nan
    held = gf.DCC(y).fit().portfolio(HEDGED)
    np.testing.assert_allclose(
        gf.risk.confidence_interval(held)["std_err"], plain_errors(held, False), rtol=1e-6
    )
