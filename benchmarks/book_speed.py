"""`backtest_many` against a plain loop, and on resuming. Run: python benchmarks/book_speed.py"""

import tempfile
import warnings

import timing
from batch_speed import SPECS, panel

import garchflex as gf

RETURNS, OPTIONS = panel(3, 0, 2000), {"window": 1000, "refit_every": 20, "n_jobs": 1, "progress": False}


def loop() -> None:
    for name in RETURNS:
        for spec in SPECS:
            gf.backtest(gf.arch_model(RETURNS[name], **spec), **OPTIONS).verdict()


def book(output: str | None = None) -> None:
    gf.backtest_many(RETURNS, SPECS, output=output, **OPTIONS)


def stored() -> None:
    with tempfile.TemporaryDirectory() as folder:
        book(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as kept:
        plain, *others = timing.alternate(loop, book, stored, lambda: book(kept), rounds=3)
    print(f"A plain loop: {plain:.2f} s")
    for name, seconds in zip(("In memory", "With output=", "Resuming"), others, strict=True):
        print(f"{name}: {seconds / plain:.3f} times as long")
