"""The BEKK's parameters, and its recursion as a linear one.

With h the lower triangle of H, and s and n those of the products of the shocks and of their negative parts,

    h[t] = constant + of_shocks s[t-1] + of_falls n[t-1] + memory h[t-1].
"""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchflex.numerics.compiling.jit import kernel
from garchflex.support.types import Array, Positions

FORMS = ("full", "diagonal", "scalar")
_SCALARS = {"A": "alpha", "D": "gamma", "G": "beta"}


@kernel
def _accumulate(rows: Positions, columns: Positions, weights: Array, path: Array) -> None:
    for t in range(1, len(path)):
        for k in range(weights.size):
            path[t, rows[k]] += weights[k] * path[t - 1, columns[k]]


def accumulated(memory: Array, inputs: Array) -> Array:
    """x[t] = inputs[t] + memory x[t-1], at a cost in proportion to the elements that are not 0."""
    (rows, columns), path = np.array(np.nonzero(memory), order="C"), np.array(inputs, order="C")
    _accumulate(rows, columns, memory[rows, columns], path)
    return path


class Equations(NamedTuple):
    # [regressor, asset]: the constant's row first, and then a row for each lag of each asset.
    slopes: Array
    constant: Array
    # By letter: the maps of the three terms.
    maps: dict[str, Array]
    nu: float

    @property
    def transition(self) -> Array:
        """From one expected h to the next. Falls are taken to make half of each product."""
        return np.asarray(self.maps["A"] + self.maps["G"] + self.maps.get("D", 0.0) / 2)

    @property
    def persistence(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.transition)).max())


