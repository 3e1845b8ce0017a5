"""One meaning of the same date, and of the next date, wherever two things are matched."""

import datetime as dt
import re
from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import garchflex as gf
from garchflex.inputs.alignment import Calendar
from tests.portfolio import plain
from tests.portfolio.plain import HEDGED, WEIGHTS

pytestmark = pytest.mark.filterwarnings("error::garchflex.RiskWarning", "error::garchflex.DataWarning")

NEW_YORK, LONDON, TOKYO = "America/New_York", "Europe/London", "Asia/Tokyo"


def stamped(data, zone, hour=0.0):
    return data.set_axis((data.index + pd.Timedelta(hours=hour)).tz_localize(zone))


SPELLINGS = {
    "new york": lambda index: index.tz_localize(NEW_YORK),
    "tokyo": lambda index: index.tz_localize(TOKYO),
    "new york in utc": lambda index: index.tz_localize(NEW_YORK).tz_convert("UTC"),
    "london in utc": lambda index: index.tz_localize(LONDON).tz_convert("UTC"),
    "tokyo in utc": lambda index: index.tz_localize(TOKYO).tz_convert("UTC"),
    "text": lambda index: index.strftime("%Y-%m-%d"),
    "text with offsets": lambda index: index.tz_localize("Europe/Berlin").astype(str),
    "date objects": lambda index: pd.Index(index.date),
    "whole numbers": lambda index: index.strftime("%Y%m%d").astype(int),
    "periods": lambda index: index.to_period("D"),
    "seconds": lambda index: index.as_unit("s"),
    "arrow": lambda index: pd.Index(index.tz_localize(TOKYO), dtype=f"timestamp[us, tz={TOKYO}][pyarrow]"),
}


def spelt(data, name):
    return data.set_axis(SPELLINGS[name](data.index))


def next_figures(result, weights=HEDGED):
    return gf.risk.forecast(result.portfolio(weights))


@cache
def on_real_dates(last):
    """A fit whose dates are the New York Stock Exchange's, up to this one."""
    dates = gf.datasets.load("sp500")[:last].index[-700:]
    return gf.DCC(plain.panel().set_axis(dates), dynamics="constant").fit()


@pytest.mark.parametrize(
    "markets",
    [
        [(NEW_YORK, 0), (LONDON, 0), (NEW_YORK, 0)],
        [(TOKYO, 0), ("Europe/Berlin", 0), ("UTC", 0)],
        [("Australia/Sydney", 0), ("Asia/Kolkata", 0), ("America/Sao_Paulo", 12)],
        [(NEW_YORK, 16), (LONDON, 16.5), (TOKYO, 15)],
    ],
    ids=["midnights", "east", "far east", "closes"],
)
def test_daily_returns_of_several_markets_align_by_their_local_dates(markets, tmp_path):
    y = plain.panel()
    joined = pd.concat(
        [stamped(y[name], *market) for name, market in zip(y, markets, strict=True)], axis=1, sort=True
    )
    assert len(joined) > 1000
    result = gf.DCC(joined, dist="t").fit()
    assert_frame_equal(result.model.returns, y, check_freq=False, check_index_type=False)
    assert_frame_equal(next_figures(result), next_figures(plain.fitted("t")))
    # One row alone cannot show on which side of midnight it lies, so the fit must remember.
    cut = joined.index.searchsorted(joined.dropna(subset="c").index[-3], side="left") - 3
    earlier = joined[:cut].copy()
    gf.save(gf.DCC(earlier, dist="t").fit(), tmp_path / "fit.json")
    known = gf.load(tmp_path / "fit.json")
    last = known.model.returns.index[-1]
    rest = pd.concat(
        [stamped(y[name][y.index > last][1:2], *market) for name, market in zip(y, markets, strict=True)],
        axis=1,
        sort=True,
    )
    assert_frame_equal(
        known.extend(rest).model.returns[-1:],
        y[y.index > last][1:2],
        check_freq=False,
        check_index_type=False,
    )


