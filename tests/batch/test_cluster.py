import os

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import garchflex as gf

# Short windows raise alerts, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")


@pytest.mark.slow
def test_a_cluster_gives_the_serial_answers_though_a_worker_dies(sp500, tmp_path):
    panel = pd.DataFrame({f"s{k}": sp500.to_numpy()[40 * k :][:600] for k in range(40)}).assign(flat=1.0)
    parent, marker = os.getpid(), tmp_path / "killed"

    def build(y):
        if y.name == "s20" and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return gf.arch_model(y, dist="t")

    model = gf.arch_model(sp500[:700], vol="gjr")
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings, local_directory=tmp_path) as cluster, Client(cluster) as client:
        batch = gf.fit_many(panel, [build], output=tmp_path / "fits", client=client)
        written = {file: file.stat().st_mtime_ns for file in (tmp_path / "fits").iterdir()}
        again = gf.fit_many(panel, [build], output=tmp_path / "fits", client=client)
        backtest = gf.backtest(model, 600, client=client)
    assert marker.exists()
    assert len(written) == 40
    assert written == {file: file.stat().st_mtime_ns for file in (tmp_path / "fits").iterdir()}
    serial = gf.fit_many(panel, [build], n_jobs=1).table
    assert_frame_equal(batch.table, serial)
    assert_frame_equal(again.table, serial)
    assert batch.results["s20", "build"].bic == serial.loc[("s20", "build"), "bic"]
    assert_frame_equal(backtest.params, gf.backtest(model, 600).params)


def test_a_client_must_be_one(sp500):
    with pytest.raises(ValueError, match=r"distributed\.Client"):
        gf.fit_many(sp500, [{}], client="scheduler")
