"""How tomorrow's variance answers to today's shock."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.inputs.checks import as_series, check_finite
from garchflex.models.table import forecaster_of


def news_impact(result: object, shocks: ArrayLike | None = None) -> pd.Series:
    """Engle and Ng's (1993) news impact curve: tomorrow's variance against today's shock.

    "Today" is an average day: the one in the later half of the estimation sample whose variance is
    nearest to that sample's mean variance. So the curve exists for every model, integrated ones too.
    Longer lags, components and regressors keep the values that they had on that day.

    Parameters
    ----------
    result : fitted result
        Any result of ``fit`` or ``fix``, plain arch's too.
    shocks : array_like, optional
        Returns less their mean. By default 101 points, out to 5 standard deviations on each side.

    Returns
    -------
    Series
        Variances, indexed by the shock. ``attrs`` holds that day's ``date`` and ``variance``.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.diagnostics.news_impact(result, shocks=[-3, 0, 3]).round(1).tolist()
    [3.0, 1.4, 1.4]
    """
    forecaster = forecaster_of(result)
    variances = forecaster.in_sample(forecaster.params).volatility ** 2
    if variances.size < 3:
        raise ValueError(f"A news impact curve needs at least 3 returns; got {variances.size}")
    # In the later half the initial values, which may depend on every return, have died away.
    half = variances.size // 2
    row = half + int(np.argmin(np.abs(variances.to_numpy()[half:-1] - variances.mean())))
    today = float(variances.iloc[row])
    grid = as_series(np.linspace(-5, 5, 101) * np.sqrt(today) if shocks is None else shocks, "shocks")
    check_finite(grid, "shocks")
    points = grid.to_numpy(copy=True)
    curve = pd.Series(
        forecaster.variances_after(row, points), pd.Index(points, name="shock"), name="variance"
    )
    curve.attrs.update(date=variances.index[row], variance=today)
    return curve
