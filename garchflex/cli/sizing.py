"""From a file's weights, quantities or market values to the weights that multiply the returns."""

from typing import Any, NamedTuple

from garchflex.alerts.record import Alert


class Sized(NamedTuple):
    weights: Any
    alerts: list[Alert]
    notes: list[str]


class WeightsFile(NamedTuple):
    """The first of weights, values and quantities that a file of positions has."""

    positions: Any
    # Rows that are named like cash, though they are assets in the file of prices.
    priced: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return str(self.positions.columns[0])

    @property
    def label(self) -> str:
        return str(self.positions.attrs["columns"][self.unit])

    @property
    def cash(self) -> list[str]:
        from garchflex.inputs.positions import is_cash

        return [name for name in self.positions.index.unique(-1) if is_cash(name) and name not in self.priced]

    @property
    def whole(self) -> Any:
        """A column an asset, cash too, and a row for each date or just one."""
        from garchflex.inputs.positions import by_date

        return by_date(self.positions[self.unit])

    @property
    def table(self) -> Any:
        return self.whole.drop(columns=self.cash)

    @property
    def is_dated(self) -> bool:
        return bool(self.positions.index.nlevels > 1)


def as_they_stand(table: Any, file: WeightsFile) -> Sized:
    from garchflex.inputs.positions import weight_alerts
    from garchflex.inputs.weight_headings import unit_of

    notes = ["Cash is taken to have no risk."] if file.cash else []
    if unit_of(file.label) == "basis points":
        notes.append(f"{file.label!r} was read as basis points, and divided by 10,000.")
    return Sized(table if file.is_dated else table.iloc[0], weight_alerts(file.positions), notes)


def by_dates_totals(table: Any, file: WeightsFile) -> Sized:
    from garchflex.inputs.positions import LEAST_NET

    net = file.whole.sum(axis=1)
    if file.unit == "quantity" or (net <= LEAST_NET * file.whole.abs().sum(axis=1)).any():
        raise ValueError(
            "--weights by date must be weights, or market values with a clearly positive total; got "
            f"{file.label!r}"
        )
    return Sized(
        table.div(net, axis=0),
        [],
        [f"{file.label!r} was read as market values, as shares of each date's total."],
    )


def _weight_alerts(sizes: Any, label: str, reading: str) -> list[Alert]:
    """Headings such as Position and Value stand above weights too."""
    from garchflex.inputs.positions import USUAL_GROSS

    are_fractions = sizes.abs().sum() <= USUAL_GROSS and (sizes % 1).any()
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


def of_their_total(sizes: Any, file: WeightsFile, prices: Any, worth: float | None) -> Sized:
    """`sizes` are market values, or quantities if there are `prices`. `worth` is that of --value."""
    from garchflex.inputs.dates import where
    from garchflex.inputs.positions import LEAST_NET

    values, reading, label, cash = sizes, "market values", file.label, file.whole[file.cash].iloc[0].sum()
    if prices is not None:
        values = sizes * prices.ffill().iloc[-1][sizes.index]
        reading = f"quantities, valued at the last prices up to {where(prices.index, -1)}"
    net, gross = values.sum() + cash, values.abs().sum() + abs(cash)
    if not gross:
        raise ValueError("weights holds nothing: every weight is 0")
    weights = values / (base := net if net > LEAST_NET * gross else gross)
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
    is_converted = prices is None and file.positions.attrs["value_currency"]
    if "currency" in file.positions and file.positions["currency"].nunique() > 1 and not is_converted:
        alerts.append(
            Alert(
                "position-value",
                "The positions are in several currencies, but were added as if in one. Give weights instead.",
                "severe",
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
