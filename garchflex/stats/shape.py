"""The shape of a generalized lambda distribution: its three parametrisations, and what follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from garchflex.inputs.options import check_number
from garchflex.numerics.special.lambda_quantile import quantile
from garchflex.support.types import Values


def to_lambdas(chi: Values, xi: Values) -> tuple[Values, Values]:
    """At chi = 1 or -1 and xi = 0, one power is inf and the other 0: the exponential limits."""
    with np.errstate(all="ignore"):
        total, gap = np.divide(0.5 - xi, np.sqrt(xi * (1 - xi))), np.divide(chi, np.sqrt(1 - chi * chi))
        powers = [np.where(sign * chi == -1, 0.0, (total + sign * gap) / 2) for sign in (1, -1)]
    # A shape on the edge of a support region must not get a bound 1e16 away from a rounding error.
    left, right = (np.where(np.abs(power) < 1e-15, 0.0, power) for power in powers)
    return left, right


def to_chi_xi(lambda3: Values, lambda4: Values) -> tuple[Values, Values]:
    return np.sin(np.arctan(lambda3 - lambda4)), (1 - np.sin(np.arctan(lambda3 + lambda4))) / 2


def is_valid(chi: Values, xi: Values) -> Values:
    return ((np.abs(chi) < 1) & (xi > 0) & (xi < 1)) | ((np.abs(chi) == 1) & (xi == 0))


def median_and_iqr(*form: Values) -> tuple[Values, Values]:
    return quantile(0.5, *form), quantile(0.75, *form) - quantile(0.25, *form)


def to_gtl(median: float, iqr: float, lambda3: float, lambda4: float) -> tuple[float, float, float, float]:
    """The location, the scale, alpha and delta of ``gtl``."""
    centre, width = median_and_iqr(lambda3, lambda4)
    return median - centre * iqr / width, iqr / width, (lambda3 + lambda4) / 2, (lambda4 - lambda3) / 2


@dataclass(frozen=True)
class LambdaShape:
    """The shape of a generalized lambda distribution, by its FKML powers.

    FKML is the form of Freimer, Kollia, Mudholkar and Lin (1988).

    Parameters
    ----------
    lambda3, lambda4 : float
        The powers of the left and the right tail.

    Examples
    --------
    >>> shape = LambdaShape.from_chi_xi(0.0, 0.5)
    >>> shape.special_case, shape.support, shape.density_class
    ('logistic', 'real', 'unimodal')
    """

    lambda3: float
    lambda4: float

    def __post_init__(self) -> None:
        if (self.lambda3, self.lambda4) not in ((math.inf, 0), (0, math.inf)):
            check_number("lambda3", self.lambda3)
            check_number("lambda4", self.lambda4)

    @classmethod
    def from_chi_xi(cls, chi: float, xi: float) -> "LambdaShape":
        """From the asymmetry and the steepness of Chalabi, Scott and Wuertz (2012).

        Parameters
        ----------
        chi, xi : float
            The asymmetry, in (-1, 1), and the steepness, in (0, 1).

        Returns
        -------
        LambdaShape
        """
        if not is_valid(check_number("chi", chi), check_number("xi", xi)):
            raise ValueError(f"chi must lie in (-1, 1) and xi in (0, 1); got {chi:g} and {xi:g}")
        return cls(*map(float, to_lambdas(chi, xi)))

    @classmethod
    def from_alpha_delta(cls, alpha: float, delta: float) -> "LambdaShape":
        """From the GTL's parameters: lambda3 = alpha - delta and lambda4 = alpha + delta.

        Parameters
        ----------
        alpha, delta : float
            The mean of the two powers, and half their difference.

        Returns
        -------
        LambdaShape
        """
        return cls(alpha - delta, alpha + delta)

    @property
    def chi(self) -> float:
        """The asymmetry; positive when the right tail is the longer."""
        return float(to_chi_xi(self.lambda3, self.lambda4)[0])

    @property
    def xi(self) -> float:
        """The steepness; larger for heavier tails."""
        return float(to_chi_xi(self.lambda3, self.lambda4)[1])

    @property
    def alpha(self) -> float:
        """The GTL's alpha."""
        return (self.lambda3 + self.lambda4) / 2

    @property
    def delta(self) -> float:
        """The GTL's delta."""
        return (self.lambda4 - self.lambda3) / 2

    @property
    def _rounded(self) -> tuple[float, float]:
        """Without the last digits, which conversions disturb."""
        return round(self.lambda3, 11), round(self.lambda4, 11)

    @property
    def support(self) -> str:
        """One of "real", "bounded below", "bounded above" and "bounded"."""
        left, right = self._rounded
        return ("real", "bounded below", "bounded above", "bounded")[(left > 0) + 2 * (right > 0)]

    @property
    def density_class(self) -> str:
        """One of "unimodal", "monotone", "U-shaped", "S-shaped" and "uniform"."""
        low, high = sorted(self._rounded)
        if low == high and low in (1, 2):
            return "uniform"
        if high < 1 or low >= 2:
            return "unimodal"
        if low <= 1:
            return "monotone"
        if high <= 2:
            return "U-shaped"
        # The quantile density turns where (high - 1) u**(high - 2) (1 - u)**(2 - low) = low - 1.
        peak = (high - 2) / (high - low)
        return (
            "S-shaped" if (high - 1) * peak ** (high - 2) * (1 - peak) ** (2 - low) > low - 1 else "monotone"
        )

    @property
    def tail_indices(self) -> tuple[float, float]:
        """The order below which moments exist, in the left and right tails; inf unless a power tail."""
        left, right = (
            -1 / power if round(power, 11) < 0 else math.inf for power in (self.lambda3, self.lambda4)
        )
        return left, right

    def has_moment(self, order: float) -> bool:
        """Whether the absolute moment of this order is finite.

        Parameters
        ----------
        order : float
            It need not be whole.

        Returns
        -------
        bool
        """
        return check_number("order", order) < min(self.tail_indices) * (1 - 1e-12)

    @property
    def special_case(self) -> str | None:
        """One of "uniform", "logistic", "exponential" and "reflected exponential", or None."""
        cases = {(1, 1): "uniform", (2, 2): "uniform", (0, 0): "logistic", (math.inf, 0): "exponential"}
        return "reflected exponential" if self._rounded == (0, math.inf) else cases.get(self._rounded)  # type: ignore[arg-type]


