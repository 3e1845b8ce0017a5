"""Maximum likelihood in the form of Ramberg and Schmeiser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from garchflex.distributions.base import Density, Distribution, Standardisation
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special import lambda_quantile
from garchflex.stats._distributions import gld_rs
from garchflex.stats._fit import as_fit, asymptotic, each_column, likeliest
from garchflex.stats._result import Fit
from garchflex.stats._starts import LOWEST
from garchflex.stats.sample import Sample
from garchflex.stats.shape import median_and_iqr
from garchflex.support.types import Array, Values

_NAMES = ["lambda1", "lambda2", "lambda3", "lambda4"]


def _form(shape: Array) -> tuple[float, float, float, float]:
    """The two powers, and the weights of their terms."""
    total, share = shape.tolist()
    return total * share, total * (1 - share), share, 1 - share


class _SameSignDistribution(Distribution):
    """Median 0 and interquartile range 1, by the sum of the powers and the first one's share of it.

    The regions of negative and of positive powers meet only at (0, 0), where lambda2 vanishes. In these
    coordinates they are one smooth family, so a search can cross from either to the other.
    """

    name = "Ramberg-Schmeiser"
    parameters = (
        Parameter("lambda3 + lambda4", LOWEST, 2.0),
        Parameter("lambda3 / (lambda3 + lambda4)", 0.001, 0.999),
    )
    has_exact_derivatives = False

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(-0.2, 0.5), (-0.2, 0.25 if z.mean() > 0 else 0.75)]

    def standardisation(self, shape: Array) -> Standardisation:
        def quartiles(own: Array) -> Array:
            return np.array(median_and_iqr(*_form(own)))

        (centre, width), changes = quartiles(shape), jacobian(quartiles, shape, central_steps(shape))
        return Standardisation(centre, width, list(changes[:, 0]), list(changes[:, 1]))

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        log, by_x, _, _ = lambda_quantile.log_density(x, *_form(shape))
        by_shape = jacobian(
            lambda own: lambda_quantile.log_density(x, *_form(own))[0], shape, central_steps(shape)
        )
        return Density(log, by_x, list(by_shape))

    def mirror(self, shape: Array) -> Array:
        return np.array([shape[0], 1 - shape[1]])

    def cdf(self, z: Array, shape: Array) -> Array:
        centre, width = median_and_iqr(*_form(shape))
        return np.asarray(special.expit(lambda_quantile.logit_of_cdf(centre + width * z, *_form(shape))))


def _lambdas(theta: Array) -> Array:
    form = _form(theta[2:])
    centre, width = median_and_iqr(*form)
    return np.array([theta[0] - theta[1] * centre / width, theta[2] * width / theta[1], *form[:2]])


def _fit(sample: Sample) -> Fit:
    dist = _SameSignDistribution()
    starts = [np.array([0.0, 1.0, *shape]) for shape in dist.starts(sample.standardised)]
    solution, notes = likeliest(dist, sample, starts)
    lambdas, units = _lambdas(solution.theta), np.array([sample.iqr, 1 / sample.iqr, 1, 1])
    spread = asymptotic(sample, solution._replace(theta=lambdas), False, notes) * np.ones((4, 4))
    changes = jacobian(_lambdas, solution.theta, central_steps(solution.theta)).T * units[:, None]
    params = lambdas * units + (sample.median, 0, 0, 0)
    frozen = gld_rs(*params[2:], loc=params[0], scale=1 / abs(params[1]))
    return as_fit(frozen, _NAMES, params, changes @ spread @ changes.T, sample, solution, "mle", notes)


@overload
def fit_gld_rs(x: pd.DataFrame) -> pd.DataFrame: ...
@overload
def fit_gld_rs(x: pd.Series | ArrayLike) -> Fit: ...
def fit_gld_rs(x: pd.DataFrame | pd.Series | ArrayLike) -> Fit | pd.DataFrame:
    """Fit Ramberg and Schmeiser's (1974) ``gld_rs`` by maximum likelihood.

    The quantile function is lambda1 + (u**lambda3 - (1 - u)**lambda4) / lambda2. The search covers the
    shapes of one sign that sum to at most 2: negative for two power tails, as in ARCLD, and positive for
    a bounded distribution. For other shapes, such as one bounded tail and one heavy, use :func:`fit_gld`.
    The covariance is the inverse Hessian.

    Parameters
    ----------
    x : Series, array_like or DataFrame
        As for :func:`fit_gld`.

    Returns
    -------
    Fit or DataFrame
        The parameters are ``lambda1`` to ``lambda4``; ``lambda2`` has the sign of the shapes. The standard
        errors are NaN unless both shapes are below 1/2.

    Examples
    --------
    >>> sample = gld_rs.rvs(-0.2, -0.1, size=20000, random_state=0)
    >>> fit_gld_rs(sample).params.round(1).tolist()[2:]
    [-0.2, -0.1]
    """
    return each_column(x, _fit)
