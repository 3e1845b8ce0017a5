"""Fisher and Gallagher's (2012) portmanteau tests, which give the early lags more weight."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from arch.univariate import ConstantVariance
from scipy import stats

from garchflex.diagnostics.serial import autocorrelations, check_enough_for, ljung_box_terms
from garchflex.inputs.limits import listed
from garchflex.inputs.options import check_count, one_or_several
from garchflex.models.table import forecaster_of
from garchflex.support.types import Array

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.models.table import ModelResult


def _row(terms: Array, lag: int, skipped: int = 0, spent: int = 0) -> tuple[float, float, float, float]:
    """A weighted sum of chi-squared terms, tested against the gamma distribution with its two moments."""
    weights = np.arange(lag, skipped, -1) / lag
    statistic, mean, variance = weights @ terms[skipped:lag], weights.sum(), 2 * (weights @ weights - spent)
    shape, scale = mean * mean / variance, variance / mean
    return float(statistic), shape, scale, stats.gamma.sf(statistic, shape, scale=scale)


def _variance_order(result: Any) -> int:
    process: Any = getattr(getattr(result, "model", None), "volatility", None)
    if isinstance(process, ConstantVariance):
        return 0
    if not hasattr(process, "p"):
        return 2
    # A lag that has only an asymmetric term counts as one with both does.
    return int(max(process.p, getattr(process, "o", 0)) + getattr(process, "q", 0))


def _usual_lags(order: int) -> list[int]:
    return [1, max(2, 3 * order - 1), max(5, 5 * order - 1)]


def _given_lags(lags: int | Iterable[int], arma: int, order: int) -> list[int]:
    chosen = sorted({check_count("lags", lag) for lag in listed("lags", one_or_several(lags))})
    # Below the first of these the gamma distribution would have a negative variance.
    if min(chosen, default=0) < (least := max(3 * arma - 1, order + 1)):
        raise ValueError(
            f"lags must be {least} or more, with {arma} AR and MA term(s) and a variance of order {order}; "
            f"got {chosen}"
        )
    return chosen


def weighted_tests(
    result: ModelResult | ARCHModelFixedResult,
    lags: int | Iterable[int] | None = None,
    *,
    variance_order: int | None = None,
) -> pd.DataFrame:
    """The weighted Ljung-Box and ARCH-LM tests of the standardised residuals z, as rugarch prints them.

    They are Fisher and Gallagher's (2012). Up to lag m, the k-th squared autocorrelation has the weight
    (m - k + 1) / m. A small p-value points to:

    - ``ljung_box``: autocorrelation in z. Beyond lag 1 it allows for the estimated AR and MA terms. Where
      those are large it rejects too often at the first lags: pass ``lags=20``.
    - ``ljung_box_squares``: volatility clustering that the model misses.
    - ``arch_lm``: the same, by Li and Mak's (1994) test. It leaves out the first `variance_order` lags of
      z**2, and the weights start from 1 at the next.

    Parameters
    ----------
    result : fitted result
        Any result of ``fit`` or ``fix``, plain arch's too.
    lags : int or sequence of int, optional
        For all three tests. By default each has rugarch's three, which follow from the model's orders.
    variance_order : int, optional
        By default p + q; 0 for a constant variance, and 2 for a model that has no such orders.

    Returns
    -------
    DataFrame
        Indexed by (test, lag), with the ``statistic``, the ``shape`` and ``scale`` of the gamma distribution
        that approximates its own, and the ``pvalue``.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), dist="t").fit()
    >>> gf.diagnostics.weighted_tests(result).loc["arch_lm"].index.tolist()
    [3, 5, 7]
    """
    forecaster = forecaster_of(result)
    z, arma = forecaster.in_sample(forecaster.params)._shocks(), forecaster.arma_order
    if variance_order is None:
        order = _variance_order(result)
    else:
        order = check_count("variance_order", variance_order, 0)
    if lags is None:
        for_z = _usual_lags(arma)
        for_squares = _usual_lags(order)
        for_arch = [order + 1, order + 3, order + 5]
    else:
        for_z = for_squares = for_arch = _given_lags(lags, arma, order)
    check_enough_for(longest := max(*for_z, *for_squares, *for_arch), z.size)
    of_z, of_squares = ljung_box_terms(z, longest), ljung_box_terms(z * z, longest)
    plain = z.size * autocorrelations(z * z, longest) ** 2
    rows = {("ljung_box", lag): _row(of_z, lag, spent=arma if lag > 1 else 0) for lag in for_z}
    rows |= {("ljung_box_squares", lag): _row(of_squares, lag) for lag in for_squares}
    rows |= {("arch_lm", lag): _row(plain, lag, skipped=order) for lag in for_arch}
    index = pd.MultiIndex.from_tuples(rows, names=["test", "lag"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "shape", "scale", "pvalue"], dtype=float)
