"""Internal: arch's models, on our estimator. The public names are in `FAMILY`."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from garchflex.core.family import Family, Flag
from garchflex.inputs.limits import MOST_ORDER

_MEANS = ("ARCHInMean", "ARX", "ConstantMean", "HARX", "LS", "MAMean", "ZeroMean")


def _module(name: str) -> Any:
    return importlib.import_module(f"garchflex.models.garch.{name}")


class _ArchFamily(Family):
    def label(self, arguments: Mapping[str, Any]) -> str:
        parts = arguments.get("vol", "garch"), arguments.get("dist", "normal")
        return "-".join(str(getattr(part, "name", part)) for part in parts)

    def adopt(self, model: Any) -> Any:
        return _module("classes").adopt(model)

    def forecaster(self, result: Any) -> Any:
        return _module("forecaster").forecaster_for(result)

    def rebuild(self, name: str, arguments: dict[str, Any], first_row: int) -> Any:
        return _module("specification").rebuilt(self.export(name), arguments, first_row)


FAMILY = _ArchFamily(
    "garch",
    {
        "arch_model": "garchflex.models.garch.specification",
        **dict.fromkeys(_MEANS, "garchflex.models.garch.classes"),
    },
    arguments=(
        *("vol", "dist", "mean", "lags"),
        Flag("form", str, "For --mean in-mean: vol, var, log or a power."),
        Flag("ma", int, "Moving-average terms in the mean.", "N", MOST_ORDER),
        Flag("fractional", bool, "Long memory in the mean: an ARFIMA."),
        Flag("p", str, "Lags of the symmetric shock; a list for harch.", "N"),
        Flag("o", int, "Lags of the asymmetric shock.", "N", MOST_ORDER),
        Flag("q", int, "Lags of the variance.", "N", MOST_ORDER),
        Flag("power", float, "The power of garch, gjr and figarch."),
        Flag("hold_back", int, "Returns at the start that serve only as lags."),
        Flag("x", Path, "Regressors of the mean, a row a date.", "FILE"),
        Flag("variance_x", Path, "Regressors of the variance, a row a date.", "FILE"),
    ),
    fit_options=(
        *("method", "cov_type"),
        Flag("init", str, "Initial values: backcast, sample or unconditional."),
        "fixed",
        Flag("variance_targeting", bool, "Set omega from the sample variance."),
    ),
    methods={"joint": False, "two-step": False},
    labels=("vol", "dist"),
)
