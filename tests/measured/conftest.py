import pandas as pd
import pytest

import garchflex as gf


@pytest.fixture(scope="session")
def path():
    """Returns in ``data`` with their ``measure``, from a Realized GARCH."""
    truth = [0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.07, 0.38]
    return gf.RealizedGARCH().simulate(truth, 700, seed=3).set_axis(pd.bdate_range("2010-01-01", periods=700))
