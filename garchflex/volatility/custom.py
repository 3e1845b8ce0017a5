"""A user's own variance recursion."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from arch.univariate.volatility import VarianceForecast, VolatilityProcess
from numba.core.errors import NumbaError

from garchflex.alerts.record import Alert
from garchflex.distributions.base import Distribution
from garchflex.inputs.limits import check_process_forecast, check_simulation, limited
from garchflex.inputs.own_functions import Limits, Range, checked_ranges, defaults_after, estimated, name_of
from garchflex.numerics.parameters import Parameter, as_inequalities
from garchflex.support.types import Array, Values
from garchflex.volatility.growth import explosive

Step = Callable[..., float]
# By the step's code and values, since a worker gets a new copy of the function with each task.
_loops: dict[object, Any] = {}
_LARGE = 1e12


def _loop(step: Step) -> Callable[..., None]:
    def run(values: tuple[float, ...], variances: Array, shocks: Array, draw: bool) -> None:
        """[path, date]: fill `variances` from the first column. With `draw`, scale `shocks` on the way."""
        for path in range(shocks.shape[0]):
            for date in range(shocks.shape[1]):
                if draw:
                    shocks[path, date] *= np.sqrt(variances[path, date])
                variances[path, date + 1] = step(variances[path, date], shocks[path, date], *values)

    return run


class CustomVariance(VolatilityProcess):
    """What :func:`garchflex.make_variance` makes."""

    _updatable = False

    forecast = limited(VolatilityProcess.forecast, check_process_forecast)

    def __init__(self, step: Step, ranges: Mapping[str, Range]) -> None:
        super().__init__()
        self.step, self.ranges, self._free = step, ranges, estimated(ranges)
        self._name, self._num_params = name_of(step), len(self._free)
        self._arguments = defaults_after(step, ["variance", "shock"], ranges)
        self._arguments |= {name: each.start for name, each in ranges.items()}
        self._given_start = np.array([each.start for each in self._free.values()])
        # Whether it has no derivative at a shock of 0, as with an absolute value.
        left, middle, right = self._at(self._given_start, 1.0, (-1e-6, 0.0, 1e-6))
        self.is_kinked = bool(abs(left + right - 2 * middle) > 1e-10)
        self._probe = self._on_grid()
        cells = [repr(cell.cell_contents) for cell in getattr(step, "__closure__", None) or ()]
        self._key = repr([*self.probe(), *cells]), getattr(step, "__code__", None)

    def __repr__(self) -> str:
        return f"make_variance({self.name})"

    def _values(self, parameters: Values) -> tuple[Any, ...]:
        own = zip(self._free, np.asarray(parameters, dtype=float), strict=True)
        return tuple((self._arguments | dict(own)).values())

    def _at(self, parameters: Values, variance: float, shocks: Iterable[float]) -> Array:
        values = self._values(parameters)
        with np.errstate(all="ignore"):
            return np.array([self.step(np.float64(variance), np.float64(each), *values) for each in shocks])

    def _on_grid(self) -> list[float]:
        """Mean log-variances after one step. The shocks are dense, so that a moved threshold shows."""
        inner = [(7 * each.start + each.low + 2 * each.high) / 10 for each in self._free.values()]
        shocks = np.outer([-1, 1], np.geomspace(0.01, 12, 700))
        with np.errstate(all="ignore"):
            return [
                float(np.log(self._at(inner, size**2, size * side)).mean())
                for size in (0.01, 1.0, 100.0)
                for side in shocks
            ]

    def probe(self) -> list[float]:
        """The step's values on a grid, which identify the function in a saved file."""
        return self._probe

    def bound_alerts(self, parameters: Array) -> list[Alert]:
        """The user's ranges are in the returns' units, which only the user knows."""
        return [
            Alert(
                "on-bound",
                f"Your own bound decides this fit: {name} is at an end of ({low:g}, {high:g}). Widen that "
                "range, if it was meant for returns in other units.",
            )
            for (name, (low, _, high)), value in zip(self._free.items(), parameters, strict=True)
            if any(end and abs(value / end - 1) < 1e-7 for end in (low, high))
        ]

    def explosion(self, parameters: Array, dist: Distribution, shape: Array) -> Alert | None:
        """An alert if a variance so large that the step's constants no longer count grows on average."""
        nodes, log_weights = dist.quadrature(shape)
        reached = log_weights > -700
        after = self._run(parameters, _LARGE, nodes[reached, None].copy(), draw=True)[:, 1]
        growth = float(np.nansum(after / _LARGE * np.exp(log_weights[reached])))
        if not growth > 1 + 1e-4:
            return None
        # An infinite mean, like a slow growth, leaves the next date alone.
        evidence = f"a large variance grows by a factor of {growth:.5g} on average"
        return explosive(evidence, growth if growth < 1e6 else 1.0)

    def _run(self, parameters: Values, first: Values, shocks: Array, draw: bool = False) -> Array:
        """The variances, with one more after the last shock."""
        variances = np.empty((shocks.shape[0], shocks.shape[1] + 1))
        variances[:, 0] = first
        arguments = self._values(parameters), variances, shocks, draw
        if (loop := _loops.get(self._key)) is None:
            loop = _loop(self.step)
            # What Numba cannot compile runs in Python.
            with suppress(NumbaError, TypeError):
                jit = numba.njit(error_model="numpy", nogil=True)
                compiled = jit(_loop(jit(getattr(self.step, "py_func", self.step))))
                compiled.compile(tuple(map(numba.typeof, arguments)))
                loop = compiled
            _loops[self._key] = loop
        with np.errstate(all="ignore"):
            try:
                loop(*arguments)
            except (ArithmeticError, ValueError):  # Python's math has left its domain
                variances[:] = np.nan
        return np.where(variances > 0, variances, np.nan)

    def _filtered(self, parameters: Values, resids: Values, backcast: Values) -> Array:
        """As in arch's GARCH, the shock before the sample has the backcast's size, and either sign."""
        before = self._run(parameters, backcast, np.sqrt(backcast) * np.array([[-1.0], [1.0]]))
        return self._run(parameters, before[:, 1].mean(), np.array(resids, dtype=float, ndmin=2)).ravel()

    def parameter_names(self) -> list[str]:
        return list(self._free)

    def bounds(self, resids: Values) -> list[tuple[float, float]]:
        return [(each.low, each.high) for each in self._free.values()]

    def constraints(self) -> tuple[Array, Array]:
        return as_inequalities(
            [Parameter(name, each.low, each.high) for name, each in self._free.items()], ()
        )

    def starting_values(self, resids: Values) -> Values:
        # The user's start may suit other units, so each parameter is also tried in those of these returns.
        square, (low, high) = np.mean(np.square(resids)), np.reshape(self.bounds(resids), (-1, 2)).T
        factors = 1 + np.vstack([(size - 1) * np.eye(self.num_params) for size in (square, np.sqrt(square))])
        backcast = self.backcast(resids)

        def misfit(start: Array) -> float:
            variances = self._filtered(start, resids, backcast)[:-1]
            return float(np.nan_to_num(np.sum(np.log(variances) + resids**2 / variances), nan=np.inf))

        return min([self._given_start, *np.clip(self._given_start * factors, low, high)], key=misfit)

    def compute_variance(
        self, parameters: Values, resids: Values, sigma2: Values, backcast: Values, var_bounds: Values
    ) -> Values:
        sigma2[:] = self._filtered(parameters, resids, backcast)[:-1]
        return sigma2

    def simulate(
        self,
        parameters: Values,
        nobs: int,
        rng: Callable[..., Any],
        burn: int = 500,
        initial_value: Values = None,
    ) -> tuple[Array, Array]:
        check_simulation(nobs, burn)
        if initial_value is None:  # the level at which shocks of the usual size leave it
            level = self._run(parameters, 1.0, np.resize([1.0, -1.0], (1, 5000)), draw=True)[0, -1]
            initial_value = level if level < 1e6 else 1.0
        shocks = np.array(rng(nobs + burn), dtype=float, ndmin=2)
        variances = self._run(parameters, initial_value, shocks, draw=True)
        return shocks[0, burn:], variances[0, burn:-1]

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        if method == "analytic" and horizon > 1:
            raise ValueError(f'{self} has no analytic forecast beyond one step; use method="simulation"')

    def _analytic_forecast(
        self,
        parameters: Values,
        resids: Values,
        backcast: Values,
        var_bounds: Values,
        start: int,
        horizon: int,
        asym_weight: float = 0.5,
    ) -> VarianceForecast:
        return VarianceForecast(self._filtered(parameters, resids, backcast)[start + 1 :, None])

    def _simulation_forecast(
        self,
        parameters: Values,
        resids: Values,
        backcast: Values,
        var_bounds: Values,
        start: int,
        horizon: int,
        simulations: int,
        rng: Callable[..., Any],
    ) -> VarianceForecast:
        firsts = self._filtered(parameters, resids, backcast)[start + 1 :]
        shocks = np.array([rng((simulations, horizon)) for _ in firsts], dtype=float)
        paths = np.array(
            [self._run(parameters, *each, draw=True) for each in zip(firsts, shocks, strict=True)]
        )
        return VarianceForecast(paths[..., :-1].mean(axis=1), paths[..., :-1], shocks)


