"""What one day's report leaves for the next: one file in a folder, under a lock.

It holds the last two days' snapshots, so that a day which is run again starts from the same one as before.
Everything in it is a stored format: tests/storage/version_2_desk must always open.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from garchflex.reports.desk.tomorrow import Estimate, Tomorrow
from garchflex.storage import envelope

_KIND, _PATIENCE = "desk state", 600


class Snapshot(NamedTuple):
    date: pd.Timestamp
    currency: str | None
    # That of the VaR in the log, and that of the contributions.
    levels: list[float]
    value: float
    holdings: pd.DataFrame
    estimate: Estimate
    tomorrow: Tomorrow
    # The one-day VaR and ES, and the ten-day ones.
    figures: dict[str, float]
    # [month, factor]: the sum of the returns' sizes, by which to notice a revision.
    history: pd.DataFrame
    log: pd.DataFrame

    def stored(self) -> dict[str, Any]:
        return self._asdict() | {"estimate": self.estimate._asdict(), "tomorrow": self.tomorrow._asdict()}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Snapshot":
        parts: dict[str, Any] = {
            "estimate": Estimate(**stored["estimate"]),
            "tomorrow": Tomorrow(**stored["tomorrow"]),
        }
        return cls(**stored | parts)


class State:
    def __init__(self, folder: Path) -> None:
        self._file, self._days = folder / "state.json", list[Snapshot]()
        if self._file.exists():
            if (content := envelope.read(self._file)).get("kind") != _KIND:
                raise ValueError(f"{self._file} is not the state of a risk report; use another folder")
            self._days = [Snapshot.restored(day) for day in content["days"]]

    def before(self, date: pd.Timestamp) -> Snapshot | None:
        if self._days and date < self._days[-1].date:
            raise ValueError(
                f"The state is already at {self._days[-1].date:%Y-%m-%d}, but the prices end on "
                f"{date:%Y-%m-%d}. Give the latest prices, or leave the state out to look back."
            )
        return next((day for day in reversed(self._days) if day.date < date), None)

    def write(self, today: Snapshot) -> None:
        days = [day for day in (self.before(today.date), today) if day]
        envelope.write(self._file, {"kind": _KIND, "days": [day.stored() for day in days]})


@contextmanager
def opened(folder: str | os.PathLike[str] | None) -> Iterator[State | None]:
    """A second run waits for the first. The system lifts the lock of one that is killed."""
    if folder is None:
        yield None
        return
    from filelock import FileLock, Timeout

    path = Path(folder).expanduser()
    if path.exists() and not path.is_dir():
        raise ValueError(f"state must be a folder, but {folder} is a file")
    path.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path / ".lock", timeout=_PATIENCE):
            for draft in path.glob(".*.part"):  # left by a run that was killed while it wrote
                draft.unlink()
            yield State(path)
    except Timeout:
        raise OSError(f"Another run has held the state in {folder} for ten minutes") from None
