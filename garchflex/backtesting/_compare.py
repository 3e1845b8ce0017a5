"""Which of several models is best, and whether the data can tell."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from garchflex.backtesting._assessment import Assessment
from garchflex.backtesting._compare_fits import compare_fits, compare_joint_fits
from garchflex.backtesting._result import Backtest
from garchflex.backtesting.scores import compare_assessments, compare_forecasts
from garchflex.core.contract import Result
from garchflex.core.predictive import Predictive
from garchflex.support.types import Seed

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult


class _Options(TypedDict, total=False):
    level: float
    side: str
    loss: str
    seed: Seed
    proxy: ArrayLike | None


def compare(
    models: Mapping[str, Result | ARCHModelFixedResult | Backtest | Predictive | Assessment],
    *,
    baseline: str | None = None,
    **options: Unpack[_Options],
) -> pd.DataFrame:
    """Rank fits by likelihood, or backtests by loss, and test each against a baseline.

    Parameters
    ----------
    models : dict
        From a name to a fitted result, or to a backtest, Predictive or Assessment. All must be fits or
        all forecasts, and on the same returns.
    baseline : str, optional
        The model against which the others are tested. By default the best, by BIC or by mean loss.
    **options
        For backtests: ``level`` (0.025), ``side`` ("long"), ``seed`` (0), and the ``loss`` that is
        tested: "fz0" (the default), "tick", "quadratic", "log" for minus the log score, or "left",
        "centre" or "right" for minus that :func:`~garchflex.backtesting.weighted_log_score`. Those three
        are not proper scores: a wrong model that puts too much mass in the region can beat the true one.

        The losses "qlike" and "mse" judge the forecast variance against ``proxy``, a variance in the square
        of the returns' units, and add a column each. It is matched by date, and summed over the periods of
        a longer horizon. By default it is the square of each return that was forecast.

        With an Assessment among them, the loss is "fz0", "tick" or "quadratic", and the side is its own. If
        one lacks 0.025, the default is the lowest level that all have; if one lacks an ES, "tick". The
        columns ``level`` and ``loss`` say which.

    Returns
    -------
    DataFrame
        One row a model. For fits: ``loglikelihood``, ``num_params``, ``aic`` and ``bic``, then the
        likelihood-ratio test where the row and the baseline are known to nest, and Vuong's test, which is
        positive if the row is better, where they are known not to. Other pairs get neither: see
        :func:`garchflex.likelihood_ratio`. Where the smaller model lies on a bound of the larger, as the
        normal does for the t, the likelihood-ratio p-value is too large.

        For backtests: violations, mean losses and log scores; the Diebold-Mariano test, which is
        positive if the row is worse; and the p-value for, and membership of, the 90% model confidence
        set of Hansen, Lunde and Nason (2011).

        ``rank`` is 1 for the best, and ``note`` holds any alerts, which are also issued as warnings. A
        broken model comes last: one whose fit failed, whose volatility collapses or explodes, whose VaR
        is a gain, or whose loss is infinite.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500")
    >>> fits = {dist: gf.arch_model(y, vol="tgarch", dist=dist).fit() for dist in ("normal", "skewt")}
    >>> gf.compare(fits)["rank"].to_dict()
    {'normal': 2, 'skewt': 1}
    """
    if not isinstance(models, Mapping) or len(models) < 2:
        raise ValueError('Pass a dict of at least two models, such as {"gtl": first, "t": second}')
    out_of_sample = [isinstance(each, Predictive | Backtest | Assessment) for each in models.values()]
    if any(out_of_sample) and not all(out_of_sample):
        raise ValueError("Fits and backtests cannot be compared with each other; pass only one kind")
    if unknown := [
        name for name in options if not all(out_of_sample) or name not in _Options.__annotations__
    ]:
        raise ValueError(
            f"{unknown[0]} has no use here; level, side, loss, proxy and seed apply to backtests"
        )
    if any(isinstance(each, Assessment) for each in models.values()):
        table = compare_assessments(models, baseline, **options)
    elif all(out_of_sample):
        table = compare_forecasts(models, baseline, **options)
    elif all(hasattr(each, "_sample_totals") for each in models.values()):
        table = compare_joint_fits(models, baseline)
    else:
        table = compare_fits(models, baseline)
    return table.rename_axis("model")
