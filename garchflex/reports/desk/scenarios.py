"""What today's positions would make or lose under named shocks, and on past dates."""

import os
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from garchflex.alerts.record import Alert
from garchflex.inputs.words import listing, matching
from garchflex.readers.shocks import read_shocks
from garchflex.reports.desk.book import Book, currency_factor, profits
from garchflex.reports.desk.market import pair_of
from garchflex.support.types import Values

_YEAR, _PERIOD, _WORST = 250, 10, 3
# By scenario, the fractional move of each thing that it names.
Shocks = dict[str, dict[str, float]]


def shocks_of(given: Values) -> Shocks:
    table = read_shocks(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(table, pd.DataFrame):
        table = {name: row.dropna().to_dict() for name, row in table.iterrows()}
    if not isinstance(table, Mapping) or not all(
        isinstance(each, Mapping | pd.Series) for each in table.values()
    ):
        raise ValueError(
            'shocks must give each scenario\'s moves in percent, as in {"oil slump": {"oil": -20}}'
        )
    shocks = {
        str(name): {str(key): float(move) / 100 for key, move in moves.items()}
        for name, moves in table.items()
    }
    for name, moves in shocks.items():
        if not all(-1 <= move < np.inf for move in moves.values()):
            raise ValueError(f"The moves of {name!r} must be percentages from -100 up")
    return shocks


def _moved(book: Book, base: str | None, key: str, move: float) -> tuple[int, dict[str, float]]:
    """A rank, and the factors that a name stands for. An asset's own move outranks its group's."""
    factors, pair = list(book.levels.columns), pair_of(key)
    if found := matching(key, factors):
        return 1, {factors[found[0]]: move}
    if pair and base in pair:
        key, move = (pair[0], move) if pair[1] == base else (pair[1], 1 / (1 + move) - 1)
    if currency_factor(key.upper()) in factors:
        return 1, {currency_factor(key.upper()): move}
    groups = book.groups.drop(columns="currency", errors="ignore").astype(str)
    members = groups.apply(lambda column: column.str.casefold() == key.casefold()).any(axis=1)
    return 0, dict.fromkeys(
        book.holdings["asset"][members.to_numpy() | (key.casefold() == "all")].dropna(), move
    )


def shocked(
    book: Book, base: str | None, shocks: Shocks, follow: Callable[[dict[str, float]], pd.Series] | None
) -> tuple[pd.DataFrame, list[Alert]]:
    """[position, scenario]. With `follow`, all that a scenario does not name moves as the model expects."""
    rows, idle = {}, set()
    for name, moves in shocks.items():
        found = {key: _moved(book, base, key, move) for key, move in moves.items()}
        own = {
            factor: move
            for _, each in sorted(found.values(), key=lambda pair: pair[0])
            for factor, move in each.items()
        }
        others = {key: moves[key] for key, (_, each) in found.items() if not each}
        rows[name] = (follow(own | others).clip(lower=-1).to_dict() if follow else {}) | own
        idle |= set() if follow else set(others)
    growth = 1 + pd.DataFrame(list(rows.values()), list(rows), dtype=float).reindex(
        columns=book.levels.columns
    ).fillna(0.0)
    alerts = []
    if idle:
        text = (
            f"The shocks to {listing(sorted(idle))} change nothing, since no position, currency or group has "
            "that name."
        )
        alerts.append(Alert("stress-size", text))
    if shocks and 0 < max(abs(move) for moves in shocks.values() for move in [0.0, *moves.values()]) < 0.01:
        alerts.append(
            Alert("stress-size", "Every shock is below 1%. They are in percent: write -10 for a fall of 10%.")
        )
    return profits(book.holdings, growth).T, alerts


def _period(when: Values) -> pd.Period:
    if not isinstance(period := pd.Period(when, None if isinstance(when, str) else "D"), pd.Period):
        raise TypeError
    return period


class Past:
    """The days on which at least half of the book traded. A position makes nothing before its first price."""

    def __init__(self, book: Book) -> None:
        self._holdings, levels = book.holdings, book.levels
        factors = self._holdings["asset"].fillna(self._holdings["currency"])
        self._sizes = self._holdings["value"].abs().groupby(factors).sum()
        self._all, own = levels.ffill(), levels[self._sizes.index]
        is_open = own.notna() @ self._sizes >= 0.5 * (own.ffill().notna() @ self._sizes)
        if assets := list(self._holdings["asset"].dropna()):  # exchange rates may start long before them
            is_open &= self._all[assets].notna().any(axis=1)
        self._levels = self._all[is_open & own.notna().any(axis=1)]
        self.dates, self.alerts = pd.DatetimeIndex(self._levels.index), list[Alert]()

    def _totals(self, span: int) -> pd.Series:
        growth = (self._levels / self._levels.shift(span)).iloc[span:].fillna(1.0)
        return profits(self._holdings, growth).sum(axis=1)

    def _warn_if_absent(self, name: str, before: pd.Series) -> None:
        if absent := list(before.index[before.isna()]):
            text = (
                f"{name} leaves out {listing(absent)}, whose prices start later, and so may understate the "
                "loss."
            )
            self.alerts.append(
                Alert(
                    "unlisted-asset",
                    text,
                    "warning" if self._sizes.reindex(absent).sum() > 0.1 * self._sizes.sum() else "info",
                )
            )

    def replay(
        self, name: str, start: pd.Timestamp, end: pd.Timestamp, levels: pd.DataFrame | None = None
    ) -> pd.Series:
        """From the close before `start` to that of `end`."""
        levels = self._all if levels is None else levels
        first, stop = int(levels.index.searchsorted(start)), int(levels.index.searchsorted(end, "right"))
        if not 0 < first < stop or end > levels.index[-1] + pd.Timedelta(days=4):
            raise ValueError(
                f"The replay {name!r} needs prices on its dates and before them. They run from "
                f"{levels.index[0]:%Y-%m-%d} to {levels.index[-1]:%Y-%m-%d}."
            )
        self._warn_if_absent(name, before := levels.iloc[first - 1])
        return profits(self._holdings, (levels.iloc[[stop - 1]] / before).fillna(1.0)).iloc[0].rename(name)

    def named(self, replays: Values) -> list[pd.Series]:
        """A date, a month or a year, or a pair of dates; by name or in a list."""
        replays = [replays] if isinstance(replays, str | pd.Timestamp) else replays
        found = []
        for name, when in (
            replays.items() if isinstance(replays, Mapping) else ((None, each) for each in replays)
        ):
            ends = when if isinstance(when, tuple | list) else (when, when)
            try:
                start, end = (_period(each) for each in ends)
            except (ValueError, TypeError):
                raise ValueError(f"A replay is a date, or a pair of dates; got {when!r}") from None
            label = str(name or (start if start == end else f"{start} to {end}"))
            found.append(self.replay(label, start.start_time, end.end_time.normalize()))
        return found

    def worst(self) -> list[pd.Series]:
        """The worst few days, and the worst few stretches of ten that do not overlap."""
        found, dates = [], self._levels.index
        for span in (1, _PERIOD):
            totals = self._totals(span).to_numpy().copy()
            for _ in range(_WORST):
                if not totals.size or totals[first := int(totals.argmin())] >= 0:
                    break
                start, end = dates[first + 1], dates[first + span]
                name = (
                    f"Worst day: {end:%Y-%m-%d}"
                    if span == 1
                    else f"Worst ten days: {start:%Y-%m-%d} to {end:%Y-%m-%d}"
                )
                found.append(self.replay(name, start, end, self._levels))
                totals[max(first - span + 1, 0) : first + span] = np.inf
        return found

    def stressed_year(self, level: float) -> pd.Series:
        """The first of the stretches of 250 days whose historical ES is worst."""
        totals = self._totals(1)
        years = np.sort(sliding_window_view(totals.to_numpy(), length := min(_YEAR, totals.size)), axis=1)
        weights = np.clip(level * length - np.arange(length), 0, 1) / (level * length)
        first = int((shortfalls := years @ weights).argmin())
        self._warn_if_absent("The stressed year", self._levels.iloc[first])
        start, end = totals.index[[first, first + length - 1]]
        return pd.Series(
            {"expected_shortfall": float(shortfalls[first]), "start": start, "end": end}, name="stressed year"
        )
