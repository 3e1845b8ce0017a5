"""The grid of approximate Bayesian computation, and the thesis's estimator on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import stats

from garchflex.inputs.limits import MOST_LENGTH, MOST_STEPS, MOST_VALUES, check_product
from garchflex.models.arcld import region
from garchflex.models.arcld.dynamics import ALPHA2, BETA2, MU, OMEGA2, Lanes, RecursionForm, Uniforms
from garchflex.models.arcld.likelihood import centre_and_scale
from garchflex.models.arcld.screen import Screen
from garchflex.numerics.workers.parallel import run_on_threads
from garchflex.numerics.workers.progress import progress_bar
from garchflex.support.types import Array, Values

SUMMARIES = ("mean", "iqr", "skewness")
# Simulated values in one task: about a megabyte, so that it stays in the processor's cache.
_TASK_VALUES = 90_000
# The size of a grid that is sought beyond the percentile.
_WIDENED_DRAWS = 50
# Independent random streams under one seed.
_PRIORS, _ABC, _NEAREST = range(3)


@dataclass(frozen=True)
class Design:
    """The settings of a simulation-based fit."""

    priors: Mapping[str, Any]
    wide: bool
    draws: int
    percentile: float
    decay: float
    paths: int
    burn: int
    moments: int
    entropy: int
    progress: bool

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.entropy, *stream])

    def check_size(self, observations: int, accepted: int | None = None) -> None:
        """Until the grid is drawn, its size is judged as if the three summaries were independent."""
        length, paths = ("(observations + burn)", observations + self.burn), ("paths", self.paths)
        check_product(MOST_STEPS, ("draws", self.draws), length)
        if self.wide:
            check_product(MOST_VALUES, paths, length)
            return
        kept = ("accepted draws", accepted or round(self.draws * (self.percentile / 100) ** 3))
        check_product(MOST_LENGTH, kept, paths)
        check_product(MOST_STEPS, kept, paths, length)


class Prior(Protocol):
    """What is asked of a frozen scipy distribution."""

    def cdf(self, x: float, /) -> Values: ...
    def rvs(self, size: int, /, *, random_state: np.random.Generator) -> Values: ...


def default_priors(form: RecursionForm, wide: bool, scale: float) -> dict[str, Any]:
    if not wide:
        news, memory, shape = stats.norm(0.05, 0.01), stats.beta(25, 1.5), stats.beta(3, 3, -0.25, 0.25)
        intercept = stats.beta(3, 3, -0.05, 0.05)
        priors = {"alpha2": news, "beta2": memory, "omega3": intercept, "alpha3": news, "beta3": memory}
    else:
        shape = stats.uniform(-0.24, 0.235)
        news = (
            stats.uniform(0, 0.3) if form.on_variance else stats.norm(0, 0.01 / (region.TYPICAL_SD * scale))
        )
        priors = {"alpha2": news, "beta2": stats.beta(4, 1), "omega3": stats.uniform(-0.08, 0.08)}
        priors |= {"alpha3": stats.norm(0, 0.1), "beta3": stats.uniform(0, 0.95)}
    priors |= {"lambda3": shape, "lambda4": shape}
    return {name: priors[name] for name in region.intervals(form)}


def check_priors(form: RecursionForm, priors: Mapping[str, Any] | None) -> dict[str, Any]:
    intervals = region.intervals(form)
    if not isinstance(priors, Mapping | None):
        raise ValueError(
            'priors must map names to scipy distributions, such as {"beta2": scipy.stats.beta(9, 1)}'
        )
    for name, prior in (priors or {}).items():
        if name not in intervals:
            raise ValueError(f"priors names {name!r}, but this model draws {', '.join(intervals)}")
        if not (hasattr(prior, "rvs") and hasattr(prior, "cdf")):
            raise ValueError(f"The prior of {name} must be a frozen scipy.stats distribution; got {prior!r}")
        low, high = intervals[name]
        if not (inside := prior.cdf(high) - prior.cdf(low)) >= 0.5:
            raise ValueError(
                f"Only {inside:.0%} of the prior of {name} lies in its region, ({low:g}, {high:g}). Move it "
                "inside, with loc and scale."
            )
    return dict(priors or {})


def _draw_priors(form: RecursionForm, design: Design, scale: float) -> Array:
    """Draws outside the parameter region are drawn again."""
    priors, rng = default_priors(form, design.wide, scale) | dict(design.priors), design.rng(_PRIORS)
    batches, count = [], 0
    while count < design.draws:
        theta = np.zeros((len(form.names), max(design.draws, 2000)))
        valid = np.ones(theta.shape[1], dtype=bool)
        for name, (low, high) in region.intervals(form).items():
            theta[form.names.index(name)] = values = priors[name].rvs(valid.size, random_state=rng)
            valid &= (values > low) & (values < high)
        full = form.full(theta)
        valid &= (full[ALPHA2] + full[BETA2] < 1) | (not form.on_variance)
        if valid.mean() < 0.02:
            raise ValueError(
                f"Only {valid.mean():.1%} of the prior draws have alpha2 + beta2 < 1. Lower either prior."
            )
        full = full[:, valid]
        if form.moving:
            inside = region.rests_inside(form, full)
            if inside.mean() < 0.01:
                raise ValueError(
                    f"Only {inside.mean():.1%} of the prior draws have a resting lambda3, "
                    "omega3 / (1 - beta3), in (-0.25, 0). Move the prior of omega3 or beta3."
                )
            full = full[:, inside]
        batches.append(full)
        count += full.shape[1]
    return np.ascontiguousarray(np.hstack(batches)[:, : design.draws])


def targeted(form: RecursionForm, full: Array, y: Array) -> Array:
    """The draws, with the mean and the long-run standard deviation of `y`."""
    full = np.array(full, order="C")
    full[MU], scale = centre_and_scale(form, y)
    full[OMEGA2] = form.targeted_omega(full, scale)
    return full


def over_paths(
    form: RecursionForm,
    full: Array,
    size: int,
    design: Design,
    stream: int,
    measure: Callable[[Array], Array],
    label: str = "",
) -> Array:
    """[statistic, column]: `measure` of `size` returns simulated from each column of `full`.

    Each task has its own random stream, so the number of threads does not change the answer.
    """
    width = max(_TASK_VALUES // (size + design.burn) // 16, 2) * 16
    tasks = -(-full.shape[1] // width)

    def task(number: int) -> Array:
        own = np.ascontiguousarray(full[:, number * width : (number + 1) * width])
        uniforms = Uniforms.draw(design.rng(stream, number), size + design.burn, own.shape[1])
        return measure(Lanes(form, own).simulate(uniforms)[0][design.burn :])

    parts = []
    with progress_bar(full.shape[1], label, design.progress and bool(label)) as bar:
        for part in run_on_threads(task, tasks):
            parts.append(part)
            bar.update(part.shape[1])
    return np.hstack(parts)


def summaries(returns: Array) -> Array:
    """The mean, the interquartile range and Bowley's skewness of each column."""
    ordered = np.array(returns.T, order="C")
    ordered.sort(axis=1)  # numpy's vectorised sort beats a partial one
    positions = np.array([0.25, 0.5, 0.75]) * (len(returns) - 1)
    below, share = positions.astype(int), positions % 1
    low, middle, high = (ordered[:, below] * (1 - share) + ordered[:, below + 1] * share).T
    with np.errstate(invalid="ignore"):
        return np.array([ordered.mean(axis=1), high - low, (high + low - 2 * middle) / (high - low)])


