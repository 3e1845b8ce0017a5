"""What every batch does with its grid of series and specifications."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, muted
from garchflex.batch.wide import wide_table
from garchflex.inputs.checks import as_pandas, as_series, trim
from garchflex.inputs.dates import where
from garchflex.models.specs import Spec
from garchflex.storage.batch import Key
from garchflex.support.types import Values


class _Columns(Mapping[Hashable, pd.Series]):
    """A Series for each of thousands of columns would take more memory than their rows of the table."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._places: dict[Hashable, int] = {name: place for place, name in enumerate(frame.columns)}
        self._last: tuple[int, pd.Series] | None = None

    def __getitem__(self, name: Hashable) -> pd.Series:
        # All the specifications of a series get the same object, which a cluster is sent once.
        if (last := self._last) is None or last[0] != self._places[name]:
            last = self._last = self._places[name], self._frame.iloc[:, self._places[name]]
        return last[1]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def columns_of(returns: Values) -> Mapping[Hashable, pd.Series]:
    columns: Mapping[Hashable, pd.Series]
    returns = as_pandas(returns)
    if isinstance(returns, Mapping):
        columns = {name: pd.Series(values, copy=True).rename(name) for name, values in returns.items()}
        # The columns of a long table may come as a dict too.
        indexes = [column.index for column in columns.values()]
        if len(columns) > 1 and all(index.equals(indexes[0]) for index in indexes):
            wide_table(pd.DataFrame(columns))
    else:
        if np.ndim(returns) not in (1, 2):
            raise ValueError(
                f"returns must be a DataFrame with a column for each series; got {type(returns)}"
            )
        frame = pd.DataFrame(returns)
        if frame.columns.has_duplicates:
            raise ValueError(
                f"returns has two columns named {frame.columns[frame.columns.duplicated()][0]!r}"
            )
        frame = wide_table(frame)
        # From pandas 3 a column is copied when either side changes it; before that, it must be now.
        shared = int(pd.__version__.partition(".")[0]) >= 3 and isinstance(returns, pd.DataFrame)
        columns = _Columns(frame.copy(deep=not shared))
    if not columns:
        raise ValueError("returns has no columns")
    return columns


@muted(DataWarning)  # the result holds these alerts, and so its row does
def model_on(column: pd.Series, spec: Spec) -> tuple[Any, str]:
    """The model on the dates that have a return, and a note if some in mid-sample have none."""
    returns = column if column.dtype == float else as_series(column, "The series")
    if (kept := trim(returns, "The series")) != slice(0, returns.size):
        returns = returns.iloc[kept]
    if not (gaps := np.isnan(returns.to_numpy())).any():
        return spec.model(returns), ""
    note = f"Skipped {gaps.sum()} missing value(s), the first at {where(returns.index, int(gaps.argmax()))}."
    return spec.model(returns[~gaps]), note


def index_of(keys: Sequence[Key]) -> pd.MultiIndex:
    levels = [pd.Index(labels, tupleize_cols=False) for labels in zip(*keys, strict=True)]
    return pd.MultiIndex.from_arrays(levels, names=["series", "spec"])


def reason_of(error: Exception) -> str:
    """For a failed row."""
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
