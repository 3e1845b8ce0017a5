"""Table 4 of the GLD paper, Table II of the APD paper, and the speed of `garchflex.stats`."""

from timing import alternate  # isort: skip

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from garchflex.stats import apd, fit_apd, fit_gld, gld
from garchflex.stats._estimators import METHODS

TRUTH = gld(0, 0.35)
# The divergence is infinite whenever a fitted support is narrower than the true one, so it is taken
# over the true distribution's central 99%.
POINTS = TRUTH.ppf(np.linspace(0.005, 0.995, 199))
OUTLIERS = {"none": (0, 1), "1% x 3": (10, 3), "10% x 10": (100, 10)}


def gld_rows(seed: int) -> list[dict[str, object]]:
    warnings.simplefilter("ignore")
    rows = []
    for (outliers, (count, factor)), method, two_step in product(OUTLIERS.items(), METHODS, (True, False)):
        x = TRUTH.rvs(1000, random_state=seed)
        x[:count] *= factor
        start = time.perf_counter()
        fit = fit_gld(x, method, two_step)
        took, log_ratio = time.perf_counter() - start, fit.distribution.logpdf(POINTS) - TRUTH.logpdf(POINTS)
        divergence = 0.99 * np.mean(np.expm1(log_ratio) - log_ratio)
        rows.append(
            {
                "outliers": outliers,
                "method": method,
                "two_step": two_step,
                "divergence": divergence,
                "converged": fit.converged,
                "ms": 1e3 * took,
            }
        )
    return rows


def apd_row(alpha: float, lam: float, runs: int) -> dict[str, float]:
    fits = [fit_apd(apd.rvs(alpha, lam, size=1000, random_state=seed)) for seed in range(runs)]
    covered = pd.DataFrame(
        [(fit.params - [0, 1, alpha, lam]).abs() < 1.96 * fit.std_err for fit in fits]
    ).mean()
    return {
        "true alpha": alpha,
        "true lam": lam,
        **pd.DataFrame([fit.params for fit in fits]).mean(),
        **covered.add_prefix("cover "),
    }


def main(runs: int = 200) -> None:
    x, many = TRUTH.rvs(1000, random_state=0), np.random.default_rng(0).uniform(size=1_000_000)
    ours, theirs = alternate(lambda: fit_gld(x), lambda: stats.t.fit(x))
    print(f"mle of 1,000 points: {1e3 * ours:.1f} ms, {ours / theirs:.2f} of scipy.stats.t.fit's time")
    for dist in (TRUTH, gld(0.3, 0.9), gld(0, 0.03)):
        points = dist.ppf(many)
        cdf, ppf = alternate(
            lambda dist=dist, points=points: dist.cdf(points), lambda dist=dist: dist.ppf(many), rounds=5
        )
        print(
            f"gld{dist.args}: cdf of a million points {1e3 * cdf:.0f} ms, {cdf / ppf:.2f} of the "
            "quantile function's time"
        )
    table = pd.DataFrame(
        [row for rows in Parallel(-1)(delayed(gld_rows)(seed) for seed in range(runs)) for row in rows]
    )
    groups = table.groupby(["outliers", "method", "two_step"], sort=False)
    print(
        groups.agg({"divergence": "median", "converged": "mean", "ms": "median"})
        .unstack()
        .round(4)
        .to_string()
    )
    rows = Parallel(-1)(
        delayed(apd_row)(alpha, lam, 2 * runs) for lam in (1, 2, 4) for alpha in (0.1, 0.25, 0.5)
    )
    print(pd.DataFrame(rows).round(3).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
