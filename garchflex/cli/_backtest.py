"""`garchflex backtest`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.cli import _specs
from garchflex.cli._formats import as_csv
from garchflex.cli._groups import present
from garchflex.cli._messages import exit_if, say
from garchflex.cli._model_options import ModelOptions
from garchflex.cli._output import Output, write
from garchflex.cli._rolling import Rolling, failure_note
from garchflex.cli._source import Source
from garchflex.cli._tail import Tail
from garchflex.cli._workers import Workers

EXAMPLES = (
    "backtest prices.csv --vol gjr --dist skewt --window 1000 --refit-every 20",
    "backtest prices.csv --level 0.01 --jobs -1 --forecasts daily.csv",
)


def _daily(predictive: Any, levels: list[float], side: str) -> Any:
    table = predictive.returns.to_frame("return").assign(volatility=predictive.volatility)
    for level in levels:
        table[f"value_at_risk[{level:g}]"] = predictive.value_at_risk(level, side)
        table[f"expected_shortfall[{level:g}]"] = predictive.expected_shortfall(level, side)
    return table.rename_axis("date")


def backtest(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    rolling: Rolling,
    workers: Workers,
    out: Output,
    forecasts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write each date's VaR and ES, as CSV.")
    ] = None,
) -> None:
    """Forecast each date from those before it, and test the VaR and ES."""
    out.check([source.file, *options.files()], forecasts=forecasts)
    spec, wanted = _specs.one(options, source), tail.options() | present(seed=options.seed)
    returns = source.series()
    with workers.connected() as where_to_run:
        study = rolling.run(spec, returns, options.seed, not out.quiet, where_to_run)
    tests, failures = study.tests(**wanted), failure_note(study)
    for failure in failures:
        say(f"warning: {failure}")
    if forecasts:
        write(forecasts, as_csv(_daily(study.predictive, list(tests.index.unique("level")), tail.position)))

    def readable() -> str:
        summary = study.summary(**wanted)
        return str(replace(summary, notes=[*failures, *summary.notes]))

    facts = {"series": returns.name, "model": spec.name, "side": tail.position}
    facts |= {"forecasts": len(study.predictive), "converged": not failures}
    document = {**facts, "tests": tests, "failures": study.failures.rename_axis("date")}
    out.emit(readable, tests.assign(**facts, failed_fits=len(study.failures)), document)
    exit_if(failures)
