"""What a fitted model implies about moments and tails, and what the data say."""

from garchflex.diagnostics._moments import implied_tail_index, moments
from garchflex.diagnostics._tail_index import tail_index

__all__ = ["implied_tail_index", "moments", "tail_index"]
