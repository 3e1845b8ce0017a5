"""Kernels and Python functions that call each other by address, and the shorter way through the compiler."""

import pickle

import numba
import numpy as np
import pytest

from garchflex.numerics.compiling import pipeline
from garchflex.numerics.compiling.frames import Frame, Matrix, Vector, call, frame
from garchflex.numerics.compiling.jit import kernel, linkable


@frame
class Doubling(Frame):
    values: Vector
    table: Matrix
    inner: Frame
    calls: int
    total: float


@linkable
def double(own):
    own.calls += call(own.inner, 7)
    for t in range(own.values.size):
        own.values[t] *= 2
    own.total = own.table[len(own.table) - 1, 1] if own.table.size else -1.0


def test_a_kernel_shares_its_arrays_and_numbers_with_python():
    own = Doubling(double, values=np.arange(3.0), table=np.arange(6.0).reshape(2, 3))
    own.run()
    assert (own.values.tolist(), own.total, own.calls) == ([0, 2, 4], 4, 0)
    other = own.but(table=np.empty((0, 3)))
    other.run()
    assert (own.values.tolist(), other.total, own.total) == ([0, 4, 8], -1, 4)


def test_python_stands_in_for_a_kernel():
    values = np.ones(2)
    inner = Frame(lambda: values.fill(inner.wanted))
    (own := Doubling(double, values=values, inner=inner)).run()
    assert (values.tolist(), own.calls) == ([14, 14], 1)


@pytest.mark.parametrize("error", [ValueError("mine"), KeyboardInterrupt()])
def test_what_a_stand_in_raises_reaches_the_caller_once(error):
    errors = [error]

    def fail():
        if errors:
            raise errors.pop()

    own = Doubling(double, inner=Frame(fail))
    with pytest.raises(type(error)):
        own.run()
    own.run()
    assert own.calls == 2


@pytest.mark.parametrize("values", [np.arange(3), np.ones(4)[::2], np.ones((2, 2)), np.ones(2, "f4")])
def test_an_array_that_a_kernel_would_misread_is_refused(values):
    with pytest.raises(TypeError, match="contiguous array of floats"):
        Doubling(double, values=values)


def test_addresses_are_never_pickled():
    with pytest.raises(TypeError, match="another process"):
        pickle.dumps(Doubling(double))


def indexing(table, start, stop, step):
    part, total = table[-2][start:stop], 0.0
    for t in range(start, stop, step):
        total = 3 * total + table[t % 3 - 3, -1 - t % 2]
    for t in range(len(part)):
        total += part[t] * part[-1 - t] + table[1][start:].size + len(table[0][:stop])
    return total


@pytest.mark.parametrize("lean", [True, False], ids=["ours", "numba's"])
def test_indices_slices_and_ranges_mean_what_they_do_in_python(lean, monkeypatch):
    monkeypatch.setattr(pipeline, "IS_TESTED", lean and pipeline.IS_TESTED)
    compiled, table = kernel(indexing), np.random.default_rng(0).random((3, 5))
    compiled._cache = numba.core.caching.NullCache()
    for start, stop, step in np.ndindex(15, 15, 4):
        arguments = table, start - 7, stop - 7, (-3, -1, 1, 2)[step]
        assert compiled(*arguments) == pytest.approx(indexing(*arguments), rel=1e-14)
