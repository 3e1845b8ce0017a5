import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app


@pytest.fixture(scope="session")
def run():
    """Run a command in this process, and check its exit status."""

    def invoke(*arguments, status=0):
        outcome = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke


@pytest.fixture(scope="session")
def prices():
    returns = gf.datasets.load("sp500").iloc[-700:]
    return (100 * np.exp(returns.cumsum() / 100)).rename("price").rename_axis("date")


@pytest.fixture(scope="session")
def file(prices, tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "prices.csv"
    prices.to_csv(path)
    return path


@pytest.fixture(scope="session")
def returns(file):
    return gf.read_returns(file).iloc[:, 0]


@pytest.fixture
def wide(prices, tmp_path):
    """Write a file of prices with these headers. Each series is shorter than the one before."""

    def write(*names, **others):
        table = pd.DataFrame({name: prices.iloc[40 * k :] for k, name in enumerate(names)})
        table.assign(**others).to_csv(tmp_path / "wide.csv")
        return tmp_path / "wide.csv"

    return write
