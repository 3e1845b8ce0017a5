"""`garchflex report`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.issuing import DataWarning, warn
from garchflex.alerts.record import Alert
from garchflex.cli.groups import present, refuse
from garchflex.cli.messages import in_flags, say
from garchflex.cli.output import Output, write
from garchflex.cli.source import Source
from garchflex.cli.strictness import is_strict
from garchflex.cli.suffixes import promised
from garchflex.cli.tail import Tail

EXAMPLES = (
    "report prices.csv --positions book.csv --html report.html",
    "report prices.csv --positions book.csv --fx rates.csv --currency EUR --state state --strict",
    "report prices.csv --positions book.csv --shocks shocks.csv --replay 2020-02-20:2020-03-23",
)
_book = partial(typer.Option, rich_help_panel="The book")
_asked = partial(typer.Option, rich_help_panel="Scenarios")
_daily = partial(typer.Option, rich_help_panel="Every day")
_FILE: dict[str, Any] = {"metavar": "FILE", "exists": True, "dir_okay": False}


def _prices(source: Source, names: list[str]) -> Any:
    """All of them; or, where a column that is not needed is at fault, the needed ones."""
    from garchflex.reports.desk.market import UnusablePriceError

    refuse(
        "in a report, which needs prices",
        kind=None if source.kind == "prices" else source.kind,
        simple=source.simple,
    )
    read = partial(source.read, gf.read_prices, kind=None)
    try:
        return read()
    except ValueError as error:
        if "is not positive" not in str(error):
            raise
        try:
            return read(column=[*names, *(source.column or [])])
        except ValueError:
            raise UnusablePriceError(str(error)) from None


def _emit(found: Any, out: Output) -> None:
    import pandas as pd

    tables = found.tables()
    if promised(out.path) == "xlsx":
        found.to_excel(out.path)
        return
    # By rows, since pandas 2 warns of joining columns that are empty.
    rows = [
        {"section": name} | row
        for name, each in tables.items()
        for row in each.reset_index().to_dict("records")
    ]
    out.emit(found.summary().as_text, pd.DataFrame(rows).set_index("section"), tables)


def report(
    source: Source,
    tail: Tail,
    out: Output,
    positions: Annotated[
        Path, _book(**_FILE, help="Quantities, values or weights, such as a broker's export.")
    ],
    fx: Annotated[Path | None, _book(**_FILE, help="Exchange rates, headed as pairs such as EURUSD.")] = None,
    currency: Annotated[str | None, _book(metavar="CODE", help="The base currency.")] = None,
    value: Annotated[
        float | None, _book(help="What the book is worth, if the positions are weights.")
    ] = None,
    calendar: Annotated[str | None, _book(metavar="NAME", help="The home exchange, such as XNYS.")] = None,
    model: Annotated[str | None, _book(help="recommended (the default) or riskmetrics.")] = None,
    window: Annotated[int | None, _book(metavar="N", help="The dates to fit to; by default 1,000.")] = None,
    shocks: Annotated[
        Path | None, _asked(**_FILE, help="Rows of a scenario, a name and a move in percent.")
    ] = None,
    follow: Annotated[bool, _asked("--follow", help="Let what a shock does not name move with it.")] = False,
    replay: Annotated[
        list[str] | None, _asked(metavar="DATE[:DATE]", help="A past date or period; repeatable.")
    ] = None,
    trade: Annotated[
        Path | None, _asked(**_FILE, help="A proposed trade, laid out as the positions are.")
    ] = None,
    state: Annotated[
        Path | None, _daily(metavar="DIR", help="Carries the model and the log between runs.")
    ] = None,
    date: Annotated[
        str | None, _daily(help="The date that the closes must be of; by default the last.")
    ] = None,
    refit_every: Annotated[int | None, _daily(metavar="N", help="Dates between fits; by default 20.")] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a web page.", rich_help_panel="Output")
    ] = None,
) -> None:
    """Report a book's value, VaR, ES, contributions and scenarios, from its positions and prices."""
    from garchflex.inputs.positions import is_cash
    from garchflex.readers.positions import positions_in
    from garchflex.reports.desk.market import UnusablePriceError

    out.check([source.file, *filter(None, [positions, fx, shocks, trade])], html=html)
    refuse("in a report: a short position has a negative size", side=tail.side)
    if state is None:
        refuse("without --state", refit_every=refit_every)
    held = source.spelling.other_file(positions, partial(positions_in, positions))
    traded = source.spelling.other_file(trade, partial(positions_in, trade)) if trade else None
    say(f"read {', '.join(map(repr, filter(None, held.attrs['columns'].values())))} of {str(positions)!r}")
    options = present(
        value=value,
        date=date,
        model=model,
        window=window,
        shocks=shocks,
        trade=traded,
        state=state,
        refit_every=refit_every,
    )
    options |= tail.options() | {
        "replays": [tuple(each.split(":")) if ":" in each else each for each in replay or ()]
    }
    try:
        # Markets have their own holidays, and the report checks the prices that it needs.
        with gf.accept_alerts("missing-values"), gf.accept_alerts("price-leap"):
            rates = source.spelling.other_file(fx, partial(gf.read_prices, fx)) if fx else None
            prices = _prices(source, [name for name in held.index.unique(-1) if not is_cash(name)])
        found = gf.risk_report(
            held, prices, rates, currency, calendar, follow=follow, strict=is_strict(), **options
        )
    except UnusablePriceError as error:
        if not is_strict():
            raise
        warn(Alert("unusable-price", str(error)), DataWarning)
        return
    if html:
        write(html, found._page(in_flags))
    _emit(found, out)
