"""The generalized hyperbolic distribution."""

import math
from collections.abc import Sequence

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Standardisation
from garchflex.distributions.densities import standardise_rows
from garchflex.distributions.ghst import GHSkewTDistribution
from garchflex.distributions.hyperbolic import HyperbolicDistribution
from garchflex.distributions.hyperbolic_density import (
    HyperbolicDensities,
    HyperbolicForm,
    Point,
    fill_own_terms,
    point_at,
    points,
)
from garchflex.distributions.nig import NIGDistribution
from garchflex.distributions.normal import LOG_ROOT_TWO_PI
from garchflex.numerics.compiling.jit import formula, linkable
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special.bessel import log_scaled_k
from garchflex.numerics.special.inverse_gaussian import draw_inverse_gaussian
from garchflex.support.types import Array, Rng, Values

_LEAST_SHAPE = 0.01
# Without skew the excess kurtosis is about 3 / hypot(shape, lambda), so beyond this it is nearly normal.
_NEARLY_NORMAL = 20.0


@formula
def _standardise(rho: Values, zeta: Values, lam: Values) -> Standardisation:
    k0, k0_by_log, k0_by_lam = log_scaled_k(lam, zeta)
    k1, k1_by_log, k1_by_lam = log_scaled_k(lam + 1, zeta)
    k2, k2_by_log, k2_by_lam = log_scaled_k(lam + 2, zeta)
    # The mean of W, and its variance over that squared.
    ratio, spread, slack = np.exp(k1 - k0), np.expm1(k2 - 2 * k1 + k0), (1 - rho) * (1 + rho)
    usual, mean, mean_by_rho = ratio / zeta, ratio * rho / np.sqrt(slack), ratio / (slack * np.sqrt(slack))
    square = mean * mean
    sd = np.sqrt(usual + square * spread)
    by_log, by_lam = k1_by_log - k0_by_log, k1_by_lam - k0_by_lam
    by_ratio, by_spread = usual + 2 * square * spread, square * (1 + spread)
    sd_by_shape = (
        mean * mean_by_rho * spread / sd,
        (by_ratio * by_log - usual + by_spread * (k2_by_log - k1_by_log - by_log)) / (2 * sd * zeta),
        (by_ratio * by_lam + by_spread * (k2_by_lam - k1_by_lam - by_lam)) / (2 * sd),
    )
    return Standardisation(mean, sd, (mean_by_rho, mean * by_log / zeta, mean * by_lam), sd_by_shape)


@formula
def _form(rho: Values, zeta: Values, lam: Values) -> tuple[HyperbolicForm, tuple[Values, Values, Values]]:
    """With the constant's derivatives in log alpha, log zeta and lambda."""
    k, k_by_log, k_by_lam = log_scaled_k(lam, zeta)
    order, alpha = np.abs(lam - 0.5), zeta / np.sqrt((1 - rho) * (1 + rho))
    by_log_alpha, log_alpha, log_zeta = 0.5 - lam - order, np.log(alpha), np.log(zeta)
    constant = lam * log_zeta - LOG_ROOT_TWO_PI - k - order + by_log_alpha * log_alpha
    left, right = np.sqrt(alpha * (1 + rho) / 2), np.sqrt(alpha * (1 - rho) / 2)
    return (
        HyperbolicForm(order, 1 + 0 * order, alpha, lam - 0.5 - order, left, right, constant),
        (by_log_alpha, lam - k_by_log, log_zeta - k_by_lam - 2 * (lam >= 0.5) * log_alpha),
    )


@formula
def _density(
    point: Point, alpha: Values, changes: Sequence[Values], rho: Values, zeta: Values, lam: Values
) -> tuple[Values, Values, Values, Values, Values]:
    by_log_alpha = alpha * point.by_alpha + changes[0]
    return (
        point.log,
        point.by_x,
        (rho * by_log_alpha + point.pull) * (1 / ((1 - rho) * (1 + rho))),
        (by_log_alpha + changes[1] - point.square) * (1 / zeta),
        changes[2] + point.by_order + 2 * (lam < 0.5) * (point.log_radius - point.by_order),
    )


