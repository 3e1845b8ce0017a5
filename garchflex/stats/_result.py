"""What a fit to a sample returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.stats import _distributions as dists
from garchflex.support.copies import hands_out_copies
from garchflex.support.drawing import draw
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Axes


@hands_out_copies("params", "param_cov", "distribution")
@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A distribution fitted to a sample.

    Attributes
    ----------
    params, std_err : Series
        The estimates, and their standard errors; NaN where the method gives none.
    param_cov : DataFrame
    distribution : frozen scipy distribution
    method : str
    converged : bool
    contains_data : bool
        Whether the fitted support holds every observation.
    notes : tuple of str
        What to know about this fit, in words.
    """

    params: pd.Series
    param_cov: pd.DataFrame
    distribution: dists.FrozenDistribution
    method: str
    converged: bool
    notes: tuple[str, ...]
    _sample: Array = field(repr=False)
    _alerts: tuple[Alert, ...] = field(default=(), repr=False)

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """The record of each warning about this fit. Their messages are among the ``notes``."""
        return self._alerts

    @property
    def std_err(self) -> pd.Series:
        """The standard errors; NaN where the method gives none."""
        return pd.Series(np.sqrt(np.diag(self.param_cov)), index=self.params.index, name="std_err")

    @property
    def nobs(self) -> int:
        """The size of the sample."""
        return self._sample.size

    @property
    def contains_data(self) -> bool:
        """Whether every observation lies within the fitted distribution's support."""
        low, high = self.distribution.support()
        return bool(low <= self._sample[0] and self._sample[-1] <= high)

    @property
    def loglikelihood(self) -> float:
        """Of the values as recorded, tied or not; -inf if the support leaves one out."""
        return float(self.distribution.logpdf(self._sample).sum())

    @property
    def _name(self) -> str:
        return str(self.distribution.dist.name).upper()

    def summary(self) -> Summary:
        """The fit in a table, for ``print`` or a notebook.

        Returns
        -------
        Summary
        """
        facts = [
            ("Method", self.method),
            ("Observations", str(self.nobs)),
            ("Log-likelihood", f"{self.loglikelihood:.3f}"),
        ]
        table = pd.DataFrame({"estimate": self.params, "std err": self.std_err})
        return Summary(f"{self._name} fit", facts, [table], self.notes)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def plot_density(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted density against the sample's, on a log scale.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        Axes
        """
        return draw("draw_density", self._sample, self.distribution.pdf, self._name, "Value", ax)

    def plot_qq(self, ax: Axes | None = None) -> Axes:
        """Draw the sorted sample against the fitted quantiles.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        Axes
        """
        return draw("draw_qq", self._sample, self.distribution.ppf, self._name, "Sorted sample", ax)
