"""How the assets' shocks depend on each other: the model's form, and its matrices at given parameters."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchflex.models.multivariate import elliptical, recursion
from garchflex.models.multivariate.gaps import Gaps
from garchflex.models.multivariate.order import Order
from garchflex.models.multivariate.shrinkage import shrunk
from garchflex.numerics.compiling.jit import dot
from garchflex.support.types import Array, Positions, Rng, Values
from garchflex.volatility.ewma import DECAY

DYNAMICS = {
    "dcc": "DCC",
    "constant": "Constant correlation",
    "cdcc": "cDCC",
    "adcc": "Asymmetric DCC",
    "ewma": "EWMA correlation",
}
# The most numbers in a run of matrices that is held at once. So few stay in the processor's cache.
_CHUNK = 200_000
_NOWHERE = np.empty((0, 0, 0))


class DependenceForm(NamedTuple):
    dynamics: str
    # Whether the joint distribution is a t, and not a normal.
    heavy: bool
    # Whether it is a copula of the margins' own distributions, and not that of their standardised residuals.
    copula: bool

    @property
    def names(self) -> list[str]:
        moving = ["dcc_a", "dcc_b", "dcc_g"][: {"constant": 0, "ewma": 0, "adcc": 3}.get(self.dynamics, 2)]
        return [*moving, "nu"] if self.heavy else moving

    def unpack(self, theta: Array) -> tuple[recursion.Weights, float]:
        named = dict(zip(self.names, theta.tolist(), strict=True))
        a, b, g = (named.get(f"dcc_{letter}", 0.0) for letter in "abg")
        if self.dynamics == "ewma":
            a, b = 1 - DECAY, DECAY
        return (a, b, g), named.get("nu", math.inf)


def as_correlations(matrices: Array) -> Array:
    scales = 1 / np.sqrt(np.einsum("...ii->...i", matrices))
    return np.asarray(matrices * scales[..., :, None] * scales[..., None, :])


def portfolio_variances(states: Array, exposures: Array) -> Array:
    """Each date's e' R e, where R is its state scaled to a unit diagonal."""
    scaled = exposures / np.sqrt(np.einsum("tii->ti", states))
    return np.asarray(np.einsum("ti,ti->t", np.einsum("tij,tj->ti", states, scaled), scaled))


def root_of(covariance: Array) -> Array:
    """Cholesky's, unless the matrix is singular to within rounding, as an EWMA of many assets is."""
    try:
        return np.asarray(np.linalg.cholesky(covariance))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(as_correlations(covariance))
        return np.asarray(np.sqrt(np.outer(np.diag(covariance), values.clip(0))) * vectors)


class Shocks:
    """What the margins hand on: standardised residuals or, for a copula, the normal scores of their PITs."""

    def __init__(self, form: DependenceForm, scores: Array, fitted: int, shrink: bool, order: Order) -> None:
        """`scores` has NaN where an asset has none. Its first `fitted` dates are the estimation sample."""
        self.form, self.scores, self.fitted, self.shrink = form, scores, fitted, shrink
        self.gaps, self.assets, self.order = Gaps(scores, fitted), scores.shape[1], order
        self._kept: dict[float, dict[object, Array]] = {}

    def groups(self, size: int) -> Positions:
        """[group, member]: one of all the assets or, for a `size` of 2, the composite likelihood's pairs."""
        return np.arange(size)[None] if size == self.assets else self.order.pairs

    def kept(self, nu: float, name: object, make: Callable[[], Array]) -> Array:
        """Cache what depends only on a copula's `nu`, for the last three, which derivatives reuse."""
        key = nu if self.form.copula else math.inf
        own = self._kept.pop(key, {})
        self._kept = dict([*self._kept.items(), (key, own)][-3:])
        if name not in own:
            own[name] = make()
        return own[name]

    def points(self, nu: float) -> Array:
        """On the joint distribution's own scale."""
        own = nu if self.form.copula else math.inf
        return self.kept(nu, "points", lambda: self.gaps.filled(elliptical.from_scores(self.scores, own)))


