"""The best step under a quadratic model of the likelihood, under linear constraints.

The inverse of the curvature is kept as a factor, `metric`: a step u in whitened coordinates moves x
by ``metric @ u``, and |u| = 1 is about one standard error. All tolerances are therefore in
log-likelihood points, whatever the parameters' sizes.
"""

import math
from typing import NamedTuple

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, OutMatrix, OutVector, Vector, frame
from garchflex.numerics.compiling.jit import inline, linkable
from garchflex.support.types import Array


class Constraints(NamedTuple):
    """The constraints, linearised at a point: a step d is allowed if ``normals @ d >= -slack``."""

    normals: Array
    slack: Array


class Step(NamedTuple):
    whitened: Array
    # What the quadratic model expects the step to gain.
    gain: float
    # The Lagrange multiplier of each constraint, which is positive where that is active.
    multipliers: Array


@frame
class Root(Frame):
    square: Matrix
    ridge: float
    # Gets R, with ``R @ R.T`` the inverse of `square` with `ridge` added to its diagonal.
    metric: OutMatrix

    def lengths_agree(self) -> bool:
        return self.square.shape == self.metric.shape == (len(self.metric),) * 2


@linkable
def _invert_root(root: Root) -> None:
    """Gram-Schmidt on the axes, in the inner product of the square."""
    outer, ridge, metric, size, check = root.square, root.ridge, root.metric, len(root.metric), 0.0
    for j in range(size):
        for i in range(size):
            metric[i, j] = 0.0
        metric[j, j], left = 1.0, outer[j, j] + ridge
        for earlier in range(j):
            overlap = 0.0
            for i in range(earlier + 1):
                overlap += outer[j, i] * metric[i, earlier]
            left -= overlap * overlap
            for i in range(earlier + 1):
                metric[i, j] -= overlap * metric[i, earlier]
        length = math.sqrt(max(max(left, 1e-12 * outer[j, j]), ridge))
        for i in range(j + 1):
            metric[i, j] /= length
            check += metric[i, j] + outer[i, j]
    for i in range(size if ridge and not math.isfinite(check) else 0):
        for j in range(size):
            metric[i, j] = (i == j) / 30


def whitening(outer: Array, metric: Array) -> Root:
    """Whiten by the scores' outer product, taking no coordinate's error to exceed about 1."""
    return Root(_invert_root, square=outer, ridge=1.0, metric=metric)


def metric_from_outer(outer: Array) -> Array:
    whitening(outer, metric := np.empty(outer.shape)).run()
    return metric


def inverse_root(matrix: Array, least: float) -> Array | None:
    """R with ``R @ R.T`` the inverse of a symmetric matrix, if no eigenvalue can be below `least`."""
    Root(_invert_root, square=matrix, metric=(root := np.empty(matrix.shape))).run()
    # The trace of the inverse exceeds its largest eigenvalue.
    trace = float(np.vdot(root, root))
    return root if trace * max(least, 1e-9 * matrix.trace()) < 1 else None


@inline
def _orthogonalise(constraints: Array, active: Array, count: int, basis: Array, overlaps: Array) -> None:
    """Gram-Schmidt, twice over, on the first `count` active constraints. The last keeps its length."""
    size = basis.shape[1] - 1
    for a in range(count):
        for j in range(size):
            basis[a, j], overlaps[a, j] = constraints[int(active[a]), j], 0.0
        for turn in range(2 * a):
            b, overlap = turn % a, 0.0
            for j in range(size):
                overlap += basis[a, j] * basis[b, j]
            overlap /= basis[b, size]
            overlaps[a, b] += overlap
            for j in range(size):
                basis[a, j] -= overlap * basis[b, j]
        basis[a, size] = 0.0
        for j in range(size):
            basis[a, size] += basis[a, j] * basis[a, j]


@frame
class Solver(Frame):
    gradient: Vector
    metric: Matrix
    normals: Matrix
    slack: Vector
    step: OutVector
    # The Lagrange multipliers and then the gain, which is NaN if no step is feasible.
    multipliers: OutVector
    scratch: OutMatrix

    def lengths_agree(self) -> bool:
        size, count = self.gradient.size, self.slack.size
        return (
            (self.metric.shape, self.normals.shape) == ((size, size), (count, size))
            and (self.step.size, self.multipliers.size) == (size, count + 1)
            and self.scratch.shape == (count + 2 * size + 3, size + 1)
        )

    @classmethod
    def of(cls, gradient: Array, metric: Array, constraints: Constraints) -> "Solver":
        size, count = gradient.size, constraints.slack.size
        out = {"step": np.zeros(size), "multipliers": np.zeros(count + 1)}
        scratch = np.empty((count + 2 * size + 3, size + 1))
        return cls(
            _fill_step, gradient=gradient, metric=metric, scratch=scratch, **constraints._asdict(), **out
        )


