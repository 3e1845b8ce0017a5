"""The second stage: the likelihood of the dependence, given the margins."""

import math
from collections.abc import Mapping

import numpy as np

from garchflex.core.estimate import Estimate, resume, single_stage, start_from_user
from garchflex.core.plan import Plan
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import Dependence, DependenceForm, Shocks
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.likelihood import Evaluation, Likelihood
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search, Settings
from garchflex.numerics.parameters import Constraint, Parameter
from garchflex.support.types import Array

_MOST_PERSISTENCE = 0.99999
_TABLE = {
    **{name: Parameter(name, 0.0, 1.0) for name in ("dcc_a", "dcc_b", "dcc_g")},
    "nu": elliptical.NU,
}
# Values of a and b, from slow and smooth to short-lived.
_STARTS = ((0.003, 0.993), (0.01, 0.98), (0.03, 0.95), (0.01, 0.9), (0.06, 0.85), (0.05, 0.5))
# Dynamics that add less than this to the log-likelihood may have several local maxima.
_CLEAR_GAIN = 30.0


def violation(form: DependenceForm, named: Mapping[str, float]) -> str | None:
    """Why these of the parameters define no model, if they do not."""
    if negative := [name for name, value in named.items() if value < 0]:
        return f"{negative[0]} cannot be negative; got {named[negative[0]]:g}"
    if named.get("nu", math.inf) <= 2:
        return f"nu must exceed 2; got {named['nu']:g}"
    persistence = named.get("dcc_a", 0.0) + named.get("dcc_b", 0.0)
    return f"dcc_a + dcc_b must be below 1; got {persistence:g}" if persistence >= 1 else None


def steps_at(form: DependenceForm, theta: Array) -> Array:
    return np.array(
        [1e-6 * value if name == "nu" else 2e-8 for name, value in zip(form.names, theta, strict=True)]
    )


class DependenceLikelihood(Likelihood):
    """Of all the assets together or, if `size` is 2, the sum over pairs of them.

    With at most four parameters, differences cost no more than exact derivatives would.
    """

    exact, is_expensive = False, True

    def __init__(self, shocks: Shocks, size: int) -> None:
        self.shocks, self.form, self.size = shocks, shocks.form, size
        self._seen = shocks.gaps.seen[: shocks.fitted]
        self._groups = shocks.groups(size)
        # Normal densities multiply into that of one long vector, so their groups need not be kept apart.
        self._pooled = not self.form.heavy
        if self._pooled:
            self._dimensions = self._seen @ np.bincount(self._groups.ravel())
        else:
            self._dimensions = size if self._seen.all() else self._seen.T[self._groups].sum(axis=1)
        self._forms: tuple[object, Array, Array] = None, np.empty(0), np.empty(0)
        self._last: tuple[bytes, Array, Array] = b"?", np.empty(0), np.empty(0)

    def terms(self, theta: Array) -> Array:
        """Each date's. A copula's leaves out the margins' densities, and a DCC's their log volatilities."""
        weights, nu = self.form.unpack(theta)
        if nu <= 2:
            return np.full(self.shocks.fitted, np.nan)
        # Only a copula's degrees of freedom move the correlations.
        if self._forms[0] != (key := (weights, self.form.copula and nu)):
            self._forms = key, *Dependence(self.shocks, theta, self.size).forms(self._pooled)
        _, log_dets, squares = self._forms
        terms = elliptical.log_density(0.0, squares, self._dimensions, nu).sum(axis=0) - 0.5 * log_dets
        if self.form.copula:
            points = self.shocks.points(nu)[: self.shocks.fitted]
            alone = elliptical.log_density(0.0, points**2, 1, nu) * self._seen
            terms -= alone @ np.bincount(self._groups.ravel())  # once for each of its groups
        return np.asarray(terms)

    def _differenced(self, theta: Array) -> tuple[Array, Array]:
        if self._last[0] != theta.tobytes():
            terms, moved = self.terms(theta), theta + np.diag(steps_at(self.form, theta))
            # In reverse, so that the step in nu, the last parameter, can reuse the cached quadratic forms.
            rows = [
                (self.terms(moved[k]) - terms) / (moved[k, k] - theta[k]) for k in reversed(range(theta.size))
            ]
            self._last = theta.tobytes(), terms, np.array(rows[::-1]).reshape(theta.size, terms.size)
        return self._last[1:]

    def scores(self, theta: Array) -> Array:
        return self._differenced(theta)[1].copy()

    def evaluate(self, theta: Array) -> Evaluation:
        terms, scores = self._differenced(theta)
        return Evaluation(float(terms.sum()), scores.sum(axis=1))

    def _theta(self, a: float, b: float, nu: float = 8.0) -> Array:
        named = {"dcc_a": a, "dcc_b": b, "dcc_g": a / 5, "nu": nu}
        return np.array([named[name] for name in self.form.names])

    def asymmetry_weight(self, nu: float = 8.0) -> float:
        """From all the assets together, so that an estimate from pairs is valid for them too."""
        return Dependence(self.shocks, self._theta(0.0, 0.0, nu)).asymmetry_weight()

    def _coordinates(self, fixed: Mapping[int, float], asymmetry: float) -> Coordinates:
        names, constraints = self.form.names, []
        if "dcc_a" in names:
            weights = [-{"dcc_g": asymmetry, "nu": 0.0}.get(name, 1.0) for name in names]
            label = f"dcc_a + dcc_b + {asymmetry:.2f} dcc_g" if asymmetry else "dcc_a + dcc_b"
            constraints.append(Constraint(weights, -_MOST_PERSISTENCE, f"{label} = 1"))
        return Coordinates([_TABLE[name] for name in names], constraints, fixed=fixed)

    def _search(self, plan: Plan, previous: Estimate | None, asymmetry: float) -> Search:
        coordinates = self._coordinates(plan.fixed, asymmetry)
        search = Search(Problem(self, coordinates), Settings(tolerance=1e-8))
        if resume(search, previous):
            return search
        if plan.start is not None:
            start_from_user(search, plan.start)
        starts = {(x := coordinates.x(self._theta(*start))).tobytes(): x for start in _STARTS}
        values = {
            key: np.nan_to_num(self.terms(coordinates.theta(x)).sum(), nan=-np.inf)
            for key, x in starts.items()
        }
        ordered = [starts[key] for key in sorted(values, key=values.__getitem__, reverse=True)]
        search.first_of(ordered)
        best = search.result()
        still = np.where([name == "nu" for name in self.form.names], best.theta, 0.0)
        allowance = 3 * (len(self._groups) - 1)
        if best.failure or best.point.value < self.terms(still).sum() + _CLEAR_GAIN + allowance:
            for x in ordered[1:]:
                search.start_from(x)
        return search

    def maximise(self, plan: Plan, previous: Estimate | None = None) -> Estimate:
        with np.errstate(all="ignore"):
            asymmetry = self.asymmetry_weight() if self.form.dynamics == "adcc" else 0.0
            found = single_stage(self._search(plan, previous, asymmetry))
            for _ in range(3 if asymmetry and self.form.copula and self.form.heavy else 0):
                # A copula's limit on g moves with its degrees of freedom.
                (a, b, g), nu = self.form.unpack(found.theta)
                if a + b + (asymmetry := self.asymmetry_weight(nu)) * g < 1:
                    break
                found = single_stage(self._search(plan, None, 1.01 * asymmetry))
        return found
