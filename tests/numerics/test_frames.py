"""Kernels and Python functions that call each other by address."""

import os
import pickle

import numpy as np
import pytest

from garchflex.numerics.compiling.frames import Frame, Matrix, OutVector, call, frame
from garchflex.numerics.compiling.jit import linkable
from garchflex.numerics.optimiser.step import Constraints, best_step


@frame
class Doubling(Frame):
    values: OutVector
    table: Matrix
    inner: Frame
    calls: int
    total: float

    def lengths_agree(self):
        return not self.table.size or self.table.shape[1] > 1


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


@linkable
def refuse(own):
    if own.wanted == 7:
        raise ValueError("from a kernel")


def test_what_a_kernel_raises_stops_its_callers_and_reaches_python():
    own = Doubling(double, values=np.ones(2), inner=Frame(refuse))
    for run in (own.run, lambda: own.inner.run(7)):
        with pytest.raises(ValueError, match="from a kernel"):
            run()
    assert own.values.tolist() == [1, 1]
    own.inner.run(0)


@linkable
def overwrite(own):
    own.table[0, 0] = 5.0


def test_no_kernel_writes_to_a_read_only_array():
    (table := np.zeros((2, 2))).flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        Doubling(double, values=table[0])
    Doubling(overwrite, table=table).run()
    assert not table.any()


def test_lengths_are_checked_at_first_and_after_an_array_is_replaced():
    with pytest.raises(ValueError, match="lengths"):
        Doubling(double, table=np.ones((2, 1)))
    own = Doubling(double)
    own.table = np.ones((2, 1))
    with pytest.raises(ValueError, match="lengths"):
        own.run()
    with pytest.raises(ValueError, match="lengths"):
        best_step(np.ones(3), np.eye(2), Constraints(np.ones((1, 3)), np.ones(1)))


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="needs `make test-bounds`")
def test_bounds_checking_reaches_into_frames():
    with pytest.raises(IndexError):
        Doubling(overwrite).run()
