"""A file of named shocks, in percent: a row for each scenario and name, or a row for each scenario."""

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, warn_of
from garchflex.readers.numbers import Numbers, decimal_mark, is_number
from garchflex.readers.read import local_path
from garchflex.readers.source import read_grid


def _table(cells: np.ndarray, lines: np.ndarray, usual: str | None) -> pd.DataFrame:
    is_long = cells.shape[1] == 3 and any(cell and not is_number(cell) for cell in cells[1:, 1])
    if cells.shape[1] < 2 or len(cells) < 2 or any(map(is_number, cells[0, 2:] if is_long else cells[0, :1])):
        raise ValueError(
            "shocks need the headings scenario, name and move; or scenario, and then a name for each column"
        )
    body = cells[1:, 2:] if is_long else cells[1:, 1:]
    numbers = Numbers([cell.removesuffix("%").strip() for cell in body.ravel()])
    moves = numbers.values(
        decimal_mark([numbers], [], usual), lambda k: f"on line {lines[1 + k // body.shape[1]]}"
    )
    index = (
        pd.MultiIndex.from_arrays([cells[1:, 0], cells[1:, 1]])
        if is_long
        else pd.MultiIndex.from_product([cells[1:, 0], cells[0, 1:]])
    )
    if index.has_duplicates:
        scenario, name = index[index.duplicated()][0]
        raise ValueError(f"the scenario {scenario!r} names {name!r} twice")
    return pd.Series(moves, index).unstack().loc[index.unique(0)]


def read_shocks(path: object) -> pd.DataFrame:
    """A row a scenario, with NaN for what it does not name."""
    file = local_path(path)
    try:
        grid = read_grid(file, None, None, None)
        rows = np.count_nonzero(grid.cells != "", axis=1) > 1
        table = _table(
            grid.cells[rows][:, (grid.cells[rows] != "").any(axis=0)], grid.lines[rows], grid.usual_decimal
        )
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    warn_of(grid.notes, DataWarning, f"{file}:")
    return table
