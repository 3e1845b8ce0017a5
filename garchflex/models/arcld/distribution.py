"""The Ramberg-Schmeiser lambda distribution with two negative shapes, standardised."""

import numpy as np

from garchflex.distributions.base import Density, Distribution, Standardisation
from garchflex.numerics.compiling.jit import at, kernel
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special import lambda_quantile
from garchflex.numerics.special.lambda_quantile import log_density_at, split_logit
from garchflex.support.types import Array, Values

# Estimates and paths keep this far inside (-1/4, 0), where the kurtosis exists and the distribution does not
# collapse.
LOWEST, HIGHEST = -0.249, -0.001


def shape_parameter(name: str) -> Parameter:
    return Parameter(name, LOWEST, HIGHEST, domain=(-0.25, 0.0))


def _weighted(shape: Array) -> tuple[Values, Values, Values, Values]:
    """(1 - u)**l4 - u**l3 in the general form, whose weights are then minus the powers."""
    return shape[0], shape[1], -shape[0], -shape[1]


@kernel
def _density(
    s: Array, l3: Values, l4: Values, log_density: Array, by_x: Array, by_l3: Array, by_l4: Array
) -> None:
    for t in range(s.size):
        left, right = at(l3, t), at(l4, t)
        log_density[t], by_x[t], by_left, by_right, by_w1, by_w2 = log_density_at(
            s[t], split_logit(s[t]), left, right, -left, -right
        )
        by_l3[t], by_l4[t] = by_left - by_w1, by_right - by_w2


class LambdaDistribution(Distribution):
    name = "Generalized Lambda"
    parameters = (shape_parameter("lambda3"), shape_parameter("lambda4"))
    nests = ()

    def mirror(self, shape: Array) -> Array:
        return shape[::-1].copy()

    def left_tail_index(self, shape: Array) -> Values:
        return -1 / shape[0]

    def standardisation(self, shape: Array) -> Standardisation:
        means, sds = lambda_quantile.mean_and_sd(*_weighted(shape))
        mean_changes, sd_changes = ((each[1] - each[3], each[2] - each[4]) for each in (means, sds))
        return Standardisation(means[0], sds[0], mean_changes, sd_changes)

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        out = [np.empty(x.size) for _ in range(4)]
        _density(lambda_quantile.logit_of_cdf(x, *_weighted(shape)), shape[0], shape[1], *out)
        return Density(out[0], out[1], out[2:])

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        form = _weighted(shape)
        return lambda_quantile.lower_moment(order, lambda_quantile.logit_of_cdf(x, *form), *form)

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        return lambda_quantile.quantile(q, *_weighted(shape))
