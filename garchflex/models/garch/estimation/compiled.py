"""The likelihood of a mean, a variance model and a distribution: one kernel, which joins theirs."""

from garchflex.distributions.densities import Densities
from garchflex.mean.linear import add_rows
from garchflex.numerics.compiling.frames import Frame, Vector, call, frame
from garchflex.numerics.compiling.jit import add_row_products, inline, linkable, total
from garchflex.numerics.optimiser.likelihood import SCORES, SLACK, Routine
from garchflex.numerics.special.elementary import total_log
from garchflex.volatility.path import FORWARD, GRADIENT, JACOBIAN, Path


@frame
class Model(Routine):
    """`path` shares its `theta` and `scores`, and the gradient and its own slacks in `out`."""

    y: Vector
    # Fills the residuals and their Jacobian; None for a linear mean.
    mean: Frame
    # Added to the residuals, unless it is empty.
    nudges: Vector
    path: Path
    dist: Densities
    rounding: float
    # Fills the slacks of any restrictions on the parameters alone.
    limits: Frame


@inline
def _add_stretch(model: Model, start: int, stop: int) -> None:
    path, dist, out, scores = model.path, model.dist, model.out, model.scores
    inverse, residuals = path.inverse_volatility[start:stop], path.residuals[start:stop]
    weights, by_residual, z, rows = path.weights[start:stop], path.by_residual[start:stop], dist.z, dist.rows
    for t in range(inverse.size):
        z[t] = residuals[t] * inverse[t]
    dist.size = inverse.size
    call(dist, 0)
    out[0] += total(rows[0][: inverse.size]) + total_log(inverse)
    for t in range(inverse.size):
        weights[t], by_residual[t] = -1.0 - rows[1, t] * z[t], rows[1, t] * inverse[t]
    feedback = path.feedback[start:stop]
    for t in range(feedback.size):
        weights[t] += feedback[t] * by_residual[t]
    first_shape = model.theta.size - dist.shape.size
    for k in range(0 if model.wanted == SCORES else first_shape, model.theta.size):
        row = rows[max(2 + k - first_shape, 0)][: inverse.size]
        if model.wanted == SCORES:
            own, row = row, scores[k][start:stop]
            if k < len(path.residual_jacobian):
                own = path.residual_jacobian[k][start:stop]
            for t in range(row.size):
                factor = by_residual[t] if k < len(path.residual_jacobian) else 1.0
                is_direct = k < len(path.residual_jacobian) or k >= first_shape
                row[t] = row[t] * weights[t] + (own[t] * factor if is_direct else 0.0)
        out[1 + k] += total(row)


@linkable
def evaluate(model: Model) -> None:
    path, size, nudges = model.path, model.y.size, model.nudges
    residuals = path.residuals
    if not call(model.mean, 0):
        add_rows(model.y, model.theta[: len(path.residual_jacobian)], path.residual_jacobian, residuals)
    for t in range(nudges.size):
        residuals[t] += nudges[t]
    call(path, FORWARD)
    call(model.limits, 0)
    if model.wanted == SLACK:
        return
    for k in range(1 + model.theta.size):
        model.out[k] = 0.0
    if model.wanted == SCORES:
        call(path, JACOBIAN)
    model.dist.rounding = model.rounding
    for start in range(0, size, model.dist.z.size):
        _add_stretch(model, start, min(start + model.dist.z.size, size))
    if model.wanted != SCORES:
        call(path, GRADIENT)
        add_row_products(path.residual_jacobian, path.by_residual, model.out, 1)