@pytest.mark.parametrize("layout", ["wide", "long", "unix"])
@pytest.mark.parametrize("zone", [LONDON, TOKYO])
def test_a_file_of_two_exchanges_has_a_row_a_date(layout, zone, tmp_path):
    prices = 100 * np.exp(plain.panel(300).cumsum() / 100).round(4)
    joined = pd.concat([stamped(prices[["a", "c"]], NEW_YORK), stamped(prices["b"], zone)], axis=1, sort=True)
    if layout == "long":
        joined = joined.rename_axis(columns="ticker").stack().dropna().rename("close")
    elif layout == "unix":
        joined.index = pd.Index(joined.index.as_unit("s").asi8, name="timestamp")
    joined.to_csv(tmp_path / "prices.csv")
    read = gf.read_prices(tmp_path / "prices.csv")
    assert list(read.index) == list(prices.index)
    assert_allclose(read[list(prices)], prices)


def test_hourly_returns_stay_on_their_own_hours():
    y = plain.panel().set_axis(pd.date_range("2024-01-01", periods=700, freq="h", tz="UTC"))
    y.iloc[5::40, 1] = np.nan
    assert gf.DCC(y).returns.index.equals(y.index)


def test_assets_that_barely_overlap_are_named():
    y = plain.panel().set_axis(pd.date_range("2024-01-01", periods=700, freq="h"))
    y.iloc[:340, 0], y.iloc[360:, 1] = np.nan, np.nan
    with pytest.warns(gf.DataWarning, match="'a' and 'b' have 20"):
        gf.DCC(y)


@pytest.mark.parametrize("kind", ["gaps", "zeros", "lately", "weekends"])
def test_a_column_that_moves_less_often_than_the_others_is_named(kind):
    y = plain.panel()
    weekly = y["b"].resample("W-FRI").sum().reindex(y.index)
    y["b"] = {
        "gaps": weekly,
        "zeros": weekly.fillna(0),
        "lately": pd.concat([y["b"][:600], weekly[600:]]),
    }.get(kind, y["b"])
    if kind == "weekends":
        y = y.asfreq("D").fillna(0).assign(c=lambda table: plain.panel(len(table))["c"].to_numpy())
    with pytest.warns(gf.DataWarning, match="'a', 'b' are 0 on Sat" if kind == "weekends" else "'b' move"):
        model = gf.DCC(y)
    with pytest.warns(gf.RiskWarning) as caught:
        next_figures(model.fit(show_warning=False))
    assert any(re.search("Saturdays|less often", str(each.message)) for each in caught)


@pytest.mark.parametrize("table", [pl.from_pandas, lambda frame: pl.from_pandas(frame).lazy(), pa.table])
def test_other_libraries_tables_keep_their_time_zone(table):
    days = pd.bdate_range("2024-03-04", periods=10)
    minutes = pd.DatetimeIndex(
        np.add.outer(days + pd.Timedelta("9h30min"), pd.to_timedelta(range(391), "min")).ravel()
    )
    steps = np.random.default_rng(0).normal(0, 1e-3, minutes.size)
    prices = pd.Series(
        100 * np.exp(steps.cumsum()), minutes.tz_localize(NEW_YORK).rename("time"), name="price"
    )
    ours, own = (
        gf.realized.measures(each, hours="09:30-16:00") for each in (table(prices.reset_index()), prices)
    )
    assert_allclose(ours, own)
    y = stamped(plain.panel()["a"], TOKYO)
    assert gf.arch_model(table(y.reset_index())).fit().resid.index.equals(y.index)


