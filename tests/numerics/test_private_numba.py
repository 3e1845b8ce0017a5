"""A change to a private part of Numba costs time, and never an answer.

Numba uses most of these names itself, so they cannot be removed from it. Instead a copy of our own code is
made to ask for a name that does not exist.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import garchflex

# Those in one row are broken together, since none hides the use of another.
PRIVATE = [
    "_reduce AppDirs get_call_template _numba_type_",
    "_rebuild _nrt no_cfunc_wrapper no_cpython_wrapper",
    "_cache targetdescr call_conv",
    "magic_tuple get_pointer_to_function",
    "CompileResult serialize llvm_func_name",
    "refresh has_dynamic_globals return_status_propagate",
    "targetctx codegen call_function",
    "library get_function_type",
]
JOB = """
import numpy as np
from garchflex.numerics.compiling.frames import Frame, OutVector, call, frame, prepare_in_background
from garchflex.numerics.compiling.jit import linkable, total

@frame
class Sum(Frame):
    values: OutVector
    inner: Frame

@linkable
def add(own):
    call(own.inner, own.wanted)
    if own.wanted and own.values.size == 3:
        raise ValueError("refused")
    own.values[0] = total(own.values)

def main():
    prepare_in_background((add, Sum))
    values = np.ones(4)
    own = Sum(add, values=values, inner=Sum(add, values=values[1:]))
    own.run()
    assert total(values) == 11
    try:
        own.run(1)
    except ValueError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.parametrize("names", PRIVATE)
def test_kernels_run_and_raise_without_a_private_name(names, tmp_path):
    for part in ("numerics/compiling", "support"):
        source = Path(garchflex.__file__).parent / part
        shutil.copytree(source, tmp_path / "garchflex" / part, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "garchflex" / "__init__.py").touch()
    (tmp_path / "garchflex" / "job.py").write_text(JOB)
    files = list(tmp_path.glob("garchflex/numerics/compiling/*.py"))
    for name in names.split():
        assert any(re.search(rf"\b{name}\b", file.read_text()) for file in files), name
        for file in files:
            file.write_text(re.sub(rf"\b{name}\b", f"{name}_gone", file.read_text()))
    for _ in ("cold", "warm"):
        command = [sys.executable, "-c", "from garchflex.job import main; main()"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.stdout, done.stderr) == ("refused\n", "")
