"""A likelihood in the optimiser's coordinates, as a frame."""

import math

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, OutMatrix, OutVector, Vector, call, frame
from garchflex.numerics.compiling.jit import fill_outer_products, linkable
from garchflex.numerics.optimiser.coordinates import PowerMap, raise_coordinate
from garchflex.numerics.optimiser.likelihood import EVALUATION, SCORES, SLACK, Routine
from garchflex.support.types import Array

# Fill `found`; fill `outer` too; or, given `found`, fill `slopes`.
POINT, OUTER, SLOPES = range(3)
# Nonlinear constraints count once their slack is below this.
NEAR = 0.15


@frame
class Objective(Frame):
    x: OutVector
    # The value, the gradient and the slacks.
    found: OutVector
    # The outer product of the scores.
    outer: OutMatrix
    # The gradients of the slacks that are near zero, and zeros for the others.
    slopes: OutMatrix
    evaluations: int

    def lengths_agree(self) -> bool:
        size = self.x.size
        return self.outer.shape == (size, size) and self.slopes.shape == (self.found.size - 1 - size, size)


def objective_arrays(size: int, nonlinear: int) -> dict[str, Array]:
    shapes = {"x": size, "found": 1 + size + nonlinear, "outer": (size, size), "slopes": (nonlinear, size)}
    return {name: np.zeros(shape) for name, shape in shapes.items()}  # type: ignore[call-overload]


@frame
class CompiledObjective(Objective):
    routine: Routine
    # The fields of a `PowerMap`.
    matrix: Matrix
    base: Vector
    powers: Vector
    scaled: int
    exponent: int
    rate: float
    # [k, j]: the derivative of parameter k in coordinate j.
    jacobian: OutMatrix
    # The outer product of the scores in the parameters.
    products: OutMatrix

    def lengths_agree(self) -> bool:
        count, size = self.routine.theta.size, self.x.size
        return (
            super().lengths_agree()
            and self.matrix.shape == self.jacobian.shape == (count, size)
            and self.products.shape == (count, count)
            and (self.base.size, self.powers.size) == (count, size)
            and self.routine.out.size == 1 + count + len(self.slopes)
        )

    @classmethod
    def of(cls, routine: Routine, coordinates: PowerMap) -> "CompiledObjective":
        count, size = coordinates.matrix.shape
        workspace = {"jacobian": np.empty((count, size)), "products": np.empty((count, count))}
        arrays = objective_arrays(size, routine.out.size - 1 - count)
        return cls(_fill, routine=routine, **coordinates._asdict(), **workspace, **arrays)


@linkable
def _fill(objective: CompiledObjective) -> None:
    routine, x, found, wanted = objective.routine, objective.x, objective.found, objective.wanted
    theta, out, matrix, jacobian = routine.theta, routine.out, objective.matrix, objective.jacobian
    size, count, scaled, rate = x.size, theta.size, objective.scaled, objective.rate
    nonlinear = found.size - 1 - size
    # Slopes are differences, with one coordinate moved at a time.
    for moved in range(size if wanted == SLOPES else 1):
        step = 1e-7 * max(abs(x[moved]), 0.1) if wanted == SLOPES else 0.0
        for k in range(count):
            theta[k] = objective.base[k]
        for j in range(size):
            value, slope = raise_coordinate(x[j] + step * (j == moved), objective.powers[j])
            for k in range(count):
                theta[k] += matrix[k, j] * value
                jacobian[k, j] = matrix[k, j] * slope
        if rate:
            factor = math.exp(rate * theta[objective.exponent])
            theta[scaled] *= factor
            for j in range(size):
                jacobian[scaled, j] *= factor
                jacobian[scaled, j] += theta[scaled] * rate * jacobian[objective.exponent, j]
        call(routine, SLACK if wanted == SLOPES else SCORES if wanted == OUTER else EVALUATION)
        for constraint in range(nonlinear):
            if wanted == SLOPES:
                slack = found[1 + size + constraint]
                slope = (out[1 + count + constraint] - slack) / step
                objective.slopes[constraint, moved] = slope if slack < NEAR and math.isfinite(slope) else 0.0
            else:
                found[1 + size + constraint] = out[1 + count + constraint]
    if wanted == SLOPES:
        return
    objective.evaluations += 1
    found[0] = out[0]
    for j in range(size):
        found[1 + j] = 0.0
        for k in range(count):
            found[1 + j] += out[1 + k] * jacobian[k, j]
    if wanted == OUTER:
        products, outer = objective.products, objective.outer
        fill_outer_products(routine.scores, products)
        for j in range(size):
            for k in range(count):
                theta[k] = 0.0  # the parameters are no longer needed, so this is workspace
                for m in range(count):
                    theta[k] += products[k, m] * jacobian[m, j]
            for i in range(j + 1):
                value = 0.0
                for k in range(count):
                    value += jacobian[k, i] * theta[k]
                outer[i, j] = outer[j, i] = value
