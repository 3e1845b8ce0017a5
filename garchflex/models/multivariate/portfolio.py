"""A portfolio of a model's assets: before the fit, for a backtest, and after it, for risk figures."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.alerts.record import Alert, as_note, messages
from garchflex.core.contract import Model
from garchflex.core.forecaster import Refitter
from garchflex.core.report import Details
from garchflex.core.series_result import SeriesResult
from garchflex.core.tails import next_date_alerts
from garchflex.inputs.limits import MOST_VALUES, check_limit
from garchflex.inputs.options import check_count, generator
from garchflex.models.multivariate import PORTFOLIO_CANNOT
from garchflex.models.multivariate.forecaster import PortfolioForecaster, Position, refusal
from garchflex.models.multivariate.stress import Stress
from garchflex.models.multivariate.weights import Schedule, Weights, by_name
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Cutoff, Parameters, Seed

_SCENARIOS, _FEWEST_SCENARIOS = 8192, 500
# The values that each scenario holds in memory, besides one for each asset.
_WORKING_VALUES = 16


def position_of(model: Any, weights: Weights, seed: Seed, simulations: int | None) -> Position:
    if not model._is_copula and (seed is not None or simulations is not None):
        name = "seed" if simulations is None else "simulations"
        raise ValueError(
            f"{name} has no use here: this model's portfolio is exact for one date. gf.risk.forecast takes "
            "it."
        )
    count = _SCENARIOS if simulations is None else check_count("simulations", simulations, _FEWEST_SCENARIOS)
    assets = model._panel.shape[1]
    check_limit(f"simulations for {assets} assets", count, MOST_VALUES // (assets + _WORKING_VALUES))
    own_seed = int.from_bytes(generator(0 if seed is None else seed).bytes(8))
    return Position(Schedule.of(weights, model._panel.columns), own_seed, count)


class PortfolioResult(SeriesResult):
    """A portfolio under a fitted model. The functions in `risk` and `plots` take it as any result.

    Its return is the weighted sum of the assets'. That is exact for simple returns, and close for daily log
    returns.

    Attributes
    ----------
    assets
        The result for all the assets, whose ``portfolio`` this is.
    """

    def __init__(self, assets: Any, position: Position, stress: Stress | None = None) -> None:
        self.assets, self._position, self._stress = assets, position, stress
        self._details = Details("two stages" if assets._margin_results else "maximum likelihood")
        self._own = PortfolioForecaster(assets._fitted, position, stress)
        self._report = replace(assets._report, alerts=tuple(self._own.alerts), on_bound=self._on_bound())

    @cached_property
    def model(self) -> PortfolioModel:
        """The same portfolio of the unfitted model, for a backtest."""
        return PortfolioModel(self.assets.model, self._position)

    def _on_bound(self) -> tuple[str, ...]:
        margins = self.assets._margin_results.items()
        own = (f"{asset}: {name}" for asset, margin in margins for name in getattr(margin, "on_bound", ()))
        return (*own, *self.assets.on_bound)

    @property
    def _forecaster(self) -> PortfolioForecaster:
        return self._own

    @cached_property
    def _covariance(self) -> Array | None:  # type: ignore[override]
        return self._own.covariance()

    def _later_alerts(self) -> list[Alert]:
        return self._own.alerts_after_sample() + self._own.alerts_of_next_date()

    def _estimate(self) -> NoReturn:
        raise refusal("be saved")

    @property
    def returns(self) -> pd.Series:
        """The portfolio's, on the dates on which it holds an asset that has a return."""
        return self._forecaster.returns.copy()

    @property
    def weights(self) -> pd.Series:
        """Those for the date after the data."""
        names = self.assets.model._panel.columns.view()
        return pd.Series(self._forecaster.holdings.tomorrow, names, name="weight", copy=True)

    @property
    def params(self) -> pd.Series:
        """Each margin's parameters, as ``asset: name``, then those of the dependence.

        A DCC's or a copula's last, ``target``, is 1. It scales the volatility, and its error is that of the
        estimated correlations.
        """
        names = [
            f"{asset}: {name}"
            for asset, margin in self.assets._margin_results.items()
            for name in margin.params.index
        ]
        names += list(self.assets.params.index)
        if self.assets._fitted.has_target:
            names.append("target")
        return pd.Series(self._forecaster.params, names, name="params", copy=True)

    @property
    def num_params(self) -> int:
        """As for all the assets."""
        return int(self.assets.num_params)

    @property
    def notes(self) -> tuple[str, ...]:
        """The fit's, and what was done where an asset that is held has no return."""
        holdings = self._forecaster.holdings
        own = messages([*holdings.alerts, *self._forecaster.alerts_of_next_date()])
        return (*self.assets.notes, *own, *holdings.notes)

    @property
    def conditional_volatility(self) -> pd.Series:
        """Each date's standard deviation, given the dates before it."""
        return self._forecaster.predictive().volatility.rename("cond_vol")

    def stress(self, moves: Mapping[Any, float] | pd.Series) -> PortfolioResult:
        """The same portfolio, given that some assets have these returns on the date after the data.

        Parameters
        ----------
        moves : dict or Series
            By asset, in the units of the returns, such as ``{"oil": -10}``. An asset need not be held.

        Returns
        -------
        PortfolioResult
            :func:`garchflex.risk.forecast` and :func:`garchflex.risk.contributions` then give the conditional
            figures, with the ``expected_return`` beside them. If every holding's move is given, all three are
            the profit or loss. Figures for the dates in the data are as before. A move far outside the data
            draws a warning.
        """
        if not isinstance(moves, Mapping | pd.Series) or not len(moves):
            raise ValueError(f"moves must give the return of one or more assets by name; got {moves!r}")
        given: dict[Hashable, float] = self._stress.moves.to_dict() if self._stress else {}
        columns = self.assets.model._panel.columns
        given |= by_name(moves, columns, "moves").to_dict()
        stressed = PortfolioResult(self.assets, self._position, Stress.of(pd.Series(given), columns))
        stressed._forecaster.joint(stressed._forecaster.params)  # so that a move out of reach is refused now
        warn_of(stressed._forecaster.alerts_of_next_date(), RiskWarning)
        return stressed

    def next_date(self) -> pd.Series:
        """The moments of the return on the date after the data.

        Returns
        -------
        Series
            Its ``mean`` and ``volatility``.
        """
        row = self._forecaster.next_row(self._forecaster.params)
        return pd.Series({"mean": row.mean[0], "volatility": row.volatility[0]}, name="next date")

    def extend(self, returns: pd.DataFrame) -> PortfolioResult:
        """The same fit and weights, with later returns of the assets. A stress is not carried over.

        Parameters
        ----------
        returns : DataFrame
            With the model's columns, and NaN where an asset has no return.

        Returns
        -------
        PortfolioResult
        """
        return portfolio_of(self.assets.extend(returns), self._position)

    def summary(self) -> Summary:
        """The next date's risk for a long position, and who is responsible for its 2.5% ES.

        Returns
        -------
        Summary
        """
        forecaster, levels = self._forecaster, [0.01, 0.025]
        row = forecaster.next_row(forecaster.params)
        table = pd.DataFrame(
            [
                [
                    row.value_at_risk(level, False)[0],
                    row.expected_shortfall(level, False)[0],
                    *forecaster.next_errors(level, False),
                ]
                for level in levels
            ],
            pd.Index(levels, name="level"),
            ["value_at_risk", "expected_shortfall", "value_at_risk_se", "expected_shortfall_se"],
        )
        if self._stress:
            table["expected_return"] = row.mean[0]
        alerts = forecaster.all_alerts() + next_date_alerts(forecaster, row, levels, False)
        facts = [
            ("Model", self.assets.model.name),
            ("Weights", f"{np.count_nonzero(self.weights)} assets, summing to {self.weights.sum():.4g}"),
        ]
        if self._stress:
            facts.append(("Given", str(self._stress)))
        facts += [(str(name).capitalize(), f"{value:.4g}") for name, value in self.next_date().items()]
        shares = self._forecaster.contributions(0.025, False).query("weight != 0")
        tables = [each.loc[:, (each != 0).any()] for each in (table, shares)]
        notes = [
            "The assets' parts are at the level 0.025.",
            *map(as_note, alerts),
            *forecaster.holdings.notes,
        ]
        return Summary("Portfolio, on the next date", facts, tables, notes, 40)

    def __repr__(self) -> str:
        return f"PortfolioResult({self.assets.model.name}, {np.count_nonzero(self.weights)} assets held)"


