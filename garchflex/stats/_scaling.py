"""How the size and the shape of returns change as they are summed over longer horizons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.inputs.limits import listed
from garchflex.inputs.options import check_count
from garchflex.inputs.screening import clean_returns
from garchflex.stats._fit import fit_gld
from garchflex.support.tables import Summary


@dataclass(frozen=True, eq=False)
class Scaling:
    """How the distribution of returns changes with the horizon, as :func:`scaling` returns it.

    Attributes
    ----------
    table : DataFrame
        The fit at each horizon, a row for each.
    exponent : float
        The mean absolute return grows like ``horizon**exponent``.
    """

    table: pd.DataFrame
    exponent: float

    def _repr_html_(self) -> str:
        return Summary(
            "Scaling with the horizon", [("Exponent", f"{self.exponent:.3f}")], [self.table]
        ).as_html()


def scaling(
    returns: pd.Series | ArrayLike, horizons: Iterable[int] = (1, 2, 4, 8, 16), method: str = "mle"
) -> Scaling:
    """Fit the GLD to sums of log returns over each horizon, and estimate the scaling exponent.

    The sums do not overlap, and end on the last date. The exponent is the least-squares slope of the
    log mean absolute sum on the log horizon; it is 1/2 for independent normal returns. The exercise is that
    of Chalabi, Scott and Wuertz (2012, section 5.3).

    Parameters
    ----------
    returns : Series or array_like
    horizons : sequence of int
        At least two. Each must leave 20 sums.
    method : str
        As for :func:`fit_gld`.

    Returns
    -------
    Scaling
        ``table`` holds :func:`fit_gld`'s columns and ``mean_absolute``.
    """
    values = clean_returns(returns, "returns")[0].to_numpy()
    steps = sorted({check_count("each horizon", step) for step in listed("horizons", horizons)})
    if len(steps) < 2 or values.size // steps[-1] < 20:
        raise ValueError(
            f"It takes two or more horizons, of at most {values.size // 20} for these {values.size} returns"
        )
    sums = pd.DataFrame(
        {step: pd.Series(values[values.size % step :].reshape(-1, step).sum(axis=1)) for step in steps}
    )
    table = fit_gld(sums, method).assign(mean_absolute=sums.abs().mean()).rename_axis("horizon")
    return Scaling(table, float(np.polyfit(np.log(steps), np.log(table["mean_absolute"]), 1)[0]))
