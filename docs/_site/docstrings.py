"""The docstrings' equations are plain text, for `help`. This keeps reStructuredText from mangling them."""

import re
from typing import Any

from sphinx.application import Sphinx

# An indented paragraph that no section holds.
EQUATIONS = re.compile(r"\n\n((?:    .*\n)+)")
SECTION = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)
BAR = re.compile(r"(``.*?``|^\s*>>> .*)|\|", re.MULTILINE)


def escaped(text: str) -> str:
    return BAR.sub(lambda found: found[1] or r"\|", text)


def keep_equations(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    text = re.sub(r"\$(\\.+?)\$", r":math:`\1`", "\n".join(lines)) + "\n"  # as some of arch's have it
    end = section.start() if (section := SECTION.search(text)) else len(text)
    parts = EQUATIONS.split(text[:end])
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = (f"\n\n.. code-block:: text\n\n{block}" for block in parts[1::2])
    lines[:] = ("".join(parts) + escaped(text[end:])).splitlines()


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", keep_equations, priority=400)  # before napoleon
