"""One verdict on all of a backtest's tests."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """Whether the tests together reject the forecasts at 5%, with the p-value and what failed."""

    rejected: bool
    pvalue: float
    sentence: str
