"""How often 95% intervals cover the truth, for each distribution and each way of estimating."""

import timing  # noqa: F401  isort: skip

import sys
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS

SHAPES = {
    "normal": [],
    "t": [7],
    "skewt": [7, -0.2],
    "ged": [1.4],
    "gtl": [-0.03, 0.04],
    "apd": [0.56, 1.4],
    "tgc": [-0.08, 0.4],
    "gc": [-0.3, 1.5],
    "gck": [1.5],
    "snp": [-0.03, 0.08],
    "sstd": [0.85, 7],
    "sged": [0.9, 1.4],
    "snorm": [0.85],
    "nig": [-0.2, 2],
    "jsu": [-0.4, 2],
    "ghyp": [-0.2, 0.6, -0.7],
    "ghst": [-0.5, 8],
}
VARIANCES = {
    "garch": [0.08, 0.1, 0.82],
    "tgarch": [0.05, 0.05, 0.15, 0.87],
    "egarch": [0.003, 0.15, -0.1, 0.97],
    "aparch": [0.03, 0.08, 0.5, 0.9, 1.4],
    "cgarch": [0.01, 0.08, 0.7, 0.99, 0.03],
}
STUDIES: dict[str, tuple[str, str, list[float], dict[str, Any]]] = {
    **{name: ("garch", name, shape, {}) for name, shape in SHAPES.items()},
    "apd, lambda 1": ("garch", "apd", [0.56, 1.0], {}),
    "apd, lambda 0.8": ("garch", "apd", [0.56, 0.8], {}),
    "skewt, two steps": ("garch", "skewt", [9, -0.2], {"method": "two-step"}),
    "tgc, targeted": ("garch", "tgc", [-0.08, 0.4], {"variance_targeting": True}),
    "tgarch, targeted": ("tgarch", "tgc", [-0.08, 0.4], {"variance_targeting": True}),
    **{
        f"{vol}, targeted": (vol, "t", [8], {"variance_targeting": True})
        for vol in ("egarch", "aparch", "cgarch")
    },
}


def errors_in_standard_errors(study: str, seed: int, nobs: int) -> pd.Series:
    vol, dist, shape, options = STUDIES[study]
    truth = [0.05, *VARIANCES[vol], *shape]
    spec: dict[str, Any] = {"vol": vol, "o": int(vol in ("egarch", "aparch"))}
    y = gf.arch_model(None, **spec, dist=DISTRIBUTIONS[dist](seed=seed)).simulate(truth, nobs)["data"]
    result = gf.arch_model(y, **spec, dist=dist).fit(show_warning=False, **options)
    return (result.params - truth) / result.std_err * (np.nan if result.convergence_flag else 1)


def main(runs: int = 400, nobs: int = 4000) -> None:
    print(f"{runs} samples of {nobs}; a failed fit counts as a miss\n{'':<18}failed   mean  least")
    for study in STUDIES:
        errors = pd.DataFrame(
            Parallel(-1)(delayed(errors_in_standard_errors)(study, s, nobs) for s in range(runs))
        )
        covered = (errors.abs() < 1.96).mean()
        failed = errors.isna().any(axis=1).sum()
        print(f"{study:<18}{failed:6}{covered.mean():7.1%}{covered.min():7.1%} {covered.idxmin()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
