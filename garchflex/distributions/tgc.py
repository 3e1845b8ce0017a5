"""The transformed Gram-Charlier law."""

import math
from collections.abc import Sequence
from itertools import product

from garchflex._types import Array
from garchflex.distributions.base import StandardizedDistribution
from garchflex.distributions.polynomial import PolynomialLaw, hermite
from garchflex.numerics.parameters import Parameter

# (x**3 - 3x) / 6 and (x**4 - 6x**2 + 3) / 24
SKEWNESS_TERM, KURTOSIS_TERM = hermite(3) / math.sqrt(6), hermite(4) / math.sqrt(24)


class TGCLaw(PolynomialLaw):
    name = "Transformed Gram-Charlier"
    parameters = (Parameter("theta1", -20.0, 20.0), Parameter("theta2", -20.0, 20.0))
    mirror_signs = (-1, 1)

    def __init__(self) -> None:
        super().__init__((SKEWNESS_TERM, KURTOSIS_TERM), power=2)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 0.4)]

    def survey(self) -> Sequence[Sequence[float]]:
        return list(product((-0.3, -0.12, 0.0, 0.12, 0.3), (-0.6, -0.3, -0.12, 0.0, 0.2, 0.6, 1.2)))


class TGC(StandardizedDistribution):
    """The transformed Gram-Charlier distribution of Leon and Niguez (2021).

    Before standardising, the density is proportional to phi(x) psi(x)**2, with

        psi(x) = 1 + theta1 (x**3 - 3x) / 6 + theta2 (x**4 - 6x**2 + 3) / 24.

    ``theta1`` mostly moves the skewness and ``theta2`` the kurtosis, which cannot pass 5.72.
    """

    _law = TGCLaw()
