"""A likelihood times the prior of one kind of series."""

from functools import cached_property

import numpy as np

from garchflex.models.auto.typical import ETA, Kind, Traits
from garchflex.numerics.compiling.frames import Matrix, Vector, call, frame
from garchflex.numerics.compiling.jit import linkable
from garchflex.numerics.optimiser.likelihood import SCORES, SLACK, CompiledLikelihood, Likelihood, Routine
from garchflex.support.types import Array


@frame
class WithPrior(Routine):
    """`inner` shares its `theta` and `out`.

    `scores` has a further column for each trait. These give the outer product the prior's precision, so that
    searches are well scaled.
    """

    inner: Routine
    # That of `Traits`.
    matrix: Matrix
    centre: Vector
    spread: Vector

    def lengths_agree(self) -> bool:
        (count, size), traits = self.inner.scores.shape, self.centre.size
        return (
            super().lengths_agree()
            and self.scores.shape == (count, size + traits)
            and self.matrix.shape == (self.spread.size, count) == (traits, count)
        )


@linkable
def _add_prior(routine: WithPrior) -> None:
    call(routine.inner, routine.wanted)
    if routine.wanted == SLACK:
        return
    theta, out, matrix, size = routine.theta, routine.out, routine.matrix, routine.inner.scores.shape[1]
    if routine.wanted == SCORES:
        for k in range(theta.size):
            source, row = routine.inner.scores[k], routine.scores[k]
            for t in range(size):
                row[t] = source[t]
    for j in range(len(matrix)):
        trait, slope = 0.0, 1.0
        for k in range(theta.size):
            trait += matrix[j, k] * theta[k]
        if j == ETA:
            trait, slope = 1 / trait, -1 / trait**2
        gap = (trait - routine.centre[j]) / routine.spread[j]
        out[0] -= gap * gap / 2
        for k in range(theta.size):
            gap_slope = slope * matrix[j, k] / routine.spread[j]
            out[1 + k] -= gap * gap_slope
            routine.scores[k, size + j] = gap_slope


class Posterior(CompiledLikelihood[WithPrior]):
    """It follows `inner` and `traits` when they slide to another sample."""

    def __init__(self, inner: Likelihood, traits: Traits, kind: Kind) -> None:
        self._inner, self._traits, self._kind, self.rough = inner, traits, kind, inner.rough

    @cached_property
    def routine(self) -> WithPrior:
        inner, (_, _, centre, spread) = self._inner.routine, self._kind
        assert inner is not None
        count, size = inner.scores.shape
        return WithPrior(
            _add_prior,
            theta=inner.theta,
            out=inner.out,
            scores=np.empty((count, size + centre.size)),
            inner=inner,
            matrix=self._traits.matrix,
            centre=centre,
            spread=spread,
        )

    def kink_plane_near(self, theta: Array) -> tuple[Array, float] | None:
        return self._inner.kink_plane_near(theta)

    def smoothed_at(self, theta: Array) -> Likelihood:
        smooth = self._inner.smoothed_at(theta)
        return self if smooth is self._inner else Posterior(smooth, self._traits, self._kind)
