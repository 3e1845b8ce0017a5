"""From the arguments of `fit` to a plan for the estimator."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

from scipy.optimize import OptimizeWarning

from garchflex.alerts.issuing import warn
from garchflex.alerts.record import Alert
from garchflex.core.estimate import by_position, parameter_vector
from garchflex.core.plan import Plan
from garchflex.inputs.options import check_count, check_flag, check_number, choose
from garchflex.numerics.optimiser.search import Settings
from garchflex.support.types import Parameters


def wants_display(disp: object) -> bool:
    return (
        choose("disp", disp, ("off", "final")) == "final"
        if isinstance(disp, str)
        else check_flag("disp", disp)
    )


def _printer(every: int) -> Callable[[float], None]:
    iterations = count(1)

    def report(value: float) -> None:
        if (iteration := next(iterations)) % every == 0:
            print(f"Iteration: {iteration:>6},   Neg. LLF: {-value}")

    return report


def plan_for(
    names: Sequence[str], starting_values: Parameters | None, fixed: Mapping[str, float] | None
) -> Plan:
    """The options that every likelihood fit takes."""
    held = {} if fixed is None else by_position("fixed", fixed, names)
    if starting_values is None:
        return Plan(held)
    return Plan(held, start=parameter_vector("starting_values", starting_values, names, held))


def search_settings(
    tol: float | None = None, options: Mapping[str, Any] | None = None, print_every: int = 0
) -> Settings:
    """arch hands `tol` and `options` to SciPy's SLSQP. The same names mean the same here."""
    if not isinstance(options, Mapping | None):
        raise ValueError(f'options must be a dict, such as {{"maxiter": 500}}; got {options!r}')
    options = dict(options or {})
    tol = options.pop("ftol", tol)
    if tol is not None and check_number("tol", tol) < 0:
        raise ValueError(f"tol cannot be negative; got {tol:g}")
    iterations = check_count("maxiter", options.pop("maxiter", Settings.max_iterations), 0)
    options.pop("disp", None)
    if options:
        warn(
            Alert("ignored-argument", f"These solver options have no use here: {', '.join(options)}"),
            OptimizeWarning,
        )
    return Settings(iterations, tol, _printer(print_every) if print_every else None)
