"""Ledoit and Wolf's (2020) analytical nonlinear shrinkage of a covariance matrix."""

import math

import numpy as np

from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array

_ROOT_5 = math.sqrt(5)


def _shrunk_values(values: Array, dates: int) -> Array:
    ratio, widths = len(values) / dates, values * dates ** (-1 / 3)
    x = (values[:, None] - values) / widths
    parabola = 1 - x * x / 5
    density = np.mean(3 * np.maximum(parabola, 0) / (4 * _ROOT_5 * widths), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(np.abs(x) == _ROOT_5, 0.0, np.log(np.abs((_ROOT_5 - x) / (_ROOT_5 + x))))
        transform = -3 * x / (10 * math.pi) + 3 * parabola * logs / (4 * _ROOT_5 * math.pi)
        # Far away the two terms cancel, and the start of their series serves.
        transform = np.where(np.abs(x) > 300, -(1 + 1 / (x * x)) / (math.pi * x), transform)
    reach = math.pi * ratio * values
    return np.asarray(
        values / ((reach * density) ** 2 + (1 - ratio - reach * np.mean(transform / widths, axis=1)) ** 2)
    )


def shrunk(moments: Array, dates: int) -> Array:
    """The same eigenvectors, with eigenvalues that undo the spread of a sample's.

    It needs more dates than rows.
    """
    values, vectors = np.linalg.eigh(moments)
    return np.asarray(vectors * _shrunk_values(values, dates) @ vectors.T)


class ShrinkageSlopes:
    """The derivatives of e' C e for each row e of `exposures`, and of C's diagonal, where C is `shrunk`.

    In the basis of the eigenvectors, a change off the diagonal turns them, and is scaled by a divided
    difference of the shrunk eigenvalues. A change on the diagonal moves the eigenvalues.
    """

    def __init__(self, moments: Array, dates: int, exposures: Array) -> None:
        values, self._vectors = np.linalg.eigh(moments)
        after, apart = _shrunk_values(values, dates), values[:, None] - values
        self._turns = (after[:, None] - after) / np.where(apart == 0, np.inf, apart)
        self._moves = jacobian(lambda moved: _shrunk_values(moved, dates), values, 1e-6 * values)
        self._exposures = exposures @ self._vectors
        self._squares = self._exposures**2

    def of(self, asset: int, rows: Array) -> tuple[Array, Array]:
        """Where each of `rows` is added to the asset's row of the moments, and to its column."""
        own, rows = 2 * self._vectors[asset], rows @ self._vectors
        turns, moves = own[:, None] * self._turns, (own * rows) @ self._moves

        def forms(vectors: Array, squares: Array) -> Array:
            return np.asarray(rows @ (vectors @ turns * vectors).T + moves @ squares.T)

        return forms(self._exposures, self._squares), forms(self._vectors, self._vectors**2)
