"""What a file's name promises about its format."""

import importlib.util
from pathlib import Path

from garchflex.alerts.issuing import warn
from garchflex.alerts.record import Alert
from garchflex.cli.groups import flag

_TABLES = ("csv", "tsv", "json", "xlsx")
_WRITTEN = {
    "output": _TABLES,
    "forecasts": _TABLES,
    "ranking": _TABLES,
    "report": ("html", "htm"),
    "html": ("html", "htm"),
    "save": ("json",),
}
# Any other suffix, such as .txt, .log or .2024, promises nothing.
_FORMATS = frozenset(
    """csv tsv json xlsx html htm xhtml mht xml yaml yml toml jsonl ndjson tex ipynb
    xls xlsm xlsb xltx xlt ods numbers doc docx odt rtf ppt pptx pdf ps eps svg png jpg jpeg gif tif tiff webp
    parquet pq feather arrow orc avro h5 hdf hdf5 nc npy npz pkl pickle joblib mat dta sav sas7bdat xpt
    rds rda rdata db sqlite sqlite3 duckdb dbf mdb accdb zip gz gzip tgz tar bz2 xz zst lz4 7z rar""".split()  # noqa: SIM905
)


def promised(path: Path | None) -> str | None:
    suffix = path.suffix[1:].lower() if path else ""
    return suffix if suffix in _FORMATS else None


def check_suffix(name: str, path: Path, chosen: str | None = None) -> None:
    """Of the file given to the option `name`. `chosen` is the format that was asked for, if one was."""
    if (suffix := promised(path)) is None:
        return
    # A saved fit is read by its content, and text is still text, so scripts with such names run on.
    if name == "save" and suffix != "json":
        warn(Alert("file-name", f"--save writes JSON, though {str(path)!r} is named otherwise"), UserWarning)
    elif suffix not in _WRITTEN[name]:
        raise ValueError(
            f"{flag(name)} {str(path)!r} cannot be written as .{suffix}; end its name in "
            + " or ".join(f".{each}" for each in _WRITTEN[name])
        )
    elif chosen is not None and chosen.lower() != suffix:
        clash = (
            f"--format {chosen} contradicts the name {str(path)!r}; leave it out, or change the name's ending"
        )
        if suffix == "xlsx":
            raise ValueError(clash)
        warn(Alert("file-name", clash), UserWarning)
    elif suffix == "xlsx" and importlib.util.find_spec("openpyxl") is None:
        raise ImportError('Writing an Excel workbook needs openpyxl: pip install "garchflex[excel]"')
