"""`fit_many`: every specification on every series."""

from __future__ import annotations

import os
import pickle
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import ResultWarning, warn, warn_of
from garchflex.alerts.record import Alert
from garchflex.batch.grid import columns_of, index_of
from garchflex.batch.job import Job, Outcome
from garchflex.batch.store import Entry, Store
from garchflex.inputs.options import check_flag, check_levels, is_short
from garchflex.models.specs import Spec, named_specs
from garchflex.numerics.workers.many import Stages, run_many
from garchflex.numerics.workers.parallel import whole_seed
from garchflex.numerics.workers.progress import progress_bar
from garchflex.numerics.workers.tasks import Lost, Task
from garchflex.storage.batch import Batch, Key, LazyResults
from garchflex.support.types import Client, Seed


def _run(column: pd.Series, rest: Task, store: Store | None, known: Entry | None) -> Stages[Outcome]:
    return Job(column, *rest).run(store, known)


def _task(job: Job, store: Store | None, known: Entry | None = None) -> Task:
    """The series goes apart from the rest, so that a cluster is sent it once."""
    return job.column, job[1:], store, known


@dataclass(frozen=True)
class _Plan:
    columns: Mapping[Hashable, pd.Series]
    specs: Mapping[Hashable, Spec]
    # The fields of a `Job` that all share.
    settings: tuple[list[float], bool, int | None, bool]
    store: Store | None
    # Filled once the batch has run, since its results are made later, outside any accepting block.
    accepted: dict[Key, list[Alert]] = field(default_factory=dict)

    def job(self, key: Key) -> Job:
        return Job(self.columns[key[0]], self.specs[key[1]], *self.settings)

    def result(self, key: Key, kept: Any) -> Any:
        entry = self.store.get(kept) if self.store else pickle.loads(kept)
        if entry is None:
            raise ValueError(f"The fit of {key} is no longer in the output folder; run the batch again")
        result = entry.result(self.job(key).model()[0])
        result._remember(self.accepted.get(key, ()))
        return result

    def _outcomes(
        self, tasks: Iterable[Task], count: int, n_jobs: int, client: Any = None
    ) -> Iterator[tuple[int, Outcome]]:
        foreign = any(spec.runs_users_code for spec in self.specs.values())
        for position, outcome in run_many(_run, tasks, count, n_jobs, client, runs_users_code=foreign):
            yield position, Outcome(outcome.reason) if isinstance(outcome, Lost) else outcome

    def here(self, keys: list[Key], n_jobs: int) -> Iterator[tuple[int, Outcome]]:
        """Each worker writes its own fits, so that none is lost on its way to this process."""
        return self._outcomes((_task(self.job(key), self.store) for key in keys), len(keys), n_jobs)

    def on_cluster(self, keys: list[Key], n_jobs: int, client: Any) -> Iterator[tuple[int, Outcome]]:
        """The workers may not see the folder, so this process reads and writes it."""
        store, fingerprints, stored = self.store, dict[int, str](), set[int]()

        def tasks() -> Iterator[Task]:
            for position, key in enumerate(keys):
                job, known = self.job(key), None
                if store:
                    with suppress(Exception):  # the worker meets the same error, and reports it in the row
                        fingerprints[position] = job.key(job.model()[0])
                    if position in fingerprints and (known := store.get(fingerprints[position])):
                        stored.add(position)
                yield _task(job, None, known)

        for position, outcome in self._outcomes(tasks(), len(keys), n_jobs, client):
            if store and isinstance(outcome.kept, bytes):
                if position not in stored or outcome.outdated:
                    store.put(fingerprints[position], pickle.loads(outcome.kept))
                outcome = outcome._replace(kept=fingerprints[position])
            yield position, outcome


def _table(
    keys: list[Key], outcomes: Iterable[tuple[int, Outcome]], bar: Any
) -> tuple[pd.DataFrame, list[Any], dict[Key, Sequence[Alert]], int]:
    size, alerts, outdated = len(keys), {}, 0
    status, messages, kept = ["failed"] * size, [""] * size, list[Any]([None] * size)
    numbers = {name: np.full(size, np.nan) for name in ("nobs", "loglikelihood", "aic", "bic")}
    # A column's place comes from the first row that has it, whatever the order of arrival.
    places = {name: (-1, place) for place, name in enumerate(numbers)}
    for position, outcome in outcomes:
        messages[position], kept[position] = outcome.message, outcome.kept
        outdated += outcome.outdated
        if outcome.alerts:
            alerts[keys[position]] = outcome.alerts
        for place, (name, value) in enumerate((outcome.numbers or {}).items()):
            if name not in numbers:
                numbers[name], places[name] = np.full(size, np.nan), (position, place)
            status[position], numbers[name][position] = "ok", value
            places[name] = min(places[name], (position, place))
        bar.update(1)
    ordered = {name: numbers[name] for name in sorted(places, key=places.__getitem__)}
    table = pd.DataFrame({"status": status, "message": messages, **ordered}, index=index_of(keys))
    return table, kept, alerts, outdated


