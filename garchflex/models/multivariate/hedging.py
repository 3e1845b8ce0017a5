"""Hedge ratios and minimum-variance weights, and how much variance they removed.

Paths have a row for each of the fit's dates, and then one for the next.
"""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy import optimize

from garchflex.models.multivariate.covariance_path import through_next_date
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.support.types import Array, Positions

# Of the correlations' largest eigenvalue. Weights from a matrix with a smaller one are rounding errors.
_SINGULAR = 1e-12


def hedge_ratios(fit: JointFit, pair: Positions) -> Array:
    return np.concatenate([each[:, 0, 1] / each[:, 1, 1] for each in through_next_date(fit, pair)])


def _least_variance(matrices: Array, long_only: bool) -> Array:
    """An absent asset gets no weight. Scaling to correlations keeps unlike variances from costing digits."""
    scales = np.sqrt(np.einsum("tii->ti", matrices))
    present = np.isfinite(scales)
    correlations = matrices / scales[:, :, None] / scales[:, None]
    values, vectors = np.linalg.eigh(np.where(np.isnan(correlations), np.eye(scales.shape[1]), correlations))
    usable = (present.sum(axis=1) > 1) & (values[:, 0] > _SINGULAR * values[:, -1])
    values[~usable] = 1.0
    ones = np.where(present, 1 / scales, 0.0)
    rotated = np.einsum("tij,ti->tj", vectors, ones)
    solved = np.einsum("tij,tj->ti", vectors, rotated / values)
    if long_only:
        # The v >= 0 that minimises v'Hv / 2 - sum(v) is proportional to the weights.
        for date in np.flatnonzero(usable & (solved < 0).any(axis=1)):
            roots = np.sqrt(values[date])
            target = rotated[date] / roots
            solved[date] = optimize.nnls(roots[:, None] * vectors[date].T, target / np.abs(target).max())[0]
    weights = np.where(usable[:, None], solved * ones, np.nan)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def minimum_variance(fit: JointFit, assets: Positions, long_only: bool) -> Array:
    return np.vstack([_least_variance(each, long_only) for each in through_next_date(fit, assets)])


def _effectiveness(fit: JointFit, hedged: Array, unhedged: Array, names: pd.Index) -> pd.DataFrame:
    """Both are [date, row of the table], and each row compares them on the dates that both have."""
    both = np.isfinite(hedged + unhedged)
    after, before = (pd.DataFrame(np.where(both, each, np.nan)) for each in (hedged, unhedged))
    periods = {"in_sample": slice(fit.fitted), "out_of_sample": slice(fit.fitted, None)}
    shares = {name: 1 - after.iloc[dates].var() / before.iloc[dates].var() for name, dates in periods.items()}
    return pd.DataFrame(shares).set_axis(names)


def hedge_effectiveness(fit: JointFit, pair: Positions) -> pd.DataFrame:
    ratios = hedge_ratios(fit, pair)[:-1]
    own, other = fit.table.to_numpy()[:, pair].T
    sample = np.flatnonzero(np.isfinite(ratios[: fit.fitted]))
    constant = np.polyfit(other[sample], own[sample], 1)[0] if sample.size > 2 else np.nan
    hedged = own[:, None] - np.column_stack([ratios, constant + 0 * ratios]) * other[:, None]
    return _effectiveness(fit, hedged, own[:, None], pd.Index(["dynamic", "constant"], name="hedge"))


def weights_effectiveness(fit: JointFit, assets: Positions, long_only: bool) -> pd.DataFrame:
    returns = fit.table.where(fit.seen).iloc[:, assets]
    held = (minimum_variance(fit, assets, long_only)[:-1] * returns.fillna(0.0).to_numpy()).sum(axis=1)
    rivals = np.column_stack([returns, returns.mean(axis=1)])
    names: Sequence[Hashable] = [*returns.columns, "equal weights"]
    return _effectiveness(fit, held[:, None], rivals, pd.Index(names, name="against", tupleize_cols=False))
