"""Unconditional moments and the tail index that a fitted model implies."""

import math

import numpy as np
import pandas as pd
from scipy import optimize, special

from garchflex.core.forecaster import GARCHParts
from garchflex.models.table import forecaster_of
from garchflex.volatility import recursion_of
from garchflex.volatility.igarch import IGARCHRecursion
from garchflex.volatility.process import half_moments
from garchflex.volatility.recursion import Recursion

# Beyond this order the quadrature's nodes no longer cover where the integrand lives.
_HIGHEST_INDEX = 2000.0


def _fitted(result: object) -> tuple[Recursion, GARCHParts]:
    if (parts := forecaster_of(result).garch_parts()) and (recursion := recursion_of(parts.process)):
        is_plain = recursion.autonomous or isinstance(recursion, IGARCHRecursion)
        if recursion.power(parts.params) and is_plain:
            return recursion, parts
    raise ValueError(
        "Implied moments and tails need a variance model of the form state = omega + c(z) * previous state, "
        "with a constant shape and no regressors: GARCH, GJR, IGARCH, TARCH, TGARCH, NAGARCH, APARCH or "
        "ALLGARCH."
    )


def _kesten_index(recursion: Recursion, parts: GARCHParts) -> float:
    params, dist, shape = parts.params, parts.dist, parts.shape
    own = float(dist.tail_index(shape))
    nodes, log_weights = dist.quadrature(shape, (-10.0, 10.0, *params[recursion.shifts]))
    with np.errstate(divide="ignore", over="ignore"):
        log_multiplier = np.clip(np.log(recursion.multiplier(params, nodes)), -700, 700)
        log_multiplier /= recursion.power(params)
    log_weights -= special.logsumexp(log_weights)

    def growth(order: float) -> float:
        return float(special.logsumexp(log_weights + order * log_multiplier)) / order

    if growth(1e-6) >= 0:
        return math.nan
    highest = min(own, _HIGHEST_INDEX)
    return own if growth(highest) <= 0 else float(optimize.brentq(growth, 1e-6, highest, xtol=1e-11))


def implied_tail_index(result: object) -> float:
    """The tail index of the returns that a fitted model implies: moments exist below this order.

    With sigma[t+1]**d = omega + c(z[t]) sigma[t]**d, it is the k that solves Kesten's (1973) equation
    E[c**(k / d)] = 1 under the fitted distribution, or that distribution's own index if lower.
    With sigma**m in the mean and m above 1, the returns' index is that k / m.

    Parameters
    ----------
    result : ARCHModelResult
        Of a GARCH, GJR, TARCH, TGARCH, NAGARCH, APARCH or ALLGARCH model with one lag of each kind.

    Returns
    -------
    float
        inf if all moments exist, and nan if the process is not strictly stationary.
    """
    recursion, parts = _fitted(result)
    if recursion.depth > 1:
        raise ValueError(
            "Kesten's (1973) equation needs a model with one lag of each kind; otherwise measure the tail of "
            "a simulated path"
        )
    return _kesten_index(recursion, parts) / parts.return_power


def _state_moments(omega: float, multipliers: list[float]) -> list[float]:
    """E[state**k], given E[c**k], for k = 0, 1, ..."""
    means = [1.0]
    for k, multiplier in enumerate(multipliers[1:], 1):
        lower = sum(math.comb(k, j) * omega ** (k - j) * multipliers[j] * means[j] for j in range(k))
        means.append(lower / (1 - multiplier) if multiplier < 1 else math.inf)
    return means


def moments(result: object) -> pd.Series:
    """Persistence and unconditional moments of the shocks, under the fitted distribution.

    The model is read as state[t+1] = omega + c(z[t]) state[t], where the state is the variance for
    GARCH, GJR and NAGARCH, the volatility for TGARCH and TARCH, and sigma**delta for APARCH
    and ALLGARCH.

    Parameters
    ----------
    result : ARCHModelResult
        Ours or plain arch's.

    Returns
    -------
    Series
        ``E[c]`` to ``E[c^4]``; ``persistence``, which is E[c]; ``half_life``, in periods;
        ``tail_index``; ``has_mean``, ``has_variance``, ``has_skewness`` and ``has_kurtosis``; and the
        unconditional ``variance``, ``volatility`` and ``kurtosis`` (3 for the normal distribution).

        What diverges is inf. What has no closed form is nan: the variance and kurtosis at a power other
        than 1 or 2, and, with more than one lag, all but the persistence and a variance model's variance.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> print(f"{gf.diagnostics.moments(result).persistence:.2f}")
    0.99
    """
    recursion, parts = _fitted(result)
    params, dist, shape, scale = parts.params, parts.dist, parts.shape, parts.scale
    halves, power, one_lag = half_moments(dist, shape), recursion.power(params), recursion.depth == 1
    persistence = recursion.persistence(params, halves)
    multipliers = [
        recursion.multiplier_moment(params, k, halves) if one_lag else math.nan for k in range(1, 5)
    ]
    index = _kesten_index(recursion, parts) if one_lag else math.nan
    variance = recursion.long_run_state(params, halves) if power == 2 else math.nan
    kurtosis = math.nan
    if one_lag and power in (1, 2):
        states = _state_moments(params[0], [1.0, *multipliers])
        variance, fourth = states[int(2 / power)], states[int(4 / power)]
        kurtosis = dist.moment(4, shape) * fourth / variance**2 if fourth < math.inf else math.inf
    exists: list[object] = [index > order + 1e-9 if one_lag else math.nan for order in range(1, 5)]
    if power == 2 and not one_lag:
        exists[1] = persistence < 1
    half_life = (
        math.inf if persistence >= 1 else math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0
    )
    return pd.Series(
        {
            **dict(zip(("E[c]", "E[c^2]", "E[c^3]", "E[c^4]"), multipliers, strict=True)),
            "persistence": persistence,
            "half_life": half_life,
            "tail_index": index,
            **dict(zip(("has_mean", "has_variance", "has_skewness", "has_kurtosis"), exists, strict=True)),
            "variance": variance / scale**2,
            "volatility": math.sqrt(variance) / scale,
            "kurtosis": kurtosis,
        },
        dtype=object,
        name="moments",
    )
