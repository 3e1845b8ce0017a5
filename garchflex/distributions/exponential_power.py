"""The generalized error distribution and its two-piece skewed forms, the APD among them."""

import math
from collections.abc import Sequence

import numpy as np
from arch import univariate
from scipy import special

from garchflex.alerts.record import Alert
from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import smoothing_radius
from garchflex.distributions.densities import to_raw
from garchflex.distributions.two_piece import (
    LEFT_SHARE,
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
from garchflex.numerics.special.elementary import exp, log
from garchflex.numerics.special.gamma import gamma_ratio
from garchflex.support.types import Array, Rng, Values

# Below this, P(|T| < d) equals its leading term to double precision, and d**power may underflow.
_FLAT = 1e-18


def _exponent(name: str, lowest: float = 0.5) -> Parameter:
    """At 1/2 and below, the information about the mode is infinite."""
    return Parameter(name, lowest, 500.0, domain=(0.0, math.inf), search_power=-1)


@kernel
def _density(
    x: Array,
    skew: Values,
    power: Values,
    skew_change: Values,
    constant: Values,
    constant_change: Values,
    radius: Values,
    log_density: Array,
    by_x: Array,
    by_skew: Array,
    by_power: Array,
) -> None:
    # Short loops let the processor overlap their long chains. Two outputs hold the values in between.
    for t in range(x.size):
        distance = x[t] * squeeze_at(x[t], at(skew, t))
        # Within the radius, a parabola with the same value and slope at its edge replaces the kink.
        by_x[t] = at(radius, t) if distance < at(radius, t) else distance
        by_power[t] = log(by_x[t])
    for t in range(x.size):
        log_density[t] = exp(at(power, t) * by_power[t])
    for t in range(x.size):
        edge, log_edge, raised = by_x[t], by_power[t], log_density[t]
        squeeze, inverse = squeeze_at(x[t], at(skew, t)), 1.0 / edge
        distance = x[t] * squeeze
        ratio = distance * inverse
        dip = 0.5 * (ratio * ratio - 1.0) * raised if distance < edge else 0.0
        penalty = raised + at(power, t) * dip
        pull = at(power, t) * raised * inverse * ratio * squeeze
        log_density[t] = at(constant, t) - penalty
        by_x[t] = -pull
        by_skew[t] = pull * distance * at(skew_change, t)
        by_power[t] = at(constant_change, t) - penalty * log_edge - dip


@formula
def _core_moment(order: float, tail: Values) -> tuple[Values, Values]:
    ratio, digamma, digamma_gap = gamma_ratio(1 / tail, order / tail)
    return np.exp(ratio), -(order * digamma + digamma_gap) / (tail * tail)


@formula
def _fill_density(x: Array, pieces: Pieces, rounding: Values, out: Sequence[Array]) -> None:
    skew, power, skew_change = pieces
    log_gamma, digamma, _ = gamma_ratio(1.0, 1 / power)
    constant, constant_change = -math.log(2.0) - log_gamma, digamma / (power * power)
    _density(x, skew, power, skew_change, constant, constant_change, rounding * (power < 2) + 1e-100, *out)


@linkable
def _densities(own: TwoPieceDensities) -> None:
    pieces, x = own_pieces(own), own.rows[-1][: own.size]
    scaling = standardise(pieces, _core_moment(1.0, pieces.tail), _core_moment(2.0, pieces.tail))
    to_raw(own.z[: own.size], scaling.mean, scaling.sd, x)
    _fill_density(x, pieces, own.rounding * scaling.sd, rows_by_role(own))
    finish_rows(own, scaling)


class TwoPiecePower(TwoPieceDistribution):
    """The core density is proportional to exp(-|t|**power)."""

    may_have_kink, kernel = True, staticmethod(_densities)

    def roundings(self, shape: Array, observations: int) -> Sequence[float]:
        sharp = np.min(self.pieces(shape).tail) < 1.15
        return [smoothing_radius(observations) / 8**k for k in range(6)] if sharp else []

    def left_decay_rate(self, shape: Array) -> float:
        skew, power, _ = self.pieces(shape)
        if power == 1:
            return float(self.standardisation(shape).sd / (1 - skew))
        return math.inf if power > 1 else 0.0

    def alerts(self, shape: Array) -> list[Alert]:
        return [
            Alert(
                "on-bound",
                f"{parameter.name} is on its lower bound of {parameter.lower:g}: the data are more peaked "
                "than this distribution can be.",
            )
            for parameter, role, value in zip(self.parameters, self.roles, shape, strict=True)
            if role == "tail" and value <= parameter.lower * (1 + 1e-8)
        ]

    def core_moment(self, order: float, tail: Values) -> tuple[Values, Values]:
        return _core_moment(order, tail)

    def core_share_beyond(self, order: int, distance: Array, tail: Values) -> Values:
        with np.errstate(over="ignore"):
            raised, a = distance**tail, (order + 1) / tail
            flat = 1 - distance ** (order + 1) / special.gamma(1 + a)
        return np.where(raised < _FLAT, flat, special.gammaincc(a, raised))

    def core_distance(self, share: Array, tail: Values) -> Values:
        raised = special.gammainccinv(1 / tail, np.minimum(share, 1.0))
        return np.where(raised < _FLAT, (1 - share) * special.gamma(1 + 1 / tail), raised ** (1 / tail))

    def core_draw(self, rng: Rng, size: int, tail: Values) -> Values:
        return rng.uniform(size=size) * rng.standard_gamma(1 + 1 / tail, size) ** (1 / tail)

    def fill_density(self, x: Array, pieces: Pieces, rounding: Values, out: Sequence[Array]) -> None:
        _fill_density(x, pieces, rounding, out)


class GEDDistribution(TwoPiecePower):
    name = "Generalized Error Distribution"
    parameters = (_exponent("nu", lowest=1.01),)
    roles = ("tail",)
    mirror_signs = (1,)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(1.4,)]


