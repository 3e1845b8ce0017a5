"""The likelihood of a two-component mixture of GARCH models, and its maximum."""

import copy
import math
from typing import Self

import numpy as np
from arch.univariate import GARCH

from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate, relabelled, resume, searched_from, single_stage
from garchflex.core.likelihood_fit import FamilyLikelihood, Findings
from garchflex.core.plan import Plan
from garchflex.distributions.base import Distribution
from garchflex.distributions.normal import NormalDistribution
from garchflex.mean.linear import constant_mean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Evaluation
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Values

MU, WEIGHT, MEAN = range(3)
# The likelihood is unbounded as a component narrows onto a few points, or onto zero returns. So on
# average the mixture's variance may be at most this many times a component's,
_NARROWEST = 25.0
# and a component must expect this share of the observations, and this many.
_LEAST_WEIGHT, _FEWEST_POINTS = 0.01, 10


def names(dist: Distribution) -> list[str]:
    own = ["omega", "alpha", "beta", *(parameter.name for parameter in dist.parameters)]
    return ["mu", "weight[1]", "mean[2]", *(f"{name}[{j}]" for j in (1, 2) for name in own)]


def component_positions(theta: Array) -> Values:
    """[j, :]: where mu and the GARCH and shape parameters of component j stand."""
    return np.column_stack([[MU, MU], np.arange(3, theta.size).reshape(2, -1)])


def weights_and_means(theta: Array) -> tuple[Array, Array]:
    """The first mean is whatever gives the shock a mean of zero."""
    return np.array([theta[WEIGHT], 1 - theta[WEIGHT]]), theta[MEAN] * np.array([1 - 1 / theta[WEIGHT], 1.0])


def mixed_variance(theta: Array, variances: Array) -> Array:
    weights, means = weights_and_means(theta)
    return np.asarray(weights[0] * variances[0] + weights[1] * variances[1] + weights @ means**2)