@pytest.mark.slow
@pytest.mark.parametrize("name", SPELLINGS)
def test_a_date_is_the_same_however_it_is_spelt(name):
    y, result = plain.panel(), plain.fitted("t")
    weights = pd.DataFrame([WEIGHTS, HEDGED], y.index[[0, 650]]).reindex(y.index, method="ffill")
    expected = gf.risk.value_at_risk(result.portfolio(weights))
    assert_allclose(gf.risk.value_at_risk(result.portfolio(spelt(weights, name))), expected)
    assert_allclose(
        gf.risk.value_at_risk(gf.DCC(spelt(y, name), dist="t").fit().portfolio(weights)), expected
    )

    returns, x = y["a"], y["b"].abs()
    for ours, theirs in ((returns, spelt(x, name)), (spelt(returns, name), x)):
        fits = [
            gf.arch_model(*each, mean="ls", variance_x=each[1].rename("v"))
            for each in ((ours, theirs), (returns, x))
        ]
        params = [each.fit(last_obs="2003-06-04", show_warning=False).params for each in fits]
        assert_allclose(*params)
        assert_allclose(gf.HAR(theirs**2 + ours.to_numpy() ** 2, ours).measure.iloc[:, 0], x**2 + returns**2)

    forecasts = gf.backtest(gf.arch_model(returns), 500, 200).predictive
    var, proxy = forecasts.value_at_risk(), returns**2
    assert gf.backtesting.kupiec(spelt(returns, name), var, 0.01) == gf.backtesting.kupiec(returns, var, 0.01)
    other = gf.Predictive(forecasts.returns, 0.0, spelt(forecasts.volatility, name) * 1.1, gf.Normal())
    tables = [
        gf.compare({"a": forecasts, "b": other}, loss="qlike", proxy=each)
        for each in (spelt(proxy, name), proxy)
    ]
    assert_frame_equal(*tables)


@pytest.mark.parametrize("known", ["new york", "tokyo in utc", "london in utc", "seconds"])
@pytest.mark.parametrize("later", ["new york", "tokyo", "seconds"])
def test_later_returns_join_on_their_calendar_dates(known, later):
    y = plain.panel()["a"]
    result = gf.arch_model(spelt(y[:-3], known)).fit()
    assert result.extend(spelt(y[-3:], later)).resid.index.equals(spelt(y, known).index)
    with pytest.raises(ValueError, match="overlaps"):
        result.extend(spelt(y[-4:], later))


def test_weights_set_at_the_close_do_not_earn_that_days_return():
    y, result = plain.panel(), plain.fitted("t")
    weights = pd.DataFrame([WEIGHTS, HEDGED], y.index[[0, 650]] + pd.Timedelta(hours=16))
    assert_allclose(
        result.portfolio(weights).returns[y.index[650:652]], [y.iloc[650] @ WEIGHTS, y.iloc[651] @ HEDGED]
    )


def test_the_calendar_learns_the_holidays_that_recur():
    dates = gf.datasets.load("sp500").index
    stops = [
        k for k in range(1500, 2800) if (dates[k] - dates[k - 1]).days > 1 + 2 * (dates[k].day_of_week == 0)
    ]
    stops += range(3000, 3250, 7)
    guesses = pd.DatetimeIndex([Calendar(dates[k - 1000 : k]).dates_after(dates[k - 1], 1)[0] for k in stops])
    # It misses days of mourning, and holidays that are moved off a weekend.
    assert (guesses <= dates[stops]).all() and (guesses == dates[stops]).mean() > 0.85


@pytest.mark.parametrize(
    ("exchange", "history", "expected"),
    [
        ("XNYS", 1500, "2021-05-24"),  # the fourth Monday, which had been the last for three years
        ("XNYS", 550, "2021-05-24"),
        ("XNYS", 1500, "2021-06-01"),
        ("XNYS", 1500, "2024-01-22"),
        ("XNYS", 1500, "2023-11-30"),  # the last Thursday, but not the fourth
        ("XNYS", 1500, "2023-11-24"),
        ("XLON", 1500, "2024-12-30"),
        ("XLON", 1500, "2023-05-15"),  # after three closed Mondays in five
    ],
)
def test_the_calendar_is_not_misled_by_holidays_that_coincide(exchange, history, expected):
    sessions = exchange_calendars.get_calendar(exchange, "2014-01-01", "2025-01-31").sessions
    known = sessions[sessions < expected][-history:]
    assert Calendar(known).dates_after(known[-1], 1)[0] == pd.Timestamp(expected)


