"""Long convolutions in which no date reaches an earlier one, even by rounding."""

import numpy as np
from scipy import fft

from garchflex.support.types import Array

# Lags below this are summed term by term.
_NEAR = 32


def weights_needed(size: int) -> int:
    return 2 * size + 1


def causal_sums(weights: Array, series: Array) -> Array:
    """The sums of ``weights[k] * series[..., t - k]`` over k from 1 to t.

    One FFT of the whole series would spread each value's rounding, or its overflow, over every date. Here
    each block of 2**k dates is transformed for the sake of the next block alone, in n log(n)**2 steps. Given
    `weights_needed`, the sums do not depend on how many dates follow them either.
    """
    size, sums = series.shape[-1], np.zeros(series.shape)
    for lag in range(1, min(_NEAR, size)):
        sums[..., lag:] += weights[lag] * series[..., :-lag]
    far, width = np.where(np.arange(weights.size) < _NEAR, 0.0, weights), _NEAR
    while width < size:
        # The dates of every other block, up to the last that has a date after it.
        dates = np.arange(0, size - width, 2 * width)[:, None] + np.arange(width)
        spectra = fft.rfft(series[..., dates], 2 * width) * fft.rfft(far[: 2 * width], 2 * width)
        inside = dates + width < size
        sums[..., dates[inside] + width] += fft.irfft(spectra, 2 * width)[..., width:][..., inside]
        width *= 2
    return sums
