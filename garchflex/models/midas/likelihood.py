"""The likelihood of a GARCH-MIDAS, and its maximum."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import signal

from garchflex.core.shock_likelihood import ShockLikelihood
from garchflex.models.midas import compiled
from garchflex.models.midas.equations import Layout
from garchflex.numerics.optimiser.coordinates import Coordinates, Derived, embed
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array, Values

# alpha, beta, gamma; how far w2 is towards its upper bound, in logs; and theta over its least-squares value.
_STARTS = (
    (0.03, 0.87, 0.10, 0.3, 1.0),
    (0.03, 0.91, 0.08, 0.85, 0.4),
    (0.02, 0.94, 0.06, 0.05, -0.3),
    (0.05, 0.60, 0.10, 0.6, 1.0),
)
# With the realized variance there is often a rival maximum, at a negative theta and a persistence near 1.
_RIVAL_STARTS = ((0.025, 0.932, 0.08, 0.65, -0.7), (0.02, 0.947, 0.06, 0.95, -0.5))
_MOST_PERSISTENCE = 0.9999


def _steepest(lags: int) -> float:
    """The bound on w1 and w2. Beyond it one lag has all the weight, and the likelihood is a plateau."""
    return min(1.0 + 6 * lags, 500.0)


class MidasLikelihood(ShockLikelihood[compiled.Midas]):
    layout: Layout

    def __init__(self, y: Array, lagged: Sequence[Array], lengths: Values, layout: Layout) -> None:
        super().__init__(y, layout)
        self.lagged, self.lengths = lagged, lengths

    @cached_property
    def routine(self) -> compiled.Midas:
        (has_mean, covariates, _), runs, own = self.layout, self.lengths.size, self.layout.shape.start
        return compiled.Midas(
            compiled.evaluate,
            first=int(has_mean),
            ends=np.cumsum(self.lengths, dtype=float),
            lags=np.array([each.lags for each in covariates], dtype=float),
            shapes=np.array([len(each.shapes) for each in covariates], dtype=float),
            lagged=np.concatenate([table.T.ravel() for table in self.lagged]),
            weights=np.empty(3 * max(each.lags for each in covariates)),
            inverse_root=np.empty(runs),
            slopes=np.empty(runs * (own - has_mean - 3)),
            state=np.empty(own),
            inverse_volatility=np.empty(self.y.size),
            **self._routine_fields(),
        )

    def coordinates(self) -> Coordinates:
        """That of m is the value that it would have if the returns and the covariates were standardised."""
        layout, first, scale = self.layout, int(self.layout.has_mean), float(self.y.std())
        table = [Parameter("mu", unit=scale)] if first else []
        table += [
            Parameter("alpha", 0, 1),
            Parameter("beta", 0, 1),
            Parameter("gamma", -1, 2),
            Parameter("m"),
        ]
        centres = np.zeros(self.size)
        for each, lagged in zip(layout.covariates, self.lagged, strict=True):
            if not np.ptp(lagged, axis=0).any():
                raise ValueError(
                    f"{each.name} is constant over the estimation sample, so it explains nothing"
                )
            centres[len(table)] = -lagged.mean()
            table.append(Parameter("theta", unit=1 / float(lagged.std())))
            table += [Parameter(name, 1.0, _steepest(each.lags), search_power=-0.5) for name in each.shapes]
        table = [entry._replace(name=name) for entry, name in zip(table, layout.names(), strict=True)]
        dynamics = (
            Constraint([1.0, 0.0, 1.0], 0.0, "alpha + gamma = 0"),
            Constraint([-1.0, -1.0, -0.5], -_MOST_PERSISTENCE, "alpha + beta + gamma / 2 = 1"),
        )
        limits = embed(dynamics, first, self.size) + embed(layout.dist.constraints, len(table), self.size)
        level, changes = 2 * math.log(scale), np.column_stack([centres, np.zeros(self.size)])
        centred = Derived(
            first + 3, lambda at: (level + float(centres @ at), 1.0), lambda _: changes, linear=True
        )
        return Coordinates([*table, *layout.dist.parameters], limits, [centred])

    def _shocks(self, theta: Array) -> Array:
        equations = self.layout.equations(theta)
        long_run, short_run = equations.components(self.y, self.lagged, self.lengths)
        return (self.y - equations.mean) / np.sqrt(long_run * short_run)

    def _starts(self, coordinates: Coordinates) -> Iterable[Array]:
        """The thetas come from a regression of a rough log-variance on the weighted lags."""
        layout, first, places = self.layout, int(self.layout.has_mean), self.layout.places[:-1]
        fixed = {k: value for k, value in coordinates.fixed.items() if k in places}
        squares, shape = (self.y - self.y.mean()) ** 2, None
        ahead = signal.lfilter([0.05], [1.0, -0.95], squares[::-1] - squares.mean())[::-1] + squares.mean()
        target = np.log(ahead[self.lengths.cumsum() - self.lengths] + 1e-3 * squares.mean())
        has_own = any(each.values is None for each in layout.covariates)
        for *dynamics, steepness, share in _STARTS + (_RIVAL_STARTS if has_own else ()):
            theta = np.zeros(self.size)
            theta[:first], theta[first : first + 3], theta[places] = self.y.mean(), dynamics, 1.0
            for each, place in zip(layout.covariates, places, strict=True):
                own = [1.2, _steepest(each.lags) ** steepness][2 - len(each.shapes) :]
                theta[place + 1 : place + 1 + len(own)] = own
            means = layout.equations(theta).effects(self.lagged)
            sizes = means.std(axis=1) + 1e-300
            design = (means - means.mean(axis=1, keepdims=True)) / sizes[:, None]
            theta[places] = share * np.linalg.lstsq(design.T, target - target.mean())[0] / sizes
            theta[list(fixed)] = list(fixed.values())
            effect = np.repeat(theta[places] @ means, self.lengths)
            theta[first + 3] = np.log(np.mean(squares * np.exp(effect.mean() - effect))) - effect.mean()
            if sum(dynamics[:2]) + dynamics[2] / 2 > 0.995:  # g then stays below 1 for the most part
                theta[first + 3] += 1.0
            shape = layout.dist.best_start(self._shocks(theta)) if shape is None else shape
            theta[layout.shape] = shape
            yield theta
