"""`garchflex compare`."""

import warnings
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.cli import results as _results
from garchflex.cli import specs as _specs
from garchflex.cli.groups import present, refuse
from garchflex.cli.messages import about, exit_if, in_flags
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.output import Output
from garchflex.cli.proxy import ProxyFile, read_proxy
from garchflex.cli.rolling import OverPeriods
from garchflex.cli.source import Source
from garchflex.cli.specs import Spec
from garchflex.cli.tail import RANKING_LEVEL, Tail
from garchflex.cli.workers import Workers

EXAMPLES = (
    "compare prices.csv --vol garch,gjr --dist t,skewt,gtl",
    "compare prices.csv --vol garch,arcld --seed 1",
    "compare prices.csv --dist normal,t --window 1000 --refit-every 20",
)
# Left out so that the table fits on a screen. CSV and JSON have every column.
_HIDDEN = ("baseline", "converged", "note", "quadratic_loss", "left_score", "centre_score", "right_score")


def _ranked(models: dict[str, Any], **options: Any) -> Any:
    """Each model has warned for itself, and the table's notes go into the output."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.RiskWarning)
        table = gf.compare(models, **options)
    return table.assign(note=table["note"].map(in_flags))


def _in_sample(
    specs: list[Spec], returns: Any, seed: int | None, tail: dict[str, Any], ranking: Any, progress: bool
) -> Any:
    import pandas as pd

    results, risks = {}, {}
    for spec in specs:
        with about(spec.name):
            results[spec.name] = result = spec.fit(returns, seed, progress)
            risks[spec.name] = (
                _results.in_one_row(_results.next_day(result, spec, returns, tail)) if tail else {}
            )
    table = _ranked(results, **ranking).join(pd.DataFrame(risks).T)
    table["converged"] = [_results.converged(results[name]) for name in table.index]
    return table.rename_axis("model").sort_values("rank")


def _out_of_sample(studies: dict[str, Any], levels: list[float], ranking: Any) -> Any:
    import pandas as pd

    tables = {level: _ranked(studies, level=level, **ranking) for level in levels}
    table = pd.concat(tables, names=["level"])
    table["converged"] = [studies[name].failures.empty for _, name in table.index]
    return table


def compare(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    rolling: OverPeriods,
    workers: Workers,
    out: Output,
    baseline: Annotated[
        str | None, typer.Option(help="The model to test against, such as garch-t; by default the best.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(help="With --window: fz0, tick, quadratic, log, qlike or mse.")
    ] = None,
    proxy: ProxyFile = None,
) -> None:
    """Rank models by likelihood or, with --window, by their forecasts out of sample."""
    out.check([source.file, *options.files().values(), *filter(None, [proxy])])
    from garchflex.backtesting.scores import LOSSES
    from garchflex.inputs.options import choose
    from garchflex.support.tables import Summary

    specs, wanted = _specs.several(options, source), tail.options()
    if len(specs) < 2:
        raise ValueError("Name at least two models, as in --dist normal,t or --vol garch,gjr")
    ranking = present(
        baseline=None if baseline is None else choose("baseline", baseline, [spec.name for spec in specs]),
        loss=None if loss is None else choose("loss", loss, LOSSES),
    )
    if rolling.window is None:
        refuse("in a comparison without --window", **vars(rolling), **vars(workers), loss=loss, proxy=proxy)
        if not tail.level:
            refuse("in a comparison without --level or --window", side=tail.side)
        _specs.check_seed(specs, options.seed)
        returns, title = source.series(), "Models in sample, best BIC first"
        table = _in_sample(specs, returns, options.seed, wanted, ranking, not out.quiet)
    else:
        ranking |= present(proxy=read_proxy(proxy, ranking.get("loss"), source))
        returns, title, studies = source.series(), "Models out of sample", {}
        with workers.connected() as where_to_run:
            for spec in specs:
                with about(spec.name):
                    studies[spec.name] = rolling.run(spec, returns, options.seed, not out.quiet, where_to_run)
        ranking |= present(side=tail.side, seed=options.seed)
        table = _out_of_sample(studies, wanted.get("levels", [RANKING_LEVEL]), ranking)
    noted = zip(table.index.get_level_values("model"), table["note"], strict=True)
    notes = list(dict.fromkeys(f"{name}: {note}" for name, note in noted if note))
    notes += [f"{spec.name}: {note}" for spec in specs for note in spec.notes]
    converged = bool(table["converged"].all())
    facts = [("Series", str(returns.name)), ("Baseline", ", ".join(table["baseline"].unique()))]
    shown = table.drop(columns=list(_HIDDEN), errors="ignore").dropna(axis=1, how="all")
    document = {"series": returns.name, "converged": converged, "models": table, "notes": notes}
    if rolling.horizon is not None:
        facts.append(("Horizon", str(rolling.horizon)))
        document["horizon"] = rolling.horizon
    out.emit(Summary(title, facts, [shown], notes).as_text, table, document)
    exit_if(not converged)
