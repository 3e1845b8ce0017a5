"""The generalized hyperbolic skew t distribution."""

import math
from collections.abc import Sequence

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Standardisation
from garchflex.distributions.densities import standardise_rows
from garchflex.distributions.hyperbolic import HyperbolicDistribution
from garchflex.distributions.hyperbolic_density import (
    HyperbolicDensities,
    HyperbolicForm,
    Point,
    fill_own_terms,
    point_at,
    points,
)
from garchflex.distributions.student import StudentDistribution
from garchflex.numerics.compiling.jit import formula, linkable
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special.bessel import power_k_at_zero
from garchflex.numerics.special.gamma import gamma_ratio
from garchflex.support.types import Array, Rng, Values

# With fewer degrees of freedom, even a slight skew puts much of the variance far beyond any sample.
_FEW_DEGREES = 4.1


@formula
def _standardise(beta: Values, nu: Values) -> Standardisation:
    usual, spread = 1 / (nu - 2), 2 / (nu - 4)  # the mean of W, and its variance over that squared
    mean = beta * usual
    sd = np.sqrt(usual + mean * mean * spread)
    by_nu = -usual * usual / 2 - mean * mean * spread * (usual + spread / 4)
    return Standardisation(mean, sd, (usual, -mean * usual), (mean * usual * spread / sd, by_nu / sd))


@formula
def _form(beta: Values, nu: Values) -> tuple[HyperbolicForm, Values]:
    """With the part of the derivative in nu that is the same at every point."""
    order, alpha = (nu + 1) / 2, np.abs(beta)
    ratio, _, digamma_gap = gamma_ratio(nu / 2, 0.5)
    at_zero, at_zero_by_order = power_k_at_zero(order)
    left, right = np.sqrt((alpha + beta) / 2), np.sqrt((alpha - beta) / 2)
    constant = ratio - math.log(math.pi) / 2 - at_zero
    form = HyperbolicForm(order, nu + 1, alpha, -(nu + 1), left, right, constant)
    return form, (digamma_gap - at_zero_by_order) / 2


@formula
def _density(point: Point, beta: Values, by_nu: Values) -> tuple[Values, Values, Values, Values]:
    by_beta = (beta >= 0) * (point.by_alpha - point.falling) + (beta < 0) * (point.rising - point.by_alpha)
    return point.log, point.by_x, by_beta, by_nu + point.by_order / 2 - point.log_radius


@linkable
def _densities(own: HyperbolicDensities) -> None:
    beta, nu, rows, terms = own.shape[0], own.shape[1], own.rows, own.terms
    scaling, (form, by_nu) = _standardise(beta, nu), _form(beta, nu)
    fill_own_terms(own, form, scaling)
    for t in range(own.size):
        rows[0, t], rows[1, t], rows[2, t], rows[3, t] = _density(point_at(form, terms, t), beta, by_nu)
    standardise_rows(own, scaling)


class GHSkewTDistribution(HyperbolicDistribution):
    """The raw distribution has delta = 1 and beta = skew, and 1 / W is chi-squared."""

    name = "Generalized Hyperbolic Skew t"
    nests = ("Normal", StudentDistribution.name)
    parameters = (
        Parameter("skew", -80.0, 80.0),
        StudentDistribution.parameters[0]._replace(name="shape", lower=4.01, domain=(4.0, 1e8)),
    )
    mirror_signs = (-1, 1)
    kernel = staticmethod(_densities)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 7.0)]

    def left_tail_index(self, shape: Array) -> Values:
        return np.where(shape[0] > 0, math.inf, np.where(shape[0] < 0, shape[1] / 2, shape[1]))

    def independent_form(self) -> tuple[Sequence[Parameter], Array]:
        # A link function onto a longer range would crowd the usual values at one end.
        return (self.parameters[0], self.parameters[1]._replace(upper=500.0)), np.eye(2)

    def alerts(self, shape: Array) -> list[Alert]:
        if shape[1] > _FEW_DEGREES:
            return []
        return [
            Alert(
                "heavy-tails",
                f"shape is {shape[1]:.2f}, so near 4 that the variance barely exists, and the volatility may "
                'be overstated. The tails may be heavier than this distribution allows: use dist="skewt" or '
                '"t".',
            )
        ]

    def standardisation(self, shape: Array) -> Standardisation:
        return _standardise(shape[0], shape[1])

    def form(self, shape: Array) -> HyperbolicForm:
        return _form(shape[0], shape[1])[0]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        form, by_nu = _form(shape[0], shape[1])
        log, by_x, *by_shape = _density(points(form, x), shape[0], by_nu)
        return Density(log, by_x, by_shape)

    def mixing(self, rng: Rng, size: int, shape: Array) -> tuple[Values, Array]:
        return shape[0], 1 / rng.chisquare(shape[1], size)


class GHSkewT(StandardizedDistribution):
    """The generalized hyperbolic skew t of Aas and Haff (2006), with rugarch's parameters ("ghst").

    ``skew`` = beta delta, and ``shape`` > 4 is the degrees of freedom. At ``skew`` = 0 it is Student's t.
    A negative ``skew`` gives a left tail with moments only below the order ``shape`` / 2, and an
    exponential right tail. So unless ``skew`` is 0, the skewness is infinite for ``shape`` <= 6, and the
    kurtosis for ``shape`` <= 8. The expected shortfall is always finite.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> print(f"{gf.GHSkewT().ppf(0.001, (-0.5, 8.0)):.4f}", gf.GHSkewT().moment(4, (-0.5, 8.0)))
    -4.3398 inf
    """

    _dist = GHSkewTDistribution()
