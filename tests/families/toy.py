"""A family made by following "Adding a family" in docs/architecture.md: an ARCH(1)."""

import copy

import numpy as np
from scipy import stats

from garchflex.core.estimate import resume, single_stage
from garchflex.core.family import Family, Flag
from garchflex.core.likelihood_fit import FamilyLikelihood
from garchflex.core.predictive import Rows
from garchflex.core.standalone import LikelihoodModel
from garchflex.distributions.normal import NormalDistribution
from garchflex.inputs.options import choose
from garchflex.numerics.differences import jacobian
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Evaluation
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.numerics.parameters import Parameter

FAMILY = Family(
    "toy",
    {"Toy": __name__},
    arguments=("mean", "lags", Flag("weight", float, "A factor on the last shock.")),
    fit_options=("cov_type", "fixed"),
)


def volatility(theta, weight, last_shock):
    return np.sqrt(theta[1] ** 2 + theta[2] * weight * last_shock**2)


def filtered(theta, weight, y, sample):
    return volatility(theta, weight, np.append(sample.std(), y[:-1] - theta[0]))


class ToyLikelihood(FamilyLikelihood):
    exact = False

    def __init__(self, y, weight):
        self.y, self.sample, self.weight, self.units = y, y, weight, np.array([y.std(), y.std(), 1.0])

    def coordinates(self):
        scale = self.units[0]
        table = (
            Parameter("mu", unit=scale),
            Parameter("omega", 1e-3, 10, unit=scale),
            Parameter("alpha", 0, 1),
        )
        return Coordinates(table)

    def terms(self, theta):
        return stats.norm.logpdf(self.y, theta[0], filtered(theta, self.weight, self.y, self.sample))

    def scores(self, theta):
        return jacobian(self.terms, theta, 1e-6 * self.units)

    def evaluate(self, theta):
        return Evaluation(self.terms(theta).sum(), self.scores(theta).sum(axis=1))

    def shifted(self, shift):
        twin = copy.copy(self)
        twin.y = self.y + shift
        return twin

    def maximise(self, coordinates, previous):
        search = Search(Problem(self, coordinates))
        if not resume(search, previous):
            search.start_from(coordinates.x(np.array([0.0, 0.8, 0.2]) * self.units))
        return single_stage(search)


class Toy(LikelihoodModel):
    name, _own_names = "Toy", ("mu", "omega", "alpha")

    def __init__(self, y=None, weight=1.0, mean="constant", lags=None):
        super().__init__(y, choose("mean", mean, ("constant", "ar")), lags)
        self.weight = weight

    def _arguments(self):
        return {"weight": self.weight}

    def _violation(self, theta):
        return None if theta[1] > 0 and theta[2] >= 0 else "omega must be positive, and alpha not negative"

    def _likelihood(self, y):
        return ToyLikelihood(y, self.weight)

    def _rows(self, theta, y, sample):
        return Rows(
            np.full(y.size, theta[0]),
            filtered(theta, self.weight, y, sample),
            NormalDistribution(),
            np.empty(0),
        )

    def _continue(self, theta, y, sample, size, rng, draws):
        shocks, last = rng.standard_normal(size) if draws is None else draws.copy(), y[-1] - theta[0]
        for date in range(size[1]):
            last = shocks[:, date] = shocks[:, date] * volatility(theta, self.weight, last)
        return theta[0] + shocks

    def _sample_path(self, theta, nobs, rng):
        (data,) = self._continue(theta, theta[:1], None, (1, nobs), rng, None)
        return {"data": data, "volatility": filtered(theta, self.weight, data, np.zeros(1))}
