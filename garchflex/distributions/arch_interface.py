"""arch's interface to a distribution, written once on top of our own `Distribution`."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, overload

import numpy as np
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike

from garchflex.distributions.base import Distribution
from garchflex.inputs.limits import MOST_MOMENT, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, check_flag, check_level, is_short
from garchflex.support.types import Array, Number, Rng, Seed

_UNUSED = np.random.default_rng(0)


@dataclass(frozen=True)
class Sampler:
    """Draws of one distribution at one shape. Unlike arch's samplers, two of these share no parameters."""

    dist: Distribution
    shape: Array
    rng: Rng

    def __call__(self, size: int | tuple[int, ...]) -> Array:
        check_product(MOST_VALUES, *(("size", each) for each in np.ravel(size).tolist()))
        return self.dist.draw(self.rng, int(np.prod(size)), self.shape).reshape(size)


def as_shape(dist: Distribution, parameters: ArrayLike | None) -> Array:
    """The parameters as a vector of the right length."""
    shape = np.array(() if parameters is None else parameters, dtype=float).ravel()
    if shape.size != len(dist.parameters):
        names = ", ".join(parameter.name for parameter in dist.parameters) or "none"
        raise ValueError(f"{dist.name} takes {len(dist.parameters)} parameters ({names}); got {shape.size}")
    return shape


@lru_cache(maxsize=64)
def _violation(dist: Distribution, shape: tuple[float, ...]) -> str | None:
    """Cached, since some distributions' checks take longer than their densities."""
    return dist.violation(np.array(shape))


def valid_shape(dist: Distribution, parameters: ArrayLike | None) -> Array:
    shape = as_shape(dist, parameters)
    if (reason := _violation(dist, tuple(shape.tolist()))) is not None:
        raise ValueError(reason)
    return shape


