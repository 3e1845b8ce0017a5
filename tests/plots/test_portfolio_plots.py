"""What the pictures of many assets draw."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import garchflex as gf
from garchflex.plots import _portfolio

close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def three():
    table = pd.concat([gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")], axis=1, sort=True)
    return gf.DCC(table.loc["2016":"2018"], dist="t").fit()


@pytest.fixture(scope="module")
def many():
    common = gf.datasets.load("sp500").to_numpy()[-500:, None]
    table = pd.DataFrame(common + 0.5 * np.random.default_rng(1).standard_normal((500, 23))).add_prefix("s")
    table.iloc[200, 0] = np.nan
    return gf.DCC(table).fix({"dcc_a": 0.02, "dcc_b": 0.95})


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def widths(ax):
    return np.array([[bar.get_width() for bar in bars] for bars in ax.containers]).T


def test_few_assets_get_a_line_a_pair(three):
    ax, paths = gf.plots.correlations(three), three.correlations()
    assert [line.get_label() for line in ax.lines] == ["sp500 and nasdaq", "sp500 and wti", "nasdaq and wti"]
    for line, (_, path) in zip(ax.lines, paths.items(), strict=True):
        close(line.get_ydata(), path.dropna())
        assert (line.get_xdata() == path.dropna().index).all()


def test_named_pairs_of_a_portfolio_go_on_the_given_axes(many):
    _, own = pyplot.subplots()
    assert gf.plots.correlations(many.portfolio({"s1": 1}), [("s3", "s2")], ax=own) is own
    (line,) = own.lines
    close(line.get_ydata()[-1], many.correlation(499).loc["s2", "s3"])


def test_many_assets_get_a_mean_and_a_band(many):
    ax, paths = gf.plots.correlations(many), many.correlations().ffill()
    (line,) = ax.lines
    assert line.get_label() == "Mean of 253 pairs"
    close(line.get_ydata(), paths.mean(axis=1))
    corners = ax.collections[0].get_paths()[0].vertices
    close(np.unique(corners[corners[:, 0] == 300, 1]), paths.loc[300].quantile([0.1, 0.9]))


def test_a_sample_of_the_pairs_says_so(many, monkeypatch):
    monkeypatch.setattr(_portfolio, "_MOST_PAIRS", 100)
    assert gf.plots.correlations(many).lines[0].get_label() == "Mean of 100 of the 253 pairs"


@pytest.mark.parametrize("side", ["long", "short"])
def test_the_bars_are_the_parts_with_the_hedge_last(three, side):
    held = three.portfolio({"sp500": -0.3, "nasdaq": 1.0})
    ax, table = gf.plots.contributions(held, 0.01, side), gf.risk.contributions(held, 0.01, side)
    assert names(ax) == ["nasdaq", "sp500"]
    close(widths(ax), table.loc[names(ax), ["expected_shortfall", "value_at_risk"]])


def test_the_smallest_parts_share_a_bar(many):
    held = many.portfolio(np.arange(1, 24) / 276)
    ax = gf.plots.contributions(held)
    assert len(names(ax)) == 20 and names(ax)[-1] == "4 others"
    close(widths(ax).sum(axis=0), gf.risk.forecast(held, levels=0.025).iloc[0, [1, 0]])


def test_other_results_are_refused(three):
    with pytest.raises(ValueError, match="Expected a fitted DCC"):
        gf.plots.correlations(three.margins["wti"])
    with pytest.raises(ValueError, match=r"portfolio\(weights\)"):
        gf.plots.contributions(three)
    assert not pyplot.get_fignums()
