"""Internal: the command line. The library is imported inside the commands, so that help comes at once."""

from typing import Annotated

import typer

from garchflex import __version__
from garchflex.cli import (
    backtest,
    backtest_many,
    batch,
    compare,
    compile,
    desk,
    fit,
    portfolio,
    risk,
    validate,
)
from garchflex.cli.groups import flattened
from garchflex.cli.help import Command, Group
from garchflex.cli.messages import reporting
from garchflex.cli.strictness import with_strictness


def _examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"garchflex {line}" for line in lines)])


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"garchflex {__version__}")
        raise typer.Exit


def _garchflex(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Volatility models and tail risk from a file of prices or returns.

    The value at risk (VaR) is the loss passed on a given share of days, such as 1%.
    The expected shortfall (ES) is the mean loss on those days. Start with `risk`.

    Exit status: 0 on success, 1 if a fit failed, 2 for bad input, 3 for a severe alert with --strict.
    """


def make_app() -> typer.Typer:
    """With the options of every family that is now in the table."""
    made = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    made.callback(epilog=_examples(risk.EXAMPLES[0], fit.EXAMPLES[0], "backtest --help"))(_garchflex)
    for module in (fit, risk, compare, backtest, batch, backtest_many, portfolio, desk, validate, compile):
        command = desk.report if module is desk else getattr(module, module.__name__.rpartition(".")[2])
        made.command(cls=Command, epilog=_examples(*module.EXAMPLES))(
            reporting()(with_strictness(flattened(command)))
        )
    return made


app = make_app()


def main() -> None:
    app(prog_name="garchflex")
