"""Dates at which the unconditional variance shifts, by iterated cumulative sums of squares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from arch.covariance.kernel import Bartlett
from numpy.typing import ArrayLike

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import FitWarning, warn_of
from garchflex.alerts.record import Alert, as_note
from garchflex.diagnostics._sample import is_model
from garchflex.inputs.dates import where
from garchflex.inputs.options import choose
from garchflex.inputs.screening import alerts_between, clean_returns
from garchflex.support.drawing import draw
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Axes

# The 95% quantile of the largest absolute value of a Brownian bridge.
_CRITICAL = 1.358
_FEWEST, _MOST_PASSES = 30, 100
_NAMES = {"sanso": "Sansó, Aragó and Carrion", "icss": "Inclán and Tiao"}
_CAUTIONS = {
    "sanso": "Persistent volatility can pass for a break: this 5% test finds one in a sixth of "
    "GARCH samples that have none if alpha + beta is 0.95, and in over half if it is 0.99.",
    "icss": "This 5% test assumes independent normal returns. It finds a break in nine of ten GARCH samples "
    'that have none (alpha 0.1, beta 0.85); method="sanso" finds far fewer.',
}
# From the start and the stop of a stretch to the first row after its break, if it has one.
_Test = Callable[[int, int], int | None]


def _break_in(squares: Array, method: str, start: int, stop: int) -> int | None:
    part = squares[start:stop]
    # In a short stretch the bandwidth can near its length, which shrinks the long-run variance to nothing.
    if part.size < (_FEWEST if method == "sanso" else 2) or np.ptp(part) <= 1e-12 * part.max():
        return None
    centred = part / part.mean() - 1
    distances = np.abs(np.cumsum(centred)[:-1])
    with np.errstate(all="ignore"):
        # The bandwidth is Newey and West's (1994). The variance of a squared standard normal is 2.
        variance = float(np.squeeze(Bartlett(centred).cov.long_run)) if method == "sanso" else 2.0
    if variance > 0 and distances.max() > _CRITICAL * np.sqrt(part.size * variance):
        return start + int(distances.argmax()) + 1
    return None


def _candidates(test: _Test, size: int) -> list[int]:
    """Narrow in on the first break and the last, then search between them."""
    found, start, stop = set[int](), 0, size
    while (first := test(start, stop)) is not None:
        last = first
        while (earlier := test(start, first)) is not None:
            first = earlier
        while (later := test(last, stop)) is not None:
            last = later
        found |= {first, last}
        start, stop = first, last
    return sorted(found)


def _confirmed(test: _Test, rows: list[int], size: int) -> tuple[list[int], bool]:
    """Retest each between its neighbours until none moves by over two rows; and whether they settled."""
    for _ in range(_MOST_PASSES + len(rows)):
        edges = [0, *rows, size]
        found = list(map(test, edges[:-2], edges[2:]))
        if None in found:  # one at a time, since two close candidates each leave the other too few returns
            rows = [row for k, row in enumerate(rows) if k != found.index(None)]
            continue
        moved = sorted(set(filter(None, found)))
        if len(moved) == len(rows) and all(abs(a - b) <= 2 for a, b in zip(moved, rows, strict=True)):
            return moved, True
        rows = moved
    return rows, False


class VarianceBreaks:
    """The breaks that :func:`garchflex.diagnostics.variance_breaks` found. It displays as a table.

    Parameters
    ----------
    returns, rows, method, alerts
        Supplied by that function.
    """

    def __init__(self, returns: pd.Series, rows: Sequence[int], method: str, alerts: Sequence[Alert]) -> None:
        self._returns, self._rows, self._method, self._alerts = returns, list(rows), method, tuple(alerts)

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """What is doubtful about the data or the search."""
        return self._alerts

    @property
    def dates(self) -> pd.Index:
        """The first date of each new regime. For an array, its row, counted from 0."""
        return self._returns.index[self._rows]

    @property
    def dummies(self) -> pd.DataFrame:
        """For ``variance_x``: a column for each break, 0 before its date and 1 from then on.

        Each coefficient is thus the change in omega at its break. A forecast takes rows of ones, unless
        there is no break, and so no column.
        """
        index = self._returns.index
        names = [f"break {where(index, row).removeprefix('row ')}" for row in self._rows]
        return pd.DataFrame(np.arange(index.size)[:, None] >= np.array(self._rows), index, names, dtype=float)

    @property
    def regimes(self) -> pd.DataFrame:
        """A row for each regime: its ``start``, ``end`` (included), ``nobs`` and ``volatility``.

        The last is the root mean square of its returns, less the whole sample's mean.
        """
        index, squares = self._returns.index, (self._returns - self._returns.mean()).to_numpy() ** 2
        rows = [
            (index[start], index[stop - 1], stop - start, np.sqrt(squares[start:stop].mean()))
            for start, stop in pairwise([0, *self._rows, index.size])
        ]
        numbers = pd.RangeIndex(1, len(rows) + 1, name="regime")
        return pd.DataFrame(rows, numbers, ["start", "end", "nobs", "volatility"])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the returns and the regimes, as :func:`garchflex.plots.variance_breaks` does.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes
        """
        return draw("variance_breaks", self, ax=ax)

    def _summary(self) -> Summary:
        facts = [("Test", _NAMES[self._method]), ("Breaks", str(len(self._rows)))]
        notes = [*map(as_note, self._alerts), *([_CAUTIONS[self._method]] if self._rows else [])]
        return Summary("Variance breaks", facts, [self.regimes], notes)

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


