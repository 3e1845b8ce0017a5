"""`auto_model`: one of arch's models, whose estimates are shrunk towards typical values."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert, serious
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.fit_options import wants_display
from garchflex.core.forecaster import Refit, Refitter
from garchflex.core.refusals import refusing
from garchflex.core.report import Report
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.checks import check_enough
from garchflex.inputs.dates import is_daily
from garchflex.inputs.options import check_flag
from garchflex.models.auto import FAMILY
from garchflex.models.auto.shrinkage import Shrinker, Shrunk
from garchflex.models.auto.typical import ANYTHING, KINDS, Kind
from garchflex.models.garch.classes import ConstantMean
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.checks import parameter_alerts
from garchflex.models.garch.likelihood import likelihood_of
from garchflex.models.garch.refitter import ArchRefitter
from garchflex.models.garch.result import POSTERIOR, GARCHResult
from garchflex.support.types import Cutoff
from garchflex.volatility.tgarch import TGARCH

_NAMES = ["mu", "omega", "alpha_pos[1]", "alpha_neg[1]", "beta[1]", "eta", "lambda"]


def _alerts(likelihood: GARCHLikelihood, found: Shrunk) -> list[Alert]:
    alerts = parameter_alerts(likelihood, found.theta)
    alerts += likelihood.dist.alerts(found.theta[likelihood.blocks.shape])
    return alerts + sample_alerts(likelihood.mean.y, lambda: bool(serious(alerts)))


def _account(kinds: Sequence[Kind], found: Shrunk) -> str:
    opening = "auto_model fitted a TGARCH with skew-t shocks"
    if len(kinds) == 1:
        return f"{opening}. These returns are not daily, so it shrank the estimates only slightly."
    shares = ", ".join(
        f"{kind.name} {weight:.0%}"
        for kind, weight in zip(kinds, found.weights, strict=True)
        if weight >= 0.005
    )
    return (
        f"{opening}, and shrank the estimates towards those typical of daily returns. It weighted each kind "
        f"of series by how well it fits: {shares}."
    )


class AutoModel(ConstantMean):
    """What :func:`garchflex.auto_model` returns.

    Parameters
    ----------
    y : Series, array_like or None
        Returns, oldest first. None gives a model that can only simulate.
    """

    _cannot = FAMILY.cannot

    def __init__(self, y: ArrayLike | None = None) -> None:
        super().__init__(y, volatility=TGARCH(), distribution=distribution("skewt"))  # type: ignore[arg-type]

    def _kinds(self) -> Sequence[Kind]:
        return KINDS if is_daily(_arch.series(self).index) else [ANYTHING]

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        name, arguments = self._stored()
        return name, arguments | {"kinds": len(self._kinds())}

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "auto_model", {"y": super()._recipe()[1]["y"]}

    def _check(self, **options: Any) -> None:  # type: ignore[override]
        if "fixed" in options:
            self._require("hold parameters")
        if unknown := set(options) - {"disp", "show_warning", "first_obs", "last_obs"}:
            raise ValueError(f"{unknown.pop()} has no use with auto_model, which makes every choice itself")
        if type(self.volatility) is not TGARCH or self._names() != _NAMES or not self._is_skew_t():
            raise ValueError("auto_model's variance model and distribution cannot be changed; use arch_model")

    def _is_skew_t(self) -> bool:
        return distribution_of(self.distribution).name == distribution_of(distribution("skewt")).name

    def _refitter(self, **options: Any) -> Refitter:
        self._check(**options)
        return _AutoRefitter(self, **options)

    def fit(  # type: ignore[override]
        self,
        *,
        disp: bool | str = "off",
        show_warning: bool = True,
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
    ) -> GARCHResult:
        """Estimate the model.

        Parameters
        ----------
        disp : {"off", "final"} or bool
            Whether to print the fit's notes.
        show_warning : bool
            Whether the fit's alerts are issued as warnings. The result records them either way.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.

        Returns
        -------
        ARCHModelResult
            Its estimates are a weighted mean of posterior modes, and its standard errors approximate the
            posterior's standard deviations. ``notes`` says what was done.
        """
        self._check()
        loud, show_warning = wants_display(disp), check_flag("show_warning", show_warning)
        twin = self._bound(first_obs, last_obs, "backcast", None)
        origin = twin._current_origin()
        check_enough(origin.stop - origin.first, len(_NAMES))
        likelihood, kinds = likelihood_of(twin, origin), self._kinds()
        found = Shrinker(likelihood, kinds).shrink()
        alerts, notes = _alerts(likelihood, found), [_account(kinds, found)]
        report = replace(
            Report.of_edges(found.failure, found.edges(), found.covariance, _NAMES, (), alerts, notes),
            evaluations=sum(mode.problem.evaluations for mode in found.modes),
            maximum_likelihood=False,
        )
        if loud:
            print(*report.all_notes, sep="\n")
        self._keep_sample(twin)
        value, paths = likelihood.evaluate(found.theta).value, twin._paths(found.theta, likelihood)
        result = GARCHResult(twin, found.theta, value, found.covariance, POSTERIOR, report, paths)
        if show_warning:
            result._report.warn()
        return result


class _Memory(NamedTuple):
    found: Shrunk
    # Second, where `ArchRefitter.rows` looks for it.
    likelihood: GARCHLikelihood
    shrinker: Shrinker


def _units_suit(likelihood: GARCHLikelihood) -> bool:
    """Whether the sample is about as volatile as the one that set the parameters' units and bounds."""
    return bool(0.5 < likelihood.mean.y.std() / likelihood.scale < 2)


