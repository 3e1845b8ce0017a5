"""The likelihood of a Markov-switching GARCH model, and the limits within which it is bounded."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
from arch.univariate import GARCH

from garchflex.core.estimate import Estimate
from garchflex.core.likelihood_fit import FamilyLikelihood, Findings
from garchflex.core.plan import Plan
from garchflex.mean.linear import constant_mean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.markov import compiled
from garchflex.models.markov.layout import Layout
from garchflex.models.markov.search import NARROW, best_maximum, findings
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import EVALUATION, CompiledLikelihood, Likelihood
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array

# Every transition probability is at least this, so that the chain has one stationary distribution.
_LEAST_PROBABILITY = 1e-6
# The likelihood is unbounded as a regime narrows onto zero returns. So with shocks of the usual size its
# variance must settle at this share of the usual one or more. Without much memory, omega is that large too.
_NARROWEST = 0.04


class MarkovLikelihood(CompiledLikelihood[compiled.Chain], FamilyLikelihood):
    def __init__(self, y: Array, layout: Layout, init: str) -> None:
        self.layout = layout
        self.regimes = [
            GARCHLikelihood(
                constant_mean(y, layout.has_mean), GARCH(o=int(layout.asymmetric)), layout.dist, init
            )
            for _ in range(layout.regimes)
        ]
        # A variance that no crash inflates.
        self.usual = float(1.25 * np.abs(y - y.mean()).mean()) ** 2
        first = self.regimes[0]
        self.exact, self.rough, self.partly_numerical = first.exact, first.rough, first.partly_numerical
        self.slack_labels = tuple(
            f"in regime {k}, {label}" for k in range(1, layout.regimes + 1) for label in first.slack_labels
        )

    @cached_property
    def single_regime(self) -> Estimate:
        return estimate(self.regimes[0], Plan())

    @cached_property
    def routine(self) -> compiled.Chain:
        layout, size = self.layout, self.regimes[0].mean.y.size
        count, regimes = len(layout.names), layout.regimes
        theta, out = np.zeros(count), np.zeros(1 + count + len(self.slack_labels))
        paths = {
            name: np.empty((regimes, size))
            for name in ("densities", "inverses", "predicted", "filtered", "pulls")
        }
        slopes, slacks = np.zeros((regimes, count, size)), np.split(out[1 + count :], regimes)
        frames = [
            compiled.Regime(
                compiled.serve_regime,
                model=own.routine,
                theta=theta,
                out=out,
                slack=slacks[k],
                places=layout.places[k].astype(float),
                log=paths["densities"][k],
                inverse=paths["inverses"][k],
                smoothed=paths["pulls"][k],
                slopes=slopes[k],
                rows=np.empty((1 + len(layout.dist.parameters), size)),
            )
            for k, own in enumerate(self.regimes)
        ]
        return compiled.Chain(
            compiled.evaluate,
            theta=theta,
            out=out,
            scores=np.empty((count, size)),
            moves=np.empty((regimes, regimes)),
            peaks=np.empty(size),
            totals=np.empty(size),
            slopes=slopes.reshape(-1, size),
            ahead=np.empty((regimes, count)),
            behind=np.empty((regimes, count)),
            **paths,
            **dict(zip(("first", "second", "third"), frames, strict=False)),
        )

    def _narrowness(self) -> list[Constraint]:
        """On the parameters of one regime. Both are linear, and leave an integrated model in."""
        layout, usual = self.layout, self.usual
        settled, forgetful = np.zeros((2, layout.places.shape[1]))
        news = [1.0, 0.5] if layout.asymmetric else [1.0]
        settled[layout.variance] = [1 / usual, *news, _NARROWEST]
        forgetful[layout.variance] = [1 / usual, *[0.0] * len(news), _NARROWEST / 0.7]
        return [Constraint(weights, _NARROWEST, NARROW) for weights in (settled, forgetful)]

    def coordinates(self) -> Coordinates:
        layout, one = self.layout, self.regimes[0]
        table = [Parameter(name, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY) for name in layout.names]
        constraints, axes = {}, np.eye(len(table))
        for k, places in enumerate(layout.places, 1):
            for place, parameter in zip(places, one.parameters(), strict=True):
                table[place] = parameter._replace(name=layout.names[place])
            for weights, floor, label in (*one.constraints(), *self._narrowness()):
                row = np.asarray(weights) @ axes[places]  # as a key, so that a shared one is kept once
                constraints[row.tobytes()] = Constraint(
                    row, floor, f"in regime {k}, {label.replace('[1]', '')}"
                )
        limits = list(constraints.values())
        if layout.regimes > 2:  # with two, the bounds say the same
            leaving = axes[layout.probabilities].reshape(layout.regimes, layout.regimes - 1, -1).sum(axis=1)
            for k, row in enumerate(leaving, 1):
                limits.append(Constraint(-row, _LEAST_PROBABILITY - 1, f"regime {k} never lasts"))
        return Coordinates(table, limits)

    def terms(self, theta: Array) -> Array:
        chain = self._run(theta, EVALUATION)
        return np.asarray(chain.peaks + np.log(chain.totals))

    def occupancy(self, theta: Array) -> tuple[Array, Array]:
        """Each regime's expected number of dates, and its mean variance over all dates."""
        chain = self._run(theta, EVALUATION)
        return chain.pulls.sum(axis=1), np.mean(chain.inverses**-2.0, axis=1)

    def _with(self, change: Callable[[GARCHLikelihood, Any], GARCHLikelihood]) -> Self:
        twin = copy.copy(self)
        twin.regimes = list(map(change, self.regimes, self.layout.places))
        return twin

    def shifted(self, shift: Array) -> Self:
        return self._with(lambda own, _: own.shifted(shift))

    def smoothed_at(self, theta: Array) -> Likelihood:
        return self._with(lambda own, places: own.smoothed_at(theta[places])) if self.rough else self

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        size = self.regimes[0].mean.y.size
        radii = max((self.layout.dist.roundings(shape, size) for shape in self.layout.shapes(theta)), key=len)
        return [self._with(lambda own, _, radius=radius: own.variant(None, radius)) for radius in radii]  # type: ignore[misc]

    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        return best_maximum(self, coordinates, previous)

    def findings(self, found: Estimate) -> Findings:
        return findings(self, found)
