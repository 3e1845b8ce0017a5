"""Fit plus standard errors on the 5,030 S&P 500 returns, against arch in the same run."""

from timing import alternate, seconds  # isort: skip

import os
import statistics
import subprocess
import sys
import tempfile
from typing import Any

import arch

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS

RETURNS = gf.datasets.load("sp500")
MODELS: dict[str, dict[str, Any]] = {
    "GARCH-normal": {},
    "GARCH-t": {"dist": "t"},
    "GJR-skew-t": {"o": 1, "dist": "skewt"},
    "TARCH-skew-t": {"o": 1, "power": 1.0, "dist": "skewt"},
    "EGARCH-GED": {"vol": "egarch", "o": 1, "dist": "ged"},
}


def race(
    label: str, ours: dict[str, Any], theirs: dict[str, Any], y: Any = RETURNS, rounds: int = 15
) -> float:
    our_time, their_time = alternate(
        lambda: gf.arch_model(y, **ours).fit(show_warning=False).std_err,
        lambda: arch.arch_model(y, **theirs).fit(disp="off").std_err,
        rounds=rounds,
    )
    print(f"{label:<32}{1e3 * our_time:9.1f} ms{1e3 * their_time:9.1f} ms{their_time / our_time:8.1f}x")
    return their_time / our_time


def compile_seconds(spec: dict[str, Any]) -> float:
    """How much longer a first fit takes with an empty cache than with a full one."""
    code = f"import garchflex as gf; gf.arch_model(gf.datasets.load('sp500'), **{spec}).fit()"
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, warm = (
            seconds(lambda: subprocess.run([sys.executable, "-c", code], env=environment, check=True))
            for _ in "12"
        )
    return cold - warm


def main() -> None:
    print(f"{'':<32}{'garchflex':>12}{'arch':>12}{'ratio':>9}")
    ratios = [race(label, spec, spec) for label, spec in MODELS.items()]
    print(f"{'geometric mean':<56}{statistics.geometric_mean(ratios):8.1f}x")
    print("\nAgainst arch's GJR-skew-t")
    for dist in DISTRIBUTIONS:
        if dist not in ("normal", "t", "skewt", "ged"):
            race(f"GJR-{dist}", {"o": 1, "dist": dist}, MODELS["GJR-skew-t"], rounds=7)
    print("\nAgainst arch's AR(1)-GJR-skew-t")
    autoregression = MODELS["GJR-skew-t"] | {"mean": "ar", "lags": 1}
    race("ARMA(1,1)-GJR-skew-t", autoregression | {"ma": 1}, autoregression)
    print("\nCompiling for the very first fit")
    for spec in ({}, {"vol": "tgarch", "dist": "gtl"}, {"vol": "egarch", "o": 1, "dist": "gtl"}):
        print(f"{spec!s:<56}{compile_seconds(spec):8.1f} s")


if __name__ == "__main__":
    main()
