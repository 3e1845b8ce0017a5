"""The examples in the README, the manual and the docstrings run."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import garchflex
from garchflex.alerts.codes import CODES, SEVERITIES, TOPICS
from garchflex.models.table import FAMILIES
from tests import pages

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_in_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "wti.csv").write_bytes((ROOT / "data" / "wti.csv").read_bytes())
    examples = list(pages.run(page))
    assert examples
    assert not pages.outdated(examples)
    if page.name == "README.md":
        assert "expected_shortfall" in examples[0][1]


def test_the_readmes_links_lead_somewhere():
    """The site's build checks those of the other pages."""
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", (ROOT / path).read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_an_output_that_has_changed_is_noticed():
    assert pages.agree("VaR  -48000.0\n", "VaR -48100.0\n")
    assert not pages.agree("VaR -48000.0\n", "VaR 48000.0\n")
    assert not pages.agree("VaR -48000.0\n", "ES -48000.0\n")


@pytest.mark.slow
def test_examples_in_docstrings_give_their_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [module.name for module in pkgutil.walk_packages(garchflex.__path__, "garchflex.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert sum(outcome.failed for outcome in outcomes) == 0


def test_each_main_name_has_an_example():
    main = [family.export(next(iter(family.exports))) for family in FAMILIES]
    for namespace in (garchflex, garchflex.risk, garchflex.realized):
        main += filter(inspect.isfunction, (getattr(namespace, name) for name in namespace.__all__))
    assert not [each.__name__ for each in main if ">>>" not in each.__doc__]


@pytest.mark.parametrize("page", ["alerts.md", "results.md"])
def test_the_generated_tables_are_up_to_date(page):
    expected = runpy.run_path(str(ROOT / "docs" / "_site" / "tables.py"))["up_to_date"](page)
    assert (ROOT / "docs" / page).read_text("utf-8") == expected, "Run python docs/_site/tables.py"


def test_each_code_is_listed_once_with_a_severity_a_meaning_and_advice():
    kinds = [kind for kinds in TOPICS.values() for kind in kinds]
    assert len(kinds) == len(CODES)
    assert all(kind.severity in SEVERITIES and kind.meaning and kind.advice for kind in kinds)
