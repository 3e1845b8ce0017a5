"""A fitted DCC or copula."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, ResultWarning, muted
from garchflex.alerts.record import Alert
from garchflex.core.report import ChiSquareTest
from garchflex.inputs.options import check_count, choose
from garchflex.models.multivariate.assets_result import AssetsResult
from garchflex.models.multivariate.constancy import CONSTANCY_TESTS, constant_correlation_test
from garchflex.models.multivariate.fitted import Fitted
from garchflex.models.multivariate.margins import naming_column
from garchflex.models.multivariate.saved_margins import stored_options
from garchflex.models.specs import Spec
from garchflex.support.tables import Summary
from garchflex.support.types import Array

if TYPE_CHECKING:
    from garchflex.models.table import ModelResult

# With more assets, the full likelihood takes seconds, so a composite fit's summary leaves it out.
_MOST_SUMMED = 100


class JointResult(AssetsResult):
    """A fitted :class:`garchflex.DCC` or :class:`garchflex.CopulaGARCH`.

    ``params`` are those of the dependence. Their standard errors allow for the margins' having been
    estimated, and are worked out when they are first asked for.

    Attributes
    ----------
    model
        The model, with its data.
    method : str
        "full" or "composite".
    """

    _fitted: Fitted

    def __init__(self, model: Any, fitted: Fitted) -> None:
        self.model, self._fitted = copy.copy(model), fitted
        self.model._fitted_margins = fitted.results
        self._theta, self.method, self._report = fitted.stage.theta, fitted.stage.method, fitted.report

    @cached_property
    def _covariance(self) -> Array | None:  # type: ignore[override]
        return self._fitted.covariance(self._theta.size)

    def _estimate(self) -> dict[str, Any]:
        options = list(map(stored_options, self.model._margins))
        return super()._estimate() | self._fitted.stage._asdict() | {"margin_options": options}

    @property
    def margins(self) -> dict[Hashable, ModelResult]:
        """Each asset's own fit, by column."""
        return dict(zip(self._fitted.table.columns, self._fitted.results, strict=True))

    @property
    def _margin_results(self) -> dict[Hashable, ModelResult]:
        return self.margins

    @property
    def num_params(self) -> int:
        """The margins' parameters, the target's correlations, and the free ones of ``params``."""
        assets, margins = len(self._fitted.results), sum(margin.num_params for margin in self._fitted.results)
        target = 0 if self._fitted.form.dynamics == "ewma" else assets * (assets - 1) // 2
        return int(margins + target + self._theta.size - len(self._report.fixed))

    @property
    def aic(self) -> float:
        """Akaike's information criterion; NaN for a composite fit, which has not maximised the likelihood."""
        return np.nan if self.method == "composite" else super().aic

    @property
    def bic(self) -> float:
        """Schwarz's information criterion; NaN for a composite fit."""
        return np.nan if self.method == "composite" else super().bic

    def constant_correlation_test(self, lags: int = 5, *, method: str = "robust") -> ChiSquareTest:
        """A test that the correlations do not move, on the dates that every asset has.

        It asks whether the products of each pair of whitened shocks follow their own lags.

        Parameters
        ----------
        lags : int
            Of those products.
        method : {"robust", "engle-sheppard"}
            "engle-sheppard" is Engle and Sheppard's (2001) regression, with a constant and `lags` + 1 degrees
            of freedom. It takes the pairs to be independent, so it rejects too often where large shocks come
            together. "robust" is a score test of the same slopes, with no constant and `lags` degrees, whose
            variance is summed by date.

        Returns
        -------
        ChiSquareTest
            A small ``pvalue`` speaks for dynamic correlations. It needs only the margins, so any ``dynamics``
            will do.
        """
        scores = self._fitted.state.shocks.scores[: self.nobs]
        method = choose("method", method, CONSTANCY_TESTS)
        return constant_correlation_test(scores, check_count("lags", lags), method)

    def _extended(self, model: Any, table: pd.DataFrame, later: pd.DataFrame) -> Self:
        with muted(ResultWarning), muted(DataWarning):  # `extend` repeats them, with the columns' names
            results = [
                _extended_margin(name, each, later[name].dropna()) for name, each in self.margins.items()
            ]
        pairs = zip(model._margins, results, strict=True)
        model._margins = [given if isinstance(given, Spec) else result for given, result in pairs]
        nobs = self.nobs
        if self.model._shifts:  # a market that reports late may add a date before the sample's last
            nobs = int(np.count_nonzero(table.index <= self._fitted.table.index[nobs - 1]))
        fitted = Fitted(model._form, table, results, nobs)
        fitted.stage = self._fitted.stage
        fitted.report = fitted.with_margins(self._report.with_data(model, 0))
        return type(self)(model, fitted)

    def _later_alerts(self) -> list[Alert]:
        return self._fitted.each_margin(lambda margin: margin.alerts_after_sample())

    def summary(self) -> Summary:
        """The dependence and the margins in tables, for ``print`` or a notebook.

        Returns
        -------
        Summary
        """
        table, is_given = self._fitted.table, self._fitted.stage.inverse_hessian is None
        facts: list[tuple[str, Any]] = [
            ("Method", "given parameters" if is_given else f"{self.method} likelihood"),
            ("Sample", self._sample_in_words()),
        ]
        if self.method == "full" or table.shape[1] <= _MOST_SUMMED:
            facts += self._likelihood_facts()[: 2 if self.method == "full" else 1]
        margins = {name: _generic_names(name, each.params) for name, each in self.margins.items()}
        whole = self._summary(
            self.model.name, facts, pd.DataFrame(list(margins.values()), table.columns.view())
        )
        tables = [each for each in whole.tables if each.size]
        return Summary(whole.title, whole.facts, tables, whole.notes, 40)


def _generic_names(name: Hashable, params: pd.Series) -> pd.Series:
    """Lags are named after their series, which would give each asset columns of its own."""
    return params.rename(lambda own: f"y{own[len(str(name)) :]}" if own.startswith(f"{name}[") else own)


def _extended_margin(name: Hashable, margin: Any, later: pd.Series) -> Any:
    if later.empty:
        return margin
    if not hasattr(margin, "extend"):
        raise ValueError(
            f"The margin of {name!r} is plain arch's, which cannot be extended; fit it with garchflex"
        )
    with naming_column(name):
        return margin.extend(later.rename(None) if isinstance(margin.resid, pd.Series) else later.to_numpy())
