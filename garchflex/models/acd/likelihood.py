"""The likelihood of a GARCH-type model whose shape moves, and its maximum."""

import copy
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from arch.univariate.volatility import VolatilityProcess

from garchflex.core.estimate import Estimate, resume, single_stage
from garchflex.core.likelihood_fit import FamilyLikelihood, Findings
from garchflex.core.plan import Plan
from garchflex.distributions.base import smoothing_radius
from garchflex.distributions.normal import NormalDistribution
from garchflex.mean.linear import constant_mean
from garchflex.models.acd.shape_dynamics import ShapeDynamics, remember
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.checks import search_alerts
from garchflex.models.garch.estimation.fit import estimate
from garchflex.numerics.compiling.jit import mix_rows
from garchflex.numerics.optimiser.coordinates import Coordinates, embed
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.support.types import Array
from garchflex.volatility.path import Path

_LAGS = np.array([-0.98, -0.93, -0.85, -0.7, -0.5, -0.25, 0.0, 0.25, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99])


class _Pieces(NamedTuple):
    shocks: Array
    z: Array
    path: Path
    news: Array
    latents: list[Array]
    terms: Array
    by_z: Array
    # For each mover, the derivative of each date's term in that date's latent value.
    by_latent: list[Array]


class ACDLikelihood(FamilyLikelihood):
    """The parameters are the mean's and the variance's, which `base` turns into paths, then the shape's."""

    rough = True
    # The fit of a constant shape, unless a warm start has made it needless.
    _constant: Estimate | None = None

    def __init__(self, y: Array, has_mean: bool, process: VolatilityProcess, dynamics: ShapeDynamics) -> None:
        self.base = GARCHLikelihood(constant_mean(y, has_mean), process, NormalDistribution())
        self.dynamics, self.split = dynamics, self.base.blocks.shape.stop
        self.exact, self.slack_labels = self.base.exact, self.base.slack_labels

    def coordinates(self) -> Coordinates:
        base, size = self.base, self.split + len(self.dynamics.names)
        table = [*base.parameters(), *self.dynamics.table(base.scale)]
        return Coordinates(
            table,
            embed(base.constraints(), 0, size),
            [*base.filter.derived, *self.dynamics.derived(self.split)],
        )

    def _pieces(self, theta: Array) -> _Pieces:
        dynamics, coefficients = self.dynamics, theta[self.split :]
        path = self.base.path(theta[: self.split])
        shocks = path.residuals
        z = shocks * path.inverse_volatility
        news = dynamics.news(shocks, z)
        latents = [mover.latent(coefficients, news) for mover in dynamics.movers]
        values, slopes = zip(
            *(mover.link(latent) for mover, latent in zip(dynamics.movers, latents, strict=True)), strict=True
        )
        log, by_z, by_shape = dynamics.dist.density(
            z, mix_rows(dynamics.mix, np.array(values)), self.base.routine.rounding
        )
        by_latent = [
            row * slope
            for row, slope in zip(mix_rows(dynamics.mix.T, np.array(by_shape)), slopes, strict=True)
        ]
        return _Pieces(shocks, z, path, news, latents, log - path.log_volatility, by_z, by_latent)

    def _add_own_derivatives(self, coefficients: Array, pieces: _Pieces, scores: Array) -> None:
        """Each date's derivatives in the shape's coefficients."""
        for mover, latent, by_latent in zip(
            self.dynamics.movers, pieces.latents, pieces.by_latent, strict=True
        ):
            lag = mover.persistence(coefficients)
            scores[mover.const] = by_latent / (1 - lag)
            if mover.weights is not None:
                scores[mover.weights] = by_latent * remember(pieces.news, lag)
            if mover.lag is not None:
                scores[mover.lag] = by_latent * (latent[0] / (1 - lag) + remember(latent - latent[0], lag))

    def evaluate(self, theta: Array) -> Evaluation:
        dynamics, coefficients, pieces = self.dynamics, theta[self.split :], self._pieces(theta)
        shocks, z, path, by_z = pieces.shocks, pieces.z, pieces.path, pieces.by_z
        own, by_shock = np.empty((coefficients.size, z.size)), np.zeros(z.size)
        self._add_own_derivatives(coefficients, pieces, own)
        for mover, by_latent in zip(dynamics.movers, pieces.by_latent, strict=True):
            if mover.weights is not None:  # what each date's news does to all later terms
                later = remember(by_latent[::-1], mover.persistence(coefficients))[::-1]
                by_news = by_z if dynamics.piecewise else by_shock
                by_news += later * dynamics.news_slope(coefficients[mover.weights], shocks, z)
        gradient = path.pulled_back(-1 - by_z * z, by_shock + by_z * path.inverse_volatility)
        return Evaluation(
            float(pieces.terms.sum()), np.concatenate([gradient, own.sum(axis=1)]), path.slack.copy()
        )

    def scores(self, theta: Array) -> Array:
        dynamics, coefficients, pieces = self.dynamics, theta[self.split :], self._pieces(theta)
        shocks, z, mean = pieces.shocks, pieces.z, self.base.blocks.mean
        shock_changes, scores = np.zeros((self.split, z.size)), np.empty((theta.size, z.size))
        shock_changes[mean] = pieces.path.residual_jacobian
        volatility_changes = pieces.path.jacobian()
        z_changes = shock_changes * pieces.path.inverse_volatility - z * volatility_changes
        scores[: self.split] = pieces.by_z * z_changes - volatility_changes
        for mover, by_latent in zip(dynamics.movers, pieces.by_latent, strict=True):
            if mover.weights is not None:
                slope = dynamics.news_slope(coefficients[mover.weights], shocks, z)
                changes = slope * (z_changes if dynamics.piecewise else shock_changes)
                scores[: self.split] += by_latent * remember(changes, mover.persistence(coefficients))
        self._add_own_derivatives(coefficients, pieces, scores[self.split :])
        return scores

    def terms(self, theta: Array) -> Array:
        return self._pieces(theta).terms

    def _on(self, base: GARCHLikelihood) -> Self:
        twin = copy.copy(self)
        twin.base = base
        return twin

    def shifted(self, shift: Array) -> Self:
        return self._on(self.base.shifted(shift))

    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        search, base = Search(Problem(self, coordinates), Settings(tolerance=5e-8)), self.base
        # Several local maxima are usual. Following one, with a fresh search at times, keeps backtests quick.
        resume(search, previous)
        if search.best is None or search.best.failure:
            held = Plan({k: value for k, value in coordinates.fixed.items() if k < self.split})
            self._constant = estimate(GARCHLikelihood(base.mean, base.process, self.dynamics.dist), held)
            starts = [coordinates.x(theta) for theta in _starts(self, self._constant.theta)]
            search.best_of(starts, self.rounded(smoothing_radius(base.mean.y.size) / 4))
            if search.best is None or search.best.failure or search.best.point.value < self._constant.value:
                search.start_from(starts[0])
        return single_stage(search)

    def findings(self, found: Estimate) -> Findings:
        base, constant = self.base, self._constant
        alerts = search_alerts(base, found) + base.filter.alerts(found.theta[base.blocks.variance])
        # Holding one of the shape's coefficients may rule the constant shape out.
        if constant is None or any(k >= self.split for k in found.stages[0].problem.coordinates.fixed):
            return Findings(alerts)
        test = {
            "statistic": 2 * (found.value - constant.value),
            "degrees": found.theta.size - constant.theta.size,
        }
        return Findings(
            alerts, ["The test against a constant shape is non-standard: its p-value is only a guide."], test
        )

    def slack(self, theta: Array) -> Array:
        return self.base.slack(theta[: self.split])

    def smoothed_at(self, theta: Array) -> Likelihood:
        return self._on(self.base.smoothed_at(theta[: self.split], kinked=True))

    def rounded(self, radius: float) -> Likelihood:
        """With the density's peak rounded off, if it is a kink."""
        return self._on(self.base.variant(None, radius))

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        if not self.dynamics.dist.may_have_kink:
            return []
        shape = self.dynamics.shape(self._pieces(theta).latents)
        return [
            self.rounded(radius)
            for radius in self.dynamics.dist.roundings(shape, self.base.mean.y.size)[1::2]
        ]

    def promising_lags(self, theta: Array) -> list[list[float]]:
        """At a constant shape, the persistences at which each mover's score statistic peaks, best first."""
        pieces, peaks = self._pieces(theta), []
        for mover, by_latent in zip(self.dynamics.movers, pieces.by_latent, strict=True):
            if mover.lag is None:
                peaks.append([0.0])
                continue
            statistics = np.zeros(_LAGS.size)
            for k, lag in enumerate(_LAGS):
                scores = by_latent * np.vstack([np.ones(by_latent.size), remember(pieces.news, lag)])
                totals = scores.sum(axis=1)
                statistics[k] = totals @ np.linalg.pinv(np.einsum("it,jt->ij", scores, scores)) @ totals
            padded = np.pad(statistics, 1)
            tops = np.flatnonzero((statistics >= padded[:-2]) & (statistics >= padded[2:]))
            best = float(_LAGS[statistics.argmax()])
            others = [float(lag) for lag in _LAGS[tops[np.argsort(-statistics[tops])]] if lag != best]
            peaks.append([best, others[0] if others else -0.7 * np.copysign(1.0, best)])
        return peaks


def _starts(likelihood: ACDLikelihood, constant: Array) -> list[Array]:
    """The first is the constant-shape fit itself, so no fit ends below that."""
    dynamics, head, shape = likelihood.dynamics, constant[: likelihood.split], constant[likelihood.split :]
    still = np.concatenate([head, dynamics.constant(shape, [0.0] * len(dynamics.movers))])
    if dynamics.piecewise:
        with np.errstate(all="ignore"):
            combinations = list(product(*likelihood.promising_lags(still)))[:3]
        return [np.concatenate([head, dynamics.constant(shape, lags)]) for lags in combinations]
    # Hansen's equation has no persistence. Other local maxima lie where large shocks saturate the link.
    tilt = np.zeros(still.size)
    squares = [likelihood.split + mover.weights.stop - 1 for mover in dynamics.movers if mover.weights]
    tilt[squares] = 0.02 / likelihood.base.scale**2
    return [still, still + tilt, still - tilt]
