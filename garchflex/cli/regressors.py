"""Lining up files of regressors with the returns."""

from collections.abc import Mapping
from typing import Any

from garchflex.cli.groups import flag

REGRESSORS = ("x", "variance_x")


def on_dates(name: str, frame: Any, index: Any) -> Any:
    from garchflex.inputs import alignment
    from garchflex.inputs.dates import where

    rows = alignment.on_dates(frame, index)
    if (missing := rows.isna().any(axis=1).to_numpy()).any():
        raise ValueError(
            f"{flag(name)} has no value for {where(index, int(missing.argmax()))}; it needs a row for the "
            "date of each return"
        )
    return rows


def rows_ahead(frames: Mapping[str, Any], index: Any, horizon: int) -> dict[str, Any]:
    """Of each file, the `horizon` rows after the last return."""
    from garchflex.inputs.alignment import is_after
    from garchflex.inputs.dates import where

    ahead = {}
    for name, frame in frames.items():
        try:
            ahead[name] = frame[is_after(frame.index, index)].iloc[:horizon]
        except TypeError:
            raise ValueError(f"{flag(name)} and the returns must both have dates, or both none") from None
        if len(ahead[name]) < horizon:
            raise ValueError(
                f"The forecast needs {horizon} row(s) of {flag(name)} after the last return, "
                f"{where(index, -1)}; the file has {len(ahead[name])}"
            )
    return ahead
