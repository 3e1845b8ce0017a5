"""How often a fit fails, misses the best maximum, or forecasts nonsense unwarned, on real series.

Run: python benchmarks/dependability.py [cases] [workers] [seed] [variance models] [distributions]

The last two are names with commas between them, or "all".
The cases take each series, window length, variance model, distribution and unit in turn, in seeded orders.
dependability_realized.py does the same for the models of a realized measure.
"""

from timing import seconds  # isort: skip

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from reference import load

import garchflex as gf
from garchflex import arch_private as _arch
from garchflex.distributions import DISTRIBUTIONS, distribution_of, nested_distributions
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.likelihood import likelihood_of
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.volatility import recursion_of
from garchflex.volatility.recursion import Start

VOLS: dict[str, dict[str, Any]] = {
    **{
        name: {"vol": name}
        for name in ("garch", "gjr", "tgarch", "nagarch", "raw-egarch", "igarch", "cgarch", "allgarch")
    },
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"vol": "egarch", "o": 1},
    "aparch": {"vol": "aparch", "o": 1},
    "arch": {"vol": "arch", "p": 3},
    "harch": {"vol": "harch", "p": [1, 5, 22]},
    "figarch": {"vol": "figarch"},
    "arfima": {"mean": "ar", "lags": 1, "ma": 1, "fractional": True},
}
OTHERS = ("bitcoin", "dax", "ge", "hsi", "ibovespa", "nasdaq", "sp500", "usd_jpy", "wti")
WINDOWS = (100, 250, 250, 1000, 1000, 99_999)
RANDOM_STARTS = 12
NESTED: dict[str, list[dict[str, Any]]] = {
    "garch": [VOLS["igarch"], {"vol": "arch"}],
    **{name: [VOLS["garch"]] for name in ("gjr", "nagarch", "cgarch")},
    "tgarch": [VOLS["tarch"]],
    "tarch": [{"power": 1.0}],
    "arfima": [VOLS["arfima"] | {"fractional": False}, VOLS["arfima"] | {"ma": 0}],
    "egarch": [{"vol": "egarch"}],
    "aparch": [VOLS["tgarch"], VOLS["gjr"]],
    "allgarch": [VOLS[name] for name in ("aparch", "nagarch", "tgarch", "gjr")],
    **{name: [{"vol": "arch"}] for name in ("arch", "harch")},
}
DAYS_AFTER = 125
# Words by which each cause of a warning is known.
CAUSES = {
    "ignores the market": "ignores the market",
    "explosive": "is explosive",
    "not invertible": "invertible region",
    "spiked power": "delta ",
    "only a special case": "The fit holds",
    "zeros": "exactly zero",
    "variance barely exists": "barely exists",
    "not identified": "do not identify",
    "failed": "did not converge",
    "collapse or explosion after": "The volatility ",
    "VaR is a gain after": "is a gain",
}


def all_series() -> dict[str, pd.Series]:
    series = {name: 100 * column for name, column in load("dow30_returns").items()}
    series |= {name: load(f"{name}_prices") for name in OTHERS}
    return series | {name: load(f"{name}_returns") for name in ("nikkei", "dem_gbp")}


