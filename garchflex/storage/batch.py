"""The results of a batch, which `fit_many` makes and `load` makes again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert, serious
from garchflex.inputs.options import choose
from garchflex.support.copies import hands_out_copies
from garchflex.support.tables import Summary

if TYPE_CHECKING:
    from garchflex.models.table import FitResult

Key = tuple[Hashable, Hashable]
_ROWS_SHOWN = 40
_RISK_COLUMNS = ("value_at_risk", "expected_shortfall")


def messages_in(table: pd.DataFrame) -> list[str]:
    texts = table.loc[table["message"].fillna("") != "", "message"]
    return [f"{series}, {spec}: {text}" for (series, spec), text in zip(texts.index, texts, strict=True)]


def summarise(table: pd.DataFrame, everything: pd.DataFrame, pointer: str) -> Summary:
    """Some rows of a batch, without the estimates, which would not fit on a screen: `pointer` says where."""
    columns = ["status", "nobs", "loglikelihood", "bic"]
    columns += [name for name in table.columns if name.startswith(_RISK_COLUMNS)]
    counts = ", ".join(f"{count} {status}" for status, count in everything["status"].value_counts().items())
    shown = table[columns].assign(nobs=table["nobs"].astype("Int64").astype("string").fillna("-"))
    return Summary("Batch", [("Fits", counts)], [shown], [*messages_in(everything), pointer])


class LazyResults(Mapping[Key, Any]):
    """Results that are rebuilt from their estimates when asked for, so that thousands take little memory."""

    def __init__(self, estimates: Mapping[Key, Any], build: Callable[[Key, Any], Any]) -> None:
        self._estimates, self._build = estimates, build

    def __getitem__(self, key: Key) -> Any:
        return self._build(key, self._estimates[key])

    def __contains__(self, key: object) -> bool:
        return key in self._estimates

    def __iter__(self) -> Iterator[Key]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)


def _as_it_is(key: Key, result: Any) -> Any:
    return result


def read_only(results: Mapping[Key, Any]) -> Mapping[Key, Any]:
    """A view that cannot be changed. Copying thousands of results at each look-up would be slow."""
    return LazyResults(dict(results), _as_it_is) if isinstance(results, dict) else results


@hands_out_copies("table", "doubts")
class Table(ABC):
    """A row for each series and specification, with a status, a message and perhaps alerts."""

    # What a row is of.
    _kind: str

    def __init__(self, table: pd.DataFrame, alerts: Mapping[Key, Sequence[Alert]]) -> None:
        self.table = table
        self._alerts = {
            key: marked(alert._with(series=key[0]) for alert in alerts[key])
            for key in table.index
            if alerts.get(key)
        }
        texts = [" ".join(serious(self._alerts.get(key, ()))) for key in table.index]
        reasons = pd.DataFrame({"reason": texts}, table.index)
        self.doubts = reasons[(reasons["reason"] != "") & (table["status"] == "ok")]

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """Every row's, each with its ``series``, and with the row's names before its message."""
        return tuple(
            marked(
                alert._after(f"{series}, {spec}:")
                for (series, spec), own in self._alerts.items()
                for alert in own
            )
        )

    @abstractmethod
    def _overview(self) -> Summary:
        """Its notes are the rows' messages, and then one more."""

    def __repr__(self) -> str:
        counts = f"{len(self.table)} {self._kind}s, {(self.table['status'] == 'failed').sum()} failed"
        if len(self.doubts):
            counts += f", {len(self.doubts)} doubtful"
        return f"{type(self).__name__}({counts})"

    def _notes(self) -> list[Alert]:
        """One for each code and severity, since thousands of warnings would hide them all."""
        groups: dict[tuple[str, str], dict[Key, Alert]] = {}
        for key in self.doubts.index:
            for alert in serious(marked(self._alerts[key])):
                groups.setdefault((alert.code, alert.severity), {}).setdefault(key, alert)
        notes = []
        for group in groups.values():
            (series, spec), first = next(iter(group.items()))
            counted = (
                f"{len(group)} of {len(self.table)} {self._kind}(s) gave this alert, which .alerts and their "
                "rows' messages hold."
            )
            notes.append(first._after(f"{counted} For {series}, {spec}:"))
        return notes

    def _repr_html_(self) -> str:
        summary = self._overview()
        *messages, pointer = summary.notes
        if len(messages) > _ROWS_SHOWN:
            messages[_ROWS_SHOWN:] = [f'{len(messages) - _ROWS_SHOWN} more are in .table["message"].']
        return replace(summary, notes=[*messages, pointer], max_rows=_ROWS_SHOWN).as_html()


class Batch(Table):
    """The fits of :func:`garchflex.fit_many`.

    Attributes
    ----------
    table : DataFrame
        Indexed by (series, spec). ``status`` is "ok", or "failed" where there is no checked estimate.
        ``message`` gives the reason, or any alerts about a fit that did converge. Then come ``nobs``,
        ``loglikelihood``, ``aic``, ``bic``, the next date's ``value_at_risk[level]`` and
        ``expected_shortfall[level]``, and each parameter with its ``std_err[name]``. A failed row holds
        no numbers.
    results : mapping
        From (series, spec) to the full result, for each fit that ran, converged or not.
    alerts : tuple of Alert
        Every row's, each with its ``series``.
    doubts : DataFrame
        The ``reason`` for each "ok" row whose fit or forecast warned, on the same kind of index.
    """

    _kind = "fit"

    def __init__(
        self,
        table: pd.DataFrame,
        results: Mapping[Key, FitResult],
        alerts: Mapping[Key, Sequence[Alert]] | None = None,
    ) -> None:
        super().__init__(table, alerts or {})
        self.results: Mapping[Key, FitResult] = read_only(results)

    def _overview(self) -> Summary:
        return summarise(self.table, self.table, "The estimates and their errors are in .table.")

    def best(self, criterion: str = "bic") -> pd.DataFrame:
        """Each series' best model, among those that did not fail.

        Parameters
        ----------
        criterion : {"bic", "aic", "loglikelihood"}
            Fits on samples of different sizes cannot be ranked, and are refused. Lags shorten the
            sample, so give all specifications the same ``hold_back``.

        Returns
        -------
        DataFrame
            A row of the table for each series, with the winner in ``spec``. A series on which every
            fit failed keeps its first failed row.
        """
        criterion = choose("criterion", criterion, ("bic", "aic", "loglikelihood"))
        table = self.table.reset_index("spec")
        codes = pd.factorize(table.index)[0]
        uneven = table["nobs"].groupby(codes).transform("nunique") > 1
        if uneven.any():
            raise ValueError(
                f"The fits of {uneven.idxmax()!r} have samples of different sizes, so their {criterion} "
                "cannot be compared. Give every specification the same hold_back, at least the longest lag."
            )
        loss = pd.Series(table[criterion].to_numpy() * (-1 if criterion == "loglikelihood" else 1))
        return table.iloc[loss.fillna(float("inf")).groupby(codes).idxmin()]
