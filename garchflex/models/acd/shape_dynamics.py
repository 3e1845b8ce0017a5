"""How a distribution's shape moves: a linear recursion for each parameter, then a link onto its domain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.distributions.base import Distribution
from garchflex.distributions.polynomial import PolynomialDistribution
from garchflex.numerics.compiling.jit import kernel
from garchflex.numerics.optimiser.coordinates import Derived
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special.elementary import exp
from garchflex.support.types import Array, Values

DYNAMICS = ("quadratic", "piecewise")
MOST_PERSISTENT = 0.999


@kernel
def _logistic(latent: Array, lower: float, width: float, value: Array, slope: Array) -> None:
    for t in range(latent.size):
        share = 1.0 / (1.0 + exp(-latent[t]))
        value[t], slope[t] = lower + width * share, width * share * (1.0 - share)


class Mover(NamedTuple):
    """One parameter: latent[t] = const + lag * latent[t-1] + weights @ news[t-1], or a constant."""

    parameter: Parameter
    linked: bool
    # Positions among the coefficients. One that does not move has only `const`, which is its value.
    const: int
    lag: int | None
    weights: slice | None

    def link(self, latent: Array) -> tuple[Values, Values]:
        """The parameter, and its derivative in the latent value."""
        if not self.linked:
            return latent, 1.0
        (value, slope), lower = np.empty((2, latent.size)), self.parameter.lower
        _logistic(latent, lower, self.parameter.upper - lower, value, slope)
        return value, slope

    def unlink(self, value: float) -> float:
        if not self.linked:
            return value
        lower, upper = self.parameter.lower, self.parameter.upper
        return float(special.logit(np.clip((value - lower) / (upper - lower), 1e-10, 1 - 1e-10)))

    def persistence(self, coefficients: Array) -> float:
        return 0.0 if self.lag is None else float(coefficients[self.lag])

    def latent(self, coefficients: Array, news: Array) -> Array:
        """For each date of the news. It starts where it would rest without news."""
        rest = coefficients[self.const] / (1 - self.persistence(coefficients))
        if self.weights is None:
            return np.full(news.shape[1], rest)
        first, second = coefficients[self.weights]
        return np.asarray(rest + remember(first * news[0] + second * news[1], self.persistence(coefficients)))


@kernel
def _remember(values: Array, persistence: float, out: Array) -> None:
    for row in range(len(values)):
        memory = 0.0
        for t in range(values.shape[1]):
            out[row, t] = memory
            memory = values[row, t] + persistence * memory if persistence else values[row, t]


def remember(values: Array, persistence: float) -> Array:
    """out[t] = values[t-1] + persistence * out[t-1], from zero, along the last axis."""
    out = np.empty(values.shape)
    _remember(np.atleast_2d(np.ascontiguousarray(values)), persistence, np.atleast_2d(out))
    return out


class ShapeDynamics:
    def __init__(self, dist: Distribution, dynamics: str, moving: Sequence[str] | str | None) -> None:
        form = dist.independent_form()
        if form is None or not form[0]:
            raise ValueError(
                f'The shape of the distribution "{dist.name}" cannot move; try "skewt", "tgc", "apd" or "gtl"'
            )
        parameters, self.mix = form
        names = [parameter.name for parameter in parameters]
        self.moving = names if moving is None else [moving] if isinstance(moving, str) else list(moving)
        if not self.moving or not set(self.moving) <= set(names):
            raise ValueError(f"moving must name some of {', '.join(names)}; got {moving!r}")
        self.dist, self.piecewise = dist, dynamics == "piecewise"
        self.movers: list[Mover] = []
        self.names: list[str] = []
        parts = ("const", "lag", "pos", "neg") if self.piecewise else ("const", "shock", "square")
        # A squared polynomial is a density at any parameters.
        linked = not (isinstance(dist, PolynomialDistribution) and dist.power == 2)
        for parameter in parameters:
            first = len(self.names)
            if parameter.name in self.moving:
                self.names += [f"{parameter.name}[{part}]" for part in parts]
                lag = first + 1 if self.piecewise else None
                weights = slice(len(self.names) - 2, len(self.names))
                self.movers.append(Mover(parameter, linked, first, lag, weights))
            else:
                self.names.append(parameter.name)
                self.movers.append(Mover(parameter, False, first, None, None))

    def news(self, shocks: Array, z: Array) -> Array:
        return np.array(
            [np.maximum(z, 0.0), np.minimum(z, 0.0)] if self.piecewise else [shocks, shocks * shocks]
        )

    def news_slope(self, weights: Array, shocks: Array, z: Array) -> Array:
        """The derivative of ``weights @ news`` in z if piecewise, and otherwise in the shock."""
        if self.piecewise:
            return np.asarray(np.where(z > 0, weights[0], weights[1]))
        return np.asarray(weights[0] + 2 * weights[1] * shocks)

    def latents(self, coefficients: Array, shocks: Array, z: Array) -> list[Array]:
        news = self.news(shocks, z)
        return [mover.latent(coefficients, news) for mover in self.movers]

    def step(self, coefficients: Array, latents: Sequence[Array], shocks: Array, z: Array) -> list[Array]:
        """The next latent values on each of many paths."""
        news = self.news(shocks, z)
        return [
            coefficients[mover.const]
            + mover.persistence(coefficients) * latent
            + (0.0 if mover.weights is None else coefficients[mover.weights] @ news)
            for mover, latent in zip(self.movers, latents, strict=True)
        ]

    def shape(self, latents: Sequence[Array]) -> Array:
        """The distribution's parameters, with a column for each date or path."""
        return np.asarray(
            self.mix @ [mover.link(latent)[0] for mover, latent in zip(self.movers, latents, strict=True)]
        )

    def constant(self, shape: Array, lags: Sequence[float]) -> Array:
        """Coefficients under which the shape stays at `shape`, with these persistences."""
        coefficients = np.zeros(len(self.names))
        for mover, value, lag in zip(self.movers, np.linalg.solve(self.mix, shape), lags, strict=True):
            if mover.lag is not None:
                coefficients[mover.lag] = lag
            coefficients[mover.const] = mover.unlink(value) * (1 - mover.persistence(coefficients))
        return coefficients

    def table(self, scale: float) -> list[Parameter]:
        table = [Parameter(name, -25.0, 25.0) for name in self.names]
        for mover in self.movers:
            if mover.weights is None:
                table[mover.const] = mover.parameter
            elif mover.lag is not None:
                table[mover.lag] = Parameter(self.names[mover.lag], -MOST_PERSISTENT, MOST_PERSISTENT)
            else:
                for power, position in enumerate(range(mover.weights.start, mover.weights.stop), 1):
                    table[position] = table[position]._replace(unit=scale**-power)
        return table

    def derived(self, first: int) -> list[Derived]:
        """Each constant is searched as its long-run level, const / (1 - lag), to decouple it from lag."""

        def resting(const: int, lag: int) -> Derived:
            changes = np.zeros((first + len(self.names), 2))
            changes[lag, 1] = -1.0
            return Derived(const, lambda theta: (0.0, 1 - theta[lag]), lambda theta: changes)

        return [
            resting(first + mover.const, first + mover.lag) for mover in self.movers if mover.lag is not None
        ]

    def violation(self, coefficients: Array) -> str | None:
        for mover in self.movers:
            if mover.lag is not None and not abs(coefficients[mover.lag]) < 1:
                return f"{self.names[mover.lag]} must lie between -1 and 1; got {coefficients[mover.lag]:g}"
        return self.dist.violation(self.shape(self.latents(coefficients, np.zeros(1), np.zeros(1)))[:, 0])
