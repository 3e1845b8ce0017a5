"""The model of the factors, and the next date's distribution that it gives."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from garchflex import risk
from garchflex.alerts.issuing import muted
from garchflex.alerts.record import Alert
from garchflex.core.contract import Model
from garchflex.inputs.options import choose
from garchflex.inputs.words import listing
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.model import DCC
from garchflex.models.multivariate.recommended import recommended
from garchflex.models.pretrained.model import pretrained_model
from garchflex.models.table import quiet_forecaster
from garchflex.reports.desk.market import UnusablePriceError, simple_returns
from garchflex.support.types import Array, Rng

Builder: TypeAlias = Callable[[pd.DataFrame], Model]

_NAMED: dict[str, Builder] = {
    "recommended": recommended,
    "riskmetrics": lambda returns: DCC(returns, {"vol": "ewma", "mean": "zero"}, dynamics="ewma"),
}
_FEWEST_RETURNS = 60
HORIZON = 10


def builder_of(model: str | Builder | None) -> Builder:
    return model if callable(model) else _NAMED[choose("model", model or "recommended", _NAMED)]


class Tomorrow(NamedTuple):
    """The factors' returns, as fractions. Any sum of them is its mean plus a multiple of its volatility."""

    factors: pd.Index
    mean: Array
    volatility: Array
    correlation: Array
    nu: float
    # Those multiples, for the VaR and the ES at the level of the contributions.
    multiples: Array

    def among(self, factors: pd.Index) -> "Tomorrow":
        places = self.factors.get_indexer(factors)
        correlation = self.correlation[np.ix_(places, places)]
        return Tomorrow(
            factors, self.mean[places], self.volatility[places], correlation, self.nu, self.multiples
        )

    def figures(self, exposures: Array) -> Array:
        """[..., 2]: the VaR and the ES, of one row of exposures or of each."""
        sizes = exposures * self.volatility
        spread = np.sqrt(np.maximum(np.sum(sizes @ self.correlation * sizes, axis=-1), 0.0))
        return np.asarray((exposures @ self.mean)[..., None] + spread[..., None] * self.multiples)

    def shortfall(self, exposures: pd.Series) -> float:
        return float(self.among(exposures.index).figures(exposures.to_numpy())[1])

    def slopes(self, exposures: Array) -> Array:
        """[factor, 2]: their derivatives in each exposure. Times the exposures, these add up to them."""
        pulls = self.volatility * (self.correlation @ (exposures * self.volatility))
        return np.asarray(self.mean[:, None] + np.outer(pulls / np.sqrt(exposures @ pulls), self.multiples))

    def given(self, moves: pd.Series) -> pd.Series:
        """Each factor's expected return, if some have these."""
        known, covariance = (
            self.factors.get_indexer(moves.index),
            self.correlation * np.outer(*[self.volatility] * 2),
        )
        slopes = covariance[:, known] @ np.linalg.pinv(covariance[np.ix_(known, known)])
        return pd.Series(slopes @ moves.to_numpy(), self.factors)

    def draw(self, rng: Rng, count: int) -> pd.DataFrame:
        values, vectors = np.linalg.eigh(self.correlation)
        shocks = (
            elliptical.uncorrelated(rng, (count, self.factors.size), self.nu)
            @ (vectors * np.sqrt(values.clip(0))).T
        )
        return pd.DataFrame(self.mean + self.volatility * shocks, columns=self.factors)


class Estimate(NamedTuple):
    """All that is needed to make a fit again: its sample, and the parameters of the dependence."""

    model: str
    first: pd.Timestamp
    last: pd.Timestamp
    params: dict[str, float]


