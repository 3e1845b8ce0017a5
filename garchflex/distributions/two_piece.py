"""Laws made of one symmetric core, stretched by 1 - skew on the left and 1 + skew on the right."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchflex._types import Array, Rng, Values
from garchflex.distributions.law import Density, Law, Standardisation
from garchflex.numerics.parameters import Parameter


class Pieces(NamedTuple):
    skew: Values
    tail: Values
    # The derivative of `skew` in the law's own asymmetry parameter.
    skew_change: Values = 0.0


XI = Parameter("xi", 0.01, 100.0, domain=(0.0, math.inf))


def fernandez_steel(xi: Values, tail: Values) -> Pieces:
    """Stretching the two sides by 1 / xi and xi is the same law, up to scale."""
    total = xi * xi + 1
    return Pieces(1 - 2 / total, tail, 4 * xi / (total * total))


def inverting_xi(shape: Array) -> Array:
    """The mirror image of a shape whose first parameter is xi."""
    return np.concatenate([1 / shape[:1], shape[1:]])


class TwoPieceLaw(Law):
    """The raw density is core(x / (1 - skew)) below zero and core(x / (1 + skew)) above."""

    # What each of the law's parameters governs: "skew" or "tail".
    roles: tuple[str, ...]

    @abstractmethod
    def pieces(self, shape: Array) -> Pieces: ...

    @abstractmethod
    def core_moment(self, order: int, tail: Values) -> tuple[Values, Values]:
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
        skew, tail, skew_change = self.pieces(shape)
        (first, first_change), (second, second_change) = self.core_moment(1, tail), self.core_moment(2, tail)
        mean, square = 2 * skew * first, (1 + 3 * skew * skew) * second
        sd = np.sqrt(square - mean * mean)
        mean_by_tail = mean * first_change
        sd_by_tail = (0.5 * square * second_change - mean * mean_by_tail) / sd
        sd_by_skew = (3 * skew * second - 2 * mean * first) / sd
        return Standardisation(
            mean,
            sd,
            self._by_role(2 * first * skew_change, mean_by_tail),
            self._by_role(sd_by_skew * skew_change, sd_by_tail),
        )

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        out = [np.empty(x.size) for _ in range(4)]
        self.fill_density(x, self.pieces(shape), rounding, out)
        return Density(out[0], out[1], self._by_role(out[2], out[3]))

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        return (0.0,)

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        skew, tail, _ = self.pieces(shape)
        beyond = self.core_share_beyond(order, np.abs(x) / np.where(x < 0, 1 - skew, 1 + skew), tail)
        left, right = (-1) ** order * (1 - skew) ** (order + 1), (1 + skew) ** (order + 1)
        return (
            0.5
            * self.core_moment(order, tail)[0]
            * np.where(x < 0, left * beyond, left + right * (1 - beyond))
        )

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        skew, tail, _ = self.pieces(shape)
        left = q < (1 - skew) / 2
        distance = self.core_distance(np.where(left, 2 * q / (1 - skew), 2 * (1 - q) / (1 + skew)), tail)
        return np.where(left, skew - 1, skew + 1) * distance

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        skew, tail, _ = self.pieces(shape)
        mean, sd, _, _ = self.standardisation(shape)
        stretch = np.where(rng.uniform(size=size) < (1 - skew) / 2, skew - 1, skew + 1)
        draws: Array = (stretch * self.core_draw(rng, size, tail) - mean) / sd
        return draws
