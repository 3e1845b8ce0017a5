"""RiskMetrics' exponentially weighted variance, whose decay is given."""

import math

from garchflex.numerics.compiling.frames import frame
from garchflex.numerics.compiling.jit import linkable
from garchflex.volatility.path import FORWARD, GRADIENT, Path, PathFields

DECAY = 0.94


@frame
class Smoothing(Path):
    decay: float
    backcast: float


@linkable
def _smooth(path: Smoothing) -> None:
    shocks, inverse, decay, size = path.residuals, path.inverse_volatility, path.decay, path.residuals.size
    if path.wanted <= FORWARD:
        variance = path.backcast
        for t in range(size):
            inverse[t] = 1.0 / math.sqrt(variance)
            variance = decay * variance + (1.0 - decay) * shocks[t] * shocks[t]
    elif path.wanted == GRADIENT:
        later = 0.0
        for t in range(size - 1, -1, -1):
            path.by_residual[t] += (1.0 - decay) * shocks[t] * later
            later = decay * later + path.weights[t] * inverse[t] * inverse[t]
    else:
        for k in range(len(path.rows)):
            change = 0.0
            for t in range(size):
                path.rows[k, t] = change * inverse[t] * inverse[t]
                if k < len(path.residual_jacobian):
                    change = decay * change + (1.0 - decay) * shocks[t] * path.residual_jacobian[k, t]


def smoothing_of(fields: PathFields, decay: float, backcast: float) -> Path:
    return Smoothing(_smooth, decay=decay, backcast=backcast, **fields)
