"""Conditional volatility and tail risk with flexible distributions, built on arch.

The public interface is what `__all__` lists, here and in the namespaces that it names. Every other
module is internal, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from garchflex import datasets, risk
    from garchflex._warnings import FitWarning, RiskWarning
    from garchflex.distributions.exponential_power import APD, GED
    from garchflex.distributions.gtl import GTL
    from garchflex.distributions.normal import Normal
    from garchflex.distributions.student import SkewT, StudentsT
    from garchflex.distributions.tgc import TGC
    from garchflex.models.specification import arch_model
    from garchflex.predictive import Predictive
    from garchflex.volatility.tgarch import TGARCH

__version__ = "0.1.0"

__all__ = [
    "APD",
    "GED",
    "GTL",
    "TGARCH",
    "TGC",
    "FitWarning",
    "Normal",
    "Predictive",
    "RiskWarning",
    "SkewT",
    "StudentsT",
    "arch_model",
    "datasets",
    "risk",
]

# Names load on first use, so that `garchflex --help` need not wait for numba and arch.
_NAMESPACES = ("datasets", "risk")
_HOMES = {
    "FitWarning": "_warnings",
    "RiskWarning": "_warnings",
    "Predictive": "predictive",
    "TGARCH": "volatility",
    "arch_model": "models.specification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'garchflex' has no attribute {name!r}")
        if name in _NAMESPACES:
            return importlib.import_module(f"garchflex.{name}")
        home = importlib.import_module(f"garchflex.{_HOMES.get(name, 'distributions')}")
        return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
