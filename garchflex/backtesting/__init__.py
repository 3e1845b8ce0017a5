"""Tests and losses for risk forecasts. They take plain arrays, so they judge anyone's forecasts.

Arrays are aligned by position. Series must share one index, or an unbroken stretch of it. VaR and
ES are returns, so a long position's are negative. Leading dates without a forecast (NaN) are
skipped. Where a test cannot be computed, its statistic and p-value are NaN, and its ``note`` says why.
"""

from garchflex.backtesting._assessment import Assessment, assess
from garchflex.backtesting._density import berkowitz, kolmogorov_smirnov, pvalue_discrepancy
from garchflex.backtesting._losses import (
    diebold_mariano,
    fz0_loss,
    quadratic_loss,
    tick_loss,
    vuong,
    weighted_log_score,
)
from garchflex.backtesting._outcome import Outcome
from garchflex.backtesting._result import Backtest
from garchflex.backtesting._shortfall import acerbi_szekely, du_escanciano, mcneil_frey, severity
from garchflex.backtesting._value_at_risk import (
    box_pierce,
    christoffersen,
    duration,
    dynamic_quantile,
    kupiec,
    kupiec_z,
    traffic_light,
)
from garchflex.backtesting._verdict import Verdict
from garchflex.backtesting.variance import mincer_zarnowitz, mse_loss, qlike_loss

__all__ = [
    "Assessment",
    "Backtest",
    "Outcome",
    "Verdict",
    "acerbi_szekely",
    "assess",
    "berkowitz",
    "box_pierce",
    "christoffersen",
    "diebold_mariano",
    "du_escanciano",
    "duration",
    "dynamic_quantile",
    "fz0_loss",
    "kolmogorov_smirnov",
    "kupiec",
    "kupiec_z",
    "mcneil_frey",
    "mincer_zarnowitz",
    "mse_loss",
    "pvalue_discrepancy",
    "qlike_loss",
    "quadratic_loss",
    "severity",
    "tick_loss",
    "traffic_light",
    "vuong",
    "weighted_log_score",
]