@linkable
def _densities(own: HyperbolicDensities) -> None:
    rho, zeta, lam, rows, terms = own.shape[0], own.shape[1], own.shape[2], own.rows, own.terms
    scaling, (form, changes) = _standardise(rho, zeta, lam), _form(rho, zeta, lam)
    fill_own_terms(own, form, scaling)
    for t in range(own.size):
        rows[0, t], rows[1, t], rows[2, t], rows[3, t], rows[4, t] = _density(
            point_at(form, terms, t), form.alpha, changes, rho, zeta, lam
        )
    standardise_rows(own, scaling)


class GeneralizedHyperbolicDistribution(HyperbolicDistribution):
    """The raw distribution has delta = 1, alpha = shape / sqrt(1 - skew**2) and beta = skew * alpha."""

    name = "Generalized Hyperbolic"
    nests = (*GHSkewTDistribution.nests, GHSkewTDistribution.name, NIGDistribution.name)
    # The domains end where the formulas would lose their digits.
    parameters = (
        Parameter("skew", -0.9999, 0.9999, domain=(-1.0, 1.0)),
        Parameter("shape", _LEAST_SHAPE, 10_000.0, domain=(1e-30, 1e7), search_power=0.5),
        Parameter("lambda", -25.0, 25.0, domain=(-1000.0, 1000.0)),
    )
    mirror_signs = (-1, 1, 1)
    kernel = staticmethod(_densities)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 2.0, -0.5)]

    def alerts(self, shape: Array) -> list[Alert]:
        _, zeta, lam = shape
        # The farther lambda is from 0, the larger the shape that is as good as 0.
        at_limit = zeta < max(1.1 * _LEAST_SHAPE, (abs(lam) - 2) / 10)
        if math.hypot(zeta, lam) > _NEARLY_NORMAL:
            which, limit, way_out = "skew, shape and lambda", "the normal", 'dist="nig" or "normal"'
        elif at_limit and lam < 0:
            which, limit = "skew and shape", "a skew t"
            way_out = 'dist="ghst" or "skewt", which may fit better'
        elif at_limit:
            which, limit, way_out = "shape", "the variance-gamma distribution", 'dist="nig" or "sged"'
        else:
            return []
        return [
            Alert(
                "not-identified",
                f"The data do not identify {which}: the generalized hyperbolic distribution has all but "
                f"reached a limit, {limit}, where very different values give nearly the same fit. Do not "
                f"interpret them or their standard errors. Use {way_out}.",
            )
        ]

    def standardisation(self, shape: Array) -> Standardisation:
        return _standardise(shape[0], shape[1], shape[2])

    def form(self, shape: Array) -> HyperbolicForm:
        return _form(shape[0], shape[1], shape[2])[0]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        form, changes = _form(*shape)
        log, by_x, *by_shape = _density(points(form, x), form.alpha, changes, *shape)
        return Density(log, by_x, by_shape)

    def mixing(self, rng: Rng, size: int, shape: Array) -> tuple[Values, Array]:
        rho, zeta, lam = shape
        return rho * self.form(shape).alpha, draw_inverse_gaussian(rng, size, lam, zeta) / zeta


class GeneralizedHyperbolic(StandardizedDistribution):
    """Barndorff-Nielsen's (1977) generalized hyperbolic distribution, with rugarch's parameters ("ghyp").

    ``skew`` = beta / alpha lies in (-1, 1), and ``shape`` = delta sqrt(alpha**2 - beta**2) is positive.
    ``lambda`` = -1/2 gives the `NIG`, and 1 the hyperbolic distribution. As ``shape`` nears 0 it becomes the
    `GHSkewT` if ``lambda`` < -2, and the variance-gamma distribution if ``lambda`` > 0. A fit warns if it
    ends near one of those limits or the normal distribution, since its parameters are not identified there.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> print(f"{gf.GeneralizedHyperbolic().ppf(0.001, (-0.3, 2.0, 1.0)):.4f}")
    -4.5004
    """

    _dist = GeneralizedHyperbolicDistribution()
