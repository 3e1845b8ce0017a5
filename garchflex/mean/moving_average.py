"""A linear mean with moving-average terms: y = regression + e[t] + theta[1] e[t-1] + ..."""

from collections.abc import Callable

import numpy as np

from garchflex.mean.linear import FurtherTerms, LinearMean, add_rows
from garchflex.numerics.compiling.jit import kernel, linkable, outer_products
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array

# Just inside the unit circle, so that an estimate on the edge is still invertible.
_LARGEST_ROOT = 1 - 1e-4
_GRID = np.sin(np.linspace(-1.53, 1.53, 23))
# A local maximum of the Gaussian profile this far below the best may be highest under other distributions.
_RIVAL = 3.0


@kernel
def _invert(rows: Array, thetas: Array) -> None:
    """Divide each row by 1 + theta[1] L + ..., in place, from zeros before the sample."""
    for k in range(len(rows)):
        row, earlier, first = rows[k], 0.0, thetas[0]
        for t in range(row.size):
            value = row[t]
            if thetas.size > 1:
                for lag in range(2, min(thetas.size, t) + 1):
                    value -= thetas[lag - 1] * row[t - lag]
            earlier = value - first * earlier
            row[t] = earlier


@linkable
def _take_terms(own: FurtherTerms) -> None:
    residuals, jacobian, regressors, split = own.residuals, own.jacobian, own.regressors, len(own.regressors)
    add_rows(own.y, own.params[:split], regressors, jacobian[0])
    _invert(jacobian[:1], own.params[split:])
    for t in range(residuals.size):
        residuals[t] = jacobian[0, t]
    for k in range(len(jacobian)):
        lag = 1 + k - split
        for t in range(residuals.size):
            jacobian[k, t] = regressors[k, t] if k < split else -residuals[t - lag] if t >= lag else 0.0
    _invert(jacobian, own.params[split:])


def largest_root(thetas: Array) -> float:
    """The size of the largest inverse root, which is below 1 for an invertible model."""
    return float(np.abs(np.roots([1.0, *thetas])).max(initial=0.0)) if np.isfinite(thetas).all() else np.inf


def profile(regression: Array, sizes: Array, order: int, inverse_volatility: Array) -> tuple[Array, Array]:
    """With the volatilities held, the rest of the mean is a weighted regression at each theta[1].

    Returns minus the Gaussian log-likelihoods and the parameters, along a grid; at order 0, for one point.
    """
    costs, points, thetas = [], [], np.zeros(order)
    for thetas[:1] in _GRID if order else [0.0]:
        rows = regression.copy()
        if order:
            _invert(rows, thetas)
        rows *= inverse_volatility
        products = outer_products(rows)
        slopes = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
        costs.append((products[-1, -1] - slopes @ products[:-1, -1]) / 2)
        points.append(np.concatenate([slopes / sizes, thetas]))
    return np.array(costs), np.array(points)


class MovingAverageMean(LinearMean):
    """The thetas come last, and the shocks before the sample are zero."""

    def __init__(self, y: Array, regressors: Array, names: list[str], order: int) -> None:
        super().__init__(y, regressors, names)
        self._split, self.order = regressors.shape[1], order
        if self.order > 1:  # one theta needs only its bounds
            self.slack_labels = ("the moving average is on the edge of invertibility",)

    def table(self, scale: float) -> list[Parameter]:
        bound = _LARGEST_ROOT if self.order == 1 else np.inf
        return super().table(scale) + [Parameter(name, -bound, bound) for name in self.names[self._split :]]

    def slack(self, params: Array) -> list[float]:
        return [_LARGEST_ROOT - largest_root(params[self._split :])] if self.slack_labels else []

    def violation(self, params: Array) -> str | None:
        invertible = largest_root(params[self._split :]) < 1
        return None if invertible else "The moving-average coefficients are not invertible"

    def residuals(self, params: Array) -> Array:
        residuals = super().residuals(params[: self._split])
        _invert(residuals[None], params[self._split :])
        return residuals

    def fitted(self, params: Array) -> Array:
        past = np.convolve(self.residuals(params), [0.0, *params[self._split :]])
        return np.asarray(super().fitted(params[: self._split]) + past[: self.y.size])

    def further_terms(self, params: Array, residuals: Array, jacobian: Array) -> FurtherTerms:
        return FurtherTerms(_take_terms, **self.term_fields(params, residuals, jacobian))

    def spans(self, other: LinearMean) -> bool:
        return type(other) in (LinearMean, type(self)) and other.order <= self.order and self._covers(other)

    def rivals(self, params: Array, weights: Callable[[], Array]) -> list[Array]:
        """Where AR and MA roots nearly cancel, the likelihood has a ridge with several local maxima."""
        costs, points = profile(self.regression_rows(), self._sizes, self.order, weights())
        padded, own = np.pad(costs, 1, constant_values=np.inf), np.abs(_GRID - params[self._split]).argmin()
        maxima = [
            k
            for k in np.argsort(costs)
            if costs[k] <= min(padded[k], padded[k + 2], min(costs) + _RIVAL) and (k != own or self.order > 1)
        ]
        return [points[k] for k in maxima[:3]]

    def additions(self, params: Array, past: Array, shocks: Array, variances: Array) -> Array:
        """`past` ends with the latest shocks."""
        known = np.concatenate([np.zeros((*past.shape[:-1], self.order)), past[..., -self.order :]], axis=-1)
        known = np.broadcast_to(known[..., -self.order :], (*shocks.shape[:-1], self.order))
        whole, dates = np.concatenate([known, shocks], axis=-1), shocks.shape[-1]
        added = np.zeros(shocks.shape)
        for lag, theta in enumerate(params[self._split :], 1):
            added += theta * whole[..., self.order - lag :][..., :dates]
        return added

    def carried(self, params: Array, residuals: Array, origins: int, horizon: int) -> Array:
        padded, calm = np.append(np.zeros(self.order), residuals), np.zeros((origins, horizon))
        past = np.lib.stride_tricks.sliding_window_view(padded, self.order)[-origins:]
        return self.additions(params, past, calm, calm)
