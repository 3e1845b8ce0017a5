"""Delimited text: its encoding and its separator."""

import codecs
import csv
import io
import re

from charset_normalizer import from_bytes

from garchflex.alerts.record import Alert
from garchflex.inputs.words import role
from garchflex.readers.dates import is_date
from garchflex.readers.grid import Grid, make_grid
from garchflex.readers.languages import has_usual_month
from garchflex.readers.numbers import is_missing, is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1250"]
_BINARY = "the file is binary, not a table in a known format; unpack it, or export it as CSV"


def _code_page(data: bytes, notes: list[Alert]) -> str:
    # Digits would drown the few letters that tell one code page from another.
    telling = b"\n".join([line[:2000] for line in data[: 2**20].splitlines() if not line.isascii()][:50])
    known = dict.fromkeys(_CODE_PAGES, 0)
    for page in _CODE_PAGES:
        text = telling.decode(page, "replace")
        if "\ufffd" not in text:
            words = [word.strip('" ') for word in re.split(r"[,;\t|\n]", text) if not word.isascii()]
            known[page] = sum(
                bool(role(word) or is_date(word) or is_number(word) or has_usual_month(word))
                for word in words
            )
    page = max(known, key=known.__getitem__)
    if known[page]:
        return page
    # Western text has its accents one or two at a time, too few for statistics.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", telling)
    guess = None if western else from_bytes(telling, cp_isolation=_CODE_PAGES).best()
    if not western and guess is None:
        raise ValueError('the encoding of the text cannot be told; pass encoding=, such as "cp1252"')
    page = guess.encoding if guess else "cp1252"
    notes.append(
        Alert(
            "file-layout",
            f"the text is not UTF-8 and was read as {page}; pass encoding= if the names look wrong",
        )
    )
    return page


def _encoding(data: bytes, notes: list[Alert]) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if re.search(rb"[\x00-\x08]", start):
        raise ValueError(_BINARY)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data, notes)
    return "utf-8"


def _decode(data: bytes, encoding: str | None, notes: list[Alert]) -> str:
    name = _encoding(data, notes) if encoding is None else encoding
    try:
        text = data.decode(name)
    except LookupError:
        raise ValueError(f'encoding must name a text encoding, such as "cp1252"; got {name!r}') from None
    except UnicodeError as error:
        raise ValueError(f"the file is not valid {name} text ({error}); pass the right encoding=") from None
    if "\0" in text:
        raise ValueError(_BINARY)
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _separator(text: str, decimal: str | None) -> str:
    lines = [line[:1000].strip(" ") for line in text[: 2**23].split("\n", 2000)[:2000] if line.strip()]
    data = [line for line in lines if re.search(r"\d", line)][-100:]
    scores = {}
    for separator in "\t;|,":
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in data)
        scores[separator] = sum(
            len(row) > 1 and any(is_number(cell.strip()) or is_date(cell.strip()) for cell in row)
            for row in rows
        )
    best = max(scores.values())
    # The comma comes last, because it also splits the numbers in files with another separator.
    separator = next(mark for mark, score in scores.items() if score >= 0.6 * best)
    lone = [is_number(line.strip('"')) for line in data]
    if separator == "," and best and sum(lone) > 0.8 * len(lone):
        heading = [line for line in lines if not is_number(line.strip('"'))][:1]
        if decimal == "," or (heading and "," not in heading[0]):
            return "\t"
        if not heading and decimal is None:
            raise ValueError(
                f"{data[0]!r} may be one number with a decimal comma, or two columns; "
                'pass decimal="," or decimal="."'
            )
    spaced = sum(len(line.split()) > 1 and is_number(line.split()[-1]) for line in data)
    return " " if spaced > 2 * max(best, sum(lone)) else separator


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_missing(cell)


