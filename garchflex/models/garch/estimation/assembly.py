"""The likelihood of a mean, a variance model and a distribution, joined by the chain rule."""

import copy
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from arch.univariate import FIAPARCH, FIGARCH, HARCH, EWMAVariance
from arch.univariate.volatility import VolatilityProcess

from garchflex.distributions.base import Distribution, smoothing_radius
from garchflex.mean.linear import FurtherTerms, LinearMean, root_mean_square
from garchflex.models.garch.estimation import compiled
from garchflex.models.garch.estimation.filters import (
    CompiledFilter,
    CustomFilter,
    EWMAFilter,
    NumericalFilter,
    VarianceFilter,
)
from garchflex.models.garch.estimation.initial import Blocks, InitialValues
from garchflex.models.garch.estimation.long_memory import FIAPARCHFilter, FIGARCHFilter, HARCHFilter
from garchflex.numerics.compiling.frames import NO_VECTOR, Frame
from garchflex.numerics.optimiser.coordinates import embed
from garchflex.numerics.optimiser.iteration import prepare_optimiser
from garchflex.numerics.optimiser.likelihood import SLACK, CompiledLikelihood, Likelihood
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array, Values
from garchflex.volatility import recursion_of
from garchflex.volatility.custom import CustomVariance
from garchflex.volatility.path import VOLATILITY, Path
from garchflex.volatility.process import half_moments

# For processes without a `Recursion`, by exact type: a subclass may compute its variance in any way.
_FILTERS: dict[type, type[NumericalFilter]] = {
    FIGARCH: FIGARCHFilter,
    FIAPARCH: FIAPARCHFilter,
    HARCH: HARCHFilter,
    EWMAVariance: EWMAFilter,
    CustomVariance: CustomFilter,
}


