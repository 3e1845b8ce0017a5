"""Checks of scalar arguments: named options, counts, levels and seeds."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from garchflex.inputs.limits import check_limit, listed
from garchflex.support.types import Rng, Seed


def choose(name: str, value: object, valid: Iterable[str]) -> str:
    """The option among `valid` that `value` names, in any letter case."""
    options = list(valid)
    if isinstance(value, str) and value.lower() in options:
        return value.lower()
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    if most is not None:
        check_limit(name, int(value), most)
    return int(value)


def check_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number; got {value!r}")
    return float(value)


def check_fraction(name: str, value: object) -> float:
    fraction = check_number(name, value)
    if not 0 < fraction < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {fraction:g}")
    return fraction


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def check_level(value: object) -> float:
    level = check_number("level", value)
    if 0 < level <= 0.5:
        return level
    message = f"level is a tail probability in (0, 0.5]; got {level:g}."
    if 0.5 < level < 1:
        message += f' Pass {1 - level:.10g}, and side="short" if you mean the right tail.'
    elif 1 <= level < 100:
        message += f" If that is a percentage, pass {min(level, 100 - level) / 100:.10g}."
    raise ValueError(message)


def one_or_several(given: Any) -> Iterable[Any]:
    """Text counts as one."""
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def check_levels(values: float | Iterable[float]) -> list[float]:
    """One level or several, as a list without repeats."""
    levels = [check_level(level) for level in listed("levels", one_or_several(values))]
    if not levels:
        raise ValueError("levels is empty; pass at least one tail probability, such as 0.01")
    return list(dict.fromkeys(levels))


def is_short(side: object) -> bool:
    return choose("side", side, ("long", "short")) == "short"


def generator(seed: Seed, name: str = "seed") -> Rng:
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return seed
    return np.random.default_rng(None if seed is None else check_count(name, seed, 0))
