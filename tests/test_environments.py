"""Threads, processes, interrupts and unusual containers change no answer."""

import multiprocessing
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import garchflex as gf

SPECS = [
    {"o": 1, "dist": "skewt"},
    {"vol": "egarch", "o": 1, "dist": "ged"},
    {"vol": "tgarch", "dist": "gtl"},
    {"vol": "harch", "p": [1, 5]},
]
FITS = {
    "garch": lambda y: gf.arch_model(y, dist="t").fit(),
    "acd": lambda y: gf.ACD(y).fit(show_warning=False),
    "mixture": lambda y: gf.MixtureGARCH(y, "normal").fit(show_warning=False),
    "arcld": lambda y: gf.ARCLD(y).fit("mle", show_warning=False),
}


def figures(result):
    return np.r_[result.params, result.std_err, gf.risk.expected_shortfall(result)]


def test_threads_give_the_serial_answers_even_on_one_model(returns):
    models = [gf.arch_model(returns, **spec) for spec in SPECS]
    serial = [figures(model.fit()) for model in models]
    with ThreadPoolExecutor(6) as pool:
        threaded = list(pool.map(lambda model: figures(model.fit()), np.repeat(models, 6)))
    np.testing.assert_array_equal(
        np.concatenate(threaded), np.concatenate([each for each in serial for _ in range(6)])
    )


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_other_processes_give_the_serial_answers(returns, method):
    models = [gf.arch_model(returns, **spec) for spec in SPECS]
    serial = [model.fit() for model in models]
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        # A result that has been used must carry no address of this process into the other.
        for result, future in [(result, pool.submit(result.model.fit)) for result in serial]:
            np.testing.assert_array_equal(figures(future.result()), figures(result))


def read_only(values):
    values.flags.writeable = False
    return values


def dated(index):
    return lambda values: pd.Series(values, index(values.size))


CONTAINERS = {
    "float32": lambda values: values.astype(np.float32),
    "integer": lambda values: values.astype(np.int16),
    "nullable": lambda values: pd.Series(values).astype("Int64"),
    "nullable float": lambda values: pd.Series(values, dtype="Float32"),
    "big-endian": lambda values: values.astype(">f8"),
    "read-only": read_only,
    "strided": lambda values: np.repeat(values[::-1], 3)[::-3],
    "time zone": dated(lambda size: pd.date_range("2020-01-01", periods=size, tz="America/New_York")),
    "periods": dated(lambda size: pd.period_range("2020-01-01", periods=size, freq="D")),
}


@pytest.mark.parametrize("model", FITS)
def test_any_container_gives_the_same_fit_and_is_left_alone(returns, model):
    basis_points = np.round(100 * returns.to_numpy()[:600])
    expected = figures(FITS[model](basis_points))
    for name, container in CONTAINERS.items():
        given = container(basis_points.copy())
        result = FITS[model](given)
        np.testing.assert_array_equal(figures(result), expected, err_msg=name)
        np.testing.assert_array_equal(np.asarray(given, dtype=float), basis_points, err_msg=name)
        if isinstance(given, pd.Series):
            pd.testing.assert_index_equal(gf.risk.value_at_risk(result).index, given.index)


def test_any_container_gives_the_same_backtest(returns):
    def run(y):
        return gf.backtest(gf.arch_model(y), 500, 50).predictive.value_at_risk().to_numpy()

    basis_points = np.round(100 * returns.to_numpy()[:600])
    for name, container in CONTAINERS.items():
        np.testing.assert_array_equal(run(container(basis_points.copy())), run(basis_points), err_msg=name)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_ends_a_fit_and_leaves_the_model_usable(returns):
    model = gf.arch_model(returns, vol="egarch", o=1, dist="ged")
    before, previous = figures(model.fit()), signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            deadline = time.monotonic() + 30
            while time.monotonic() < deadline:
                model.fit()
    finally:
        signal.signal(signal.SIGALRM, previous)
    np.testing.assert_array_equal(figures(model.fit()), before)
