"""Criteria that the shared optimiser maximises over a location, a scale and a shape."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from garchflex.distributions.base import Density, Distribution, Standardisation, smoothing_radius
from garchflex.numerics.differences import central_steps, jacobian
from garchflex.numerics.optimiser.likelihood import NO_SLACK, Evaluation, Likelihood
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special import lambda_quantile
from garchflex.stats._starts import HIGHEST, LOWEST, lambda_cdf, slack_at_ends
from garchflex.stats._ties import Cells
from garchflex.support.types import Array, Values

_QUARTILE_LOGITS = special.logit([0.25, 0.5, 0.75])
# Standardised observations closer than this are tied: the spacing between them is mostly rounding.
_TIE = 1e-5


class QuartileDistribution(Distribution):
    """The FKML distribution with median 0 and interquartile range 1, since it may have no moments."""

    name = "Generalized Lambda"
    parameters = (Parameter("lambda3", LOWEST, HIGHEST), Parameter("lambda4", LOWEST, HIGHEST))

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 0.0)]

    def standardisation(self, shape: Array) -> Standardisation:
        low, middle, high = lambda_quantile.quantile_changes(_QUARTILE_LOGITS, *shape).T
        return Standardisation(middle[0], high[0] - low[0], list(middle[2:]), list(high[2:] - low[2:]))

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        log, by_x, *by_shape = lambda_quantile.log_density(x, *shape)
        return Density(log, by_x, by_shape)

    def mirror(self, shape: Array) -> Array:
        return shape[::-1]

    def cdf(self, z: Array, shape: Array) -> Array:
        return lambda_cdf(z, shape)


class SampleLikelihood(Likelihood):
    """The likelihood of an independent sample. Its parameters are the location, the scale, then the shape."""

    def __init__(self, dist: Distribution, sample: Array) -> None:
        self.dist, self.sample, self._rounding, self.rough = dist, sample, 0.0, dist.may_have_kink

    def parameters(self) -> list[Parameter]:
        return [Parameter("loc"), Parameter("scale", 1e-6, 1e6), *self.dist.parameters]

    def _terms(self, theta: Array) -> tuple[Array, Array]:
        return self._density_terms(self.sample, theta)

    def _density_terms(self, points: Array, theta: Array) -> tuple[Array, Array]:
        z = (points - theta[0]) / theta[1]
        log, by_z, by_shape = self.dist.density(z, theta[2:], self._rounding)
        return log - np.log(theta[1]), np.array([-by_z / theta[1], -(1 + by_z * z) / theta[1], *by_shape])

    def evaluate(self, theta: Array) -> Evaluation:
        terms, scores = self._terms(theta)
        return Evaluation(float(terms.sum()), scores.sum(axis=1), self.slack(theta))

    def slack(self, theta: Array) -> Array:
        return NO_SLACK

    def scores(self, theta: Array) -> Array:
        return self._terms(theta)[1]

    def _rounded(self, radius: float) -> Likelihood:
        other = copy.copy(self)
        other._rounding = radius
        return other

    def smoothed_at(self, theta: Array) -> Likelihood:
        return self._rounded(smoothing_radius(self.sample.size)) if self.dist.may_have_kink else self

    def relaxations(self, theta: Array) -> Iterable[Likelihood]:
        return [self._rounded(radius) for radius in self.dist.roundings(theta[2:], self.sample.size)]


class IntervalLikelihood(SampleLikelihood):
    """An observation in a cell counts by the cell's probability, which unlike a density cannot exceed 1."""

    exact = False

    def __init__(self, dist: Distribution, sample: Array, cells: Cells) -> None:
        super().__init__(dist, sample)
        self._points, self._counts = cells.outside(sample), cells.stop - cells.start
        self._edges = np.array([cells.low, cells.high])

    def _log_probabilities(self, theta: Array) -> Array:
        z, logs = (self._edges - theta[0]) / theta[1], np.empty(self._counts.size)
        # The right tail is read from the mirrored distribution, where it does not cancel.
        right = self._edges[0] > 0
        for side, sign, shape in ((~right, 1, theta[2:]), (right, -1, self.dist.mirror(theta[2:]))):
            low, high = self.dist.cdf(sign * z[:, side].ravel(), shape).reshape(2, -1)
            logs[side] = np.log(sign * (high - low))
        return logs

    def _terms(self, theta: Array) -> tuple[Array, Array]:
        terms, scores = self._density_terms(self._points, theta)
        changes = jacobian(self._log_probabilities, theta, central_steps(theta))
        return (
            np.concatenate([terms, self._log_probabilities(theta).repeat(self._counts)]),
            np.hstack([scores, changes.repeat(self._counts, axis=1)]),
        )


