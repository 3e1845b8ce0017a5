"""What the result of any model of many assets gives."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import RiskWarning, warn_inherited, warn_of
from garchflex.core.contract import Result
from garchflex.core.forecast_checks import beyond_one_date
from garchflex.inputs.alignment import Stamps, by_local_date, is_intraday, positions
from garchflex.inputs.checks import as_pandas, later_returns
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_VALUES, check_product, check_simulation
from garchflex.inputs.options import check_count, generator
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.models.multivariate.joint_forecast import JointForecast, joint_forecast
from garchflex.models.multivariate.panel import as_table, listing
from garchflex.models.multivariate.portfolio import PortfolioResult, portfolio_of, position_of
from garchflex.models.multivariate.shock_covariance import shock_covariance
from garchflex.models.multivariate.weights import Weights
from garchflex.support.drawing import draw_paths
from garchflex.support.types import Array, Cutoff, Figure, Seed

if TYPE_CHECKING:
    from garchflex.models.table import ModelResult


class AssetsResult(Result):
    """A fitted model of many assets: a DCC, a copula or a BEKK."""

    _fitted: JointFit
    _theta: Array

    @property
    def _margin_results(self) -> dict[Hashable, ModelResult]:
        return {}

    @property
    def _forecaster(self) -> NoReturn:
        raise ValueError(
            "This result is of many assets. For risk figures, call its portfolio(weights) first."
        )

    @property
    def params(self) -> pd.Series:
        """By name. For a DCC or a copula, those of the dependence."""
        return pd.Series(self._theta, index=self.model.parameter_names, name="params", copy=True)

    @property
    def nobs(self) -> int:
        """The number of dates in the estimation sample."""
        return self._fitted.fitted

    @cached_property
    def loglikelihood(self) -> float:
        """That of all the returns together, any margins included, whichever way the estimates were found."""
        return self._fitted.loglikelihood()

    def _sample_totals(self) -> pd.Series:
        """Each date's sum of the returns that the likelihood counts, by which to tell one sample from
        another.
        """
        counted = self._fitted.table.where(self._fitted.seen)
        return counted.iloc[: self.nobs].abs().sum(axis=1)

    def _by_asset(self, values: Array) -> pd.DataFrame:
        table = self._fitted.table
        return pd.DataFrame(values, table.index, table.columns, copy=True).reindex(self.model._panel.index)

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Each asset's standard deviation on each date, given the dates before it; NaN where it has no
        return.
        """
        return self._by_asset(self._fitted.volatility)

    @property
    def std_resid(self) -> pd.DataFrame:
        """Each asset's residuals over their conditional standard deviation."""
        fit = self._fitted
        return self._by_asset((fit.table.to_numpy() - fit.mean) / fit.volatility)

    def _position(self, date: Cutoff) -> int:
        index = self._fitted.table.index
        # Where UTC has moved the dates, pandas would find the day beside the one that is meant.
        is_moved = (stamps := Stamps.of(index)) is not None and not stamps.is_intraday and stamps.shift
        try:
            found = None if is_moved else index.get_loc(date)
        except (KeyError, TypeError, ValueError):
            found = None
        if found is None and (row := positions(index, pd.Index([date]))[0]) >= 0:
            found = row
        if isinstance(found, slice) and found.stop - found.start == 1:
            found = found.start
        if not isinstance(found, int | np.integer):
            raise ValueError(
                f"date must be one of the dates from {where(index, 0)} to {where(index, -1)}, or None for "
                f"the next; got {date!r}"
            )
        return int(found)

    def _joint(self, date: Cutoff) -> Joint:
        return self._fitted.tomorrow if date is None else self._fitted.on(self._position(date))

    def _matrix(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._fitted.table.columns, self._fitted.table.columns, copy=True)

    def correlation(self, date: Cutoff = None) -> pd.DataFrame:
        """The correlation matrix for a date, given the dates before it. A copula's is that of its own
        distribution.

        Parameters
        ----------
        date : label, optional
            One of the returns' dates. By default the date after them.

        Returns
        -------
        DataFrame
            A row and a column for each asset.
        """
        return self._matrix(self._fitted.correlation(None if date is None else self._position(date)))

    def covariance(self, date: Cutoff = None) -> pd.DataFrame:
        """The returns' covariance matrix for a date, given those before it; NaN for an asset that lacks it.

        Parameters
        ----------
        date : label, optional
            One of the returns' dates. By default the date after them.

        Returns
        -------
        DataFrame
            A row and a column for each asset.
        """
        joint = self._joint(date)
        return self._matrix(shock_covariance(joint) * np.outer(joint.volatility, joint.volatility))

    def correlations(self, pairs: Sequence[tuple[Hashable, Hashable]] | None = None) -> pd.DataFrame:
        """The correlations through time: row t is the forecast for t, or NaN if either asset lacks that date.

        Parameters
        ----------
        pairs : sequence of pairs of names, optional
            By default every pair.

        Returns
        -------
        DataFrame
            A row a date, and a column a pair.
        """
        names, seen = self._fitted.table.columns, self._fitted.seen
        first, second = np.triu_indices(names.size, 1)
        if pairs is not None:
            if not len(pairs) or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
                raise ValueError(f"pairs must be a list of pairs of names, such as [{tuple(names[:2])}]")
            if unknown := [name for pair in pairs for name in pair if name not in list(names)]:
                raise ValueError(
                    f"pairs names {listing(dict.fromkeys(unknown))}, but the assets are {listing(names)}"
                )
            first, second = np.array([[names.get_loc(name) for name in pair] for pair in pairs]).T
        check_product(MOST_VALUES, ("pairs", first.size), ("dates", len(seen)))
        values = np.empty((len(seen), first.size))
        for dates, states in self._fitted.states():
            values[dates] = states[:, first, second] / np.sqrt(
                states[:, first, first] * states[:, second, second]
            )
        values[~(seen[:, first] & seen[:, second])] = np.nan
        names = names.to_flat_index()
        columns = pd.MultiIndex.from_arrays([names[first], names[second]], names=["first", "second"])
        return pd.DataFrame(values, self._fitted.table.index, columns).reindex(self.model._panel.index)

    def forecast(
        self, horizon: int = 1, *, seed: Seed = None, simulations: int | None = None
    ) -> JointForecast:
        """The assets' means, variances and covariances on each of the next dates.

        Parameters
        ----------
        horizon : int
            The most dates ahead. The first is exact, and the others are simulated, except a symmetric BEKK's.
        seed : int or Generator, optional
            By default 0.
        simulations : int, optional
            The number of paths: by default 250,000, and fewer beyond 10 assets.

        Returns
        -------
        JointForecast
        """
        found = joint_forecast(self._fitted, horizon, seed, simulations)
        warn_inherited(self.alerts)
        warn_of(beyond_one_date(self._fitted.explosions() if horizon > 1 else []), RiskWarning)
        return found

    def plot(self, annualize: str | None = None, scale: float | None = None) -> Figure:
        """Draw each asset's standardised residuals and conditional volatility.

        Parameters
        ----------
        annualize, scale : optional
            As for any result's ``plot``. :func:`garchflex.plots.correlations` draws the correlations.

        Returns
        -------
        matplotlib Figure
        """
        paths = {"Standardised residual": self.std_resid, "Volatility": self.conditional_volatility}
        return draw_paths(paths, annualize, scale)

    def portfolio(
        self, weights: Weights, seed: Seed = None, *, simulations: int | None = None
    ) -> PortfolioResult:
        """A portfolio of the assets, which :mod:`garchflex.risk` and :mod:`garchflex.plots` take.

        Parameters
        ----------
        weights : dict, Series or DataFrame
            By name; an asset that is left out has none. They may be negative, and need not sum to one. In a
            DataFrame, each row holds from its date until the next row's, and must be known before its date. A
            row dated on the next trading day is the next date's. A plain list follows the order of the
            columns. A table of one column may be headed as in percent or basis points.
        seed : int or Generator, optional
            Of a copula's scenarios; by default 0.
        simulations : int, optional
            A copula's scenarios for each date in the data, by default 8,192. The next date gets 16 times as
            many.

        Returns
        -------
        PortfolioResult
        """
        return portfolio_of(self, position_of(self.model, weights, seed, simulations))

    def simulate(self, nobs: int, seed: Seed = None, *, burn: int = 0) -> pd.DataFrame:
        """Simulate returns that run on from the data.

        Parameters
        ----------
        nobs : int
            The number of dates.
        seed : int or Generator, optional
            For draws that can be repeated.
        burn : int
            The number of dates that are simulated first, and dropped.

        Returns
        -------
        DataFrame
            A column an asset.
        """
        check_simulation(nobs, burn)
        total, rng, names = (
            check_count("nobs", nobs) + check_count("burn", burn, 0),
            generator(seed),
            self._fitted.table.columns,
        )
        check_product(MOST_VALUES, ("nobs", total), ("assets", names.size))
        return pd.DataFrame(self._fitted.simulate(rng, 1, total)[0, burn:], columns=names)

    def _later_returns(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Those given to `extend`, with the model's columns and labels."""
        known, returns = self.model._panel, as_pandas(returns)
        later = as_table(returns, "returns")
        if not isinstance(returns, pd.DataFrame | Mapping) and later.shape[1] == known.shape[1]:
            later.columns = known.columns
        if different := known.columns.symmetric_difference(later.columns, sort=False).tolist():
            raise ValueError(
                f"returns must have the model's columns, no more and no fewer; {listing(different)} differ"
            )
        later = later[known.columns].dropna(how="all")
        if not is_intraday(known.index):
            later = by_local_date(later, self.model._shifts)[0]
        has_labels = isinstance(returns, pd.DataFrame | Mapping)
        if not (self.model._shifts and _completes(known, later)):
            labels = pd.Series(0.0, later.index) if has_labels else np.zeros(len(later))
            later.index = later_returns(known.iloc[:, 0], labels).index
        return later

    def _joined(self, known: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
        whole = pd.concat([known, later])
        if self.model._shifts and _completes(known, later):
            return whole.groupby(level=0).first().rename_axis(known.index.names)
        return whole


def _completes(known: pd.DataFrame, later: pd.DataFrame) -> bool:
    """Whether `later` starts with other markets' returns for the last local dates, which lack them."""
    if later.empty or not isinstance(later.index, pd.DatetimeIndex) or later.index.tz is not None:
        return False
    if not known.index[-1] - pd.Timedelta(days=1) <= later.index[0] <= known.index[-1]:
        return False
    firsts = {name: column.first_valid_index() for name, column in later.items()}
    return all(first is None or known[name].loc[first:].isna().all() for name, first in firsts.items())
