"""Distributions made of one symmetric core, stretched by 1 - skew on the left and 1 + skew on the right."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from garchflex.distributions.base import Density, Distribution, Standardisation, centred
from garchflex.distributions.densities import (
    Densities,
    densities_arrays,
    standardise_point,
    standardise_shape,
)
from garchflex.numerics.compiling.frames import frame
from garchflex.numerics.compiling.jit import formula, inline
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Rng, Values


class Pieces(NamedTuple):
    skew: Values
    tail: Values
    # The derivative of `skew` in the distribution's own asymmetry parameter.
    skew_change: Values


# Far above this, the moments of the unscaled core leave the range of floats.
_HIGHEST_CLOSED_ORDER = 20
XI = Parameter("xi", 0.01, 100.0, domain=(0.0, math.inf))


# The measures of asymmetry: the skew itself, the probability below the mode, or Fernandez and Steel's xi.
SKEW, LEFT_SHARE, RATIO = range(3)


@formula
def pieces_of(form: tuple[int, int, int], shape: Array) -> Pieces:
    """`form` holds the measure, then the positions of the asymmetry and the tail parameter; -1 for none."""
    measure, asymmetry_at, tail_at = form
    tail = shape[tail_at] if tail_at >= 0 else 2.0
    if asymmetry_at < 0:
        return Pieces(0.0, tail, 0.0)
    value = shape[asymmetry_at]
    if measure == RATIO:  # stretching the two sides by 1 / xi and xi is the same distribution, up to scale
        total = value * value + 1
        return Pieces(1 - 2 / total, tail, 4 * value / (total * total))
    return Pieces(1 - 2 * value, tail, -2.0) if measure == LEFT_SHARE else Pieces(value, tail, 1.0)


@formula
def standardise(pieces: Pieces, first_moment: Values, second_moment: Values) -> Standardisation:
    """From the core's absolute moments. The derivatives are in the asymmetry and the tail parameter."""
    skew, _, skew_change = pieces
    (first, first_change), (second, second_change) = first_moment, second_moment
    mean, square = 2 * skew * first, (1 + 3 * skew * skew) * second
    sd = np.sqrt(square - mean * mean)
    mean_by_tail = mean * first_change
    sd_by_tail = (0.5 * square * second_change - mean * mean_by_tail) / sd
    sd_by_skew = (3 * skew * second - 2 * mean * first) / sd
    return Standardisation(
        mean, sd, (2 * first * skew_change, mean_by_tail), (sd_by_skew * skew_change, sd_by_tail)
    )


@frame
class TwoPieceDensities(Densities):
    """The fields are the `form` that `pieces_of` takes."""

    measure: int
    asymmetry_at: int
    tail_at: int


@inline
def own_pieces(own: TwoPieceDensities) -> Pieces:
    return pieces_of((own.measure, own.asymmetry_at, own.tail_at), own.shape)


@inline
def rows_by_role(own: TwoPieceDensities) -> tuple[Array, Array, Array, Array]:
    """Where the log and its three derivatives go. An unwanted one goes to a spare row."""
    rows, asymmetry_at, tail_at = own.rows, own.asymmetry_at, own.tail_at
    return (
        rows[0],
        rows[1],
        rows[2 + asymmetry_at if asymmetry_at >= 0 else 3],
        rows[2 + tail_at if tail_at >= 0 else 3],
    )


@inline
def finish_rows(own: TwoPieceDensities, scaling: Standardisation) -> None:
    """Turn the raw density into z's."""
    _, sd, mean_changes, sd_changes = scaling
    for role in range(2):
        if (position := own.tail_at if role else own.asymmetry_at) >= 0:
            standardise_shape(own, position, mean_changes[role], sd_changes[role], sd)
    standardise_point(own, sd)


@inline
def squeeze_at(x: float, skew: float) -> float:
    """The factor that turns x into a distance under the core density."""
    left, right = -1.0 / (1.0 - skew), 1.0 / (1.0 + skew)
    return left if x < 0.0 else right


