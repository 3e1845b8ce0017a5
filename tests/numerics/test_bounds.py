"""Jobs that between them run the main kernels. `make test-bounds` runs them with every index checked."""

import os

import numpy as np
import pytest

import garchflex as gf

pytestmark = pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="needs `make test-bounds`")

SPECS = [
    {"mean": "zero"},
    {"p": 2, "o": 1, "q": 3, "dist": "skewt", "mean": "ar", "lags": 2, "ma": 1},
    {"vol": "arch", "p": 3, "mean": "in-mean"},
    {"vol": "tgarch", "dist": "gtl"},
    {"vol": "egarch", "o": 1, "dist": "t"},
    {"vol": "figarch"},
]


# The likelihood takes 512 observations at a time.
@pytest.mark.parametrize("size", [101, 513])
@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_a_fit_and_a_simulation_stay_inside_their_arrays(spec, size, returns):
    model = gf.arch_model(returns.iloc[:size], **spec)
    for init in ["backcast"] if spec.get("vol") == "figarch" else ["backcast", "sample"]:
        result = model.fit(init=init, show_warning=False)
        assert np.isfinite(result.loglikelihood) and len(result.std_err) == len(result.params)
    assert len(model.simulate(result.params, 3)) == 3
