"""The day's report: its tables, the questions that it can answer, and its files."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from garchflex.alerts.codes import SEVERITIES
from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.alerts.record import Alert, as_note, serious
from garchflex.inputs.limits import MOST_VALUES, check_product
from garchflex.inputs.options import check_count, generator
from garchflex.inputs.words import listing
from garchflex.reports import pages
from garchflex.reports.desk.book import Book, positions_table, profits
from garchflex.reports.desk.contributions import by_group, by_position, net_exposures
from garchflex.reports.desk.daily import CAUSES, EMPTY_LOG
from garchflex.reports.desk.market import Market
from garchflex.reports.desk.state import Snapshot
from garchflex.reports.desk.tomorrow import HORIZON, Builder, FactorModel, Tomorrow, factor_returns
from garchflex.support.files import write_atomically
from garchflex.support.formats import as_csv, as_json, as_workbook
from garchflex.support.tables import Summary
from garchflex.support.types import Seed

Positions: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, Mapping[str, object]] | str | os.PathLike[str]
_MEASURES = ["value_at_risk", "expected_shortfall"]
_ALERTS_SHOWN, _JUDGED = 4, 250


class RiskReport:
    """What :func:`garchflex.risk_report` returns. Amounts are in the base currency, and a loss is negative.

    Attributes
    ----------
    date, next_date : Timestamp
        That of the closing prices, and the trading day that is forecast.
    currency : str or None
        The base currency, if one is known.
    value : float
        The positions' net worth. Futures add nothing to it.
    risk : DataFrame
        VaR and ES for one to ten days, as from :func:`garchflex.risk.forecast`.
    contributions : DataFrame
        Each position's ``value``, and its part of the one-day ``value_at_risk`` and ``expected_shortfall`` at
        the largest level. Of the ES: its ``share``, the ``price_part`` and ``currency_part`` that make it up,
        the ``standalone`` ES of the position alone, and the ``marginal`` change for one more unit of its
        value.
    groups : DataFrame
        The same for each group in each of the positions' other columns, and for each currency.
    scenarios : DataFrame
        Each position's profit or loss, a column a scenario.
    stressed_year : Series
        The historical ``expected_shortfall`` of today's positions in their worst 250 days, ``start`` to
        ``end``.
    trade_effect : DataFrame or None
        What `trade` gives for a trade that was proposed.
    change : Series or None
        With a state, the change in the ES since the last report, by cause.
    log : DataFrame
        With a state, each day's ``pnl``, the VaR and the ES that were forecast, and whether it was an
        ``exception``.
    alerts : tuple of Alert
    """

    next_date: pd.Timestamp
    scenarios: pd.DataFrame
    stressed_year: pd.Series
    trade_effect: pd.DataFrame | None = None
    change: pd.Series | None = None
    alerts: tuple[Alert, ...] = ()
    _last: Snapshot | None = None

    def __init__(
        self,
        market: Market,
        book: Book,
        base: str | None,
        builder: Builder,
        fitted: FactorModel,
        risk: pd.DataFrame,
    ) -> None:
        self._market, self._book, self._builder, self._fitted = market, book, builder, fitted
        self.date, self.currency, self.value, self.risk = book.levels.index[-1], base, book.value, risk
        self._levels = sorted(risk.index.unique("level"))
        self._tomorrow = self._of(fitted, book.holdings)
        self.contributions, self.groups = by_position(book, self._tomorrow), by_group(book, self._tomorrow)
        self.log = EMPTY_LOG.copy()

    def _of(self, fitted: FactorModel, holdings: pd.DataFrame) -> Tomorrow:
        return fitted.tomorrow(self._levels[-1], net_exposures(holdings, fitted.factors).iloc[0] < 0)

    def _with_factors(self, levels: pd.DataFrame) -> FactorModel:
        """The model, fitted again if it lacks any of these."""
        if (new := levels.loc[: self.date, ~levels.columns.isin(self._book.levels.columns)]).empty:
            return self._fitted
        wider = pd.concat([self._book.levels, new], axis=1, sort=True)
        return FactorModel(self._builder, factor_returns(wider, self._fitted.estimate.first))

    def _following(self, moves: dict[str, float]) -> pd.Series:
        """Each factor's expected move, given those of some factors and of other columns of the prices."""
        named = {key: key if key in self._book.levels else self._market.column(key) for key in moves}
        if unknown := [key for key, name in named.items() if name is None]:
            raise ValueError(
                f"shocks names {listing(unknown)}, which is no column of prices, currency or group"
            )
        wider = self._with_factors(
            self._market.prices[[name for name in named.values() if name in self._market.prices]]
        )
        given = pd.Series(list(moves.values()), list(named.values()))
        return self._of(wider, self._book.holdings).given(given[given.index.isin(wider.factors)])

    def trade(self, trade: Positions) -> pd.DataFrame:
        """What a trade would do to the one-day VaR and ES, at the level of the contributions.

        Parameters
        ----------
        trade : DataFrame, Series or path
            What to add to the positions, laid out as they are, and negative to sell. Weights are shares of
            the value. An asset need not be held, if the prices have it. One that is held keeps its currency.

        Returns
        -------
        DataFrame
            Each figure ``before`` and ``after``, and the ``change``. For a new asset the model is fitted
            again, so ``before`` may differ a little from the report's own figure.
        """
        table, held = positions_table(trade, "trade", self.date), self._book.terms
        own = (
            held.set_axis(held.index.str.casefold()).reindex(table.index.str.casefold()).set_axis(table.index)
        )
        is_weights = not {"quantity", "value"} & set(table)
        whole = table.combine_first(own)
        whole.attrs = table.attrs
        added = Book.of(whole, self._market, self.currency, self.value if is_weights else None)
        warn_of(added.alerts, RiskWarning, "In the trade:")
        fitted = self._with_factors(added.levels)
        books = {"before": self._book.holdings, "after": pd.concat([self._book.holdings, added.holdings])}
        figures = {
            name: self._of(fitted, holdings).figures(net_exposures(holdings, fitted.factors).to_numpy())
            for name, holdings in books.items()
        }
        return pd.DataFrame(
            figures | {"change": figures["after"] - figures["before"]}, pd.Index(_MEASURES, name="measure")
        )

    def next_day_scenarios(self, count: int = 10_000, seed: Seed = 0) -> pd.DataFrame:
        """Equally likely returns of the positions on the next day, for an optimiser such as skfolio's.

        Parameters
        ----------
        count : int
            The number of scenarios.
        seed : int or Generator

        Returns
        -------
        DataFrame
            A row a scenario and a column a position: simple returns in the base currency, as fractions. Times
            ``contributions["value"]``, they are profits.
        """
        check_product(
            MOST_VALUES,
            ("count", count := check_count("count", count)),
            ("positions", len(self.contributions)),
        )
        growth = 1 + self._tomorrow.draw(generator(seed), count).reindex(
            columns=self._book.levels.columns, fill_value=0.0
        )
        return profits(self._book.holdings.assign(value=1.0), growth.clip(lower=0)).rename_axis("scenario")

    def _figures(self) -> dict[str, float]:
        """The VaR at the smallest level and the ES at the largest, for one day and for ten."""
        pairs = list(zip(_MEASURES, (self._levels[0], self._levels[-1]), strict=True))
        return {
            name + suffix: float(self.risk[name][horizon, level])
            for suffix, horizon in (("", 1), ("_ten_days", HORIZON))
            for name, level in pairs
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that it has, by name.

        Returns
        -------
        dict of DataFrame
        """
        facts = {
            "date": self.date,
            "next_date": self.next_date,
            "currency": self.currency,
            "value": self.value,
        }
        facts |= self._figures() | {
            f"stressed_year_{name}": each for name, each in self.stressed_year.items()
        }
        tables = {
            "summary": pd.DataFrame([facts]).set_index("date"),
            **{
                name: getattr(self, name)
                for name in ("risk", "contributions", "groups", "scenarios", "trade_effect", "log")
            },
            "change": None if self.change is None else self.change.to_frame("expected_shortfall"),
            "alerts": pd.DataFrame([alert.as_dict() for alert in self.alerts]).rename_axis("number"),
        }
        return {name: table.copy() for name, table in tables.items() if table is not None and not table.empty}

    def _method(self) -> str:
        estimate = self._fitted.estimate
        return (
            f"The model is {estimate.model}, fitted to {estimate.first:%Y-%m-%d} through "
            f"{estimate.last:%Y-%m-%d}. Ten-day figures are simulated, with each exposure kept as it is."
        )

    def summary(self) -> Summary:
        """The headline figures, the largest contributors and the alerts.

        Returns
        -------
        Summary
        """
        facts = [
            ("Closes of", f"{self.date:%Y-%m-%d}"),
            ("Value", f"{self.value:,.2f} {self.currency or ''}".strip()),
        ]
        largest = self.contributions.sort_values("expected_shortfall").head(10)[
            ["value", "expected_shortfall", "share"]
        ]
        tables = [self.risk.loc[[1, HORIZON], _MEASURES], largest, self.scenarios.sum().to_frame("profit")]
        tables += [
            each
            for each in (self.trade_effect, None if self.change is None else self.change.to_frame())
            if each is not None
        ]
        shown = [
            table.apply(lambda column: column.map(pages.percent if column.name == "share" else self._money))
            for table in tables
        ]
        return Summary(
            f"Risk report for {self.next_date:%Y-%m-%d}",
            facts,
            shown,
            [*map(as_note, self.alerts), self._method()],
        )

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _digits(self) -> int:
        """The decimals that give the ES four digits; negative for tens, hundreds and so on."""
        return 3 - int(np.floor(np.log10(abs(self._figures()["expected_shortfall"]))))

    def _money(self, amount: float) -> str:
        return f"{amount:,.{max(self._digits(), 0)}f}"

    def _page(self, words: Callable[[str], str] = str) -> str:
        figures, last, (smallest, *_, largest) = self._figures(), self._last, self._levels * 2
        labels = [
            f"{span} {name} at {100 * level:g}%"
            for span in ("One-day", "Ten-day")
            for name, level in (("VaR", smallest), ("ES", largest))
        ]
        cards = [("Value", self.value, last and self.value - last.value)]
        cards += [
            (label, -figure, last and last.figures[name] - figure)
            for label, (name, figure) in zip(labels, figures.items(), strict=True)
        ]
        judged = self.log.dropna().iloc[-_JUDGED:]
        newest = judged[judged.index > last.date].reset_index().to_dict("records") if last else []
        unit = f"in {self.currency}" if self.currency else "in the prices' currency"
        return pages.render(
            "desk.html",
            report=self,
            unit="shares of the book's value" if self.value == 1 else unit,
            digits=self._digits(),
            cards=cards,
            since=last and last.date,
            var_level=smallest,
            level=largest,
            last_day=newest[0] if newest else None,
            attention=sorted(serious(self.alerts), key=lambda alert: -SEVERITIES.index(alert.severity)),
            most_shown=_ALERTS_SHOWN,
            information=[alert for alert in self.alerts if alert.severity == "info"],
            causes=CAUSES,
            judged=judged,
            exceptions=judged[judged["exception"]],
            method=self._method(),
            words=words,
        )

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as one web page, which loads nothing and prints well.

        Parameters
        ----------
        path : path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        page = self._page()
        if path is not None:
            write_atomically(path, page)
        return page

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write the `tables`, each as a list of rows.

        Parameters
        ----------
        path : path

        Returns
        -------
        None
        """
        write_atomically(path, as_json(self.tables()))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the `tables`, a sheet each. It needs the ``excel`` extra.

        Parameters
        ----------
        path : path

        Returns
        -------
        None
        """
        write_atomically(path, as_workbook(self.tables()))

    def to_csv(self, folder: str | os.PathLike[str]) -> None:
        """Write the `tables`, a file each.

        Parameters
        ----------
        folder : path
            It is made if need be.

        Returns
        -------
        None
        """
        (place := Path(folder).expanduser()).mkdir(parents=True, exist_ok=True)
        tables = self.tables()
        for name, table in tables.items():
            write_atomically(place / f"{name}.csv", as_csv(table))
        # An earlier day's must not pass for today's.
        for name in {"groups", "trade_effect", "log", "change", "alerts"} - tables.keys():
            (place / f"{name}.csv").unlink(missing_ok=True)
