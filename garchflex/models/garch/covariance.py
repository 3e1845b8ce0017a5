"""The covariance of estimates at parameters that the user gives, which need not be a maximum."""

import numpy as np

from garchflex.numerics.differences import jacobian
from garchflex.numerics.optimiser.likelihood import Likelihood
from garchflex.support.types import Array


def covariance_at(likelihood: Likelihood, theta: Array, robust: bool) -> Array:
    """The sandwich, or else the inverse Hessian. NaN where the likelihood does not curve downwards."""
    if not theta.size:
        return np.empty((0, 0))
    with np.errstate(all="ignore"):
        smooth = likelihood.smoothed_at(theta)
        scores = smooth.scores(theta)
        # About one standard error each, so that the steps do not depend on the data's units.
        units = 1 / np.linalg.norm(scores, axis=1)
        steps = (1e-4 if smooth.exact else 1e-2) * units
        slopes = jacobian(lambda point: smooth.evaluate(point).gradient, theta, steps)
        curvature = -(slopes + slopes.T) / 2 * np.outer(units, units)
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return np.full(curvature.shape, np.nan)
    inverse: Array = np.linalg.inv(curvature) * np.outer(units, units)
    return inverse @ (scores @ scores.T) @ inverse if robust else inverse
