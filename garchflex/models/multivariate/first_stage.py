"""The covariance of all the estimates, in which the margins' errors carry over into the dependence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchflex.core.forecaster import Forecaster
from garchflex.core.influence import influence_of
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import Dependence, Shocks, as_correlations, portfolio_variances
from garchflex.models.multivariate.likelihood import DependenceLikelihood, steps_at
from garchflex.models.multivariate.margins import on_own_dates, scores_of
from garchflex.numerics.compiling.jit import kernel
from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array


@kernel
def _carry_back(rows: Array, factor: float) -> None:
    for date in range(len(rows) - 2, -1, -1):
        for k in range(rows.shape[1]):
            rows[date, k] += factor * rows[date + 1, k]


def _inverses(matrices: Array) -> Array:
    if matrices.shape[1] > 2:
        return np.asarray(np.linalg.inv(matrices))
    # For symmetric pairs, LAPACK would spend its time on getting started.
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] ** 2
    return np.ascontiguousarray(matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]] / determinants[:, None, None])


def _group_slopes(own: Dependence, group: int) -> tuple[Array, Array]:
    """The derivatives of one group's log-likelihood in its points and its drivers, by a backward pass."""
    (a, b, g), fitted, members = own.weights, own.shocks.fitted, own.groups[group]
    seen, points = own.shocks.gaps.seen[:fitted, members], own.points[:fitted, members]
    drivers = own.drivers[:fitted, members]
    states, diagonal = own.sample_states(group), np.arange(own.size)
    if not seen.all():
        states *= seen[:, :, None] & seen[:, None]
        states[:, diagonal, diagonal] += ~seen
    spreads, by_state = np.sqrt(states[:, diagonal, diagonal]), _inverses(states)
    scaled = spreads * points * seen
    solved = np.einsum("tij,tj->ti", by_state, scaled)
    pulled = solved * elliptical.pull(np.sum(solved * scaled, axis=1), seen.sum(axis=1), own.nu)[:, None]
    by_point = -pulled * spreads
    if own.form.copula:
        by_point += seen * points * elliptical.pull(points * points, 1, own.nu)
    # From here on, twice the derivative in each date's state.
    np.subtract(np.multiply(pulled[:, :, None], solved[:, None], out=states), by_state, out=by_state)
    by_state[:, diagonal, diagonal] += (1 - pulled * scaled) / spreads**2
    _carry_back(by_state.reshape(fitted, -1), b)
    later = by_state[1:].sum(axis=0)
    by_target = by_state[0] + (1 - a - b) * later
    if own.corrected or own.is_shrunk:  # the target is scaled to a unit diagonal
        sizes = np.sqrt(np.diag(own.moments[group]))
        through_diagonal = np.diag(np.sum(by_target * own.targets[group], axis=1))
        by_target = (by_target - through_diagonal) / np.outer(sizes, sizes)
    by_driver = drivers @ by_target / fitted
    by_driver[:-1] += a * np.einsum("tij,tj->ti", by_state[1:], drivers[:-1])
    if g:
        falls = np.minimum(drivers, 0.0)
        by_fall = -falls @ later / fitted
        by_fall[:-1] += np.einsum("tij,tj->ti", by_state[1:], falls[:-1])
        by_driver += g * by_fall * (drivers < 0)
    return by_point, by_driver


def slopes_in_scores(shocks: Shocks, theta: Array, size: int) -> Array:
    """[date, asset]: the derivative of the second stage's log-likelihood in each of the margins' scores."""
    own, fitted = Dependence(shocks, theta, size), shocks.fitted
    by_point, by_driver = np.zeros((2, fitted, shocks.assets))
    for group, members in enumerate(own.groups):
        for whole, part in zip((by_point, by_driver), _group_slopes(own, group), strict=True):
            whole[:, members] += part
    if own.corrected:
        (a, b, _), by_diagonal = own.weights, np.zeros(shocks.assets)
        for date in range(fitted - 1, -1, -1):
            spread = np.sqrt(own.diagonals[date])
            by_driver[date] += 2 * a * own.drivers[date] * by_diagonal
            by_diagonal = b * by_diagonal + by_driver[date] * own.points[date] / (2 * spread)
            by_driver[date] *= spread
    slopes = by_point + by_driver
    if shocks.form.copula and shocks.form.heavy:
        scores = np.nan_to_num(shocks.scores[:fitted])
        unclipped = np.abs(scores) < elliptical.MOST_SCORE
        slopes *= unclipped * elliptical.slope_in_score(scores, own.points[:fitted], own.nu)
    return np.asarray(slopes * shocks.gaps.seen[:fitted])


