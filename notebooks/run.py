"""Run the notebooks, and fail if a cell raises or writes to standard error.

A cell that is there to show a warning has the tag "warns", and then fails unless it gives one.
"""

import argparse
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from garchflex.numerics.compiling.notice import NOTICE

CELL_TIMEOUT = 600  # seconds; the first run after an install also compiles the numba kernels
WARNING = re.compile(r"^.*?:\d+: (\w+Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def own_kernel(folder: str) -> AsyncKernelManager:
    """A kernel on this interpreter, whatever kernelspecs are installed, with its sockets in `folder`."""
    sockets = {} if sys.platform == "win32" else {"transport": "ipc", "ip": f"{folder}/kernel"}
    return AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **sockets)


def drop_compile_notice(cell: nbformat.NotebookNode) -> None:
    """Whether it shows depends on the cache, not on the notebook."""
    for output in [output for output in cell.get("outputs", ()) if output.get("name") == "stderr"]:
        output.text = output.text.replace(f"{NOTICE}\n", "")
        if not output.text:
            cell.outputs.remove(output)


def stderr_problems(cell: nbformat.NotebookNode) -> list[str]:
    """What a cell should not have written. Expected warnings lose their place, which is a temporary file."""
    outputs = [output for output in cell.get("outputs", ()) if output.get("name") == "stderr"]
    if "warns" not in cell.metadata.get("tags", ()):
        return [output.text for output in outputs]
    problems = [output.text for output in outputs if WARNING.sub("", output.text).strip()]
    for output in outputs:
        output.text = WARNING.sub(r"\1", output.text)
    return problems if outputs else [f"This cell no longer warns:\n{cell.source}"]


def run(path: Path, update: bool) -> bool:
    """Run one notebook and say whether it passed. One that fails is never overwritten."""
    started = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=CELL_TIMEOUT,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    )
    try:
        with tempfile.TemporaryDirectory() as folder:
            client.km = own_kernel(folder)
            client.execute(cleanup_kc=True)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        problems = [str(error)]
    else:
        for cell in notebook.cells:
            drop_compile_notice(cell)
        problems = [problem for cell in notebook.cells for problem in stderr_problems(cell)]

    if problems:
        print(f"{path.name}: FAILED", *problems, sep="\n", file=sys.stderr)
        return False
    if update:
        for cell in notebook.cells:
            cell.metadata.pop("execution", None)
        nbformat.write(notebook, path)
    print(f"{path.name}: ok in {time.perf_counter() - started:.0f} s", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all those beside this script")
    parser.add_argument("--update", action="store_true", help="store the fresh output")
    parser.add_argument("--jobs", type=int, default=2, help="notebooks to run at a time (default: 2)")
    options = parser.parse_args()
    paths = options.notebooks or sorted(Path(__file__).parent.glob("*.ipynb"))
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    for path in paths:
        if not path.is_file():
            parser.error(f"no such notebook: {path}")

    with ThreadPoolExecutor(options.jobs) as pool:
        passed = list(pool.map(partial(run, update=options.update), paths))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
