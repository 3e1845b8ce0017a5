"""What every family's models and results offer, to users and to the layers above."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, warn_of
from garchflex.alerts.record import Alert
from garchflex.core.forecaster import MeasureRefitter, Refitter
from garchflex.core.refusals import refusal, refusing
from garchflex.core.report import BOUND_MARK, ChiSquareTest, Report
from garchflex.core.wald import wald_test
from garchflex.inputs.added import Original
from garchflex.inputs.options import check_fraction
from garchflex.inputs.screening import DataAlert
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Cutoff, Figure, Parameters, Seed


@lru_cache(maxsize=64)
def _argument_names(function: Callable[..., object]) -> frozenset[str]:
    return frozenset(inspect.signature(function).parameters)


class Model(ABC):
    """A model with its data. Each family names the further arguments of the three methods."""

    # From its row in the table of families: the reason for each ability that it lacks.
    _cannot: ClassVar[Mapping[str, str]] = {}
    # Whether it is of a table of assets, and so has risk figures only for a portfolio of them.
    _many_series: ClassVar[bool] = False
    # False if its forecasts are samples.
    _has_density: ClassVar[bool] = True
    _data_alerts: tuple[DataAlert, ...] = ()
    # Set once dates have been added.
    _original: Original | None = None
    # Where trimmed array input began, if the returns' labels do not say.
    _first_row = 0

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "_cannot" in vars(cls) and not cls._many_series:
            for method in ("__init__", "fit"):
                setattr(cls, method, refusing(cls.__name__, cls._cannot)(getattr(cls, method)))

    @abstractmethod
    def fit(self, *, first_obs: Cutoff = None, last_obs: Cutoff = None, show_warning: bool = True) -> Result:
        """Estimate it.

        Parameters
        ----------
        first_obs, last_obs : int or date, optional
            The estimation sample, which ends before `last_obs`.
        show_warning : bool
            Whether alerts about the fit warn. The result records them either way.

        Returns
        -------
        Result
        """

    @abstractmethod
    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> Result:
        """A result at given parameters.

        Parameters
        ----------
        params : array_like or Series
        first_obs, last_obs : int or date, optional
            As for `fit`.

        Returns
        -------
        Result
        """

    @abstractmethod
    def simulate(self, params: Parameters, nobs: int, *, burn: int = 500, seed: Seed = None) -> pd.DataFrame:
        """Draw returns from the model.

        Parameters
        ----------
        params : array_like or Series
        nobs : int
            How many dates.
        burn : int
            How many are drawn before them, and dropped.
        seed : int or Generator, optional

        Returns
        -------
        DataFrame
        """

    def _refusal(self, ability: str) -> ValueError:
        return refusal(type(self).__name__, self._cannot, ability)

    def _require(self, ability: str) -> None:
        if ability in self._cannot:
            raise self._refusal(ability)

    def _taken_by_fit(self, **options: Any) -> dict[str, Any]:
        """Those that its `fit` has. Not every family's draws, or shows progress."""
        taken = _argument_names(type(self).fit)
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

    def _measure_refitter(self) -> MeasureRefitter | None:
        return None

    @abstractmethod
    def _restore(self, estimate: dict[str, Any]) -> Result:
        """The result whose `_estimate` this is."""


