"""The result of a combination."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, muted
from garchflex.alerts.record import Alert
from garchflex.core.report import Details, Report
from garchflex.core.series_result import SeriesResult
from garchflex.models.combination.forecaster import PoolForecaster, labelled, own_alerts
from garchflex.models.table import quiet_forecaster
from garchflex.support.copies import hands_out_copies
from garchflex.support.types import Array


def _joined(reports: Mapping[str, Report]) -> Report:
    def names(field: str) -> tuple[str, ...]:
        return tuple(f"{label}.{name}" for label, own in reports.items() for name in getattr(own, field))

    return Report(
        "; ".join(labelled({label: [own.failure] for label, own in reports.items()})) or None,
        labelled({label: own.alerts for label, own in reports.items()}),
        labelled({label: own.notes for label, own in reports.items()}),
        names("on_bound"),
        names("fixed"),
        maximum_likelihood=False,
    )


@hands_out_copies("members")
class CombinedResult(SeriesResult):
    """A fitted combination. Its ``params`` are its members', as ``"label.name"``.

    Parameters
    ----------
    model, members
        Supplied by the model, whose ``fit`` and ``fix`` make the result.

    Attributes
    ----------
    model : Combination
        The model, with its data.
    members : dict
        Each member's own result.
    """

    def __init__(self, model: Any, members: Mapping[str, Any]) -> None:
        self.model, self.members = model, dict(members)
        reports = {label: member._report for label, member in members.items()}
        self._report = _joined(reports).about(model.y.name)
        self._details = Details(f"each model on its own; {model._weighting.name} weights")
        self._theta = self._forecaster.params

    @property
    def _forecaster(self) -> PoolForecaster:
        members = {label: quiet_forecaster(member) for label, member in self.members.items()}
        forecaster = PoolForecaster(members, self.model._weighting)
        forecaster.alerts = marked(forecaster.alerts, self._report.alerts)
        return forecaster

    @cached_property
    def _covariance(self) -> Array | None:  # type: ignore[override]
        return self._forecaster.covariance()

    def _remember(self, alerts: Iterable[Alert]) -> None:
        """The members must keep them too, since saving and extending read only the members."""
        super()._remember(alerts := list(alerts))
        for label, member in self.members.items():
            member._remember(own_alerts(alerts, label, self.members))

    def _estimate(self) -> dict[str, Any]:
        return {"members": [member._estimate() for member in self.members.values()]}

    @property
    def num_params(self) -> int:
        """The members' free parameters, all told."""
        return sum(member.num_params for member in self.members.values())

    @property
    def weights(self) -> pd.DataFrame:
        """Each member's weight in each date's forecast; NaN before the first."""
        weights, index = self._forecaster.weights()[:, :-1].T, self.model.y.index
        full = np.vstack([np.full((len(index) - len(weights), len(self.members)), np.nan), weights])
        return pd.DataFrame(full, index, list(self.members))

    def extend(self, y: ArrayLike) -> Self:
        """The same fit, with the returns `y` added after its data. Nothing is estimated again.

        Parameters
        ----------
        y : Series or array_like
            The returns after the model's last, with dates if the model has them.

        Returns
        -------
        CombinedResult
            A new result; this one is unchanged.
        """
        with muted(ResultWarning):  # they are repeated below, under the members' names
            members = {label: member.extend(y) for label, member in self.members.items()}
        return type(self)(self.model._holding(members), members)._after_extending(self)

    def _more_tables(self) -> list[pd.DataFrame]:
        fits = [member.loglikelihood for member in self.members.values()]
        table = {"next date's weight": self._forecaster.weights()[:, -1], "own log-likelihood": fits}
        return [pd.DataFrame(table, list(self.members))]