class _AutoRefitter(ArchRefitter):
    def __init__(self, model: AutoModel, **options: Any) -> None:
        super().__init__(model, **options)
        self._kinds, self.description = model._kinds(), "auto_model (TGARCH with skew-t shocks, shrunk)"

    def _slid(self, first: int, stop: int, memory: _Memory) -> _Memory | None:
        """The fit on the last window's set-up, if that serves."""
        earlier, likelihood, shrinker = memory
        with suppress(ValueError):  # a fit from the start will say what is wrong with this window
            if self._move(likelihood, first, stop) and _units_suit(likelihood):
                found = shrinker.shrink(earlier)
                return None if found.failure else memory._replace(found=found)
        return None

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        if not (previous and (memory := self._slid(first, stop, previous.memory))):
            likelihood = self._likelihood(first, stop)
            shrinker = Shrinker(likelihood, self._kinds)
            memory = _Memory(
                shrinker.shrink(previous.memory.found if previous else None), likelihood, shrinker
            )
        found, likelihood, _ = memory
        alerts = () if found.failure else _alerts(likelihood, found)
        return Refit(np.array(found.theta), found.failure, memory, alerts)


@refusing("auto_model", FAMILY.cannot)
def auto_model(y: ArrayLike | None) -> AutoModel:
    """The model to use if you have no reason to choose another.

    It is a TGARCH (Zakoian, 1994) with a constant mean and Hansen's (1994) skew-t shocks.

    A few years of data pin its seven parameters down poorly, so they are shrunk towards values that are
    typical of daily returns: of a single stock, of an index, or of a currency or commodity, each as far as
    the sample resembles it. A long sample, or one that resembles none of them, is hardly shrunk. A fit reads
    nothing outside its own sample.

    Parameters
    ----------
    y : Series, array_like or None
        Returns in any units, oldest first. They are taken to be daily unless their dates say otherwise;
        then they are shrunk only slightly. None gives a model that can only simulate.

    Returns
    -------
    ARCHModel
        Its ``fit`` takes no choices, and gives the same kind of result as :func:`garchflex.arch_model`'s.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.auto_model(gf.datasets.load("sp500").iloc[-1000:]).fit()
    >>> "an index" in result.notes[0]
    True
    """
    return AutoModel(y)
