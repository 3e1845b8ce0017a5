"""A list of positions under headings, among titles, notices and totals."""

import re

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.positions import (
    MEASURES,
    MULTIPLIER,
    cash_name,
    contract_sizes,
    is_cash,
    side_column,
    signed,
    stated_multipliers,
)
from garchflex.inputs.weight_headings import unit_of
from garchflex.inputs.words import listing, plain
from garchflex.readers.dates import is_date, parse_dates
from garchflex.readers.grid import Cells, Grid
from garchflex.readers.numbers import Numbers, decimal_mark, is_missing, is_number
from garchflex.readers.position_headings import Columns, columns_of, has_size, stated_currency
from garchflex.support.types import Array, Flags

_TOTAL = re.compile(r"(\w+ )?(sub ?)?totals?( .*)?|summe|gesamt\w*|pending activity")
_CLASS = re.compile(r"((asset|security|instrument|product) ?)?(class|type|category)|sector")
_MOST_TITLES = 60


def as_fractions(values: Array, heading: str, has_signs: bool) -> Array:
    """Weights, whose cells or heading may say that they are percentages or basis points."""
    unit = "percent" if has_signs else unit_of(heading)
    if unit not in ("percent", "basis points"):
        return values
    if not has_signs and np.nansum(np.abs(values)) < 5:
        raise ValueError(
            f"the heading {heading!r} says {unit}, but the weights look like fractions; give each its "
            "percent sign, or change the heading"
        )
    return values / (100 if unit == "percent" else 10_000)


def is_total(label: str, size: float, others: Array) -> bool:
    """A lone word may be a company's name, so then the figure must be the sum of the others."""
    if not _TOTAL.fullmatch(words := plain(label)) or is_cash(label):
        return False
    is_sum = others.size > 1 and abs(np.nansum(others) - size) <= 0.01 * abs(size)
    return bool(is_sum or np.isnan(size) or not re.fullmatch(r"total( (sa|se|s a))?", words))


def _heading_row(cells: Cells) -> tuple[int, Columns] | None:
    for row, headings in enumerate(map(list, cells[:_MOST_TITLES])):
        if sum(map(bool, headings)) < 2 or any(map(is_number, headings)) or not has_size(headings):
            continue
        below = [[cell for cell in column[:40] if not is_missing(cell)] for column in cells[row + 1 :].T]
        is_numeric = [2 * sum(map(is_number, column)) >= len(column) > 0 for column in below]
        found = columns_of(headings, is_numeric)
        if found.sizes and found.names and not any(map(is_date, below[found.names[0]][:1])):
            return row, found
    return None


