"""Markov-switching GARCH, in the form of Haas, Mittnik and Paolella (2004)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate import GARCH
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.nesting import Traits, having, of_distribution, of_process, together
from garchflex.core.predictive import Rows, pool_rows
from garchflex.core.standalone import LikelihoodModel
from garchflex.core.standalone_result import StandaloneResult
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.options import check_count, choose
from garchflex.models.garch.estimation.initial import INITS
from garchflex.models.markov import FAMILY, hamilton, paths
from garchflex.models.markov.layout import Layout
from garchflex.models.markov.likelihood import MarkovLikelihood
from garchflex.support.types import Array, Rng, Values
from garchflex.volatility.growth import ROUNDING, explosive

_KINDS = ("predicted", "filtered", "smoothed")


class MarkovResult(StandaloneResult):
    """A fitted switching model. ``shape`` holds each regime's predicted probability and volatility.

    Parameters
    ----------
    model, fitted, sample
        Supplied by the model, whose ``fit`` and ``fix`` make the result.
    """

    model: MarkovGARCH

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The probability of moving from each row's regime to each column's, from one date to the next."""
        labels = range(1, self.model.regimes + 1)
        moves = self.model._layout.transitions(self._split().theta)
        return pd.DataFrame(moves, pd.Index(labels, name="from"), pd.Index(labels, name="to"))

    def probabilities(self, kind: str = "smoothed") -> pd.DataFrame:
        """Each regime's probability on each date, to the end of the data; NaN before the first forecast.

        Parameters
        ----------
        kind : {"smoothed", "filtered", "predicted"}
            Given all the returns, later ones too; given those up to and including the date; or given those
            before it. Forecasts use only the last. Smoothed ones look ahead, so never trade on them.

        Returns
        -------
        DataFrame
            A row a date, and a column a regime, numbered from 1.
        """
        model, (first, stop) = self.model, self._sample
        theta, y, sample, _ = model._mean_lags.split(
            self._theta, np.array(model.y.to_numpy()[first:]), stop - first
        )
        which = _KINDS.index(choose("kind", kind, _KINDS))
        found = model._probabilities(theta, y, model._regimes(theta, y, sample))[which]
        full = np.pad(found.T, ((model.y.size - y.size, 0), (0, 0)), constant_values=np.nan)
        return pd.DataFrame(full, model.y.index, pd.RangeIndex(1, model.regimes + 1, name="regime"))

    def _more_facts(self) -> list[tuple[str, str]]:
        single = self._details.numbers.get("one regime")
        return [] if single is None or self.model._mean_lags.lags else [("With one regime", f"{single:.3f}")]

    def _more_tables(self) -> list[pd.DataFrame]:
        theta, y, sample, _ = self._split()
        regimes = self.model._regimes(theta, y, sample)
        smoothed = self.model._probabilities(theta, y, regimes)[2]
        variances = np.sum(smoothed * [own.volatility**2 for own in regimes], axis=1) / smoothed.sum(axis=1)
        table = {
            "share of dates": smoothed.mean(axis=1),
            "mean stay": 1 / (1 - np.diag(self.transition_matrix)),
            "volatility": np.sqrt(variances),
        }
        return [pd.DataFrame(table, [f"regime {k}" for k in self.transition_matrix])]


