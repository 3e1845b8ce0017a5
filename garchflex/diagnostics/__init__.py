"""What a fitted model implies about moments, tails and news, and whether the data agree with it."""

from garchflex.diagnostics._average_risk import average_risk
from garchflex.diagnostics._connectedness import Connectedness, connectedness
from garchflex.diagnostics._describe import describe
from garchflex.diagnostics._moments import implied_tail_index, moments
from garchflex.diagnostics._news_impact import news_impact
from garchflex.diagnostics._pretests import pretests
from garchflex.diagnostics._residual_tests import residual_tests
from garchflex.diagnostics._tail_index import tail_index
from garchflex.diagnostics._weighted_tests import weighted_tests
from garchflex.diagnostics.breaks import variance_breaks

__all__ = [
    "Connectedness",
    "average_risk",
    "connectedness",
    "describe",
    "implied_tail_index",
    "moments",
    "news_impact",
    "pretests",
    "residual_tests",
    "tail_index",
    "variance_breaks",
    "weighted_tests",
]
