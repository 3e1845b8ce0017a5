"""Order statistics, partial sums and moments of many windows of one sample, without sorting each.

Nothing is ever subtracted from a sum, so a huge value leaves no trace once it is out of the window.
Any windows give right answers; those that slide or expand, in whatever order, give them fast.
"""

import numpy as np

from garchflex.numerics.compiling.jit import inline, kernel
from garchflex.support.types import Array, Positions

# The count, the mean, and the sums of the second to fourth powers about it.
_Moments = tuple[float, float, float, float, float]
_EMPTY = (0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def _put(tree: Array, node: int, count: float, weight: float) -> None:
    tree[node, 0], tree[node, 1] = count, weight
    while node > 1:
        count += tree[node ^ 1, 0]
        weight += tree[node ^ 1, 1]
        node >>= 1
        tree[node, 0], tree[node, 1] = count, weight


@kernel
def _sweep(
    tree: Array,
    ranks: Positions,
    weights: Array,
    ends: Positions,
    targets: Positions,
    within: bool,
    sums: Array,
) -> None:
    """Sum each window's weights below a target rank. A rank `within` it becomes one in the whole sample.

    The tree has a leaf for each rank, and a node holds the count and the weight of the window under it.
    """
    leaves, low, high = tree.shape[0] // 2, 0, 0
    for k in range(targets.size):
        start, stop = ends[0, k], ends[1, k]
        for first, last in ((low, start), (high, stop)):
            for t in range(first if first < last else last, last if first < last else first):
                inside = start <= t < stop
                _put(tree, leaves + ranks[t], 1.0 if inside else 0.0, weights[t] if inside else 0.0)
        low, high = start, stop
        node, half, wanted, total = 1, leaves, float(targets[k]), 0.0
        while node < leaves:
            node, half = 2 * node, half >> 1
            on_left = tree[node, 0] if within else float(half)
            if on_left <= wanted:
                wanted -= on_left
                total += tree[node, 1]
                node += 1
        targets[k], sums[k] = node - leaves, total


@inline
def _merged(left: _Moments, right: _Moments) -> _Moments:
    """The moments of two samples together, from each one's own."""
    a, mean_a, a2, a3, a4 = left
    b, mean_b, b2, b3, b4 = right
    if a == 0 or b == 0:
        return right if a == 0 else left
    gap = mean_b - mean_a
    u, v = -gap * b / (a + b), gap * a / (a + b)  # each mean, less the joint one
    return (
        a + b,
        mean_a - u if a > b else mean_b - v,
        a2 + b2 + a * u * u + b * v * v,
        a3 + b3 + u * (3 * a2 + a * u * u) + v * (3 * b2 + b * v * v),
        a4 + b4 + u * (4 * a3 + u * (6 * a2 + a * u * u)) + v * (4 * b3 + v * (6 * b2 + b * v * v)),
    )


@kernel
def _shapes(values: Array, ends: Positions, heads: Array, out: Array) -> None:
    """Each window is a stored head, up to a pivot, and a tail that grows from there."""
    low, pivot, high, tail = 0, 0, 0, _EMPTY
    for k in range(ends.shape[1]):
        start, stop = ends[0, k], ends[1, k]
        if not low <= start < pivot:
            low, pivot, high, head, tail = start, stop, stop, _EMPTY, _EMPTY
            for t in range(stop - 1, start - 1, -1):
                head = _merged((1.0, values[t], 0.0, 0.0, 0.0), head)
                heads[t, 0], heads[t, 1], heads[t, 2], heads[t, 3], heads[t, 4] = head
        for t in range(high, stop):
            tail = _merged(tail, (1.0, values[t], 0.0, 0.0, 0.0))
        high, row = stop, heads[start]
        count, _, second, third, fourth = _merged((row[0], row[1], row[2], row[3], row[4]), tail)
        variance = second / count
        out[0, k] = third / second / np.sqrt(variance)
        out[1, k] = fourth / second / variance


class Windows:
    """``values[start:stop]`` for each column (start, stop) of `ends`."""

    def __init__(self, values: Array, ends: Array) -> None:
        # The kernels check no bounds, and the ends may come from a file.
        if not ((ends[0] >= 0) & (ends[0] + 1 <= ends[1]) & (ends[1] <= values.size)).all():
            raise ValueError(f"Each window must hold some of the {values.size} residuals, and no others")
        whole = ends.astype(np.int64)
        self._values, self.sizes = np.array(values, dtype=float), whole[1] - whole[0]
        self._visits = np.argsort(whole[1], kind="stable")
        self._ends = np.ascontiguousarray(whole[:, self._visits])

    def _swept(
        self, order: Positions, power: int, targets: Positions, within: bool
    ) -> tuple[Positions, Array]:
        ranks = np.empty(order.size, dtype=np.int64)
        ranks[order] = np.arange(order.size)
        # There is a spare leaf, so that the whole sample can lie below a target.
        tree = np.zeros((2 << order.size.bit_length(), 2))
        found, sums = targets[self._visits].astype(np.int64), np.empty(targets.size)
        with np.errstate(over="ignore"):
            _sweep(tree, ranks, self._values**power, self._ends, found, within, sums)
        found[self._visits], sums[self._visits] = found.copy(), sums.copy()
        return found, sums

    def at_rank(self, ranks: Positions) -> tuple[Array, Array]:
        """Each window's value of this rank, counted from 0, and the sum of those before it."""
        order = np.argsort(self._values)
        found, sums = self._swept(order, 1, ranks, True)
        return self._values[order[found]], sums

    def sum_up_to(self, points: Array, power: int) -> Array:
        """The sum of this power of each window's values at or below its point."""
        order = np.argsort(self._values)
        return self._swept(order, power, np.searchsorted(self._values[order], points, side="right"), False)[1]

    def skewness_and_kurtosis(self) -> tuple[Array, Array]:
        out = np.empty((2, self.sizes.size))
        _shapes(self._values, self._ends, np.empty((self._values.size, 5)), out)
        out[:, self._visits] = out.copy()
        return out[0], out[1]
