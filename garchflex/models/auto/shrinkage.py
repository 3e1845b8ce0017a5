"""Estimates shrunk towards typical values: a posterior mode for each kind of series, then their average."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.core.estimate import edges_of
from garchflex.models.auto.typical import Kind, Traits
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array

# The model is never quite right, so its evidence for a kind is too sure, and counts at this power.
_TEMPER = 0.5
# A kind with less weight than this is left out, so it does not matter if its search failed.
_SLIGHT = 1e-3


class _Posterior(Likelihood):
    def __init__(self, inner: GARCHLikelihood, traits: Traits, kind: Kind) -> None:
        self._inner, self._traits, self._kind, self.rough = inner, traits, kind, inner.rough

    def _prior(self, theta: Array) -> tuple[Array, Array]:
        """The traits' distances from their centres, in spreads, and [parameter, trait]: their slopes."""
        _, _, centre, spread = self._kind
        return (self._traits.of(theta) - centre) / spread, self._traits.slopes(theta).T / spread

    def evaluate(self, theta: Array) -> Evaluation:
        (value, gradient, slack), (gaps, slopes) = self._inner.evaluate(theta), self._prior(theta)
        return Evaluation(value - float(gaps @ gaps) / 2, gradient - slopes @ gaps, slack)

    def scores(self, theta: Array) -> Array:
        """Further columns give the outer product the prior's precision, so that searches are well scaled."""
        return np.hstack([self._inner.scores(theta), self._prior(theta)[1]])

    def crease_near(self, theta: Array) -> tuple[Array, float] | None:
        return self._inner.crease_near(theta)

    def smoothed_at(self, theta: Array) -> Likelihood:
        twin = copy.copy(self)
        twin._inner = self._inner.smoothed_at(theta)
        return twin


class Shrunk(NamedTuple):
    theta: Array
    covariance: Array
    # Of each kind.
    weights: Array
    modes: Sequence[Optimum]

    def _counted(self) -> list[Optimum]:
        return [mode for mode, weight in zip(self.modes, self.weights, strict=True) if weight]

    @property
    def failure(self) -> str | None:
        return next(filter(None, (mode.failure for mode in self._counted())), None)

    def edges(self) -> dict[str, list[str]]:
        """The limits on which every kind that counts agrees, so that the average lies on them too."""
        first, *others = (edges_of(mode.problem, mode.constraints) for mode in self._counted())
        return {label: names for label, names in first.items() if all(label in each for each in others)}


def _mode(problem: Problem, typical: Array, earlier: Optimum | None) -> Optimum:
    search, coordinates = Search(problem), problem.coordinates
    if earlier is not None:
        search.start_from(coordinates.x(earlier.theta), earlier.metric)
    if search.best is None or search.best.failure:
        search.start_from(problem.inside(coordinates.x(typical)))
    return search.result()


def shrink(likelihood: GARCHLikelihood, kinds: Sequence[Kind], previous: Shrunk | None = None) -> Shrunk:
    """The kinds' weights and covariances are Laplace's approximations. `previous` is of similar data."""
    traits, coordinates = Traits(likelihood.mean.y), coordinates_for(likelihood, {}, None)
    modes, roots, evidence = [], [], []
    for position, kind in enumerate(kinds):
        problem = Problem(_Posterior(likelihood, traits, kind), coordinates)
        mode = _mode(problem, traits.parameters(kind.centre), previous.modes[position] if previous else None)
        root = traits.slopes(mode.theta) @ coordinates.jacobian(mode.point.x) @ mode.metric
        modes.append(mode)
        roots.append(root)
        evidence.append(mode.point.value + np.linalg.slogdet(root / kind.spread[:, None])[1])
    weights = special.softmax(_TEMPER * np.array(evidence) + np.log([kind.probability for kind in kinds]))
    weights[weights < _SLIGHT] = 0.0
    weights /= weights.sum()
    centres = np.array([traits.of(mode.theta) for mode in modes])
    gaps = centres - weights @ centres
    spread = np.einsum("k,kij,klj->il", weights, roots, roots) + gaps.T * weights @ gaps
    # The traits but 1 / eta are linear, and averaging the parameters keeps a bound that all modes share.
    theta = weights @ [mode.theta for mode in modes]
    theta[5] = 1 / (weights @ centres[:, 5])
    back = np.linalg.inv(traits.slopes(theta))
    return Shrunk(theta, back @ spread @ back.T, weights, modes)
