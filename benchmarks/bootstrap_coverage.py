"""How often the 95% intervals of `gf.risk.bootstrap` cover the true figure, given the same history."""

import timing  # noqa: F401  isort: skip

import sys
import warnings
from typing import Any, NamedTuple

import pandas as pd

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS


class Study(NamedTuple):
    vol: str
    # The distribution of the data, and the one that is fitted.
    true: str
    fitted: str
    params: list[float]
    nobs: int
    horizon: int = 1
    method: str = "simulation"


_GARCH_T = [0.05, 0.03, 0.09, 0.89, 6]
STUDIES = {
    "GARCH-t, 1,000": Study("garch", "t", "t", _GARCH_T, 1000, 10),
    "GJR-normal, 500": Study("gjr", "normal", "normal", [0.03, 0.04, 0.03, 0.12, 0.88], 500),
    "Normal on t, own residuals, 1,000": Study("garch", "t", "normal", _GARCH_T, 1000, 1, "bootstrap"),
    "Normal on t, 1,000": Study("garch", "t", "normal", _GARCH_T, 1000),
}


def covered(study: Study, seed: int, refits: int) -> dict[str, Any]:
    source = gf.arch_model(None, vol=study.vol, dist=DISTRIBUTIONS[study.true](seed=seed))
    y = source.simulate(study.params, study.nobs)["data"]
    truth = gf.arch_model(y, vol=study.vol, dist=study.true).fix(study.params)
    result = gf.arch_model(y, vol=study.vol, dist=study.fitted).fit()
    paths = 20_000 if study.horizon > 1 else None
    found = gf.risk.bootstrap(
        result,
        study.horizon,
        seed=seed,
        refits=refits,
        method=study.method,
        simulations=paths,
        progress=False,
    )
    risk = gf.risk.forecast(truth, study.horizon, seed=seed + 10**6)
    variances = truth.forecast(horizon=study.horizon).variance.iloc[-1].cumsum()

    def inside(interval: pd.Series, value: float) -> bool:
        return bool(interval["lower"] <= value <= interval["upper"])

    row: dict[str, Any] = {"failed refits": len(found.failures) / refits}
    for step in sorted({1, study.horizon}):
        for measure, level in (("value_at_risk", 0.01), ("expected_shortfall", 0.025)):
            where = step, level
            row[f"{measure} {step}"] = inside(getattr(found, measure).loc[where], risk.loc[where, measure])
        row[f"volatility {step}"] = inside(found.volatility.loc[step], variances.iloc[step - 1] ** 0.5)
    return row | {name: inside(interval, truth.params[name]) for name, interval in found.params.iterrows()}


def main(runs: int = 200, refits: int = 39) -> None:
    warnings.simplefilter("ignore")
    for name, study in STUDIES.items():
        shares = pd.DataFrame([covered(study, seed, refits) for seed in range(runs)]).mean()
        print(f"{name}: {runs} samples, {refits} refits\n{(100 * shares).round(1).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
