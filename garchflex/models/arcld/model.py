"""The ARCLD model and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.likelihood_fit import AfterLeastSquares, Estimator
from garchflex.core.nesting import Traits, having
from garchflex.core.predictive import Rows
from garchflex.core.report import ChiSquareTest, Details
from garchflex.core.standalone import StandaloneModel, refuse_options
from garchflex.core.standalone_result import StandaloneResult
from garchflex.inputs.options import choose, generator
from garchflex.models.arcld import FAMILY, region
from garchflex.models.arcld.abc_grid import Prior
from garchflex.models.arcld.distribution import HIGHEST, LOWEST
from garchflex.models.arcld.dynamics import LAMBDA4, MU, Lanes, Record, RecursionForm, Uniforms
from garchflex.models.arcld.estimators import METHODS_BY_TITLE, estimator
from garchflex.models.arcld.likelihood import DISTRIBUTION, ARCLDLikelihood, lanes_on, shape_of
from garchflex.support.copies import detached
from garchflex.support.types import Array, Cutoff, Parameters, Rng, Seed, Values


def _limits(form: RecursionForm, lanes: Lanes, record: Record) -> dict[str, Values]:
    """On which dates the first lane was held at each limit."""
    limits = {} if form.on_variance else {"k at its floor": record.k[:, 0] <= lanes.floor[0]}
    if form.moving:
        limits[f"lambda3 at {LOWEST}"] = record.lambda3[:, 0] <= LOWEST
        limits[f"lambda3 at {HIGHEST}"] = record.lambda3[:, 0] >= HIGHEST
    return limits


def _lambdas(full: Array, record: Record) -> dict[str, Values]:
    k, l3, l4 = record.k[:, 0], record.lambda3[:, 0], full[LAMBDA4, 0]
    return {
        "lambda1": full[MU, 0] + (1 / (1 + l3) - 1 / (1 + l4)) / k,
        "lambda2": -k,
        "lambda3": l3,
        "lambda4": l4,
    }


class ARCLDResult(StandaloneResult):
    """A fitted ARCLD model. What its method does not produce is None.

    ``shape`` holds Ramberg and Schmeiser's lambda1 to lambda4 for each date, so that the return's
    quantile is lambda1 + (u**lambda3 - (1 - u)**lambda4) / lambda2. lambda2 is negative: it is -k.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    model: ARCLD

    @property
    def grid(self) -> pd.DataFrame | None:
        """The accepted ABC draws, with their distances on each summary and on the EWMA statistics."""
        return detached(self._details.tables.get("grid"))

    @property
    def abc_intervals(self) -> pd.DataFrame | None:
        """The 5% and 95% points of each parameter among the accepted draws, and among all draws."""
        return detached(self._details.tables.get("intervals"))

    @property
    def acceptance_rate(self) -> float | None:
        """The share of the draws that the ABC step accepted."""
        return self._details.numbers.get("acceptance_rate")

    @property
    def overidentification(self) -> ChiSquareTest | None:
        """The test that one set of parameters matches all the EWMA statistics."""
        return self._details.test()

    @property
    def limit_hits(self) -> pd.Series:
        """The number of dates on which the path was held at each of its limits."""
        form, (theta, y, sample, _) = self.model._form, self._split()
        lanes = lanes_on(form, form.full(theta), sample)
        limits = _limits(form, lanes, lanes.filter(y))
        return pd.Series({name: hit.sum() for name, hit in limits.items()}, dtype=int, name="limit_hits")

    def _more_facts(self) -> list[tuple[str, str]]:
        facts = [
            (f"Dates with {name}", f"{count} ({count / self.nobs:.1%})")
            for name, count in self.limit_hits.items()
        ]
        if self.grid is not None:
            facts.append(("ABC grid", f"{len(self.grid)} draws accepted ({self.acceptance_rate:.3%})"))
        if self.overidentification:
            facts.append(("Over-identification", str(self.overidentification)))
        return facts

    def _more_tables(self) -> list[pd.DataFrame]:
        columns = ["ABC 5%", "ABC 95%", "prior 5%", "prior 95%"]
        return [] if self.abc_intervals is None else [self.abc_intervals.set_axis(columns, axis=1)]


