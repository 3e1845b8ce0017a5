"""The distributions as ``scipy.stats.rv_continuous`` instances."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

# scipy.stats.fit accepts only distributions that describe their shapes with this private class.
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from garchflex.distributions.exponential_power import APDDistribution
from garchflex.inputs.limits import MOST_MOMENT, MOST_VALUES, check_limit, check_product
from garchflex.inputs.options import check_level, is_short
from garchflex.numerics.special import lambda_quantile
from garchflex.stats._starts import robust_powers, widen_to_cover
from garchflex.stats.shape import is_valid, median_and_iqr, to_chi_xi, to_gtl, to_lambdas
from garchflex.support.types import Array, Values

FrozenDistribution: TypeAlias = rv_continuous_frozen


def _pointwise(formula: Callable[..., Values], x: Values, *shapes: Values) -> Array:
    """Apply a formula of flat points. Shapes that scipy has merely repeated arrive as single numbers."""
    size = np.broadcast_shapes(np.shape(x), *map(np.shape, shapes))
    flat = [np.array(np.broadcast_to(each, size), dtype=float).ravel() for each in (x, *shapes)]
    if not flat[0].size:
        return np.empty(size)
    constant = all((shape == shape[0]).all() for shape in flat[1:])
    with np.errstate(all="ignore"):
        return np.reshape(formula(flat[0], *(shape[0] if constant else shape for shape in flat[1:])), size)


class _Frozen(rv_continuous_frozen):  # type: ignore[misc]
    def expected_shortfall(self, level: ArrayLike, side: str = "long") -> float | Array:
        """The mean beyond the tail quantile at `level`."""
        values: float | Array = self.dist.expected_shortfall(level, *self.args, side=side, **self.kwds)
        return values


class _Family(stats.rv_continuous):  # type: ignore[misc]
    """Subclasses give each formula for the left tail, and `_mirror` for the shapes of -X."""

    _mirror: Callable[..., tuple[Values, Values]]
    _flat_moment: Callable[..., Values]
    _flat_shortfall: Callable[..., Values]

    def freeze(self, *args: Any, **kwds: Any) -> _Frozen:
        return _Frozen(self, *args, **kwds)

    def _pdf(self, x: Values, first: Values, second: Values) -> Values:
        return np.exp(self._logpdf(x, first, second))

    def _sf(self, x: Values, first: Values, second: Values) -> Values:
        return self._cdf(-x, *self._mirror(first, second))

    def _isf(self, q: Values, first: Values, second: Values) -> Values:
        return -self._ppf(q, *self._mirror(first, second))

    def _rvs(self, *shapes: Values, size: Values = None, random_state: Values = None) -> Values:
        check_product(MOST_VALUES, *(("size", each) for each in np.ravel(size).tolist()))
        return super()._rvs(*shapes, size=size, random_state=random_state)

    def _munp(self, order: Values, first: Values, second: Values) -> Values:
        check_limit("order", int(order), MOST_MOMENT)
        left, right = (
            _pointwise(lambda zero, *shapes: self._flat_moment(int(order), zero, *shapes), 0.0, *shapes)
            for shapes in ((first, second), self._mirror(first, second))
        )
        with np.errstate(invalid="ignore"):
            return left + (-1) ** int(order) * right

    def _stats(self, first: Values, second: Values) -> tuple[Values, ...]:
        mean, square, cube, fourth = (self._munp(order, first, second) for order in range(1, 5))
        with np.errstate(all="ignore"):
            variance = square - mean**2
            skewness = (cube - 3 * mean * variance - mean**3) / variance**1.5
            kurtosis = (fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4) / variance**2 - 3
        return mean, variance, skewness, np.where(np.isinf(fourth) & np.isfinite(variance), np.inf, kurtosis)

    def expected_shortfall(
        self, level: ArrayLike, *args: ArrayLike, side: str = "long", **kwds: ArrayLike
    ) -> float | Array:
        """The mean beyond the tail quantile, in closed form; -inf or inf where that tail has no mean.

        Parameters
        ----------
        level : float or array_like
            The tail probability, in (0, 0.5].
        *args, **kwds
            The shapes, ``loc`` and ``scale``, as for ``ppf``.
        side : {"long", "short"}
            The left tail or the right.
        """
        for each in np.ravel(level):
            check_level(each)
        shapes, loc, scale = self._parse_args(*args, **kwds)
        shapes, sign = [np.asarray(shape, dtype=float) for shape in shapes], -1 if is_short(side) else 1
        values = sign * _pointwise(
            self._flat_shortfall, level, *(self._mirror(*shapes) if sign < 0 else shapes)
        )
        return np.where(
            self._argcheck(*shapes) & (np.asarray(scale) > 0), loc + np.asarray(scale) * values, np.nan
        )[()]


class _QuantileForm(NamedTuple):
    """Q = shift + w1 B(l1, u) - w2 B(l2, 1 - u). A term of weight 0 has the power 1: its side is bounded."""

    shift: Values
    l1: Values
    l2: Values
    w1: Values
    w2: Values

    @property
    def terms(self) -> list[Values]:
        """The powers and the weights: all numbers, or all new arrays of one shape."""
        return [np.array(each) if np.ndim(each) else float(each) for each in np.broadcast_arrays(*self[1:])]


class _LambdaFamily(_Family):
    _form: Callable[..., _QuantileForm]

    def _get_support(self, first: Values, second: Values) -> tuple[Values, Values]:
        with np.errstate(all="ignore"):
            form = self._form(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
            low, high = (form.shift + lambda_quantile.quantile(end, *form[1:]) for end in (0.0, 1.0))
        return low, high

    def _through_logit(self, link: Callable[[Array], Values], x: Values, *shapes: Values) -> Array:
        def formula(points: Array, *own: Values) -> Values:
            form = self._form(*own)
            return link(lambda_quantile.logit_of_cdf(points - form.shift, *form.terms))

        return _pointwise(formula, x, *shapes)

    def _cdf(self, x: Values, first: Values, second: Values) -> Values:
        return self._through_logit(special.expit, x, first, second)

    def _logcdf(self, x: Values, first: Values, second: Values) -> Values:
        return self._through_logit(special.log_expit, x, first, second)

    def _logsf(self, x: Values, first: Values, second: Values) -> Values:
        return self._logcdf(-x, *self._mirror(first, second))

    def _logpdf(self, x: Values, first: Values, second: Values) -> Values:
        def formula(points: Array, *own: Values) -> Values:
            shift, l1, l2, w1, w2 = form = self._form(*own)
            inside = lambda_quantile.log_density(points - shift, *form.terms)[0]
            # scipy asks only within the closed support, so -inf marks one of its ends.
            left = points - shift < lambda_quantile.quantile(0.5, l1, l2, w1, w2)
            end = np.where(left, w1 * np.power(0.0, l1 - 1) + w2, w2 * np.power(0.0, l2 - 1) + w1)
            return np.where(inside == -np.inf, -np.log(end), inside)

        return _pointwise(formula, x, first, second)

    def _ppf(self, q: Values, first: Values, second: Values) -> Values:
        def formula(points: Array, *own: Values) -> Values:
            form = self._form(*own)
            return form.shift + lambda_quantile.quantile(points, *form[1:])

        return _pointwise(formula, q, first, second)

    def _flat_moment(self, order: int, zero: Array, *shapes: Values) -> Values:
        """The part of the moment that comes from below the median."""
        form = self._form(*shapes)
        parts = [lambda_quantile.lower_moment(k, zero, *form[1:]) for k in range(order + 1)]
        total = sum(math.comb(order, k) * form.shift ** (order - k) * part for k, part in enumerate(parts))
        return np.where(np.isinf(parts[-1]), parts[-1], total)

    def _flat_shortfall(self, level: Array, *shapes: Values) -> Values:
        form = self._form(*shapes)
        return form.shift + lambda_quantile.lower_moment(1, special.logit(level), *form[1:]) / level


def _covering_start(data: Values) -> tuple[float, float, float, float]:
    """The median, the interquartile range, and robust powers under which no observation is impossible."""
    sample = np.sort(np.ravel(data)).astype(float)
    low, median, high = np.quantile(sample, [0.25, 0.5, 0.75])
    iqr = (high - low) or sample.std() or 1.0
    z = (sample - median) / iqr
    lambda3, lambda4 = widen_to_cover(robust_powers(z)[0], z)
    return median, iqr, lambda3, lambda4


class _GLD(_LambdaFamily):
    """The generalized lambda distribution of Chalabi, Scott and Wuertz (2012).

    ``loc`` is the median and ``scale`` the interquartile range. ``chi``, in (-1, 1), is the asymmetry,
    and ``xi``, in (0, 1), the steepness. chi = 1 with xi = 0 is the exponential distribution. Moments that
    diverge are inf, or nan where they have no sign or rest on others that diverge.
    """

    def _shape_info(self) -> list[Any]:
        return [
            _ShapeInfo("chi", False, (-1, 1), (False, False)),
            _ShapeInfo("xi", False, (0, 1), (False, False)),
        ]

    def _argcheck(self, first: Values, second: Values) -> Values:
        return is_valid(first, second)

    def _mirror(self, chi: Values, xi: Values) -> tuple[Values, Values]:
        return -chi, xi

    def _form(self, chi: Values, xi: Values) -> _QuantileForm:
        powers = to_lambdas(chi, xi)
        l1, l2 = (np.where(np.isinf(power), 1.0, power) for power in powers)
        w1, w2 = (1.0 * np.isfinite(power) for power in powers)
        centre, width = median_and_iqr(l1, l2, w1, w2)
        return _QuantileForm(-centre / width, l1, l2, w1 / width, w2 / width)

    def _fitstart(self, data: Values) -> tuple[Values, ...]:
        median, iqr, *powers = _covering_start(data)
        return *to_chi_xi(*powers), median, iqr


class _GTL(_LambdaFamily):
    """The generalized Tukey lambda distribution of Vijverberg, Vijverberg and Taspinar (2016), in FKML form.

    Its quantile function is (u**l1 - 1) / l1 - ((1 - u)**l2 - 1) / l2, with l1 = alpha - delta and
    l2 = alpha + delta. Any real shapes are valid. Unlike ``garchflex.GTL`` it is not standardised.
    """

    def _shape_info(self) -> list[Any]:
        return [_ShapeInfo(name, False, (-np.inf, np.inf), (False, False)) for name in ("alpha", "delta")]

    def _argcheck(self, first: Values, second: Values) -> Values:
        return np.isfinite(first) & np.isfinite(second)

    def _mirror(self, alpha: Values, delta: Values) -> tuple[Values, Values]:
        return alpha, -delta

    def _form(self, alpha: Values, delta: Values) -> _QuantileForm:
        return _QuantileForm(0.0, alpha - delta, alpha + delta, 1.0, 1.0)

    def _fitstart(self, data: Values) -> tuple[Values, ...]:
        loc, scale, alpha, delta = to_gtl(*_covering_start(data))
        return alpha, delta, loc, scale


class _RambergSchmeiser(_LambdaFamily):
    """The generalized lambda distribution of Ramberg and Schmeiser (1974).

    Its quantile function is lambda1 + (u**lambda3 - (1 - u)**lambda4) / lambda2. ``loc`` is lambda1 and
    ``scale`` is 1 / |lambda2|; the sign of lambda2 follows from the shapes. Shapes outside the valid
    regions give nan, as they do throughout scipy.
    """

    def _shape_info(self) -> list[Any]:
        return [_ShapeInfo(name, False, (-np.inf, np.inf), (False, False)) for name in ("lambda3", "lambda4")]

    def _argcheck(self, first: Values, second: Values) -> Values:
        low, high = np.minimum(first, second), np.maximum(first, second)
        with np.errstate(all="ignore"):
            # With mixed signs, Q rises only if its slope's least value is not negative.
            margin = (
                special.xlogy(1 - low, 1 - low)
                + special.xlogy(high - 1, high - 1)
                - special.xlogy(high - low, high - low)
            )
            mixed = (high >= 1) & ((low <= -1) | (margin < np.log(-low / high)))
        return np.isfinite(low + high) & np.where((low < 0) & (high > 0), mixed, (low != 0) | (high != 0))

    def _mirror(self, lambda3: Values, lambda4: Values) -> tuple[Values, Values]:
        return lambda4, lambda3

    def _form(self, lambda3: Values, lambda4: Values) -> _QuantileForm:
        sign = np.where(np.minimum(lambda3, lambda4) < 0, -1.0, 1.0)
        l1, l2 = (np.where(power == 0, 1.0, power) for power in (lambda3, lambda4))
        return _QuantileForm(0.0, l1, l2, sign * lambda3, sign * lambda4)

    def _fitstart(self, data: Values) -> tuple[Values, ...]:
        median, iqr, _, _ = _covering_start(data)
        return -0.1, -0.1, median, iqr / median_and_iqr(-0.1, -0.1, 0.1, 0.1)[1]


_APD_DISTRIBUTION = APDDistribution()


def apd_stretch(alpha: Values, lam: Values) -> Values:
    """The two-piece raw variable over the paper's standard one: 2 delta**(1 / lambda)."""
    log_mean = np.logaddexp(lam * np.log(alpha), lam * np.log1p(-alpha)) - math.log(2)
    return 2 * alpha * (1 - alpha) * np.exp(-log_mean / lam)


