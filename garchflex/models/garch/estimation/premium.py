"""The likelihood when the volatility enters the mean, so that residuals depend on variances.

Each variance depends on earlier residuals only, so sweeping the whole path converges to it. That takes a
dozen sweeps or so, and lets every variance kernel serve unchanged.
"""

import math

import numpy as np

from garchflex.mean.linear import FurtherTerms, LinearMean, add_rows
from garchflex.mean.premium import PremiumMean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.numerics.compiling.frames import Vector, call, frame
from garchflex.numerics.compiling.jit import formula, linkable
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array, Values
from garchflex.volatility.path import VOLATILITY, Path

# Feedback that needs more makes the filter chaotic, and no likelihood is worth computing.
_MOST_SWEEPS = 500


@formula
def _unsettled(earlier: Values, premium: Values, kappa: float, scale: float) -> Values:
    return np.abs(kappa * (premium - earlier)) - 1e-14 * np.abs(kappa * premium) > 4e-15 * scale


@frame
class _Premium(FurtherTerms):
    path: Path
    # The returns less their regression.
    excess: Vector
    power: float
    typical: float
    scale: float


@linkable
def _take_premium(own: _Premium) -> None:
    kappa, power, excess, residuals = own.params[-1], own.power, own.excess, own.residuals
    by_kappa, inverse, feedback, moving = own.jacobian[-1], own.path.inverse_volatility, own.path.feedback, 1
    add_rows(own.y, own.params[:-1], own.regressors, excess)
    for t in range(excess.size):
        by_kappa[t], residuals[t] = -own.typical, excess[t] - kappa * own.typical
    for _ in range(min(excess.size, _MOST_SWEEPS) + 1):
        call(own.path, VOLATILITY)
        moving = 0
        for t in range(excess.size):
            premium = exp(-power * log(inverse[t])) if power else -2 * log(inverse[t])
            moving += _unsettled(-by_kappa[t], premium, kappa, own.scale)
            by_kappa[t], residuals[t] = -premium, excess[t] - kappa * premium
        if not moving:
            break
    for t in range(excess.size):
        feedback[t] = math.nan if moving else kappa * (power * by_kappa[t] if power else -2.0)
        residuals[t] = math.nan if moving else residuals[t]


class PremiumLikelihood(GARCHLikelihood):
    mean: PremiumMean

    def _further_terms(self, path: Path) -> FurtherTerms:
        if not self.filter.exact:
            raise ValueError(
                'Volatility in the mean needs a compiled variance model, such as "garch", "gjr" or "egarch"'
            )
        mean, size = self.mean, self.mean.y.size
        path.feedback = np.empty(size)
        fields = mean.term_fields(path.theta[self.blocks.mean], path.residuals, path.residual_jacobian)
        numbers = {"power": mean.power, "typical": mean.typical_premium, "scale": self.scale}
        return _Premium(_take_premium, path=path, excess=np.empty(size), **numbers, **fields)

    def filtered(self, theta: Array, mean: LinearMean) -> tuple[Array, Array]:
        fitted, kappa = mean.fitted(theta[self.blocks.mean]), theta[self.blocks.mean][-1]
        premiums = np.full(fitted.size, self.mean.typical_premium)
        with np.errstate(all="ignore"):
            for _ in range(min(fitted.size, _MOST_SWEEPS) + 1):
                variances = self.filter.variances(theta, mean.y - fitted - kappa * premiums)
                earlier, premiums = premiums, self.mean.premium(np.log(variances) / 2)
                if not _unsettled(earlier, premiums, kappa, self.scale).any():
                    break
            else:
                premiums[:] = np.nan
        fitted += kappa * premiums
        return fitted, self.filter.variances(theta, mean.y - fitted)
