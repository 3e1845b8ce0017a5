"""What every comparison shares: one sample, a baseline, and broken models last."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.alerts.record import Alert, serious
from garchflex.core.predictive import Predictive
from garchflex.inputs.checks import check_same_index
from garchflex.inputs.dates import where

CONFIDENCE_SET_SIZE = 0.1


@contextmanager
def naming(model: str) -> Iterator[None]:
    """Put the model's name before any ValueError of the block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{model!r}: {error}") from None


def loglikelihood_of(sample: Predictive) -> float:
    """In the user's units, unlike the `loglikelihood` of a plain arch fit that rescaled its returns."""
    return float(sample.logpdf().sum())


def check_same_returns(samples: Mapping[str, pd.Series]) -> None:
    (first_name, first), *others = samples.items()
    for name, other in others:
        try:
            check_same_index(first.index, other.index, repr(first_name), repr(name))
        except ValueError as error:
            detail = str(error).removesuffix(" Align them first, with reindex or loc.")
            raise ValueError(
                f"The samples differ. {detail} Use the same data, window and hold_back for all."
            ) from None
        differs = ~np.isclose(first, other, rtol=1e-6, atol=0)
        if differs.any():
            raise ValueError(
                f"The samples differ: {first_name!r} and {name!r} have other returns, or other units, at "
                f"{where(first.index, int(differs.argmax()))}."
            )


class Eligibility(NamedTuple):
    # What rules a model out, and its other alerts.
    disqualifying: list[Alert]
    alerts: list[Alert]

    def to_warn_of(self, name: str) -> list[Alert]:
        """What rules the model out, or else its other alerts, each opening with its name."""
        opening = f"{name!r}: Ranked last." if self.disqualifying else f"{name!r}:"
        return [alert._after(opening) for alert in self.disqualifying or self.alerts]


def with_ranks(table: pd.DataFrame, loss: pd.Series, eligibility: Mapping[str, Eligibility]) -> pd.DataFrame:
    """With ``rank`` and ``note``. Broken models go last, whatever their loss; the rest keep their order."""
    broken = [name for name, each in eligibility.items() if each.disqualifying]
    order = [*loss.drop(broken).sort_values(kind="stable").index, *broken]
    notes = {
        name: " ".join(["Ranked last.", *disqualifying] if disqualifying else serious(marked(alerts)))
        for name, (disqualifying, alerts) in eligibility.items()
    }
    for name, each in eligibility.items():
        warn_of(each.to_warn_of(name), RiskWarning)
    table = table.assign(rank=pd.Series(range(1, len(order) + 1), index=order), note=pd.Series(notes))
    return table.loc[[*table.index.drop(broken), *broken]]


def check_baseline(name: str | None, models: Collection[str]) -> None:
    if name is not None and name not in models:
        raise ValueError(f"baseline must be one of {', '.join(map(repr, models))}; got {name!r}")


def baseline_of(name: str | None, loss: pd.Series, eligibility: Mapping[str, Eligibility]) -> Any:
    check_baseline(name, loss.index)
    if name is not None:
        return name
    return min(
        eligibility,
        key=lambda each: (bool(eligibility[each].disqualifying), np.nan_to_num(loss[each], nan=np.inf)),
    )
