"""Diebold and Yilmaz's connectedness."""

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.diagnostics import connectedness

SLOPES = np.array([[0.5, 0.0, 0.0], [0.4, 0.3, 0.0], [0.0, -0.2, 0.6]])
COVARIANCE = np.array([[1.0, 0.3, 0.0], [0.3, 2.0, 0.5], [0.0, 0.5, 1.0]])


def simulated(count):
    values = np.random.default_rng(0).multivariate_normal(np.zeros(3), COVARIANCE, count)
    for t in range(1, count):
        values[t] += SLOPES @ values[t - 1]
    return pd.DataFrame(values, pd.bdate_range("1950", periods=count), list("abc"))


def plain_shares(slopes, covariance, horizon):
    parts = sum((np.linalg.matrix_power(slopes, h) @ covariance) ** 2 for h in range(horizon))
    parts = parts / np.diag(covariance)
    return 100 * parts / parts.sum(axis=1, keepdims=True)


def test_the_published_table(reference):
    found = connectedness(reference("dy2012"), 4, 10)
    assert found.total == pytest.approx(12.592113, abs=1e-6)
    np.testing.assert_allclose(found.table.iloc[0, :4], [88.76, 7.29, 0.35, 3.61], atol=0.005)


@pytest.mark.parametrize("horizon", [1, 3])
def test_it_is_least_squares_and_the_formula(horizon):
    frame = simulated(300)
    design, later = np.column_stack([frame[:-1], np.ones(299)]), frame[1:].to_numpy()
    slopes = np.linalg.lstsq(design, later, rcond=None)[0]
    shares = plain_shares(slopes[:3].T, np.cov((later - design @ slopes).T), horizon)
    found, others = connectedness(frame, 1, horizon), shares - np.diag(np.diag(shares))
    np.testing.assert_allclose(found.table.iloc[:3], np.column_stack([shares, others.sum(axis=1)]))
    np.testing.assert_allclose(
        found.table.iloc[3:, :3], [others.sum(axis=0), (others - others.T).sum(axis=0)]
    )
    assert found.total == pytest.approx(others.sum() / 3)


def test_true_shares_are_recovered():
    table = connectedness(simulated(20_000), 2).table
    np.testing.assert_allclose(table.iloc[:3, :3], plain_shares(SLOPES, COVARIANCE, 10), atol=1.5)


def test_units_and_order_do_not_matter():
    frame = simulated(300)
    other = connectedness((frame * [1e-8, 1, 1e8]).iloc[:, ::-1]).table
    pd.testing.assert_frame_equal(other, connectedness(frame).table, check_like=True)


def test_a_window_ends_on_its_date():
    frame = simulated(220)
    found, last = connectedness(frame, window=200), connectedness(frame[-200:])
    assert found.rolling.index.equals(frame.index[199:])
    assert found.rolling.iloc[-1] == pytest.approx(last.total)
    np.testing.assert_allclose(found.rolling_net.iloc[-1], last.table.loc["net"].iloc[:3])


def test_an_unstable_var_is_reported():
    frame = simulated(210)
    with pytest.warns(gf.FitWarning, match="explosive root"):
        found = connectedness(frame.assign(a=frame["a"] + 1.03 ** np.arange(210)), window=200)
    assert [alert.code for alert in found.alerts] == ["nonstationary-mean"] * 2


@pytest.mark.parametrize(
    ("spoil", "window", "message"),
    [
        (lambda f: f.assign(b=f["b"].drop(f.index[7])), None, "'b' is missing .* 1950-01-11"),
        (lambda f: f.assign(b=1.0), None, "'b' is constant"),
        (lambda f: f.assign(b=f["b"].mask(np.arange(300) < 120, 0.0)), 100, "constant in the window"),
        (lambda f: f.assign(c=f["a"] + f["b"]), None, "'c' follows exactly"),
        (lambda f: f[:20], None, "needs 27 rows"),
        (lambda f: f["a"], None, "two or more"),
        (lambda f: f.rename(columns={"a": "to"}), None, "different names"),
        (lambda f: f, 301, "window"),
    ],
)
def test_bad_data_are_refused(spoil, window, message):
    with pytest.raises(ValueError, match=message):
        connectedness(spoil(simulated(300)), window=window)


def test_the_plots_show_the_figures():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, right = figure.subplots(2)
    whole, rolled = (connectedness(simulated(210), window=each) for each in (None, 200))
    widths = [bar.get_width() for bar in whole.plot(left).patches]
    np.testing.assert_allclose(sorted(widths[:3]), sorted(whole.table.loc["to"].iloc[:3]))
    np.testing.assert_allclose(rolled.plot(right).lines[0].get_ydata(), rolled.rolling)
