"""Specifications, as a batch or a portfolio's margins take them: how to build a model, and how to fit it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from garchflex.core.contract import Model
from garchflex.core.family import Family
from garchflex.core.refusals import refuse_unknown
from garchflex.inputs.alignment import on_dates
from garchflex.inputs.options import choose
from garchflex.models.table import FAMILIES, as_model, of_one_series
from garchflex.numerics.workers.parallel import repeatable
from garchflex.support.copies import detached

_REGRESSORS = ("x", "variance_x")


class Spec(NamedTuple):
    builder: Callable[[pd.Series], Any]
    options: Mapping[str, Any]

    @property
    def runs_users_code(self) -> bool:
        """Whether building or fitting may do anything at all, such as change the returns or crash."""
        if getattr(self.builder, "func", None) is not _from_arguments:
            return True
        arguments = cast(Any, self.builder).args[1]
        return not all(map(_is_plain_data, [*arguments.values(), *self.options.values()]))

    def model(self, returns: pd.Series) -> Any:
        model = self.builder(returns.copy() if self.runs_users_code else returns)
        if (adopted := as_model(model)) is None:
            hint = " Leave out its fit(): pass (callable, fit options)." if hasattr(model, "params") else ""
            raise ValueError(f"The specification gave a {type(model).__name__}, not a model.{hint}")
        if adopted._many_series:
            raise ValueError(
                f"The specification gave a {type(model).__name__}, but must give a model of one series."
            )
        return adopted

    def fit_options(self, model: Model, seed: int | None) -> dict[str, Any]:
        """Its own options, and the batch's seed for a fit that draws."""
        return ({} if seed is None else model._taken_by_fit(seed=seed)) | dict(self.options)

    def seeded_options(self, model: Model, seed: int | None) -> dict[str, Any]:
        """Those with which the fit runs: the same each time, even where no seed was given."""
        options = self.fit_options(model, seed)
        return options | model._taken_by_fit(seed=repeatable(options.get("seed")))


def _is_plain_data(value: object) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return all(map(_is_plain_data, value.values() if isinstance(value, Mapping) else value))
    return value is None or isinstance(
        value, str | int | float | np.generic | np.ndarray | pd.Series | pd.DataFrame
    )


def _regressors(family: Family) -> tuple[str, ...]:
    """Those that need a row for each return. A family without them may mean something else by x."""
    return () if "take regressors" in family.cannot else _REGRESSORS


def _from_arguments(family: Family, arguments: Mapping[str, Any], returns: pd.Series) -> Any:
    on_its_dates = {
        name: on_dates(values, returns.index)
        for name, values in arguments.items()
        if name in _regressors(family) and isinstance(values, pd.Series | pd.DataFrame)
    }
    return family.builder(returns, **{**arguments, **on_its_dates})


def spec_keys(family: Family = FAMILIES[0]) -> tuple[str, ...]:
    for_model, for_fit = family.keywords
    return for_model + for_fit


def _family_of(given: Mapping[str, Any]) -> Family:
    families = {family.name: family for family in of_one_series()}
    return families[choose("model", given.get("model", FAMILIES[0].name), families)]


def as_spec(given: Any, more: tuple[str, ...] = ()) -> Spec:
    """`more` are further options that a dict may hold, and which the caller reads."""
    given = detached(given)  # the results of a batch are made from it when they are asked for
    if callable(given):
        return Spec(given, {})
    if isinstance(given, tuple) and len(given) == 2 and callable(given[0]) and isinstance(given[1], Mapping):
        return Spec(given[0], detached(dict(given[1])))
    if not isinstance(given, Mapping):
        raise ValueError(
            'A specification is a dict such as {"vol": "gjr", "dist": "t"}, a callable that builds a model '
            f"from a Series, or a pair of such a callable and its fit options; got {given!r}"
        )
    family = _family_of(given)
    (for_model, for_fit), known = family.keywords, ("model", *spec_keys(family), *more)
    refuse_unknown(f"The model {family.name!r}", family.cannot, given.keys() - {*known})
    for name in given:
        if name not in known:
            raise ValueError(
                f"A specification has the key {name!r}, which neither {next(iter(family.exports))} nor fit "
                f"takes. They take {', '.join(known)}."
            )
    arguments = {name: value for name, value in given.items() if name in for_model}
    if "window" in arguments and "window" in more:
        raise ValueError(
            "In this specification, window could be the model's or the backtest's. Call the model's "
            "lookback, and pass the backtest's to backtest_many itself."
        )
    # A slip in a specification should stop the batch now, not fail on each of a thousand series.
    data = (*_regressors(family), *family.auxiliary_series)
    family.builder(None, **{name: value for name, value in arguments.items() if name not in data})
    options = {name: value for name, value in given.items() if name in for_fit + more}
    return Spec(partial(_from_arguments, family, arguments), options)


def _label(given: Any, position: int) -> str:
    if isinstance(given, Mapping):
        family = _family_of(given)
        others = [
            f"{name}={value}" if pd.api.types.is_scalar(value) else name
            for name, value in given.items()
            if name not in ("model", *family.labels, *family.auxiliary_series, *family.optional_series)
        ]
        return " ".join([family.label(given), *others])
    name = getattr(given[0] if isinstance(given, tuple) else given, "__name__", "<unnamed>")
    return f"spec {position}" if name.startswith("<") else name


def named_specs(specs: Any, more: tuple[str, ...] = ()) -> dict[Hashable, Spec]:
    if not isinstance(specs, Mapping | Sequence) or isinstance(specs, str) or not specs:
        raise ValueError('specs must be a list or a dict of specifications, such as [{"dist": "t"}]')
    if isinstance(specs, Mapping):
        if any(isinstance(value, str) for value in specs.values()):
            raise ValueError(f"specs must hold specifications; to fit this one alone, pass [{specs!r}]")
        return {name: as_spec(given, more) for name, given in specs.items()}
    named: dict[Hashable, Spec] = {}
    for position, given in enumerate(specs):
        spec, label = as_spec(given, more), _label(given, position)
        named[f"{label} ({position})" if label in named else label] = spec
    return named
