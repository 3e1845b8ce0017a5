"""Covariance matrices of estimates, also where one stage of estimation builds on another."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from garchflex.numerics.compiling.jit import mix_rows, outer_products
from garchflex.numerics.optimiser.optimum import Optimum
from garchflex.support.types import Array

COVARIANCES = ("robust", "classic", "opg", "hac")


class Influence(NamedTuple):
    """To first order, the error of the parameters is ``directions @ terms.sum(axis=1)``.

    Each direction is about one standard error long, and `terms` has a column for each observation.
    """

    directions: Array
    terms: Array


def long_run_outer(rows: Array, cov_type: str) -> Array:
    """The variance of the rows' sums: Newey and West's for "hac", else the plain outer product."""
    if cov_type != "hac" or not rows.size:
        return outer_products(rows)
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return np.asarray(S_hac_simple(rows.T))


def _is_definite(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and (not matrix.size or np.linalg.eigvalsh(matrix)[0] > 1e-7))


def _inverse(optimum: Optimum, information: Array) -> Array:
    """The inverse, or else the inverse along the active constraints, or else NaN."""
    if information is optimum.curvature and optimum.root is not None:
        return optimum.root @ optimum.root.T
    if _is_definite(information):
        return np.asarray(np.linalg.inv(information))
    if optimum.touching.size:
        along = null_space(optimum.constraints.normals[optimum.touching] @ optimum.basis)
        if _is_definite(reduced := along.T @ information @ along):
            return np.asarray(along @ np.linalg.inv(reduced) @ along.T)
    return np.full(information.shape, np.nan)


def _own_directions(optimum: Optimum) -> Array:
    return optimum.problem.coordinates.jacobian(optimum.point.x) @ optimum.basis


def _carried(optimum: Optimum, inverse: Array, earlier: Influence | None) -> Influence:
    """An earlier stage's errors, together with this stage's response to them."""
    own = _own_directions(optimum)
    if earlier is None:
        return Influence(np.empty((len(own), 0)), np.empty((0, optimum.scores.shape[1])))
    theta, step = optimum.theta, 1e-4
    likelihood = optimum.problem.likelihood.smoothed_at(theta)
    with np.errstate(all="ignore"):
        rises = [
            likelihood.evaluate(theta + step * way).gradient
            - likelihood.evaluate(theta - step * way).gradient
            for way in np.nan_to_num(earlier.directions.T)
        ]
    response = inverse @ own.T @ np.reshape(rises, (-1, theta.size)).T / (2 * step)
    return Influence(earlier.directions + own @ response, earlier.terms)


def influence(optimum: Optimum, earlier: Influence | None = None) -> Influence:
    inverse = _inverse(optimum, optimum.curvature)
    carried = _carried(optimum, inverse, earlier)
    return Influence(
        np.hstack([carried.directions, _own_directions(optimum)]),
        np.vstack([carried.terms, mix_rows(inverse @ optimum.basis.T, optimum.scores)]),
    )


@np.errstate(invalid="ignore")  # scores that overflow leave NaN, which is the answer
def covariance(optimum: Optimum, cov_type: str, earlier: Influence | None = None) -> Array:
    """The covariance of all parameters; NaN for one that is fixed, and for all if they are unidentified.

    "classic" and "opg" trust the model, under which this stage's scores are uncorrelated with the
    earlier stage's errors.
    """
    own = _own_directions(optimum)
    outer = optimum.basis.T @ optimum.outer @ optimum.basis
    if cov_type == "robust" and earlier is None:
        response = own @ _inverse(optimum, optimum.curvature)
        result = response @ outer @ response.T
    elif cov_type in ("robust", "hac"):
        directions, terms = influence(optimum, earlier)
        result = directions @ long_run_outer(terms, cov_type) @ directions.T
    else:
        inverse = _inverse(optimum, outer if cov_type == "opg" else optimum.curvature)
        result = own @ inverse @ own.T
        if earlier is not None:
            directions, terms = _carried(optimum, inverse, earlier)
            result += directions @ long_run_outer(terms, cov_type) @ directions.T
    symmetric: Array = (result + result.T) / 2
    pinned = ~(np.diag(symmetric) > 1e-14 * np.sum(own * own, axis=1))
    symmetric[pinned, :] = symmetric[:, pinned] = np.nan
    return symmetric
