"""`garchflex fit`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import garchflex as gf
from garchflex.cli import money, results, specs
from garchflex.cli.groups import refuse
from garchflex.cli.messages import exit_if, in_flags
from garchflex.cli.model_options import ModelOptions
from garchflex.cli.money import Worth
from garchflex.cli.output import Output
from garchflex.cli.source import Source
from garchflex.cli.tail import Tail

EXAMPLES = (
    "fit prices.csv --vol tgarch --dist gtl",
    "fit prices.csv --mean ar --lags 1 --dist t --fixed nu=6 --format json",
    "fit prices.csv --model arcld --seed 1 --save arcld.json",
)


def fit(
    source: Source,
    options: ModelOptions,
    tail: Tail,
    worth: Worth,
    out: Output,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Store the result, for `risk`.")] = None,
) -> None:
    """Fit a model and print its estimates; with --level, the next day's risk too."""
    out.check([source.file, *options.files().values()], save=save)
    import pandas as pd

    from garchflex.support.tables import Summary

    spec, wanted = specs.one(options, source), tail.options()
    if not spec.is_random:
        refuse("here: this fit draws no random numbers", seed=options.seed)
    if not tail.level:
        refuse("in a fit without --level", side=tail.side, **vars(worth))
    returns = source.series()
    amount = worth.options(source, returns)
    result = spec.fit(returns, options.seed, not out.quiet)
    if save:
        gf.save(result, save)
    risk = results.next_day(result, spec, returns, wanted | amount) if wanted else None
    facts = {"series": returns.name, "model": spec.name, "converged": results.converged(result)}
    facts |= {name: getattr(result, name) for name in ("nobs", "loglikelihood", "aic", "bic")} | amount
    estimates = pd.DataFrame({"estimate": result.params, "std_err": result.std_err}).rename_axis("parameter")
    estimates["on_bound"] = estimates.index.isin(result.on_bound)

    more = [*(() if risk is None else results.further_alerts(risk, result)), *spec.notes]

    def readable() -> str:
        # Our notes suggest other options. arch's tables hold the user's names, which must stay.
        if isinstance(summary := result.summary(), Summary):
            summary = replace(summary, notes=[*map(in_flags, summary.notes)])
        parts = [str(summary).rstrip()]
        if risk is not None:
            parts.append(
                Summary(
                    "The next day",
                    [("Position", tail.position)],
                    [money.shown(risk, amount)],
                    money.notes(amount, tail.position),
                ).as_text()
            )
        return "\n\n".join(parts + more + results.convergence_notes(result))

    document = {**facts, "parameters": estimates, "notes": results.notes(result) + more}
    if risk is not None:
        document |= {"side": tail.position, "risk": risk}
    out.emit(
        readable, estimates.assign(**facts, **{} if risk is None else results.in_one_row(risk)), document
    )
    exit_if(not facts["converged"])
