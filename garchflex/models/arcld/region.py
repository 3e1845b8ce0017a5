"""Which ARCLD parameters are valid, and the coordinates in which they are searched."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from garchflex.models.arcld.distribution import HIGHEST, LOWEST, shape_parameter
from garchflex.models.arcld.dynamics import ALPHA2, BETA2, BETA3, OMEGA2, OMEGA3, RecursionForm
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.coordinates import Coordinates, Derived
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array

# sqrt(V) at typical shapes. With the "lambda2" recursion it sets the sizes of k and alpha2.
TYPICAL_SD = 0.2
_MOST_PERSISTENT = 0.9999


def intervals(form: RecursionForm) -> dict[str, tuple[float, float]]:
    """The interval to which each parameter, other than mu and omega2, is confined."""
    anything, shape = (-math.inf, math.inf), (-0.25, 0.0)
    known = {
        "alpha2": (0.0, 1.0) if form.on_variance else anything,
        "beta2": (0.0, 1.0),
        "lambda3": shape,
        "omega3": anything,
        "alpha3": anything,
        "beta3": (-1.0, 1.0),
        "lambda4": shape,
    }
    return {name: known[name] for name in form.names if name in known}


def violation(form: RecursionForm, theta: Array) -> str | None:
    values, full = dict(zip(form.names, theta, strict=True)), form.full(theta)
    for name, (low, high) in intervals(form).items():
        if not (low < values[name] < high or values[name] == low == 0):
            return f"{name} must lie between {low:g} and {high:g}; got {values[name]:g}"
    omega, alpha, beta = full[[OMEGA2, ALPHA2, BETA2], 0]
    if not form.on_variance:
        if omega + alpha * form.resting(full)[2][0] ** 2 <= 0:
            return (
                f"omega2 + alpha2 V must be positive, so that the long-run k is; raise omega2 from {omega:g}"
            )
    elif omega <= 0:
        return f"omega2 must be positive; got {omega:g}"
    elif alpha + beta >= 1:
        return f"alpha2 + beta2 must be below 1 for the variance to exist; got {alpha + beta:g}"
    return None


def rests_inside(form: RecursionForm, full: Array) -> NDArray[np.bool_]:
    """Whether each lane's lambda3 rests within its limits, with and without the shocks' third moment."""
    level = full[OMEGA3] / (1 - full[BETA3])
    inside = (level > LOWEST) & (level < HIGHEST)
    exact = form.resting(np.ascontiguousarray(full[:, inside]), exactly=True)[0]
    inside[inside] = (exact > LOWEST) & (exact < HIGHEST)
    return np.asarray(inside)


def sizes(form: RecursionForm, scale: float) -> Array:
    """How large each parameter is for returns with the standard deviation `scale`."""
    dispersion = (scale**2, 1.0) if form.on_variance else (TYPICAL_SD / scale, 1 / (TYPICAL_SD * scale))
    return np.array([scale, *dispersion, 1.0, 0.1, 1.0, 1.0, 0.1])[form.rows]


def coordinates(form: RecursionForm, scale: float) -> Coordinates:
    """Each omega that is not confined to an interval is searched as the long-run level that it implies."""
    units = sizes(form, scale)
    table = {
        "mu": Parameter("mu", unit=scale),
        "omega2": Parameter("omega2", 1e-8, 10.0, unit=scale**2),
        "alpha2": Parameter("alpha2", 0.0, 1.0),
        "beta2": Parameter("beta2", 0.0, _MOST_PERSISTENT),
        "omega3": Parameter("omega3", LOWEST, HIGHEST),
        "alpha3": Parameter("alpha3", -5.0, 5.0),
        "beta3": Parameter("beta3", -0.99, 0.999),
        **{name: shape_parameter(name) for name in ("lambda3", "lambda4")},
    }
    constraints, derived = [], []

    def derive(name: str, coefficients: Callable[[Array], tuple[float, float]]) -> None:
        def changes(theta: Array) -> Array:
            return jacobian(coefficients, theta, central_steps(theta, units))

        derived.append(Derived(form.names.index(name), coefficients, changes))

    def long_run_k(theta: Array) -> tuple[float, float]:
        full = form.full(theta)
        sd = form.resting(full)[2][0]
        return -full[ALPHA2, 0] * sd * sd, (1 - full[BETA2, 0]) * sd / scale

    if form.moving:
        derive("omega3", lambda theta: (0.0, 1 - form.full(theta)[BETA3, 0]))
    if form.on_variance:
        weights = [-float(name in ("alpha2", "beta2")) for name in form.names]
        constraints.append(Constraint(weights, -_MOST_PERSISTENT, f"alpha2 + beta2 = {_MOST_PERSISTENT}"))
    else:
        table["omega2"] = Parameter("omega2", 0.05, 20.0)
        table["alpha2"] = Parameter("alpha2", -5.0, 5.0, unit=units[form.names.index("alpha2")])
        derive("omega2", long_run_k)
    return Coordinates([table[name] for name in form.names], constraints, derived)
