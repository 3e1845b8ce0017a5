"""A Predictive and a backtest as plain values, for a saved file or a batch's folder."""

from typing import Any

from garchflex.alerts.legacy import as_alerts
from garchflex.backtesting import Backtest
from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.predictive import Assets, Predictive, Rows
from garchflex.distributions.custom.distribution import FUNCTIONS_IN_USE
from garchflex.inputs.own_functions import offering
from garchflex.storage.components import build_distribution, describe_distribution


def describe_predictive(forecasts: Predictive) -> dict[str, Any]:
    rows = forecasts._rows._asdict()
    rows["law"] = describe_distribution(rows.pop("dist"))
    alerts = list(forecasts._alerts)
    data: dict[str, Any] = {
        "kind": "predictive",
        "returns": forecasts.returns,
        "rows": rows,
        "doubts": alerts,
    }
    if assets := forecasts._assets:
        data["assets"] = {"faults": [list(check) for check in assets.checks], "trading": assets.trading}
    return data


def build_predictive(data: dict[str, Any]) -> Predictive:
    mean, volatility, dist, shape = (data["rows"][name] for name in ("mean", "volatility", "law", "shape"))
    rows = Rows(mean, volatility, build_distribution(dist), shape)
    forecasts = Predictive._from_rows(data["returns"], rows, as_alerts(data.get("doubts", ())))
    if assets := data.get("assets"):
        forecasts._assets = Assets([ForecastCheck(*check) for check in assets["faults"]], assets["trading"])
    return forecasts


def describe_backtest(backtest: Backtest) -> dict[str, Any]:
    history, memory = backtest._history
    names = ("params", "failures", "doubts", "description", "horizon")
    return {
        "kind": "backtest",
        "predictive": describe_predictive(backtest.predictive),
        # A table of quantiles for each period is too large to write twice.
        "history": [None if history is backtest.predictive else describe_predictive(history), memory],
        **{name: getattr(backtest, name) for name in names},
    }


def backtest_from_store(data: dict[str, Any]) -> Backtest:
    with offering(FUNCTIONS_IN_USE.values()):
        return build_backtest(data)


def build_backtest(data: dict[str, Any]) -> Backtest:
    forecasts, (history, memory) = build_predictive(data["predictive"]), data["history"]
    backtest = Backtest(forecasts, data["params"], data["failures"], data["description"])
    backtest.horizon = data.get("horizon", 1)
    backtest._history = (forecasts if history is None else build_predictive(history), memory)
    forecasts._following(backtest._history[0])
    backtest.doubts = data.get("doubts", backtest.doubts)
    if not any(alert.code == "not-converged" for alert in forecasts._alerts):  # the first release kept none
        forecasts._alerts += tuple(backtest._failure_alerts())
    return backtest
