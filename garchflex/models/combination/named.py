"""A combination from the names that the command line gives its members."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from garchflex.core.refusals import refusing
from garchflex.distributions import DISTRIBUTIONS
from garchflex.models.combination import FAMILY
from garchflex.models.combination.model import Combination
from garchflex.models.table import of_one_series


def _model(name: str, y: ArrayLike | None) -> Any:
    default, *others = (
        family for family in of_one_series() if not (family.from_flags or family.auxiliary_series)
    )
    if family := next((family for family in others if family.name == name), None):
        return family.builder(y)
    # Both halves may hold a hyphen, as in raw-egarch-gtl-real.
    dist = max((dist for dist in DISTRIBUTIONS if name.endswith(f"-{dist}")), key=len, default=None)
    try:
        return default.builder(y, vol=name.removesuffix(f"-{dist}"), dist=dist or "normal")
    except ValueError as error:
        if not str(error).startswith("vol "):
            raise
        raise ValueError(
            f"A member is a variance model and a distribution, as in tgarch-t, or one of "
            f"{', '.join(family.name for family in others)}; got {name!r}"
        ) from None


@refusing("Combination", FAMILY.cannot)
def from_names(
    y: ArrayLike | None, members: Sequence[str] = ("auto", "gjr-skewt"), shares: str = "equal"
) -> Combination:
    if len(members) < 2:
        raise ValueError("--members takes two or more models, as in tgarch-t,gjr-skewt")
    try:
        weights: Any = [float(part) for part in shares.split(",")]
    except ValueError:
        weights = shares
    return Combination({name: _model(name, y) for name in members}, weights)