class Layout:
    """`theta` holds the mean's slopes, C's lower triangle, A, any D, G and any nu, each by rows."""

    def __init__(
        self, assets: Sequence[Hashable], form: str, heavy: bool, asymmetric: bool, mean: str, lags: int
    ) -> None:
        self.assets, self.form, self.heavy, self.lags = list(assets), form, heavy, lags
        self.size, self.letters = len(self.assets), "ADG" if asymmetric else "AG"
        self.regressors = (mean != "zero") + lags * self.size
        self.rows, self.columns = np.tril_indices(self.size)
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        # Each element's position in the triangle.
        self.places = np.empty((self.size, self.size), dtype=int)
        self.places[self.rows, self.columns] = self.places[self.columns, self.rows] = range(self.rows.size)
        free = np.ones((self.size, self.size)) if form == "full" else np.eye(self.size)
        # The elements of A, D or G that have a parameter.
        self.cells = np.argwhere(free)[: 1 if form == "scalar" else None]
        counts = {"mean": self.regressors * self.size, "C": self.rows.size}
        counts |= dict.fromkeys(self.letters, len(self.cells))
        ends = np.cumsum(list(counts.values())).tolist()
        self.blocks = {name: slice(end - counts[name], end) for name, end in zip(counts, ends, strict=True)}

    @cached_property
    def names(self) -> list[str]:
        assets = self.assets
        names = [f"mu[{each}]" for each in assets] if self.regressors else []
        names += [f"phi{lag + 1}[{i},{j}]" for lag in range(self.lags) for i in assets for j in assets]
        names += [f"C[{assets[i]},{assets[j]}]" for i, j in zip(self.rows, self.columns, strict=True)]
        for letter in self.letters:
            own = [f"{letter}[{assets[i]},{assets[j]}]" for i, j in self.cells]
            names += [_SCALARS[letter]] if self.form == "scalar" else own
        return [*names, "nu"] if self.heavy else names

    def matrix(self, theta: Array, letter: str) -> Array:
        matrix, values = np.zeros((self.size, self.size)), theta[self.blocks[letter]]
        if letter != "C" and self.form == "scalar":
            return np.asarray(math.sqrt(values[0]) * np.eye(self.size))
        matrix[(self.rows, self.columns) if letter == "C" else tuple(self.cells.T)] = values
        return matrix

    def triangle(self, matrices: Array) -> Array:
        return matrices[..., self.rows, self.columns]

    def square(self, triangles: Array) -> Array:
        return triangles[..., self.places]

    def products(self, first: Array, second: Array) -> Array:
        return np.asarray(first[..., self.rows] * second[..., self.columns])

    def _map(self, left: Array, right: Array) -> Array:
        """From the triangle of a symmetric S to that of left' S right."""
        (i, j), (p, q) = (self.rows, self.columns), (self.rows[:, None], self.columns[:, None])
        return np.asarray(left[..., i, p] * right[..., j, q] + (i != j) * left[..., j, p] * right[..., i, q])

    @cached_property
    def _curvatures(self) -> dict[str, Array]:
        """The constant and the maps are quadratic in their parameters: [first, ..., second] derivatives."""
        found = {}
        for letter in "C" if self.form == "scalar" else f"C{self.letters}":
            rows, columns = (self.rows, self.columns) if letter == "C" else self.cells.T
            units = np.zeros((rows.size, self.size, self.size))
            units[np.arange(rows.size), rows, columns] = 1.0
            if letter == "C":
                pairs = self.triangle(units[:, None] @ units.transpose(0, 2, 1))[..., None]
            else:
                pairs = self._map(units[:, None], units)
            found[letter] = np.moveaxis(pairs + pairs.swapaxes(0, 1), 1, -1).copy()
        return found

    def changes(self, theta: Array, letter: str) -> Array:
        """For each parameter of one matrix, the derivative of its map; of C, that of the constant."""
        if (curvature := self._curvatures.get(letter)) is None:
            return np.eye(self.rows.size)[None]
        values = theta[self.blocks[letter]]
        return np.asarray(curvature.reshape(-1, values.size) @ values).reshape(curvature.shape[:-1])

    def map(self, theta: Array, letter: str) -> Array:
        values, changes = theta[self.blocks[letter]], self.changes(theta, letter)
        share = 0.5 if letter in self._curvatures else 1.0
        return np.asarray(share * values @ changes.reshape(values.size, -1)).reshape(changes.shape[1:])

    def equations(self, theta: Array) -> Equations:
        return Equations(
            theta[self.blocks["mean"]].reshape(self.regressors, self.size),
            self.map(theta, "C")[:, 0],
            {letter: self.map(theta, letter) for letter in self.letters},
            theta[-1] if self.heavy else math.inf,
        )

    def design(self, y: Array) -> Array:
        """[date, regressor], from the first date that has its lags to the one after `y`."""
        count = len(y) - self.lags + 1
        lagged = [y[self.lags - lag :][:count] for lag in range(1, self.lags + 1)]
        return np.hstack([np.ones((count, min(self.regressors, 1))), *lagged])

    def news(self, shocks: Array) -> dict[str, Array]:
        """By letter, the vectors whose products drive H."""
        return {"A": shocks, "D": np.minimum(shocks, 0.0)} if "D" in self.letters else {"A": shocks}

    def push(self, equations: Equations, shocks: Array) -> Array:
        """All of the next h but its memory."""
        parts = (self.products(v, v) @ equations.maps[letter].T for letter, v in self.news(shocks).items())
        return np.asarray(equations.constant + sum(parts))

    def filtered(self, equations: Equations, shocks: Array, start: Array) -> Array:
        """h for each date of the shocks, and for the next."""
        return accumulated(equations.maps["G"], np.vstack([start, self.push(equations, shocks)]))

    def least_squares(self, y: Array) -> tuple[Array, Array]:
        """The mean's slopes, and the covariance of what they leave, which is the first H."""
        design, y = self.design(y)[:-1], y[self.lags :]
        slopes = np.linalg.lstsq(design, y)[0]
        left = y - design @ slopes
        return np.asarray(slopes, float), left.T @ left / len(left)
