"""Intervals at any horizon, from refits to resampled paths (Pascual, Romo and Ruiz, 2006)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.alerts.record import Alert, messages, serious
from garchflex.core.forecaster import Forecaster
from garchflex.core.money import Money
from garchflex.inputs.limits import MOST_REFITTED, MOST_RESAMPLES, MOST_STEPS, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, check_flag, check_fraction, generator
from garchflex.models.table import quiet_forecaster
from garchflex.numerics.workers.parallel import run_as_ready
from garchflex.numerics.workers.progress import progress_bar
from garchflex.numerics.workers.tasks import Lost
from garchflex.risk._forecast import Answer, Question, alerts_of, answer, prepared
from garchflex.risk._intervals import COLUMNS
from garchflex.risk._resampling import Resampler
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Client, Regressors, Seed, Values

# Fixed, so that the draws do not depend on the number of workers.
_REFITS_IN_A_TASK = 20
_USUAL_PATHS = 20_000
_NOT_RESAMPLED = (
    "The shape of this model's distribution moves, so the paths were drawn from that distribution, not from "
    "the residuals."
)


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """What :func:`bootstrap` found. The first four tables have the columns ``estimate``, ``lower``, ``upper``
    and ``std_err``.

    Attributes
    ----------
    value_at_risk, expected_shortfall : DataFrame
        By (horizon, level); in money if there was a `value`.
    volatility : DataFrame
        By horizon: the standard deviation of the summed return, in the units of the returns.
    params : DataFrame
        By parameter.
    draws : DataFrame
        The parameters of each refit that succeeded.
    failures : Series
        The reason for each that did not. The intervals leave those out.
    confidence : float
        The intervals' coverage.
    alerts : tuple of Alert
        Those of the fit, the forecast and the refits.
    doubts, notes : tuple of str
        The words of the alerts that warned; and all the alerts, with plain information.
    """

    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    volatility: pd.DataFrame
    params: pd.DataFrame
    draws: pd.DataFrame
    failures: pd.Series
    confidence: float
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """The records among the notes."""
        return tuple(note for note in self.notes if isinstance(note, Alert))

    def summary(self) -> Summary:
        """The intervals for the first and last horizons and for the parameters.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()`` and ``as_latex()``.
        """
        ends = self.volatility.index[[0, -1]].unique()
        tables = {
            "VaR": self.value_at_risk.loc[ends],
            "ES": self.expected_shortfall.loc[ends],
            "Volatility": self.volatility.loc[ends],
            "Parameters": self.params,
        }
        return Summary(
            f"Bootstrap intervals, at {100 * self.confidence:g}%",
            [("Refits", f"{len(self.draws) + len(self.failures)}, of which {len(self.failures)} failed")],
            [table.rename_axis(columns=name) for name, table in tables.items()],
            [f"Warning: {note}" if note in self.doubts else note for note in self.notes],
        )

    def __repr__(self) -> str:
        return f"Bootstrap({len(self.draws)} refits, {len(self.failures)} failed)"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class _Design(NamedTuple):
    question: Question
    variance_x: Values
    fit_options: Mapping[str, Any]
    seed: int


def _figures(forecaster: Forecaster, question: Question, found: Answer) -> Array:
    """All the VaRs, all the ESs, the volatilities, and the parameters."""
    _, volatility, dist, _ = found.tomorrow
    with np.errstate(all="ignore"):
        later = [
            total.std() if question.resampled or forecaster.has_finite_mean(step) else np.inf
            for step, total in enumerate(found.sums[1:], 2)
        ]
    first = volatility * dist.standard_deviation()
    measures = found.figures[:, :, 0].ravel(), found.figures[:, :, 1].ravel()
    return np.concatenate([*measures, first, np.where(np.isnan(later), np.inf, later), forecaster.params])


def _replicates(result: object, design: _Design, task: int, count: int) -> tuple[list[Array | str], bool]:
    """Each refit's figures, or why it has none; and whether the paths' shocks were resampled."""
    question, real = design.question, quiet_forecaster(result)
    resampler, rng = Resampler(real, design.fit_options), np.random.default_rng([design.seed, 1, task])
    real = real.given(design.variance_x, question.horizon)

    def replicate(path: Array) -> Array | str:
        fit, shocks = resampler.refit(path, rng, question.resampled)
        if fit.failure:
            return fit.failure
        # The refits share their random numbers, so that little of their spread is simulation noise.
        moved, common = real.at(fit.params), np.random.default_rng([design.seed, 0])
        with np.errstate(all="ignore"):
            found = answer(moved, question, common, None if shocks is None else np.sort(shocks))
        figures = _figures(moved, question, found)
        return "its forecast from the real returns is not a number" if np.isnan(figures).any() else figures

    paths, resampled = resampler.paths(count, rng)
    return [replicate(path) for path in paths], resampled


def _run(
    result: object, design: _Design, refits: int, n_jobs: int, client: Any, progress: bool
) -> tuple[list[Array | str], bool]:
    counts = [min(_REFITS_IN_A_TASK, refits - first) for first in range(0, refits, _REFITS_IN_A_TASK)]
    tasks, parts = ((result, design, *each) for each in enumerate(counts)), {}
    with progress_bar(refits, "Refitting", progress) as bar:
        for task, done in run_as_ready(_replicates, tasks, n_jobs, client):
            if isinstance(done, Lost):
                done = ["its worker process died"] * counts[task], True
            parts[task] = done
            bar.update(counts[task])
    outcomes = [outcome for task in sorted(parts) for outcome in parts[task][0]]
    return outcomes, all(resampled for _, resampled in parts.values())


def _intervals(estimates: Array, draws: Array, tail: float) -> Array:
    """Order statistics, not interpolated, since an ES may be infinite."""
    ordered, rank = np.sort(draws, axis=0), max(math.floor(tail * (len(draws) + 1) + 1e-9), 1)
    with np.errstate(invalid="ignore"):
        spread = (draws - ordered[0]).std(axis=0, ddof=1)
    return np.column_stack([estimates, ordered[rank - 1], ordered[-rank], spread])


def _refit_alerts(failures: pd.Series, refits: int, estimates: Array, draws: Array) -> list[Alert]:
    alerts = []
    if len(failures):
        alerts.append(
            Alert(
                "failed-refits",
                f"{len(failures)} of {refits} refits failed. The intervals leave them out, and so may be too "
                f"narrow. The commonest reason: {failures.mode()[0].rstrip('.')}.",
            )
        )
    if unbounded := int(np.isinf(draws[:, np.isfinite(estimates)]).any(axis=1).sum()):
        alerts.append(
            Alert(
                "no-mean",
                f"Under {unbounded} of {refits} refits a figure is infinite that is finite at the estimates, "
                "so the data do not show that it exists.",
            )
        )
    return alerts


def bootstrap(
    result: object,
    horizon: int = 1,
    levels: float | Iterable[float] = (0.01, 0.025),
    side: str = "long",
    seed: Seed = None,
    *,
    refits: int = 499,
    confidence: float = 0.95,
    method: str = "simulation",
    simulations: int | None = None,
    x: Regressors = None,
    variance_x: Regressors = None,
    value: float | None = None,
    units: str | None = None,
    fit_options: Mapping[str, object] | None = None,
    n_jobs: int = 1,
    client: Client | None = None,
    progress: bool = True,
) -> Bootstrap:
    """Intervals for the VaR, the ES, the volatility and the parameters, from the error of estimating them.

    Each refit is to a path as long as the estimation sample, simulated from resampled standardised
    residuals. Its parameters then forecast from the real returns. The intervals are percentiles of those
    forecasts. They take the model as given. The method is that of Pascual, Romo and Ruiz (2006), and of
    Christoffersen and Goncalves (2005).

    Parameters
    ----------
    result : fitted result
        Of a ``fit`` to one series, plain arch's too.
    horizon, levels, side, x, variance_x, value, units
        As for :func:`forecast`, whose figures at the same seed are the estimates.
    seed : int or Generator, optional
        One seed gives one answer, at any `n_jobs`.
    refits : int
        The number of resampled paths.
    confidence : float
        The intervals' coverage.
    method : {"simulation", "bootstrap"}
        Whether each refit forecasts with its own fitted distribution, or with its own residuals.
    simulations : int, optional
        Paths for each forecast beyond one date: by default 20,000 for each refit.
    fit_options : dict, optional
        The refits repeat the result's ``method``, ``fixed``, ``init`` and ``variance_targeting``. Give here
        any others that a result does not keep, such as ARCLD's ``priors``.
    n_jobs : int
        Worker processes; -1 for one on each core.
    client : distributed.Client, optional
        A Dask cluster to run on, in place of `n_jobs`.
    progress : bool
        Show a progress bar after two seconds.

    Returns
    -------
    Bootstrap
        Refits that fail are left out, listed in ``failures``, and counted in a warning.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500").iloc[-1000:], dist="t").fit()
    >>> bands = gf.risk.bootstrap(result, horizon=5, seed=0, refits=99).expected_shortfall
    """
    fitted, money = quiet_forecaster(result), Money.checked(value, units)
    question = Question.checked(horizon, levels, side, method, simulations, fitted.usual_paths, money, x)
    tail = (1 - check_fraction("confidence", confidence)) / 2
    refits = check_count("refits", refits, 2, MOST_RESAMPLES)
    if refits < (needed := math.ceil(1 / tail - 1 - 1e-9)):
        raise ValueError(f"confidence={confidence:g} needs refits={needed} or more; got {refits}")
    if question.horizon == 1 and simulations is not None:
        raise ValueError("simulations has no use with horizon=1, since one date ahead is exact")
    if not isinstance(options := {} if fit_options is None else fit_options, Mapping):
        raise ValueError(f"fit_options must be a dict; got a {type(fit_options).__name__}")
    each = Question.checked(horizon, question.levels, side, method, simulations, _USUAL_PATHS, money, x)
    rng = generator(seed)
    progress = check_flag("progress", progress)
    resampler = Resampler(fitted, options)
    check_product(MOST_REFITTED, ("refits", refits), ("observations", resampler.size))
    check_product(MOST_STEPS, ("refits", refits), ("simulations", each.paths), ("horizon", each.horizon))
    check_product(MOST_VALUES, ("refits", refits), ("figures", 2 * len(question.labels)))

    forecaster, pool = prepared(result, question, variance_x)
    found = answer(forecaster, question, rng, pool)
    estimates, own = _figures(forecaster, question, found), alerts_of(forecaster, question, found)
    design = _Design(each, variance_x, options, int.from_bytes(rng.bytes(8)))
    outcomes, resampled = _run(result, design, refits, n_jobs, client, progress)

    reasons = {k: outcome for k, outcome in enumerate(outcomes) if isinstance(outcome, str)}
    failures = pd.Series(reasons, dtype=object, name="reason").rename_axis("refit")
    kept = pd.Index([k for k in range(refits) if k not in reasons], name="refit")
    if len(kept) < 2:
        raise ValueError(
            f"{len(failures)} of {refits} refits failed. The commonest reason: {failures.mode()[0]}"
        )
    draws = np.array([outcomes[k] for k in kept])
    warn_of(own := own + _refit_alerts(failures, refits, estimates, draws), RiskWarning)

    names = pd.Index(resampler.names, name="parameter")
    indexes = question.labels, question.labels, pd.RangeIndex(1, question.horizon + 1, name="horizon"), names
    blocks = np.split(_intervals(estimates, draws, tail), np.cumsum([len(index) for index in indexes[:-1]]))
    var, es, volatility, params = (pd.DataFrame(*pair, COLUMNS) for pair in zip(blocks, indexes, strict=True))
    alerts = marked([*forecaster.all_alerts(), *own])
    notes = (*alerts, *([] if resampled else [_NOT_RESAMPLED]))
    parameters = pd.DataFrame(draws[:, -len(names) :], kept, names)
    return Bootstrap(
        var, es, volatility, params, parameters, failures, confidence, tuple(messages(serious(alerts))), notes
    )
