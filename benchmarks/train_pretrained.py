"""Train the pretrained model, by pooled maximum likelihood on the 78 modern series up to the end of 2017.

    python benchmarks/train_pretrained.py [--write]

It prints the coefficients, and whether they are the shipped ones. `--write` replaces those.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from reference import assets, load
from scipy.optimize import minimize

from garchflex.models.pretrained import coefficients as shipped
from garchflex.models.pretrained.ahead import ThresholdGARCH
from garchflex.models.pretrained.data import days_of
from garchflex.models.pretrained.features import Implied
from garchflex.models.pretrained.history import (
    DISTRIBUTION,
    EQUATIONS,
    FEWEST_DEGREES,
    LAYERS,
    History,
    Inputs,
    rows_of,
    shape_of,
)
from garchflex.models.pretrained.state import WARM_UP

LAST_DATE = "2017-12-31"
# A series is cut into overlapping stretches, so that its dates have the short and middling histories of real
# use.
STRETCH, STEP = 1600, 1000
FEATURES = {
    "scale": """constant size_5 size_5_squared size_60 size_250 clustering kurtosis trend_2 trend_10 trend_50
        trend_50_size trend_250 leverage weekday earnings""",
    "tails": "constant kurtosis earnings",
    "skew": "constant trend_2 trend_250 asymmetry",
    "mean": "constant",
    "bars": "constant last_range range_2 range_20 range_earnings size_5 size_60 trend_2",
    "implied": "constant implied_15 implied_60 size_5 size_5_squared size_60 trend_2 trend_10 leverage",
    "lagged": "implied_15 implied_60 size_5",
    "both": "implied_15 range_20 size_5",
}
CALENDAR = (("scale", "weekday"), ("scale", "earnings"), ("bars", "range_earnings"))
# For the dates beyond the next: how many are fitted, what they read, and where the search starts.
AHEAD, AT_ORIGIN = 40, ("size_60", "size_250", "kurtosis", "own_clustering", "own_leverage")
START_AHEAD = {"level": 0.3, "size_60": 0.3, "size_250": 0.3, "kurtosis": 0.0, "persistence": 0.96}
START_AHEAD |= {"response": 0.08, "clustering": 0.0, "asymmetry": 0.02, "leverage": 0.0}


def stretches() -> Iterator[pd.DataFrame]:
    """Each date's return and scale, and what each coefficient multiplies. No date comes twice."""
    vix = load("modern/vix").dropna()[:LAST_DATE]
    implied = Implied.of(days_of(vix.index), vix.to_numpy())
    for _, whole, bars in assets().values():
        whole = whole[:LAST_DATE]
        for first in range(0, max(whole.size - (STRETCH - STEP), 1), STEP) if whole.size > 100 else ():
            y = whole.iloc[first : first + STRETCH]
            ranges = np.full(y.size, np.nan) if bars is None else np.log(bars["high"] / bars["low"])[y.index]
            days = np.append(days_of(y.index), days_of(y.index)[-1] + 1)
            history = History(y.to_numpy(), Inputs(days, True, np.where(ranges > 0, ranges, np.nan), implied))
            terms = {
                (block, name): history.term(block, name)
                for block in FEATURES
                for name in FEATURES[block].split()
            }
            own = {name: history.features[name] for name in AT_ORIGIN} | {
                "scale": history.scale,
                "return": history.shocks * history.scale,
                "remaining": np.arange(history.scale.size)[::-1],
            }
            table = pd.DataFrame(terms | {("own", name): values for name, values in own.items()})
            yield table.iloc[:-1].set_axis(y.index[WARM_UP:]).iloc[STRETCH - STEP - WARM_UP if first else 0 :]


