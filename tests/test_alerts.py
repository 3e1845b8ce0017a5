"""The records behind warnings, and accepting them."""

import pickle
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import garchflex as gf

SPLIT, LATER = 700, 1100


@contextmanager
def issued():
    alerts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield alerts
    alerts += [each.message.alert for each in caught]


def with_splits(returns, name, *positions):
    spoilt = returns.rename(name).copy()
    spoilt.iloc[list(positions)] = -230.26
    return spoilt


def about_data(alerts):
    return [(each.code, each.severity, each.series, each.date) for each in alerts if each.code == "outlier"]


@pytest.mark.parametrize("build", [gf.arch_model, gf.MarkovGARCH, gf.auto_model])
def test_a_warning_carries_its_record_which_the_result_keeps(returns, build):
    y = with_splits(returns, "ACME", SPLIT)
    with issued() as alerts:
        result = build(y).fit()
    assert about_data(alerts) == about_data(result.alerts) == [("outlier", "severe", "ACME", y.index[SPLIT])]
    assert all(alert in result.notes for alert in result.alerts)


def test_alerts_are_issued_one_by_one(returns):
    with issued():
        result = gf.arch_model(with_splits(returns, "ACME", 40)[:90]).fit()
    with issued() as alerts:
        table = gf.risk.forecast(result)
    assert {"outlier", "short-sample"} <= {alert.code for alert in alerts}
    assert [alert.code for alert in alerts] == [
        alert.code for alert in table.attrs["alerts"] if alert.severity != "info"
    ]
    assert len(table.attrs["doubts"]) == len(alerts)


@pytest.mark.parametrize("build", [gf.arch_model, gf.MarkovGARCH])
def test_an_accepted_alert_stays_so_and_a_new_one_warns(returns, build, tmp_path):
    y = with_splits(returns, "ACME", SPLIT, LATER)
    with issued() as alerts:
        with gf.accept_alerts("outlier", "ACME", str(y.index[SPLIT].date())):
            result = build(y[:1000]).fit()
        gf.save(result.extend(y[1000:1050]), tmp_path / "fit.json")
        loaded = pickle.loads(pickle.dumps(gf.load(tmp_path / "fit.json")))
        gf.risk.forecast(loaded, 2, seed=1)
    assert not about_data(alerts)
    assert about_data(loaded.alerts) == [("outlier", "info", "ACME", y.index[SPLIT])]
    with issued() as alerts:
        loaded.extend(y[1050:])
    assert about_data(alerts) == [("outlier", "severe", "ACME", y.index[LATER])]


def test_accepting_on_loading_is_remembered(returns, tmp_path):
    with issued():
        gf.save(gf.arch_model(with_splits(returns, "ACME", SPLIT)).fit(), tmp_path / "fit.json")
    with issued() as alerts:
        with gf.accept_alerts("outlier"):
            loaded = gf.load(tmp_path / "fit.json")
        gf.risk.forecast(loaded)
    assert not about_data(alerts)


def test_accepting_one_asset_leaves_anothers_split(sp500):
    dates = sp500.index[:1000]
    panel = pd.DataFrame(
        {
            "a": with_splits(sp500[:1000], "a", SPLIT),
            "b": with_splits(sp500[1000:2000], "b", 300).set_axis(dates),
        }
    )
    with issued() as alerts, gf.accept_alerts("outlier", series="a"):
        gf.risk.forecast(gf.DCC(panel).fit().portfolio([0.5, 0.5]))
    assert set(about_data(alerts)) == {("outlier", "severe", "b", dates[300])}


def test_a_persistence_just_over_one_is_information_for_one_date():
    path = gf.arch_model(None, dist="t").simulate([0, 0.02, 0.16, 0.85, 5], 2000, burn=10, seed=3)
    with issued() as alerts:
        result = gf.arch_model(path["data"], vol="tgarch", dist="t").fit()
        table = gf.risk.forecast(result)
    assert not alerts
    assert [(alert.code, alert.severity) for alert in table.attrs["alerts"]] == [("explosive", "info")]
    with issued() as alerts:
        gf.risk.forecast(result, 10, seed=1)
    assert ("explosive", "warning") in [(alert.code, alert.severity) for alert in alerts]


def test_a_flat_forecast_warns_once_the_market_may_have_left_it():
    y = pd.Series(np.random.default_rng(0).normal(size=620), pd.bdate_range("2020", periods=620))
    held = {"fixed": {"alpha[1]": 0.0, "beta[1]": 0.0}}

    def codes(action):
        with issued() as alerts:
            action()
        return {alert.code for alert in alerts}

    assert not codes(lambda: gf.risk.forecast(gf.arch_model(y[:600]).fit(**held)))
    result, stormy = gf.arch_model(y[:600]).fit(**held), y * np.where(np.arange(620) < 600, 1, 3)
    assert [(alert.code, alert.severity) for alert in result.alerts] == [("ignores-market", "info")]
    for action in (
        lambda: gf.arch_model(stormy).fit(**held),
        lambda: result.extend(y[600:]),
        lambda: gf.risk.value_at_risk(gf.arch_model(y).fit(last_obs=600, **held)),
        lambda: gf.backtest(gf.arch_model(y), 600, 20, **held),
    ):
        assert codes(action) == {"ignores-market"}


def test_an_unknown_code_is_refused():
    with pytest.raises(ValueError, match="No alert has the code 'outliers'"), gf.accept_alerts("outliers"):
        pass


def test_a_record_survives_pickling_and_cannot_change():
    alert = gf.Alert("outlier", "Look.", "severe", "a", pd.Timestamp("2020-01-02"))
    assert pickle.loads(pickle.dumps(alert)).as_dict() == alert.as_dict()
    with pytest.raises(AttributeError, match="cannot be changed"):
        alert.severity = "info"
