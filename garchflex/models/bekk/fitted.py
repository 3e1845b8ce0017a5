"""A BEKK at its parameters, on its data."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.core.predictive import Rows
from garchflex.core.report import Report
from garchflex.models.bekk.equations import Layout, accumulated
from garchflex.models.bekk.likelihood import BEKKLikelihood
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import as_correlations
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.joint_fit import JointFit, Paths
from garchflex.support.types import Array, Flags, Rng, Values
from garchflex.volatility.growth import ROUNDING, explosive


def violation(layout: Layout, theta: Array) -> str | None:
    """Why the parameters define no model, if they do not."""
    if layout.heavy and theta[-1] <= 2:
        return f"nu must exceed 2; got {theta[-1]:g}"
    if layout.form == "scalar" and any(theta[layout.blocks[letter]] < 0 for letter in layout.letters):
        return "alpha, beta and gamma must not be negative"
    if (radius := np.abs(np.linalg.eigvals(layout.matrix(theta, "G"))).max()) >= 1:
        return f"G must let the covariance forget its start, but has a root of {radius:g}"
    return None


class BEKKFit(JointFit):
    def __init__(
        self,
        layout: Layout,
        table: pd.DataFrame,
        fitted: int,
        theta: Array,
        report: Report,
        covariance: Array | None = None,
    ) -> None:
        self.layout, self.table, self.fitted, self.covariance = layout, table, fitted, covariance
        self.equations, self._theta, self.report = layout.equations(theta), theta, report
        self._sample = table.to_numpy()[:fitted]
        self._first = layout.triangle(layout.least_squares(self._sample)[1])

    def __getstate__(self) -> dict[str, object]:
        """A copy works its paths out again."""
        return {
            name: each for name, each in vars(self).items() if name not in ("_path", "tomorrow", "params")
        }

    def _with(self, **changes: object) -> Self:
        twin = copy.copy(self)
        vars(twin).update(changes)
        return twin

    def _at(self, params: Array) -> Self:
        is_own = np.array_equal(params, self._theta)
        return self if is_own else self._with(_theta=params, equations=self.layout.equations(params))

    def until(self, end: int) -> Self:
        return self._with(table=self.table.iloc[:end])

    @cached_property
    def _path(self) -> tuple[Array, Array]:
        """The means and H for each date, and for the next. The dates that serve as lags have NaN."""
        layout, y = self.layout, self.table.to_numpy()
        means, h = np.full((len(y) + 1, layout.size), np.nan), np.full((len(y) + 1, layout.rows.size), np.nan)
        means[layout.lags :] = layout.design(y) @ self.equations.slopes
        h[layout.lags :] = layout.filtered(self.equations, (y - means[:-1])[layout.lags :], self._first)
        return means, layout.square(h)

    @cached_property
    def params(self) -> Array:
        return self._theta

    @property
    def arma_terms(self) -> int:
        return 0 if self.covariance is None else self.layout.lags * self.layout.size**2

    @property
    def mean(self) -> Array:
        return self._path[0][:-1]

    @property
    def volatility(self) -> Array:
        return np.asarray(np.sqrt(np.einsum("tii->ti", self._path[1][:-1])))

    @property
    def seen(self) -> Flags:
        return np.isfinite(self.mean)

    @property
    def points(self) -> Array:
        return np.asarray(np.nan_to_num((self.table.to_numpy() - self.mean) / self.volatility))

    def asset_rows(self) -> Sequence[Rows]:
        means, volatilities = (each[self.layout.lags :].T for each in (self.mean, self.volatility))
        dist = elliptical.univariate(self.equations.nu)
        return [Rows(*each, *dist) for each in zip(means, volatilities, strict=True)]

    def states(self) -> Iterator[tuple[slice, Array]]:
        yield slice(0, len(self.table)), self._path[1][:-1].copy()

    def correlation(self, date: int | None) -> Array:
        return as_correlations(self._path[1][-1 if date is None else date])

    def on(self, date: int) -> Joint:
        (means, matrices), nu, size = self._path, self.equations.nu, self.layout.size
        volatility, correlation = np.sqrt(matrices[date].diagonal()), self.correlation(date)
        return Joint(means[date], volatility, None, nu, np.zeros(size), correlation, nu, np.arange(size))

    @cached_property
    def tomorrow(self) -> Joint:
        return self.on(-1)

    def tomorrow_at(self, params: Array) -> Joint:
        return self._at(params).tomorrow

    def rows_at(self, params: Array, weights: Array, seed: int = 0, scenarios: int = 0) -> Rows:
        fit, held = self._at(params), weights.any(axis=1)
        means, matrices = (each[-1 - len(weights) : -1][held] for each in fit._path)
        variances = np.einsum("ti,tij,tj->t", weights[held], matrices, weights[held])
        mean = np.einsum("ti,ti->t", weights[held], means)
        return Rows(mean, np.sqrt(variances), *elliptical.univariate(fit.equations.nu))

    def _through_mean(self, shocks: Array, past: Array | None = None) -> Array:
        """[..., step, asset]: the returns that these shocks give. With a `past`, there is no constant."""
        layout, slopes = self.layout, self.equations.slopes
        returns = shocks + (slopes[0] if layout.regressors and past is None else 0.0)
        lagged = layout.design(self.table.to_numpy())[-1, 1:] if past is None else past
        lagged = np.broadcast_to(lagged, (*shocks.shape[:-2], lagged.size))
        for step in range(shocks.shape[-2] if layout.lags else 0):
            returns[..., step, :] += lagged @ slopes[1:]
            lagged = np.concatenate([returns[..., step, :], lagged[..., : -layout.size]], axis=-1)
        return np.asarray(returns)

    def _returns(self, count: int, steps: int, shocks_of: Callable[[int, Array], Array]) -> Array:
        """`shocks_of` has a step, and each path's H."""
        layout, shocks = self.layout, np.empty((count, steps, self.layout.size))
        h = layout.triangle(self._path[1][-1:])
        for step in range(steps):
            shocks[:, step] = shocks_of(step, layout.square(h))
            h = layout.push(self.equations, shocks[:, step]) + h @ self.equations.maps["G"].T
        return self._through_mean(shocks)

    def paths(self, rng: Rng, count: int, steps: int, first: Array | None = None) -> Paths:
        def shocks_of(step: int, matrices: Array) -> Array:
            if not step and first is not None:
                return first * self.tomorrow.volatility
            draws = elliptical.uncorrelated(rng, (count, self.layout.size), self.equations.nu)
            return np.asarray(np.einsum("...ij,...j->...i", np.linalg.cholesky(matrices), draws))

        returns = self._returns(count, steps, shocks_of)
        return lambda asset, trades: returns[:, trades, asset]

    def driven(self, asset: int) -> Callable[..., Array]:
        def simulate(horizon: int, paths: int, rng: Rng, draws: Array, x: Values = None) -> Array:
            def shocks_of(step: int, matrices: Array) -> Array:
                """The others follow as they are expected to."""
                return np.asarray(
                    draws[:, [step]] * matrices[:, asset] / np.sqrt(matrices[:, asset, [asset]])
                )

            return self._returns(paths, horizon, shocks_of)[:, :, asset]

        return simulate

    def moments_ahead(self, horizon: int, paths: int, rng: Rng) -> tuple[Array, Array]:
        """Exact, but for asymmetry: the mean product of two falls is not linear in H."""
        layout, equations = self.layout, self.equations
        if "D" in layout.letters:
            return super().moments_ahead(horizon, paths, rng)
        inputs = np.vstack(
            [layout.triangle(self._path[1][-1]), np.tile(equations.constant, (horizon - 1, 1))]
        )
        of_shocks = covariances = layout.square(accumulated(equations.transition, inputs))
        if layout.lags:
            impulses = np.eye(layout.size)[:, None] * np.eye(horizon, 1)
            responses = self._through_mean(impulses, np.zeros(layout.regressors - 1)).transpose(1, 0, 2)
            covariances = np.zeros(of_shocks.shape)
            for lag, response in enumerate(responses):
                covariances[lag:] += response.T @ of_shocks[: horizon - lag] @ response
        return self._through_mean(np.zeros((horizon, layout.size))), covariances

    def allows(self, params: Array) -> bool:
        return violation(self.layout, params) is None

    def loglikelihood(self) -> float:
        return float(BEKKLikelihood(self.layout, self._sample).terms(self._theta).sum())

    def portfolio_covariance(self, weights: Array) -> Array | None:
        return self.covariance

    def explosions(self, among: Array | None = None) -> list[Alert]:
        growth = self.equations.persistence
        return [explosive(f"its persistence is {growth:.4f}", growth)] if growth > 1 + ROUNDING else []
