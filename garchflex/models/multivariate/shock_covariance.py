"""The covariance of the assets' shocks. Under a copula it is not the copula's own correlation."""

import math

import numpy as np
from scipy import special

from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.joint import Joint, to_shocks
from garchflex.support.types import Array

MEHLER_TERMS = 12


def spread_nodes(nu: float) -> tuple[Array, Array]:
    """Nodes and weights for the factor that makes a normal vector a t's."""
    if nu == math.inf:
        return np.ones(1), np.ones(1)
    scores = np.linspace(-7.5, 6, 91)
    weights = np.exp(-0.5 * scores**2)
    squares = (nu - 2) / (2 * special.gammaincinv(nu / 2, special.ndtr(scores)))
    return np.sqrt(squares), weights / weights.sum()


def shock_covariance(joint: Joint) -> Array:
    """Given that factor the points are normal, and Mehler's series gives each pair's covariance."""
    if joint.dists is None:
        return joint.covariance
    (spreads, probabilities), nodes = spread_nodes(joint.copula_nu), np.linspace(-9, 9, 721)
    weights = np.exp(elliptical.log_density(0.0, nodes**2, 1, math.inf)) * (nodes[1] - nodes[0])
    basis = (
        np.array(
            [special.eval_hermitenorm(k, nodes) / math.sqrt(math.factorial(k)) for k in range(MEHLER_TERMS)]
        )
        * weights
    )
    terms = np.zeros((len(joint.dists), spreads.size, MEHLER_TERMS))
    for asset in np.flatnonzero(np.isfinite(joint.volatility)):
        terms[asset] = to_shocks(np.outer(spreads, nodes), *joint.dists[asset], joint.copula_nu) @ basis.T
    terms *= np.sqrt(probabilities)[:, None]
    covariance = np.asarray(
        sum(terms[:, :, k] @ terms[:, :, k].T * joint.covariance**k for k in range(MEHLER_TERMS))
    )
    np.fill_diagonal(covariance, 1.0)
    return covariance


def return_covariance(joint: Joint) -> Array:
    return np.asarray(shock_covariance(joint) * np.outer(joint.volatility, joint.volatility))
