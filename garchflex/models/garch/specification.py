"""`arch_model`: from names and orders to a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from arch.univariate.volatility import VolatilityProcess
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.core.processes import is_default, volatility_process
from garchflex.distributions import distribution
from garchflex.inputs.checks import check_rank
from garchflex.inputs.limits import MOST_ORDER
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.models.garch import classes
from garchflex.models.garch.data import variance_rows
from garchflex.models.garch.model import GARCHModel
from garchflex.support.types import Regressors
from garchflex.volatility import with_regressors

# Each mean, with the arguments that it uses.
_MEANS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "constant": (classes.ConstantMean, ()),
    "zero": (classes.ZeroMean, ()),
    "ar": (classes.ARX, ("lags",)),
    "arx": (classes.ARX, ("lags", "x")),
    "har": (classes.HARX, ("lags",)),
    "harx": (classes.HARX, ("lags", "x")),
    "ls": (classes.LS, ("x",)),
    "in-mean": (classes.ARCHInMean, ("lags", "x")),
}


def _further_terms(mean: str, ma: int, fractional: bool, form: str | float | None) -> dict[str, Any]:
    """The arguments of the classes that add to an ARX."""
    if form is not None and mean != "in-mean":
        raise ValueError(f'form would be ignored by mean={mean!r}; use mean="in-mean"')
    if check_count("ma", ma, 0, MOST_ORDER) or fractional:
        if mean in ("har", "harx", "in-mean"):
            name = "ma" if ma else "fractional=True"
            raise ValueError(f'{name} is not available with mean={mean!r}; use mean="ar" or "arx"')
        return {"ma": ma, "constant": mean != "zero"}
    return {"form": "vol" if form is None else form} if mean == "in-mean" else {}


def add_variance_regressors(model: GARCHModel, rows: pd.DataFrame) -> None:
    in_mean = _arch.regressor_names(model)
    labels = [f"variance[{name}]" if name in in_mean else name for name in rows.columns]
    process = with_regressors(model.volatility, rows, labels)
    process.start, process.stop = model.volatility.start, model.volatility.stop
    model.volatility = process
    names = _arch.parameter_names(model)
    if taken := [name for name in labels if names.count(name) > 1]:
        raise ValueError(
            f"variance_x has a column {taken[0]!r}, which names another parameter too; rename it"
        )
    columns = np.column_stack([np.ones(len(process.rows)), process.rows])
    check_rank(columns, ["omega", *process.names], "variance regressor")


def arch_model(
    y: ArrayLike | None,
    x: Regressors = None,
    mean: str = "constant",
    lags: int | ArrayLike = 0,
    vol: str | VolatilityProcess = "garch",
    p: int | Sequence[int] = 1,
    o: int = 0,
    q: int = 1,
    power: float = 2.0,
    dist: str | ArchDistribution = "normal",
    hold_back: int | None = None,
    rescale: bool | None = None,
    *,
    ma: int = 0,
    variance_x: Regressors = None,
    form: str | float | None = None,
    fractional: bool = False,
) -> GARCHModel:
    """Build a volatility model; a drop-in for ``arch.arch_model``.

    The default is Bollerslev's (1986) GARCH(1,1), which extends Engle's (1982) ARCH. An argument that the
    chosen model would ignore is refused.

    Parameters
    ----------
    y : Series, array_like or None
        Returns in any units, oldest first. Leading and trailing NaN are dropped. None gives a model
        that can only simulate.
    x : DataFrame or array_like, optional
        Regressors for the means "ls", "arx", "harx" and "in-mean". Row t enters the mean of date t.
    mean : {"constant", "zero", "ar", "arx", "har", "harx", "ls", "in-mean"}
        The conditional mean. "in-mean" is "arx" plus ``kappa`` times the date's own volatility.
    lags : int or sequence of int
        Lags of an AR or HAR mean.
    vol : str or VolatilityProcess
        "garch", "gjr", "tgarch", "igarch", "cgarch", "egarch", "raw-egarch", "nagarch", "aparch",
        "allgarch", "arch", "harch", "figarch", "fiaparch", "constant", "ewma" (RiskMetrics', with a decay
        of 0.94), or any arch process.
    p, o, q : int
        Lags of the symmetric shock, the asymmetric shock and the variance. "gjr", "nagarch" and
        "raw-egarch" have at least one asymmetric lag.
    power : float
        The power of "garch", "gjr" and "figarch".
    dist : str or Distribution
        "normal", "t", "skewt", "ged", "gtl", "gtl-real", "apd", "tgc", "gc", "gck", "snp", "sstd",
        "sged", "snorm", "nig", "jsu", "ghyp", "ghst", or any arch distribution.
    hold_back : int, optional
        Observations at the start that serve only as lags.
    rescale : bool, optional
        Accepted for arch's sake. Fits do not depend on the units, so ``result.scale`` is always 1.
        With True, ``fit`` warns if arch would have rescaled the data.
    ma : int
        Moving-average terms, + theta[1] e[t-1] + ..., for the means "zero", "constant", "ar", "arx"
        and "ls". They are the mean's last parameters, and stay invertible.
    variance_x : DataFrame, Series or array_like, optional
        Regressors added to omega, each with a coefficient named after its column. Row t enters the
        variance of date t, so **lag them yourself**: ``vix.shift(1)``. A column that `x` has too gets
        the coefficient ``variance[name]``. In both, True and False are 1 and 0.
    form : {"vol", "var", "log"} or float, optional
        For "in-mean": the volatility (the default), the variance, its log, or a power of the volatility.
    fractional : bool
        Long memory, for the same means as `ma`: the shocks are (1 - L)**d times the ARMA's residuals,
        untruncated and from zeros before the sample. d is ``arfima_d``, and lies in [-0.5, 0.5].

    Returns
    -------
    ARCHModel
        One of arch's mean models, whose ``fit`` is garchflex's.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="skewt").fit()
    >>> round(float(result.params["beta[1]"]), 2)
    0.9
    """
    build, used = _MEANS[choose("mean", mean, _MEANS)]
    if x is not None and "x" not in used:
        raise ValueError(f'x would be ignored by mean={mean!r}; use mean="ls", "arx" or "harx"')
    if "lags" not in used and not is_default(lags, 0):
        raise ValueError(f'lags would be ignored by mean={mean!r}; use mean="ar" or "arx"')
    arguments = _further_terms(mean.lower(), ma, check_flag("fractional", fractional), form)
    process = volatility_process(vol, p=p, o=o, q=q, power=power)
    arguments |= {name: value for name, value in (("lags", lags), ("x", x)) if name in used}
    model: GARCHModel = (classes.ARFIMAX if fractional else classes.ARMAX if ma else build)(
        y,
        **arguments,
        hold_back=hold_back,
        volatility=process,
        distribution=distribution(dist),
        rescale=rescale,
    )
    if variance_x is not None:
        add_variance_regressors(model, variance_rows(variance_x, y))
    return model


def rebuilt(builder: Any, arguments: dict[str, Any], first_row: int) -> GARCHModel:
    """A saved model, by `arch_model` or by its class's own constructor."""
    if builder is arch_model:
        model: GARCHModel = arch_model(**arguments)
    else:
        parts = {"volatility": arguments.pop("vol"), "distribution": arguments.pop("dist")}
        rows = arguments.pop("variance_x", None)
        model = builder(**arguments, **parts)
        if rows is not None:
            add_variance_regressors(model, rows)
    model._first_row = first_row
    return model
