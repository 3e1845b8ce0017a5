"""Diebold and Yilmaz's connectedness, from a VAR's generalised variance decomposition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, warn_of
from garchflex.alerts.record import Alert
from garchflex.inputs.checks import as_pandas, as_series, check_finite, redundant_columns
from garchflex.inputs.dates import check_dates, some_dates, where
from garchflex.inputs.limits import MOST_MA_HORIZON, MOST_ORDER
from garchflex.inputs.options import check_count
from garchflex.support.drawing import draw
from garchflex.support.types import Array, Axes

_MARGINS = ("from", "to", "net")


@dataclass(frozen=True, eq=False, repr=False)
class Connectedness:
    """How much of each series' forecast error comes from shocks to the others, in percent.

    Attributes
    ----------
    table : DataFrame
        Row i, column j is the share of i's variance that is due to j. The column ``from`` sums what a series
        receives from the others, the row ``to`` what it gives them, and ``net`` is to minus from.
    total : float
        The mean of ``from``.
    rolling : Series or None
        The total of the window that ends on each date, if there is a ``window``.
    rolling_net : DataFrame or None
        Each series' ``net`` in the same windows.
    alerts : tuple of Alert
        Reasons to doubt the figures.
    """

    table: pd.DataFrame
    total: float
    rolling: pd.Series | None
    rolling_net: pd.DataFrame | None
    alerts: tuple[Alert, ...]

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:.2f}".format, na_rep="")
        return "\n".join([table, f"Total connectedness: {self.total:.2f}%", *self.alerts])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the rolling index or, without a window, what each series gives and receives.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes
        """
        return draw("draw_connectedness", self.table, self.total, self.rolling, ax)


def _checked(frame: ArrayLike) -> pd.DataFrame:
    given = as_pandas(frame)
    if not (isinstance(given, dict) or np.ndim(given) == 2) or (table := pd.DataFrame(given)).shape[1] < 2:
        raise ValueError("frame must be a table with a column for each of two or more series")
    names = table.columns.to_flat_index()
    if names.has_duplicates or any(name in _MARGINS for name in names):
        raise ValueError("The columns need different names, and none of 'from', 'to' and 'net'")
    check_dates(table.index, "frame")
    columns = [as_series(column, f"Column {name!r}") for name, column in table.items()]
    for name, column in zip(names, columns, strict=True):
        check_finite(column, f"Column {name!r}")
    return pd.DataFrame(np.column_stack(columns), table.index, names)


def _shares(values: Array, names: pd.Index, lags: int, horizon: int, span: str) -> tuple[Array, bool]:
    """[receiver, source], and whether the VAR is stable."""
    from statsmodels.tsa.vector_ar.var_model import VAR

    # statsmodels refuses a lag that is constant, even if its series moves in the rows that it leaves out.
    for lag in range(lags + 1):
        if (constant := np.ptp(values[lag : len(values) - lags + lag], axis=0) == 0).any():
            raise ValueError(f"Column {names[int(constant.argmax())]!r} is constant {span}")
    fit = VAR((values - values.mean(axis=0)) / values.std(axis=0)).fit(lags, trend="c")
    covariance = np.asarray(fit.sigma_u)
    if exact := np.flatnonzero(np.diag(covariance) < 1e-20).tolist() or redundant_columns(fit.resid):
        raise ValueError(
            f"Column {names[exact[0]]!r} follows exactly from the lags or the others {span}. Drop it."
        )
    with np.errstate(all="ignore"):  # an unstable VAR is reported in words
        parts = ((fit.ma_rep(horizon)[:horizon] @ covariance) ** 2).sum(axis=0) / np.diag(covariance)
        return 100 * parts / parts.sum(axis=1, keepdims=True), bool(fit.is_stable())


def _flows(shares: Array) -> tuple[Array, Array]:
    """What each series receives from the others, and gives them. `shares` may be a stack."""
    own = np.einsum("...ii->...i", shares)
    return shares.sum(axis=-1) - own, shares.sum(axis=-2) - own


def _unstable(which: str, advice: str) -> Alert:
    return Alert(
        "nonstationary-mean",
        f"The VAR {which} has a unit or explosive root, so its shares do not settle with the horizon. "
        f"{advice}",
    )


def connectedness(
    frame: ArrayLike, lags: int = 4, horizon: int = 10, *, window: int | None = None
) -> Connectedness:
    """Diebold and Yilmaz's (2012) spillover table and index, which no order of the columns affects.

    Parameters
    ----------
    frame : DataFrame
        Stationary series without gaps, such as returns or the logs of daily variances.
    lags : int
        Of the VAR, which has a constant.
    horizon : int
        The forecast errors are of so many dates ahead, so they sum the responses 0 to `horizon` - 1.
    window : int, optional
        Also fit each run of so many rows, lags included, for the rolling index. 200 is usual.

    Returns
    -------
    Connectedness
        With ``table``, ``total``, ``rolling`` and ``plot()``.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name) for name in ("sp500", "nasdaq")})
    >>> print(f"{gf.diagnostics.connectedness(returns).total:.0f}")
    44
    """
    table, lags = _checked(frame), check_count("lags", lags, 1, MOST_ORDER)
    horizon = check_count("horizon", horizon, 1, MOST_MA_HORIZON)
    values = table.to_numpy()
    names = table.columns
    # The lags, each equation's coefficients, and enough more for a covariance matrix.
    least = lags + names.size * lags + 1 + max(names.size, 10)
    if len(table) < least:
        raise ValueError(f"A VAR of {names.size} series and {lags} lags needs {least} rows; got {len(table)}")
    if window is not None:
        window = check_count("window", window, least, len(table))
    shares, stable = _shares(values, names, lags, horizon, "over the sample")
    alerts = [] if stable else [_unstable("of the whole sample", "Use returns or differences, not levels.")]
    rolling, rolling_net = None, None
    if window is not None:
        ends = table.index[window - 1 :]
        fits = [
            _shares(values[k : k + window], names, lags, horizon, f"in the window up to {where(ends, k)}")
            for k in range(len(ends))
        ]
        received, given = _flows(np.array([each for each, _ in fits]))
        rolling = pd.Series(received.mean(axis=1), ends, name="connectedness")
        rolling_net = pd.DataFrame(given - received, ends, names)
        if any(unstable := [not each for _, each in fits]):
            which = f"of {sum(unstable)} of the {len(ends)} windows, up to {some_dates(ends, unstable)},"
            alerts.append(_unstable(which, "A longer window or fewer lags may help."))
    received, given = _flows(shares)
    cells = np.block(
        [[shares, received[:, None]], [np.array([given, given - received]), np.full((2, 1), np.nan)]]
    )
    rows, columns = (pd.Index([*names, *more], tupleize_cols=False) for more in (_MARGINS[1:], _MARGINS[:1]))
    warn_of(alerts, ResultWarning)
    return Connectedness(
        pd.DataFrame(cells, rows, columns),
        float(received.mean()),
        rolling,
        rolling_net,
        tuple(marked(alerts)),
    )
