"""The cells of a file, before anything is known about their meaning."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from garchflex.alerts.record import Alert

Cells = NDArray[np.object_]


@dataclass
class Grid:
    """Trimmed text in a rectangle, without the empty rows."""

    cells: Cells
    lines: NDArray[np.int_]  # where each row is in the file
    widths: NDArray[np.int_]  # how many fields each row had before padding
    usual_decimal: str | None = None  # the mark that the format implies, if no number shows it
    open_ended: bool = False  # the last line has no line break, so it may be cut off
    has_header: bool = False  # the format guarantees a first row of headings
    notes: list[Alert] = field(default_factory=list)  # issued as warnings, if the read succeeds


def make_grid(rows: list[list[str]], lines: list[int] | None = None) -> Grid:
    kept = [k for k, row in enumerate(rows) if any(row)]
    if not kept:
        raise ValueError("the file is empty")
    widths = np.array([len(rows[k]) for k in kept])
    if len(kept) * widths.max() > 10**7 + 10 * widths.sum():
        raise ValueError("the file is not a table: its lines have very different numbers of fields")
    cells = np.full((len(kept), widths.max()), "", dtype=object)
    for target, k in zip(cells, kept, strict=True):
        target[: len(rows[k])] = rows[k]
    return Grid(cells, np.array([lines[k] if lines else k + 1 for k in kept]), widths)


def sample(cells: Cells, size: int = 40) -> list[str]:
    """Cells from along the whole column."""
    return list(cells[:: max(1, len(cells) // size)])
