"""Exact derivatives, units and starts for arch's ARCH(infinity) models: FIGARCH, FIAPARCH and HARCH."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from garchflex.mean.linear import root_mean_square
from garchflex.models.garch.estimation.filters import NumericalFilter
from garchflex.numerics.optimiser.coordinates import Derived
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array
from garchflex.volatility.lag_weights import LagWeights, averaging_weights, fractional_weights
from garchflex.volatility.long_memory import long_memory_of
from garchflex.volatility.path import Path, PathFields


class LongMemoryFilter(NumericalFilter):
    """The likelihood is compiled. Forecasts keep arch's own filter, in which no date sees a later one."""

    exact = True
    process: Any
    has_gamma = False
    # The state's power, NaN where it is estimated; and the one in which arch gives its backcast and bounds.
    power = arch_power = 2.0

    @abstractmethod
    def _lag_weights(self, params: Array) -> LagWeights: ...

    @cached_property
    def _scale(self) -> float:
        return root_mean_square(self._residuals)

    @cached_property
    def parameters(self) -> list[Parameter]:  # type: ignore[override]
        # Taken for data of unit size, since arch's limit on FIAPARCH's omega does not scale as omega does.
        ends = self.process.bounds(self._residuals / self._scale)
        omega, *rest = (
            Parameter(name, *end) for name, end in zip(self.process.parameter_names(), ends, strict=True)
        )
        return [omega._replace(unit=1.0 if math.isnan(self.power) else self._scale**self.power), *rest]

    def path(self, fields: PathFields) -> Path:
        lags, root = self._lag_weights(fields["theta"][self.blocks.variance]), 1 / self.arch_power
        volatility, floors = float(self._backcast) ** root, self._bounds[:, 0] ** root
        # The sweeps for a volatility in the mean would never settle under the FFT's rounding.
        causal = self.mean.needs_volatility
        return long_memory_of(fields, lags, self.has_gamma, self.power, volatility, floors, causal)


class HARCHFilter(LongMemoryFilter):
    def _lag_weights(self, params: Array) -> LagWeights:
        return averaging_weights(params, self.process.lags)

    def starts(self, wide: bool = False) -> Iterator[Array]:
        """One of each kind, since a second local maximum is rare."""
        count, total = self.process.lags.size, 0.1 if wide else 0.8
        yield np.array([1 - total, *[total / count] * count])

    def rivals(self, params: Array) -> list[Array]:
        return []


class _Start(NamedTuple):
    # omega / (1 - beta), for a variance of 1.
    intercept: float
    d: float
    # Shares of the most that d allows phi, and that both allow beta.
    phi: float
    beta: float
    gamma: float = 0.3
    delta: float = 1.5


_USUAL = _Start(0.2, 0.25, 0.5, 0.8)
# Full memory with a beta near 1, and next to no memory, each have a local maximum of their own.
_FULL_MEMORY, _NO_MEMORY = _Start(0.05, 0.97, 0.95, 0.97), _Start(0.8, 0.02, 0.9, 0.4)
_WIDE_STARTS = (_Start(0.8, 0.02, 0.1, 0.2), _Start(0.08, 0.45, 0.9, 0.4))
# So do a high power, and either sign of asymmetry.
_OTHER_NEWS = (
    _Start(0.05, 0.7, 0.5, 0.8, delta=3.2),
    _Start(0.8, 0.02, 0.95, 0.97, delta=3.2),
    _Start(0.9, 0.001, 0.3, 0.2, gamma=0.8, delta=1.1),
    _USUAL._replace(gamma=-0.6, delta=1.2),
)


class _FractionalFilter(LongMemoryFilter):
    many_maxima = True

    def _lag_weights(self, params: Array) -> LagWeights:
        return fractional_weights(params, self.process.p, self.process.q, self.process.truncation)

    def _from_table(self, starts: Iterable[_Start]) -> list[Array]:
        names, found = self.process.parameter_names(), []
        for start in starts:
            phi = self.process.p * start.phi * (1 - start.d) / 2
            beta = self.process.q * start.beta * (start.d + phi)
            values = start._asdict() | {"omega": start.intercept * (1 - beta), "phi": phi, "beta": beta}
            found.append(tuple(values[name] for name in names))
        return [np.array(start) for start in dict.fromkeys(found)]

    def starts(self, wide: bool = False) -> Iterator[Array]:
        return iter(self._from_table(_WIDE_STARTS if wide else [_USUAL]))

    def rivals(self, params: Array) -> list[Array]:
        return self._from_table([_FULL_MEMORY, _NO_MEMORY])

    def has_sharp_kinks(self, params: Array) -> bool:
        power = params[-1] if math.isnan(self.power) else self.power
        return bool(power != 1 and power < 1.2)


class FIGARCHFilter(_FractionalFilter):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.power = self.arch_power = self.process.power
        self.kinked = self.power < 2


class FIAPARCHFilter(_FractionalFilter):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        process, block = self.process, self.blocks.variance
        self.power, self.has_gamma = process.delta, bool(process.o)
        self.kinked = self.has_gamma or not self.power >= 2
        self.coefficients = range(1, 2 + process.p + process.q)
        if math.isnan(self.power):
            self.power_index, scaling = process.num_params - 1, (block.stop - 1, math.log(self._scale))
            self.derived = [Derived(block.start, self._omega_map, self._omega_changes, exponential=scaling)]

    def rivals(self, params: Array) -> list[Array]:
        found = dict(zip(self.process.parameter_names(), params.tolist(), strict=True))
        # The asymmetry and power found at one d are often a good start at a small d too.
        short = _Start(0.6, 0.13, 0.1, 0.1, found.get("gamma", 0.0), found.get("delta", 2.0))
        return super().rivals(params) + self._from_table([*_OTHER_NEWS, short])

    def _omega_map(self, theta: Array) -> tuple[float, float]:
        return 0.0, self._scale ** theta[self.blocks.variance][-1]

    def _omega_changes(self, theta: Array) -> Array:
        changes = np.zeros((theta.size, 2))
        changes[self.blocks.variance.stop - 1, 1] = self._omega_map(theta)[1] * math.log(self._scale)
        return changes
