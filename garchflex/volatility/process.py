"""arch's VolatilityProcess interface, written once on top of a `Recursion`."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from arch.univariate.volatility import VarianceForecast, VolatilityProcess
from arch.utility.exceptions import InitialValueWarning

from garchflex.alerts.issuing import warn
from garchflex.alerts.record import Alert
from garchflex.distributions.base import Distribution
from garchflex.distributions.normal import NormalDistribution
from garchflex.inputs.limits import check_process_forecast, check_simulation, limited
from garchflex.numerics.parameters import as_inequalities
from garchflex.support.types import Array, Values
from garchflex.volatility.recursion import HalfMoments, Recursion, Start

# From persistent and smooth, as most daily returns are, to short-lived or nearly constant.
STARTS = (
    Start(0.08, 0.98, 0.5),
    Start(0.02, 0.997),
    Start(0.15, 0.6),
    Start(0.1, 0.12),
    Start(0.001, 0.9995),
)
# Between those, for a likelihood that has shown more than one local maximum.
FURTHER_STARTS = (Start(0.25, 0.93, 0.5), Start(0.03, 0.9, 0.8), Start(0.004, 0.99), Start(0.0002, 0.9999))
# For samples that one crash dominates, whose maxima lie at extreme parameters.
WIDE_STARTS = (
    Start(2.0, 2.0, 0.7),
    Start(0.7, 0.75, 0.9),
    Start(0.5, 0.95, 0.9),
    Start(0.5, 0.7, -0.5),
    Start(0.1, 0.99, 0.95),
    Start(0.05, 0.95, -0.5),
)


@lru_cache(maxsize=64)  # numerical derivatives in other parameters ask for the same one many times
def _halves_about(
    dist: Distribution, shape: tuple[float, ...], order: float, centre: float
) -> tuple[float, float]:
    if not centre:
        return dist.half_moments(order, shape)
    own = np.array(shape, dtype=float)
    nodes, log_weights = dist.quadrature(own, (centre,))
    with np.errstate(divide="ignore", over="ignore"):
        terms = np.exp(log_weights + order * np.log(np.abs(nodes - centre)))
    above, below = (
        float(terms[side].sum()) if order < dist.left_tail_index(tail) else math.inf
        for side, tail in ((nodes > centre, dist.mirror(own)), (nodes < centre, own))
    )
    return above, below


def half_moments(dist: Distribution, shape: Array) -> HalfMoments:
    return lambda order, centre=0.0: _halves_about(dist, tuple(shape), order, centre)


NORMAL_HALVES = half_moments(NormalDistribution(), np.empty(0))


class CompiledProcess(VolatilityProcess):
    """Base of garchflex's own variance models."""

    # arch's compiled ARCHInMean cannot call a Python updater.
    _updatable = False

    forecast = limited(VolatilityProcess.forecast, check_process_forecast)

    def __init__(self, name: str, recursion: Recursion) -> None:
        super().__init__()
        self._name, self._recursion = name, recursion
        self._num_params = len(recursion.parameters)
        self.p, self.o, self.q = recursion.p, recursion.o, recursion.q

    def __str__(self) -> str:
        return f"{self.name}(p: {self.p}, o: {self.o}, q: {self.q})"

    def _simulation_level(self, parameters: Array) -> float:
        """The backcast from which a simulation starts; inf if the process has no long-run level.

        A process whose backcast is not a state must override it.
        """
        return self._recursion.long_run_state(parameters, NORMAL_HALVES)

    def _vector(self, parameters: Values) -> Array:
        vector = np.array(parameters, dtype=float)
        if vector.shape != (self.num_params,):
            raise ValueError(
                f"{self.name} takes the parameters {self.parameter_names()}; got {vector.size} values"
            )
        return vector

    def _offset(self, parameters: Array, backcast: Values) -> Array:
        recursion = self._recursion
        presample = recursion.offset(parameters, recursion.backcast_terms(parameters, float(backcast)))
        return recursion.with_forcing(parameters, presample)

    def _in_units(self, standard: Array, scale: float) -> Array:
        parameters: Array = standard * self._recursion.units(scale)
        shift, factor = self._recursion.intercept_map(parameters, scale)
        parameters[0] = shift + factor * standard[0]
        return parameters

    def parameter_names(self) -> list[str]:
        """Names of the parameters, in order.

        Returns
        -------
        list of str
        """
        return [parameter.name for parameter in self._recursion.parameters]

    def bounds(self, resids: Values) -> list[tuple[float, float]]:
        """The interval in which each parameter is estimated, in the units of `resids`.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        list of (float, float)
            The lower and upper bound of each parameter.
        """
        scale = float(np.sqrt(np.mean(np.square(resids))))
        ends = np.array([(parameter.lower, parameter.upper) for parameter in self._recursion.parameters]).T
        shift, factor = self._recursion.intercept_map(np.zeros(self.num_params), scale)
        ends[:, 0] = ends[0, 0] * factor + min(shift, 0.0), ends[1, 0] * factor + max(shift, 0.0)
        return [(low, high) for low, high in ends.T.tolist()]

    def constraints(self) -> tuple[Array, Array]:
        """``a`` and ``b`` such that estimates satisfy ``a @ parameters >= b``.

        Returns
        -------
        a, b : ndarray
        """
        # Omega's bounds depend on the units, which arch does not pass here.
        omega, *others = self._recursion.parameters
        free = omega._replace(lower=0.0 if omega.lower > 0 else -np.inf, upper=np.inf)
        return as_inequalities([free, *others], self._recursion.constraints)

    def starting_values(self, resids: Values) -> Values:
        """The best of a few typical parameter sets, by the normal likelihood.

        Parameters
        ----------
        resids : ndarray
            The residuals.

        Returns
        -------
        ndarray
        """
        resids = np.asarray(resids, dtype=float)
        scale = float(np.sqrt(np.mean(resids**2)))
        candidates = [
            self._in_units(self._recursion.start(start), scale) for start in STARTS + FURTHER_STARTS
        ]
        fixed = (resids, self.backcast(resids), self.variance_bounds(resids))
        return max(candidates, key=lambda candidate: self._gaussian_loglikelihood(candidate, *fixed))

    def compute_variance(
        self, parameters: Values, resids: Values, sigma2: Values, backcast: Values, var_bounds: Values
    ) -> Values:
        """Fill `sigma2` with the conditional variances, held within `var_bounds`, and return it.

        Parameters
        ----------
        parameters, resids, sigma2, backcast, var_bounds
            As in arch.

        Returns
        -------
        ndarray
        """
        parameters, recursion = self._vector(parameters), self._recursion
        states = recursion.states(
            parameters, self._offset(parameters, backcast), np.array(resids, dtype=float)
        )
        sigma2[:] = np.fmax(
            np.fmin(recursion.variance(parameters, states), var_bounds[:, 1]), var_bounds[:, 0]
        )
        return sigma2

    def simulate(
        self,
        parameters: Values,
        nobs: int,
        rng: Callable[..., Any],
        burn: int = 500,
        initial_value: Values = None,
    ) -> tuple[Array, Array]:
        """`nobs` shocks and their variances, after `burn` that are dropped.

        `initial_value` is a backcast: a volatility for TGARCH, a log-variance for RawEGARCH.

        Parameters
        ----------
        parameters, nobs, rng, burn, initial_value
            As in arch.

        Returns
        -------
        shocks, variances : ndarray
        """
        check_simulation(nobs, burn)
        parameters = self._vector(parameters)
        level = self._simulation_level(parameters) if initial_value is None else initial_value
        if not np.isfinite(level):
            warn(
                Alert(
                    "simulation-start",
                    "The process has no long-run level, so the simulation starts from omega.",
                ),
                InitialValueWarning,
            )
            level = parameters[0]
        draws, none = np.asarray(rng(nobs + burn), dtype=float)[None], np.empty(0)
        shocks, states = self._recursion.continue_paths(
            parameters, self._offset(parameters, level), none, none, draws
        )
        variances = self._checked_variance(parameters, states)
        return shocks[0, burn:], variances[0, burn:]

    def _checked_variance(self, parameters: Array, states: Array) -> Array:
        variances = self._recursion.variance(parameters, states)
        if exploded := int((~np.isfinite(variances)).any(axis=1).sum()):
            warn(
                Alert(
                    "volatility-explosion",
                    f"{exploded} of {len(states)} simulated {self.name} paths exploded; their variance is "
                    "inf from there on.",
                ),
                RuntimeWarning,
            )
        return np.where(np.isnan(variances), np.inf, variances)

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        recursion = self._recursion
        linear = recursion.power(recursion.start(STARTS[0])) == 2 and (recursion.depth == 1 or not self.o)
        if method == "analytic" and horizon > 1 and (recursion.power_index or not linear):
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
        recursion, parameters = self._recursion, self._vector(parameters)
        past, forecasts = self._one_step_forecast(parameters, resids, backcast, var_bounds, horizon, start)
        if horizon == 1 or recursion.power(parameters) != 2:
            return VarianceForecast(forecasts)
        offset, resids = self._offset(parameters, backcast), np.array(resids)
        persistence = recursion.persistence(
            parameters, lambda order, centre=0.0: (1 - asym_weight, asym_weight)
        )
        for row, known in zip(forecasts, range(start + 1, resids.size + 1), strict=True):
            # The variance is linear in squared shocks, so draws of 1 give its mean...
            draws = np.ones((1, horizon))
            row[:] = rising = recursion.continue_paths(
                parameters, offset, resids[:known], past[:known], draws
            )[1][0]
            if self.o:  # ... but for the asymmetry, which only changes the slope on the last variance
                slope = recursion.persistence(parameters, lambda order, centre=0.0: (1.0, 0.0))
                for step in range(1, horizon):
                    row[step] += persistence * row[step - 1] - slope * rising[step - 1]
        return VarianceForecast(forecasts)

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
        parameters = self._vector(parameters)
        variances = self.compute_variance(parameters, resids, np.empty(resids.size), backcast, var_bounds)
        power, offset = self._recursion.power(parameters), self._offset(parameters, backcast)
        past = variances ** (power / 2) if power else np.log(variances)
        shocks = np.empty((resids.size - start, simulations, horizon))
        paths = np.empty_like(shocks)
        for row, known in enumerate(range(start + 1, resids.size + 1)):
            shocks[row], states = self._recursion.continue_paths(
                parameters, offset, resids[:known], past[:known], rng((simulations, horizon))
            )
            paths[row] = self._checked_variance(parameters, states)
        return VarianceForecast(paths.mean(axis=1), paths, shocks)