class StandardizedDistribution(ArchDistribution):
    """Base of garchflex's distributions, all of which have mean 0 and variance 1.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws. Copies of an unseeded distribution draw independently.
    """

    _dist: Distribution

    def __init__(self, *, seed: Seed = None) -> None:
        super().__init__(seed=_UNUSED if seed is None else seed)
        self._seeded = seed is not None
        self._name = self._dist.name
        self.num_params = len(self._dist.parameters)
        if seed is None:
            del self._generator

    @cached_property
    def _generator(self) -> Rng:  # type: ignore[override]
        """Made on first use, since gathering entropy costs as much as a likelihood evaluation."""
        return np.random.default_rng()

    def __getstate__(self) -> dict[str, Any]:
        # Every fit copies its model. Copying an unseeded generator would make all results draw alike.
        state = {name: value for name, value in vars(self).items() if name != "_generator"}
        return state | {"_generator": copy.deepcopy(self._generator)} if self._seeded else state

    def _map(
        self, formula: Callable[[Array, Array], Array], x: ArrayLike, shape: ArrayLike | None
    ) -> float | Array:
        points = np.array(x, dtype=float)
        values = formula(points.ravel(), valid_shape(self._dist, shape))
        return values.reshape(points.shape) if points.ndim else float(values[0])

    def parameter_names(self) -> list[str]:
        """Names of the shape parameters, in order.

        Returns
        -------
        list of str
        """
        return [parameter.name for parameter in self._dist.parameters]

    def bounds(self, resids: ArrayLike) -> list[tuple[float, float]]:
        """The interval in which each parameter is estimated.

        Parameters
        ----------
        resids : ndarray
            Unused; arch passes it.

        Returns
        -------
        list of (float, float)
            The lower and upper bound of each parameter.
        """
        return [(parameter.lower, parameter.upper) for parameter in self._dist.parameters]

    def constraints(self) -> tuple[Array, Array]:
        """``a`` and ``b`` such that estimates satisfy ``a @ parameters >= b``.

        Returns
        -------
        a, b : ndarray
        """
        return self._dist.inequalities()

    def starting_values(self, std_resid: ArrayLike) -> Array:
        """A shape from which to start a fit; its support holds every residual.

        Parameters
        ----------
        std_resid : ndarray
            The standardised residuals.

        Returns
        -------
        ndarray
        """
        residuals = np.array(std_resid, dtype=float).ravel()
        return self._dist.best_start(residuals[np.isfinite(residuals)])

    @overload
    def loglikelihood(
        self, parameters: ArrayLike, resids: ArrayLike, sigma2: ArrayLike, individual: Literal[False] = False
    ) -> float: ...
    @overload
    def loglikelihood(
        self, parameters: ArrayLike, resids: ArrayLike, sigma2: ArrayLike, individual: bool = ...
    ) -> Array: ...
    def loglikelihood(
        self, parameters: ArrayLike, resids: ArrayLike, sigma2: ArrayLike, individual: bool = False
    ) -> float | Array:
        """Log-likelihood of residuals with the variances `sigma2`, summed unless `individual`.

        It is -inf outside a bounded support, and at parameters for which the formulas fail.

        Parameters
        ----------
        parameters, resids, sigma2, individual
            As in arch.

        Returns
        -------
        float or ndarray
        """
        shape = as_shape(self._dist, parameters)
        with np.errstate(all="ignore"):
            volatility = np.sqrt(np.asarray(sigma2, dtype=float))
            z = np.asarray(resids, dtype=float) / volatility
            values = self._dist.logpdf(np.ravel(z), shape).reshape(np.shape(z)) - np.log(volatility)
        values = np.where(np.isnan(values) & ~np.isnan(z), -np.inf, values)
        return values if check_flag("individual", individual) else float(values.sum())

    def simulate(self, parameters: ArrayLike | None) -> Callable[[int | tuple[int, ...]], Array]:
        """A function that takes a size and returns that many independent draws.

        Parameters
        ----------
        parameters : array_like
            The shape.

        Returns
        -------
        callable
        """
        return Sampler(self._dist, valid_shape(self._dist, parameters), self._generator)

    def _simulator(self, size: int | tuple[int, ...]) -> Array:
        # arch declares this abstract, but reaches it only through its own `simulate`.
        return self.simulate(self._parameters)(size)

    @overload
    def logpdf(self, x: Number, parameters: ArrayLike | None = None) -> float: ...
    @overload
    def logpdf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> Array: ...
    def logpdf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> float | Array:
        """Log-density at `x`; -inf outside the support.

        Parameters
        ----------
        x : float or array_like
            Standardised values.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float or ndarray
        """
        return self._map(self._dist.logpdf, x, parameters)

    @overload
    def pdf(self, x: Number, parameters: ArrayLike | None = None) -> float: ...
    @overload
    def pdf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> Array: ...
    def pdf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> float | Array:
        """Density at `x`.

        Parameters
        ----------
        x : float or array_like
            Standardised values.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logpdf(x, parameters))

    @overload
    def cdf(self, resids: Number, parameters: ArrayLike | None = None) -> float: ...
    @overload
    def cdf(self, resids: ArrayLike, parameters: ArrayLike | None = None) -> Array: ...
    def cdf(self, resids: ArrayLike, parameters: ArrayLike | None = None) -> float | Array:
        """Probability of a value at or below `resids`.

        Parameters
        ----------
        resids : float or array_like
            Standardised values.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float or ndarray
        """
        return self._map(self._dist.cdf, resids, parameters)

    @overload
    def sf(self, x: Number, parameters: ArrayLike | None = None) -> float: ...
    @overload
    def sf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> Array: ...
    def sf(self, x: ArrayLike, parameters: ArrayLike | None = None) -> float | Array:
        """Probability of a value above `x`, accurate far into the right tail.

        Parameters
        ----------
        x : float or array_like
            Standardised values.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float or ndarray
        """
        return self._map(self._dist.sf, x, parameters)

    @overload
    def ppf(self, pits: Number, parameters: ArrayLike | None = None) -> float: ...
    @overload
    def ppf(self, pits: ArrayLike, parameters: ArrayLike | None = None) -> Array: ...
    def ppf(self, pits: ArrayLike, parameters: ArrayLike | None = None) -> float | Array:
        """Quantiles at the probabilities `pits`; 0 and 1 give the ends of the support.

        Parameters
        ----------
        pits : float or array_like
            Probabilities, in [0, 1].
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float or ndarray
        """
        probabilities = np.asarray(pits, dtype=float)
        outside = probabilities[(probabilities < 0) | (probabilities > 1)]
        if outside.size:
            raise ValueError(f"probabilities must lie in [0, 1]; got {outside[0]:g}")
        return self._map(self._dist.ppf, probabilities, parameters)

    def moment(self, n: int, parameters: ArrayLike | None = None) -> float:
        """E[z**n]. It is inf or -inf where it diverges, and nan where both tails do or n < 0.

        Parameters
        ----------
        n : int
            The order.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float
        """
        shape = valid_shape(self._dist, parameters)
        return np.nan if n < 0 else float(self._dist.moment(check_count("n", n, 0, MOST_MOMENT), shape))

    def partial_moment(self, n: int, z: float = 0.0, parameters: ArrayLike | None = None) -> float:
        """E[x**n; x <= z]. It is inf or -inf where it diverges, and nan for n < 0.

        Parameters
        ----------
        n : int
            The order.
        z : float
            The upper limit of the integral.
        parameters : array_like, optional
            The shape.

        Returns
        -------
        float
        """
        shape = valid_shape(self._dist, parameters)
        if n < 0:
            return np.nan
        return float(
            self._dist.lower_moment(check_count("n", n, 0, MOST_MOMENT), np.array([float(z)]), shape)[0]
        )

    @overload
    def expected_shortfall(
        self, level: Number, parameters: ArrayLike | None = None, side: str = "long"
    ) -> float: ...
    @overload
    def expected_shortfall(
        self, level: ArrayLike, parameters: ArrayLike | None = None, side: str = "long"
    ) -> Array: ...
    def expected_shortfall(
        self, level: ArrayLike, parameters: ArrayLike | None = None, side: str = "long"
    ) -> float | Array:
        """The mean beyond the tail quantile.

        Parameters
        ----------
        level : float or array_like
            Tail probability, in (0, 0.5].
        parameters : array_like, optional
            The shape.
        side : {"long", "short"}
            The left tail, where the result is negative, or the right.

        Returns
        -------
        float or ndarray
        """
        short = is_short(side)
        for each in np.ravel(level):
            check_level(each)
        return self._map(lambda q, shape: self._dist.tail_mean(q, shape, short), level, parameters)
