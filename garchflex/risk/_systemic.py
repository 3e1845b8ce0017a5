"""Systemic risk: how one asset fares when another is in distress."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import RiskWarning, in_attrs, warn_inherited, warn_of
from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import for_all_dates
from garchflex.core.money import UNITS, KnownUnits, Money
from garchflex.inputs.alignment import comparable
from garchflex.inputs.checks import as_series
from garchflex.inputs.dates import check_dates, some_dates, where
from garchflex.inputs.limits import MOST_HORIZON, MOST_VALUES, check_product
from garchflex.inputs.options import (
    check_count,
    check_flag,
    check_fraction,
    check_level,
    check_number,
    choose,
    generator,
)
from garchflex.support.types import Array, Seed

_FEW_CRASHES = 50
# Of the firm's value. A larger error comes from a few paths on which its price soars.
_LARGEST_ERROR = 0.05


def _joint(result: object) -> Any:
    if not hasattr(result, "_covar"):
        raise ValueError(
            "Expected a fitted model of many assets, such as gf.DCC(returns).fit(); got a "
            f"{type(result).__name__}"
        )
    return result


def covar(
    result: object, of: Hashable, given: Hashable, level: float = 0.05, *, beyond: bool = False
) -> pd.DataFrame:
    """One asset's VaR and mean return when another is in distress, for each date from the returns before it.

    The figures come from closed forms or quadrature, under a copula too, so they have no Monte Carlo error.

    Parameters
    ----------
    result : fitted model of many assets
        A DCC, a copula or a BEKK.
    of, given : names of columns
        The asset that is measured, and the one in distress. For a firm's contribution to the system's risk,
        `of` is the market. For its exposure, as the MES is usually meant, `of` is the firm.
    level : float
        The tail probability of both, in (0, 0.5].
    beyond : bool
        Whether distress is a return at or below the VaR, and not one exactly at it. It leaves the MES as it
        is.

    Returns
    -------
    DataFrame
        A row a date, NaN if either asset lacks it, and the next date last. All are returns, so losses are
        negative. ``covar`` is the VaR of `of` when `given` is in distress. ``delta_covar`` subtracts the same
        with `given` at its median, or under `beyond` below it. ``mes`` is the mean of `of` when `given` is
        below its VaR. ``attrs["alerts"]`` lists the fit's alerts.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")})
    >>> joint = gf.DCC(returns, dist="t").fit()
    >>> gf.risk.covar(joint, of="nasdaq", given="sp500").columns.tolist()
    ['covar', 'delta_covar', 'mes']
    """
    table: pd.DataFrame = _joint(result)._covar(of, given, check_level(level), check_flag("beyond", beyond))
    return table


def _noise_alerts(table: pd.DataFrame) -> list[Alert]:
    table = table[table["paths"] > 0]
    few, alerts = (table["crashes"] < _FEW_CRASHES).to_numpy(), []
    if few.any():
        alerts.append(
            Alert(
                "few-draws",
                f"The market falls that far on fewer than {_FEW_CRASHES} of the paths from "
                f"{some_dates(table.index, few)}, so the LRMES is noisy, or NaN with fewer than two. Raise "
                "simulations or horizon, or lower fall.",
            )
        )
    if (wild := ~few & ~(table["lrmes_se"] < _LARGEST_ERROR).to_numpy()).any():
        alerts.append(
            Alert(
                "no-mean",
                f"A few huge gains rule the LRMES from {some_dates(table.index, wild)}. Under heavy tails, "
                "log returns give a price no mean. Model simple returns, or use a shorter horizon.",
            )
        )
    return alerts


def lrmes(
    result: object,
    of: Hashable,
    given: Hashable,
    *,
    units: str,
    horizon: int = 22,
    fall: float = 0.1,
    every: int | None = None,
    dates: Iterable[Hashable] | None = None,
    simulations: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Long-run marginal expected shortfall: the share of its value that a firm loses in a market crash.

    It is minus the firm's mean simple return over the simulated paths on which the market loses more than
    `fall`. So unlike a VaR it is a fraction, and a loss is positive.

    Parameters
    ----------
    result : fitted model of many assets
        A DCC, a copula or a BEKK.
    of, given : names of columns
        The firm and the market.
    units : {"percent-log", "log", "percent-simple", "simple"}
        Those of the returns, which are never guessed.
    horizon, fall : int, float
        A crash is a loss of more than this fraction over so many dates. Another usual choice is 126 and 0.4.
    every : int, optional
        Also start on every so many of the dates that both assets have, counting back from the next date,
        and leaving out the first 100. By default there is only the next date.
    dates : sequence of labels, optional
        Or start on these dates too.
    simulations : int, optional
        The number of paths from each date. By default they are added until 400 crash, up to 250,000.
    seed : int or Generator, optional
        By default 0. All dates share their random numbers, so a figure does not depend on the other dates.

    Returns
    -------
    DataFrame
        Row t is for the period that starts with t, from the returns before it and the fit's parameters. The
        next date is last. The columns are ``lrmes``, its Monte Carlo standard error ``lrmes_se``, and the
        numbers of ``crashes`` and of ``paths``. ``attrs["alerts"]`` lists its alerts.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")})
    >>> joint = gf.DCC(returns, dist="t").fit()
    >>> table = gf.risk.lrmes(joint, of="nasdaq", given="sp500", units="percent-log")
    >>> print(f"{table['lrmes'].iloc[-1]:.1f}")
    0.1
    """
    joint, horizon = _joint(result), check_count("horizon", horizon, 1, MOST_HORIZON)
    if every is not None and dates is not None:
        raise ValueError("Give every or dates, not both")
    if dates is not None and (isinstance(dates, str) or not isinstance(dates, Iterable)):
        dates = [dates]
    if simulations is not None:
        check_product(
            MOST_VALUES, ("simulations", check_count("simulations", simulations)), ("horizon", horizon)
        )
    found: tuple[pd.DataFrame, list[Alert]] = joint._lrmes(
        of,
        given,
        None if every is None else check_count("every", every),
        dates,
        horizon=horizon,
        fall=check_fraction("fall", fall),
        money=Money(1.0, choose("units", units, UNITS), isinstance(units, KnownUnits)),
        seed=int(generator(0 if seed is None else seed).uniform() * 2**53),
        paths=simulations,
    )
    table, alerts = found
    inherited = for_all_dates(joint.alerts) if len(table) > 1 else list(joint.alerts)
    alerts += _noise_alerts(table)
    warn_inherited(inherited)
    warn_of(alerts, RiskWarning)
    table.attrs = in_attrs(inherited + alerts)
    return table


