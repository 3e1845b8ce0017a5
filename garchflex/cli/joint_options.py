"""The options that describe a model of many assets, from the table of families."""

import inspect
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from garchflex.cli import specs
from garchflex.cli.groups import present, refuse
from garchflex.cli.model_options import ModelOptions, all_flags, parameter
from garchflex.cli.source import Source
from garchflex.core.family import Family, Flag
from garchflex.models.table import FAMILIES

# Returns have fat tails, alone and together, so the library's normal distribution would understate the risk.
_DISTRIBUTION = "t"
# The library's names for flags that are named otherwise, because a margin has a flag of that name.
_KEYWORDS = {"matrices": "form"}


def joint_families() -> dict[str, Family]:
    return {family.name: family for family in FAMILIES if family.many_series}


def _joint_flags() -> list[Flag]:
    default, *others = joint_families()
    return [
        Flag("model", str, f"{default} (the default), {', '.join(others)}.", "NAME"),
        Flag("joint", str, f"The joint distribution: {_DISTRIBUTION} (the default) or normal.", "NAME"),
        Flag(
            "dynamics",
            str,
            "How the correlations move: dcc (the default), constant, cdcc, adcc or ewma.",
            "NAME",
        ),
        Flag("method", str, "The likelihood: full or composite. By default (auto) full up to 10 assets."),
        Flag("seed", int, "The seed of any random draws; by default 0.", "N"),
        *(
            each
            for family in joint_families().values()
            for each in family.arguments
            if isinstance(each, Flag)
        ),
    ]


def _margin_flags() -> list[Flag]:
    """Those of the default family and of any that reads bars, less files and the joint model's own."""
    flags, taken = all_flags(), {"cov_type", *(each.name for each in _joint_flags())}
    flags["dist"] = flags["dist"]._replace(
        help=f"{_DISTRIBUTION} (the default), normal, skewt, ged, gtl and others."
    )
    names = [name for name in FAMILIES[0].takes(False) + FAMILIES[0].takes(True) if name not in taken]
    names += [name for family in FAMILIES if "bars" in family.optional_series for name in family.takes(False)]
    return [flags[name] for name in names if flags[name].kind is not Path]


@dataclass(frozen=True)
class JointSpec:
    family: Family
    arguments: dict[str, Any]
    options: dict[str, Any]
    # None where the assets have no models of their own.
    margin: specs.Spec | None

    def model(self, returns: Any) -> Any:
        if self.margin is None:
            return self.family.builder(returns, **self.arguments)
        margin = partial(specs.build, self.margin.family, **self.margin.arguments), self.margin.options
        return self.family.builder(returns, margin, **self.arguments)


class JointOptions:
    def __init__(self, *, seed: int | None, **described: Any) -> None:
        self.seed, self.described = seed, described

    @staticmethod
    def parameters() -> list[inspect.Parameter]:
        return [parameter(option, "The joint model") for option in _joint_flags()] + [
            parameter(option, "Each asset's own model") for option in _margin_flags()
        ]

    def files(self) -> list[Path]:
        return list(ModelOptions(seed=None, **self.described).files().values())

    def _margin(self, source: Source) -> specs.Spec:
        given = {option.name: self.described[option.name] for option in _margin_flags()}
        margin, *others = specs.several(ModelOptions(seed=None, model=None, **given), source)
        if others:
            raise ValueError(
                "--vol and --dist take one name each, which serves for every asset; to give each asset its "
                "own model, use Python"
            )
        if margin.family is FAMILIES[0]:
            return replace(margin, arguments={"dist": _DISTRIBUTION} | margin.arguments)
        return margin

    def spec(self, source: Source) -> JointSpec:
        from garchflex.inputs.options import choose

        known, given = joint_families(), present(**self.described)
        family = known[choose("--model", given.get("model", next(iter(known))), tuple(known))]
        distribution = choose("--joint", given.get("joint", _DISTRIBUTION), (_DISTRIBUTION, "normal"))
        taken = {"model", "joint", *family.takes(False)}
        if family.has_margins:
            taken |= {"dynamics", "method", *(option.name for option in _margin_flags())}
        refuse(f"with --model {family.name}", **{name: given[name] for name in given if name not in taken})
        own = specs.parsed({name: given.get(name) for name in (*family.takes(False), "dynamics")})
        arguments = {family.joint_distribution: distribution}
        arguments |= {_KEYWORDS.get(name, name): value for name, value in own.items()}
        margin = self._margin(source) if family.has_margins else None
        spec = JointSpec(family, arguments, present(method=given.get("method")), margin)
        spec.model(None)._check(**spec.options)
        return spec
