import numpy as np
import pytest

import garchflex as gf


@pytest.mark.slow
def test_the_band_steps_at_the_break():
    y = np.random.default_rng(0).normal(size=1000) * np.repeat([1, 3], 500)
    breaks = gf.diagnostics.variance_breaks(y)
    _, upper, lower, line = breaks.plot().lines
    assert line.get_xdata()[0] == np.flatnonzero(np.diff(upper.get_ydata()))[0] + 1 == breaks.dates[0]
    assert (upper.get_ydata() - lower.get_ydata())[[0, -1]] == pytest.approx([6, 18], rel=0.1)
    with pytest.raises(ValueError, match="got a ndarray"):
        gf.plots.variance_breaks(y)
