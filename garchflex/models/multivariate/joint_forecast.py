"""The assets' means and covariance matrices on the dates after the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchflex.core.simulation import simulation_count
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, generator
from garchflex.models.multivariate.dependence import as_correlations
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.models.multivariate.shock_covariance import return_covariance
from garchflex.support.types import Array, Seed


@dataclass(frozen=True, eq=False)
class JointForecast:
    """Each date's returns after the data, given the data. None is of a sum over dates.

    Attributes
    ----------
    mean, variance : DataFrame
        A row an asset, and a column a horizon, named as in arch: ``h.1`` and so on.
    covariance, correlation : DataFrame
        A matrix for each horizon, from 1: ``covariance.loc[10]`` is the tenth date's.
    """

    mean: pd.DataFrame
    variance: pd.DataFrame
    covariance: pd.DataFrame
    correlation: pd.DataFrame

    @classmethod
    def _of(cls, means: Array, covariances: Array, names: pd.Index) -> JointForecast:
        """The arrays have a row, or a matrix, for each date ahead."""
        horizons = range(1, len(means) + 1)
        columns = [f"h.{step:0{len(str(len(means)))}d}" for step in horizons]
        index = pd.MultiIndex.from_product([horizons, names.to_flat_index()], names=["horizon", "asset"])
        with np.errstate(invalid="ignore"):
            correlations = as_correlations(covariances)
        return cls(
            pd.DataFrame(means.T, names.view(), columns),
            pd.DataFrame(np.einsum("hii->ih", covariances), names.view(), columns, copy=True),
            *(
                pd.DataFrame(each.reshape(-1, names.size), index, names)
                for each in (covariances, correlations)
            ),
        )


def joint_forecast(fit: JointFit, horizon: int, seed: Seed, simulations: int | None) -> JointForecast:
    horizon = check_count("horizon", horizon, 1, MOST_HORIZON)
    names, tomorrow = fit.table.columns, fit.tomorrow
    check_product(MOST_VALUES, ("horizon", horizon), ("assets", names.size), ("assets", names.size))
    paths = simulation_count(simulations, horizon, fit.usual_paths)
    rng = generator(0 if seed is None else seed)
    means, covariances = np.empty((1, names.size)), np.empty((1, names.size, names.size))
    if horizon > 1:
        with np.errstate(all="ignore"):
            means, covariances = fit.moments_ahead(horizon, paths, rng)
    means[0], covariances[0] = tomorrow.mean, return_covariance(tomorrow)
    for asset, margin in enumerate(fit.margins):
        steps = (k for k in range(1, horizon) if not margin.has_finite_mean(k + 1, fit.joint_shocks))
        if (first := next(steps, None)) is not None:
            covariances[first:, asset], covariances[first:, :, asset] = np.nan, np.nan
            covariances[first:, asset, asset] = np.inf
    return JointForecast._of(means, covariances, names)
