"""The log-linear Realized GARCH of Hansen, Huang and Shek (2012)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.alerts.record import Alert
from garchflex.core.auxiliary import check_order
from garchflex.core.forecaster import Shocks
from garchflex.core.likelihood_fit import Estimator, LikelihoodEstimator
from garchflex.core.measured import MeasuredModel, MeasuredResult
from garchflex.core.predictive import Rows
from garchflex.core.simulation import moments_of
from garchflex.core.standalone import LikelihoodModel
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.limits import MOST_ORDER
from garchflex.inputs.options import check_count, choose
from garchflex.mean.moving_average import largest_root
from garchflex.models.realized_garch import FAMILY
from garchflex.models.realized_garch.equations import MEASUREMENT, Equations, Layout
from garchflex.models.realized_garch.likelihood import JointLikelihood
from garchflex.support.types import Array, Regressors, Rng, Values
from garchflex.volatility.growth import ROUNDING, explosive


class RealizedGARCHResult(MeasuredResult):
    """A fitted Realized GARCH.

    The estimates maximise ``joint_loglikelihood``. ``loglikelihood`` is the returns' part of it, which is
    what compares with another model's, and what AIC, BIC and :func:`garchflex.compare` use.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    model: RealizedGARCH

    @property
    def _equations(self) -> Equations:
        return self.model._layout.equations(self.model._mean_lags.own(self._theta))

    @cached_property
    def _errors(self) -> Array:
        own, y, sample, _ = self._split()
        equations, levels, logs = self.model._from(self._sample[0])._filtered(own, y, sample)
        return logs - equations.expected_log_measure(levels, (y - equations.mean) * np.exp(-levels / 2))

    @property
    def num_params(self) -> int:
        """The free parameters that AIC and BIC count: all but the five of the measure's equation."""
        return len(set(self.model.parameter_names) - {*MEASUREMENT, *self._report.fixed})

    @property
    def measure_resid(self) -> pd.Series:
        """The errors u of the measure's equation."""
        return self._on_all_dates(self._errors, "measure_resid")

    @property
    def measure_loglikelihood(self) -> float:
        """That of the log of the measure, given the returns."""
        return float(stats.norm.logpdf(self._errors, scale=self._equations.sigma_u).sum())

    @property
    def joint_loglikelihood(self) -> float:
        """The sum of ``loglikelihood`` and ``measure_loglikelihood``."""
        return self.loglikelihood + self.measure_loglikelihood

    @property
    def persistence(self) -> float:
        """That of the log-variance: the sum of the betas, plus phi times the sum of the gammas."""
        return float(self._equations.lags.sum())

    def forecast(self, horizon: int = 1) -> pd.DataFrame:  # type: ignore[override]
        """The expected variance of each of the next dates.

        It is the exact mean, which is above the exponential of the mean log-variance. It is infinite, with a
        warning, where the distribution's tails are too heavy for that mean to exist.

        Parameters
        ----------
        horizon : int
            The most dates ahead.

        Returns
        -------
        DataFrame
            A row a horizon, with the column ``variance``.
        """
        variance = moments_of(self._forecaster, horizon, None, None)[0].residual_variance
        return pd.DataFrame({"variance": variance}, pd.RangeIndex(1, horizon + 1, name="horizon"))

    def _likelihood_facts(self) -> list[tuple[str, str]]:
        (label, value), *others = super()._likelihood_facts()
        return [(label, f"{value} for the returns, {self.joint_loglikelihood:.3f} with the measure"), *others]

    def _more_facts(self) -> list[tuple[str, str]]:
        return [("Persistence", f"{self.persistence:.4f}")]


