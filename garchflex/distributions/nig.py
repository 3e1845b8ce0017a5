"""The normal inverse Gaussian distribution."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Distribution, Standardisation, columns
from garchflex.distributions.densities import Densities, densities_arrays, standardise_rows
from garchflex.numerics.compiling.frames import frame
from garchflex.numerics.compiling.jit import formula, linkable
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.quadrature import composite_gauss
from garchflex.numerics.special.scipy_calls import address_of, call_special
from garchflex.support.types import Array, Rng, Values

_CHUNK = 2048


@formula
def _alpha(rho: Values, zeta: Values) -> Values:
    return zeta / np.sqrt(1 - rho * rho)


@formula
def _standardise(rho: Values, zeta: Values) -> Standardisation:
    root = np.sqrt(1 - rho * rho)
    sd = 1 / (root * np.sqrt(zeta))
    return Standardisation(
        rho / root, sd, (1 / (root * root * root), 0 * rho), (sd * rho / (root * root), -0.5 * sd / zeta)
    )


@formula
def _density(
    x: Values, radius: Values, k0e: Values, k1e: Values, rho: Values, zeta: Values
) -> tuple[Values, Values, Values, Values]:
    """The raw log-density and its derivatives. The scaled Bessel functions are those of alpha * radius."""
    root, alpha, ratio = np.sqrt(1 - rho * rho), _alpha(rho, zeta), k0e / k1e
    return (
        np.log(alpha / np.pi * k1e / radius) + zeta + alpha * (rho * x - radius),
        alpha * (rho - x * ratio / radius) - 2 * x / (radius * radius),
        alpha / (root * root) * (x - rho * radius * ratio),
        1 + (rho * x - radius * ratio) / root,
    )


@frame
class _NIGDensities(Densities):
    """Its numbers are the addresses of SciPy's functions, which take nearly all of the time."""

    k0e: int
    k1e: int


@linkable
def _densities(own: _NIGDensities) -> None:
    rho, zeta, z, rows = own.shape[0], own.shape[1], own.z, own.rows
    scaling, alpha = _standardise(rho, zeta), _alpha(rho, zeta)
    for t in range(own.size):
        x = scaling.mean + scaling.sd * z[t]
        radius = math.hypot(1.0, x)
        k0e, k1e = call_special(own.k0e, alpha * radius), call_special(own.k1e, alpha * radius)
        rows[0, t], rows[1, t], rows[2, t], rows[3, t] = _density(x, radius, k0e, k1e, rho, zeta)
    standardise_rows(own, scaling)


class NIGDistribution(Distribution):
    """The raw distribution has delta = 1, alpha = shape / sqrt(1 - skew**2) and beta = skew * alpha."""

    name = "Normal Inverse Gaussian"
    parameters = (
        Parameter("skew", -0.99, 0.99, domain=(-1.0, 1.0)),
        Parameter("shape", 0.01, 2000.0, domain=(0.0, math.inf), search_power=-1),
    )
    mirror_signs = (-1, 1)
    may_be_bounded = False

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 2.0)]

    def left_decay_rate(self, shape: Array) -> float:
        return math.sqrt(shape[1]) / float(1 - shape[0])

    def standardisation(self, shape: Array) -> Standardisation:
        return _standardise(shape[0], shape[1])

    def densities(self, shape: Array, size: int) -> Densities:
        return _NIGDensities(
            _densities, k0e=address_of("k0e"), k1e=address_of("k1e"), **densities_arrays(shape, 0)
        )

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        rho, zeta = shape
        radius = np.hypot(1.0, x)
        argument = _alpha(rho, zeta) * radius
        log, by_x, *by_shape = _density(x, radius, special.k0e(argument), special.k1e(argument), rho, zeta)
        return Density(log, by_x, by_shape)

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        if x.size > _CHUNK:
            parts = [slice(first, first + _CHUNK) for first in range(0, x.size, _CHUNK)]
            return np.concatenate(
                [self.raw_lower_moment(order, x[part], columns(shape, part)) for part in parts]
            )
        # In t = asinh(x) the density is smooth, and falls like exp(-zeta cosh(t - centre)).
        rho, zeta = shape
        centre, alpha, depth = np.arctanh(rho), _alpha(rho, zeta), (45 + 3 * order) / zeta
        end = np.clip(np.arcsinh(x) - centre, -np.arccosh(1 + 800 / zeta), np.arccosh(1 + depth))
        start = -np.arccosh(np.cosh(np.minimum(end, 0.0)) + depth)
        nodes, weights = composite_gauss(8)
        offset = start + (end - start) * nodes[:, None]
        density = (
            alpha
            / np.pi
            * special.k1e(alpha * np.cosh(centre + offset))
            * np.exp(zeta * (1 - np.cosh(offset)))
        )
        return (end - start) * (weights @ (np.sinh(centre + offset) ** order * density))

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        zeta = shape[1]
        mean, sd, _, _ = self.standardisation(shape)
        variance = rng.wald(1 / zeta, 1.0, size)
        draws: Array = (mean * (zeta * variance - 1) + np.sqrt(variance) * rng.standard_normal(size)) / sd
        return draws


class NIG(StandardizedDistribution):
    """Barndorff-Nielsen's (1997) normal inverse Gaussian distribution, with rugarch's parameters.

    In terms of the usual alpha, beta and delta, ``skew`` = beta / alpha lies in (-1, 1), and
    ``shape`` = delta sqrt(alpha**2 - beta**2) is positive. A negative ``skew`` lengthens the left
    tail, and a large ``shape`` nears the normal distribution.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = NIGDistribution()
