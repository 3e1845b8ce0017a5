"""The largest sizes that the library and the command line accept; docs/limits.md lists them.

`garchflex --help` imports this, so it must need only the standard library.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Sized
from functools import wraps
from itertools import islice
from numbers import Real
from typing import Any, TypeVar, cast

Item = TypeVar("Item")
Method = TypeVar("Method", bound=Callable[..., Any])

# Terms that each have a coefficient, and how far back one term may reach.
MOST_ORDER, MOST_LAG = 2_000, 100_000
MOST_MOMENT = 1_000
# A mean with MA terms or a premium is forecast through matrices of horizon times horizon.
MOST_HORIZON, MOST_MA_HORIZON = 100_000, 10_000
MOST_LENGTH = 50_000_000
MOST_DRAWS, MOST_PATHS, MOST_BURN = 5_000_000, 1_000, 1_000_000
MOST_PARAMETER_DRAWS, MOST_RESAMPLES = 1_000_000, 100_000
MOST_BINS, MOST_LISTED = 100_000, 10_000
MOST_JOBS = 512
MOST_SUBSAMPLES = 300
# Products: simulated values in one array (1.6 GB), values in a table of lags, values fitted again
# in a bootstrap, and steps of arithmetic that are not kept.
MOST_VALUES, MOST_LAGGED, MOST_REFITTED, MOST_STEPS = 200_000_000, 500_000_000, 10**9, 10**11


def _shown(value: Any) -> str:
    return f"{value:,}" if value < 10**30 else "far more"


def check_limit(name: str, value: Any, most: int) -> None:
    """What is no number is left to the caller's own checks."""
    if isinstance(value, int | Real) and cast(float, value) > most:
        raise ValueError(f"{name} is limited to {most:,}; got {_shown(value)}")


def check_product(most: int, *factors: tuple[str, Any]) -> None:
    if not all(isinstance(value, int | Real) for _, value in factors):
        return
    # As floats, since numpy's integers wrap around.
    if math.prod(float(max(min(value, 10**30), 0)) for _, value in factors) > most:
        names = " times ".join(name for name, _ in factors)
        values = " times ".join(_shown(value) for _, value in factors)
        raise ValueError(f"{names} is limited to {most:,}; got {values}")


def listed(name: str, values: Iterable[Item], most: int = MOST_LISTED) -> list[Item]:
    """The values as a list, without ever unrolling a huge range or an endless generator."""
    items = list(islice(values, most + 1))
    if len(items) > most:
        raise ValueError(f"{name} is limited to {most:,} entries")
    return items


def check_lags(name: str, lags: Any, nested: bool = False) -> float:
    """Check a count of lags, a list of them, or rows of such lists. Returns the longest."""
    if getattr(lags, "ndim", None) == 0:
        lags = lags.item()
    if isinstance(lags, Sized) and isinstance(lags, Iterable) and not isinstance(lags, str):
        return max((check_lags(name, lag, True) for lag in listed(name, lags, MOST_ORDER)), default=0)
    check_limit(f"each of {name}" if nested else name, lags, MOST_LAG if nested else MOST_ORDER)
    return lags if isinstance(lags, int | float) else 0


def check_process(process: object) -> None:
    """arch's processes take any size, so they are checked where they meet a model."""
    sizes = vars(process)
    for name in ("p", "o", "q", "kmax"):
        if name in sizes:
            check_limit(name, sizes[name], MOST_ORDER)
    for name in ("truncation", "m"):
        check_limit(name, getattr(process, name, 0), MOST_LAG)
    if "lags" in sizes:
        check_lags("lags", sizes["lags"])


def check_regression(lags: Any, observations: int) -> None:
    """For a test that regresses a series on its own lags."""
    check_product(MOST_LAGGED, ("lags", lags), ("observations", observations))
    check_product(MOST_STEPS, ("lags", lags), ("lags", lags), ("observations", observations))


def check_simulation(nobs: Any, burn: Any, **_: object) -> None:
    check_limit("nobs", nobs, MOST_LENGTH)
    check_limit("burn", burn, MOST_LENGTH)


def check_forecast(horizon: Any, method: Any, simulations: Any, origins: int) -> list[tuple[str, Any]]:
    """For a forecast in arch's layout. Returns the factors of its size."""
    check_limit("horizon", horizon, MOST_HORIZON)
    paths = [] if str(method).lower() == "analytic" else [("simulations", simulations)]
    factors = [("horizon", horizon), *paths, ("origins", origins)]
    check_product(MOST_VALUES, *factors)
    return factors


def check_process_forecast(
    resids: Any, start: Any, horizon: Any, method: Any, simulations: Any, **_: object
) -> None:
    origins = len(resids) - cast(int, start) if isinstance(start, Real) else 1
    check_forecast(horizon, method, simulations, origins)


def limited(method: Method, check: Callable[..., None]) -> Method:
    """An inherited method, with its own signature and docstring, whose arguments go to `check` first."""
    signature = inspect.signature(method)

    @wraps(method)
    def checked(*args: Any, **kwargs: Any) -> Any:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        check(**call.arguments)
        return method(*args, **kwargs)

    return cast(Method, checked)
