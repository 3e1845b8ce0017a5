"""Variance targeting: omega is whatever makes the model's variance equal the residuals' mean square."""

import math

import numpy as np

from garchflex.distributions.normal import NormalDistribution
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.filters import CompiledFilter
from garchflex.models.garch.estimation.initial import positions
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.coordinates import Derived
from garchflex.numerics.optimiser.covariance import Influence
from garchflex.numerics.quadrature import composite_gauss
from garchflex.support.types import Array
from garchflex.volatility.component import ComponentRecursion
from garchflex.volatility.egarch import EGARCHRecursion
from garchflex.volatility.long_run import LARGEST_SHOCK, egarch_omega, power_omega
from garchflex.volatility.process import STARTS, half_moments
from garchflex.volatility.recursion import HalfMoments

# About a standard error of the target's log.
_TYPICAL_ERROR = 0.1


class Targeting:
    def __init__(self, likelihood: GARCHLikelihood) -> None:
        refusal = ValueError(
            f"variance_targeting needs a formula for the unconditional variance, which {likelihood.process} "
            "does not have. It works for GARCH, GJR, NAGARCH and the component model, for EGARCH with one "
            "beta, and for TGARCH, TARCH, APARCH and ALLGARCH with one lag, all without variance_x."
        )
        if likelihood.mean.needs_volatility:
            raise ValueError("variance_targeting needs residuals that do not depend on the variance")
        if not isinstance(likelihood.filter, CompiledFilter):
            raise refusal
        self._likelihood, self._filter, self._blocks = likelihood, likelihood.filter, likelihood.blocks
        self._recursion = recursion = likelihood.filter.recursion
        # NaN where it is estimated.
        self._power = (
            recursion.power(recursion.start(STARTS[0])) if recursion.power_index is None else math.nan
        )
        if self._power == 0:
            known = type(recursion) is EGARCHRecursion and recursion.q <= 1
        else:
            known = recursion.autonomous and (self._power == 2 or recursion.depth == 1)
        if not (known or isinstance(recursion, ComponentRecursion)):
            raise refusal
        self.position = self._blocks.variance.start
        self.derived = Derived(self.position, self._coefficients, self._changes)

    def notes(self) -> list[str]:
        if self._power != 0 or isinstance(self._likelihood.dist, NormalDistribution):
            return []
        return [
            f"In the targeted variance, a shock counts as at most {LARGEST_SHOCK:g} standard deviations. "
            "Under heavy tails, EGARCH's variance is otherwise infinite."
        ]

    def _coefficients(self, theta: Array) -> tuple[float, float]:
        return 0.0, self._omega(theta, float(np.mean(self._residuals(theta) ** 2)))

    def _changes(self, theta: Array) -> Array:
        others = [k for k in range(theta.size) if k != self.position]
        return jacobian(self._coefficients, theta, central_steps(theta, self._filter.sizes), others)

    def _residuals(self, theta: Array) -> Array:
        return self._likelihood.mean.residuals(theta[self._blocks.mean])

    def _model(self, theta: Array) -> tuple[Array, HalfMoments]:
        return theta[self._blocks.variance], half_moments(self._likelihood.dist, theta[self._blocks.shape])

    def _omega(self, theta: Array, target: float) -> float:
        recursion, (params, halves) = self._recursion, self._model(theta)
        if self._power == 2:
            return float(target * (1 - recursion.persistence(params, halves)))
        if self._power == 1:
            first, second = (recursion.multiplier_moment(params, k, halves) for k in (1, 2))
            square = target * (1 - first) * (1 - second) / (1 + first)
            return float(np.sqrt(square)) if second <= 1 else np.nan
        dist, shape = self._likelihood.dist, theta[self._blocks.shape]
        with np.errstate(all="ignore"):
            if isinstance(recursion, EGARCHRecursion):
                return egarch_omega(recursion, params, dist, shape, target)
            return power_omega(recursion, params, dist, shape, target)

    def _surprises(self, theta: Array, states: Array) -> tuple[Array, float]:
        """The news in each state after the first, and the persistence with which it dies away."""
        recursion, (params, halves) = self._recursion, self._model(theta)
        weights, surprises = params * recursion.expected_terms(params, halves), states[1:] - params[0]
        for k in positions(slice(1, params.size) if recursion.power(params) else recursion.betas):
            if lag := recursion.lags[k]:
                surprises -= weights[k] * np.concatenate([np.full(lag - 1, states[0]), states[:-lag]])
        return surprises, recursion.persistence(params, halves)

    def _curved_effect(self, params: Array, states: Array, surprises: Array, persistence: float) -> Array:
        """Where the variance is not linear in the state, a surprise is followed along the state's expected
        path. The spread about that path raises the variance, in the end by as much as it does in the sample.
        """
        centre, surprises = states.mean(), surprises - surprises.mean()

        def variance(own: Array) -> Array:
            return self._recursion.variance(params, np.maximum(own, states.min()))

        convexity = variance(states).mean() / variance(np.array(centre))

        def effect(left: float) -> Array:
            """On the variance of the date by which this share of a surprise is left."""
            path = centre + left * (states[1:] - centre)
            return np.asarray(
                (variance(path) - variance(path - left * surprises)) * convexity ** (1 - left**2)
            )

        # The sum over later dates, whose shares fall geometrically, as an integral.
        shares, weights = composite_gauss(1)
        later = sum(
            weight * effect(persistence * share) / share
            for share, weight in zip(shares, weights, strict=True)
        )
        return effect(1.0) + later / (1 - persistence)

    def _lasting_effect(self, theta: Array, residuals: Array, states: Array, variances: Array) -> Array:
        """What each date's shock adds to the sum of all later variances."""
        recursion, (params, halves) = self._recursion, self._model(theta)
        if isinstance(recursion, ComponentRecursion):
            _, alpha, beta, rho, phi = params
            return np.asarray(
                (residuals**2 - variances[:-1]) * (alpha / (1 - alpha - beta) + phi / (1 - rho))
            )
        surprises, persistence = self._surprises(theta, states)
        if self._power not in (1, 2):
            return self._curved_effect(params, states, surprises, persistence)
        lasting = surprises / (1 - persistence)
        if self._power == 2:
            return lasting
        first, second = (recursion.multiplier_moment(params, k, halves) for k in (1, 2))
        own = variances[1:] - params[0] * (params[0] + 2 * first * states[:-1]) - second * variances[:-1]
        return np.asarray((own + 2 * params[0] * first * lasting) / (1 - second))

    def influence(self, theta: Array) -> Influence:
        """The sampling error of the target, written as a sum of martingale differences.

        Squared residuals are too persistent for a HAC estimate of their mean's variance. The model
        itself says how each surprise in the state adds up (Francq, Horvath and Zakoian, 2011).
        """
        residuals = self._residuals(theta)
        states = self._filter.states(theta, np.append(residuals, 0.0))
        variances = self._recursion.variance(theta[self._blocks.variance], states)
        with np.errstate(all="ignore"):  # at a persistence of 1 the error is not defined
            terms = residuals**2 - variances[:-1] + self._lasting_effect(theta, residuals, states, variances)
            terms = (terms - terms.mean()) / np.sum(residuals**2)
        above, below = (self._omega(theta, np.mean(residuals**2) * math.exp(step)) for step in (1e-5, -1e-5))
        direction = np.zeros((theta.size, 1))
        direction[self.position] = (above - below) / 2e-5 * _TYPICAL_ERROR
        return Influence(direction, terms[None] / _TYPICAL_ERROR)
