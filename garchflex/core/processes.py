"""Variance processes by name and orders."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import pandas as pd
from arch import univariate
from arch.univariate.volatility import VolatilityProcess

from garchflex import arch_private as _arch
from garchflex.inputs.limits import check_lags, check_process
from garchflex.inputs.options import choose
from garchflex.volatility.allgarch import ALLGARCH
from garchflex.volatility.component import ComponentGARCH
from garchflex.volatility.ewma import DECAY
from garchflex.volatility.igarch import IGARCH
from garchflex.volatility.raw_egarch import RawEGARCH
from garchflex.volatility.tgarch import TGARCH

_DEFAULTS: dict[str, Any] = {"p": 1, "o": 0, "q": 1, "power": 2.0}


def _tgarch(p: int, o: int, q: int, power: float) -> TGARCH:
    if o not in (0, p) or power not in (1, 2):
        raise ValueError(
            'vol="tgarch" has power 1 and both signs at each of its p lags; leave o and power out'
        )
    return TGARCH(p, q)


def _allgarch(p: int, o: int, q: int) -> ALLGARCH:
    if o not in (0, p):
        raise ValueError('vol="allgarch" has a rotation and a shift at each of its p lags; leave o out')
    return ALLGARCH(p, q)


def _arch_process(p: int, q: int) -> univariate.ARCH:
    if q not in (0, 1):
        raise ValueError('vol="arch" has no lagged variances; use vol="garch" for q > 0')
    return univariate.ARCH(p)


# Each process, with the arguments of `arch_model` that it uses.
VOLATILITIES: dict[str, tuple[Callable[..., VolatilityProcess], tuple[str, ...]]] = {
    "garch": (univariate.GARCH, ("p", "o", "q", "power")),
    "gjr": (lambda p, o, q, power: univariate.GARCH(p, o or 1, q, power), ("p", "o", "q", "power")),
    "tgarch": (_tgarch, ("p", "o", "q", "power")),
    "igarch": (IGARCH, ("p", "o", "q")),
    "ewma": (lambda: univariate.EWMAVariance(DECAY), ()),
    "cgarch": (ComponentGARCH, ()),
    "egarch": (univariate.EGARCH, ("p", "o", "q")),
    "raw-egarch": (lambda p, o, q: RawEGARCH(p, o or 1, q), ("p", "o", "q")),
    "aparch": (univariate.APARCH, ("p", "o", "q")),
    "nagarch": (lambda p, o, q: univariate.NGARCH(p, o or 1, q), ("p", "o", "q")),
    "ngarch": (lambda p, o, q: univariate.NGARCH(p, o or 1, q), ("p", "o", "q")),
    "allgarch": (_allgarch, ("p", "o", "q")),
    "arch": (_arch_process, ("p", "q")),
    "harch": (lambda p: univariate.HARCH(p), ("p",)),
    "figarch": (univariate.FIGARCH, ("p", "q", "power")),
    "fiaparch": (univariate.FIAPARCH, ("p", "o", "q")),
    "constant": (univariate.ConstantVariance, ()),
}


# Building one of these anew would take a thirtieth of its fit.
_COPIED = ("garch", "gjr", "tgarch", "egarch")


@lru_cache(maxsize=32, typed=True)
def _prototype(name: str, **arguments: float) -> VolatilityProcess:
    return VOLATILITIES[name][0](**arguments)


def is_default(value: object, default: object) -> bool:
    return value is None or (pd.api.types.is_scalar(value) and bool(value == default))


def volatility_process(vol: str | VolatilityProcess, **orders: Any) -> VolatilityProcess:
    orders = _DEFAULTS | orders
    name = None if isinstance(vol, VolatilityProcess) else choose("vol", vol, VOLATILITIES)
    used = VOLATILITIES[name][1] if name else ()
    for order, value in orders.items():
        if order not in used and not is_default(value, _DEFAULTS[order]):
            subject = f"vol={vol!r}" if name else "a process passed as an instance"
            raise ValueError(f"{order}={value!r} has no meaning for {subject}; leave it out")
    if isinstance(vol, VolatilityProcess):
        check_process(vol)
        return vol
    for order in ("p", "o", "q"):
        check_lags(order, orders[order])
    arguments = {order: orders[order] for order in used}
    if name in _COPIED and all(type(value) in (int, float) for value in arguments.values()):
        return _arch.fresh_copy(_prototype(name, **arguments))
    return VOLATILITIES[vol.lower()][0](**arguments)
