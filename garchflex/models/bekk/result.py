"""A fitted BEKK: its matrices, its spillovers and its impulse responses."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import permutations
from typing import Any, Self

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import warn_inherited
from garchflex.alerts.record import Alert
from garchflex.inputs.limits import MOST_HORIZON
from garchflex.inputs.options import check_count
from garchflex.models.bekk.checks import check_table, column_alerts, later_alerts
from garchflex.models.bekk.equations import accumulated
from garchflex.models.bekk.fitted import BEKKFit
from garchflex.models.multivariate.assets_result import AssetsResult
from garchflex.models.multivariate.weights import by_name
from garchflex.support.tables import Summary
from garchflex.support.types import Cutoff


class BEKKResult(AssetsResult):
    """A fitted :class:`garchflex.BEKK`.

    Attributes
    ----------
    model
        The model, with its data.
    method : str
        Always "full": the likelihood is of all the assets together.
    """

    _fitted: BEKKFit
    method = "full"

    def __init__(self, model: Any, fitted: BEKKFit) -> None:
        self.model, self._fitted = model, fitted
        self._theta, self._covariance, self._report = fitted.params, fitted.covariance, fitted.report

    def _estimate(self) -> dict[str, Any]:
        return super()._estimate() | {"params": self._theta, "covariance": self._covariance}

    @property
    def nobs(self) -> int:
        """The number of dates in the estimation sample, less those that serve only as lags."""
        return self._fitted.fitted - self._fitted.layout.lags

    @property
    def num_params(self) -> int:
        """The number of free parameters, which is what AIC and BIC count."""
        return self._theta.size - len(self._report.fixed)

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """C, A, any D, and G. Row i and column j of the last three carry asset i's past into asset j."""
        layout = self._fitted.layout
        return {letter: self._matrix(layout.matrix(self._theta, letter)) for letter in f"C{layout.letters}"}

    @property
    def persistence(self) -> float:
        """The spectral radius of A⊗A + G⊗G, plus half of any D⊗D. A stationary model's is below 1."""
        return self._fitted.equations.persistence

    def spillovers(self) -> pd.DataFrame:
        """Wald's tests that one asset's past does not reach another's variance, in both directions.

        Returns
        -------
        DataFrame
            A row for each ``source`` and ``target``. ``shock`` tests their elements of A and any D,
            ``volatility`` that of G, and ``both`` all of those; each has a ``_statistic`` and a ``_pvalue``.
            A test is NaN where its elements were fixed.
        """
        layout, rows = self._fitted.layout, dict[tuple[Hashable, Hashable], dict[str, float]]()
        if layout.form != "full":
            raise ValueError(f'A {layout.form} BEKK has no spillovers to test; fit form="full"')
        tests = {"shock": layout.letters[:-1], "volatility": "G", "both": layout.letters}
        for i, j in permutations(layout.assets, 2):
            row = rows[i, j] = {}
            for label, letters in tests.items():
                null = {f"{letter}[{i},{j}]": 0.0 for letter in letters}
                test = None if null.keys() & set(self._report.fixed) else self.wald_test(null)
                row[f"{label}_statistic"] = test.statistic if test else np.nan
                row[f"{label}_pvalue"] = test.pvalue if test else np.nan
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["source", "target"])

    def impulse_response(
        self, shock: Mapping[Hashable, float] | pd.Series, horizon: int = 20, date: Cutoff = None
    ) -> pd.DataFrame:
        """Hafner and Herwartz's (2006) volatility impulse response.

        It is what a shock on one date adds to the expected covariances of the dates after it.

        Parameters
        ----------
        shock : dict or Series
            Independent standardised shocks by asset, such as ``{"oil": -3}``; any other is 0. The symmetric
            root of that date's H turns them into returns.
        horizon : int
            The most dates after the shock.
        date : label, optional
            That of the shock. By default the date after the data.

        Returns
        -------
        DataFrame
            A row a horizon, and a column a pair of assets; an asset with itself is its variance.
        """
        layout, equations, names = self._fitted.layout, self._fitted.equations, self._fitted.table.columns
        if "D" in layout.letters:
            raise ValueError("An asymmetric BEKK's impulse response has no formula; fit asymmetric=False")
        if not isinstance(shock, Mapping | pd.Series) or not len(shock):
            raise ValueError(f"shock must give one or more assets' shocks by name; got {shock!r}")
        z = by_name(shock, names, "shock").reindex(names, fill_value=0.0).to_numpy()
        inputs = np.zeros((check_count("horizon", horizon, 1, MOST_HORIZON), layout.rows.size))
        if not np.isfinite(covariance := self.covariance(date).to_numpy()).all():
            raise ValueError(f"date {date!r} serves only as a lag, and has no covariance")
        values, vectors = np.linalg.eigh(covariance)
        returns = (vectors * np.sqrt(values)) @ vectors.T @ z
        inputs[0] = equations.maps["A"] @ layout.triangle(np.outer(returns, returns) - covariance)
        warn_inherited(self.alerts)
        pairs = self._pair_labels(layout.columns, layout.rows)
        index = pd.RangeIndex(1, horizon + 1, name="horizon")
        return pd.DataFrame(accumulated(equations.transition, inputs), index, pairs)

    def _extended(self, model: Any, table: pd.DataFrame, later: pd.DataFrame) -> Self:
        fit, report = self._fitted, self._report.with_data(model, 0)
        check_table(model._panel, fit.layout.form)
        stale = set(column_alerts(fit.table))
        kept = [alert for alert in report.alerts if alert not in stale]
        report = replace(report, alerts=(*kept, *column_alerts(table))).about(None, report.alerts)
        return type(self)(model, BEKKFit(fit.layout, table, fit.fitted, self._theta, report, fit.covariance))

    def _later_alerts(self) -> list[Alert]:
        return later_alerts(self._fitted, self._fitted.fitted)

    def summary(self) -> Summary:
        """The fit in tables, for ``print`` or a notebook. Estimates on a bound are marked (b).

        Returns
        -------
        Summary
        """
        facts: list[tuple[str, Any]] = [
            ("Method", "given parameters" if self._covariance is None else "maximum likelihood"),
            ("Sample", self._sample_in_words()),
            *self._likelihood_facts(),
            ("Persistence", f"{self.persistence:.4f}"),
        ]
        return self._summary(self.model.name, facts)
