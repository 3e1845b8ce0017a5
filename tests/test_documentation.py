"""The examples in the README, the manual and the docstrings run."""

import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import garchflex
from garchflex.alerts.codes import CODES
from garchflex.models.multivariate import PORTFOLIO_CANNOT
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


def table_in(page, heading):
    """The cells of the table whose first column has this heading."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    (table,) = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in table.splitlines()]


def test_the_table_of_alerts_has_every_code_with_its_severity():
    rows = table_in("alerts.md", "Code")
    assert sorted((code, severity) for code, severity, _ in rows) == sorted(CODES.items())
    assert all(meaning for *_, meaning in rows)


def test_the_table_of_families_says_what_each_cannot_do():
    rows = table_in("results.md", "Family")
    shown = [(builder, name, set(cannot.split(", ")) - {""}) for builder, name, cannot in rows]
    families = [(next(iter(family.exports)), family.name, set(family.cannot)) for family in FAMILIES]
    assert shown == [*families, ("A portfolio", "", set(PORTFOLIO_CANNOT))]