class LambdaLikelihood(SampleLikelihood):
    """Of a sorted sample. A power above 1 makes the density positive at that end, where the maximum lies."""

    slack_labels = ("the support starts at the least value", "the support ends at the greatest value")

    def __init__(self, sample: Array) -> None:
        super().__init__(QuartileDistribution(), sample)

    def slack(self, theta: Array) -> Array:
        return np.minimum(slack_at_ends(theta[2:], (self.sample[[0, -1]] - theta[0]) / theta[1]), 1.0)

    def logits(self, theta: Array) -> tuple[Array, Array]:
        """The logit of the cdf at each observation, and its derivatives in the parameters."""
        centre, width, centre_changes, width_changes = self.dist.standardisation(theta[2:])
        z = (self.sample - theta[0]) / theta[1]
        logits = lambda_quantile.logit_of_cdf(centre + width * z, *theta[2:])
        _, slope, *moves = lambda_quantile.quantile_changes(logits, *theta[2:])
        by_shape = [
            first + second * z - move
            for first, second, move in zip(centre_changes, width_changes, moves, strict=True)
        ]
        changes = np.array([np.full(z.size, -width / theta[1]), -width * z / theta[1], *by_shape])
        return logits, changes / slope


class AnchoredLikelihood(Likelihood):
    """The same likelihood, with the logits of the two extreme observations in place of location and scale.

    The support then holds the sample by construction, and a maximum on its end is approached smoothly.
    """

    exact = False

    def __init__(self, sample: Array) -> None:
        self._ends = sample[[0, -1]]
        self._counts = (sample[:, None] == self._ends).sum(axis=0)
        self._inner = SampleLikelihood(
            QuartileDistribution(), sample[(sample > sample[0]) & (sample < sample[-1])]
        )

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("first logit", -300.0, 0.0),
            Parameter("last logit", 0.0, 300.0),
            *QuartileDistribution.parameters,
        ]

    def usual(self, theta: Array) -> Array:
        """The median, the interquartile range and the powers."""
        first, last, low, middle, high = lambda_quantile.quantile_changes(
            np.concatenate([theta[:2], _QUARTILE_LOGITS]), *theta[2:]
        )[0]
        scale = np.ptp(self._ends) / (last - first)
        return np.array([self._ends[0] + scale * (middle - first), scale * (high - low), *theta[2:]])

    def _usual_and_end_terms(self, theta: Array) -> Array:
        values, slopes, _, _ = lambda_quantile.quantile_changes(theta[:2].copy(), *theta[2:])
        densities = (
            special.expit(theta[:2])
            * special.expit(-theta[:2])
            / slopes
            * np.ptp(values)
            / np.ptp(self._ends)
        )
        return np.concatenate([self.usual(theta), self._counts * np.log(densities)])

    def _terms(self, theta: Array) -> tuple[float, Array]:
        values = self._usual_and_end_terms(theta)
        changes = jacobian(self._usual_and_end_terms, theta, central_steps(theta))
        terms, scores = self._inner._terms(values[:4])
        return float(terms.sum() + values[4:].sum()), np.hstack([changes[:, :4] @ scores, changes[:, 4:]])

    def evaluate(self, theta: Array) -> Evaluation:
        value, scores = self._terms(theta)
        return Evaluation(value, scores.sum(axis=1))

    def scores(self, theta: Array) -> Array:
        return self._terms(theta)[1]


class Spacings(LambdaLikelihood):
    """The log product of spacings (Cheng and Amin, 1983). The density replaces a tie's empty spacing."""

    exact = False

    def evaluate(self, theta: Array) -> Evaluation:
        (s, changes), tied = self.logits(theta), np.diff(self.sample) < _TIE
        low, high = s[:-1][~tied], s[1:][~tied]
        value = np.sum(special.log_expit(high) + special.log_expit(-low) + np.log(-np.expm1(low - high)))
        value += special.log_expit(s[0]) + special.log_expit(-s[-1])
        weights, pull = np.zeros(s.size), 1 / np.expm1(high - low)
        weights[1:][~tied] += special.expit(-high) + pull
        weights[:-1][~tied] -= special.expit(low) + pull
        weights[[0, -1]] += special.expit(-s[0]), -special.expit(s[-1])
        terms, scores = self._density_terms(self.sample[1:][tied], theta)
        return Evaluation(
            float(value + terms.sum()),
            (changes * weights).sum(axis=1) + scores.sum(axis=1),
            self.slack(theta),
        )


class AndersonDarling(LambdaLikelihood):
    """Minus the Anderson-Darling statistic."""

    exact = False

    def evaluate(self, theta: Array) -> Evaluation:
        (s, changes), size = self.logits(theta), self.sample.size
        rising = (2 * np.arange(size) + 1) / size
        value = np.sum(1 + rising * special.log_expit(s) + (2 - rising) * special.log_expit(-s))
        return Evaluation(
            float(value), (changes * (rising - 2 * special.expit(s))).sum(axis=1), self.slack(theta)
        )
