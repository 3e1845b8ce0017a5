"""The table that describes a model's parameters, for checking, fitting and printing."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from garchflex.support.types import Array, Values


class Parameter(NamedTuple):
    name: str
    # Estimates stay within these closed bounds, which are in multiples of `unit`.
    lower: float = -inf
    upper: float = inf
    # The open interval on which the formulas hold.
    domain: tuple[float, float] = (-inf, inf)
    unit: float = 1.0
    # The search is over value**search_power: the likelihood is far nearer to a quadratic in the
    # reciprocal of the degrees of freedom, for one.
    search_power: float = 1.0


class Constraint(NamedTuple):
    """``weights @ parameters >= floor``. The label says in words what holds on its edge."""

    weights: Sequence[float] | Array
    floor: float
    label: str


def as_inequalities(
    parameters: Sequence[Parameter], constraints: Sequence[Constraint]
) -> tuple[Array, Array]:
    """Bounds and constraints together as ``matrix @ parameters >= floor``, which is arch's form."""
    rows = [(constraint.weights, constraint.floor) for constraint in constraints]
    for axis, parameter in zip(np.eye(len(parameters)), parameters, strict=True):
        rows += [(axis, parameter.lower), (-axis, -parameter.upper)]
    rows = [row for row in rows if np.isfinite(row[1])]
    matrix = np.array([row[0] for row in rows], dtype=float).reshape(len(rows), len(parameters))
    return matrix, np.array([row[1] for row in rows], dtype=float)


def labelled_constraints(constraints: tuple[Values, Values], names: Sequence[str]) -> tuple[Constraint, ...]:
    """arch's ``a @ parameters >= b``, each row with its equation as a label."""
    floors = np.ravel(constraints[1]).astype(float)
    rows = np.reshape(constraints[0], (floors.size, len(names))).astype(float)
    labelled = []
    for row, floor in zip(rows, floors, strict=True):
        terms = " ".join(f"{weight:+g} {name}" for weight, name in zip(row, names, strict=True) if weight)
        labelled.append(Constraint(row, floor, f"{terms} = {floor:g}"))
    return tuple(labelled)
