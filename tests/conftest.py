import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, settings

import garchflex as gf

# Shrinking a failure that takes a fit to reach would take minutes.
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=12,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def sp500():
    return gf.datasets.load("sp500")


@pytest.fixture(scope="session")
def returns(sp500):
    """A shorter stretch, with the 2008 crisis in it."""
    return sp500.iloc[1500:3000]


@pytest.fixture(scope="session")
def reference_folder():
    folder = os.environ.get("GARCHFLEX_REFERENCE_DATA")
    if not folder:
        pytest.skip("GARCHFLEX_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(reference_folder):
    """Returns from a reference file, by its name."""

    def load(name):
        table = pd.read_csv(reference_folder / f"{name}.csv")
        if "date" in table:
            table = table.set_index(pd.to_datetime(table.pop("date")))
        values = table.squeeze("columns")
        return 100 * np.log(values).diff().iloc[1:] if name.endswith("prices") else values

    return load
