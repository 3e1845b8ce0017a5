"""Tables 3 and 4 of Vijverberg, Vijverberg and Taspinar (2016): VaR and ES from a wrong distribution.

Arguments: the number of samples (1,000), then any of the cases A to F (A, C and E), or shapes of your
own, each written as alpha,delta.
"""

import timing  # noqa: F401  isort: skip

import sys
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

import garchflex as gf

CASES = {
    "A": (-0.2, 0.0),
    "B": (-0.05, -0.15),
    "C": (0.1, -0.3),
    "D": (0.25, -0.15),
    "E": (0.4, 0.0),
    "F": (0.1, 0.0),
}
# The paper's skewed t is rugarch's, which is Fernandez and Steel's.
DISTS = ("gtl", "normal", "t", "sstd", "sged", "nig")
LEVELS, SIZE = (0.01, 0.05), 1000


def risk(model: object) -> pd.Series:
    table = gf.diagnostics.average_risk(model, LEVELS)[["value_at_risk", "expected_shortfall"]]
    return table.rename_axis(columns="measure").stack()


def summary(estimates: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """Two stars if the truth lies between the quartiles of the estimates, one if between P5 and P95."""
    table = estimates.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).rename("P{:.0%}".format).T
    table.columns = table.columns.str.rstrip("%")
    stars = truth.between(table["P5"], table["P95"]).astype(int) + truth.between(table["P25"], table["P75"])
    first = pd.DataFrame({"truth": truth, "mean": estimates.mean(), "bias": estimates.mean() - truth})
    return first.join(table).assign(stars=["*" * count for count in stars])


def study(samples: Iterable[np.ndarray], truth: pd.Series, dists: Iterable[str] = DISTS) -> pd.DataFrame:
    """As in the paper, a fit that did not converge stays in; `failed` counts those."""
    samples, tables = list(samples), {}
    for dist in dists:
        with warnings.catch_warnings(action="ignore"):
            fits = [gf.arch_model(x, vol="constant", dist=dist).fit() for x in samples]
            estimates = pd.DataFrame([risk(fit) for fit in fits])
        tables[dist] = summary(estimates, truth).assign(failed=sum(fit.convergence_flag != 0 for fit in fits))
    return (
        pd.concat(tables, names=["dist"])
        .reorder_levels([1, 2, 3, 0])
        .sort_index(level=[0, 1, 2], sort_remaining=False)
    )


def main(runs: str = "1000", *cases: str) -> None:
    for case in cases or "ACE":
        shape = CASES.get(case) or tuple(map(float, case.split(",")))
        samples = gf.GTL(seed=0).simulate(shape)((int(runs), SIZE))
        table = study(samples, risk(gf.Predictive(samples[0], 0.0, 1.0, gf.GTL(), shape)))
        print(
            f"\nGTL{shape}, {runs} samples of {SIZE}\n{table.to_string(float_format='{:.3f}'.format)}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
