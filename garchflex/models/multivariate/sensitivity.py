"""The derivatives of a portfolio's variance in one asset's forecasts, under a DCC without gaps.

One asset's shocks move only its own row and column of Q, and the target. So each of a margin's parameters
costs a pass over one row, where forecasting again would cost a pass over the whole matrix.
"""

import numpy as np

from garchflex.core.forecaster import Forecaster
from garchflex.models.multivariate.dependence import Dependence
from garchflex.models.multivariate.margins import scores_of
from garchflex.models.multivariate.shrinkage import ShrinkageSlopes, shrunk
from garchflex.numerics.compiling.jit import dot, kernel
from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array


@kernel
def _add_row_changes(
    row: Array,
    drift: Array,
    b: float,
    changes: Array,
    drivers: Array,
    exposures: Array,
    asset: int,
    out: Array,
) -> None:
    """Run row = drift + changes[t] * drivers[t] + b * row. The last dates have `exposures`.

    On those, `out` gains the row's product with them, and its element for `asset`.
    """
    start = len(drivers) - len(exposures) + 1
    for date in range(len(drivers) + 1):
        if date >= start:
            out[0, date - start] += dot(row, exposures[date - start])
            out[1, date - start] += row[asset]
        if date < len(drivers):
            change, driver = changes[date], drivers[date]
            for j in range(row.size):
                row[j] = drift[j] + change * driver[j] + b * row[j]


@kernel
def _correct(points: Array, diagonals: Array, a: float, b: float, changes: Array) -> None:
    """Turn changes of one asset's points into those of Aielli's drivers."""
    of_diagonal = 0.0
    for date in range(changes.size):
        spread = diagonals[date] ** 0.5
        changes[date] = spread * changes[date] + points[date] * of_diagonal / (2 * spread)
        of_diagonal = 2 * a * spread * points[date] * changes[date] + b * of_diagonal


def forecast_slopes(margin: Forecaster, column: Array, steps: Array, next_date: bool) -> list[Array]:
    """[parameter, date]: the derivatives of a margin's mean, log volatility and standardised residual.

    With `next_date`, the first two run on to the date after the data.
    """

    def outcomes(params: Array) -> Array:
        rows = margin.rows(params).select(slice(-column.size, None))
        mean, volatility, points = rows.mean, rows.volatility, scores_of(rows, column, copula=False)
        if next_date:
            after = margin.next_row(params)
            mean, volatility = np.append(mean, after.mean), np.append(volatility, after.volatility)
        return np.concatenate([mean, np.log(volatility), points])

    slopes, dates = jacobian(outcomes, margin.params, steps, np.flatnonzero(steps)), column.size + next_date
    return np.split(slopes, [dates, 2 * dates], axis=1)


class VarianceSlopes:
    """Of e' Q e, where e is each asset's weight times its volatility, over the root of Q's diagonal."""

    def __init__(self, dependence: Dependence, sizes: Array, next_date: bool) -> None:
        """`sizes` are the weights times the volatilities, for the last dates of the data or for the next."""
        self._own, (a, b, _) = dependence, dependence.weights
        self._stop = len(dependence.points) + next_date
        start = self._stop - len(sizes)
        self._exposures, self._parts, diagonals = np.empty((3, *sizes.shape))
        runs = (
            [(slice(start, self._stop), dependence.next_state[None])]
            if next_date
            else dependence.states(start)
        )
        for dates, states in runs:
            own = slice(dates.start - start, dates.stop - start)
            diagonals[own] = np.einsum("tii->ti", states)
            self._exposures[own] = exposures = sizes[own] / np.sqrt(diagonals[own])
            self._parts[own] = exposures * (states @ exposures[:, :, None])[:, :, 0]
        # What the variance loses as each diagonal element grows, through the scaling to correlations.
        self._losses = self._parts / diagonals
        self._falls = np.minimum(dependence.drivers, 0.0)
        # How much of the target each date's Q holds.
        decay = b ** np.arange(start, self._stop)
        self._target_shares = decay + (1 - a - b) * (1 - decay) / (1 - b)
        self._target = _TargetSlopes(dependence, self._exposures, self._losses)

    def of(self, asset: int, log_volatilities: Array, points: Array) -> Array:
        """[change, date], from changes of an asset's log volatility on those dates, and of all its points."""
        own, (a, b, g), fitted = self._own, self._own.weights, self._own.shocks.fitted
        drivers = points.copy()
        for change in drivers if own.corrected else ():
            _correct(own.points[:, asset], own.diagonals[:, asset], a, b, change)
        news = self._through_news(asset, a * drivers, own.drivers, np.zeros((len(drivers), own.size)))
        if g:
            falls = g * drivers * (own.drivers[:, asset] < 0)
            news += self._through_news(
                asset, falls, self._falls, -falls[:, :fitted] @ self._falls[:fitted] / fitted
            )
        target = self._target.of(asset, drivers[:, :fitted] @ own.drivers[:fitted] / fitted)
        return np.asarray(2 * self._parts[:, asset] * log_volatilities + news + self._target_shares * target)

    def _through_news(self, asset: int, changes: Array, drivers: Array, drifts: Array) -> Array:
        """`drifts` are the changes of the asset's row of the intercept."""
        b, out = self._own.weights[1], np.zeros((len(changes), 2, len(self._exposures)))
        for change, drift, own in zip(changes, drifts, out, strict=True):
            row = np.zeros(drift.size)
            _add_row_changes(row, drift, b, change, drivers[: self._stop - 1], self._exposures, asset, own)
        return np.asarray(2 * (self._exposures[:, asset] * out[:, 0] - self._losses[:, asset] * out[:, 1]))


class _TargetSlopes:
    """What the variance would gain if Q changed as the target does when the drivers' moments change."""

    def __init__(self, own: Dependence, exposures: Array, losses: Array) -> None:
        moments, fitted = own.moments[0], own.shocks.fitted
        if own.corrected or own.is_shrunk:  # the target is scaled to a unit diagonal
            variances = np.diag(shrunk(moments, fitted) if own.is_shrunk else moments)
            losses = exposures * (exposures @ own.targets[0]) / variances
            exposures = exposures / np.sqrt(variances)
        self._exposures, self._losses = exposures, losses
        self._shrinkage = ShrinkageSlopes(moments, fitted, exposures) if own.is_shrunk else None

    def of(self, asset: int, rows: Array) -> Array:
        """[change, date], where each of `rows` is added to the asset's row and column of the moments."""
        if self._shrinkage:
            forms, diagonals = self._shrinkage.of(asset, rows)
            return np.asarray(forms - diagonals @ self._losses.T)
        forms = self._exposures[:, asset] * (rows @ self._exposures.T)
        return np.asarray(2 * (forms - np.outer(rows[:, asset], self._losses[:, asset])))
