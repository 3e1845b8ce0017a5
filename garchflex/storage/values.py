"""Numbers, labels and pandas objects as strict JSON, and back, without loss."""

import datetime as dt
import math
from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.support.types import Values


def _zone(zone: dt.tzinfo | None) -> str | float | None:
    """A name, or an offset in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is None:
        raise ValueError(f"The time zone {zone!r} has no name. Convert the dates with tz_convert first.")
    return offset.total_seconds()


def _encode_index(index: pd.Index) -> dict[str, Any]:
    name = {"name": encode(index.name)}
    if isinstance(index, pd.RangeIndex):
        return {"type": "range", "ends": [index.start, index.stop, index.step], **name}
    if isinstance(index, pd.MultiIndex):
        levels = [encode(index.get_level_values(level)) for level in range(index.nlevels)]
        return {"type": "levels", "levels": levels}
    if isinstance(index, pd.PeriodIndex):
        return {"type": "periods", "frequency": index.freqstr, "ordinals": index.asi8.tolist(), **name}
    if isinstance(index, pd.DatetimeIndex):
        naive = index if index.tz is None else index.tz_convert(None)  # in UTC
        stamps = np.datetime_as_string(naive.to_numpy(), unit="auto").tolist()
        clock = {"unit": index.unit, "zone": _zone(index.tz), "frequency": index.freqstr}
        return {"type": "dates", "values": stamps, **clock, **name}
    return {"type": "labels", "values": encode(index.tolist()), "objects": index.dtype == object, **name}


def _dates(data: dict[str, Any]) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(np.array(data["values"], dtype=f"datetime64[{data['unit']}]"))
    if (zone := data["zone"]) is not None:
        zone = zone if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))
        index = index.tz_localize("UTC").tz_convert(zone)
    try:
        index = pd.DatetimeIndex(index, freq=data["frequency"])
    except ValueError:  # a calendar with holidays cannot be rebuilt from its name; the dates are whole
        index = pd.DatetimeIndex(index)
    return index.rename(decode(data["name"]))


def _encode_array(array: Values) -> dict[str, Any]:
    values = array.ravel().tolist()
    if not np.isfinite(array).all():
        values = [value if math.isfinite(value) else str(value) for value in values]
    kind = {"f": "float", "b": "bool"}.get(array.dtype.kind, "int")
    return {"type": "array", "kind": kind, "shape": list(array.shape), "values": values}


def _encode_column(column: pd.Series) -> Any:
    numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
    return encode(column.to_numpy() if numeric else pd.Index(column, name=None, tupleize_cols=False))


def encode(value: Any) -> Any:
    """Lists, text and finite numbers stand for themselves. All else is an object with a "type"."""
    if isinstance(value, Alert):
        return {"type": "alert", "fields": encode(value.as_dict())}
    if isinstance(value, np.generic) and value.dtype.kind in "fiubU":
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | range):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "items": [encode(item) for item in value]}
    if isinstance(value, dict):
        return {"type": "mapping", "items": {str(key): encode(item) for key, item in value.items()}}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return _encode_array(value)
    if isinstance(value, pd.Index):
        return _encode_index(value)
    if isinstance(value, pd.Series):
        parts = {"name": encode(value.name), "index": encode(value.index)}
        return {"type": "series", **parts, "values": _encode_column(value)}
    if isinstance(value, pd.DataFrame):
        parts = {"columns": encode(value.columns), "index": encode(value.index)}
        return {"type": "frame", **parts, "values": [_encode_column(column) for _, column in value.items()]}
    if isinstance(value, pd.Period):
        return {"type": "period", "value": str(value), "frequency": value.freqstr}
    if isinstance(value, dt.datetime):
        return {"type": "moment", "value": value.isoformat()}
    if isinstance(value, dt.date):
        return {"type": "day", "value": value.isoformat()}
    if isinstance(value, dt.timedelta):
        return {"type": "duration", "nanoseconds": pd.Timedelta(value).value}
    raise ValueError(f"A {type(value).__name__} cannot be stored; use text, numbers or dates as labels")


def _frame(data: dict[str, Any]) -> pd.DataFrame:
    index = decode(data["index"])
    columns = [decode(column) for column in data["values"]]
    series = {k: pd.Series(column, index=index, dtype=column.dtype) for k, column in enumerate(columns)}
    return pd.DataFrame(series, index=index).set_axis(decode(data["columns"]), axis=1)


_KINDS = {"float": np.float64, "int": np.int64, "bool": np.bool_}
_DECODERS: dict[str, Any] = {
    "alert": lambda data: Alert(**decode(data["fields"])),
    "float": lambda data: float(data["value"]),
    "tuple": lambda data: tuple(decode(data["items"])),
    "mapping": lambda data: {key: decode(item) for key, item in data["items"].items()},
    "array": lambda data: np.array(data["values"], dtype=_KINDS[data["kind"]]).reshape(data["shape"]),
    "range": lambda data: pd.RangeIndex.from_range(range(*data["ends"]), name=decode(data["name"])),
    "levels": lambda data: pd.MultiIndex.from_arrays(decode(data["levels"])),
    "periods": lambda data: pd.PeriodIndex.from_ordinals(
        data["ordinals"], freq=data["frequency"], name=decode(data["name"])
    ),
    "dates": _dates,
    "labels": lambda data: pd.Index(
        decode(data["values"]),
        dtype=object if data["objects"] else None,
        name=decode(data["name"]),
        tupleize_cols=False,
    ),
    "series": lambda data: pd.Series(
        decode(data["values"]), decode(data["index"]), name=decode(data["name"])
    ),
    "frame": _frame,
    "period": lambda data: pd.Period(data["value"], data["frequency"]),
    "moment": lambda data: pd.Timestamp(data["value"]),
    "day": lambda data: dt.date.fromisoformat(data["value"]),
    "duration": lambda data: pd.Timedelta(data["nanoseconds"]),
}


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return [decode(item) for item in data]
    return _DECODERS[data["type"]](data) if isinstance(data, dict) else data
