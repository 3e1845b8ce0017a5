"""How often 30 stocks pass the far quantiles of a normal GARCH(1,1), with and without Pareto tails."""

import timing  # noqa: F401  isort: skip

import warnings

import pandas as pd
from reference import load

import garchflex as gf

LEVELS = (0.01, 0.001, 0.0002)


def violations(returns: pd.Series) -> pd.DataFrame:
    study = gf.backtest(gf.arch_model(returns), window=1000, refit_every=50, progress=False)
    dists = {"normal": study.predictive, "filtered": gf.risk.historical(study)}
    dists |= {f"evt {share}": gf.risk.historical(study, "evt", fraction=share) for share in (0.05, 0.1, 0.2)}
    later = returns.iloc[1000:]
    rows = {"expected": {level: 2 * level * later.size for level in LEVELS}}
    for name, dist in dists.items():
        rows[name] = {
            level: ((later < dist.value_at_risk(level)) | (later > dist.value_at_risk(level, "short"))).sum()
            for level in LEVELS
        }
        if name.startswith("evt"):
            rows[name]["past the end"] = ((dist.cdf(later) == 0) | (dist.sf(later) == 0)).sum()
    return pd.DataFrame(rows).T


def main() -> None:
    warnings.simplefilter("ignore")
    dow = load("dow30_returns")
    print("Violations on both sides, summed over the stocks")
    print(sum(violations(dow[name]) for name in dow).round().to_string())


if __name__ == "__main__":
    main()
