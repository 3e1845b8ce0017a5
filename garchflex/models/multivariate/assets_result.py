"""What the result of any model of many assets gives."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import ResultWarning, RiskWarning, in_attrs, warn_inherited, warn_of
from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.fit_checks import for_all_dates
from garchflex.core.forecast_checks import beyond_one_date
from garchflex.inputs.alignment import Stamps, by_local_date, is_intraday, positions
from garchflex.inputs.checks import as_pandas, later_returns
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.limits import MOST_VALUES, check_product, check_simulation
from garchflex.inputs.options import check_count, check_flag, generator
from garchflex.inputs.words import listing
from garchflex.models.multivariate import hedging
from garchflex.models.multivariate.covar import covar_path
from garchflex.models.multivariate.covariance_path import asset_positions, pair_covariances, with_next_date
from garchflex.models.multivariate.crisis import Crisis, origins
from garchflex.models.multivariate.forecaster import PortfolioForecaster
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.models.multivariate.joint_forecast import JointForecast, joint_forecast
from garchflex.models.multivariate.joint_tests import joint_tests
from garchflex.models.multivariate.panel import as_table
from garchflex.models.multivariate.panel_checks import panel_alerts
from garchflex.models.multivariate.portfolio import PortfolioResult, portfolio_of, position_of
from garchflex.models.multivariate.shock_covariance import return_covariance
from garchflex.models.multivariate.weights import Weights
from garchflex.support.drawing import draw_paths
from garchflex.support.types import Array, Cutoff, Figure, Positions, Seed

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

    def _estimate(self) -> dict[str, Any]:
        first = len(self.model._panel) - len(self._fitted.table)
        return {
            "report": self._report.stored(),
            "sample": [first, first + self._fitted.fitted],
            "east": list(self.model._shifts),
        }

    def _remember(self, alerts: Iterable[Alert]) -> None:
        super()._remember(alerts)
        self._fitted.report = self._report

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
        """Each date's sum of the absolute returns that the likelihood counts. It identifies the sample."""
        counted = self._fitted.table.where(self._fitted.seen)
        return counted.iloc[self._sample_rows].abs().sum(axis=1)

    @property
    def _sample_rows(self) -> slice:
        return slice(self._fitted.fitted - self.nobs, self._fitted.fitted)

    def _sample_in_words(self) -> str:
        dates, assets = self._fitted.table.index[self._sample_rows], self._fitted.table.shape[1]
        return f"{assets} assets, {self.nobs} dates, {where(dates, 0)} to {where(dates, -1)}"

    def _by_asset(self, values: Array) -> pd.DataFrame:
        table = self._fitted.table
        return pd.DataFrame(values, table.index, table.columns, copy=True).reindex(self.model._panel.index)

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Each asset's standard deviation on each date, given those before; NaN where it has no return."""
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

    def _matrix(self, values: Array) -> pd.DataFrame:
        names = self._fitted.table.columns
        return pd.DataFrame(values, names.view(), names.view(), copy=True)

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
        joint = self._fitted.tomorrow if date is None else self._fitted.on(self._position(date))
        return self._matrix(return_covariance(joint))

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
        (first, second), seen = self._pairs(pairs, 1), self._fitted.seen
        values = np.empty((len(seen), first.size))
        for dates, states in self._fitted.states():
            values[dates] = states[:, first, second] / np.sqrt(
                states[:, first, first] * states[:, second, second]
            )
        values[~(seen[:, first] & seen[:, second])] = np.nan
        return self._by_pair(values, first, second)

    def _pairs(
        self, pairs: Sequence[tuple[Hashable, Hashable]] | None, diagonal: int
    ) -> tuple[Positions, Positions]:
        """The positions of each pair's two assets. By default, the pairs on and above this diagonal."""
        names = self._fitted.table.columns
        first, second = np.triu_indices(names.size, diagonal)
        if pairs is not None:
            if not len(pairs) or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
                raise ValueError(f"pairs must be a list of pairs of names, such as [{tuple(names[:2])}]")
            if unknown := [name for pair in pairs for name in pair if name not in list(names)]:
                raise ValueError(
                    f"pairs names {listing(dict.fromkeys(unknown))}, but the assets are {listing(names)}"
                )
            first, second = np.array([[names.get_loc(name) for name in pair] for pair in pairs]).T
        check_product(MOST_VALUES, ("pairs", first.size), ("dates", len(self._fitted.table)))
        return first, second

    def _pair_labels(self, first: Positions, second: Positions) -> pd.MultiIndex:
        names = self._fitted.table.columns.to_flat_index()
        return pd.MultiIndex.from_arrays([names[first], names[second]], names=["first", "second"])

    def _by_pair(self, values: Array, first: Positions, second: Positions) -> pd.DataFrame:
        table = pd.DataFrame(values, self._fitted.table.index, self._pair_labels(first, second))
        return table.reindex(self.model._panel.index)

    def covariances(self, pairs: Sequence[tuple[Hashable, Hashable]] | None = None) -> pd.DataFrame:
        """The returns' covariances through time: row t is the forecast for t, or NaN if either lacks it.

        Parameters
        ----------
        pairs : sequence of pairs of names, optional
            By default every pair, and each asset with itself, which gives its variance.

        Returns
        -------
        DataFrame
            A row a date, and a column a pair. :meth:`covariance` gives the next date's.
        """
        first, second = self._pairs(pairs, 0)
        return self._by_pair(pair_covariances(self._fitted, first, second), first, second)

    def _with_next_date(
        self, values: Array, assets: Positions, columns: list[str] | pd.Index
    ) -> pd.DataFrame:
        """`values` has a row for each of the fit's dates, and one for these assets' next."""
        index = with_next_date(self.model._panel.iloc[:, assets])
        before = np.full((len(index) - len(values), len(columns)), np.nan)
        return pd.DataFrame(np.vstack([before, values]), index, pd.Index(columns))

    def _warned(self, table: pd.DataFrame) -> pd.DataFrame:
        warn_inherited(alerts := for_all_dates(self.alerts))
        table.attrs = in_attrs(alerts)
        return table

    def _chosen(self, assets: Sequence[Hashable] | None) -> Positions:
        names = (
            [assets] if isinstance(assets, str) else self._fitted.table.columns if assets is None else assets
        )
        return asset_positions(self._fitted, list(names), "assets")

    def hedge_ratio(self, asset: Hashable, hedge: Hashable) -> pd.Series:
        """How much of `hedge` to sell for each unit of value in `asset`, to leave the least variance.

        It is their covariance over the variance of `hedge`.

        Parameters
        ----------
        asset, hedge : names of columns

        Returns
        -------
        Series
            Row t is the ratio for t, from the returns before it, or NaN if either asset lacks that date. The
            last row is the next date's.
        """
        pair = asset_positions(self._fitted, [asset, hedge], "asset and hedge")
        ratios = hedging.hedge_ratios(self._fitted, pair)
        return self._warned(self._with_next_date(ratios[:, None], pair, ["hedge_ratio"]))["hedge_ratio"]

    def hedge_effectiveness(self, asset: Hashable, hedge: Hashable) -> pd.DataFrame:
        """The share of the variance of `asset` that hedging removed: 1 - var(hedged) / var(unhedged).

        Parameters
        ----------
        asset, hedge : names of columns

        Returns
        -------
        DataFrame
            The row ``dynamic`` is for :meth:`hedge_ratio`, and ``constant`` for the least-squares ratio of
            the estimation sample. The columns are ``in_sample`` and ``out_of_sample``, which is NaN unless
            the fit had a ``last_obs`` or was extended.
        """
        pair = asset_positions(self._fitted, [asset, hedge], "asset and hedge")
        return self._warned(hedging.hedge_effectiveness(self._fitted, pair))

    def minimum_variance_weights(
        self, assets: Sequence[Hashable] | None = None, *, long_only: bool = False
    ) -> pd.DataFrame:
        """The weights that sum to one and have the least variance on each date, given the dates before it.

        Parameters
        ----------
        assets : sequence of names, optional
            By default all.
        long_only : bool
            Whether to rule out negative weights.

        Returns
        -------
        DataFrame
            A row a date, the next date last. An asset that lacks a date has no weight on it. A row is NaN if
            fewer than two assets have that date, or if their covariance matrix is singular.
        """
        chosen = self._chosen(assets)
        weights = hedging.minimum_variance(self._fitted, chosen, check_flag("long_only", long_only))
        return self._warned(self._with_next_date(weights, chosen, self._fitted.table.columns[chosen]))

    def minimum_variance_effectiveness(
        self, assets: Sequence[Hashable] | None = None, *, long_only: bool = False
    ) -> pd.DataFrame:
        """The share of variance that :meth:`minimum_variance_weights` removed.

        Parameters
        ----------
        assets, long_only
            As there.

        Returns
        -------
        DataFrame
            1 - var(portfolio) / var(alternative), with a row for each asset held alone, and one for
            ``equal weights``. The columns are as in :meth:`hedge_effectiveness`.
        """
        chosen, long_only = self._chosen(assets), check_flag("long_only", long_only)
        return self._warned(hedging.weights_effectiveness(self._fitted, chosen, long_only))

    def residual_tests(self, lags: int = 10) -> pd.DataFrame:
        """Tests of the joint standardised residuals, on the sample's dates that every asset has.

        A small p-value points to:

        - ``portmanteau``: residuals that follow their own or the others' lags. It is Hosking's statistic.
        - ``portmanteau_squares``: the same in their squares, so clustering or spillovers of volatility.
        - ``portmanteau_products``: each pair's product follows its own lags, so correlations that move.
        - ``pearson``: wrong tails, judged by counts of the residual vectors' lengths in 20 equally likely
          bins.
        - ``skewness``: a joint distribution that is not symmetric.

        All but ``pearson`` take the lengths by rank, so that heavy tails do not distort them. A copula's
        residuals are taken on its own distribution's scale.

        Parameters
        ----------
        lags : int
            For the portmanteau tests.

        Returns
        -------
        DataFrame
            Indexed by test, with the columns ``statistic``, ``df`` and ``pvalue``.
        """
        table = joint_tests(self._fitted, check_count("lags", lags))
        warn_inherited(self.alerts)
        return table

    def _covar(self, of: Hashable, given: Hashable, level: float, beyond: bool) -> pd.DataFrame:
        pair = asset_positions(self._fitted, [of, given], "of and given")
        figures = covar_path(self._fitted, pair, level, beyond)
        return self._warned(self._with_next_date(figures, pair, ["covar", "delta_covar", "mes"]))

    def _lrmes(
        self,
        of: Hashable,
        given: Hashable,
        every: int | None,
        dates: Iterable[Hashable] | None,
        **crisis: Any,
    ) -> tuple[pd.DataFrame, list[Alert]]:
        """With the alerts about the simulation, which have not been issued."""
        fit, pair = self._fitted, asset_positions(self._fitted, [of, given], "of and given")
        scenario, ends = Crisis(**crisis), origins(fit, pair, every, dates)
        if any(alert.code == "rates" for alert in self.alerts):
            raise ValueError("The LRMES is a loss of value, which changes of yields or spreads do not give")
        alerts = beyond_one_date(fit.explosions(np.isin(np.arange(fit.table.shape[1]), pair).astype(float)))
        for weights in np.eye(fit.table.shape[1])[pair]:
            position = position_of(self.model, pd.Series(weights, fit.table.columns), None, None)
            alerts += scenario.money._unit_alerts(PortfolioForecaster(fit, position))
        index = with_next_date(self.model._panel.iloc[:, pair])[-len(fit.table) - 1 :][ends]
        return scenario.table(fit, pair, ends).set_axis(index), alerts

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
        total = check_count("nobs", nobs) + check_count("burn", burn, 0)
        rng, names = generator(seed), self._fitted.table.columns
        check_product(MOST_VALUES, ("nobs", total), ("assets", names.size))
        return pd.DataFrame(self._fitted.simulate(rng, 1, total)[0, burn:], columns=names)

    def extend(self, returns: pd.DataFrame) -> Self:
        """The same fit, with later returns added after its data. Nothing is estimated again.

        It warns of the fit's alerts again.

        Parameters
        ----------
        returns : DataFrame
            With the same columns. For a DCC or a copula, NaN stands where an asset has no return.

        Returns
        -------
        JointResult or BEKKResult
            Of the same kind as this one.
        """
        model, later = copy.copy(self.model), self._later_returns(returns)
        model._returns = whole = self._joined(model._panel, later)
        check_dates(whole.index, "returns")
        model._data_alerts = panel_alerts(whole)
        longer = self._extended(model, self._joined(self._fitted.table, later), later)
        warn_of([alert for alert in longer._report.alerts if alert not in self._report.alerts], ResultWarning)
        return longer._after_extending(self)

    @abstractmethod
    def _extended(self, model: Any, table: pd.DataFrame, later: pd.DataFrame) -> Self:
        """This fit on `model`, whose returns now end with `later`. `table` starts with the sample."""

    def _later_returns(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Those given to `extend`, with the model's columns and labels."""
        known, returns = self.model._panel, as_pandas(returns)
        later, has_labels = as_table(returns, "returns"), isinstance(returns, pd.DataFrame | Mapping)
        if not has_labels and later.shape[1] == known.shape[1]:
            later.columns = known.columns
        if different := known.columns.symmetric_difference(later.columns, sort=False).tolist():
            raise ValueError(
                f"returns must have the model's columns, no more and no fewer; {listing(different)} differ"
            )
        later = later[known.columns].dropna(how="all")
        if not is_intraday(known.index):
            later = by_local_date(later, self.model._shifts)[0]
        if not (self.model._shifts and _completes(known, later)):
            labels = pd.Series(0.0, later.index) if has_labels else np.zeros(len(later))
            later.index = later_returns(known.iloc[:, 0], labels).index
        return later

    def _joined(self, known: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
        whole = pd.concat([known, later])
        if self.model._shifts and _completes(known, later):
            whole = whole.groupby(level=0).first().rename_axis(known.index.names)
        whole.attrs = known.attrs  # they say which columns are rates
        return whole


def _completes(known: pd.DataFrame, later: pd.DataFrame) -> bool:
    """Whether `later` starts with other markets' returns for the last local dates, which lack them."""
    if later.empty or not isinstance(later.index, pd.DatetimeIndex) or later.index.tz is not None:
        return False
    if not known.index[-1] - pd.Timedelta(days=1) <= later.index[0] <= known.index[-1]:
        return False
    firsts = {name: column.first_valid_index() for name, column in later.items()}
    return all(first is None or known[name].loc[first:].isna().all() for name, first in firsts.items())
