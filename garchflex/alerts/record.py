"""The record behind a warning."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from garchflex.alerts.codes import CODES, SEVERITIES


class Alert(str):
    """A reason to doubt a fit, a figure or the data, in a form that a program can read.

    It is also a string, its own message. Results list theirs in ``alerts``, and each warning has its own as
    ``alert``.

    Parameters
    ----------
    code : str
        What kind of alert it is, such as "outlier". Codes do not change between releases.
    message : str
        What was found, and the way out.
    severity : {"info", "warning", "severe"}, optional
        Its effect on the figure that was asked for; by default the usual one for the code. "info" issues no
        warning.
    series : label, optional
        The name of the returns, or of the asset, that it concerns.
    date : label, optional
        The date that it concerns, or the observation's number.
    accepted : bool
        Whether it was accepted with :func:`garchflex.accept_alerts`, which makes it "info".

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500")[-90:]).fit(show_warning=False)
    >>> "short-sample" in [alert.code for alert in result.alerts]
    True
    """

    code: str
    severity: str
    series: Hashable
    date: Hashable
    accepted: bool

    def __new__(
        cls,
        code: str,
        message: str,
        severity: str | None = None,
        series: Hashable = None,
        date: Hashable = None,
        accepted: bool = False,
    ) -> Alert:
        alert = super().__new__(cls, message)
        fields = {"code": code, "severity": severity or CODES[code], "series": series, "date": date}
        vars(alert).update(fields, accepted=accepted)
        return alert

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Alert cannot be changed; to accept it, use gf.accept_alerts")

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, self.message, self.severity

    def __repr__(self) -> str:
        return f"Alert({', '.join(f'{name}={value!r}' for name, value in self.as_dict().items())})"

    @property
    def message(self) -> str:
        """What was found, and the way out, as plain text."""
        return str.__str__(self)

    def as_dict(self) -> dict[str, object]:
        """Its fields by name, as for a row of a DataFrame.

        Returns
        -------
        dict
        """
        return {**vars(self), "message": self.message}

    @property
    def _key(self) -> tuple[str, Hashable, Hashable]:
        """What stays the same as more data come, while the message's counts may not."""
        return self.code, self.series, self.date

    def _with(self, **changes: Any) -> Alert:
        return Alert(**self.as_dict() | changes)  # type: ignore[arg-type]

    def _after(self, opening: str) -> Alert:
        return self._with(message=f"{opening} {self}") if opening else self

    def _softened(self) -> Alert:
        return self._with(severity=SEVERITIES[max(SEVERITIES.index(self.severity) - 1, 0)])


def of_series(alerts: Iterable[Alert], series: Hashable) -> list[Alert]:
    """With this name on those that have none."""
    return [alert._with(series=series) if alert.series is None else alert for alert in alerts]


def serious(alerts: Iterable[Alert]) -> list[Alert]:
    """Those that warn."""
    return [alert for alert in alerts if alert.severity != "info"]


def messages(alerts: Iterable[str]) -> list[str]:
    return [str.__str__(alert) for alert in alerts]


def as_note(alert: Alert) -> str:
    """For a summary."""
    return f"{'Note' if alert.severity == 'info' else 'Warning'}: {alert}"


def worst(alerts: Iterable[Alert]) -> Alert:
    """The first of the most severe."""
    return max(alerts, key=lambda alert: SEVERITIES.index(alert.severity))
