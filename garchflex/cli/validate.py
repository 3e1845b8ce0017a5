"""`garchflex validate`."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.issuing import DataWarning, heard_so_far, warn
from garchflex.alerts.record import Alert
from garchflex.cli import report as _report
from garchflex.cli.messages import say
from garchflex.cli.output import Output, write, write_table
from garchflex.cli.tail import Tail
from garchflex.cli.verdicts import Report

EXAMPLES = (
    "validate desk.csv --pnl PnL --var VaR --level 0.01",
    "validate desk.csv --pnl PnL --var VaR99 --var VaR97.5 --es ES97.5 --report validation.html",
)
_column = partial(typer.Option, metavar="NAME", rich_help_panel="The columns")
_sign = partial(typer.Option, metavar="SIGN", rich_help_panel="The columns")
_reading = partial(typer.Option, rich_help_panel="Reading the file")
_SIGNS = {"negative": 1, "positive": -1}
# A sign is clear if this share of a column's values have it.
_CLEAR = 0.95
# A VaR that is this many times the typical P&L, or this small a part of it, is in other units.
_OTHER_UNITS = 30
# At 1% a normal's ES is 1.15 times its VaR. An ES at 2.5% is about 1 to 1.1 times the VaR at 1%.
_LEAST_RATIO = 1.1


def _level_in(heading: str) -> float | None:
    """As in VaR99, es_975, VaR 2.5% or value_at_risk[0.01]. A bare 1 or 10 may be a horizon."""
    found = set()
    for number, unit in re.findall(r"(\d+(?:\.\d+)?)\s*(%|pct|[dy](?![a-z])|day|)", _dotted(heading.lower())):
        value = float(number)
        if unit in ("d", "y", "day"):
            continue
        if number in ("975", "995", "999"):
            value /= 1000
        elif unit or 90 <= value < 100 or value == 2.5:
            value /= 100
        if 0 < value <= 0.1 or 0.9 <= value < 1:
            found.add(round(min(value, 1 - value), 12))
    return found.pop() if len(found) == 1 else None


def _dotted(heading: str) -> str:
    return re.sub(r"(?<!\d)(97|99|2)[_,p]([59])(?![\dd])", r"\1.\2", heading)


def _is_flat_report(path: Path) -> bool:
    if not path.is_file():  # a pipe cannot be read twice
        return False
    with path.open("rb") as file:
        return file.read(100).startswith(b"section,date,next_date,")


@dataclass(frozen=True)
class _File:
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A row a date: CSV, Excel, Parquet and others.")
    ]
    date_column: Annotated[str | None, _reading(help="The heading of the dates.")] = None
    dayfirst: Annotated[
        bool | None, _reading("--dayfirst/--monthfirst", help="How to read a date such as 03/04/2024.")
    ] = None
    decimal: Annotated[str | None, _reading(metavar="MARK", help="The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _reading(help="The text encoding, such as cp1252.")] = None
    sheet: Annotated[str | None, _reading(help="The Excel sheet, or the table in R or JSON.")] = None

    def read(self, names: list[str]) -> Any:
        """The columns as they stand. Among returns -999 would mark a gap, but here it is an amount."""
        from garchflex.readers.columns import choose_columns
        from garchflex.readers.frame import assemble
        from garchflex.readers.read import _read

        def extract(reader: Any) -> Any:
            picks = choose_columns(reader.table, reader.key, names, "returns", False, reader.notes)
            if len(picks) != len(names):
                raise ValueError("it holds several books, one below another; give each a file of its own")
            return assemble(picks, reader.values(picks)[0], reader.index, reader.notes, False)

        if not self.file.exists() or self.file.is_dir():
            raise ValueError(f"There is no file {str(self.file)!r}")
        if _is_flat_report(self.file):
            raise ValueError(
                f"{self.file} holds all of a risk report's tables, one below another. Write the report as "
                ".json or .xlsx, and pass --sheet log."
            )
        if len(set(names)) < len(names):
            raise ValueError("--pnl, --var and --es must each name a different column")
        options = (self.date_column, self.dayfirst, self.decimal, self.encoding, self.sheet)
        return _read(extract, self.file, names, *options).set_axis(names, axis=1)


def _by_level(var: list[str], es: list[str], given: list[str] | None) -> tuple[dict[float, str], ...]:
    """The headings of the VaR, and of the ES."""
    levels = [_level_in(name) for name in var]
    if given:
        stated = Tail(given).options()["levels"]
        if len(stated) != len(var):
            raise ValueError("Give one --level for each --var, in the same order, and no level twice")
        for name, own, level in zip(var, levels, stated, strict=True):
            if own not in (None, level):
                clash = (
                    f"{name!r} was tested at {100 * level:g}%, though its heading suggests {100 * own:g}%."
                )
                warn(Alert("file-layout", f"{clash} Check which is right.", series=name), DataWarning)
        levels = stated
    elif levels == [None]:
        levels = [(_level_in(es[0]) if es else None) or 0.01]
    by_var = {level: name for level, name in zip(levels, var, strict=True) if level}
    if len(by_var) < len(var):
        raise ValueError("The headings do not show a different level for each --var; give a --level for each")
    by_es = {}
    for position, name in enumerate(es):
        level = _level_in(name) or (levels[position] if len(es) == len(var) else None)
        if level is None or level in by_es:
            raise ValueError(
                f"It is not clear which VaR {name!r} goes with. Give one --es for each --var, in the same "
                "order, with `--es none` where there is none."
            )
        if name != "none":
            if level not in by_var:
                raise ValueError(
                    f"{name!r} is an ES at {100 * level:g}%, which can be tested only with the VaR at that "
                    "level. Add that with --var, or leave the ES out."
                )
            by_es[level] = name
    return by_var, by_es


def _complete(table: Any, lag: bool, reading: list[str]) -> Any:
    """The dates that have every figure. A row with none is a holiday."""
    from garchflex.inputs.dates import where

    table = table.dropna(how="all").copy()
    if lag:
        table[table.columns[1:]] = table[table.columns[1:]].shift()
    reading.append(f"Each P&L is set against the VaR in {'the row before' if lag else 'its own row'}.")
    whole = table.notna().all(axis=1)
    if not whole.any():
        raise ValueError("No date has a value in every column that was named; check the columns")
    inside = whole.cummax() & whole[::-1].cummax()[::-1]
    # The last row may hold tomorrow's VaR. Any other gap after the start could hide an exception.
    gaps = whole.cummax() & ~whole & (inside | table.iloc[:, 0].notna())
    if ends := int((~whole & ~gaps).sum()):
        reading.append(f"{ends:,} incomplete row(s) at the start or the end were left out.")
    if gaps.any():
        words = (
            f"{gaps.sum():,} date(s) lack a P&L or a forecast and were left out, the first at "
            f"{where(table.index, int(gaps.argmax()))}. Basel counts such a date as an exception, so the "
            "traffic light and the multiplier may be too kind. Fill the gaps."
        )
        warn(Alert("missing-values", words, "severe", date=table.index[gaps][0]), DataWarning)
    return table[whole]


def _as_losses(column: Any, losses: str | None, pnl: Any, reading: list[str], what: str) -> Any:
    """A VaR or an ES, with losses negative."""
    from garchflex.inputs.dates import where

    name, above, below = column.name, int((column > 0).sum()), int((column < 0).sum())
    if losses is None and (max(above, below) < _CLEAR * (above + below) or not above + below):
        raise ValueError(
            f"{name!r} has {above:,} positive and {below:,} negative values, so its sign is not clear. Check "
            "the column, or pass --losses positive or --losses negative."
        )
    sign = losses or ("positive" if above > below else "negative")
    reading.append(f"{name!r} is the {what}, with losses {sign}{'' if losses else ', as its values show'}.")
    column = _SIGNS[sign] * column
    if (gains := column > 0).any():
        words = (
            f"{name!r} is a gain on {gains.sum():,} date(s), the first at "
            f"{where(column.index, int(gains.argmax()))}, if its losses are {sign}. Check its sign there."
        )
        warn(Alert("var-is-gain", words, series=name, date=column.index[gains][0]), DataWarning)
    size, usual = column.abs().median(), pnl.abs().mean()
    if not usual / _OTHER_UNITS * 3 <= size <= usual * _OTHER_UNITS:
        words = f"{name!r} is typically {size:,.4g}, and the P&L {usual:,.4g}. Put both in the same units."
        warn(Alert("wrong-units", words, series=name), DataWarning)
    return column


def _check_level(es: Any, var: Any, level: float) -> None:
    """Desks often give the VaR at 1% beside the ES at 2.5%, as a risk report's log does."""
    if level == 0.01 and _level_in(es.name) is None and (ratio := (es / var).median()) < _LEAST_RATIO:
        words = (
            f"{es.name!r} was tested at 1%, but is typically only {ratio:.2f} times the VaR, as an ES at "
            "2.5% would be. If it is one, as in a risk report's log, leave --es out; if not, put 99 in its "
            "heading."
        )
        warn(Alert("file-layout", words, series=es.name), DataWarning)


