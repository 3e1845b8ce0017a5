"""Realized measures: their formulas, their limits under Brownian motion, and the calendar."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import garchflex as gf
from garchflex.realized import measures

pytestmark = pytest.mark.filterwarnings("error::garchflex.DataWarning")
NEW_YORK, HOURS = "America/New_York", "09:30-16:00"


def stamps(days, freq="1min", start="2024-03-04", opens="09:30:00", closes="16:00:00"):
    times = pd.timedelta_range(opens, closes, freq=freq).to_numpy()
    return pd.DatetimeIndex((pd.bdate_range(start, periods=days).to_numpy()[:, None] + times).ravel())


def random_walk(index, steps=390, noise=0.0):
    """Brownian motion with a variance of 1 in so many steps."""
    rng = np.random.default_rng(1)
    logs = rng.normal(0, steps**-0.5, len(index)).cumsum() + rng.normal(0, noise, len(index))
    return pd.Series(50 * np.exp(logs / 100), index)


def squares(prices):
    return float(np.sum(np.diff(100 * np.log(prices.to_numpy())) ** 2))


@pytest.fixture
def prices():
    """Two weeks, between which New York's clocks go forward."""
    return random_walk(stamps(10))


def slow_returns(day, every, shift=0):
    midnight = day.index[0].normalize()
    grid = pd.date_range(midnight + pd.Timedelta(seconds=shift), day.index[-1], freq=f"{every}s")
    rows = {0, len(day) - 1} | {int((day.index <= point).sum()) - 1 for point in grid[grid > day.index[0]]}
    return [100 * math.log(b / a) for a, b in itertools.pairwise(day.iloc[sorted(rows)])]


def slow_kernel(returns, lags):
    def parzen(x):
        return 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3

    lagged = sum(parzen(h / (lags + 1)) * returns[h:] @ returns[:-h] for h in range(1, lags + 1))
    return returns @ returns + 2 * lagged


@pytest.mark.parametrize(("kept", "bandwidth"), [(0.02, None), (0.3, 120)])
def test_irregular_ticks_against_a_slow_version(kept, bandwidth):
    ticks = random_walk(stamps(2, "5s"), 4680, noise=0.01).sample(frac=kept, random_state=0).sort_index()
    table = measures(ticks, gaps="span", subsamples=3, bandwidth=bandwidth)
    assert len(table) == 2
    for date, day in ticks.groupby(ticks.index.normalize()):
        r, row = slow_returns(day, 300), table.loc[date]
        expected = {
            "variance": sum(x * x for x in r),
            "subsampled": sum(x * x for shift in (0, 100, 200) for x in slow_returns(day, 300, shift)) / 3,
            "bipower": math.pi / 2 * sum(abs(x * y) for x, y in itertools.pairwise(r)),
            "semivariance_down": sum(x * x for x in r if x < 0),
            "semivariance_up": sum(x * x for x in r if x > 0),
            "quarticity": len(r) / 3 * sum(x**4 for x in r),
            "kernel": slow_kernel(100 * np.diff(np.log(day)), bandwidth or int(row["bandwidth"])),
            "n_returns": len(r),
            "open_to_close": sum(r),
            "minutes": (day.index[-1] - day.index[0]).total_seconds() / 60,
            "longest_gap": day.index.diff().max().total_seconds() / 60,
        }
        assert_allclose(row[list(expected)], list(expected.values()), rtol=1e-8)


def test_real_prices_against_resampling(reference_folder):
    prices = gf.read_prices(reference_folder / "one_minute_prices.csv", "STOCK")
    days = prices["STOCK"].groupby(prices.index.date)
    expected = days.apply(lambda day: squares(day.resample("5min", closed="right").last()))
    assert_allclose(measures(prices)["variance"], expected)


def test_brownian_motion_gives_its_variance_and_quarticity():
    table = measures(random_walk(stamps(1000)))
    expected = {"variance": 1, "subsampled": 1, "bipower": 77 / 78, "kernel": 1, "semivariance_up": 0.5}
    assert_allclose(table[list(expected)].mean(), list(expected.values()), atol=0.02)
    assert table["quarticity"].mean() == pytest.approx(1, abs=0.04)
    assert table["variance"].std() == pytest.approx(math.sqrt(2 / 78), rel=0.07)
    assert table["subsampled"].std() < 0.9 * table["variance"].std()


def test_a_jump_enters_one_semivariance_and_hardly_the_bipower():
    prices = random_walk(stamps(50, "10s"), 2340)
    jumped = prices * np.exp(-0.01 * (prices.index.hour >= 12))
    added = (measures(jumped, "10s") - measures(prices, "10s")).mean()
    assert_allclose(added[["variance", "semivariance_down", "semivariance_up"]], [1, 1, 0], atol=0.02)
    assert 0 < added["bipower"] < 0.07


