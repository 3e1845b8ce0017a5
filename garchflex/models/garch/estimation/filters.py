"""From residuals to volatilities and their derivatives, by a compiled recursion or by differences."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from arch.univariate.volatility import ConstantVariance, FixedVariance, VolatilityProcess

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.distributions.base import Distribution
from garchflex.mean.linear import LinearMean
from garchflex.models.garch.estimation.initial import Blocks, InitialValues, positions
from garchflex.numerics.compiling.jit import add_row_products
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.coordinates import Derived
from garchflex.numerics.parameters import Constraint, Parameter, labelled_constraints
from garchflex.support.types import Array, Values
from garchflex.volatility.chain import chain_of
from garchflex.volatility.custom import CustomVariance
from garchflex.volatility.ewma import smoothing_of
from garchflex.volatility.growth import explosion
from garchflex.volatility.path import FORWARD, GRADIENT, Path, PathFields
from garchflex.volatility.process import FURTHER_STARTS, STARTS, WIDE_STARTS
from garchflex.volatility.recursion import Nested, Recursion, SpecialCase, Start, Tie

# Shares of each parameter's range, repeated as needed. The first, omega's, is not read.
_EXTREME_SHARES = ((0.0, 0.7, 0.7, 0.7), (0.0, 0.01, 0.98, 0.93), (0.0, 0.95, 0.03, 0.35))


class VarianceFilter(ABC):
    """A variance model, bound to one sample and one rule for its initial values."""

    parameters: Sequence[Parameter]
    constraints: Sequence[Constraint]
    # Positions of the parameters that weigh past shocks and states.
    coefficients: Sequence[int]
    derived: Sequence[Derived] = ()
    slack_labels: tuple[str, ...] = ()
    exact, kinked, many_maxima, keeps_stationary = True, False, False, False
    # False for a variance that is meant to be constant, or is given.
    answers_to_shocks = True
    power_index: int | None = None
    # As a `Recursion` has them.
    shifts = slice(0)
    search_bounds: Mapping[int, tuple[float, float]] = {}

    @abstractmethod
    def path(self, fields: PathFields) -> Path: ...

    @abstractmethod
    def variances(self, theta: Array, residuals: Array) -> Array:
        """Variances for residuals that start with the sample's, and may run on past it."""

    @abstractmethod
    def continued(self, theta: Array, residuals: Array, draws: Array) -> tuple[Array, Array]:
        """The shocks and variances that follow `residuals`, for standardised draws of one row a path."""

    @abstractmethod
    def starts(self, wide: bool = False) -> Iterator[Array]:
        """Starting values in each parameter's unit, the most promising first; `wide` gives others."""

    def further_starts(self) -> list[Array]:
        """For a likelihood that has shown more than one local maximum."""
        return []

    def rivals(self, params: Array) -> list[Array]:
        """Further starts, given a maximum that may be only local."""
        return []

    def has_sharp_kinks(self, params: Array) -> bool:
        return False

    def nested(self) -> list[Nested]:
        return []

    def special_cases(self) -> list[SpecialCase]:
        return []

    def unguarded(self) -> "VarianceFilter":
        """The same, without the limit that keeps it invertible."""
        return self

    def follows_regressors(self, theta: Array, residuals: Array, variances: Array) -> bool:
        """Whether regressors move these variances by more than sampling noise would."""
        return False

    def explosion(self, params: Array, dist: Distribution, shape: Array) -> Alert | None:
        return None

    @abstractmethod
    def alerts(self, params: Array) -> list[Alert]: ...


@lru_cache(maxsize=64)
def _starts(recursion: Recursion, table: tuple[Start, ...]) -> list[Array]:
    starts = map(recursion.start, table)
    return list({start.tobytes(): start for start in starts}.values())


