"""The joint likelihood of the returns and the measure, and its maximum."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from garchflex.core.shock_likelihood import ShockLikelihood
from garchflex.models.realized_garch import compiled
from garchflex.models.realized_garch.equations import Layout
from garchflex.numerics.optimiser.coordinates import Coordinates, Derived, embed
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array

# Pairs of gamma and beta: for a measure from intraday prices, and for noisier ones.
_STARTS = ((0.4, 0.55), (0.15, 0.82), (0.03, 0.95))
_MOST_MEMORY = 0.9999


def _affine(position: int, constant: float, slopes: Array) -> Derived:
    """The parameter is its coordinate plus ``constant + slopes @ theta``."""
    changes = np.column_stack([slopes, np.zeros(slopes.size)])
    return Derived(
        position, lambda theta: (constant + float(slopes @ theta), 1.0), lambda _: changes, linear=True
    )


class JointLikelihood(ShockLikelihood[compiled.Joint]):
    layout: Layout

    def __init__(self, y: Array, log_measure: Array, layout: Layout) -> None:
        super().__init__(y, layout)
        self.log_measure, self.start = log_measure, layout.start(y)

    @cached_property
    def routine(self) -> compiled.Joint:
        has_mean, p, q, _ = self.layout
        return compiled.Joint(
            compiled.evaluate,
            log_measure=self.log_measure,
            first=int(has_mean),
            p=p,
            q=q,
            log_variance=np.empty(self.y.size),
            start=self.start,
            **self._routine_fields(),
        )

    def coordinates(self) -> Coordinates:
        """Those of omega and xi are the values that they would have if both series were of unit size."""
        layout, level, typical = self.layout, self.start, float(self.log_measure.mean())
        omega, xi, dist = int(layout.has_mean), layout.xi, layout.dist
        special = {
            "mu": Parameter("mu", unit=math.exp(level / 2)),
            "sigma_u": Parameter("sigma_u", 1e-4),
            **({"beta[1]": Parameter("beta[1]", -_MOST_MEMORY, _MOST_MEMORY)} if layout.q == 1 else {}),
        }
        table = [*(special.get(name, Parameter(name)) for name in layout.names()), *dist.parameters]
        gammas, betas, phi = np.zeros((3, self.size))
        gammas[omega + 1 : xi - layout.q] = betas[xi - layout.q : xi] = phi[xi + 1] = 1.0
        limits = embed(dist.constraints, layout.shape.start, self.size)
        if layout.q > 1:
            limits.append(Constraint(-betas, -_MOST_MEMORY, "the betas add up to 1"))
        centred = _affine(omega, level, -level * betas - typical * gammas), _affine(xi, typical, -level * phi)
        return Coordinates(table, limits, centred)

    def _log_variances(self, theta: Array) -> Array:
        return self.layout.equations(theta).log_variance(self.log_measure, self.start)

    def _shocks(self, theta: Array) -> Array:
        return (self.y - self.layout.equations(theta).mean) * np.exp(-self._log_variances(theta) / 2)

    def _start(self, gamma: float, beta: float) -> Array:
        """With shocks of unit size, and the measure's equation by least squares."""
        layout, theta, logs = self.layout, np.zeros(self.size), self.log_measure
        omega, beta = int(layout.has_mean), beta if layout.q else 0.0
        theta[:omega], theta[omega + 1] = self.y.mean(), gamma
        theta[omega + 1 + layout.p] = beta
        theta[omega] = (1 - beta) * self.start - gamma * logs.mean()
        theta[omega] += (1 - beta) * np.log(np.mean(self._shocks(theta) ** 2))
        level, z = self._log_variances(theta), self._shocks(theta)
        design = np.array([np.ones(z.size), level, z, z * z - 1])
        slopes = np.linalg.lstsq(np.einsum("it,jt->ij", design, design), design @ logs)[0]
        theta[layout.xi : layout.shape.start] = *slopes, max(np.std(logs - slopes @ design), 0.01)
        theta[layout.shape] = layout.dist.best_start(z)
        return theta

    def _starts(self, coordinates: Coordinates) -> Iterable[Array]:
        return (self._start(gamma, beta) for gamma, beta in _STARTS)
