"""The sidebar, made from the links in index.md, so that the page also serves as a plain file."""

import re
from pathlib import Path

from sphinx.application import Sphinx

SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
ENTRY = re.compile(r"^(?:- |\| )\[(.+?)\]\(([^)#]+)\.(?:md|ipynb)\)", re.MULTILINE)


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for caption, body in SECTION.findall(source[0]):
        entries = "\n".join(f"{title} <{target}>" for title, target in ENTRY.findall(body))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    """The manual's first page lies one folder down."""
    target = f"{app.config.root_doc}.html"
    page = (
        f'<!doctype html><meta http-equiv="refresh" content="0; url={target}"><a href="{target}">Manual</a>'
    )
    if error is None:
        Path(app.outdir, "index.html").write_text(page, "utf-8")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_front_door)