@dataclass(frozen=True)
class Grid:
    """The accepted draws, one column each, and how far their summaries are from the data's."""

    full: Array
    distances: Array
    # [parameter, :]: the 5% and 95% points of all the draws.
    prior_intervals: Array
    acceptance_rate: float
    # Whether the data ruled out every draw within the percentile, so that these come from beyond it.
    widened: bool = False

    def table(self, form: RecursionForm, ewma_distances: Array) -> pd.DataFrame:
        columns = dict(zip(form.names, self.full[form.rows], strict=True))
        columns |= {f"{name}_distance": row for name, row in zip(SUMMARIES, self.distances, strict=True)}
        return pd.DataFrame(columns | {"ewma_distance": ewma_distances})

    def intervals(self, form: RecursionForm) -> pd.DataFrame:
        ends = np.hstack([np.quantile(self.full, [0.05, 0.95], axis=1).T, self.prior_intervals])[form.rows]
        table = pd.DataFrame(
            ends, index=form.names, columns=["abc_lower", "abc_upper", "prior_lower", "prior_upper"]
        )
        return table.loc[list(region.intervals(form))]


def draw_grid(form: RecursionForm, y: Array, design: Design, screen: Screen | None = None) -> Grid:
    """If the `screen` rules out all the accepted draws, the closest that it passes take their place."""
    observed = summaries(y[:, None])
    if not observed[1, 0] > 0:
        raise ValueError(
            'Over half of the returns are equal, so their quartiles say nothing. Use method="mle".'
        )
    full = targeted(form, _draw_priors(form, design, centre_and_scale(form, y)[1]), y)
    distances = np.abs(over_paths(form, full, y.size, design, _ABC, summaries, "ABC draws") - observed)
    distances = np.nan_to_num(distances, nan=np.inf, posinf=np.inf)
    distances[:, Lanes(form, full).floor < 0] = np.inf  # their k would start below zero
    limits = np.quantile(distances, design.percentile / 100, axis=1, keepdims=True, method="lower")
    accepted = ((distances <= limits) & (distances < np.inf)).all(axis=0)
    if not accepted.any():
        raise ValueError(
            f"The ABC grid is empty: none of {design.draws:,} draws was in the closest "
            f"{design.percentile:g}% on all three summaries. Raise draws or percentile."
        )
    ends = np.quantile(full, [0.05, 0.95], axis=1).T
    if screen is not None and not any(map(screen.passes, full[:, accepted].T)):
        # The order in which a rising percentile would accept them.
        order = np.argsort(stats.rankdata(distances, axis=1).max(axis=0), kind="stable")
        order = order[np.isfinite(distances[:, order]).all(axis=0)]
        if (kept := order[screen.first_passing(full[:, order], _WIDENED_DRAWS)]).size:
            return Grid(full[:, kept], distances[:, kept], ends, kept.size / design.draws, widened=True)
    return Grid(full[:, accepted], distances[:, accepted], ends, float(accepted.mean()))


