"""When each regime of a switching model held."""

from __future__ import annotations

from garchflex.models.markov.model import MarkovResult
from garchflex.plots import _style
from garchflex.support.types import Panels, SeveralAxes

# From the calmest regime to the wildest.
_COLOURS = {2: (_style.SKY, _style.VERMILION), 3: (_style.SKY, _style.ORANGE, _style.VERMILION)}


def regimes(result: MarkovResult, kind: str = "smoothed", *, ax: SeveralAxes = None) -> Panels:
    """Draw the returns, and below them the regimes' probabilities, stacked.

    Parameters
    ----------
    result : fitted MarkovGARCH
    kind : {"smoothed", "filtered", "predicted"}
        As for the result's ``probabilities``.
    ax : two matplotlib Axes, optional

    Returns
    -------
    array of matplotlib Axes
        The returns, then the probabilities.
    """
    if not (hasattr(result, "probabilities") and hasattr(result, "model")):
        raise ValueError(f"Expected a fit of garchflex.MarkovGARCH; got a {type(result).__name__}")
    probabilities = result.probabilities(kind)
    known = probabilities.notna().all(axis=1).to_numpy()
    wildest_first = probabilities[known].iloc[:, ::-1]
    top, bottom = panels = _style.panels(ax, 2, (9.0, 5.0))
    dates = _style.time_axis(top, probabilities.index)[known]
    top.plot(dates, result.model.y[known], color=_style.GREY, lw=0.5)
    top.set_ylabel("Return")
    bottom.stackplot(
        _style.time_axis(bottom, probabilities.index)[known],
        wildest_first.to_numpy().T,
        labels=[f"Regime {k}" for k in wildest_first],
        colors=_COLOURS[probabilities.shape[1]][::-1],
        linewidth=0,
    )
    bottom.set(ylabel=f"{kind.capitalize()} probability", ylim=(0, 1))
    _style.legend_above(bottom)
    _style.date_last_only(panels, ax)
    return panels
