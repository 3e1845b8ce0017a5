"""From the user's series to one value a period."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.core.auxiliary import lined_up
from garchflex.inputs.alignment import Stamps
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.limits import MOST_LAG
from garchflex.inputs.options import check_count, choose
from garchflex.support.types import Values

# A frequency of pandas' periods, "D" for each day that has a value, or a count of the returns' rows.
Period = str | int

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_WORDS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}
_ALIASES = {"ME": "M", "MS": "M", "QE": "Q", "QS": "Q", "YE": "Y", "YS": "Y", "B": "D"}
_ROWS = {"D": 1, "W": 5, "M": 22, "Q": 66, "Y": 264}


class Covariate(NamedTuple):
    name: str
    # By period, day or block of rows, without the missing ones. None for the returns' own realized variance.
    values: pd.Series | None
    period: Period
    lags: int
    delay: int
    weights: str

    @property
    def rows(self) -> int:
        """Those that stand in for a period where there are no dates."""
        return self.period if isinstance(self.period, int) else _ROWS[self.period[0]]

    @property
    def shapes(self) -> tuple[str, ...]:
        """The parameters of its weights."""
        return () if self.lags == 1 else ("w2",) if self.weights == "beta" else ("w1", "w2")

    @property
    def reading(self) -> str:
        """How it was read, for the summary."""
        if isinstance(self.period, int):
            unit, span = "block", f" of {self.period} rows"
        else:
            unit, span = _WORDS[self.period[0]], ""
            if unit == "week":
                last = _WEEKDAYS.index(self.period[2:])
                span = f" from {_WEEKDAYS[(last + 1) % 7].title()} to {_WEEKDAYS[last].title()}"
        what = "log realized variance" if self.values is None else "one value"
        wait = f"{self.delay + 1} {unit}s later" if self.delay else f"the next {unit}"
        return f"{what} a {unit}{span}, first used {wait}; {self.lags} lag{'s' if self.lags > 1 else ''}"


def _checked_period(period: object) -> Period | None:
    if period is None:
        return None
    if not isinstance(period, str):
        return check_count("period", period)
    name = _ALIASES.get(period.upper(), period.upper())
    if name.partition("-")[0] in _WORDS:
        try:
            return pd.Period("2000", name).freqstr if name != "W" else name
        except ValueError:
            pass
    raise ValueError(f'period must be "D", "W", "W-FRI", "M", "Q", "Y" or a count of rows; got {period!r}')


def _is_constant_within(periods: pd.PeriodIndex, values: Values) -> bool:
    return not np.diff(values)[periods[1:] == periods[:-1]].any()


def _week_of(days: pd.DatetimeIndex, values: Values) -> str | None:
    """A stamp may open its week, so the weeks end as long after the stamps as they can."""
    opening = int(np.bincount(days.day_of_week).argmax())
    if days.size > 1 and np.median(np.diff(days.to_numpy())) < np.timedelta64(4, "D"):
        opening = 0
    for back in range(1, 8):
        periods = days.to_period(week := f"W-{_WEEKDAYS[(opening - back) % 7]}")
        if periods.is_unique or (opening == 0 and _is_constant_within(periods, values)):
            return week
    return None


def _inferred_period(days: pd.DatetimeIndex, values: Values, name: str) -> str:
    if days.size < 3:
        raise ValueError(f"{name} has too few values to show its frequency; give period")
    step = float(np.median(np.diff(days.to_numpy()) / np.timedelta64(1, "D")))
    for period, low, high in (("Y-DEC", 300, 430), ("Q-DEC", 75, 110), ("M", 24, 38)):
        periods = days.to_period(period)
        repeats = step < 11 and periods.nunique() > 2 and _is_constant_within(periods, values)
        if low <= step <= high or repeats:
            return period
    if step <= 9 and (week := _week_of(days, values)):
        return week
    if step < 4 and np.mean(np.diff(values) == 0) < 0.6:
        return "D"
    raise ValueError(
        f"{name} does not have one value a day, week, month, quarter or year. Give it a PeriodIndex, or pass "
        'period="D" to count its lags in its own observations.'
    )


def _collapsed(series: pd.Series, periods: pd.Index, name: str) -> pd.Series:
    differs = (periods[1:] == periods[:-1]) & (np.diff(series.to_numpy()) != 0)
    if differs.any():
        raise ValueError(
            f"{name} has two values in one period, the second at "
            f"{where(series.index, differs.argmax() + 1)}. Reduce it to one a period, such as the mean, or "
            "give a shorter period."
        )
    return series.set_axis(periods)[~periods.duplicated()]


def _known(series: pd.Series, name: str) -> pd.Series:
    if (bad := np.isinf(series.to_numpy())).any():
        raise ValueError(f"{name} is infinite at {where(series.index, int(bad.argmax()))}")
    if (known := series.dropna()).empty:
        raise ValueError(f"{name} holds no numbers")
    return known


def by_period(
    given: Values, name: str, period: Period | None, returns: pd.Series | None, y: Values, offset: int = 0
) -> tuple[pd.Series, Period]:
    """`returns` were made from the user's `y`, and follow `offset` earlier ones."""
    series = as_series(np.atleast_1d(given) if np.ndim(given) == 0 else given, name)
    dates = check_dates(series.index, name)
    is_by_block = returns is None or (
        isinstance(period, int) and np.size(y) != series.size <= returns.size // period + 2
    )
    if isinstance(period, int) and is_by_block and dates is None and not offset:
        return _known(series.reset_index(drop=True), name), period
    if returns is not None:
        has_dates = Stamps.of(returns.index) is not None
        if not has_dates and (dates is not None or isinstance(period, str)):
            raise ValueError(f"{name} goes by the calendar, but y has no dates. Give y a DatetimeIndex.")
        if dates is None or isinstance(period, int):
            series = lined_up(given, name, returns, y)
        if not has_dates or isinstance(period, int):
            series = _known(series.set_axis(offset + np.arange(series.size)), name)
            if period is None and np.mean(np.diff(series.to_numpy()) == 0) >= 0.6:
                raise ValueError(f"{name} repeats its values. Give dates, or the rows in a period as period.")
            rows = int(period or 1)
            return _collapsed(series, series.index // rows, name), rows
    series = _known(series, name)
    if (stamps := Stamps.of(series.index)) is None:
        return series, 1
    days = stamps.local().normalize()
    if isinstance(series.index, pd.PeriodIndex):
        days = series.index.to_timestamp(how="end").normalize()
        if period in (None, "W") and series.index.freqstr not in ("D", "B"):
            period = _checked_period(series.index.freqstr)
    if period is None:
        period = _inferred_period(days, series.to_numpy(), name)
    elif period == "W":
        period = _week_of(days, series.to_numpy()) or "W-SUN"
    if isinstance(period, int):
        return series.reset_index(drop=True), period
    return _collapsed(series, days if period == "D" else days.to_period(period), name), period


def named(x: Any) -> dict[str, Any]:
    """Each covariate as it was given. None stands for the realized variance."""
    x = x if x is None or isinstance(x, Mapping | list | tuple) else as_pandas(x)
    if isinstance(x, Mapping | pd.DataFrame):
        pairs = list(x.items())
    elif isinstance(x, list) and all(isinstance(each, tuple) and isinstance(each[0], str) for each in x):
        pairs = x
    elif isinstance(x, list | tuple) and all(each is None or np.ndim(each) for each in x):
        pairs = [
            ("rv" if each is None else getattr(each, "name", None) or f"x{k}", each)
            for k, each in enumerate(x)
        ]
    else:
        pairs = [("rv" if x is None else getattr(x, "name", None) or "x", x)]
    table = {str(name): each for name, each in pairs}
    if not table or len(table) < len(pairs):
        raise ValueError("x must hold one covariate or more, each with its own name")
    if sum(each is None for each in table.values()) > 1:
        raise ValueError("x may hold None, for the realized variance, only once")
    return table


def _for_each(argument: str, given: Any, names: list[str], default: object) -> list[Any]:
    if isinstance(given, Mapping):
        if unknown := [name for name in given if str(name) not in names]:
            raise ValueError(f"{argument} names {unknown[0]!r}, but the covariates are {', '.join(names)}")
        by_name = {str(name): each for name, each in given.items()}
        return [by_name.get(name, default) for name in names]
    if not isinstance(given, list | tuple | np.ndarray):
        return [given] * len(names)
    if len(given) != len(names):
        raise ValueError(f"{argument} must hold one value for each of {', '.join(names)}; got {len(given)}")
    return list(given)


def read_covariates(
    x: object,
    returns: pd.Series | None,
    y: Values,
    lags: object,
    weights: object,
    period: object,
    delay: object,
) -> tuple[Covariate, ...]:
    table, covariates = named(x), []
    options = (
        ("lags", lags, 12),
        ("weights", weights, "beta"),
        ("period", period, None),
        ("delay", delay, 0),
    )
    columns = [_for_each(argument, given, list(table), default) for argument, given, default in options]
    for (name, given), count, form, asked, wait in zip(table.items(), *columns, strict=True):
        values, own = None, _checked_period(asked)
        if given is not None:
            values, own = by_period(given, name, own, returns, y)
        own = "W-SUN" if own == "W" else own or "M"
        count, form = check_count("lags", count, 1, MOST_LAG), choose("weights", form, ("beta", "beta2"))
        if form == "beta2" and count < 3:
            raise ValueError(f'weights="beta2" needs 3 lags or more; got {count}')
        covariate = Covariate(name, values, own, count, check_count("delay", wait, 0, MOST_LAG), form)
        if returns is not None and Stamps.of(returns.index) is None:
            covariate = covariate._replace(period=covariate.rows)
        covariates.append(covariate)
    return tuple(covariates)


def extended(
    covariates: tuple[Covariate, ...], x: object, later: pd.Series, y: Values, offset: int
) -> tuple[Covariate, ...]:
    """With the periods that `x` adds. Earlier ones keep their values, so no past forecast is revised."""
    if x is None:
        return covariates
    table, outside = named(x), [each.name for each in covariates if each.values is not None]
    if not outside:
        raise ValueError("x has no use here: this model reads only the returns' own realized variance")
    if len(table) == len(outside) == 1:
        table = dict(zip(outside, table.values(), strict=True))
    table = {name: each for name, each in table.items() if each is not None}
    if unknown := [name for name in table if name not in outside]:
        raise ValueError(f"x names {unknown[0]!r}, but the covariates are {', '.join(outside)}")

    def longer(covariate: Covariate) -> Covariate:
        if (known := covariate.values) is None or covariate.name not in table:
            return covariate
        new = by_period(table[covariate.name], covariate.name, covariate.period, later, y, offset)[0]
        return covariate._replace(values=pd.concat([known, new[new.index > known.index[-1]]]))

    return tuple(map(longer, covariates))
