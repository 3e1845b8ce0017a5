"""A portfolio's weights, matched to the assets by name and to the dates by label."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.inputs.alignment import comparable
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.dates import check_dates, dates_of, where
from garchflex.inputs.weight_headings import unit_of
from garchflex.inputs.words import listing
from garchflex.models.multivariate.panel import as_table
from garchflex.support.types import Array, Values

Weights: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame | ArrayLike

_DIVISORS = {"percent": 100, "basis points": 10_000}


def by_name(given: Values, columns: pd.Index, name: str) -> pd.Series:
    """Finite numbers for some of the columns."""
    values = as_series(pd.Series(dict(given)) if isinstance(given, Mapping) else given, name)
    _check_names(values.index, columns, name)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has no finite number for {listing(values.index[~np.isfinite(values)])}")
    return values


def _check_names(names: pd.Index, columns: pd.Index, name: str) -> None:
    if names.has_duplicates:
        raise ValueError(f"{name} names {listing(names[names.duplicated()].unique())} more than once")
    known = set(columns)  # an index of two levels would claim to hold a name of its first
    unknown: list[Hashable] = [each for each in names if each not in known]
    if unknown:
        raise ValueError(f"{name} names {listing(unknown)}, but the assets are {listing(columns)}")


def _one_row(table: pd.DataFrame, columns: pd.Index) -> pd.Series | None:
    """The weights of a table that has a row for each asset, where its name is the label or the first cell."""
    if table.shape[1] == 2 and table.iloc[:, 0].isin(columns).any() and table.columns[0] not in columns:
        table = table.set_index(table.columns[0])
    if table.shape[1] != 1 or dates_of(table.index) is not None:
        return None
    # Where the assets are numbered, the heading 0 that pandas gives is also one's name.
    if table.columns[0] in columns and not (len(table) > 1 and table.index.isin(columns).all()):
        return None
    if table.index.equals(pd.RangeIndex(columns.size)) and not table.index.isin(columns).all():
        table = table.set_axis(columns)
    return _as_fractions(as_series(table.iloc[:, 0], "weights"), str(table.columns[0]))


def _as_fractions(values: pd.Series, heading: str) -> pd.Series:
    unit = unit_of(heading)
    if unit in (None, "weight"):
        return values
    if unit not in _DIVISORS:
        raise ValueError(
            f"weights is headed {heading!r}, so its numbers are not weights. Pass each holding's market "
            "value over the portfolio's."
        )
    if values.abs().sum() < 5:
        raise ValueError(
            f"The heading {heading!r} says {unit}, but the weights look like fractions. If they are, "
            "rename the column 'weight'."
        )
    return values / _DIVISORS[unit]


class Schedule(NamedTuple):
    """Each row of weights holds from its date until the next row's."""

    rows: Array
    # None for one row that always holds.
    dates: pd.Index | None

    @classmethod
    def of(cls, weights: Weights, columns: pd.Index) -> "Schedule":
        weights = as_pandas(weights)
        if isinstance(weights, pd.DataFrame) and (row := _one_row(weights, columns)) is not None:
            weights = row
        if isinstance(weights, pd.DataFrame):
            table = as_table(weights, "weights")
            _check_names(table.columns, columns, "weights")
            check_dates(table.index, "weights")
            if table.isna().any(axis=None):
                row, column = np.argwhere(table.isna().to_numpy())[0]
                raise ValueError(
                    f"weights has no number for {table.columns[column]!r} at {where(table.index, row)}; "
                    "write 0 for an asset that is not held"
                )
            made = cls(table.reindex(columns=columns, fill_value=0.0).to_numpy(), table.index)
        else:
            if not isinstance(weights, Mapping | pd.Series):
                if np.shape(weights) != columns.shape:
                    raise ValueError(
                        f"weights must be a dict or a Series by name, a DataFrame by date, or {columns.size} "
                        f"numbers in the order of the columns; got the shape {np.shape(weights)}"
                    )
                weights = pd.Series(np.asarray(weights), columns)
            named = by_name(weights, columns, "weights").reindex(columns, fill_value=0.0)
            made = cls(named.to_numpy()[None], None)
        if not made.rows.any():
            raise ValueError("weights holds nothing: every weight is 0")
        return made

    def beside(self, index: pd.Index) -> tuple[pd.Index, pd.Index]:
        """Its own labels and those of the returns, in a form that compares."""
        assert self.dates is not None
        own, wanted = comparable(self.dates, index, by_day=False)
        if own.inferred_type != wanted.inferred_type:
            raise ValueError(f"weights is labelled with {own.dtype}, but the returns with {wanted.dtype}")
        if not (own.is_monotonic_increasing and own.is_unique and wanted.is_monotonic_increasing):
            raise ValueError("Weights by date need labels that rise, on the weights and on the returns")
        return own, wanted

    def in_force(self, own: pd.Index, wanted: pd.Index) -> Array:
        """A row for each of the `wanted` labels. Before the first of its `own`, nothing is held."""
        return np.vstack([self.rows, np.zeros(self.rows.shape[1])])[own.get_indexer(wanted, method="pad")]

    def on(self, index: pd.Index) -> Array:
        """A row for each date of the returns."""
        if self.dates is None:
            return np.repeat(self.rows, index.size, axis=0)
        return self.in_force(*self.beside(index))
