"""The options of an out-of-sample study."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

import garchflex as gf
from garchflex.cli.groups import present, refuse
from garchflex.cli.specs import Spec

_option = partial(typer.Option, rich_help_panel="Out of sample")


@dataclass(frozen=True)
class Rolling:
    window: Annotated[int | None, _option(help="Returns in the first fit; 1000 in a backtest.")] = None
    refit_every: Annotated[int | None, _option(help="Dates between fits; by default 1.")] = None
    scheme: Annotated[str | None, _option(help="rolling (the default), expanding or fixed.")] = None
    historical: Annotated[str | None, _option(help="Historical simulation: filtered, hull-white or evt.")] = (
        None
    )
    fraction: Annotated[
        float | None, _option(help="With --historical evt: each Pareto tail's share; by default 0.1.")
    ] = None


@dataclass(frozen=True)
class OverPeriods(Rolling):
    horizon: Annotated[
        int | None, _option(metavar="N", help="Test sums of N returns, over periods that do not overlap.")
    ] = None
    scaling: Annotated[str | None, _option(help="With --horizon: simulation (the default) or sqrt.")] = None
    simulations: Annotated[
        int | None, _option(metavar="N", help="With --horizon: paths for each period; by default 10,000.")
    ] = None

    def run(self, spec: Spec, returns: Any, seed: int | None, progress: bool, workers: dict[str, Any]) -> Any:
        from garchflex.backtesting.rolling import Periods

        check_for_backtest(spec)
        options = present(**vars(self)) | spec.seeded(seed) | workers
        if Periods.checked(options.get("horizon", 1), self.scaling, self.simulations).paths:
            options |= present(seed=seed)
        return gf.backtest(spec.model(returns), progress=progress, **options)


def check_for_backtest(spec: Spec) -> None:
    refuse("in a backtest, which computes no standard errors", cov_type=spec.options.get("cov_type"))
