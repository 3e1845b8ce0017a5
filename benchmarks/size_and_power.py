"""How often each backtest, and the overall verdict, rejects at 5%: for right forecasts and for wrong ones.

    python benchmarks/size_and_power.py [samples [lengths ...]]

The returns follow a GARCH(1,1) with t(5) shocks. Every test uses the default levels and seed, as users do.
"""

import timing  # noqa: F401  isort: skip

import sys

import numpy as np
import pandas as pd

import garchflex as gf

LENGTHS, BURN = (25, 100, 250, 1000), 500
FAULTS = ("too many", "too few", "too large", "clustered")


def garch_paths(samples: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The returns and their volatilities, with a row for each sample. The long-run variance is 1."""
    shocks = np.random.default_rng(length).standard_t(5, (BURN + length, samples)) * np.sqrt(3 / 5)
    variances = np.ones_like(shocks)
    for t in range(1, len(shocks)):
        variances[t] = 0.02 + (0.08 * shocks[t - 1] ** 2 + 0.9) * variances[t - 1]
    volatilities = np.sqrt(variances[BURN:].T)
    return volatilities * shocks[BURN:].T, volatilities


def wrong_forecasts(returns: np.ndarray, volatility: np.ndarray) -> dict[str, gf.Predictive]:
    return {
        "normal distribution": gf.Predictive(returns, 0.0, volatility, gf.Normal()),
        "volatility 20% low": gf.Predictive(returns, 0.0, 0.8 * volatility, gf.StudentsT(), [5.0]),
        "constant volatility": gf.Predictive(returns, 0.0, returns.std(), gf.StudentsT(), [5.0]),
    }


def percent(rows: list[pd.Series]) -> pd.Series:
    return (100 * pd.concat(rows, axis=1).eq(True).mean(axis=1)).round(1)


def rejections(assessment: gf.backtesting.Assessment) -> pd.Series:
    """By `exact_pvalue`, without the cost of the published p-values. The whole distribution's tests have
    level 0.
    """
    found = assessment._exact.pvalues
    return pd.Series({(level or 0, test): pvalues[0] < 0.05 for (level, test), pvalues in found.items()})


def study(samples: int, length: int) -> None:
    """Power takes a fifth of the samples, since it needs less precision."""
    sizes, published, powers, overall, verdicts = [], [], [], [], {}
    for number, (returns, volatility) in enumerate(zip(*garch_paths(samples, length), strict=True)):
        right = gf.backtest(gf.Predictive(returns, 0.0, volatility, gf.StudentsT(), [5.0]), 0)
        assessment = right._assessed()
        sizes.append(rejections(assessment))
        overall.append(assessment.verdict().rejected)
        if length >= 250:
            published.append(right.tests(0.01)["pvalue"] < 0.05)
        for name, forecasts in wrong_forecasts(returns, volatility).items() if number % 5 == 0 else ():
            wrong = gf.backtest(forecasts, 0)._assessed()
            verdicts.setdefault(name, []).append(wrong.verdict())
            if name == "normal distribution":
                powers.append(rejections(wrong))
    print(f"\n{length} dates, {samples} samples. Percent rejected; a test that cannot be computed passes.")
    tables = {"size": sizes, "size of pvalue": published, "power, normal distribution": powers}
    columns = {name: percent(rows).unstack(0) for name, rows in tables.items() if rows}
    print(pd.concat(columns, axis=1).to_string(na_rep=""))
    print(f"Size of the overall verdict: {100 * np.mean(overall):.1f}. Its power, and the failings it names:")
    rows = {
        name: [pd.Series({"rejected": v.rejected} | {f: f in v.sentence for f in FAULTS}) for v in found]
        for name, found in verdicts.items()
    }
    print(pd.DataFrame({name: percent(each) for name, each in rows.items()}).T.to_string(), flush=True)


def main(samples: int = 1000, *lengths: int) -> None:
    for length in lengths or LENGTHS:
        study(samples, length)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
