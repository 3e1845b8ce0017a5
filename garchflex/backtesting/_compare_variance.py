"""Which forecasts of the variance are best at each horizon, and whether the data can tell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModel
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from garchflex.alerts.issuing import DataWarning, RiskWarning, in_attrs, muted, warn_of
from garchflex.alerts.record import Alert
from garchflex.backtesting._comparison import (
    CONFIDENCE_SET_SIZE,
    Eligibility,
    baseline_of,
    check_baseline,
    check_same_returns,
    naming,
    with_ranks,
)
from garchflex.backtesting._given_variance import dating_alerts, given_sums, unit_alerts
from garchflex.backtesting._overlap import confidence_set, equal_loss
from garchflex.backtesting._proxy import matched
from garchflex.backtesting._variance_ahead import Entrant
from garchflex.backtesting.rolling import Study, adopted
from garchflex.backtesting.variance import LOSS_FORMULAS, VARIANCE_LOSSES
from garchflex.core.contract import Model
from garchflex.core.simulation import simulation_count
from garchflex.inputs.checks import as_series, check_same_index, trim
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import check_count, check_flag, choose, one_or_several
from garchflex.numerics.workers.parallel import whole_seed
from garchflex.numerics.workers.progress import progress_bar
from garchflex.support.types import Array, Seed

_BROKEN = ("volatility-collapse", "volatility-explosion")
# With fewer separate periods than this, the tests say little.
_FEW_PERIODS = 20


class _Entry(NamedTuple):
    """One model at one horizon."""

    # [half of the simulation, origin]
    sums: Array
    alerts: list[Alert]
    given: bool


def _entrant(given: object, study: Study, horizon: int, seed: int) -> Entrant:
    model, options = given if isinstance(given, tuple) and len(given) == 2 else (given, {})
    if not isinstance(options, Mapping):
        raise ValueError('a pair is a model and its fit options, as in (model, {"init": "sample"})')
    if isinstance(model, np.ndarray | list | pd.Series | pd.DataFrame):
        raise ValueError("forecasts must be a Series or a DataFrame on the returns' index, with no options")
    model = adopted(model)
    return Entrant(model, model._taken_by_fit(seed=seed) | dict(options), study, horizon)


def _calendar(entrants: Mapping[str, Entrant], proxy: ArrayLike | None) -> tuple[pd.Series, ArrayLike | None]:
    """The returns, or zeros if the study has none; and the proxy, unless their squares serve."""
    returns = {name: each.series for name, each in entrants.items() if each.refitter}
    if not entrants:
        if proxy is None:
            raise ValueError("Forecasts alone hold no returns. Pass proxy=, such as the squared returns.")
        series = as_series(proxy, "proxy")
        return pd.Series(0.0, series.index[trim(series, "proxy")]), series
    first = next(iter(returns or entrants))
    series = entrants[first].series
    for name, each in entrants.items():
        check_same_index(series.index, each.series.index, repr(first), repr(name))
        if proxy is None and not returns and not np.allclose(series, each.series, atol=0):
            raise ValueError(f"{first!r} and {name!r} have different measures. Pass one of them as proxy=.")
    if returns:
        check_same_returns(returns)
        return series, proxy
    return 0.0 * series, series if proxy is None else proxy


def _eligibility(entry: _Entry, seen: pd.DataFrame, realised: Array, horizon: int) -> Eligibility:
    sums, alerts = entry.sums.mean(axis=0), list(entry.alerts)
    disqualifying = [alert for alert in alerts if alert.code in _BROKEN and alert.severity != "info"]
    if (wrong := ~((sums > 0) & (sums < np.inf))).any():
        first = int(wrong.argmax())
        message = (
            f"Its expected variance is {'infinite or missing' if sums[first] else 'zero'} from "
            f"{where(seen.index, first)} at horizon {horizon} ({wrong.sum()} of {wrong.size} origins)."
        )
        if sums[first] and horizon > 1 and not entry.given:
            message += ' If its volatility grows too fast in a shock, dist="normal" usually gives it a mean.'
        disqualifying.append(Alert("no-mean" if sums[first] else "volatility-collapse", message))
    elif not disqualifying:
        alerts += unit_alerts(sums, realised, horizon, entry.given)
        news = seen.to_numpy()[1:].T if entry.given else ()
        dating = [alert for each in news for alert in dating_alerts(sums, each)][:1]
        disqualifying, alerts = [alert for alert in dating if alert.severity == "severe"], alerts + dating
    return Eligibility(disqualifying, alerts)


def _table(
    entries: Mapping[str, _Entry],
    seen: pd.DataFrame,
    horizon: int,
    loss: str,
    baseline: str | None,
    seed: int,
) -> tuple[pd.DataFrame, dict[str, Eligibility]]:
    """`seen` has the proxy and the squared returns, from the first origin, whose own row is not read."""
    realised = sliding_window_view(seen["proxy"].to_numpy()[1:], horizon).sum(axis=1)
    forecasts = {name: each.sums.mean(axis=0) for name, each in entries.items()}
    losses = {
        kind: pd.DataFrame({name: of(realised, each) for name, each in forecasts.items()}).fillna(np.inf)
        for kind, of in LOSS_FORMULAS.items()
    }
    eligibility = {name: _eligibility(each, seen, realised, horizon) for name, each in entries.items()}
    ranked, means = losses[loss], losses[loss].mean()
    sound = [name for name, each in eligibility.items() if not each.disqualifying]
    noise = {
        name: np.subtract(*(LOSS_FORMULAS[loss](realised, half) for half in entries[name].sums)) / 2
        for name in sound
    }
    for better, worse in pairwise(means[sound].sort_values(kind="stable").index):
        if means[worse] - means[better] < 3 * np.linalg.norm(noise[worse] - noise[better]) / realised.size:
            message = f"At horizon {horizon} it is within simulation noise of {better!r}. Raise simulations."
            eligibility[worse].alerts.append(Alert("few-draws", message))
    table = pd.DataFrame({f"{kind}_loss": each.mean() for kind, each in losses.items()})
    table["origins"] = realised.size
    table["baseline"] = base = baseline_of(baseline, means, eligibility)
    tests = [equal_loss(ranked[name].to_numpy(), ranked[base].to_numpy(), horizon) for name in entries]
    table[["dm_statistic", "dm_pvalue"]], table["mcs_pvalue"] = np.array(tests), 0.0
    if sound:
        rng = np.random.default_rng(seed)
        table.loc[sound, "mcs_pvalue"] = confidence_set(ranked[sound].to_numpy(), horizon, rng)
    table["in_mcs"] = table["mcs_pvalue"] > CONFIDENCE_SET_SIZE
    with muted(RiskWarning):  # the caller warns once for all horizons
        return with_ranks(table, means, eligibility), eligibility


def compare_variance(
    models: Mapping[
        str, Model | ARCHModel | tuple[Model | ARCHModel, Mapping[str, object]] | pd.Series | pd.DataFrame
    ],
    horizons: int | Sequence[int] = (1, 5, 22),
    window: int = 1000,
    refit_every: int = 20,
    proxy: ArrayLike | None = None,
    *,
    loss: str = "qlike",
    baseline: str | None = None,
    scheme: str = "rolling",
    simulations: int = 2000,
    seed: Seed = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Rank forecasts of the variance out of sample, at several horizons, and test their differences.

    At the close of every date, the origin, each model forecasts the variances of the next dates. Their sum is
    judged against the sum of the proxy, by the losses of Patton (2011).

    Parameters
    ----------
    models : dict
        From a name to an unfitted model of any family, to a pair of a model and a dict of its fit options,
        or to forecasts made elsewhere. The models must have the same returns; a HAR model needs none.

        In forecasts, **row t is what was known at the close of t, and is for the dates after t**. A Series
        holds the next date's variance, which also stands for the later ones. A DataFrame is arch's
        ``forecast(start=...).variance``, or has a column named after each horizon, with the variance
        summed over it. Only the origins that all of them cover are judged.
    horizons : int or sequence of int
        The numbers of dates to sum.
    window : int
        The number of dates in the first fit. The last of them is the first origin.
    refit_every : int
        Dates between fits. In between, the parameters stay and the volatility is updated.
    proxy : Series, optional
        Each date's realized variance, in the square of the returns' units. By default the squared returns,
        or the measure if no model has returns.
    loss : {"qlike", "mse"}
        The loss that is ranked and tested.
    baseline : str, optional
        The model against which the others are tested; by default the best at each horizon.
    scheme : {"rolling", "expanding", "fixed"}
        Fit the last `window` dates, all dates so far, or the first window only.
    simulations : int
        Paths from each origin, for a model with no formula. If their noise could swap two ranks, it warns.
    seed : int or Generator
        For those paths, the confidence set, and fits that draw random numbers.
    progress : bool
        Show a progress bar after two seconds.

    Returns
    -------
    DataFrame
        A row for each horizon and model, with the mean ``qlike_loss`` and ``mse_loss`` over so many
        ``origins``. ``dm_statistic`` and ``dm_pvalue`` are Diebold and Mariano's (1995) test against the
        ``baseline``, positive if the row is worse, with the long-run variance and the t distribution of
        Lazarus, Lewis, Stock and Watson (2018). ``mcs_pvalue`` and ``in_mcs`` give the 90% model confidence
        set of Hansen, Lunde and Nason (2011). Both allow for the overlap of the periods.

        ``rank`` is 1 for the best, and ``note`` holds any alerts, which are also in ``attrs["alerts"]``. A
        model whose expected variance is infinite, collapses or explodes comes last.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500")[-2000:]
    >>> models = {"gjr": gf.arch_model(y, vol="gjr"), "last year": (y**2).rolling(250).mean()}
    >>> table = gf.compare_variance(models, horizons=(1, 5), refit_every=250)
    >>> table.loc[5, "rank"].to_dict()
    {'gjr': 1, 'last year': 2}
    """
    if not isinstance(models, Mapping) or len(models) < 2:
        raise ValueError(
            'Pass a dict of at least two models or forecasts, such as {"a": model, "b": forecasts}'
        )
    if not (steps := sorted({check_count("horizons", k, 1, MOST_HORIZON) for k in one_or_several(horizons)})):
        raise ValueError("horizons must hold at least one number of dates, such as (1, 5, 22)")
    loss, stream, longest = choose("loss", loss, VARIANCE_LOSSES), whole_seed(seed) or 0, steps[-1]
    paths = simulation_count(check_count("simulations", simulations, 200), longest)
    check_baseline(baseline, models)
    every = 1 if (str(scheme).lower(), refit_every) == ("fixed", 20) else refit_every
    study = Study.checked(check_count("window", window), every, scheme, None, 1, None, None, None)
    entrants, given = dict[str, Entrant](), dict[str, Array]()
    plain = {name: each for name, each in models.items() if isinstance(each, pd.Series | pd.DataFrame)}
    for name in (name for name in models if name not in plain):
        with naming(name):
            entrants[name] = _entrant(models[name], study, longest, stream)
    returns, proxy = _calendar(entrants, proxy)
    origins, fewest = returns.index[study.window - 1 : -1], max(2 * longest, 10)
    if len(origins) - longest + 1 < fewest:
        raise ValueError(
            f"window={window} leaves {len(origins)} of the {returns.size} dates to forecast, but horizon "
            f"{longest} needs at least {fewest + longest - 1}"
        )
    check_product(MOST_VALUES, ("origins", len(origins)), ("horizon", longest))
    for name, each in plain.items():
        with naming(name):
            given[name] = given_sums(each, steps, origins)
    spans = {}
    for column, horizon in enumerate(steps):
        covered = np.arange(len(origins) - horizon + 1)
        for sums in given.values():
            covered = covered[~np.isnan(sums[covered, column])]
        if covered.size < fewest:
            raise ValueError(
                f"The forecasts share {covered.size} origin(s) at horizon {horizon}, of the {fewest} needed. "
                "arch's forecast has a row for each only with start=."
            )
        spans[horizon] = slice(covered[0], covered[-1] + 1)
    first = study.window + min(span.start for span in spans.values())
    stop = study.window + max(span.stop + horizon - 1 for horizon, span in spans.items())
    measure, about_proxy = matched(proxy, returns.iloc[first:stop], 1)
    warn_of(about_proxy, DataWarning)
    seen = pd.DataFrame({"proxy": np.pad(measure, (first, returns.size - stop)), "squares": returns**2})

    made, tables, alerts = {}, {}, list[Alert]()
    bar = progress_bar(len(entrants) * len(origins), "Forecasting", check_flag("progress", progress))
    with bar as shown, np.errstate(all="ignore"):
        for name, entrant in entrants.items():
            with naming(name):
                made[name] = entrant.forecasts(paths, stream, shown.update)
        for column, (horizon, span) in enumerate(spans.items()):
            entries = {
                name: _Entry(np.tile(sums[span, column], (2, 1)), [], True) for name, sums in given.items()
            }
            for name, (variances, own, later) in made.items():
                sums = variances[:, span, :horizon].sum(axis=2)
                entries[name] = _Entry(sums, own + later if horizon > 1 else own, False)
            dates = slice(study.window - 1 + span.start, study.window - 1 + span.stop + horizon)
            entries = {name: entries[name] for name in models}
            tables[horizon], eligibility = _table(entries, seen.iloc[dates], horizon, loss, baseline, stream)
            alerts += [alert for name, own in eligibility.items() for alert in own.to_warn_of(name)]
            if (periods := (span.stop - span.start) // horizon) < _FEW_PERIODS:
                message = f"Horizon {horizon} has only {periods} separate periods, so its tests say little."
                alerts.append(Alert("short-sample", f"{message} Use more dates, or a shorter window."))
    warn_of(alerts, RiskWarning)
    table = pd.concat(tables, names=["horizon", "model"])
    table["note"] = [" ".join([note, *about_proxy]).strip() for note in table["note"]]
    table.attrs = in_attrs(dict.fromkeys([*about_proxy, *alerts]))
    return table