class Dependence:
    """At one set of parameters. With a `size` of 2, its matrices are those of pairs of assets."""

    def __init__(self, shocks: Shocks, theta: Array, size: int | None = None) -> None:
        self.shocks, self.form, self.size = shocks, shocks.form, size or shocks.assets
        self.groups = shocks.groups(self.size)
        self.weights, self.nu = self.form.unpack(theta)
        self.points = self.drivers = shocks.points(self.nu)
        # With EWMA margins, Aielli's drivers are the residuals, and Q is RiskMetrics' covariance.
        self.corrected, self.unexplained = self.form.dynamics in ("cdcc", "ewma"), shocks.gaps.unexplained
        if self.form.dynamics == "ewma" and self.unexplained.blocks.size:  # its diagonal strays far from 1
            self.unexplained = self.unexplained._replace(scales=np.empty(self.points.shape))
        if self.corrected:
            self.diagonals = np.ones((len(self.points) + 1, shocks.assets))
            self.drivers = np.empty(self.points.shape)
            recursion.fill_corrected(
                self.points, *self.weights[:2], self.unexplained, self.diagonals, self.drivers
            )
        if self.form.dynamics == "ewma" and not 1e-100 < self.diagonals.min() <= self.diagonals.max() < 1e100:
            raise ValueError(
                'dynamics="ewma" loses its scale over this sample. Look for stale prices, or use fewer '
                'dates, margins with vol="ewma", or dynamics="dcc".'
            )

    def _moments(self, values: Array) -> Array:
        values = values[: self.shocks.fitted]
        if self.size == self.shocks.assets:
            return np.asarray((values.T @ values)[None] / len(values))
        (first, second), squares = self.groups.T, np.einsum("tk,tk->k", values, values)
        by_asset = np.ascontiguousarray(values.T)
        products = [dot(by_asset[i], by_asset[j]) for i, j in self.groups.tolist()]
        entries: Array = np.column_stack([squares[first], products, products, squares[second]])
        return entries.reshape(-1, 2, 2) / len(values)

    def _kept(self, name: str, make: Callable[[], Array]) -> Array:
        return make() if self.corrected else self.shocks.kept(self.nu, (name, self.size), make)

    @cached_property
    def moments(self) -> Array:
        """The drivers' second moments in the sample, a matrix a group."""

        def make() -> Array:
            unexplained = self.shocks.gaps.mean_unexplained[self.groups[:, :, None], self.groups[:, None]]
            return np.asarray(self._moments(self.drivers) + unexplained)

        return self._kept("moments", make)

    @property
    def is_shrunk(self) -> bool:
        return self.shocks.shrink and self.size == self.shocks.assets

    @cached_property
    def targets(self) -> Array:
        if self.is_shrunk:
            return self._kept(
                "shrunk", lambda: as_correlations(shrunk(self.moments[0], self.shocks.fitted)[None])
            )
        return as_correlations(self.moments) if self.corrected else self.moments

    @cached_property
    def falls(self) -> Array:
        """The second moments of the drivers' negative parts."""
        return self._kept("falls", lambda: self._moments(np.minimum(self.drivers, 0.0)))

    @cached_property
    def intercepts(self) -> Array:
        a, b, g = self.weights
        return np.asarray((1 - a - b) * self.targets - (g * self.falls if g else 0.0))

    def asymmetry_weight(self) -> float:
        """The intercept is positive definite while a + b + this * g is below 1."""
        return float(np.linalg.eigvals(np.linalg.solve(self.targets, self.falls)).real.max())

    def forms(self, pooled: bool) -> tuple[Array, Array]:
        """By date, the groups' total log |R|; and a row of x' R^-1 x for each, or if `pooled` their total."""
        log_dets = np.zeros(self.shocks.fitted)
        squares = np.zeros((1 if pooled else len(self.groups), self.shocks.fitted))
        if self.size == 2:
            self._fill_pair_forms(log_dets, squares)
        else:
            work = np.ones((self.size * (self.size + 7) // 2 + 1, recursion.LANES + 8))
            model = self.targets[0].copy(), self.intercepts[0], self.weights
            data = self.points, self.drivers, self.unexplained
            recursion.fill_forms(*model, *data, work, log_dets, squares[0])
        return log_dets, squares

    def _fill_pair_forms(self, log_dets: Array, squares: Array) -> None:
        shocks, pairs, gaps = self.shocks, self.groups, self.unexplained
        seen = shocks.gaps.seen[: shocks.fitted].T
        points = self._kept(
            "points by asset", lambda: np.ascontiguousarray(self.points[: shocks.fitted].T * seen)
        )
        drivers = self._kept("drivers by asset", lambda: np.ascontiguousarray(self.drivers.T))
        # An asset's diagonal element is the same in all of its pairs.
        matrices, diagonals = np.array([self.targets, self.intercepts]), np.ones((2, shocks.assets))
        diagonals[:, pairs] = matrices[:, :, [0, 1], [0, 1]]
        scales = np.empty(points.shape)
        recursion.fill_scales(diagonals[0], diagonals[1], self.weights, drivers, gaps, scales)
        if gaps.blocks.size:
            scales[~seen] = 0.0
        (targets, intercepts), work = matrices[:, :, 0, 1].copy(), np.empty((2, shocks.fitted))
        recursion.fill_pair_forms(
            pairs, targets, intercepts, self.weights, points, drivers, scales, gaps, log_dets, squares, work
        )

    def _advance(self, state: Array, start: int, count: int, out: Array = _NOWHERE, group: int = 0) -> None:
        drivers, gaps, members = self.drivers, self.unexplained, self.groups[group]
        if self.size < self.shocks.assets:
            drivers, gaps = np.ascontiguousarray(drivers[:, members]), gaps.among(members)
        recursion.advance(state, self.intercepts[group], self.weights, drivers, gaps, start, count, out)

    def sample_states(self, group: int) -> Array:
        out = np.empty((self.shocks.fitted, self.size, self.size))
        self._advance(self.targets[group].copy(), 0, len(out), out, group)
        return out

    def state(self, date: int) -> Array:
        """Q for this date, which may be the one after the data."""
        state: Array = self.targets[0].copy()
        self._advance(state, 0, date)
        return state

    @cached_property
    def next_state(self) -> Array:
        return self.state(len(self.points))

    def states(self, start: int = 0) -> Iterator[tuple[slice, Array]]:
        """Q from `start` to the end of the data, a run of dates at a time. Each run overwrites the last."""
        state, length = self.state(start), max(_CHUNK // self.size**2, 1)
        out = np.empty((min(length, len(self.points) - start), self.size, self.size))
        for first in range(start, len(self.points), length):
            count = min(length, len(self.points) - first)
            self._advance(state, first, count, out)
            yield slice(first, first + count), out[:count]

    def simulate(self, rng: Rng, paths: int, horizon: int, first: Array | None = None) -> Array:
        """[path, date, asset]: the points after the data.

        `first` holds the first date's, if they are given.
        """
        order = self.shocks.order.assets
        start = self.next_state[np.ix_(order, order)], self.intercepts[0][np.ix_(order, order)]
        simulate = self._simulate_wide if self.size > max(2 * horizon, 12) else self._simulate_narrow
        points = simulate(*start, rng, paths, horizon, None if first is None else first[:, order])
        return points[:, :, np.argsort(order)]

    def _simulate_narrow(
        self, state: Array, intercept: Array, rng: Rng, paths: int, horizon: int, first: Array | None
    ) -> Array:
        draws, given = elliptical.uncorrelated(rng, (paths, horizon, self.size), self.nu), first is not None
        draws[:, 0] = draws[:, 0] if first is None else first
        scratch = np.empty((3, self.size, self.size))
        recursion.correlate(state, intercept, self.weights, self.corrected, int(given), draws, scratch)
        return draws

    def _simulate_wide(
        self, common: Array, intercept: Array, rng: Rng, paths: int, horizon: int, first: Array | None
    ) -> Array:
        """Each path's Q is a matrix common to all, plus a few outer products, so none needs factoring."""
        (a, b, g), draws = self.weights, np.empty((paths, horizon, self.size))
        news: list[Array] = []
        for date in range(horizon):
            normal = rng.standard_normal((paths, self.size)) @ root_of(common).T
            variances: Values = np.diag(common) + sum(each * each for each in news)
            for each in news:
                normal += each * rng.standard_normal((paths, 1))
            draws[:, date] = normal / np.sqrt(variances) * elliptical.spreads(rng, (paths,), self.nu)
            if not date and first is not None:
                draws[:, 0] = first
            drivers = draws[:, date] * np.sqrt(variances) if self.corrected else draws[:, date]
            news = [math.sqrt(b) * each for each in news]
            news += [
                math.sqrt(weight) * part
                for weight, part in ((a, drivers), (g, np.minimum(drivers, 0)))
                if weight
            ]
            common = intercept + b * common
        return draws