def fit_many(
    returns: ArrayLike | Mapping[Any, ArrayLike],
    specs: Sequence[object] | Mapping[Any, object],
    n_jobs: int = -1,
    output: str | os.PathLike[str] | None = None,
    *,
    levels: float | Iterable[float] = (0.01, 0.025),
    side: str = "long",
    seed: Seed = None,
    client: Client | None = None,
    progress: bool = True,
    keep_old_fits: bool = False,
) -> Batch:
    """Fit each specification to each series. A series that cannot be fitted gives a failed row.

    Parameters
    ----------
    returns : DataFrame or dict of Series
        A column for each series. Each is fitted on the dates where it has a value; the row's message
        counts any that are skipped in mid-sample. A table may have its dates in a column. A long one,
        which stacks its series, is refused.
    specs : list or dict
        Specifications, by name if a dict. Each is a dict of arguments of :func:`garchflex.arch_model`
        and its ``fit``; or a callable that builds any model from a Series; or a pair of such a callable
        and a dict of fit options.
    n_jobs : int
        Worker processes, at most 512; -1 for one on each core, or none if all the specifications are dicts
        and the work is too short to gain. It does not change the answer. A fit whose worker dies runs
        again, and gives a failed row if it keeps killing them.
    output : str or path, optional
        A folder that keeps each fit as it finishes. A later call reuses those whose data, model and
        options are the same, so a run that was killed resumes. A callable is still called, to tell.
    levels : float or sequence of float
        Tail probabilities of the next date's VaR and ES.
    side : {"long", "short"}
    seed : int or Generator, optional
        For the fits that draw, such as ARCLD's; by default 0. Each series gets the same draws.
    client : distributed.Client, optional
        A Dask cluster to run on, in place of `n_jobs`. Only this process needs to see `output`.
    progress : bool
        Show a progress bar after two seconds.
    keep_old_fits : bool
        Also reuse the fits in `output` that a release with different numerics made, with the alerts
        that this one finds in them. By default they are fitted again, and one warning counts them.

    Returns
    -------
    Batch
        With ``table``, ``results``, ``alerts`` and ``best()``. Each kind of alert warns once.

    Examples
    --------
    >>> import garchflex as gf
    >>> returns = gf.datasets.load("sp500").to_frame("S&P 500")
    >>> batch = gf.fit_many(returns, [{"dist": "normal"}, {"dist": "t"}], n_jobs=1)
    >>> batch.best().loc["S&P 500", "spec"]
    'garch-t'
    """
    if check_flag("keep_old_fits", keep_old_fits) and output is None:
        raise ValueError("keep_old_fits has no use without output=, the folder that holds the fits")
    settings = (check_levels(levels), is_short(side), whole_seed(seed), keep_old_fits)
    plan = _Plan(columns_of(returns), named_specs(specs), settings, None if output is None else Store(output))
    keys: list[Key] = list(product(plan.columns, plan.specs))
    with progress_bar(len(keys), "Fitting", check_flag("progress", progress)) as bar:
        outcomes = plan.here(keys, n_jobs) if client is None else plan.on_cluster(keys, n_jobs, client)
        table, kept, alerts, outdated = _table(keys, outcomes, bar)
    if outdated:
        warn(
            Alert(
                "outdated-store",
                f"{outdated} stored fit(s) in {output} came from a release with different numerics, and were "
                "fitted again. To reuse such fits, pass keep_old_fits=True (--keep-old-fits to the command).",
            ),
            UserWarning,
        )
    estimates = {key: each for key, each in zip(keys, kept, strict=True) if each is not None}
    batch = Batch(table, LazyResults(estimates, plan.result), alerts)
    plan.accepted.update(batch._alerts)
    warn_of(batch._notes(), ResultWarning)
    return batch
