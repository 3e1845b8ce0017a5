"""Table 2.3 of the ARCLD thesis: the shapes of a Ramberg-Schmeiser distribution, from 1,200 independent
values.

The argument is the number of samples for each shape; the thesis has 2,000.
"""

import timing  # noqa: F401  isort: skip

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from garchflex.stats import fit_gld_rs, gld_rs

NOBS, SHAPES = 1200, ["lambda3", "lambda4"]
TRUTHS = [(-0.1, -0.05), (-0.1, -0.1), (-0.1, -0.15), (-0.05, -0.1), (-0.15, -0.1), (-0.2, -0.1)]


def row(truth: tuple[float, float], runs: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    fits = fit_gld_rs(pd.DataFrame(gld_rs.rvs(*truth, size=(runs, NOBS), random_state=0).T))
    errors, std_err = fits[SHAPES] - list(truth), fits[[f"{name}_se" for name in SHAPES]].to_numpy()
    return {
        **dict(zip(SHAPES, truth, strict=True)),
        **fits[SHAPES].mean().add_prefix("mean "),
        **np.sqrt((errors**2).mean()).add_prefix("rmse "),
        **(errors.abs() < 1.96 * std_err).mean().add_prefix("cover "),
        "converged": fits["converged"].mean(),
    }


def main(runs: int = 200) -> None:
    rows = Parallel(-1)(delayed(row)(truth, runs) for truth in TRUTHS)
    print(pd.DataFrame(rows).round(4).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