class MarkovGARCH(LikelihoodModel[MarkovResult]):
    """A GARCH model whose parameters switch among regimes, by a hidden Markov chain.

    The form is that of Haas, Mittnik and Paolella (2004), with Hamilton's (1989) filter. The return is
    mu + e, and every regime's variance is updated on each date with the same shock:

        h[k][t] = omega[k] + (alpha[k] + gamma[k] [e[t-1] < 0]) e[t-1]**2 + beta[k] h[k][t-1]

    and in regime k, e = sqrt(h[k]) z. ``p[i,j]`` is the probability of a move from regime i to regime j. The
    chain starts from its stationary distribution, and regime 1 has the lowest mean variance. The VaR and the
    ES are the exact ones of the regimes' mixture, by their probabilities given the dates before.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    regimes : {2, 3}
        The number of regimes.
    vol : {"garch", "gjr"}
        Each regime's variance model. "garch" has no gamma.
    dist : str or Distribution
        The distribution of z, as for :func:`garchflex.arch_model`. Each regime has its own shape.
    mean : {"constant", "zero", "ar"}
        The same in all regimes.
    shared : sequence of str
        The parameters that all regimes have in common, such as ``("nu",)``.
    lags : int or sequence of int, optional
        Of an AR mean; by default 1.
    init : {"backcast", "sample", "unconditional"}
        Each variance's start, as for :func:`garchflex.arch_model`'s ``fit``.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.MarkovGARCH(gf.datasets.load("wti").iloc[-2000:]).fit()
    >>> result.probabilities("predicted").shape
    (2000, 2)
    """

    _cannot = FAMILY.cannot

    _result_class = MarkovResult

    def __init__(
        self,
        y: ArrayLike | None = None,
        regimes: int = 2,
        vol: str = "garch",
        dist: str | ArchDistribution = "normal",
        mean: str = "constant",
        shared: Sequence[str] = (),
        *,
        lags: int | Sequence[int] | None = None,
        init: str = "backcast",
    ) -> None:
        super().__init__(y, choose("mean", mean, ("constant", "zero", "ar")), lags)
        self.regimes, self.vol = check_count("regimes", regimes, 2, 3), choose("vol", vol, ("garch", "gjr"))
        self.distribution, self.init = distribution(dist), choose("init", init, INITS)
        shared = [shared] if isinstance(shared, str) else list(shared)
        self._layout = Layout(
            self.regimes, self.mean != "zero", self.vol == "gjr", distribution_of(self.distribution), shared
        )
        self._own_names = self._layout.names
        self.name = f"Markov-switching {self.vol.upper()}: {self.regimes} regimes, {self.distribution.name}"

    def _arguments(self) -> dict[str, Any]:
        own = {"regimes": self.regimes, "vol": self.vol, "dist": self.distribution, "mean": self.mean}
        return own | {"shared": list(self._layout.shared), "init": self.init}

    def _traits(self) -> Traits:
        regime = of_process(GARCH(o=int(self.vol == "gjr")))
        return together(
            having("regimes", may_have=("components",)), regime, of_distribution(self._layout.dist)
        )

    def _likelihood(self, y: Array) -> MarkovLikelihood:
        return MarkovLikelihood(y, self._layout, self.init)

    def _violation(self, theta: Array) -> str | None:
        layout = self._layout
        if not layout.transitions(theta).min() > 0:
            return "Each p[i,j] must be positive, and those of one regime i must add up to less than 1"
        for k, ((omega, alpha, gamma, beta), shape) in enumerate(
            zip(layout.garch(theta).T, layout.shapes(theta), strict=True), 1
        ):
            if omega <= 0 or min(alpha, beta) < 0 or alpha + gamma < -ROUNDING or beta > 1:
                return f"Regime {k} needs omega > 0, alpha >= 0, alpha + gamma >= 0 and 0 <= beta <= 1"
            if reason := layout.dist.violation(shape):
                return f"In regime {k}, {reason}"
        return None

    def _growth(self, theta: Array) -> Array:
        """The matrix that carries E[h; regime] from one date to the next."""
        layout, axes = self._layout, np.eye(self.regimes)
        (_, alpha, gamma, beta), moves = layout.garch(theta), layout.transitions(theta)
        falls = [layout.dist.half_moments(2, tuple(shape))[1] for shape in layout.shapes(theta)]
        steps = [
            np.diag(beta) + np.outer(alpha + gamma * fall, axis)
            for fall, axis in zip(falls, axes, strict=True)
        ]
        return np.hstack([np.kron(row[:, None], step) for row, step in zip(moves, steps, strict=True)])

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        radius = np.abs(np.linalg.eigvals(self._growth(theta))).max()
        evidence = f"its regimes' joint persistence is {radius:.6f}"
        return explosive(evidence, radius) if radius > 1 + ROUNDING else None

    def _as_rows(self, theta: Array, variances: Sequence[Array]) -> list[Rows]:
        layout = self._layout
        return [
            Rows(np.full(own.size, layout.mean(theta)), np.sqrt(own), layout.dist, shape)
            for own, shape in zip(variances, layout.shapes(theta), strict=True)
        ]

    def _regimes(self, theta: Array, y: Array, sample: Array) -> list[Rows]:
        """Each date's forecast, were its regime known."""
        garch, shocks = self._likelihood(sample).regimes[0].filter, y - self._layout.mean(theta)
        return self._as_rows(theta, [garch.variances(theta[own], shocks) for own in self._layout.places])

    def _probabilities(self, theta: Array, y: Array, regimes: Sequence[Rows]) -> tuple[Array, Array, Array]:
        return hamilton.probabilities(
            self._layout.transitions(theta), np.array([own.logpdf(y) for own in regimes])
        )

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        regimes = self._regimes(theta, y, sample)
        return pool_rows(regimes, self._probabilities(theta, y, regimes)[0])

    def _named(self, theta: Array, y: Array, regimes: Sequence[Rows]) -> dict[str, Values]:
        predicted = self._probabilities(theta, y, regimes)[0]
        probabilities = {f"probability[{k}]": row for k, row in enumerate(predicted, 1)}
        return probabilities | {f"volatility[{k}]": own.volatility for k, own in enumerate(regimes, 1)}

    def _shape_paths(self, theta: Array, y: Array, sample: Array) -> dict[str, Values]:
        return self._named(theta, y, self._regimes(theta, y, sample))

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        layout, y = self._layout, np.append(y, 0.0)
        regimes = self._regimes(theta, y, sample)
        start = (
            self._probabilities(theta, y, regimes)[0][:, -1],
            np.array([own.volatility[-1] ** 2 for own in regimes]),
        )
        if draws is None:
            return layout.mean(theta) + paths.simulated(layout, theta, *start, size, rng)[0]
        return layout.mean(theta) + paths.resampled(layout, theta, *start, draws)

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        layout = self._layout
        omega, alpha, gamma, beta = layout.garch(theta)
        stationary = hamilton.probabilities(layout.transitions(theta), np.zeros((self.regimes, 1)))[0][:, 0]
        first = omega / np.maximum(1 - alpha - gamma / 2 - beta, 0.01)
        shocks, states, variances = paths.simulated(layout, theta, stationary, first, (1, nobs), rng)
        y, regimes = layout.mean(theta) + shocks[0], self._as_rows(theta, list(variances[0].T))
        volatility = pool_rows(regimes, self._probabilities(theta, y, regimes)[0]).volatility
        return {
            "data": y,
            "volatility": volatility,
            "regime": states[0] + 1,
            **self._named(theta, y, regimes),
        }
