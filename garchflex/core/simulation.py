"""The sums of simulated returns over the dates ahead."""

import numpy as np

from garchflex.core.forecaster import Forecaster
from garchflex.inputs.limits import MOST_VALUES, check_product
from garchflex.inputs.options import check_count
from garchflex.support.types import Array, Rng, Values

# Paths times dates. The default shrinks to stay within this.
_USUAL_CELLS = 25_000_000
_CHUNK_CELLS = 500_000


def hold_at_infinity(sums: Array) -> Array:
    """[date, path]: a path that has exploded stays at its first infinity."""
    for step in range(1, len(sums)):
        np.copyto(sums[step], sums[step - 1], where=np.isnan(sums[step]))
    return sums


def simulation_count(simulations: int | None, horizon: int, usual: int = Forecaster.usual_paths) -> int:
    paths = max(min(usual, _USUAL_CELLS // horizon), 10_000) if simulations is None else simulations
    check_product(MOST_VALUES, ("simulations", check_count("simulations", paths)), ("horizon", horizon))
    return paths


def cumulative_returns(
    forecaster: Forecaster, horizon: int, paths: int, rng: Rng, pool: Array | None, x: Values
) -> Array:
    """[date, path]: the sum of the returns so far. Shocks come from `pool`, if there is one."""
    totals, chunk = np.empty((horizon, paths)), max(_CHUNK_CELLS // horizon, 1)
    for first in range(0, paths, chunk):
        count = min(chunk, paths - first)
        draws = None if pool is None else rng.choice(pool, (count, horizon))
        with np.errstate(all="ignore"):
            totals[:, first : first + count] = np.cumsum(
                forecaster.simulate(horizon, count, rng, draws, x), axis=1
            ).T
    return hold_at_infinity(totals)
