"""The first fit: who is told that it compiles, and `garchflex compile`."""

import io
import sys

import numba
import pytest
from numba.core import event
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.numerics.compiling import cache
from garchflex.numerics.compiling import notice as compiling
from garchflex.numerics.compiling.jit import kernel


class Terminal(io.StringIO):
    def isatty(self):
        return True


Notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})


@pytest.mark.parametrize(("kind", "notices"), [(Terminal, 1), (Notebook, 1), (io.StringIO, 0)])
def test_a_person_is_told_once_and_a_log_never(kind, notices, monkeypatch):
    monkeypatch.setattr(compiling, "_is_due", True)
    monkeypatch.setattr(sys, "stderr", stream := kind())
    compiling.announce_compiling()
    compiling.announce_compiling()
    assert stream.getvalue().count("is compiling") == notices


def test_only_our_own_compiling_is_announced(monkeypatch):
    monkeypatch.setattr(compiling, "_is_due", True)
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    monkeypatch.setattr(cache, "_folders", lambda home: [])
    numba.njit(lambda: 1)()
    assert not stream.getvalue()
    kernel(lambda: 1)()
    assert "is compiling" in stream.getvalue()


@pytest.mark.slow
def test_nothing_is_left_to_compile_afterwards(returns):
    outcome = CliRunner().invoke(cli.app, ["compile"], catch_exceptions=False)
    assert outcome.exit_code == 0 and str(cache.cache_folder()) in outcome.stdout
    with event.install_recorder("numba:run_pass") as recorder:
        for spec in ({"vol": "egarch", "dist": "gtl"}, {"vol": "aparch", "dist": "tgc"}, {"vol": "figarch"}):
            result = gf.arch_model(returns, **spec).fit(show_warning=False)
            assert result.convergence_flag == 0
    assert not recorder.buffer


def test_a_cache_that_cannot_be_written_is_an_error(monkeypatch):
    monkeypatch.setattr(cache, "_is_writable", lambda folder: False)
    outcome = CliRunner().invoke(cli.app, ["compile"])
    assert outcome.exit_code == 2 and "NUMBA_CACHE_DIR" in outcome.stderr
