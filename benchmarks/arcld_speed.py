"""The thesis's setting, 200,000 draws of 700 points, against numpy.power on as many values."""

from timing import alternate  # isort: skip

import resource

import numpy as np

import garchflex as gf


def powers() -> None:
    values = np.random.default_rng(0).uniform(size=1_000_000)
    for _ in range(140):
        np.power(values, -0.1)


def main() -> None:
    y = gf.datasets.load("sp500").iloc[-500:] / 100
    for variant in ("I", "II"):
        for dispersion in ("lambda2", "variance"):
            model = gf.ARCLD(y, variant, dispersion)
            ours, yardstick = alternate(
                lambda model=model: model.fit("grid", 0, progress=False), powers, rounds=3
            )
            print(
                f"variant {variant}, {dispersion}: {ours:.2f} s against {yardstick:.2f} s, "
                f"{ours / yardstick:.2f}x"
            )
    print(
        "peak memory of the whole process: "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    main()
