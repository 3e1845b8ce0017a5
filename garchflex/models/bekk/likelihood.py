"""The BEKK's likelihood, its exact derivatives and its maximum."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.core.estimate import Estimate, resume, single_stage, start_from_user
from garchflex.core.plan import Plan
from garchflex.models.bekk.equations import Equations, Layout, accumulated
from garchflex.models.multivariate import elliptical
from garchflex.numerics.compiling.jit import kernel
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array

# The weights of the last shock and of the last H: a long memory, and a short one.
_STARTS = ((0.04, 0.95), (0.12, 0.8))
# A full model has many maxima. It gets so many further starts, by its number of assets.
_SCATTERED = {2: 4, 3: 8, 4: 10, 5: 10}
# The optimiser differentiates any constraint whose slack is small, as 1 - persistence always is unscaled.
_MAGNIFIED = 300


@kernel
def _invert(matrices: Array, log_dets: Array) -> None:
    """In place, by sweeps. `matrices` is [row, column, date]; one that is not positive definite gives NaN."""
    size, dates = len(matrices), log_dets.size
    for k in range(size):
        pivot = matrices[k, k]
        for t in range(dates):
            log_dets[t] += math.log(pivot[t])
            pivot[t] = 1.0 / pivot[t]
        for j in range(size):
            if j != k:
                for t in range(dates):
                    matrices[k, j, t] *= pivot[t]
        for i in range(size):
            if i != k:
                for j in range(size):
                    if j != k:
                        for t in range(dates):
                            matrices[i, j, t] -= matrices[i, k, t] * matrices[k, j, t]
                for t in range(dates):
                    matrices[i, k, t] *= -pivot[t]


class _Pass(NamedTuple):
    """Each date's log-likelihood, and its derivatives in that date's own h, shocks and nu."""

    equations: Equations
    shocks: Array
    # By letter: what each map multiplies on the next date.
    inputs: dict[str, Array]
    terms: Array
    by_h: Array
    by_shocks: Array
    by_nu: Array


class BEKKLikelihood(Likelihood):
    def __init__(self, layout: Layout, y: Array) -> None:
        self.layout, self._design, self._y = layout, layout.design(y)[:-1], y[layout.lags :]
        self._slopes, self._first = layout.least_squares(y)
        # A diagonal model's assets reach the limit one by one, and the highest persistence has no derivative
        # at a tie.
        each = [f"the persistence of {name} is 1" for name in layout.assets]
        self.slack_labels = tuple(each) if layout.form == "diagonal" else ("the persistence is 1",)

    def _pass(self, theta: Array) -> _Pass:
        layout, equations = self.layout, self.layout.equations(theta)
        shocks, size, nu = self._y - self._design @ equations.slopes, layout.size, equations.nu
        h = layout.filtered(equations, shocks[:-1], layout.triangle(self._first))
        inverses, log_dets = np.ascontiguousarray(h.T[layout.places]), np.zeros(len(h))
        _invert(inverses, log_dets)
        solved = np.einsum("ijt,tj->ti", inverses, shocks)
        squares = np.einsum("ti,ti->t", solved, shocks)
        pulled = elliptical.pull(squares, size, nu)[:, None] * solved
        by_h = layout.products(pulled, solved) - inverses[layout.rows, layout.columns].T
        by_h[:, layout.diagonal] /= 2
        by_nu = np.empty((0, len(h)))
        if layout.heavy:
            constant = special.digamma((nu + size) / 2) - special.digamma(nu / 2) - size / (nu - 2)
            ratio = squares / (nu - 2)
            by_nu = (constant - np.log1p(ratio) + ratio * elliptical.pull(squares, size, nu))[None] / 2
        inputs = {letter: layout.products(v, v) for letter, v in layout.news(shocks[:-1]).items()}
        inputs = {"C": np.ones((len(h) - 1, 1)), **inputs, "G": h[:-1]}
        terms = elliptical.log_density(log_dets, squares, size, nu)
        return _Pass(equations, shocks, inputs, terms, by_h, -pulled, by_nu)

    def terms(self, theta: Array) -> Array:
        return self._pass(theta).terms

    def _slack(self, equations: Equations) -> Array:
        if self.layout.form == "full" and np.isfinite(equations.transition).all():
            return np.array([_MAGNIFIED * (1 - equations.persistence)])
        own: Array = equations.transition.diagonal()[self.layout.diagonal]
        return _MAGNIFIED * (1 - own[: len(self.slack_labels)])

    def slack(self, theta: Array) -> Array:
        return self._slack(self.layout.equations(theta))

    def _moves(self, found: _Pass) -> Iterator[tuple[int, Array]]:
        """For each asset, how a date's push changes with its shock: [date, element of h]."""
        layout = self.layout
        for asset, unit in enumerate(np.eye(layout.size) if layout.regressors else ()):
            own, change = layout.places[asset], np.zeros(1)
            for letter, v in layout.news(found.shocks[:-1]).items():
                weights = found.equations.maps[letter][:, own] * (1 + unit)
                part = v @ weights.T
                change = change + (part * (v[:, [asset]] < 0) if letter == "D" else part)
            yield asset, np.asarray(change)

    def evaluate(self, theta: Array) -> Evaluation:
        """One pass backwards gives the whole gradient."""
        found = self._pass(theta)
        later = accumulated(found.equations.maps["G"].T, found.by_h[:0:-1])[::-1].copy()
        by_shocks = found.by_shocks
        for asset, change in self._moves(found):
            by_shocks[:-1, asset] += np.einsum("tm,tm->t", later, change)
        gradient = [-(self._design.T @ by_shocks).ravel()] + [
            np.einsum("kij,ij->k", self.layout.changes(theta, letter), later.T @ inputs)
            for letter, inputs in found.inputs.items()
        ]
        whole = np.concatenate([*gradient, found.by_nu.sum(axis=1)])
        return Evaluation(float(found.terms.sum()), whole, self._slack(found.equations))

    def scores(self, theta: Array) -> Array:
        """Each date's part needs a pass forwards for each parameter."""
        found, layout = self._pass(theta), self.layout
        scores = np.zeros((theta.size, len(self._y)))

        def through_h(pushes: Array) -> Array:
            return np.asarray(
                np.einsum("tm,tm->t", accumulated(found.equations.maps["G"], pushes), found.by_h[1:])
            )

        for asset, change in self._moves(found):
            for row, regressor in zip(scores[asset :: layout.size], self._design.T, strict=False):
                row[:] = -regressor * found.by_shocks[:, asset]
                row[1:] -= through_h(regressor[:-1, None] * change)
        for letter, inputs in found.inputs.items():
            for row, change in zip(scores[layout.blocks[letter]], layout.changes(theta, letter), strict=True):
                used = np.flatnonzero(change.any(axis=0))
                row[1:] = through_h(inputs[:, used] @ change[:, used].T)
        scores[layout.blocks["G"].stop :] = found.by_nu
        return scores

    def coordinates(self, fixed: Mapping[int, float]) -> Coordinates:
        """As if each asset had unit variance."""
        layout, sizes = self.layout, np.sqrt(self._first.diagonal())
        into = sizes / sizes[:, None]
        units = [sizes] if layout.regressors else []
        units += [into.ravel()] * layout.lags + [sizes[layout.rows]]
        units += [into[tuple(layout.cells.T)]] * len(layout.letters)
        table = [
            Parameter(name, unit=unit) for name, unit in zip(layout.names, np.hstack(units), strict=False)
        ]
        for k in layout.blocks["C"].start + layout.diagonal:
            table[k] = table[k]._replace(lower=1e-4)  # at 0 it would have no scores
        for letter in layout.letters if layout.form == "scalar" else ():
            k = layout.blocks[letter].start
            table[k] = table[k]._replace(lower=0.0, upper=1.0)
        for position, value in fixed.items():
            name, lower, upper = (*table, elliptical.NU)[position][:3]
            if not min(lower, 0.0 if name != "nu" else lower) <= value <= upper:
                raise ValueError(f"fixed: {name} must lie in [{round(lower, 2):g}, {upper:g}]; got {value:g}")
        return Coordinates([*table, elliptical.NU] if layout.heavy else table, fixed=fixed)

    def _start(self, news: float, memory: float) -> Array:
        layout, theta = self.layout, np.full(len(self.layout.names), 8.0)
        theta[layout.blocks["mean"]] = self._slopes.ravel()
        root = np.linalg.cholesky((1 - news - memory) * self._first)
        theta[layout.blocks["C"]] = root[layout.rows, layout.columns]
        weights = {"A": news / 2 if "D" in layout.letters else news, "D": news, "G": memory}
        for letter in layout.letters:
            on_diagonal = math.sqrt(weights[letter]) * np.equal(*layout.cells.T)
            theta[layout.blocks[letter]] = weights[letter] if layout.form == "scalar" else on_diagonal
        return theta

    def _scattered(self, rng: np.random.Generator) -> Array:
        """A start with random spillovers between uncorrelated mixes of the assets."""
        layout, theta, root = self.layout, self._start(*_STARTS[0]), np.linalg.cholesky(self._first).T
        for letter in layout.letters:
            noise = rng.standard_normal(root.shape) * (0.03 if letter == "G" else 0.12)
            theta[layout.blocks[letter]] += np.linalg.solve(root, noise @ root).ravel()
        moving = slice(layout.blocks["A"].start, layout.blocks["G"].stop)
        theta[moving] *= min(1.0, math.sqrt(0.99 / layout.equations(theta).persistence))
        return theta

    def _upright(self, theta: Array, fixed: Mapping[int, float]) -> Array:
        """A matrix and its negative are the same model. The one with a positive trace is reported."""
        theta = theta.copy()
        for letter in self.layout.letters:
            block = self.layout.blocks[letter]
            is_held = any(fixed.get(k) for k in range(block.start, block.stop))
            theta[block] *= -1 if self.layout.matrix(theta, letter).trace() < 0 and not is_held else 1
        return theta

    def maximise(self, plan: Plan, previous: Estimate | None = None) -> Estimate:
        layout, coordinates = self.layout, self.coordinates(plan.fixed)
        search = Search(Problem(self, coordinates))
        if not resume(search, previous):
            if plan.start is not None:
                start_from_user(search, plan.start)
            starts = [self._start(*start) for start in _STARTS]
            if layout.form == "full":
                # Its maxima lie far apart, so each search runs its course, and a refit searches widely too.
                rng = np.random.default_rng(0)
                starts += [self._scattered(rng) for _ in range(_SCATTERED[layout.size])]
                search.best_of(map(coordinates.x, starts), self)
                search.contested = True
            else:
                for start in starts:
                    search.start_from(coordinates.x(start))
        found = single_stage(search)
        if np.array_equal(upright := self._upright(found.theta, plan.fixed), found.theta):
            return found
        again = Search(search.problem)
        again.start_from(coordinates.x(upright))
        again.contested = found.contested
        return single_stage(again)
