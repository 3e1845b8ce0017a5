"""What is public. The record of the interface and the manual's reference are both made from this."""

import inspect
from types import ModuleType

import garchflex as gf
from garchflex.core.contract import Result
from garchflex.core.series_result import SeriesResult
from garchflex.models.multivariate.assets_model import AssetsModel
from garchflex.models.multivariate.assets_result import AssetsResult


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("garchflex")


# Bases that have no public name.
HIDDEN = (SeriesResult, AssetsResult, AssetsModel)
SHARED = [value for base in (Result, *HIDDEN) for value in vars(base).values()]


def public_objects():
    """Everything listed in an `__all__`, the classes that its annotations name, and their members."""
    pending, seen = [("gf", gf)], set()
    while pending:
        name, thing = pending.pop(0)
        if id(thing) in seen:
            # A second name for one class, or a member that results share.
            if (name.count(".") == 1 and name.startswith("gf.")) or thing in SHARED:
                yield name, thing
            continue
        seen.add(id(thing))
        if isinstance(thing, ModuleType):
            pending += [(f"{name}.{member}", getattr(thing, member)) for member in thing.__all__]
            continue
        yield name, thing
        if inspect.isclass(thing):
            for owner in (each for each in thing.__mro__ if is_ours(each) and each not in HIDDEN):
                # What results share counts as each one's own.
                inherited = {key: inspect.getattr_static(owner, key) for key in dir(owner)}
                shared = {
                    key: value for key, value in inherited.items() if any(value is one for one in SHARED)
                }
                own = shared | vars(owner)
                members = [(key, value) for key, value in own.items() if not key.startswith("_")]
                pending += [(f"{owner.__name__}.{key}", value) for key, value in members if unwrapped(value)]
            pending += [(kind.__name__, kind) for kind in [getattr(thing, "_result_class", None)] if kind]
        elif function := unwrapped(thing):
            returned = function.__annotations__.get("return")
            kinds = [returned]
            if isinstance(returned, str):
                # A function's alternatives all have public names, but a method's may not.
                written = [returned] if name.startswith("gf.") else returned.split(" | ")
                kinds = map(inspect.unwrap(function).__globals__.get, written)
            pending += [(kind.__name__, kind) for kind in kinds if inspect.isclass(kind) and is_ours(kind)]


def unwrapped(member):
    function = next(
        (getattr(member, key) for key in ("fget", "func", "__func__") if hasattr(member, key)), member
    )
    return function if inspect.isfunction(function) else None