class _List:
    def __init__(self, grid: Grid, row: int, columns: Columns) -> None:
        self.headings, self.columns, self.notes = list(grid.cells[row]), columns, grid.notes
        cells, lines = grid.cells[row + 1 :], grid.lines[row + 1 :]
        cells = np.where(np.vectorize(is_missing, otypes=[bool])(cells), "", cells)
        # "NA" and "NAN" are tickers too.
        cells[:, columns.names] = [
            [re.sub(r"^(\W*|[Nn]/[Aa])$", "", cell) for cell in each]
            for each in grid.cells[row + 1 :, columns.names]
        ]
        sized = np.array(
            [any(is_number(cell) for cell in each) for each in cells[:, list(columns.sizes.values())]]
        )
        # Each of several accounts may repeat the headings. A title or a notice has several words, or no
        # capitals.
        for each, line in zip(cells[~sized], lines[~sized], strict=True):
            name = each[columns.names[0]]
            is_asset = re.fullmatch(r"[^\sa-z]{1,12}", name) or (
                name and np.count_nonzero(each) > 2 and len(name) < 20
            )
            if is_asset and name != self.headings[columns.names[0]] and not _TOTAL.fullmatch(plain(name)):
                raise ValueError(
                    f"{name!r} has no weight on line {line}; write 0 for an asset that is not held"
                )
        self.cells, self.lines = cells[sized], lines[sized]
        self.side = side_column(self.headings, self.cells.T.tolist())
        multipliers = (
            k
            for k, heading in enumerate(self.headings)
            if MULTIPLIER.fullmatch(plain(heading)) and "quantity" in columns.sizes
        )
        self.multiplier, self.multipliers = next(multipliers, None), dict[str, float]()

    def column(self, position: int | None) -> list[str]:
        return [""] * len(self.cells) if position is None else list(self.cells[:, position])

    def sizes(self, decimal: str | None, usual: str | None) -> pd.DataFrame:
        numbers = {measure: Numbers(self.cells[:, k]) for measure, k in self.columns.sizes.items()}
        mark = decimal or decimal_mark(list(numbers.values()), [], usual)
        table = pd.DataFrame(
            {name: each.values(mark, lambda k: f"on line {self.lines[k]}") for name, each in numbers.items()}
        )
        if "weight" in table:
            heading = self.headings[self.columns.sizes["weight"]]
            table["weight"] = as_fractions(
                table["weight"].to_numpy(), heading, bool(numbers["weight"].percents)
            )
        self.written = table.copy()
        if self.multiplier is not None:
            given = Numbers(self.cells[:, self.multiplier]).values(mark, lambda k: f"on line {self.lines[k]}")
            table["quantity"] *= contract_sizes(given)
            self.multipliers = stated_multipliers(self.labels(), given)
            if names := [name for name, each in self.multipliers.items() if each != 1]:
                heading = self.headings[self.multiplier]
                text = f"multiplied the quantities of {listing(names)} by their {heading!r}"
                self.notes.append(Alert("file-layout", text))
        return table if self.side is None else signed(table, self.headings[self.side], self.column(self.side))

    def labels(self) -> list[str]:
        """Each row's best name."""
        return [next(filter(None, row), "") for row in self.cells[:, self.columns.names]]

    def cash(self) -> Flags:
        """By its class, or by all of its names: CASH is also a company's ticker."""
        classes = [k for k, heading in enumerate(self.headings) if _CLASS.fullmatch(plain(heading))]
        # A fund files its futures under the sector "Cash and/or Derivatives".
        classes = [k for k in classes if plain(self.headings[k]) != "sector"] or classes
        found = []
        for row in self.cells:
            names = [cell for cell in row[self.columns.names[:2]] if cell]
            by_class = any(is_cash(cell) for cell in row[classes])
            found.append(
                by_class
                or (bool(names) and is_cash(names[-1]))
                or (len(names) > 1 and " " in names[0] and is_cash(names[0]))
            )
        return np.array(found, dtype=bool)

    def totals(self, sizes: Array, dates: Array) -> Flags:
        found = []
        for k, label in enumerate(self.labels()):
            label = label or next((cell for cell in self.cells[k] if _TOTAL.fullmatch(plain(cell))), "total")
            has_ticker_and_name = len(self.columns.names) > 1 and all(self.cells[k, self.columns.names[:2]])
            others = (
                sizes[(dates == dates[k]) & (np.arange(sizes.size) != k)]
                if _TOTAL.fullmatch(plain(label))
                else sizes[:0]
            )
            found.append(not has_ticker_and_name and is_total(label, sizes[k], others))
        return np.array(found, dtype=bool)

    def currencies(self, cash: Flags) -> list[str | None]:
        """Without a column of them, cash may still name its own."""
        codes: list[str | None] = []
        for code, label, is_money in zip(
            self.column(self.columns.currency), self.labels(), cash, strict=True
        ):
            named = (
                re.fullmatch(r"(?i:cash\W+)?([A-Z]{3})(?i:\W+cash)?", label)
                if is_money and not code
                else None
            )
            # GBp is a penny.
            codes.append(named[1] if named else code if code == "GBp" else code.upper() or None)
        return codes

    def groups(self) -> tuple[dict[str, list[str | None]], list[str]]:
        """The other columns of text, and the headings of those of numbers."""
        columns, groups, left_out = self.columns, {}, []
        used = (columns.names[0], *columns.sizes.values(), columns.currency, columns.date, self.multiplier)
        for k, heading in enumerate(self.headings):
            cells = self.column(k)
            if k in used or not (heading and any(cells)):
                continue
            if all(is_number(cell) for cell in cells if cell):
                left_out.append(heading)
            else:
                groups[f"{heading} (group)" if heading in (*MEASURES, "currency") else heading] = [
                    cell or None for cell in cells
                ]
        return groups, left_out


