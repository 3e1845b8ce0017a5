"""Any other distribution with arch's interface, adapted to our `Distribution` by its public methods."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np
from arch.univariate import Distribution as ArchDistribution

from garchflex import arch_private as _arch
from garchflex.distributions.base import Density, Distribution
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.parameters import Parameter, labelled_constraints
from garchflex.support.types import Array, Rng, Values


class ForeignDistribution(Distribution):
    """Derivatives are numerical, and the right tail is the whole less the left."""

    has_exact_derivatives = False
    nests = ()

    def __init__(self, distribution: ArchDistribution) -> None:
        self.distribution = distribution
        self.name = distribution.name
        names = distribution.parameter_names()
        bounds = distribution.bounds(np.empty(0))
        self.parameters = tuple(Parameter(name, *ends) for name, ends in zip(names, bounds, strict=True))
        self.constraints = labelled_constraints(distribution.constraints(), names)

    def _each_shape(self, formula: Callable[[Values, Values], Values], x: Array, shape: Array) -> Array:
        if shape.ndim == 1:
            return np.asarray(formula(x, shape), dtype=float).reshape(x.size)
        return np.hstack([formula(x[t : t + 1], shape[:, t].copy()) for t in range(x.size)])

    def independent_form(self) -> None:
        return None

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [list(self.distribution.starting_values(z))]

    def logpdf(self, z: Array, shape: Array) -> Array:
        def formula(x: Values, own: Values) -> Values:
            return self.distribution.loglikelihood(own, x, np.ones(x.size), individual=True)

        with np.errstate(all="ignore"):
            return self._each_shape(formula, z, shape)

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        by_point = jacobian(lambda shift: self.logpdf(x + shift, shape), np.zeros(1), np.array([5e-6]))
        by_shape = jacobian(lambda own: self.logpdf(x, own), shape, central_steps(shape))
        return Density(self.logpdf(x, shape).copy(), by_point[0], list(by_shape))

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        def formula(x: Values, own: Values) -> Values:
            if order == 0:
                return self.distribution.cdf(x, own)
            return [self.distribution.partial_moment(order, float(end), own) for end in x]

        return self._each_shape(formula, z, shape)

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        upper: Array = self.moment(order, shape) - self.lower_moment(order, z, shape)
        return upper

    def moment(self, order: int, shape: Array) -> Values:
        if shape.ndim == 1:
            return self.distribution.moment(order, shape)
        return np.array([self.distribution.moment(order, own) for own in shape.T])

    def tail_index(self, shape: Array) -> Values:
        """Only a lower bound: the highest order up to 8 whose moment the distribution reports."""
        missing = [order for order in range(3, 9) if not np.isfinite(self.moment(order, shape)).all()]
        return float(missing[0]) if missing else math.inf

    def mirror(self, shape: Array) -> Array:
        """Unknown, so this serves only to ask how heavy a tail is, and both tails get the same answer."""
        return shape

    def ppf(self, q: Array, shape: Array) -> Array:
        return self._each_shape(self.distribution.ppf, q, shape)

    def isf(self, q: Array, shape: Array) -> Array:
        return self.ppf(1 - q, shape)

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        own = copy.copy(self.distribution)
        _arch.set_generator(own, rng)
        return np.asarray(own.simulate(shape)(size), dtype=float)
