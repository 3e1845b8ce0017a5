"""Internal: the command line."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

app = typer.Typer(help="Volatility models and tail risk from a file of prices.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(help="A CSV file of dates and prices.", exists=True, dir_okay=False)]
Vol = Annotated[str, typer.Option(help="The variance model.")]
Dist = Annotated[str, typer.Option(help="The distribution.")]
Column = Annotated[str | None, typer.Option(help="The header of the prices.")]


def _fit(file: Path, vol: str, dist: str, column: str | None) -> Any:
    from garchflex import arch_model
    from garchflex.readers import read_plain_returns

    return arch_model(read_plain_returns(file, column), vol=vol, dist=dist).fit()


@app.command()
def fit(file: File, vol: Vol = "garch", dist: Dist = "normal", column: Column = None) -> None:
    """Fit a model and print its summary."""
    print(_fit(file, vol, dist, column).summary())


@app.command()
def risk(
    file: File,
    vol: Vol = "garch",
    dist: Dist = "normal",
    column: Column = None,
    level: Annotated[list[float] | None, typer.Option(help="A tail probability; may be repeated.")] = None,
) -> None:
    """Print the next day's VaR and ES, as percent log returns."""
    from garchflex.risk import forecast

    print(forecast(_fit(file, vol, dist, column), levels=level or (0.01, 0.025)))


def main() -> None:
    try:
        app()
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
