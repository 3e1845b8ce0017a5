"""Tables as CSV, JSON and Excel workbooks."""

import io
import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from garchflex.support.markup import inert, printable


def as_csv(table: Any, separator: str = ",") -> str:
    """Numbers keep every digit. Text that could be a formula gains an apostrophe."""
    flat = table.reset_index()
    for name in flat.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        flat[name] = flat[name].astype(object).map(inert)
    return str(flat.rename(columns=inert).to_csv(sep=separator, index=False, lineterminator="\n"))


def _for_excel(value: Any) -> Any:
    """A sheet can hold no control character, no time zone and no date before 1900."""
    if isinstance(value, datetime) and (value.tzinfo or value.year < 1900):
        return value.isoformat()
    return printable(value) if isinstance(value, str) else value


def _write_sheet(writer: Any, name: str, table: Any) -> None:
    flat = table.reset_index()
    for column in flat.select_dtypes(exclude=["number", "bool"]):
        flat[column] = flat[column].astype(object).map(_for_excel)
    flat.rename(columns=_for_excel).to_excel(writer, sheet_name=name, index=False)
    for cells in writer.sheets[name].columns:
        for cell in cells:
            if cell.data_type in ("f", "e"):  # openpyxl takes =A1 for a formula, and #N/A for an error
                cell.data_type, cell.quotePrefix = "s", True
        # A date in a narrow column shows as ####.
        cells[0].parent.column_dimensions[cells[0].column_letter].width = 20


def as_workbook(tables: Mapping[str, Any]) -> bytes:
    """A sheet each."""
    import pandas as pd

    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        for name, table in tables.items():
            _write_sheet(writer, name, table)
    return content.getvalue()


def _plain(value: Any) -> Any:
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return _plain(value.reset_index().to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return value.isoformat().removesuffix("T00:00:00") if isinstance(value, pd.Timestamp) else value


def as_json(document: Mapping[str, Any]) -> str:
    """A table becomes a list of rows. JSON has no NaN or infinity, so both become null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"
