"""Who is responsible for a portfolio's risk."""

import pandas as pd

from garchflex.risk._forecast import next_date_faults
from garchflex.risk._measures import forecaster_of
from garchflex.support.options import check_level, is_short
from garchflex.support.warnings import RiskWarning, warn_of


def contributions(result: object, level: float = 0.025, side: str = "long") -> pd.DataFrame:
    """Each asset's part of a portfolio's VaR and ES on the date after the data.

    An asset's part of the ES is its weight times its mean return beyond the portfolio's VaR. Its part of the
    VaR is the same at the VaR. They are exact for a DCC, and simulated for a copula.

    Parameters
    ----------
    result : portfolio
        From the ``portfolio(weights)`` of a fitted :class:`garchflex.DCC` or :class:`garchflex.CopulaGARCH`.
    level : float
        The tail probability, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.

    Returns
    -------
    DataFrame
        A row an asset, with its ``weight``, ``value_at_risk`` and ``expected_shortfall``, and their Monte
        Carlo standard errors. The parts add up to the figures of :func:`forecast`; a hedge's have the
        opposite sign. ``attrs["doubts"]`` lists everything that it warned of.
    """
    level, short, forecaster = check_level(level), is_short(side), forecaster_of(result)
    table = forecaster.contributions(level, short)
    warn_of(
        faults := next_date_faults(forecaster, forecaster.next_row(forecaster.params), [level], short),
        RiskWarning,
    )
    table.attrs["doubts"] = forecaster.all_doubts() + faults
    return table
