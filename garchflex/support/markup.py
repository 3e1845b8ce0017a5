"""Text and tables as CSV and LaTeX, in which a name stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

# Where a spreadsheet would start a formula. Some split cells at semicolons or tabs, whatever the file's name.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_NUMBER = re.compile(r"\(?-?[\d.]+(e[-+]\d+)?\)?\**")
_LATEX = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "&%$#_{}"},
        # A bracket after a line's end would be read as its argument.
        **{mark: f"{{{mark}}}" for mark in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': "''",
        "\n": " ",
    }
)


def inert(value: Any) -> Any:
    """Text that could be a formula gains an apostrophe."""
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def csv_of_rows(rows: Iterable[Iterable[object]]) -> str:
    safe = ([cell if _NUMBER.fullmatch(str(cell)) else inert(cell) for cell in row] for row in rows)
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(safe)
    return text.getvalue()


def csv_of_table(table: Any) -> str:
    flat = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    return csv_of_rows([flat.columns, *flat.astype(object).where(flat.notna(), "").to_numpy()])


def latex_text(value: object) -> str:
    text = str(value)
    if _NUMBER.fullmatch(text):
        return re.sub(r"\*+", lambda stars: f"$^{{{stars[0]}}}$", text.replace("-", "$-$"))
    return text.translate(_LATEX)


def latex_tabular(
    head: Sequence[Sequence[object]],
    rows: Sequence[Sequence[object]],
    columns: str,
    foot: Sequence[Sequence[object]] = (),
) -> str:
    blocks = [
        "\n".join(" & ".join(map(latex_text, row)) + r" \\" for row in block)
        for block in (head, rows, foot)
        if block
    ]
    body = "\n\\midrule\n".join(blocks)
    return f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{body}\n\\bottomrule\n\\end{{tabular}}"


def printable(text: str) -> str:
    """Names come from files, so their control characters must not reach a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
