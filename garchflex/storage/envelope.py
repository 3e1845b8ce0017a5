"""The file around a stored result: what it is, its format version, and a checksum."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from garchflex import __version__
from garchflex.storage.values import decode, encode
from garchflex.support.files import write_atomically

# Version 2 holds alerts as records. Version 1 held their words, and opens as it is.
VERSION = 2
LARGEST_FILE = 2**30


class DamagedFileError(ValueError):
    pass


def _compact(data: Any) -> str:
    return json.dumps(data, allow_nan=False, separators=(",", ":"), sort_keys=True)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def write(path: str | os.PathLike[str], content: dict[str, Any], durable: bool = True) -> None:
    body = _compact(encode(content))
    if len(body) > LARGEST_FILE - 1000:
        raise ValueError(
            f"This result would take {len(body) / 2**30:.1f} GB; a saved file may take 1 GB. Save it in "
            "parts; for a batch, use output=."
        )
    head = {"format": "garchflex", "version": VERSION, "written_by": __version__, "sha256": _checksum(body)}
    write_atomically(path, f'{json.dumps(head)[:-1]},\n"content": {body}}}\n', durable=durable)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    source = Path(path).expanduser()
    if source.stat().st_size > LARGEST_FILE:
        raise ValueError(f"{path} is larger than the 1 GB that a saved result may take")
    try:
        whole = json.loads(source.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DamagedFileError(f"{path} is damaged, or is not a saved result: not JSON ({error})") from None
    if not isinstance(whole, dict) or whole.get("format") != "garchflex":
        raise DamagedFileError(f"{path} is damaged, or is not a result saved by garchflex")
    if type(version := whole.get("version")) is not int or version < 1:
        raise DamagedFileError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, which is newer than the {VERSION} that garchflex "
            f"{__version__} reads. Upgrade garchflex."
        )
    try:
        if _checksum(_compact(whole["content"])) != whole["sha256"]:
            raise ValueError("its content does not match its checksum")
        return dict(decode(whole["content"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedFileError(f"{path} is damaged: {reason}") from None
