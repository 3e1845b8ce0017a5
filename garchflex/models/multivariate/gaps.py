"""Dates on which some assets have no shock.

The recursion for the correlations needs every product of two shocks. Where one is absent, it takes the
product's expectation given the shocks that are there. That keeps each matrix positive definite, and its mean
the target.
"""

from typing import NamedTuple

import numpy as np

from garchflex.support.types import Array, Positions, Values


class Unexplained(NamedTuple):
    """For kernels: the covariance of each date's absent shocks, given the others."""

    # Each date's pattern of absences; 0 is none.
    pattern: Positions
    # [pattern, asset]: the asset's place among the absent ones, or -1. A last column counts them.
    places: Positions
    # Where each pattern's matrix starts in `blocks`.
    starts: Positions
    blocks: Array
    # [date, asset]: what the shocks are multiplied by; no rows where that is taken as 1.
    scales: Array = np.empty((0, 0))

    def among(self, assets: Positions) -> "Unexplained":
        scales = np.ascontiguousarray(self.scales[:, assets]) if self.scales.size else self.scales
        return self._replace(places=np.ascontiguousarray(self.places[:, [*assets, -1]]), scales=scales)


def _pairwise_moments(shocks: Array) -> Array:
    """Each pair's second moment over its own dates, made positive definite."""
    seen, known = np.isfinite(shocks).astype(float), np.nan_to_num(shocks)
    counts = seen.T @ seen
    moments, enough = known.T @ known / np.maximum(counts, 1), counts >= 30
    apart = enough & ~np.eye(len(counts), dtype=bool)
    moments[~(enough | np.eye(len(counts), dtype=bool))] = moments[apart].mean() if apart.any() else 0.0
    values, vectors = np.linalg.eigh(moments)
    return np.asarray(vectors * np.maximum(values, 1e-3) @ vectors.T)


class Gaps:
    def __init__(self, shocks: Array, fitted: int) -> None:
        """`shocks` has a row for each date, with NaN.

        Only the first `fitted` say how assets move together.
        """
        self.seen: Values = np.isfinite(shocks)
        size = shocks.shape[1]
        self._fitted, self._pattern = fitted, np.zeros(len(shocks), dtype=np.int64)
        dates: dict[bytes, list[int]] = {}
        for date in np.flatnonzero(~self.seen.all(axis=1)).tolist():
            dates.setdefault(self.seen[date].tobytes(), []).append(date)
        self._dates = [np.array(each) for each in dates.values()]
        self._absent = [np.flatnonzero(~self.seen[each[0]]) for each in self._dates]
        self._places = np.full((1 + len(dates), size + 1), -1)
        for number, (own, absent) in enumerate(zip(self._dates, self._absent, strict=True), 1):
            self._pattern[own] = number
            self._places[number, absent], self._places[number, -1] = np.arange(absent.size), absent.size
        self._blocks: list[Array] = []
        # The mean of those covariances over the sample.
        self.mean_unexplained: Array = np.zeros((size, size))
        if dates:
            self._condition_on(_pairwise_moments(shocks[:fitted]))
            for _ in range(3):  # the EM algorithm, which makes the pairs' moments agree with each other
                filled = self.filled(shocks)[:fitted]
                self._condition_on(filled.T @ filled / fitted + self.mean_unexplained + 1e-9 * np.eye(size))
        sizes = [0, 0, *(block.size for block in self._blocks)]
        flat = np.concatenate([np.empty(0), *(block.ravel() for block in self._blocks)])
        self.unexplained = Unexplained(self._pattern, self._places, np.cumsum(sizes), flat)

    def _condition_on(self, moments: Array) -> None:
        self._precision = np.linalg.inv(moments)
        self._blocks = [np.linalg.inv(self._precision[np.ix_(absent, absent)]) for absent in self._absent]
        self.mean_unexplained = np.zeros(moments.shape)
        for dates, absent, block in zip(self._dates, self._absent, self._blocks, strict=True):
            share = np.count_nonzero(dates < self._fitted) / self._fitted
            self.mean_unexplained[np.ix_(absent, absent)] += share * block

    def filled(self, shocks: Array) -> Array:
        """With the expectation of each absent one."""
        result = np.where(self.seen, shocks, 0.0)
        for dates, absent, block in zip(self._dates, self._absent, self._blocks, strict=True):
            # Not a matrix product, whose rounding would let later dates show in earlier ones.
            result[np.ix_(dates, absent)] = -np.einsum(
                "tk,jk->tj", result[dates], block @ self._precision[absent]
            )
        return result
