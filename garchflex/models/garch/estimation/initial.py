"""Rules for the values that a variance recursion needs before its sample starts."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchflex.distributions.base import Distribution
from garchflex.mean.linear import LinearMean
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.support.types import Array, Values
from garchflex.volatility.presample import Presample, from_moments
from garchflex.volatility.process import half_moments
from garchflex.volatility.recursion import Recursion

INITS = ("backcast", "sample", "unconditional")


class Blocks(NamedTuple):
    """Where each part's parameters stand among all of a model's."""

    mean: slice
    variance: slice
    shape: slice

    @classmethod
    def of_sizes(cls, mean: int, variance: int, shape: int) -> "Blocks":
        return cls(
            slice(0, mean), slice(mean, mean + variance), slice(mean + variance, mean + variance + shape)
        )


def positions(block: slice) -> list[int]:
    return list(range(block.start, block.stop))


class InitialValues:
    """The pre-sample terms of a recursion under one rule, as a function of all the parameters."""

    def __init__(
        self,
        rule: str,
        backcast: Values,
        recursion: Recursion,
        mean: LinearMean,
        dist: Distribution,
        blocks: Blocks,
        sizes: Array,
    ) -> None:
        """`sizes` are the parameters' typical ones."""
        self._sizes = sizes
        self.rule, self._recursion, self._mean, self._dist, self._blocks = rule, recursion, mean, dist, blocks
        if np.shape(backcast) != (() if recursion.backcasts == 1 else (recursion.backcasts,)):
            raise ValueError("backcast must be a single variance for this model")
        self.backcast: Values = backcast if np.ndim(backcast) else float(backcast)
        if rule == "unconditional" and recursion.ties:
            raise ValueError(
                'init="unconditional" needs a long-run variance, which an integrated model lacks'
            )
        # The parameters from this position on have no effect on the states.
        self._reaches = blocks.shape.stop if rule == "unconditional" else blocks.shape.start

    def _from_moments(self, theta: Array, residuals: Array, changes: Array, offset: Array) -> Presample:
        recursion, jacobian = self._recursion, np.zeros((self._reaches, self._recursion.depth))
        power = recursion.power(theta[self._blocks.variance]) if recursion.power_index is None else np.nan
        backcast = self.backcast if self.rule == "backcast" else None
        fields = {"theta": theta, "residuals": residuals, "residual_jacobian": changes}
        fields |= {"offset": offset, "jacobian": jacobian}
        return recursion.own_presample(backcast, **fields) or from_moments(
            recursion.first_terms(),
            backcast,
            sizes=self._sizes,
            power=power,
            order=recursion.moment_order(),
            **fields,
        )

    def _linear_terms(self) -> Array:
        terms = self._recursion.backcast_terms(np.zeros(len(self._recursion.parameters)), self.backcast)
        return terms[:, None] * self._recursion.reach()

    @cached_property
    def _linear_jacobian(self) -> Array:
        result = np.zeros((self._reaches, self._recursion.depth))
        result[self._blocks.variance] = self._linear_terms()
        return result

    def change_backcast(self, backcast: float) -> None:
        """In place, for a recursion whose terms are linear."""
        self.backcast = float(backcast)
        self._linear_jacobian[self._blocks.variance] = self._linear_terms()

    def _presample(self, theta: Array) -> Array:
        recursion, params = self._recursion, theta[self._blocks.variance]
        if self.rule == "sample":
            residuals, offset = self._mean.residuals(theta[self._blocks.mean]), np.empty(recursion.depth)
            unwanted = np.zeros((self._blocks.mean.stop, residuals.size))
            self._from_moments(np.array(theta), residuals, unwanted, offset).run()
            return offset
        if self.rule == "unconditional":
            halves = half_moments(self._dist, theta[self._blocks.shape])
            return recursion.offset(params, recursion.long_run_terms(params, halves))
        if recursion.linear_backcast:
            return theta[: self._reaches].dot(self._linear_jacobian)  # type: ignore[no-any-return]
        return recursion.offset(params, recursion.backcast_terms(params, self.backcast))

    def offset(self, theta: Array) -> Array:
        return self._recursion.with_forcing(theta[self._blocks.variance], self._presample(theta))

    def presample(
        self, theta: Array, residuals: Array, changes: Array, offset: Array
    ) -> tuple[Presample | None, Array]:
        """What fills `offset` at whatever the other arrays then hold, and the Jacobian of `offset`."""
        if self.rule == "backcast" and self._recursion.linear_backcast:
            return None, self._linear_jacobian
        if self.rule == "backcast" or (self.rule == "sample" and not self._mean.needs_volatility):
            own = self._from_moments(theta, residuals, changes, offset)
            return own, own.jacobian
        result = np.zeros((self._reaches, offset.size))
        first = self._blocks.variance.start if self.rule == "unconditional" else 0

        # No kernel has the distribution's moments or the residuals without their premium, so Python serves.
        def serve() -> None:
            steps = central_steps(theta, self._sizes) / (10 if self.rule == "unconditional" else 1)
            offset[:] = self._presample(theta)
            result[:] = jacobian(self._presample, theta, steps, range(first, self._reaches))[: self._reaches]

        return Presample(serve, theta=theta, offset=offset, jacobian=result), result