def _amounts(name: str, given: float | pd.Series) -> float | pd.Series:
    if not isinstance(given, pd.Series):
        if (amount := check_number(name, given)) < 0:
            raise ValueError(f"{name} must not be negative; got {amount:g}")
        return amount
    known = as_series(given, name).dropna()
    check_dates(known.index, name)
    if (wrong := (np.isinf(known) | (known < 0)).to_numpy()).any():
        raise ValueError(f"{name} is negative or infinite at {where(known.index, int(wrong.argmax()))}")
    return known


def _known_before(name: str, amounts: float | pd.Series, index: pd.Index) -> Array:
    """The latest value from before each date, or NaN."""
    if not isinstance(amounts, pd.Series):
        return np.full(len(index), amounts)
    own, wanted = comparable(amounts.index, index)
    if own.dtype.kind != wanted.dtype.kind or not own.is_monotonic_increasing:
        raise ValueError(f"{name} must be a number, or a Series with rising dates of the returns' kind")
    rows = own.searchsorted(wanted, side="left")
    if not rows[-1]:
        raise ValueError(f"{name} has no value before {where(index, -1)}")
    return np.asarray(np.append(np.nan, amounts.to_numpy())[rows])


def srisk(
    result: object,
    of: Hashable,
    given: Hashable,
    *,
    debt: float | pd.Series,
    equity: float | pd.Series,
    units: str,
    k: float = 0.08,
    horizon: int = 22,
    fall: float = 0.1,
    every: int | None = None,
    dates: Iterable[Hashable] | None = None,
    simulations: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """The capital that a firm would lack in a market crash: k debt - (1 - k) equity (1 - LRMES).

    Parameters
    ----------
    result, of, given, units
        As for :func:`lrmes`.
    debt, equity : float or Series
        The book value of its liabilities and the market value of its shares, in one currency. Each row takes
        a Series' latest value from before its own date, or is NaN if there is none. So date a balance sheet
        by its publication.
    k : float
        The share of its assets that it must hold as capital.
    horizon, fall, every, dates, simulations, seed
        As for :func:`lrmes`.

    Returns
    -------
    DataFrame
        With the rows of :func:`lrmes`. ``srisk`` is in money, and negative for a surplus, and ``srisk_se`` is
        its Monte Carlo standard error. Then come ``lrmes``, ``lrmes_se``, and the ``debt`` and ``equity``
        that were used.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")})
    >>> joint = gf.DCC(returns, dist="t").fit()
    >>> table = gf.risk.srisk(joint, "nasdaq", "sp500", debt=1500, equity=100, units="percent-log")
    >>> bool(table["srisk"].iloc[-1] > 0)
    True
    """
    k = check_fraction("k", k)
    amounts = {"debt": _amounts("debt", debt), "equity": _amounts("equity", equity)}
    losses = lrmes(
        result,
        of,
        given,
        units=units,
        horizon=horizon,
        fall=fall,
        every=every,
        dates=dates,
        simulations=simulations,
        seed=seed,
    )
    known = {name: _known_before(name, each, losses.index) for name, each in amounts.items()}
    counted = (1 - k) * known["equity"]
    shortfall = {
        "srisk": k * known["debt"] - counted * (1 - losses["lrmes"]),
        "srisk_se": counted * losses["lrmes_se"],
    }
    table = pd.DataFrame({**shortfall, "lrmes": losses["lrmes"], "lrmes_se": losses["lrmes_se"], **known})
    table.attrs = losses.attrs
    return table
