"""The paths and the summary of any result of one series that is not arch's."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.estimates import Estimates
from garchflex.core.predictive import Predictive
from garchflex.core.report import Details
from garchflex.inputs.dates import where
from garchflex.support.tables import Summary
from garchflex.support.types import Values


class SeriesResult(Estimates):
    # The positions of the estimation sample's first return, and of the one after its last.
    _sample: tuple[int, int]
    _details: Details

    @property
    @abstractmethod
    def _inside(self) -> Predictive:
        """The forecasts for the estimation sample."""

    @abstractmethod
    def extend(self, y: ArrayLike) -> Self:
        """The same fit, with the returns `y` added after its data."""

    def _on_all_dates(self, values: Values, name: str) -> pd.Series:
        full = np.full(self.model.y.size, np.nan)
        full[self._sample[1] - self.nobs : self._sample[1]] = values
        return pd.Series(full, index=self.model.y.index, name=name)

    @cached_property
    def loglikelihood(self) -> float:
        """The exact log-likelihood at the parameters, however they were found."""
        return float(self._inside.logpdf().sum(skipna=False))

    @property
    def conditional_volatility(self) -> pd.Series:
        """Each date's standard deviation, given the dates before it."""
        return self._on_all_dates(self._inside.volatility, "cond_vol")

    @property
    def resid(self) -> pd.Series:
        """The returns less their conditional mean."""
        return self._on_all_dates(self._inside.returns - self._inside.mean, "resid")

    @property
    def std_resid(self) -> pd.Series:
        """The residuals over their conditional standard deviation."""
        return self._on_all_dates(self._inside._shocks(), "std_resid")

    @property
    def skewness(self) -> pd.Series:
        """Each date's conditional skewness."""
        return self._on_all_dates(self._inside.skewness, "skewness")

    @property
    def kurtosis(self) -> pd.Series:
        """Each date's conditional kurtosis, which is 3 for the normal distribution."""
        return self._on_all_dates(self._inside.kurtosis, "kurtosis")

    def _more_facts(self) -> list[tuple[str, str]]:
        return []

    def _more_tables(self) -> list[pd.DataFrame]:
        return []

    def summary(self) -> Summary:
        """The fit in tables, for ``print`` or a notebook. Estimates on a bound carry a star."""
        dates = self._inside.returns.index
        facts: list[tuple[str, Any]] = [
            ("Method", self._details.method),
            ("Sample", f"{self.nobs} returns, {where(dates, 0)} to {where(dates, -1)}"),
            *self._likelihood_facts(),
            *self._more_facts(),
        ]
        return self._summary(self.model.name, facts, *self._more_tables())
