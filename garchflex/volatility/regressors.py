"""Regressors in the variance equation."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from arch.univariate.volatility import VolatilityProcess

from garchflex.alerts.record import Alert
from garchflex.inputs.checks import check_rank
from garchflex.inputs.limits import check_simulation
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.copies import hands_out_copies
from garchflex.support.types import Array, Values
from garchflex.volatility.aparch import APARCHRecursion
from garchflex.volatility.garch import GARCHRecursion
from garchflex.volatility.process import CompiledProcess
from garchflex.volatility.recursion import HalfMoments, Nested, Recursion, Start, Steps

# The share of omega that the regressors may never take away.
_KEPT = 1e-6


def _extreme_rows(rows: Array) -> Array:
    """Those at which a linear function of a row can be least."""
    if rows.shape[1] == 1:
        return np.array([[rows.min()], [rows.max()]])
    rows = np.unique(rows, axis=0)
    if len(rows) < 50 or rows.shape[1] > 5:
        return rows
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.asarray(rows[ConvexHull((rows - rows.mean(axis=0)) / rows.std(axis=0)).vertices])
    except QhullError:
        return rows


class RegressorRecursion(Recursion):
    """The inner recursion, with omega + x[t] @ coefficients in place of omega.

    The coefficients come last but for an estimated power, which the kernels look for there. The regressors
    travel in `offset`, so the inner kernels serve unchanged.
    """

    autonomous = False

    def __init__(self, inner: Recursion, rows: Array, names: Sequence[str], size: int) -> None:
        """`rows` start with the `size` of the estimation sample, and may run on past it."""
        super().__init__(inner.p, inner.o, inner.q)
        split = len(inner.parameters) - (inner.power_index is not None)
        self._inner, self._size, self._own = inner, size, slice(split, split + len(names))
        self.power_index = None if inner.power_index is None else self._own.stop
        self.orders, self.keeps_stationary = inner.orders, inner.keeps_stationary
        self._columns, self._names = np.ascontiguousarray(rows.T), names
        self._positive = bool(inner.power(inner.start(Start(0.1, 0.9))))
        self.kinked, self.may_diverge, self.ties = inner.kinked, inner.may_diverge, inner.ties
        self.regressors, self.linear_backcast = len(names), inner.linear_backcast
        self.first_terms_kernel = inner.first_terms_kernel
        self.parameters = (*inner.parameters[:split], *map(Parameter, names), *inner.parameters[split:])
        self.lags = [*inner.lags[:split], *[0] * len(names), *inner.lags[split:]]
        self.constraints = tuple(self._padded(each) for each in inner.constraints)

    def _padded(self, constraint: Constraint) -> Constraint:
        return constraint._replace(weights=self._with_zeros(np.asarray(constraint.weights)))

    def _with_zeros(self, values: Array) -> Array:
        return np.insert(values, [self._own.start] * len(self._names), 0, axis=0)

    def _plain(self, params: Array) -> Array:
        return np.concatenate([params[: self._own.start], params[self._own.stop :]])

    def _on_average(self, params: Array) -> Array:
        """The inner parameters, with the regressors at their sample means."""
        inner = self._plain(params)
        inner[0] += params[self._own] @ self._columns[:, : self._size].mean(axis=1)
        return inner

    def sample_constraints(self) -> list[Constraint]:
        sample = self._columns[:, : self._size].T
        check_rank(
            np.column_stack([np.ones(len(sample)), sample]), ["omega", *self._names], "variance regressor"
        )
        label, others = "omega plus the regressors' effect is 0 on some date", [0.0] * (self._own.start - 1)
        rows = _extreme_rows(sample).tolist() if self._positive else []
        return [Constraint([1 - _KEPT, *others, *row], 0.0, label) for row in rows]

    def with_forcing(self, params: Array, offset: Array) -> Array:
        forcing = np.einsum("k,kt->t", params[self._own], self._columns)
        if self._positive:  # in the sample the constraints see to this; a later row may lie beyond its range
            np.maximum(forcing[self._size :], -(1 - _KEPT) * params[0], out=forcing[self._size :])
        forcing[: offset.size] += offset[: forcing.size]
        return np.asarray(forcing)

    def run(self, params: Array, offset: Array, shocks: Array, states: Array, first: int, draw: bool) -> None:
        if offset.size < shocks.shape[1]:
            raise ValueError(
                f"The variance has the regressors {', '.join(self._names)}, so a forecast needs their future "
                "values: pass variance_x= with a row for each date ahead."
            )
        super().run(params, offset, shocks, states, first, draw)

    def steps(self, params: Array, draw: bool = False, **fields: Any) -> Steps:
        if (direct := fields.get("direct")) is not None:
            direct[self._own] = self._columns[:, : direct.shape[1]]
        return self._inner.steps(params if self.power_index else params[: self._own.start], draw, **fields)

    def power(self, params: Array) -> float:
        return self._inner.power(self._plain(params))

    def backcast_terms(self, params: Array, backcast: float) -> Array:
        return self._with_zeros(self._inner.backcast_terms(self._plain(params), backcast))

    def sample_table(self) -> Array:
        return self._inner.sample_table()

    def moment_order(self) -> float:
        return self._inner.moment_order()

    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        return self._with_zeros(self._inner.expected_terms(self._plain(params), halves))

    def persistence(self, params: Array, halves: HalfMoments) -> float:
        return self._inner.persistence(self._plain(params), halves)

    def long_run_state(self, params: Array, halves: HalfMoments) -> float:
        return self._inner.long_run_state(self._on_average(params), halves)

    def long_run_terms(self, params: Array, halves: HalfMoments) -> Array:
        return self._with_zeros(self._inner.long_run_terms(self._on_average(params), halves))

    def has_mean_volatility(
        self, params: Array, horizon: int, rates: tuple[float, float], volatility: float
    ) -> bool:
        return self._inner.has_mean_volatility(self._plain(params), horizon, rates, volatility)

    def without_regressors(self, params: Array) -> tuple[Recursion, Array]:
        return self._inner, self._on_average(params)

    def start(self, start: Start) -> Array:
        return self._with_zeros(self._inner.start(start))

    def units(self, scale: float) -> list[float]:
        sizes = np.sqrt(np.mean(self._columns[:, : self._size] ** 2, axis=1))
        # At an estimated power the state's unit moves, and the search scales these as it does omega.
        state = 1.0 if self.power_index else scale ** self._inner.power(np.empty(0))
        units = self._with_zeros(np.array(self._inner.units(scale)))
        units[self._own] = state / np.where(sizes > 0, sizes, 1.0)
        return list(units.tolist())

    def alerts(self, params: Array) -> list[Alert]:
        return self._inner.alerts(self._plain(params))

    def rivals(self, params: Array) -> list[Array]:
        is_aparch = isinstance(self._inner, APARCHRecursion)
        return list(map(self._with_zeros, self._inner.rivals(self._plain(params)))) if is_aparch else []

    def _from_nested(self, translate: Callable[[Array], Array], params: Array) -> Array:
        count = len(self._names)
        found = self._with_zeros(translate(params[:-count]))
        found[self._own] = params[-count:]
        return found

    def nested(self) -> list[Nested]:
        """APARCH's special cases, with the same regressors."""
        cases, sample = [], self._columns[:, : self._size].T
        for process, translate in self._inner.nested():
            plain: Any = process
            own = getattr(plain, "_recursion", None) or GARCHRecursion(plain.p, plain.o, plain.q, plain.power)
            larger = WithRegressors(process, own, sample, self._names)
            cases.append(Nested(larger, partial(self._from_nested, translate)))
        return cases

    def intercept_map(self, params: Array, scale: float) -> tuple[float, float]:
        return self._inner.intercept_map(self._plain(params), scale)

    def intercept_changes(self, params: Array, scale: float) -> Array | None:
        changes = self._inner.intercept_changes(self._plain(params), scale)
        return None if changes is None else self._with_zeros(changes)