def _with_tabs(text: str) -> str | None:
    """Text that is aligned by both tabs and spaces, with one tab between fields. None for other text."""
    lines = text.split("\n")
    data = [k for k, line in enumerate(lines) if re.search(r"\s[-+]?\.?\d\S*\s*$", line[-60:])]
    tabs = {lines[k].count("\t") for k in data}
    if not data or '"' in text:
        return None
    # Within a field, single spaces may group thousands or join the words of a date or a name.
    wide = [k for k in data if "  " in lines[k] and re.search(r"\d {2,}[-+.\d]", lines[k])][:50]
    spaced = (cell.strip() for k in data[:: 1 + len(data) // 50] + wide for cell in lines[k].split("\t"))
    joined = (cell for cell in spaced if " " in cell and not _is_value(cell))
    if len(tabs) == 1 and not any(all(map(_is_value, cell.split())) for cell in joined):
        return None
    for gap in (r"[ \t]{2,}|\t", r"[ \t]+(?![ \t]|\d\d?:\d\d)|[ \t]{2,}|\t"):
        rows = [re.split(gap, line.strip(" \t")) for line in lines]
        body = [k for k in data if any(map(_is_value, rows[k][1:]))] or data
        width = len(rows[body[-1]])
        cells = (cell for k in body[:: 1 + len(body) // 50] for cell in rows[k])
        unsplit = any(" " in c and not _is_value(c) and all(map(_is_value, c.split())) for c in cells)
        # With uneven rows, two tabs may stand around a missing value, and must stay.
        if unsplit or width < 2 or any(len(rows[k]) != width for k in data[1:]):
            continue
        head = max((k for k in range(body[0]) if lines[k].strip()), default=None)
        if head is not None and len(rows[head]) != width:
            if len(lines[head].split()) == width:
                rows[head] = lines[head].split()
            elif "\t" in lines[head]:
                continue
        return "\n".join("\t".join(row) for row in rows)
    return None


def _swallows_rows(quoted: str, separator: str) -> bool:
    """Whether quoted text of several lines holds rows of data, as after a stray mark, and not a notice."""
    for line in re.findall(r"\n(\W*\d.*\d.*)", quoted):
        cells = [cell for part in line.split(separator) if (cell := part.strip('" '))]
        values = sum(is_number(cell) or is_date(cell) for cell in cells)
        if 2 * values > len(cells) or (values > 1 and _is_value(cells[0])) or is_date(cells[0]):
            return True
    return False


def read_text(data: bytes, encoding: str | None, decimal: str | None) -> Grid:
    notes: list[Alert] = []
    text = _decode(data, encoding, notes)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text, re.IGNORECASE):
        raise ValueError("the file holds a web page or XML, not a table; the download may have failed")
    separator = _separator(text, decimal)
    if separator in "\t " and "\t" in text and (" " in text or "\t\t" in text) and (even := _with_tabs(text)):
        text, separator = even, "\t"
    # pandas pads short rows unseen, and a short row is the sign of a damaged file.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(list(map(str.strip, row)))
            lines.append(reader.line_num + 1)
            if lines[-1] - lines[-2] > 1 and _swallows_rows(separator.join(row), separator):
                raise csv.Error("a quotation mark is not closed")
    except csv.Error as error:
        raise ValueError(f"the text is damaged near line {lines[max(len(rows) - 1, 0)]}: {error}") from None
    grid = make_grid(rows, lines)
    last = text[text.rfind("\n") + 1 :]
    closes_notice = lines[-1] - lines[-2] > 1 and last.rstrip(" " + separator).endswith('"')
    if last.count('"') % 2 and not closes_notice:
        raise ValueError(f"line {grid.lines[-1]} ends inside quotation marks: the file is cut off")
    grid.open_ended = bool(any(rows[-1]) and last.strip() and not last.rstrip().endswith('"'))
    # Those who write 1.234 for a thousand quote their numbers between commas, and date with points.
    continental = re.search(r'"[^\w"]*\d+[.,]\d{3}\W*"|\d\.\d\d?\.\d{4}', text[: 2**16])
    if (separator == "," or grid.cells.shape[1] == 1) and not continental:
        grid.usual_decimal = "."
    grid.notes = notes
    return grid
