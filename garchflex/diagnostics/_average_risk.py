"""Risk figures averaged over a sample."""

from collections.abc import Iterable

import pandas as pd

from garchflex.core.predictive import Predictive
from garchflex.diagnostics._sample import Estimated, sample_forecasts
from garchflex.inputs.options import check_levels, is_short


def _row(forecasts: Predictive, level: float, side: str) -> dict[str, float]:
    returns, var = forecasts.returns, forecasts.value_at_risk(level, side)
    figures = [forecasts.volatility, var, forecasts.expected_shortfall(level, side)]
    means = pd.concat(figures, axis=1).mean(skipna=False)
    violations = (returns > var if is_short(side) else returns < var).astype(float).where(var.notna())
    return {
        **means,
        "tail_thickness": abs(means["expected_shortfall"] - means["value_at_risk"]) / means["volatility"],
        "violation_rate": violations.mean(skipna=False),
    }


def average_risk(
    result: Estimated | Predictive, levels: float | Iterable[float] = (0.01, 0.025, 0.05)
) -> pd.DataFrame:
    """The one-day volatility, VaR and ES, averaged over the dates, and the thickness of each tail.

    For a fit these are the long-run figures of Vijverberg, Vijverberg and Taspinar (2016, Table 6), and
    for a backtest the summary figures of their Table 7. They describe an average day of the sample, so
    they exist for integrated models too. They are not those of the unconditional distribution, whose standard
    deviation (see :func:`moments`) is usually larger and whose far tail is heavier.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        A fit is averaged over its estimation sample, and the others over the dates that they forecast.
    levels : float or sequence of float
        Tail probabilities, in (0, 0.5].

    Returns
    -------
    DataFrame
        Indexed by (level, side), with the means of ``volatility``, ``value_at_risk`` and
        ``expected_shortfall``; ``tail_thickness``, the distance between the last two in units of the
        first; and ``violation_rate``, the share of returns strictly beyond their own date's VaR.

        No date is skipped: where a forecast has broken down into inf or NaN, so has the mean.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.diagnostics.average_risk(result, 0.05)["violation_rate"].round(2).tolist()
    [0.06, 0.04]
    """
    levels, forecasts = check_levels(levels), sample_forecasts(result)
    index = pd.MultiIndex.from_product([levels, ("long", "short")], names=["level", "side"])
    return pd.DataFrame([_row(forecasts, level, side) for level, side in index], index)
