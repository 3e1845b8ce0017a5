"""Every test at every level, with exact p-values and the verdict, for a backtest or for plain arrays."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.alerts.issuing import RiskWarning, listening, muted, warn, warn_of
from garchflex.alerts.record import Alert, as_note
from garchflex.backtesting import _density as density
from garchflex.backtesting import _shortfall as shortfall
from garchflex.backtesting import _value_at_risk as value_at_risk
from garchflex.backtesting._arrays import align, tail_forecasts
from garchflex.backtesting._events import AUTOCORRELATION_LAGS, BASEL_DATES
from garchflex.backtesting._evidence import Evidence, Figures
from garchflex.backtesting._exact import Exact, exact_pvalues, pit_ranks
from garchflex.backtesting._outcome import Outcome, undefined
from garchflex.backtesting._verdict import SIGNIFICANCE, Verdict, verdict_on
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_level, generator, is_short
from garchflex.numerics.workers.parallel import whole_seed
from garchflex.support.drawing import draw
from garchflex.support.tables import Summary
from garchflex.support.types import Axes, Seed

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
    "berkowitz_tail": "Tail distribution (Berkowitz)",
    "berkowitz": "Whole distribution (Berkowitz)",
    "kolmogorov_smirnov": "Whole distribution (Kolmogorov-Smirnov)",
}
_HOW_TO_READ = (
    "Each test's verdict is followed by its exact p-value. Even right forecasts fail about one test in "
    "twenty; the overall verdict allows for that."
)
_ASSUMED_TAIL = (
    "With no distribution given, the ES tests err towards passing. They allow for any tail from a "
    "half-normal one to a Pareto one of index 3."
)
BASEL_LEVEL = 0.01
# By the number of exceptions, up to ten or more (Basel Framework, MAR32.9).
_MULTIPLIERS = np.array([1.5] * 5 + [1.7, 1.76, 1.83, 1.88, 1.92, 2.0])


def _in_words(pvalue: float) -> str:
    return "n/a" if np.isnan(pvalue) else f"{'REJECT' if pvalue < SIGNIFICANCE else 'pass'} {pvalue:.3f}"


def _attempt(test: Callable[[], Outcome]) -> Outcome:
    try:
        return test()
    except ValueError as error:  # a filter that overflowed leaves forecasts that are not finite
        return undefined(str(error))


def _outcomes_at(evidence: Evidence, level: float, seed: Seed) -> dict[str, Outcome]:
    returns, side, dist, (var, es) = evidence.returns, evidence.side, evidence.dist, evidence.figures[level]
    given, basel = (returns, var, level, side), evidence.basel_dates
    coverage = _attempt(partial(value_at_risk.kupiec, *given))
    exact = Outcome(
        getattr(coverage, "violations", np.nan), getattr(coverage, "exact_pvalue", np.nan), coverage.note
    )
    tests: dict[str, Callable[[], Outcome]] = {
        "kupiec_z": partial(value_at_risk.kupiec_z, *given),
        "christoffersen": partial(value_at_risk.christoffersen, *given),
        "christoffersen_independence": partial(value_at_risk.christoffersen, *given, kind="independence"),
        "dynamic_quantile": partial(value_at_risk.dynamic_quantile, *given),
        "duration": partial(value_at_risk.duration, returns, var, side),
        "box_pierce": partial(value_at_risk.box_pierce, *given),
        "traffic_light": partial(value_at_risk.traffic_light, returns[basel], var[basel], level, side),
    }
    if dist is not None:
        cumulative = partial(shortfall.du_escanciano, dist.tail, level)
        tests["du_escanciano"] = cumulative
        tests["du_escanciano_conditional"] = partial(cumulative, AUTOCORRELATION_LAGS)
    if es is not None:
        forecasts, volatility = (None, None) if dist is None else (dist.forecasts, dist.forecasts.volatility)
        tests["mcneil_frey"] = partial(shortfall.mcneil_frey, returns, var, es, volatility, side, seed=seed)
        ratios = partial(
            shortfall.acerbi_szekely, returns, var, es, level, side, predictive=forecasts, seed=seed
        )
        tests |= {f"acerbi_szekely_{kind}": partial(ratios, kind=kind) for kind in ("z1", "z2")}
    if dist is not None:
        tests["berkowitz_tail"] = partial(density.berkowitz, dist.tail, level)
    return {"kupiec": coverage, "kupiec_exact": exact} | {name: _attempt(tests[name]) for name in tests}


def span(index: pd.Index, horizon: int) -> str:
    """The dates that forecasts cover. A period is labelled with its first date."""
    ends = f"{where(index, 0)} to {where(index, -1)}"
    return ends if horizon == 1 else f"periods of {horizon} dates, starting from {ends}"


class Assessment:
    """The tests of some VaR forecasts and the verdict on them, as :func:`assess` returns them.

    Attributes
    ----------
    alerts : tuple of Alert
        Reasons to distrust the figures that were given, such as a wrong sign.
    """

    def __init__(self, evidence: Evidence, seed: Seed, alerts: Sequence[Alert] = ()) -> None:
        self._evidence, self._seed, self.alerts = evidence, seed, tuple(alerts)
        # From a copy, so that a Generator gives the tests the draws that it would give them one by one.
        self._whole_seed = whole_seed(generator(None) if seed is None else deepcopy(seed)) or 0

    def _stored(self) -> dict[str, Any]:
        evidence = self._evidence
        return {
            "returns": evidence.returns,
            "figures": [[level, *figures] for level, figures in evidence.figures.items()],
            "side": evidence.side,
            "seed": self._seed if isinstance(self._seed, int | np.integer) else self._whole_seed,
            "alerts": list(self.alerts),
        }

    @classmethod
    def _restored(cls, data: dict[str, Any]) -> Assessment:
        figures = {level: Figures(var, es) for level, var, es in data["figures"]}
        return cls(Evidence(data["returns"], figures, data["side"]), data["seed"], data["alerts"])

    def __repr__(self) -> str:
        return f"Assessment({self.verdict()})"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @cached_property
    def _exact(self) -> Exact:
        return exact_pvalues(self._evidence, self._whole_seed)

    @cached_property
    def _outcomes(self) -> dict[tuple[float, str], Outcome]:
        evidence, dist, whole = self._evidence, self._evidence.dist, {}
        if dist is not None:
            whole["berkowitz"] = density.berkowitz_of_normals(dist.normals, dist.normals.size)
            whole["kolmogorov_smirnov"] = _attempt(partial(density.kolmogorov_smirnov, dist.pit))
        with muted(RiskWarning) if dist is None else nullcontext():  # `assess` has warned already
            return {
                (level, name): replace(each, note=re.sub(r"\bdate(?=s?\b)", evidence.unit, each.note))
                for level in evidence.figures
                for name, each in (_outcomes_at(evidence, level, self._seed) | whole).items()
            }

    def _exact_pvalue(self, level: float, name: str) -> float:
        statistic, every = self._outcomes[level, name].statistic, self._exact.pvalues
        pvalues = every.get((level, name), every.get((None, name)))
        if pvalues is None or np.isnan(statistic):
            return np.nan
        if name == "kolmogorov_smirnov" and not pit_ranks(self._evidence):
            return self._outcomes[level, name].pvalue  # already from the exact distribution
        return 0.0 if statistic == np.inf else float(pvalues[0])

    def tests(self) -> pd.DataFrame:
        """A table like that of :meth:`Backtest.tests`, of the tests that these forecasts allow.

        Returns
        -------
        DataFrame
            Indexed by (level, test).
        """
        rows = [
            (float(each.statistic), each.pvalue, each.note, self._exact_pvalue(*key))
            for key, each in self._outcomes.items()
        ]
        index = pd.MultiIndex.from_tuples(self._outcomes, names=["level", "test"])
        return pd.DataFrame(rows, index=index, columns=["statistic", "pvalue", "note", "exact_pvalue"])

    def verdict(self) -> Verdict:
        """One verdict at 5% on all the tests together, with a sentence on what failed.

        Returns
        -------
        Verdict
            With ``rejected``, ``pvalue`` and ``sentence``.
        """
        return verdict_on(self._evidence, self._exact)

    def _level(self, level: float | None) -> float:
        levels = self._evidence.figures
        if level is None:
            return BASEL_LEVEL if BASEL_LEVEL in levels else min(levels)
        for own in levels:
            if np.isclose(own, check_level(level), rtol=1e-9, atol=0):
                return own
        listed = ", ".join(f"{each:g}" for each in levels)
        raise ValueError(f"No VaR was given at level {level:g}; choose from {listed}")

    def _check_side(self, side: str | None) -> str:
        own = self._evidence.side.lower()
        if side is not None and is_short(side) != is_short(own):
            raise ValueError(f"These forecasts are for a {own} position; leave side out")
        return own

    def _zone_starts(self, level: float | None) -> tuple[int, int]:
        """The fewest exceptions in 250 dates that are yellow, and red. None at all is always green."""
        yellow, red = np.maximum(stats.binom.ppf([0.95, 0.9999], BASEL_DATES, self._level(level)), 1)
        return int(yellow), int(red)

    def _hits(self, level: float) -> pd.Series:
        evidence = self._evidence
        hits = evidence.as_long(evidence.returns) < evidence.as_long(evidence.figures[level].var)
        return pd.Series(hits, evidence.returns.index)

    def exceptions(self, level: float | None = None) -> pd.DataFrame:
        """The dates whose loss was beyond the VaR. One equal to it is no exception.

        Parameters
        ----------
        level : float, optional
            One of the levels assessed; by default 0.01, or else the lowest.

        Returns
        -------
        DataFrame
            By date: ``return``, ``value_at_risk``, and ``expected_shortfall``, which is NaN if none was
            given.
        """
        level = self._level(level)
        var, es = self._evidence.figures[level]
        columns = {"return": self._evidence.returns, "value_at_risk": var}
        table = pd.DataFrame(columns).assign(expected_shortfall=np.nan if es is None else es)
        return table.loc[self._hits(level).to_numpy()]

    def traffic_light(self, level: float | None = None) -> pd.DataFrame:
        """Basel's traffic light on each date, from the 250 dates that end with it.

        Parameters
        ----------
        level : float, optional
            One of the levels assessed; by default 0.01, or else the lowest.

        Returns
        -------
        DataFrame
            From the 250th date on, so empty for fewer: the count of ``exceptions``, the ``zone`` ("green",
            "yellow" or "red"), and the ``multiplier``, which is NaN at any level but 0.01.
        """
        level = self._level(level)
        hits = self._hits(level)[self._evidence.trading_days]
        counts = hits.rolling(BASEL_DATES).sum().iloc[BASEL_DATES - 1 :].astype(int)
        zones = np.array(["green", "yellow", "red"])[np.digitize(counts, self._zone_starts(level))]
        is_basel = level == BASEL_LEVEL and self._evidence.horizon == 1
        multiplier = _MULTIPLIERS[np.minimum(counts.to_numpy(), 10)] if is_basel else np.nan
        return counts.to_frame("exceptions").assign(zone=zones, multiplier=multiplier)

    @property
    def multiplier(self) -> float:
        """Basel's multiplier (MAR32) on the last date, from 1.5 to 2. NaN without 250 dates of a 1% VaR."""
        light = self.traffic_light()
        return float(light["multiplier"].iloc[-1]) if len(light) else np.nan

    def plot(self, level: float | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the returns with their VaR and ES, and mark the exceptions.

        Parameters
        ----------
        level : float, optional
            One of the levels assessed; by default 0.01, or else the lowest.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return draw("violations", self, level, ax=ax)

    def summary(self) -> Summary:
        """The overall verdict, violations against those expected, and each test's verdict at 5%.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()`` and ``as_latex()``.
        """
        has_es = any(es is not None for _, es in self._evidence.figures.values())
        facts = [] if np.isnan(self.multiplier) else [("Basel multiplier", f"{self.multiplier:.2f}")]
        return self._summary("Given forecasts", facts, self.alerts, [_ASSUMED_TAIL] if has_es else [])

    def _column(self, level: float) -> dict[str, str]:
        evidence, outcomes = self._evidence, self._outcomes
        (var, es), size = evidence.figures[level], evidence.returns.size
        count, light = outcomes[level, "kupiec_exact"].statistic, outcomes[level, "traffic_light"]
        cells = {"Violations (expected)": f"{count:.0f} ({level * size:.1f})"}
        if es is not None:
            with muted(RiskWarning):  # the tests have warned of the same
                found = shortfall.severity(evidence.returns, var, es, evidence.side) if count > 0 else None
            cells["Severity, return / VaR (expected)"] = (
                "n/a"
                if found is None or np.isnan(found.observed)
                else f"{found.observed:.2f} ({found.expected:.2f})"
            )
        cells[f"Traffic light, {evidence.basel_window}"] = getattr(light, "zone", "n/a")
        return cells | {
            label: _in_words(self._exact_pvalue(level, name))
            for name, label in _LABELS.items()
            if (level, name) in outcomes
        }

    def _summary(
        self, model: str, facts: Sequence[tuple[str, str]], alerts: Sequence[Alert], notes: Sequence[str] = ()
    ) -> Summary:
        evidence, index = self._evidence, self._evidence.returns.index
        columns = {f"{100 * level:g}%": self._column(level) for level in evidence.figures}
        # A level without an ES has fewer rows.
        table = pd.DataFrame(columns, index=max(map(list, columns.values()), key=len)).fillna("n/a")
        covered = f"{index.size}{',' if evidence.horizon == 1 else ''} {span(index, evidence.horizon)}"
        facts = [("Model", model), ("Forecasts", covered), ("Position", evidence.side.lower()), *facts]
        reasons = dict.fromkeys(
            f"{name}: {each.note}"
            for (_, name), each in self._outcomes.items()
            if not np.isfinite(each.statistic)
        )
        notes = [*map(as_note, alerts), _HOW_TO_READ, *notes, *reasons]
        return Summary("Backtest", facts, [table], notes, lead=str(self.verdict()))


def assess(
    returns: ArrayLike,
    var: ArrayLike | Mapping[float, ArrayLike],
    level: float | None = None,
    side: str = "long",
    *,
    es: ArrayLike | Mapping[float, ArrayLike] | None = None,
    seed: Seed = 0,
) -> Assessment:
    """Every test that a VaR allows, and an ES if given, with exact p-values and one overall verdict.

    The ES tests need the distribution of the tail, which two figures do not give. Their exact p-values allow
    for any tail from a half-normal one to a Pareto one of index 3, so they err towards passing. Where the
    whole distribution is known, backtest a :class:`garchflex.Predictive`.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series, array_like or dict
        Each date's VaR, as a return: negative for a long position. For several levels, a dict by level.
    level : float, optional
        The tail probability, such as 0.01. It is needed unless ``var`` is a dict.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    es : float, Series, array_like or dict, optional
        Each date's ES, as a return. If ``var`` is a dict, a dict with some or all of its levels.
    seed : int or Generator
        For the p-values that are simulated.

    Returns
    -------
    Assessment
        With ``tests()``, ``verdict()``, ``summary()``, ``exceptions()``, ``traffic_light()`` and
        ``multiplier``.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(size=1000)
    >>> assess(returns, -1.645, 0.01).verdict().rejected
    True
    """
    if isinstance(var, Mapping):
        if level is not None or not var or not isinstance(es, Mapping | None):
            raise ValueError("For several levels, pass var and any es as dicts by level, and leave level out")
        # Rounded, so that 1 - 0.99 is Basel's level.
        by_var, by_es = ({round(check_level(k), 12): v for k, v in each.items()} for each in (var, es or {}))
    elif level is None or isinstance(es, Mapping):
        raise ValueError("Pass level, such as 0.01, with one var and es; or pass both as dicts by level")
    else:
        level = round(check_level(level), 12)
        by_var, by_es = {level: var}, {} if es is None else {level: es}
    if alone := [each for each in by_es if each not in by_var]:
        raise ValueError(
            f"The ES at {alone[0]:g} can be tested only with the VaR at that level; add it to var"
        )
    sign, realised, figures = -1 if is_short(side) else 1, {}, {}
    with listening() as alerts, warnings.catch_warnings(action="ignore", category=RiskWarning):
        for each, forecast in by_var.items():
            given = {"var": forecast} | ({"es": by_es[each]} if each in by_es else {})
            index, columns = tail_forecasts(side, returns, any_es=True, **given)
            realised[f"var[{each:g}]"], own, *rest = (pd.Series(sign * one, index=index) for one in columns)
            figures[each] = Figures(own, rest[0] if rest else None)
        index, (shared, *_) = align((), **realised)  # the dates that every level has
        if len(figures) > 1:
            figures = {
                each: Figures(own.loc[index], None if beyond is None else beyond.loc[index])
                for each, (own, beyond) in figures.items()
            }
        evidence = Evidence(pd.Series(shared, index=index), figures, side)
        for low, high in pairwise(sorted(figures)):
            if np.mean(evidence.as_long(figures[low].var) > evidence.as_long(figures[high].var)) > 0.5:
                swapped = (
                    f"The {100 * low:g}% VaR is mostly a smaller loss than the {100 * high:g}% VaR. Check "
                    "which level each is for."
                )
                warn(Alert("wrong-sign", swapped), RiskWarning)
    warn_of(alerts, RiskWarning)  # outside the block, so that a command hears them too
    return Assessment(evidence, seed, alerts)
