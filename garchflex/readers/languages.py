"""Month names in other languages than English, from Babel, with the language told from a whole column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from garchflex.readers.dates import ENGLISH, MONTHS, split_time

Words = tuple[str, ...]
# These agree on every name that they share, and spare most files the loading of all the rest.
_USUAL = ("en", "de", "fr", "fr_CA", "es", "pt", "it", "nl")
_NUMBERED = re.compile(r"\b(?:thg|th[aá]ng)\s*(1[0-2]|0?[1-9])\b", re.IGNORECASE)  # Vietnamese


class _Language(NamedTuple):
    months: dict[str, int]
    fillers: set[str]  # weekdays, and the words such as "de" that join a date


def _tokens(text: str) -> list[str]:
    """Numbers and words without accents. The vowel signs of Indic scripts tell months apart, and stay."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er|o)\b", " ", text.replace("\u0131", "i"))
    if not text.isascii():
        text = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    return re.findall(r"\d+|[a-z]+" if text.isascii() else r"\d+|[^\d ]+", text)


@cache
def _language(code: str) -> _Language:
    from babel import Locale

    locale = Locale.parse(code)
    exact: dict[str, int] = {}
    stems: dict[str, set[int]] = {}
    fillers = {"de"}
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            fillers.update(word for day in locale.days[context][width].values() for word in _tokens(day))
            for month, spelt in locale.months[context][width].items():
                words = _tokens(_NUMBERED.sub(ENGLISH[month - 1], spelt))
                exact["".join(words)] = month
                for length in (3, 4) if len(words) == 1 else ():
                    stems.setdefault(words[0][:length], set()).add(month)
    for form in locale.date_formats.values():
        fillers.update(_tokens(re.sub(r"%\(\w+\)s", " ", form.format)))
    months = {stem: min(found) for stem, found in stems.items() if len(found) == 1} | exact
    return _Language({name: month for name, month in months.items() if len(name) > 1}, fillers)


@cache
def _usual() -> _Language:
    months, fillers = {"mrz": 3}, set()  # as Windows writes it
    for code in _USUAL:
        months |= _language(code).months
        fillers |= _language(code).fillers
    return _Language(months | MONTHS, fillers)


@cache
def _codes() -> list[str]:
    from babel.localedata import locale_identifiers

    # The regions with names of their own; but not Morocco, whose "jui" is July too in other exports.
    regions = "ar_..|aa_DJ|be_TARASK|bn_IN|de_AT|es_PE|fa_AF|fr_CA|mn_Mong_MN|oc_ES|yo_BJ"
    return sorted(
        c for c in locale_identifiers() if re.fullmatch(rf"[a-z]{{2,3}}(_[A-Z][a-z]{{3}})?|{regions}", c)
    )


def _month(words: Words, language: _Language) -> int | None:
    # The longest name wins, then the last: in "mar. 9 ene. 2024" the first word is a weekday.
    for size in range(len(words), 0, -1):
        for start in range(len(words) - size, -1, -1):
            month = language.months.get("".join(words[start : start + size]))
            if month and language.fillers.issuperset(words[:start] + words[start + size :]):
                return month
    return None


class Spelt(NamedTuple):
    words: Words
    numbers: list[str]
    name_first: bool
    clock: str


def spelt_date(cell: str) -> Spelt | None:
    """The pieces of a cell that has the shape of a date with a month name, in whatever language."""
    if not 5 <= len(cell) <= 60:
        return None
    text = (split_time(cell) or (cell,))[0]
    tokens = _tokens(_NUMBERED.sub(lambda found: f" {ENGLISH[int(found[1]) - 1]} ", text))
    words, numbers = tuple(t for t in tokens if not t.isdecimal()), [t for t in tokens if t.isdecimal()]
    lengths = [len(number) for number in numbers]
    if not 1 <= len(words) <= 6 or lengths not in ([2], [4], [1, 2], [2, 2], [1, 4], [2, 4], [4, 1], [4, 2]):
        return None
    return Spelt(words, numbers, tokens[-len(numbers) :] == numbers, cell[len(text) :])


def has_usual_month(cell: str) -> bool:
    found = spelt_date(cell)
    return found is not None and _month(found.words, _usual()) is not None


def _settle(counts: Counter[Words]) -> dict[Words, int]:
    def reading(language: _Language) -> dict[Words, int]:
        return {words: month for words in counts if (month := _month(words, language))}

    usual = reading(_usual())
    if len(usual) == len(counts):
        return usual
    readings = [usual, *(reading(_language(code)) for code in _codes())]
    scores = [sum(counts[words] for words in found) for found in readings]
    top = max(scores)
    if 2 * top <= counts.total():
        return {}
    best = [found for found, score in zip(readings, scores, strict=True) if score == top]
    if best[0] is usual:
        return usual
    for words in counts:
        if len(months := sorted({found[words] for found in best if words in found})) > 1:
            raise ValueError(
                f"{' '.join(words)!r} is {ENGLISH[months[0] - 1]} in one language and "
                f"{ENGLISH[months[1] - 1]} in another, and no other date shows which; "
                "write the months as numbers, or export a longer period"
            )
    return best[0]


def in_english(cells: Iterable[str]) -> dict[str, str]:
    """English for those of a column's cells that are dates, with day, month and year in the order written."""
    pieces = {cell: found for cell in dict.fromkeys(cells) if (found := spelt_date(cell))}
    counts = Counter(found.words for found in pieces.values())
    if not counts or len(counts) > 400:  # more than every weekday of every month
        return {}
    months = _settle(counts)
    english = {}
    for cell, found in pieces.items():
        if found.words in months:
            parts = list(found.numbers)
            parts.insert(0 if found.name_first else 1, ENGLISH[months[found.words] - 1][:3])
            english[cell] = " ".join(parts) + found.clock
    return english
