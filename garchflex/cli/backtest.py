"""`garchflex backtest`."""

from garchflex.cli import report as _report
from garchflex.cli import specs
from garchflex.cli.groups import present
from garchflex.cli.messages import exit_if
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.output import Output, write, write_table
from garchflex.cli.rolling import OverPeriods
from garchflex.cli.source import Source
from garchflex.cli.tail import Tail
from garchflex.cli.verdicts import Forecasts, Report, Verdicts
from garchflex.cli.workers import Workers

EXAMPLES = (
    "backtest prices.csv --vol gjr --dist skewt --window 1000 --refit-every 20",
    "backtest prices.csv --level 0.01 --jobs -1 --forecasts daily.csv",
    "backtest prices.csv --dist gtl --refit-every 20 --report backtest.html",
    "backtest prices.csv --vol tgarch --dist t --horizon 10",
)


def backtest(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    rolling: OverPeriods,
    workers: Workers,
    out: Output,
    forecasts: Forecasts = None,
    report: Report = None,
) -> None:
    """Forecast each date from those before it, and test the VaR and ES."""
    out.check([source.file, *options.files().values()], forecasts=forecasts, report=report)
    if report:
        _report.check_can_draw()
    spec, wanted = specs.one(options, source), tail.options() | present(seed=options.seed)
    returns = source.series()
    with workers.connected() as where_to_run:
        study = rolling.run(spec, returns, options.seed, not out.quiet, where_to_run)
    verdicts = Verdicts(study, wanted, spec.notes)
    if forecasts:
        write_table(forecasts, "forecasts", verdicts.daily(tail.position))
    if report:
        write(report, verdicts.page(returns.name, tail.position))
    facts = {"series": returns.name, "model": spec.name, "side": tail.position}
    facts |= {"forecasts": len(study.predictive), "converged": study.failures.empty}
    facts |= present(horizon=rolling.horizon)
    counts = {"failed_fits": len(study.failures), "doubtful_fits": len(study.doubts)} | verdicts.columns()
    out.emit(lambda: verdicts.summary, verdicts.tests.assign(**facts, **counts), facts | verdicts.document())
    exit_if(len(study.failures))