class CompiledFilter(VarianceFilter):
    def __init__(
        self,
        recursion: Recursion,
        initial: Callable[[Array], InitialValues],
        blocks: Blocks,
        scale: float,
        mean_units: Sequence[float],
    ) -> None:
        """`initial` is given the parameters' typical sizes."""
        self.recursion, self.blocks = recursion, blocks
        self.kinked, self.many_maxima = recursion.kinked, recursion.many_maxima
        self.power_index, self.keeps_stationary = recursion.power_index, recursion.keeps_stationary
        self.shifts, self.search_bounds = recursion.shifts, recursion.search_bounds
        self.answers_to_shocks = bool(recursion.p + recursion.o)
        self.coefficients = [k for k, lag in enumerate(recursion.lags) if lag]
        units, typical, self._scale = recursion.units(scale), _starts(recursion, STARTS)[0], scale
        factor = recursion.intercept_map(typical, scale)[1]
        self.sizes = np.array([*mean_units, factor, *units[1:], *[1.0] * len(positions(blocks.shape))])
        self.initial = initial(self.sizes)
        if recursion.intercept_changes(typical, scale) is None:
            units[0] = factor
        else:
            maps = self._intercept_map, self._intercept_changes
            first, power = blocks.variance.start, recursion.power_index
            scaling = None if power is None else (first + power, math.log(scale))
            # The regressors' coefficients are in omega's units, which move with an estimated power.
            scaled = [0] if power is None else [0, *range(power - recursion.regressors, power)]
            self.derived = [
                Derived(first + k, *maps, linear=power is None, exponential=scaling) for k in scaled
            ]
        self.derived = [*self.derived, *map(self._tied, recursion.ties)]
        self.parameters = [
            entry._replace(unit=unit) for entry, unit in zip(recursion.parameters, units, strict=True)
        ]
        if recursion.may_diverge:
            self.slack_labels = ("the variance filter is on the edge of invertibility",)

    @cached_property
    def constraints(self) -> list[Constraint]:  # type: ignore[override]
        return [*self.recursion.constraints, *self.recursion.sample_constraints()]

    def _tied(self, tie: Tie) -> Derived:
        first, changes = self.blocks.variance.start, np.zeros((self.blocks.shape.stop, 2))
        changes[first : first + tie.weights.size, 0] = tie.weights

        def value(theta: Array) -> tuple[float, float]:
            return tie.constant + float(theta[first : first + tie.weights.size] @ tie.weights), 0.0

        return Derived(first + tie.position, value, lambda theta: changes, tied=True, linear=True)

    def _intercept_map(self, theta: Array) -> tuple[float, float]:
        return self.recursion.intercept_map(theta[self.blocks.variance], self._scale)

    def _intercept_changes(self, theta: Array) -> Array:
        changes = np.zeros((theta.size, 2))
        changes[self.blocks.variance] = self.recursion.intercept_changes(
            theta[self.blocks.variance], self._scale
        )
        return changes

    def rivals(self, params: Array) -> list[Array]:
        return self.recursion.rivals(params)

    def has_sharp_kinks(self, params: Array) -> bool:
        return self.recursion.has_sharp_kinks(params)

    def states(self, theta: Array, residuals: Array) -> Array:
        return self.recursion.states(theta[self.blocks.variance], self.initial.offset(theta), residuals)

    def path(self, fields: PathFields) -> Path:
        residuals, depth = fields["residuals"], self.recursion.depth
        offset = np.empty(max(depth, residuals.size if self.recursion.regressors else 0))
        presample, changes = self.initial.presample(
            fields["theta"], residuals, fields["residual_jacobian"], offset[:depth]
        )
        return chain_of(self.recursion, fields, presample, offset, changes)

    def variances(self, theta: Array, residuals: Array) -> Array:
        return self.recursion.variance(theta[self.blocks.variance], self.states(theta, residuals))

    def continued(self, theta: Array, residuals: Array, draws: Array) -> tuple[Array, Array]:
        params, past = theta[self.blocks.variance], (residuals, self.states(theta, residuals))
        shocks, states = self.recursion.continue_paths(params, self.initial.offset(theta), *past, draws)
        return shocks, self.recursion.variance(params, states)

    def starts(self, wide: bool = False) -> Iterator[Array]:
        return iter(_starts(self.recursion, WIDE_STARTS if wide else STARTS))

    def further_starts(self) -> list[Array]:
        return _starts(self.recursion, FURTHER_STARTS)

    def nested(self) -> list[Nested]:
        return self.recursion.nested()

    def special_cases(self) -> list[SpecialCase]:
        return self.recursion.special_cases()

    def unguarded(self) -> VarianceFilter:
        twin = copy.copy(self)
        twin.recursion, twin.slack_labels = copy.copy(self.recursion), ()
        twin.recursion.may_diverge = False
        return twin

    def follows_regressors(self, theta: Array, residuals: Array, variances: Array) -> bool:
        block, plain = self.blocks.variance, self.recursion.without_regressors(theta[self.blocks.variance])[1]
        still = theta.copy()
        first = plain.size - (self.power_index is not None)
        still[block] = np.insert(plain, first, np.zeros(self.recursion.regressors))
        # A quarter of this sum is about what they add to the log-likelihood.
        return bool(np.sum(np.log(variances / self.variances(still, residuals)) ** 2) / 4 > 10)

    def explosion(self, params: Array, dist: Distribution, shape: Array) -> Alert | None:
        return explosion(self.recursion, params, dist, shape)

    def alerts(self, params: Array) -> list[Alert]:
        return self.recursion.alerts(params)


