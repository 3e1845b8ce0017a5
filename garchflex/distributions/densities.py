"""The log-densities of a block of points and their derivatives, for the compiled likelihood."""

import math
from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import Frame, OutMatrix, Vector, frame
from garchflex.numerics.compiling.jit import at, inline, kernel
from garchflex.support.types import Array, Values

# Short enough for the rows to stay in the processor's fastest cache.
STRETCH = 512


@frame
class Densities(Frame):
    shape: Vector
    # The first `size` of these are the points.
    z: Vector
    size: int
    rounding: float
    # The kernel fills the first rows with what `Distribution.density` returns. The rest are for its own use.
    rows: OutMatrix

    def lengths_agree(self) -> bool:
        return self.size <= self.z.size <= self.rows.shape[1] and len(self.rows) >= 2 + self.shape.size


def densities_arrays(shape: Array, spare_rows: int, length: int = STRETCH) -> dict[str, Any]:
    """The rows start on cache lines, and do not lie a multiple of 4,096 bytes apart, where they collide."""
    count, width = 3 + shape.size + spare_rows, length + 8 - length % 8
    slack = np.empty(count * width + 8)
    first = -slack.ctypes.data % 64 // 8
    rows = slack[first : first + count * width].reshape(count, width)
    return {"shape": shape, "z": rows[-1, :length], "rows": rows[:-1]}


@kernel
def to_raw(z: Array, mean: Values, sd: Values, x: Array) -> None:
    for t in range(z.size):
        x[t] = at(mean, t) + at(sd, t) * z[t]


@kernel
def add_standardisation(row: Array, by_x: Array, z: Array, mean: Values, sd: Values, log_sd: Values) -> None:
    for t in range(z.size):
        row[t] += at(log_sd, t) + by_x[t] * (at(mean, t) + at(sd, t) * z[t])


@kernel
def rescale(log_density: Array, by_point: Array, log_sd: Values, sd: Values) -> None:
    for t in range(log_density.size):
        log_density[t] += at(log_sd, t)
        by_point[t] *= at(sd, t)


@inline
def standardise_shape(own: Densities, k: int, mean_change: float, sd_change: float, sd: float) -> None:
    """Turn the raw log-density's derivative in shape parameter k into z's, before `standardise_point`."""
    add_standardisation(
        own.rows[2 + k], own.rows[1], own.z[: own.size], mean_change, sd_change, sd_change / sd
    )


@inline
def standardise_point(own: Densities, sd: float) -> None:
    rescale(own.rows[0][: own.size], own.rows[1], math.log(sd), sd)


@inline
def standardise_rows(own: Densities, scaling: Any) -> None:
    """Turn the raw density into z's, given a `Standardisation`."""
    _, sd, mean_changes, sd_changes = scaling
    for k in range(own.shape.size):
        standardise_shape(own, k, mean_changes[k], sd_changes[k], sd)
    standardise_point(own, sd)
