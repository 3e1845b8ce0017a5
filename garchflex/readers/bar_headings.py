"""Which headings name an open, a high, a low and a close, and whose."""

import re
from collections.abc import Iterator
from functools import lru_cache

from garchflex.inputs.words import CLOSE, QUOTES, plain, role

# Too short or too common to mark a quote, except among the rest of a bar.
_ALSO = {
    "open": "o|opening|first|erster|eroffn|eroffnungskurs|ouv|premier|otwarcie"
    "|откр|открытие|開盤價?|dlyopen|prcod",
    "high": "h|hi|highest|max|maximum|tageshoch|haut|massimo|hoog|najwyzszy"
    "|макс|максимум|最高價|dlyhigh|prchd",
    "low": "l|lo|lowest|min|minimum|tagestief|bas|laag|najnizszy|мин|минимум|最低價|dlylow|prcld",
}
_PATTERNS = {
    **{part: f"({names}|{_ALSO[part]})(price)?" for part, names in QUOTES.items()},
    "close": f"{CLOSE}|c|dlyclose|prccd",
}
# Alpha Vantage numbers its headings.
_FILLER = re.compile(r"price|px|prc|kurs|cours|preco|precio|de|plus|daily|day|unadjusted|raw|\d[a-z]?")
_ADJUSTED = re.compile("adj|adjusted|ajustad[oa]|ajustee?")

# The headings under each name: a part, or "last" for a price that stands in for a close. Adjusted ones
# have "adjusted " in front.
Headings = dict[str, list[str]]


def _readings(heading: str) -> Iterator[tuple[str, str]]:
    """Each owner and name that a heading may stand for. In LOW.Open, either word could be the ticker."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)).split()
    joined = [re.sub(r"^adj(?=open|high|low|close)", "adj ", word) for word in words]
    words = [word for word in " ".join(joined).split() if not _FILLER.fullmatch(word)]
    rest = [word for word in words if not _ADJUSTED.fullmatch(word)]
    prefix = "adjusted " if rest != words or role(heading) == "adjusted" else ""
    found = False
    for k, word in enumerate(rest):
        for part, pattern in _PATTERNS.items():
            if re.fullmatch(pattern, word):
                found = True
                yield " ".join(other for other in rest[:k] + rest[k + 1 :] if other != "last"), prefix + part
    if role(heading) == "adjusted":
        yield " ".join(word for word in rest if found or role(word) is None), "adjusted last"
    elif not found and (role(heading) == "price" or "last" in rest):
        yield " ".join(word for word in rest if role(word) != "price"), "last"


@lru_cache(maxsize=1)  # a wide file's series all ask the same
def by_owner(headings: tuple[str, ...]) -> dict[str, Headings]:
    """The headings of each set of bars that has a high, a low and a close. Bare ones belong to ""."""
    owners: dict[str, Headings] = {}
    for heading in headings:
        for owner, name in dict.fromkeys(_readings(heading)) if len(heading) <= 80 else ():
            owners.setdefault(owner, {}).setdefault(name, []).append(heading)

    def has(names: Headings, *parts: str) -> bool:
        return any(name.removeprefix("adjusted ") in parts for name in names)

    ranged = {owner: names for owner, names in owners.items() if has(names, "high") and has(names, "low")}
    return {owner: names for owner, names in ranged.items() if has(names, "close", "last")}


def first_of(names: Headings, *wanted: str) -> str | None:
    found = next((names[name] for name in wanted if name in names), [])
    if len(found) > 1:
        raise ValueError(
            f"{found[0]!r} and {found[1]!r} could both be the {wanted[0]}; pass the headings of the open, "
            "high, low and close as column="
        )
    return found[0] if found else None
