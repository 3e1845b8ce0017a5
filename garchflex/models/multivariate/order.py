"""An order of the assets that their returns decide, so that no figure depends on the order of the columns."""

from typing import NamedTuple

import numpy as np

from garchflex.support.types import Array, Positions

# A composite likelihood takes every pair up to this many, which 16 assets have. More add little but time.
_ENOUGH_PAIRS = 120


class Order(NamedTuple):
    """`assets` is the order in which random numbers are handed out. `pairs` are a composite likelihood's."""

    assets: Positions
    # [pair, member]
    pairs: Positions

    @classmethod
    def of(cls, returns: Array) -> "Order":
        """By the weight of their tails, which has no units. Each is paired with the next few, in a ring."""
        sizes, count = np.abs(np.nan_to_num(returns)), returns.shape[1]
        dates = np.isfinite(returns).sum(axis=0)
        assets = np.argsort(sizes.sum(axis=0) ** 2 / (dates * (sizes**2).sum(axis=0)), kind="stable")
        if count * (count - 1) <= 2 * _ENOUGH_PAIRS:
            return cls(assets, assets[np.column_stack(np.triu_indices(count, 1))])
        reaches = range(1, 1 + -(-_ENOUGH_PAIRS // count))
        return cls(assets, np.vstack([np.column_stack([assets, np.roll(assets, -k)]) for k in reaches]))

    @classmethod
    def of_columns(cls, count: int) -> "Order":
        """With neighbouring columns as the pairs, as in fits that garchflex 0.2 saved."""
        assets = np.arange(count)
        return cls(assets, np.column_stack([assets[:-1], assets[1:]]))
