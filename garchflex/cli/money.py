"""What a position is worth, for figures in money."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from garchflex.cli.groups import refuse
from garchflex.cli.source import Source

_option = partial(typer.Option, rich_help_panel="VaR and ES")


@dataclass(frozen=True)
class Worth:
    value: Annotated[
        float | None, _option(metavar="AMOUNT", help="What the position is worth, for figures in money.")
    ] = None
    units: Annotated[
        str | None,
        _option(help="With --value, if FILE is not prices: percent-log, log, percent-simple or simple."),
    ] = None

    def options(self, source: Source, returns: Any = None) -> dict[str, Any]:
        """As the library's `value` and `units`, checked. `returns` are those read from `source`, if any."""
        from garchflex.core.money import UNITS, KnownUnits, Money

        if self.value is None:
            refuse("without --value", units=self.units)
            return {}
        units = self.units
        if returns is not None and (returns.attrs["kind"] == "rates" or "like_rates" in returns.attrs):
            other = "" if source.kind else f" If these are no rates, pass --kind {returns.attrs['kind']}."
            raise ValueError(
                "--value has no meaning for yields or spreads, whose changes are not a position's returns. "
                f"Leave it out, and multiply the VaR in basis points by the position's DV01.{other}"
            )
        if returns is not None and returns.attrs["kind"] == "prices":
            units = KnownUnits("percent-simple" if source.simple else "percent-log")
            if self.units is not None and self.units.lower() != units:
                raise ValueError(
                    f"--units {self.units} is not so: the prices were turned into {units} returns. Leave it "
                    "out; --simple chooses between log and simple returns."
                )
        elif units is None:
            raise ValueError(
                "--value needs --units, since the file does not hold prices and units are never guessed: one "
                f"of {', '.join(UNITS)}. A fit saved from prices is in percent-log, or with --simple in "
                "percent-simple."
            )
        Money.checked(self.value, units)
        return {"value": self.value, "units": units if isinstance(units, KnownUnits) else units.lower()}


def notes(money: dict[str, Any], side: str) -> list[str]:
    if not money:
        return []
    signs = "positive, since --side short sells it" if side == "short" else "negative"
    return [
        f"Figures are changes in the position's value of {money['value']:,.12g}, from {money['units']} "
        f"returns. Losses are {signs}."
    ]


def shown(table: Any, money: dict[str, Any]) -> Any:
    """For reading, with amounts written out in full."""
    if not money:
        return table
    amounts = [name for name in table if name.startswith(("value_at_risk", "expected_"))]
    written = f"{{:,.{2 if money['value'] >= 1000 else 6}f}}".format
    return table.assign(**{name: table[name].map(written, na_action="ignore") for name in amounts})
