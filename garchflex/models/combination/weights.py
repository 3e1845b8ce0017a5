"""How much each member of a combination counts on each date."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, special

from garchflex.core.predictive import Rows, pool_rows
from garchflex.inputs.options import check_number, choose
from garchflex.support.types import Array

# A date's log score counts this much less on each later date: a memory of about a hundred dates.
_DISCOUNT = 0.99
# One date costs a member at most this against the best, so that an impossible return does not end its part.
_WORST_DAY = 5.0


def _given(weights: Any, labels: Sequence[str]) -> Array:
    if isinstance(weights, Mapping | pd.Series):
        if set(weights.keys()) != set(labels):
            named = ", ".join(map(str, weights.keys()))
            raise ValueError(f"weights must name each model once ({', '.join(labels)}); got {named}")
        weights = [weights[label] for label in labels]
    if np.ndim(weights) != 1 or len(weights) != len(labels):
        raise ValueError(
            f'weights must be "equal", "performance", or a number for each of the {len(labels)} models; '
            f"got {weights!r}"
        )
    values = np.array(
        [check_number(f"The weight of {label!r}", each) for label, each in zip(labels, weights, strict=True)]
    )
    if values.min() <= 0:
        raise ValueError(
            f"The weight of {labels[int(values.argmin())]!r} must be positive; or leave that model out"
        )
    if abs(values.sum() - 1) > 1e-6:
        raise ValueError(f"weights must add up to 1; these add up to {values.sum():g}")
    return values


class Weighting:
    def __init__(self, weights: Any, labels: Sequence[str]) -> None:
        if isinstance(weights, str):
            self.name = choose("weights", weights, ("equal", "performance"))
            self._shares = np.ones(len(labels))
        else:
            self.name, self._shares = "given", _given(weights, labels)
        self.argument = (
            dict(zip(labels, self._shares.tolist(), strict=True)) if self.name == "given" else self.name
        )

    def of(self, parts: Sequence[Rows], returns: Array) -> Array:
        """[member, date], from the returns before each date. All of `parts` end where `returns` do."""
        size = parts[0].mean.size
        if self.name != "performance":
            return np.repeat(self._shares[:, None] / self._shares.sum(), size, axis=1)
        scores = np.array([part.logpdf(returns[returns.size - size :]) for part in parts])
        scores = np.nan_to_num(scores, nan=-1e300, neginf=-1e300)
        behind = np.maximum(scores - scores.max(axis=0), -_WORST_DAY)
        return np.asarray(special.softmax(signal.lfilter([0.0, 1.0], [1.0, -_DISCOUNT], behind), axis=0))

    def pool(self, parts: Sequence[Rows], returns: Array) -> Rows:
        """Over the dates that all the members forecast."""
        parts = aligned(parts)
        return pool_rows(parts, self.of(parts, returns))


def aligned(parts: Sequence[Rows]) -> list[Rows]:
    size = min(part.mean.size for part in parts)
    return [part.select(slice(part.mean.size - size, None)) for part in parts]
