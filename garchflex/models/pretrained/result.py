"""The result of the pretrained model, which says what drives the next date's figure."""

from __future__ import annotations

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.standalone_result import StandaloneResult
from garchflex.models.pretrained.history import History
from garchflex.support.types import Regressors

_SIZE, _DIRECTION, _WEEKDAY = "recent size of returns", "recent direction of returns", "day of the week"
_EARNINGS, _RANGE, _IMPLIED = "likely earnings date", "daily range", "implied volatility"


def _driver(block: str, feature: str) -> str:
    """A layer counts in full, with what it takes away from the returns' own terms."""
    if feature.endswith("earnings"):
        return _EARNINGS
    if block != "scale":
        return _RANGE if block == "bars" or feature.startswith("range") else _IMPLIED
    if feature == "weekday":
        return _WEEKDAY
    return _DIRECTION if feature.startswith(("trend", "leverage")) else _SIZE


class PretrainedResult(StandaloneResult):
    """The pretrained model on one series. Its ``params`` are the coefficients, which a saved file keeps."""

    @property
    def num_params(self) -> int:
        """0, since nothing is estimated from these returns."""
        return 0

    def _on_sample(self) -> History:
        history: History = self.model._from(self._sample[0])._history(
            self.model.y.to_numpy()[self._sample[0] :]
        )
        return history

    @property
    def drivers(self) -> pd.DataFrame:
        """What makes the next date's volatility: each driver's ``factor``, and the ``volatility`` with it."""
        history, coefficients = self._on_sample(), self.model._by_block(self._theta)
        logs = dict.fromkeys([_SIZE, _DIRECTION, _WEEKDAY, _EARNINGS], 0.0)
        for block in ("scale", *history.active):
            for feature, value in coefficients[block].items():
                driver = _driver(block, feature)
                logs[driver] = logs.get(driver, 0.0) + value * history.term(block, feature)[-1]
        factors = pd.Series(np.exp(list(logs.values())), pd.Index(logs, name="driver"))
        volatility = history.scale[-1] * factors.cumprod()
        return pd.DataFrame({"factor": factors.where(factors.index != _SIZE), "volatility": volatility})

    def extend(self, y: ArrayLike, bars: Regressors = None, implied: Regressors = None) -> Self:
        """The same coefficients, with the returns `y` added after the data.

        Parameters
        ----------
        y : Series or array_like
            The returns that follow the data.
        bars, implied : optional
            Those of the new dates, unless the model already has them. Earlier dates keep their values.

        Returns
        -------
        Result
        """
        model = self._longer_model(y)
        model._add_inputs(bars, implied, self.model, y)
        return self._carried_to(model)

    def _more_facts(self) -> list[tuple[str, str]]:
        history = self._on_sample()
        inputs = ["returns", *(["highs and lows"] if "bars" in history.active else [])]
        if "implied" in history.active:
            lag = (
                "of the same close"
                if history.closes_with[-1]
                else "a day earlier, as this market may close first"
            )
            inputs.append(f"implied volatility ({lag})")
        return [("Inputs", ", ".join(inputs))]

    def _more_tables(self) -> list[pd.DataFrame]:
        return [self.drivers.rename_axis("next date")]
