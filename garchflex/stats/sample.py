"""A sample, checked and made ready for the estimators."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from garchflex.inputs.checks import as_series, check_finite, trim
from garchflex.stats._ties import Cells, Ties, find_ties
from garchflex.support.types import Array, Values

_FEWEST = 20


def read_sample(x: Values, name: str = "x") -> Array:
    series = as_series(x, name)
    series = series.iloc[trim(series, name)]
    check_finite(series, name)
    return np.asarray(series.to_numpy())


def _median_and_iqr(values: Array) -> tuple[float, float]:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    return median, high - low


class Sample(NamedTuple):
    """`values` are as recorded, and sorted. In `untied`, which gives the quartiles, ties are spread out."""

    name: str
    values: Array
    untied: Array
    ties: Ties | None
    median: float
    iqr: float
    label: Hashable = None  # the name of the user's Series

    @classmethod
    def of(cls, values: Array, name: str = "x", seek_ties: bool = True) -> "Sample":
        values, (median, iqr) = np.sort(values), _median_and_iqr(values)
        if values[0] == values[-1]:
            raise ValueError(f"{name} is constant (every value is {median:g}), so it has no shape to fit")
        if not iqr:
            raise ValueError(
                f"At least half of {name} equals {median:g}, so its interquartile range is zero. No "
                "continuous distribution describes so many ties."
            )
        if not (ties := find_ties(values, iqr, name) if seek_ties else None):
            return cls(name, values, values, None, median, iqr)
        untied = ties.cells.spread(values)
        return cls(name, values, untied, ties, *_median_and_iqr(untied))

    @classmethod
    def read(cls, x: Values, name: str) -> "Sample":
        values = read_sample(x, name)
        if values.size < _FEWEST:
            raise ValueError(
                f"Too few observations: {name} has {values.size}, and four parameters need at least {_FEWEST}"
            )
        return cls.of(values, name)._replace(label=getattr(x, "name", None))

    @property
    def standardised(self) -> Array:
        return (self.untied - self.median) / self.iqr

    @property
    def cells(self) -> Cells | None:
        """The intervals of the ties, on the scale of `standardised`."""
        return self.ties.cells.standardised(self.median, self.iqr) if self.ties else None

    def in_units(self, theta: Array) -> Array:
        return np.array([self.median + self.iqr * theta[0], self.iqr * theta[1], *theta[2:]])
