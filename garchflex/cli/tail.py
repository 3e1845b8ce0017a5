"""Which tail of the returns, and how far into it."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from garchflex.cli.groups import present

_option = partial(typer.Option, rich_help_panel="VaR and ES")
# The level at which models are ranked, if none is given.
RANKING_LEVEL = 0.025


@dataclass(frozen=True)
class Tail:
    level: Annotated[
        list[str] | None, _option(metavar="P", help="A tail probability, such as 0.01; may be repeated.")
    ] = None
    side: Annotated[str | None, _option(help="long (the left tail; the default) or short.")] = None

    def options(self) -> dict[str, Any]:
        """As the library's `levels` and `side`, checked."""
        from garchflex.inputs.options import check_levels, is_short

        try:
            levels = [float(part) for text in self.level or () for part in text.split(",")]
        except ValueError:
            got = ",".join(self.level or ())
            raise ValueError(f"--level takes tail probabilities, such as 0.01; got {got!r}") from None
        if self.side is not None:
            is_short(self.side)
        return present(levels=check_levels(levels) if levels else None, side=self.side)

    @property
    def position(self) -> str:
        return (self.side or "long").lower()
