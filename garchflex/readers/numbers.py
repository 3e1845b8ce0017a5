"""Numbers as vendors spell them. A column is handled as one string, which keeps wide files quick."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from garchflex.readers.grid import Cells
from garchflex.support.types import Array

_MISSING = r"null|none|nan|na|n/a|n\.a\.|#n/a|#n/a n/a|#na|<na>|nd|\.{1,3}|-{1,3}|\u2014"
_IS_MISSING = re.compile(rf"(?:{_MISSING})?", re.IGNORECASE)
_MISSING_LINES = re.compile(rf"^(?:{_MISSING})$", re.IGNORECASE | re.MULTILINE)
_CURRENCY = (
    r"(?:US|R|HK|NT|NZ|[ACS])?\$|[€£¥₩₹₽₺₪円元\\]|kr\.?|zł|Kč|Fr\.|"
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|HKD|BRL|INR|SEK|NOK|DKK|PLN"
)
_BEFORE = re.compile(rf"^([-+(]?)({_CURRENCY}) ?(?=[-+(]?[.,]?\d)", re.MULTILINE)
_AFTER = re.compile(rf"(?<=\d) ?({_CURRENCY}|%)(?=\)?$)", re.MULTILINE)
_NEGATIVE = re.compile(r"^(?:\(([\d.,' ]+)\)|([\d.,' ]*\d)-)$", re.MULTILINE)
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_MULTIPLE = re.compile(r"(?<=\d) ?[KMB]$", re.MULTILINE)


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d+)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_CELL = {mark: re.compile(f"(?:{grammar})?") for mark, grammar in _GRAMMARS.items()}
_COLUMN = {mark: re.compile(f"(?:(?:{grammar})?\n)*+") for mark, grammar in _GRAMMARS.items()}


def is_missing(cell: str) -> bool:
    return _IS_MISSING.fullmatch(cell) is not None


def _is_bare(text: str) -> bool:
    return not text.encode().translate(None, b"0123456789.,e\n-") and "-\n" not in text and ".\n" not in text


def _floats(text: str) -> Array:
    cells = text.split("\n")[:-1]
    return np.fromiter(map(float, [cell or "nan" for cell in cells] if "" in cells else cells), float)


class Numbers:
    """A column without its signs of currency, percent and absence."""

    def __init__(self, cells: Cells | list[str]) -> None:
        self.cells = cells
        self.units: set[str] = set()
        text = "\n".join(list(cells)) + "\n"
        if text.count("\n") != len(cells):
            text = "".join(cell.replace("\n", "?") + "\n" for cell in cells)
        self.percents = text.count("%")
        bare = _is_bare(text)
        if not bare:
            if not text.isascii():
                text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
            text = _MISSING_LINES.sub("", text)
            bare = _is_bare(text)
        if not bare:
            self.units = {unit for _, unit in _BEFORE.findall(text)} | set(_AFTER.findall(text))
            text = _NEGATIVE.sub(r"-\1\2", _AFTER.sub("", _BEFORE.sub(r"\1", text)))
        self.text = text
        self.plain: Array | None = None
        if bare and "," not in text:  # the usual case, in which converting is the quickest check
            with suppress(ValueError):
                self.plain = _floats(text)
        self.marks = {
            mark
            for mark, pattern in _COLUMN.items()
            if (mark == "." and self.plain is not None) or pattern.fullmatch(text)
        }

    def misfits(self, decimal: str) -> list[int]:
        return [k for k, cell in enumerate(self.text.split("\n")) if not _CELL[decimal].fullmatch(cell)]

    def values(self, decimal: str, place: Callable[[int], str]) -> Array:
        if decimal not in self.marks:
            first = self.misfits(decimal)[0]
            mark = f" with the decimal mark {decimal!r}" if is_number(self.cells[first]) else ""
            raise ValueError(f"{self.cells[first]!r} {place(first)} is not a number{mark}")
        if len(self.units) > 1:
            rare = min(self.units, key="".join(self.cells).count)
            first = next((k for k, cell in enumerate(self.cells) if rare in cell), 0)
            raise ValueError(f"{self.cells[first]!r} {place(first)} is in other units than the rest")
        values = self.plain
        if values is None or decimal == ",":
            text = self.text.replace("," if decimal == "." else ".", "").replace("'", "").replace(" ", "")
            values = _floats(text.replace(",", "."))
        invalid = np.isinf(values)
        if self.percents:
            invalid |= (np.abs(values) > 0) & np.array(["%" not in cell for cell in self.cells])
        if invalid.any():
            first = int(invalid.argmax())
            cause = "is too large" if np.isinf(values[first]) else "lacks the percent sign of the others"
            raise ValueError(f"{self.cells[first]!r} {place(first)} {cause}")
        return values


def is_number(cell: str) -> bool:
    return len(cell) < 60 and any(map(str.isdigit, cell)) and bool(Numbers([cell]).marks)


def rough_values(cells: Cells) -> Array:
    """A column as evidence of its own nature. All NaN if it cannot be read."""
    column = Numbers(cells)
    try:
        return column.values(max(column.marks, default="."), str)
    except ValueError:
        return np.full(len(cells), np.nan)


def side_evidence(cells: Cells) -> Numbers:
    """A column that is read only for its decimal mark, so that 8,73M counts too."""
    return Numbers(_MULTIPLE.sub("", "\n".join(cells)).split("\n"))


def decimal_mark(wanted: list[Numbers], others: Iterable[Numbers], usual: str | None) -> str:
    """The one decimal mark that fits the whole file."""
    if not any("." in column.text or "," in column.text for column in wanted):
        return "."
    for column in wanted:
        if not column.marks:  # either mark fails, so blame the cell that differs from the rest
            return min(".,", key=lambda mark: len(column.misfits(mark)))
    proofs = {min(column.marks): column for column in [*others, *wanted] if len(column.marks) == 1}
    if len(proofs) == 1:
        return next(iter(proofs))
    settle = 'pass decimal="." or decimal=","'
    if proofs:
        point, comma = (proofs[a].cells[proofs[a].misfits(b)[0]] for a, b in (".,", ",."))
        raise ValueError(f"the file has both decimal marks, in {point!r} and in {comma!r}; {settle}")
    ambiguous = [column for column in wanted if "," in column.text]
    if usual and not ambiguous:
        return usual
    example = next(
        cell for column in ambiguous or wanted for cell in column.cells if re.search(r"\d[.,]", cell)
    )
    raise ValueError(f"the mark in {example!r} may be a decimal mark or a thousands mark; {settle}")
