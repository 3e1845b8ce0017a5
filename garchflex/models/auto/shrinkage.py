"""Estimates shrunk towards typical values: a posterior mode for each kind of series, then their average."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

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
        coordinates = coordinates_for(likelihood, {}, None)
        self._problems = [Problem(Posterior(likelihood, self._traits, kind), coordinates) for kind in kinds]

    def _mode(self, problem: Problem, kind: Kind, earlier: Optimum | None) -> Optimum:
        search, coordinates = Search(problem), problem.coordinates
        if earlier is not None:
            search.start_from(coordinates.x(earlier.theta), earlier.metric)
        if search.best is None or search.best.failure:
            search.start_from(problem.inside(coordinates.x(self._traits.parameters(kind.centre))))
        return search.result()

    def shrink(self, previous: Shrunk | None = None) -> Shrunk:
        """On the likelihood's sample, which may have slid. `previous` is of similar data.

        The kinds' weights and covariances are Laplace's approximations.
        """
        traits, kinds = self._traits, self._kinds
        traits.slide_to(self._likelihood.mean.y)
        modes, roots, evidence = [], [], []
        for position, (problem, kind) in enumerate(zip(self._problems, kinds, strict=True)):
            mode = self._mode(problem, kind, previous.modes[position] if previous else None)
            root = traits.slopes(mode.theta) @ problem.coordinates.jacobian(mode.point.x) @ mode.metric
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
        theta[ETA] = 1 / (weights @ centres[:, ETA])
        back = np.linalg.inv(traits.slopes(theta))
        return Shrunk(theta, back @ spread @ back.T, weights, modes)
