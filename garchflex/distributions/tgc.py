"""The transformed Gram-Charlier distribution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, optimize

from garchflex.distributions.arch_interface import StandardizedDistribution, valid_shape
from garchflex.distributions.polynomial import KURTOSIS_TERM, SKEWNESS_TERM, PolynomialDistribution
from garchflex.inputs.options import check_number
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array


class TGCDistribution(PolynomialDistribution):
    name = "Transformed Gram-Charlier"
    parameters = (Parameter("theta1", -20.0, 20.0), Parameter("theta2", -20.0, 20.0))
    mirror_signs = (-1, 1)

    def __init__(self) -> None:
        super().__init__((SKEWNESS_TERM, KURTOSIS_TERM), power=2)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 0.4)]


class TGC(StandardizedDistribution):
    """The transformed Gram-Charlier distribution of Leon and Niguez (2021).

    Before standardising, the density is proportional to phi(x) psi(x)**2, with

        psi(x) = 1 + theta1 (x**3 - 3x) / 6 + theta2 (x**4 - 6x**2 + 3) / 24.

    ``theta1`` mostly moves the skewness and ``theta2`` the kurtosis, which cannot pass 5.73.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> dist, shape = gf.TGC(), (-0.1, 0.4)
    >>> print(f"{dist.ppf(0.01, shape):.3f} {dist.expected_shortfall(0.01, shape):.3f}")
    -2.811 -3.307
    """

    _dist: TGCDistribution = TGCDistribution()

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

        Several often do. The result is a unimodal one if there is any, and otherwise the one nearest
        to the normal distribution. A pair that the TGC cannot reach raises ValueError.

        Parameters
        ----------
        skewness, kurtosis : float
            The third and fourth standardised moments.

        Returns
        -------
        ndarray
        """
        dist = self._dist
        target = np.array([check_number("skewness", skewness), check_number("kurtosis", kurtosis)])

        def miss(shape: Array) -> Array:
            return np.asarray(np.transpose([dist.moment(3, shape), dist.moment(4, shape)]) - target)

        axis = np.sinh(np.linspace(-4.5, 4.5, 91))
        grid = np.array(np.meshgrid(axis, axis)).reshape(2, -1)
        distance = np.linalg.norm(miss(grid), axis=1).reshape(axis.size, -1)
        hollows = (distance == ndimage.minimum_filter(distance, 3)) & (distance < 0.5)
        fits = [optimize.root(miss, start, method="lm", tol=1e-14) for start in grid.T[hollows.ravel()]]
        solutions: list[Array] = [fit.x for fit in fits if np.abs(fit.fun).max() < 1e-9]
        if not solutions:
            raise ValueError(
                f"No TGC has skewness {skewness:g} and kurtosis {kurtosis:g}. Its kurtosis lies between "
                "about 1.5 and 5.72, and its skewness within 1.22 of zero, less towards either end."
            )
        nearest = min(
            solutions, key=lambda shape: (not dist.is_unimodal(shape), 4 * shape[0] ** 2 + shape[1] ** 2)
        )
        return np.round(nearest, 13) + 0.0
