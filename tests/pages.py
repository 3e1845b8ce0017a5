"""Run a page's Python examples. A text block straight after one is its output, and is checked.

This needs only garchflex, so it also tries an install: python tests/pages.py PAGE [--update]
"""

import contextlib
import io
import math
import re
import sys
import tempfile
from pathlib import Path

EXAMPLE = re.compile(r"```python\n(?P<code>.*?)```(?:\n\n```text\n(?P<output>.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def agree(shown, printed):
    """The same words, and numbers that differ at most as rounding on another processor could make them."""
    if NUMBER.sub("0", shown).split() != NUMBER.sub("0", printed).split():
        return False
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=0.005) for a, b in pairs)


def run(page):
    """Each example, with what it printed."""
    namespace = {}
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["code"], page.name, "exec"), namespace)
        yield example, "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def outdated(examples):
    return [
        f"The page shows\n{example['output']}but the code prints\n{printed}"
        for example, printed in examples
        if example["output"] is not None and not agree(example["output"], printed)
    ]


def main(page, update):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        examples = list(run(page))
    if not update:
        return "\n".join(outdated(examples)) or None
    text = page.read_text("utf-8")
    for example, printed in reversed(examples):
        if example["output"] is not None:
            text = text[: example.start("output")] + printed + text[example.end("output") :]
    page.write_text(text, "utf-8")
    return None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), "--update" in sys.argv[2:]))
