"""Where each regime's parameters, and the transition probabilities, stand among a model's."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from garchflex.distributions.base import Distribution
from garchflex.support.types import Array


class Layout:
    """mu; each regime's own parameters in turn; the shared ones; then p[i,j] for each move from i to j."""

    def __init__(
        self, regimes: int, has_mean: bool, asymmetric: bool, dist: Distribution, shared: Sequence[str]
    ) -> None:
        self.regimes, self.has_mean, self.asymmetric, self.dist = regimes, has_mean, asymmetric, dist
        mean = ["mu"] if has_mean else []
        variance = ["omega", "alpha", "gamma", "beta"] if asymmetric else ["omega", "alpha", "beta"]
        stems = [*variance, *(parameter.name for parameter in dist.parameters)]
        if unknown := [name for name in shared if name not in stems]:
            raise ValueError(f"shared names {unknown[0]!r}, but a regime's parameters are {', '.join(stems)}")
        if set(shared) == set(stems):
            raise ValueError("shared names every parameter, which leaves nothing to tell the regimes apart")
        self.shared = tuple(name for name in stems if name in shared)
        own = [[name if name in shared else f"{name}[{k}]" for name in stems] for k in range(1, regimes + 1)]
        self.moves = list(permutations(range(regimes), 2))
        self.names = [
            *mean,
            *(name for names in own for name in names if name not in shared),
            *self.shared,
            *(f"p[{i + 1},{j + 1}]" for i, j in self.moves),
        ]
        # [regime, :]: its parameters, in the order of a model of one regime.
        self.places = np.array([[self.names.index(name) for name in mean + each] for each in own])
        self.variance = slice(len(mean), len(mean) + len(variance))
        self.shape, self.probabilities = slice(self.variance.stop, None), slice(-len(self.moves), None)

    def mean(self, theta: Array) -> float:
        return float(theta[0]) if self.has_mean else 0.0

    def garch(self, theta: Array) -> Array:
        """[:, regime]: omega, alpha, gamma and beta."""
        rows = theta[self.places[:, self.variance]].T
        return np.ascontiguousarray(rows if self.asymmetric else np.insert(rows, 2, 0.0, axis=0))

    def shapes(self, theta: Array) -> Array:
        return np.asarray(theta[self.places[:, self.shape]])

    def transitions(self, theta: Array) -> Array:
        """[from, to]."""
        matrix = np.zeros((self.regimes, self.regimes))
        matrix[tuple(np.transpose(self.moves))] = theta[self.probabilities]
        return np.asarray(matrix + np.diag(1 - matrix.sum(axis=1)))

    def assemble(self, regimes: Array, transitions: Array) -> Array:
        """From a row for each regime. A shared parameter takes the mean of its values."""
        counts = np.bincount(self.places.ravel(), minlength=len(self.names))
        sums = np.bincount(self.places.ravel(), regimes.ravel(), len(self.names))
        theta: Array = sums / np.maximum(counts, 1)
        theta[self.probabilities] = transitions[tuple(np.transpose(self.moves))]
        return theta

    def reordered(self, theta: Array, order: Sequence[int]) -> Array:
        return self.assemble(theta[self.places[list(order)]], self.transitions(theta)[np.ix_(order, order)])
