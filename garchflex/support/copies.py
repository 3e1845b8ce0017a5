"""Results hand out copies, so that nothing done to what they return can alter them."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Value = TypeVar("Value")
Class = TypeVar("Class", bound=type)


def detached(value: Value) -> Value:
    """A writable copy of an array, a table, a frozen SciPy distribution, or a list or dict of those."""
    made: Any = value
    if isinstance(value, pd.Series | pd.DataFrame):
        made = value.copy()
    elif isinstance(value, np.ndarray):
        made = copy.deepcopy(value)
    elif isinstance(value, list):
        made = [detached(each) for each in value]
    elif isinstance(value, dict):
        made = copy.copy(value)
        made.update({key: detached(each) for key, each in value.items()})
    elif hasattr(value, "kwds"):  # a deep copy would repeat the same random draws
        made = copy.copy(value)
        made.kwds = dict(value.kwds)
    return made  # type: ignore[no-any-return]


def _copy_of(name: str, inherited: Any, owner: object) -> Any:
    if inherited is not None:
        return detached(inherited.__get__(owner))
    return detached(vars(owner)[name])


def _keep(name: str, owner: object, value: object) -> None:
    vars(owner)[name] = detached(value)


def hands_out_copies(*names: str) -> Callable[[Class], Class]:
    """For a class with these attributes or inherited properties. Those that could be assigned still can."""

    def decorate(kind: Class) -> Class:
        for name in names:
            inherited = getattr(kind, name, None)
            keep = inherited.fset if isinstance(inherited, property) else partial(_keep, name)
            doc = "" if inherited is None else inherited.__doc__
            setattr(kind, name, property(partial(_copy_of, name, inherited), keep, doc=doc))
        return kind

    return decorate
