"""Ledoit and Wolf's (2020) analytical nonlinear shrinkage of a covariance matrix."""

import math

import numpy as np

from garchflex.support.types import Array

_ROOT_5 = math.sqrt(5)


def shrunk(moments: Array, dates: int) -> Array:
    """The same eigenvectors, with eigenvalues that undo the spread of a sample's.

    It needs more dates than rows.
    """
    values, vectors = np.linalg.eigh(moments)
    ratio, widths = len(values) / dates, values * dates ** (-1 / 3)
    x = (values[:, None] - values) / widths
    parabola = 1 - x * x / 5
    density = np.mean(3 * np.maximum(parabola, 0) / (4 * _ROOT_5 * widths), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(np.abs(x) == _ROOT_5, 0.0, np.log(np.abs((_ROOT_5 - x) / (_ROOT_5 + x))))
        transform = -3 * x / (10 * math.pi) + 3 * parabola * logs / (4 * _ROOT_5 * math.pi)
        # Far away the two terms cancel, and the start of their series serves.
        transform = np.where(np.abs(x) > 300, -(1 + 1 / (x * x)) / (math.pi * x), transform)
    reach = math.pi * ratio * values
    values = values / (
        (reach * density) ** 2 + (1 - ratio - reach * np.mean(transform / widths, axis=1)) ** 2
    )
    return np.asarray(vectors * values @ vectors.T)
