"""Risk for the days after the sample."""

from collections.abc import Iterable

import pandas as pd

from garchflex._options import check_count, check_levels, is_short
from garchflex._types import Seed, Values
from garchflex.risk._measures import forecaster_of


def forecast(
    result: object,
    horizon: int = 1,
    levels: float | Iterable[float] = (0.01, 0.025),
    side: str = "long",
    seed: Seed = None,
    *,
    x: Values = None,
) -> pd.DataFrame:
    """VaR and ES of the return on the day after the data."""
    if check_count("horizon", horizon) > 1:
        raise ValueError("Only horizon=1 is available")
    levels, short, forecaster = check_levels(levels), is_short(side), forecaster_of(result)
    row = forecaster.next_row(forecaster.params, x)
    return pd.DataFrame(
        [(row.value_at_risk(level, short)[0], row.expected_shortfall(level, short)[0]) for level in levels],
        index=pd.MultiIndex.from_product([[1], levels], names=["horizon", "level"]),
        columns=["value_at_risk", "expected_shortfall"],
    )
