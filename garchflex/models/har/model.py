"""Corsi's (2009) heterogeneous autoregression of a realized measure, with or without returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.auxiliary import check_order, columns_of
from garchflex.core.lags import Lags
from garchflex.core.likelihood_fit import Estimator, Fitted
from garchflex.core.measured import MeasuredModel
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN, Details
from garchflex.core.standalone import refuse_options
from garchflex.distributions import distribution, distribution_of
from garchflex.inputs.checks import later_returns
from garchflex.inputs.dates import check_dates
from garchflex.inputs.options import check_flag, choose, one_or_several
from garchflex.models.har import FAMILY
from garchflex.models.har.equation import VARIANTS, Equation, History
from garchflex.models.har.estimation import COVARIANCES, fit_measure, fit_with_returns
from garchflex.models.har.results import NO_RETURNS, HARRegression, HARResult, floor_alerts_at
from garchflex.models.har.rolling import RollingRegression
from garchflex.support.types import Array, Cutoff, Parameters, Regressors, Rng


@dataclass(frozen=True)
class _TwoStages:
    model: HAR
    # None where no standard errors are wanted.
    cov_type: str | None

    def __call__(self, y: Array, previous: Any) -> Fitted:
        model = self.model
        history = model._history(y, y.size)
        return fit_with_returns(
            history, y, model._has_mean, model._dist, model.parameter_names, self.cov_type
        )


def _variants(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    chosen = {choose("variant", name, VARIANTS) for name in one_or_several(given)}
    return tuple(name for name in VARIANTS if name in chosen)


class HAR(MeasuredModel[HARResult]):
    """Corsi's (2009) regression of a realized measure x on its means over the last day, week and month.

        x[t] = Const + sum over the lags k of measure[k] mean(x[t-k], ..., x[t-1]) + error

    Without returns it forecasts the measure. Given returns, their variance is ``scale`` times that forecast,
    which takes in the night, and the result has risk figures like any other.

    No forecast in levels is below a tenth of the mean over the longest lag; the notes say when that binds.

    Parameters
    ----------
    measure : Series, DataFrame, dict or array_like
        A measure of each date's variance, known at that date's close: do not lag it. It is matched with `y`
        by date, or else by position. Of a table, as from ``gf.realized.measures``, or of a dict of series,
        ``variance`` is read, and the columns that the variants need.
    y : Series or array_like, optional
        Returns, oldest first.
    lags : sequence of int, or int
        The lengths of the means. A count stands for all lengths up to it.
    log : bool
        Regress log x on the logs of the means. Forecasts return to levels through ``smearing``, the mean of
        the exponentials of the residuals.
    variant : str or sequence of str, optional
        Each adds a term for the day before. "jump" is the excess of x over ``bipower``, "semivariance" is
        ``semivariance_down``, and "quarticity" is x times the root of ``quarticity``. In logs the terms
        are that excess, semivariance and root, each over x. They follow Andersen, Bollerslev and Diebold
        (2007), Patton and Sheppard (2015), and Bollerslev, Patton and Quaedvlieg (2016), in that order.
    dist : str or Distribution, optional
        The distribution of the returns; by default normal.
    mean : {"zero", "constant"}, optional
        Their mean; by default zero.

    Examples
    --------
    >>> import garchflex as gf
    >>> truth = [0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.07, 0.38]
    >>> path = gf.RealizedGARCH().simulate(truth, 1000, seed=0)
    >>> ahead = gf.HAR(path["measure"]).fit().forecast(5)
    >>> table = gf.risk.forecast(gf.HAR(path["measure"], path["data"], dist="t").fit())
    """

    _result_class = HARResult
    _cannot = FAMILY.cannot

    def __init__(
        self,
        measure: Regressors,
        y: ArrayLike | None = None,
        lags: int | Sequence[int] = (1, 5, 22),
        *,
        log: bool = False,
        variant: str | Sequence[str] | None = None,
        dist: str | ArchDistribution | None = None,
        mean: str | None = None,
    ) -> None:
        self._alone = y is None and measure is not None
        if self._alone:
            given = {"dist": dist, "mean": mean}
            refuse_options(
                {name: each for name, each in given.items() if each is not None}, "without returns y"
            )
        if str(mean).lower() == "ar":
            self._require("take an AR mean")
        check_order(y, measure, "HAR(measure, y)")
        super().__init__(y, choose("mean", "zero" if mean is None else mean, ("zero", "constant")))
        self.lags, self.log = tuple(Lags("ar", lags).lags), check_flag("log", log)
        if lags is None or not self.lags:
            raise ValueError(f"lags must hold at least one length, such as (1, 5, 22); got {lags!r}")
        self.variant, self.distribution = _variants(variant), distribution("normal" if dist is None else dist)
        self._equation = Equation(self.lags, self.log, self.variant)
        self._dist = distribution_of(self.distribution)
        self._columns = ["variance", *(VARIANTS[name].column for name in self.variant)]
        self._has_mean, self._may_be_zero = self.mean == "constant", not self.log
        self._take_measure(measure, self._returns, y)
        title = f"HAR({', '.join(map(str, self.lags))}){' in logs' if self.log else ''}"
        self.name, self._own_names = ", ".join([title, *self.variant]), self._equation.names
        if not self._alone:
            self.name += f", {self.distribution.name}"
            own = ["mu", "scale"] if self._has_mean else ["scale"]
            self._own_names = [*self._own_names, *own, *self.distribution.parameter_names()]

    @property
    def y(self) -> pd.Series:
        """The returns, without leading and trailing NaN."""
        if self._returns is None:
            raise ValueError(NO_RETURNS)
        return self._returns.copy()

    def fit(
        self,
        *,
        cov_type: str = "hac",
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        show_warning: bool = True,
    ) -> HARResult | HARRegression:
        """Fit the measure by least squares, then any returns' scale and shape by maximum likelihood.

        Parameters
        ----------
        cov_type : {"hac", "robust"}
            Newey and West's errors, with floor(4 (n / 100)**(2/9)) lags, or White's. Those of the second step
            allow for the first.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`. Its first dates serve the
            regression only as lags.
        show_warning : bool
            Whether the fit's alerts are issued as warnings. The result records them either way.

        Returns
        -------
        HARResult or HARRegression
            The second for a model without returns.
        """
        show_warning = check_flag("show_warning", show_warning)
        if self._returns is not None:
            result = self._fit(first_obs, last_obs, False, cov_type=cov_type)
        else:
            first, stop = self._positions(first_obs, last_obs)
            history = self._window(first, stop, stop)
            fitted = fit_measure(history, choose("cov_type", cov_type, COVARIANCES))
            alerts = (*filter(None, [history.explosion(fitted.theta)]), *fitted.report.alerts)
            result = self._result(
                fitted._replace(report=replace(fitted.report, alerts=alerts)), (first, stop)
            )
        if show_warning:
            result._report.warn()
        return result

    def fix(  # type: ignore[override]
        self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None
    ) -> HARResult | HARRegression:
        """A result at given parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            All the parameters: in order, or by name.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.

        Returns
        -------
        HARResult or HARRegression
            The second for a model without returns. Neither has standard errors.
        """
        fitted = Fitted(self._valid(params), None, GIVEN, Details("given parameters"))
        result: HARResult | HARRegression = self._result(fitted, self._positions(first_obs, last_obs))
        return result

    def _positions(self, first_obs: Cutoff, last_obs: Cutoff) -> tuple[int, int]:
        return _arch.positions_of(self.measure.iloc[:, 0], first_obs, last_obs)

    def _result(self, fitted: Fitted, sample: Sequence[int]) -> Any:
        return (HARRegression if self._alone else HARResult)(self, fitted, (sample[0], sample[1]))

    def _take_later_measure(self, measure: Regressors) -> None:
        """For a model without returns, whose dates are the measure's own."""
        values = columns_of(measure, self._columns, "measure")["variance"]
        later = later_returns(self.measure.iloc[:, 0], values, "measure", "values")
        check_dates(self.measure.index.append(later.index), "measure")
        self._take_measure(measure, later, values)

    def _arguments(self) -> dict[str, Any]:
        own = {"lags": list(self.lags), "log": self.log, "variant": list(self.variant)}
        return own if self._alone else own | {"dist": self.distribution, "mean": self.mean}

    def _estimator(self, **options: Any) -> Estimator:
        if options.pop("fixed", None):
            self._require("hold parameters")
        cov_type = choose("cov_type", options.pop("cov_type", "hac"), COVARIANCES)
        refuse_options(options, "in a fit of HAR")
        return _TwoStages(self, cov_type)

    def _for_refits(self, estimator: Estimator) -> Estimator:
        return _TwoStages(self, None)

    def _rebound(self, estimator: Estimator) -> Estimator:
        assert isinstance(estimator, _TwoStages)
        return replace(estimator, model=self)

    def _for_returns(self, theta: Array) -> tuple[float, float, Array]:
        """The mean, the scale and the shape."""
        own = theta[len(self._equation.names) :]
        return own[0] * self._has_mean, own[int(self._has_mean)], own[1 + self._has_mean :].copy()

    def _violation(self, theta: Array) -> str | None:
        for name, value in zip(self._own_names, theta, strict=True):
            if name in ("smearing", "scale") and value <= 0:
                return f"{name} must be positive; got {value:g}"
        return None if self._alone else self._dist.violation(self._for_returns(theta)[2])

    def _window(self, first: int, stop: int, end: int | None) -> History:
        """The measure from `first` up to `end`, for an estimation sample that ends at `stop`."""
        return History(self._equation, self._values[first:end], stop - first)

    def _history(self, y: Array, fitted: int) -> History:
        return History(self._equation, self._beside(y), fitted)

    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        mean, scale, shape = self._for_returns(theta)
        expected = self._history(y, sample.size).forecasts(theta)[0][:-1]
        return Rows(np.full(y.size, mean), np.sqrt(scale * expected), self._dist, shape)

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        return self._history(sample, sample.size).explosion(theta)

    def _alerts_ahead(self, theta: Array, first: int, stop: int, end: int) -> list[Alert]:
        if self.log:
            return []
        floored = self._window(first, stop, end).forecasts(theta)[1]
        return floor_alerts_at(self.y.index, stop + np.flatnonzero(floored[stop - first : -1]))

    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        """Each shock brings the measure's surprise from the past date whose own shock ranks alike.

        So a large loss raises the later variances as it did in the sample.
        """
        (mean, scale, shape), history = self._for_returns(theta), self._history(y, sample.size)
        surprises, dates = history.surprises(theta)
        past = (y[dates] - mean) / np.sqrt(scale * history.forecasts(theta)[0][dates])
        order = np.argsort(past, kind="stable")
        if draws is None:
            uniforms = np.maximum(rng.uniform(size=size), 2.0**-54)
            draws, ranks = self._dist.ppf(uniforms.ravel(), shape).reshape(size), uniforms * order.size
        else:
            ranks = np.searchsorted((past[order][1:] + past[order][:-1]) / 2, draws)
        expected, _ = history.paths(theta, surprises[:, order], ranks.T.astype(int))
        return np.asarray(mean + np.sqrt(scale * expected.T) * draws)

    def _measure_refitter(self) -> RollingRegression:
        return RollingRegression(self)

    def _news_impact(self, theta: Array, y: Array, sample: Array, row: int, shocks: Array) -> NoReturn:
        raise self._refusal("give a news impact curve")

    def _likelihood(self, y: Array) -> NoReturn:
        raise self._refusal("hold parameters")


def from_returns(y: ArrayLike | None, measure: Regressors = None, **arguments: Any) -> HAR:
    """With the returns first, as in every other family."""
    return HAR(measure, y, **arguments)
