"""`Combination`: several models of the same returns as one."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModel

from garchflex.core.contract import Model
from garchflex.core.estimate import parameter_vector
from garchflex.core.forecaster import Refitter
from garchflex.inputs.options import check_flag
from garchflex.models.combination import FAMILY
from garchflex.models.combination.forecaster import PoolRefitter, split
from garchflex.models.combination.result import CombinedResult
from garchflex.models.combination.weights import Weighting
from garchflex.models.table import as_model
from garchflex.support.copies import detached
from garchflex.support.types import Cutoff, Parameters, Seed

Member = Model | ARCHModel | tuple[Model | ARCHModel, Mapping[str, object]]
# What the members must share, and so take from the combination's own `fit`.
_COMMON = ("first_obs", "last_obs", "show_warning")


def _member(label: object, given: Any) -> tuple[Any, dict[str, Any]]:
    if not isinstance(label, str):
        raise ValueError(
            f"A model's label must be text, since it starts its parameters' names; got {label!r}"
        )
    paired = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping)
    given, options = given if paired else (given, {})
    model = as_model(given)
    if model is None or model._many_series:
        hint = " Pass result.model, not the result." if hasattr(given, "params") else ""
        raise ValueError(f"{label!r} must be a model of one series; got a {type(given).__name__}.{hint}")
    if not model._has_density:
        raise ValueError(
            f"{label!r} has no density, so it cannot be a member of a combination. Leave it out, and compare "
            "it with the combination by backtests."
        )
    if common := [name for name in _COMMON if name in options]:
        raise ValueError(f"{label!r} has its own {common[0]}; pass it to the combination's fit")
    if unknown := [name for name in options if name not in model._taken_by_fit(**options)]:
        raise ValueError(f"The fit of {label!r} takes no {unknown[0]}")
    if model._own_returns() is not None and {"x", "variance_x"} & model._recipe()[1].keys():
        raise ValueError(f"{label!r} has regressors, which a member of a combination cannot have")
    return model, detached(dict(options))


def _check_same_returns(models: Mapping[str, Model]) -> None:
    (first, own), *others = ((label, model._own_returns()) for label, model in models.items())
    for label, theirs in others:
        if not (own is theirs if own is None or theirs is None else own.equals(theirs)):
            raise ValueError(
                f"{first!r} and {label!r} hold different returns. Build every model on the same series, with "
                "the same dates and in the same units."
            )


class Combination(Model):
    """Several models as one: each date's distribution is a weighted mixture of theirs.

    This is the linear pool (Stone, 1961; Geweke and Amisano, 2011).

    Each model is fitted on its own. The VaR and the ES are the mixture's exact ones, not averages of the
    members'. Beyond one date, each simulated path follows one member, drawn by the next date's weights.

    Parameters
    ----------
    models : dict
        Two or more unfitted models of the same returns, by label, of any family and without regressors.
        One that needs options for its ``fit`` is a pair: ``(model, {"fixed": {"nu": 6}})``.
    weights : {"equal", "performance"}, dict or sequence
        Given weights are positive and add up to 1. With "performance", a date's weights are proportional to
        the exponential of each member's log scores on the dates before it, discounted by 1% a date.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500").iloc[-1000:]
    >>> models = {"gjr": gf.arch_model(y, vol="gjr", dist="skewt"), "auto": gf.auto_model(y)}
    >>> gf.Combination(models).fit().weights.iloc[-1].tolist()
    [0.5, 0.5]
    """

    _cannot = FAMILY.cannot

    def __init__(
        self, models: Mapping[str, Member], weights: str | Mapping[str, float] | Sequence[float] = "equal"
    ) -> None:
        if not isinstance(models, Mapping) or len(models) < 2:
            raise ValueError(
                'models must be a dict of two or more models, such as {"a": model_a, "b": model_b}'
            )
        members = {label: _member(label, given) for label, given in models.items()}
        self._options = {label: options for label, (_, options) in members.items()}
        self._weighting = Weighting(weights, list(members))
        self._take({label: model for label, (model, _) in members.items()})
        _check_same_returns(self._models)
        self.name = f"Combination of {', '.join(members)}"

    def _take(self, models: dict[str, Any]) -> None:
        self._models = models
        self._data_alerts = tuple(
            dict.fromkeys(alert for each in models.values() for alert in each._data_alerts)
        )

    def _holding(self, results: Mapping[str, Any]) -> Combination:
        """A copy whose members are these results' own, which no later `append` changes."""
        twin = copy.copy(self)
        twin._take({label: result.model for label, result in results.items()})
        return twin

    def _result(self, results: Mapping[str, Any]) -> CombinedResult:
        return CombinedResult(self._holding(results), results)

    def __repr__(self) -> str:
        return f"Combination({', '.join(self._models)}; weights={self._weighting.argument!r})"

    @property
    def y(self) -> pd.Series:
        """The returns, without leading and trailing NaN."""
        if (returns := self._own_returns()) is None:
            raise ValueError("The models of this combination were made without data")
        return returns.copy()

    @property
    def parameter_names(self) -> list[str]:
        """In order, as ``"label.name"``."""
        return [f"{label}.{name}" for label, model in self._models.items() for name in model._names()]

    def _own_returns(self) -> pd.Series | None:
        returns: pd.Series | None = next(iter(self._models.values()))._own_returns()
        return returns

    def _names(self) -> list[str]:
        return self.parameter_names

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        parts = {"labels": list(self._models), "models": self._models, "options": self._options}
        return "Combination", {"y": self.y, **parts, "weights": self._weighting.argument}

    def _stored(self) -> tuple[str, dict[str, Any]]:
        models = {label: (model, self._options[label]) for label, model in self._models.items()}
        return "Combination", {"models": models, "weights": self._weighting.argument}

    def _check(self, **options: Any) -> None:
        if "fixed" in options:
            self._require("hold parameters")
        if unknown := [name for name in options if name not in (*_COMMON, "seed")]:
            raise ValueError(
                f"{unknown[0]} has no use with a combination. Give it to a member, as (model, "
                f'{{"{unknown[0]}": ...}}).'
            )

    def _options_of(self, label: str, seed: Seed) -> dict[str, Any]:
        seeded: dict[str, Any] = {} if seed is None else self._models[label]._taken_by_fit(seed=seed)
        return seeded | self._options[label]

    def _refitter(self, seed: Seed = None, **options: Any) -> Refitter:
        self._check(**options)
        _check_same_returns(self._models)
        members = {
            label: model._refitter(**self._options_of(label, seed), **options)
            for label, model in self._models.items()
        }
        return PoolRefitter(members, self._weighting, self)

    def _restore(self, estimate: dict[str, Any]) -> CombinedResult:
        pairs = zip(self._models.items(), estimate["members"], strict=True)
        return self._result({label: model._restore(own) for (label, model), own in pairs})

    def fit(
        self,
        *,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        show_warning: bool = True,
        seed: Seed = None,
    ) -> CombinedResult:
        """Fit each member.

        Parameters
        ----------
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.
        show_warning : bool
            Whether the members' alerts are issued as warnings. The result records them either way.
        seed : int or Generator, optional
            For any member whose fit draws random numbers.

        Returns
        -------
        CombinedResult
        """
        show_warning = check_flag("show_warning", show_warning)
        _check_same_returns(self._models)
        common = {"first_obs": first_obs, "last_obs": last_obs, "show_warning": False}
        result = self._result(
            {
                label: model.fit(**self._options_of(label, seed), **common)
                for label, model in self._models.items()
            }
        )
        if show_warning:
            result._report.warn()
        return result

    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> CombinedResult:
        """A result at given parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            All the members' parameters: in order, or by name, as ``"label.name"``.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.

        Returns
        -------
        CombinedResult
            It has no standard errors.
        """
        _check_same_returns(self._models)
        theta = parameter_vector("params", params, self.parameter_names)
        parts = split(theta, (len(model._names()) for model in self._models.values()))
        results = {}
        for (label, model), own in zip(self._models.items(), parts, strict=True):
            start = {
                name: value for name, value in self._options[label].items() if name in ("init", "backcast")
            }
            results[label] = model.fix(np.array(own), first_obs, last_obs, **start)
        return self._result(results)

    def simulate(self, *arguments: object, **options: object) -> NoReturn:
        """Refused: simulate one of the members.

        Parameters
        ----------
        *arguments, **options
            Not read.

        Raises
        ------
        ValueError
            Always.
        """
        raise self._refusal("simulate")
