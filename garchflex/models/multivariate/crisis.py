"""A firm's mean loss over the simulated paths on which the market crashes."""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.core.money import Money
from garchflex.inputs.alignment import positions
from garchflex.inputs.dates import where
from garchflex.inputs.words import listing
from garchflex.models.multivariate.covariance_path import still_listed
from garchflex.models.multivariate.joint_fit import CHUNK, JointFit
from garchflex.support.types import Array, Positions

# By default, batches of paths are added until so many have crashed.
_BATCH, _ENOUGH_CRASHES, _MOST_PATHS = 10_000, 400, 250_000
# Paths start only after so many dates, by when a recursion's initial values matter little.
_WARM_UP = 100


class Crisis(NamedTuple):
    horizon: int
    # The fraction of its value that the market loses, at least.
    fall: float
    money: Money
    seed: int
    paths: int | None

    def _changes(self, returns: Array) -> Array:
        """Each path's simple return, as a fraction."""
        returns = self.money.unit * returns
        if self.money.is_log:
            return np.asarray(np.expm1(returns.sum(axis=1)))
        return np.asarray(np.maximum(1 + returns, 0.0).prod(axis=1) - 1)

    def _loss(self, fit: JointFit, pair: Positions) -> tuple[float, float, int, int]:
        """From the end of the fit's data: the LRMES, its error, and the numbers of crashes and paths."""
        rng, losses, done = np.random.default_rng(self.seed), np.empty(0), 0
        batch = min(max(CHUNK // (self.horizon * fit.table.shape[1]), 1), _BATCH)
        most = self.paths or _MOST_PATHS
        while done < most and (self.paths or losses.size < _ENOUGH_CRASHES):
            count = min(batch, most - done)
            with np.errstate(all="ignore"):
                paths = fit.paths(rng, count, self.horizon)
                firm, market = (self._changes(paths(int(asset), slice(None))) for asset in pair)
            losses, done = np.append(losses, -firm[market < -self.fall]), done + count
        if losses.size < 2:
            return math.nan, math.nan, losses.size, done
        with np.errstate(all="ignore"):
            return losses.mean(), losses.std(ddof=1) / math.sqrt(losses.size), losses.size, done

    def table(self, fit: JointFit, pair: Positions, ends: Positions) -> pd.DataFrame:
        """A row for each of the `origins`."""
        rows = [self._loss(fit.until(end), pair) for end in ends[:-1].tolist()]
        if (listed := still_listed(fit)[pair]).all():
            rows.append(self._loss(fit, pair))
        elif rows:
            rows.append((math.nan, math.nan, 0, 0))
        else:
            raise ValueError(
                f"The returns of {listing(fit.table.columns[pair[~listed]])} end long before the next date. "
                "For earlier dates, pass every or dates."
            )
        return pd.DataFrame(rows, columns=["lrmes", "lrmes_se", "crashes", "paths"])


def origins(fit: JointFit, pair: Positions, every: int | None, dates: Iterable[Hashable] | None) -> Positions:
    """The positions of the dates on which paths start. The last is that of the date after the data."""
    index, usable = fit.table.index, np.flatnonzero(fit.seen[:, pair].all(axis=1))[_WARM_UP:]
    if dates is None:
        return np.append(usable, len(index))[:: -(every or len(index) + 1)][::-1]
    wanted = pd.Index(list(dates))
    found = positions(index, wanted)
    if (wrong := ~np.isin(found, usable)).any():
        raise ValueError(
            f"dates must be among those on which both assets have a return, after the first {_WARM_UP}; "
            f"{where(wanted, int(wrong.argmax()))} is not"
        )
    return np.append(np.unique(found), len(index))
