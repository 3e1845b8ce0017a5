"""The cache of compiled kernels, where nothing can be written."""

import importlib
import sys
import tempfile

import numba
import pytest

SOURCE = """
from garchflex.numerics.jit import kernel

@kernel
def twice(value):
    return 2 * value
"""


def refuse(*args, **kwargs):
    raise PermissionError("read-only")


@pytest.mark.parametrize("filled", [True, False])
def test_a_read_only_install_uses_the_kernels_that_it_holds(filled, tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    module = importlib.import_module("doubling")
    monkeypatch.setitem(sys.modules, "doubling", sys.modules.pop("doubling"))
    if filled:
        module.twice(1.0)
    before = set(tmp_path.rglob("*.nb?"))
    # How numba tries a folder. File permissions would not stop a test that runs as root.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    twice = importlib.reload(module).twice
    assert (twice(1.5), twice(2)) == (3.0, 4)
    assert sum(twice.stats.cache_hits.values()) == filled
    assert set(tmp_path.rglob("*.nb?")) == before
