import numpy as np
from scipy import integrate


def numerical_gradient(function, x, sizes=1.0):
    """Fourth-order central differences, one row for each element of x."""
    x = np.asarray(x, dtype=float)
    rows = []
    for step in np.diag(1e-5 * np.maximum(np.abs(x), 0.05 * np.asarray(sizes))):
        near, far = (function(x + k * step) - function(x - k * step) for k in (1, 2))
        rows.append((8 * near - far) / (12 * step.sum()))
    return np.array(rows)


def integral(function, low, high, knots=()):
    """Adaptive quadrature, split at the knots."""
    edges = [low, *sorted(knot for knot in set(knots) if low < knot < high), high]
    return sum(
        integrate.quad(function, a, b, epsabs=1e-14, epsrel=1e-11, limit=300, full_output=1)[0]
        for a, b in zip(edges, edges[1:], strict=False)  # noqa: RUF007
    )
