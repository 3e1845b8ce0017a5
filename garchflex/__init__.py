"""Conditional volatility and tail risk with flexible distributions, built on arch.

The public interface is what `__all__` lists, here and in the namespaces that it names. Every other
module is internal, and may change.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from arch.univariate import APARCH as APARCH
    from arch.univariate import ARCH as ARCH
    from arch.univariate import EGARCH as EGARCH
    from arch.univariate import FIAPARCH as FIAPARCH
    from arch.univariate import FIGARCH as FIGARCH
    from arch.univariate import GARCH as GARCH
    from arch.univariate import HARCH as HARCH
    from arch.univariate import NGARCH as NGARCH
    from arch.univariate import ConstantVariance as ConstantVariance
    from arch.univariate import EWMAVariance as EWMAVariance
    from arch.univariate import FixedVariance as FixedVariance
    from arch.univariate import MIDASHyperbolic as MIDASHyperbolic
    from arch.univariate import RiskMetrics2006 as RiskMetrics2006

    from garchflex import backtesting as backtesting
    from garchflex import datasets as datasets
    from garchflex import diagnostics as diagnostics
    from garchflex import plots as plots
    from garchflex import realized as realized
    from garchflex import risk as risk
    from garchflex import stats as stats
    from garchflex.alerts.accepting import accept_alerts as accept_alerts
    from garchflex.alerts.issuing import DataWarning as DataWarning
    from garchflex.alerts.issuing import FitWarning as FitWarning
    from garchflex.alerts.issuing import RiskWarning as RiskWarning
    from garchflex.alerts.record import Alert as Alert
    from garchflex.backtesting._compare import compare as compare
    from garchflex.backtesting._compare_variance import compare_variance as compare_variance
    from garchflex.backtesting._likelihood_ratio import likelihood_ratio as likelihood_ratio
    from garchflex.backtesting.rolling import backtest as backtest
    from garchflex.batch.backtests import backtest_many as backtest_many
    from garchflex.batch.run import fit_many as fit_many
    from garchflex.core.predictive import Predictive as Predictive
    from garchflex.distributions import GeneralizedError as GeneralizedError
    from garchflex.distributions import SkewStudent as SkewStudent
    from garchflex.distributions.custom.make import make_distribution as make_distribution
    from garchflex.distributions.exponential_power import APD as APD
    from garchflex.distributions.exponential_power import GED as GED
    from garchflex.distributions.exponential_power import SkewGED as SkewGED
    from garchflex.distributions.exponential_power import SkewNormal as SkewNormal
    from garchflex.distributions.ghst import GHSkewT as GHSkewT
    from garchflex.distributions.ghyp import GeneralizedHyperbolic as GeneralizedHyperbolic
    from garchflex.distributions.gram_charlier import GramCharlier as GramCharlier
    from garchflex.distributions.gtl import GTL as GTL
    from garchflex.distributions.johnson_su import JohnsonSU as JohnsonSU
    from garchflex.distributions.nig import NIG as NIG
    from garchflex.distributions.normal import Normal as Normal
    from garchflex.distributions.snp import SNP as SNP
    from garchflex.distributions.student import FernandezSteelT as FernandezSteelT
    from garchflex.distributions.student import SkewT as SkewT
    from garchflex.distributions.student import StudentsT as StudentsT
    from garchflex.distributions.tgc import TGC as TGC
    from garchflex.models.bekk.model import BEKK as BEKK
    from garchflex.models.combination.model import Combination as Combination
    from garchflex.models.multivariate.model import DCC as DCC
    from garchflex.models.multivariate.model import CopulaGARCH as CopulaGARCH
    from garchflex.models.multivariate.recommended import auto_portfolio as auto_portfolio
    from garchflex.models.table import *  # noqa: F403
    from garchflex.readers import read_bars as read_bars
    from garchflex.readers import read_positions as read_positions
    from garchflex.readers import read_prices as read_prices
    from garchflex.readers import read_returns as read_returns
    from garchflex.reports.desk.run import risk_report as risk_report
    from garchflex.reports.results_table import results_table as results_table
    from garchflex.storage.results import load as load
    from garchflex.storage.results import save as save
    from garchflex.volatility.allgarch import ALLGARCH as ALLGARCH
    from garchflex.volatility.component import ComponentGARCH as ComponentGARCH
    from garchflex.volatility.custom import make_variance as make_variance
    from garchflex.volatility.igarch import IGARCH as IGARCH
    from garchflex.volatility.raw_egarch import RawEGARCH as RawEGARCH
    from garchflex.volatility.tgarch import TGARCH as TGARCH

__version__ = "0.3.0"

# Names load on first use, so that `garchflex --help` need not wait for numba and arch.
_NAMESPACES = ("backtesting", "datasets", "diagnostics", "plots", "realized", "risk", "stats")
_ARCH_PROCESSES = (
    *("APARCH", "ARCH", "ConstantVariance", "EGARCH", "EWMAVariance", "FIAPARCH", "FIGARCH"),
    *("FixedVariance", "GARCH", "HARCH", "MIDASHyperbolic", "NGARCH", "RiskMetrics2006"),
)
_DISTRIBUTIONS = (
    *("APD", "GED", "GTL", "NIG", "SNP", "TGC", "FernandezSteelT", "GeneralizedError"),
    *("GeneralizedHyperbolic", "GHSkewT"),
    *("GramCharlier", "JohnsonSU", "Normal", "SkewGED", "SkewNormal", "SkewStudent", "SkewT", "StudentsT"),
)
_HOMES = {
    **dict.fromkeys(_DISTRIBUTIONS, "distributions"),
    "Alert": "alerts.record",
    "accept_alerts": "alerts.accepting",
    "DataWarning": "alerts.issuing",
    "FitWarning": "alerts.issuing",
    "RiskWarning": "alerts.issuing",
    "Predictive": "core.predictive",
    "ALLGARCH": "volatility",
    "ComponentGARCH": "volatility",
    "IGARCH": "volatility",
    "RawEGARCH": "volatility",
    "TGARCH": "volatility",
    "backtest": "backtesting.rolling",
    "backtest_many": "batch.backtests",
    "compare": "backtesting._compare",
    "fit_many": "batch.run",
    "compare_variance": "backtesting._compare_variance",
    "likelihood_ratio": "backtesting._likelihood_ratio",
    "make_distribution": "distributions.custom.make",
    "make_variance": "volatility.custom",
    "results_table": "reports.results_table",
    "load": "storage.results",
    "risk_report": "reports.desk.run",
    "read_bars": "readers",
    "read_positions": "readers",
    "read_prices": "readers",
    "read_returns": "readers",
    "save": "storage.results",
}

if not TYPE_CHECKING:
    from garchflex.models import table as _families
    from garchflex.support.moved import MovedModules as _MovedModules

    sys.meta_path.append(_MovedModules())
    _EXPORTS = [name for family in _families.FAMILIES for name in family.exports]
    __all__ = sorted([*_NAMESPACES, *_ARCH_PROCESSES, *_HOMES, *_EXPORTS])

    def __getattr__(name: str) -> Any:
        if name in _NAMESPACES:
            return importlib.import_module(f"garchflex.{name}")
        if family := _families.exporting(name):
            return family.export(name)
        if name not in __all__:
            raise AttributeError(f"module 'garchflex' has no attribute {name!r}")
        home = importlib.import_module(f"garchflex.{_HOMES[name]}" if name in _HOMES else "arch.univariate")
        return globals().setdefault(name, getattr(home, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
