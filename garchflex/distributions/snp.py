"""Gallant and Nychka's semi-nonparametric distributions."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.polynomial import polynomial as poly

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.polynomial import PolynomialDistribution, hermite
from garchflex.inputs.limits import listed
from garchflex.inputs.options import check_count, choose
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Seed

# Beyond this, the polynomials' coefficients cancel too much for eight correct digits.
_HIGHEST_DEGREE = 10


class SquaredSNPDistribution(PolynomialDistribution):
    name = "Semi-Nonparametric"

    def __init__(self, degrees: Sequence[int]) -> None:
        super().__init__([hermite(degree) for degree in degrees], power=2)
        self.parameters = tuple(Parameter(f"nu[{degree}]", -10.0, 10.0) for degree in degrees)
        self.mirror_signs = tuple((-1) ** degree for degree in degrees)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        # The even terms are kept too small, together, to give psi a real root.
        depths = [
            -poly.polyval(poly.polyroots(poly.polyder(term)).real, term).min(initial=0.0)
            for term in self.terms
        ]
        signs = self.mirror_signs
        return [[0.1 / depth if sign > 0 else 0.0 for depth, sign in zip(depths, signs, strict=True)]]


class SumOfSquaresSNPDistribution(PolynomialDistribution):
    name = "Semi-Nonparametric (sum)"
    squares_weights = True

    def __init__(self, degrees: Sequence[int]) -> None:
        super().__init__(
            [np.asarray(poly.polypow(hermite(degree), 2), dtype=float) for degree in degrees], power=1
        )
        # The density is linear in each square, and a search in nu itself would stall at zero.
        self.parameters = tuple(Parameter(f"nu[{degree}]", 1e-5, 10.0, search_power=2) for degree in degrees)
        self.mirror_signs = (1,) * len(degrees)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [[0.1] * len(self.terms)]


class SNP(StandardizedDistribution):
    """Semi-nonparametric distributions: the normal density times a non-negative polynomial.

    With H[k] the Hermite polynomial of degree k and unit variance, the density before standardising
    is proportional to

        phi(x) (1 + sum of nu[k] H[k](x))**2        for form="squared",
        phi(x) (1 + sum of nu[k]**2 H[k](x)**2)     for form="sum", which is symmetric.

    These are equations 6, 18 and 21 of Leon and Niguez (2021). The default is the TGC, with
    nu[3] = theta1 / sqrt(6) and nu[4] = theta2 / sqrt(24).

    Parameters
    ----------
    degrees : sequence of int
        The degrees k, from 1 to 10. There is one parameter ``nu[k]`` for each, in rising order.
    form : {"squared", "sum"}
        As above. In the second form the sign of ``nu[k]`` has no effect, and estimates are positive.
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    def __init__(self, degrees: Iterable[int] = (3, 4), form: str = "squared", *, seed: Seed = None) -> None:
        if not isinstance(degrees, Iterable):
            raise ValueError(f"degrees must be a sequence, such as (3, 4); got {degrees!r}")
        chosen = sorted(
            check_count("each degree", degree) for degree in listed("degrees", degrees, _HIGHEST_DEGREE)
        )
        if not chosen or len(set(chosen)) < len(chosen) or chosen[-1] > _HIGHEST_DEGREE:
            raise ValueError(f"degrees must be distinct, and from 1 to {_HIGHEST_DEGREE}; got {chosen}")
        squared = choose("form", form, ("squared", "sum")) == "squared"
        self._dist = SquaredSNPDistribution(chosen) if squared else SumOfSquaresSNPDistribution(chosen)
        self._dist.arguments = {"degrees": chosen, "form": form.lower()}
        super().__init__(seed=seed)
