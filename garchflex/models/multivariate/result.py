"""A fitted model of many assets."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, ResultWarning, RiskWarning, muted, warn_inherited, warn_of
from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.forecast_checks import beyond_one_date
from garchflex.core.report import ChiSquareTest
from garchflex.inputs.alignment import Stamps, by_local_date, is_intraday, positions
from garchflex.inputs.checks import as_pandas, later_returns
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.limits import MOST_VALUES, check_product, check_simulation
from garchflex.inputs.options import check_count, choose, generator
from garchflex.models.multivariate.constancy import CONSTANCY_TESTS, constant_correlation_test
from garchflex.models.multivariate.dependence import as_correlations
from garchflex.models.multivariate.fitted import Fitted
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.joint_forecast import JointForecast, joint_forecast
from garchflex.models.multivariate.panel import as_table, listing
from garchflex.models.multivariate.panel_checks import panel_alerts
from garchflex.models.multivariate.portfolio import PortfolioResult, portfolio_of, position_of
from garchflex.models.multivariate.saved_margins import stored_options
from garchflex.models.multivariate.shock_covariance import shock_covariance
from garchflex.models.multivariate.weights import Weights
from garchflex.models.specs import Spec
from garchflex.support.drawing import draw_paths
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Cutoff, Figure, Seed

if TYPE_CHECKING:
    from garchflex.models.table import ModelResult

# With more assets, the full likelihood takes seconds, so a composite fit's summary leaves it out.
_MOST_SUMMED = 100


class JointResult(Result):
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

    def __init__(self, model: Any, fitted: Fitted) -> None:
        self.model, self._fitted = copy.copy(model), fitted
        self.model._fitted_margins = fitted.results
        self._theta, self.method, self._report = fitted.stage.theta, fitted.stage.method, fitted.stage.report

    @cached_property
    def _covariance(self) -> Array | None:  # type: ignore[override]
        return self._fitted.covariance(self._theta.size)

    @property
    def _forecaster(self) -> NoReturn:
        raise ValueError(
            "This result is of many assets. For risk figures, call its portfolio(weights) first."
        )

    def _estimate(self) -> dict[str, Any]:
        first = len(self.model._panel) - len(self._fitted.table)
        return self._fitted.stage._asdict() | {
            "report": dict(vars(self._report)),
            "sample": [first, first + self.nobs],
            "margin_options": list(map(stored_options, self.model._margins)),
            "east": list(self.model._shifts),
        }

    @property
    def params(self) -> pd.Series:
        """Those of the dependence, by name."""
        return pd.Series(self._theta, index=self.model.parameter_names, name="params", copy=True)

    @property
    def nobs(self) -> int:
        """The number of dates in the estimation sample."""
        return self._fitted.fitted

    @property
    def margins(self) -> dict[Hashable, ModelResult]:
        """Each asset's own fit, by column."""
        return dict(zip(self._fitted.table.columns, self._fitted.results, strict=True))

    @cached_property
    def loglikelihood(self) -> float:
        """That of all the returns together, margins included, whichever way the estimates were found."""
        return self._fitted.loglikelihood()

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

    def _sample_totals(self) -> pd.Series:
        """Each date's sum of the returns that the likelihood counts, by which to tell one sample from
        another.
        """
        counted = self._fitted.table.where(self._fitted.state.shocks.gaps.seen)
        return counted.iloc[: self.nobs].abs().sum(axis=1)

    def _by_asset(self, values: Array) -> pd.DataFrame:
        table = self._fitted.table
        return pd.DataFrame(values, table.index, table.columns, copy=True).reindex(self.model._panel.index)

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Each asset's standard deviation on each date, given the dates before it; NaN where it has no
        return.
        """
        return self._by_asset(self._fitted.state.margins.volatility)

    @property
    def std_resid(self) -> pd.DataFrame:
        """Each asset's residuals over their conditional standard deviation."""
        margins = self._fitted.state.margins
        return self._by_asset((self._fitted.table.to_numpy() - margins.mean) / margins.volatility)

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
        if date is None:
            return self._fitted.tomorrow
        forecasts, position = self._fitted.forecasts, self._position(date)
        return forecasts.on(position, forecasts.dependence.state(position))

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
        dependence = self._fitted.forecasts.dependence
        return self._matrix(
            as_correlations(dependence.next_state if date is None else dependence.state(self._position(date)))
        )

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
        names, dependence = self._fitted.table.columns, self._fitted.forecasts.dependence
        first, second = np.triu_indices(names.size, 1)
        if pairs is not None:
            if not len(pairs) or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
                raise ValueError(f"pairs must be a list of pairs of names, such as [{tuple(names[:2])}]")
            if unknown := [name for pair in pairs for name in pair if name not in list(names)]:
                raise ValueError(
                    f"pairs names {listing(dict.fromkeys(unknown))}, but the assets are {listing(names)}"
                )
            first, second = np.array([[names.get_loc(name) for name in pair] for pair in pairs]).T
        check_product(MOST_VALUES, ("pairs", first.size), ("dates", len(dependence.points)))
        values, seen = np.empty((len(dependence.points), first.size)), dependence.shocks.gaps.seen
        for dates, states in dependence.states():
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
            The most dates ahead. The first is exact, and the others are simulated.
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
        warn_of(
            beyond_one_date(
                self._fitted.each_margin(lambda margin: margin.explosions()) if horizon > 1 else []
            ),
            RiskWarning,
        )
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
        scores, method = (
            self._fitted.state.shocks.scores[: self.nobs],
            choose("method", method, CONSTANCY_TESTS),
        )
        return constant_correlation_test(scores, check_count("lags", lags), method)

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
        points = self._fitted.forecasts.dependence.simulate(rng, 1, total)
        values = np.empty((nobs, names.size))
        for asset in self._fitted.state.shocks.order.assets.tolist():
            values[:, asset] = self._fitted.returns_from(points[:, :, asset], asset, rng)[0, burn:]
        return pd.DataFrame(values, columns=names)

    def extend(self, returns: pd.DataFrame) -> JointResult:
        """The same fit, with later returns added after its data. Nothing is estimated again.

        It warns of the fit's alerts again.

        Parameters
        ----------
        returns : DataFrame
            With the same columns, and NaN where an asset has no return.

        Returns
        -------
        JointResult
        """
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
        model, results = copy.copy(self.model), []
        check_dates((whole := self._joined(known, later)).index, "returns")
        model._returns, model._data_alerts = whole, panel_alerts(whole)
        with muted(ResultWarning), muted(DataWarning):  # they are repeated below, with the columns' names
            for name, margin in self.margins.items():
                results.append(_extended(name, margin, later[name].dropna()))
        pairs = zip(model._margins, results, strict=True)
        model._margins = [given if isinstance(given, Spec) else result for given, result in pairs]
        table, nobs = self._joined(self._fitted.table, later), self.nobs
        if self.model._shifts:  # a market that reports late may add a date before the sample's last
            nobs = int(np.count_nonzero(table.index <= self._fitted.table.index[nobs - 1]))
        fitted = Fitted(model._form, table, results, nobs)
        report = self._report.with_data(model, 0)
        fitted.stage = self._fitted.stage._replace(report=fitted.with_margins(report))
        longer = JointResult(model, fitted)
        warn_of([alert for alert in longer._report.alerts if alert not in self._report.alerts], ResultWarning)
        return longer._after_extending(self)

    def _joined(self, known: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
        whole = pd.concat([known, later])
        if self.model._shifts and _completes(known, later):
            return whole.groupby(level=0).first().rename_axis(known.index.names)
        return whole

    def _later_alerts(self) -> list[Alert]:
        return self._fitted.each_margin(lambda margin: margin.alerts_after_sample())

    def _remember(self, alerts: Iterable[Alert]) -> None:
        super()._remember(alerts)
        self._fitted.stage = self._fitted.stage._replace(report=self._report)

    def summary(self) -> Summary:
        """The dependence and the margins in tables, for ``print`` or a notebook.

        Returns
        -------
        Summary
        """
        table = self._fitted.table
        facts: list[tuple[str, Any]] = [
            (
                "Method",
                f"{self.method} likelihood"
                if self._fitted.stage.inverse_hessian is not None
                else "given parameters",
            ),
            (
                "Sample",
                f"{table.shape[1]} assets, {self.nobs} dates, {where(table.index, 0)} to "
                f"{where(table.index, self.nobs - 1)}",
            ),
        ]
        if self.method == "full" or table.shape[1] <= _MOST_SUMMED:
            facts += self._likelihood_facts()[: 2 if self.method == "full" else 1]
        margins = {name: _generic_names(name, each.params) for name, each in self.margins.items()}
        whole = self._summary(
            self.model.name, facts, pd.DataFrame(list(margins.values()), index=table.columns)
        )
        return Summary(
            whole.title, whole.facts, [each for each in whole.tables if each.size], whole.notes, 40
        )


def _generic_names(name: Hashable, params: pd.Series) -> pd.Series:
    """Lags are named after their series, which would give each asset columns of its own."""
    return params.rename(lambda own: f"y{own[len(str(name)) :]}" if own.startswith(f"{name}[") else own)


def _completes(known: pd.DataFrame, later: pd.DataFrame) -> bool:
    """Whether `later` starts with other markets' returns for the last local dates, which lack them."""
    if later.empty or not isinstance(later.index, pd.DatetimeIndex) or later.index.tz is not None:
        return False
    if not known.index[-1] - pd.Timedelta(days=1) <= later.index[0] <= known.index[-1]:
        return False
    firsts = {name: column.first_valid_index() for name, column in later.items()}
    return all(first is None or known[name].loc[first:].isna().all() for name, first in firsts.items())


def _extended(name: Hashable, margin: Any, later: pd.Series) -> Any:
    if later.empty:
        return margin
    if not hasattr(margin, "extend"):
        raise ValueError(
            f"The margin of {name!r} is plain arch's, which cannot be extended; fit it with garchflex"
        )
    try:
        return margin.extend(later.rename(None) if isinstance(margin.resid, pd.Series) else later.to_numpy())
    except ValueError as error:
        raise ValueError(f"Column {name!r}: {error}") from None
