"""What the heading of a column of holdings says that its numbers are."""

import re

from garchflex.inputs.words import plain

_SHARES = "shares|shs|units"
# The first that is found decides, so "Position (%)" is in percent and "Value of shares" is money.
_UNITS = {
    "basis points": "bps?|bips|basis ?(points?|pts)",
    "percent": r"per ?cent\w*|pct|prozent",
    "weight": r"weight\w*|wts?|wgts?|wght|alloc\w*|fractions?|proportions?|share of|gewicht\w*|poids|pesos?",
    "other": "lots?|contracts?|face|par|nominal|prices?|cost|book|outstanding",
    "quantity": f"(amount|balance) of ({_SHARES})|(share|unit) (amount|balance)",
    "value": r"(market|mkt)?val(ues?|uation)?|mv|amounts?|amt|notional|exposures?|worth|balance|invested"
    "|dollars?|usd|eur|gbp|jpy|chf|cad|aud|(markt|kurs)?wert|betrag|valeur|montant|valor|importe|市值|金额",
    "count": f"{_SHARES}|quantit(y|ies|e|a)|qty|qnty|positions?|pos|holdings?|held|count|number|num|unit"
    "|(num|no|n)shares|stuck(zahl)?|anzahl|menge|bestand|cantidad|quantidade|数量|股数",
}
_SIGNS = {"%": " percent ", "‱": " bps ", **dict.fromkeys("$€£¥", " usd "), "#": " number "}


def unit_of(heading: str) -> str | None:
    """One of "basis points", "percent", "weight", "value", "quantity", "other", or None if unknown."""
    spelt = heading[:200].translate(str.maketrans(_SIGNS))
    words = f"{plain(spelt)} | {plain(re.sub('(?<=[a-z])(?=[A-Z])', ' ', spelt))}"
    found = next((unit for unit, names in _UNITS.items() if re.search(rf"\b({names})\b", words)), None)
    return "quantity" if found == "count" else found
