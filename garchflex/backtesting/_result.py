"""A finished backtest, and the verdicts on it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert, of_series
from garchflex.backtesting._assessment import Assessment, span
from garchflex.backtesting._evidence import Evidence
from garchflex.backtesting._refit_alerts import failure_alerts, gathered, in_a_table
from garchflex.backtesting._verdict import Verdict
from garchflex.core.fit_checks import for_all_dates
from garchflex.core.predictive import Predictive
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_levels
from garchflex.support.copies import hands_out_copies
from garchflex.support.drawing import draw
from garchflex.support.tables import Summary
from garchflex.support.types import Axes, Seed

LEVELS = (0.01, 0.025, 0.05)


def impossible_returns(logpdf: pd.Series) -> list[Alert]:
    rows = np.flatnonzero(logpdf == -np.inf)
    if not rows.size:
        return []
    return [
        Alert(
            "impossible-return",
            f"The model gave {rows.size} of the returns no probability at all, the first at "
            f"{where(logpdf.index, rows[0])}, so its log score is -inf. Unless the volatility has collapsed, "
            'the distribution is bounded; for the GTL, GTL(support="real") rules that out.',
            date=logpdf.index[rows[0]],
        )
    ]


@hands_out_copies("params", "failures", "doubts")
class Backtest:
    """Out-of-sample forecasts, as :func:`garchflex.backtest` returns them.

    Attributes
    ----------
    predictive : Predictive
        The forecasts for the dates after the first window. Any before the first good fit are NaN.
    params : DataFrame
        A row for each refit, indexed by the first date that it forecast.
    failures : DataFrame
        The ``reason`` for each refit that failed, on the same kind of index.
    alerts : tuple of Alert
        One for each kind of alert that the refits or their forecasts gave.
    doubts : DataFrame
        Like ``failures``: the words of each refit that converged but warned, or whose forecasts broke down.
    description : str
        The model and the scheme, in words.
    horizon : int
        The number of dates whose returns each forecast sums.
    """

    horizon = 1

    # The forecasts together with the first window's own, and how many residuals a date may look back on.
    _history: tuple[Predictive, int | None]
    # Each refit's alerts, by the position of its first forecast. They are not saved.
    _by_refit: Mapping[int, list[Alert]]

    def __init__(
        self,
        predictive: Predictive,
        params: pd.DataFrame | None = None,
        failures: pd.DataFrame | None = None,
        description: str = "Given forecasts",
    ) -> None:
        self.predictive, self.description, self._history = predictive, description, (predictive, None)
        self.params = pd.DataFrame() if params is None else params
        self.failures = pd.DataFrame(columns=["reason"]) if failures is None else failures
        self.doubts, self._by_refit = pd.DataFrame(columns=["reason"]), {}

    @property
    def _refits(self) -> int:
        return len(self.params.index.union(self.failures.index))

    def _failure_alerts(self) -> list[Alert]:
        alerts = failure_alerts(self.failures, self._refits, self.predictive._first)
        return of_series(alerts, self.predictive._returns.name)

    def _record(self, by_refit: Mapping[int, list[Alert]]) -> None:
        """Keep the refits' alerts, by position, and hand them on to whatever is made from the forecasts."""
        forecasts, returns = self.predictive, self.predictive._returns
        self._by_refit = {k: of_series(for_all_dates(own), returns.name) for k, own in by_refit.items()}
        self.doubts = in_a_table(returns.index, self._by_refit)
        found = [*self._failure_alerts(), *gathered(returns.index, self._by_refit, self._refits)]
        others = [each for each in forecasts._alerts if not any(each in alert for alert in found)]
        forecasts._alerts = tuple(marked([*found, *others]))

    def _notes(self) -> list[Alert]:
        """The alerts about the refits and their forecasts, each kind once."""
        recorded = marked(self.predictive._alerts)
        codes = {alert.code for alert in recorded}
        return recorded + [each for each in self.predictive._notes() if each.code not in codes]

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """One for each kind of alert that the refits or their forecasts gave, with a count in its message."""
        return tuple(self._notes())

    def __repr__(self) -> str:
        counts = f"{len(self.predictive)} forecasts, {len(self.failures)} failed fit(s)"
        if len(self.doubts):
            counts += f", {len(self.doubts)} doubtful"
        return f"Backtest({self.description}; {counts})"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _span(self) -> str:
        return span(self.predictive._after(0).returns.index, self.horizon)

    def _assessed(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", seed: Seed = 0
    ) -> Assessment:
        evidence = Evidence.of(self.predictive, check_levels(levels), side, self.horizon)
        return Assessment(
            evidence._replace(missing=self.predictive._first if len(self.failures) else 0), seed
        )

    def _summary_of(self, assessment: Assessment) -> Summary:
        facts = [("Failed fits", str(len(self.failures))), ("Doubtful fits", str(len(self.doubts)))]
        scant = self.predictive._rows.level_checks(min(assessment._evidence.figures))
        warnings = [
            *self._notes(),
            *self.predictive._as_alerts(scant),
            *impossible_returns(self.predictive._after(0).logpdf()),
        ]
        return assessment._summary(self.description, facts, warnings)

    def tests(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", *, seed: Seed = 0
    ) -> pd.DataFrame:
        """Every test at every level.

        Parameters
        ----------
        levels : float or sequence of float
            Tail probabilities.
        side : {"long", "short"}
        seed : int or Generator
            For the p-values that are simulated.

        Returns
        -------
        DataFrame
            Indexed by (level, test), with ``statistic``, ``pvalue``, ``note`` and ``exact_pvalue``. The two
            tests of the whole distribution are the same at each level. ``pvalue`` is the test's published
            one, mostly asymptotic. Judge by ``exact_pvalue``, which holds in short samples too: it comes from
            the binomial distribution, or from simulated backtests of right forecasts, with ties counted as
            extreme.
        """
        return self._assessed(levels, side, seed).tests()

    def verdict(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", *, seed: Seed = 0
    ) -> Verdict:
        """One verdict on all of :meth:`tests`, which rejects right forecasts 5% of the time.

        Parameters
        ----------
        levels : float or sequence of float
            Tail probabilities.
        side : {"long", "short"}
            The position: a long one loses in the left tail.
        seed : int or Generator
            For the p-values that are simulated.

        Returns
        -------
        Verdict
            With ``rejected``, ``pvalue`` and ``sentence``.

        Examples
        --------
        >>> from garchflex import Normal
        >>> returns = np.random.default_rng(0).normal(size=1000)
        >>> Backtest(Predictive(returns, 0.0, 0.8, Normal())).verdict().rejected
        True
        """
        return self._assessed(levels, side, seed).verdict()

    def summary(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", *, seed: Seed = 0
    ) -> Summary:
        """The overall verdict, violations against those expected, and each test's verdict at 5%.

        Parameters
        ----------
        levels : float or sequence of float
            Tail probabilities.
        side : {"long", "short"}
            The position: a long one loses in the left tail.
        seed : int or Generator
            For the p-values that are simulated.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()`` and ``as_latex()``.
        """
        return self._summary_of(self._assessed(levels, side, seed))

    def plot(self, level: float = 0.01, side: str = "long", *, ax: Axes | None = None) -> Axes:
        """Draw the returns with their VaR and ES, and mark the violations.

        Parameters
        ----------
        level : float
            The tail probability, such as 0.01.
        side : {"long", "short"}
            The position: a long one loses in the left tail.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return draw("violations", self, level, side, ax=ax)
