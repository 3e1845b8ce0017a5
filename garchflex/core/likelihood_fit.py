"""Maximum likelihood for any family: fixed values, a user's start, an AR mean, and the report."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from garchflex.alerts.record import Alert, serious
from garchflex.core.estimate import Estimate, single_stage, start_from_user
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.lags import Lags
from garchflex.core.plan import Plan
from garchflex.core.report import Details, Report
from garchflex.numerics.differences import jacobian
from garchflex.numerics.optimiser.coordinates import Coordinates, Derived
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array


class Fitted(NamedTuple):
    theta: Array
    covariance: Array | None
    report: Report
    details: Details
    # Whatever lets a fit of a nearby sample start from this one.
    memory: Any = None


# From the returns, and the memory of an earlier fit or None, to a fit.
Estimator = Callable[[Array, Any], Fitted]


class Findings(NamedTuple):
    alerts: Sequence[Alert] = ()
    notes: Sequence[str] = ()
    numbers: Mapping[str, float] = {}


class FamilyLikelihood(Likelihood):
    """A family's likelihood of one sample, in its own parameters, which knows how to find its maximum."""

    @abstractmethod
    def coordinates(self) -> Coordinates: ...

    @abstractmethod
    def terms(self, theta: Array) -> Array:
        """Each date's log-likelihood."""

    @abstractmethod
    def shifted(self, shift: Array) -> Self:
        """The same for the returns plus `shift`, with the initial values left as they are."""

    @abstractmethod
    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        """`previous` is an estimate in the same coordinates, on similar data."""

    def findings(self, found: Estimate) -> Findings:
        return Findings()


class _WithLags(Likelihood):
    """The derivatives in the lags' coefficients are differences; the others are the family's own."""

    exact = False

    def __init__(self, inner: FamilyLikelihood, lags: Lags, rows: Array, origin: Array) -> None:
        """`inner` is of the returns less their lags at the coefficients `origin`."""
        self._inner, self._mean_lags, self._rows, self._origin = inner, lags, rows, origin
        self.rough, self.slack_labels = inner.rough, inner.slack_labels

    def _at(self, coefficients: Array) -> FamilyLikelihood:
        return self._inner.shifted(np.einsum("k,kt->t", self._origin - coefficients, self._rows))

    def _lag_scores(self, theta: Array) -> Array:
        own, coefficients = self._mean_lags.own(theta), theta[self._mean_lags.block]
        return jacobian(
            lambda each: self._at(each).terms(own), coefficients, np.full(coefficients.size, 1e-6)
        )

    def evaluate(self, theta: Array) -> Evaluation:
        value, gradient, slack = self._at(theta[self._mean_lags.block]).evaluate(self._mean_lags.own(theta))
        return Evaluation(value, self._mean_lags.joined(gradient, self._lag_scores(theta).sum(axis=1)), slack)

    def slack(self, theta: Array) -> Array:
        return self._at(theta[self._mean_lags.block]).slack(self._mean_lags.own(theta))

    def scores(self, theta: Array) -> Array:
        scores = self._at(theta[self._mean_lags.block]).scores(self._mean_lags.own(theta))
        return np.insert(scores, [1], self._lag_scores(theta), axis=0)

    def _around(self, theta: Array, inner: Any) -> Likelihood:
        variant = copy.copy(self)
        variant._inner, variant._origin = inner, theta[self._mean_lags.block].copy()
        return variant

    def smoothed_at(self, theta: Array) -> Likelihood:
        return self._around(
            theta, self._at(theta[self._mean_lags.block]).smoothed_at(self._mean_lags.own(theta))
        )

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        inner = self._at(theta[self._mean_lags.block]).relaxations(self._mean_lags.own(theta))
        return [self._around(theta, each) for each in inner]


