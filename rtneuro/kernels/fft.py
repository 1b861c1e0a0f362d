"""An inverse FFT of sixteen signals at once, one in each lane.

The wavelet path needs thousands of short transforms for each trial. Doing them here, inside
the kernel, keeps each in cache from its product to its running sums; `scipy.fft` would take a
trip through memory between the steps, and alone needs longer than the whole kernel.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtneuro.kernels.lanes import WIDTH, inline, load, store

# A point is WIDTH real parts followed by WIDTH imaginary parts.
POINT = 2 * WIDTH

Floats = NDArray[np.float32]


def fast_size(least: int) -> int:
    """Give the smallest size that `inverse_fft` takes: a power of two, or three times one."""
    return min(base << (-(-least // base) - 1).bit_length() for base in (4, 12))


def plan(size: int) -> tuple[Floats, NDArray[np.int64]]:
    """Give the twiddle factors (size, 2), and the point at which each output sample lands."""
    radices = [3] if size % 3 == 0 else []
    rest = size // 3 if radices else size
    radices += [2] * ((rest.bit_length() - 1) % 2) + [4] * ((rest.bit_length() - 1) // 2)
    position, digits, span = np.zeros(size, np.int64), np.arange(size), size
    for radix in radices:
        span //= radix
        position += digits % radix * span
        digits = digits // radix
    angle = 2 * np.pi * np.arange(size) / size
    return np.stack([np.cos(angle), np.sin(angle)], axis=1).astype(np.float32), position


@inline
def _get(work: Floats, point: int) -> tuple[Any, Any]:
    return load(work, point * POINT), load(work, point * POINT + WIDTH)


@inline
def _put(work: Floats, point: int, real: Any, imag: Any) -> None:
    store(work, point * POINT, real)
    store(work, point * POINT + WIDTH, imag)


@inline
def _turn(work: Floats, point: int, real: Any, imag: Any, twiddles: Floats, step: int) -> None:
    cos, sin = twiddles[step, 0], twiddles[step, 1]
    _put(work, point, real * cos - imag * sin, real * sin + imag * cos)


@inline
def _radix2(work: Floats, start: int, span: int, twiddles: Floats) -> None:
    half, stride = span // 2, len(twiddles) // span
    for k in range(half):
        ar, ai = _get(work, start + k)
        br, bi = _get(work, start + k + half)
        _put(work, start + k, ar + br, ai + bi)
        _turn(work, start + k + half, ar - br, ai - bi, twiddles, k * stride)


@inline
def _radix3(work: Floats, twiddles: Floats) -> None:
    third, sin = len(twiddles) // 3, np.sqrt(0.75)
    for k in range(third):
        ar, ai = _get(work, k)
        br, bi = _get(work, k + third)
        cr, ci = _get(work, k + 2 * third)
        mr, mi = ar - (br + cr) * 0.5, ai - (bi + ci) * 0.5
        dr, di = (br - cr) * sin, (bi - ci) * sin
        _put(work, k, ar + br + cr, ai + bi + ci)
        _turn(work, k + third, mr - di, mi + dr, twiddles, k)
        _turn(work, k + 2 * third, mr + di, mi - dr, twiddles, 2 * k)


@inline
def _radix4(work: Floats, start: int, stop: int, span: int, twiddles: Floats) -> None:
    quarter, stride = span // 4, len(twiddles) // span
    for group in range(start, stop, span):
        for k in range(quarter):
            a = group + k
            b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
            ar, ai = _get(work, a)
            br, bi = _get(work, b)
            cr, ci = _get(work, c)
            dr, di = _get(work, d)
            pr, pi, qr, qi = ar + cr, ai + ci, ar - cr, ai - ci
            rr, ri, sr, si = br + dr, bi + di, br - dr, bi - di
            _put(work, a, pr + rr, pi + ri)
            if k == 0:
                _put(work, b, qr - si, qi + sr)
                _put(work, c, pr - rr, pi - ri)
                _put(work, d, qr + si, qi - sr)
            else:
                _turn(work, b, qr - si, qi + sr, twiddles, k * stride)
                _turn(work, c, pr - rr, pi - ri, twiddles, 2 * k * stride)
                _turn(work, d, qr + si, qi - sr, twiddles, 3 * k * stride)


@inline
def inverse_fft(work: Floats, twiddles: Floats) -> None:
    """Transform `work` in place, unscaled, leaving the samples in the order that `plan` gives."""
    size = span = len(twiddles)
    if size % 3 == 0:
        _radix3(work, twiddles)
        span //= 3
    if span & 0x5555555555555555 == 0:  # an odd power of two
        for start in range(0, size, span):
            _radix2(work, start, span, twiddles)
        span //= 2
    while span > 256:
        _radix4(work, 0, size, span, twiddles)
        span //= 4
    # From here on a piece fits the first-level cache, so each is finished before the next.
    for start in range(0, size, span):
        inner = span
        while inner > 1:
            _radix4(work, start, start + span, inner, twiddles)
            inner //= 4
