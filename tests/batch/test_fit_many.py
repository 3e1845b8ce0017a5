import functools
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from arch import univariate
from pandas.testing import assert_frame_equal, assert_series_equal

import garchflex as gf
from garchflex.models.garch.model import GARCHModel

# Short windows raise alerts, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")

SPECS = {"normal": {}, "gjr-t": {"vol": "gjr", "dist": "t", "cov_type": "opg"}}


@pytest.fixture
def panel(sp500):
    return pd.DataFrame({f"s{k}": sp500.to_numpy()[500 * k :][:600] for k in range(4)}, sp500.index[:600])


@pytest.fixture
def fits(monkeypatch):
    """The series of each fit that runs."""
    seen, fit = [], GARCHModel.fit

    @functools.wraps(fit)
    def counted(self, *args, show_warning=True, **options):
        seen.append(self.y.name)
        return fit(self, *args, show_warning=show_warning, **options)

    monkeypatch.setattr(GARCHModel, "fit", counted)
    return seen


def test_rows_equal_single_fits_and_broken_series_cost_nothing(panel):
    panel.iloc[:100, 1] = panel.iloc[-50:, 2] = panel.iloc[300, 2] = np.nan
    panel = panel.assign(
        flat=1.0, empty=np.nan, text="a", short=panel["s0"].iloc[:8], prices=np.arange(1, 601)
    )
    batch = gf.fit_many(panel, SPECS, n_jobs=1)
    for name in ("s0", "s1", "s2"):
        alone = gf.arch_model(panel[name].dropna(), vol="gjr", dist="t").fit(
            cov_type="opg", show_warning=False
        )
        row, risk = batch.table.loc[name, "gjr-t"], gf.risk.forecast(alone)
        assert (row["status"], row["nobs"], row["bic"]) == ("ok", alone.nobs, alone.bic)
        assert (row["nu"], row["std_err[nu]"]) == (alone.params["nu"], alone.std_err["nu"])
        assert row["expected_shortfall[0.025]"] == risk.loc[(1, 0.025), "expected_shortfall"]
        assert_series_equal(gf.risk.value_at_risk(batch.results[name, "gjr-t"]), gf.risk.value_at_risk(alone))
    assert "Skipped 1 missing" in batch.table.loc[("s2", "normal"), "message"]
    causes = {
        "flat": "constant",
        "empty": "no numbers",
        "text": "text",
        "short": "Too few",
        "prices": "price",
    }
    for name, cause in causes.items():
        rows = batch.table.loc[name]
        assert (rows["status"] == "failed").all()
        assert rows["message"].str.contains(cause).all()
        assert rows["bic"].isna().all()
    best = batch.best()
    assert list(best.index) == list(panel)
    assert best.loc["s0", "bic"] == batch.table.loc["s0", "bic"].min()
    assert best.loc["flat", "status"] == "failed"


def test_a_fit_that_does_not_converge_is_failed_and_never_best(panel):
    batch = gf.fit_many(panel[["s0"]], [{"dist": "t", "options": {"maxiter": 1}}, {}], n_jobs=1)
    assert list(batch.table["status"]) == ["failed", "ok"]
    assert batch.best().loc["s0", "spec"] == "garch-normal"


@pytest.mark.slow
def test_callables_build_any_model_and_workers_change_nothing(panel):
    specs = [
        (gf.ARCLD, {"draws": 600, "paths": 4}),
        lambda y: gf.MixtureGARCH(y, "normal"),
        lambda y: univariate.ZeroMean(y, volatility=univariate.GARCH()),
        lambda y: 1 / 0,
    ]
    serial = gf.fit_many(panel[["s0", "s1"]], specs, n_jobs=1, seed=3)
    assert_frame_equal(gf.fit_many(panel[["s0", "s1"]], specs, n_jobs=2, seed=3).table, serial.table)
    alone = gf.ARCLD(panel["s1"]).fit(seed=3, draws=600, paths=4, show_warning=False)
    assert_series_equal(serial.results["s1", "ARCLD"].params, alone.params)
    assert "ZeroDivisionError" in serial.table["message"].iloc[3]


def test_samples_of_different_sizes_are_not_ranked(panel):
    with pytest.raises(ValueError, match="hold_back"):
        gf.fit_many(panel, [{}, {"mean": "ar", "lags": 2}], n_jobs=1).best()


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ([], "list or a dict"),
        ({"dist": "t"}, "alone"),
        ([{"dsit": "t"}], "dsit"),
        ([{"dist": "tt"}], "tt"),
        (["t"], "dict"),
    ],
)
def test_a_mistake_in_a_specification_stops_the_batch_at_once(panel, specs, message):
    with pytest.raises(ValueError, match=message):
        gf.fit_many(panel, specs)


def test_output_repeats_only_what_changed_or_is_damaged(panel, tmp_path, fits):
    def run(returns=panel, specs=SPECS, **options):
        fits.clear()
        return gf.fit_many(returns, specs, 1, tmp_path / "fits", **options)

    first = run()
    assert len(fits) == 8
    again = run()
    assert not fits
    assert_frame_equal(again.table, first.table, check_exact=True)
    assert again.results["s1", "normal"].bic == first.table.loc[("s1", "normal"), "bic"]
    assert run(side="short").table["value_at_risk[0.01]"].gt(0).all()
    assert not fits
    revised = panel.copy()
    revised.iloc[5, 2] += 1e-9
    run(revised)
    assert fits == ["s2", "s2"]
    for changed in ({"init": "sample"}, {"dist": "ged"}, lambda y: gf.arch_model(y, p=2)):
        run(specs=SPECS | {"normal": changed})
        assert len(fits) == 4
    for file in (tmp_path / "fits").iterdir():
        file.write_text(file.read_text()[:-40])
    assert_frame_equal(run().table, first.table)
    assert len(fits) == 8


def test_series_names_never_reach_a_path(panel, tmp_path):
    gf.fit_many(panel.set_axis(["../a", "b/c", ("d", 1), 5], axis=1), [{}], 1, tmp_path / "fits")
    assert [each.name for each in tmp_path.iterdir()] == ["fits"]
    assert [len(each.name) for each in (tmp_path / "fits").iterdir()] == [37] * 4


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
def test_a_killed_run_loses_no_finished_fit_and_repeats_none(sp500, tmp_path, fits):
    panel = pd.DataFrame({f"s{k}": sp500.to_numpy()[20 * k :][:1000] for k in range(100)})
    panel.to_parquet(tmp_path / "panel.parquet")
    code = (
        "import pandas as pd, garchflex as gf; "
        f"gf.fit_many(pd.read_parquet('panel.parquet'), {SPECS}, n_jobs=2, output='fits')"
    )
    child = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, start_new_session=True)
    while child.poll() is None and len(list(tmp_path.glob("fits/*.json"))) < 10:
        time.sleep(0.005)
    os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    time.sleep(0.2)
    finished = len(list(tmp_path.glob("fits/*.json")))
    assert 10 <= finished < 200
    resumed = gf.fit_many(panel, SPECS, 1, tmp_path / "fits")
    assert len(fits) == 200 - finished
    assert_frame_equal(resumed.table, gf.fit_many(panel, SPECS, 1).table, check_exact=True)