def variance_breaks(returns: pd.Series | ArrayLike, method: str = "sanso") -> VarianceBreaks:
    """Find the dates at which the unconditional variance shifts.

    With C[k] the sum of the first k of T squared deviations from the mean, a stretch is split where
    ``|C[k] - k C[T] / T| / sqrt(T L)`` is largest, if that exceeds 1.358, the asymptotic 5% point. The search
    for several breaks is Inclán and Tiao's (1994) iterated cumulative sums of squares (ICSS).

    Parameters
    ----------
    returns : Series or array_like
    method : {"sanso", "icss"}
        "sanso" is the kappa-2 of Sansó, Aragó and Carrion (2004): L is the squares' long-run variance, by
        Bartlett's kernel and Newey and West's (1994) bandwidth. It splits no stretch of under 30 returns.
        "icss" takes L for independent normal returns.
        Of GARCH samples with no break (alpha 0.1, beta 0.85, 2,000 dates), the first finds one in
        a sixth, and the second in nine of ten. With alpha + beta at 0.99, the first does in over half.

    Returns
    -------
    VarianceBreaks
        With ``dates``, each the first of a new regime; ``regimes``, a table; ``dummies``, for a model's
        ``variance_x``; ``alerts``; and ``plot()``.

    Examples
    --------
    >>> import numpy as np
    >>> import garchflex as gf
    >>> returns = np.random.default_rng(0).normal(size=1000) * np.repeat([1, 2], 500)
    >>> gf.diagnostics.variance_breaks(returns).regimes["volatility"].round().tolist()
    [1.0, 2.0]
    """
    method = choose("method", method, _NAMES)
    if is_model(returns):
        raise ValueError("variance_breaks takes returns. For a fitted model, pass its std_resid.")
    series, found = clean_returns(returns, "returns")
    if series.size < _FEWEST:
        raise ValueError(f"A search for breaks needs at least {_FEWEST} returns; got {series.size}")
    test = partial(_break_in, (series - series.mean()).to_numpy() ** 2, method)
    rows, settled = _confirmed(test, _candidates(test, series.size), series.size)
    alerts = []
    if not settled:
        message = (
            "The search for breaks did not settle: some dates move each time they are tested between their "
            "neighbours. These are the last pass's. See which of them stay in a shorter sample."
        )
        alerts = marked([Alert("not-converged", message, "warning", series.name)])
    warn_of(alerts, FitWarning)
    return VarianceBreaks(series, rows, method, [*alerts_between(found, 0), *alerts])
