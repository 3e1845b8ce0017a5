"""The estimates of any result that is not arch's, with their errors and information criteria."""

from abc import abstractmethod

import numpy as np
import pandas as pd
from scipy import special

from garchflex.core.contract import Result
from garchflex.inputs.options import check_fraction
from garchflex.support.tables import Summary
from garchflex.support.types import Array


class Estimates(Result):
    nobs: int
    _theta: Array
    _covariance: Array | None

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
        """The fit in tables."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._theta, index=self.model.parameter_names, name="params", copy=True)

    @property
    def param_cov(self) -> pd.DataFrame:
        """Their covariance; NaN where the method gives none."""
        names = self.model.parameter_names
        return pd.DataFrame(
            np.nan if self._covariance is None else self._covariance.copy(), index=names, columns=names
        )

    @property
    def std_err(self) -> pd.Series:
        """Their standard errors; NaN where the method gives none."""
        return pd.Series(np.sqrt(np.diag(self.param_cov)), index=self.model.parameter_names, name="std_err")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal confidence intervals of coverage 1 - `alpha`, in the columns ``lower`` and ``upper``."""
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
