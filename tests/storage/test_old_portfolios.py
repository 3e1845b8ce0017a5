"""Fits of many assets as garchflex 0.2 saved them. Never regenerate these files."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import garchflex as gf

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")

FOLDER = Path(__file__).with_name("version_1_portfolios")
FIGURES = json.loads((FOLDER / "figures.json").read_text("utf-8"))


@pytest.mark.parametrize("name", FIGURES)
def test_they_give_the_figures_that_they_gave(name, tmp_path):
    gf.save(loaded := gf.load(FOLDER / f"{name}.json"), tmp_path / "again.json")
    for result in (loaded, gf.load(tmp_path / "again.json")):
        held = result.portfolio(np.ones(result.model.returns.shape[1]))
        table = gf.risk.forecast(held, 2, 0.05, seed=1, simulations=2000)
        assert_allclose(table.iloc[:, :2], FIGURES[name]["forecast"], rtol=1e-9)
        assert_allclose(result.std_err, FIGURES[name]["std_err"], rtol=1e-4)


@pytest.mark.parametrize(("name", "message"), [("rescaled", "returns times 100"), ("zones", "Too few dates")])
def test_one_that_was_wrong_says_so(name, message):
    with pytest.warns(gf.RiskWarning, match=message):
        gf.load(FOLDER / f"{name}.json")


def test_their_models_fit_their_margins_again():
    model = gf.load(FOLDER / "rescaled.json").model
    assert_allclose(
        model.fit(last_obs=200).covariance(), gf.DCC(model.returns).fit(last_obs=200).covariance()
    )
