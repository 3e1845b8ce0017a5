"""A finished backtest, and the verdicts on it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from garchflex.backtesting import _density as density
from garchflex.backtesting import _shortfall as shortfall
from garchflex.backtesting import _value_at_risk as value_at_risk
from garchflex.backtesting._doubts import refit_notes
from garchflex.backtesting._outcome import Outcome, undefined
from garchflex.backtesting._verdict import Verdict
from garchflex.predictive import Predictive
from garchflex.support.dates import where
from garchflex.support.drawing import draw
from garchflex.support.options import check_levels, is_short
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Axes, Seed

LEVELS = (0.01, 0.025, 0.05)
_SIGNIFICANCE = 0.05
_LABELS = {
    "kupiec": "VaR rate (Kupiec)",
    "kupiec_exact": "VaR rate (exact binomial)",
    "christoffersen": "VaR rate and independence (Christoffersen)",
    "christoffersen_independence": "VaR independence (Christoffersen)",
    "dynamic_quantile": "VaR predictability (dynamic quantile)",
    "duration": "VaR clustering (durations)",
    "box_pierce": "VaR autocorrelation (Box-Pierce)",
    "du_escanciano": "ES mean (Du-Escanciano)",
    "du_escanciano_conditional": "ES autocorrelation (Du-Escanciano)",
    "mcneil_frey": "ES residuals (McNeil-Frey)",
    "acerbi_szekely_z1": "ES size (Acerbi-Szekely Z1)",
    "acerbi_szekely_z2": "ES size and rate (Acerbi-Szekely Z2)",
    "berkowitz_tail": "Tail law (Berkowitz)",
    "berkowitz": "Whole law (Berkowitz)",
    "kolmogorov_smirnov": "Whole law (Kolmogorov-Smirnov)",
}


def _verdict(pvalue: float) -> str:
    return "n/a" if np.isnan(pvalue) else f"{'REJECT' if pvalue < _SIGNIFICANCE else 'pass'} {pvalue:.3f}"


def impossible_returns(logpdf: pd.Series) -> list[str]:
    rows = np.flatnonzero(logpdf == -np.inf)
    if not rows.size:
        return []
    return [
        f"The model gave {rows.size} of the returns no probability at all, the first at "
        f"{where(logpdf.index, rows[0])}, so its log score is -inf. Unless the volatility has collapsed, the "
        'law is bounded; for the GTL, GTL(support="real") rules that out.'
    ]


def _each_once(notes: list[str]) -> tuple[str, ...]:
    """Without those that an earlier one quotes."""
    return tuple(note for k, note in enumerate(notes) if not any(note in earlier for earlier in notes[:k]))


def _attempt(test: Callable[[], Outcome]) -> Outcome:
    try:
        return test()
    except ValueError as error:  # a filter that overflowed leaves forecasts that are not finite
        return undefined(str(error))


def normal_scores(forecasts: Predictive) -> Array:
    """The normal quantile of each PIT, accurate in both tails."""
    below, above = forecasts.pit(), forecasts._pit(from_above=True)
    return np.asarray(np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)))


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
    doubts : DataFrame
        Likewise for each refit that converged but is doubtful, or whose forecasts broke down.
    description : str
        The model and the scheme, in words.
    horizon : int
        The number of dates whose returns each forecast sums.
    """

    horizon = 1

    # The forecasts together with the first window's own, and how many residuals a date may look back on.
    _history: tuple[Predictive, int | None]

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
        self.doubts = pd.DataFrame(columns=["reason"])

    def _record(self, doubts: pd.DataFrame) -> None:
        """Keep the refits' doubts, and hand them on to whatever is made from the forecasts."""
        self.doubts, refits = doubts, len(self.params.index.union(self.failures.index))
        notes = [*refit_notes(self.failures, doubts, refits), *self.predictive._doubts]
        self.predictive._doubts = _each_once(notes)

    def _notes(self) -> list[str]:
        """Everything that is doubtful about the refits and their forecasts, each thing once."""
        return list(_each_once(self.predictive._notes()))

    def __repr__(self) -> str:
        counts = f"{len(self.predictive)} forecasts, {len(self.failures)} failed fit(s)"
        counts += f", {len(self.doubts)} doubtful" * bool(len(self.doubts))
        return f"Backtest({self.description}; {counts})"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _outcomes(self, levels: list[float], side: str, seed: Seed) -> dict[tuple[float, str], Outcome]:
        forecasts = self.predictive._after(0)
        returns, pit = forecasts.returns, forecasts.pit()
        # Each tail is measured from its own end, so that a large gain does not round to a PIT of 1.
        tail, normals = forecasts._pit(from_above=True) if is_short(side) else pit, normal_scores(forecasts)
        whole = {
            "berkowitz": density.berkowitz_of_normals(normals, normals.size),
            "kolmogorov_smirnov": _attempt(partial(density.kolmogorov_smirnov, pit)),
        }
        outcomes: dict[tuple[float, str], Outcome] = {}
        for level in levels:
            var, es = forecasts._value_at_risk(level, side), forecasts.expected_shortfall(level, side)
            given = (returns, var, level, side)
            ratios = partial(
                shortfall.acerbi_szekely, returns, var, es, level, side, predictive=forecasts, seed=seed
            )
            coverage = _attempt(partial(value_at_risk.kupiec, *given))
            exact = Outcome(
                getattr(coverage, "violations", np.nan),
                getattr(coverage, "exact_pvalue", np.nan),
                coverage.note,
            )
            tests: dict[str, Callable[[], Outcome]] = {
                "kupiec_z": partial(value_at_risk.kupiec_z, *given),
                "christoffersen": partial(value_at_risk.christoffersen, *given),
                "christoffersen_independence": partial(
                    value_at_risk.christoffersen, *given, kind="independence"
                ),
                "dynamic_quantile": partial(value_at_risk.dynamic_quantile, *given),
                "duration": partial(value_at_risk.duration, returns, var, side),
                "box_pierce": partial(value_at_risk.box_pierce, *given),
                "traffic_light": partial(value_at_risk.traffic_light, *given),
                "du_escanciano": partial(shortfall.du_escanciano, tail, level),
                "du_escanciano_conditional": partial(shortfall.du_escanciano, tail, level, 5),
                "mcneil_frey": partial(
                    shortfall.mcneil_frey, returns, var, es, forecasts.volatility, side, seed=seed
                ),
                "acerbi_szekely_z1": partial(ratios, kind="z1"),
                "acerbi_szekely_z2": partial(ratios, kind="z2"),
                "berkowitz_tail": partial(density.berkowitz, tail, level),
            }
            found = {
                "kupiec": coverage,
                "kupiec_exact": exact,
                **{name: _attempt(test) for name, test in tests.items()},
                **whole,
            }
            outcomes |= {(level, name): outcome for name, outcome in found.items()}
        return outcomes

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
            Indexed by (level, test), with ``statistic``, ``pvalue`` and ``note``. The two tests of the
            whole law are the same at each level.
        """
        outcomes = self._outcomes(check_levels(levels), side, seed)
        return pd.DataFrame(
            [(float(each.statistic), each.pvalue, each.note) for each in outcomes.values()],
            index=pd.MultiIndex.from_tuples(outcomes, names=["level", "test"]),
            columns=["statistic", "pvalue", "note"],
        )

    def verdict(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", *, seed: Seed = 0
    ) -> Verdict:
        """One verdict at 5% across the levels, by Bonferroni's bound."""
        causes = {
            "kupiec_exact": "too many or too few",
            "acerbi_szekely_z1": "too large",
            "duration": "clustered",
        }
        pvalues = self.tests(levels, side, seed=seed)["pvalue"].loc[:, list(causes)].dropna()
        if pvalues.empty:
            return Verdict(False, np.nan, "No test could be computed.")
        pvalue = min(float(pvalues.min()) * len(pvalues), 1.0)
        if pvalue >= _SIGNIFICANCE:
            return Verdict(False, pvalue, "The tests find no fault.")
        return Verdict(True, pvalue, f"The violations are {causes[pvalues.idxmin()[1]]}.")

    def summary(
        self, levels: float | Iterable[float] = LEVELS, side: str = "long", *, seed: Seed = 0
    ) -> Summary:
        """Violations against those expected, the traffic light, and each test's verdict at 5%."""
        levels, forecasts = check_levels(levels), self.predictive._after(0)
        outcomes, returns, columns = self._outcomes(levels, side, seed), forecasts.returns, {}
        for level in levels:
            count, light = outcomes[level, "kupiec_exact"].statistic, outcomes[level, "traffic_light"]
            figures = forecasts._value_at_risk(level, side), forecasts.expected_shortfall(level, side)
            observed, expected = (
                shortfall.severity(returns, *figures, side) if count > 0 else (np.nan, np.nan)
            )
            columns[f"{100 * level:g}%"] = {
                "Violations (expected)": f"{count:.0f} ({level * returns.size:.1f})",
                "Severity, return / VaR (expected)": "n/a"
                if np.isnan(observed)
                else f"{observed:.2f} ({expected:.2f})",
                f"Traffic light, last {min(250, returns.size)} dates": getattr(light, "zone", "n/a"),
                **{label: _verdict(outcomes[level, name].pvalue) for name, label in _LABELS.items()},
            }
        facts = [
            ("Model", self.description),
            ("Forecasts", f"{returns.size}, {where(returns.index, 0)} to {where(returns.index, -1)}"),
            ("Position", side.lower()),
            ("Failed fits", str(len(self.failures))),
            ("Doubtful fits", str(len(self.doubts))),
        ]
        notes = [f"Warning: {note}" for note in self._notes()]
        notes += [
            "Each verdict is followed by its p-value. Even a right model fails about one test in twenty."
        ]
        notes += [f"Warning: {note}" for note in impossible_returns(forecasts.logpdf())]
        notes += dict.fromkeys(
            f"{name}: {each.note}" for (_, name), each in outcomes.items() if not np.isfinite(each.statistic)
        )
        return Summary("Backtest", facts, [pd.DataFrame(columns)], notes)

    def plot(self, level: float = 0.01, side: str = "long", *, ax: Axes | None = None) -> Axes:
        """Draw the returns with their VaR and ES, and mark the violations. Returns the axes."""
        return draw("violations", self, level, side, ax=ax)
