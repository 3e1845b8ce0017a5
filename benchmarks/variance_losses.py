"""The size of the Mincer-Zarnowitz test, weighted and plain."""

import numpy as np
import pandas as pd

import garchflex as gf

SAMPLES, INTRADAY = 1000, 78


def garch_variances(shocks: np.ndarray) -> np.ndarray:
    variances = np.ones(shocks.shape)
    for t in range(1, len(shocks)):
        variances[t] = 0.02 + (0.9 + 0.08 * shocks[t - 1] ** 2) * variances[t - 1]
    return variances


def main() -> None:
    rng, rows = np.random.default_rng(0), {}
    for size in (250, 1000):
        shape = (size + 250, SAMPLES)
        normal, heavy = rng.normal(size=shape), rng.standard_t(5, shape) * np.sqrt(3 / 5)
        realized = (normal**2 + rng.chisquare(INTRADAY - 1, shape)) / INTRADAY
        proxies = {"realized": (normal, realized), "squares": (normal, normal**2), "t(5)": (heavy, heavy**2)}
        for name, (shocks, noise) in proxies.items():
            variances = garch_variances(shocks)[-size:]
            pairs = list(zip((variances * noise[-size:]).T, variances.T, strict=True))
            for column, weighted in (("weighted", True), ("plain", False)):
                tests = [gf.backtesting.mincer_zarnowitz(x, f, weighted=weighted) for x, f in pairs]
                rows[name, size, column] = 100 * np.mean([test.pvalue < 0.05 for test in tests])
    print(pd.Series(rows).unstack().round(1))


if __name__ == "__main__":
    main()
