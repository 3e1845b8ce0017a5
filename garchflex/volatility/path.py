"""What the likelihood asks of any variance model: the volatilities, and their derivatives."""

from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, OutMatrix, OutVector, Vector, frame
from garchflex.support.types import Array

# A path's jobs. The last two follow FORWARD at the same parameters.
#   VOLATILITY  fills `inverse_volatility`.
#   FORWARD     does so too, fills `slack`, and gets ready for the other two.
#   GRADIENT    adds the gradient of ``weights @ log_volatility`` to `gradient`, and may use `weights` up.
#               The part that runs through the residuals may go to `by_residual` instead.
#   JACOBIAN    fills `rows`.
VOLATILITY, FORWARD, GRADIENT, JACOBIAN = range(4)


@frame
class Path(Frame):
    # All of the model's parameters; the mean's come first, then the variance's.
    theta: Vector
    residuals: Vector
    # [k, t]: the derivative of residual t in parameter k of the mean, with the volatilities held.
    residual_jacobian: Matrix
    # The derivative of each residual in its own date's log volatility; empty where that is 0.
    feedback: Vector
    inverse_volatility: OutVector
    slack: OutVector
    weights: Vector
    by_residual: Vector
    gradient: OutVector
    # [k, t]: the derivative of log volatility t in parameter k.
    rows: OutMatrix

    def lengths_agree(self) -> bool:
        by_date = self.inverse_volatility, self.weights, self.by_residual
        return all(each.size == self.residuals.size for each in by_date)

    @property
    def log_volatility(self) -> Array:
        return -np.log(self.inverse_volatility)

    def jacobian(self) -> Array:
        self.run(JACOBIAN)
        return self.rows.copy()

    def pulled_back(self, weights: Array, by_residual: Array) -> Array:
        """The gradient of a sum with these derivatives in each log volatility and each residual."""
        self.weights[:], self.by_residual[:], self.gradient[:] = weights, by_residual, 0.0
        self.run(GRADIENT)
        self.gradient[: len(self.residual_jacobian)] += np.einsum(
            "kt,t->k", self.residual_jacobian, self.by_residual
        )
        return self.gradient.copy()


# The fields of a `Path`, by name.
PathFields = dict[str, Any]
