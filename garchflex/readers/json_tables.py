"""The tables of dates in JSON: records, columns or rows keyed by date, at any depth of objects."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from garchflex.readers.dates import is_date


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would silently replace a date or a column."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            raise ValueError(f"the key {key!r} is repeated, with another value")
    return found


def parse_json(text: str | bytes) -> Any:
    return json.loads(text, object_pairs_hook=_unique)


def _are_dates(keys: Any) -> bool:
    """By a majority, so that a mistyped date is reported as one."""
    first = list(keys)[:20]
    return 2 * sum(is_date(str(key), True) for key in first) > len(first)


def _is_flat(values: Any) -> bool:
    return bool(values) and not any(isinstance(value, dict | list) for value in values)


def _table(node: Any, name: str) -> pd.DataFrame | None:
    if isinstance(node, list):
        return pd.json_normalize(node) if node and all(isinstance(row, dict) for row in node) else None
    if not isinstance(node, dict) or not node:
        return None
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        table = pd.DataFrame(node["data"], node.get("index"), node["columns"])
    elif _are_dates(node) or all(map(str.isdigit, node)):
        rows = [row if isinstance(row, dict) else {name: row} for row in node.values()]
        table = pd.DataFrame(rows, list(node))
    elif all(isinstance(column, dict) and _is_flat(column.values()) for column in node.values()):
        if not all(_are_dates(column) or all(map(str.isdigit, column)) for column in node.values()):
            return None
        table = pd.DataFrame(node)
    else:
        lists = {key: value for key, value in node.items() if isinstance(value, list)}
        is_table = all(map(_is_flat, lists.values())) and any(map(_are_dates, lists.values()))
        return pd.DataFrame(lists) if is_table else None
    return table.rename_axis("Date") if _are_dates(table.index) else table.reset_index(drop=True)


def json_tables(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table, named by the keys that lead to it."""
    table = _table(node, path[-1] if path else "value")
    if table is not None and (table.index.name or any(_are_dates(table[name]) for name in table)):
        # Some vendors number their headings: "4. close".
        yield ".".join(path), table.rename(columns=lambda name: re.sub(r"^\d+[a-z]?\. ", "", str(name)))
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from json_tables(value, (*path, key))
