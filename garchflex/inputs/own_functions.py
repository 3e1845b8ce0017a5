"""A user's own function with its parameters, as `make_distribution` and `make_variance` take them."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import numpy as np

# (low, start, high), or a number at which the parameter is held.
Limits = float | Sequence[float]
Made = TypeVar("Made")

_offered: ContextVar[tuple[Callable[..., Any], ...]] = ContextVar("offered", default=())


class Range(NamedTuple):
    low: float
    start: float
    high: float


def checked_ranges(limits: Mapping[str, Limits]) -> dict[str, Range]:
    """A parameter that is held has three equal numbers."""
    ranges = {}
    for name, given in limits.items():
        try:
            numbers = np.array(given, dtype=float)
            found = Range(*(np.repeat(numbers, 3) if numbers.ndim == 0 else numbers).tolist())
            is_ordered = numbers.ndim == 0 or (
                found.low <= found.start <= found.high and found.low < found.high
            )
            is_valid = is_ordered and all(map(math.isfinite, found))
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise ValueError(
                f"The parameter {name} takes finite (low, start, high) in that order, or one number at which "
                f"it is held; got {given!r}"
            )
        ranges[name] = found
    return ranges


def estimated(ranges: Mapping[str, Range]) -> dict[str, Range]:
    return {name: each for name, each in ranges.items() if each.low < each.high}


def as_limits(ranges: Mapping[str, Range]) -> list[tuple[str, Limits]]:
    return [(name, list(each) if each.low < each.high else each.start) for name, each in ranges.items()]


def defaults_after(
    function: Callable[..., Any], leading: Sequence[str], names: Iterable[str]
) -> dict[str, Any]:
    """The function's arguments after the `leading` ones, in its own order, with any defaults."""
    names = list(names)
    try:
        bound = inspect.signature(function).bind(*leading, **dict.fromkeys(names))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Expected a function of ({', '.join([*leading, *names])}), with a keyword here for each "
            f"parameter; but {error}"
        ) from None
    bound.apply_defaults()
    return dict(list(bound.arguments.items())[len(leading) :])


def name_of(function: object) -> str:
    name = getattr(function, "__name__", "<")
    return "custom" if name.startswith("<") else name


@contextmanager
def offering(functions: Iterable[Callable[..., Any]]) -> Iterator[None]:
    """Within the block, whatever is loaded may use these."""
    token = _offered.set((*_offered.get(), *functions))
    try:
        yield
    finally:
        _offered.reset(token)


class MissingFunctionError(ValueError):
    """What was saved rests on a user's function, which was not given."""


def remade(
    make: Callable[..., Made], data: Mapping[str, Any], probe: Callable[[Made], Sequence[float]]
) -> Made:
    """From the function on offer that gives the saved values, whatever its name is now."""
    for function in _offered.get():
        try:
            made = make(function, **dict(data["limits"]))
            if np.allclose(probe(made), data["probe"], rtol=1e-7, atol=1e-9, equal_nan=True):
                return made
        except (TypeError, ValueError):  # it is another model's
            continue
    mismatch = " None of those given has the values that it had then." if _offered.get() else ""
    raise MissingFunctionError(
        f"This result rests on your own function {data['function']!r}, and a saved file holds no code. Pass "
        f"it: gf.load(path, functions=[...]).{mismatch}"
    )
