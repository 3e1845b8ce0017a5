"""The two components at given parameters, and the paths that follow from them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.distributions.base import Distribution
from garchflex.models.midas.compiled import fill_short_run
from garchflex.models.midas.covariates import Covariate
from garchflex.support.types import Array, Values


def beta_weights(lags: int, w1: float, w2: float) -> Array:
    shares = np.arange(1, lags + 1) / (lags + 1)
    return np.asarray(special.softmax((w1 - 1) * np.log(shares) + (w2 - 1) * np.log1p(-shares)))


class Feedback(NamedTuple):
    """The realized variance at the origin of some paths, whose own returns then carry it on."""

    # Its effect on log tau, for the periods that have ended, latest first; and their logs.
    effects: Array
    logs: Array
    # The returns so far of the period in progress, and the period of each date ahead.
    returns: Array
    periods: Values


class Equations(NamedTuple):
    mean: float
    alpha: float
    beta: float
    gamma: float
    m: float
    # For each covariate.
    thetas: list[float]
    weights: list[Array]
    dist: Distribution
    shape: Array

    @property
    def intercept(self) -> float:
        return 1 - self.alpha - self.beta - self.gamma / 2

    @property
    def persistence(self) -> float:
        """That of the expected short-run component, in which a skewed distribution has a say."""
        return self.alpha + self.beta + self.gamma * self.dist.moment_below_zero(2, self.shape)

    def effects(self, lagged: Sequence[Array]) -> Array:
        """[covariate, run]: what each adds to log tau."""
        parts = zip(self.thetas, self.weights, lagged, strict=True)
        return np.array([theta * np.einsum("rk,k->r", table, weights) for theta, weights, table in parts])

    def components(self, y: Array, lagged: Sequence[Array], lengths: Values) -> tuple[Array, Array]:
        """tau and g."""
        long_run = np.repeat(np.exp(self.m + self.effects(lagged).sum(axis=0)), lengths)
        short_run = np.empty(y.size)
        fill_short_run(self.alpha, self.beta, self.gamma, (y - self.mean) / np.sqrt(long_run), short_run)
        return long_run, short_run

    def expected_short_run(self, start: float, dates: int) -> Array:
        powers = self.persistence ** np.arange(dates)
        return np.asarray(start * powers + self.intercept * (powers.cumsum() - powers))

    def steps(
        self, start: float, given: Array, feedback: Feedback | None, z: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Each date's returns, tau and g, for the shocks `z`, which are [path, date].

        `given` is each date's log tau, less the part of the realized variance.
        """
        short_run, factor = np.full(len(z), start), np.ones(len(z))
        if feedback:
            logs = np.tile(feedback.logs, (len(z), 1))
            squares, count = np.full(len(z), feedback.returns @ feedback.returns), feedback.returns.size
            factor = factor * np.exp(feedback.logs @ feedback.effects)
        for date, level in enumerate(np.exp(given)):
            if feedback and date and feedback.periods[date] != feedback.periods[date - 1]:
                logs = np.column_stack([np.log(squares / count), logs[:, :-1]])
                factor = np.exp(np.einsum("pk,k->p", logs, feedback.effects))
                squares, count = np.zeros(len(z)), 0
            long_run, shocks = level * factor, np.sqrt(short_run) * z[:, date]
            returns = self.mean + np.sqrt(long_run) * shocks
            yield returns, long_run, short_run
            impact = self.alpha + self.gamma * (shocks < 0)
            short_run = self.intercept + impact * shocks * shocks + self.beta * short_run
            if feedback:
                squares, count = squares + returns * returns, count + 1


class Layout(NamedTuple):
    has_mean: bool
    covariates: Sequence[Covariate]
    dist: Distribution

    @property
    def places(self) -> list[int]:
        """The position of each covariate's theta, and then that of the shape."""
        return list(np.cumsum([self.has_mean + 4, *(1 + len(each.shapes) for each in self.covariates)]))

    @property
    def shape(self) -> slice:
        return slice(self.places[-1], None)

    def names(self) -> list[str]:
        """Without the shape's."""
        own = [
            f"{name}[{each.name}]" if len(self.covariates) > 1 else name
            for each in self.covariates
            for name in ("theta", *each.shapes)
        ]
        return [*(["mu"] if self.has_mean else []), "alpha", "beta", "gamma", "m", *own]

    def equations(self, theta: Array) -> Equations:
        first, places, weights = int(self.has_mean), self.places, []
        for each, place in zip(self.covariates, places, strict=False):
            own = dict(zip(each.shapes, theta[place + 1 :], strict=False))
            weights.append(beta_weights(each.lags, own.get("w1", 1.0), own.get("w2", 1.0)))
        alpha, beta, gamma, m = theta[first : first + 4]
        thetas, shape = theta[places[:-1]].tolist(), theta[self.shape].copy()
        return Equations(theta[0] * first, alpha, beta, gamma, m, thetas, weights, self.dist, shape)
