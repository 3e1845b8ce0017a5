"""Whether two models are known not to nest, which Vuong's test needs."""

import math
from typing import NamedTuple

from arch import univariate
from arch.univariate.volatility import VolatilityProcess

from garchflex.distributions.base import Distribution
from garchflex.volatility.allgarch import ALLGARCH
from garchflex.volatility.component import ComponentGARCH
from garchflex.volatility.igarch import IGARCH
from garchflex.volatility.raw_egarch import RawEGARCH
from garchflex.volatility.regressors import WithRegressors
from garchflex.volatility.tgarch import TGARCH

# Within each of these, one distribution is another under a new name, or a part of it.
_OVERLAPS = (
    {"Generalized Tukey Lambda", "Generalized Lambda"},
    {"Asymmetric Power", "Skew GED"},
    {"Standardized Skew Student's t", "Fernandez-Steel Skew t"},
    {"Semi-Nonparametric", "Semi-Nonparametric (sum)", "Transformed Gram-Charlier"},
)
_SQUARES = (univariate.HARCH, univariate.EWMAVariance, IGARCH, ComponentGARCH)


class Traits(NamedTuple):
    """What a model `has`, and what else it `may_have` at some parameters; None if that is not known."""

    has: frozenset[str] = frozenset()
    may_have: frozenset[str] | None = frozenset()

    def restricted(self) -> "Traits":
        """With parameters fixed, which may have taken any of these away."""
        return Traits(frozenset(), None if self.may_have is None else self.has | self.may_have)

    def lacks(self, other: "Traits") -> bool:
        return self.may_have is not None and not other.has <= self.has | self.may_have


UNKNOWN = Traits(may_have=None)


def having(*names: str, may_have: tuple[str, ...] = ()) -> Traits:
    return Traits(frozenset(filter(None, names)), frozenset(may_have))


def together(*parts: Traits) -> Traits:
    known = [part.may_have for part in parts if part.may_have is not None]
    has = frozenset[str]().union(*(part.has for part in parts))
    return Traits(has, frozenset[str]().union(*known) if len(known) == len(parts) else None)


def of_mean(parameters: int) -> Traits:
    return having(*("a mean", "a moving mean")[:parameters])


def of_distribution(dist: Distribution) -> Traits:
    if not dist.has_exact_derivatives:  # a user's own
        return UNKNOWN
    overlapping = (name for names in _OVERLAPS if dist.name in names for name in names)
    return having(dist.name, may_have=(*dist.nests, *overlapping))


def _of_power(power: float) -> Traits:
    if math.isnan(power):
        return having("a free power", may_have=("power 1", "power 2"))
    return having(f"power {power:g}") if power in (1, 2) else having()


def of_process(process: VolatilityProcess) -> Traits:
    if isinstance(process, WithRegressors):
        return of_process(process.inner)
    kind, rotation = type(process), "rotation" if getattr(process, "o", 0) else ""
    power = float(getattr(process, "delta", getattr(process, "power", 2.0)))
    if kind is univariate.ConstantVariance:
        return having()
    if kind in (univariate.ARCH, univariate.GARCH, univariate.APARCH, *_SQUARES):
        return together(_of_power(power), having(rotation))
    if kind in (univariate.FIGARCH, univariate.FIAPARCH):
        return together(_of_power(power), having(rotation, "long memory"))
    special = {
        TGARCH: having("power 1", "rotation"),
        univariate.NGARCH: having("power 2", rotation and "shift"),
        univariate.EGARCH: having("logs", rotation),
        RawEGARCH: having("logs of raw shocks", rotation),
        ALLGARCH: together(_of_power(math.nan), having("rotation", "shift", may_have=("logs",))),
    }
    return special.get(kind, UNKNOWN)
