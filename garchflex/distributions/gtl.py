"""The generalized Tukey lambda distribution."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from garchflex.alerts.record import Alert
from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Distribution, Standardisation, centred
from garchflex.distributions.densities import Densities, densities_arrays, standardise_rows, to_raw
from garchflex.inputs.options import choose
from garchflex.numerics.compiling.frames import Matrix, Vector, frame
from garchflex.numerics.compiling.jit import formula, linkable
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.numerics.special import lambda_quantile, lambda_table
from garchflex.support.types import Array, Seed, Values

# The variance needs powers above -1/2, and the usual theory of the estimator powers below 1/2.
_LIMIT = 0.49


@formula
def _powers(shape: Array) -> tuple[Values, Values]:
    """The left and right tails' powers, l1 and l2."""
    return shape[0] - shape[1], shape[0] + shape[1]


@formula
def _by_shape(by_l1: Values, by_l2: Values) -> tuple[Values, Values]:
    """Derivatives in alpha and delta, from those in the powers."""
    return by_l1 + by_l2, by_l2 - by_l1


@formula
def _standardise(l1: Values, l2: Values, crosses: Values) -> Standardisation:
    means, sds = lambda_quantile.mean_and_sd_from(crosses, l1, l2, 1.0, 1.0)
    return Standardisation(means[0], sds[0], _by_shape(means[1], means[2]), _by_shape(sds[1], sds[2]))


@frame
class _GTLDensities(Densities):
    table: Matrix
    bins: Vector


@linkable
def _densities(own: _GTLDensities) -> None:
    (l1, l2), rows, table = _powers(own.shape), own.rows, own.table
    lambda_table.tabulate(table, own.bins, l1, l2)
    scaling = _standardise(l1, l2, lambda_table.cross_moment(table))
    to_raw(own.z[: own.size], scaling.mean, scaling.sd, rows[lambda_table.X])
    lambda_table.fill_density(rows, own.size, table, own.bins, l1, l2)
    for t in range(own.size):
        rows[2, t], rows[3, t] = _by_shape(rows[2, t], rows[3, t])
    standardise_rows(own, scaling)


