"""The table of model families. Saving, batches, backtests and the command line read it, and name none."""

from typing import TYPE_CHECKING, Any, TypeAlias

from garchflex.alerts.issuing import warn_inherited
from garchflex.core.family import Family
from garchflex.models import (
    acd,
    arcld,
    auto,
    bekk,
    combination,
    garch,
    har,
    historical,
    markov,
    midas,
    mixture,
    multivariate,
    pretrained,
    realized_garch,
)

if TYPE_CHECKING:  # the rows' public names, for editors, which cannot follow the table
    from garchflex.core.forecaster import Forecaster
    from garchflex.core.series_result import SeriesResult
    from garchflex.models.acd.model import ACD as ACD
    from garchflex.models.arcld.model import ARCLD as ARCLD
    from garchflex.models.auto.model import auto_model as auto_model
    from garchflex.models.garch.classes import ARX as ARX
    from garchflex.models.garch.classes import HARX as HARX
    from garchflex.models.garch.classes import LS as LS
    from garchflex.models.garch.classes import ARCHInMean as ARCHInMean
    from garchflex.models.garch.classes import ConstantMean as ConstantMean
    from garchflex.models.garch.classes import MAMean as MAMean
    from garchflex.models.garch.classes import ZeroMean as ZeroMean
    from garchflex.models.garch.result import FixedResult, GARCHResult
    from garchflex.models.garch.specification import arch_model as arch_model
    from garchflex.models.har.model import HAR as HAR
    from garchflex.models.historical.model import historical_simulation as historical_simulation
    from garchflex.models.markov.model import MarkovGARCH as MarkovGARCH
    from garchflex.models.midas.model import GARCHMIDAS as GARCHMIDAS
    from garchflex.models.mixture.model import MixtureGARCH as MixtureGARCH
    from garchflex.models.pretrained.model import pretrained_model as pretrained_model
    from garchflex.models.realized_garch.model import RealizedGARCH as RealizedGARCH

    # What any family's `fit` returns; and that, or what its `fix` does.
    FitResult: TypeAlias = GARCHResult | SeriesResult
    ModelResult: TypeAlias = FitResult | FixedResult

# The first is the default.
FAMILIES: list[Family] = [
    garch.FAMILY,
    arcld.FAMILY,
    acd.FAMILY,
    mixture.FAMILY,
    markov.FAMILY,
    auto.FAMILY,
    pretrained.FAMILY,
    realized_garch.FAMILY,
    har.FAMILY,
    midas.FAMILY,
    combination.FAMILY,
    historical.FAMILY,
    multivariate.DCC_FAMILY,
    multivariate.COPULA_FAMILY,
    bekk.FAMILY,
]


def of_one_series() -> list[Family]:
    return [family for family in FAMILIES if not family.many_series]


def exporting(name: str) -> Family | None:
    return next((family for family in FAMILIES if name in family.exports), None)


def as_model(given: Any) -> Any:
    """One of our models as it is, another library's as the family's that can run it, and otherwise None."""
    from garchflex.core.contract import Model

    if isinstance(given, Model):
        return given
    return next(filter(None, (family.adopt(given) for family in FAMILIES)), None)


def quiet_forecaster(result: object) -> "Forecaster":
    """For a caller that reports the fit's alerts in its own way."""
    from garchflex.core.forecaster import Forecaster

    own = getattr(result, "_forecaster", None)
    forecaster = own or next(filter(None, (family.forecaster(result) for family in FAMILIES)), None)
    if not isinstance(forecaster, Forecaster):
        hint = " Call its fit() first." if hasattr(result, "fit") else ""
        raise ValueError(f"Expected the result of fit() or fix(); got a {type(result).__name__}.{hint}")
    return forecaster


def forecaster_of(result: object) -> "Forecaster":
    forecaster = quiet_forecaster(result)
    warn_inherited(forecaster.all_alerts())
    return forecaster
