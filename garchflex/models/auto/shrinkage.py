"""Estimates shrunk towards typical values: a posterior mode for each kind of series, then their average."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchflex.core.estimate import edges_of
from garchflex.models.auto.posterior import Posterior
from garchflex.models.auto.typical import ETA, Kind, Traits
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array

# The model is never quite right, so its evidence for a kind is too sure, and counts at this power.
_TEMPER = 0.5
# A kind with less weight than this is left out, so it does not matter if its search failed.
_SLIGHT = 1e-3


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


class Shrinker:
    """Each kind's posterior on one sample. Setting them up takes as long as a warm-started search."""

    def __init__(self, likelihood: GARCHLikelihood, kinds: Sequence[Kind]) -> None:
        self._likelihood, self._kinds, self._traits = likelihood, kinds, Traits(likelihood.mean.y)
        self._coordinates = coordinates_for(likelihood, {}, None)
        self._problems = [
            Problem(Posterior(likelihood, self._traits, kind), self._coordinates) for kind in kinds
        ]
        self._probabilities = np.array([kind.probability for kind in kinds])
        self._spreads = np.array([kind.spread for kind in kinds])

    def _mode(self, problem: Problem, kind: Kind, earlier: Optimum | None) -> Optimum:
        search, coordinates = Search(problem), self._coordinates
        if earlier is not None:
            start = earlier.point.x if earlier.problem is problem else coordinates.x(earlier.theta)
            search.start_from(start, earlier.metric)
        if search.best is None or search.best.failure:
            search.start_from(problem.inside(coordinates.x(self._traits.parameters(kind.centre))))
        return search.result()

    def _weights(self, modes: Sequence[Optimum], roots: Array) -> Array:
        log_volumes = np.linalg.slogdet(roots / self._spreads[..., None])[1]
        evidence = np.array([mode.point.value for mode in modes]) + log_volumes
        weights: Array = self._probabilities * np.exp(_TEMPER * (evidence - evidence.max()))
        weights[weights < _SLIGHT * weights.sum()] = 0.0
        weights /= weights.sum()
        return weights

    def shrink(self, previous: Shrunk | None = None) -> Shrunk:
        """On the likelihood's sample, which may have slid. `previous` is of similar data.

        The kinds' weights and covariances are Laplace's approximations.
        """
        traits = self._traits
        traits.slide_to(self._likelihood.mean.y)
        earlier = previous.modes if previous else [None] * len(self._kinds)
        modes = list(map(self._mode, self._problems, self._kinds, earlier))
        thetas, jacobians = zip(*(self._coordinates.map(mode.point.x) for mode in modes), strict=True)
        roots = (
            np.array([traits.slopes(theta) for theta in thetas]) @ jacobians @ [mode.metric for mode in modes]
        )
        weights, centres = self._weights(modes, roots), np.array([traits.of(theta) for theta in thetas])
        gaps = centres - weights @ centres
        spread = np.einsum("k,kij,klj->il", weights, roots, roots) + gaps.T * weights @ gaps
        # The traits but 1 / eta are linear, and averaging the parameters keeps a bound that all modes share.
        theta = weights @ thetas
        theta[ETA] = 1 / (weights @ centres[:, ETA])
        back = np.linalg.inv(traits.slopes(theta))
        return Shrunk(theta, back @ spread @ back.T, weights, modes)
