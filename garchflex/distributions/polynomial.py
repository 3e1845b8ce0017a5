"""Distributions whose density is the normal's times a polynomial."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, combinations, product

import numpy as np
from numpy.polynomial import hermite_e
from numpy.polynomial import polynomial as poly

from garchflex.distributions.base import Density, Distribution, Standardisation, columns
from garchflex.distributions.densities import STRETCH, Densities, densities_arrays
from garchflex.distributions.normal import normal_lower_moments
from garchflex.distributions.polynomial_density import (
    LOG_ONLY,
    PolynomialDensities,
    add_term,
    fill_log_density,
    finish_term,
    mean_and_sd,
    mean_and_sd_changes,
    padded,
    polynomial_densities,
    weight_of,
)
from garchflex.support.types import Array, Rng, Values


def hermite(degree: int) -> Array:
    """Coefficients, lowest first, of the Hermite polynomial with unit variance under the normal."""
    return np.asarray(hermite_e.herme2poly([0] * degree + [1]) / math.sqrt(math.factorial(degree)))


# The Gram-Charlier terms, (x**3 - 3x) / 6 and (x**4 - 6x**2 + 3) / 24.
SKEWNESS_TERM, KURTOSIS_TERM = hermite(3) / math.sqrt(6), hermite(4) / math.sqrt(24)


class PolynomialDistribution(Distribution):
    """The raw density is proportional to phi(x) psi(x)**power, with psi = 1 + sum of weight * term."""

    many_maxima, may_be_bounded = True, False
    # Whether each weight is the square of its parameter.
    squares_weights = False

    def __init__(self, terms: Sequence[Array], power: int) -> None:
        self.terms, self.power = [np.array(term, dtype=float) for term in terms], power
        self._padded_terms = padded(self.terms)
        basis = [np.ones(1), *self.terms]
        # products[i, j] multiplies weights i and j in psi**power; for power 1, j is always the constant.
        partners = basis if power == 2 else basis[:1]
        self._products = np.zeros((len(basis), len(basis), power * (max(map(len, basis)) - 1) + 1))
        for i, first in enumerate(basis):
            for j, second in enumerate(partners):
                self._products[i, j, : len(first) + len(second) - 1] = poly.polymul(first, second)
        self._products = (self._products + self._products.transpose(1, 0, 2)) / 2
        size = self._products.shape[2]
        normal = [0.0 if k % 2 else float(math.prod(range(1, k, 2))) for k in range(size + 2)]
        self._moment_forms = np.array([self._products @ normal[k : k + size] for k in range(3)])

    def weights(self, shape: Array) -> tuple[Array, Array]:
        """Each term's weight, and its derivative in its own parameter."""
        return weight_of(shape, self.squares_weights)

    def _all_weights(self, shape: Array) -> Array:
        return np.concatenate([np.ones((1, *shape.shape[1:])), self.weights(shape)[0]])

    def _integrals(self, shape: Array) -> tuple[Array, Array]:
        """The integrals of x**k phi psi**power for k = 0, 1, 2, and their derivatives in the shape."""
        weights = self._all_weights(shape)
        half_gradient = self._moment_forms @ weights
        changes = self.weights(shape)[1]
        return (half_gradient * weights).sum(axis=1), 2 * half_gradient[:, 1:] * changes

    def standardisation(self, shape: Array) -> Standardisation:
        integrals, changes = self._integrals(shape)
        mean, sd = mean_and_sd(integrals)
        mean_changes, sd_changes = mean_and_sd_changes(integrals, changes, mean, sd)
        return Standardisation(mean, sd, list(mean_changes), list(sd_changes))

    def densities(self, shape: Array, size: int) -> Densities:
        return self._densities(shape, STRETCH)

    def _densities(self, shape: Array, length: int) -> Densities:
        return PolynomialDensities(
            polynomial_densities,
            terms=self._padded_terms,
            moment_forms=self._moment_forms.reshape(-1, 1 + shape.size),
            half_gradient=np.empty(3 * (1 + shape.size)),
            power=self.power,
            squares_weights=self.squares_weights,
            **densities_arrays(shape, 2, length),
        )

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        weights, changes = self.weights(shape)
        integrals, integral_changes = self._integrals(shape)
        psi, by_x, log_density = np.ones(x.size), np.zeros(x.size), np.empty(x.size)
        rows = [np.empty(x.size) for _ in self.terms]
        for term, weight, row in zip(self._padded_terms, weights, rows, strict=True):
            add_term(x, term, weight, row, log_density, psi, by_x)
        fill_log_density(x, float(self.power), np.log(integrals[0]), psi, by_x, log_density)
        for row, change, mass_change in zip(rows, changes, integral_changes[0], strict=True):
            finish_term(row, psi, change, mass_change / integrals[0])
        return Density(log_density, by_x, rows)

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        weights = self._all_weights(shape)
        coefficients = np.einsum("i...,j...,ijk->k...", weights, weights, self._products)
        normal = normal_lower_moments(order + len(coefficients) - 1, x)[order:]
        return sum(c * m for c, m in zip(coefficients, normal, strict=True)) / self._integrals(shape)[0][0]

    @cached_property
    def _envelope(self) -> tuple[float, Array]:
        """A wider normal's sd, and for 1 and each term the most that it can be, against that normal."""
        width, x = math.sqrt(1 + self._products.shape[2] / 5), np.linspace(-30, 30, 12_001)
        ratio = (width * np.exp(0.5 * x * x * (width**-2 - 1))) ** (1 / self.power)
        return width, 1.001 * np.array(
            [np.max(np.abs(poly.polyval(x, term)) * ratio) for term in [np.ones(1), *self.terms]]
        )

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        """By rejection, which is ten times as fast as inverting the cdf."""
        (width, peaks), weights = self._envelope, self._all_weights(shape)
        x, wanted = np.empty(size), np.arange(size)
        while wanted.size:
            own, trial = columns(weights, wanted), width * rng.standard_normal(wanted.size)
            psi, (values, slopes, psi_slope) = np.ones(wanted.size), np.zeros((3, wanted.size))
            for term, weight in zip(self._padded_terms, own[1:], strict=True):
                add_term(trial, term, weight, values, slopes, psi, psi_slope)
            probability = (
                width
                * np.exp(0.5 * trial * trial * (width**-2 - 1))
                * (psi / (peaks @ np.abs(own))) ** self.power
            )
            x[wanted] = trial
            wanted = wanted[rng.uniform(size=wanted.size) >= probability]
        mean, sd, _, _ = self.standardisation(shape)
        return np.asarray((x - mean) / sd)

    @cached_property
    def _survey(self) -> Array:
        """Shapes spread over the likelihood's local maxima. Only a squared psi has several."""
        axes = []
        for term in self.terms:
            sizes = (
                (-0.12, -0.05, 0.0, 0.05, 0.12)
                if len(term) % 2 == 0
                else (-0.18, -0.12, -0.06, -0.025, 0.0, 0.04, 0.12, 0.25)
            )
            axes.append(np.array(sizes) * hermite(len(term) - 1)[-1] / term[-1])
        pairs = combinations(range(len(axes)), min(2, len(axes)))
        grids = (product(*(axis if k in pair else [0.0] for k, axis in enumerate(axes))) for pair in pairs)
        return np.array(sorted(set(chain.from_iterable(grids))))

    def is_unimodal(self, shape: Array) -> bool:
        psi = self.psi(shape)
        turning_points = poly.polyroots(poly.polysub(poly.polymulx(psi), self.power * poly.polyder(psi)))
        # Each real root of a squared psi is a point of zero density between two local maxima.
        roots = np.concatenate([turning_points, poly.polyroots(psi) if self.power == 2 else []])
        return int(np.count_nonzero(roots.imag == 0)) == 1

    def _log_likelihoods(self, z: Array, shapes: Array) -> Array:
        own, fits = self._densities(np.empty(len(self.terms)), z.size), np.empty(len(shapes))
        own.z[:], own.size = z, z.size
        log_density = own.rows[0, : z.size]
        for k, shape in enumerate(shapes):
            own.shape[:] = shape
            own.run(LOG_ONLY)
            fits[k] = np.add.reduce(log_density)
        return fits

    def _is_rootless(self, shape: Array) -> bool:
        return bool((np.abs(poly.polyroots(self.psi(shape)).imag) > 0.3).all())

    def rival_shapes(self, z: Array, shape: Array) -> Sequence[Array]:
        # The likelihood drops to -inf wherever a root of psi meets a residual, which separates many local
        # maxima. In a long sample with no huge outlier, one whose psi has no real root is the highest.
        if self.power == 1 or (
            z.size > 400 and len(self.terms) <= 2 and np.abs(z).max() < 10 and self._is_rootless(shape)
        ):
            return ()
        survey = self._survey
        fits = self._log_likelihoods(z, np.vstack([shape, survey]))
        floor, fits = fits[0] - 12 * max(1, len(self.terms) - 1), np.nan_to_num(fits[1:], nan=-np.inf)
        chosen = {*np.argsort(-fits)[:4].tolist(), *np.flatnonzero(~survey.any(axis=1)).tolist()}
        return [survey[k].copy() for k in sorted(chosen) if fits[k] > floor]

    def psi(self, shape: Array) -> Array:
        """The coefficients of psi, lowest first, at one shape. The last may be zeros."""
        coefficients: Array = self.weights(shape)[0] @ self._padded_terms
        coefficients[0] += 1
        return coefficients
