"""What a fit says about itself. Every alert is both a note and a warning."""

from typing import Any

import numpy as np
from arch.utility.exceptions import ConvergenceWarning
from scipy import stats

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import FitWarning, warn
from garchflex.alerts.record import Alert
from garchflex.stats.sample import Sample

# The gap between distribution functions that is tolerated, on top of the sampling noise 1 / sqrt(n).
_MISFIT = 0.04
# A tail is wrong if its length is off by this factor, and a binomial test rejects the count beyond it.
_TAIL_LEVEL, _TAIL_FACTOR, _SIGNIFICANCE = 0.01, 1.5, 1e-3


class _Unconverged(FitWarning, ConvergenceWarning):
    """Caught by a filter for either."""


def _body_misfit(dist: Any, sample: Sample) -> str | None:
    size = sample.values.size
    ranks = np.linspace(0, size - 1, min(size, 200)).astype(int)
    gap = np.abs(dist.cdf(sample.untied[ranks]) - (ranks + 0.5) / size).max()
    if gap > _MISFIT + size**-0.5:
        return f"the fitted probabilities miss the sample's by up to {gap:.2f}"
    return None


def _tail_misfit(dist: Any, sample: Sample) -> str | None:
    for level in (_TAIL_LEVEL, 1 - _TAIL_LEVEL):
        fitted, seen = dist.ppf(level), np.quantile(sample.untied, level)
        if 1 / _TAIL_FACTOR < (fitted - sample.median) / (seen - sample.median) < _TAIL_FACTOR:
            continue
        below = int(sample.untied.searchsorted(fitted))
        if stats.binomtest(below, sample.values.size, level).pvalue < _SIGNIFICANCE:
            return f"the fitted {level:.0%} quantile is {fitted:.4g}, and the sample's {seen:.4g}"
    return None


class Notes:
    """Collects the `lines` of a fit's ``notes``, and the `alerts` among them."""

    def __init__(self, sample: Sample, failure: str | None) -> None:
        self._sample, self.lines, self.alerts = sample, list[str](), list[Alert]()
        if failure:
            self.alert("not-converged", f"The fit did not converge: {failure}.", _Unconverged)

    def alert(self, code: str, message: str, category: type[Warning] = FitWarning) -> None:
        (alert,) = marked([Alert(code, message, series=self._sample.label)])
        self.alerts.append(alert)
        self.lines.append(alert.message)
        # A table of fits has no notes, so its warnings name the column.
        warn(alert if self._sample.name == "x" else alert._after(f"{self._sample.name}:"), category)

    def on_support(self, dist: Any) -> None:
        (low, high), values = dist.support(), self._sample.values
        if outside := np.count_nonzero((values < low) | (values > high)):
            self.alert(
                "bounded-support",
                f"The fitted support, ({low:.6g}, {high:.6g}), leaves out {outside} of the observations.",
            )

    def on_ties(self, dist: Any, by_intervals: bool) -> None:
        ties, size = self._sample.ties, self._sample.values.size
        if ties is None:
            return
        how = "maximises the interval likelihood" if by_intervals else "spreads them across their intervals"
        self.lines.append(
            f"{ties.describe(size)} The fit {how}; the log-likelihood shown is the density's at the values "
            "as recorded."
        )
        for value in ties.piles:
            self.alert(
                "ties",
                f"Ties pile up at the extreme value {value:.6g}, as if the sample were cut off there. "
                "The fitted tail on that side is unreliable; use the uncut data.",
            )
        if misfit := _body_misfit(dist, self._sample) or _tail_misfit(dist, self._sample):
            self.alert(
                "ties",
                f"Even allowing for the ties, {misfit}. Check plot_qq(), and try another distribution or "
                "method.",
            )
