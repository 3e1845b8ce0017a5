"""Monte Carlo accuracy of ARCLD's three estimators, on 4,000 simulated returns."""

import timing  # noqa: F401  isort: skip

import sys
import time

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import garchflex as gf

NOBS = 4000
TRUTHS = [(0.05, 0.90, -0.10, -0.10), (0.12, 0.80, -0.12, -0.04), (0.18, 0.75, -0.04, -0.08)]
MOVING_TRUTH = (0.08, 0.88, -0.02, 0.05, 0.80, -0.08)


def one_fit(variant: str, method: str, truth: tuple[float, ...], seed: int) -> pd.DataFrame:
    params = [1 - truth[0] - truth[1], *truth]
    y = gf.ARCLD(None, variant).simulate(params, NOBS, seed=seed)["data"]
    # A tenth of the thesis's draws keeps the study short; its grid is then about 20 points.
    options = {"draws": 20_000} if method == "grid" else {}
    result = gf.ARCLD(y, variant).fit(method, seed + 10**6, progress=False, show_warning=False, **options)
    error = (result.params - params).abs().iloc[1:]
    test = result.overidentification
    rejected = np.nan if test is None else test.pvalue < 0.05
    return pd.DataFrame(
        {
            "error": error,
            "std_err": result.std_err.iloc[1:],
            "failed": result.convergence_flag,
            "rejected": rejected,
        }
    )


def study(variant: str, method: str, truth: tuple[float, ...], runs: int) -> None:
    start = time.perf_counter()
    fits = pd.concat(Parallel(-1)(delayed(one_fit)(variant, method, truth, seed) for seed in range(runs)))
    fits["covered"] = fits["error"] < 1.96 * fits["std_err"]
    by_name = fits.astype(float).groupby(level=0, sort=False)
    rows = {"median error": by_name["error"].median(), "largest error": by_name["error"].max()}
    if method != "grid":
        rows["coverage"] = by_name["covered"].mean()
    print(f"\nVariant {variant}, {method}, truth {truth}: {runs} runs in {time.perf_counter() - start:.0f} s")
    print(
        f"failed {fits['failed'].mean():.0%}; over-identification rejected at 5%: "
        f"{fits['rejected'].astype(float).mean():.0%}"
    )
    print(pd.DataFrame(rows).T.round(3).to_string(), flush=True)


def main(runs: int = 100) -> None:
    for method in ("indirect", "mle", "grid"):
        for truth in TRUTHS:
            study("I", method, truth, runs if method != "grid" else runs // 4)
        study("II", method, MOVING_TRUTH, runs // 4)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
