"""A linear mean with a risk premium: y = regression + kappa g(sigma[t]) + e[t]."""

from numbers import Real

import numpy as np

from garchflex.inputs.options import check_number, choose
from garchflex.mean.linear import LinearMean
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Values

_POWERS = {"log": 0.0, "vol": 1.0, "var": 2.0}


def form_power(form: str | float) -> float:
    """The power of sigma that a form puts into the mean; 0 stands for the log of the variance."""
    if not isinstance(form, Real):
        return _POWERS[choose("form", form, _POWERS)]
    if not check_number("form", form):
        raise ValueError('form is a power of the volatility, and cannot be 0; use "log"')
    return float(form)


class PremiumMean(LinearMean):
    """kappa comes last. Alone, this mean takes sigma as constant; `PremiumLikelihood` lets it move."""

    needs_volatility = True

    def __init__(self, y: Array, regressors: Array, names: list[str], power: float) -> None:
        super().__init__(y, regressors, names)
        self.power = power
        self.typical_premium = float(self.premium(np.log(self.y.std() or 1.0)))

    def premium(self, log_volatility: Values) -> Values:
        return np.exp(self.power * log_volatility) if self.power else 2 * log_volatility

    def table(self, scale: float) -> list[Parameter]:
        return [*super().table(scale), Parameter(self.names[-1], unit=scale ** (1 - self.power))]

    def fitted(self, params: Array) -> Array:
        """Without the premium."""
        return super().fitted(params[:-1])

    def residuals(self, params: Array) -> Array:
        return super().residuals(params[:-1]) - float(params[-1]) * self.typical_premium

    def spans(self, other: LinearMean) -> bool:
        same = type(other) is LinearMean or (isinstance(other, PremiumMean) and other.power == self.power)
        return same and self._covers(other)

    def additions(self, params: Array, past: Array, shocks: Array, variances: Array) -> Array:
        return np.asarray(params[-1] * self.premium(np.log(variances) / 2))
