"""A margin as it stood on an earlier date."""

from functools import cached_property
from typing import Any

from garchflex.core.forecaster import Forecaster, Refit, Refitter

# With fewer forecasts, a model cannot set its initial values.
_FEWEST = 20


class EarlierMargin:
    """Uses the margin's `Refitter` to run its fitted parameters up to an earlier date."""

    def __init__(self, result: Any, margin: Forecaster) -> None:
        self._result, self._margin = result, margin
        self._first_forecast = margin.returns.size - margin.rows(margin.params).mean.size

    @cached_property
    def _refitter(self) -> Refitter:
        try:
            model, options, _, scale = self._margin.estimation()
        except ValueError:  # it was not estimated, or cannot be bootstrapped
            model, options, scale = self._result.model, {}, 1.0
        if scale != 1 or not hasattr(model, "_refitter"):
            raise ValueError("plain arch's margin cannot be run from an earlier date; fit it with garchflex")
        refitter: Refitter = model._refitter(**options)
        return refitter

    def without_last(self, count: int) -> Forecaster:
        """An asset that has hardly started by then stays as it is."""
        margin = self._margin
        end = margin.returns.size - count
        if not count or end < self._first_forecast + _FEWEST:
            return margin
        first = self._first_forecast - self._refitter.hold_back
        return self._refitter.forecaster(Refit(margin.params, None), first, min(margin.stop, end), end)
