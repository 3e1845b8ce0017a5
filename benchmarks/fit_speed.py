"""Fit plus standard errors on the 5,030 S&P 500 returns, against arch in the same run."""

from timing import alternate, seconds  # isort: skip

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from typing import Any

import arch
from arch.data import sp500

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
LONG_MEMORY: dict[str, dict[str, Any]] = {
    "FIGARCH": {"vol": "figarch"},
    "FIAPARCH": {"vol": "fiaparch", "o": 1},
    "HARCH": {"vol": "harch", "p": [1, 5, 22]},
}
SIX: list[dict[str, Any]] = [
    {},
    MODELS["GJR-skew-t"],
    MODELS["EGARCH-GED"],
    {"vol": "tgarch", "dist": "gtl"},
    {"vol": "aparch", "o": 1, "dist": "t"},
    {"vol": "tgarch", "dist": "tgc"},
]


def report(label: str, ours: float, theirs: float) -> float:
    print(f"{label:<32}{1e3 * ours:9.1f} ms{1e3 * theirs:9.1f} ms{theirs / ours:8.1f}x", flush=True)
    return theirs / ours


def race(
    label: str, ours: dict[str, Any], theirs: dict[str, Any], y: Any = RETURNS, rounds: int = 15
) -> float:
    our_time, their_time = alternate(
        lambda: gf.arch_model(y, **ours).fit(show_warning=False).std_err,
        lambda: arch.arch_model(y, **theirs).fit(disp="off").std_err,
        rounds=rounds,
    )
    return report(label, our_time, their_time)


def first_fits(label: str, *specs: dict[str, Any]) -> None:
    """Import and these fits in a new process, with an empty cache and then with a full one."""
    code = (
        f"import garchflex as gf\nfor spec in {specs}: gf.arch_model(gf.datasets.load('sp500'), **spec).fit()"
    )
    with tempfile.TemporaryDirectory() as cache:
        # A copy of the package, since the kernels cached in the install would be found.
        shutil.copytree(gf.__path__[0], f"{cache}/garchflex", ignore=shutil.ignore_patterns("*.nbc"))
        environment = os.environ | {
            "NUMBA_CACHE_DIR": cache,
            "PYTHONPATH": cache,
            "PYTHONDONTWRITEBYTECODE": "",
        }
        cold, *warm = (
            seconds(lambda: subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True))
            for _ in range(4)
        )
    usual = statistics.median(warm)
    print(f"{label:<32}{cold:9.1f} s{usual:10.1f} s{cold / usual:9.1f}x", flush=True)


def initial_values() -> None:
    for label, spec in (MODELS | {"APARCH-t": SIX[4]}).items():
        model = gf.arch_model(RETURNS, **spec)
        report(
            label, *alternate(lambda m=model: m.fit().std_err, lambda m=model: m.fit(init="sample").std_err)
        )


def realized_models() -> None:
    """With the squared range as the measure."""
    x = gf.realized.range_variance(sp500.load(), "parkinson")
    builders = {
        "Realized GARCH-t": lambda: gf.RealizedGARCH(RETURNS, x, dist="t"),
        "HAR-t, in logs": lambda: gf.HAR(x, RETURNS, log=True, dist="t"),
    }
    for label, build in builders.items():
        times = alternate(
            lambda build=build: build().fit().std_err,
            lambda: arch.arch_model(RETURNS, dist="t").fit(disp="off").std_err,
        )
        report(label, *times)


def against_scivol() -> None:
    try:
        import scivol
    except ImportError:
        print("scivol is not installed")
        return
    scivol.settings.show_progress = False
    peers = {
        "GARCH-normal": lambda: scivol.GARCH(1, 1) + scivol.Normal(),
        "GARCH-t": lambda: scivol.GARCH(1, 1) + scivol.StudentT(),
        "GJR-skew-t": lambda: scivol.GJRGARCH(1, 1) + scivol.SkewT(),
        "EGARCH-GED": lambda: scivol.EGARCH(1, 1) + scivol.GED(),
    }
    y = RETURNS.to_numpy()
    for label, peer in peers.items():
        report(
            label,
            *alternate(
                lambda label=label: gf.arch_model(y, mean="zero", **MODELS[label]).fit().std_err,
                lambda peer=peer: peer().fit(y).std_errors,
            ),
        )


