"""Months spelt Jan-20 or 2023.1, which only the run of a column tells from days, quarters and prices."""

import re
from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np

from garchflex.readers.dates import MONTHS, full_year
from garchflex.readers.grid import Cells

_SHORT = re.compile(r"'?([a-z]{3,9})\.?[-/ ']{0,2}(\d\d)|(\d\d)[-/ ]?([a-z]{3,9})", re.IGNORECASE)
# The second form is how a workbook's floats are spelt.
_DOTTED = re.compile(r"((?:1[789]|20)\d\d)(?:[.,](\d\d?)|(\d\d?)e-[12])")


def runs_monthly(months: Iterable[int]) -> bool:
    """Whether counts of months mostly step one way, by half a year at most."""
    steps = np.diff(list(dict.fromkeys(months)))
    return any(2 * np.count_nonzero((way > 0) & (way <= 6)) > len(steps) for way in (steps, -steps))


def short_month(cell: str) -> tuple[int, int] | None:
    """The two digits and the month of Jan-20 or 20-Jan."""
    found = _SHORT.fullmatch(cell)
    month = found and MONTHS.get((found[1] or found[4]).lower())
    return (int(found[2] or found[3]), month) if found and month else None


def short_months(cells: Cells) -> dict[str, str]:
    pairs = {cell: pair for cell in dict.fromkeys(cells) if (pair := short_month(cell))}
    years = {cell: (full_year(f"{number:02}"), month) for cell, (number, month) in pairs.items()}
    could_be_days = all(1 <= number <= 31 for number, _ in pairs.values())
    if could_be_days and not runs_monthly(12 * year + month for year, month in years.values()):
        raise ValueError(
            f"the number in dates such as {next(iter(pairs))!r} may be a day or a year; "
            "write the year in four digits"
        )
    return {cell: f"{year}-{month:02}" for cell, (year, month) in years.items()}


def dotted_month(cell: str) -> tuple[int, str] | None:
    found = _DOTTED.fullmatch(cell)
    if found is None or (found[3] and len(found[3]) != int(cell[-1])):
        return None
    digits = found[2] or found[3]
    return (int(found[1]), digits) if 1 <= int(digits) <= 12 else None


def dotted_months(cells: Cells, headed: bool, monthly: bool) -> dict[int, str]:
    """ISO months by row. `headed` and `monthly` say that the heading speaks of dates, and of months."""
    pairs = {row: pair for row, cell in enumerate(cells) if (pair := dotted_month(cell))}
    runs = [(pair, list(rows)) for pair, rows in groupby(pairs, pairs.__getitem__)]
    seen = {digits for _, digits in pairs.values()}
    padded = any(digits[0] == "0" for digits in seen)
    counts = [12 * year + int(digits) - 1 for (year, digits), _ in runs]
    problem = "mix two ways to write a month" if padded and seen & set("23456789") else None
    if seen <= set("1234") and not (monthly and len(seen) > 1):
        problem = "may count months or quarters"
    for k, ((year, digits), _) in enumerate(runs):
        if digits != "1" or problem or ("10" in seen and not padded):
            continue
        # A number loses its last zero, so October looks like January.
        near = {12 * (y - year) + int(d) for (y, d), _ in runs[max(k - 1, 0) : k + 2]}
        october, january = bool(near & {9, 11}), bool(near & {0, 2})
        if padded or (october and not january):
            counts[k] += 9
        elif october == january:
            problem = f"do not show whether {year}.1 is January or October"
    if problem and headed:
        raise ValueError(f"dates such as '{runs[0][0][0]}.{runs[0][0][1]}' {problem}; write them as 2023-10")
    steady = len({a < b for a, b in pairwise(dict.fromkeys(counts))}) == 1 and len(set(counts)) > 2
    if problem or not (headed or (steady and runs_monthly(counts))):
        return {}
    return {
        row: f"{count // 12}-{count % 12 + 1:02}"
        for count, (_, rows) in zip(counts, runs, strict=True)
        for row in rows
    }
