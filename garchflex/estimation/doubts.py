"""Reasons to distrust a fit that converged."""

from collections.abc import Callable

import numpy as np

from garchflex._types import Array
from garchflex.estimation.assembly import GARCHLikelihood
from garchflex.estimation.estimate import Estimate
from garchflex.volatility.process import half_moments


def _collapses(likelihood: GARCHLikelihood, theta: Array) -> bool:
    """Whether the variance all but vanishes somewhere, as it does where a run of zeros rules the fit."""
    variances = likelihood.in_sample(theta)[1]
    return bool(variances.min() < 1e-4 * np.median(variances))


def doubts_about(likelihood: GARCHLikelihood, found: Estimate) -> list[str]:
    theta, stages = found.theta, found.stages
    shape, y = theta[likelihood.blocks.shape], likelihood.mean.y
    doubts = likelihood.filter.doubts(theta[likelihood.blocks.variance], half_moments(likelihood.law, shape))
    if any(k >= likelihood.blocks.shape.start for k in stages[-1].problem.coordinates.free):
        doubts += likelihood.law.doubts(shape)
    touched = {stage.problem.labels[wall] for stage in stages for wall in stage.touching}
    if touched & set(likelihood.filter.slack_labels):
        doubts.append(
            "The estimate is on the edge of the invertible region: the variance filter never forgets its "
            "start, and may be unstable on new data. Use a longer sample or another variance model."
        )
    return doubts + sample_doubts(y, lambda: bool(doubts) or _collapses(likelihood, theta))


def sample_doubts(y: Array, suspicious: Callable[[], bool] = bool) -> list[str]:
    """Doubts about the returns themselves. Fewer zeros are worth naming if the fit is doubtful anyway."""
    doubts, zeros = [], int(np.count_nonzero(y == 0))
    if zeros > 0.25 * y.size or (zeros > 0.05 * y.size and suspicious()):
        doubts.append(
            f"{zeros} of the {y.size} returns ({zeros / y.size:.0%}) are exactly zero, which no continuous "
            "law describes. Look for stale prices."
        )
    if y.size < 100:
        doubts.append(f"{y.size} observations are too few to trust the estimates or their standard errors.")
    return doubts
