"""An argument that a family lacks, refused with the reason that its row in the table gives."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

# The ability that each keyword asks for.
_NEEDS = {
    "x": "take regressors",
    "variance_x": "take regressors",
    "fixed": "hold parameters",
    "mean": "take an AR mean",
    "lags": "take an AR mean",
}


def refusal(name: str, cannot: Mapping[str, str], ability: str) -> ValueError:
    return ValueError(f"{name} cannot {ability}: {cannot[ability]}.")


def refuse_unknown(name: str, cannot: Mapping[str, str], keywords: Iterable[str]) -> None:
    unknown = set(keywords)
    for keyword, ability in _NEEDS.items():
        if keyword in unknown and ability in cannot:
            raise refusal(name, cannot, ability)


def refusing(
    name: str, cannot: Mapping[str, str]
) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """For a builder or a `fit`, of which Python would say only that the keyword is unexpected."""

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        known = inspect.signature(function).parameters.keys()

        @wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
            refuse_unknown(name, cannot, keywords.keys() - known)
            return function(*arguments, **keywords)

        return checked

    return decorate
