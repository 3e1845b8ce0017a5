"""Fit plus standard errors on random windows of real series, against arch in the same run.

Run: python benchmarks/window_speed.py [windows] [seed]
"""

from timing import alternate  # isort: skip

import statistics
import sys
import warnings
from contextlib import suppress
from typing import Any

import arch
import numpy as np
import pandas as pd
from reference import windows

import garchflex as gf

MODELS: dict[str, dict[str, Any]] = {
    "GARCH-normal": {},
    "GARCH-t": {"dist": "t"},
    "GJR-skew-t": {"o": 1, "dist": "skewt"},
    "EGARCH-t": {"vol": "egarch", "o": 1, "dist": "t"},
    "APARCH-t": {"vol": "aparch", "o": 1, "dist": "t"},
}
TARCH: dict[str, Any] = {"o": 1, "power": 1.0, "dist": "skewt"}


def with_arch(y: pd.Series, spec: dict[str, Any]) -> None:
    with suppress(np.linalg.LinAlgError):  # its Hessian can be singular; the time still counts
        _ = arch.arch_model(y, **spec).fit(disp="off", show_warning=False).std_err


def race(label: str, ours: dict[str, Any], theirs: dict[str, Any], samples: list[pd.Series]) -> float:
    """The ratio of total times, so that the hard windows count in full."""
    times = [
        alternate(
            lambda y=y: gf.arch_model(y, **ours).fit(show_warning=False).std_err,
            lambda y=y: with_arch(y, theirs),
            rounds=1,
        )
        for y in samples
    ]
    our_time, their_time = np.mean(times, axis=0)
    print(f"{label:<16}{1e3 * our_time:9.1f} ms{1e3 * their_time:9.1f} ms{their_time / our_time:8.2f}x")
    return float(their_time / our_time)


def main(count: int = 30, seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    for size in (1000, 250):
        print(f"\n{f'{size:,} days':<16}{'garchflex':>12}{'arch':>12}{'ratio':>9}")
        samples = windows(size, count, seed)
        ratios = [race(label, spec, spec, samples) for label, spec in MODELS.items()]
        print(f"{'geometric mean':<40}{statistics.geometric_mean(ratios):8.2f}x")
        print("Against arch's TARCH-skew-t")
        for dist in ("gtl", "apd", "tgc"):
            race(f"TGARCH-{dist}", {"vol": "tgarch", "dist": dist}, TARCH, samples)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
