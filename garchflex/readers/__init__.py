"""Internal: reading files of prices and returns."""

from garchflex.readers.positions import read_positions
from garchflex.readers.read import read_bars, read_prices, read_returns

__all__ = ["read_bars", "read_positions", "read_prices", "read_returns"]
