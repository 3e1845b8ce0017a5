"""The pairs of skewness and kurtosis that a distribution reaches, within the bounds of its estimates."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import optimize

from garchflex.distributions import DISTRIBUTIONS
from garchflex.distributions.base import Distribution
from garchflex.distributions.gram_charlier import GramCharlierDistribution, frontier
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array

_MESH, _SECTIONS = 201, 161
# These have slow moments, from quadrature, and regions smooth enough for a coarse mesh.
_COARSE_MESH = {"gtl": 51, "gtl-real": 51, "nig": 71, "ghst": 50, "ghyp": 21}


def _divergence(dist: Distribution, free: Sequence[Parameter], to_shape: Array, which: int) -> float | None:
    """The value of one parameter below which there is no kurtosis, if there is such a value."""

    def heaviness(value: float) -> float:
        point = [value if position == which else each.upper for position, each in enumerate(free)]
        return float(1 / dist.tail_index(to_shape @ point) - 1 / 4)

    lower, upper = free[which].lower, free[which].upper
    return float(optimize.brentq(heaviness, lower, upper)) if heaviness(lower) > 0 else None


def _spread(parameter: Parameter, divergence: float | None, count: int) -> Array:
    """Values that have a kurtosis, closest together where the moments change fastest."""
    is_scale = parameter.domain[0] >= 0 and parameter.domain[1] > 1
    if divergence is not None:
        shares = np.geomspace(1e-7, 1, count) if is_scale else np.linspace(0.01, 1, count) ** 2.5
        return divergence + (parameter.upper - divergence) * shares
    if is_scale:
        return np.geomspace(parameter.lower, parameter.upper, count)
    ends = np.arcsinh(2 * np.array([parameter.lower, parameter.upper]))
    return np.asarray(np.sinh(np.linspace(ends[0], ends[1], count)) / 2)


@cache
def _mesh(name: str) -> Array:
    """Skewness and kurtosis, each with an axis for each parameter."""
    dist = DISTRIBUTIONS[name]()._dist
    if not dist.parameters:
        return np.array(dist.skewness_and_kurtosis(np.empty(0)))[:, None]
    if (form := dist.independent_form()) is None:
        raise ValueError(f"The region of {name!r} is not known: its parameters restrict each other")
    (free, to_shape), count = form, _COARSE_MESH.get(name, _MESH)
    values = [_spread(each, _divergence(dist, free, to_shape, k), count) for k, each in enumerate(free)]
    points = np.array(np.meshgrid(*values))
    moments = dist.skewness_and_kurtosis(to_shape @ points.reshape(len(free), -1))
    return np.reshape(moments, (2, *points.shape[1:]))


def _envelope(moments: Array, ceiling: float) -> Array:
    """Around the least and the greatest kurtosis at each skewness, along the lines of a mesh.

    The mesh's own border would not do: where it folds over, the region's edge comes from inside it.
    """
    starts, ends = (
        np.hstack([np.delete(moments, left_out, axis).reshape(2, -1) for axis in range(1, moments.ndim)])
        for left_out in (-1, 0)
    )
    slanted = starts[0] != ends[0]
    starts, ends = starts[:, slanted], ends[:, slanted]
    visible = np.minimum(starts[1], ends[1]) <= ceiling
    # A line of a coarse mesh can run on far beyond any skewness that goes with a visible kurtosis.
    reached = np.clip([starts[0, visible], ends[0, visible]], -np.sqrt(ceiling), np.sqrt(ceiling))
    # Sections crowd towards the two ends, where the edge of a bounded region turns vertical.
    crowded = (1 - 1e-9) * np.sin(np.linspace(-np.pi / 2, np.pi / 2, _SECTIONS))
    sections, limits = np.interp(crowded, [-1, 1], [reached.min(), reached.max()]), []
    for skewness in sections:
        along = (skewness - starts[0]) / (ends[0] - starts[0])
        crossings = (starts[1] + along * (ends[1] - starts[1]))[(along >= 0) & (along <= 1)]
        limits.append((crossings.min(), crossings.max()))
    lowest, highest = np.transpose(limits)
    return np.array([np.r_[sections, sections[::-1], sections[0]], np.r_[lowest, highest[::-1], lowest[0]]])


def outline(dist: str, ceiling: float) -> Array:
    """Skewness and kurtosis along the edge of a distribution's region, for a picture up to `ceiling`.

    A distribution with one parameter gives a curve, and the normal a point.
    """
    if isinstance(DISTRIBUTIONS[dist]()._dist, GramCharlierDistribution):
        skewness, excess = frontier(_SECTIONS)
        return np.array([np.r_[skewness, -skewness[::-1]], 3 + np.r_[excess, excess[::-1]]])
    moments = _mesh(dist)
    skewness, kurtosis = _envelope(moments, ceiling) if moments.ndim > 2 else moments
    # A dashed line that ran on far above the picture would take long to draw.
    return np.array([skewness, np.minimum(kurtosis, 10 * ceiling)])
