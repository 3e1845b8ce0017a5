"""The member of a family that is nearest to a given distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from scipy import optimize

from garchflex import distributions
from garchflex.alerts.issuing import FitWarning, warn_of
from garchflex.alerts.record import Alert, messages
from garchflex.distributions.base import Distribution
from garchflex.inputs.options import check_levels, choose, is_short
from garchflex.numerics.parameters import as_inequalities
from garchflex.stats.given import TOLERANCE, DistributionLike, Given, Member, given
from garchflex.support.copies import hands_out_copies
from garchflex.support.types import Array

_ENDS = np.array([0.0, 1.0])
# A gain in distance that is not worth another search.
_SETTLED = 1e-8


@hands_out_copies("params")
@dataclass(frozen=True, eq=False)
class Closest:
    """The nearest member of a family to a distribution that has been standardised.

    Attributes
    ----------
    params : Series
        The member's mean ``loc`` and standard deviation ``scale``, then the family's shape parameters.
    distance : float
    converged : bool
    notes : tuple of str
        The message of each warning.
    """

    params: pd.Series
    distance: float
    converged: bool
    notes: tuple[str, ...]
    _target: Given = field(repr=False)
    _member: Given = field(repr=False)

    def risk(self, levels: float | Iterable[float] = (0.01, 0.025), side: str = "long") -> pd.DataFrame:
        """The member's VaR and ES, and their errors, in standard deviations of the given distribution.

        Parameters
        ----------
        levels : float or sequence of float
            Tail probabilities, in (0, 0.5].
        side : {"long", "short"}

        Returns
        -------
        DataFrame
            A row for each level: ``value_at_risk``, ``expected_shortfall``, and each of those less the
            given distribution's, as ``value_at_risk_error`` and ``expected_shortfall_error``. A positive
            error understates the risk of a long position, and overstates that of a short one.
        """
        probabilities, short = np.array(check_levels(levels)), is_short(side)
        (mean, sd), (loc, scale) = self._target.mean_and_sd(), self.params.iloc[:2]
        own = loc + scale * self._member.risk(probabilities, short)
        errors = own - (self._target.risk(probabilities, short) - mean) / sd
        names = [name + end for end in ("", "_error") for name in ("value_at_risk", "expected_shortfall")]
        return pd.DataFrame(np.vstack([own, errors]).T, pd.Index(probabilities, name="level"), names)


class _Gap:
    """The distance from the standardised target, as a mean under it."""

    def __init__(self, target: Given, dist: Distribution, distance: str) -> None:
        mean, sd = target.mean_and_sd()
        if not np.isfinite(mean + sd):
            raise ValueError("distribution has no finite variance, so it cannot be standardised")
        x, self._weights = target.quadrature()
        self._z, self._log = (x - mean) / sd, target.logpdf(x) + math.log(sd)
        if not abs(self._weights @ self._z**2 - 1) < TOLERANCE:
            raise ValueError("The tails of distribution are too heavy to integrate: it barely has a variance")
        self._support, self._dist, self._is_l1 = (target.ppf(_ENDS) - mean) / sd, dist, distance == "l1"

    def sample(self) -> Array:
        """Evenly spaced quantiles, from which a family chooses its starts."""
        return np.interp((np.arange(200) + 0.5) / 200, self._weights.cumsum(), self._z)

    def __call__(self, theta: Array) -> float:
        loc, scale, shape = theta[0], theta[1], theta[2:]
        log_ratio = self._dist.logpdf((self._z - loc) / scale, shape) - math.log(scale) - self._log
        if self._is_l1:
            # Both densities have mass 1, so the gap where the target is higher is half of the whole.
            return float(-2 * self._weights @ np.expm1(np.minimum(log_ratio, 0)))
        # However little of the target lies outside the member's support, the divergence is infinite.
        covers = self._covers((self._support - loc) / scale, shape)
        return max(float(-self._weights @ log_ratio), 0.0) if covers else math.inf

    def _covers(self, ends: Array, shape: Array) -> bool:
        # Most families pass this first test, and some take far longer over a quantile than a density.
        if np.isfinite(self._dist.logpdf(ends.clip(-1e12, 1e12), shape)).all():
            return True
        low, high = self._dist.ppf(_ENDS, shape)
        return bool(low <= ends[0] + 1e-12 and high >= ends[1] - 1e-12)


class _Space:
    """Coordinates of order one: the mean, the log scale, and the shape within the bounds of a fit."""

    def __init__(self, dist: Distribution) -> None:
        self._dist = dist
        form = dist.independent_form()
        self._free, self._to_shape = form or (dist.parameters, np.eye(len(dist.parameters)))
        self._powers = np.array([each.search_power for each in self._free])
        bounds = np.reshape([(each.lower, each.upper) for each in self._free], (-1, 2))
        self._low, self._high = np.vstack([[(-10, 10)] * 2, np.sort(bounds ** self._powers[:, None])]).T
        self._matrix, self._floor = as_inequalities(dist.parameters, dist.constraints)

    def start(self, shape: Iterable[float]) -> Array:
        free = np.linalg.solve(self._to_shape, np.fromiter(shape, float))
        return np.concatenate([[0.0, 0.0], free**self._powers])

    def theta(self, x: Array) -> Array:
        x = x.clip(self._low, self._high)
        return np.concatenate([[x[0], math.exp(x[1])], self._to_shape @ x[2:] ** (1 / self._powers)])

    def cost(self, gap: _Gap, x: Array) -> float:
        theta = self.theta(x)
        slack = [*(self._matrix @ theta[2:] - self._floor), *self._dist.curved_slack(theta[2:])]
        if min(slack, default=0) < -1e-9:
            return math.inf
        # A slope beyond each bound, since a simplex that is clipped to one collapses onto it.
        value = gap(theta) + float(np.abs(x - x.clip(self._low, self._high)).sum())
        return math.inf if math.isnan(value) else value

    def touching(self, x: Array) -> list[str]:
        near = np.minimum(x - self._low, self._high - x)[2:] < 1e-5
        limits = zip(self._dist.slack_labels, self._dist.curved_slack(self.theta(x)[2:]), strict=True)
        return [
            *(f"{each.name} is at its limit" for each, at in zip(self._free, near, strict=True) if at),
            *(label for label, slack in limits if slack < 1e-5),
        ]


def _descend(cost: Callable[[Array], float], x: Array, rounds: int) -> tuple[float, bool, Array]:
    """The least cost, whether it was still falling, and where.

    Nelder-Mead, since the cost is not smooth and is infinite beyond the constraints. It can stall, so it
    restarts with the simplex reflected until that gains nothing twice running.
    """
    value, idle = cost(x), 0
    for attempt in range(rounds):
        steps = 0.1 * (-0.5) ** (attempt % 4) * np.eye(x.size)
        options = {"initial_simplex": np.vstack([x, x + steps]), "xatol": 1e-6, "fatol": _SETTLED / 100}
        fit = optimize.minimize(cost, x, method="Nelder-Mead", options=options)
        idle = idle + 1 if fit.fun > value - _SETTLED else 0
        x, value = fit.x, fit.fun
        if idle == 2:
            break
    return value, idle < 2, x


def closest(distribution: DistributionLike, family: str | ArchDistribution, distance: str = "kl") -> Closest:
    """The member of a family that is nearest to a distribution.

    As in Vijverberg, Vijverberg and Taspinar (2016, section 5.1), the distribution is first standardised. The
    member's mean and standard deviation are free, and its shape stays within the bounds of a fit.

    Parameters
    ----------
    distribution : frozen scipy distribution, or a pair
        A continuous distribution with a variance. A pair is a family and its shape, such as ``("t", [5])``.
    family : str or Distribution
        As for ``dist`` in :func:`garchflex.arch_model`.
    distance : {"kl", "l1"}
        For the distribution's density f and the member's g, the integral of f log(f / g), or of abs(f - g).
        The first gives the member to which maximum likelihood tends in a large sample.

    Returns
    -------
    Closest
        With ``params``, ``distance``, and ``risk()`` for the errors in VaR and ES.

    Examples
    --------
    >>> from garchflex.stats import gtl
    >>> closest(gtl(0, -0.15), "normal", "l1").params.round(2).tolist()
    [-0.16, 0.79]
    """
    distance = choose("distance", distance, ("kl", "l1"))
    target = given("distribution", distribution)
    dist = distributions.distribution_of(distributions.distribution(family, "family"))
    gap, space = _Gap(target, dist, distance), _Space(dist)

    def cost(x: Array) -> float:
        return space.cost(gap, x)

    def explore(shapes: Iterable[Iterable[float]]) -> list[tuple[float, bool, Array]]:
        return [_descend(cost, x, 1) for x in map(space.start, shapes) if cost(x) < math.inf]

    with np.errstate(all="ignore"):
        if not (ends := explore(dist.starts(gap.sample()))):
            raise ValueError(
                f"No {dist.name} distribution that was tried is a finite distance from this one. Try "
                'distance="l1".'
            )
        ends += explore(dist.rival_shapes(gap.sample(), space.theta(ends[0][2])[2:]))
        _, falling, x = _descend(cost, min(ends, key=lambda end: end[0])[2], 30)
        theta = space.theta(x)
        least = gap(theta)
    alerts = [Alert("on-bound", f"On a bound of the family: {label}.") for label in space.touching(x)]
    if falling:
        alerts.append(Alert("not-converged", "The search did not converge: the distance was still falling."))
    warn_of(alerts, FitWarning)
    params = pd.Series(theta, ["loc", "scale", *(each.name for each in dist.parameters)], name="params")
    return Closest(params, least, not falling, tuple(messages(alerts)), target, Member(dist, theta[2:]))
