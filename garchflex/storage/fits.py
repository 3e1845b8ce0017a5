"""A fit in two parts: the model with its data, and the estimate.

A batch keeps only the second, since it can build the first again.
"""

from dataclasses import asdict
from typing import Any

from garchflex import _arch
from garchflex.arcld.model import ARCLD
from garchflex.dynamic.acd import ACD
from garchflex.dynamic.mixture import MixtureGARCH
from garchflex.models.model import GARCHModel, Origin
from garchflex.models.report import Report
from garchflex.models.result import FixedResult, GARCHResult
from garchflex.models.specification import arch_model, arguments_of
from garchflex.models.standalone_result import Details, StandaloneResult
from garchflex.storage import components

FITS = (GARCHResult, FixedResult, StandaloneResult)
_STANDALONE: dict[str, Any] = {"ARCLD": ARCLD, "ACD": ACD, "MixtureGARCH": MixtureGARCH}


def model_arguments(model: Any) -> tuple[str, dict[str, Any]]:
    """The name of what builds the model, and its arguments."""
    if isinstance(model, GARCHModel):
        return "arch_model", arguments_of(model)
    return type(model).__name__, {"y": model.y, **model._arguments()}


def describe_model(model: Any) -> dict[str, Any]:
    name, arguments = model_arguments(model)
    if name != "arch_model" and _STANDALONE.get(name) is not type(model):
        raise components.NotStorableError(f"The model {name}")
    if name == "arch_model" and (model.use_rotated or model.constant == (arguments["mean"] == "zero")):
        raise ValueError(
            "A mean with constant=False or use_rotated=True cannot be saved: arch_model lacks them"
        )
    if "vol" in arguments:
        arguments["vol"] = components.describe_process(arguments["vol"])
        arguments["dist"] = components.describe_distribution(arguments["dist"])
    return {"name": name, "arguments": arguments, "first_row": getattr(model, "_first_row", 0)}


def build_model(data: dict[str, Any]) -> Any:
    arguments = dict(data["arguments"])
    if "vol" in arguments:
        arguments["vol"] = components.build_process(arguments["vol"])
        arguments["dist"] = components.build_distribution(arguments["dist"])
    if data["name"] != "arch_model":
        return _STANDALONE[data["name"]](**arguments)
    model = arch_model(**arguments)
    model._first_row = data["first_row"]
    return model


def describe_estimate(result: Any) -> dict[str, Any]:
    if isinstance(result, StandaloneResult):
        details = result._details
        return {
            "names": list(result.model.parameter_names),
            "params": result._theta,
            "covariance": result._covariance,
            "sample": list(result._sample),
            "report": asdict(result._report),
            "details": {
                "method": details.method,
                "numbers": dict(details.numbers),
                "tables": dict(details.tables),
            },
        }
    estimate = {
        "names": _arch.parameter_names(result.model),
        "params": result.params.to_numpy(),
        "loglikelihood": result.loglikelihood,
        "origin": result.model._origin._asdict(),
        "made": _arch.made_at(result),
    }
    if isinstance(result, GARCHResult):
        covariance = result.param_cov.to_numpy()
        estimate |= {"covariance": covariance, "cov_type": result.cov_type, "report": asdict(result._report)}
    return estimate


def restore(model: Any, estimate: dict[str, Any]) -> Any:
    """The result that `estimate` describes, for a model that holds its data."""
    theta, on_arch = estimate["params"], isinstance(model, GARCHModel)
    if estimate["names"] != list(_arch.parameter_names(model) if on_arch else model.parameter_names):
        raise ValueError(f"its parameters ({', '.join(estimate['names'])}) are not its model's")
    if not on_arch:
        sample, report = tuple(estimate["sample"]), Report(**estimate["report"])
        details = Details(**estimate["details"])
        return model._result_class(model, theta, sample, estimate["covariance"], report, details)
    twin = model._at(Origin(**estimate["origin"]))
    result: Any = (
        GARCHResult(
            twin,
            theta,
            estimate["loglikelihood"],
            estimate["covariance"],
            estimate["cov_type"],
            Report(**estimate["report"]),
        )
        if "report" in estimate
        else FixedResult(twin, theta, estimate["loglikelihood"])
    )
    _arch.set_made_at(result, estimate["made"])
    return result
