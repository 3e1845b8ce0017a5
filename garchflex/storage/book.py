"""The results of many backtests, which `backtest_many` makes and `load` makes again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import DataWarning, RiskWarning, in_attrs, warn_of
from garchflex.alerts.record import Alert
from garchflex.backtesting import Backtest
from garchflex.backtesting.ranking import LOSSES, ranking
from garchflex.backtesting.variance import check_proxy_is_used
from garchflex.inputs.checks import as_pandas
from garchflex.inputs.options import check_level, choose
from garchflex.storage.batch import Key, Table, messages_in, read_only
from garchflex.support.tables import Summary

_NAMED = 5


def _by_series(proxy: Any, names: list[Any]) -> dict[Any, Any] | None:
    if (proxy := as_pandas(proxy)) is None:
        return None
    if isinstance(proxy, Mapping) or (
        isinstance(proxy, pd.DataFrame) and max(len(names), proxy.shape[1]) > 1
    ):
        return dict(proxy.items())
    if len(names) > 1:
        raise ValueError("proxy must be a DataFrame or a dict, with a column for each series")
    return {names[0]: proxy}


class Book(Table):
    """The backtests of :func:`garchflex.backtest_many`.

    Attributes
    ----------
    table : DataFrame
        Indexed by (series, spec). ``status`` is "ok", or "failed" where there is no backtest. ``message``
        gives the reason, or any alerts. ``verdict`` is "pass", "reject" or "n/a", across all the levels,
        with its ``verdict_pvalue`` and its ``finding`` in words. Then come the counts of ``forecasts``,
        ``failed_fits`` and ``doubtful_fits``, the mean ``log_score``, and for each level
        ``violations[level]``, ``expected[level]``, ``fz0_loss[level]`` and ``tick_loss[level]``. A failed
        row holds no numbers.
    results : mapping
        From (series, spec) to the Backtest, for each "ok" row.
    alerts : tuple of Alert
        Every row's, each with its ``series``.
    doubts : DataFrame
        The ``reason`` for each "ok" row with refits that failed or warned, on the same kind of index.
    side : str
        The position whose tail was judged.
    horizon : int
        The number of dates whose returns each forecast sums.
    """

    _kind = "backtest"

    def __init__(
        self,
        table: pd.DataFrame,
        results: Mapping[Key, Backtest],
        alerts: Mapping[Key, Sequence[Alert]],
        side: str,
        horizon: int,
    ) -> None:
        super().__init__(table, alerts)
        self.results: Mapping[Key, Backtest] = read_only(results)
        self.side, self.horizon = side, horizon

    def _overview(self, pointer: str = "The losses and findings are in .table.") -> Summary:
        table = self.table
        counts = ["forecasts", *(name for name in table.columns if name.startswith("violations"))]
        shown = table[counts].astype("Int64").astype("string").fillna("-")
        for name in counts[1:]:
            expected = table[name.replace("violations", "expected")].map(" ({:.1f})".format)
            shown[name] += expected.where(table["status"] == "ok", "")
        shown.insert(0, "verdict", table["verdict"].where(table["status"] == "ok", "failed"))
        outcomes = ", ".join(f"{count} {name}" for name, count in shown["verdict"].value_counts().items())
        facts = [("Backtests", outcomes), ("Position", self.side), ("Horizon", str(self.horizon))]
        legend = f"Expected violations are in brackets. One right model in twenty is rejected. {pointer}"
        return Summary("Backtests", facts, [shown], [*messages_in(table), legend])

    def ranking(
        self,
        level: float = 0.025,
        loss: str = "fz0",
        *,
        proxy: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    ) -> pd.DataFrame:
        """Rank the specifications across the series, whatever each series' units.

        Only the series on which all of them ran count, and of those the dates that all forecast. A
        specification that ran on no series is left out first, and comes last. One warning says what
        was left out.

        Parameters
        ----------
        level : float
            The tail probability of the loss. It need not be one of the table's.
        loss : {"fz0", "tick", "log", "qlike", "mse"}
            As in :func:`garchflex.compare`.
        proxy : DataFrame or dict, optional
            For "qlike" and "mse": each series' proxy for the variance, under its name. By default the
            squared returns.

        Returns
        -------
        DataFrame
            A row for each specification, best first. ``rank`` follows ``mean_rank``, the mean over the
            series of its place by mean loss. Where it is ``broken``, as `compare` has it, that place is
            the last. ``excess_loss`` is its loss less the mean of all the specifications', averaged over
            the series on which none is broken; for "tick" and "mse" it is a fraction of that mean.
            ``wins`` and ``rejected`` count among the ``series`` that were ranked, and ``failed`` among all.
        """
        level, loss = check_level(level), choose("loss", loss, LOSSES)
        check_proxy_is_used(proxy, loss)
        table = self.table
        failed = (table["status"] != "ok").groupby(level="spec", sort=False).sum()
        names = list(dict.fromkeys(table.index.get_level_values("series")))
        specs, absent = failed.index[failed < len(names)], failed.index[failed == len(names)]
        complete = [name for name in names if len(specs) and all((name, s) in self.results for s in specs)]
        backtests = ((name, {spec: self.results[name, spec] for spec in specs}) for name in complete)
        ranked, used, about_proxy = ranking(
            specs, backtests, level, self.side, loss, _by_series(proxy, names)
        )
        warn_of(about_proxy, DataWarning)
        verdicts = dict(zip(table.index, table["verdict"], strict=True))
        ranked["rejected"] = [sum(verdicts[name, spec] == "reject" for name in used) for spec in specs]
        ranked = ranked.assign(series=len(used)).sort_values(["mean_rank", "excess_loss"], kind="stable")
        ranked = ranked.reindex(ranked.index.append(absent))
        counts = ["wins", "broken", "rejected", "series"]
        ranked[counts] = ranked[counts].fillna(0).astype(int)
        ranked.insert(0, "rank", range(1, len(ranked) + 1))
        notes = [Alert("ranking", f"{spec!r} ran on no series, and is ranked last.") for spec in absent]
        if left_out := [name for name in names if name not in used]:
            listed = ", ".join(map(repr, left_out[:_NAMED])) + (", ..." if len(left_out) > _NAMED else "")
            notes.append(
                Alert(
                    "ranking",
                    f"The ranking leaves out {len(left_out)} of {len(names)} series, on which not every "
                    f"specification has forecasts for the same dates: {listed}.",
                )
            )
        warn_of(notes, RiskWarning)
        ranked = ranked.assign(failed=failed).rename_axis("spec")
        ranked.attrs = in_attrs(notes + about_proxy)
        return ranked
