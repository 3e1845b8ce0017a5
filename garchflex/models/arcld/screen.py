"""Which parameters the observed returns rule out.

Simulated statistics never run the recursion on the data. So parameters can match them all, and yet one
observed shock thins the left tail to nothing, or sends k to infinity.
"""

import math

import numpy as np

from garchflex.models.arcld.distribution import HIGHEST
from garchflex.models.arcld.dynamics import FLOOR_SHARE, LAMBDA4, MU, RecursionForm
from garchflex.models.arcld.likelihood import DISTRIBUTION, centre_and_scale, lanes_on
from garchflex.support.types import Array

# How far a log-likelihood may lie below an iid normal's: in all, and for each return. The distribution has
# a kurtosis of at least 4.2, which on normal data costs about 0.015 a return.
_ALLOWANCE, _ALLOWANCE_EACH = 5.0, 0.025
_BATCH_VALUES = 100_000
_MOST_TRIED = 2000


class Screen:
    """Rules out what fits `y` far worse than independent normal returns do."""

    def __init__(self, form: RecursionForm, y: Array) -> None:
        self._form, self._y = form, y
        normal = -y.size * (math.log(centre_and_scale(form, y)[1]) + math.log(2 * math.pi * math.e) / 2)
        self._least = normal - _ALLOWANCE - _ALLOWANCE_EACH * y.size

    def loglikelihood(self, column: Array) -> float:
        """Of one column of the full matrix; -inf if its path overflows."""
        record = lanes_on(self._form, np.array(column[:, None]), self._y).filter(self._y)
        volatility = record.volatility[:, 0]
        if not (volatility > 0).all():
            return -math.inf
        shape = np.array([record.lambda3[:, 0], np.full(self._y.size, column[LAMBDA4])])
        with np.errstate(all="ignore"):
            log = DISTRIBUTION.density((self._y - column[MU]) / volatility, shape)[0]
            total = float(np.sum(log - np.log(volatility)))
        return total if math.isfinite(total) else -math.inf

    def passes(self, column: Array) -> bool:
        return self.loglikelihood(column) >= self._least

    def first_passing(self, full: Array, count: int) -> list[int]:
        """The positions of up to `count` columns that pass, from a search that skips the unpromising."""
        found: list[int] = []
        tried, width = 0, max(_BATCH_VALUES // self._y.size, 16)
        for start in range(0, full.shape[1], width):
            for position in start + np.flatnonzero(self._promising(full[:, start : start + width])):
                tried += 1
                if self.passes(full[:, position]):
                    found.append(int(position))
                if len(found) == count or tried == _MOST_TRIED:
                    return found
        return found

    def _promising(self, full: Array) -> Array:
        """Whether each path keeps a left tail, and a k below ten times its own. It needs no density."""
        lanes = lanes_on(self._form, np.ascontiguousarray(full), self._y)
        record = lanes.filter(self._y)
        promising = record.lambda3.max(axis=0) < HIGHEST
        if not self._form.on_variance:
            promising &= record.k.max(axis=0) < lanes.floor / FLOOR_SHARE**2
        return np.asarray(promising)
