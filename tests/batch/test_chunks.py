"""Quick tasks travel in chunks, and go to workers only when that pays."""

import os
import signal
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import garchflex as gf
from garchflex.models.specs import as_spec
from garchflex.numerics.workers import many, pool, worker
from garchflex.numerics.workers.many import run_many
from garchflex.numerics.workers.tasks import Lost

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def process_after(seconds):
    yield time.sleep(seconds)
    return os.getpid()


def processes(count, n_jobs, runs_users_code=False):
    found = run_many(process_after, [(0.001,)] * count, count, n_jobs, runs_users_code=runs_users_code)
    return dict(found)


@pytest.fixture
def forking(monkeypatch):
    """The test runner has threads of its own."""
    monkeypatch.setattr(worker, "can_fork", lambda: True)


def test_short_work_stays_here_by_default(monkeypatch):
    monkeypatch.setattr(many, "seconds_to_start", lambda: 1e3)
    assert set(processes(10, -1).values()) == {os.getpid()}
    assert os.getpid() not in processes(4, 2).values()


@on_linux
@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="one core has no workers")
def test_long_work_moves_to_workers_and_forks_are_not_kept(monkeypatch, forking):
    monkeypatch.setattr(many, "seconds_to_start", lambda: 1e-3)
    found = processes(300, -1)
    assert sorted(found) == list(range(300))
    assert [position for position, process in found.items() if process == os.getpid()] == [0, 1, 2, 3, 4]
    assert not any(each.is_fork for each in pool._spare)
    assert os.getpid() not in processes(3, -1, runs_users_code=True).values()


@on_linux
def test_a_killer_in_a_chunk_is_lost_alone(forking):
    def work(number):
        yield
        if number == 150:
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    found = dict(run_many(work, ((number,) for number in range(400)), 400, 2, runs_users_code=False))
    assert isinstance(found.pop(150), Lost)
    assert found == {number: number for number in range(400) if number != 150}


def test_no_fork_while_another_thread_runs():
    done = threading.Event()
    threading.Thread(target=done.wait).start()
    try:
        assert not worker.can_fork()
    finally:
        done.set()


def test_only_plain_dicts_are_known_to_run_our_own_code():
    assert not as_spec({"vol": "gjr", "lags": [1, 2], "mean": "ar", "fixed": {"nu": 6}}).runs_users_code
    assert as_spec(gf.arch_model).runs_users_code
    assert as_spec({"dist": gf.SkewT()}).runs_users_code


@on_linux
def test_forked_workers_give_the_serial_table(sp500, forking):
    values = sp500.to_numpy()
    panel = pd.DataFrame(np.array([values[first : first + 500] for first in range(0, 4000, 100)]).T)
    specs = [{"vol": "gjr", "dist": "t"}, {"vol": "egarch", "o": 1}]
    assert_frame_equal(
        gf.fit_many(panel, specs, 2).table, gf.fit_many(panel, specs, 1).table, check_exact=True
    )


@pytest.mark.parametrize(
    "spec", [{}, {"mean": "zero", "dist": "gtl"}, {"mean": "ar", "lags": 1, "dist": "skewt"}]
)
def test_a_row_is_what_a_single_fit_gives(sp500, spec):
    row, result = (
        gf.fit_many(sp500[:700], [spec], side="short").table.iloc[0],
        gf.arch_model(sp500[:700], **spec).fit(),
    )
    np.testing.assert_array_equal(row[result.params.index].astype(float), result.params)
    forecast = result.forecast()  # by arch's own code
    shape = result.params.iloc[len(result.params) - result.model.distribution.num_params :].to_numpy()
    quantile = result.model.distribution.ppf(0.975, shape)
    expected = forecast.mean.iloc[-1, 0] + np.sqrt(forecast.variance.iloc[-1, 0]) * quantile
    assert row["value_at_risk[0.025]"] == pytest.approx(expected, rel=1e-10)
