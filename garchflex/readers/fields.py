"""Telling the fields of one security from series that are only named like fields."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import combinations

import numpy as np

from garchflex.inputs.words import FIELDS, PRICES, is_detail, listing, plain, role, stem
from garchflex.support.types import Array

Values = Callable[[str], Array]
Roles = dict[str, str | None]


def _sort(values: Array) -> str:
    """A rough class, which the series of one wide file share."""
    values = values[~np.isnan(values)]
    if values.size < 2 or values.min() == values.max():
        return "flat"
    if np.mean(values < 0) > 0.1:
        return "signed"
    middle = np.median(values)
    return "level" if np.median(np.abs(np.diff(values))) < 0.2 * middle < 1e6 else "jumpy"


def _near(one: Array, other: Array) -> bool:
    both = ~np.isnan(one + other)
    return bool(both.any() and np.mean(np.abs(one - other)[both] <= 0.1 * one[both]) > 0.5)


def _is_short(name: str) -> bool:
    return len(name) <= 4 and name.isalpha() and name.isascii()


def _like_ticker(name: str) -> bool:
    return re.fullmatch(r"\^?[A-Za-z\d]{1,5}([-.= ][A-Za-z]{1,3})?", name) is not None


def _are_bars(names: list[str], values: Values) -> bool:
    alike = len({stem(name) for name in names if role(name) in FIELDS}) == 1
    quotes = [name for name in names if role(name) == "quote" and (alike or not stem(name))][:8]
    return any(_near(values(one), values(other)) for one, other in combinations(quotes, 2))


def _namesakes(names: list[str], values: Values) -> list[str]:
    """The series of a wide file that are named like fields, as LOW and Close Brothers are."""
    suspects = [name for name in names if role(name) in (*FIELDS, "note", "time")]
    plainly_fields = any(role(n) in FIELDS and not stem(n) and not _is_short(n) for n in suspects)
    if not suspects or plainly_fields or _are_bars(names, values):
        return []
    peers = [name for name in names if role(name) is None and not is_detail(name)]
    mostly_tickers = sum(map(str.isupper, peers)) > max(2, len(names) / 2)
    certain = [name for name in suspects if mostly_tickers and name.isupper() and _is_short(name)]
    # A true open or low lies near another price.
    quotes = [name for name in suspects if role(name) == "quote" and _is_short(name)]
    peers += [n for n in quotes if not any(_near(values(n), values(m)) for m in names if m != n)]
    by_sort: dict[str, list[str]] = {}
    for name in peers:
        by_sort.setdefault(_sort(values(name)), []).append(name)
    stems = Counter(map(stem, names))

    def is_series(name: str) -> bool:
        sort = _sort(values(name))
        alike = by_sort.get(sort, [])
        if sort == "flat" or not alike or (role(name) == "return" and sort != "level"):
            return False
        if role(name) == "other" and (sort == "jumpy" or not (values(name) % 1 > 0).any()):
            return False
        if stem(name):
            return stems[stem(name)] == 1  # AAPL Close beside AAPL Volume is a field
        styled = any(_like_ticker(peer) and peer.isupper() == name.isupper() for peer in alike)
        return _is_short(name) and (styled or len(alike) > 1 or role(name) == "quote")

    return certain + [name for name in suspects if is_series(name)]


def roles_of(names: list[str], one: bool, values: Values) -> Roles:
    """What each heading means in this file. With `one`, all are fields of the same series."""
    roles = {name: role(name) for name in names}
    priced = any(meaning in PRICES for meaning in roles.values())
    for name in names:
        if roles[name] == "total" and _sort(values(name)) == "signed":
            roles[name] = "return"  # the return of an index
        elif priced and plain(name) == "total return" and np.all(~(values(name) < 2)):
            roles[name] = "total" if _sort(values(name)) == "level" else "return"
    return roles if one else roles | dict.fromkeys(_namesakes(names, values))


def default_fields(roles: Roles, empty: list[str], one: bool, kind: str | None) -> list[str]:
    """The headings to read when the user names none."""
    background = ("note", "time", "key") if one else ("note", "time")
    names = [name for name in roles if roles[name] not in background] or list(roles)
    for wanted in ("return", *PRICES) if kind == "returns" else PRICES:
        if found := [name for name in names if roles[name] == wanted]:
            if wanted == "return" and not one:  # other series of returns may be named for what they are
                return [name for name in names if roles[name] in ("return", None)]
            if len(found) == 1 or not one:
                return found
            raise ValueError(f"the column to read could be any of {listing(found)}; choose with column=")
        if blank := [name for name in empty if role(name) == wanted and wanted not in ("price", "total")]:
            raise ValueError(f"{blank[0]!r} holds no numbers; choose among {listing(names)} with column=")
    rest = [name for name in names if roles[name] != "other"]
    wide = not one and rest == names and all(roles[name] != "quote" for name in names)
    if len(rest) == 1 or wide:
        return rest
    raise ValueError(f"the column to read cannot be told; choose among {listing(names)} with column=")


def passed_over(roles: Roles, chosen: list[str], values: Values) -> list[str]:
    """The columns not chosen that may be series in their own right."""
    taken, stems = set(chosen), {stem(name) for name in chosen}
    rest = [name for name in roles if name not in taken and not is_detail(name)]
    if not rest or _are_bars(list(roles), values):
        return []

    def may_be_series(name: str) -> bool:
        if roles[name] is None:
            return not stem(name) or stem(name) not in stems
        if stem(name):
            return stem(name) not in stems and _sort(values(name)) == _sort(values(chosen[0]))
        tickers = all(n.isupper() and _is_short(n) for n in (name, chosen[0]))
        return roles[name] in (*PRICES, "quote") and (tickers or "" not in stems)

    return list(filter(may_be_series, rest))
