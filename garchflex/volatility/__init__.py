"""Internal: the table of variance models that have compiled recursions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from arch import univariate
from arch.univariate.volatility import VolatilityProcess

from garchflex import _arch
from garchflex._types import Array
from garchflex.volatility.aparch import APARCHRecursion
from garchflex.volatility.egarch import EGARCHRecursion
from garchflex.volatility.garch import ConstantRecursion, GARCHRecursion
from garchflex.volatility.nagarch import NAGARCHRecursion
from garchflex.volatility.raw_egarch import RawEGARCH
from garchflex.volatility.recursion import Recursion
from garchflex.volatility.tgarch import TGARCH

OWN_PROCESSES = (RawEGARCH, TGARCH)
# Keyed by exact type: a subclass may have changed the equations, so it takes the numerical path.
_RECURSIONS: dict[type, Callable[[Any], Recursion]] = {
    univariate.ConstantVariance: lambda process: ConstantRecursion(),
    univariate.ARCH: lambda process: GARCHRecursion(process.p, 0, 0, 2.0),
    univariate.GARCH: lambda process: GARCHRecursion(process.p, process.o, process.q, process.power),
    univariate.EGARCH: lambda process: EGARCHRecursion(process.p, process.o, process.q),
    univariate.NGARCH: lambda process: NAGARCHRecursion(process.p, process.o, process.q),
    univariate.APARCH: lambda process: APARCHRecursion(
        process.p, process.o, process.q, process.delta, process.common_asym
    ),
    **dict.fromkeys(OWN_PROCESSES, lambda process: process._recursion),
}


def recursion_of(process: VolatilityProcess) -> Recursion | None:
    build = _RECURSIONS.get(type(process))
    return build(process) if build else None


def process_violation(process: VolatilityProcess, params: Array) -> str | None:
    """The first of the process's linear constraints that the parameters break."""
    for weights, floor, label in _arch.labelled_constraints(process.constraints(), process.parameter_names()):
        if np.dot(weights, params) < floor - 1e-9:
            return f"The variance parameters must satisfy {label.replace(' = ', ' >= ')}"
    return None


def process_nests(larger: VolatilityProcess, smaller: VolatilityProcess) -> bool:
    """Whether restricting the first variance model gives the second."""
    if isinstance(smaller, univariate.ConstantVariance):
        return True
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
