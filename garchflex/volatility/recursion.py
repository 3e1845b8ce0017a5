"""What a variance model must supply: one recursion, its partial derivatives, and a parameter table."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from arch.univariate.volatility import VolatilityProcess

from garchflex.alerts.record import Alert
from garchflex.numerics.compiling.frames import NO_MATRIX, Frame, Matrix, OutMatrix, OutVector, Vector, frame
from garchflex.numerics.compiling.jit import inline
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array, Values
from garchflex.volatility.presample import FirstTerms, Presample, linear_terms


class HalfMoments(Protocol):
    def __call__(self, order: float, centre: float = 0.0) -> tuple[float, float]:
        """E[max(z - centre, 0)**order] and E[max(centre - z, 0)**order] for the standardised shocks z."""


# A recursion's jobs. PARTIALS follows STATES, once `inverse_volatility` has been filled.
STATES, PARTIALS = range(2)


@frame
class Steps(Frame):
    params: Vector
    p: int
    o: int
    q: int
    # Two numbers whose meaning is the recursion's own.
    first_constant: float
    second_constant: float
    offset: Vector
    # A row for each path. The states are filled from column `first` on. With `draw`, those columns of
    # `shocks` come in standardised, and are scaled along the way.
    shocks: Matrix
    states: OutMatrix
    first: int
    draw: int
    inverse_volatility: OutVector
    # Derivatives of single steps of one path, with everything else in the step held. They have no rows if
    # they will not be wanted, and may hold an earlier answer.
    # [k, t]: of state t in parameter k, leaving out the terms that reach before the sample.
    direct: OutMatrix
    # [j, t]: of state t + j + 1 in state t, and in shock t.
    carry: OutMatrix
    shock: OutMatrix

    def lengths_agree(self) -> bool:
        derivatives = (each for each in (self.direct, self.carry, self.shock) if len(each))
        dates = self.states.shape[1]
        return self.shocks.shape == self.states.shape and all(each.shape[1] == dates for each in derivatives)


@inline
def start_partials(steps: Steps, first_beta: int) -> None:
    """Fill in the betas' part, which all recursions share, and clear the rest for the shocks' part."""
    direct, carry, shock, states = steps.direct, steps.carry, steps.shock, steps.states
    for lag in range(len(carry)):
        beta = steps.params[first_beta + lag] if lag < steps.q else 0.0
        for t in range(states.size):
            carry[lag, t], shock[lag, t] = beta, 0.0
        for t in range(states.size - lag - 1 if lag < steps.q else 0):
            direct[first_beta + lag, t + lag + 1] = states[0, t]


class Start(NamedTuple):
    """A starting point, in terms that every GARCH-like model can translate."""

    news: float
    persistence: float
    # The part of the news response that comes from negative shocks alone.
    asymmetry: float = 0.0


class Nested(NamedTuple):
    """A special case of a variance model, and the map from its parameters to that model's."""

    process: VolatilityProcess
    translate: Callable[[Array], Array]


class SpecialCase(NamedTuple):
    """A model that is exactly this one with the `held` parameters, by position, at those values."""

    process: VolatilityProcess
    translate: Callable[[Array], Array]
    held: Mapping[int, float]
    # Which of this model's backcasts is that one's.
    backcast: int = 0


class Tie(NamedTuple):
    """A parameter that is not free, but equals ``constant + weights @ params``."""

    position: int
    constant: float
    weights: Array


def lagged(name: str, count: int, lower: float = -math.inf, upper: float = math.inf) -> list[Parameter]:
    return [Parameter(f"{name}[{lag}]", lower, upper) for lag in range(1, count + 1)]


def spread(total: float, count: int) -> list[float]:
    """A start for `count` lag coefficients that sum to `total`, most of it on the first."""
    weights = [0.1**lag for lag in range(count)]
    return [total * weight / sum(weights) for weight in weights]


def lags_up_to(*orders: int) -> list[int]:
    return [lag for order in orders for lag in range(1, order + 1)]


@lru_cache(maxsize=64)
def _reach(lags: tuple[int, ...], depth: int) -> Array:
    return np.greater.outer(lags, np.arange(depth)).astype(float)


