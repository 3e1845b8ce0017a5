"""A store that another release wrote. `version_1_store` is a real one: never regenerate it."""

import shutil
from pathlib import Path

import pytest
from distributed import Client
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import garchflex as gf
from garchflex.batch import stamp
from garchflex.cli import app
from garchflex.models.garch.model import GARCHModel
from garchflex.storage import envelope
from tests.batch.loopback import LOOPBACK
from tests.test_architecture import GRAPH

pytestmark = pytest.mark.filterwarnings("error:.*stored fit")

STORAGE = Path(__file__).parents[1] / "storage"
SPECS = {
    "normal": {},
    "gjr-t": {"vol": "gjr", "dist": "t"},
    "fixed": {"fixed": {"alpha[1]": 0.3, "beta[1]": 0.7}},
    "arma": {"mean": "ar", "lags": 1, "ma": 1},
    "arcld": (gf.ARCLD, {"method": "mle"}),
}


@pytest.fixture(scope="module")
def panel():
    return gf.load(STORAGE / "version_1" / "batch.json").results["x", "garch-t"].model.y.to_frame()


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(STORAGE / "version_1_store", tmp_path / "fits")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")
@pytest.mark.parametrize("on_cluster", [False, True])
def test_old_fits_are_made_again_once(panel, store, on_cluster, request):
    where, before = {"n_jobs": 1}, contents(store)
    if on_cluster:
        where["client"] = Client(processes=False, **LOOPBACK)
        request.addfinalizer(where["client"].close)
    with pytest.warns(UserWarning, match="^5 stored fit.*keep_old_fits") as said:
        batch = gf.fit_many(panel, SPECS, output=store, **where)
    assert sum("stored fit" in str(each.message) for each in said) == 1
    assert_frame_equal(batch.table, gf.fit_many(panel, SPECS, 1).table, check_exact=True)
    after = contents(store)
    assert after.keys() == before.keys()
    assert all(envelope.read(file)["stamp"] == stamp.current_stamp() for file in store.iterdir())
    assert_frame_equal(gf.fit_many(panel, SPECS, output=store, **where).table, batch.table)
    assert contents(store) == after


def test_kept_fits_open_whole_and_get_todays_alerts(panel, store):
    before = contents(store)
    with pytest.warns(gf.FitWarning, match="An AR root and an MA root cancel"):
        batch = gf.fit_many(panel, SPECS, 1, store, keep_old_fits=True)
    released = [999.285636, 983.071392, 994.410937, 1009.380953, 975.243390]
    assert list(batch.table["bic"]) == pytest.approx(released, abs=1e-6)
    assert "cancel" in " ".join(batch.results["x", "arma"].notes)
    assert contents(store) == before


def test_a_refit_that_raises_leaves_the_old_fit(panel, store, monkeypatch):
    before = contents(store)
    monkeypatch.setattr(GARCHModel, "fit", lambda self: 1 / 0)
    with pytest.warns(UserWarning, match="^1 stored fit"):
        assert list(gf.fit_many(panel, [{}], 1, store).table["status"]) == ["failed"]
    assert contents(store) == before


def test_the_command_refits_another_stamp_unless_told_to_keep_it(panel, tmp_path):
    panel.to_csv(tmp_path / "x.csv")
    command = ["batch", str(tmp_path / "x.csv"), "--kind", "returns", "--jobs", "1"]
    stored = [*command, "--store", str(tmp_path / "fits")]
    assert CliRunner().invoke(app, stored).exit_code == 0
    (file,) = (tmp_path / "fits").iterdir()
    envelope.write(file, envelope.read(file) | {"stamp": "another"})
    assert CliRunner().invoke(app, [*stored, "--keep-old-fits"]).exit_code == 0
    assert envelope.read(file)["stamp"] == "another"
    with pytest.warns(UserWarning, match="^1 stored fit"):
        gf.fit_many(gf.read_returns(tmp_path / "x.csv", kind="returns"), [{}], 1, tmp_path / "fits")
    assert "has no use" in CliRunner().invoke(app, [*command, "--keep-old-fits"]).stderr
    with pytest.raises(ValueError, match="without output"):
        gf.fit_many(panel, [{}], keep_old_fits=True)


def test_the_digest_follows_the_numerics_alone(tmp_path):
    def digest_with(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text)
        return stamp.source_digest(tmp_path)

    first = digest_with("models/model.py", b"a = 1\nb = 2\n")
    assert digest_with("models/model.py", b"a = 1\r\nb = 2\r\n") == first
    assert digest_with("cli/fit.py", b"c = 3\n") == first
    assert digest_with("models/model.py", b"a = 1\nb = 3\n") != first


def test_models_import_no_numerics_that_the_digest_leaves_out():
    fitting = ("models", "core", "numerics.optimiser", "numerics.special", "distributions")
    used = {
        other.removeprefix("garchflex.").replace(".", "/")
        for name, imported in GRAPH.items()
        if name.partition(".")[2].startswith(fitting)
        for other in imported
    }
    left_out = {name for name in used if {name, name.partition("/")[0]} & set(stamp.BYSTANDERS)}
    assert left_out <= {
        "numerics/workers/progress",
        "numerics/workers/tasks",
        "support/tables",
        "support/drawing",
    }
