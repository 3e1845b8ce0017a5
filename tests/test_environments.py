"""Threads, processes, interrupts and unusual containers change no answer."""

import multiprocessing
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import garchflex as gf

# On these returns a skewed GJR ends just beyond a persistence of 1.
pytestmark = pytest.mark.filterwarnings("ignore:The model is explosive")

SPECS = [
    {"o": 1, "dist": "skewt"},
    {"vol": "egarch", "o": 1, "dist": "ged"},
    {"vol": "tgarch", "dist": "gtl"},
    {"vol": "figarch"},
    {"vol": gf.MIDASHyperbolic(5)},
]
# How to build each kind of model, and the options of its fit.
KINDS = {
    "garch": (lambda y: gf.arch_model(y, dist="t"), {}),
    "acd": (gf.ACD, {}),
    "mixture": (lambda y: gf.MixtureGARCH(y, "normal"), {}),
    "arcld": (gf.ARCLD, {"method": "mle"}),
}
START_METHODS = sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))


def fit(kind, y):
    build, options = KINDS[kind]
    return build(y).fit(show_warning=False, **options)


def figures(result):
    return np.r_[result.params, result.std_err, gf.risk.expected_shortfall(result)]


def all_figures(result):
    ahead = gf.risk.forecast(result, horizon=2, seed=1, simulations=10_000)
    tests = gf.diagnostics.residual_tests(result)
    return np.r_[figures(result), ahead.to_numpy().ravel(), tests["statistic"]]


def in_threads(function, items):
    """One thread an item, all released together and made to take turns as often as they can."""
    barrier, interval = threading.Barrier(len(items)), sys.getswitchinterval()

    def run(item):
        barrier.wait(30)
        return function(item)

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(items)) as pool:
            return list(pool.map(run, items))
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [True, False], ids=["one model", "separate models"])
@pytest.mark.parametrize(
    "spec", SPECS, ids=lambda spec: " ".join(getattr(each, "name", str(each)) for each in spec.values())
)
def test_fits_in_threads_give_the_serial_answers(returns, spec, shared):
    ends, one = [1100, 1500, 1500], gf.arch_model(returns, **spec)

    def run(end, model=None):
        return figures((model or gf.arch_model(returns, **spec)).fit(last_obs=end))

    threaded = in_threads(lambda end: run(end, one if shared else None), ends)
    np.testing.assert_array_equal(threaded, [run(end) for end in ends])


@pytest.mark.parametrize("kind", KINDS)
def test_threads_can_share_a_model_of_any_kind(returns, kind):
    build, options = KINDS[kind]
    model, expected = build(returns[:600]), figures(fit(kind, returns[:600]))
    for each in in_threads(lambda _: figures(model.fit(show_warning=False, **options)), range(3)):
        np.testing.assert_array_equal(each, expected)


@pytest.mark.parametrize("spec", SPECS[:3], ids=str)
def test_threads_can_share_a_result_that_has_not_been_read(sp500, spec):
    model = gf.arch_model(sp500, **spec)
    expected, result = all_figures(model.fit()), model.fit()
    for each in in_threads(all_figures, [result] * 4):
        np.testing.assert_array_equal(each, expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", START_METHODS)
def test_other_processes_give_the_serial_answers(returns, method):
    serial = [gf.arch_model(returns, **spec).fit() for spec in SPECS]
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        for result in serial:
            # Neither a new result nor a used one may carry an address of this process into the other.
            errors = pool.submit(getattr, result, "std_err").result()
            pd.testing.assert_series_equal(errors, result.std_err, check_exact=True)
            expected = figures(result)
            np.testing.assert_array_equal(figures(pool.submit(result.model.fit).result()), expected)
        for result in [*serial, *(fit(kind, returns[:600]) for kind in KINDS)]:
            expected = gf.risk.expected_shortfall(result)
            there = pool.submit(gf.risk.expected_shortfall, result).result()
            pd.testing.assert_series_equal(there, expected, check_exact=True)


def read_only(values):
    values.flags.writeable = False
    return values


def dated(index):
    return lambda values: pd.Series(values, index(values.size))


CONTAINERS = {
    "float32": lambda values: values.astype(np.float32),
    "integer": lambda values: values.astype(np.int16),
    "nullable": lambda values: pd.Series(values).astype("Int64"),
    "read-only": read_only,
    "strided": lambda values: np.repeat(values[::-1], 3)[::-3],
    "time zone": dated(lambda size: pd.date_range("2020-01-01", periods=size, tz="America/New_York")),
    "periods": dated(lambda size: pd.period_range("2020-01-01", periods=size, freq="D")),
}
# Tried on the quickest kind of model only.
RARE_CONTAINERS = {
    "nullable float": lambda values: pd.Series(values, dtype="Float32"),
    "big-endian": lambda values: values.astype(">f8"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_any_container_gives_the_same_answers_and_is_left_alone(returns, kind):
    build, options = KINDS[kind]

    def run(y):
        result = fit(kind, y)
        backtest = gf.backtest(build(y), 550, scheme="fixed", progress=False, **options)
        in_sample, later = gf.risk.value_at_risk(result), backtest.predictive.value_at_risk()
        index = y.index if isinstance(y, pd.Series) else pd.RangeIndex(len(y))
        pd.testing.assert_index_equal(in_sample.index, index)
        pd.testing.assert_index_equal(later.index, index[550:])
        assert np.isfinite(later).all()
        return np.r_[all_figures(result), in_sample, later]

    basis_points = np.round(100 * returns.to_numpy()[:600])
    expected = run(basis_points.copy())
    for name, container in (CONTAINERS | (RARE_CONTAINERS if kind == "garch" else {})).items():
        given, untouched = container(basis_points.copy()), container(basis_points.copy())
        np.testing.assert_array_equal(run(given), expected, err_msg=name)
        if isinstance(given, pd.Series):
            pd.testing.assert_series_equal(given, untouched, check_exact=True)
        else:
            np.testing.assert_array_equal(given, untouched, err_msg=name, strict=True)
            assert given.flags.writeable == untouched.flags.writeable


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_does_not_follow_later_changes_to_the_data(returns, kind):
    given = returns.to_numpy()[:600].copy()
    expected, result = all_figures(fit(kind, given.copy())), fit(kind, given)
    given[:] = 0.0
    np.testing.assert_array_equal(all_figures(result), expected)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_ends_a_long_fit_and_leaves_the_model_usable(sp500):
    model = gf.arch_model(np.tile(sp500, 100), vol="egarch", p=2, o=2, q=2, dist="ged")
    before = figures(model.fit(last_obs=2000, show_warning=False))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    # Processor time, so that a busy machine does not fail the test.
    started = time.thread_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            model.fit()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert time.thread_time() - started < 1.5
    np.testing.assert_array_equal(figures(model.fit(last_obs=2000, show_warning=False)), before)