def cases(
    count: int, seed: int, vols: list[str], dists: list[str]
) -> list[tuple[dict[str, Any], pd.Series, pd.Series]]:
    series, rng = all_series(), np.random.default_rng(seed)
    crises = [("AIG", "2008-09-16"), ("bitcoin", series["bitcoin"].index[0]), *[(None, "1987-10-19")] * 2]
    factors = (list(series), WINDOWS, vols, dists, (1.0, 0.01))
    columns = [rng.permutation(np.resize(levels, count)).tolist() for levels in factors]
    made = []
    for number, (name, window, vol, dist, unit) in enumerate(zip(*columns, strict=True)):
        first = int(rng.integers(max(series[name].size - window, 1)))
        if number % 8 == 0:  # one case in eight holds a crisis
            stricken, date = crises[number // 8 % len(crises)]
            name = stricken or str(rng.choice(list(series)[:30]))
            first = max(series[name].index.searchsorted(date) - int(rng.integers(window)), 0)
            first = min(first, max(series[name].size - window, 0))
        y = series[name].iloc[first : first + window] * unit
        label = {"number": number, "series": name, "first": first, "size": y.size, "vol": vol, "dist": dist}
        after = series[name].iloc[first + y.size :][:DAYS_AFTER] * unit
        made.append((label | {"unit": unit}, y, after))
    return made


def best_known(result: Any, rng: np.random.Generator) -> float:
    """The best of local searches from random starts, none of them cut short, within the model's limits."""
    likelihood = likelihood_of(result.model, result.model._origin)
    coordinates, recursion = coordinates_for(likelihood, {}, None), recursion_of(result.model.volatility)
    typical = np.array(likelihood.dist.starts(likelihood.mean.y / likelihood.scale)[0], dtype=float)
    best = -np.inf
    for _ in range(RANDOM_STARTS):
        persistence = 1 - 10 ** rng.uniform(-3, -0.05)
        start = Start(persistence * 10 ** rng.uniform(-2.3, -0.3), persistence, rng.uniform(-0.3, 1))
        own = next(likelihood.filter.starts())
        variance = recursion.start(start) if recursion else own * rng.uniform(0.3, 1.7, own.size)
        shape = typical * rng.uniform(0.5, 1.6, typical.size) + rng.normal(0, 0.04, typical.size)
        mean = likelihood.least_squares / likelihood.scale + rng.normal(0, 0.03)
        if result.model._fractional:  # the AR coefficient, d and theta, anywhere in their ranges
            mean[1:] = rng.uniform(-0.95, 0.95, 3) * [1, 0.5, 1]
        search = Search(Problem(likelihood, coordinates))
        if search.start_from(coordinates.from_standard(np.r_[mean, variance, shape])):
            end = search.result()
            if not likelihood.filter.keeps_stationary or likelihood.persistence(end.theta) <= 1:
                best = max(best, end.point.value)
    return best


def below_nested_process(result: Any, vol: str, dist: str) -> float:
    """Each starts from this fit's variance. One that is explosive lies outside APARCH's stationary region."""
    y = _arch.series(result.model)
    backcast = (
        {"backcast": likelihood_of(result.model, result.model._origin).backcast} if vol == "aparch" else {}
    )
    inner = [gf.arch_model(y, dist=dist, **nested).fit(**backcast) for nested in NESTED.get(vol, [])]
    allowed = [each for each in inner if vol != "aparch" or gf.diagnostics.moments(each)["persistence"] <= 1]
    return max((each.loglikelihood for each in allowed), default=-np.inf) - result.loglikelihood


def judge_forecasts(result: Any, y: pd.Series, after: pd.Series, *measure: Any) -> dict[str, Any]:
    """What went wrong after the window, by measures that the library's own checks do not use."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        forecasts = gf.risk.predictive(result.extend(after, *measure) if after.size else result)
        volatility, var = forecasts.volatility.iloc[y.size :], forecasts.value_at_risk(0.01).iloc[y.size :]
    said = " ".join(str(each.message) for each in caught)
    sizes = y.std(), after.std()
    return {
        "warned": bool(caught),
        **{cause: words in said for cause, words in CAUSES.items()},
        "judged": after.size == DAYS_AFTER,
        "collapsed": bool(volatility.min() < 0.1 * min(sizes) or (var > 0).any()),
        "flat": bool(volatility.max() < 1.05 * volatility.min()),
        "exploded": not (volatility < max(10 * max(sizes), 2 * after.abs().max())).all(),
    }


def judge(label: dict[str, Any], y: pd.Series, after: pd.Series) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    results = []

    def fit(dist: str) -> Any:
        results.append(gf.arch_model(y, dist=dist, **VOLS[label["vol"]]).fit())
        return results[-1]

    try:
        label |= {"seconds": seconds(lambda: fit(label["dist"])), "failed": bool(results[0].convergence_flag)}
        own = results[0].loglikelihood
        nested = nested_distributions(distribution_of(results[0].model.distribution))
        inner = max((fit(name).loglikelihood for name in nested), default=-np.inf)
        gap = best_known(results[0], np.random.default_rng(label["number"])) - own
        label |= {"below_process": below_nested_process(results[0], label["vol"], label["dist"])}
        return (
            label | {"below_nested": inner - own, "below_best": gap} | judge_forecasts(results[0], y, after)
        )
    except Exception as error:
        return label | {"crash": repr(error)}


def report_forecasts(table: pd.DataFrame) -> None:
    table = table[table["crash"].isna() & (table["size"] >= 250)]
    said = table[["warned", *CAUSES]].astype(float)
    length = pd.cut(table["size"], [0, 250, 1000, np.inf], labels=["250", "1,000", "all"])
    print("\nPercent of fits that warn, by window")
    print((100 * said.groupby(length, observed=True).mean()).T.round(1).to_string())
    judged = table[table["judged"].astype(bool)]
    wrong = judged[["collapsed", "flat", "exploded"]].astype(bool)
    silent = wrong[~judged["warned"].astype(bool)]
    print(f"\nThe {DAYS_AFTER} days after {len(judged)} windows")
    print(pd.DataFrame({"found": wrong.sum(), "unwarned": silent.sum()}).to_string())
    print(judged.loc[silent.index[silent.any(axis=1)]].iloc[:, :7].to_string(index=False))


def report_whole_stocks() -> None:
    fits = [
        gf.arch_model(100 * column, vol="gjr", dist="t").fit(show_warning=False)
        for _, column in load("dow30_returns").items()
    ]
    warned = sum(any(alert.severity != "info" for alert in fit.alerts) for fit in fits)
    print(f"\nA full-length GJR-t warns on {warned} of {len(fits)} Dow stocks")


def main(count: int = 2080, workers: int = 2, seed: int = 0, vol: str = "all", dist: str = "all") -> None:
    vols = list(VOLS) if vol == "all" else vol.split(",")
    dists = list(DISTRIBUTIONS) if dist == "all" else dist.split(",")
    rows = Parallel(workers)(delayed(judge)(*case) for case in cases(count, seed, vols, dists))
    table = pd.DataFrame(rows).reindex(columns=[*dict.fromkeys([*rows[0], "failed", "warned", "crash"])])
    failed = table["failed"].eq(True)
    failings = pd.DataFrame(
        {
            "cases": 1,
            "crashed": table["crash"].notna(),
            "failed": failed,
            "0.05 below a nested distribution": ~failed & (table["below_nested"] > 0.05),
            "... and unwarned": ~failed & (table["below_nested"] > 0.05) & table["warned"].eq(False),
            "0.1 below a nested process": ~failed & (table["below_process"] > 0.1),
            "0.1 below the best known": ~failed & (table["below_best"] > 0.1),
        }
    )
    windows = pd.cut(table["size"], [0, 100, 250, 1000, np.inf], labels=["100", "250", "1,000", "all"])
    long = table["size"] >= 250
    print(failings.groupby(windows, observed=True).sum().to_string(), "\n\nFrom 250 days up")
    print(failings[long].groupby(table["vol"]).sum().to_string())
    print(failings[long].sum().to_string(), f"\nslowest fit: {table['seconds'].max():.1f} s\n")
    failing = table[failings.iloc[:, 1:].any(axis=1) & (long | failings["crashed"])]
    print(failing.loc[:, :"below_best"].join(failing["crash"]).round(3).to_string(index=False))
    report_forecasts(table)
    report_whole_stocks()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:4]), *sys.argv[4:])
