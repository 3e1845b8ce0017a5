"""arch's `simulate`, with limits on its size and a `seed`, as every family's has."""

import copy
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

from garchflex import arch_private as _arch
from garchflex.inputs.limits import check_simulation, limited
from garchflex.inputs.options import generator
from garchflex.support.types import Seed

_SEED = inspect.Parameter("seed", inspect.Parameter.KEYWORD_ONLY, default=None)
_SEED_IN_WORDS = """seed : int or Generator, optional
    Source of the draws. By default the distribution's own, as in arch.

Returns
-------"""


def with_seed(model: Any, seed: Seed) -> Any:
    if seed is None:
        return model
    twin = copy.copy(model)
    twin.distribution = copy.copy(model.distribution)
    _arch.set_generator(twin.distribution, generator(seed))
    return twin


def seeded(method: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    checked, signature = limited(method, check_simulation), inspect.signature(method)

    @wraps(method)
    def simulate(self: Any, *arguments: Any, seed: Seed = None, **options: Any) -> pd.DataFrame:
        return checked(with_seed(self, seed), *arguments, **options)

    vars(simulate)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), _SEED])
    simulate.__doc__ = (inspect.getdoc(method) or "").replace("\nReturns\n-------", _SEED_IN_WORDS, 1)
    return simulate
