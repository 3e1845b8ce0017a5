"""Variance processes and distributions, by name and arguments. Only the classes listed here are built."""

import importlib
from collections.abc import Mapping
from operator import methodcaller
from typing import Any

from arch import univariate
from arch.univariate import Distribution as ArchDistribution
from arch.univariate.volatility import VolatilityProcess
from scipy import stats

from garchflex import arch_private as _arch
from garchflex.distributions import ARCH_TWINS, DISTRIBUTIONS, distribution_of
from garchflex.distributions.base import Distribution
from garchflex.distributions.custom.distribution import CustomDistribution
from garchflex.distributions.custom.make import make_distribution
from garchflex.distributions.empirical import EmpiricalDistribution
from garchflex.distributions.pareto_tails import ParetoTailsDistribution
from garchflex.distributions.pool import PoolDistribution
from garchflex.distributions.sampled import SampledDistribution
from garchflex.inputs.own_functions import Range, as_limits, name_of, remade
from garchflex.models.table import FAMILIES
from garchflex.volatility import OWN_PROCESSES
from garchflex.volatility.custom import CustomVariance, make_variance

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
            f"{what} cannot be saved: it is neither arch's nor garchflex's, and a saved file holds no code. "
            "Build it with gf.make_distribution or gf.make_variance, or keep its params and rebuild the "
            "result with fix."
        )


def _describe_custom(function: object, ranges: Mapping[str, Range], probe: list[float]) -> dict[str, Any]:
    """A user's function is known by its values, so that another cannot pass for it."""
    return {"name": "custom", "function": name_of(function), "limits": as_limits(ranges), "probe": probe}


def describe_process(process: VolatilityProcess) -> dict[str, Any]:
    if type(process) is CustomVariance:
        return _describe_custom(process.step, process.ranges, process.probe())
    name = type(process).__name__
    if _PROCESSES.get(name) is not type(process):
        raise NotStorableError(f"The variance process {name}")
    return {"name": name, "arguments": _arch.process_arguments(process)}


def build_process(data: dict[str, Any]) -> VolatilityProcess:
    if data["name"] == "custom":
        made: VolatilityProcess = remade(make_variance, data, methodcaller("probe"))
        return made
    process: VolatilityProcess = _PROCESSES[data["name"]](**data["arguments"])
    return process


def _own_distributions() -> dict[str, tuple[str, str]]:
    return {name: home for family in FAMILIES for name, home in family.dists.items()}


def describe_distribution(dist: Distribution) -> dict[str, Any]:
    if isinstance(dist, CustomDistribution):
        if type(dist.source) is type(getattr(stats, dist.name, None)) and hasattr(dist.source, "logpdf"):
            return {"name": "scipy", "family": dist.name, "limits": as_limits(dist.ranges)}
        return _describe_custom(dist.source, dist.ranges, dist.probe())
    if type(dist) is EmpiricalDistribution:
        return {"name": "empirical", "shocks": dist.shocks}
    if isinstance(dist, ParetoTailsDistribution):
        return {"name": "pareto-tails", "shocks": dist.shocks}
    if isinstance(dist, SampledDistribution):
        return {"name": "sampled"}
    if type(dist) is PoolDistribution:
        return {
            "name": "pool",
            "components": list(map(describe_distribution, dist.components)),
            "sizes": list(dist.sizes),
        }
    for name, home in _own_distributions().items():
        if home == (type(dist).__module__, type(dist).__name__):  # its arguments are other distributions
            return {
                "name": name,
                **{key: describe_distribution(part) for key, part in dist.arguments.items()},
            }
    for name, build in DISTRIBUTIONS.items():
        try:
            if type(distribution_of(build(**dist.arguments))) is type(dist):
                return {"name": name, "arguments": dict(dist.arguments)}
        except TypeError:  # those arguments are another distribution's
            continue
    raise NotStorableError(f"The distribution {dist.name}")


def build_distribution(data: dict[str, Any]) -> Distribution:
    if home := _own_distributions().get(data["name"]):
        parts = {key: build_distribution(part) for key, part in data.items() if key != "name"}
        dist: Distribution = getattr(importlib.import_module(home[0]), home[1])(**parts)
        return dist
    if data["name"] == "empirical":
        return EmpiricalDistribution(data["shocks"])
    if data["name"] == "pareto-tails":
        return ParetoTailsDistribution(data["shocks"])
    if data["name"] == "pool":
        return PoolDistribution(list(map(build_distribution, data["components"])), data["sizes"])
    if data["name"] == "sampled":
        return SampledDistribution()
    return distribution_of(build_arch_distribution(data))


def describe_arch_distribution(distribution: ArchDistribution) -> dict[str, Any]:
    if type(distribution) in ARCH_TWINS:
        return {"name": f"arch.{type(distribution).__name__}", "arguments": {}}
    return describe_distribution(distribution_of(distribution))


def build_arch_distribution(data: dict[str, Any]) -> ArchDistribution:
    if data["name"] == "scipy":
        if not isinstance(family := getattr(stats, data["family"], None), stats.rv_continuous):
            raise KeyError(data["family"])
        return make_distribution(family, **dict(data["limits"]))
    if data["name"] == "custom":
        return remade(make_distribution, data, lambda made: methodcaller("probe")(distribution_of(made)))
    builders: dict[str, Any] = {**DISTRIBUTIONS, **_ARCH_DISTRIBUTIONS}
    distribution: ArchDistribution = builders[data["name"]](**data["arguments"])
    return distribution
