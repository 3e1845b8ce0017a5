"""The weights and the stress of a portfolio, and matching their names to the assets'."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.issuing import DataWarning, muted
from garchflex.cli.messages import say
from garchflex.cli.sizing import Sized, WeightsFile, as_they_stand, by_dates_totals, of_their_total
from garchflex.cli.source import Source
from garchflex.inputs.words import listing, matching

_option = partial(typer.Option, rich_help_panel="The portfolio")


def _matched(option: str, names: Iterable[str], assets: Any) -> list[Any]:
    """The assets of these names, in any letter case."""
    known = [str(asset) for asset in assets]
    found = {name: matching(name, known) for name in names}
    if unknown := [name for name, places in found.items() if len(places) != 1]:
        raise ValueError(f"{option} names {listing(unknown)}, but the assets are {listing(known)}")
    chosen = [assets[places[0]] for places in found.values()]
    if twice := [asset for asset in chosen if chosen.count(asset) > 1]:
        raise ValueError(f"{option} names {twice[0]!r} more than once")
    return chosen


def _is_priced(name: str, source: Source) -> bool:
    with suppress(ValueError, AttributeError), muted(UserWarning):
        if source.is_saved_result():
            saved: Any = gf.load(source.file)
            return bool(_matched("", [name], saved.model.returns.columns))
        return source.file.is_file() and not source.read(gf.read_returns, column=name).empty
    return False


@dataclass(frozen=True)
class Holdings:
    weights: Annotated[
        Path,
        _option(metavar="FILE", help="Weights, quantities or market values, such as a broker's export."),
    ]
    stress: Annotated[
        list[str] | None,
        _option(
            metavar="NAME=MOVE",
            help="Given this return on the next date, or this change in price, as in oil=-10%; repeatable.",
        ),
    ] = None

    @cached_property
    def _moves(self) -> dict[str, tuple[float, bool]]:
        """Each number, and whether it has a percent sign."""
        moves: dict[str, tuple[float, bool]] = {}
        for pair in self.stress or ():
            name, _, text = (part.strip() for part in pair.rpartition("="))  # a ticker may hold one: CL=F
            try:
                move = float(text.removesuffix("%"))
            except ValueError:
                move = math.nan
            if not name or not math.isfinite(move):
                raise ValueError(f"--stress takes a name and a number, as in oil=-10; got {pair!r}")
            if name in moves:
                raise ValueError(f"--stress names {name!r} more than once")
            moves[name] = move, text.endswith("%")
        return moves

    def read(self, source: Source) -> WeightsFile:
        from garchflex.readers.positions import positions_in

        positions = source.spelling.other_file(self.weights, partial(positions_in, self.weights))
        file, taken = WeightsFile(positions), positions.attrs["columns"]
        if positions.shape[1] > 1 or positions.attrs["left_out"]:
            say(f"read {taken['asset']!r} and {file.label!r} of {str(self.weights)!r}")
        return file._replace(priced=tuple(name for name in file.cash if _is_priced(name, source)))

    def _names(self, file: Any) -> list[str]:
        names = list(file.table.columns)
        return names + [name for name in self._moves if not matching(name, names)]

    def returns(self, source: Source, file: Any) -> Any:
        """Only those of the assets that are named, so that the rest of a wide file cannot get in the way."""
        names = self._names(file)
        if len(names) < 2:
            raise ValueError(f"--weights names only {names[0]!r}. For one asset, use `garchflex risk`.")
        fields = source.column or []
        try:
            table = source.table(column=[*names, *fields])
        except ValueError as error:
            if "there is no column" not in str(error):
                raise
            self._name_the_unknown(source, file)
            raise
        if fields and table.shape[1] != len(names):
            raise ValueError(
                f"--column {listing(fields)} has no use here: --weights chooses the assets. It serves only "
                "to pick one field, such as Close, where each asset has several."
            )
        heading = file.positions.attrs["columns"]["asset"]
        if heading and matching(heading, table.attrs["left_out"]):
            raise ValueError(f"{self.weights}: {heading!r} is an asset, but its weight is not a number")
        return table

    def _name_the_unknown(self, source: Source, file: Any) -> None:
        """All of them, where the reader stops at the first."""
        try:
            with muted(DataWarning):
                whole = source.read(gf.read_returns, column=None)
        except ValueError:
            return
        assets = [*whole.columns, *whole.attrs["left_out"]]
        _matched("--weights", file.table.columns, assets)
        _matched("--stress", self._moves, assets)

    def on(self, file: Any, assets: Any, source: Source, has_prices: bool, worth: float | None) -> Sized:
        """The weights as the library takes them."""
        table = file.table.set_axis(_matched("--weights", file.table.columns, assets), axis=1)
        if file.unit not in ("quantity", "value"):
            return as_they_stand(table, file)
        if file.is_dated:
            return by_dates_totals(table, file)
        prices = None
        if file.unit == "quantity":
            if not has_prices or not source.file.is_file():
                raise ValueError(
                    f"The quantities under {file.label!r} need prices, which returns, a saved fit or a pipe "
                    "cannot give. Pass a file of prices, or list market values or weights."
                )
            with muted(DataWarning):  # it has been read once already
                prices = source.read(
                    gf.read_prices,
                    column=[*self._names(file), *(source.column or [])],
                    kind=None,
                    simple=None,
                )
        return of_their_total(table.iloc[0], file, prices, worth)

    def moves(self, assets: Any, units: str | None) -> dict[Any, float]:
        """In the `units` of the returns: "log", "simple", or None if they are not known."""
        moves = {}
        names = _matched("--stress", self._moves, assets)
        for name, (move, is_percent) in zip(names, self._moves.values(), strict=True):
            if is_percent and units is None:
                raise ValueError(
                    "--stress takes a percent sign only with a file of prices; give the move as a plain "
                    "number, in the units of the returns"
                )
            if move <= -100 and (is_percent or units == "simple"):
                raise ValueError(f"--stress must leave {name!r} a price above 0; got {move:g}%")
            moves[name] = 100 * math.log1p(move / 100) if is_percent and units == "log" else move
        return moves
