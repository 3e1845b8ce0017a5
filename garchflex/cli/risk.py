"""`garchflex risk`."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.alerts.issuing import in_attrs, muted
from garchflex.cli import money, results, specs
from garchflex.cli.groups import present, refuse
from garchflex.cli.messages import exit_if, in_flags
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.money import Worth
from garchflex.cli.output import Output
from garchflex.cli.regressors import REGRESSORS, rows_ahead
from garchflex.cli.source import Source
from garchflex.cli.tail import Tail
from garchflex.inputs.limits import MOST_HORIZON, MOST_JOBS, MOST_RESAMPLES, MOST_VALUES
from garchflex.models.table import quiet_forecaster

EXAMPLES = (
    "risk prices.csv --model auto --value 1000000",
    "risk prices.csv --vol gjr --dist skewt --level 0.01 --level 0.05",
    "risk prices.csv --horizon 10 --seed 1 --format csv",
    "risk prices.csv --dist t --value 1e6 --refits 499",
    "risk saved.json --side short",
)
_MEASURES = ("value_at_risk", "expected_shortfall")
NO_DRAWS = "here: one day ahead is exact. Add --horizon to simulate."
# The result, its returns, the regressors ahead, the money, notes on the model, and the fit options.
_Inputs = tuple[Any, Any, dict[str, Any], dict[str, Any], list[str], dict[str, Any]]
Horizon = Annotated[int, typer.Option(min=1, max=MOST_HORIZON, metavar="N", help="Dates ahead.")]


def check_paths(simulations: int | None, horizon: int) -> None:
    from garchflex.core.simulation import simulation_count

    try:
        simulation_count(simulations, horizon)
    except ValueError as error:
        raise ValueError(f"{error}. Change --simulations or --horizon.") from None


def _saved(source: Source, options: ModelOptions, worth: Worth, horizon: int, draws: bool) -> _Inputs:
    files = {name: path for name, path in options.files().items() if name in REGRESSORS}
    described = {name: value for name, value in options.described.items() if name not in files}
    frames = {name: source.regressors(path) for name, path in files.items()}
    refuse("with a saved result, which holds its own model and returns", **source.options(), **described)
    if not draws:
        refuse(NO_DRAWS, seed=options.seed)
    result = gf.load(source.file)
    if not hasattr(result, "loglikelihood"):
        raise ValueError("The file does not hold a fitted model; make one with `garchflex fit --save`")
    if getattr(getattr(result, "model", None), "_many_series", False):
        raise ValueError("The file holds a fit of many assets; use `garchflex portfolio` with --weights")
    returns = quiet_forecaster(result).returns
    return result, returns, rows_ahead(frames, returns.index, horizon), worth.options(source), [], {}


def _fitted(
    source: Source, options: ModelOptions, worth: Worth, horizon: int, draws: bool, progress: bool
) -> _Inputs:
    spec = specs.one(options, source)
    if not draws and not spec.is_random:
        refuse(NO_DRAWS, seed=options.seed)
    returns = source.series()
    ahead, amount = rows_ahead(spec.regressors, returns.index, horizon), worth.options(source, returns)
    return spec.fit(returns, options.seed, progress), returns, ahead, amount, spec.notes, spec.options


def _with_intervals(table: Any, study: Any) -> Any:
    ends = {f"{name}_{end}": getattr(study, name)[end] for name in _MEASURES for end in ("lower", "upper")}
    table = table.assign(**ends)
    table.attrs.update(in_attrs(study.alerts))
    return table


def risk(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    worth: Worth,
    out: Output,
    horizon: Horizon = 1,
    simulations: Annotated[
        int | None,
        typer.Option(help=f"Paths to simulate; by default 250,000. At most {MOST_VALUES:,} / horizon."),
    ] = None,
    bootstrap: Annotated[
        bool, typer.Option("--bootstrap", help="Draw shocks from the residuals, not the fitted distribution.")
    ] = False,
    evt: Annotated[
        bool, typer.Option("--evt", help="For one date: the residuals, with generalized Pareto tails.")
    ] = False,
    fraction: Annotated[
        float | None, typer.Option(help="With --evt: each tail's share of the residuals; by default 0.1.")
    ] = None,
    refits: Annotated[
        int | None,
        typer.Option(
            min=39,
            max=MOST_RESAMPLES,
            metavar="N",
            help="Add 95% intervals from N refits to resampled paths, such as 499.",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=-1, max=MOST_JOBS, metavar="N", help="Processes for --refits; -1 for every core."),
    ] = None,
) -> None:
    """Forecast VaR and ES for the days ahead. FILE may be a result from `fit --save`."""
    out.check([source.file, *options.files().values()])
    from garchflex.inputs.dates import where
    from garchflex.numerics.workers.parallel import repeatable
    from garchflex.support.tables import Summary

    wanted = tail.options() | present(simulations=simulations, method="bootstrap" if bootstrap else None)
    if evt:
        refuse("with --evt", bootstrap=bootstrap or None, refits=refits)
        wanted |= present(method="evt", fraction=fraction)
    else:
        refuse("without --evt", fraction=fraction)
    check_paths(simulations, horizon)
    if horizon == 1:
        refuse(NO_DRAWS, simulations=simulations)
    if refits is None:
        refuse("without --refits", jobs=jobs)
    draws = horizon > 1 or refits is not None
    result, returns, ahead, amount, defaults, fit_options = (
        _saved(source, options, worth, horizon, draws)
        if source.is_saved_result()
        else _fitted(source, options, worth, horizon, draws, not out.quiet)
    )
    wanted |= {"seed": repeatable(options.seed), **ahead, **amount}
    with muted(gf.RiskWarning) if refits else nullcontext():  # the bootstrap warns of the same
        table, more = gf.risk.forecast(result, horizon, **wanted), {}
    if refits:
        fit_options = {name: option for name, option in fit_options.items() if name != "cov_type"}
        study = gf.risk.bootstrap(
            result,
            horizon,
            refits=refits,
            fit_options=fit_options,
            progress=not out.quiet,
            **wanted,
            **present(n_jobs=jobs),
        )
        table, more = _with_intervals(table, study), {"refits": refits, "failed_refits": len(study.failures)}
        defaults = [
            f"Lower and upper are 95% intervals, from {len(study.draws)} refits to resampled paths.",
            *(in_flags(note) for note in study.notes if note not in (*study.doubts, *result.notes)),
            *defaults,
        ]
    converged, last = results.converged(result), where(returns.index, -1)
    facts = {"series": returns.name, "last_date": last, "side": tail.position, "converged": converged}
    facts |= amount | more
    errors = [] if horizon > 1 else ["value_at_risk_se", "expected_shortfall_se"]
    shown = money.shown(table.drop(columns=errors), amount)
    summary = Summary(
        "Value at risk and expected shortfall",
        [("Series", str(returns.name)), ("Last return", last), ("Position", tail.position)],
        [shown.filter(like=name) for name in _MEASURES] if refits else [shown],
        (
            money.notes(amount, tail.position)
            or ["Figures are cumulative returns, in percent if the file holds prices."]
        )
        + [f"Warning: {in_flags(alert)}" for alert in table.attrs["doubts"]]
        + results.convergence_notes(result)
        + defaults,
    )
    notes = results.notes(result) + results.further_alerts(table, result) + defaults
    out.emit(summary.as_text, table.assign(**facts), {**facts, "risk": table, "notes": notes})
    exit_if(not converged)
