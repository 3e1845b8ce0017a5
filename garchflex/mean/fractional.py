"""An ARFIMA mean: the shocks are (1 - L)**d times the residuals of an ARMA, from zeros before the sample."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import fft, ndimage

from garchflex.mean.linear import FurtherTerms, LinearMean, root_mean_square
from garchflex.mean.moving_average import MovingAverageMean, profile
from garchflex.numerics.causal import causal_sums, weights_needed
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array

# Not "d", which is FIGARCH's.
NAME = "arfima_d"
LOWEST, HIGHEST = -0.5, 0.5
_STARTS = (-0.3, 0.25, 0.45)
# A start other than d = 0 must shrink the residuals to this share of their size.
_CLEARLY_SMALLER = 0.95
_GRID = np.arange(-5, 6) / 10
_MOST_MAXIMA = 4
# An AR root within this many n-ths of 1 passes for 1: Dickey and Fuller's 5% point, with a constant.
_UNIT_ROOT = 14.1
# An MA root nearer than this to such a root cancels it.
_APART = 0.25


def difference_weights(d: float, count: int) -> Array:
    """The first coefficients of (1 - L)**d."""
    return np.cumprod(np.append(1.0, 1 - (1 + d) / np.arange(1, count)))


def _points(size: int) -> int:
    return int(fft.next_fast_len(2 * size, real=True))


def _spectrum(weights: Array) -> Array:
    return np.asarray(fft.rfft(weights, _points(weights.size)))


def _convolved(spectrum: Array, rows: Array) -> Array:
    """Within one sample, where it does no harm that rounding reaches earlier dates."""
    points = _points(size := rows.shape[-1])
    return np.asarray(fft.irfft(spectrum * fft.rfft(rows, points), points)[..., :size])


def _differenced(d: float, rows: Array) -> Array:
    return _convolved(_spectrum(difference_weights(d, rows.shape[-1])), rows) if d else rows.copy()


class FractionalMean(LinearMean):
    """d stands after the regressors' parameters, and before any thetas."""

    d_position: int

    def __init__(self, y: Array, regressors: Array, names: list[str], order: int, lags: range) -> None:
        """`lags` is where the AR coefficients stand."""
        super().__init__(y, regressors, names)
        self.d_position, self.order, self._lags = regressors.shape[1], order, lags
        others = [name for k, name in enumerate(names) if k != self.d_position]
        self.short = (
            MovingAverageMean(y, regressors, others, order) if order else LinearMean(y, regressors, others)
        )
        self.slack_labels = self.short.slack_labels

    def _d(self, params: Array) -> float:
        return float(params[self.d_position])

    def _others(self, params: Array) -> Array:
        return np.delete(params, self.d_position)

    def table(self, scale: float) -> list[Parameter]:
        table = self.short.table(scale)
        table.insert(self.d_position, Parameter(NAME, LOWEST, HIGHEST))
        return table

    def slack(self, params: Array) -> list[float]:
        return self.short.slack(self._others(params))

    def violation(self, params: Array) -> str | None:
        if not LOWEST <= self._d(params) <= HIGHEST:
            return f"{NAME} must lie in [{LOWEST:g}, {HIGHEST:g}]; got {self._d(params):g}"
        return self.short.violation(self._others(params))

    def hides_higher_order(self, params: Array, free: Iterable[int]) -> bool:
        """An AR root of 1 is one more difference, so with a negative d it stands for d + 1, above 1/2.

        Whoever fixes d, or the root, has chosen that.
        """
        estimated = set(free)
        if self.d_position not in estimated or estimated.isdisjoint(self._lags):
            return False
        ar, ma = 1 - params[list(self._lags)].sum(), 1 + params[self.d_position + 1 :].sum()
        return bool(self._d(params) < 0 and self.y.size * ar < _UNIT_ROOT and ma - ar > _APART)

    def spans(self, other: LinearMean) -> bool:
        return self.short.spans(other.short if isinstance(other, FractionalMean) else other)

    def residuals(self, params: Array) -> Array:
        return _differenced(self._d(params), self.short.residuals(self._others(params)))

    def fitted(self, params: Array) -> Array:
        others = self._others(params)
        weights = difference_weights(self._d(params), weights_needed(self.y.size))
        return self.short.fitted(others) - causal_sums(weights, self.short.residuals(others))

    def further_terms(self, params: Array, residuals: Array, jacobian: Array) -> FurtherTerms:
        slots = np.delete(np.arange(params.size), self.d_position)
        # The ARMA's residuals, and then their derivatives.
        others, rows = np.empty(slots.size), np.vstack([self.y, self.short.jacobian()])
        short_terms = self.short.further_terms(others, rows[0], rows[1:])
        # The derivative of (1 - L)**d in d is log(1 - L) times itself.
        logarithm = _spectrum(np.append(0.0, -1 / np.arange(1, self.y.size)))

        def serve() -> None:
            others[:] = params[slots]
            if short_terms is None:
                rows[0] = self.short.residuals(others)
            else:
                short_terms.run()
            differenced = _differenced(self._d(params), rows)
            residuals[:], jacobian[slots] = differenced[0], differenced[1:]
            jacobian[self.d_position] = _convolved(logarithm, residuals)

        return FurtherTerms(serve, **self.term_fields(params, residuals, jacobian))

    def _profile(self, d: float, order: int, inverse_volatility: Array) -> tuple[Array, Array]:
        costs, points = profile(
            _differenced(d, self.regression_rows()), self._sizes, order, inverse_volatility
        )
        return costs, np.pad(np.insert(points, self.d_position, d, axis=1), ((0, 0), (0, self.order - order)))

    def least_squares(self) -> Array:
        """At d = 0, so that the variance starts as the ARMA's does, unless that clearly overstates it."""
        plain = super().least_squares()
        if not (size := root_mean_square(self.residuals(plain))) > 0:
            return plain
        even = np.full(self.y.size, 1 / size)
        costs, points = min((self._profile(d, 0, even) for d in _STARTS), key=lambda found: found[0][0])
        return points[0] if 2 * costs[0] / self.y.size < _CLEARLY_SMALLER**2 else plain

    def rivals(self, params: Array, weights: Callable[[], Array]) -> list[Array]:
        """An AR root near 1 can stand in for d, so the likelihood may have several local maxima.

        They are sought on a grid of d and theta[1]. Two more starts are the best at d = 0, which is the
        ARMA's, and at the present d, which may be fixed.
        """
        inverse_volatility = weights()
        found = [self._profile(d, self.order, inverse_volatility) for d in (*_GRID, self._d(params))]
        costs, points = (np.array(part) for part in zip(*found, strict=True))
        grid = costs[:-1]
        maxima = np.argwhere(grid <= ndimage.minimum_filter(grid, 3, mode="nearest")).tolist()
        maxima = sorted(maxima, key=lambda maximum: grid[tuple(maximum)])[:_MOST_MAXIMA]
        maxima += [[row, int(costs[row].argmin())] for row in (int(np.abs(_GRID).argmin()), -1)]
        return [points[maximum] for maximum in dict.fromkeys(map(tuple, maxima))]

    def _responses(self, params: Array, count: int) -> Array:
        """What a shock adds on its own date and each later one, before any AR terms."""
        thetas = np.append(1.0, params[self.d_position + 1 :])
        return np.convolve(difference_weights(-self._d(params), count), thetas)[:count]

    def additions(self, params: Array, past: Array, shocks: Array, variances: Array) -> Array:
        """`past` holds every shock since the start of the sample."""
        dates = shocks.shape[-1]
        responses = self._responses(params, past.size + weights_needed(dates))
        inherited = _convolved(_spectrum(responses[: past.size + dates]), np.append(past, np.zeros(dates)))
        return inherited[past.size :] + causal_sums(responses, shocks)

    def carried(self, params: Array, residuals: Array, origins: int, horizon: int) -> Array:
        responses = self._responses(params, horizon + weights_needed(residuals.size))
        furthest = responses[horizon] * residuals + causal_sums(responses[horizon:], residuals)
        count = origins + horizon - 1
        column, shocks = (np.append(np.zeros(count), each)[-count:] for each in (furthest, residuals))
        table = np.empty((horizon, origins))
        # The forecast for a date is the one made a date earlier, plus what the new shock adds.
        for step in range(horizon - 1, -1, -1):
            table[step] = column[-origins:]
            column = column[:-1] + responses[step] * shocks[horizon - step :]
        return table.T