@pytest.mark.parametrize(
    ("last", "dated", "is_next", "warning"),
    [
        ("2003-01-17", "2003-01-21", True, None),
        ("2003-04-17", "2003-04-21", True, None),
        ("2003-12-24", "2003-12-26", True, None),
        ("2003-01-24", "2003-01-25", True, None),
        ("2004-06-10", "2004-06-14", True, "as if the market were closed on 2004-06-11"),
        ("2003-01-27", "2003-01-31", False, "are not used for the next date"),
        ("2003-01-27", "2003-03-03", False, None),
    ],
)
def test_weights_for_the_next_trading_day_are_the_next_dates(last, dated, is_next, warning, recwarn):
    result = on_real_dates(last)
    weights = pd.DataFrame([WEIGHTS, HEDGED], [dt.date(1990, 1, 1), dt.date.fromisoformat(dated)])
    table = next_figures(result, weights)
    assert_frame_equal(table, next_figures(result, HEDGED if is_next else WEIGHTS))
    assert warning in " ".join(table.attrs["doubts"]) if warning else not recwarn


@pytest.mark.parametrize("zone", [None, "Australia/Sydney"])
@pytest.mark.parametrize(("unfinished", "expected"), [(0, HEDGED), (3, WEIGHTS)])
def test_hourly_returns_take_tomorrows_weights_once_the_day_is_over(zone, unfinished, expected, recwarn):
    days = pd.bdate_range(end="2024-05-31", periods=100)
    hours = pd.DatetimeIndex(np.add.outer(days, pd.to_timedelta(range(10, 17), "h")).ravel()).tz_localize(
        zone
    )
    result = gf.DCC(plain.panel().set_axis(hours)[: 700 - unfinished], dynamics="constant").fit()
    weights = pd.DataFrame([WEIGHTS, HEDGED], pd.to_datetime(["2020-01-01", "2024-06-03"]).tz_localize(zone))
    assert_allclose(result.portfolio(weights).weights, expected)
    assert bool(recwarn) == bool(unfinished)


def next_weights(index, dated):
    """Those in force next, of rows that hold 1, 2, ... of the first asset. Row 1 is from the start."""
    result = gf.DCC(plain.panel(len(index)).set_axis(index), dynamics="constant").fit(show_warning=False)
    weights = pd.DataFrame({"a": 1.0 + np.arange(len(dated) + 1)}, index[:1].append(pd.Index(dated)))
    return result.portfolio(weights).weights["a"]


@pytest.mark.parametrize(
    ("freq", "last", "dated", "expected"),
    [
        ("ME", "2009-02-28", ["2009-03-01", "2009-04-01"], 2),
        ("ME", "2009-01-31", ["2009-02-01", "2009-03-01"], 2),
        ("ME", "2009-02-28", ["2009-03-01", "2009-03-31", "2009-04-30"], 3),
        ("BME", "2009-04-30", ["2009-05-29", "2009-05-31"], 2),
        ("BMS", "2009-07-01", ["2009-08-03", "2009-08-10"], 2),
        ("QE", "2008-12-31", ["2009-01-01", "2009-04-01"], 2),
        ("W-FRI", "2009-02-27", ["2009-03-02", "2009-03-09"], 2),
        ("W-MON", "2009-02-09", ["2009-02-17", "2009-02-23"], 2),
    ],
)
def test_slow_returns_take_the_next_periods_weights(freq, last, dated, expected):
    assert next_weights(pd.date_range(end=last, periods=300, freq=freq), pd.to_datetime(dated)) == expected


def test_numbered_returns_take_the_next_labels_weights():
    assert next_weights(pd.RangeIndex(0, 3000, 10), [2991, 3001]) == 2


@pytest.mark.parametrize(("friday", "monday"), [("2024-03-08", "2024-03-11"), ("2024-11-01", "2024-11-04")])
def test_the_next_hour_keeps_to_the_markets_clock_across_daylight_saving(friday, monday):
    days = pd.bdate_range(end=friday, periods=100)
    hours = pd.DatetimeIndex(np.add.outer(days, pd.to_timedelta(range(10, 17), "h")).ravel())
    dated = pd.to_datetime([f"{monday} 10:00", f"{monday} 11:00"])
    assert next_weights(hours.tz_localize(NEW_YORK), dated.tz_localize(NEW_YORK)) == 2


def of_markets(y, markets):
    columns = [stamped(y[name].dropna(), *market) for name, market in zip(y, markets, strict=True)]
    return pd.concat(columns, axis=1, sort=True)