class APDDistribution(TwoPiecePower):
    name = "Asymmetric Power"
    nests = ("Normal", GEDDistribution.name, "Skew Normal")
    parameters = (Parameter("apd_alpha", 0.001, 0.999, domain=(0.0, 1.0)), _exponent("apd_lambda"))
    roles = ("skew", "tail")
    measure = LEFT_SHARE

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.5, 1.4)]


class SkewGEDDistribution(TwoPiecePower):
    name = "Skew GED"
    nests: tuple[str, ...] = APDDistribution.nests
    parameters: tuple[Parameter, ...] = (XI, _exponent("nu"))
    roles: tuple[str, ...] = ("skew", "tail")
    measure = RATIO

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(1.0, 1.4)]


class SkewNormalDistribution(SkewGEDDistribution):
    name = "Skew Normal"
    nests = ("Normal",)
    parameters = (XI,)
    roles = ("skew",)
    may_have_kink = False

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(1.0,)]


class GED(StandardizedDistribution, univariate.GeneralizedError):
    """The generalized error distribution, as in Nelson (1991) and arch.

    Its parameter is the exponent ``nu``: 2 is the normal distribution and 1 is Laplace's.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = GEDDistribution()


class APD(StandardizedDistribution):
    """Komunjer's (2007) asymmetric power distribution.

    Its parameters are ``apd_alpha`` in (0, 1), the probability below the mode, and the exponent
    ``apd_lambda`` > 0. Above one half, ``apd_alpha`` lengthens the left tail; at one half the distribution
    is the GED.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> dist, shape = gf.APD(), (0.55, 1.4)
    >>> print(f"{dist.ppf(0.01, shape):.3f} {dist.expected_shortfall(0.01, shape):.3f}")
    -2.690 -3.227
    """

    _dist = APDDistribution()


class SkewGED(StandardizedDistribution):
    """The GED skewed as by Fernandez and Steel (1998), rugarch's "sged".

    Its parameters are ``xi`` > 0 and the exponent ``nu`` > 0. It is the APD with
    apd_alpha = 1 / (1 + xi**2), so a ``xi`` below 1 lengthens the left tail.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = SkewGEDDistribution()


class SkewNormal(StandardizedDistribution):
    """The normal distribution skewed as by Fernandez and Steel (1998), rugarch's "snorm".

    Its parameter is ``xi`` > 0. Below 1, it lengthens the left tail. This is not Azzalini's skew normal.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = SkewNormalDistribution()
