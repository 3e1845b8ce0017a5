"""What a fit is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from garchflex.numerics.optimiser.search import Settings
from garchflex.support.types import Array

METHODS = ("joint", "two-step")


@dataclass(frozen=True)
class Plan:
    fixed: Mapping[int, float] = field(default_factory=dict)
    variance_targeting: bool = False
    method: str = "joint"
    start: Array | None = None
    settings: Settings = field(default_factory=Settings)
