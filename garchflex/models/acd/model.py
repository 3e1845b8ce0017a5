"""Autoregressive conditional densities: GARCH-type models whose shape follows its own recursion."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from arch.univariate import Distribution as ArchDistribution
from arch.univariate.volatility import VolatilityProcess
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Forecaster
from garchflex.core.nesting import Traits, having, of_distribution, of_process, together
from garchflex.core.predictive import Rows
from garchflex.core.processes import volatility_process
from garchflex.core.report import ChiSquareTest
from garchflex.core.standalone import LikelihoodModel
from garchflex.core.standalone_result import StandaloneResult
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.options import choose
from garchflex.mean.linear import LinearMean
from garchflex.models.acd import FAMILY
from garchflex.models.acd.likelihood import ACDLikelihood
from garchflex.models.acd.shape_dynamics import DYNAMICS, ShapeDynamics
from garchflex.models.garch.estimation.filters import CompiledFilter
from garchflex.support.types import Array, Rng, Values
from garchflex.volatility import process_nests, process_violation, recursion_of
from garchflex.volatility.growth import Outlook, explosion

# Standardised shocks that carry a moving shape as far as any can.
_EXTREMES = np.array([-1e3, -3.0, 0.0, 3.0, 1e3])


class ACDResult(StandaloneResult):
    """A fitted ACD model. ``shape`` holds the distribution's parameters on each date.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    model: ACD

    @property
    def constant_shape_test(self) -> ChiSquareTest | None:
        """The likelihood-ratio test against a constant shape; None for given or held coefficients.

        Its chi-square p-value is only a guide: under the null a persistence is not identified, which
        makes the test non-standard, and the search over several starts adds to the statistic.
        """
        return self._details.test()

    def _more_facts(self) -> list[tuple[str, str]]:
        test = self.constant_shape_test
        return [("LR against a constant shape", str(test))] if test else []