def log_densities(shocks: np.ndarray, equations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each date's, and its derivative in each equation."""
    _, volatility, dist, shape = rows_of(np.ones(shocks.size), *equations)
    log, by_z, by_shape = dist.density(shocks / volatility - equations[3], shape)
    slopes = [-1 - by_z * shocks / volatility, by_shape[0] * (shape[0] - FEWEST_DEGREES), by_shape[1], -by_z]
    return log - np.log(volatility), np.array(slopes)


def values_of(table: pd.DataFrame, found: dict[str, pd.Series]) -> np.ndarray:
    equations = np.zeros((len(EQUATIONS), len(table)))
    for block, values in found.items():
        equations[0 if block in LAYERS else EQUATIONS.index(block)] += (
            table[block].to_numpy() @ values.to_numpy()
        )
    return equations


def maximised(table: pd.DataFrame, blocks: list[str], held: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Berndt, Hall, Hall and Hausman's steps, with the `held` blocks as they are."""
    found = {block: pd.Series(0.0, table[block].columns) for block in blocks}
    for block in found.keys() & {"scale", "tails"}:
        found[block]["constant"] = {"scale": 0.3, "tails": 1.3}[block]
    for _ in range(100):
        slopes = log_densities(
            (table["own", "return"] / table["own", "scale"]).to_numpy(), values_of(table, held | found)
        )[1]
        scores = np.hstack(
            [
                table[each].to_numpy() * slopes[0 if each in LAYERS else EQUATIONS.index(each), :, None]
                for each in blocks
            ]
        )
        step = np.linalg.solve(scores.T @ scores, scores.sum(axis=0))
        for block, own in zip(
            blocks, np.split(step, np.cumsum([found[each].size for each in blocks])), strict=False
        ):
            found[block] += 0.8 * own
        if step @ scores.sum(axis=0) < 1e-7:
            return held | found
    raise RuntimeError(f"The search for {blocks} did not converge")


def ahead(table: pd.DataFrame, found: dict[str, pd.Series]) -> dict[str, float]:
    """The threshold GARCH that best carries each origin's forecast over the dates that followed it."""
    returns, scale, remaining = (table["own", name].to_numpy() for name in ("return", "scale", "remaining"))
    equations = values_of(table, found)
    calendar = sum(found[block][name] * table[block, name].to_numpy() for block, name in CALENDAR)
    origins = np.flatnonzero((remaining >= AHEAD) & (remaining % (AHEAD // 2) == 0))
    features = {name: table["own", name].to_numpy()[origins] for name in AT_ORIGIN}

    def loss(values: np.ndarray) -> float:
        recursion = ThresholdGARCH.at(scale[origins], features, dict(zip(START_AHEAD, values, strict=True)))
        plain, total = (scale * np.exp(equations[0] - calendar))[origins], 0.0
        for dates in origins + np.arange(AHEAD)[:, None]:
            volatility = plain * np.exp(calendar[dates])
            z = returns[dates] / volatility - equations[3, dates]
            total += np.mean(DISTRIBUTION.logpdf(z, shape_of(*equations[1:3, dates])) - np.log(volatility))
            plain = recursion.after(plain, z)
        return -total

    bounds = [(0.2, 0.98) if name == "persistence" else (None, None) for name in START_AHEAD]
    best = minimize(loss, list(START_AHEAD.values()), method="SLSQP", bounds=bounds, tol=1e-10)
    return dict(zip(START_AHEAD, best.x.round(3).tolist(), strict=True))


def trained(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Each layer adds to the model of returns alone, on the dates that have its input."""
    plain = maximised(table, list(EQUATIONS), {})

    def layer(block: str, held: dict[str, pd.Series]) -> dict[str, pd.Series]:
        return maximised(table[table[block].any(axis=1)], [block], held)

    found = plain | layer("bars", plain) | layer("implied", plain) | layer("lagged", plain)
    return layer("both", found)


def coefficients() -> dict[str, dict[str, float]]:
    table = pd.concat(stretches())
    found = trained(table)
    return {block: found[block].round(3).to_dict() for block in FEATURES} | {"ahead": ahead(table, found)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    write, found = parser.parse_args().write, coefficients()
    lines = ["COEFFICIENTS = {"]
    for block, values in found.items():
        lines += [
            f'    "{block}": {{',
            *(f'        "{name}": {value},' for name, value in values.items()),
            "    },",
        ]
    print(text := "\n".join([*lines, "}\n"]))
    print("The shipped coefficients", "are these." if found == shipped.COEFFICIENTS else "differ.")
    if write:
        Path(shipped.__file__).write_text(f'"""{shipped.__doc__}"""\n\n{text}', "utf-8")


if __name__ == "__main__":
    main()