def _checked_sign(flag: str, sign: str | None) -> str | None:
    if sign is not None and sign.lower() not in _SIGNS:
        raise ValueError(f"{flag} must be positive or negative; got {sign!r}")
    return sign and sign.lower()


def validate(
    source: _File,
    out: Output,
    pnl: Annotated[str, _column(help="The heading of each date's profit or loss.")],
    var: Annotated[list[str], _column(help="The heading of the VaR for that date; repeat for more levels.")],
    es: Annotated[list[str] | None, _column(help="The heading of an ES; may be repeated.")] = None,
    level: Annotated[
        list[str] | None,
        _column(
            metavar="P", help="Each --var's tail probability. By default from its heading, or else 0.01."
        ),
    ] = None,
    losses: Annotated[
        str | None, _sign(help="positive or negative, in the VaR and ES. By default as their values show.")
    ] = None,
    pnl_losses: Annotated[str | None, _sign(help="negative (the default) or positive, in the P&L.")] = None,
    lag: Annotated[
        bool, typer.Option("--lag", help="Each row's VaR is for the next row.", rich_help_panel="The columns")
    ] = False,
    seed: Annotated[int, typer.Option(help="For the p-values that are simulated.")] = 0,
    daily: Annotated[
        Path | None,
        typer.Option(
            "--forecasts", metavar="FILE", help="Also write each date's exception and traffic light."
        ),
    ] = None,
    report: Report = None,
) -> None:
    """Test another system's VaR and ES against its profit and loss."""
    import pandas as pd

    out.check([source.file], forecasts=daily, report=report)
    if report:
        _report.check_can_draw()
    losses, pnl_losses = _checked_sign("--losses", losses), _checked_sign("--pnl-losses", pnl_losses)
    if not pnl_losses and re.search("(?i)loss", pnl) and not re.search("(?i)profit|gain", pnl):
        raise ValueError(
            f"The heading {pnl!r} suggests that losses are positive, which its values cannot show. Pass "
            "--pnl-losses positive or --pnl-losses negative."
        )
    by_var, by_es = _by_level(var, es or [], level)
    reading = [f"{pnl!r} is the P&L, with losses {pnl_losses or 'taken to be negative'}."]
    table = _complete(source.read([pnl, *by_var.values(), *by_es.values()]), lag, reading)
    profit = _SIGNS[pnl_losses or "negative"] * table[pnl]
    figures: dict[str, dict[float, Any]] = {"VaR": {}, "ES": {}}
    for kind, names in (("VaR", by_var), ("ES", by_es)):
        for each, name in names.items():
            basis = (
                "" if level or kind == "ES" else " (from its heading)" if _level_in(name) else " (assumed)"
            )
            what = f"{kind} at {100 * each:g}%{basis}"
            figures[kind][each] = _as_losses(table[name], losses, profit, reading, what)
    for each, column in figures["ES"].items():
        _check_level(column, figures["VaR"][each], each)
    say(" ".join(reading))
    assessment = gf.backtesting.assess(profit, figures["VaR"], es=figures["ES"], seed=seed)
    assessment.alerts = tuple(heard_so_far())

    def by_level(tables: Any) -> Any:
        return pd.concat({each: tables(each) for each in by_var}, names=["level", "date"])

    def dates(each: float) -> Any:
        own = {"value_at_risk": figures["VaR"][each], "expected_shortfall": figures["ES"].get(each, math.nan)}
        rows = profit.to_frame("pnl").assign(**own, exception=assessment._hits(each))
        return rows.join(assessment.traffic_light(each).astype({"exceptions": "Int64"}))

    exceptions = by_level(assessment.exceptions).rename(columns={"return": "pnl"})
    if daily:
        write_table(daily, "forecasts", by_level(dates))
    if report:
        write(report, _report.validation_page(source.file.name, assessment, reading))
    verdict, tests, light = assessment.verdict(), assessment.tests(), by_level(assessment.traffic_light)
    facts: dict[str, Any] = {"series": pnl, "forecasts": len(profit), "multiplier": assessment.multiplier}
    facts |= {"verdict": verdict._word, "verdict_pvalue": verdict.pvalue, "finding": verdict.sentence}

    def readable() -> Any:
        whole, main = assessment.summary(), assessment._level(None)
        digits, own = _report.digits_for(figures["VaR"][main]), assessment.traffic_light()
        listed = assessment.exceptions().rename(columns={"return": "pnl"}).dropna(axis=1)
        listed = listed.map(f"{{:,.{digits}f}}".format).rename_axis(f"Exceptions at {100 * main:g}%")
        changes = own.loc[own["zone"] != own["zone"].shift(), ["zone"]].rename_axis("Traffic light, from")
        notes = [*whole.notes, *reading]
        if math.isnan(assessment.multiplier):
            notes.append("Basel's multiplier needs 250 dates of a VaR at 1%.")
        tables = [*whole.tables, *(each for each in (changes, listed) if len(each))]
        return replace(whole, title="Validation", tables=tables, notes=notes)

    document = {"tests": tests, "exceptions": exceptions, "traffic_light": light, "notes": reading}
    out.emit(readable, tests.assign(**facts), facts | document)