class ACD(LikelihoodModel[ACDResult]):
    """A GARCH-type model whose distribution has a time-varying shape.

    Each moving parameter has a latent value f, with e the shock and z the standardised shock:

        "quadratic":  f[t] = const + shock e[t-1] + square e[t-1]**2
        "piecewise":  f[t] = const + lag f[t-1] + pos max(z[t-1], 0) + neg min(z[t-1], 0)

    The parameter is lower + (upper - lower) / (1 + exp(-f)), for the bounds within which the distribution is
    estimated. The TGC needs no link: its parameters are f itself. The GTL moves through its tails'
    powers, ``gtl_left`` = alpha - delta and ``gtl_right`` = alpha + delta. f starts where it would rest
    without shocks, and the variance from arch's backcast.

    ``ACD(y)`` is Hansen's (1994) model. ``ACD(y, "tgarch", "tgc", "piecewise")`` is the TV-TGC of Leon
    and Niguez (2021).

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    vol : str or VolatilityProcess
        "garch", "gjr", "tgarch", "egarch", "nagarch" or "aparch".
    dist : str or Distribution
        "skewt", "tgc", "apd", "gtl", or another of garchflex's distributions whose parameters have separate
        bounds.
    dynamics : {"quadratic", "piecewise"}
        The equation of the latent values, as above.
    moving : sequence of str, optional
        The parameters that move; by default all.
    mean : {"constant", "zero", "ar"}
        The conditional mean.
    lags : int or sequence of int, optional
        Of an AR mean; by default 1.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.ACD(gf.datasets.load("sp500")[:1500], vol="gjr", moving=["lambda"]).fit()
    >>> list(result.shape.columns)
    ['eta', 'lambda']
    """

    _cannot = FAMILY.cannot

    _result_class = ACDResult

    def __init__(
        self,
        y: ArrayLike | None = None,
        vol: str | VolatilityProcess = "garch",
        dist: str | ArchDistribution = "skewt",
        dynamics: str = "quadratic",
        *,
        moving: Sequence[str] | None = None,
        mean: str = "constant",
        lags: int | Sequence[int] | None = None,
    ) -> None:
        super().__init__(y, choose("mean", mean, ("constant", "zero", "ar")), lags)
        self.volatility, self.distribution = volatility_process(vol), distribution(dist)
        self.dynamics = choose("dynamics", dynamics, DYNAMICS)
        recursion = recursion_of(self.volatility)
        if recursion is None or not recursion.autonomous or recursion.shifts.stop:
            raise ValueError(
                f'ACD takes "garch", "gjr", "tgarch", "egarch", "nagarch" or "aparch"; got {self.volatility}'
            )
        self._recursion = recursion
        self._dynamics = ShapeDynamics(distribution_of(self.distribution), self.dynamics, moving)
        self._has_mean = self.mean != "zero"
        self._variance = slice(int(self._has_mean), self._has_mean + self.volatility.num_params)
        names = self.volatility.parameter_names() + self._dynamics.names
        self._own_names = ["mu", *names] if self._has_mean else names
        self.name = f"ACD: {self.volatility.name}, {self.distribution.name}, {self.dynamics} dynamics"

    def _arguments(self) -> dict[str, Any]:
        return {
            "vol": self.volatility,
            "dist": self.distribution,
            "dynamics": self.dynamics,
            "moving": self._dynamics.moving,
            "mean": self.mean,
        }

    def _likelihood(self, y: Array) -> ACDLikelihood:
        return ACDLikelihood(y, self._has_mean, self.volatility, self._dynamics)

    def _violation(self, theta: Array) -> str | None:
        return process_violation(self.volatility, theta[self._variance]) or self._dynamics.violation(
            theta[self._variance.stop :]
        )

    def _traits(self) -> Traits:
        return together(
            having("a moving shape"), of_process(self.volatility), of_distribution(self._dynamics.dist)
        )

    def _nests(self, other: Forecaster) -> bool:
        if (parts := other.garch_parts()) is None or not parts.is_maximum or parts.mean is None:
            return False
        dist = self._dynamics.dist
        return (
            parts.dist.name in (dist.name, *dist.nests)
            and self._spans(parts.mean, other.stop)
            and process_nests(self.volatility, parts.process)
        )

    def _spans(self, mean: LinearMean, stop: int) -> bool:
        """Whether this model's mean can take every value that `mean`, on the sample up to `stop`, can."""
        rows = self._mean_lags.rows(self.y.to_numpy()[stop - mean.y.size - self._mean_lags.longest : stop])
        regressors = np.vstack([np.ones((int(self._has_mean), mean.y.size)), rows]).T
        return LinearMean(mean.y, regressors, ()).spans(mean)

    def _mu(self, theta: Array) -> float:
        return float(theta[0]) if self._has_mean else 0.0

    def _filtered(self, theta: Array, y: Array, sample: Array) -> tuple[Array, Array, Array, list[Array]]:
        """The shocks, the variance model's states, the volatilities and the latent values."""
        variance = self._likelihood(sample).base.filter
        assert isinstance(variance, CompiledFilter)
        shocks = y - self._mu(theta)
        states = variance.states(theta[: self._variance.stop], shocks)
        volatility = np.sqrt(self._recursion.variance(theta[self._variance], states))
        latents = self._dynamics.latents(theta[self._variance.stop :], shocks, shocks / volatility)
        return shocks, states, volatility, latents

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        _, _, volatility, latents = self._filtered(theta, y, sample)
        shape = self._dynamics.shape(latents)
        return Rows(np.full(y.size, self._mu(theta)), volatility, self._dynamics.dist, shape)

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        average = self._rows(theta, sample, sample).shape.mean(axis=1)
        return explosion(self._recursion, theta[self._variance], self._dynamics.dist, average)

    def _outlook(self, theta: Array, y: Array, sample: Array) -> Outlook:
        dynamics, coefficients = self._dynamics, theta[self._variance.stop :]
        _, _, volatility, latents = self._filtered(theta, np.append(y, 0.0), sample)
        now = [np.full(_EXTREMES.size, latent[-1]) for latent in latents]
        later = dynamics.step(coefficients, now, _EXTREMES * volatility[-1], _EXTREMES)
        reached = [np.append(latent[-1], each) for latent, each in zip(latents, later, strict=True)]
        shapes = [shape.copy() for shape in dynamics.shape(reached).T]
        return Outlook(self._recursion, theta[self._variance], volatility[-1], dynamics.dist, shapes)

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        def shock(date: int, shape: Array) -> Array:
            return self._dynamics.dist.draw(rng, size[0], shape) if draws is None else draws[:, date]

        return self._run_on(theta, y, sample, size, shock)

    def _continue_at(
        self, theta: Array, y: Array, sample: Array, probabilities: Callable[[], Array]
    ) -> Array:
        given, dist = probabilities(), self._dynamics.dist
        return self._run_on(
            theta, y, sample, given.shape, lambda date, shape: dist.ppf(given[:, date].copy(), shape)
        )

    def _run_on(
        self,
        theta: Array,
        y: Array,
        sample: Array,
        size: tuple[int, ...],
        shock: Callable[[int, Array], Array],
    ) -> Array:
        (paths, dates), dynamics, coefficients = size, self._dynamics, theta[self._variance.stop :]
        past_shocks, past_states, _, past_latents = self._filtered(theta, np.append(y, 0.0), sample)
        depth = self._recursion.depth
        shocks, states = (np.tile(past[-1 - depth :], (paths, 1)) for past in (past_shocks, past_states))
        latents, returns = [np.full(paths, latent[-1]) for latent in past_latents], np.empty(size)
        for date in range(dates):
            shocks[:, -1] = z = shock(date, dynamics.shape(latents))
            self._recursion.run(theta[self._variance], np.empty(0), shocks, states, depth, True)
            returns[:, date] = self._mu(theta) + shocks[:, -1]
            latents = dynamics.step(coefficients, latents, shocks[:, -1], z)
            shocks[:, :-1], states[:, :-1] = shocks[:, 1:], states[:, 1:]
        return returns

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        """Each date's shape depends on earlier shocks only, so sweeping the whole path converges to it.

        That takes a few dozen vectorised sweeps, where a loop over dates would call the distribution for
        each.
        """
        recursion, dynamics, params = self._recursion, self._dynamics, theta[self._variance]
        uniforms, z, none = np.maximum(rng.uniform(size=nobs), 2.0**-54), np.zeros(nobs), np.empty(0)
        # The variance starts where it would rest without shocks, and the burn-in does the rest.
        offset = params[:1] * (1 / max(1 - params[recursion.betas].sum(), 1e-3) - 1)
        shape, shocks = np.full((len(dynamics.movers), nobs), np.nan), z
        for _ in range(nobs + 1):
            updated = dynamics.shape(dynamics.latents(theta[self._variance.stop :], shocks, z))
            settled = np.isclose(updated, shape, rtol=1e-12, atol=1e-13).all(axis=0)
            stale = ~settled & np.isfinite(updated).all(axis=0)
            if not stale.any():
                break
            shape[:, stale] = updated[:, stale]
            z[stale] = dynamics.dist.ppf(uniforms[stale], np.ascontiguousarray(shape[:, stale]))
            (shocks,), (states,) = recursion.continue_paths(params, offset, none, none, z[None])
        return {
            "data": self._mu(theta) + shocks,
            "volatility": np.sqrt(recursion.variance(params, states)),
            **dict(zip(self.distribution.parameter_names(), shape, strict=True)),
        }
