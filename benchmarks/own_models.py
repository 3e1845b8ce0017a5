"""A user's own t, against arch's for a fit and against ours for a verdict.

Run: python benchmarks/own_models.py
"""

from timing import seconds  # isort: skip

import arch
import numpy as np
from scipy import stats

import garchflex as gf


def student(x: np.ndarray, df: float) -> np.ndarray:
    return -(df + 1) / 2 * np.log1p(x * x / df)


def main() -> None:
    y = gf.datasets.load("nasdaq")
    sources = {"a function": student, "scipy's t": stats.t}

    def made(name: str) -> object:
        return gf.make_distribution(sources[name], df=(2.1, 8, 200))

    for sample in (y[-1000:], y):
        theirs = min(seconds(lambda s=sample: arch.arch_model(s, dist="t").fit(disp="off")) for _ in range(5))
        for name in sources:
            models = [gf.arch_model(sample, dist=made(name)) for _ in range(5)]
            ours = min(seconds(model.fit) for model in models)
            print(f"A fit to {sample.size} days, {name}: {ours / theirs:.1f} times arch's time")
    gf.backtest(gf.arch_model(y[:1300], dist="t"), 1000, 20).verdict()
    built_in = seconds(gf.backtest(gf.arch_model(y, dist="t"), 1000, 20).verdict)
    for name in sources:
        ours = seconds(gf.backtest(gf.arch_model(y, dist=made(name)), 1000, 20).verdict)
        print(f"A verdict, {name}: {ours / built_in:.1f} times the built-in t's {built_in:.1f} s")


if __name__ == "__main__":
    main()
