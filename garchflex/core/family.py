"""A row in the table of families. It imports nothing heavy, so that the command line's help comes at once."""

import importlib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

# What a family may be unable to do. The shared suite tries each on every row of the table.
ABILITIES = (
    "fix",
    "hold parameters",
    "take an AR mean",
    "take regressors",
    "extend",
    "simulate",
    "forecast beyond one date",
    "resample its shocks",
    "give a news impact curve",
    "be backtested",
    "be bootstrapped",
    "be saved",
)
NO_REGRESSORS = {"take regressors": "only arch_model has x and variance_x"}
NO_MEASURE_TO_RESAMPLE = {
    "be bootstrapped": "resampled returns would have no measure; gf.risk.confidence_interval gives intervals "
    "for one date"
}


class Flag(NamedTuple):
    """How the command line offers an argument or a fit option."""

    name: str
    # bool, int, float, str, list (of text) or Path.
    kind: type
    help: str
    metavar: str | None = None
    # The largest whole number that it takes, from 0.
    most: int | None = None


@dataclass(frozen=True)
class Family:
    """What saving, batches, backtests and the command line know of a family before they import it."""

    # As in ``--model``.
    name: str
    # Each public name, with its module. The first builds a model from returns.
    exports: Mapping[str, str]
    # What the command line passes to that builder, and to `fit`. A plain name is one of the shared flags.
    arguments: tuple[str | Flag, ...] = ()
    fit_options: tuple[str | Flag, ...] = ()
    # The builder's arguments that are series which come with the returns, a value a date.
    auxiliary_series: tuple[str, ...] = ()
    # Those that it can do without. On the command line, ``bars`` are FILE's own.
    optional_series: tuple[str, ...] = ()
    # The values of ``method=``, the default first, and whether each draws random numbers.
    methods: Mapping[str, bool] = field(default_factory=dict)
    # The arguments that tell its models apart in a table.
    labels: tuple[str, ...] = ()
    # Flags that, in a list of families, are meant for the others that take them.
    yields: tuple[str, ...] = ()
    # The reason for each of the `ABILITIES` that it lacks. Its model takes this as `_cannot`.
    cannot: Mapping[str, str] = field(default_factory=dict)
    # Whether it models a table of assets. The commands for one series do not offer it.
    many_series: bool = False
    # For those: the builder's name for the joint distribution, and whether a portfolio is simulated even for
    # one date.
    joint_distribution: str = "dist"
    scenarios: bool = False
    # Whether each asset has a model of its own, which the builder takes after the returns.
    has_margins: bool = True
    # Arguments for models that between them call all of its kernels, for `garchflex compile`.
    warm_up_cases: tuple[Mapping[str, Any], ...] = ({},)
    # Distributions that only this family has, by their names in a saved file: each one's module and class.
    dists: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    # The module and name of a builder from returns and flags, where the first export is not one.
    from_flags: tuple[str, str] | None = None

    def export(self, name: str) -> Any:
        return getattr(importlib.import_module(self.exports[name]), name)

    @property
    def builder(self) -> Any:
        if self.from_flags:
            return getattr(importlib.import_module(self.from_flags[0]), self.from_flags[1])
        return self.export(next(iter(self.exports)))

    @cached_property
    def keywords(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """All that the builder takes after the returns, and all that `fit` takes, with a flag or not."""
        _, *for_model = inspect.signature(self.builder).parameters
        # A builder may pass its flags on as **arguments.
        for_model = [*(name for name in for_model if name != "arguments"), *self.takes(fitting=False)]
        return tuple(dict.fromkeys(for_model)), tuple(inspect.signature(self.builder(None).fit).parameters)

    def takes(self, fitting: bool) -> list[str]:
        options = (
            self.fit_options if fitting else (*self.auxiliary_series, *self.optional_series, *self.arguments)
        )
        return [option if isinstance(option, str) else option.name for option in options]

    def draws(self, method: str | None) -> bool:
        return self.methods.get((method or next(iter(self.methods), "")).lower(), False)

    def label(self, arguments: Mapping[str, Any]) -> str:
        return "-".join([self.name, *(str(arguments[name]) for name in self.labels if name in arguments)])

    def adopt(self, model: Any) -> Any:
        """Another library's model as one of this family's; None if it is not of that kind."""
        return None

    def forecaster(self, result: Any) -> Any:
        """The same for a result, as a `Forecaster`."""
        return None

    def rebuild(self, name: str, arguments: dict[str, Any], first_row: int) -> Any:
        """A saved model, from what its `_stored` gave."""
        model = self.export(name)(**arguments)
        model._first_row = first_row
        return model
