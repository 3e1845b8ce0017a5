"""Table 2 and Figure 5 of Vijverberg, Vijverberg and Taspinar (2016): the distributions nearest to a GTL.

Arguments: the points on each side of the grid of shapes (31), and Figure 5's samples (1,000).
"""

import timing  # noqa: F401  isort: skip

import itertools
import sys
import warnings

import gtl_bias
import numpy as np
import pandas as pd
from arch.univariate import Distribution

import garchflex as gf

FAMILIES = {
    "normal": gf.Normal,
    "t": gf.StudentsT,
    "sstd": gf.FernandezSteelT,
    "sged": gf.SkewGED,
    "nig": gf.NIG,
}


def figures(dist: Distribution, shape: np.ndarray, loc: float = 0.0, scale: float = 1.0) -> dict[str, float]:
    return {
        "skewness": dist.moment(3, shape),
        "kurtosis": dist.moment(4, shape),
        "1% VaR": loc + scale * dist.ppf(0.01, shape),
        "1% ES": loc + scale * dist.expected_shortfall(0.01, shape),
    }


def nearest(shape: tuple[float, float], family: str) -> "gf.stats.Closest":
    # Thin tails put many members on a bound, which is part of the finding.
    with warnings.catch_warnings(action="ignore", category=gf.FitWarning):
        return gf.stats.closest(gf.stats.gtl(*shape), family, distance="l1")


def panel(differences: pd.Series) -> pd.Series:
    """A moment that either distribution lacks is left out, which `count` shows."""
    return differences[np.isfinite(differences)].describe()


def table_2(points: int) -> None:
    powers = list(itertools.product(np.linspace(-0.25, 0.5, points), repeat=2))
    shapes = [((left + right) / 2, (right - left) / 2) for left, right in powers]
    truth, panels = pd.DataFrame([figures(gf.GTL(), shape) for shape in shapes]), {}
    # Rounding in alpha and delta can move a shape just off the edge, and so give it a huge finite kurtosis.
    truth.loc[np.min(powers, axis=1) <= -0.25, "kurtosis"] = np.inf
    for name, family in FAMILIES.items():
        members = [nearest(shape, name) for shape in shapes]
        print(f"{name}: {sum(not each.converged for each in members)} of {len(members)} did not converge")
        found = pd.DataFrame(
            [figures(family(), each.params.to_numpy()[2:], *each.params.iloc[:2]) for each in members]
        )
        panels["L1", name] = panel(pd.Series([each.distance for each in members]))
        for figure in truth:
            pairs = pd.concat([found[figure], truth[figure]], axis=1)
            pairs = pairs[np.isfinite(pairs).all(axis=1)]
            panels[figure, name] = panel(found[figure] - truth[figure])
            panels[figure, name]["correlation"] = pairs.corr().iloc[0, 1]
    table = pd.DataFrame(panels).T.loc[
        ["L1", *truth], ["count", "mean", "std", "min", "50%", "max", "correlation"]
    ]
    print(
        f"\nTable 2: the nearest member less the GTL\n{table.to_string(float_format='{:.4f}'.format)}",
        flush=True,
    )


def figure_5(runs: int) -> None:
    tables = {}
    for case, name in itertools.product("ACE", ("sstd", "sged", "nig")):
        loc, scale, *shape = nearest(gtl_bias.CASES[case], name).params
        dist = FAMILIES[name](seed=0)
        samples = loc + scale * dist.simulate(shape)((runs, gtl_bias.SIZE))
        truth = gtl_bias.risk(gf.Predictive(samples[0], loc, scale, dist, shape))
        tables[case, name] = gtl_bias.study(samples, truth, ["gtl"]).loc[0.01].droplevel("dist")
    print("\nFigure 5: a GTL fitted to other distributions, at 1%")
    print(pd.concat(tables).to_string(float_format="{:.3f}".format))


def main(points: int = 31, runs: int = 1000) -> None:
    table_2(points)
    figure_5(runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
