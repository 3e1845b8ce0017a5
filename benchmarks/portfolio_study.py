"""Models of many assets: whether intervals cover, and the test of constant correlation.

Usage: portfolio_study.py [coverage|constancy] [runs]
"""

import timing  # noqa: F401  isort: skip

import sys

import numpy as np
import pandas as pd
from scipy import stats

import garchflex as gf

A, B, MARGIN_NU = 0.04, 0.92, 6.0
# The assets, the joint distribution's degrees of freedom, whether it is a copula, and the method.
STUDIES = {
    "DCC, normal": (3, np.inf, False, "full"),
    "DCC, t": (3, 8.0, False, "full"),
    "DCC, composite": (6, np.inf, False, "composite"),
    "t copula": (3, 8.0, True, "full"),
}


def simulate(
    runs: int, nobs: int, assets: int, a: float, b: float, nu: float, copula: bool = False
) -> np.ndarray:
    """[run, date, asset], by the equations alone: GARCH(1, 1) margins, and a target of 0.5."""
    rng, burn, target = np.random.default_rng(1), 300, 0.5 + 0.5 * np.eye(assets)
    q, variance = np.tile(target, (runs, 1, 1)), np.ones((runs, assets))
    returns = np.empty((runs, burn + nobs, assets))
    for date in range(burn + nobs):
        x = np.einsum("rij,rj->ri", np.linalg.cholesky(q), rng.standard_normal((runs, assets)))
        x /= np.sqrt(np.einsum("rii->ri", q))
        if nu < np.inf:
            x *= np.sqrt((nu - 2) / rng.chisquare(nu, (runs, 1)))
        z = x
        if copula:
            pit = stats.t.cdf(x * np.sqrt(nu / (nu - 2)), nu)
            z = stats.t.ppf(pit, MARGIN_NU) * np.sqrt(1 - 2 / MARGIN_NU)
        returns[:, date] = 0.05 + np.sqrt(variance) * z
        variance = 0.04 + (0.08 * z * z + 0.88) * variance
        q = (1 - a - b) * target + a * x[:, :, None] * x[:, None] + b * q
    return returns[:, burn:]


def coverage(runs: int = 200, nobs: int = 2000) -> None:
    print(f"Coverage of 95% intervals: {runs} samples of {nobs}; a failed fit counts as a miss")
    print(f"{'':<22}   truth    mean      sd  mean se  covered  failed")
    for study, (assets, nu, copula, method) in STUDIES.items():
        results = []
        for y in simulate(runs, nobs, assets, A, B, nu, copula):
            dist = "t" if nu < np.inf else "normal"
            model = gf.CopulaGARCH(y, {"dist": "t"}) if copula else gf.DCC(y, dist=dist)
            result = model.fit(method, show_warning=False, progress=False)
            results.append((result.params, result.std_err * (np.nan if result.convergence_flag else 1)))
        estimates, errors = (pd.DataFrame(each) for each in zip(*results, strict=True))
        for name, truth in zip(estimates, (A, B, nu), strict=False):
            found, error = estimates[name].to_numpy(), errors[name].to_numpy()
            print(
                f"{study:<16}{name:<6}{truth:8.3f}{found.mean():8.4f}{found.std():8.4f}{np.nanmean(error):9.4f}"
                f"{np.mean(np.abs(found - truth) < 1.96 * error):9.1%}{np.isnan(error).sum():8}"
            )


def constancy(runs: int = 200, nobs: int = 1000) -> None:
    print(f"Rejections of constant correlation at 5%: {runs} samples of {nobs} dates and 3 assets")
    cases = {"constant": (0.0, 0.0), "a 0.02, b 0.95": (0.02, 0.95), "a 0.05, b 0.90": (0.05, 0.9)}
    print(" " * 8 + "".join(f"{case:>16}" for case in cases))
    for dist, nu in {"normal": np.inf, "t(6)": 6.0}.items():
        rates = []
        for a, b in cases.values():
            models = (gf.DCC(y, dynamics="constant") for y in simulate(runs, nobs, 3, a, b, nu))
            tests = [model.fit(show_warning=False).constant_correlation_test() for model in models]
            rates.append(np.mean([test.pvalue < 0.05 for test in tests]))
        print(f"{dist:<8}" + "".join(f"{rate:16.1%}" for rate in rates))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, constancy)}
    for name in sys.argv[1:2] or parts:
        parts[name](*map(int, sys.argv[2:]))
