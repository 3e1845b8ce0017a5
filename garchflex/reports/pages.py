"""Web pages from the templates beside this file. Each is one file that loads nothing."""

from functools import cache
from typing import Any

import pandas as pd

from garchflex import __version__
from garchflex.support.markup import printable


def _day(date: Any) -> str:
    return f"{date:%a} {date.day} {date:%b %Y}" if isinstance(date, pd.Timestamp) else str(date)


def _amount(value: float, digits: int = 0, signed: bool = False) -> str:
    """Rounded to `digits` decimals; a negative count rounds to tens, hundreds and so on."""
    if pd.isna(value):
        return "\u2013"
    rounded = round(float(value), digits) + 0.0
    text = f"{rounded:{'+' if signed and rounded else ''},.{max(digits, 0)}f}"
    return text.replace("-", "\u2212")


def percent(share: float, digits: int = 0, signed: bool = False) -> str:
    return _amount(100 * share, digits, signed) + ("" if pd.isna(share) else "%")


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("garchflex.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    environment.filters |= {"day": _day, "amount": _amount, "percent": percent}
    return environment


def render(template: str, **context: object) -> str:
    """All text is escaped, so a name from a user's file stays text."""
    return str(_environment().get_template(template).render(version=__version__, **context))