class Recursion(ABC):
    """state[t] = omega + a sum of coefficient * term, where each term looks at one earlier date.

    The state is volatility**power, or the log of the variance where the power is 0. Parameters are
    ordered omega, the p + o that govern the shocks, then the q betas.

    Terms that would look before the sample are left out by the kernels. They arrive summed, in
    `offset`, so that no kernel needs to know the rule for initial values.
    """

    # The linkable kernel of its `Steps`, and one that is faster for a depth of 1 and given shocks.
    kernel: Any
    plain_kernel: Any = None
    constants = (0.0, 0.0)
    # The linkable kernel of its `FirstTerms`.
    first_terms_kernel: Any = staticmethod(linear_terms)
    # Whether the terms from a backcast do not depend on the parameters.
    linear_backcast = True
    # How many numbers make a backcast.
    backcasts = 1
    # How many of the parameters, at the end or before an estimated power, weigh regressors.
    regressors = 0
    parameters: tuple[Parameter, ...]
    constraints: tuple[Constraint, ...] = ()
    # For each parameter, how far back its term looks; 0 if it multiplies no term.
    lags: Sequence[int]
    # Whether the state has a kink, a point with no derivative, where a shock is zero.
    kinked = False
    # The parameters that move that kink to a standardised shock of their own value.
    shifts = slice(0)
    # By position, narrower bounds for a search beyond the special cases.
    search_bounds: Mapping[int, tuple[float, float]] = {}
    # Whether the state feeds back through standardised shocks, so that the filter can be unstable.
    may_diverge = False
    # Whether even a well-determined maximum may be only local.
    many_maxima = False
    # Whether estimates obey persistence <= 1 under the fitted distribution, a constraint that is not linear.
    keeps_stationary = False
    # The parameter that is the power, if it is estimated.
    power_index: int | None = None
    ties: tuple[Tie, ...] = ()
    # Whether the state reverts to a level that omega and the persistence alone decide.
    autonomous = True
    # False where a subclass has its own `offset`.
    linear_offset = True

    def __init__(self, p: int, o: int, q: int) -> None:
        self.p, self.o, self.q = p, o, q
        # As the kernels are given them.
        self.orders = {"p": p, "o": o, "q": q}
        self.depth = max(p, o, q, 1)
        self.betas = slice(1 + p + o, 1 + p + o + q)

    @abstractmethod
    def power(self, params: Array) -> float: ...

    @abstractmethod
    def backcast_terms(self, params: Array, backcast: float) -> Array:
        """The value of each coefficient's term before the sample, by arch's rule."""

    @abstractmethod
    def expected_terms(self, params: Array, halves: HalfMoments) -> Array:
        """The mean of each term when the state is 1."""

    @abstractmethod
    def start(self, start: Start) -> Array:
        """Parameters for shocks of unit variance."""

    def sample_table(self) -> Array:
        """The `table` of its `FirstTerms`, which give the terms before the sample as sample means."""
        return NO_MATRIX

    def moment_order(self) -> float:
        """The order of the half moments in its `FirstTerms`; NaN for an estimated power."""
        return 1.0

    def first_terms(self) -> FirstTerms:
        params, terms = np.zeros((2, len(self.parameters)))
        arrays = {"table": self.sample_table(), "reach": self.reach(), "offset": np.empty(self.depth)}
        return FirstTerms(self.first_terms_kernel, params=params, terms=terms, **arrays, **self.orders)

    def own_presample(self, backcast: Values, **fields: Any) -> Presample | None:
        """For terms before the sample that `FirstTerms` cannot give. Without a backcast, sample means."""
        return None

    def steps(self, params: Array, draw: bool = False, **fields: Any) -> Steps:
        kernel = (self.depth == 1 and not draw and self.plain_kernel) or self.kernel
        first, second = self.constants
        return Steps(
            kernel,
            params=params,
            draw=draw,
            first_constant=first,
            second_constant=second,
            **self.orders,
            **fields,
        )

    def run(self, params: Array, offset: Array, shocks: Array, states: Array, first: int, draw: bool) -> None:
        """Fill `states`, as `Steps` describes."""
        arrays: dict[str, Any] = {"offset": offset, "shocks": np.ascontiguousarray(shocks), "states": states}
        self.steps(np.ascontiguousarray(params), draw, first=first, **arrays).run(STATES)

    def differentiated(self, params: Array, offset: Array, shocks: Array, inverse_volatility: Array) -> Steps:
        """Steps with arrays for the partial derivatives."""
        direct, (carry, shock) = np.zeros((params.size, shocks.size)), np.empty((2, self.depth, shocks.size))
        direct[0] = 1.0
        partials: dict[str, Any] = {
            "inverse_volatility": inverse_volatility,
            "direct": direct,
            "carry": carry,
            "shock": shock,
        }
        return self.steps(
            params, offset=offset, shocks=shocks[None], states=np.empty((1, shocks.size)), **partials
        )

    def rivals(self, params: Array) -> list[Array]:
        """Further starts, for shocks of unit variance, given a maximum that may be only local."""
        return []

    def nested(self) -> list[Nested]:
        """Special cases from whose maxima a search starts, so as not to end below them."""
        return []

    def special_cases(self) -> list[SpecialCase]:
        """Those that are fitted in full, and stand as the answer if the search ends below them."""
        return []

    def without_regressors(self, params: Array) -> tuple["Recursion", Array]:
        """The plain model and its parameters, with any regressors at their means."""
        return self, params

    def has_sharp_kinks(self, params: Array) -> bool:
        """Whether the state's second derivative in a shock is unbounded, or nearly so, at zero."""
        return self.kinked and self.power(params) not in (0, 1) and self.power(params) < 1.2

    def persistence(self, params: Array, halves: HalfMoments) -> float:
        """The mean of the state is finite when this is below 1."""
        return float(params @ self.expected_terms(params, halves))

    def long_run_state(self, params: Array, halves: HalfMoments) -> float:
        """The unconditional mean of the state; inf where there is none."""
        decay = 1 - self.persistence(params, halves)
        return params[0] / decay if decay > 0 else math.inf

    def long_run_terms(self, params: Array, halves: HalfMoments) -> Array:
        """The unconditional mean of each term."""
        return self.expected_terms(params, halves) * self.long_run_state(params, halves)

    def multiplier_moment(self, params: Array, order: int, halves: HalfMoments) -> float:
        """E[c**order], where a model of depth 1 reads state[t + 1] = omega + c(z[t]) state[t]."""
        raise ValueError("this variance model has no random multiplier of its state")

    def multiplier(self, params: Array, z: Array) -> Array:
        """c(z) for such a model: one step of its recursion from a state of 1, without omega."""
        shocks, states = np.column_stack([z, z]), np.ones((z.size, 2))
        self.run(np.concatenate([[0.0], params[1:]]), np.empty(0), shocks, states, 1, False)
        return np.maximum(states[:, 1], 0.0)  # an estimate on a limit can be a rounding error below it

    def has_mean_volatility(
        self, params: Array, horizon: int, rates: tuple[float, float], volatility: float
    ) -> bool:
        """Whether the volatility `horizon` dates ahead has a finite mean, given tomorrow's.

        E[exp(r z)] and E[exp(-r z)] are finite for r below the two `rates`.
        """
        return True

    def alerts(self, params: Array) -> list[Alert]:
        return []

    def units(self, scale: float) -> list[float]:
        """What each parameter is multiplied by when the shocks are; omega has `intercept_map`."""
        return [1.0] * len(self.parameters)

    def intercept_map(self, params: Array, scale: float) -> tuple[float, float]:
        """a and b such that omega is a + b * (omega for the shocks divided by `scale`)."""
        return 0.0, scale ** self.power(params)

    def intercept_changes(self, params: Array, scale: float) -> Array | None:
        """[k, :]: the derivatives of a and b in parameter k; None where a is 0 and b is constant."""
        if self.power_index is None:
            return None
        changes = np.zeros((params.size, 2))
        changes[self.power_index, 1] = scale ** self.power(params) * math.log(scale)
        return changes

    def variance(self, params: Array, states: Array) -> Array:
        if (power := self.power(params)) == 2:
            return states.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            return states ** (2 / power) if power else np.exp(states)

    def offset(self, params: Array, terms: Array) -> Array:
        """What the terms before the sample add to each of the first states."""
        return (params * terms) @ self.reach()

    def with_forcing(self, params: Array, offset: Array) -> Array:
        """The offset, lengthened by whatever drives the state from outside."""
        return offset

    def sample_constraints(self) -> list[Constraint]:
        """Further constraints, which depend on the estimation sample."""
        return []

    def reach(self) -> Array:
        """[k, t]: 1 where the term of parameter k, at date t, looks before the sample."""
        return _reach(tuple(self.lags), self.depth)

    def states(self, params: Array, offset: Array, shocks: Array) -> Array:
        states = np.empty((1, shocks.size))
        self.run(params, offset, shocks[None], states, 0, False)
        return states.reshape(-1)

    def continue_paths(
        self, params: Array, offset: Array, past_shocks: Array, past_states: Array, draws: Array
    ) -> tuple[Array, Array]:
        """The shocks and states that follow a common past, for standardised draws of one row a path."""
        known = min(self.depth, past_shocks.size)
        shocks = np.empty((draws.shape[0], known + draws.shape[1]))
        states = np.empty_like(shocks)
        shocks[:, :known], shocks[:, known:] = past_shocks[past_shocks.size - known :], draws
        states[:, :known] = past_states[past_states.size - known :]
        ahead = offset[past_shocks.size - known :][: shocks.shape[1]].copy()
        self.run(params, ahead, shocks, states, known, True)
        return shocks[:, known:], states[:, known:]


def two_sided_multiplier_moment(
    positive: float, negative: float, beta: float, power: float, order: int, halves: HalfMoments
) -> float:
    """E[c**order] for c = beta + positive * max(z, 0)**power + negative * max(-z, 0)**power."""
    moment = beta**order
    for k in range(1, order + 1):
        for slope, half in zip((positive, negative), halves(k * power), strict=True):
            if weight := math.comb(order, k) * beta ** (order - k) * slope**k:
                moment += weight * half
    return moment
