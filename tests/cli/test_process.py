"""Help, pipes and interrupts."""

import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app, backtest, backtest_many, batch, compare, compile, fit, portfolio, risk

HELP = """
import sys
from garchflex.cli import app
for arguments in ("--version", "--help", "fit --help", "backtest --help", "portfolio --help"):
    app(arguments.split(), standalone_mode=False)
sys.exit(sorted({"numba", "arch", "numpy", "pandas"} & set(sys.modules)) or 0)
"""
# A command that prints as the real ones do, without their seconds of imports.
PRINT = """
import typer
from garchflex.cli.messages import reporting
from garchflex.cli.output import Output
typer.run(reporting()(lambda: Output().emit(lambda: "result", None, {})))
"""


@pytest.mark.slow
def test_help_and_version_import_no_numerics():
    outcome = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr
    assert outcome.stdout.startswith(f"garchflex {gf.__version__}\n") and "Examples" in outcome.stdout


@pytest.mark.parametrize("module", [fit, risk, compare, backtest, batch, backtest_many, portfolio, compile])
def test_the_examples_parse(module):
    for example in module.EXAMPLES:
        name, *arguments = shlex.split(example)
        typer.main.get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_has_an_example_and_no_python_types(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"], env={"COLUMNS": "200"}).output
    assert re.search(rf"Examples:\s+garchflex {command}", shown)
    assert not re.search(r"<(bool|str|int|float|list)|\{FILE\}|TEXT|INTEGER", shown)
    assert re.search("--help +Show", shown)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", PRINT]
    outcome = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (141, b"")


def test_ctrl_c_gives_130(run, file, monkeypatch):
    monkeypatch.setattr(gf, "backtest", lambda *_, **__: signal.default_int_handler(signal.SIGINT, None))
    assert run("backtest", file, status=130).output == "read 'price' as prices\n"