class _APD(_Family):
    """Komunjer's (2007) asymmetric power distribution, as in its Definition 1.

    ``loc`` is the mode, ``alpha`` the probability below it, and ``lam`` > 0 the exponent. Unlike
    ``garchflex.APD`` it is not standardised.
    """

    def _shape_info(self) -> list[Any]:
        return [
            _ShapeInfo("alpha", False, (0, 1), (False, False)),
            _ShapeInfo("lam", False, (0, np.inf), (False, False)),
        ]

    def _argcheck(self, first: Values, second: Values) -> Values:
        return (first > 0) & (first < 1) & (second > 0) & (second < np.inf)

    def _mirror(self, alpha: Values, lam: Values) -> tuple[Values, Values]:
        return 1 - alpha, lam

    def _logpdf(self, x: Values, first: Values, second: Values) -> Values:
        def formula(points: Array, *shape: Values) -> Values:
            stretch = apd_stretch(*shape)
            raw = _APD_DISTRIBUTION.raw_density(stretch * points, np.array(shape), 0.0).log
            return np.where(np.isinf(points), -np.inf, raw + np.log(stretch))

        return _pointwise(formula, x, first, second)

    def _flat_moment(self, order: int, end: Array, *shape: Values) -> Values:
        stretch = apd_stretch(*shape)
        return _APD_DISTRIBUTION.raw_lower_moment(order, stretch * end, np.array(shape)) / stretch**order

    def _flat_ppf(self, q: Array, *shape: Values) -> Values:
        return _APD_DISTRIBUTION.raw_ppf(q, np.array(shape)) / apd_stretch(*shape)

    def _flat_shortfall(self, level: Array, *shape: Values) -> Values:
        return self._flat_moment(1, self._flat_ppf(level, *shape), *shape) / level

    def _cdf(self, x: Values, first: Values, second: Values) -> Values:
        return _pointwise(lambda points, *shape: self._flat_moment(0, points, *shape), x, first, second)

    def _ppf(self, q: Values, first: Values, second: Values) -> Values:
        return _pointwise(self._flat_ppf, q, first, second)

    def _fitstart(self, data: Values) -> tuple[Values, ...]:
        return 0.5, 1.5, np.median(data), np.std(data)


gld = _GLD(name="gld", shapes="chi, xi")
gtl = _GTL(name="gtl", shapes="alpha, delta")
gld_rs = _RambergSchmeiser(name="gld_rs", shapes="lambda3, lambda4")
apd = _APD(name="apd", shapes="alpha, lam")
