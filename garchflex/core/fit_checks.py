"""Reasons to distrust a converged fit of any family."""

from collections.abc import Callable, Iterable

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.mean.moving_average import largest_root
from garchflex.support.types import Array, Values

# A forecast ignores the market if this many dates of shocks twice the usual size raise it by less than this.
_PROBE_DATES, _LEAST_RESPONSE = 20, 0.15
_WAYS_OUT = 'Use a longer sample, a heavy-tailed distribution, or vol="igarch" with omega and alpha[1] fixed'
# Poor dynamics have not yet spoilt a volatility that is within this factor of RiskMetrics' average.
_NEAR_MARKET, _DECAY = 1.2, 0.94
# In log-likelihood a date: about what a variance three times too large would cost.
_FAR_BELOW = 0.2
_ABOUT_DYNAMICS = ("ignores-market", "not-invertible")


def for_next_date(
    alerts: list[Alert], volatility_after: Callable[[Array], float], shocks: Array
) -> list[Alert]:
    """Those about the dynamics are information while the next volatility is in line with the market."""
    if not any(alert.code in _ABOUT_DYNAMICS for alert in alerts):
        return alerts
    with np.errstate(all="ignore"):
        recent = np.sqrt(np.average(shocks**2, weights=_DECAY ** np.arange(shocks.size)[::-1]))
        is_near = 1 / _NEAR_MARKET < volatility_after(np.append(shocks[1:], 0.0)) / recent < _NEAR_MARKET
    return [
        each._with(severity="info") if is_near and each.code in _ABOUT_DYNAMICS else each for each in alerts
    ]


def _was_lowered(alert: Alert) -> bool:
    return alert.code in _ABOUT_DYNAMICS and alert.severity == "info" and not alert.accepted


def _raised(alert: Alert) -> Alert:
    return alert._with(severity="warning", message=f"{alert} That matters for any date but the next.")


def for_later_dates(alerts: Iterable[Alert]) -> list[Alert]:
    """Those that were information only until the market moved on."""
    return [_raised(alert) for alert in alerts if _was_lowered(alert)]


def for_all_dates(alerts: Iterable[Alert]) -> list[Alert]:
    """The same alerts, as they bear on a series of forecasts."""
    return [_raised(alert) if _was_lowered(alert) else alert for alert in alerts]


def flat_alerts(
    volatility_after: Callable[[Array], float], shocks: Array, way_out: str = _WAYS_OUT
) -> list[Alert]:
    """Judge any variance model by what it does, whichever of its parameters carry the news.

    `volatility_after` runs it on other shocks, and gives its volatility for the last date.
    """
    # The usual size is a standard deviation that no crash inflates.
    size, count = 1.25 * np.abs(shocks).sum() / shocks.size, min(_PROBE_DATES, shocks.size // 2)
    probe = shocks.copy()

    def after_calm(dates: int) -> float:
        probe[-dates::2], probe[1 - dates :: 2] = size, -size
        return volatility_after(probe)

    def answers(usual: float) -> bool:
        for sign in (-1, 1):
            # Mostly of one sign, since a model may answer to that sign alone.
            probe[-count - 1 :] = 2 * sign * size
            probe[-count - 1 :: 4] *= -1
            if not volatility_after(probe) < (1 + _LEAST_RESPONSE) * usual:
                return True
        return False

    with np.errstate(all="ignore"):
        if answers(usual := after_calm(count + 1)):
            return []
        # After a crisis the volatility is too high to notice such shocks, so a calm past is tried too.
        if usual > 1.5 * size and size / 2 < (calm := after_calm(shocks.size)) < usual and answers(calm):
            return []
    return [
        Alert(
            "ignores-market",
            f"The forecast ignores the market: next to no shock term is left, so {count} returns of twice "
            f"the usual size would raise the volatility by less than {_LEAST_RESPONSE:.0%}. {way_out}.",
        )
    ]


def measure_alerts(volatility_after: Callable[[Array], float], size: int, way_out: str) -> list[Alert]:
    """The same for a model whose news is a measure of the variance.

    `volatility_after` runs it with the last measures at these multiples of the usual one.
    """
    count = min(_PROBE_DATES, size // 2)
    with np.errstate(all="ignore"):
        usual, raised = (volatility_after(np.full(count + 1, factor)) for factor in (1.0, 4.0))
    if not raised < (1 + _LEAST_RESPONSE) * usual:
        return []
    return [
        Alert(
            "ignores-market",
            f"The forecast ignores the market: {count} dates with four times the usual measure would raise "
            f"the volatility by less than {_LEAST_RESPONSE:.0%}. {way_out}.",
        )
    ]


def below_normal(loglikelihood: float, y: Array) -> str | None:
    """Why a fit with this log-likelihood has failed, if it has."""
    plain = -y.size / 2 * (np.log(2 * np.pi * np.add.reduce(y * y) / y.size) + 1)
    if loglikelihood >= plain - max(_FAR_BELOW * y.size, 20):
        return None
    return f"its log-likelihood, {loglikelihood:.1f}, is far below an independent normal's, {plain:.1f}"


def inverse_roots(coefficients: Array) -> Values:
    return np.roots([1.0, *-coefficients]) if np.isfinite(coefficients).all() else np.array([np.inf])


def explosive_mean(lags: Array) -> Alert | None:
    if not lags.size or np.abs(lags).sum() < 1 or (largest := largest_root(-lags)) < 1:
        return None
    return Alert(
        "nonstationary-mean",
        f"The mean is not stationary: its AR part has an inverse root of {largest:.5f}, so its forecasts "
        "drift or explode with the horizon. Use fewer AR and MA terms, or model the changes of a level.",
    )


def sample_alerts(y: Array, suspicious: Callable[[], bool] = bool) -> list[Alert]:
    """Alerts about the returns themselves. Fewer zeros are worth naming if the fit is doubtful anyway."""
    alerts, zeros = [], int(np.count_nonzero(y == 0))
    if zeros > 0.25 * y.size or (zeros > 0.05 * y.size and suspicious()):
        alerts.append(
            Alert(
                "many-zeros",
                f"{zeros} of the {y.size} returns ({zeros / y.size:.0%}) are exactly zero, which no "
                "continuous distribution describes. Look for stale prices.",
            )
        )
    if y.size < 100:
        alerts.append(
            Alert(
                "short-sample",
                f"{y.size} observations are too few to trust the estimates or their standard errors.",
            )
        )
    return alerts
