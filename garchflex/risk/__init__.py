"""Value at risk and expected shortfall, from any fitted model, plain arch's included.

VaR and ES are returns, so a long position's are negative. `level` is a tail probability, and row t of
any figure is the forecast for date t, made from the returns before it.
"""

from garchflex.risk._bootstrap import Bootstrap, bootstrap
from garchflex.risk._contributions import contributions
from garchflex.risk._forecast import forecast
from garchflex.risk._historical import historical
from garchflex.risk._intervals import confidence_interval
from garchflex.risk._measures import expected_shortfall, predictive, value_at_risk
from garchflex.risk._systemic import covar, lrmes, srisk
from garchflex.risk._variance import variance_forecast

__all__ = [
    "Bootstrap",
    "bootstrap",
    "confidence_interval",
    "contributions",
    "covar",
    "expected_shortfall",
    "forecast",
    "historical",
    "lrmes",
    "predictive",
    "srisk",
    "value_at_risk",
    "variance_forecast",
]