def portfolio_of(assets: Any, position: Position) -> PortfolioResult:
    result = PortfolioResult(assets, position)
    holdings = result._forecaster.holdings
    warn_of([*holdings.alerts, *holdings.ahead.alerts], RiskWarning)
    return result


class PortfolioModel(Model):
    """A portfolio of an unfitted model's assets, which :func:`garchflex.backtest` takes.

    Attributes
    ----------
    assets
        The model of all the assets.
    """

    _many_series = True
    _cannot = PORTFOLIO_CANNOT

    def __init__(self, assets: Any, position: Position) -> None:
        self.assets, self._position = assets, position

    def __repr__(self) -> str:
        return f"{self.assets!r}.portfolio(...)"

    def fit(self, *arguments: object, **options: object) -> PortfolioResult:
        """Fit the model of all the assets, and take this portfolio of it.

        Parameters
        ----------
        *arguments, **options
            As for that model's ``fit``.

        Returns
        -------
        PortfolioResult
        """
        return portfolio_of(self.assets.fit(*arguments, **options), self._position)

    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> PortfolioResult:
        """This portfolio of the assets' model at given parameters.

        Parameters
        ----------
        params, first_obs, last_obs
            As for that model's ``fix``: the parameters are those of the dependence.

        Returns
        -------
        PortfolioResult
        """
        return portfolio_of(self.assets.fix(params, first_obs, last_obs), self._position)

    def simulate(self, *arguments: object, **options: object) -> NoReturn:
        """Refused: simulate the assets' model.

        Parameters
        ----------
        *arguments, **options
            Not used.

        Raises
        ------
        ValueError
            Always.
        """
        raise refusal("simulate")

    def _refusal(self, ability: str) -> ValueError:
        return refusal(ability)

    def _names(self) -> list[str]:
        return list(self.assets._names())

    def _check(self, **options: Any) -> None:
        self.assets._check(**options)

    def _refitter(self, **options: Any) -> Refitter:
        refitter: Refitter = self.assets._portfolio_refitter(self._position, **options)
        refitter.description = f"Portfolio of {self.assets._panel.shape[1]} assets - {self.assets.name}"
        return refitter

    def _recipe(self) -> NoReturn:
        raise refusal("be saved")

    def _restore(self, estimate: dict[str, Any]) -> NoReturn:
        self._recipe()
