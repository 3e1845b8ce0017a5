"""A mean that is linear in known regressors: zero, constant, AR, HAR and regressions."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from garchflex.inputs.checks import check_rank
from garchflex.numerics.compiling.frames import Frame, Matrix, OutMatrix, OutVector, Vector, frame
from garchflex.numerics.compiling.jit import kernel
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array


def root_mean_square(values: Array) -> float:
    return math.sqrt(np.add.reduce(values * values) / values.size)


@kernel
def add_rows(base: Array, weights: Array, rows: Array, out: Array) -> None:
    for t in range(base.size):
        out[t] = base[t]
    for row in range(weights.size):
        weight = weights[row]
        for t in range(base.size):
            out[t] += weight * rows[row, t]


@frame
class FurtherTerms(Frame):
    """Fills `residuals` and `jacobian`, for a mean that has more terms than its regressors."""

    y: Vector
    # Minus each regressor.
    regressors: Matrix
    params: Vector
    residuals: OutVector
    # [k, t]: the derivative of residual t in parameter k.
    jacobian: OutMatrix

    def lengths_agree(self) -> bool:
        return self.y.size == self.residuals.size == self.regressors.shape[1] == self.jacobian.shape[1]


class LinearMean:
    """A subclass adds terms whose parameters follow the regressors', and names them in `names`."""

    constraints: tuple[Constraint, ...] = ()
    # For each constraint in `slack`, what holds when it binds.
    slack_labels: tuple[str, ...] = ()
    # How many earlier shocks enter the mean, and whether the volatility does.
    order, needs_volatility = 0, False
    # Where the order of fractional differencing stands among the parameters, if there is one.
    d_position: int | None = None

    def __init__(self, y: Array, regressors: Array, names: Sequence[str]) -> None:
        self.y, self.names = np.array(y), list(names)
        self._by_parameter = np.ascontiguousarray(-regressors.T)
        self._sizes = np.array([root_mean_square(row) for row in self._by_parameter])

    def table(self, scale: float) -> list[Parameter]:
        """The parameters, with the units that they have when the residuals are of size `scale`."""
        return [
            Parameter(name, unit=scale / size) for name, size in zip(self.names, self._sizes, strict=False)
        ]

    def _less_fitted(self, values: Array, params: Array) -> Array:
        out = np.empty(values.size)
        add_rows(values, params, self._by_parameter, out)
        return out

    def fitted(self, params: Array) -> Array:
        """The conditional means. Each is computed without touching its own date's return."""
        return -self._less_fitted(np.zeros(self.y.size), params)

    def residuals(self, params: Array) -> Array:
        return self._less_fitted(self.y, params)

    def jacobian(self) -> Array:
        """[k, t]: the derivative of residual t in parameter k, with blank rows for any further terms."""
        if blank := len(self.names) - len(self._by_parameter):
            return np.vstack([self._by_parameter, np.zeros((blank, self.y.size))])
        return self._by_parameter

    def term_fields(self, params: Array, residuals: Array, jacobian: Array) -> dict[str, Array]:
        return {
            "y": self.y,
            "regressors": self._by_parameter,
            "params": params,
            "residuals": residuals,
            "jacobian": jacobian,
        }

    def further_terms(self, params: Array, residuals: Array, jacobian: Array) -> FurtherTerms | None:
        return None

    def slack(self, params: Array) -> list[float]:
        return []

    def violation(self, params: Array) -> str | None:
        return None

    def hides_higher_order(self, params: Array, free: Iterable[int]) -> bool:
        """Whether these estimates stand for an order of differencing beyond its bound."""
        return False

    def rivals(self, params: Array, weights: Callable[[], Array]) -> list[Array]:
        """Other parameters near which the likelihood may be higher. `weights` gives 1 / sigma."""
        return []

    def additions(self, params: Array, past: Array, shocks: Array, variances: Array) -> Array:
        """What a subclass's terms add to the mean on future dates, which run along the last axis."""
        return np.zeros(shocks.shape)

    def carried(self, params: Array, residuals: Array, origins: int, horizon: int) -> Array:
        """[origin, date ahead]: the part of those additions that the shocks up to each last origin make."""
        return np.zeros((origins, horizon))

    def regression_rows(self) -> Array:
        """Each regressor over its size, and then y."""
        return np.vstack([-self._by_parameter / self._sizes[:, None], self.y])

    def _covers(self, other: "LinearMean") -> bool:
        rows = np.vstack([each._by_parameter / each._sizes[:, None] for each in (self, other)])
        return not other._sizes.size or bool(np.linalg.matrix_rank(rows, rtol=1e-9) == self._sizes.size)

    def spans(self, other: "LinearMean") -> bool:
        """Whether every mean that `other` can take is one of this model's."""
        return type(other) is LinearMean and self._covers(other)

    def least_squares(self) -> Array:
        """The OLS estimates, and 0 for further terms. Scaling keeps units from hiding a regressor."""
        estimates, count = np.zeros(len(self.names)), self._sizes.size
        if count == 1 and self._sizes[0]:
            estimates[0] = -np.add.reduce(self._by_parameter[0] * self.y) / self.y.size / self._sizes[0] ** 2
        elif count:
            check_rank(self._by_parameter.T, self.names, "regressor")
            estimates[:count] = np.linalg.lstsq(-self._by_parameter.T / self._sizes, self.y)[0] / self._sizes
        return estimates


def through_lags(inputs: Array, lags: Array, past: Array | None = None) -> Array:
    """Run an autoregression along the last axis, from the values in `past`, or from zeros."""
    values = np.zeros((*inputs.shape[:-1], lags.size + inputs.shape[-1]))
    values[..., lags.size :] = inputs
    if past is not None:
        values[..., : lags.size] = past[past.size - lags.size :]
    for step in range(inputs.shape[-1] if lags.size else 0):
        values[..., lags.size + step] += values[..., step : step + lags.size] @ lags[::-1]
    return values[..., lags.size :]


def constant_mean(y: Array, estimated: bool) -> LinearMean:
    """A constant mean, or one that is zero."""
    return LinearMean(y, np.ones((y.size, int(estimated))), ["mu"] if estimated else [])
