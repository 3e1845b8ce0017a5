"""Internal: the table of variance models that have compiled recursions."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from arch import univariate
from arch.univariate.volatility import VolatilityProcess

from garchflex.numerics.parameters import as_inequalities, labelled_constraints
from garchflex.support.types import Array
from garchflex.volatility.allgarch import ALLGARCH
from garchflex.volatility.aparch import APARCHRecursion
from garchflex.volatility.component import ComponentGARCH
from garchflex.volatility.egarch import EGARCHRecursion
from garchflex.volatility.garch import ConstantRecursion, GARCHRecursion
from garchflex.volatility.igarch import IGARCH
from garchflex.volatility.nagarch import NAGARCHRecursion
from garchflex.volatility.raw_egarch import RawEGARCH
from garchflex.volatility.recursion import Recursion
from garchflex.volatility.regressors import WithRegressors
from garchflex.volatility.tgarch import TGARCH

OWN_PROCESSES = (ALLGARCH, ComponentGARCH, IGARCH, RawEGARCH, TGARCH)
# Recursions never change once built, and building one is a noticeable part of a fit.
_garch, _egarch, _nagarch = lru_cache(GARCHRecursion), lru_cache(EGARCHRecursion), lru_cache(NAGARCHRecursion)
_aparch = lru_cache(lambda p, o, q, delta, common: APARCHRecursion(p, o, q, float(delta), common))
# Keyed by exact type: a subclass may have changed the equations, so it takes the numerical path.
_RECURSIONS: dict[type, Callable[[Any], Recursion]] = {
    univariate.ConstantVariance: lambda process: ConstantRecursion(),
    univariate.ARCH: lambda process: _garch(process.p, 0, 0, 2.0),
    univariate.GARCH: lambda process: _garch(process.p, process.o, process.q, process.power),
    univariate.EGARCH: lambda process: _egarch(process.p, process.o, process.q),
    univariate.NGARCH: lambda process: _nagarch(process.p, process.o, process.q),
    univariate.APARCH: lambda process: _aparch(
        process.p,
        process.o,
        process.q,
        str(process.delta),
        process.common_asym,  # NaN makes no key
    ),
    **dict.fromkeys((*OWN_PROCESSES, WithRegressors), lambda process: process._recursion),
}


def recursion_of(process: VolatilityProcess) -> Recursion | None:
    build = _RECURSIONS.get(type(process))
    return build(process) if build else None


def with_regressors(
    process: VolatilityProcess, regressors: pd.DataFrame, labels: Sequence[str]
) -> WithRegressors:
    recursion, names = recursion_of(process), list(regressors.columns)
    plain = recursion is not None and recursion.power_index is None and recursion.linear_offset
    plain = plain or isinstance(recursion, APARCHRecursion)
    if recursion is None or not plain or isinstance(process, WithRegressors):
        raise ValueError(
            f'variance_x is not available for {process.name}; it is for "garch", "gjr", "tgarch", "egarch", '
            '"igarch", "nagarch", "raw-egarch" and "aparch"'
        )
    return WithRegressors(process, recursion, regressors.to_numpy(), names, labels)


def variance_regressors(process: VolatilityProcess) -> list[str]:
    return process.names if isinstance(process, WithRegressors) else []


def tied_count(process: VolatilityProcess) -> int:
    """How many of its parameters follow from the others."""
    return len(recursion.ties) if (recursion := recursion_of(process)) else 0


def process_violation(process: VolatilityProcess, params: Array) -> str | None:
    """The first of the process's linear constraints that the parameters break."""
    limits = process.constraints()
    if (recursion := recursion_of(process)) and recursion.keeps_stationary:
        # arch's alpha + beta <= 1 shuts out stationary models of this kind.
        omega, *others = recursion.parameters
        limits = as_inequalities([omega._replace(lower=0.0, upper=np.inf), *others], recursion.constraints)
    for weights, floor, label in labelled_constraints(limits, process.parameter_names()):
        if np.dot(weights, params) < floor - 1e-9:
            return f"The variance parameters must satisfy {label.replace(' = ', ' >= ')}"
    return None


def _within_hentschel(larger: ALLGARCH, smaller: VolatilityProcess) -> bool:
    kinds = (
        ALLGARCH,
        IGARCH,
        TGARCH,
        univariate.APARCH,
        univariate.ARCH,
        univariate.GARCH,
        univariate.NGARCH,
    )
    if type(smaller) not in kinds or (recursion := recursion_of(smaller)) is None:
        return False
    asymmetric = getattr(smaller, "o", 0)
    return max(recursion.p, asymmetric) <= larger.p and recursion.q <= larger.q


def process_nests(larger: VolatilityProcess, smaller: VolatilityProcess) -> bool:
    """Whether restricting the first variance model gives the second."""
    if isinstance(smaller, WithRegressors):
        if not isinstance(larger, WithRegressors):
            return False
        shared = all((larger.rows == column[:, None]).all(axis=0).any() for column in smaller.rows.T)
        return shared and process_nests(larger.inner, smaller.inner)
    if isinstance(larger, WithRegressors):
        return process_nests(larger.inner, smaller)
    if isinstance(larger, IGARCH) and not isinstance(smaller, IGARCH):
        return False
    if isinstance(smaller, univariate.ConstantVariance):
        return True
    if isinstance(larger, ALLGARCH):
        return _within_hentschel(larger, smaller)
    plain_garch = isinstance(smaller, univariate.GARCH) and smaller.power == 2
    if plain_garch and isinstance(larger, univariate.APARCH):
        related = not abs(larger.delta - 2) > 0  # NaN where it is estimated
    elif plain_garch and isinstance(larger, univariate.NGARCH):
        related = True
    else:
        same_power = all(
            getattr(larger, name, None) == getattr(smaller, name, None)
            or np.isnan(getattr(larger, name, 0.0))
            for name in ("power", "delta")
        )
        related = same_power and (
            type(smaller) is type(larger) or (plain_garch and isinstance(larger, univariate.GARCH))
        )
    return related and set(smaller.parameter_names()) <= set(larger.parameter_names())
