"""`garchflex compare`."""

from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.cli import _results, _specs
from garchflex.cli._groups import present, refuse
from garchflex.cli._messages import about, exit_if, say
from garchflex.cli._model_options import ModelOptions
from garchflex.cli._output import Output
from garchflex.cli._rolling import Rolling, failure_note
from garchflex.cli._source import Source
from garchflex.cli._specs import Spec
from garchflex.cli._tail import Tail
from garchflex.cli._workers import Workers

EXAMPLES = (
    "compare prices.csv --vol garch,gjr --dist t,skewt,gtl",
    "compare prices.csv --vol garch,arcld --seed 1",
    "compare prices.csv --dist normal,t --window 1000 --refit-every 20",
)
_LEVEL = 0.025
# What fits on a screen. CSV and JSON have every column.
_HIDDEN = ("baseline", "converged", "quadratic_loss", "left_score", "centre_score", "right_score")


def _in_sample(
    specs: list[Spec], returns: Any, seed: int | None, tail: dict[str, Any], ranking: Any, progress: bool
) -> tuple[Any, list[str]]:
    import pandas as pd

    results, risks = {}, {}
    for spec in specs:
        with about(spec.name):
            results[spec.name] = result = spec.fit(returns, seed, progress)
            risks[spec.name] = (
                _results.in_one_row(_results.next_day(result, spec, returns, tail)) if tail else {}
            )
    table = gf.compare(results, **ranking).join(pd.DataFrame(risks).T)
    table["converged"] = [_results.converged(results[name]) for name in table.index]
    failures = [f"{name}: {_results.NOT_CONVERGED}" for name in table.index[~table["converged"]]]
    return table.rename_axis("model").sort_values("bic", kind="stable"), failures


def _out_of_sample(studies: dict[str, Any], levels: list[float], ranking: Any) -> tuple[Any, list[str]]:
    import pandas as pd

    tables = {level: gf.compare(studies, level=level, **ranking) for level in levels}
    table = pd.concat(tables, names=["level"])
    table["converged"] = [studies[name].failures.empty for _, name in table.index]
    return table, [f"{name}: {note}" for name, study in studies.items() for note in failure_note(study)]


def compare(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    rolling: Rolling,
    workers: Workers,
    out: Output,
    baseline: Annotated[
        str | None, typer.Option(help="The model to test against, such as garch-t; by default the best.")
    ] = None,
    loss: Annotated[str | None, typer.Option(help="With --window: fz0, tick, quadratic or log.")] = None,
) -> None:
    """Rank models by likelihood or, with --window, by their forecasts out of sample."""
    out.check([source.file, *options.files()])
    from garchflex._options import choose
    from garchflex._tables import Summary
    from garchflex.backtesting._compare import _LOSSES

    specs, wanted = _specs.several(options, source), tail.options()
    if len(specs) < 2:
        raise ValueError("Name at least two models, as in --dist normal,t or --vol garch,gjr")
    ranking = present(
        baseline=None if baseline is None else choose("baseline", baseline, [spec.name for spec in specs]),
        loss=None if loss is None else choose("loss", loss, _LOSSES),
    )
    if rolling.window is None:
        refuse("in a comparison without --window", **vars(rolling), **vars(workers), loss=loss)
        if not tail.level:
            refuse("in a comparison without --level or --window", side=tail.side)
        if not any(spec.is_random for spec in specs):
            refuse("here: these fits draw no random numbers", seed=options.seed)
        returns, title = source.series(), "Models in sample, best BIC first"
        table, failures = _in_sample(specs, returns, options.seed, wanted, ranking, not out.quiet)
    else:
        returns, title, studies = source.series(), "Models out of sample", {}
        with workers.connected() as where_to_run:
            for spec in specs:
                with about(spec.name):
                    studies[spec.name] = rolling.run(spec, returns, options.seed, not out.quiet, where_to_run)
        ranking |= present(side=tail.side, seed=options.seed)
        table, failures = _out_of_sample(studies, wanted.get("levels", [_LEVEL]), ranking)
        for failure in failures:
            say(f"warning: {failure}")
    facts = [("Series", str(returns.name)), ("Baseline", ", ".join(table["baseline"].unique()))]
    shown = table.drop(columns=list(_HIDDEN), errors="ignore").dropna(axis=1, how="all")
    document = {"series": returns.name, "converged": not failures, "models": table, "notes": failures}
    out.emit(Summary(title, facts, [shown], failures).as_text, table, document)
    exit_if(failures)
