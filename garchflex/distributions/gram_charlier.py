"""The Gram-Charlier distribution, within the region where its density is positive."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from garchflex.distributions.arch_interface import StandardizedDistribution, valid_shape
from garchflex.distributions.polynomial import KURTOSIS_TERM, SKEWNESS_TERM, PolynomialDistribution
from garchflex.inputs.options import check_flag, check_number
from garchflex.numerics.compiling.jit import kernel
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Seed

_KURTOSIS = Parameter("excess_kurtosis", 0.0, 4.0)
# Optimisers may end this far outside the region.
_ROUNDING = 1e-6


@kernel
def _lowest_ratio(skewness: float, kurtosis: float) -> float:
    """The least value, for positive x, of psi / psi at the region's centre, (0, 2).

    It is 1 at the centre and falls linearly along any ray, to 0 at the frontier.
    """
    # The ratio is kurtosis / 2 + (a + b (x**3 - 3x)) / (x**4 - 6x**2 + 15). It turns once on each side of
    # sqrt(3), and the sign of b says which turn is the minimum.
    a, b = 12.0 - 6.0 * kurtosis, 2.0 * skewness
    low, high, x = 0.0, 1.0, 0.0
    for _ in range(52):
        middle = 0.5 * (low + high)
        x = math.sqrt(3.0) * (middle if b > 0.0 else 1.0 / (1.0 - middle + 1e-16))
        w = x * x
        if b * (((3.0 - w) * w + 27.0) * w - 45.0) < 4.0 * a * x * (w - 3.0):
            low = middle
        else:
            high = middle
    w = x * x
    at_turn, at_ends = (a + b * x * (w - 3.0)) / ((w - 6.0) * w + 15.0), a / 15.0 if a < 0.0 else 0.0
    return 0.5 * kurtosis + (at_turn if at_turn < at_ends else at_ends)


def _lowest_ratios(shape: Array) -> tuple[float, float]:
    """For negative and for positive x. They are -1 unless the shape is finite."""
    skewness, kurtosis = float(shape[0]) if len(shape) == 2 else 0.0, float(shape[-1])
    if not (math.isfinite(skewness) and math.isfinite(kurtosis)):
        return -1.0, -1.0
    return _lowest_ratio(-skewness, kurtosis), _lowest_ratio(skewness, kurtosis)


def frontier(points: int) -> tuple[Array, Array]:
    """Skewness (the positive half) and excess kurtosis where psi has a double root, from (0, 0) to (0, 4)."""
    x = np.sqrt(3) / np.linspace(0, 1, points)[1:]
    divisor = x**6 - 3 * x**4 + 9 * x**2 + 9
    return np.append(0.0, 24 * np.abs(x**3 - 3 * x) / divisor), np.append(0.0, 72 * (x**2 - 1) / divisor)


class SymmetricGramCharlierDistribution(PolynomialDistribution):
    name = "Symmetric Gram-Charlier"
    parameters: tuple[Parameter, ...] = (_KURTOSIS,)
    mirror_signs: tuple[int, ...] = (1,)

    def __init__(self) -> None:
        super().__init__((SKEWNESS_TERM, KURTOSIS_TERM)[-len(self.parameters) :], power=1)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(1.0,)]

    def violation(self, shape: Array) -> str | None:
        if min(_lowest_ratios(shape)) > -_ROUNDING:
            return None
        values = " and ".join(
            f"{entry.name} {value:g}" for entry, value in zip(self.parameters, shape, strict=True)
        )
        return (
            f"With {values}, the Gram-Charlier density is negative somewhere. Its excess kurtosis must lie "
            "in [0, 4], and its skewness within 1.05 of zero, less towards either end of that range."
        )


class GramCharlierDistribution(SymmetricGramCharlierDistribution):
    name = "Gram-Charlier"
    nests = ("Normal", SymmetricGramCharlierDistribution.name)
    parameters = (Parameter("skewness", -1.05, 1.05), _KURTOSIS)
    mirror_signs = (-1, 1)
    slack_labels = ("the density touches zero on the left", "the density touches zero on the right")

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        # The later ones are for a fixed skewness, which needs the kurtosis to match.
        return [(0.0, 1.0), (0.0, 2.45)]

    def curved_slack(self, shape: Array) -> Sequence[float]:
        return _lowest_ratios(shape)

    def inequalities(self) -> tuple[Array, Array]:
        """A polygon inscribed in the region, which is convex."""
        skewness, kurtosis = frontier(100)
        normals = np.column_stack([-np.diff(kurtosis), np.diff(skewness)])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        floors = normals[:, 0] * skewness[1:] + normals[:, 1] * kurtosis[1:]
        return np.vstack([normals, normals * (-1, 1)]), np.tile(floors, 2)


class GramCharlier(StandardizedDistribution):
    """The Gram-Charlier distribution of Jondeau and Rockinger (2001), with the density

        phi(x) (1 + skewness (x**3 - 3x) / 6 + excess_kurtosis (x**4 - 6x**2 + 3) / 24).

    Its parameters, ``skewness`` and ``excess_kurtosis``, are those moments. garchflex's estimator
    keeps them in the exact region where the density is non-negative. Plain arch, which takes only
    linear constraints, gets a polygon of 198 sides inside that region.

    Parameters
    ----------
    symmetric : bool
        Drop the skewness, which leaves the distribution known as GCK.
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist: SymmetricGramCharlierDistribution

    def __init__(self, symmetric: bool = False, *, seed: Seed = None) -> None:
        self._dist = (
            SymmetricGramCharlierDistribution()
            if check_flag("symmetric", symmetric)
            else GramCharlierDistribution()
        )
        super().__init__(seed=seed)

    def is_unimodal(self, parameters: ArrayLike) -> bool:
        """Whether the density has a single mode at these parameters.

        Parameters
        ----------
        parameters : array_like
            The shape.

        Returns
        -------
        bool
        """
        return self._dist.is_unimodal(valid_shape(self._dist, parameters))

    def parameters_from_moments(self, skewness: float, kurtosis: float) -> Array:
        """The parameters that give this skewness and kurtosis (3 for the normal distribution).

        A pair outside the positivity region raises ValueError.

        Parameters
        ----------
        skewness, kurtosis : float
            The third and fourth standardised moments.

        Returns
        -------
        ndarray
        """
        moments = [check_number("skewness", skewness), check_number("kurtosis", kurtosis) - 3]
        if skewness and self.num_params == 1:
            raise ValueError(
                f"The symmetric Gram-Charlier distribution cannot have a skewness of {skewness:g}"
            )
        return valid_shape(self._dist, moments[-self.num_params :])
