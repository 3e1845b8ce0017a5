"""One table of the usual checks on a fitted model's standardised residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from garchflex.core.forecaster import Forecaster
from garchflex.core.influence import estimated_scores
from garchflex.diagnostics._stability import bridge_pvalue, nyblom
from garchflex.diagnostics.serial import Outcomes, serial_tests
from garchflex.inputs.options import check_count
from garchflex.models.table import forecaster_of
from garchflex.support.types import Array

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.models.table import ModelResult


def _stability(forecaster: Forecaster, names: Sequence[str]) -> Outcomes:
    scores = estimated_scores(forecaster)
    groups = {"nyblom": list(scores.values())} | {f"nyblom {names[k]}": [row] for k, row in scores.items()}
    rows: Outcomes = {}
    for name, group in groups.items():
        statistic, count = nyblom(np.array(group))
        rows[name] = statistic, count, math.nan if math.isnan(statistic) else bridge_pvalue(statistic, count)
    return rows


def _shape(z: Array, pit: Array, bins: int) -> Outcomes:
    pearson, normality = stats.chisquare(np.histogram(pit, bins, (0, 1))[0]), stats.jarque_bera(z)
    return {
        "pearson": (pearson.statistic, bins - 1, pearson.pvalue),
        "jarque_bera": (normality.statistic, 2, normality.pvalue),
    }


def residual_tests(
    result: ModelResult | ARCHModelFixedResult, lags: int = 10, bins: int | None = None
) -> pd.DataFrame:
    """Tests of what a model leaves in its standardised residuals z, over the estimation sample.

    A small p-value points to:

    - ``ljung_box``: autocorrelation in z. Each estimated AR or MA term costs a degree of freedom.
    - ``ljung_box_squares``, ``arch_lm``: volatility clustering that the model misses.
    - ``sign_bias``, ``negative_size_bias``, ``positive_size_bias``, ``joint_sign_bias``: a response to
      the sign or size of yesterday's shock that it misses. They are the three t-ratios, and n R**2, of
      Engle and Ng's one regression of z**2.
    - ``nyblom``, then ``nyblom <name>`` for each estimated parameter: parameters that drift.
    - ``pearson``: a wrong distribution, judged by counts of the PIT in equal bins.
    - ``jarque_bera``: z is not normal. That is expected in a model with another distribution.

    The sources are Ljung and Box (1978), McLeod and Li (1983), Engle (1982), Engle and Ng (1993), Nyblom
    (1989), Pearson (1900), and Jarque and Bera (1987).

    Parameters
    ----------
    result : fitted result
        Any result of ``fit`` or ``fix``, plain arch's too.
    lags : int
        For the Ljung-Box and ARCH-LM tests.
    bins : int, optional
        For Pearson's test. By default 20, or fewer where a bin would expect under 5 returns.

    Returns
    -------
    DataFrame
        Indexed by test, with the columns ``statistic``, ``df`` and ``pvalue``. They are NaN where a test
        cannot be computed: Nyblom's if a return lies outside the distribution's support, and the sign tests
        if the shocks have one sign.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.diagnostics.residual_tests(result).index[:3].tolist()
    ['ljung_box', 'ljung_box_squares', 'arch_lm']
    """
    forecaster = forecaster_of(result)
    sample, lags = forecaster.in_sample(forecaster.params), check_count("lags", lags)
    z = sample._shocks()
    rows = serial_tests(z, z * sample.volatility.to_numpy(), lags, forecaster.arma_order)
    bins = min(20, z.size // 5) if bins is None else check_count("bins", bins, 2)
    if bins > z.size // 5:
        raise ValueError(
            f"Each bin must expect 5 residuals, so bins can be at most {z.size // 5}; got {bins}"
        )
    rows |= _stability(forecaster, list(result.params.index)) | _shape(z, sample.pit().to_numpy(), bins)
    index = pd.Index(list(rows), name="test")
    return pd.DataFrame(list(rows.values()), index, ["statistic", "df", "pvalue"], dtype=float)
