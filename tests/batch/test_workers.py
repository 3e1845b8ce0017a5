"""Workers that die, parents that die, and clusters that are not there."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import dask
import joblib
import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app
from garchflex.models.garch.refitter import ArchRefitter
from garchflex.numerics.workers.parallel import run_as_ready
from garchflex.numerics.workers.tasks import Lost
from tests.batch.loopback import LOOPBACK

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")]

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
# One worker is left busy and the other idle.
PARENT = """
import os, time
from garchflex.numerics.workers.parallel import run_as_ready

def work(busy):
    open(f"{os.getpid()}.pid", "w").close()
    while busy:
        pass

list(run_as_ready(work, [(True,), (False,)], 2))
"""


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def check_that_only_the_killer_is_lost(folder, **where):
    def work(data, number):
        once = folder / "once"
        if number == 3 or (number == 5 and not once.exists()):
            if number == 5:
                once.touch()
            time.sleep(0.5)  # Dask does not replace a worker that dies before its start is confirmed
            os.kill(os.getpid(), KILL)
        time.sleep(0.05)
        return data[number]

    data = list(range(100, 110))
    results = sorted(run_as_ready(work, ((data, number) for number in range(10)), **where))
    assert isinstance(results.pop(3)[1], Lost)
    assert results == [(number, 100 + number) for number in range(10) if number != 3]


def test_only_a_task_that_keeps_killing_workers_is_lost(tmp_path):
    check_that_only_the_killer_is_lost(tmp_path, n_jobs=2)


@pytest.mark.slow
def test_a_cluster_blames_no_neighbour_and_keeps_the_data_of_a_dead_worker(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(**LOOPBACK, threads_per_worker=3, local_directory=tmp_path) as cluster,
        Client(cluster) as client,
    ):
        check_that_only_the_killer_is_lost(tmp_path, n_jobs=1, client=client)


def test_a_cluster_is_sent_the_data_once():
    packed = []

    class Data:
        def __reduce__(self):
            packed.append(1)
            return int, (7,)

    data = Data()
    with Client(processes=False, **LOOPBACK) as client:
        results = dict(run_as_ready(pow, ((data, power) for power in range(100)), 1, client))
    assert (results, len(packed)) == ({power: 7**power for power in range(100)}, 1)


def test_tasks_are_drawn_as_needed_and_errors_come_back():
    tasks = ((number,) for number in range(10**6))
    results = run_as_ready(abs, tasks, 2)
    next(results)
    assert next(tasks)[0] < 10
    results.close()
    with pytest.raises(ZeroDivisionError):
        list(run_as_ready(divmod, [(1, 0)], 2))


def test_workers_share_out_the_threads(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "3")
    limits = dict(run_as_ready(os.getenv, [("NUMBA_NUM_THREADS",), ("OPENBLAS_NUM_THREADS",)], 2))
    assert limits == {0: str(max(joblib.cpu_count() // 2, 1)), 1: "3"}


def test_a_backend_of_the_users_choice_is_used():
    lock = threading.Lock()  # which cannot go to another process
    with joblib.parallel_config("threading"):
        assert list(run_as_ready(lambda: lock.locked(), [()], 2)) == [(0, False)]


def test_workers_that_cannot_start_are_an_error(monkeypatch):
    class Broken:
        def __reduce__(self):
            return os._exit, (9,)

    monkeypatch.setenv("OMP_NUM_THREADS", "5")  # so that no idle worker suits
    with pytest.raises(ChildProcessError, match=r"cannot start.*code 9.*n_jobs=1"):
        list(run_as_ready(Broken(), [()] * 1000, 2))


@pytest.mark.slow
@pytest.mark.parametrize("how", [KILL, signal.SIGINT] if os.name == "posix" else [KILL])
def test_workers_end_with_their_parent(tmp_path, how):
    def gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    parent, family = psutil.Popen([sys.executable, "-c", PARENT], cwd=tmp_path, stderr=subprocess.DEVNULL), []
    try:
        soon(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        family = parent.children(recursive=True)
        parent.send_signal(how)
        soon(lambda: all(map(gone, [parent, *family])))
    finally:
        for process in [parent, *family]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        parent.wait()


@pytest.mark.slow
def test_a_series_that_kills_workers_is_one_failed_row(sp500):
    def build(y):
        if y.name == "bad":
            os.kill(os.getpid(), KILL)
        return gf.arch_model(y)

    panel = sp500[:600].to_frame("a").assign(bad=1.0, b=sp500[:600] * 2)
    table = gf.fit_many(panel, [build], n_jobs=2).table
    assert table.loc[("bad", "build"), ["status", "message"]].tolist() == ["failed", Lost.reason]
    assert_frame_equal(table.loc[["a", "b"]], gf.fit_many(panel[["a", "b"]], [build], 1).table)


@pytest.mark.slow
def test_a_window_that_kills_workers_is_one_failure(sp500, monkeypatch):
    parent, reason = os.getpid(), Lost.reason

    class Deadly(ArchRefitter):
        def refit(self, first, stop, previous):
            if stop != 603:
                return super().refit(first, stop, previous)
            if os.getpid() != parent:
                os.kill(os.getpid(), KILL)
            raise ValueError(reason)

    monkeypatch.setattr(gf.ConstantMean, "_refitter", lambda self: Deadly(self))
    serial, parallel = (gf.backtest(gf.arch_model(sp500[:640]), 600, n_jobs=jobs) for jobs in (1, 2))
    assert list(parallel.failures.index) == [sp500.index[603]]
    assert_frame_equal(parallel.failures, serial.failures)
    assert_frame_equal(parallel.params, serial.params, check_exact=True)


def test_too_many_jobs_are_refused(sp500):
    with pytest.raises(ValueError, match="at most 512"):
        gf.fit_many(sp500, [{}], n_jobs=513)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(sp500, tmp_path):
    sp500[:300].to_csv(tmp_path / "x.csv")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = CliRunner().invoke(app, ["batch", str(tmp_path / "x.csv"), "--scheduler", address])
    assert outcome.exit_code == 2
    assert f"--scheduler '{address}': nothing answers there" in outcome.stderr