def ewma_averages(returns: Array, decay: float, moments: int) -> Array:
    """[order, column]: the time average of the EWMA of returns**order, for orders from 2 to `moments`.

    The EWMA starts at the sample mean. Its average is a weighted mean, which is how it is computed.
    """
    weights = 1 - decay ** np.arange(len(returns), 0, -1.0)
    weights = (weights + 1 - weights.mean()) / len(returns)
    raised, averages = returns, []
    for _ in range(2, moments + 1):
        raised = raised * returns
        averages.append(np.einsum("t,tl->l", weights, raised))
    return np.array(averages)


def ewma_distances(form: RecursionForm, grid: Array, y: Array, design: Design) -> Array:
    """How far each grid point's EWMA averages are from the data's, for standardised returns."""
    design.check_size(y.size, grid.shape[1])
    centre, scale = centre_and_scale(form, y)

    def measure(returns: Array) -> Array:
        return ewma_averages((returns - centre) / scale, design.decay, design.moments)

    simulated = over_paths(
        form, np.repeat(grid, design.paths, axis=1), y.size, design, _NEAREST, measure, "Grid paths"
    )
    averages = simulated.reshape(len(simulated), -1, design.paths).mean(axis=2)
    return np.asarray(np.linalg.norm(averages - measure(y[:, None]), axis=0))
