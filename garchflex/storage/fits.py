"""A fit in two parts: the model with its data, and the estimate.

A batch keeps only the second, since it can build the first again.
"""

from dataclasses import replace
from typing import Any

from garchflex.alerts.legacy import as_alerts
from garchflex.core.contract import Model, Result
from garchflex.inputs.added import Original
from garchflex.inputs.screening import DataAlert
from garchflex.models.table import exporting, quiet_forecaster
from garchflex.storage import components


def _describe_margin(name: object, result: Any) -> list[Any]:
    if not isinstance(result, Result):
        raise ValueError(
            f"The margin of {name!r} is plain arch's, which cannot be saved; fit it with garchflex"
        )
    return [name, describe_model(result.model), describe_estimate(result)]


def _build_margins(margins: list[list[Any]]) -> dict[object, Any]:
    return {name: restore(build_model(model), estimate) for name, model, estimate in margins}


def _build_members(members: list[list[Any]]) -> dict[str, Any]:
    return {label: (build_model(model), options) for label, model, options in members}


def describe_model(model: Model) -> dict[str, Any]:
    model._require("be saved")
    name, arguments = model._stored()
    # A user's subclass may have changed anything.
    if not (family := exporting(name)) or type(model).__module__ not in family.exports.values():
        raise components.NotStorableError(f"The model {type(model).__name__}")
    if not isinstance(arguments.get("vol", ""), str):
        arguments["vol"] = components.describe_process(arguments["vol"])
    if "models" in arguments:
        arguments["models"] = [
            [label, describe_model(member), options]
            for label, (member, options) in arguments["models"].items()
        ]
    if "margins" in arguments:
        arguments["margins"] = [_describe_margin(*each) for each in arguments["margins"].items()]
    elif "dist" in arguments and not model._many_series:
        arguments["dist"] = components.describe_arch_distribution(arguments["dist"])
    alerts = [tuple(alert) for alert in model._data_alerts]
    data = {"name": name, "arguments": arguments, "first_row": model._first_row, "data_doubts": alerts}
    if original := model._original:
        data["original"] = [original.size, [tuple(alert) for alert in original.alerts]]
    return data


def _build_alerts(data_alerts: list[Any]) -> tuple[DataAlert, ...]:
    return tuple(DataAlert(as_alerts([text])[0], tuple(positions)) for text, positions in data_alerts)


def build_model(data: dict[str, Any]) -> Any:
    if (family := exporting(data["name"])) is None:
        raise KeyError(data["name"])
    builders: dict[str, Any] = {
        "vol": lambda vol: vol if isinstance(vol, str) else components.build_process(vol),
        "dist": components.build_arch_distribution,
        "models": _build_members,
    }
    builders = {"margins": _build_margins} if family.many_series else builders
    arguments = {
        key: builders[key](each) if key in builders else each for key, each in data["arguments"].items()
    }
    model = family.rebuild(data["name"], arguments, data["first_row"])
    if "data_doubts" in data:  # those that `extend` found cannot all be found again from the whole series
        model._data_alerts = _build_alerts(data["data_doubts"])
    if "original" in data:
        model._original = Original(data["original"][0], _build_alerts(data["original"][1]))
    return model


def describe_estimate(result: Any) -> dict[str, Any]:
    return {"names": list(result.model._names()), **result._estimate()}


def restore(model: Model, estimate: dict[str, Any]) -> Any:
    """The result that `estimate` describes, for a model that holds its data."""
    if estimate["names"] != list(model._names()):
        raise ValueError(f"its parameters ({', '.join(estimate['names'])}) are not its model's")
    return model._restore(estimate)


def reviewed(result: Any) -> Any:
    """With the alerts that this release finds in the estimates, which an earlier one may have missed."""
    if result.model._own_returns() is None:
        return result
    forecaster = quiet_forecaster(result)
    if forecaster.covariance() is not None:
        report = result._report
        known = {alert.code for alert in report.alerts}
        new = [alert for alert in forecaster.parameter_alerts() if alert.code not in known]
        result._report = replace(report, alerts=(*report.alerts, *new)).about(report.series)
    return result
