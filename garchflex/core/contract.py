"""What every family's models and results offer, to users and to the layers above."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.forecaster import Refitter
from garchflex.core.report import ChiSquareTest, Report
from garchflex.core.wald import wald_test
from garchflex.inputs.added import Original
from garchflex.inputs.screening import DataAlert
from garchflex.support.tables import Summary

# What a family may be unable to do.
ABILITIES = (
    "fix",
    "hold parameters",
    "take an AR mean",
    "extend",
    "simulate",
    "forecast beyond one date",
    "be backtested",
    "be saved",
)


class Model(ABC):
    """Besides these, a model has ``fit``, ``fix`` and ``simulate``."""

    # The reason for each of the `ABILITIES` that it lacks.
    _cannot: ClassVar[Mapping[str, str]] = {}
    # Whether it is of a table of assets, and so has risk figures only for a portfolio of them.
    _many_series: ClassVar[bool] = False
    _data_alerts: tuple[DataAlert, ...] = ()
    # Set once dates have been added.
    _original: Original | None = None
    # Where trimmed array input began, if the returns' labels do not say.
    _first_row = 0

    def _refusal(self, ability: str) -> ValueError:
        return ValueError(f"{type(self).__name__} cannot {ability}: {self._cannot[ability]}.")

    def _require(self, ability: str) -> None:
        if ability in self._cannot:
            raise self._refusal(ability)

    def _taken_by_fit(self, **options: Any) -> dict[str, Any]:
        """Those that its `fit` has. Not every family's draws, or shows progress."""
        model: Any = self
        taken = inspect.signature(model.fit).parameters
        return {name: value for name, value in options.items() if name in taken}

    def _own_returns(self) -> pd.Series | None:
        """With their labels. None unless it is a model of one series, and was given data."""
        return None

    @abstractmethod
    def _recipe(self) -> tuple[str, dict[str, Any]]:
        """The public name that builds this model, and its arguments, the returns `y` among them."""

    def _stored(self) -> tuple[str, dict[str, Any]]:
        """The same for a saved file, which a batch's fingerprints need not follow."""
        return self._recipe()

    @abstractmethod
    def _names(self) -> Sequence[str]:
        """Of all the parameters."""

    @abstractmethod
    def _check(self, **options: Any) -> None:
        """Raise now, and without data, what `fit` would raise about these options."""

    @abstractmethod
    def _refitter(self, **options: Any) -> Refitter: ...

    @abstractmethod
    def _restore(self, estimate: dict[str, Any]) -> Result:
        """The result whose `_estimate` this is."""


class Result(ABC):
    """Besides these, a result has ``params``, ``loglikelihood``, ``summary`` and ``extend``."""

    _report = Report()
    model: Any

    @abstractmethod
    def _estimate(self) -> dict[str, Any]:
        """All that its model needs to make it again, as plain values."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Any failure, doubts and remarks about the fit, in words. The summary prints them too."""
        return self._report.notes

    @property
    def on_bound(self) -> tuple[str, ...]:
        """The parameters that lie on a bound or constraint, whose standard errors are not the usual ones."""
        return self._report.on_bound

    def wald_test(
        self, restrictions: Mapping[str, float] | pd.Series | Callable[[pd.Series], ArrayLike]
    ) -> ChiSquareTest:
        """Wald's test of restrictions on the parameters, with the fit's own covariance.

        Parameters
        ----------
        restrictions : dict or callable
            The value of each parameter under the null, such as ``{"apd_alpha": 0.5}``; or a function of
            ``params`` whose values are all zero under the null, such as
            ``lambda p: p["lambda3"] - p["lambda4"]``. It need not be linear.

        Returns
        -------
        ChiSquareTest
            With ``statistic``, ``degrees`` and ``pvalue``. The p-value does not hold for a null, or an
            estimate, on a bound; the second warns.
        """
        result: Any = self
        return wald_test(result.params, getattr(result, "param_cov", None), restrictions, self._report)

    def _summary(self, title: str, facts: list[tuple[str, Any]], *tables: pd.DataFrame) -> Summary:
        result: Any = self
        table = result.params.to_frame("estimate")
        if hasattr(result, "std_err"):
            table = table.assign(**{"std err": result.std_err}).join(result.conf_int().add_suffix(" 95%"))
        table = table.rename(index={name: f"{name} *" for name in self.on_bound})
        failure = [f"Warning: {self._report.message}"] * bool(self._report.failure)
        return Summary(title, facts, [table, *tables], failure + self._report.sentences())

    def _likelihood_facts(self) -> list[tuple[str, str]]:
        result: Any = self
        return [
            ("Log-likelihood", f"{result.loglikelihood:.3f}"),
            ("AIC, BIC", f"{result.aic:.2f}, {result.bic:.2f}"),
        ]
