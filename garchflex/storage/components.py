"""Variance processes and laws, by name and arguments. Only the classes listed here are ever built."""

import importlib
from typing import Any

from arch import univariate
from arch.univariate import Distribution
from arch.univariate.volatility import VolatilityProcess

from garchflex import arch_private as _arch
from garchflex.distributions import ARCH_TWINS, DISTRIBUTIONS, law_of
from garchflex.distributions.base import Law
from garchflex.distributions.empirical import EmpiricalLaw
from garchflex.distributions.pareto_tails import ParetoTailsLaw
from garchflex.distributions.pool import PoolLaw
from garchflex.distributions.sampled import SampledLaw
from garchflex.models.table import FAMILIES
from garchflex.volatility import OWN_PROCESSES

_ARCH_PROCESSES = (
    *(univariate.GARCH, univariate.ARCH, univariate.EGARCH, univariate.APARCH, univariate.NGARCH),
    *(univariate.HARCH, univariate.FIGARCH, univariate.FIAPARCH, univariate.ConstantVariance),
    *(univariate.EWMAVariance, univariate.RiskMetrics2006, univariate.MIDASHyperbolic),
    univariate.FixedVariance,
)
_PROCESSES: dict[str, Any] = {kind.__name__: kind for kind in (*_ARCH_PROCESSES, *OWN_PROCESSES)}
_ARCH_DISTRIBUTIONS = {f"arch.{kind.__name__}": kind for kind in ARCH_TWINS}


class NotStorableError(ValueError):
    def __init__(self, what: object) -> None:
        super().__init__(
            f"{what} cannot be saved: it is neither arch's nor garchflex's, and a saved file holds no code"
        )


def describe_process(process: VolatilityProcess) -> dict[str, Any]:
    name = type(process).__name__
    if _PROCESSES.get(name) is not type(process):
        raise NotStorableError(f"The variance process {name}")
    return {"name": name, "arguments": _arch.process_arguments(process)}


def build_process(data: dict[str, Any]) -> VolatilityProcess:
    process: VolatilityProcess = _PROCESSES[data["name"]](**data["arguments"])
    return process


def _own_laws() -> dict[str, tuple[str, str]]:
    return {name: home for family in FAMILIES for name, home in family.laws.items()}


def describe_law(law: Law) -> dict[str, Any]:
    if isinstance(law, EmpiricalLaw):
        return {"name": "empirical", "shocks": law.shocks}
    if isinstance(law, ParetoTailsLaw):
        return {"name": "pareto-tails", "shocks": law.shocks}
    if isinstance(law, SampledLaw):
        return {"name": "sampled"}
    if type(law) is PoolLaw:
        return {
            "name": "pool",
            "components": list(map(describe_law, law.components)),
            "sizes": list(law.sizes),
        }
    for name, home in _own_laws().items():
        if home == (type(law).__module__, type(law).__name__):  # its arguments are other laws
            return {"name": name, **{key: describe_law(part) for key, part in law.arguments.items()}}
    for name, build in DISTRIBUTIONS.items():
        try:
            if type(law_of(build(**law.arguments))) is type(law):
                return {"name": name, "arguments": dict(law.arguments)}
        except TypeError:  # those arguments are another law's
            continue
    raise NotStorableError(f"The distribution {law.name}")


def build_law(data: dict[str, Any]) -> Law:
    if home := _own_laws().get(data["name"]):
        parts = {key: build_law(part) for key, part in data.items() if key != "name"}
        law: Law = getattr(importlib.import_module(home[0]), home[1])(**parts)
        return law
    if data["name"] == "empirical":
        return EmpiricalLaw(data["shocks"])
    if data["name"] == "pareto-tails":
        return ParetoTailsLaw(data["shocks"])
    if data["name"] == "pool":
        return PoolLaw(list(map(build_law, data["components"])), data["sizes"])
    if data["name"] == "sampled":
        return SampledLaw()
    return law_of(build_distribution(data))


def describe_distribution(distribution: Distribution) -> dict[str, Any]:
    if type(distribution) in ARCH_TWINS:
        return {"name": f"arch.{type(distribution).__name__}", "arguments": {}}
    return describe_law(law_of(distribution))


def build_distribution(data: dict[str, Any]) -> Distribution:
    builders: dict[str, Any] = {**DISTRIBUTIONS, **_ARCH_DISTRIBUTIONS}
    distribution: Distribution = builders[data["name"]](**data["arguments"])
    return distribution
