"""Finished work in a folder: a file each, named by a fingerprint of the data, model and options."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from arch.univariate.volatility import VolatilityProcess

from garchflex.batch.stamp import current_stamp
from garchflex.core.contract import Model
from garchflex.storage import components, envelope, fits
from garchflex.storage.values import encode


def _digest(values: Any) -> str:
    return hashlib.sha256(np.ascontiguousarray(values, dtype="<f8").tobytes()).hexdigest()


def _essence(value: Any) -> Any:
    """What decides a fit, as JSON. Dates and the series' name do not: an estimate holds positions."""
    if isinstance(value, pd.DataFrame):
        return [[str(name), _digest(column)] for name, column in value.items()]
    if isinstance(value, Model):
        return fingerprint(value, {})
    try:
        if isinstance(value, VolatilityProcess):
            return encode(components.describe_process(value))
        if isinstance(value, ArchDistribution):
            return encode(components.describe_arch_distribution(value))
        if isinstance(value, dict):
            return {str(name): _essence(item) for name, item in value.items()}
        if hasattr(value, "kwds"):  # a frozen scipy distribution, whose random state is beside the point
            return encode([value.dist.name, value.args, value.kwds])
        return encode(value)
    except ValueError:
        import joblib

        return joblib.hash(value)


def _short_digest(parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def hashed(parts: dict[str, Any]) -> str:
    return _short_digest(_essence(parts))


def fingerprint(model: Any, options: dict[str, Any]) -> str:
    name, arguments = model._recipe()
    returns = arguments.pop("y")
    # first_obs and last_obs may be dates, and then the dates do matter.
    dated = isinstance(returns, pd.Series) and {"first_obs", "last_obs"} & set(options)
    given = {argument: value for argument, value in arguments.items() if value is not None}
    if "bars" in given:  # they keep their own dates, which decide the returns that they go with
        given["dates of bars"] = given["bars"].index
    parts = [
        name,
        _digest(returns),
        encode(returns.index) if dated else None,
        _essence(given),
        _essence(options),
    ]
    return _short_digest(parts)


class Entry(NamedTuple):
    estimate: dict[str, Any]
    # That of the process that made the fit. The first releases wrote none.
    stamp: str | None

    @property
    def is_old(self) -> bool:
        return self.stamp != current_stamp()

    def result(self, model: Any) -> Any:
        result = fits.restore(model, self.estimate)
        return fits.reviewed(result) if self.is_old else result


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"output is the folder for the finished fits, but {folder} is a file")
        self.folder.mkdir(parents=True, exist_ok=True)
        if not os.access(self.folder, os.W_OK):
            raise PermissionError(f"Cannot write to the output folder {folder}")

    def read(self, key: str) -> dict[str, Any] | None:
        """None if the entry is not there, or is damaged, so that it is made again."""
        try:
            return envelope.read(self.folder / f"{key}.json")
        except (FileNotFoundError, envelope.DamagedFileError):
            return None

    def write(self, key: str, content: dict[str, Any]) -> None:
        # Waiting for the disk would cost more than a fit; the checksum catches what a power cut tears.
        envelope.write(self.folder / f"{key}.json", content, durable=False)

    def get(self, key: str) -> Entry | None:
        content = self.read(key) or {}
        return Entry(content["estimate"], content.get("stamp")) if content.get("estimate") else None

    def put(self, key: str, entry: Entry) -> None:
        self.write(key, {"kind": "batch entry", "estimate": entry.estimate, "stamp": entry.stamp})
