"""The data frames, xts and zoo series in R's .rds and .rda files."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The named items of a pairlist, which is how R stores attributes and workspaces."""
    while node is not None and node.info.type.name == "LIST":
        yield (node.tag.referenced_object or node.tag).value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asanyarray(getattr(values, "values", values)).astype(float), np.nan)


def _days(days: Any, _: object) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(np.floor(_floats(days)), unit="D"))


def _months(years: Any, _: object) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(12 * (_floats(years) - 1970)).astype(int).astype("datetime64[M]"))


def _stamps(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    stamps = pd.DatetimeIndex(pd.to_datetime(_floats(seconds), unit="s", utc=True)).round("us")
    return stamps.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC")


def r_tables(rdata: Any, data: bytes) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table, by its name in the workspace. Other objects are not converted."""
    is_workspace = data.startswith(b"RD")
    parsed = rdata.parser.parse_data(data, extension=".rda" if is_workspace else ".rds")
    dates = {"Date": _days, "POSIXct": _stamps, "yearmon": _months, "yearqtr": _months}

    def convert(node: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Missing constructor")  # a tibble is read as a data frame
            classes = {**rdata.conversion.DEFAULT_CLASS_MAP, **dates}
            return rdata.conversion.convert(replace(parsed, object=node), classes, default_encoding="utf-8")

    for name, node in _pairs(parsed.object) if is_workspace else [("value", parsed.object)]:
        about = dict(_pairs(node.attributes))
        classes = list(convert(about["class"])) if "class" in about else []
        if "data.frame" in classes:
            yield name, convert(node)
        elif "zoo" in classes:
            index = convert(about["index"])
            if "xts" in classes:  # always in seconds, with the time zone on the series or on its index
                zone = dict(_pairs(about["index"].attributes)).get("tzone", about.get("tzone"))
                if not isinstance(index, pd.DatetimeIndex):
                    index = _stamps(index, {"tzone": convert(zone)} if zone else {})
            values = _floats(convert(replace(node, attributes=None))).reshape(len(index), -1, order="F")
            names = convert(about["dimnames"])[1] if "dimnames" in about else None
            if names is None:
                names = [name] if values.shape[1] == 1 else [f"V{k + 1}" for k in range(values.shape[1])]
            yield name, pd.DataFrame(values, pd.Index(index, name="Date"), names)