class GARCHLikelihood(CompiledLikelihood[compiled.Model]):
    """The sum over t of log f(e[t] / sigma[t]) - log sigma[t]."""

    def __init__(
        self,
        mean: LinearMean,
        process: VolatilityProcess,
        dist: Distribution,
        init: str = "backcast",
        backcast: Values = None,
    ) -> None:
        """`backcast` is in the process's own terms; by default it is arch's, from the OLS residuals."""
        self.mean, self.dist, self.process, self.init = mean, dist, process, init
        self.blocks = Blocks.of_sizes(len(mean.names), process.num_params, len(dist.parameters))
        self.least_squares = mean.least_squares()
        residuals = mean.residuals(self.least_squares)
        self.scale = root_mean_square(residuals)
        if not self.scale > 1e-12 * root_mean_square(mean.y):
            raise ValueError(
                "The series is constant, or its mean model fits it exactly, over the estimation sample: "
                "there is no volatility to model."
            )
        self.shape_starts = dist.starts(residuals / self.scale)
        self.backcast = process.backcast(residuals) if backcast is None else backcast
        self._mean_table = mean.table(self.scale)
        self.filter = self._filter(residuals)
        self.exact = self.filter.exact and dist.has_exact_derivatives
        self.partly_numerical = init != "backcast"
        kinks_move = bool(mean.names or self.filter.shifts.stop)
        self.rough = not self.exact or dist.may_have_kink or (self.filter.kinked and kinks_move)
        self.slack_labels = self.filter.slack_labels + dist.slack_labels + mean.slack_labels
        self._stationary = False
        # By the fixed values, the maxima of the variance models that this one nests.
        self.nested_maxima: dict[object, list[Array]] = {}
        power = self.filter.power_index
        self.power_position = None if power is None else self.blocks.variance.start + power
        self._last_filtered: tuple[bytes, tuple[Array, Array]] | None = None

    def _filter(self, residuals: Array) -> VarianceFilter:
        units = [parameter.unit for parameter in self._mean_table]
        if (recursion := recursion_of(self.process)) is not None:
            initial = partial(
                InitialValues, self.init, self.backcast, recursion, self.mean, self.dist, self.blocks
            )
            return CompiledFilter(recursion, initial, self.blocks, self.scale, units)
        if self.init != "backcast":
            raise ValueError(f'init={self.init!r} is not available for {self.process.name}; use "backcast"')
        kind = _FILTERS.get(type(self.process), NumericalFilter)
        return kind(self.process, self.backcast, self.mean, residuals, self.blocks, units)

    @cached_property
    def routine(self) -> compiled.Model:
        prepare_optimiser()
        count, size = self.blocks.shape.stop, self.mean.y.size
        theta, scores = np.zeros(count), np.empty((count, size))
        out = np.zeros(1 + count + len(self.slack_labels))
        own_slacks = 1 + count + len(self.filter.slack_labels)
        fields = {
            name: np.empty(size) for name in ("residuals", "inverse_volatility", "weights", "by_residual")
        }
        fields |= {"theta": theta, "gradient": out[1 : 1 + count], "slack": out[1 + count : own_slacks]}
        path = self.filter.path(fields | {"rows": scores, "residual_jacobian": self.mean.jacobian()})

        def fill_slacks() -> None:
            out[own_slacks:] = [
                *self.dist.curved_slack(theta[self.blocks.shape]),
                *self.mean.slack(theta[self.blocks.mean]),
                *([1 - self.persistence(theta)] if self._stationary else ()),
            ]

        return compiled.Model(
            compiled.evaluate,
            theta=theta,
            out=out,
            scores=scores,
            y=self.mean.y,
            mean=self._further_terms(path),
            path=path,
            dist=self.dist.densities(theta[self.blocks.shape], size),
            limits=Frame(fill_slacks) if out.size > own_slacks else None,
        )

    def _further_terms(self, path: Path) -> FurtherTerms | None:
        return self.mean.further_terms(path.theta[self.blocks.mean], path.residuals, path.residual_jacobian)

    def slide_to(self, mean: LinearMean, backcast: Values) -> bool:
        """Take on another sample of the same length in place, which keeps all that was built on this one.

        The units of the parameters stay. False, with nothing changed, for a model that is not this simple.
        """
        own = self.filter
        plain = type(mean) is LinearMean and mean.y.size == self.mean.y.size and self.init == "backcast"
        if not (plain and isinstance(own, CompiledFilter)):
            return False
        if own.recursion.regressors or not own.recursion.linear_backcast:
            return False
        self.mean.y[:], self.mean.jacobian()[:], self._last_filtered = mean.y, mean.jacobian(), None
        self.backcast = (
            self.process.backcast(mean.residuals(mean.least_squares())) if backcast is None else backcast
        )
        own.initial.change_backcast(float(self.backcast))
        return True

    def with_distribution(self, dist: Distribution) -> "GARCHLikelihood":
        return type(self)(self.mean, self.process, dist, self.init, self.backcast)

    def persistence(self, theta: Array) -> float:
        assert isinstance(self.filter, CompiledFilter)
        halves = half_moments(self.dist, theta[self.blocks.shape])
        return self.filter.recursion.persistence(theta[self.blocks.variance], halves)

    def kept_stationary(self) -> "GARCHLikelihood":
        """The same, restricted to a persistence of at most 1 under its own distribution."""
        twin = copy.copy(self)
        twin._stationary = True
        twin.slack_labels = (*self.slack_labels, "the persistence is 1")
        return twin

    def unguarded(self) -> "GARCHLikelihood":
        """The same, whether or not the variance filter is invertible."""
        twin = copy.copy(self)
        twin.filter = self.filter.unguarded()
        twin.slack_labels = self.slack_labels[len(self.filter.slack_labels) :]
        return twin

    def filtered(self, theta: Array, mean: LinearMean) -> tuple[Array, Array]:
        """Conditional means and variances, for data that start with the sample and may run on past it."""
        fitted = mean.fitted(theta[self.blocks.mean])
        return fitted, self.filter.variances(theta, mean.y - fitted)

    def residuals(self, theta: Array, mean: LinearMean) -> Array:
        """For the same data as `filtered` takes."""
        return mean.y - self.filtered(theta, mean)[0]

    def in_sample(self, theta: Array) -> tuple[Array, Array]:
        """The sample's residuals and variances. The last answer is kept, since a fit asks for it often."""
        if (last := self._last_filtered) is None or last[0] != theta.tobytes():
            fitted, variances = self.filtered(theta, self.mean)
            last = self._last_filtered = theta.tobytes(), (self.mean.y - fitted, variances)
        return last[1]

    def parameters(self) -> list[Parameter]:
        return [*self._mean_table, *self.filter.parameters, *self.dist.parameters]

    def constraints(self) -> list[Constraint]:
        parts = (self.mean.constraints, self.filter.constraints, self.dist.constraints)
        size = self.blocks.shape.stop
        return [
            each
            for part, block in zip(parts, self.blocks, strict=True)
            for each in embed(part, block.start, size)
        ]

    def path(self, theta: Array) -> Path:
        """Valid until this likelihood, or a variant of it, is next used."""
        return self._run(theta, SLACK).path

    def last_volatility(self, theta: Array, residuals: Array) -> float:
        """The last date's volatility, had these been the sample's residuals."""
        # The compiled path is quicker, if a fit has already built it.
        if self.init != "backcast" or "routine" not in vars(self):
            return float(np.sqrt(self.filter.variances(theta, residuals)[-1]))
        path = self.routine.path
        path.theta[:], path.residuals[:] = theta, residuals
        path.run(VOLATILITY)
        return float(1 / path.inverse_volatility[-1])

    def standardised(self, theta: Array) -> Array:
        path = self.path(theta)
        return path.residuals * path.inverse_volatility

    def _with(self, **changes: Any) -> "GARCHLikelihood":
        twin = copy.copy(self)
        twin.routine = self.routine.but(**changes)
        return twin

    def variant(self, nudges: Array | None, rounding: float) -> "GARCHLikelihood":
        return self._with(nudges=NO_VECTOR if nudges is None else nudges, rounding=rounding)

    def shifted(self, shift: Array) -> "GARCHLikelihood":
        """The same for the returns plus `shift`, with the initial values left as they are.

        For a linear mean.
        """
        twin = self._with(y=self.mean.y + shift)
        twin.mean, twin._last_filtered = copy.copy(self.mean), None
        twin.mean.y = twin.routine.y
        return twin

    def has_sharp_kinks(self, theta: Array) -> bool:
        return self.filter.has_sharp_kinks(theta[self.blocks.variance])

    def _shifts(self, theta: Array) -> Array:
        return theta[self.blocks.variance][self.filter.shifts]

    def kink_plane_near(self, theta: Array) -> tuple[Array, float] | None:
        """Where the smallest residual is zero."""
        if not self.filter.kinked or type(self.mean) is not LinearMean or self._shifts(theta).any():
            return None
        residuals, weights = self.mean.residuals(theta[self.blocks.mean]), np.zeros(theta.size)
        nearest = np.abs(residuals[:-1]).argmin()
        weights[self.blocks.mean] = self.mean.jacobian()[:, nearest]
        return weights, residuals[nearest]

    def smoothed_at(self, theta: Array, kinked: bool = False) -> "GARCHLikelihood":
        """A version that can be differenced at `theta`, for the Hessian.

        A maximum often puts a residual on a kink of the variance model or the density, and differences across
        it would swamp the curvature. So the density's peak is rounded, and residuals next to zero are moved
        clear of it. `kinked` says that a model built on this one has such kinks.
        """
        if not (self.rough or kinked):
            return self
        radius, nudges = smoothing_radius(self.mean.y.size), None
        if self.filter.kinked or kinked:
            path = self.path(theta)
            residuals = path.residuals
            if (shifts := self._shifts(theta)).any():  # the kinks are then at the shifts
                gaps = residuals - np.outer(shifts, 1 / path.inverse_volatility)
                residuals = gaps[np.abs(gaps).argmin(axis=0), np.arange(residuals.size)]
            clearance = (radius / 2 if self.has_sharp_kinks(theta) else 2e-4) / path.inverse_volatility
            nudges = np.copysign(np.maximum(clearance - np.abs(residuals), 0.0), residuals)
        return self.variant(nudges, radius)

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        return [
            self.variant(None, radius)
            for radius in self.dist.roundings(theta[self.blocks.shape], self.mean.y.size)
        ]