class TwoPieceDistribution(Distribution):
    """The raw density is core(x / (1 - skew)) below zero and core(x / (1 + skew)) above."""

    # What each of the distribution's parameters governs: "skew" or "tail".
    roles: tuple[str, ...]
    measure, may_be_bounded = SKEW, False
    # The linkable kernel of its `TwoPieceDensities`.
    kernel: Any

    @cached_property
    def form(self) -> tuple[int, int, int]:
        skew, tail = (self.roles.index(role) if role in self.roles else -1 for role in ("skew", "tail"))
        return self.measure, skew, tail

    def densities(self, shape: Array, size: int) -> Densities:
        form = dict(zip(("measure", "asymmetry_at", "tail_at"), self.form, strict=True))
        return TwoPieceDensities(self.kernel, **form, **densities_arrays(shape, 2))

    def pieces(self, shape: Array) -> Pieces:
        return pieces_of(self.form, shape)

    def mirror(self, shape: Array) -> Array:
        if self.measure == SKEW:
            return super().mirror(shape)
        mirrored, position = np.array(shape, dtype=float, order="C"), self.roles.index("skew")
        mirrored[position] = 1 / shape[position] if self.measure == RATIO else 1 - shape[position]
        return mirrored

    @abstractmethod
    def core_moment(self, order: float, tail: Values) -> tuple[Values, Values]:
        """E[|T|**order] for the core variable T, and the derivative of its log in the tail parameter."""

    @abstractmethod
    def core_share_beyond(self, order: int, distance: Array, tail: Values) -> Values:
        """The share of E[|T|**order] that comes from |T| > distance."""

    @abstractmethod
    def core_distance(self, share: Array, tail: Values) -> Values:
        """The distance that |T| exceeds with probability `share`."""

    @abstractmethod
    def core_draw(self, rng: Rng, size: int, tail: Values) -> Values:
        """Draws of |T|."""

    @abstractmethod
    def fill_density(self, x: Array, pieces: Pieces, rounding: Values, out: Sequence[Array]) -> None:
        """Fill the raw log-density and its derivatives in x, the asymmetry and the tail parameter."""

    def _by_role(self, skew: Values, tail: Values) -> list[Values]:
        return [skew if role == "skew" else tail for role in self.roles]

    def standardisation(self, shape: Array) -> Standardisation:
        pieces = self.pieces(shape)
        moments = self.core_moment(1, pieces.tail), self.core_moment(2, pieces.tail)
        mean, sd, mean_changes, sd_changes = standardise(pieces, *moments)
        return Standardisation(mean, sd, self._by_role(*mean_changes), self._by_role(*sd_changes))

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        out = [np.empty(x.size) for _ in range(4)]
        self.fill_density(x, self.pieces(shape), rounding, out)
        return Density(out[0], out[1], self._by_role(out[2], out[3]))

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        return (0.0,)

    def raw_lower_moment(self, order: Values, x: Array, shape: Array) -> Values:
        """With one shape, there may be an order for each point."""
        skew, tail, _ = self.pieces(shape)
        beyond = self.core_share_beyond(order, np.abs(x) / np.where(x < 0, 1 - skew, 1 + skew), tail)
        left, right = (-1) ** order * (1 - skew) ** (order + 1), (1 + skew) ** (order + 1)
        whole = (
            [self.core_moment(k, tail)[0] for k in order.tolist()]
            if np.ndim(order)
            else self.core_moment(order, tail)[0]
        )
        return 0.5 * np.where(x < 0, left * beyond, left + right * (1 - beyond)) * whole

    def moment_below_zero(self, order: int, shape: Array) -> float:
        """Every fit of a GJR asks for this, so all the raw orders are taken in one call."""
        mean, sd, _, _ = self.standardisation(shape)
        raw = self.raw_lower_moment(np.arange(order + 1), np.full(order + 1, mean), shape).tolist()
        return float(centred(order, raw, mean) / sd**order)

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        skew, tail, _ = self.pieces(shape)
        left = q < (1 - skew) / 2
        distance = self.core_distance(np.where(left, 2 * q / (1 - skew), 2 * (1 - q) / (1 + skew)), tail)
        return np.where(left, skew - 1, skew + 1) * distance

    def half_moments(self, order: float, shape: tuple[float, ...]) -> tuple[float, float]:
        values = np.array(shape, dtype=float)
        skew, tail, _ = self.pieces(values)
        if skew == 0 and order < min(_HIGHEST_CLOSED_ORDER, self.left_tail_index(values)):
            with np.errstate(all="ignore"):
                moment, variance = self.core_moment(float(order), tail)[0], self.core_moment(2.0, tail)[0]
                half = float(0.5 * moment / variance ** (order / 2))
            if 0 < half < math.inf:
                return half, half
        return super().half_moments(order, shape)

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        skew, tail, _ = self.pieces(shape)
        mean, sd, _, _ = self.standardisation(shape)
        stretch = np.where(rng.uniform(size=size) < (1 - skew) / 2, skew - 1, skew + 1)
        draws: Array = (stretch * self.core_draw(rng, size, tail) - mean) / sd
        return draws