class Result(ABC):
    """A fitted model of any family. The results of arch's models take what they can from arch's classes."""

    model: Any
    _report = Report()
    # None where the method gives none.
    _covariance: Array | None = None

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The parameters, by name."""

    @property
    @abstractmethod
    def nobs(self) -> int:
        """The size of the estimation sample."""

    @property
    @abstractmethod
    def loglikelihood(self) -> float:
        """At the parameters."""

    @property
    @abstractmethod
    def num_params(self) -> int:
        """Those that AIC and BIC count."""

    @abstractmethod
    def summary(self) -> Summary:
        """The fit in tables.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """

    @abstractmethod
    def forecast(self, *, horizon: int = 1) -> object:
        """Forecast the dates after the data.

        Parameters
        ----------
        horizon : int
            The most dates ahead.

        Returns
        -------
        object
            With a ``variance`` for each horizon.
        """

    @abstractmethod
    def extend(self, returns: pd.DataFrame, /) -> Self:
        """The same fit, with later returns added to its data.

        Parameters
        ----------
        returns : DataFrame
            Or, for one series, a Series or array. A family with a realized measure takes that too.

        Returns
        -------
        Result
        """

    @abstractmethod
    def plot(self, annualize: str | None = None, scale: float | None = None) -> Figure:
        """Draw the fit through time.

        Parameters
        ----------
        annualize : {"d", "w", "m"}, optional
            Annualize the volatility of daily, weekly or monthly returns.
        scale : float, optional
            The number of dates in a year, in place of `annualize`.

        Returns
        -------
        matplotlib Figure
        """

    @abstractmethod
    def _estimate(self) -> dict[str, Any]:
        """All that its model needs to make it again, as plain values."""

    def _with_errors(self) -> tuple[Sequence[str], Array, Array]:
        """The parameters' names, values and standard errors, for a caller that needs no labels."""
        return list(self.params.index), self.params.to_numpy(), self.std_err.to_numpy()

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def param_cov(self) -> pd.DataFrame:
        """The parameters' covariance; NaN where the method gives none."""
        names = self.params.index
        return pd.DataFrame(np.nan if self._covariance is None else self._covariance.copy(), names, names)

    @property
    def std_err(self) -> pd.Series:
        """The standard errors; NaN where the method gives none."""
        covariance = self.param_cov
        return pd.Series(np.sqrt(np.diag(covariance)), covariance.index, name="std_err")

    @property
    def tvalues(self) -> pd.Series:
        """Each parameter over its standard error."""
        return (self.params / self.std_err).rename("tvalues")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, for a parameter of 0, from the normal distribution. They do not hold on a bound."""
        ratios = self.tvalues
        return pd.Series(2 * special.ndtr(-ratios.abs().to_numpy()), ratios.index, name="pvalues")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One less their coverage.

        Returns
        -------
        DataFrame
            With the columns ``lower`` and ``upper``.
        """
        reach = special.ndtri(1 - check_fraction("alpha", alpha) / 2) * self.std_err
        return pd.DataFrame({"lower": self.params - reach, "upper": self.params + reach})

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.num_params - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        """Schwarz's information criterion."""
        return float(np.log(self.nobs)) * self.num_params - 2 * self.loglikelihood

    @property
    def convergence_flag(self) -> int:
        """0 unless the estimation failed."""
        return int(self._report.failure is not None)

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """What is doubtful about the data, the fit, and its forecasts for any later dates in the data."""
        later = self._later_alerts()
        # One that was accepted is kept by the report, in words that may be out of date.
        own = [alert for alert in self._report.reasons if alert._key not in {each._key for each in later}]
        return tuple(marked([*own, *later], self._report.alerts))

    @property
    def notes(self) -> tuple[str, ...]:
        """Any failure, alerts and other notes about the fit, in words. The summary prints them too."""
        return self._report.all_notes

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
        return wald_test(self.params, self.param_cov, restrictions, self._report)

    def _later_alerts(self) -> list[Alert]:
        """About its forecasts for the dates after the estimation sample."""
        return []

    def _remember(self, alerts: Iterable[Alert]) -> None:
        """Keep those that are accepted so, from now on."""
        alerts = marked(alerts)
        self._report = self._report.about(self._report.series, alerts).remembering(alerts)

    def _after_extending(self, earlier: Result) -> Self:
        """Warn again of what still stands, and of the forecasts for the new dates."""
        later = marked(self._later_alerts(), earlier._report.alerts)
        self._remember(later)
        warn_of([*self._report.kept_from(earlier._report), *later], ResultWarning)
        return self

    def _summary(self, title: str, facts: list[tuple[str, Any]], *tables: pd.DataFrame) -> Summary:
        table = self.params.to_frame("estimate").assign(
            **{"std err": self.std_err, "p-value": self.pvalues.round(3)}
        )
        table = table.join(self.conf_int().add_suffix(" 95%"))
        table = table if self.std_err.notna().any() else table[["estimate"]]
        table = table.rename(index={name: f"{name} {BOUND_MARK}" for name in self.on_bound})
        failure = [f"Warning: {self._report.message}"] if self._report.failure else []
        tables = (table, *tables) if len(table) else tables
        return Summary(title, facts, list(tables), failure + self._report.sentences())

    def _likelihood_facts(self) -> list[tuple[str, str]]:
        return [
            ("Log-likelihood", f"{self.loglikelihood:.3f}"),
            ("AIC, BIC", f"{self.aic:.2f}, {self.bic:.2f}"),
        ]
