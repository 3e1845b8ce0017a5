"""Weighted sums of a series' past, and their derivatives: term by term where that is cheap, else by FFT."""

from typing import Any

import numpy as np
from scipy import fft

from garchflex.numerics.compiling.frames import Frame, OutVector, Vector, frame
from garchflex.numerics.compiling.jit import dot, kernel, linkable
from garchflex.support.types import Array

# A convolution's jobs. The last three follow SUMS with the same weights and series.
#   SUMS           sets result[t] to the sum of ``weights[i] * series[t - 1 - i]`` over i < t.
#   OTHER_WEIGHTS  does so with the start of `given` for the weights.
#   OTHER_SERIES   does so with `given` for the series.
#   BACKWARD       puts the gradient of ``given @ sums`` into `by_weights` and, for the series, into `result`.
SUMS, OTHER_WEIGHTS, OTHER_SERIES, BACKWARD = range(4)

_BLOCK = 8
# The FFT takes about as long as this many products for each of its points.
_PRODUCTS_PER_POINT = 250


@frame
class Convolution(Frame):
    # No more of them than the series has dates.
    weights: Vector
    series: Vector
    given: Vector
    result: OutVector
    by_weights: OutVector
    # Workspace for a series, followed by a block of zeros.
    padded: OutVector

    def lengths_agree(self) -> bool:
        size = self.series.size
        return (
            self.weights.size == self.by_weights.size <= size == self.given.size == self.result.size
            and self.padded.size == size + _BLOCK
        )


@kernel
def _correlate(taps: Array, padded: Array, out: Array) -> None:
    """Set out[t] to the sum of ``taps[i] * padded[t + 1 + i]``."""
    # Whole blocks of taps spare most of the loads and stores of `out`, but need a long one to pay.
    blocked = taps.size - taps.size % _BLOCK if out.size > 8 * _BLOCK else 0
    for t in range(out.size):
        out[t] = 0.0 if blocked or out.size > taps.size else dot(taps, padded[t + 1 :])
    if not blocked and out.size <= taps.size:
        return
    for i in range(0, blocked, _BLOCK):
        w, x = taps[i:], padded[i + 1 :]
        a, b, c, d, e, f, g, h = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
        for t in range(min(out.size, x.size - _BLOCK)):
            near = out[t] + a * x[t] + b * x[t + 1] + c * x[t + 2] + d * x[t + 3]
            out[t] = near + e * x[t + 4] + f * x[t + 5] + g * x[t + 6] + h * x[t + 7]
    for i in range(blocked, taps.size):
        a, x = taps[i], padded[i + 1 :]
        for t in range(min(out.size, x.size)):
            out[t] += a * x[t]


@linkable
def _by_terms(own: Convolution) -> None:
    padded, result, given, size = own.padded, own.result, own.given, own.result.size
    if own.wanted == BACKWARD:
        for t in range(size):
            padded[t] = given[t]
        _correlate(own.weights, padded, result)
        _correlate(own.series, padded, own.by_weights)
        return
    # With time reversed, the sums are a correlation too.
    series = given if own.wanted == OTHER_SERIES else own.series
    for t in range(size):
        padded[t] = series[np.uint64(size - 1 - t)]
    _correlate(given[: own.weights.size] if own.wanted == OTHER_WEIGHTS else own.weights, padded, result)
    for t in range(size // 2):
        mirror = np.uint64(size - 1 - t)
        result[t], result[mirror] = result[mirror], result[t]


def _by_transform(fields: dict[str, Any]) -> Convolution:
    weights, series, given, result = (fields[name] for name in ("weights", "series", "given", "result"))
    lags, size = weights.size, series.size
    points = fft.next_fast_len(size + lags, real=True)
    # Two rows at once take little longer than one.
    pair, spectra = np.zeros((2, points)), np.empty((2, points // 2 + 1), dtype=complex)

    def serve() -> None:
        if own.wanted == BACKWARD:
            both = fft.irfft(spectra.conj() * fft.rfft(given[1:], points), points)
            result[:], own.by_weights[:] = both[0, :size], both[1, :lags]
            return
        if own.wanted == SUMS:
            pair[0, :lags], pair[1, :size] = weights, series
            spectra[:] = fft.rfft(pair)
        first = fft.rfft(given[:lags], points) if own.wanted == OTHER_WEIGHTS else spectra[0]
        second = fft.rfft(given, points) if own.wanted == OTHER_SERIES else spectra[1]
        result[0], result[1:] = 0.0, fft.irfft(first * second, points)[: size - 1]

    own = Convolution(serve, **fields)
    return own


def convolution_of(weights: Array, series: Array, causal: bool = False) -> Convolution:
    """`causal` rules out the FFT, whose rounding lets every date reach every other."""
    size, lags = series.size, min(weights.size, series.size)
    fields = {"weights": weights[:lags], "series": series, "by_weights": np.empty(lags)}
    fields |= {"given": np.empty(size), "result": np.empty(size), "padded": np.zeros(size + _BLOCK)}
    if causal or lags * (size - lags / 2) < _PRODUCTS_PER_POINT * (size + lags):
        return Convolution(_by_terms, **fields)
    return _by_transform(fields)