class ARCLD(StandaloneModel[ARCLDResult]):
    """The autoregressive conditional lambda distribution.

    It is Ramberg and Schmeiser's (1974) generalized lambda distribution, with parameters that move. The
    default estimator is indirect inference (Gourieroux, Monfort and Renault, 1993).

    With u[t] uniform, S(u) = u**lambda3 - (1 - u)**lambda4, and A1 and V the mean and variance of S,

        x[t] = A1 - S(u[t]),        r[t] = mu + x[t] / k[t].

    Both shapes lie in (-1/4, 0); lambda3 governs the left tail and lambda4 the right.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    variant : {"I", "II"}
        In I, lambda3 is constant. In II, lambda3[t] = omega3 - alpha3 x[t-1]**3 + beta3 lambda3[t-1],
        held within [-0.249, -0.001], from omega3 / (1 - beta3).
    dispersion : {"variance", "lambda2"}
        "variance" sets k = sqrt(V / h), with h[t] = omega2 + alpha2 (r[t-1] - mu)**2 + beta2 h[t-1]
        from arch's backcast. "lambda2" is the published k[t] = omega2 + alpha2 x[t-1]**2 + beta2 k[t-1],
        from its long-run value and floored at a tenth of it. There a positive alpha2 *lowers* the
        volatility after a shock, and the effect of a given alpha2 depends on the units.
    mean : {"zero", "constant", "ar"}
        The conditional mean.
    lags : int or sequence of int, optional
        Of an AR mean; by default 1. Only "mle" estimates them together with the rest.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.ARCLD(gf.datasets.load("sp500")[-1000:]).fit("mle")
    >>> list(result.params.index)
    ['omega2', 'alpha2', 'beta2', 'lambda3', 'lambda4']
    """

    _cannot = FAMILY.cannot

    _result_class, _location = ARCLDResult, "lambda1"

    def __init__(
        self,
        y: ArrayLike | None = None,
        variant: str = "I",
        dispersion: str = "variance",
        mean: str = "zero",
        *,
        lags: int | Sequence[int] | None = None,
    ) -> None:
        super().__init__(y, choose("mean", mean, ("zero", "constant", "ar")), lags)
        self.variant = choose("variant", variant, ("i", "ii")).upper()
        self.dispersion = choose("dispersion", dispersion, ("variance", "lambda2"))
        self._form = RecursionForm(self.variant == "II", self.dispersion == "variance", self.mean != "zero")
        self._own_names = self._form.names
        self.name = f"ARCLD-{self.variant}, {self.dispersion} recursion, {self.mean} mean"
        if not self._form.on_variance:
            self._way_out = 'The published recursion barely moves; use dispersion="variance"'

    def fit(
        self,
        method: str = "indirect",
        seed: Seed = None,
        *,
        priors: Mapping[str, Prior] | None = None,
        draws: int | None = None,
        percentile: float | None = None,
        decay: float | None = None,
        paths: int | None = None,
        burn: int | None = None,
        moments: int | None = None,
        cov_type: str | None = None,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        progress: bool = True,
        show_warning: bool = True,
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
    ) -> ARCLDResult:
        """Estimate the model. An argument that the method does not use is refused.

        Parameters
        ----------
        method : {"indirect", "grid", "mle"}
            "indirect" starts from an ABC grid, and refines by matching EWMA statistics that see the
            dynamics. "grid" is the published estimator, which stays on the grid and learns little of
            alpha2 and beta2. "mle" maximises the exact likelihood, and is the most precise. The
            first two pass over estimates that fit the returns far worse than an iid normal.
        seed : int or Generator, optional
            Source of the draws. One seed gives one answer, on any number of threads.
        priors : dict, optional
            Frozen scipy distributions, by parameter name, in place of the defaults: the thesis's for
            "grid", and wider ones for "indirect". Draws outside the parameter region are drawn again.
        draws : int, optional
            Prior draws: 200,000 for "grid", 4,000 for "indirect".
        percentile : float, optional
            A draw is accepted if it is in this closest percentage on the mean, the interquartile range
            and Bowley's skewness alike: 10 for "grid", 25 for "indirect". "grid" looks beyond it,
            and says so, if the returns rule out every such draw.
        decay : float, optional
            Of the EWMA: 0.95 for "grid". "indirect" starts at 0.9, then tunes it to its first estimate.
        paths : int, optional
            Simulated paths for each parameter vector: 10 for "grid", 32 for "indirect".
        burn : int, optional
            Simulated returns dropped from the start of each path: 200.
        moments : {4, 2}, optional
            For "grid": match the EWMAs of the second to fourth powers, or of the second alone.
        cov_type, fixed, starting_values
            For "mle", as for :func:`garchflex.arch_model`'s ``fit``.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.
        progress : bool
            Show a progress bar after two seconds.
        show_warning : bool
            Whether the fit's alerts are issued as warnings. The result records them either way.

        Returns
        -------
        ARCLDResult
        """
        grid = {"priors": priors, "draws": draws, "percentile": percentile, "moments": moments}
        simulation = {"decay": decay, "paths": paths, "burn": burn}
        likelihood = {"cov_type": cov_type, "fixed": fixed, "starting_values": starting_values}
        options = {"method": method, "seed": seed, "progress": progress} | grid | simulation | likelihood
        return self._fit(first_obs, last_obs, show_warning, **options)

    def _arguments(self) -> dict[str, Any]:
        return {"variant": self.variant, "dispersion": self.dispersion, "mean": self.mean}

    def _likelihood(self, y: Array) -> ARCLDLikelihood:
        return ARCLDLikelihood(self._form, y)

    def _estimator(
        self, *, method: str = "indirect", seed: Seed = None, progress: bool = False, **options: Any
    ) -> Estimator:
        given = {name: value for name, value in options.items() if value is not None}
        if (method := choose("method", method, FAMILY.methods)) == "mle":
            generator(seed)
            own = {
                name: given.pop(name) for name in ("cov_type", "fixed", "starting_values") if name in given
            }
            refuse_options(given, 'with method="mle"')
            return super()._estimator(**own)
        by_simulation = estimator(self._form, method, seed, progress, **given)
        return AfterLeastSquares(by_simulation, self._mean_lags) if self._mean_lags.lags else by_simulation

    def _options_behind(self, details: Details) -> dict[str, Any]:
        return {"method": METHODS_BY_TITLE.get(details.method, "mle")}

    def _traits(self) -> Traits:
        return having(
            "Generalized Lambda",
            "power 2" if self.dispersion == "variance" else "a moving lambda2",
            "a moving shape" if self.variant == "II" else "",
            may_have=("Generalized Tukey Lambda",),
        )

    def _violation(self, theta: Array) -> str | None:
        return region.violation(self._form, theta)

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        full = self._form.full(theta)
        record = lanes_on(self._form, full, sample).filter(y)
        shape = shape_of(self._form, full, record)
        return Rows(np.full(y.size, full[MU, 0]), record.volatility[:, 0], DISTRIBUTION, shape)

    def _shape_paths(self, theta: Array, y: Array, sample: Array) -> dict[str, Values]:
        full = self._form.full(theta)
        return _lambdas(full, lanes_on(self._form, full, sample).filter(y))

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        lanes = lanes_on(self._form, self._form.full(theta), sample)
        lanes.filter(y)
        lanes.branch(size[0])
        if draws is None:
            return lanes.simulate(Uniforms.draw(rng, size[1], size[0]))[0].T
        return lanes.scale_shocks(np.ascontiguousarray(draws.T)).T

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        full = self._form.full(theta)
        lanes = Lanes(self._form, full)
        returns, record = lanes.simulate(Uniforms.draw(rng, nobs, 1), recorded=True)
        at_limit = np.any([np.zeros(nobs, dtype=bool), *_limits(self._form, lanes, record).values()], axis=0)
        return {
            "data": returns[:, 0],
            "volatility": record.volatility[:, 0],
            **_lambdas(full, record),
            "at_limit": at_limit,
        }
