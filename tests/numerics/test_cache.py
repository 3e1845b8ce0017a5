"""The cache of compiled kernels is never out of date, and never breaks a fit."""

import importlib
import os
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import garchflex
from garchflex.batch import stamp
from garchflex.numerics.compiling import background, cache, frames

pytestmark = pytest.mark.slow

FILES = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "helper": """
from garchflex.numerics.compiling.jit import inline
from toy.constants import FACTOR

@inline
def scaled(value):
    return FACTOR * value
""",
    "top": """
from garchflex.numerics.compiling.jit import kernel
from . import helper

@kernel
def twice(value):
    return helper.scaled(value)
""",
    "framed": """
from garchflex.numerics.compiling.frames import Frame, frame
from garchflex.numerics.compiling.jit import linkable

@frame
class Counter(Frame):
    count: int

@linkable
def bump(own):
    own.count += 1
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Import a small package afresh, as a new process would, and give its kernel."""
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def load():
        forget()
        return importlib.import_module("toy.top").twice

    yield load
    forget()


def hits(kernel):
    return sum(kernel.stats.cache_hits.values())


def entries(folder):
    return set(folder.rglob("*.nb?"))


def refuse(*args, **kwargs):
    raise PermissionError("read-only")


@pytest.mark.parametrize(
    ("file", "old", "new"), [("helper", "* value", "* value + 1"), ("constants", "2", "3")]
)
def test_a_change_in_another_file_reaches_the_kernel(toy, tmp_path, file, old, new):
    assert toy()(1.0) == 2
    assert (again := toy())(1.0) == 2 and hits(again) == 1
    (tmp_path / "toy" / f"{file}.py").write_text(FILES[file].replace(old, new))
    assert toy()(1.0) == 3
    assert len(entries(tmp_path)) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-900] + b"\0" * 8 + data[-892:],
    ],
    ids=["empty", "torn", "overwritten"],
)
def test_a_damaged_entry_is_made_again(toy, tmp_path, damage):
    toy()(1.0)
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    for expected_hits in (0, 1):
        assert (twice := toy())(1.5) == 3 and hits(twice) == expected_hits


def test_entries_that_have_changed_places_are_not_trusted(toy, tmp_path):
    assert ((twice := toy())(1.5), twice(2)) == (3.0, 4)
    first, second = entries(tmp_path)
    shutil.copyfile(first, second)
    assert ((twice := toy())(1.5), twice(2)) == (3.0, 4) and hits(twice) == 1


@pytest.mark.parametrize("filled", [True, False])
def test_a_read_only_install_uses_the_kernels_that_it_holds(filled, toy, tmp_path, monkeypatch):
    if filled:
        toy()(1.0)
    before = entries(tmp_path)
    # File permissions would not stop a test that runs as root.
    monkeypatch.setattr(Path, "touch", refuse)
    assert ((twice := toy())(1.5), twice(2)) == (3.0, 4)
    assert hits(twice) == filled and entries(tmp_path) == before


@pytest.mark.parametrize("interpreter", [sys.executable, "/nowhere/python"], ids=["starts", "cannot start"])
def test_a_second_process_saves_compiling_and_is_never_needed(interpreter, toy, monkeypatch):
    toy()
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(background, "sys", SimpleNamespace(executable=interpreter, path=sys.path))
    framed = importlib.import_module("toy.framed")
    frames.prepare_in_background((framed.bump, framed.Counter))
    (counter := framed.Counter(framed.bump)).run()
    assert counter.count == 1 and hits(framed.bump) == (interpreter == sys.executable)


def test_idle_entries_of_an_install_that_is_gone_are_deleted(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (other := tmp_path / "cache" / "garchflex" / "another install").mkdir(parents=True)
    for name, days in {"gone.nbc": 40, "cut off.nbt": 2, "in use.nbc": 2}.items():
        (other / name).touch()
        os.utime(other / name, (time.time() - days * 86_400,) * 2)
    toy()(1.0)
    assert [path.name for path in other.iterdir()] == ["in use.nbc"]


@pytest.mark.parametrize("built_in", ["", "cache"], ids=["in the install", "in NUMBA_CACHE_DIR"])
@pytest.mark.parametrize("same_setting", [True, False])
def test_the_old_kernels_of_an_image_are_found_and_kept(built_in, same_setting, toy, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", built_in and str(tmp_path / built_in))
    toy()(1.0)
    (entry,) = entries(tmp_path)
    os.utime(entry, (time.time() - 400 * 86_400,) * 2)
    if not same_setting:
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    cache._sweep.cache_clear()
    assert ((twice := toy())(2), twice(1.5)) == (4, 3.0) and hits(twice) == 1


def test_the_old_kernels_of_another_install_are_kept(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    toy()(1.0)
    (entry,) = entries(tmp_path)
    os.utime(entry, (time.time() - 400 * 86_400,) * 2)
    (other := entry.parent.with_name("other")).mkdir()
    cache._sweep(other, tmp_path)
    assert entry.exists()


def test_a_zipped_install_has_the_stamp_of_its_source(tmp_path):
    package = Path(garchflex.__file__).parent
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in package.rglob("*.py"):
            archive.write(path, path.relative_to(package.parent))
    zipped = zipfile.Path(tmp_path / "all.zip", "garchflex/")
    assert stamp.source_digest(zipped) == stamp.source_digest(package) != stamp.source_digest(tmp_path)


def python(code, folder, **environment):
    paths = os.pathsep.join([str(folder), str(Path(garchflex.__file__).parent.parent)])
    return subprocess.Popen(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder / "cache")} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def test_processes_may_compile_different_signatures_at_once(toy, tmp_path):
    code = """
import numpy as np
from toy.top import twice
kinds = np.roll([np.float64, np.int64, np.float32, np.int32], {})
print(*(float(twice(kind(3))) for kind in kinds))
"""
    racers = [python(code.format(k), tmp_path) for k in range(8)]
    assert {racer.communicate()[0] for racer in racers} == {"6.0 6.0 6.0 6.0\n"}
    check = code.format(0) + "print(sum(twice.stats.cache_hits.values()) == len(twice.signatures))"
    assert python(check, tmp_path).communicate()[0] == "6.0 6.0 6.0 6.0\nTrue\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk(toy, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert python(f"from toy.top import twice; {limit}; print(twice(2))", tmp_path).communicate()[0] == "4\n"
    assert not entries(tmp_path)


def test_running_without_the_compiler_is_refused_in_a_sentence(tmp_path):
    said = python("import garchflex; garchflex.arch_model", tmp_path, NUMBA_DISABLE_JIT="1").communicate()[0]
    assert said.splitlines()[-1].startswith("ImportError: garchflex cannot run with NUMBA_DISABLE_JIT")
