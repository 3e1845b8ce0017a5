"""What each date adds to a fit's error, for any family. Estimates built on several fits need it."""

import numpy as np

from garchflex.core.forecaster import Forecaster
from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array


def estimated_scores(forecaster: Forecaster) -> dict[int, Array]:
    """Each date's score, by the parameter's position. Fixed parameters are left out."""
    params, covariance = forecaster.params, forecaster.covariance()
    with np.errstate(all="ignore"):
        errors = np.full(params.size, np.nan) if covariance is None else np.sqrt(covariance.diagonal())
        sizes = np.where(params == 0, 1e-3, np.abs(params))
        steps = np.where(errors > 0, np.minimum(1e-3 * errors, 1e-3 * sizes), 1e-5 * sizes)
        chosen = np.flatnonzero(errors > 0).tolist() or list(range(params.size))
        scores = jacobian(
            lambda theta: forecaster.in_sample(theta).logpdf().to_numpy(), params, steps, chosen
        )
    return {position: scores[position] for position in chosen}


def _root(matrix: Array, power: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-14 * values[-1]) ** power @ vectors.T)


def influence_of(scores: Array, covariance: Array) -> Array:
    """[parameter, date]: the scores, mixed so that their outer product is the covariance.

    The symmetric matrix that does so is, for a sandwich, the inverse Hessian.
    """
    errors = np.sqrt(np.diag(covariance))[:, None]
    scores = scores * errors
    outer = scores @ scores.T
    half, inverse_half = _root(outer, 0.5), _root(outer, -0.5)
    inverse_hessian = (
        inverse_half @ _root(half @ (covariance / (errors * errors.T)) @ half, 0.5) @ inverse_half
    )
    return np.asarray(errors * (inverse_hessian @ scores))
