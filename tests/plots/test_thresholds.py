import numpy as np
import pytest
from scipy import stats

import garchflex as gf

losses = stats.genpareto(0.2).rvs(600, random_state=0)


def band_at(ax, threshold):
    vertices = ax.collections[0].get_paths()[0].vertices
    return np.unique(vertices[vertices[:, 0] == threshold, 1])


def test_mean_excess():
    ax = gf.plots.mean_excess(losses)
    thresholds, means = ax.lines[0].get_data()
    assert [(losses > thresholds[k]).sum() for k in (0, -1)] == [300, 10]
    assert means == pytest.approx([losses[losses > u].mean() - u for u in thresholds])
    error = stats.sem(losses[losses > thresholds[3]])
    assert band_at(ax, thresholds[3]) == pytest.approx(stats.norm.interval(0.95, means[3], error))


def test_threshold_stability():
    shapes, scales = gf.plots.threshold_stability(losses, [1.5, 0.5])
    fit = gf.stats.fit_gpd(losses, 1.5)
    for ax, weights in ((shapes, np.array([1, 0])), (scales, np.array([-1.5, 1]))):
        value, error = weights @ fit.params, np.sqrt(weights @ fit.param_cov @ weights)
        assert ax.lines[0].get_xydata()[1] == pytest.approx([1.5, value])
        assert band_at(ax, 1.5) == pytest.approx(stats.norm.interval(0.95, value, error))


@pytest.mark.parametrize("plot", [gf.plots.mean_excess, gf.plots.threshold_stability])
@pytest.mark.parametrize(
    ("x", "thresholds", "message"),
    [
        (losses[:15], None, "Too few observations"),
        (losses, [1], "two different"),
        (losses, [1, 99], "Too few exceedances"),
    ],
)
def test_bad_input(plot, x, thresholds, message):
    with pytest.raises(ValueError, match=message):
        plot(x, thresholds)
