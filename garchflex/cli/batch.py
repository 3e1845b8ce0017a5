"""`garchflex batch`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.cli import specs as _specs
from garchflex.cli.groups import refuse
from garchflex.cli.messages import exit_if, in_flags, say
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.output import Output
from garchflex.cli.source import Source
from garchflex.cli.specs import Spec
from garchflex.cli.tail import Tail
from garchflex.cli.workers import Workers

EXAMPLES = (
    "batch universe.csv --vol garch,gjr --dist t,gtl --output fits.csv",
    "batch universe.csv --dist normal,t,skewt --best bic",
)


def _for_library(spec: Spec) -> Any:
    """A dict where that will do, since a batch then knows that it runs no foreign code."""
    if not spec.regressors and set(spec.options) <= set(spec.family.keywords[1]):
        return {"model": spec.family.name, **spec.arguments, **spec.options}
    return partial(_specs.build, spec.family, **spec.arguments), spec.options


def store_for(store: Path | None, out: Output) -> Path | None:
    return Path(f"{out.path}.fits") if store is None and out.path else store


def returns_and_models(specs: list[Spec], source: Source) -> tuple[Any, dict[str, Any]]:
    """As `fit_many` and `backtest_many` take them. It prints the models' notes."""
    for spec in specs:
        for note in spec.notes:
            say(f"note: {spec.name}: {note}")
    returns = source.table()
    _specs.check_auxiliary_series(specs, returns)
    return returns, {spec.name: _for_library(spec) for spec in specs}


def _readable(table: Any, everything: Any) -> str:
    from garchflex.storage.batch import summarise

    pointer = "The estimates and their errors are in --format csv and json."
    return summarise(table, everything, pointer).as_text()


def batch(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    workers: Workers,
    out: Output,
    store: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keeps finished fits, to resume. By default --output plus .fits."),
    ] = None,
    best: Annotated[str | None, typer.Option(help="Only each series' best model, by aic or bic.")] = None,
    keep_old_fits: Annotated[
        bool, typer.Option("--keep-old-fits", help="Reuse stored fits from a release with other numerics.")
    ] = False,
) -> None:
    """Fit every model to every series in the file. An interrupted run resumes."""
    store = store_for(store, out)
    if store is None:
        refuse("without --store or --output, which keep the fits", keep_old_fits=keep_old_fits or None)
    out.check([source.file, *options.files().values()], store=store)
    from garchflex.inputs.options import choose

    specs, wanted = _specs.several(options, source), tail.options()
    criterion = None if best is None else choose("--best", best, ("aic", "bic"))
    _specs.check_seed(specs, options.seed)
    returns, named = returns_and_models(specs, source)
    with workers.connected() as where_to_run:
        done = gf.fit_many(
            returns,
            named,
            output=store,
            seed=options.seed,
            progress=not out.quiet,
            keep_old_fits=keep_old_fits,
            **wanted,
            **where_to_run,
        )
    everything = done.table.assign(message=done.table["message"].map(in_flags, na_action="ignore"))
    everything["nobs"] = everything["nobs"].astype("Int64")
    table = everything
    if criterion:
        table = everything.loc[list(done.best(criterion)["spec"].items())]
    if failed := int((everything["status"] == "failed").sum()):
        say(f"warning: {failed} of {len(everything)} fits failed")
    document = {"side": tail.position, "failed": failed, "doubtful": len(done.doubts), "fits": table}
    out.emit(partial(_readable, table, everything), table, document)
    exit_if(failed)
