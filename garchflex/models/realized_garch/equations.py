"""The Realized GARCH's two equations at given parameters, and what they imply for the dates ahead."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from garchflex.distributions.base import Distribution
from garchflex.models.realized_garch.compiled import fill_log_variance
from garchflex.support.types import Array

MEASUREMENT = ("xi", "phi", "tau1", "tau2", "sigma_u")
# A shock so large that only the way in which a tail falls matters there.
_FAR = 1e30


class Equations(NamedTuple):
    mean: float
    omega: float
    gamma: Array
    beta: Array
    xi: float
    phi: float
    tau1: float
    tau2: float
    sigma_u: float
    dist: Distribution
    shape: Array

    def log_variance(self, log_measure: Array, start: float) -> Array:
        out, params = np.empty(log_measure.size), np.concatenate([[self.omega], self.gamma, self.beta])
        fill_log_variance(params, self.gamma.size, self.beta.size, start, log_measure, out)
        return out

    def leverage(self, z: Array) -> Array:
        return self.tau1 * z + self.tau2 * (z * z - 1)

    def expected_log_measure(self, log_variance: Array, z: Array) -> Array:
        return self.xi + self.phi * log_variance + self.leverage(z)

    @property
    def lags(self) -> Array:
        """Those of the log-variance on its own past, once the measure is written in terms of it."""
        depth = max(self.gamma.size, self.beta.size)
        gamma, beta = (np.pad(each, (0, depth - each.size)) for each in (self.gamma, self.beta))
        return beta + self.phi * gamma

    def response(self, news: Array) -> Array:
        """What the measure's surprises, along the last axis, add to later log-variances."""
        return np.asarray(signal.lfilter([0.0, *self.gamma], [1.0, *-self.lags], news))

    def expected_ahead(self, log_variance: Array, log_measure: Array, dates: int) -> Array:
        """The mean log-variance of the dates ahead. The two paths end with the first of those."""
        push = np.full(dates, self.omega + self.xi * self.gamma.sum())
        for weights, past in ((self.gamma, log_measure[:-1] - self.xi), (self.beta, log_variance[:-1])):
            for ahead in range(1, min(weights.size, dates)):
                push[ahead] += sum(w * value for w, value in zip(weights[ahead:], past[::-1], strict=False))
        push[0] = log_variance[-1]
        return np.asarray(signal.lfilter([1.0], [1.0, *-self.lags], push))

    def impulses(self, dates: int) -> Array:
        """The weight of one date's surprise in the log-variances of the `dates` after it."""
        return self.response(signal.unit_impulse(dates + 1))[1:]

    def has_exponential_mean(self, weights: Array) -> Array:
        """For each weight, whether exp(weight * leverage(z)) has a mean. No simulation could tell."""
        far = np.array([-_FAR, _FAR])
        with np.errstate(all="ignore"):
            growth = np.outer(weights, self.leverage(far)) + self.dist.logpdf(far, self.shape)
        return np.asarray(~(growth > 0).any(axis=1))

    def log_exponential_means(self, weights: Array) -> Array:
        """For each weight, the log of the mean of exp(weight * surprise)."""
        nodes, log_weights = self.dist.quadrature(self.shape)
        leverage = self.leverage(nodes)
        with np.errstate(all="ignore"):
            means = np.array([special.logsumexp(log_weights + weight * leverage) for weight in weights])
        return np.where(
            self.has_exponential_mean(weights), means + (weights * self.sigma_u) ** 2 / 2, math.inf
        )


class Layout(NamedTuple):
    has_mean: bool
    p: int
    q: int
    dist: Distribution

    @property
    def xi(self) -> int:
        """Its position."""
        return self.has_mean + 1 + self.p + self.q

    @property
    def shape(self) -> slice:
        return slice(self.xi + len(MEASUREMENT), None)

    def names(self) -> list[str]:
        """Without the shape's."""
        lagged = [f"{name}[{k + 1}]" for name, n in (("gamma", self.p), ("beta", self.q)) for k in range(n)]
        return [*(["mu"] if self.has_mean else []), "omega", *lagged, *MEASUREMENT]

    def equations(self, theta: Array) -> Equations:
        first, own = int(self.has_mean), self.xi
        gamma, beta = theta[first + 1 : own - self.q], theta[own - self.q : own]
        xi, phi, tau1, tau2, sigma_u = theta[own : self.shape.start]
        shape = theta[self.shape].copy()
        return Equations(
            theta[0] * first, theta[first], gamma, beta, xi, phi, tau1, tau2, sigma_u, self.dist, shape
        )

    def start(self, sample: Array) -> float:
        """The log-variance of the dates that lack their lags."""
        return math.log(sample.var() if self.has_mean else np.mean(sample * sample))