def _margin_influence(margin: Forecaster, column: Array, fitted: int, copula: bool) -> tuple[Array, Array]:
    """[parameter, date]: what each date adds to a margin's error, and the derivative of its score there."""
    influence, changes = np.zeros((2, margin.params.size, fitted))
    covariance = margin.covariance()
    if covariance is None or not (known := np.flatnonzero(np.diag(covariance) > 0)).size:
        return influence, changes
    errors = np.sqrt(np.nan_to_num(np.diag(covariance)))

    def outcomes(params: Array) -> Array:
        (dates, rows), out = on_own_dates(column, margin.rows(params)), np.zeros((2, column.size))
        z = (column[dates] - rows.mean) / rows.volatility
        out[0, dates] = rows.dist.logpdf(z, rows.shape) - np.log(rows.volatility)
        out[1, dates] = scores_of(rows, column[dates], copula)
        return out[:, :fitted]

    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(jacobian(outcomes, margin.params, 1e-4 * errors, known))
    scores, changes = slopes.transpose(1, 0, 2)
    influence[known] = influence_of(scores[known], covariance[np.ix_(known, known)])
    return influence, changes


def target_influence(own: Dependence, exposures: Array) -> Array:
    """What each date adds, through the target, to the relative error of a portfolio's volatility.

    That is the date's surprise in the products of its points. The recursion's memory drops out, since it
    amplifies the target's error just as much as it damps its effect.
    """
    fitted, last = own.shocks.fitted, as_correlations(own.next_state) @ exposures
    expected = np.empty(len(own.points))
    for dates, states in own.states():
        expected[dates] = portfolio_variances(states, exposures)
    points = own.points[:fitted]
    # The second term is the part that scaling to a unit diagonal takes out.
    surprises = (points @ exposures) ** 2 - expected[:fitted] - (points**2 - 1) @ (exposures * last)
    return np.asarray((surprises - surprises.mean()) / (2 * fitted * exposures @ last))


def influences(
    table: pd.DataFrame,
    margins: Sequence[Forecaster],
    likelihood: DependenceLikelihood,
    theta: Array,
    inverse_hessian: Array,
) -> Array:
    """[parameter, date]: the margins' parameters come first, then `theta`. Its outer product is the
    covariance.

    `inverse_hessian` is the second stage's inverse Hessian, with NaN for a parameter that was not estimated.
    """
    shocks, size, values = likelihood.shocks, likelihood.size, table.to_numpy()
    free, steps = np.flatnonzero(np.diag(inverse_hessian) > 0), 10 * steps_at(shocks.form, theta)
    with np.errstate(all="ignore"):
        terms = likelihood.scores(theta)[free]
        centre = slopes_in_scores(shocks, theta, size) if free.size else np.empty(0)
        cross = [
            (slopes_in_scores(shocks, theta + steps * (np.arange(theta.size) == k), size) - centre) / steps[k]
            for k in free
        ]
    rows = []
    for asset, margin in enumerate(margins):
        influence, changes = _margin_influence(margin, values[:, asset], shocks.fitted, shocks.form.copula)
        rows.append(influence)
        for row, slopes in zip(terms, cross, strict=True):
            row += (changes @ slopes[:, asset]) @ influence
    own = np.zeros((theta.size, shocks.fitted))
    own[free] = inverse_hessian[np.ix_(free, free)] @ terms
    return np.vstack([*rows, own])
