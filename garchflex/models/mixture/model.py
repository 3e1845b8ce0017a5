"""The mixture of two GARCH models, with normal or TGC components."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.nesting import Traits, having, of_distribution, together
from garchflex.core.predictive import Rows
from garchflex.core.standalone import LikelihoodModel
from garchflex.core.standalone_result import StandaloneResult
from garchflex.distributions import DISTRIBUTIONS, distribution_of
from garchflex.inputs.options import choose
from garchflex.models.mixture import FAMILY
from garchflex.models.mixture import likelihood as mixture_likelihood
from garchflex.models.mixture.distribution import MixtureDistribution
from garchflex.models.mixture.likelihood import (
    MU,
    WEIGHT,
    MixtureLikelihood,
    component_positions,
    mixed_variance,
    weights_and_means,
)
from garchflex.numerics.compiling.jit import kernel
from garchflex.support.types import Array, Rng, Values
from garchflex.volatility.growth import ROUNDING, explosive


@kernel
def _run(
    garch: Array,
    start: Array,
    constant: float,
    shares: Array,
    which: Values,
    shocks: Array,
    z: Array,
    variances: Array,
) -> None:
    """Add z times its volatility to `shocks`, which come holding their means.

    Its variance is `constant`, plus shares[which] of the first component's and the rest of the second's. Both
    answer to the one shock, so they cannot be run apart.
    """
    for path in range(z.shape[0]):
        first, second = start[0], start[1]
        for t in range(z.shape[1]):
            variances[0, path, t], variances[1, path, t] = first, second
            share = shares[which[path, t]]
            shocks[path, t] += z[path, t] * math.sqrt(constant + share * first + (1.0 - share) * second)
            square = shocks[path, t] * shocks[path, t]
            first = garch[0, 0] + garch[0, 1] * square + garch[0, 2] * first
            second = garch[1, 0] + garch[1, 1] * square + garch[1, 2] * second


def _garch(theta: Array) -> Array:
    """[j, :]: omega, alpha and beta."""
    return np.asarray(theta[component_positions(theta)[:, 1:4]])


def _feedback(theta: Array) -> float:
    """The share of a squared shock that comes back in all later variances together."""
    _, alpha, beta = _garch(theta).T
    return float(weights_and_means(theta)[0] @ (alpha / (1 - beta)))


def _long_run_variance(theta: Array) -> float:
    """Of the shock (Haas, Mittnik and Paolella, 2004); inf where it does not exist."""
    (weights, means), (omega, _, beta) = weights_and_means(theta), _garch(theta).T
    decay = 1 - _feedback(theta)
    return float(weights @ (means**2 + omega / (1 - beta)) / decay) if decay > 0 else math.inf


class MixtureGARCH(LikelihoodModel[StandaloneResult]):
    """A mixture of two distributions, each with its own GARCH(1,1) variance.

    With normal components it is the model of Haas, Mittnik and Paolella (2004); with TGC ones, that of Leon
    and Niguez (2021, eq. 67 to 69).

    The return is mu + e. With probability weight[j], e = mean[j] + sigma[j] z, where

        sigma[j]**2 = omega[j] + alpha[j] e[t-1]**2 + beta[j] sigma[j][t-1]**2

    starts from arch's backcast. mean[1] is whatever gives e a mean of zero, and component 1 is the
    heavier. A result's ``shape`` holds each component's weight, mean, volatility and parameters.

    The likelihood is unbounded where a component narrows onto a few points or onto zero returns. So
    each weight is at least 1% and ten observations' worth, the mixture's variance averages at most 25
    times a component's, and a maximum inside those limits is preferred to any on them.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    component : {"tgc", "normal"}
        The distribution of z.
    mean : {"constant", "ar"}
        The conditional mean.
    lags : int or sequence of int, optional
        Of an AR mean; by default 1.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.MixtureGARCH(gf.datasets.load("wti")[-2000:], component="normal").fit()
    >>> table = gf.risk.forecast(result)
    """

    _cannot = FAMILY.cannot

    _has_quick_quantiles = False  # each is a root to be found

    def __init__(
        self,
        y: ArrayLike | None = None,
        component: str = "tgc",
        *,
        mean: str = "constant",
        lags: int | Sequence[int] | None = None,
    ) -> None:
        super().__init__(y, choose("mean", mean, ("constant", "ar")), lags)
        self.component = choose("component", component, ("tgc", "normal"))
        self._dist = MixtureDistribution(distribution_of(DISTRIBUTIONS[self.component]()))
        self._own_names = mixture_likelihood.names(self._dist.component)
        self.name = f"GARCH {self._dist.name}"

    def _traits(self) -> Traits:
        return together(having("components", "power 2"), of_distribution(self._dist.component))

    def _arguments(self) -> dict[str, Any]:
        return {"component": self.component}

    def _likelihood(self, y: Array) -> MixtureLikelihood:
        return MixtureLikelihood(y, self._dist.component)

    def _violation(self, theta: Array) -> str | None:
        if not 0 < theta[WEIGHT] < 1:
            return f"weight[1] must lie strictly between 0 and 1; got {theta[WEIGHT]:g}"
        for j, (omega, alpha, beta) in enumerate(_garch(theta), 1):
            if omega <= 0 or alpha < 0 or not 0 <= beta < 1:
                got = f"{omega:g}, {alpha:g} and {beta:g}"
                return f"Component {j} needs omega > 0, alpha >= 0 and 0 <= beta < 1; got {got}"
        return None

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        feedback = _feedback(theta)
        evidence = f"its components' weighted alpha / (1 - beta) is {feedback:.4f}"
        return explosive(evidence, feedback) if feedback > 1 + ROUNDING else None

    def _variances(self, theta: Array, y: Array, sample: Array) -> Array:
        garch = self._likelihood(sample).components[0].filter
        return np.array([garch.variances(theta[own], y - theta[MU]) for own in component_positions(theta)])

    def _components(self, theta: Array, variances: Array) -> list[list[Values]]:
        """Each one's weight, mean, volatility and shape."""
        parts = zip(*weights_and_means(theta), np.sqrt(variances), component_positions(theta), strict=True)
        return [[weight, mean, volatility, *theta[own[4:]]] for weight, mean, volatility, own in parts]

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        return self._rows_at(theta, self._variances(theta, y, sample))

    def _rows_at(self, theta: Array, variances: Array) -> Rows:
        sd = np.sqrt(mixed_variance(theta, variances))
        rows = [
            row
            for weight, mean, own_sd, *shape in self._components(theta, variances)
            for row in (weight, mean / sd, own_sd / sd, *shape)
        ]
        return Rows(np.full(sd.size, theta[MU]), sd, self._dist, np.array(np.broadcast_arrays(*rows)))

    def _named(self, theta: Array, variances: Array) -> dict[str, Values]:
        names = ["weight", "mean", "volatility", *(each.name for each in self._dist.component.parameters)]
        return {
            f"{name}[{j}]": values
            for j, part in enumerate(self._components(theta, variances), 1)
            for name, values in zip(names, part, strict=True)
        }

    def _shape_paths(self, theta: Array, y: Array, sample: Array) -> dict[str, Values]:
        return self._named(theta, self._variances(theta, y, sample))

    def _paths(
        self, theta: Array, start: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> tuple[Array, Array]:
        (weights, means), variances = weights_and_means(theta), np.empty((2, *size))
        if draws is None:
            which, z = (rng.uniform(size=size) >= weights[0]).astype(np.intp), np.empty(size)
            for j, own in enumerate(component_positions(theta)):
                z[which == j] = self._dist.component.draw(
                    rng, int(np.count_nonzero(which == j)), theta[own[4:]]
                )
            shocks, constant, shares = means[which], 0.0, np.array([1.0, 0.0])
        else:  # resampled shocks are standardised by the whole mixture's volatility
            which, z = np.zeros(size, dtype=np.intp), np.ascontiguousarray(draws)
            shocks, constant, shares = np.zeros(size), float(weights @ means**2), weights
        _run(_garch(theta), start, constant, shares, which, shocks, z, variances)
        return theta[MU] + shocks, variances

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        return self._paths(
            theta, self._variances(theta, np.append(y, 0.0), sample)[:, -1].copy(), size, rng, draws
        )[0]

    def _continue_at(
        self, theta: Array, y: Array, sample: Array, probabilities: Callable[[], Array]
    ) -> Array:
        given, (omega, alpha, beta) = probabilities(), _garch(theta).T[:, :, None]
        variances = self._variances(theta, np.append(y, 0.0), sample)[:, -1:].repeat(len(given), axis=1)
        shocks = np.empty(given.shape)
        for date in range(given.shape[1]):
            _, sd, dist, shape = self._rows_at(theta, variances)
            shocks[:, date] = sd * dist.ppf(given[:, date].copy(), shape)
            variances = omega + alpha * shocks[:, date] ** 2 + beta * variances
        return np.asarray(theta[MU] + shocks)

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        (omega, alpha, beta), level = _garch(theta).T, _long_run_variance(theta)
        start = (omega + alpha * (level if math.isfinite(level) else 0.0)) / (1 - beta)
        returns, variances = self._paths(theta, start, (1, nobs), rng, None)
        return {
            "data": returns[0],
            "volatility": np.sqrt(mixed_variance(theta, variances[:, 0])),
            **self._named(theta, variances[:, 0]),
        }
