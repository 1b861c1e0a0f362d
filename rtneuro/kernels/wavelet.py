"""Wavelet transform and running sums in one pass."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtneuro.kernels.fft import POINT, Floats, inverse_fft
from rtneuro.kernels.lanes import (
    WIDTH,
    inline,
    kernel,
    load,
    sqrt,
    store,
    where_above,
    zeros_like,
)

# The running sums of one point, in the order they are stored.
REAL, IMAG, AMPLITUDE, POWER = range(4)


@inline
def _interleave(spectra: NDArray[np.complex128], size: int, decim: int, packed: Floats) -> None:
    """Put a channel in each lane, and side by side the bins that fold onto each other."""
    n_fft = size * decim
    for point in range(size):
        for alias in range(decim):
            k, at = point + alias * size, (point * decim + alias) * POINT
            sign = 1.0
            if 2 * k > n_fft:
                k, sign = n_fft - k, -1.0
            for lane in range(len(spectra)):
                packed[at + lane] = spectra[lane, k].real
                packed[at + WIDTH + lane] = sign * spectra[lane, k].imag


@inline
def _fold(packed: Floats, gains: Floats, work: Floats) -> None:
    """Multiply by a wavelet's spectrum, and fold the product to the decimated length."""
    size, decim = gains.shape
    for point in range(size):
        real = imag = zeros_like(load(work, 0))
        for alias in range(decim):
            at, gain = (point * decim + alias) * POINT, gains[point, alias]
            real += load(packed, at) * gain
            imag += load(packed, at + WIDTH) * gain
        store(work, point * POINT, real)
        store(work, point * POINT + WIDTH, imag)


@kernel
def add_trial(
    spectra: NDArray[np.complex128],
    levels: Floats,
    gains: Floats,
    steps: Floats,
    twiddles: Floats,
    position: NDArray[np.int64],
    scratch: Floats,
    sums: NDArray[Any],
    keep: float,
    weight: float,
    silence: float,
) -> None:
    """Set `sums` to `keep`·`sums` + `weight`·(unit phasor, amplitude and power of one epoch).

    Decimating a signal is the same as adding up the aliases in its spectrum, so each inverse
    FFT has only the decimated length. No part of a wavelet's spectrum is cut off.

    Parameters
    ----------
    spectra : (channels, size·decim // 2 + 1)
        Real FFT of the epoch without its mean.
    levels : (blocks, WIDTH)
        That mean. It is added back afterwards through `steps`, because an electrode's offset
        would use up the precision of float32.
    gains : (freqs, size, decim)
        The wavelets' spectra, which are real, over size·decim.
    steps : (freqs, times, 2)
        The transform of an epoch of ones.
    twiddles, position
        From `fft.plan(size)`.
    scratch : (size·(decim + 1)·POINT,)
    sums : (blocks, freqs, times, 4, WIDTH)
        A block is WIDTH channels.
    silence
        A coefficient no larger than this has no phase, and adds nothing.
    """
    n_freqs, size, decim = gains.shape
    n_times = steps.shape[1]
    work, packed = scratch[: size * POINT], scratch[size * POINT :]
    for block in range(len(sums)):
        channels = spectra[block * WIDTH : (block + 1) * WIDTH]
        if len(channels) < WIDTH:
            packed[:] = 0
        _interleave(channels, size, decim, packed)
        level = load(levels, block * WIDTH)
        for freq in range(n_freqs):
            _fold(packed, gains[freq], work)
            inverse_fft(work, twiddles)
            at = (block * n_freqs + freq) * n_times * 4 * WIDTH
            for time in range(n_times):
                real = load(work, position[time] * POINT) + level * steps[freq, time, 0]
                imag = load(work, position[time] * POINT + WIDTH) + level * steps[freq, time, 1]
                power = real * real + imag * imag
                amplitude = sqrt(power)
                scale = where_above(amplitude, silence, 1.0 / amplitude, 0.0)
                for value in (real * scale, imag * scale, amplitude, power):
                    total = load(sums, at) * keep
                    store(sums, at, total + (zeros_like(total) + weight) * value)
                    at += WIDTH


@kernel
def transform(
    spectra: NDArray[np.complex128],
    levels: Floats,
    gains: Floats,
    steps: Floats,
    twiddles: Floats,
    position: NDArray[np.int64],
    scratch: Floats,
    points: NDArray[np.int64],
    out: Floats,
) -> None:
    """Write the coefficients at some decimated samples to `out` (2, channels, freqs, points).

    The real parts come first. The other arguments are those of `add_trial`.
    """
    n_freqs, size, decim = gains.shape
    work, packed = scratch[: size * POINT], scratch[size * POINT :]
    for first in range(0, len(spectra), WIDTH):
        channels = spectra[first : first + WIDTH]
        if len(channels) < WIDTH:
            packed[:] = 0
        _interleave(channels, size, decim, packed)
        for freq in range(n_freqs):
            _fold(packed, gains[freq], work)
            inverse_fft(work, twiddles)
            for lane in range(len(channels)):
                level = levels[first + lane]
                real, imag = out[0, first + lane, freq], out[1, first + lane, freq]
                for index, time in enumerate(points):
                    at = position[time] * POINT + lane
                    real[index] = work[at] + level * steps[freq, time, 0]
                    imag[index] = work[at + WIDTH] + level * steps[freq, time, 1]