class GTLDistribution(Distribution):
    name = "Generalized Tukey Lambda"
    mirror_signs = (1, -1)
    nests = ()

    def __init__(self, unbounded: bool = False) -> None:
        self.unbounded, self.arguments = unbounded, {"support": "real"} if unbounded else {}
        highest = 0.0 if unbounded else _LIMIT
        self.parameters = (Parameter("gtl_alpha", -_LIMIT, highest), Parameter("gtl_delta", -_LIMIT, _LIMIT))
        self.constraints = (
            Constraint((1.0, -1.0), -_LIMIT, f"gtl_alpha - gtl_delta = {-_LIMIT}"),
            Constraint((1.0, 1.0), -_LIMIT, f"gtl_alpha + gtl_delta = {-_LIMIT}"),
            Constraint((-1.0, 1.0), -highest, f"gtl_alpha - gtl_delta = {highest:g}"),
            Constraint((-1.0, -1.0), -highest, f"gtl_alpha + gtl_delta = {highest:g}"),
        )

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        # Negative powers leave both tails unbounded, so no residual can fall outside.
        return [(-0.02, 0.0)]

    def independent_form(self) -> tuple[Sequence[Parameter], Array]:
        powers = [self.parameters[0]._replace(name=name) for name in ("gtl_left", "gtl_right")]
        return powers, np.array([[0.5, 0.5], [-0.5, 0.5]])

    def violation(self, shape: Array) -> str | None:
        powers = _powers(shape)
        got = f"got {powers[0]:g} and {powers[1]:g}"
        if not all(-0.5 < power < math.inf for power in powers):
            return f"gtl_alpha - gtl_delta and gtl_alpha + gtl_delta must exceed -1/2 for a variance; {got}"
        if self.unbounded and max(powers) > 1e-7:  # optimisers end a rounding error outside
            return f'support="real" needs gtl_alpha - gtl_delta and gtl_alpha + gtl_delta of 0 or less; {got}'
        return None

    def alerts(self, shape: Array) -> list[Alert]:
        if min(_powers(shape)) > 1e-8 - _LIMIT:
            return []
        return [
            Alert(
                "heavy-tails",
                f"gtl_alpha and gtl_delta put a tail on its bound of {-_LIMIT}: the variance barely exists.",
            )
        ]

    def notes(self, shape: Array) -> list[str]:
        if max(_powers(shape)) <= 1e-7:
            return []
        low, high = self.ppf(np.array([0.0, 1.0]), shape)
        return [
            f"The fitted distribution is bounded: standardized returns outside ({low:.4g}, {high:.4g}) have "
            'probability zero. GTL(support="real") rules that out.'
        ]

    def left_tail_index(self, shape: Array) -> Values:
        power = _powers(shape)[0]
        return np.where(power < 0, -1 / np.minimum(power, -1e-300), np.inf)

    def left_decay_rate(self, shape: Array) -> float:
        power = _powers(shape)[0]
        return float(self.standardisation(shape).sd) if power == 0 else math.inf if power > 0 else 0.0

    def standardisation(self, shape: Array) -> Standardisation:
        l1, l2 = _powers(shape)
        return _standardise(l1, l2, lambda_quantile.cross_moment(l1, l2))

    def densities(self, shape: Array, size: int) -> Densities:
        (table, bins), arrays = lambda_table.empty_table(), densities_arrays(shape, lambda_table.ROWS - 4)
        return _GTLDensities(_densities, table=table, bins=bins, **arrays)

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        log, by_x, by_l1, by_l2 = lambda_quantile.log_density(x, *_powers(shape))
        return Density(log, by_x, _by_shape(by_l1, by_l2))

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        powers = _powers(shape)
        return lambda_quantile.lower_moment(order, lambda_quantile.logit_of_cdf(x, *powers), *powers)

    def moment_below_zero(self, order: int, shape: Array) -> float:
        # Every fit asks for this, and should not wait for the general inverse to compile. The integrand
        # vanishes at the root, so the root's error hardly counts.
        powers, (mean, sd, _, _) = _powers(shape), self.standardisation(shape)
        if not all(-0.5 < power < 1 for power in powers):
            return super().moment_below_zero(order, shape)
        u = optimize.brentq(lambda u: lambda_quantile.quantile(u, *powers) - mean, 1e-15, 1 - 1e-15)
        raw = [lambda_quantile.lower_moment(k, special.logit([u]), *powers)[0] for k in range(order + 1)]
        return float(centred(order, raw, mean) / sd**order)

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        return lambda_quantile.quantile(q, *_powers(shape))


class GTL(StandardizedDistribution):
    """The generalized Tukey lambda distribution of Vijverberg, Vijverberg and Taspinar (2016).

    Its parameters are ``gtl_alpha`` and ``gtl_delta``. With l1 = alpha - delta and l2 = alpha + delta,
    the quantile function before standardising is

        Q(u) = (u**l1 - 1) / l1 - ((1 - u)**l2 - 1) / l2.

    l1 governs the left tail and l2 the right. A negative one gives a power tail, and a positive one
    ends the tail at a finite point.

    Parameters
    ----------
    support : {"any", "real"}
        With "real", estimates keep l1 and l2 at or below zero, so that no return is impossible.
    seed : int, Generator or RandomState, optional
        Source of the draws.

    Examples
    --------
    >>> import garchflex as gf
    >>> dist, shape = gf.GTL(), (-0.05, 0.03)
    >>> print(f"{dist.ppf(0.01, shape):.3f} {dist.expected_shortfall(0.01, shape):.3f}")
    -2.757 -3.548
    """

    def __init__(self, support: str = "any", *, seed: Seed = None) -> None:
        self._dist = GTLDistribution(unbounded=choose("support", support, ("any", "real")) == "real")
        super().__init__(seed=seed)
