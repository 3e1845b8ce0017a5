"""Dates as vendors spell them, with the order of day and month decided from the whole column."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import pandas as pd

from garchflex.inputs.words import plain

ENGLISH = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
# Other languages are put into English a column at a time, since a cell alone may not show its language.
MONTHS = {name[:length].lower(): month for month, name in enumerate(ENGLISH, 1) for length in (3, 4, None)}
_ZONE = r"(?:\s*(?:Z|(?!AM|PM)[A-Z]{3,4}|ET|Uhr))?(?:\s*[-+]\d\d?(?::?\d\d)?)?"
_CLOCK = rf"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(AM|PM)?{_ZONE}"
_TIME = re.compile(rf"(?:^|T|,?\s+){_CLOCK}$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|\s*\(\w{1,3}\)$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/. 年년]\s*(\d\d?)(?:\s*[-/.月월]\s*(\d\d?)\s*[日일.]?|[月월])?")
_COMPACT = re.compile(r"((?:1[89]|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)(\.\d+|\d{3})?Z?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")


class Parts(NamedTuple):
    year: int
    first: int
    second: int
    order: str | None  # "day" or "month", whichever is written first; None if the cell cannot say
    clock: timedelta = timedelta()
    short_year: bool = False


def split_time(cell: str) -> tuple[str, timedelta] | None:
    """The text before the time of day, and that time on the local clock. None if it is no valid time."""
    found = _TIME.search(cell) if ":" in cell else None
    if found is None:
        return None
    hour, minute, second = (int(found[k] or 0) for k in (1, 2, 3))
    if hour > 23 or minute > 59 or second > 60:
        return None
    if found[5]:
        hour = hour % 12 + 12 * (found[5].upper() == "PM")
    seconds = 3600 * hour + 60 * minute + second + float(f"0.{found[4] or 0}")
    return cell[: found.start()], timedelta(seconds=seconds)


def full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= date.today().year + 1 else 1900)


def _named_month(text: str, clock: timedelta) -> Parts | None:
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\bde\b", " ", plain(text)))
    numbers = [word for word in words if word.isdecimal()]
    names = [word for word in words if not word.isdecimal()]
    if len(names) != 1 or names[0] not in MONTHS:
        return None
    month, lengths = MONTHS[names[0]], [len(number) for number in numbers]
    if lengths == [4]:
        return Parts(int(numbers[0]), month, 1, "month", clock)
    if lengths in ([4, 1], [4, 2]):
        return Parts(int(numbers[0]), month, int(numbers[1]), "month", clock)
    if lengths not in ([1, 2], [2, 2], [1, 4], [2, 4]):
        return None
    if words[0] == names[0]:
        return Parts(full_year(numbers[1]), month, int(numbers[0]), "month", clock)
    return Parts(full_year(numbers[1]), int(numbers[0]), month, "day", clock)


def _counted(text: str) -> Parts | None:
    """A month as 202401, a spreadsheet's day count, or Unix time in seconds or finer."""
    if re.fullmatch(r"(18|19|20)\d\d(0[1-9]|1[0-2])", text):
        return Parts(int(text[:4]), int(text[4:]), 1, "month")
    if re.fullmatch(r"[1-6]\d{4}(\.0+)?", text):
        moment = datetime(1899, 12, 30) + timedelta(days=float(text))
    elif re.fullmatch(r"([12]\d|[3-9])\d{8}(\d{3}){0,3}", text):
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(text) / 1000 ** ((len(text) - 9) // 3))
    else:
        return None
    midnight = datetime(moment.year, moment.month, moment.day)
    return Parts(moment.year, moment.month, moment.day, "month", moment - midnight)


def _split(cell: str, counts: bool) -> Parts | None:
    if not 5 <= len(cell) <= 60:
        return None
    text = unicodedata.normalize("NFKC", cell).lstrip("'")
    text, clock = split_time(text) or (text, timedelta())
    text = _WEEKDAY.sub("", text)
    found = _YEAR_FIRST.fullmatch(text)
    if found and (found[3] or re.fullmatch(r"\d{4}([-/]\d\d|[年년].*)", text)):  # 2024.01 is a price
        return Parts(int(found[1]), int(found[2]), int(found[3] or 1), "month", clock)
    if found := _COMPACT.fullmatch(text):
        if found[4]:
            seconds = float(f"{found[6]}.{(found[7] or '').lstrip('.')}")
            if found[7] and (found[4] > "23" or found[5] > "59" or seconds >= 61):
                return None
            clock = timedelta(hours=int(found[4]), minutes=int(found[5]), seconds=seconds)
        return Parts(int(found[1]), int(found[2]), int(found[3]), "month", clock)
    if found := _YEAR_LAST.fullmatch(text):
        return Parts(full_year(found[4]), int(found[1]), int(found[3]), None, clock, len(found[4]) == 2)
    if re.search(r"[^\W\d]{3}", text):
        return _named_month(text, clock)
    return _counted(text) if counts else None


def is_date(cell: str, counts: bool = False) -> bool:
    """Whether a cell is spelt like a date. With `counts`, so are 202401, day counts and Unix times."""
    return _split(cell, counts) is not None


def resembles_date(cell: str) -> bool:
    """Whether a cell could be what is left of a damaged date."""
    words = plain(cell).split()
    if words and words[0] in MONTHS and len(words) <= 3:
        return True
    return bool(re.match(r"\d", cell) and not re.search(r"[^\W\d]{3}", cell))


def _span(triples: list[tuple[int, int, int]]) -> int | None:
    try:
        days = [date(*triple).toordinal() for triple in triples]
    except ValueError:
        return None
    return max(days) - min(days)


def _is_dayfirst(unsure: dict[str, Parts], witnesses: Sequence[str]) -> bool:
    settle = "pass dayfirst=True or dayfirst=False"
    evidence = unsure | {
        cell: parts for cell in witnesses if (parts := _split(cell, False)) and parts.order is None
    }
    days = [cell for cell, parts in evidence.items() if parts.first > 12 >= parts.second]
    months = [cell for cell, parts in evidence.items() if parts.second > 12 >= parts.first]
    if days and months:
        raise ValueError(
            f"the dates mix day first ({days[0]!r}) with month first ({months[0]!r}); write them as "
            "2024-01-31"
        )
    ambiguous = [cell for cell, parts in unsure.items() if parts.first != parts.second]
    if ambiguous and not days and not months:
        raise ValueError(f"day and month cannot be told apart in dates such as {ambiguous[0]!r}; {settle}")
    every = list(unsure.values())
    if all(parts.short_year for parts in every):
        # 24/01/15 and 24/01/16 are far likelier to be a day apart than a year.
        ahead = _span([(full_year(f"{p.first:02}"), p.second, p.year % 100) for p in every])
        behind = _span([(p.year, p.second, p.first) if days else (p.year, p.first, p.second) for p in every])
        if ahead is not None and behind is not None and ahead <= behind:
            raise ValueError(
                f"the year may come first or last in dates such as {next(iter(unsure))!r}; "
                f"if it comes last {settle}, and otherwise write it in four digits"
            )
    return bool(days)


def parse_dates(
    cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None, witnesses: Sequence[str]
) -> pd.DatetimeIndex:
    """Local dates and times. `witnesses` are other dates in the file, which may show the order."""

    def refusal(cell: str, cause: str) -> ValueError:
        return ValueError(f"{cell!r} on line {lines[list(cells).index(cell)]} {cause}")

    distinct = list(dict.fromkeys(cells))
    counts = sum(map(is_date, distinct[:50])) <= len(distinct[:50]) / 2
    split = {}
    for cell in distinct:
        parts = _split(cell, counts)
        if parts is None:
            raise refusal(cell, "is not a date")
        split[cell] = parts
    unsure = {cell: parts for cell, parts in split.items() if parts.order is None}
    if dayfirst is None:
        dayfirst = bool(unsure) and _is_dayfirst(unsure, witnesses)
    elif not unsure and (split[cells[0]].order == "day") != dayfirst:
        raise refusal(cells[0], f"contradicts dayfirst={dayfirst}; leave the option out")
    moments = {}
    for cell, parts in split.items():
        swap = parts.order == "day" or (parts.order is None and dayfirst)
        month, day = (parts.second, parts.first) if swap else (parts.first, parts.second)
        try:
            moments[cell] = datetime(parts.year, month, day) + parts.clock
        except ValueError:
            raise refusal(cell, f"is not a date with the {'day' if swap else 'month'} first") from None
        if not 1678 <= parts.year <= 2261:
            raise refusal(cell, "has an impossible year")
    return pd.DatetimeIndex([moments[cell] for cell in cells], name="date")
