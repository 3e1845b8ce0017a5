"""Which column of a broker's or a fund's export is which."""

import re
from typing import NamedTuple

from garchflex.inputs.positions import MEASURES, SIDE
from garchflex.inputs.weight_headings import unit_of
from garchflex.inputs.words import listing, plain

# In order of preference: what a file of prices is most likely to call the asset.
_NAMES = (
    r"(\w+ )?(tickers?|symbols?)( \w+)?|ric|epic|wkn|(股票|证券)?代码",
    r"assets?|(\w+ )?(code|id)|instruments?|stocks?|securit(y|ies)",
    r"(\w+ )?(names?|description)|company|issuer|holdings?"
    r"|investment|product|bezeichnung|titel|wertpapier|nom",
    r"isin|cusip|sedol|identifier",
)
_NOT_A_NAME = re.compile(r"\b(account|acct|client|fund|portfolio|sector|country|currency|underlying|etf)\b")
# Money and percentages that are not what is held.
_NOT_A_SIZE = re.compile(
    r"\b(gains?|loss|change|chg|yield|cost|returns?|p l|pn?l|(un)?reali[sz]ed|dividends?|income"
    r"|price|ratio|rate|coupon"
    r"|accrued|benchmark|active|target|book|par|face|open|fees?|commission"
    r"|date|type|name|currency|account number)\b"
)
_CLEAREST = {
    "weight": r"weight|gewicht|of (account|acct|net|fund|portfolio|total|nav|assets)",
    "value": r"(market|mkt|current|position) ?val|kurswert|marktwert",
    "quantity": r"quantity|qty|shares",
}
# The market's own currency comes first, where a fund also lists the one in which it reports.
_CURRENCIES = (
    r"(market|local|trading|price|quote) (currency|ccy)",
    r"currency( ?primary| code)?|ccy|curr|wahrung|devise|moneda",
)
_DATE = (
    r"((as ?of|report|holdings?|position|valuation|business|effective|rebalance) ?)?date"
    r"|as ?of|datum|stichtag|fecha"
)


class Columns(NamedTuple):
    """Positions in the row of headings."""

    # All that could name an asset, the best first.
    names: list[int]
    # By measure.
    sizes: dict[str, int]
    currency: int | None
    date: int | None


def _matching(headings: list[str], *patterns: str) -> list[int]:
    return [
        k
        for pattern in patterns
        for k, heading in enumerate(headings)
        if re.fullmatch(pattern, plain(heading))
    ]


def _measure(heading: str) -> str | None:
    # A fund of bonds and shares heads one column "Shares/Par Value".
    words = re.sub(r"(?<=shares) (par|face)( value)?", "", plain(heading))
    unit = None if _NOT_A_SIZE.search(words) else unit_of(words if words != plain(heading) else heading)
    return "weight" if unit in ("percent", "basis points") else unit if unit in MEASURES else None


def has_size(headings: list[str]) -> bool:
    return any(map(_measure, headings))


def columns_of(headings: list[str], is_numeric: list[bool]) -> Columns:
    sizes = {}
    for measure in MEASURES:
        found = [k for k, heading in enumerate(headings) if is_numeric[k] and _measure(heading) == measure]
        found = [k for k in found if re.search(_CLEAREST[measure], plain(headings[k]))] or found
        found = [k for k in found if measure == "value" and "local" in plain(headings[k])] or found
        if len(found) > 1:
            raise ValueError(
                f"any of {listing([headings[k] for k in found])} could be the {measure}; keep one of them"
            )
        if found:
            sizes[measure] = found[0]
    currency, date, side = (
        next(iter(_matching(headings, *each)), None) for each in (_CURRENCIES, [_DATE], [SIDE.pattern])
    )
    free = [k for k in range(len(headings)) if k not in (*sizes.values(), currency, date, side)]
    names = [
        k for k in _matching(headings, *_NAMES) if k in free and not _NOT_A_NAME.search(plain(headings[k]))
    ]
    return Columns(
        list(dict.fromkeys(names)) or [k for k in free if not is_numeric[k]][:1], sizes, currency, date
    )


def stated_currency(heading: str) -> str | None:
    """That of a column of values, where its heading names one, or calls it the "base"."""
    if found := re.search(
        r"\b(usd|eur|gbp|jpy|chf|cad|aud|sek|nok|dkk|hkd|sgd|cny|inr|base)\b", plain(heading)
    ):
        return "base" if found[1] == "base" else found[1].upper()
    return next((code for sign, code in (("€", "EUR"), ("£", "GBP"), ("$", "base")) if sign in heading), None)
