"""A portfolio's weights, matched to the assets by name and to the dates by label."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.portfolio.panel import LONG_ABSENCE, absences, as_table, listing
from garchflex.support.dates import check_dates, dates_of, where
from garchflex.support.inputs import as_pandas, as_series
from garchflex.support.types import Array, Values

Weights: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame | ArrayLike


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
    unknown: list[Hashable] = [each for each in names if each not in columns]
    if unknown:
        raise ValueError(f"{name} names {listing(unknown)}, but the assets are {listing(columns)}")


def _comparable(index: pd.Index) -> pd.Index:
    dates = dates_of(index)
    return index if dates is None else dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def _follows(index: pd.Index, label: Values) -> bool:
    """Whether no date of the index's kind can lie between its last and this later label."""
    steps = (index[1:] - index[:-1]).sort_values()
    usual = steps[steps.size // 2]
    if usual == pd.Timedelta(days=1) and isinstance(index, pd.DatetimeIndex):
        has_weekends = (index.dayofweek[-30:] > 4).any()
        return bool(
            label.normalize()
            <= index[-1].normalize() + (pd.offsets.Day() if has_weekends else pd.offsets.BDay())
        )
    return bool(label - index[-1] <= 1.5 * usual)


class Schedule(NamedTuple):
    """Each row of weights holds from its date until the next row's."""

    rows: Array
    # None for one row that always holds.
    dates: pd.Index | None

    @classmethod
    def of(cls, weights: Weights, columns: pd.Index) -> "Schedule":
        weights = as_pandas(weights)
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
            made = cls(
                by_name(weights, columns, "weights").reindex(columns, fill_value=0.0).to_numpy()[None], None
            )
        if not made.rows.any():
            raise ValueError("weights holds nothing: every weight is 0")
        return made

    def on(self, index: pd.Index) -> Array:
        """A row for each date, and a last one for the date after them.

        Before the first row, nothing is held.
        """
        if self.dates is None:
            return np.repeat(self.rows, index.size + 1, axis=0)
        own, wanted = _comparable(self.dates), _comparable(index)
        if own.inferred_type != wanted.inferred_type or (getattr(own, "tz", None) is None) != (
            getattr(wanted, "tz", None) is None
        ):
            raise ValueError(f"weights is labelled with {own.dtype}, but the returns with {wanted.dtype}")
        if not (own.is_monotonic_increasing and own.is_unique and wanted.is_monotonic_increasing):
            raise ValueError("Weights by date need labels that rise, on the weights and on the returns")
        counts = own.get_indexer(wanted, method="pad") + 1
        is_next = counts[-1] < own.size and _follows(wanted, own[counts[-1]])
        return np.vstack([np.zeros(self.rows.shape[1]), self.rows])[
            np.append(counts, counts[-1] + bool(is_next))
        ]


class Holdings(NamedTuple):
    """The weights that count: 0 where an asset has no return."""

    weights: Array
    tomorrow: Array
    returns: pd.Series
    # The positions of the dates on which something is held, which are those of `returns`.
    dates: Values
    doubts: list[str]
    remarks: list[str]

    @classmethod
    def of(cls, schedule: Schedule, table: pd.DataFrame, usable: Values) -> "Holdings":
        """`usable` says where an asset's return may count."""
        planned, seen = schedule.on(table.index), table.notna().to_numpy()
        weights, tomorrow, names = planned[:-1] * usable, planned[-1].copy(), table.columns
        if not (dates := np.flatnonzero(weights.any(axis=1))).size:
            raise ValueError(
                "No asset has both a weight and a return on any date. Check the dates of the weights."
            )
        totals = np.einsum("tk,tk->t", weights, np.nan_to_num(table.to_numpy()))[dates]
        before, after = absences(seen)
        position, unmet = np.arange(len(table))[:, None], (planned[:-1] != 0) & ~seen
        unlisted = (position < before) & (before > LONG_ABSENCE) | (position >= len(table) - after) & (
            after > LONG_ABSENCE
        )
        doubts, remarks = [], []
        if (idle := (unmet & unlisted).any(axis=0) | (tomorrow != 0) & (after > LONG_ABSENCE)).any():
            doubts.append(
                f"The weights hold {listing(names[idle])} on dates before the first return or after the "
                "last. There the weight counts as cash, for the next date too. Pass weights by date to hold "
                "something else."
            )
        if schedule.dates is not None and not np.array_equal(planned[-1], schedule.rows[-1]):
            remarks.append(
                f"Some rows of the weights, up to {where(schedule.dates, -1)}, lie beyond the next business "
                "day or period, and are not used yet."
            )
        tomorrow[after > LONG_ABSENCE] = 0.0
        if (closed := (unmet & ~unlisted).any(axis=0)).any():
            remarks.append(
                f"On {int((unmet & ~unlisted).any(axis=1).sum())} date(s) an asset has no return "
                f"({listing(names[closed])}). Its price stands still: that date's return and forecast are of "
                "the other assets."
            )
        return cls(
            weights, tomorrow, pd.Series(totals, table.index[dates], name="portfolio"), dates, doubts, remarks
        )
