"""Fitted distributions against the standardised residuals."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from garchflex.core.predictive import Predictive, normal_scores
from garchflex.inputs.options import is_short
from garchflex.plots import _style
from garchflex.plots._inputs import forecasts_of, labelled
from garchflex.support.types import Array, Axes

_RESIDUAL = "Standardised residual"


def _distinct_shapes(forecasts: Predictive) -> tuple[Array, Array]:
    """A row for each shape that the distribution takes, and the share of the dates on which it does."""
    shape = forecasts._rows.shape
    if shape.ndim == 1 or not shape.size:
        return shape.reshape(1, -1), np.ones(1)
    shapes, counts = np.unique(shape.T, axis=0, return_counts=True)
    return np.ascontiguousarray(shapes), counts / counts.sum()


def _pooled(formula: Callable[[Array, Array], Array], forecasts: Predictive, z: Array) -> Array:
    """The mean of `formula` over the dates' distributions, which is what the pooled residuals follow."""
    shapes, shares = _distinct_shapes(forecasts)
    return np.asarray(sum(share * formula(z, shape) for shape, share in zip(shapes, shares, strict=True)))


def density(result: object, *, ax: Axes | None = None) -> Axes:
    """Draw the fitted density against a histogram of the standardised residuals, on a log scale.

    Where the shape varies by date, the curve is the mean of all the dates' densities.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        Historical simulation has no density, and is refused.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    forecasts = forecasts_of(result)
    dist = forecasts._rows.dist
    if forecasts.logpdf().isna().all():
        raise ValueError("Historical simulation has no density to draw; use plots.tails or plots.qq")
    name = f"{dist.name}, mean over dates" if len(_distinct_shapes(forecasts)[0]) > 1 else dist.name
    pdf = partial(_pooled, lambda z, shape: np.exp(dist.logpdf(z, shape)), forecasts)
    return _style.draw_density(forecasts._shocks(), pdf, name, _RESIDUAL, ax)


def qq(result: object, *, ax: Axes | None = None) -> Axes:
    """Draw the sorted residuals against the fitted quantiles, with a 95% pointwise band.

    Where the shape varies by date, no one distribution fits all residuals. Each is then taken through its own
    date's cdf and the normal quantile function, which gives a standard normal if the model is right.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> ax = gf.plots.qq(result)
    """
    forecasts = forecasts_of(result)
    dist, shapes = forecasts._rows.dist, _distinct_shapes(forecasts)[0]
    if len(shapes) > 1:
        scores = normal_scores(forecasts.pit(), forecasts._pit(from_above=True))
        return _style.draw_qq(scores, special.ndtri, "Normal", "Normal score of return", ax)
    return _style.draw_qq(forecasts._shocks(), lambda q: dist.ppf(q, shapes[0]), dist.name, _RESIDUAL, ax)


def tails(results: object, side: str = "long", *, ax: Axes | None = None) -> Axes:
    """Overlay fitted distributions in one tail: the log-scale probability of a residual beyond each value.

    The dots are the first model's residuals, at (rank - 1/2) / count. Where a shape varies by date,
    the curve is the mean probability over the dates.

    Parameters
    ----------
    results : fitted result, backtest or Predictive, or a dict of them
    side : {"long", "short"}
        The left tail or the right.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    short, models = is_short(side), [(name, forecasts_of(each)) for name, each in labelled(results)]
    sign, (first_name, first) = 1.0 if short else -1.0, models[0]
    depths = np.sort(sign * first._shocks())[::-1]
    probabilities, shown = (np.arange(depths.size) + 0.5) / depths.size, depths >= 1
    grid = sign * np.linspace(1, max(1.1 * depths[0], 4), 80)
    ax = _style.axes(ax)
    for position, (name, forecasts) in enumerate(models):
        dist = forecasts._rows.dist
        beyond = _pooled(dist.sf if short else dist.cdf, forecasts, grid)
        ax.plot(grid, beyond, label=name, **_style.curve(position))
    label = f"Residuals of {first_name}" if len(models) > 1 else "Residuals"
    ax.plot(
        sign * depths[shown],
        probabilities[shown],
        "o",
        color=_style.GREY,
        markersize=3,
        zorder=1,
        label=label,
    )
    ax.set(
        xlabel=_RESIDUAL,
        ylabel=f"Probability {'above' if short else 'below'} (log scale)",
        yscale="log",
        ylim=(probabilities[0] / 20, 0.5),
    )
    ax.legend(frameon=False, loc="upper right" if short else "upper left")
    return ax
