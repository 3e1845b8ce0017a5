"""Type aliases shared by the whole package."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from distributed import Client as Client
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure

    class Panels(np.ndarray[tuple[int], np.dtype[np.object_]]):
        """An array of axes. numpy's own types cannot say what an array of objects holds."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: int) -> Axes: ...
        @overload
        def __getitem__(self, key: slice) -> "Panels": ...
        def __getitem__(self, key: int | slice) -> "Axes | Panels": ...
        def __iter__(self) -> Iterator[Axes]: ...  # type: ignore[override]
else:
    Axes = Figure = Client = Panels = Any  # matplotlib and Dask are optional, and slow to import.

Array: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.int64]
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
# One for each panel of a plot.
SeveralAxes: TypeAlias = Axes | Sequence[Axes] | NDArray[np.object_] | None
# A float or an array: formulas that broadcast take and return either.
Values: TypeAlias = Any
Rng: TypeAlias = np.random.Generator | np.random.RandomState
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
# A position or a date at which a sample starts or stops.
Cutoff: TypeAlias = int | str | dt.date | np.datetime64 | None
# All of a model's parameters, in order or by name.
Parameters: TypeAlias = ArrayLike | Mapping[str, float]
# A column for each, or a dict of columns.
Regressors: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None
