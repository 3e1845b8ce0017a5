"""Accepting an alert that someone has looked at."""

from __future__ import annotations

import datetime as dt
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from garchflex.alerts.codes import CODES
from garchflex.alerts.record import Alert


def _spelt(date: Hashable) -> str:
    """A timestamp, a date and their text are spelt alike, and a day is the start of each of its times."""
    return date.isoformat(" ") if isinstance(date, dt.datetime) else str(date).replace("T", " ")


class _Rule(NamedTuple):
    code: str
    series: Hashable
    date: Hashable

    def covers(self, alert: Alert) -> bool:
        own, wanted = _spelt(alert.date), _spelt(self.date).removesuffix(" 00:00:00")
        return (
            alert.code == self.code
            and (self.series is None or str(self.series) == str(alert.series))
            and (
                self.date is None
                or own == wanted
                or (" " in own and own.startswith((f"{wanted} ", f"{wanted}:", f"{wanted}+", f"{wanted}-0")))
            )
        )


_rules: ContextVar[tuple[_Rule, ...]] = ContextVar("accepted", default=())


@contextmanager
def accept_alerts(code: str, series: Hashable = None, date: Hashable = None) -> Iterator[None]:
    """Within the block, accept the alerts with this code: they issue no warning, and become "info".

    A model or a result that is made, extended or loaded in the block remembers the very alerts that it had.
    They stay accepted after the block, through ``extend`` and saving. An alert about a later date is new, and
    warns.

    Parameters
    ----------
    code : str
        As in :class:`garchflex.Alert`. Each warning ends with its code, in brackets.
    series : label, optional
        Accept only those about this series or asset.
    date : str or date, optional
        Accept only those about this date.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import garchflex as gf
    >>> with gf.accept_alerts("short-sample"):
    ...     result = gf.arch_model(gf.datasets.load("sp500")[-90:]).fit()
    >>> [alert.code for alert in result.alerts if alert.accepted]
    ['short-sample']
    """
    if code not in CODES:
        raise ValueError(f"No alert has the code {code!r}. The codes are {', '.join(sorted(CODES))}.")
    token = _rules.set((*_rules.get(), _Rule(code, series, date)))
    try:
        yield
    finally:
        _rules.reset(token)


def marked(alerts: Iterable[Alert], known: Iterable[Alert] = ()) -> list[Alert]:
    """Each once, and accepted if a block accepts it now, or it is among the `known` ones that were."""
    alerts, rules = list(alerts), _rules.get()
    keys = {alert._key for alert in (*known, *alerts) if alert.accepted}
    return [
        alert._with(severity="info", accepted=True)
        if alert._key in keys or any(rule.covers(alert) for rule in rules)
        else alert
        for alert in dict.fromkeys(alerts)
    ]
