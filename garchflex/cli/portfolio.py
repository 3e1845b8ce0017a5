"""`garchflex portfolio`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.accepting import accept_alerts, marked
from garchflex.alerts.issuing import ResultWarning, muted, warn_of
from garchflex.cli import report as _report
from garchflex.cli.groups import present, refuse
from garchflex.cli.holdings import Holdings
from garchflex.cli.joint_options import JointOptions, joint_families
from garchflex.cli.messages import exit_if
from garchflex.cli.money import Worth
from garchflex.cli.output import Output, write, write_table
from garchflex.cli.portfolio_output import Outlook
from garchflex.cli.risk import NO_DRAWS, Horizon, check_paths
from garchflex.cli.rolling import Rolling
from garchflex.cli.source import Source
from garchflex.cli.tail import Tail
from garchflex.cli.verdicts import Forecasts, Report, Verdicts
from garchflex.cli.workers import Workers
from garchflex.core.family import Family
from garchflex.models.table import exporting

EXAMPLES = (
    "portfolio prices.csv --weights weights.csv --simple",
    "portfolio prices.csv --weights weights.csv --vol gjr --stress oil=-10% --horizon 10",
    "portfolio prices.csv --weights weights.csv --jobs -1 --report portfolio.html",
)
# About a month: each refit is of every margin, and of their dependence.
_REFIT_EVERY = 20
_out_of_sample = partial(typer.Option, rich_help_panel="Out of sample")


@dataclass(frozen=True)
class _Rolling(Rolling):
    refit_every: Annotated[
        int | None, _out_of_sample(help=f"Dates between fits; by default {_REFIT_EVERY}.")
    ] = None

    def options(self) -> dict[str, Any]:
        refits = (self.scheme or "").lower() != "fixed"
        return present(refit_every=_REFIT_EVERY if refits else None) | present(**vars(self))


def _saved(source: Source) -> tuple[Any, Family]:
    result = gf.load(source.file)
    family = exporting(type(getattr(result, "model", None)).__name__)
    if family is None or not family.many_series:
        raise ValueError(
            "The file does not hold a fit of many assets; make one with `garchflex portfolio --save`"
        )
    return result, family


def _draws(family: Family, seed: int | None, scenarios: int | None, used: bool) -> dict[str, Any]:
    """For `portfolio`. `used` says whether something else takes the seed."""
    if family.scenarios:
        return present(seed=seed, simulations=scenarios)
    refuse(f"with --model {family.name}, which is exact for one date", scenarios=scenarios)
    if not used:
        refuse(NO_DRAWS, seed=seed)
    return {}


def portfolio(
    source: Source,
    holdings: Holdings,
    options: JointOptions,
    tail: Tail,
    worth: Worth,
    rolling: _Rolling,
    workers: Workers,
    out: Output,
    horizon: Horizon = 1,
    simulations: Annotated[
        int | None, typer.Option(metavar="N", help="With --horizon: the paths to simulate.")
    ] = None,
    scenarios: Annotated[
        int | None,
        typer.Option(
            min=500,
            metavar="N",
            help="Draws for one date, with --model "
            + " or ".join(name for name, family in joint_families().items() if family.scenarios)
            + "; by default 8,192.",
        ),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the fit, for other weights.")
    ] = None,
    backtest: Annotated[
        bool, _out_of_sample("--backtest", help="Also backtest it. Any option in this box implies that.")
    ] = False,
    forecasts: Forecasts = None,
    report: Report = None,
) -> None:
    """Forecast a portfolio's VaR and ES, and each asset's part. FILE may be a fit from --save."""
    from garchflex.numerics.workers.parallel import repeatable

    out.check(
        [source.file, holdings.weights, *options.files()], save=save, forecasts=forecasts, report=report
    )
    if report:
        _report.check_can_draw()
    wanted, seed, progress = tail.options(), options.seed, not out.quiet
    check_paths(simulations, horizon)
    if horizon == 1:
        refuse("without --horizon, whose paths it counts", simulations=simulations)
    testing = present(backtest=backtest or None, **vars(rolling), forecasts=forecasts, report=report)
    if not testing:
        refuse("without --backtest", scheduler=workers.scheduler)
    file, seeded, spec, units = holdings.read(source), horizon > 1 or bool(testing), None, None
    if source.is_saved_result():
        reason = "with a saved fit, which holds its own model and returns"
        refuse(reason, **source.options(), **options.described, **testing, jobs=workers.jobs, save=save)
        with muted(ResultWarning):
            result, family = _saved(source)
        model, amount = result.model, worth.options(source)
    else:
        spec = options.spec(source)
        family, seeded = spec.family, seeded or bool(spec.margin and spec.margin.is_random)
        with accept_alerts("missing-values"):  # markets have their own holidays, and the notes count them
            returns = holdings.returns(source, file)
        if returns.attrs["kind"] == "prices":
            units = "simple" if source.simple else "log"
        amount, model = worth.options(source, returns), spec.model(returns)
    draws, assets = _draws(family, seed, scenarios, seeded), model.returns.columns
    weights, alerts, notes = holdings.on(file, assets, source, units is not None, worth.value)
    moves = holdings.moves(assets, units)
    warn_of(alerts := marked(alerts), gf.RiskWarning)
    position, fitting, margin = model.portfolio(weights, **draws), {}, spec.margin if spec else None
    if spec:
        fitting = spec.options | ({"seed": repeatable(seed)} if margin and margin.is_random else {})
        # The portfolio warns below, when the weights show how much each asset's alerts matter.
        running = model._taken_by_fit(n_jobs=workers.jobs, progress=progress)
        result = model.fit(**fitting, show_warning=False, **running)
    if save:
        gf.save(result, save)
    held = result.portfolio(weights, **draws)
    held = held.stress(moves) if moves else held
    warn_of(held._forecaster.all_alerts(), gf.FitWarning)
    risk = gf.risk.forecast(held, horizon, seed=repeatable(seed), simulations=simulations, **wanted, **amount)
    facts = {"margins": margin.name if margin else None, "returns": units, "side": tail.position, **amount}
    outlook = Outlook.of(held, risk, facts, moves, alerts, notes + (margin.notes if margin else []))
    verdicts = None
    if testing:
        with workers.connected() as where_to_run:
            study = gf.backtest(position, progress=progress, **rolling.options(), **fitting, **where_to_run)
        caveats = ["The backtest is not stressed."] if moves else []
        if amount:
            caveats.append("The backtest is of returns, not of money.")
        verdicts = Verdicts(study, wanted | present(seed=seed), caveats)
        if forecasts:
            write_table(forecasts, "forecasts", verdicts.daily(tail.position))
        if report:
            write(report, verdicts.page("the portfolio", tail.position, outlook.sections()))
    outlook.emit(out, verdicts)
    exit_if(not outlook.facts["converged"] or (verdicts and len(verdicts.study.failures)))