class RealizedGARCH(MeasuredModel[RealizedGARCHResult], LikelihoodModel[RealizedGARCHResult]):
    """The log-linear Realized GARCH of Hansen, Huang and Shek (2012).

    The variance is driven by a realized measure x, such as a realized variance or a squared range.

    With h the variance, z the standardised shock and u a normal error of size ``sigma_u``:

        log h[t] = omega + sum gamma[i] log x[t-i] + sum beta[j] log h[t-j]
        log x[t] = xi + phi log h[t] + tau1 z[t] + tau2 (z[t]**2 - 1) + u[t]

    The first max(p, q) variances are the sample's. The coefficients may have either sign. Since omega and xi
    take up the measure's scale, it may leave out the night. Units other than the returns' draw a warning.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None, with no measure, gives a model that can only simulate.
    measure : Series, DataFrame or array_like
        A positive measure of each date's variance, known at that date's close: do not lag it. It is matched
        with `y` by date, or else by position. Of a table, the column ``variance`` is read, or else the
        one that is named as `y` is.
    p, q : int
        The lags of the measure, and of the variance.
    dist : str or Distribution
        The distribution of z: any of garchflex's.
    mean : {"zero", "constant", "ar"}
        The conditional mean.
    lags : int or sequence of int, optional
        Of an AR mean; by default 1.

    Examples
    --------
    >>> import garchflex as gf
    >>> truth = [0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.07, 0.38]
    >>> path = gf.RealizedGARCH().simulate(truth, 1000, seed=0)
    >>> result = gf.RealizedGARCH(path["data"], path["measure"]).fit()
    >>> table = gf.risk.forecast(result)
    """

    _cannot = FAMILY.cannot

    _result_class = RealizedGARCHResult

    def __init__(
        self,
        y: ArrayLike | None = None,
        measure: Regressors = None,
        p: int = 1,
        q: int = 1,
        dist: str | ArchDistribution = "normal",
        mean: str = "zero",
        *,
        lags: int | Sequence[int] | None = None,
    ) -> None:
        check_order(y, measure, "RealizedGARCH(y, measure)")
        super().__init__(y, choose("mean", mean, ("zero", "constant", "ar")), lags)
        if y is None and measure is not None:
            raise ValueError("measure has no use without the returns y; gf.HAR models a measure alone")
        self._take_measure(measure, self._returns, y)
        self.p, self.q = check_count("p", p, 1, MOST_ORDER), check_count("q", q, 0, MOST_ORDER)
        self.distribution = distribution(dist)
        self._layout = Layout(self.mean != "zero", self.p, self.q, distribution_of(self.distribution))
        self._own_names = self._layout.names() + self.distribution.parameter_names()
        self.name = f"Realized GARCH(p={self.p}, q={self.q}), {self.distribution.name}"

    def _arguments(self) -> dict[str, Any]:
        return {"p": self.p, "q": self.q, "dist": self.distribution, "mean": self.mean}

    def _log_measure(self, y: Array) -> Array:
        return np.log(self._beside(y)[:, 0])

    def _likelihood(self, y: Array) -> JointLikelihood:
        return JointLikelihood(y, self._log_measure(y), self._layout)

    def _rebound(self, estimator: Estimator) -> Estimator:
        assert isinstance(estimator, LikelihoodEstimator)
        return replace(estimator, likelihood_of=self._likelihood)

    def _violation(self, theta: Array) -> str | None:
        equations = self._layout.equations(theta)
        if equations.sigma_u <= 0:
            return f"sigma_u must be positive; got {equations.sigma_u:g}"
        if (radius := largest_root(-equations.beta)) >= 1:
            return f"beta must let the variance forget its start, but has a root of {radius:g}"
        return equations.dist.violation(equations.shape)

    def _filtered(self, theta: Array, y: Array, sample: Array) -> tuple[Equations, Array, Array]:
        """With the logs of the variance and of the measure."""
        equations, logs = self._layout.equations(theta), self._log_measure(y)
        return equations, equations.log_variance(logs, self._layout.start(sample)), logs

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        equations, levels, _ = self._filtered(theta, y, sample)
        return Rows(np.full(y.size, equations.mean), np.exp(levels / 2), equations.dist, equations.shape)

    def _variances_ahead(
        self, theta: Array, y: Array, sample: Array, horizon: int, paths: int, rng: Rng
    ) -> Array:
        equations, levels, logs = self._filtered(theta, np.append(y, 0.0), sample)
        excess = np.append(0.0, equations.log_exponential_means(equations.impulses(horizon - 1)).cumsum())
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(equations.expected_ahead(levels, logs, horizon) + excess))

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        radius = largest_root(-self._layout.equations(theta).lags)
        evidence = f"its log-variance has a root of {radius:.4f}"
        return explosive(evidence, radius) if radius > 1 - ROUNDING else None

    def _has_finite_mean(self, theta: Array, horizon: int, shocks: Shocks | None) -> bool:
        equations = self._layout.equations(theta)
        if shocks:
            equations = equations._replace(dist=shocks[0], shape=shocks[1])
        return bool(equations.has_exponential_mean(equations.impulses(horizon - 1) / 2).all())

    def _news_impact(self, theta: Array, y: Array, sample: Array, row: int, shocks: Array) -> Array:
        """A shock acts through the measure that comes with it, whose own error is averaged out."""
        equations, levels, logs = self._filtered(theta, y, sample)
        change = equations.expected_log_measure(levels[row], shocks * np.exp(-levels[row] / 2)) - logs[row]
        gamma = equations.gamma[0]
        return np.asarray(np.exp(levels[row + 1] + gamma * change + (gamma * equations.sigma_u) ** 2 / 2))

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        equations, levels, logs = self._filtered(theta, np.append(y, 0.0), sample)
        dist, shape = equations.dist, equations.shape
        z = dist.draw(rng, size[0] * size[1], shape).reshape(size) if draws is None else draws
        news = equations.leverage(z) + equations.sigma_u * rng.standard_normal(size)
        ahead = equations.expected_ahead(levels, logs, size[1]) + equations.response(news)
        return np.asarray(equations.mean + np.exp(ahead / 2) * z)

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        equations = self._layout.equations(theta)
        if reason := self._explosion(theta, np.empty(0)):
            raise ValueError(f"There is no long-run state from which to simulate. {reason}")
        z = equations.dist.draw(rng, nobs, equations.shape)
        errors = equations.sigma_u * rng.standard_normal(nobs)
        rest = (equations.omega + equations.xi * equations.gamma.sum()) / (1 - equations.lags.sum())
        levels = rest + equations.response(equations.leverage(z) + errors)
        return {
            "data": equations.mean + np.exp(levels / 2) * z,
            "volatility": np.exp(levels / 2),
            "measure": np.exp(equations.expected_log_measure(levels, z) + errors),
        }