def _merged(table: pd.DataFrame, notes: list[Alert]) -> pd.DataFrame:
    """Lots, or accounts, of one asset are added up. A line that is there twice may be a slip."""
    if table.index.is_unique:
        return table
    names = table.index.get_level_values("asset")
    repeated = sorted({name for name in names[table.index.duplicated()] if not is_cash(name)})
    rows = table.groupby(level=table.index.names, sort=False)
    described = table.reset_index().drop(columns=list(MEASURES), errors="ignore")
    unclear = described.duplicated().to_numpy() & names.isin(repeated)
    if "currency" in table:
        unclear |= rows["currency"].transform("nunique").to_numpy() > 1
    if unclear.any():
        raise ValueError(f"{listing(sorted(set(names[unclear])))} is named more than once")
    if repeated:
        notes.append(Alert("file-layout", f"added up the several rows of {listing(repeated)}"))
    texts = {
        name: lambda cells: ", ".join(cells.dropna().unique()) or None
        for name in table
        if name not in MEASURES
    }
    sums = rows[[name for name in table if name in MEASURES]].sum(min_count=1)
    return sums.join(rows.agg(texts)) if texts else sums


def _complete(sizes: pd.DataFrame, assets: Flags, found: _List) -> pd.DataFrame:
    """The measures that every asset has."""
    whole = [name for name in sizes if sizes[name][assets].notna().all()]
    if not whole:
        row = int((sizes.iloc[:, 0].isna().to_numpy() & assets).argmax())
        name, line = found.labels()[row], found.lines[row]
        raise ValueError(f"{name!r} has no weight on line {line}; write 0 for an asset that is not held")
    return sizes[whole]


def listed_positions(grid: Grid, dayfirst: bool | None, decimal: str | None) -> pd.DataFrame | None:
    """None unless some row has headings for the assets and for their sizes."""
    if (heading := _heading_row(grid.cells)) is None:
        return None
    found, columns = _List(grid, *heading), heading[1]
    sizes, cash, labels = (
        found.sizes(decimal, grid.usual_decimal),
        found.cash(),
        np.array(found.labels(), dtype=object),
    )
    days = np.array(found.column(columns.date))
    # A total may be of the sizes as they were written, or with their sides and multipliers.
    net, gross = (
        found.totals(each.get("value", each.iloc[:, 0]).to_numpy(), days) for each in (sizes, found.written)
    )
    kept = ~(net | gross)
    if (nameless := kept & ~cash & (labels == "")).any():
        raise ValueError(f"a weight on line {found.lines[nameless.argmax()]} has no name")
    table = _complete(sizes, kept & ~cash, found).copy()
    if "value" in sizes and "quantity" in table:  # a unit of cash is a unit of its currency
        table["quantity"] = table["quantity"].fillna(sizes["value"].where(cash))
    currencies, (groups, left_out) = found.currencies(cash), found.groups()
    names = [
        cash_name(code) if is_money else label
        for label, is_money, code in zip(labels, cash, currencies, strict=True)
    ]
    table = table.join(pd.DataFrame(({"currency": currencies} if any(currencies) else {}) | groups))
    table = table.set_axis(pd.Index(names, name="asset"))[kept]
    if columns.date is not None:
        dates = parse_dates(list(days[kept]), found.lines[kept].tolist(), dayfirst, [])
        if dates.nunique() > 1:
            table = (
                table.set_index(dates.rename("date"), append=True)
                .swaplevel()
                .sort_index(level=0, sort_remaining=False, kind="stable")
            )
    elif dayfirst is not None:
        raise ValueError("dayfirst= has no meaning for a file without dates; leave it out")
    table = _merged(table, grid.notes)
    places = {"asset": columns.names[0], **{name: k for name, k in columns.sizes.items() if name in table}}
    others = {
        "currency": columns.currency,
        "date": columns.date,
        "side": found.side,
        "multiplier": found.multiplier,
    }
    taken = {name: found.headings[k] for name, k in {**places, **others}.items() if k is not None}
    if "weight" in table and unit_of(taken["weight"]) == "weight":
        nets = (
            table["weight"].groupby(level="date").sum() if table.index.nlevels > 1 else table["weight"].sum()
        )
        # Beside quantities or values they are a fund's, which need not list all that it holds.
        if np.all(np.abs(nets - 100) < (50 if len(columns.sizes) > 1 else 1.5)):
            table["weight"] /= 100
    table.attrs = {
        "columns": taken,
        "left_out": left_out,
        "multipliers": found.multipliers,
        "value_currency": stated_currency(taken.get("value", "")),
    }
    table.attrs["is_scaled"] = "weight" in table and (
        "%" in "".join(found.column(places["weight"])) or unit_of(taken["weight"]) != "weight"
    )
    return table