def make_variance(step: Step, /, **parameters: Limits) -> VolatilityProcess:
    """Turn a one-line recursion into a variance model that ``arch_model`` takes as ``vol``.

    The first variance is a step from arch's backcast, with a shock of that size and either sign. Forecasts
    beyond one date are simulated. Only the bounds keep the model stationary; an alert says if it is not.

    Parameters
    ----------
    step : callable
        ``step(variance, shock, **parameters)`` gives the next date's variance from this date's variance and
        residual. It is compiled if Numba can, and otherwise runs in Python.
    **parameters : (low, start, high), or float
        Each one's bounds and starting value, or the value at which it is held.

    Returns
    -------
    VolatilityProcess

    Examples
    --------
    >>> import garchflex as gf
    >>> def quadratic(variance, shock, omega, alpha, shift, beta):
    ...     return omega + alpha * (shock - shift) ** 2 + beta * variance
    >>> vol = gf.make_variance(
    ...     quadratic, omega=(0, 0.05, 10), alpha=(0, 0.1, 1), shift=(-3, 0, 3), beta=(0, 0.85, 1)
    ... )
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol=vol, dist="t").fit()
    """
    if not callable(step):
        raise ValueError(
            f"make_variance takes a function step(variance, shock, ...); got {type(step).__name__}"
        )
    process = CustomVariance(step, checked_ranges(parameters))
    first = process._at(process._given_start, 1.0, (0.5, -0.5))
    if not all(0 < value < np.inf for value in first):
        raise ValueError(
            "The step must give a positive variance. At the starting values, from a variance of 1 and shocks "
            f"of 0.5 and -0.5, it gives {first[0]:g} and {first[1]:g}."
        )
    return process
