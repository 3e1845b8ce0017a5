"""One series with one specification, from the model to its row of a table of backtests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import RiskWarning, muted
from garchflex.alerts.record import Alert
from garchflex.backtesting import Backtest
from garchflex.backtesting.rolling import Study
from garchflex.backtesting.scores import scores_of
from garchflex.batch.grid import model_on, reason_of
from garchflex.batch.stamp import backtest_stamp
from garchflex.batch.store import fingerprint, hashed
from garchflex.models.specs import Spec
from garchflex.storage.forecasts import backtest_from_store, describe_backtest

TEXTS = ("verdict", "finding")
_AT_EACH_LEVEL = ("violations", "expected", "fz0_loss", "tick_loss")


class Shelf(Protocol):
    """A `Store`, or a few of its entries on their way to a cluster and back."""

    def read(self, key: str) -> dict[str, Any] | None: ...

    def write(self, key: str, content: dict[str, Any]) -> None: ...


class Row(NamedTuple):
    message: str
    # None for a failure.
    cells: dict[str, Any] | None = None
    # The backtest, or its fingerprint once it is in the store.
    kept: Backtest | str | None = None
    # The part of the message that is a reason for distrust.
    alerts: Sequence[Alert] = ()
    # Whether a stored backtest was ignored, since other numerics made it.
    outdated: bool = False


class Judge(NamedTuple):
    levels: list[float]
    side: str
    seed: int

    def columns(self) -> list[str]:
        overall = ["verdict", "verdict_pvalue", "finding", "forecasts", "failed_fits", "doubtful_fits"]
        by_level = [f"{name}[{level:g}]" for level in self.levels for name in _AT_EACH_LEVEL]
        return [*overall, "log_score", *by_level]

    def cells(self, backtest: Backtest) -> dict[str, Any]:
        verdict = backtest.verdict(self.levels, self.side, seed=self.seed)
        forecasts = backtest.predictive._after(0)
        with np.errstate(all="ignore"):
            scores = [scores_of(forecasts, level, self.side)[0] for level in self.levels]
        values = [verdict._word, verdict.pvalue, verdict.sentence, len(forecasts)]
        values += [len(backtest.failures), len(backtest.doubts), scores[0]["log_score"]]
        values += [each[name] for each in scores for name in _AT_EACH_LEVEL]
        return dict(zip(self.columns(), values, strict=True))


def is_current(entry: dict[str, Any] | None) -> bool:
    return entry is not None and entry.get("stamp") == backtest_stamp()


class BacktestJob(NamedTuple):
    """The store holds a backtest and its row apart, so that a run resumes on the small rows alone, and other
    levels need no refit.
    """

    column: pd.Series
    spec: Spec
    study: Study
    judge: Judge
    seed: int | None

    def model(self) -> tuple[Any, str]:
        return model_on(self.column, self.spec)

    def keys(self, model: Any) -> tuple[str, str]:
        """The backtest's and the row's. Unlike an estimate, both hold dates, and the series' name."""
        returns = model._recipe()[1]["y"]
        labels = (returns.index, returns.name) if isinstance(returns, pd.Series) else model._first_row
        study = (*self.study, (self.seed or 0) if self.study.periods.paths else None)
        fits = fingerprint(model, self.spec.fit_options(model, self.seed))
        key = hashed({"backtest": fits, "labels": labels, "study": study})
        return key, hashed({"row": key, "judge": self.judge})

    def backtest(self, model: Any) -> Backtest:
        seed = self.seed if self.study.periods.paths else None
        return self.study.run(model, self.spec.fit_options(model, self.seed), seed)

    def run(self, store: Shelf | None) -> Row:
        """An error in the series or the model makes a failed row. One in the store stops the batch."""
        try:
            model, note = self.model()
            keys = self.keys(model) if store else ("", "")
        except Exception as error:
            return Row(reason_of(error))
        row = self._stored(model, store, *keys) if store else self._judged(model, None)
        return row._replace(message=" ".join(filter(None, [row.message, note])))

    def _judged(self, model: Any, known: dict[str, Any] | None) -> Row:
        try:
            backtest = backtest_from_store(known) if known else self.backtest(model)
            forecasts = backtest.predictive
            scant = forecasts._as_alerts(forecasts._rows.level_checks(min(self.judge.levels)))
            alerts = [*backtest._notes(), *scant]
            with muted(RiskWarning):  # the row holds these alerts
                return Row(" ".join(alerts), self.judge.cells(backtest), backtest, alerts)
        except Exception as error:
            return Row(reason_of(error))

    def _stored(self, model: Any, store: Shelf, key: str, row_key: str) -> Row:
        if (entry := store.read(row_key)) and is_current(entry):
            return Row(" ".join(entry["alerts"]), entry["cells"], key, entry["alerts"])
        entry, stamp = store.read(key), backtest_stamp()
        known = entry if is_current(entry) else None
        row = self._judged(model, known)._replace(outdated=bool(entry and not known))
        if not isinstance(row.kept, Backtest):
            return row
        try:
            if not known:
                store.write(key, describe_backtest(row.kept) | {"stamp": stamp})
        except ValueError as error:  # a distribution or labels of the user's own
            return row._replace(message=f"{row.message} It is not in the output folder. {error}.".lstrip())
        store.write(row_key, {"kind": "row", "cells": row.cells, "alerts": list(row.alerts), "stamp": stamp})
        return row._replace(kept=key)
