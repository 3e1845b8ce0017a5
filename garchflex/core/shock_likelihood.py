"""The base of a family's compiled likelihood whose shocks may have any of our distributions."""

import copy
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from garchflex.core.estimate import Estimate, resume, single_stage
from garchflex.core.likelihood_fit import FamilyLikelihood, Findings
from garchflex.distributions.base import smoothing_radius
from garchflex.numerics.compiling.frames import Frame
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import EVALUATION, CompiledLikelihood, Likelihood, Own
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array


class ShockLikelihood(CompiledLikelihood[Own], FamilyLikelihood):
    """Its routine has `terms`, and its `layout` has `dist` and the slice of that one's `shape`."""

    rounding = 0.0

    def __init__(self, y: Array, layout: Any) -> None:
        self.y, self.layout, dist = np.array(y), layout, layout.dist
        self.size: int = layout.shape.start + len(dist.parameters)
        self.exact, self.slack_labels = dist.has_exact_derivatives, dist.slack_labels
        self.rough = dist.may_have_kink or not self.exact

    @abstractmethod
    def _starts(self, coordinates: Coordinates) -> Iterable[Array]: ...

    @abstractmethod
    def _shocks(self, theta: Array) -> Array:
        """The standardised ones."""

    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        search, dist, block = Search(Problem(self, coordinates)), self.layout.dist, self.layout.shape
        if resume(search, previous):
            return single_stage(search)
        with np.errstate(all="ignore"):
            for theta in self._starts(coordinates):
                search.start_from(coordinates.x(theta))
            if dist.many_maxima and search.best:
                theta = search.best.theta
                search.look_closely()
                for shape in dist.rival_shapes(self._shocks(theta), theta[block]):
                    search.start_from(coordinates.x(np.concatenate([theta[: block.start], shape])))
        return single_stage(search)

    def findings(self, found: Estimate) -> Findings:
        dist, shape = self.layout.dist, found.theta[self.layout.shape]
        return Findings(dist.alerts(shape), dist.notes(shape))

    def _routine_fields(self) -> dict[str, Any]:
        """Those that every such routine has."""
        dist, dates = self.layout.dist, self.y.size
        theta, out = np.zeros(self.size), np.zeros(1 + self.size + len(self.slack_labels))
        shape = theta[self.layout.shape]

        def fill_slacks() -> None:
            out[1 + theta.size :] = dist.curved_slack(shape)

        return {
            "theta": theta,
            "out": out,
            "scores": np.empty((self.size, dates)),
            "y": self.y,
            "terms": np.empty(dates),
            "dist": dist.densities(shape, dates),
            "rounding": self.rounding,
            "limits": Frame(fill_slacks) if self.slack_labels else None,
        }

    def _with(self, **changes: Any) -> Self:
        twin = copy.copy(self)
        vars(twin).update(changes)
        return twin

    def terms(self, theta: Array) -> Array:
        routine: Any = self._run(theta, EVALUATION)
        return np.array(routine.terms)

    def shifted(self, shift: Array) -> Self:
        return self._with(y=self.y + shift)

    def smoothed_at(self, theta: Array) -> Likelihood:
        return self._with(rounding=smoothing_radius(self.y.size)) if self.rough else self

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        radii = self.layout.dist.roundings(theta[self.layout.shape], self.y.size)
        return [self._with(rounding=radius) for radius in radii]
