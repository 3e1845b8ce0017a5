"""Choosing the series to read, in wide, long and two-level layouts."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.alerts.record import Alert
from garchflex.inputs.words import PRICES, listing, matching, plain, role
from garchflex.readers.crsp import best_return
from garchflex.readers.fields import default_fields, passed_over, roles_of
from garchflex.readers.grid import Cells
from garchflex.readers.layout import Table, counts_rows
from garchflex.readers.numbers import is_missing, is_number, rough_values


class Pick(NamedTuple):
    name: str
    heading: str
    position: int
    rows: NDArray[np.intp] | None = None  # in a long layout, the rows of this series
    by_default: bool = False  # the user named no field
    misnomer: bool = False  # the heading only looks like a field's


def _of_trade(heading: str) -> bool:
    """Whether a column describes a trade, and so tells ticks apart without naming a series."""
    words = (
        r"(trade |tr |sale )?(size|qty|quantity|amount|side|ex|venue|s?cond|conditions?)|.*maker|is\w*match"
    )
    return re.fullmatch(words, plain(heading)) is not None


def _mixes_codes(cells: Cells) -> bool:
    """Whether a column that has numbers holds codes that recur, such as 100001 beside A0ZZZ1."""
    codes = set(cells)
    lettered = (c for c in codes if not (is_number(c.rstrip("KMB")) or is_missing(c)))
    return 2 * len(codes) <= len(cells) and all(c[:1].isalnum() for c in codes) and any(lettered)


def _code_column(table: Table) -> int | None:
    """A column of numeric codes under an unknown heading, which alone tells the rows of a date apart."""
    if table.date is None or len(table.numeric) < 2:
        return None
    moments = table.cells[:, table.date]
    if table.time is not None:
        moments = moments + table.cells[:, table.time]
    repeats = len(set(moments)) < 0.75 * len(moments)
    for k in table.numeric:
        heading, cells = table.headings[k], table.cells[:, k]
        if (
            not heading
            or role(heading)
            or re.search("time|hour|min|hhmm", plain(heading))
            or _of_trade(heading)
        ):
            continue
        if not all(re.fullmatch(r"\d{3,12}", cell) for cell in cells) or 2 * len(set(cells)) > len(cells):
            continue
        if any(cell[0] == "0" for cell in cells) and not repeats:
            return k
        if repeats and len(set(zip(moments, cells, strict=True))) > 0.95 * len(cells):
            return k
    return None


def key_column(table: Table) -> int | None:
    """In a long layout, the column that says which series a row belongs to."""
    if table.tickers is not None:
        return None
    numeric = set(table.numeric)
    keys = [k for k, heading in enumerate(table.headings) if role(heading) == "key" and numeric - {k}]
    # Numbers under such a heading are identifiers only if they are whole and recur.
    keys = [
        k
        for k in keys
        if k not in numeric
        or (all(map(str.isalnum, table.cells[:, k])) and 2 * len(set(table.cells[:, k])) <= len(table.cells))
    ]
    if table.date is not None:
        dates = table.cells[:, table.date]
        if len(set(dates)) < 0.75 * len(dates):
            mixed = {k for k in numeric if not role(table.headings[k]) and _mixes_codes(table.cells[:, k])}
            taken = {table.date, table.time, *table.other_dates, *(numeric - mixed or numeric)}
            if table.time is not None or ":" in dates[0]:
                taken |= {k for k, heading in enumerate(table.headings) if _of_trade(heading)}
            keys += [k for k in range(len(table.headings)) if k not in taken and all(table.cells[:, k])]
            pairs = {k: len(set(zip(dates, table.cells[:, k], strict=True))) for k in keys}
            if keys and max(pairs.values()) > len(set(dates)):
                return max(keys, key=pairs.__getitem__)
            keys = [k for k in keys if role(table.headings[k]) == "key"]
    code = _code_column(table)
    return keys[0] if keys and code is None else code


def _is_row_count(table: Table, k: int) -> bool:
    if k > 0 or role(table.headings[k]) in PRICES or len(table.numeric) == 1:
        return False
    return counts_rows(table.cells[:, k], 2 if table.headings[k] else np.inf)


def _resolve(wanted: list[str], fields: list[str], series: list[str]) -> tuple[list[str], list[str]]:
    """The fields, and the series, that the user named."""
    chosen: tuple[list[str], list[str]] = ([], [])
    both = fields + series
    for name in wanted:
        found = matching(name, both)
        if not found:
            also = f", and the series are {listing(series)}" if series else ""
            raise ValueError(
                f"there is no column {name!r} of numbers; the columns are {listing(fields)}{also}"
            )
        if len({both[k] for k in found}) > 1:
            raise ValueError(f"column={name!r} could be any of {listing([both[k] for k in found])}")
        target = chosen[0 if found[0] < len(fields) else 1]
        if both[found[0]] in target:
            raise ValueError(f"column= names {name!r} twice")
        target.append(both[found[0]])
    return chosen


def _groups(table: Table, key: int, notes: list[Alert]) -> dict[str, NDArray[np.intp]]:
    """The rows of each series in a long layout."""
    labels = table.cells[:, key]
    if not all(labels):
        raise ValueError(f"line {table.lines[np.argmax(labels == '')]} does not name its series")
    indices = pd.Series(labels).groupby(labels, sort=False).indices
    groups: dict[str, NDArray[np.intp]] = {str(label): np.asarray(rows) for label, rows in indices.items()}
    spellings: dict[str, str] = {}
    for label in sorted(groups, key=lambda name: -len(groups[name])):
        usual = spellings.setdefault(plain(label), label)
        if usual == label or table.date is None:
            continue
        # Names that look alike but share a date, as BCPC and BCpC do, are different securities.
        when = table.cells[:, [table.date] if table.time is None else [table.date, table.time]]
        if set(map(tuple, when[groups[label]])).isdisjoint(map(tuple, when[groups[usual]])):
            groups[usual] = np.union1d(groups[usual], groups.pop(label))
            notes.append(
                Alert("file-layout", f"{label!r} was taken for another spelling of {usual!r}", series=usual)
            )
    lone = [label for label, rows in groups.items() if len(rows) == 1]
    if lone and len(labels) > 3 * len(groups):
        notes.append(
            Alert(
                "file-layout",
                f"only one row belongs to {listing(lone)}; check for a mistyped name",
                series=lone[0],
            )
        )
    return dict(sorted(groups.items(), key=lambda item: int(item[1][0])))


def series_rows(
    table: Table, key: int | None, numeric: list[int], notes: list[Alert]
) -> dict[str, NDArray[np.intp] | None]:
    """The series of a long layout with their rows, or those of a two-level header, which have every row."""
    if key is not None:
        return dict(_groups(table, key, notes))
    return {} if table.tickers is None else dict.fromkeys(table.tickers[k] for k in numeric)


def _left_out(subject: str, series: str) -> Alert:
    return Alert("file-layout", f"{subject} held no numbers and was left out", series=series)


def choose_columns(
    table: Table, key: int | None, wanted: list[str] | None, kind: str | None, crsp: bool, notes: list[Alert]
) -> list[Pick]:
    numeric = [k for k in table.numeric if k != key and not _is_row_count(table, k)]
    taken = {table.date, table.time, key, *table.other_dates, *table.numeric}
    skipped = [name for k, name in enumerate(table.headings) if name and k not in taken]
    places = {table.name(k): k for k in numeric}
    fields = list(places)
    groups = series_rows(table, key, numeric, notes)

    chosen, series = _resolve(wanted or [], fields, list(groups))
    values = cache(lambda name: rough_values(table.cells[:, places[name]]))
    one = bool(groups) or crsp
    roles = roles_of(fields, one, values)
    by_default = not chosen
    if by_default:
        priced = {roles[name] for name in fields} & {*PRICES}
        own = best_return(fields) if crsp and kind != "prices" else None
        if own and (priced or groups) and (kind or not priced & {"adjusted", "total"}):
            chosen = [own]
        else:
            chosen = default_fields(roles, skipped, bool(groups), kind)
        if not one and (others := passed_over(roles, chosen, values)):
            notes.append(
                Alert(
                    "file-layout",
                    f"read {listing(chosen)} and left out {listing(others)}; choose with column=",
                )
            )
        lost = [name for name in skipped if role(name) in (None, "quote")]
        if lost and not groups and role(chosen[0]) not in PRICES:
            notes.append(_left_out(listing(lost), lost[0]))

    positions: dict[tuple[str, str], list[int]] = {}
    for k in numeric:
        positions.setdefault((table.name(k), table.tickers[k] if table.tickers else ""), []).append(k)
    picks = []
    for label in series or list(groups) or [""]:
        for heading in chosen:
            found = positions.get((heading, label if table.tickers else ""), [])
            if len(found) > 1:
                raise ValueError(f"{len(found)} columns are named {heading!r}; give each its own name")
            if not found:
                if series:
                    raise ValueError(f"{heading!r} of {label!r} holds no numbers")
                notes.append(_left_out(f"{heading!r} of {label!r}", label))
                continue
            by_series = bool(series) or len(groups) > 1
            name = heading if not by_series else label if len(chosen) == 1 else f"{label} {heading}"
            misnomer = roles[heading] != role(heading)
            picks.append(Pick(name, heading, found[0], groups.get(label), by_default, misnomer))
    lost = sorted({name for k, name in enumerate(table.tickers or []) if k not in taken} - {*groups, ""})
    if lost and not series:
        notes.append(_left_out(listing(lost), lost[0]))
    return picks
