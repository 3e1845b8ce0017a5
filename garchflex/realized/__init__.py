"""Measures of a day's variance, from its range or from intraday prices, in percent squared."""

from garchflex.realized._measures import measures
from garchflex.realized._range import range_variance

__all__ = ["measures", "range_variance"]
