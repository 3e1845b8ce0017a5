"""The first stage: a model for each asset by itself, and their forecasts side by side."""

import time
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from garchflex.alerts.issuing import DataWarning, muted
from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.forecast_checks import ForecastCheck, volatility_checks
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN
from garchflex.distributions import base
from garchflex.inputs.dates import where
from garchflex.inputs.words import listing
from garchflex.models.specs import Spec, as_spec, spec_keys
from garchflex.models.table import quiet_forecaster
from garchflex.numerics.workers.parallel import run_as_ready
from garchflex.numerics.workers.progress import progress_bar
from garchflex.numerics.workers.tasks import Lost
from garchflex.support.types import Array, Values

# Workers take some seconds to start, so they are called on only for more seconds of work than this.
_WORTH_WORKERS = 10.0
# The normal score of the least probability that floats hold.
_MOST_SCORE = 37.0
_SMALL_SHARE = 0.1


def is_fitted(margin: object) -> bool:
    return hasattr(margin, "params") and hasattr(margin, "model")


def _one_margin(given: Any) -> Any:
    return given if is_fitted(given) else as_spec({} if given is None else given)


def by_column(margins: Any, columns: pd.Index | None) -> list[Any]:
    """A `Spec` or a fitted result for each column."""
    if isinstance(margins, Mapping) and margins:
        # A column may be named "p" or "x", so the values decide.
        is_own = [
            is_fitted(each) or callable(each) or isinstance(each, Mapping | tuple)
            for each in margins.values()
        ]
        if all(is_own) and not (
            set(margins) <= set(spec_keys()) and (columns is None or not set(margins) & set(columns))
        ):
            if columns is not None and (unknown := [name for name in margins if name not in list(columns)]):
                raise ValueError(f"margins names {listing(unknown)}, but the columns are {listing(columns)}")
            if columns is not None and (missing := [name for name in columns if name not in margins]):
                raise ValueError(f"margins has nothing for {listing(missing)}; {{}} stands for the default")
            return [_one_margin(margins[name]) for name in (margins if columns is None else columns)]
    if is_fitted(margins):
        raise ValueError("A fitted result is the margin of one column. Pass a dict of them, by column.")
    return [_one_margin(margins)] * (1 if columns is None else len(columns))


def about(name: Hashable, text: str) -> str:
    return f"Column {name!r}: {text}"


@contextmanager
def naming_column(name: Hashable) -> Iterator[None]:
    """Start the message of any ValueError with the column's name."""
    try:
        yield
    except ValueError as error:
        raise ValueError(about(name, str(error))) from None


def of_column(name: Hashable, alert: Alert) -> Alert:
    return alert._with(message=about(name, alert), series=name)


def weighed(alerts: Iterable[Alert], weights: Array, sizes: pd.Series) -> list[Alert]:
    """Lower the severity of alerts about an asset that is never a tenth of the portfolio, by weight or risk.

    `weights` is [date, asset], and `sizes` are the assets' standard deviations.
    """
    parts = np.abs([weights, weights * sizes.to_numpy()])
    shares = (parts / np.maximum(parts.sum(axis=2, keepdims=True), 1e-300)).max(axis=(0, 1))
    by_name = dict(zip(sizes.index, shares, strict=True))

    def judged(alert: Alert) -> Alert:
        share = by_name.get(alert.series, 1.0)
        if not share:
            return alert._with(severity="info")
        return alert._softened() if share < _SMALL_SHARE and alert.code != "volatility-explosion" else alert

    return [judged(alert) for alert in alerts]


def mismatch(own: pd.Series, column: pd.Series) -> str | None:
    """Why a margin of the returns `own` is not this column's, if it is not. Either may start earlier."""
    size = min(own.size, column.size)
    ours, theirs = own.to_numpy()[-size:], column.to_numpy()[-size:]
    if np.array_equal(ours, theirs) or np.allclose(ours, theirs, rtol=1e-6, atol=0):
        return None
    if np.allclose(ours, (factor := ours @ theirs / (theirs @ theirs)) * theirs, rtol=1e-6, atol=0):
        return (
            f"its margin is of its returns times {factor:.6g}. Leave that factor out, since fits do not "
            "depend on the units, or multiply the whole table by it."
        )
    return "its fitted margin is of other returns. It must hold this column's, up to the last date."


@muted(DataWarning)  # the result holds these alerts, and they are repeated with the column's name
def model_of(spec: Spec, column: pd.Series) -> Any:
    with naming_column(column.name):
        model = spec.model(column)
    if (own := model._own_returns()) is not None and (reason := mismatch(own, column)):
        raise ValueError(about(column.name, reason))
    return model


def _fit(spec: Spec, column: pd.Series, fitted: int, seed: int | None) -> Any:
    model = model_of(spec, column)
    options = model._taken_by_fit(show_warning=False, progress=False) | spec.seeded_options(model, seed)
    if given := {"first_obs", "last_obs"} & options.keys():
        raise ValueError(f"{given.pop()} belongs to the fit of all the assets, not to a margin")
    if fitted < column.size:  # counted from the end, since the model may start at another date
        options["last_obs"] = max(model._own_returns().size - (column.size - fitted), 0)
    with naming_column(column.name):
        return model.fit(**options)


def is_estimated(result: Any) -> bool:
    if isinstance(result, Result):
        return not any(GIVEN.notes[0] in note for note in result._report.notes)
    return quiet_forecaster(result).covariance() is not None


