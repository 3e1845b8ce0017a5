"""Writes the manual's tables of alerts and of families from the code: `python docs/_site/tables.py`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from garchflex.alerts.codes import TOPICS
from garchflex.models.multivariate import PORTFOLIO_CANNOT
from garchflex.models.table import FAMILIES

DOCS = Path(__file__).parent.parent
START, END = "<!-- Written by docs/_site/tables.py: do not edit. -->", "<!-- End of the written part. -->"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


def alerts() -> str:
    headings = ["Code", "Usual severity", "Meaning", "What to do"]
    return "\n\n".join(
        f"### {topic}\n\n{table(headings, [(f'`{code}`', *rest) for code, *rest in kinds])}"
        for topic, kinds in TOPICS.items()
    )


def families() -> str:
    limits = [(f"`{next(iter(each.exports))}`", f"`{each.name}`", each.cannot) for each in FAMILIES]
    limits.append(("A portfolio", "", PORTFOLIO_CANNOT))
    abilities = list(dict.fromkeys(ability for *_, cannot in limits for ability in cannot))
    rows = [
        [builder, name, *("no" if ability in cannot else "yes" for ability in abilities)]
        for builder, name, cannot in limits
    ]
    return table(["Family", "Name", *(ability[0].upper() + ability[1:] for ability in abilities)], rows)


PAGES = {"alerts.md": alerts, "results.md": families}


def up_to_date(name: str) -> str:
    """The page as it should be."""
    before, _, after = re.split(f"{re.escape(START)}|{re.escape(END)}", (DOCS / name).read_text("utf-8"))
    return f"{before}{START}\n\n{PAGES[name]()}\n\n{END}{after}"


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(up_to_date(page), "utf-8", newline="\n")
