"""Variances from a bar's range."""

import math
import statistics

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500
from numpy.testing import assert_allclose

import garchflex as gf
from garchflex.realized import range_variance

pytestmark = pytest.mark.filterwarnings("error::garchflex.DataWarning")
DAILY = ["parkinson", "garman-klass", "rogers-satchell"]


def brownian_bars(days, drift=0.0, night=0.5, steps=20):
    """A variance of 1 from open to close. Each step's extremes are drawn from a Brownian bridge."""
    rng = np.random.default_rng(0)
    moves = rng.normal(drift / steps, steps**-0.5, (days, steps))
    ends = moves.cumsum(axis=1)
    up, down = np.sqrt(moves**2 + 2 * rng.exponential(size=(2, days, steps)) / steps) / 2
    middles = ends - moves / 2
    logs = np.column_stack([np.zeros(days), (middles + up).max(1), (middles - down).min(1), ends[:, -1]])
    opens = np.cumsum(rng.normal(0, night, days) + np.append(0, ends[:-1, -1]))
    dates = pd.date_range("1970-01-01", periods=days)
    return pd.DataFrame(np.exp((logs + opens[:, None]) / 100), dates, ["open", "high", "low", "close"])


@pytest.fixture
def bars():
    return brownian_bars(200)


def slow(bar, method):
    up, down, change = (100 * math.log(price / bar.open) for price in (bar.high, bar.low, bar.close))
    return {
        "parkinson": (up - down) ** 2 / math.log(16),
        "garman-klass": 0.5 * (up - down) ** 2 - math.log(4 / math.e) * change**2,
        "rogers-satchell": up * (up - change) + down * (down - change),
    }[method]


@pytest.mark.parametrize("method", DAILY)
def test_against_a_slow_version(bars, method):
    expected = pd.Series([slow(bar, method) for bar in bars.itertuples()], bars.index)
    nights = 100 * np.log(bars["open"] / bars["close"].shift())
    assert_allclose(range_variance(bars, method), expected, rtol=1e-9)
    assert_allclose(range_variance(bars, method, overnight=True), expected + nights**2, rtol=1e-9)
    assert_allclose(range_variance(bars, method, window=5).iloc[10], expected.iloc[6:11].mean())


@pytest.mark.parametrize(("window", "n"), [(None, 22), (2, 2), (10, 10)])
def test_yang_zhang_against_a_slow_version(bars, window, n):
    rows, k = list(bars.itertuples()), 0.34 / (1.34 + (n + 1) / (n - 1))
    variance = range_variance(bars, "yang-zhang", window=window)
    assert variance.isna().sum() == n
    for last in (n, 77, 199):
        days = range(last - n + 1, last + 1)
        night = statistics.variance(100 * math.log(rows[t].open / rows[t - 1].close) for t in days)
        day = statistics.variance(100 * math.log(rows[t].close / rows[t].open) for t in days)
        ranges = statistics.mean(slow(rows[t], "rogers-satchell") for t in days)
        assert_allclose(variance.iloc[last], night + k * day + (1 - k) * ranges)


def test_brownian_motion_gives_its_variance_with_the_published_efficiencies():
    bars = brownian_bars(20_000)
    for method, efficiency in zip(DAILY, (4.9, 7.4, 6.0), strict=True):
        variance = range_variance(bars, method)
        assert variance.mean() == pytest.approx(1, abs=0.015)
        assert 2 / variance.var() == pytest.approx(efficiency, rel=0.07)
    assert range_variance(bars, "yang-zhang").mean() == pytest.approx(1.25, abs=0.02)


def test_only_rogers_satchell_and_yang_zhang_allow_for_a_drift():
    bars = brownian_bars(10_000, drift=1.5)
    assert range_variance(bars, "rogers-satchell").mean() == pytest.approx(1, abs=0.025)
    assert range_variance(bars, "yang-zhang", overnight=False).mean() == pytest.approx(1, abs=0.025)
    assert range_variance(bars, "parkinson").mean() > 1.5


def test_stale_opens_are_warned_of_where_they_matter():
    bars = sp500.load()
    for method in ("garman-klass", "rogers-satchell", "yang-zhang"):
        with pytest.warns(gf.DataWarning, match="previous close from 1999-01-05 to 2006-07"):
            assert "stale" in range_variance(bars, method).attrs["doubts"][0]
    assert not range_variance(bars, "parkinson").attrs["doubts"]
    assert not range_variance(bars, always_open=True).attrs["doubts"]
    assert not range_variance(nasdaq.load(), "yang-zhang").attrs["doubts"]


def test_a_short_stretch_of_opens_copied_from_the_same_close(bars):
    bars.iloc[100:120, 0] = bars.iloc[100:120, 3]
    with pytest.warns(gf.DataWarning, match="same bar's close from 1970-04-11 to 1970-04-30"):
        range_variance(bars, always_open=True)


def test_an_adjusted_close_takes_a_split_out_of_the_night(bars):
    split = bars.mul(np.where(np.arange(200) < 50, 2, 1), axis=0)
    with pytest.warns(gf.DataWarning, match="1970-02-20, as in a split"):
        range_variance(split, overnight=True)
    split["Adj Close"] = bars["close"]
    assert_allclose(range_variance(split, overnight=True), range_variance(bars, overnight=True))


def test_any_form_of_table_and_any_units(bars):
    expected = range_variance(bars)
    ticker = pd.concat({"AAA": bars.rename(columns=str.title)}, axis=1).swaplevel(axis=1)
    for form in (bars.to_numpy(), bars.to_dict("list"), 1e4 * bars.iloc[:, ::-1], ticker):
        assert_allclose(range_variance(form), expected)
    assert expected.index.equals(bars.index)


def test_impossible_and_flat_bars(bars):
    bars.iloc[3, 1] = bars.iloc[3, 2] / 2
    bars.iloc[5] = bars.iloc[5, 3]
    given = bars.copy()
    with pytest.raises(ValueError, match="impossible at 1970-01-04: the high is below the low"):
        range_variance(bars)
    with (
        pytest.warns(gf.DataWarning, match="impossible at 1970-01-04"),
        pytest.warns(gf.DataWarning, match="equals the low at 1970-01-06"),
    ):
        variance = range_variance(bars, impossible="nan")
    assert np.flatnonzero(variance.isna()).tolist() == [3]
    assert variance.iloc[5] == 0
    assert bars.equals(given)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda bars: range_variance(bars, "range"), "parkinson"),
        (lambda bars: range_variance(bars.iloc[::-1]), "newest first"),
        (lambda bars: range_variance(bars.drop(columns="open")), "no column 'open'"),
        (lambda bars: range_variance(bars["close"]), "must be a table"),
        (lambda bars: range_variance(bars.iloc[:0]), "no rows"),
        (lambda bars: range_variance(bars, "yang-zhang", window=1), "window"),
        (lambda bars: range_variance(bars, window=201), "there are 200"),
    ],
)
def test_refusals(bars, call, message):
    with pytest.raises(ValueError, match=message):
        call(bars)
