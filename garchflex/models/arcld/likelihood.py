"""ARCLD's exact likelihood, and its maximum."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np
from arch.univariate import GARCH

from garchflex.core.estimate import Estimate, resume, single_stage
from garchflex.core.likelihood_fit import FamilyLikelihood
from garchflex.models.arcld import region
from garchflex.models.arcld.distribution import LambdaDistribution
from garchflex.models.arcld.dynamics import (
    ALPHA2,
    BETA2,
    BETA3,
    LAMBDA4,
    MU,
    OMEGA2,
    OMEGA3,
    Lanes,
    Record,
    RecursionForm,
)
from garchflex.numerics.differences import central_steps
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array
from garchflex.volatility.process import STARTS

DISTRIBUTION = LambdaDistribution()
_GARCH = GARCH()


def centre_and_scale(form: RecursionForm, y: Array) -> tuple[float, float]:
    centre = float(y.mean()) if form.has_mean else 0.0
    return centre, float(np.sqrt(np.mean((y - centre) ** 2)))


def lanes_on(form: RecursionForm, full: Array, sample: Array) -> Lanes:
    """Lanes ready to filter data. A variance starts from arch's backcast, as a GARCH model's does."""
    return Lanes(form, full, _GARCH.backcast(sample - centre_and_scale(form, sample)[0]))


def shape_of(form: RecursionForm, full: Array, record: Record) -> Array:
    """The first lane's shape: one vector, or a column for each date."""
    if not form.moving:
        return full[[OMEGA3, LAMBDA4], 0]
    return np.array([record.lambda3[:, 0], np.full(len(record.k), full[LAMBDA4, 0])])


class ARCLDLikelihood(FamilyLikelihood):
    """The density's derivatives are exact. The paths' are central differences, run as extra lanes.

    Maxima often lie just where some date meets a limit, which is a kink of the likelihood. So all
    lanes meet their limits on the same dates, which gives a one-sided gradient.
    """

    exact, rough = False, True

    def __init__(self, form: RecursionForm, y: Array) -> None:
        self._form, self._returns, self._sample, self._scale = form, y, y, centre_and_scale(form, y)[1]
        self._sizes = region.sizes(form, self._scale)
        self._held: Array | None = None

    def coordinates(self) -> Coordinates:
        return region.coordinates(self._form, self._scale)

    def _limits(self, theta: Array) -> Array:
        if self._held is not None:
            return self._held
        return lanes_on(self._form, self._form.full(theta), self._sample).limits_after(self._returns)

    def smoothed_at(self, theta: Array) -> Likelihood:
        twin = copy.copy(self)
        twin._held = self._limits(theta)
        return twin

    def shifted(self, shift: Array) -> Self:
        twin = copy.copy(self)
        twin._returns = self._returns + shift
        return twin

    def terms(self, theta: Array) -> Array:
        return self._terms(theta)[0]

    def maximise(self, coordinates: Coordinates, previous: Estimate | None) -> Estimate:
        search = Search(Problem(self, coordinates))
        if not resume(search, previous):
            for theta in _starts(self._form, self._returns):
                search.start_from(coordinates.x(theta))
        return single_stage(search)

    def _terms(self, theta: Array) -> tuple[Array, Array]:
        form, steps = self._form, central_steps(theta, self._sizes)
        full = form.full(
            theta[:, None] + np.hstack([np.zeros((theta.size, 1)), np.diag(steps), -np.diag(steps)])
        )
        record = lanes_on(form, full, self._sample).filter(self._returns, self._limits(theta))

        def change(lanes: Array) -> Array:
            return np.asarray((lanes[..., 1 : 1 + theta.size] - lanes[..., 1 + theta.size :]) / (2 * steps))

        volatility = record.volatility[:, 0]
        z = (self._returns - full[MU, 0]) / volatility
        log, by_z, (by_l3, by_l4) = DISTRIBUTION.density(z, shape_of(form, full, record))
        scores = (
            change(record.volatility).T * (-(1 + by_z * z) / volatility) + change(record.lambda3).T * by_l3
        )
        scores[-1] += by_l4
        if form.has_mean:
            scores[0] -= by_z / volatility
        return log - np.log(volatility), scores

    def evaluate(self, theta: Array) -> Evaluation:
        terms, scores = self._terms(theta)
        return Evaluation(float(terms.sum()), scores.sum(axis=1))

    def scores(self, theta: Array) -> Array:
        return self._terms(theta)[1]


def _starts(form: RecursionForm, y: Array) -> list[Array]:
    centre, scale = centre_and_scale(form, y)
    if form.moving:
        # From the best constant shape, so that variant II never ends below variant I.
        constant = replace(form, moving=False)
        simpler = ARCLDLikelihood(constant, y)
        full = constant.full(simpler.maximise(simpler.coordinates(), None).theta, 3)
        full[BETA3] = 0.8, 0.0, 0.97
        full[OMEGA3] *= 1 - full[BETA3]
        return list(full[form.rows].T)
    starts = STARTS[:4]
    full = np.zeros((8, len(starts)))
    full[MU], full[OMEGA3], full[LAMBDA4] = centre, -0.07, -0.06
    full[ALPHA2], full[BETA2] = [start.news for start in starts], [start.persistence for start in starts]
    if form.on_variance:
        full[BETA2] -= full[ALPHA2]
    else:  # a large shock lowers k, and so raises the volatility
        full[ALPHA2] *= -0.1 / (region.TYPICAL_SD * scale)
    full[OMEGA2] = form.targeted_omega(full, scale)
    return list(full[form.rows].T)
