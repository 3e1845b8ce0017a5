"""The manual lists every warning and refusal by its opening words, and nothing else."""

import re
from functools import cache
from pathlib import Path
from textwrap import dedent

import pytest

import garchflex
from tests.message_search import VARIES, Search, words

PACKAGE = Path(garchflex.__file__).parent
PAGES = sorted((Path(__file__).parent.parent / "docs" / "messages").glob("*.md"))
# A shorter opening would pass for messages yet to be written, so it must be all of a message's words.
FEWEST_WORDS = 4
# What is raised or warned of, but has no text to follow, with the reason.
NOT_FOLLOWED = {
    ("numerics/compiling/frames.py", "_raised.pop(threading.get_ident(), None)"): "an error in a kernel",
    ("numerics/workers/pool.py", "pickle.loads(reply)"): "an error from a worker process",
    ("storage/fits.py", "data['name']"): "a KeyError, which `load` puts into words",
    ("storage/components.py", "data['family']"): "a KeyError, which `load` puts into words",
    ("arch_private.py", "process._fit_warning(params)"): "arch's own words",
    ("backtesting/_refit_alerts.py", "failures['reason'].iloc"): "listed where the failure is named",
    ("core/forecast_checks.py", "self.advice"): "the end of a ForecastCheck's message",
    ("core/report.py", "self.message"): "listed where the failure is named",
    ("models/multivariate/margins.py", "alert"): "a margin's own alert",
    ("models/multivariate/margins.py", "check.what"): "listed where the ForecastCheck is made",
    ("storage/results.py", "result.notes"): "the words in an older saved file",
}


def openings_in(page):
    """Whatever is set as code in the first column of a table of messages."""
    tables = re.findall(r"^\| Opens with \|.*\n((?:\|.*\n)+)", page, flags=re.MULTILINE)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return [opening for cell in cells for opening in re.findall("`(.+?)`", cell)]


@cache
def plain(text):
    """From the first fixed word on, with one mark for each stretch that varies."""
    return re.sub(rf"{VARIES}( ?{VARIES})+", VARIES, text).lstrip(f"{VARIES} .:")


def opens(opening, text):
    opening, text = plain(opening), plain(text)
    return text.startswith(opening) and (len(words(opening)) >= FEWEST_WORDS or words(opening) == words(text))


def unlisted(messages, openings):
    return [
        f"{file}:{line}: {text[:100]}"
        for file, line, text in messages
        if not any(opens(opening, text) for opening in openings)
    ]


@pytest.fixture(scope="module")
def found():
    files = {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    del files["alerts/legacy.py"]  # it only repeats the words in saved files
    return Search(files).run()


@pytest.fixture(scope="module")
def openings():
    return [opening for page in PAGES for opening in openings_in(page.read_text("utf-8"))]


def test_every_message_is_listed(found, openings):
    missing = unlisted(found[0], openings)
    assert not missing, "\n".join(["Add these to docs/messages, by four or more words:", *missing])


def test_every_listed_opening_is_a_message(found, openings):
    stale = [each for each in openings if not any(opens(each, message.text) for message in found[0])]
    assert not stale, "\n".join(["No message opens so, or these have too few words:", *stale])


def test_every_message_can_be_followed(found):
    lost = [f"{file}:{line}: {text}" for file, line, text in found[1] if (file, text) not in NOT_FOLLOWED]
    assert not lost, "\n".join(["Write these more plainly, or add them to NOT_FOLLOWED:", *lost])
    assert set(NOT_FOLLOWED) == {(file, text) for file, _, text in found[1]}


@pytest.mark.parametrize(
    "source",
    [
        'raise ValueError(f"The moon is in phase {phase}")',
        'TEXT = f"The moon is in phase {phase}"\ndef check(): raise ValueError(TEXT)',
        'def text() -> str: return f"The moon is in phase {phase}"\nraise ValueError(f"{path}: {text()}")',
        'def refuse(why: str): raise ValueError(why)\nrefuse(f"The moon is in phase {phase}")',
        'def check():\n start = "The moon"\n raise ValueError(f"{start} is in phase {phase}")',
        'def check():\n seen = f"The moon is in phase {phase}"\n return Alert("moon", f"{seen}{more}")',
        'warn(Alert("moon", f"The moon is in phase {phase}"), FitWarning)',
        'ForecastCheck("moon", f"The moon is in phase {phase}", dates, advice)',
        'alert._after(f"The moon is in phase {phase}")',
        'alert._with(message=f"The moon is in phase {phase}")',
        'class Found:\n failure: str\nFound(f"The moon is in phase {phase}")',
    ],
)
def test_a_new_message_is_caught(source, openings):
    messages, lost = Search({"new.py": source}).run()
    (report,) = unlisted(messages, openings)
    assert re.fullmatch(r"new.py:\d: The moon is in phase …+", report)
    assert not lost
    assert not unlisted(messages, ["The moon is in"])
    assert unlisted(messages, ["The moon is", "…"])


def test_a_message_that_cannot_be_followed_is_caught():
    source = dedent("""
        raise ValueError(TEMPLATE.format(phase))
        Alert("moon", self.text)
    """)
    assert Search({"new.py": source}).run() == (
        [],
        [("new.py", 2, "TEMPLATE.format(phase)"), ("new.py", 3, "self.text")],
    )