def _with_lags(
    inner: Coordinates, lags: Lags, names: Sequence[str], fixed: Mapping[int, float]
) -> Coordinates:
    places, blank = np.delete(np.arange(len(names)), lags.block).tolist(), np.zeros(len(lags.lags))
    table = [inner.parameters[0], *[Parameter("")] * blank.size, *inner.parameters[1:]]

    def moved(entry: Derived) -> Derived:
        return Derived(
            places[entry.position],
            lambda theta: entry.coefficients(theta[places]),
            lambda theta: np.insert(entry.changes(theta[places]), [1] * blank.size, 0.0, axis=0),
            entry.tied,
            entry.linear,
        )

    return Coordinates(
        [entry._replace(name=name) for entry, name in zip(table, names, strict=True)],
        [each._replace(weights=lags.joined(np.asarray(each.weights), blank)) for each in inner.constraints],
        [moved(entry) for entry in inner.derived],
        fixed,
    )


def _holding(coordinates: Coordinates, fixed: Mapping[int, float]) -> Coordinates:
    derived = {entry.position for entry in coordinates.derived}
    for position, value in fixed.items():
        name, lower, upper, _, unit, _ = coordinates.parameters[position]
        # A derived parameter's bounds are those of its coordinate.
        if position not in derived and not lower * unit <= value <= upper * unit:
            raise ValueError(
                f"fixed: {name} must lie in [{lower * unit:.6g}, {upper * unit:.6g}]; got {value:g}"
            )
    return Coordinates(coordinates.parameters, coordinates.constraints, coordinates.derived, fixed)


@dataclass(frozen=True)
class LikelihoodEstimator:
    likelihood_of: Callable[[Array], FamilyLikelihood]
    lags: Lags
    names: Sequence[str]
    plan: Plan
    cov_type: str

    def __call__(self, y: Array, previous: Estimate | None) -> Fitted:
        lags, fixed = self.lags, self.plan.fixed
        coefficients = lags.least_squares(y)[0] if lags.lags else np.empty(0)
        likelihood = self.likelihood_of(y[lags.longest :] - lags.part(coefficients, y))
        places = np.delete(np.arange(len(self.names)), lags.block).tolist()
        coordinates = _holding(
            likelihood.coordinates(), {places.index(k): fixed[k] for k in fixed if k in places}
        )
        found = own = likelihood.maximise(coordinates, previous)
        search = Search(Problem(likelihood, coordinates))
        if lags.lags:  # the family has searched widely at the least-squares lags, which are near the best
            coordinates = _with_lags(coordinates, lags, self.names, fixed)
            search = Search(Problem(_WithLags(likelihood, lags, lags.rows(y), coefficients), coordinates))
            search.start_from(coordinates.x(lags.joined(own.theta, coefficients)))
        if self.plan.start is not None and previous is None:
            start_from_user(search, self.plan.start)
        if lags.lags or (
            search.best and not search.best.failure and search.best.point.value > own.value + 1e-6
        ):
            found = single_stage(search)
        alerts, notes, numbers = likelihood.findings(own if lags.lags else found)
        alerts = [*alerts, *sample_alerts(y, lambda: bool(serious(alerts)))]
        covariance = found.covariance(self.cov_type)
        report = Report.of(found, covariance, self.names, fixed, alerts, notes)
        details = Details(f"maximum likelihood, {self.cov_type} covariance", numbers)
        return Fitted(found.theta, covariance, report, details, own)


@dataclass(frozen=True)
class AfterLeastSquares:
    """For an estimator that has no likelihood: the lags by least squares, then the rest on what is left."""

    estimator: Estimator
    lags: Lags

    def __call__(self, y: Array, previous: Any) -> Fitted:
        lags, (coefficients, errors) = self.lags, self.lags.least_squares(y)
        own = self.estimator(y[lags.longest :] - lags.part(coefficients, y), previous)
        new = [1] * coefficients.size
        assert own.covariance is not None
        covariance = np.insert(np.insert(own.covariance, new, 0.0, axis=0), new, 0.0, axis=1)
        covariance[lags.block, lags.block] = errors
        note = "The lags are by least squares, and the other standard errors take them as known."
        report = replace(own.report, notes=(*own.report.notes, note))
        return Fitted(lags.joined(own.theta, coefficients), covariance, report, own.details, own.memory)
