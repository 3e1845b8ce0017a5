"""The bootstrap's simulated samples, and the refit to each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from garchflex.alerts.issuing import muted
from garchflex.core.forecaster import Forecaster, Refit
from garchflex.core.predictive import Predictive
from garchflex.distributions.base import Distribution
from garchflex.distributions.normal import NormalDistribution
from garchflex.models.table import exporting
from garchflex.support.types import Array, Rng

# Dates dropped from the start of each path, so that it forgets the state in which the real data ended.
_BURN = 250


def _recentred(shocks: Array, dist: Distribution, shape: Array) -> Array:
    """Shifted and scaled to where the distribution fits them best, so that the refits aim at the estimates.

    For the normal distribution that is a mean of 0 and a variance of 1. For a t on skewed shocks it is not.
    """

    def moved(by: Array) -> Array:
        return np.asarray((shocks - by[0]) * np.exp(-by[1]))

    def misfit(by: Array) -> float:
        return float(by[1] - dist.logpdf(moved(by), shape).mean())

    options = {"initial_simplex": [[0.0, 0.0], [0.02, 0.0], [0.0, 0.02]]}
    return moved(optimize.minimize(misfit, np.zeros(2), method="Nelder-Mead", options=options).x)


class Resampler:
    def __init__(self, forecaster: Forecaster, fit_options: Mapping[str, Any]) -> None:
        self._forecaster, self._stop = forecaster, forecaster.stop
        self._model, options, self._first, self._scale = forecaster.estimation()
        for ability in ("simulate", "forecast beyond one date"):
            self._model._require(ability)
        self._options = {**options, **fit_options}
        self.names = list(self._model._refitter(**self._options).names)  # it refuses options that are wrong
        self._name, self._arguments = self._model._stored()
        self._fitted = forecaster.in_sample(forecaster.params)
        self.size = self._stop - self._first

    def _regressors(self, name: str) -> Array | None:
        """The sample's own, for every path. The burn-in repeats their first row."""
        if (rows := self._arguments.get(name)) is None:
            return None
        return np.asarray(rows)[np.maximum(np.arange(self._first - _BURN, self._stop), self._first)]

    def paths(self, count: int, rng: Rng) -> tuple[Array, bool]:
        """[path, date]: returns to replace the estimation sample; and whether their shocks were resampled."""
        dates, fitted, x = _BURN + self.size, self._fitted, self._regressors("x")
        source = self._forecaster.given(self._regressors("variance_x"), dates)
        shapes = fitted._rows.shapes()
        with np.errstate(all="ignore"):
            if (shapes == shapes[:, :1]).all():
                dist, shape = fitted._rows.dist, shapes[:, 0].copy()
                if self._options.get("method") == "two-step":  # its first step is a normal likelihood
                    dist, shape = NormalDistribution(), np.empty(0)
                draws = rng.choice(_recentred(fitted._shocks(), dist, shape), (count, dates))
                return source.simulate(dates, count, rng, draws, x)[:, _BURN:], True
            # Resampled residuals would lose the shape's dynamics, so their probabilities are resampled.
            pits = fitted.pit().to_numpy().clip(1e-16, 1 - 1e-16)
            if (
                source.has_quick_quantiles
                and (paths := source.simulate_at(lambda: rng.choice(pits, (count, dates)))) is not None
            ):
                return paths[:, _BURN:], True
            return source.simulate(dates, count, rng, None, x)[:, _BURN:], False

    def _model_of(self, path: Array) -> Any:
        real = self._arguments["y"]
        y = self._scale * np.array(real, dtype=float)
        y[self._first : self._stop] = self._scale * path
        labelled = pd.Series(y, real.index, name=real.name) if isinstance(real, pd.Series) else y
        arguments, family = self._arguments | {"y": labelled}, exporting(self._name)
        if family is None:
            return type(self._model)(**arguments)
        return family.rebuild(self._name, arguments, self._model._first_row)

    def refit(self, path: Array, rng: Rng, with_shocks: bool) -> tuple[Refit, Array | None]:
        """The fit to this path by the original's method, and its own standardised residuals if wanted."""
        if not np.isfinite(path).all():
            return Refit(np.empty(0), "the simulated path exploded"), None
        try:
            with muted(UserWarning):  # alerts about made-up data are no news
                model = self._model_of(path)
                refitter = model._refitter(**model._taken_by_fit(seed=rng) | self._options)
                fit = refitter.refit(self._first, self._stop, None)
        except (ValueError, ArithmeticError) as error:
            return Refit(np.empty(0), str(error)), None
        if fit.failure or not with_shocks:
            return fit, None
        rows = refitter.rows(fit, self._first, self._stop, self._stop)
        return fit, Predictive._from_rows(refitter.returns.iloc[: self._stop], rows)._shocks()
