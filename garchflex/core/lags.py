"""An AR mean for any family: the family models what is left of each return once its lags are taken off."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from garchflex.inputs.checks import check_rank
from garchflex.inputs.limits import check_lags
from garchflex.inputs.options import check_count
from garchflex.support.types import Array


class Split(NamedTuple):
    # The family's own parameters, and the returns less their lags' part.
    theta: Array
    y: Array
    # The estimation sample less its least-squares lags, from which the initial values come.
    sample: Array
    lags_part: Array


class Lags:
    """Their coefficients follow the constant, which is then the family's first parameter."""

    def __init__(self, mean: str, lags: int | Sequence[int] | None) -> None:
        if mean != "ar" and lags is not None:
            raise ValueError(f'lags would be ignored by mean={mean!r}; use mean="ar"')
        given: Any = 1 if lags is None else lags
        check_lags("lags", given)
        several = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
        every = given if several else range(1, check_count("lags", given, 0) + 1)
        self.lags = sorted({check_count("lags", lag) for lag in every}) if mean == "ar" else []
        self.longest, self.block = max(self.lags, default=0), slice(1, 1 + len(self.lags))

    def names(self, own: Sequence[str], series: object) -> list[str]:
        """As in `arch_model`."""
        lagged = [f"{'y' if series is None else series}[{lag}]" for lag in self.lags]
        return ["Const", *lagged, *own[1:]] if lagged else list(own)

    def own(self, theta: Array) -> Array:
        return np.delete(theta, self.block) if self.lags else theta

    def joined(self, own: Array, coefficients: Array) -> Array:
        return np.insert(own, 1, coefficients)

    def polynomial(self, theta: Array) -> Array:
        """A coefficient for every lag up to the longest."""
        coefficients = np.zeros(self.longest)
        coefficients[np.array(self.lags, dtype=int) - 1] = theta[self.block]
        return coefficients

    def rows(self, y: Array) -> Array:
        """[k, t]: lag k of each return that has all its lags."""
        size = y.size - self.longest
        return np.array([y[self.longest - lag :][:size] for lag in self.lags]).reshape(len(self.lags), size)

    def least_squares(self, y: Array) -> tuple[Array, Array]:
        """The coefficients, and White's covariance of them."""
        design = np.vstack([np.ones(y.size - self.longest), self.rows(y)]).T
        check_rank(design, ["Const", *(f"lag {lag}" for lag in self.lags)], "regressor")
        response = np.linalg.pinv(design / (sizes := np.linalg.norm(design, axis=0))) / sizes[:, None]
        estimates = response @ y[self.longest :]
        influence = response[1:] * (y[self.longest :] - design @ estimates)
        return estimates[1:], influence @ influence.T

    def part(self, coefficients: Array, y: Array) -> Array:
        return np.asarray(np.einsum("k,kt->t", coefficients, self.rows(y)))

    def split(self, theta: Array, y: Array, fitted: int) -> Split:
        """`y` starts with the `fitted` returns of the estimation sample, lags included."""
        if not self.lags:
            return Split(theta, y, y[:fitted], np.zeros(y.size))
        sample, part = y[:fitted], self.part(theta[self.block], y)
        left = sample[self.longest :] - self.part(self.least_squares(sample)[0], sample)
        return Split(self.own(theta), y[self.longest :] - part, left, part)


class WarmUp(Lags):
    """The first returns get no forecast, as lags do not. But the model reads them itself."""

    def __init__(self, count: int) -> None:
        super().__init__("constant", None)
        self.longest = count

    def polynomial(self, theta: Array) -> Array:
        return np.empty(0)

    def split(self, theta: Array, y: Array, fitted: int) -> Split:
        return Split(theta, y, y[:fitted], np.zeros(max(y.size - self.longest, 0)))
