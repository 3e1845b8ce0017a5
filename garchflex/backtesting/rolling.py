"""The out-of-sample study: refit, forecast, move on."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModel

from garchflex.alerts.issuing import ResultWarning, warn_of
from garchflex.backtesting._periods import Origin, Simulation, by_square_root, summed
from garchflex.backtesting._periods import Periods as Periods
from garchflex.backtesting._refit_alerts import reasons, with_checks
from garchflex.backtesting._result import LEVELS as LEVELS
from garchflex.backtesting._result import Backtest
from garchflex.backtesting._windows import SCHEMES, Window, period_starts, schedule
from garchflex.core.contract import Model
from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.forecaster import Refit, Refitter
from garchflex.core.historical import HISTORICAL, resampled
from garchflex.core.predictive import Assets, Predictive, Rows, join_rows
from garchflex.core.tails import check_exceedances, checked_fraction, tail_checks
from garchflex.inputs.checks import check_enough
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.inputs.screening import alerts_between
from garchflex.models.table import as_model
from garchflex.numerics.workers.parallel import run_as_ready, whole_seed
from garchflex.numerics.workers.progress import progress_bar
from garchflex.numerics.workers.tasks import Lost
from garchflex.support.types import Client, Seed

# A window's forecasts, and the checks of a portfolio's assets among them.
Ahead = tuple[Rows, list[ForecastCheck]]
# A window's fit and, unless it failed, its forecasts.
WindowResult = tuple[Refit, Ahead | None]


def _ahead(refitter: Refitter, fit: Refit, fitted: Window, wanted: Window) -> Ahead:
    dates = fitted.first, fitted.stop, wanted.stop, wanted.end
    return refitter.ahead(fit, *dates), refitter.asset_checks(fit, *dates)


def run_block(refitter: Refitter, windows: Sequence[Window]) -> list[WindowResult]:
    """The first window gets a full search, and each later one starts from the last good fit."""
    outcomes: list[WindowResult] = []
    previous = None
    for window in windows:
        try:
            fit = refitter.refit(window.first, window.stop, previous)
        except (ValueError, ArithmeticError) as error:
            fit = Refit(np.empty(0), str(error))
        if not fit.failure:
            ahead = refitter.alerts_ahead(fit, window.first, window.stop, window.end)
            previous = fit = fit._replace(alerts=(*fit.alerts, *ahead))
        outcomes.append(
            (fit._replace(memory=None), None if fit.failure else _ahead(refitter, fit, window, window))
        )
    return outcomes


def _run_blocks(
    refitter: Refitter, blocks: list[list[Window]], n_jobs: int, client: Any, advance: Callable[[int], object]
) -> dict[Window, WindowResult]:
    outcomes: dict[Window, WindowResult] = {}

    def lost_among(some: list[list[Window]]) -> Iterator[list[Window]]:
        for position, done in run_as_ready(run_block, ((refitter, each) for each in some), n_jobs, client):
            if isinstance(done, Lost):
                yield some[position]
            else:
                before = len(outcomes)
                outcomes.update(zip(some[position], done, strict=True))
                advance(len(outcomes) - before)

    if lost := list(lost_among(blocks)):
        # Fitted one by one, the windows show which of them kill a worker.
        divisible = [block for block in lost if len(block) > 1]
        list(lost_among([[window] for block in divisible for window in block]))
        # The rest run together again, with the warm starts that follow any other failure.
        list(lost_among([[window for window in block if window in outcomes] for block in divisible]))
        killers = [window for block in lost for window in block if window not in outcomes]
        outcomes |= dict.fromkeys(killers, (Refit(np.empty(0), Lost.reason), None))
        advance(len(killers))
    return outcomes


def adopted(model: Any) -> Any:
    if (ours := as_model(model)) is None:
        hint = " Pass result.model, not the result." if hasattr(model, "params") else ""
        raise ValueError(
            "Expected one of garchflex's models, or arch's with a linear mean; got a "
            f"{type(model).__name__}.{hint}"
        )
    return ours


def collect(
    refitter: Refitter, windows: list[Window], outcomes: list[WindowResult], study: Study
) -> Backtest:
    dates, params, parts, failures, alerts, size = [], [], list[Rows](), {}, {}, windows[0].stop
    good: tuple[Refit, Window] | None = None
    of_assets: dict[str, ForecastCheck] = {}
    for window, (fit, ahead) in zip(windows, outcomes, strict=True):
        if fit.failure:
            failures[window.stop - size] = fit.failure
        else:
            if own := (*alerts_between(refitter.data_alerts, window.first, window.end), *fit.alerts):
                alerts[window.stop - size] = list(own)
            if good is None:  # historical simulation draws on the first window's residuals
                parts.append(refitter.rows(fit, window.first, window.stop, window.stop))
            good = (fit, window)
        if good is not None:
            # After a failure the last good model runs on, since the failed window may be unusable.
            rows, checks = ahead or _ahead(refitter, *good, window)
            parts.append(rows)
            for check in checks:
                nowhere = check._replace(on=np.zeros(refitter.returns.size, dtype=bool))
                of_assets.setdefault(check.what, nowhere).on[window.stop : window.end] = check.on
            dates.append(window.stop)
            params.append(good[0].params)
    if good is None:
        raise ValueError(f"No window could be fitted. The first failed because: {outcomes[0][0].failure}")
    history = Predictive._from_rows(refitter.returns, join_rows(parts))
    if refitter.trading is not None:
        history._assets = Assets(list(of_assets.values()), refitter.trading)
    later = refitter.returns.iloc[size:]
    forecasts = Predictive._from_rows(
        later, history._after(dates[0])._rows, alerts_between(refitter.data_alerts, 0)
    )._following(history)
    backtest = Backtest(
        forecasts,
        pd.DataFrame(params, index=refitter.returns.index[dates], columns=list(refitter.names)),
        reasons(later.index, failures),
        f"{refitter.description}; {study.scheme} window of {size}, {len(windows)} fit(s)",
    )
    backtest._history = history, size if study.scheme == "rolling" else None
    checks = forecasts._checks()
    if study.historical:
        past = backtest.predictive = resampled(backtest, forecasts, study.historical, fraction=study.fraction)
        checks += tail_checks(past._rows, shocks=past._shocks())
        tails = f"{100 * study.fraction:g}% Pareto tails on filtered" if study.fraction else study.historical
        backtest.description += f"; {tails} historical simulation"
    backtest._record(with_checks(alerts, forecasts, checks, [date - size for date in dates]))
    return backtest


def origins_of(windows: list[Window], outcomes: list[WindowResult], starts: range) -> Iterator[Origin]:
    """From the first good fit on."""
    good = None
    for window, (fit, _) in zip(windows, outcomes, strict=True):
        good = good if fit.failure else (fit, window)
        if good is not None:
            own = starts[bisect_left(starts, window.stop) : bisect_left(starts, window.end)]
            yield from (Origin(start, *good) for start in own)


class Study(NamedTuple):
    """The options of a backtest that decide its answer, other than the fits' own and the seed."""

    window: int
    refit_every: int
    scheme: str
    historical: str | None
    periods: Periods
    fraction: float | None

    @classmethod
    def checked(
        cls,
        window: int,
        refit_every: int,
        scheme: str,
        historical: str | None,
        horizon: int,
        scaling: str | None,
        simulations: int | None,
        fraction: float | None,
    ) -> Study:
        scheme, refit_every = choose("scheme", scheme, SCHEMES), check_count("refit_every", refit_every)
        historical = historical if historical is None else choose("historical", historical, HISTORICAL)
        if scheme == "fixed" and refit_every != 1:
            raise ValueError('refit_every has no use with scheme="fixed", which fits once')
        periods = Periods.checked(horizon, scaling, simulations)
        if periods.paths and historical not in (None, "filtered"):
            raise ValueError(
                f'historical="{historical}" cannot be simulated beyond one date. Pass historical="filtered", '
                'or scaling="sqrt".'
            )
        fraction = checked_fraction(fraction, "historical", historical)
        return cls(check_count("window", window, 0), refit_every, scheme, historical, periods, fraction)

    def _starts(self, returns: pd.Series) -> range:
        window, horizon, size = self.window, self.periods.horizon, len(returns)
        if horizon > 1 and returns.index.has_duplicates:
            again = where(returns.index, int(returns.index.duplicated().argmax()))
            raise ValueError(f"A period is known by its first label, but the returns have {again} twice")
        if not (starts := period_starts(size, window, horizon)):
            wanted = "date" if horizon == 1 else f"period of horizon={horizon}"
            raise ValueError(f"window={window} leaves no {wanted} to forecast: there are {size} returns")
        return starts

    def _of_given(self, forecasts: Predictive) -> Backtest:
        horizon = self.periods.horizon
        self.periods.check_can_simulate("a Predictive holds no model", len(self._starts(forecasts._returns)))
        daily = Backtest(forecasts._after(self.window))
        if horizon == 1:
            return daily
        return summed(daily, by_square_root(daily.predictive, horizon), self.periods, daily._notes())

    def run(
        self,
        model: Any,
        fit_options: dict[str, Any],
        seed: Seed,
        n_jobs: int = 1,
        client: Any = None,
        progress: bool = False,
    ) -> Backtest:
        """As `backtest`, but it leaves the caller to warn of the result's alerts."""
        horizon, paths = self.periods
        if isinstance(model, Predictive):
            chosen = (self.refit_every, self.scheme, self.historical, seed, client)
            if fit_options or chosen != (1, "rolling", None, None, None):
                raise ValueError(
                    "A Predictive is already made, so of the options only window applies, and horizon with "
                    'scaling="sqrt"'
                )
            return self._of_given(model)
        model = adopted(model)
        if paths:
            seed = whole_seed(seed)
        if seed is not None:
            # Where nothing is simulated it is the fits' alone, and those that have no use for it refuse it.
            fit_options = (model._taken_by_fit(seed=seed) if paths else {"seed": seed}) | fit_options
        refitter: Refitter = model._refitter(**fit_options)
        starts = self._starts(refitter.returns)
        obstacle = refitter.cannot_simulate or (refitter.cannot_resample if self.historical else None)
        self.periods.check_can_simulate(obstacle, len(starts))
        check_enough(self.window - refitter.hold_back, refitter.estimated())
        if self.fraction:
            check_exceedances(self.fraction, self.window - refitter.hold_back)
        windows = schedule(starts, len(refitter.returns), self.refit_every, self.scheme)
        # A block's windows nearly coincide. Blocks do not depend on n_jobs, so neither do the warm starts.
        length = max(min(self.window // 20, 100) // max(self.refit_every, horizon), 1)
        blocks = [windows[first : first + length] for first in range(0, len(windows), length)]
        with progress_bar(len(windows), "Refitting", check_flag("progress", progress)) as bar:
            by_window = _run_blocks(refitter, blocks, n_jobs, client, bar.update)
        outcomes = [by_window[each] for each in windows]
        daily = collect(refitter, windows, outcomes, self)
        if horizon == 1:
            return daily
        if paths:
            simulation = Simulation(horizon, paths, whole_seed(seed) or 0, bool(self.historical))
            origins = list(origins_of(windows, outcomes, starts))
            with progress_bar(len(origins), "Simulating", progress) as bar:
                rows = simulation.rows(refitter, origins, n_jobs, client, bar.update)
        else:
            rows = by_square_root(daily.predictive, horizon)
        past = daily.predictive
        of_tails = past._as_alerts(tail_checks(past._rows, shocks=past._shocks()))
        return summed(daily, rows, self.periods, [*alerts_between(refitter.data_alerts, 0), *of_tails])


def backtest(
    model: Model | ARCHModel | Predictive,
    window: int = 1000,
    refit_every: int = 1,
    scheme: str = "rolling",
    n_jobs: int = 1,
    *,
    historical: str | None = None,
    fraction: float | None = None,
    client: Client | None = None,
    progress: bool = True,
    horizon: int = 1,
    scaling: str | None = None,
    simulations: int | None = None,
    seed: Seed = None,
    **fit_options: object,
) -> Backtest:
    """Forecast each date from the dates before it, refitting the model as time goes on.

    Nothing looks ahead: each fit's estimates, initial values and scaling come from its own window.

    Parameters
    ----------
    model : model or Predictive
        Any of garchflex's models, or plain arch's, which is then fitted by garchflex. A Predictive is
        judged as it stands, from the date after its first `window`.
    window : int
        The number of returns in the first fit, lags included.
    refit_every : int
        Dates between fits. In between, the parameters stay and the volatility is updated.
    scheme : {"rolling", "expanding", "fixed"}
        Fit the last `window` returns, all returns so far, or the first window only.
    n_jobs : int
        Worker processes, at most 512; -1 for one on each core. It does not change the answer.
    historical : {"filtered", "hull-white", "evt"}, optional
        Forecast by historical simulation on the model's volatility, as in
        :func:`garchflex.risk.historical`. "evt" gives it generalized Pareto tails.
    fraction : float, optional
        For "evt", the share of the residuals in each tail; by default 0.1.
    client : distributed.Client, optional
        A Dask cluster to run on, in place of `n_jobs`.
    progress : bool
        Show a progress bar after two seconds.
    horizon : int
        Forecast the sum of so many returns, over periods that do not overlap. The first starts after the
        first window, and dates too few for a last one are left out. The result has a row for each period,
        labelled with its first date. `window` and `refit_every` still count dates.
    scaling : {"simulation", "sqrt"}, optional
        Beyond one date: simulate the model, which is the default, or multiply the one-date forecast, and
        so its VaR and ES, by the square root of `horizon`. Only "sqrt" serves for a Predictive,
        or a model with regressors.
    simulations : int, optional
        Paths for each period: by default 10,000, and at least 1,000.
    seed : int or Generator, optional
        For those paths, and for fits that draw random numbers; by default 0.
    **fit_options
        Passed to each fit, such as ``method="two-step"`` or ``init="sample"``.

    Returns
    -------
    Backtest
        A window whose fit fails, or keeps killing its worker, keeps the last good parameters, and is
        listed in ``failures``. ``alerts`` has one record for each kind of trouble, such as forecasts that
        collapse or explode, with a count of the refits that gave it. Where a summed return has no finite
        mean, its ES is infinite, and that is an alert too.

    Examples
    --------
    >>> import garchflex as gf
    >>> model = gf.arch_model(gf.datasets.load("sp500")[-2000:], vol="tgarch", dist="skewt")
    >>> study = gf.backtest(model, window=1000, refit_every=250)
    >>> study.predictive.value_at_risk(0.01).size
    1000
    >>> verdict, table = study.verdict(), study.tests()
    """
    study = Study.checked(window, refit_every, scheme, historical, horizon, scaling, simulations, fraction)
    result = study.run(model, fit_options, seed, n_jobs, client, progress)
    warn_of(result._notes(), ResultWarning)
    return result
