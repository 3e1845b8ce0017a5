"""`backtest_many`: a backtest of every specification on every series."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, warn, warn_of
from garchflex.alerts.record import Alert
from garchflex.backtesting import Backtest
from garchflex.backtesting.rolling import LEVELS, Study
from garchflex.batch.backtest_job import TEXTS, BacktestJob, Judge, Row, is_current
from garchflex.batch.grid import columns_of, index_of
from garchflex.batch.store import Store
from garchflex.inputs.options import check_flag, check_levels, is_short
from garchflex.models.specs import Spec, named_specs
from garchflex.numerics.workers.many import Stages, run_many
from garchflex.numerics.workers.parallel import whole_seed
from garchflex.numerics.workers.progress import progress_bar
from garchflex.numerics.workers.tasks import Lost, Task
from garchflex.storage.batch import Key, LazyResults
from garchflex.storage.book import Book
from garchflex.storage.forecasts import backtest_from_store
from garchflex.storage.values import encode
from garchflex.support.types import Client, Seed

# What a specification may set for itself.
_OWN_OPTIONS = ("window", "refit_every", "scheme", "historical", "fraction", "scaling", "simulations")
# Options of `fit` that a backtest does not take.
_UNUSED = ("horizon", "cov_type", "first_obs", "last_obs", "disp", "show_warning", "update_freq")
# By a specification's own choice, the shared option that it has no use for, and that option's default.
_IDLE_OPTIONS = {("scaling", "sqrt"): ("simulations", None), ("scheme", "fixed"): ("refit_every", 1)}


@dataclass
class _Parcel:
    """The store's entries for one job, since a cluster's workers may not see the folder."""

    known: dict[str, Any] = field(default_factory=dict)
    written: dict[str, Any] = field(default_factory=dict)

    def read(self, key: str) -> dict[str, Any] | None:
        return self.known.get(key)

    def write(self, key: str, content: dict[str, Any]) -> None:
        encode(content)  # what cannot be stored is refused here, as the store itself would
        self.written[key] = content


def _parcel_for(job: BacktestJob, store: Store) -> _Parcel:
    keys = None
    with suppress(Exception):  # the worker meets the same error, and reports it in the row
        keys = job.keys(job.model()[0])
    if keys is None:
        return _Parcel()
    row = store.read(keys[1])
    return _Parcel({keys[1]: row} if is_current(row) else {keys[0]: store.read(keys[0])})


def _run(column: pd.Series, rest: Task, shelf: Store | _Parcel | None) -> Stages[tuple[Row, dict[str, Any]]]:
    yield from ()  # a backtest is long enough to be one stage
    row = BacktestJob(column, *rest).run(shelf)
    return row, shelf.written if isinstance(shelf, _Parcel) else {}


@dataclass(frozen=True)
class _Plan:
    columns: Mapping[Hashable, pd.Series]
    specs: Mapping[Hashable, tuple[Spec, Study]]
    judge: Judge
    seed: int | None
    store: Store | None
    # Filled once the batch has run, since its results are made later, outside any accepting block.
    accepted: dict[Key, list[Alert]] = field(default_factory=dict)

    def job(self, key: Key) -> BacktestJob:
        return BacktestJob(self.columns[key[0]], *self.specs[key[1]], self.judge, self.seed)

    def rows(self, keys: list[Key], n_jobs: int, client: Any) -> Iterator[tuple[int, Row]]:
        store = self.store
        # The series goes apart from the rest, so that a cluster is sent it once.
        tasks = (
            (job.column, job[1:], _parcel_for(job, store) if store and client is not None else store)
            for job in map(self.job, keys)
        )
        foreign = any(spec.runs_users_code for spec, _ in self.specs.values())
        for position, done in run_many(_run, tasks, len(keys), n_jobs, client, runs_users_code=foreign):
            row, written = (Row(done.reason), {}) if isinstance(done, Lost) else done
            for key, content in written.items():
                assert store is not None
                store.write(key, content)
            yield position, row

    def result(self, key: Key, kept: Backtest | str) -> Backtest:
        backtest = self._backtest(key, kept)
        forecasts = backtest.predictive
        forecasts._alerts = tuple(marked(forecasts._alerts, self.accepted.get(key, ())))
        return backtest

    def _backtest(self, key: Key, kept: Backtest | str) -> Backtest:
        if isinstance(kept, Backtest):
            return kept
        if self.store and (entry := self.store.read(kept)):
            return backtest_from_store(entry)
        job = self.job(key)  # its file is gone or damaged
        return job.backtest(job.model()[0])


def _idle_options(own: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    defaults = dict(
        idle for (key, choice), idle in _IDLE_OPTIONS.items() if str(own.get(key)).lower() == choice
    )
    has_tails = str(own.get("historical", shared["historical"])).lower() == "evt"
    return defaults if has_tails else defaults | {"fraction": None}


def _with_studies(specs: object, shared: dict[str, Any]) -> dict[Hashable, tuple[Spec, Study]]:
    """Each specification with its checked options, so that a wrong one stops the batch before it starts."""
    common: dict[str, Any] = shared | {"fraction": None}  # which may be meant for a specification's own "evt"
    Study.checked(**common)
    studies, named = {}, named_specs(specs, _OWN_OPTIONS)
    # A shared option that no specification can use is kept, and so is refused.
    used_by_none = set.intersection(*(set(_idle_options(spec.options, shared)) for spec in named.values()))
    for name, (builder, options) in named.items():
        own = {key: value for key, value in options.items() if key in _OWN_OPTIONS}
        try:
            if unused := [key for key in _UNUSED if key in options]:
                raise ValueError(f"{unused[0]} has no use in a specification for backtest_many")
            idle = {
                key: value for key, value in _idle_options(own, shared).items() if key not in used_by_none
            }
            study = Study.checked(**shared | idle | own)
        except ValueError as error:
            raise ValueError(f"{name!r}: {error}") from None
        studies[name] = Spec(builder, {key: options[key] for key in options if key not in own}), study
    return studies


def _table(keys: list[Key], rows: list[Row], judge: Judge) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "status": ["ok" if row.cells else "failed" for row in rows],
        "message": [row.message for row in rows],
    }
    for name in judge.columns():
        cells = [row.cells[name] if row.cells else "" if name in TEXTS else np.nan for row in rows]
        columns[name] = cells if name in TEXTS else np.array(cells, dtype=float)
    return pd.DataFrame(columns, index=index_of(keys))


def backtest_many(
    returns: ArrayLike | Mapping[Any, ArrayLike],
    specs: Sequence[object] | Mapping[Any, object],
    window: int = 1000,
    refit_every: int = 1,
    n_jobs: int = -1,
    output: str | os.PathLike[str] | None = None,
    *,
    levels: float | Iterable[float] = LEVELS,
    side: str = "long",
    scheme: str = "rolling",
    historical: str | None = None,
    fraction: float | None = None,
    horizon: int = 1,
    scaling: str | None = None,
    simulations: int | None = None,
    seed: Seed = None,
    client: Client | None = None,
    progress: bool = True,
) -> Book:
    """Backtest each specification on each series. A series that cannot be backtested gives a failed row.

    Parameters
    ----------
    returns, specs
        As for :func:`garchflex.fit_many`. Among its fit options, a specification may have its own
        ``window``, ``refit_every``, ``scheme``, ``historical``, ``fraction``, ``scaling`` or
        ``simulations``.
    window, refit_every, scheme, historical, fraction, horizon, scaling, simulations
        As for :func:`garchflex.backtest`.
    n_jobs : int
        Worker processes, each of which runs whole backtests; -1 for one on each core. It does not change
        the answer.
    output : str or path, optional
        A folder that keeps each backtest as it finishes. A later call reuses those whose returns, dates,
        model and options are the same, so a run that was killed resumes. Other `levels` or another `side`
        need no refit. Without it, every backtest is held in memory.
    levels : float or sequence of float
        Tail probabilities, for the verdict, the violations and the losses.
    side : {"long", "short"}
    seed : int or Generator, optional
        For all that draws: fits, paths and verdicts. By default 0. Each series gets the same draws.
    client : distributed.Client, optional
        A Dask cluster to run on, in place of `n_jobs`. Only this process needs to see `output`.
    progress : bool
        Show a progress bar after two seconds.

    Returns
    -------
    Book
        With ``table``, ``results``, ``alerts`` and ``ranking()``. Each kind of alert warns once.

    Examples
    --------
    >>> import garchflex as gf
    >>> returns = gf.datasets.load("sp500")[:1250]
    >>> book = gf.backtest_many(returns, [{}, {"dist": "t"}], refit_every=125, n_jobs=1)
    >>> book.table["forecasts"].tolist()
    [250.0, 250.0]
    """
    shared = {"window": window, "refit_every": refit_every, "scheme": scheme, "historical": historical}
    studies = _with_studies(
        specs,
        shared | {"fraction": fraction, "horizon": horizon, "scaling": scaling, "simulations": simulations},
    )
    seed, progress = whole_seed(seed), check_flag("progress", progress)
    judge = Judge(check_levels(levels), "short" if is_short(side) else "long", seed or 0)
    plan = _Plan(columns_of(returns), studies, judge, seed, None if output is None else Store(output))
    keys: list[Key] = list(product(plan.columns, plan.specs))
    rows = [Row("")] * len(keys)
    with progress_bar(len(keys), "Backtesting", progress) as bar:
        for position, row in plan.rows(keys, n_jobs, client):
            rows[position] = row
            bar.update(1)
    if outdated := sum(row.outdated for row in rows):
        warn(
            Alert(
                "outdated-store",
                f"{outdated} stored backtest(s) in {output} came from a release with different numerics, and "
                "were run again.",
            ),
            UserWarning,
        )
    kept = {key: row.kept for key, row in zip(keys, rows, strict=True) if row.kept is not None}
    alerts = {key: row.alerts for key, row in zip(keys, rows, strict=True)}
    book = Book(_table(keys, rows, judge), LazyResults(kept, plan.result), alerts, judge.side, int(horizon))
    plan.accepted.update(book._alerts)
    warn_of(book._notes(), ResultWarning)
    return book
