"""What a portfolio holds on each date of the data, and the return that this earns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.words import listing
from garchflex.models.multivariate.ahead import Ahead
from garchflex.models.multivariate.panel import long_absences
from garchflex.models.multivariate.weights import Schedule
from garchflex.support.types import Array, Flags, Positions


class Holdings(NamedTuple):
    # [date, asset]: the weights that count, which are 0 where an asset has no return.
    weights: Array
    returns: pd.Series
    # The positions of the dates on which something is held, which are those of `returns`.
    dates: Positions
    # For each of those, whether at least half of the portfolio, by weight, trades.
    trading: Flags
    ahead: Ahead
    alerts: list[Alert]
    notes: list[str]

    @property
    def tomorrow(self) -> Array:
        return self.ahead.weights

    @classmethod
    def of(cls, schedule: Schedule, table: pd.DataFrame, usable: Flags) -> "Holdings":
        """`usable` says where an asset's return may count."""
        planned, seen, names = schedule.on(table.index), table.notna().to_numpy(), table.columns
        weights = planned * usable
        if not (dates := np.flatnonzero(weights.any(axis=1))).size:
            raise ValueError(
                "No asset has both a weight and a return on any date. Check the dates of the weights."
            )
        totals = np.einsum("tk,tk->t", weights, np.nan_to_num(table.to_numpy()))[dates]
        before, after = long_absences(seen)
        position, unmet = np.arange(len(table))[:, None], (planned != 0) & ~seen
        unlisted = (position < before) | (position >= len(table) - after)
        sizes = np.abs(planned) * ~unlisted
        trading = (sizes * seen).sum(axis=1) >= (0.5 - 1e-9) * sizes.sum(axis=1)
        ahead, alerts, notes = Ahead(schedule, table, trading), [], []
        if (idle := (unmet & unlisted).any(axis=0) | ahead.delisted).any():
            alerts.append(
                Alert(
                    "unlisted-asset",
                    f"The weights hold {listing(names[idle])} on dates before the first return or after the "
                    "last. There the weight counts as cash, for the next date too. Pass weights by date to "
                    "hold something else.",
                )
            )
        if (closed := unmet & ~unlisted).any():
            notes.append(
                f"On {int(closed.any(axis=1).sum())} date(s) an asset has no return "
                f"({listing(names[closed.any(axis=0)])}). Its price stands still: that date's return and "
                "forecast are of the other assets."
            )
        returns = pd.Series(totals, table.index[dates], name="portfolio")
        return cls(weights, returns, dates, trading[dates], ahead, alerts, ahead.notes + notes)