def _check_given(result: Any, column: pd.Series, fitted: int) -> None:
    margin = quiet_forecaster(result)
    if reason := mismatch(margin.returns, column):
        raise ValueError(about(column.name, reason))
    if margin.returns.size < column.size:
        lacking = f"its fitted margin is of other returns, which lack {where(column.index, 0)}."
        raise ValueError(about(column.name, lacking))
    if margin.returns.size - margin.stop < column.size - fitted and is_estimated(result):
        ahead = (
            f"its fitted margin has seen the returns from {where(column.index, fitted)} on, which last_obs "
            "leaves out. Fit it with the same last_obs, or give a specification."
        )
        raise ValueError(about(column.name, ahead))


def fit_margins(
    table: pd.DataFrame,
    margins: Sequence[Any],
    fitted: int,
    n_jobs: int | None,
    seed: int | None,
    progress: bool,
) -> list[Any]:
    """Each is estimated on its returns among the first `fitted` dates, and runs on through the rest."""
    results, tasks, seen = list(margins), {}, np.isfinite(table.to_numpy())
    for position, (_, column) in enumerate(table.items()):
        own = column if seen[:, position].all() else column.dropna()
        count = int(seen[:fitted, position].sum())
        if isinstance(margins[position], Spec):
            tasks[position] = margins[position], own, count, seed
        else:
            _check_given(margins[position], own, count)
    waiting, seconds = list(tasks), list[float]()
    with progress_bar(len(tasks), "Fitting the margins", progress) as bar:
        # The least of the times is taken, since the first fits may have had to compile.
        while (
            waiting and n_jobs is None and (len(seconds) < 3 or min(seconds) * len(waiting) < _WORTH_WORKERS)
        ):
            started, position = time.perf_counter(), waiting.pop(0)
            results[position] = _fit(*tasks[position])
            seconds.append(time.perf_counter() - started)
            bar.update(1)
        jobs = -1 if n_jobs is None else n_jobs
        for number, result in run_as_ready(_fit, map(tasks.__getitem__, waiting), jobs) if waiting else ():
            if isinstance(result, Lost):
                raise ValueError(about(table.columns[waiting[number]], Lost.reason))
            results[waiting[number]] = result
            bar.update(1)
    return results


def normal_scores(rows: Rows, z: Array) -> Array:
    """The normal quantile of each PIT, accurate in both tails."""
    if rows.dist.name == "Normal":
        return np.clip(z, -_MOST_SCORE, _MOST_SCORE)
    below = rows.dist.cdf(z, rows.shape)
    scores, high = special.ndtri(below), below > 0.999
    scores[high] = -special.ndtri(rows.dist.sf(z[high], base.columns(rows.shape, high)))
    return np.asarray(np.clip(scores, -_MOST_SCORE, _MOST_SCORE))


def on_own_dates(column: Array, rows: Rows) -> tuple[Values, Rows]:
    """The positions of the last returns in `column`, and the forecasts for them, as far as both go."""
    present = np.flatnonzero(np.isfinite(column))[-rows.mean.size :]
    return present, rows if present.size == rows.mean.size else rows.select(slice(-present.size, None))


def asset_checks(table: pd.DataFrame, forecasts: Mapping[int, Rows], weights: Array) -> list[ForecastCheck]:
    """Where the volatility of an asset that is held collapses or explodes.

    `weights` has a row for each of the table's last dates, and the checks are on those that hold something.
    """
    checks, values = [], table.to_numpy()
    for asset, given in forecasts.items():
        dates, rows = on_own_dates(values[:, asset], given)
        for check in volatility_checks(rows.volatility, (values[dates, asset] - rows.mean)[:-1]):
            on = np.isin(np.arange(len(table))[-len(weights) :], dates[check.on]) & (weights[:, asset] != 0)
            if on.any():
                name = table.columns[asset]
                checks.append(
                    check._replace(what=about(name, check.what), on=on[weights.any(axis=1)], series=name)
                )
    return checks


def scores_of(rows: Rows, returns: Array, copula: bool) -> Array:
    z = (returns - rows.mean) / rows.volatility
    return normal_scores(rows, z) if copula else z


class Margins(NamedTuple):
    """The arrays have a row for each date and a column for each asset, with NaN where it has no forecast."""

    mean: Array
    volatility: Array
    scores: Array
    # For each asset, the dates that have a forecast, and those forecasts.
    dates: list[Any]
    rows: list[Rows]

    @classmethod
    def of(cls, table: pd.DataFrame, forecasts: Sequence[Rows], copula: bool) -> "Margins":
        """Each asset's forecasts end with its last return."""
        mean, volatility, scores = np.full((3, *table.shape), np.nan)
        values, made = table.to_numpy(), cls(mean, volatility, scores, [], [])
        for k, given in enumerate(forecasts):
            dates, rows = on_own_dates(values[:, k], given)
            with np.errstate(all="ignore"):
                scores = scores_of(rows, values[dates, k], copula)
            if not np.isfinite(scores + rows.volatility).all():
                raise ValueError(
                    about(table.columns[k], "its volatility overflows or vanishes. Try another model.")
                )
            mean[dates, k], volatility[dates, k], made.scores[dates, k] = rows.mean, rows.volatility, scores
            made.dates.append(dates)
            made.rows.append(rows)
        return made

    def shape(self, asset: int, date: int) -> Array:
        shape = self.rows[asset].shape
        return shape if shape.ndim == 1 else shape[:, np.searchsorted(self.dates[asset], date)].copy()