@hands_out_copies("rows", "names")
class WithRegressors(CompiledProcess):
    """A variance process with regressors, which have a row for each of the model's dates."""

    def __init__(
        self,
        inner: VolatilityProcess,
        recursion: Recursion,
        rows: Array,
        names: Sequence[str],
        labels: Sequence[str] = (),
    ) -> None:
        """`names` are the columns', and `labels` their coefficients', if those differ."""
        self._labels = list(labels or names)
        self.inner, self.rows, self.names, self._inner_recursion = inner, rows, list(names), recursion
        VolatilityProcess.__init__(self)
        self._name, self._num_params = f"{inner.name}-X", inner.num_params + len(names)
        self.p, self.o, self.q = recursion.p, recursion.o, recursion.q

    def __str__(self) -> str:
        return f"{self.inner} with the regressors {', '.join(self.names)}"

    @property
    def _recursion(self) -> Recursion:  # type: ignore[override]
        size = (len(self.rows) if self.stop < 0 else self.stop) - self.start
        return RegressorRecursion(self._inner_recursion, self.rows[self.start :], self._labels, size)

    def _check_fixed(self, fixed: Mapping[str, float]) -> None:
        """The limit that keeps the variance positive is linear only while its terms share one unit."""
        held = [name for name in ("omega", *self._labels) if fixed.get(name)]
        if held and self._inner_recursion.power_index:
            raise ValueError(
                f"fixed: the units of {held[0]} depend on delta, so with variance_x only 0 can be held. "
                "Give the model its power, as in vol=gf.APARCH(delta=1.5)."
            )

    def followed_by(self, rows: Array) -> "WithRegressors":
        longer = copy.copy(self)
        longer.rows = np.vstack([self.rows, rows])
        return longer

    def backcast(self, resids: Values) -> Values:
        return self.inner.backcast(resids)

    def backcast_transform(self, backcast: Values) -> Values:
        return self.inner.backcast_transform(backcast)

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        if method == "analytic" and horizon > 1 and not isinstance(self._inner_recursion, GARCHRecursion):
            raise ValueError(f'{self} has no analytic forecast beyond one step; use method="simulation"')
        super()._check_forecasting_method(method, horizon)

    def _simulation_level(self, parameters: Array) -> float:
        state = super()._simulation_level(parameters)
        is_variance = isinstance(self._inner_recursion, APARCHRecursion)  # its backcast, unlike the others'
        return float(self._recursion.variance(parameters, np.array(state))) if is_variance else state

    def simulate(
        self, parameters: Values, nobs: int, rng: Values, burn: int = 500, initial_value: Values = None
    ) -> tuple[Array, Array]:
        """The regressors serve the last dates, and stand at their means before those."""
        check_simulation(nobs, burn)
        if (missing := nobs + burn - len(self.rows)) < 0:
            raise ValueError(f"variance_x has {len(self.rows)} rows; simulate as many returns")
        twin = copy.copy(self)
        twin.rows = np.vstack([np.tile(self.rows.mean(axis=0), (missing, 1)), self.rows])
        twin.start, twin.stop = 0, -1
        return CompiledProcess.simulate(twin, parameters, nobs, rng, burn, initial_value)
