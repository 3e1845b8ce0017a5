"""The generalized Pareto distribution, fitted to the values of a sample above a threshold."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import FitWarning, warn_inherited, warn_of
from garchflex.alerts.record import Alert, messages, of_series
from garchflex.inputs.options import check_fraction, check_level, check_number
from garchflex.numerics.special import pareto
from garchflex.stats._distributions import FrozenDistribution
from garchflex.stats.sample import read_sample
from garchflex.support.copies import hands_out_copies
from garchflex.support.tables import Summary
from garchflex.support.types import Array

_NAMES = ["xi", "beta"]
# The share of the exceedances that may repeat another before the sample counts as coarse.
_MOST_REPEATS = 0.5


@hands_out_copies("params", "param_cov")
@dataclass(frozen=True, repr=False, eq=False)
class ParetoFit:
    """The upper tail of a sample, as :func:`fit_gpd` returns it.

    Attributes
    ----------
    params : Series
        The shape ``xi`` and the scale ``beta``.
    param_cov : DataFrame
        From the observed information; NaN where xi is -1/2 or less.
    threshold : float
    nobs, exceedances : int
        The size of the sample, and how many of its values lie strictly above the threshold.
    loglikelihood : float
        Of the excesses over the threshold.
    notes : tuple of str
        What to know about this fit, in words.
    """

    params: pd.Series
    param_cov: pd.DataFrame
    threshold: float
    nobs: int
    exceedances: int
    loglikelihood: float
    notes: tuple[str, ...]
    _doubts: tuple[Alert, ...] = field(repr=False)

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """The record of each warning about this fit. Their messages are among the ``notes``."""
        return self._doubts

    @property
    def std_err(self) -> pd.Series:
        """The standard errors, for independent values; NaN where xi is -1/2 or less."""
        return pd.Series(np.sqrt(np.diag(self.param_cov)), index=self.params.index, name="std_err")

    @property
    def distribution(self) -> FrozenDistribution:
        """The frozen scipy distribution of a value, given that it exceeds the threshold."""
        return stats.genpareto(self.params["xi"], self.threshold, self.params["beta"])

    def _survival(self, level: float) -> float:
        share = self.exceedances / self.nobs
        if check_fraction("level", level) > share * (1 + 1e-12):
            raise ValueError(
                f"level={check_level(level):g} lies below the threshold, which {share:.4g} of the sample "
                "exceeds. Pass a smaller level, or lower the threshold."
            )
        check_level(level)
        warn_inherited(self._doubts)
        return min(level / share, 1.0)

    def value_at_risk(self, level: float = 0.01) -> float:
        """The value exceeded with probability `level`.

        It has the sign of the sample, so it is positive for losses that were given as positive numbers.

        Parameters
        ----------
        level : float
            The tail probability, at most the share of the sample above the threshold.

        Returns
        -------
        float
        """
        return self.threshold + float(pareto.excess_at(self._survival(level), *self.params))

    def expected_shortfall(self, level: float = 0.025) -> float:
        """The mean of the values above the value at risk; inf where xi is 1 or more.

        Parameters
        ----------
        level : float
            The tail probability, at most the share of the sample above the threshold.

        Returns
        -------
        float
        """
        return float(pareto.mean_beyond(self.threshold, self._survival(level), *self.params))

    def summary(self) -> Summary:
        """The fit in a table, for ``print`` or a notebook.

        Returns
        -------
        Summary
        """
        facts = [
            ("Threshold", f"{self.threshold:.6g}"),
            ("Exceedances", f"{self.exceedances} of {self.nobs}"),
            ("Log-likelihood", f"{self.loglikelihood:.3f}"),
        ]
        table = pd.DataFrame({"estimate": self.params, "std err": self.std_err})
        return Summary("Generalized Pareto tail", facts, [table], self.notes)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def excesses_over(values: Array, threshold: float) -> Array:
    excesses = values[values > pareto.ties_end(threshold)] - threshold
    if excesses.size < pareto.FEWEST_EXCESSES:
        raise ValueError(
            f"Too few exceedances: {excesses.size} of the {values.size} values lie above threshold="
            f"{threshold:g}, and a fit takes {pareto.FEWEST_EXCESSES}. The largest is {values.max():g}. "
            "Lower threshold, and pass losses as positive numbers."
        )
    return np.asarray(excesses)


def _alerts_of(excesses: Array, xi: float) -> list[Alert]:
    alerts, distinct = [], np.unique(excesses).size
    if excesses.size < pareto.FEW_EXCESSES:
        alerts.append(
            Alert(
                "short-sample",
                f"Only {excesses.size} values exceed the threshold, so the estimates and their standard "
                "errors are rough. Lower the threshold.",
            )
        )
    if distinct < _MOST_REPEATS * excesses.size:
        alerts.append(
            Alert(
                "ties",
                f"The {excesses.size} exceedances take only {distinct} different values, where the "
                "distribution has no ties. If they are rounded, put the threshold midway between two steps.",
            )
        )
    if xi == -1:
        alerts.append(
            Alert(
                "on-bound",
                "xi is at its limit of -1, below which the likelihood has no maximum: the tail is uniform up "
                "to the largest value, and there are no standard errors. Check whether the sample is capped.",
            )
        )
    elif xi <= -0.5:
        alerts.append(
            Alert(
                "pareto-tail",
                f"xi is {xi:.3g}. From -1/2 down the usual standard errors do not hold, so they are NaN.",
            )
        )
    elif xi >= 1:
        alerts.append(
            Alert(
                "no-mean",
                f"xi is {xi:.3g}. From 1 up the tail has no mean, so the expected shortfall is infinite.",
            )
        )
    return alerts


def fit_gpd(x: ArrayLike, threshold: float) -> ParetoFit:
    """Fit the generalized Pareto distribution to the values above a threshold, by maximum likelihood.

    An excess over the threshold passes y with probability ``(1 + xi * y / beta) ** (-1 / xi)``. A positive
    xi is a power tail, 0 an exponential one, and a negative xi ends the tail at ``threshold - beta / xi``.
    The estimate of xi is at least -1. The distribution is that of Pickands (1975), and the standard errors
    are those of Smith (1987).

    Parameters
    ----------
    x : Series or array_like
        The whole sample, in any units. The upper tail is fitted, so for losses pass minus the returns.
    threshold : float
        In the units of `x`. Values equal to it are not exceedances. At least 10 must exceed it.

    Returns
    -------
    ParetoFit
        It warns of fewer than 25 exceedances, of many ties among them, of xi at or below -1/2, where the
        standard errors are NaN, and of xi from 1 up, where the expected shortfall is infinite.

    Examples
    --------
    >>> import garchflex as gf
    >>> tail = gf.stats.fit_gpd(-gf.datasets.load("sp500"), threshold=2.0)
    >>> tail.expected_shortfall(0.01) > tail.value_at_risk(0.01) > 2.0
    True
    """
    values, threshold = read_sample(x), check_number("threshold", threshold)
    excesses = excesses_over(values, threshold)
    if excesses.min() == excesses.max():
        raise ValueError(f"Every value above the threshold is {values.max():g}, so the tail has no shape")
    xi, beta = pareto.fit_excesses(excesses)
    alerts = marked(of_series(_alerts_of(excesses, xi), getattr(x, "name", None)))
    warn_of(alerts, FitWarning)
    notes = messages(alerts)
    if xi < 0:
        notes.append(f"The fitted tail ends at {threshold - beta / xi:.6g}.")
    if tied := np.count_nonzero(values >= -pareto.ties_end(-threshold)) - excesses.size:
        notes.append(f"{tied} value(s) equal the threshold, and are not counted as exceedances.")
    return ParetoFit(
        pd.Series([xi, beta], _NAMES, name="params"),
        pd.DataFrame(pareto.covariance_of(excesses, xi, beta), _NAMES, _NAMES),
        threshold,
        values.size,
        excesses.size,
        # At the estimates, xi is the mean of log(1 + xi y / beta).
        -excesses.size * float(np.log(beta) + xi + 1),
        tuple(notes),
        tuple(alerts),
    )
