"""Shapes at which each law is tested: typical first, then hard ones. A new law adds one entry here."""

from hypothesis import strategies as st


def _box(*ranges):
    return st.tuples(*(st.floats(low, high) for low, high in ranges))


def _gtl(powers):
    return (powers[0] + powers[1]) / 2, (powers[1] - powers[0]) / 2


CASES = {
    "normal": ([()], st.just(())),
    "t": ([(6.0,), (2.3,), (400.0,)], _box((2.5, 60))),
    "skewt": ([(6.0, -0.2), (2.5, 0.8), (200.0, -0.9)], _box((2.5, 60), (-0.9, 0.9))),
    "ged": ([(1.4,), (1.01,), (30.0,)], _box((1.01, 6))),
    "apd": ([(0.59, 1.55), (0.2, 0.7), (0.9, 4.0)], _box((0.1, 0.9), (0.7, 4))),
    "gtl": (
        # On and beside the lines alpha = delta and alpha = -delta, bounded on either side, and heavy.
        [(-0.05, 0.03), (0, 0), (0.1, 0.1), (-0.1, 0.1), (0.1, 0.1 + 1e-9), (-0.1, 0.1 - 1e-6), (1e-12, 0),
         (0.1, -0.3), (0.4, 0.0), (-0.15, 0.3)],
        _box((-0.35, 0.45), (-0.35, 0.45)).map(_gtl),
    ),
    "tgc": ([(-0.0653, 0.3134), (0, 0), (1.5, -2.0), (0.0, 6.0)], _box((-2, 2), (-2, 4))),
    "gc": ([(-0.3, 1.5), (0, 0), (1.04, 2.45), (0, 4.0)], _box((-0.5, 0.5), (1, 3.4))),
    "gck": ([(1.5,), (0,), (3.99,)], _box((0, 4))),
    "snp": ([(-0.03, 0.07), (0.5, -0.5)], _box((-1, 1), (-1, 1))),
    "sstd": ([(0.85, 6.0), (3.0, 2.6)], _box((0.3, 3), (2.5, 60))),
    "sged": ([(0.85, 1.4), (2.5, 0.8)], _box((0.3, 3), (0.7, 4))),
    "snorm": ([(0.85,), (6.0,)], _box((0.2, 5))),
    "nig": ([(-0.2, 1.5), (0.9, 0.05), (-0.95, 300.0)], _box((-0.9, 0.9), (0.1, 25))),
    "jsu": ([(-0.3, 1.8), (2.0, 0.9), (-5.0, 40.0)], _box((-2, 2), (0.9, 10))),
}  # fmt: skip
