"""`read_positions`: what a portfolio holds, from a broker's or a fund's export or a plain file of weights."""

import os

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, in_attrs, warn
from garchflex.inputs.positions import weight_alerts
from garchflex.readers.grid import Grid
from garchflex.readers.position_headings import stated_currency
from garchflex.readers.position_list import is_total, listed_positions
from garchflex.readers.read import checked_options, local_path
from garchflex.readers.source import read_grid
from garchflex.readers.weights import plain_weights


def _from_plain(grid: Grid, dayfirst: bool | None, decimal: str | None) -> pd.DataFrame:
    found = plain_weights(grid, dayfirst, decimal)
    measure, wide = found.unit if found.unit in ("value", "quantity") else "weight", found.table
    last = wide.to_numpy()[-1]
    wide = wide.loc[
        :, [not is_total(name, last[k], np.delete(last, k)) for k, name in enumerate(wide.columns)]
    ]
    sizes = (
        wide.rename_axis(index="date", columns="asset").stack()
        if found.is_dated
        else wide.iloc[0].rename_axis("asset")
    )
    table = pd.DataFrame({measure: sizes})
    table.attrs = {
        "columns": {"asset": found.heading, measure: found.label},
        "left_out": [],
        "value_currency": stated_currency(found.label or "") if measure == "value" else None,
    }
    table.attrs["is_scaled"] = found.unit in ("percent", "basis points")
    return table


def positions_in(
    path: object,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    file = local_path(path)
    dayfirst, decimal = checked_options(dayfirst, decimal, encoding=encoding)
    try:
        grid = read_grid(file, encoding, sheet, decimal)
        is_wide = np.count_nonzero((grid.cells != "").any(axis=0)) > 2
        table = listed_positions(grid, dayfirst, decimal) if is_wide else None
        table = _from_plain(grid, dayfirst, decimal) if table is None else table
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    for note in grid.notes:
        warn(note._after(f"{file}:"), DataWarning)
    table.attrs.update(in_attrs(grid.notes))
    return table


def read_positions(
    path: str | os.PathLike[str],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read what a portfolio holds, from a broker's or a fund's export or a plain file of weights.

    Titles, notices and totals are passed over. A position marked as short gets a negative size, as
    does a sale. Quantities are multiplied by any column of contract multipliers.

    Parameters
    ----------
    path, dayfirst, decimal, encoding, sheet
        As in `read_prices`.

    Returns
    -------
    DataFrame
        A row for each ``asset``, by its ticker if it has one; in a file of several dates, for each ``date``
        and asset. Cash is the row ``"cash"``, or one such as ``"cash EUR"``. The columns are whichever of
        ``weight`` (a fraction), ``value``, ``quantity`` and ``currency`` the file has, and then its other
        columns of text, which serve as groups. ``attrs["columns"]`` gives the heading that each came from,
        and ``attrs["left_out"]`` the other columns of numbers.

    Raises
    ------
    ValueError
        If the assets or their sizes cannot be found, or an asset has no size.

    Warns
    -----
    DataWarning
        If weights look like percentages that do not say so, or an asset's several rows were added up.

    Examples
    --------
    >>> import pathlib
    >>> import garchflex as gf
    >>> _ = pathlib.Path("book.csv").write_text("Name,Ticker,Shares\\nAlder,AAA,30\\nBirch,BBB,-10\\n")
    >>> gf.read_positions("book.csv")["quantity"].to_dict()
    {'AAA': 30.0, 'BBB': -10.0}
    """
    table = positions_in(path, dayfirst, decimal, encoding, sheet)
    for alert in (alerts := weight_alerts(table)):
        warn(alert._after(f"{path}:"), DataWarning)
    table.attrs.update(in_attrs([*table.attrs["alerts"], *alerts]))
    return table