def factor_returns(levels: pd.DataFrame, first: pd.Timestamp) -> pd.DataFrame:
    """From `first` on. A currency whose rate never moves is left out, as having no risk."""
    returns = simple_returns(levels).loc[first:]
    if short := list(returns.columns[returns.count() < _FEWEST_RETURNS]):
        raise ValueError(
            f"The prices of {listing(short)} are too few: a model needs {_FEWEST_RETURNS} returns of each"
        )
    still = returns.columns[returns.abs().max() == 0]
    if frozen := [name for name in still if not name.endswith("(currency)")]:
        raise UnusablePriceError(
            f"The prices of {listing(frozen)} never move. If that is money, name it cash."
        )
    return returns.drop(columns=still).dropna(how="all")


class FactorModel:
    """Fitted to all of `returns`, or else made again from an `earlier` estimate."""

    # False if that estimate was of another model.
    is_current = True

    @muted(UserWarning)  # the report repeats the alerts, once it knows how much each holding matters
    def __init__(self, builder: Builder, returns: pd.DataFrame, earlier: Estimate | None = None) -> None:
        self.factors, self._is_alone = returns.columns, returns.shape[1] == 1
        if self._is_alone:
            if builder is not recommended:
                raise ValueError("model has no use for one asset alone; forecast that with gf.risk.forecast")
            self._result: Any = pretrained_model(returns.iloc[:, 0].dropna()).fit()
            self.estimate = earlier or Estimate("Pretrained model", returns.index[0], returns.index[-1], {})
            return
        model: Any = builder(returns)
        if not isinstance(model, DCC):
            raise ValueError(
                "model must build a gf.DCC from the returns, so that the parts of the risk add up exactly"
            )
        if earlier is None or list(earlier.params) != model.parameter_names:
            self._result = model.fit(progress=False)
        else:
            self._result = model.fix(
                earlier.params, last_obs=int(returns.index.searchsorted(earlier.last, "right"))
            )
        margins = " and ".join(dict.fromkeys(map(_margin_name, self._result.margins.values())))
        name = f"{model.name}, on {margins} margins"
        self.estimate = earlier or Estimate(
            name, returns.index[0], returns.index[-1], self._result.params.to_dict()
        )
        self.is_current = name == self.estimate.model

    def tomorrow(self, level: float, is_short: bool) -> Tomorrow:
        """Only a lone asset's distribution is skewed, and so depends on its side."""
        if self._is_alone:
            own = quiet_forecaster(self._result)
            mean, volatility, dist, shapes = own.next_row(own.params)
            shape, correlation = shapes[:, 0].copy(), np.ones((1, 1))
            nu, shape = shape[0], dist.mirror(shape) if is_short else shape
        else:
            joint = self._result._fitted.tomorrow
            mean, volatility, correlation, nu = joint.mean, joint.volatility, joint.covariance, joint.nu
            dist, shape = elliptical.univariate(nu)
        multiples = np.concatenate(
            [each(np.array([level]), shape, False) for each in (dist.tail_quantile, dist.tail_mean)]
        )
        return Tomorrow(self.factors, mean / 100, volatility / 100, correlation, float(nu), multiples)

    @muted(UserWarning)
    def forecast(self, exposures: Array, levels: list[float]) -> tuple[pd.DataFrame, list[Alert]]:
        """In money, with the exposures kept as they are from day to day."""
        paths = max(int(np.clip(500_000 // self.factors.size, 5000, 100_000)), int(20 / min(levels)))
        options: dict[str, Any] = {"horizon": HORIZON, "levels": levels, "seed": 0, "simulations": paths}
        gross = np.abs(exposures).sum()
        if self._is_alone:
            table = risk.forecast(self._result, side="long" if exposures[0] > 0 else "short", **options)
            table.iloc[:, :2] *= np.sign(exposures[0])
        else:
            table = risk.forecast(self._result.portfolio(exposures / gross), **options)
        return table * gross / 100, list(table.attrs["alerts"])


def _margin_name(result: Any) -> str:
    model = result.model
    return (
        f"{model.volatility.name} {model.distribution.name}"
        if hasattr(model, "volatility")
        else model.name.removesuffix(" model").lower()
    )