def long_series() -> None:
    truth = [0.03, 0.02, 0.03, 0.1, 0.9, 7.0, -0.1]
    y = gf.arch_model(None, o=1, dist=gf.SkewT(seed=1)).simulate(truth, 1_000_000)["data"].to_numpy()
    for size in (100_000, 1_000_000):
        tracemalloc.start()
        gf.arch_model(y[:size], **MODELS["GJR-skew-t"]).fit()
        print(
            f"GJR-skew-t on {size:,}: {tracemalloc.get_traced_memory()[1] / size:.0f} bytes a return at "
            "the peak"
        )
        tracemalloc.stop()
        for label in ("GARCH-normal", "GJR-skew-t"):
            race(f"{label}, {size:,}", MODELS[label], MODELS[label], y[:size], rounds=1)


def start_up() -> None:
    # An installed package has its bytecode cached, as arch's is.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}

    def process(package: str) -> Any:
        code = (
            f"import numpy as np, {package}; y = np.random.default_rng(0).standard_t(6, 2000); "
            f"{package}.arch_model(y, dist='t').fit(disp='off', show_warning=False).std_err"
        )
        return lambda: subprocess.run([sys.executable, "-c", code], env=environment, check=True)

    ours, theirs = alternate(process("garchflex"), process("arch"), rounds=11)
    print(f"{ours:.2f} s against arch's {theirs:.2f} s: {ours / theirs:.2f} times as long")


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"{'':<32}{'garchflex':>12}{'arch':>12}{'ratio':>9}")
    ratios = [race(label, spec, spec) for label, spec in MODELS.items()]
    print(f"{'geometric mean':<56}{statistics.geometric_mean(ratios):8.1f}x")
    for label, spec in LONG_MEMORY.items():
        race(label, spec, spec, rounds=5)
    print('\nOur default against init="sample"')
    initial_values()
    print("\nAgainst arch's GJR-skew-t")
    for dist in DISTRIBUTIONS:
        if dist not in ("normal", "t", "skewt", "ged"):
            race(f"GJR-{dist}", {"o": 1, "dist": dist}, MODELS["GJR-skew-t"], rounds=7)
    print("\nAgainst our own GJR-t")
    for dist in ("nig", "ghst", "ghyp"):
        models = [gf.arch_model(RETURNS, o=1, dist=name) for name in (dist, "t")]
        report(f"GJR-{dist}", *alternate(*(lambda m=model: m.fit().std_err for model in models)))
    print("\nAgainst arch's APARCH, which lacks the shift")
    for dist in ("normal", "t"):
        race(f"ALLGARCH-{dist}", {"vol": "allgarch", "dist": dist}, SIX[4] | {"dist": dist}, rounds=5)
    print("\nAgainst arch's AR(1)-GJR-skew-t")
    autoregression = MODELS["GJR-skew-t"] | {"mean": "ar", "lags": 1}
    race("ARMA(1,1)-GJR-skew-t", autoregression | {"ma": 1}, autoregression)
    race("ARFIMA(1,d,1)-GJR-skew-t", autoregression | {"ma": 1, "fractional": True}, autoregression)
    print("\nAgainst arch's GARCH-t")
    realized_models()
    print("\nAgainst scivol, with a zero mean")
    against_scivol()
    print("\nOn the last 250 returns")
    for label, spec in MODELS.items():
        race(label, spec, spec, RETURNS[-250:])
    print("\nOn long simulated series")
    long_series()
    print("\nImport and one fit, in a new process")
    start_up()
    print("\nWith an empty cache, against a full one")
    for label, spec in zip(("GARCH-normal", "GJR-skew-t", "EGARCH-GED", "TGARCH-GTL"), SIX, strict=False):
        first_fits(label, spec)
    first_fits("Six models", *SIX)


if __name__ == "__main__":
    main()