def swapped(theta: Array) -> Array:
    """The same model, with its components in the other order."""
    weights, means = weights_and_means(theta)
    return np.concatenate([[theta[MU], weights[1], means[0]], np.roll(theta[3:], (theta.size - 3) // 2)])


class MixtureLikelihood(FamilyLikelihood):
    slack_labels = ("component 1 is as narrow as is allowed", "component 2 is as narrow as is allowed")

    def __init__(self, y: Array, dist: Distribution) -> None:
        self.dist, self._y = dist, y
        self.components = [GARCHLikelihood(constant_mean(y, True), GARCH(), dist) for _ in range(2)]

    def coordinates(self) -> Coordinates:
        mu, omega, alpha, beta, *shape = self.components[0].parameters()
        least = min(max(_LEAST_WEIGHT, _FEWEST_POINTS / self._y.size), 0.3)
        # A light component may be explosive by itself, while the mixture is stationary.
        own = [omega._replace(upper=200.0), alpha._replace(upper=20.0), beta._replace(upper=0.9999), *shape]
        table = [mu, Parameter("", least, 1 - least), Parameter("", -10.0, 10.0, unit=mu.unit), *own, *own]
        return Coordinates(
            [entry._replace(name=name) for entry, name in zip(table, names(self.dist), strict=True)]
        )

    def _slack(self, theta: Array, inverse_volatilities: list[Array]) -> Array:
        precisions = np.square(inverse_volatilities)
        ratios = np.mean(mixed_variance(theta, 1 / precisions) * precisions, axis=1)
        return np.asarray(np.log(_NARROWEST / ratios))

    def slack(self, theta: Array) -> Array:
        parts = zip(self.components, component_positions(theta), strict=True)
        return self._slack(theta, [component.path(theta[own]).inverse_volatility for component, own in parts])

    def _differentiate(self, theta: Array, by_date: bool) -> tuple[Array, Array, Array]:
        (weights, means), positions = weights_and_means(theta), component_positions(theta)
        paths, shocks, densities, terms = [], [], [], []
        for component, own, weight, mean in zip(self.components, positions, weights, means, strict=True):
            path = component.path(theta[own])
            shocks.append((path.residuals - mean) * path.inverse_volatility)
            densities.append(self.dist.density(shocks[-1], theta[own[4:]]))
            terms.append(densities[-1].log - path.log_volatility + math.log(weight))
            paths.append(path)
        larger = np.maximum(*terms)
        shares = np.exp(terms - larger)
        total = shares[0] + shares[1]
        shares /= total
        out = np.zeros((theta.size, self._y.size if by_date else 1))

        def add(position: int, values: Array) -> None:
            out[position] += values if by_date else values.sum()

        mean_changes = [(theta[MEAN] / theta[WEIGHT] ** 2, 1 - 1 / theta[WEIGHT]), (0.0, 1.0)]
        for j, (share, z, density, path, own) in enumerate(
            zip(shares, shocks, densities, paths, positions, strict=True)
        ):
            by_residual = share * density.by_point * path.inverse_volatility
            by_log_volatility = -share * (1 + density.by_point * z)
            add(WEIGHT, (-1) ** j * share / weights[j] - by_residual * mean_changes[j][0])
            add(MEAN, -by_residual * mean_changes[j][1])
            for position, row in zip(own[4:], density.by_shape, strict=True):
                add(position, share * row)
            if by_date:
                out[own] += path.jacobian() * by_log_volatility
                add(MU, -by_residual)
            else:
                out[own, 0] += path.pulled_back(by_log_volatility, by_residual)
        return larger + np.log(total), out, self._slack(theta, [path.inverse_volatility for path in paths])

    def evaluate(self, theta: Array) -> Evaluation:
        terms, gradient, slack = self._differentiate(theta, by_date=False)
        return Evaluation(float(terms.sum()), gradient[:, 0], slack)

    def terms(self, theta: Array) -> Array:
        return self._differentiate(theta, by_date=False)[0]

    def shifted(self, shift: Array) -> Self:
        twin = copy.copy(self)
        twin.components = [component.shifted(shift) for component in self.components]
        return twin

    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        """The best maximum at which no component has collapsed, if there is one. The heavier component comes
        first, unless fixed values say which is which.
        """
        problem = Problem(self, coordinates)
        labelled = bool(coordinates.fixed.keys() - {MU})
        warm = Search(problem, Settings(tolerance=1e-9))
        found = [single_stage(warm)] if resume(warm, previous) else []
        if not found or is_collapsed(found[0]):
            starts = _starts(self._y, self.dist)
            if labelled:
                starts += [swapped(start) for start in starts]
            found += filter(None, (searched_from(problem, coordinates.x(start)) for start in starts))
        if not found:
            raise ValueError("The mixture's likelihood is undefined at every starting point")
        best = max(found, key=lambda each: (not each.failure, not is_collapsed(each), each.value))
        if labelled or best.theta[WEIGHT] >= 0.5:
            return best
        return relabelled(problem, best, swapped(best.theta))

    def findings(self, found: Estimate) -> Findings:
        alert = Alert(
            "narrow-component",
            "One component is as light or as narrow as is allowed: it describes a few points, or tied "
            "returns, rather than a regime. A single distribution may suit these data better.",
        )
        return Findings([alert] if is_collapsed(found) else [])

    def scores(self, theta: Array) -> Array:
        return self._differentiate(theta, by_date=True)[1]


def is_collapsed(found: Estimate) -> bool:
    return any("narrow" in label or label.startswith("weight") for label in found.edges())


def _starts(y: Array, dist: Distribution) -> list[Array]:
    if dist.parameters:  # from the normal mixture, which is nested
        simpler = MixtureLikelihood(y, NormalDistribution())
        normal = simpler.maximise(simpler.coordinates(), None).theta
        typical = np.array(dist.starts(y)[0]) / 2
        return [np.concatenate([normal[:6], shape, normal[6:], shape]) for shape in (0 * typical, typical)]
    single = GARCHLikelihood(constant_mean(y, True), GARCH(), dist)
    mu, omega, alpha, beta = estimate(single, Plan()).theta
    beta, variance = min(beta, 0.99), single.scale**2
    return [
        np.array([mu, 0.8, 0.0, 0.6 * omega, 0.6 * alpha, beta, 2.5 * omega, 2.5 * alpha, beta]),
        np.array([mu, 0.95, 0.0, 0.8 * omega, 0.8 * alpha, beta, variance, 0.5, 0.6]),
        np.array([mu, 0.6, 0.0, 2 * omega, 1.5 * alpha, 0.98 * beta, 0.002 * variance, 0.02, 0.95]),
    ]
