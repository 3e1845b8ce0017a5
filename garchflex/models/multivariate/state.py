"""The margins' forecasts and their dependence, from which a portfolio's distribution on any date follows."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from garchflex.core.predictive import Rows
from garchflex.distributions.tabulated import KNOTS
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import (
    Dependence,
    DependenceForm,
    Shocks,
    as_correlations,
    portfolio_variances,
)
from garchflex.models.multivariate.joint import Design, Joint, Sample, tabulated
from garchflex.models.multivariate.margins import Margins
from garchflex.models.multivariate.order import Order
from garchflex.support.types import Array


class State:
    def __init__(
        self,
        form: DependenceForm,
        table: pd.DataFrame,
        forecasts: Sequence[Rows],
        fitted: int,
        shrink: bool,
        order: Order | None = None,
    ) -> None:
        """The first `fitted` dates of `table` are the estimation sample."""
        self.form, self.margins = form, Margins.of(table, forecasts, form.copula)
        order = order or Order.of(table.to_numpy()[:fitted])
        self.shocks = Shocks(form, self.margins.scores, fitted, shrink, order)

    def at(self, theta: Array) -> "Forecasts":
        return Forecasts(self.margins, Dependence(self.shocks, theta))


class Forecasts:
    def __init__(self, margins: Margins, dependence: Dependence) -> None:
        self.margins, self.dependence, self.copula = margins, dependence, dependence.form.copula

    def joint(self, mean: Array, volatility: Array, shapes: Sequence[Array], state: Array) -> Joint:
        nu, order, dists = self.dependence.nu, self.dependence.shocks.order.assets, None
        if self.copula:
            dists = [(rows.dist, shape) for rows, shape in zip(self.margins.rows, shapes, strict=True)]
        return Joint(mean, volatility, dists, nu, np.zeros(mean.size), as_correlations(state), nu, order)

    def on(self, date: int, state: Array) -> Joint:
        margins, seen = self.margins, self.dependence.shocks.gaps.seen[date]
        shapes = (
            [margins.shape(k, date) if has else np.empty(0) for k, has in enumerate(seen)]
            if self.copula
            else []
        )
        return self.joint(margins.mean[date], margins.volatility[date], shapes, state)

    def after(self, tomorrow: Sequence[Rows]) -> Joint:
        """For the date after the data, from each margin's forecast."""
        mean, volatility = np.array([(rows.mean[0], rows.volatility[0]) for rows in tomorrow]).T
        return self.joint(
            mean, volatility, [rows.shapes()[:, 0].copy() for rows in tomorrow], self.dependence.next_state
        )

    @cached_property
    def _known(self) -> tuple[Array, Array]:
        return np.nan_to_num(self.margins.mean), np.nan_to_num(self.margins.volatility)

    def rows(self, weights: Array, seed: int, scenarios: int) -> Rows:
        """For those of the last dates on which `weights`, a row a date, holds something.

        An asset's weight must be 0 where it has no forecast. A copula's dates all share one set of scenarios.
        """
        dependence, start = self.dependence, len(self.margins.mean) - len(weights)
        held, (means, volatilities) = np.asarray(weights.any(axis=1)), (each[start:] for each in self._known)
        mean = np.einsum("tk,tk->t", weights, means)[held]
        if self.copula:
            design = Design(np.random.default_rng(seed), scenarios, weights.shape[1], dependence.nu)
            quantiles = np.empty((len(weights), KNOTS.size))
            for dates, states in dependence.states(start):
                for date, state in enumerate(states, dates.start):
                    if held[date - start]:
                        totals = self.on(date, state).scenarios(weights[date - start], design).sum(axis=0)
                        quantiles[date - start] = Sample(totals, design.probabilities).quantiles
            return tabulated(quantiles[held].T, mean)
        variances = np.empty(len(weights))
        for dates, states in dependence.states(start):
            own = slice(dates.start - start, dates.stop - start)
            variances[own] = portfolio_variances(states, weights[own] * volatilities[own])
        return Rows(mean, np.sqrt(variances[held]), *elliptical.univariate(dependence.nu))
