"""`garchflex backtest-many`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.cli import specs as _specs
from garchflex.cli.batch import returns_and_models, store_for
from garchflex.cli.groups import present
from garchflex.cli.messages import exit_if, in_flags, say
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.output import Output, write_table
from garchflex.cli.proxy import ProxyFile, read_proxy
from garchflex.cli.rolling import OverPeriods, check_for_backtest
from garchflex.cli.source import Source
from garchflex.cli.tail import RANKING_LEVEL, Tail
from garchflex.cli.workers import Workers

EXAMPLES = (
    "backtest-many universe.csv --vol garch,tgarch --dist normal,t --refit-every 20 --output book.csv",
    "backtest-many universe.csv --dist t,gtl --horizon 10 --level 0.01 --ranking ranking.csv",
)


def _ranking(book: Any, level: float, loss: str, proxy: Any) -> Any:
    """None, with a warning, if the models cannot be ranked, so that a long run still writes its table."""
    try:
        return book.ranking(level, loss, proxy=proxy)
    except ValueError as error:
        say(f"warning: there is no ranking. {in_flags(str(error))}")
        return None


def _readable(book: Any, ranked: Any, basis: str) -> str:
    summary = book._overview("The losses and findings are in --format csv and json.")
    summary = replace(summary, notes=[in_flags(note) for note in summary.notes])
    if ranked is not None:
        facts, notes = [*summary.facts, ("Ranking", basis)], [*summary.notes, *ranked.attrs["doubts"]]
        summary = replace(summary, facts=facts, tables=[*summary.tables, ranked], notes=notes)
    return str(summary.as_text())


def backtest_many(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    rolling: OverPeriods,
    workers: Workers,
    out: Output,
    store: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keeps finished work, to resume. By default --output plus .fits."),
    ] = None,
    loss: Annotated[
        str, typer.Option(help="What the models are ranked by: fz0, tick, log, qlike or mse.")
    ] = "fz0",
    ranking: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the models' ranking, as CSV or .xlsx.")
    ] = None,
    proxy: ProxyFile = None,
) -> None:
    """Backtest every model on every series in the file, and rank them. An interrupted run resumes."""
    store = store_for(store, out)
    out.check([source.file, *options.files().values(), *filter(None, [proxy])], store=store, ranking=ranking)
    from garchflex.backtesting.ranking import LOSSES
    from garchflex.backtesting.variance import VARIANCE_LOSSES
    from garchflex.inputs.options import choose

    wanted, loss = tail.options(), choose("--loss", loss, LOSSES)
    measures = read_proxy(proxy, loss, source)
    specs = _specs.several(options, source)
    for spec in specs:
        check_for_backtest(spec)
    returns, named = returns_and_models(specs, source)
    with workers.connected() as where_to_run:
        given = present(**vars(rolling)) | wanted | where_to_run
        book = gf.backtest_many(
            returns, named, output=store, seed=options.seed, progress=not out.quiet, **given
        )
    counts = ("forecasts", "failed_fits", "doubtful_fits", "violations")
    table = book.table.astype({name: "Int64" for name in book.table.columns if name.startswith(counts)})
    table["message"] = table["message"].map(in_flags)
    if failed := int((table["status"] == "failed").sum()):
        say(f"warning: {failed} of {len(table)} backtests failed")
    level = wanted.get("levels", [RANKING_LEVEL])[0]
    ranked = _ranking(book, level, loss, measures)
    if ranking:
        write_table(ranking, "ranking", ranked)
    basis = "by log score" if loss == "log" else f"by {loss} loss at {100 * level:g}%"
    if loss in VARIANCE_LOSSES:
        basis = f"by {loss} loss against {proxy or 'squared returns'}"
    document = {"side": book.side, "horizon": book.horizon, "failed": failed, "doubtful": len(book.doubts)}
    document |= {"backtests": table, "loss": loss, "level": level}
    document["ranking"] = [] if ranked is None else ranked
    out.emit(lambda: _readable(book, ranked, basis), table, document)
    exit_if(failed + int(table["failed_fits"].sum()))
