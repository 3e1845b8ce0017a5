"""A mean that is linear in known regressors: zero, constant, AR, HAR and regressions."""

from collections.abc import Sequence

import numpy as np

from garchflex._types import Array
from garchflex.numerics.jit import kernel
from garchflex.numerics.parameters import Constraint, Parameter


@kernel
def _add_rows(base: Array, weights: Array, rows: Array, out: Array) -> None:
    for t in range(base.size):
        out[t] = base[t]
    for row in range(weights.size):
        weight = weights[row]
        for t in range(base.size):
            out[t] += weight * rows[row, t]


class LinearMean:
    constraints: tuple[Constraint, ...] = ()

    def __init__(self, y: Array, regressors: Array, names: Sequence[str]) -> None:
        self.y, self.names = np.array(y), list(names)
        self._by_parameter = np.ascontiguousarray(-regressors.T)
        self._sizes = np.sqrt(np.mean(regressors**2, axis=0))

    def table(self, scale: float) -> list[Parameter]:
        """The parameters, with the units that they have when the residuals are of size `scale`."""
        return [
            Parameter(name, unit=scale / size) for name, size in zip(self.names, self._sizes, strict=True)
        ]

    def _less_fitted(self, values: Array, params: Array) -> Array:
        out = np.empty(values.size)
        _add_rows(values, params, self._by_parameter, out)
        return out

    def fitted(self, params: Array) -> Array:
        """The conditional means. Each is computed without touching its own date's return."""
        return -self._less_fitted(np.zeros(self.y.size), params)

    def residuals(self, params: Array) -> Array:
        return self._less_fitted(self.y, params)

    def jacobian(self, params: Array, residuals: Array) -> Array:
        """[k, t]: the derivative of residual t in parameter k."""
        return self._by_parameter

    def spans(self, other: "LinearMean") -> bool:
        """Whether every mean that `other` can take is one of this model's."""
        rows = np.vstack([each._by_parameter / each._sizes[:, None] for each in (self, other)])
        return not other.names or bool(np.linalg.matrix_rank(rows, rtol=1e-9) == len(self.names))

    def least_squares(self) -> Array:
        """The OLS estimates. Each regressor is scaled first, so that its units cannot hide it."""
        if not self.names:
            return np.empty(0)
        if len(self.names) == 1 and self._sizes[0]:
            return np.asarray(-np.mean(self._by_parameter * self.y, axis=1) / self._sizes**2)
        columns = -self._by_parameter.T / np.where(self._sizes > 0, self._sizes, 1.0)
        solution, _, rank, _ = np.linalg.lstsq(columns, self.y, rcond=1e-9)
        if rank < len(self.names):
            count = next(
                k
                for k in range(len(self.names))
                if np.linalg.matrix_rank(columns[:, : k + 1], rtol=1e-9) <= k
            )
            raise ValueError(
                f"The regressor {self.names[count]!r} is zero, or collinear with those before it "
                f"({', '.join(self.names[:count]) or 'none'}), over the estimation sample. Drop it."
            )
        return np.asarray(solution / self._sizes)


def constant_mean(y: Array, estimated: bool) -> LinearMean:
    """A constant mean, or one that is zero."""
    return LinearMean(y, np.ones((y.size, int(estimated))), ["mu"] * estimated)