def test_the_kernel_sees_through_noise():
    noise = 0.02
    table = measures(random_walk(stamps(100, "5s"), 4680, noise), "5s")
    assert table["variance"].mean() == pytest.approx(1 + 2 * 4680 * noise**2, rel=0.02)
    assert table["kernel"].mean() == pytest.approx(1, abs=0.04)
    # The paper's estimate of the noise holds half the variance of two minutes too.
    rule = 3.5134 * ((noise**2 + 0.5 / 195) / (1 + 40 * noise**2)) ** 0.4 * 4680**0.6
    assert table["bandwidth"].median() == pytest.approx(rule, rel=0.06)


def test_the_overnight_return_is_apart_unless_asked_for(prices):
    days = prices.groupby(prices.index.date)
    nights = 100 * np.log(days.first() / days.last().shift()).to_numpy()
    day, whole = measures(prices), measures(prices, overnight=True)
    assert_allclose(day["overnight"], nights)
    for name in ("variance", "subsampled", "kernel"):
        assert_allclose(whole[name], day[name] + nights**2)
    assert_allclose(whole["semivariance_down"], day["semivariance_down"] + np.minimum(nights, 0) ** 2)
    assert_allclose(whole["semivariance_down"] + whole["semivariance_up"], whole["variance"])
    assert_allclose(whole["bipower"], day["bipower"])


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_hours_follow_the_exchange_through_daylight_saving(unit):
    extended = random_walk(stamps(10, opens="07:00:00", closes="20:00:00").as_unit(unit))
    expected = measures(extended.between_time("09:30", "16:00"))
    universal = extended.tz_localize(NEW_YORK).tz_convert("UTC")
    assert_frame_equal(measures(universal, hours=HOURS, tz=NEW_YORK), expected)
    assert_frame_equal(measures(universal.tz_convert(NEW_YORK), hours=HOURS), expected)


def test_hours_in_the_wrong_zone_are_warned_of(prices):
    universal = prices.tz_localize(NEW_YORK).tz_convert("UTC")
    with pytest.warns(gf.DataWarning, match="an hour early on 2024-03-11.*daylight saving"):
        measures(universal, hours="14:30-21:00")
    with pytest.warns(gf.DataWarning, match="checking hours= and the time zone"):
        measures(universal, hours=HOURS)


def test_a_day_cut_at_midnight_is_warned_of(prices):
    universal = prices.tz_localize("Australia/Sydney").tz_convert("UTC")
    with pytest.warns(gf.DataWarning, match="runs through midnight"):
        measures(universal, gaps="span", short_days="keep")
    assert_frame_equal(measures(universal, tz="Australia/Sydney"), measures(prices))


@pytest.mark.parametrize(
    ("zone", "hours", "date", "length"),
    [
        (NEW_YORK, "00:00-24:00", "2024-03-10", 23),
        (NEW_YORK, "00:00-24:00", "2024-11-03", 25),
        (NEW_YORK, "17:00-17:00", "2024-11-03", 25),
        ("America/Santiago", "00:00-24:00", "2024-09-08", 23),
        ("America/Santiago", "00:00-24:00", "2024-04-06", 25),
    ],
)
def test_a_market_that_never_closes_loses_no_return(zone, hours, date, length):
    start = pd.Timestamp(f"{date} {hours[:5]}") - pd.Timedelta(days=3)
    prices = random_walk(
        pd.date_range(start, start + pd.Timedelta(days=6), freq="5min", tz=zone).tz_convert("UTC")
    )
    table = measures(prices, hours=hours, tz=zone)
    assert len(table) == 6
    assert table.loc[date, "n_returns"] == 12 * length
    assert (table["minutes"].drop(date) == 1440).all()
    assert_allclose(table["variance"].sum(), squares(prices))
    assert (table["overnight"].iloc[1:] == 0).all()


def test_a_day_that_opens_the_evening_before():
    prices = random_walk(stamps(3, "5min", opens="18:00:00", closes="41:00:00"))
    table = measures(prices, hours="18:00-17:00")
    assert list(table.index) == list(pd.date_range("2024-03-05", periods=3))
    assert_allclose(table["variance"].iloc[1], squares(prices["2024-03-05 18:00":"2024-03-06 17:00"]))


@pytest.mark.parametrize("hours", [None, HOURS])
def test_a_half_day_is_named_and_never_scaled_up(prices, hours):
    prices = prices.drop(prices["2024-03-06 13:01":"2024-03-06 16:00"].index)
    with pytest.warns(gf.DataWarning, match="full 390 min on 2024-03-06, so"):
        table = measures(prices, hours=hours)
    assert table.loc["2024-03-06", "minutes"] == 210
    assert_allclose(table.loc["2024-03-06", "variance"], squares(prices["2024-03-06"].iloc[::5]))
    assert_frame_equal(measures(prices, hours=hours, short_days="keep"), table)
    assert_frame_equal(measures(prices, hours=hours, short_days="drop"), table.drop("2024-03-06"))


