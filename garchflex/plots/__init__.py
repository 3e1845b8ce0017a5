"""Pictures of fits, forecasts and backtests. Each takes ``ax=``, and returns the axes that it drew on."""

from garchflex.plots._abc_grid import abc_grid
from garchflex.plots._ahead import expected_shortfall, fan
from garchflex.plots._breaks import variance_breaks
from garchflex.plots._calibration import pit, pvalue_discrepancy
from garchflex.plots._moment_regions import moment_regions
from garchflex.plots._news_impact import news_impact
from garchflex.plots._paths import higher_moments, parameters, traffic_light, violations
from garchflex.plots._portfolio import contributions, correlations
from garchflex.plots._regimes import regimes
from garchflex.plots._residuals import density, qq, tails
from garchflex.plots._shortfall_curves import shortfall_curves
from garchflex.plots._thresholds import mean_excess, threshold_stability
from garchflex.plots._unimodal import unimodal_regions

__all__ = [
    "abc_grid",
    "contributions",
    "correlations",
    "density",
    "expected_shortfall",
    "fan",
    "higher_moments",
    "mean_excess",
    "moment_regions",
    "news_impact",
    "parameters",
    "pit",
    "pvalue_discrepancy",
    "qq",
    "regimes",
    "shortfall_curves",
    "tails",
    "threshold_stability",
    "traffic_light",
    "unimodal_regions",
    "variance_breaks",
    "violations",
]