@linkable
def _fill_step(solver: Solver) -> None:
    """Goldfarb and Idnani's dual method: from the free step, activate each violated constraint in turn."""
    gradient, metric, normals, slack = solver.gradient, solver.metric, solver.normals, solver.slack
    step, multipliers, scratch = solver.step, solver.multipliers, solver.scratch
    size, count = gradient.size, slack.size
    # Each constraint's whitened unit normal, then the factor that made it so.
    constraints, active = scratch[:count], scratch[count]
    basis, overlaps = scratch[count + 1 : count + size + 2], scratch[count + size + 2 :]
    reach = 0.0
    for j in range(size):
        step[j] = 0.0
        for i in range(size):
            step[j] += gradient[i] * metric[i, j]
        reach += abs(step[j])
    for constraint in range(count):
        square = 1e-300
        for j in range(size):
            normal = 0.0
            for i in range(size):
                normal += normals[constraint, i] * metric[i, j]
            constraints[constraint, j] = normal
            square += normal * normal
        constraints[constraint, size], multipliers[constraint] = 1.0 / math.sqrt(square), 0.0
        for j in range(size):
            constraints[constraint, j] *= constraints[constraint, size]
    count_active, entering, multipliers[count] = 0, -1, math.nan
    for _ in range(10 * (count + size) + 1):
        deepest, depth = entering, 0.0 if entering >= 0 else 1e-14 * (1.0 + reach)
        for constraint in range(count):
            if constraint == entering or (entering < 0 and multipliers[constraint] == 0.0):
                violation = -slack[constraint] * constraints[constraint, size]
                for j in range(size):
                    violation -= constraints[constraint, j] * step[j]
                if violation > depth:
                    deepest, depth = constraint, violation
        if deepest < 0:
            # Summed from non-negative parts, since the gradient times the step cancels on a constraint.
            multipliers[count] = 0.0
            for j in range(size):
                multipliers[count] += 0.5 * step[j] * step[j]
            for constraint in range(count):
                multipliers[constraint] *= constraints[constraint, size]
                multipliers[count] += multipliers[constraint] * max(slack[constraint], 0.0)
            return
        entering = active[count_active] = deepest
        _orthogonalise(constraints, active, count_active + 1, basis, overlaps)
        # The entering normal is a combination of the active ones, plus a part orthogonal to them.
        free, mix = count_active < size and basis[count_active, size] > 1e-20, overlaps[count_active]
        dual_step, released = depth / basis[count_active, size] if free else math.inf, -1
        for a in range(count_active - 1, -1, -1):
            for b in range(a):
                mix[b] -= mix[a] * overlaps[a, b]
            if mix[a] > 1e-12 and multipliers[int(active[a])] < dual_step * mix[a]:
                dual_step, released = multipliers[int(active[a])] / mix[a], a
        if dual_step == math.inf:
            if depth > 1e-9 * (1.0 + reach):
                return
            multipliers[entering], entering = 1e-300, -1  # dependent constraints, met to within rounding
            continue
        for a in range(count_active):
            multipliers[int(active[a])] = max(multipliers[int(active[a])] - dual_step * mix[a], 1e-300)
        multipliers[entering] += dual_step
        for j in range(size if free else 0):
            step[j] += dual_step * basis[count_active, j]
        if released < 0:
            count_active, entering = count_active + 1, -1
        else:
            count_active -= 1
            multipliers[int(active[released])], active[released] = 0.0, active[count_active]


SOLVER_KERNELS = (_fill_step, Solver), (_invert_root, Root)


def best_step(gradient: Array, metric: Array, constraints: Constraints) -> Step | None:
    """Maximise the quadratic model under the constraints; None if no step is feasible."""
    (solver := Solver.of(gradient, np.ascontiguousarray(metric), constraints)).run()
    gain = float(solver.multipliers[-1])
    return Step(solver.step, gain, solver.multipliers[:-1]) if math.isfinite(gain) else None
