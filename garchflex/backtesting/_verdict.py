"""One verdict on all of a backtest's tests."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from garchflex.backtesting._evidence import Evidence
from garchflex.backtesting._exact import Exact

SIGNIFICANCE = 0.05
# Once the forecasts are rejected, a failing is named if a test of it alone has a p-value below this.
_NAMED = 0.01
_FEW_VIOLATIONS = 5
# A backtest cannot pass with more than this share of its forecasts missing.
_MOST_MISSING = 0.1
# The 5% point of chi-square with one degree of freedom.
_CLEAR_RATIO = 3.84
_RATE, _SIZE = ("kupiec_exact",), ("acerbi_szekely_z1", "mcneil_frey")
_TIMING = ("christoffersen_independence", "duration")
_MIXED = {
    **dict.fromkeys(("christoffersen", "dynamic_quantile", "box_pierce"), _RATE + _TIMING),
    **dict.fromkeys(("acerbi_szekely_z2", "berkowitz_tail", "du_escanciano"), _RATE + _SIZE),
}


@dataclass(frozen=True)
class Verdict:
    """Whether all the tests together, at all their levels, reject the forecasts at 5%.

    Attributes
    ----------
    rejected : bool
        True for 5% of backtests of right forecasts.
    pvalue : float
        The probability that right forecasts give any test so small an ``exact_pvalue`` as the smallest here.
        It is simulated, so it is never 0. It is NaN where the forecasts cannot be tested.
    sentence : str
        What failed: whether the violations are too many or too few, too large, or clustered.
    """

    rejected: bool
    pvalue: float
    sentence: str

    @property
    def _word(self) -> str:
        return "n/a" if math.isnan(self.pvalue) else "reject" if self.rejected else "pass"

    def __str__(self) -> str:
        if math.isnan(self.pvalue):
            return f"Verdict: n/a. {self.sentence}"
        pvalue = "< 0.001" if self.pvalue < 0.001 else f"{self.pvalue:.3f}"
        return f"Verdict: {'REJECT' if self.rejected else 'pass'} (p-value {pvalue}). {self.sentence}"


def _overall_pvalue(exact: Exact) -> float:
    """Westfall and Young's (1993) smallest p-value. Ranks tie often, so their product breaks ties."""
    pvalues = np.array(list(exact.pvalues.values()))
    least, product = pvalues.min(axis=0), np.log(np.maximum(pvalues, 1e-300)).sum(axis=0)
    return float(np.mean((least < least[0]) | ((least == least[0]) & (product <= product[0] + 1e-9))))


def _finding(evidence: Evidence, exact: Exact, level: float, test: str) -> str:
    """What the violations are, if this test rejects."""
    own, at = exact.violations[level], f"at {100 * level:g}%"
    if test == "traffic_light":
        counted = f"{own.counts_on(evidence.basel_dates)[0]} {at} in the {evidence.basel_window}"
        return f"too many ({counted}, against {level * evidence.basel_dates.sum():.1f} expected)"
    count, expected = own.counts[0], level * own.hits.size
    if test.startswith("kupiec"):
        return f"too {'many' if count > expected else 'few'} ({count} {at}, against {expected:.1f} expected)"
    if test in own.clustered:
        return f"{'clustered' if own.clustered[test][0] else 'too evenly spaced'} ({at})"
    return {
        "acerbi_szekely_z1": f"too large (beyond the ES {at})",
        "mcneil_frey": f"too large (beyond the ES {at})",
        "acerbi_szekely_z2": f"too many or too large ({at})",
        "christoffersen": f"clustered, or wrong in number ({at})",
        "dynamic_quantile": f"clustered, or predictable from the VaR ({at})",
        "berkowitz_tail": f"not of the sizes forecast ({at})",
        "du_escanciano": f"too {'many or too large' if count > expected else 'few or too small'} ({at})",
    }.get(test, f"clustered ({at})")


def _only_counts(exact: Exact, level: float, test: str) -> bool:
    """In a short sample, a test of timing can reject for the mere number of violations."""
    own = exact.violations[level]
    return test in own.clustered and bool(own.statistics[test][0] < _CLEAR_RATIO)


def _what_failed(evidence: Evidence, exact: Exact) -> str:
    own = {key: pvalues[0] for key, pvalues in exact.pvalues.items()}
    keys = sorted(own, key=own.__getitem__)
    tails = [(level, test) for level, test in keys if level is not None and level in exact.violations]
    tails = [key for key in tails if not _only_counts(exact, *key)]

    def strongest(tests: tuple[str, ...], below: float) -> list[tuple[float, str]]:
        return [key for key in tails if key[1] in tests and own[key] < below][:1]

    if not (named := [key for tests in (_RATE, _SIZE, _TIMING) for key in strongest(tests, _NAMED)]):
        if keys[0][0] not in exact.violations:
            return (
                "The forecast distribution as a whole does not fit the returns; no one fault of the tail "
                "stands out."
            )
        # Where a test of several failings rejected, name the likeliest one, if there is a case for any.
        named = strongest(_MIXED.get(tails[0][1], ()), SIGNIFICANCE) or tails[:1]
    *others, last = (_finding(evidence, exact, *key) for key in named)
    findings = f"{', '.join(others)} and {last}" if others else last
    return f"The violations are {findings}."


def verdict_on(evidence: Evidence, exact: Exact) -> Verdict:
    verdict, whole = _on_forecasts(evidence, exact), evidence.missing + evidence.returns.size
    if not evidence.missing:
        return verdict
    gap = f"The first {evidence.missing:,} of {whole:,} {evidence.unit}s have no forecast, and are untested."
    if verdict.rejected or evidence.missing <= _MOST_MISSING * whole:
        return replace(verdict, sentence=f"{verdict.sentence} {gap}")
    return Verdict(False, math.nan, gap)


def _on_forecasts(evidence: Evidence, exact: Exact) -> Verdict:
    pvalue = _overall_pvalue(exact) if exact.pvalues else math.nan
    if pvalue < SIGNIFICANCE:
        return Verdict(True, pvalue, _what_failed(evidence, exact))
    if len(exact.violations) < len(evidence.figures):
        return Verdict(
            False, math.nan, f"The VaR is not finite for every {evidence.unit}, so it is untested."
        )
    sentence = "Taken together, the tests find no fault"
    expected = max(evidence.figures) * evidence.returns.size
    if expected < _FEW_VIOLATIONS:
        sentence += f", but with only {expected:.2g} violations expected they could find little"
    return Verdict(False, pvalue, f"{sentence}.")