@pytest.mark.parametrize("naive", [False, True])
@pytest.mark.parametrize("zone", ["UTC", NEW_YORK, TOKYO, "America/Los_Angeles"])
@pytest.mark.parametrize(
    "markets",
    [[(NEW_YORK, 0), (LONDON, 0), (TOKYO, 0)], [(NEW_YORK, 20), (LONDON, 16.5), (NEW_YORK, 19)]],
    ids=["midnights", "evenings"],
)
def test_markets_align_on_any_clock(markets, zone, naive):
    y = plain.panel()
    joined = of_markets(y, markets).tz_convert(zone)
    returns = gf.DCC(joined.tz_localize(None) if naive else joined).returns
    assert_frame_equal(returns, y, check_freq=False, check_index_type=False)


@pytest.mark.parametrize("naive", [False, True])
def test_a_coin_keeps_its_dates_on_new_yorks_clock(naive):
    y = plain.panel().set_axis(pd.date_range("2021-01-01", periods=700))
    y.loc[y.index.day_of_week > 4, ["a", "b"]] = np.nan
    joined = of_markets(y, [(NEW_YORK, 0), (LONDON, 0), ("UTC", 0)]).tz_convert(NEW_YORK)
    returns = gf.DCC(joined.tz_localize(None) if naive else joined).returns
    assert_frame_equal(returns, y, check_freq=False, check_index_type=False)


def test_markets_that_open_on_sunday_keep_their_dates_in_their_own_zone():
    y = plain.panel().shift(-1, "D")
    returns = gf.DCC(of_markets(y, [("Asia/Riyadh", hour) for hour in (15, 13, 15)])).returns
    assert list(returns.index) == list(y.index)


@pytest.mark.parametrize("zone", [TOKYO, LONDON])
def test_a_date_is_looked_up_as_a_local_one(zone):
    result = gf.DCC(stamped(plain.panel(), zone).tz_convert("UTC"), dist="t").fit()
    expected = plain.fitted("t").covariance("2003-06-04")
    for date in ("2003-06-04", dt.date(2003, 6, 4), pd.Timestamp("2003-06-04", tz=zone).tz_convert("UTC")):
        assert_frame_equal(result.covariance(date), expected)
    with pytest.raises(ValueError, match="must be one of the dates"):
        result.covariance("2003-06-01")


@pytest.mark.parametrize("market", [("Europe/Berlin", 0), ("Australia/Sydney", 0), (NEW_YORK, 18)])
def test_a_regressor_of_every_day_in_utc_does_not_look_ahead(market):
    y = plain.panel()["a"]
    x = pd.Series(np.random.default_rng(0).normal(size=1100), pd.date_range("2000-12-01", periods=1100))
    fits = [gf.arch_model(y, each, mean="ls").fit() for each in (stamped(x, *market).tz_convert("UTC"), x)]
    assert_allclose(fits[0].params, fits[1].params)


KINDS = ["text", "date objects", "periods", "whole numbers", "seconds", "tokyo in utc", "arrow"]


@pytest.mark.slow
@pytest.mark.parametrize("known", KINDS)
def test_later_returns_may_have_dates_of_another_kind(known):
    y = plain.panel()["a"]
    result = gf.arch_model(spelt(y[:-3], known)).fit()
    for later in {*KINDS} - {"tokyo in utc"}:
        assert list(result.extend(spelt(y[-3:], later)).resid.index) == list(spelt(y, known).index)
        with pytest.raises(ValueError, match="overlaps"):
            result.extend(spelt(y[-4:], later))


@pytest.mark.parametrize("hour", [0, 16, 20])
def test_two_markets_may_be_added_a_row_at_a_time(hour):
    y, markets = plain.panel(), [(NEW_YORK, hour), (TOKYO, 0), (NEW_YORK, hour)]
    y.iloc[-3, 1] = np.nan
    result, later = gf.DCC(of_markets(y[:-4], markets)).fit(), of_markets(y[-4:], markets)
    together = result.extend(later)
    for row in range(len(later)):
        result = result.extend(later[row : row + 1])
    assert_frame_equal(result.model.returns, y, check_freq=False, check_index_type=False)
    assert_frame_equal(next_figures(result), next_figures(together))
    with pytest.raises(ValueError, match="overlaps"):
        result.extend(later[-1:])