def gld_to_fkml(median: float, iqr: float, chi: float, xi: float) -> tuple[float, float, float, float]:
    """lambda1 to lambda4 of the FKML form. It is ``gtl`` with loc = lambda1 and scale = 1 / lambda2.

    Parameters
    ----------
    median, iqr : float
        The median and the interquartile range.
    chi, xi : float
        The asymmetry, in (-1, 1), and the steepness, in (0, 1).

    Returns
    -------
    lambda1, lambda2, lambda3, lambda4 : float
    """
    shape = LambdaShape.from_chi_xi(chi, xi)
    if check_number("iqr", iqr) <= 0 or not xi:
        raise ValueError("The FKML form needs a positive iqr, and has no finite parameters at xi = 0")
    centre, width = median_and_iqr(shape.lambda3, shape.lambda4)
    return float(median - centre * iqr / width), float(width / iqr), shape.lambda3, shape.lambda4


def fkml_to_gld(
    lambda1: float, lambda2: float, lambda3: float, lambda4: float
) -> tuple[float, float, float, float]:
    """The median, interquartile range, chi and xi of an FKML distribution.

    Parameters
    ----------
    lambda1, lambda2 : float
        The location, and the inverse of the scale.
    lambda3, lambda4 : float
        The powers of the left and the right tail.

    Returns
    -------
    median, iqr, chi, xi : float
    """
    if check_number("lambda2", lambda2) <= 0:
        raise ValueError(f"lambda2 must be positive; got {lambda2:g}")
    shape, (centre, width) = LambdaShape(lambda3, lambda4), median_and_iqr(lambda3, lambda4)
    return float(lambda1 + centre / lambda2), float(width / lambda2), shape.chi, shape.xi
