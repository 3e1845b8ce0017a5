"""From a file's weights, quantities or market values to the weights that multiply the returns."""

from typing import Any, NamedTuple

from garchflex.alerts.record import Alert

# Beyond this much in all, even weights with a percent sign are more likely a slip than leverage.
_MOST_LEVERAGE = 20
# Plain numbers beyond either are more likely percentages, as of a fund's largest holdings.
_USUAL_GROSS, _USUAL_NET = 3.001, 1.501
# The least net value that can serve as the capital, as a share of the gross.
_LEAST_NET = 0.1


class Sized(NamedTuple):
    weights: Any
    alerts: list[Alert]
    notes: list[str]


def as_they_stand(table: Any, file: Any) -> Sized:
    gross, net = table.abs().sum(axis=1).max(), table.sum(axis=1).abs().max()
    alerts, notes = [], []
    is_plain = file.unit not in ("percent", "basis points")
    if gross > _MOST_LEVERAGE or (is_plain and (gross > _USUAL_GROSS or net > _USUAL_NET)):
        alerts.append(
            Alert(
                "weights-size",
                f"The weights' sizes add up to {gross:,.6g}. They multiply the returns as they stand, so 60 "
                "is not 60%. For percentages, write the percent sign.",
            )
        )
    if file.unit == "basis points":
        notes.append(f"{file.label!r} was read as basis points, and divided by 10,000.")
    return Sized(table if file.is_dated else table.iloc[0], alerts, notes)


def _weight_alerts(sizes: Any, label: str, reading: str) -> list[Alert]:
    """Headings such as Position and Value stand above weights too."""
    are_fractions = sizes.abs().sum() <= _USUAL_GROSS and (sizes % 1).any()
    if are_fractions or abs(sizes.sum() - 100) < 0.5:
        return [
            Alert(
                "weights-size",
                f"The numbers under {label!r} look like weights, but were read as {reading}. If they are "
                "weights, head them weight, or weight (%).",
                "warning",
            )
        ]
    return []


def of_their_total(sizes: Any, label: str, prices: Any, worth: float | None) -> Sized:
    """`sizes` are market values, or quantities if there are `prices`. `worth` is that of --value."""
    from garchflex.inputs.dates import where

    values, reading = sizes, "market values"
    if prices is not None:
        values = sizes * prices.ffill().iloc[-1][sizes.index]
        reading = f"quantities, valued at the last prices up to {where(prices.index, -1)}"
    net, gross = values.sum(), values.abs().sum()
    if not gross:
        raise ValueError("weights holds nothing: every weight is 0")
    weights = values / (base := net if net > _LEAST_NET * gross else gross)
    alerts = [] if (weights - sizes).abs().max() < 1e-3 else _weight_alerts(sizes, label, reading)
    if base != net:  # dividing by a negative total would turn every position round
        alerts.append(
            Alert(
                "position-value",
                f"The positions' net value, {net:,.2f}, is negative or near zero, so the weights are shares "
                f"of their gross value, {gross:,.2f}. For figures in money, pass that as --value.",
            )
        )
    elif gross > 1.1 * net:
        alerts.append(
            Alert(
                "position-value",
                f"With short positions, the weights are shares of the net value, {net:,.2f}, which leaves "
                "out any cash from selling short. For figures in money, pass that as --value.",
            )
        )
    if worth is not None and abs(worth / base - 1) > 0.01:
        alerts.append(
            Alert(
                "position-value",
                f"The figures in money are for a --value of {worth:,.2f}, but the positions in the file come "
                f"to {base:,.2f}. Pass that for their own risk.",
            )
        )
    note = (
        f"{label!r} was read as {reading}, all in one currency. Each weight is a share of {base:,.2f}, and "
        "is the same on every date."
    )
    return Sized(weights, alerts, [note])
