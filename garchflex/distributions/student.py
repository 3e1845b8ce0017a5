"""Student's t and its two-piece skewed forms."""

import math
from collections.abc import Sequence

import numpy as np
from arch import univariate
from scipy import special

from garchflex.alerts.record import Alert
from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.densities import to_raw
from garchflex.distributions.two_piece import (
    RATIO,
    XI,
    Pieces,
    TwoPieceDensities,
    TwoPieceDistribution,
    finish_rows,
    own_pieces,
    rows_by_role,
    squeeze_at,
    standardise,
)
from garchflex.numerics.compiling.jit import at, formula, kernel, linkable
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special.elementary import log
from garchflex.numerics.special.gamma import gamma_ratio
from garchflex.support.types import Array, Rng, Values

# At arch's 500 degrees of freedom, a fit to thin-tailed returns still ends visibly below the normal's.
_FEWEST_DEGREES, _MOST_DEGREES = 2.05, 10_000.0


def _degrees_of_freedom(name: str) -> Parameter:
    return Parameter(name, _FEWEST_DEGREES, _MOST_DEGREES, domain=(2.0, math.inf), search_power=-1)


@kernel
def _density(
    x: Array,
    skew: Values,
    nu: Values,
    skew_change: Values,
    constant: Values,
    constant_change: Values,
    log_density: Array,
    by_x: Array,
    by_skew: Array,
    by_nu: Array,
) -> None:
    for t in range(x.size):
        squeeze = squeeze_at(x[t], at(skew, t))
        distance = x[t] * squeeze
        square = distance * distance
        inverse = 1.0 / (1.0 + square)
        # The second term restores the digits that adding 1 lost, which a large nu would magnify.
        log_base = log(1.0 + square) + ((square - ((1.0 + square) - 1.0)) * inverse if square < 1.0 else 0.0)
        pull = (at(nu, t) + 1.0) * distance * inverse * squeeze
        log_density[t] = at(constant, t) - 0.5 * (at(nu, t) + 1.0) * log_base
        by_x[t] = -pull
        by_skew[t] = pull * distance * at(skew_change, t)
        by_nu[t] = at(constant_change, t) - 0.5 * log_base


@formula
def _core_moment(order: float, tail: Values) -> tuple[Values, Values]:
    ratio, _, digamma_gap = gamma_ratio(tail / 2, -order / 2)
    return math.gamma((order + 1) / 2) / math.sqrt(math.pi) * np.exp(ratio), digamma_gap / 2


@formula
def _fill_density(x: Array, pieces: Pieces, out: Sequence[Array]) -> None:
    ratio, _, digamma_gap = gamma_ratio(pieces.tail / 2, 0.5)
    _density(
        x, pieces.skew, pieces.tail, pieces.skew_change, ratio - math.log(math.pi) / 2, digamma_gap / 2, *out
    )


@linkable
def _densities(own: TwoPieceDensities) -> None:
    pieces, x = own_pieces(own), own.rows[-1][: own.size]
    scaling = standardise(pieces, _core_moment(1.0, pieces.tail), _core_moment(2.0, pieces.tail))
    to_raw(own.z[: own.size], scaling.mean, scaling.sd, x)
    _fill_density(x, pieces, rows_by_role(own))
    finish_rows(own, scaling)


class TwoPieceT(TwoPieceDistribution):
    """The core density is proportional to (1 + t**2) ** (-(nu + 1) / 2)."""

    kernel = staticmethod(_densities)

    def left_tail_index(self, shape: Array) -> Values:
        return self.pieces(shape).tail

    def independent_form(self) -> tuple[Sequence[Parameter], Array]:
        # A link function onto a longer range would crowd the usual values at one end.
        table = [entry._replace(upper=min(entry.upper, 500.0)) for entry in self.parameters]
        return table, np.eye(len(table))

    def alerts(self, shape: Array) -> list[Alert]:
        if self.pieces(shape).tail > _FEWEST_DEGREES * (1 + 1e-8):
            return []
        name = self.parameters[self.roles.index("tail")].name
        return [
            Alert(
                "heavy-tails",
                f"{name} is on its lower bound of {_FEWEST_DEGREES}, where the variance barely exists.",
            )
        ]

    def core_moment(self, order: float, tail: Values) -> tuple[Values, Values]:
        return _core_moment(order, tail)

    def core_share_beyond(self, order: int, distance: Array, tail: Values) -> Values:
        a, b, square = (tail - order) / 2, (order + 1) / 2, np.minimum(distance, 1e150) ** 2
        # Near the centre 1 / (1 + square) rounds to 1, so integrate the complement there.
        near = square * tail < 1
        share = special.betainc(
            np.where(near, b, a), np.where(near, a, b), np.where(near, square, 1.0) / (1 + square)
        )
        return np.where(near, 1 - share, share)

    def core_distance(self, share: Array, tail: Values) -> Values:
        return np.where(share == 0, np.inf, np.abs(special.stdtrit(tail, share / 2)) / np.sqrt(tail))

    def core_draw(self, rng: Rng, size: int, tail: Values) -> Values:
        return np.abs(rng.standard_t(tail, size)) / np.sqrt(tail)

    def fill_density(self, x: Array, pieces: Pieces, rounding: Values, out: Sequence[Array]) -> None:
        _fill_density(x, pieces, out)


class StudentDistribution(TwoPieceT):
    name = "Standardized Student's t"
    parameters = (_degrees_of_freedom("nu"),)
    roles = ("tail",)
    mirror_signs = (1,)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(7.0,)]


class HansenDistribution(TwoPieceT):
    name = "Standardized Skew Student's t"
    nests = ("Normal", StudentDistribution.name, "Skew Normal")
    parameters = (_degrees_of_freedom("eta"), Parameter("lambda", -0.9999, 0.9999, domain=(-1.0, 1.0)))
    roles = ("tail", "skew")
    mirror_signs = (1, -1)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(7.0, 0.0)]


class FernandezSteelDistribution(TwoPieceT):
    name = "Fernandez-Steel Skew t"
    nests = HansenDistribution.nests
    parameters = (XI, _degrees_of_freedom("nu"))
    roles = ("skew", "tail")
    measure = RATIO

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(1.0, 7.0)]


class StudentsT(StandardizedDistribution, univariate.StudentsT):
    """Student's t with unit variance, as in Bollerslev (1987) and arch. Its parameter is ``nu`` > 2.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = StudentDistribution()


class SkewT(StandardizedDistribution, univariate.SkewStudent):
    """Hansen's (1994) skewed t, as in arch.

    Its parameters are ``eta`` > 2, the degrees of freedom, and ``lambda`` in (-1, 1). A negative
    ``lambda`` lengthens the left tail.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> dist, shape = gf.SkewT(), (6, -0.1)
    >>> print(f"{dist.ppf(0.01, shape):.3f} {dist.expected_shortfall(0.01, shape):.3f}")
    -2.730 -3.535
    """

    _dist = HansenDistribution()


class FernandezSteelT(StandardizedDistribution):
    """Fernandez and Steel's (1998) skewed t, rugarch's "sstd".

    Its parameters are ``xi`` > 0 and the degrees of freedom ``nu`` > 2. It is Hansen's distribution with
    lambda = (xi**2 - 1) / (xi**2 + 1), so a ``xi`` below 1 lengthens the left tail.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = FernandezSteelDistribution()
