"""Conditional volatility and tail risk with flexible distributions, built on arch.

The public interface is what `__all__` lists, here and in the namespaces that it names. Every other
module is internal, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from garchflex import backtesting, datasets, diagnostics, plots, risk, stats
    from garchflex._warnings import FitWarning, RiskWarning
    from garchflex.arcld.model import ARCLD
    from garchflex.backtesting._compare import compare
    from garchflex.backtesting._rolling import backtest
    from garchflex.batch.run import fit_many
    from garchflex.distributions.exponential_power import APD, GED, SkewGED, SkewNormal
    from garchflex.distributions.gram_charlier import GramCharlier
    from garchflex.distributions.gtl import GTL
    from garchflex.distributions.johnson_su import JohnsonSU
    from garchflex.distributions.nig import NIG
    from garchflex.distributions.normal import Normal
    from garchflex.distributions.snp import SNP
    from garchflex.distributions.student import FernandezSteelT, SkewT, StudentsT
    from garchflex.distributions.tgc import TGC
    from garchflex.dynamic.acd import ACD
    from garchflex.dynamic.mixture import MixtureGARCH
    from garchflex.models.specification import arch_model
    from garchflex.predictive import Predictive
    from garchflex.readers import read_prices, read_returns
    from garchflex.storage.results import load, save
    from garchflex.volatility.component import ComponentGARCH
    from garchflex.volatility.igarch import IGARCH
    from garchflex.volatility.raw_egarch import RawEGARCH
    from garchflex.volatility.tgarch import TGARCH

__version__ = "0.1.0"

__all__ = [
    "ACD",
    "APD",
    "ARCLD",
    "GED",
    "GTL",
    "IGARCH",
    "NIG",
    "SNP",
    "TGARCH",
    "TGC",
    "ComponentGARCH",
    "FernandezSteelT",
    "FitWarning",
    "GramCharlier",
    "JohnsonSU",
    "MixtureGARCH",
    "Normal",
    "Predictive",
    "RawEGARCH",
    "RiskWarning",
    "SkewGED",
    "SkewNormal",
    "SkewT",
    "StudentsT",
    "arch_model",
    "backtest",
    "backtesting",
    "compare",
    "datasets",
    "diagnostics",
    "fit_many",
    "load",
    "plots",
    "read_prices",
    "read_returns",
    "risk",
    "save",
    "stats",
]

# Names load on first use, so that `garchflex --help` need not wait for numba and arch. Those not
# listed here are distributions.
_NAMESPACES = ("backtesting", "datasets", "diagnostics", "plots", "risk", "stats")
_HOMES = {
    "ACD": "dynamic.acd",
    "MixtureGARCH": "dynamic.mixture",
    "ARCLD": "arcld.model",
    "FitWarning": "_warnings",
    "RiskWarning": "_warnings",
    "Predictive": "predictive",
    "ComponentGARCH": "volatility",
    "IGARCH": "volatility",
    "RawEGARCH": "volatility",
    "TGARCH": "volatility",
    "arch_model": "models.specification",
    "backtest": "backtesting._rolling",
    "compare": "backtesting._compare",
    "fit_many": "batch.run",
    "load": "storage.results",
    "read_prices": "readers",
    "read_returns": "readers",
    "save": "storage.results",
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
