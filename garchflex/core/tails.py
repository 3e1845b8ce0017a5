"""What McNeil and Frey's method asks of its options, and what may be wrong with its tails."""

import math

import numpy as np

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert
from garchflex.core.forecast_checks import ForecastCheck, gain_checks
from garchflex.core.forecaster import Forecaster
from garchflex.core.predictive import Rows
from garchflex.distributions.pareto_tails import tail_count
from garchflex.inputs.options import check_number
from garchflex.numerics.special.pareto import FEW_EXCESSES, FEWEST_EXCESSES
from garchflex.support.types import Array

_USUAL_FRACTION = 0.1
_MORE = "Use more residuals, or a larger fraction."


def checked_fraction(fraction: float | None, option: str, method: str | None) -> float | None:
    """None unless `method`, which the user gave as `option`, is "evt"."""
    if method != "evt":
        if fraction is not None:
            raise ValueError(f'fraction has no use without {option}="evt"')
        return None
    share = _USUAL_FRACTION if fraction is None else check_number("fraction", fraction)
    if not 0 < share < 0.5:
        raise ValueError(f"fraction must lie strictly between 0 and 0.5, as each tail's share; got {share:g}")
    return share


def residuals_for(exceedances: int, fraction: float) -> int:
    return max(math.ceil(min(exceedances / fraction, 1e18) - 1e-9), 2 * exceedances + 1)


def check_exceedances(fraction: float, residuals: int) -> None:
    if (count := tail_count(fraction, residuals)) < FEWEST_EXCESSES:
        raise ValueError(
            f"Too few exceedances: fraction={fraction:g} of {residuals} residuals leaves {max(count, 0)} in "
            f"a tail, and a fit takes {FEWEST_EXCESSES}. Use {residuals_for(FEWEST_EXCESSES, fraction)} "
            "residuals or more, or a larger fraction."
        )


def tail_checks(
    rows: Rows, sides: tuple[bool, ...] = (False, True), shocks: Array | None = None
) -> list[ForecastCheck]:
    """Nothing for another distribution. `sides` says whether each is short, and `shocks` are those that then
    came.
    """
    few, checks = np.zeros(rows.mean.size, dtype=bool), []
    for short in sides:
        if (tail := rows.dist.fitted_tail(rows.shape, few.size, short)) is None:
            return []
        few |= tail.exceedances < FEW_EXCESSES
        opening = f"The Pareto tail of {'gains' if short else 'losses'}"
        checks += [
            ForecastCheck(
                "pareto-tail",
                f"{opening} has xi of 1 or more, and so no mean,",
                tail.xi >= 1,
                "The mean return beyond the VaR is infinite there. Check the data for outliers.",
            ),
            ForecastCheck(
                "pareto-tail",
                f"{opening} has xi at its limit of -1, and so ends at the most extreme residual,",
                tail.xi == -1,
                f"That understates the far tail. {_MORE}",
            ),
        ]
        if shocks is not None:
            checks.append(
                ForecastCheck(
                    "pareto-tail",
                    f"{opening} has an end, and the return passed it",
                    (tail.xi < 0) & ((shocks if short else -shocks) > tail.depth(0.0)),
                    f"The forecast gave that no probability, so its PIT is {int(short)}. {_MORE}",
                )
            )
    scant = ForecastCheck(
        "pareto-tail", f"A Pareto tail rests on fewer than {FEW_EXCESSES} exceedances", few, _MORE
    )
    return [check for check in (scant, *checks) if check.on.any()]


def next_date_alerts(
    forecaster: Forecaster, tomorrow: Rows, levels: list[float], short: bool, at_risk: Array | None = None
) -> list[Alert]:
    """What is wrong with the volatility since the estimation sample, or with the next date's VaR.

    `at_risk` is that at each level, if the caller has it.
    """
    if at_risk is None:
        at_risk = np.concatenate([tomorrow.value_at_risk(level, short) for level in levels])
    gains = [
        check for k, level in enumerate(levels) for check in gain_checks(at_risk[k : k + 1], level, short)
    ]
    checks = [] if forecaster.is_stressed else gains[:1]
    checks += tail_checks(tomorrow, (short,)) + tomorrow.level_checks(min(levels))
    returns = forecaster.returns
    own = [check.alert(returns, returns.size) for check in checks]
    return forecaster.later_alerts(tomorrow) + marked(own, forecaster.alerts)
