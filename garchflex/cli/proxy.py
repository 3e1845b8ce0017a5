"""`--proxy`, for the commands that rank forecasts of the variance."""

from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.cli.groups import refuse
from garchflex.cli.source import Source

ProxyFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="For qlike and mse: each date's variance. By default the squared return."
    ),
]


def read_proxy(path: Path | None, loss: str | None, source: Source) -> Any:
    """Called before the backtests, so that a slip does not cost their time."""
    from garchflex.backtesting.variance import VARIANCE_LOSSES

    if loss not in VARIANCE_LOSSES:
        refuse("without --loss qlike or --loss mse", proxy=path)
    return None if path is None else source.regressors(path)
