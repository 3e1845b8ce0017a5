"""The likelihood-ratio test, for a pair of fits that the user knows to nest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import FitWarning, warn, warn_inherited
from garchflex.alerts.record import Alert
from garchflex.backtesting._comparison import check_same_returns, loglikelihood_of
from garchflex.core.report import ChiSquareTest, chi_square_test
from garchflex.models.table import quiet_forecaster

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.core.contract import Result

# A fit may end this far below its maximum.
_SLACK = 1e-3


@dataclass(frozen=True)
class LikelihoodRatio(ChiSquareTest):
    """What :func:`garchflex.likelihood_ratio` found.

    Attributes
    ----------
    statistic, degrees, pvalue : float, int, float
        Twice the gain in log-likelihood, the number of restrictions, and the chi-square p-value.
    pvalue_on_bound : float
        The p-value if one restriction puts a parameter on its bound (Self and Liang, 1987).
    """

    pvalue_on_bound: float

    def __str__(self) -> str:
        return f"{super().__str__()}; or {self.pvalue_on_bound:.3g} if one restriction lies on a bound"


def _maximum(name: str, result: Any) -> tuple[float, pd.Series]:
    """The log-likelihood that was maximised, and the sample."""
    report = getattr(result, "_report", None)
    if hasattr(result, "_sample_totals"):
        is_maximum = result.method != "composite" and result._covariance is not None
        value, sample = result.loglikelihood, result._sample_totals()
    else:
        model = quiet_forecaster(result)
        is_maximum = report.maximum_likelihood if report else hasattr(result, "optimization_result")
        forecasts = model.in_sample(model.params)
        value = getattr(result, "joint_loglikelihood", loglikelihood_of(forecasts))
        sample = forecasts.returns
    if not is_maximum:
        raise ValueError(
            f"The test needs maximum likelihood, and {name} was fixed, fitted in steps, or estimated "
            "otherwise. Fit both by maximum likelihood, or use a result's wald_test."
        )
    warn_inherited(report.reasons if report else ())
    return float(value), sample


def likelihood_ratio(
    small: Result | ARCHModelFixedResult, large: Result | ARCHModelFixedResult
) -> LikelihoodRatio:
    """Test a model against a larger one that you know to contain it (Wilks, 1938).

    The chi-square p-value is too large where the smaller model lies on a bound of the larger, as the normal
    does for the t, and DCC for ADCC: read ``pvalue_on_bound`` there. Neither holds where a parameter means
    nothing under the restriction, as those of a second regime or component do. Two fits of many assets must
    have the same margins, which are taken as known.

    Parameters
    ----------
    small, large : result
        Fits by maximum likelihood to the same sample, of any family. That they nest is not checked.

    Returns
    -------
    LikelihoodRatio
        With ``statistic``, ``degrees``, ``pvalue`` and ``pvalue_on_bound``.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500")
    >>> test = gf.likelihood_ratio(gf.arch_model(y, dist="t").fit(), gf.arch_model(y, dist="skewt").fit())
    >>> test.degrees, test.pvalue < 0.01
    (1, True)
    """
    (low, sample), (high, other) = _maximum("small", small), _maximum("large", large)
    check_same_returns({"small": sample, "large": other})
    if hasattr(small, "joint_loglikelihood") != hasattr(large, "joint_loglikelihood"):
        raise ValueError(
            "Only one of these likelihoods counts a realized measure, so they do not nest. Compare their "
            "backtests."
        )
    margins = [
        [each.loglikelihood for each in getattr(fit, "margins", {}).values()] for fit in (small, large)
    ]
    if len(margins[0]) != len(margins[1]):
        raise ValueError(
            "These fits do not have margins for the same assets, so they do not nest. A BEKK has none. Rank "
            "them with gf.compare."
        )
    if not np.allclose(margins[0], margins[1], rtol=0, atol=_SLACK):
        raise ValueError(
            "The margins of these fits differ, and the test is of the dependence alone. Give both the same "
            "margins."
        )
    if (degrees := int(large.num_params - small.num_params)) < 1:
        raise ValueError(
            f"large must have more parameters than small; got {large.num_params} and {small.num_params}"
        )
    if high < low - _SLACK:
        message = (
            f"The larger model's log-likelihood is {low - high:.3g} below the smaller's: they do not nest, "
            "their recursions start differently, or its search missed the maximum."
        )
        warn(Alert("not-at-maximum", message), FitWarning)
    test = chi_square_test(max(2 * (high - low), 0.0), degrees)
    fewer = chi_square_test(test.statistic, degrees - 1).pvalue if degrees > 1 else float(not test.statistic)
    return LikelihoodRatio(test.statistic, degrees, test.pvalue, (test.pvalue + fewer) / 2)
