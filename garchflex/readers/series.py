"""From a grid to the chosen series, known to be prices, returns or rates."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import where
from garchflex.inputs.words import PRICES, plain, role, stem
from garchflex.readers import crsp
from garchflex.readers.bars import name_bars, name_quotes
from garchflex.readers.clock_change import utc_offsets
from garchflex.readers.columns import Pick, choose_columns, key_column, series_rows
from garchflex.readers.frame import are_ticks, assemble, neighbours, read_values, row_index
from garchflex.readers.grid import Grid
from garchflex.readers.kind import check_prices, like_rates, tell_kind, without_codes
from garchflex.readers.layout import find_table
from garchflex.readers.own_returns import disagreement
from garchflex.readers.tables import first_table, stack_pairs
from garchflex.support.types import Array


class Reader:
    def __init__(
        self,
        grid: Grid,
        wanted: list[str] | None,
        date_column: str | None,
        dayfirst: bool | None,
        decimal: str | None,
    ) -> None:
        self.grid = stack_pairs(first_table(grid), date_column)
        self.notes, self.wanted, self.decimal = grid.notes, wanted, decimal
        self.table = find_table(self.grid, date_column)
        if by_name := not any(re.fullmatch(r"column \d+", plain(name)) for name in wanted or []):
            name_bars(self.table, self.notes)
        self.crsp = crsp.recognise(self.table)
        self.key = key_column(self.table)
        self.index = row_index(self.table, self.key, dayfirst, self.notes)
        if by_name and are_ticks(self.index):
            name_quotes(self.table)
            priced = [name for name in self.table.headings if role(name) in (*PRICES, "quote")]
            if not wanted and sorted(plain(name).removesuffix(" price") for name in priced) == ["ask", "bid"]:
                self.wanted = priced
        self.rates: list[str] = []  # the series that look like rates, but were not read as such
        self._values: dict[tuple[int, ...], tuple[dict[int, Array], bool]] = {}

    @cached_property
    def series(self) -> dict[str, NDArray[np.intp] | None]:
        return series_rows(self.table, self.key, [k for k in self.table.numeric if k != self.key], self.notes)

    @cached_property
    def _offsets(self) -> dict[str, int]:
        column = self.table.date if self.table.time is None else self.table.time
        return {} if column is None else utc_offsets(self.index, self.table.cells[:, column])

    def values(self, picks: list[Pick]) -> tuple[dict[int, Array], bool]:
        """Whole columns, which the series of a long layout share."""
        if (positions := tuple(pick.position for pick in picks)) not in self._values:
            self._values[positions] = read_values(self.grid, self.table, picks, self.index, self.decimal)
        return self._values[positions]

    def _frame(self, picks: list[Pick], kind: str | None, notes: list[Alert]) -> tuple[pd.DataFrame, bool]:
        values, percent = read_values(self.grid, self.table, picks, self.index, self.decimal)
        for k, pick in {pick.position: pick for pick in picks if kind != "rates"}.items():
            if crsp.is_price(pick.heading) and not pick.misnomer and kind != "returns":
                if self.crsp or len(values) == 1:
                    values[k] = crsp.unsigned(values[k])
            elif kind != "prices":
                values[k] = crsp.uncoded(values[k], self.index, pick.heading, self.crsp, notes)
        return assemble(picks, values, self.index, notes, are_ticks(self.index)), percent

    def _beside(self, picks: list[Pick]) -> list[Pick]:
        """The file's own returns for the chosen series, if those are unadjusted prices taken by default."""
        table, pick = self.table, picks[0]
        raw = pick.by_default and not pick.misnomer and role(pick.heading) in ("close", "price")
        if not raw or len({pick.position for pick in picks}) > 1:
            return []
        stems = ("", stem(pick.heading))
        headed = {table.headings[k]: k for k in table.numeric}
        found = [heading for heading in headed if role(heading) == "return" and stem(heading) in stems]
        name = crsp.best_return(found) or min(found, key=_is_change, default=None)
        if name is None:
            return []
        return [
            p._replace(name=name if p.name == p.heading else p.name, heading=name, position=headed[name])
            for p in picks
        ]

    def _checked(self, prices: pd.DataFrame, picks: list[Pick], free: bool) -> list[Pick] | None:
        """The returns to read in place of prices that miss a split or a dividend, if `free` to choose."""
        if not (own := self._beside(picks)):
            if self.crsp and picks[0].by_default and crsp.is_price(picks[0].heading):
                crsp.check_splits(prices, self.notes)
            return None
        try:
            returns, _ = self._frame(own, "returns", [])
        except ValueError:  # an error in a column that was not asked for
            return None
        price, name = picks[0].heading, own[0].heading
        switch = free and not _is_change(name)
        if (row := disagreement(prices, without_codes(returns), splits_only=not switch)) is None:
            return None
        cause = (
            f"{price!r} and {name!r} disagree at {where(prices.index, row)}, as after a split or a dividend"
        )
        if switch:
            message = f'{cause}, so {name!r} was read as it stands; for prices pass kind="prices"'
        else:
            message = f'{cause}; for the returns in the file, pass column="{name}" alone'
        severity = "warning" if switch else None
        self.notes.append(Alert("unadjusted-prices", message, severity, series=price, date=prices.index[row]))
        return own if switch else None

    def read(
        self, kind: str | None, as_returns: bool, simple: bool, title: str
    ) -> tuple[pd.DataFrame, list[Pick], str]:
        """`title` is the file's name, which may be all that says what a lone series is."""
        table, notes, free = self.table, self.notes, kind is None and not simple
        vouched = as_returns and kind is not None
        sought = kind or ("prices" if simple else None)
        picks = choose_columns(table, self.key, self.wanted, sought, self.crsp, notes)
        frame, percent = self._frame(picks, kind, notes)
        if percent and not as_returns:
            raise ValueError(f"{picks[0].name!r} holds percentages, not prices; use read_returns")
        if self.crsp and all(crsp.is_return(pick.heading) for pick in picks):
            kind = kind or "returns"
        headings = ["" if pick.misnomer else pick.heading for pick in picks]
        kind = kind or tell_kind(frame, headings, percent, neighbours(table, picks))
        if not vouched:
            alone = len(picks) == 1 and role(picks[0].heading) in (*PRICES, "quote") and self.key is None
            labels = [[pick.name, pick.heading, title if alone else ""] for pick in picks]
            self.rates = like_rates(frame, labels, kind, notes)
        if kind == "prices" and as_returns and (own := self._checked(frame, picks, free)):
            picks, kind = own, "returns"
            frame, _ = self._frame(picks, kind, notes)
        if kind == "prices":
            check_prices(frame, notes, self.rates)
        elif simple:
            if kind == "rates":
                raise ValueError("simple=True has no meaning for rates, whose changes are differences")
            raise ValueError("simple=True has no meaning for a file of returns, which is read as it stands")
        else:
            frame = without_codes(frame)
        return frame, picks, kind

    def account(self, picks: list[Pick]) -> dict[str, Any]:
        """Which columns were read and which were not, in plain values."""
        table = self.table
        used = {pick.heading for pick in picks}
        rest = [table.name(k) for k in table.numeric if k != self.key and table.name(k) not in used]
        found = {"like_rates": self.rates, "utc_offsets": self._offsets}
        return {name: value for name, value in found.items() if value} | {
            "columns": {str(pick.name): str(pick.heading) for pick in picks},
            "date_column": None if table.date is None else table.name(table.date),
            "left_out": list(dict.fromkeys(rest)),
        }


def _is_change(heading: str) -> bool:
    """A vendor's change from the day before is rounded, and no better adjusted than its prices."""
    return re.search("change|chg|涨跌幅", plain(heading)) is not None
