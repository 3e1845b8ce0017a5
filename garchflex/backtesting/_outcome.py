"""What a test returns."""

import math
from dataclasses import dataclass

from scipy import stats


@dataclass(frozen=True)
class Outcome:
    """A test's statistic and p-value.

    Attributes
    ----------
    statistic, pvalue : float
        Both are NaN where the test cannot be computed.
    note : str
        Why not, or anything else to know in reading them.
    """

    statistic: float
    pvalue: float
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Coverage(Outcome):
    """A test of the violations' count, with the binomial distribution's `exact_pvalue`.

    Attributes
    ----------
    statistic, pvalue, note : float, float, str
        As in :class:`Outcome`.
    exact_pvalue : float
        Of the two-sided binomial test.
    violations : int
        The number of returns beyond the VaR.
    expected : float
        The number of dates times the level.
    """

    exact_pvalue: float
    violations: int
    expected: float


@dataclass(frozen=True, kw_only=True)
class TrafficLight(Outcome):
    """The Basel test.

    Attributes
    ----------
    statistic, pvalue, note : float, float, str
        As in :class:`Outcome`.
    zone : {"green", "yellow", "red"}
        The Basel zone of the number of violations.
    """

    zone: str


def undefined(reason: str) -> Outcome:
    return Outcome(math.nan, math.nan, reason)


def chi_square(statistic: float, degrees: int, note: str = "") -> Outcome:
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, float(stats.chi2.sf(statistic, degrees)), note)


def two_sided_normal(statistic: float) -> Outcome:
    return Outcome(float(statistic), float(2 * stats.norm.sf(abs(statistic))))