class NumericalFilter(VarianceFilter):
    """Any arch process, through its `compute_variance`."""

    exact = False

    def __init__(
        self,
        process: VolatilityProcess,
        backcast: Values,
        mean: LinearMean,
        residuals: Array,
        blocks: Blocks,
        mean_units: Sequence[float],
    ) -> None:
        self.process, self.mean, self.blocks, self._backcast = process, mean, blocks, backcast
        self._residuals, self._mean_units = residuals, mean_units
        self.coefficients = range(1, process.num_params)
        self.answers_to_shocks = not isinstance(process, ConstantVariance | FixedVariance)
        self._bounds = process.variance_bounds(residuals)
        self.constraints = labelled_constraints(process.constraints(), process.parameter_names())

    @cached_property
    def _start(self) -> Array:
        return np.array(self.process.starting_values(self._residuals), dtype=float)

    @cached_property
    def parameters(self) -> list[Parameter]:  # type: ignore[override]
        # How an unknown process scales is unknown, but its own start and bounds show each parameter's size.
        table = []
        ends = self.process.bounds(self._residuals)
        for name, start, (lower, upper) in zip(
            self.process.parameter_names(), self._start, ends, strict=True
        ):
            unit = min(max(10 * abs(start), 1.0 if not start else 0.0), upper - lower) or 1.0
            table.append(Parameter(name, lower / unit, upper / unit, unit=unit))
        return table

    def _arguments(self, theta: Array, residuals: Array) -> tuple[Array, Array]:
        # Beyond the sample nothing is clipped, since arch's limits there would look ahead.
        bounds = np.vstack([self._bounds, np.tile([0.0, np.inf], (residuals.size - len(self._bounds), 1))])
        self.process.stop = self.process.start + residuals.size
        return theta[self.blocks.variance].copy(), bounds

    def variances(self, theta: Array, residuals: Array) -> Array:
        (params, bounds), out = self._arguments(theta, residuals), np.zeros(residuals.size)
        return np.asarray(self.process.compute_variance(params, residuals, out, self._backcast, bounds))

    def continued(self, theta: Array, residuals: Array, draws: Array) -> tuple[Array, Array]:
        (params, bounds), (paths, horizon) = self._arguments(theta, residuals), draws.shape
        forecast = self.process.forecast(
            params, residuals, self._backcast, bounds, None, horizon, "simulation", paths, lambda size: draws
        )
        return np.asarray(forecast.shocks)[0], np.asarray(forecast.forecast_paths)[0]

    def log_volatility_jacobian(self, theta: Array, residuals: Array) -> Array:
        """`residuals` are those at `theta`, though some may have been nudged off a kink."""
        nudges = residuals - self.mean.residuals(theta[self.blocks.mean]) if self.kinked else 0.0

        def log_volatility(other: Array) -> Values:
            return 0.5 * np.log(self.variances(other, self.mean.residuals(other[self.blocks.mean]) + nudges))

        sizes = np.ones(theta.size)
        sizes[: self.blocks.shape.start] = [*self._mean_units, *(entry.unit for entry in self.parameters)]
        return jacobian(log_volatility, theta, central_steps(theta, sizes), range(self.blocks.shape.start))

    def path(self, fields: PathFields) -> Path:
        def serve() -> None:
            if own.wanted <= FORWARD:
                own.inverse_volatility[:] = 1 / np.sqrt(self.variances(own.theta, own.residuals))
            elif own.wanted == GRADIENT:
                add_row_products(
                    self.log_volatility_jacobian(own.theta, own.residuals), own.weights, own.gradient, 0
                )
            else:
                own.rows[:] = self.log_volatility_jacobian(own.theta, own.residuals)

        own = Path(serve, **fields)
        return own

    def starts(self, wide: bool = False) -> Iterator[Array]:
        start = self._start / [entry.unit for entry in self.parameters]
        alternating = np.where(np.arange(start.size) % 2, 1.5, 0.5)
        if not wide:
            yield from [start, start * alternating, start * (2 - alternating)] if start.size else [start]

    def rivals(self, params: Array) -> list[Array]:
        """Starts near the ends of the coefficients' ranges. Long memory can have a local maximum at each."""
        if not self.parameters:
            return []
        start, (lower, upper) = next(self.starts()), np.array([entry[1:3] for entry in self.parameters]).T
        if not np.isfinite(upper - lower)[1:].all():
            return []
        extremes = [np.resize(shares, start.size) for shares in _EXTREME_SHARES]
        return [np.r_[start[0] / 3, (lower + share * (upper - lower))[1:]] for share in extremes]

    def alerts(self, params: Array) -> list[Alert]:
        message = _arch.fit_warning(self.process, params)
        return [] if message is None else [Alert("on-bound", message)]


class CustomFilter(NumericalFilter):
    """For what `make_variance` makes, which judges its own estimates."""

    process: CustomVariance

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.kinked = self.process.is_kinked

    def explosion(self, params: Array, dist: Distribution, shape: Array) -> Alert | None:
        return self.process.explosion(params, dist, shape)

    def alerts(self, params: Array) -> list[Alert]:
        return self.process.bound_alerts(params)


class EWMAFilter(NumericalFilter):
    """The likelihood is compiled where the decay is given, and the mean does not read the volatility."""

    process: Any

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.exact = not (self.process.num_params or self.mean.needs_volatility)

    def path(self, fields: PathFields) -> Path:
        if not self.exact:
            return super().path(fields)
        return smoothing_of(fields, self.process.lam, float(self._backcast))