def test_a_gap_is_spanned_or_skipped(prices):
    morning, afternoon = (
        prices["2024-03-04 09:30":"2024-03-04 11:30"],
        prices["2024-03-04 12:30":"2024-03-04"],
    )
    day, periods = pd.concat([morning, afternoon]), ["09:30-11:30", "12:30-16:00"]
    apart = squares(morning.iloc[::5]) + squares(afternoon.iloc[::5])
    across = (100 * math.log(afternoon.iloc[0] / morning.iloc[-1])) ** 2
    with pytest.warns(gf.DataWarning, match="no price for 60 min before 2024-03-04 12:30"):
        assert_allclose(measures(day)["variance"], apart + across)
    assert_allclose(measures(day, max_gap="1h")["variance"], apart + across)
    assert_allclose(measures(day, gaps="skip")["variance"], apart)
    assert_allclose(measures(day, hours=periods)[["variance", "minutes"]], [[apart + across, 330]])
    assert_allclose(measures(day, hours=periods, gaps="skip")["variance"], apart)


def test_a_day_with_one_price_has_no_measures(prices):
    table = measures(prices.iloc[:392], short_days="keep")
    assert table.iloc[1][["variance", "bipower", "kernel", "open_to_close"]].isna().all()
    assert table["n_returns"].tolist() == [78, 0]


def test_a_bad_tick_is_named_or_dropped(prices):
    spoilt = prices.copy()
    spoilt["2024-03-05 11:00"] *= 1.1
    with pytest.warns(gf.DataWarning, match="straight back at 2024-03-05 11:00"):
        assert measures(spoilt)["variance"].iloc[1] > 150
    assert_frame_equal(measures(spoilt, bad_ticks="drop"), measures(prices.drop("2024-03-05 11:00")))


@pytest.mark.parametrize("rows", [[0], [391], [500, 501, 502], [3909]])
def test_bad_ticks_at_the_edges_and_in_a_run(prices, rows):
    spoilt = prices.copy()
    spoilt.iloc[rows] *= 0.95
    assert_frame_equal(measures(spoilt, bad_ticks="drop"), measures(prices.drop(prices.index[rows])))


def test_a_wild_opening_holds_no_bad_ticks():
    logs = np.log(random_walk(stamps(250)))
    moves = logs.diff().fillna(0) * np.tile(1 + 7 * np.exp(-np.arange(391) / 20), 250)
    assert not measures(np.exp(moves.cumsum())).attrs["doubts"]


def test_prices_that_share_a_stamp(prices):
    raised = prices * np.exp(np.arange(prices.size) % 2 / 1000)
    trades = pd.concat([prices * 0.99, prices, raised]).sort_index(kind="stable")
    with pytest.warns(gf.DataWarning, match="share the stamp 2024-03-04 09:30"):
        assert_frame_equal(measures(trades), measures(raised))
    assert_frame_equal(measures(trades, duplicates="median"), measures(prices))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.mask(p.index == "2024-03-05 11:00"), "left out at 2024-03-05 11:00"),
        (lambda p: p.mask(p.index.day == 6, 50.0), "never moves on 2024-03-06"),
        (lambda p: p.mask(p.index.day >= 7, p / 2), "2024-03-07, as in a split"),
        (lambda p: p[p.index.minute % 30 == 0], "about every 30 min"),
    ],
)
def test_alerts_are_warned_of_and_recorded(prices, spoil, message):
    with pytest.warns(gf.DataWarning, match=message):
        assert message in measures(spoil(prices)).attrs["doubts"][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: measures(p.to_numpy()), "indexed by time stamps"),
        (lambda p: measures(p.iloc[::-1]), "newest first"),
        (lambda p: measures(p.diff()), "Pass prices, not returns"),
        (lambda p: measures(p.iloc[:0]), "no prices"),
        (lambda p: measures(p.at_time("16:00")), "need intraday prices"),
        (lambda p: measures(pd.concat([p, p], axis=1)), "one series"),
        (lambda p: measures(p, 5), "every must be a length of time"),
        (lambda p: measures(p, "0min"), "every must be a length of time"),
        (lambda p: measures(p, tz=NEW_YORK), "these have none"),
        (lambda p: measures(p.tz_localize("UTC"), tz="Wall Street"), "tz must be a time zone"),
        (lambda p: measures(p, hours="9.30 to 4"), "hours must be like"),
        (lambda p: measures(p, hours="01:00-02:00"), "No price lies within hours"),
        (lambda p: measures(p, hours=["09:00-12:00", "11:00-15:00"]), "follow one another"),
        (lambda p: measures(p, subsamples=10**9), "subsamples"),
    ],
)
def test_refusals(prices, call, message):
    with pytest.raises(ValueError, match=message):
        call(prices)
