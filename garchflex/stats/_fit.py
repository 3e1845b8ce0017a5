"""Fitting the distributions to a sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.distributions.base import Distribution
from garchflex.distributions.exponential_power import APDDistribution
from garchflex.inputs.limits import MOST_REFITTED, MOST_RESAMPLES, check_product
from garchflex.inputs.options import check_count, check_flag, choose, generator
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.coordinates import Coordinates
from garchflex.numerics.optimiser.covariance import Influence, covariance
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.numerics.workers.progress import progress_bar
from garchflex.stats import _distributions as dists
from garchflex.stats._estimators import BIN_RULES, METHODS, Solution, solve
from garchflex.stats._likelihoods import IntervalLikelihood, QuartileDistribution, SampleLikelihood
from garchflex.stats._notes import Notes
from garchflex.stats._result import Fit
from garchflex.stats._starts import standard_quantiles
from garchflex.stats.sample import Sample
from garchflex.stats.shape import to_chi_xi, to_gtl
from garchflex.support.types import Array, Rng, Seed, Values

# A bootstrap that loses more than this share of its resamples warns.
_LOST_RESAMPLES = 0.05
_GLD_NAMES = ["median", "iqr", "chi", "xi"]


def each_column(x: Values, fit: Callable[[Sample], Fit]) -> Fit | pd.DataFrame:
    if not isinstance(x, pd.DataFrame):
        return fit(Sample.read(x, "x"))
    rows = []
    for position, name in enumerate(x.columns):
        result = fit(Sample.read(x.iloc[:, position], f"x[{name!r}]"))
        flags = {"nobs": result.nobs, "converged": result.converged, "contains_data": result.contains_data}
        rows.append({**result.params, **result.std_err.add_suffix("_se"), **flags})
    return pd.DataFrame(rows, index=x.columns)


def as_fit(
    frozen: dists.FrozenDistribution,
    names: list[str],
    params: Array,
    param_cov: Array,
    sample: Sample,
    solution: Solution,
    method: str,
    notes: Notes,
) -> Fit:
    """The result, once the fitted distribution is checked against the sample."""
    notes.on_ties(frozen, solution.by_intervals)
    notes.on_support(frozen)
    return Fit(
        pd.Series(params, names, name="params"),
        pd.DataFrame(param_cov, names, names),
        frozen,
        method,
        not solution.failure,
        tuple(notes.lines),
        sample.values,
        tuple(notes.alerts),
    )


def _finish(
    dist: Any,
    names: list[str],
    convert: Callable[[Array], Array],
    sample: Sample,
    solution: Solution,
    spread: Values,
    method: str,
    notes: Notes,
) -> Fit:
    """`convert` maps the search's parameters to those reported, and `spread` is the former's covariance."""
    units = np.array([sample.iqr, sample.iqr, 1, 1])
    changes = jacobian(convert, solution.theta, central_steps(solution.theta)).T * units[:, None]
    params = sample.in_units(convert(solution.theta))
    frozen = dist(*params[2:], loc=params[0], scale=params[1])
    param_cov = changes @ (spread * np.ones((4, 4))) @ changes.T
    return as_fit(frozen, names, params, param_cov, sample, solution, method, notes)


def _quartile_influence(z: Array, powers: Array) -> Influence:
    """Of the sample median and interquartile range, with the density taken from the fit."""
    quartiles = np.array([0.25, 0.5, 0.75])
    densities = np.exp(QuartileDistribution().logpdf(standard_quantiles(quartiles, powers), powers))
    below = np.arange(z.size) + 0.5 < quartiles[:, None] * z.size
    low, middle, high = (quartiles[:, None] - below) / densities[:, None]
    return Influence(np.eye(4, 2) / np.sqrt(z.size), np.array([middle, high - low]) / np.sqrt(z.size))


def _checked(spread: Array, notes: Notes) -> Array:
    if np.isnan(spread).all():
        notes.alert("not-identified", "The likelihood does not pin the parameters down: no standard errors.")
    return spread


def asymptotic(sample: Sample, solution: Solution, two_step: bool, notes: Notes) -> Values:
    if solution.optimum is None or solution.theta[2:].max() >= 0.5:
        notes.lines.append(
            "A power is 1/2 or more, where the usual theory of the likelihood fails: no standard errors."
        )
        return np.nan
    earlier = _quartile_influence(sample.standardised, solution.theta[2:]) if two_step else None
    return _checked(covariance(solution.optimum, "classic", earlier), notes)


def likeliest(dist: Distribution, sample: Sample, starts: Iterable[Array]) -> tuple[Solution, Notes]:
    """The highest maximum from these starts, for the standardised sample."""
    z, cells = sample.standardised, sample.cells
    likelihood = SampleLikelihood(dist, z) if cells is None else IntervalLikelihood(dist, z, cells)
    likelihood.exact &= dist.has_exact_derivatives
    coordinates = Coordinates(likelihood.parameters())
    search = Search(Problem(likelihood, coordinates))
    for start in starts:
        search.start_from(coordinates.x(start))
    best = search.result()
    notes = Notes(sample, best.failure)
    for constraint in best.touching:
        notes.alert(
            "on-bound",
            f"On a bound: {best.problem.labels[constraint]}. The usual standard errors do not hold.",
        )
    return Solution(best.theta, best.failure, best), notes


def _chi_xi(theta: Array) -> Array:
    return np.array([*theta[:2], *to_chi_xi(*theta[2:])])


def _bootstrap(
    sample: Sample,
    estimate: Callable[[Sample], Solution],
    count: int,
    rng: Rng,
    progress: bool,
    notes: Notes,
) -> pd.DataFrame:
    draws, unconverged = [], 0
    with progress_bar(count, "Bootstrap", progress) as bar:
        for _ in range(count):
            # A resample of heavily tied data can be too degenerate to fit.
            with suppress(ValueError):
                # Resampling makes ties of its own, which are no sign of rounding.
                other = Sample.of(rng.choice(sample.values, sample.values.size), seek_ties=bool(sample.ties))
                solution = estimate(other)
                draws.append(_chi_xi(other.in_units(solution.theta)))
                unconverged += bool(solution.failure)
            bar.update(1)
    notes.lines.append(f"Standard errors from {len(draws)} resamples.")
    if count - len(draws) + unconverged > _LOST_RESAMPLES * count:
        notes.alert(
            "failed-refits",
            f"Of {count} resamples, {count - len(draws)} could not be fitted and {unconverged} did not "
            "converge, so the standard errors are unreliable.",
        )
    return pd.DataFrame(draws, columns=_GLD_NAMES, dtype=float).cov()


@overload
def fit_gld(
    x: pd.DataFrame,
    method: str = ...,
    two_step: bool = ...,
    *,
    bins: str | None = ...,
    bootstrap: int = ...,
    seed: Seed = ...,
    progress: bool = ...,
) -> pd.DataFrame: ...
@overload
def fit_gld(
    x: pd.Series | ArrayLike,
    method: str = ...,
    two_step: bool = ...,
    *,
    bins: str | None = ...,
    bootstrap: int = ...,
    seed: Seed = ...,
    progress: bool = ...,
) -> Fit: ...
def fit_gld(
    x: pd.DataFrame | pd.Series | ArrayLike,
    method: str = "mle",
    two_step: bool = False,
    *,
    bins: str | None = None,
    bootstrap: int = 0,
    seed: Seed = None,
    progress: bool = True,
) -> Fit | pd.DataFrame:
    """Fit the generalized lambda distribution to an independent sample.

    The parameters and the two-step fit are those of Chalabi, Scott and Wuertz (2012).

    Parameters
    ----------
    x : Series, array_like or DataFrame
        At least 20 values; leading and trailing NaN are dropped. A DataFrame is fitted column by column.
        Once a tie holds 2% of the sample, tied values count as intervals, and ``notes`` says so.
    method : str
        "mle"; "mps", the maximum product of spacings; the least "ad", "cvm" or "ks" distance;
        least squares on the "quantile"s or the "histogram"; matching "lmoments", or "tlmoments" trimmed
        by one at each end; or "robust", which matches Bowley's skewness and Moors's kurtosis. The first
        three keep the data inside the support. The others warn if they do not.
    two_step : bool
        Take the median and the interquartile range from the sample, and fit only the shape. "robust"
        always does.
    bins : {"freedman-diaconis", "scott", "sturges"}, optional
        The bin rule of "histogram"; the first by default.
    bootstrap : int
        The number of resamples for standard errors. Without it only "mle" has any, from the inverse
        Hessian, and only where both FKML powers are below 1/2.
    seed : int or Generator, optional
        Source of the resamples.
    progress : bool
        Show a progress bar once a bootstrap has run for two seconds.

    Returns
    -------
    Fit or DataFrame
        The parameters are ``median``, ``iqr``, ``chi`` and ``xi``. A DataFrame gives one row for each
        column, with those, their errors (``median_se`` and so on), ``nobs``, ``converged`` and
        ``contains_data``.

    Examples
    --------
    >>> import garchflex as gf
    >>> sample = gf.stats.gld.rvs(0.2, 0.6, size=5000, random_state=0)
    >>> gf.stats.fit_gld(sample).params.round(1).tolist()[1:]
    [1.0, 0.2, 0.6]
    """
    method = choose("method", method, METHODS)
    two_step = check_flag("two_step", two_step)
    rng = generator(seed)
    if bins is not None and method != "histogram":
        raise ValueError('bins has no use unless method="histogram"')
    rule = choose("bins", bins or BIN_RULES[0], BIN_RULES)
    if check_count("bootstrap", bootstrap, 0, MOST_RESAMPLES) == 1:
        raise ValueError("bootstrap is the number of resamples, such as 200")

    def fit(sample: Sample) -> Fit:
        check_product(MOST_REFITTED, ("bootstrap", bootstrap), ("observations", sample.values.size))
        solution = solve(sample, method, two_step, rule)
        notes, spread = Notes(sample, solution.failure), np.nan
        if bootstrap:
            table = _bootstrap(
                sample, lambda other: solve(other, method, two_step, rule), bootstrap, rng, progress, notes
            )
        elif method == "mle":
            spread = asymptotic(sample, solution, two_step, notes)
        else:
            notes.lines.append("For standard errors, pass bootstrap=200.")
        label = f"{method}, two steps" if two_step else method
        result = _finish(dists.gld, _GLD_NAMES, _chi_xi, sample, solution, spread, label, notes)
        return replace(result, param_cov=table) if bootstrap else result

    return each_column(x, fit)


@overload
def fit_gtl(x: pd.DataFrame) -> pd.DataFrame: ...
@overload
def fit_gtl(x: pd.Series | ArrayLike) -> Fit: ...
def fit_gtl(x: pd.DataFrame | pd.Series | ArrayLike) -> Fit | pd.DataFrame:
    """Fit ``gtl`` by maximum likelihood.

    It is :func:`fit_gld`'s distribution, reported as ``loc``, ``scale``, ``alpha`` and ``delta``. The
    covariance is the inverse Hessian (Vijverberg, Vijverberg and Taspinar, 2016, Theorem 3), and is NaN
    unless alpha + |delta| < 1/2.

    Parameters
    ----------
    x : Series, array_like or DataFrame
        As for :func:`fit_gld`.

    Returns
    -------
    Fit or DataFrame
        As for :func:`fit_gld`.
    """

    def convert(theta: Array) -> Array:
        return np.array(to_gtl(*theta))

    def fit(sample: Sample) -> Fit:
        solution = solve(sample, "mle", False, BIN_RULES[0])
        notes = Notes(sample, solution.failure)
        spread = asymptotic(sample, solution, False, notes)
        return _finish(
            dists.gtl, ["loc", "scale", "alpha", "delta"], convert, sample, solution, spread, "mle", notes
        )

    return each_column(x, fit)


@overload
def fit_apd(x: pd.DataFrame) -> pd.DataFrame: ...
@overload
def fit_apd(x: pd.Series | ArrayLike) -> Fit: ...
def fit_apd(x: pd.DataFrame | pd.Series | ArrayLike) -> Fit | pd.DataFrame:
    """Fit ``apd`` by maximum likelihood.

    The parameters are ``loc``, ``scale``, ``alpha`` and ``lam``, which is at least 1/2. The covariance is the
    inverse outer product of the scores (Komunjer, 2007, Proposition 2).

    Parameters
    ----------
    x : Series, array_like or DataFrame
        As for :func:`fit_gld`.

    Returns
    -------
    Fit or DataFrame
        As for :func:`fit_gld`.
    """
    dist = APDDistribution()

    def convert(theta: Array) -> Array:
        mean, sd, _, _ = dist.standardisation(theta[2:])
        return np.array(
            [theta[0] - theta[1] * mean / sd, theta[1] * dists.apd_stretch(*theta[2:]) / sd, *theta[2:]]
        )

    def fit(sample: Sample) -> Fit:
        z = sample.standardised
        alphas = (0.5, 0.2 if z.mean() > 0 else 0.8)
        solution, notes = likeliest(
            dist, sample, (np.array([z.mean(), z.std(), each, 1.5]) for each in alphas)
        )
        assert solution.optimum is not None
        spread = _checked(covariance(solution.optimum, "opg"), notes)
        names = ["loc", "scale", "alpha", "lam"]
        return _finish(dists.apd, names, convert, sample, solution, spread, "mle", notes)

    return each_column(x, fit)
