"""The options that describe a model, from the table of families. None stands for one that was not given."""

import inspect
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.cli.groups import flag
from garchflex.core.family import Flag
from garchflex.models.table import of_one_series

_OTHERS = " and others. A wrong name lists them."


def _shared() -> dict[str, Flag]:
    """Those that a family takes by name alone."""
    default, *others = (family.name for family in of_one_series())
    methods = "; ".join(f"{each.name}: {', '.join(each.methods)}" for each in of_one_series() if each.methods)
    flags = (
        Flag(
            "model", list, f"{default} (the default), {', '.join(others)}. If unsure, use pretrained.", "NAME"
        ),
        Flag("vol", list, f"The variance model: garch (the default), gjr, tgarch, egarch{_OTHERS}"),
        Flag("dist", list, f"The distribution: normal, t, skewt, ged, gtl, apd, tgc{_OTHERS}"),
        Flag("mean", str, f"The mean of the returns: constant, zero, ar{_OTHERS}"),
        Flag("method", str, f"How to estimate; the first is the default. {methods}."),
        Flag("cov_type", str, "Standard errors: robust, classic, opg or hac."),
        Flag("seed", int, "The seed of any random draws; by default 0.", "N"),
        Flag("lags", str, "The lags of an ar or har model: a count, or a list such as 1,5,22.", "N"),
        Flag("measure", str, "A realized variance for each date: a file, or a column of FILE.", "FILE|NAME"),
        Flag(
            "bars", str, "A file of highs and lows, or none. By default FILE's own, if it has them.", "FILE"
        ),
        Flag(
            "implied", str, "An implied volatility such as the VIX: a file, or a column of FILE.", "FILE|NAME"
        ),
        Flag(
            "covariate", str, "What drives the long-run variance: a file, or a column of FILE.", "FILE|NAME"
        ),
        Flag("fixed", list, "Hold a parameter; may be repeated.", "NAME=VALUE"),
    )
    return {each.name: each for each in flags}


def auxiliary_series() -> set[str]:
    return {
        name for family in of_one_series() for name in (*family.auxiliary_series, *family.optional_series)
    }


def all_flags() -> dict[str, Flag]:
    shared = _shared()
    flags = {
        name: each for name, each in shared.items() if name not in ("lags", "fixed", *auxiliary_series())
    }
    for family in of_one_series():
        for option in (
            *family.auxiliary_series,
            *family.optional_series,
            *family.arguments,
            *family.fit_options,
        ):
            own = (flags | shared)[option] if isinstance(option, str) else option
            flags.setdefault(own.name, own)
    return flags


def takers(name: str) -> list[str]:
    return [family.name for family in of_one_series() if name in family.takes(False) + family.takes(True)]


def _explained(option: Flag) -> Flag:
    """Where families mean different things by one name, give each one's help."""
    helps = {
        family.name: own.help
        for family in of_one_series()
        for own in (*family.arguments, *family.fit_options)
        if isinstance(own, Flag) and own.name == option.name
    }
    if len(helps) < 2:
        return option
    return option._replace(help=" ".join(f"{name}: {text}" for name, text in helps.items()))


def _panel(option: Flag) -> str:
    if option.name in _shared().keys() - auxiliary_series():
        return "The model (compare and batch take lists: --dist t,gtl)"
    return f"With --model {' or '.join(takers(option.name))}"


def parameter(option: Flag, panel: str) -> inspect.Parameter:
    settings: dict[str, Any] = {"help": option.help, "metavar": option.metavar}
    if option.most or option.name == "seed":
        settings |= {"min": 0, "max": option.most}
    if option.kind is Path:
        settings |= {"exists": True, "dir_okay": False}
    kind: Any = list[str] if option.kind is list else option.kind
    annotation = Annotated[kind | None, typer.Option(flag(option.name), rich_help_panel=panel, **settings)]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


class ModelOptions:
    def __init__(self, *, seed: int | None, **described: Any) -> None:
        self.seed, self.described = seed, described

    @staticmethod
    def parameters() -> list[inspect.Parameter]:
        return [parameter(_explained(option), _panel(option)) for option in all_flags().values()]

    def files(self) -> dict[str, Path]:
        named = {name: text for name in auxiliary_series() if (text := self.described.get(name))}
        found = {name: Path(text) for name, text in named.items() if os.path.exists(text)}
        return found | {name: value for name, value in self.described.items() if isinstance(value, Path)}
