"""garchflex 0.2 and earlier saved only an alert's words, from which its code follows."""

import datetime as dt
import re
from collections.abc import Iterable

from garchflex.alerts.record import Alert

_PHRASES = {
    "did not converge": "not-converged",
    "times its typical size": "outlier",
    "units mixed": "mixed-units",
    "looks like gross returns": "not-returns",
    "looks like price levels": "not-returns",
    "no change of sign": "not-returns",
    "stays close to its last value": "not-returns",
    "take no account of them": "skipped-dates",
    "times the squared returns": "measure-units",
    "looks like a volatility": "measure-units",
    "volatility collapses": "volatility-collapse",
    "volatility explodes": "volatility-explosion",
    "is a gain, not a loss": "var-is-gain",
    "ignores the market": "ignores-market",
    "is explosive": "explosive",
    "invertible region": "not-invertible",
    "mean is not stationary": "nonstationary-mean",
    "MA root cancel": "cancelling-roots",
    "do not identify": "not-identified",
    "too few to trust": "short-sample",
    "are exactly zero": "many-zeros",
    "barely exists": "heavy-tails",
    "no finite mean": "no-mean",
    "Pareto tail": "pareto-tail",
    "held at its floor": "forecast-floor",
    "counts as cash": "unlisted-asset",
}


def _from_words(text: str) -> Alert:
    code = next((code for phrase, code in _PHRASES.items() if phrase in text), "unclassified")
    date = re.search(r" at (\d{4}-\d\d-\d\d),", text) if code == "outlier" else None
    return Alert(
        code,
        text,
        "severe" if "size of an unadjusted" in text else None,
        date=date and dt.datetime.fromisoformat(date[1]),
    )


def as_alerts(stored: Iterable[str]) -> tuple[Alert, ...]:
    return tuple(each if isinstance(each, Alert) else _from_words(each) for each in stored)
