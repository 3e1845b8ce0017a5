"""The result of a GARCH-MIDAS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.standalone_result import StandaloneResult
from garchflex.models.midas.covariates import extended
from garchflex.support.drawing import draw
from garchflex.support.types import Axes

Covariates: TypeAlias = ArrayLike | Mapping[str, ArrayLike | None] | Sequence[ArrayLike | None] | None


class GARCHMIDASResult(StandaloneResult):
    """A fitted GARCH-MIDAS. Its paths are NaN outside the estimation sample.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    @property
    def nobs(self) -> int:
        """The size of the estimation sample, without the first dates if they lack their lags."""
        return self._sample[1] - max(self._sample[0], int(self.model._warm_up))

    @property
    def components(self) -> pd.DataFrame:
        """``long_run`` is tau, a variance, and ``short_run`` is g. Their product is each date's variance."""
        paths = self.model._from(self._sample[0])._components(self._theta, self._y)
        names = ("long_run", "short_run")
        return pd.DataFrame(
            {name: self._on_all_dates(path, name) for name, path in zip(names, paths, strict=True)}
        )

    @property
    def lag_weights(self) -> pd.DataFrame:
        """A row a lag and a column a covariate. Each column sums to 1, and is NaN beyond its own lags."""
        layout = self.model._layout
        columns = {
            each.name: pd.Series(weights, pd.RangeIndex(1, each.lags + 1))
            for each, weights in zip(layout.covariates, layout.equations(self._theta).weights, strict=True)
        }
        return pd.DataFrame(columns).rename_axis("lag")

    @property
    def variance_ratio(self) -> float:
        """The percentage of the log-variance's variation that the long-run component explains.

        It is 100 var(log tau) / var(log(tau g)), with both averaged over each of the first covariate's
        periods.
        """
        stop = self._sample[1]
        long_run, short_run = self.model._from(self._sample[0])._components(self._theta, self._y)
        periods = self.model._timeline.periods(stop)[0][stop - self.nobs :]
        means = pd.DataFrame({"tau": long_run, "whole": long_run * short_run}).groupby(periods).mean()
        explained, whole = np.log(means.to_numpy()).var(axis=0)
        return float(100 * explained / whole) if whole else np.nan

    def plot_components(self, *, ax: Axes | None = None) -> Axes:
        """Draw the volatility, and through it the long-run volatility, which is the root of tau.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes
        """
        return draw("midas_components", self.components.dropna(), ax)

    def plot_weights(self, *, ax: Axes | None = None) -> Axes:
        """Draw each covariate's weights against the lag.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes
        """
        return draw("midas_weights", self.lag_weights, ax)

    def extend(self, y: ArrayLike, x: Covariates = None) -> Self:
        """The same fit, with the returns `y` added after its data. Nothing is estimated again.

        Parameters
        ----------
        y : Series or array_like
            The returns that follow the data.
        x : Series, DataFrame or dict, optional
            Later values of the covariates, unless the model already has them. Earlier periods keep their
            values, so a revision needs a new model. Without dates, give a value for each new return.

        Returns
        -------
        Result
        """
        model, known = self._longer_model(y), self.model.y.size
        covariates = extended(model._layout.covariates, x, model.y.iloc[known:], y, known)
        model._take(covariates, self.model._data_alerts)
        return self._carried_to(model)

    def _more_facts(self) -> list[tuple[str, str]]:
        readings = [(f"Covariate {each.name}", each.reading) for each in self.model._layout.covariates]
        return [*readings, ("Variance ratio", f"{self.variance_ratio:.1f}%")]
