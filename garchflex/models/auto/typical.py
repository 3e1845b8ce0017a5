"""What daily returns are usually like, as priors for a TGARCH with skew-t shocks.

The figures were chosen on every other stock of the Dow 30, 1987 to 2009, on portfolios of those stocks, and
on both with their signs reversed. `benchmarks/model_choice.py` judges them on other series.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchflex.support.types import Array

# The mean size of a shock of unit variance, for tails like those of daily returns.
_MEAN_SIZE = 0.75
# The position of eta among the parameters, and of 1 / eta among the traits. The other traits are linear.
ETA = 5


class Kind(NamedTuple):
    """Independent normal priors on the seven `traits`."""

    name: str
    probability: float
    centre: Array
    spread: Array


def _kind(name: str, probability: float, centre: Sequence[float], spread: Sequence[float]) -> Kind:
    return Kind(name, probability, np.array(centre), np.array(spread))


# fmt: off
ANYTHING = _kind(
    "none of these", 0.01,
    centre=(0.02, 0.87, 0.96, 0.05, 1.0, 0.18, 0.0),
    spread=(0.15, 0.2, 0.12, 0.2, 0.1, 0.12, 0.2),
)
KINDS = (
    _kind(
        "a single stock", 0.45,
        centre=(0.02, 0.945, 0.99, 0.045, 0.998, 0.16, 0.05),
        spread=(0.015, 0.011, 0.005, 0.02, 0.008, 0.04, 0.05),
    ),
    _kind(
        "an index", 0.25,
        centre=(0.025, 0.92, 0.982, 0.13, 0.998, 0.125, -0.05),
        spread=(0.015, 0.018, 0.008, 0.035, 0.008, 0.04, 0.05),
    ),
    _kind(
        "a currency or commodity", 0.25,
        centre=(0.0, 0.945, 0.99, 0.0, 0.998, 0.16, 0.01),
        spread=(0.015, 0.015, 0.005, 0.02, 0.008, 0.045, 0.05),
    ),
    ANYTHING,
)
# fmt: on


class Traits:
    """Functions of (mu, omega, alpha_pos, alpha_neg, beta, eta, lambda) that are free of units.

    They are the mean in volatilities; beta; the persistence; the leverage; omega in volatilities plus the
    persistence, which is 1 where the long-run volatility is the sample's; 1 / eta; and lambda.
    """

    def __init__(self, y: Array) -> None:
        self.matrix: Array = np.empty((7, 7))
        self.slide_to(y)

    def slide_to(self, y: Array) -> None:
        """Take on another sample in place, since kernels read `matrix`."""
        scale, half = np.abs(y - y.mean()).mean() / _MEAN_SIZE, _MEAN_SIZE / 2
        self.matrix[:] = np.array(
            [
                [1 / scale, 0, 0, 0, 0, 0, 0],
                [0, 0, 0, 0, 1, 0, 0],
                [0, 0, half, half, 1, 0, 0],
                [0, 0, -1, 1, 0, 0, 0],
                [0, 1 / scale, half, half, 1, 0, 0],
                [0, 0, 0, 0, 0, 1, 0],
                [0, 0, 0, 0, 0, 0, 1],
            ]
        )

    def of(self, theta: Array) -> Array:
        traits: Array = self.matrix @ theta
        traits[ETA] = 1 / theta[ETA]
        return traits

    def slopes(self, theta: Array) -> Array:
        """[trait, parameter]."""
        slopes = self.matrix.copy()
        slopes[ETA, ETA] = -1 / theta[ETA] ** 2
        return slopes

    def parameters(self, traits: Array) -> Array:
        theta = np.asarray(np.linalg.solve(self.matrix, traits), dtype=float)
        theta[ETA] = 1 / traits[ETA]
        return theta
