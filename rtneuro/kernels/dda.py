"""Delay differential analysis of sixteen neighbouring windows at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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

Floats = NDArray[np.float64]

STENCIL = 4

# The running sums of one window: the ten products of the normal equations, the weight of the
# trials behind them, the four single-trial features, and the weight of the trials behind those.
STACKED, FEATURES, FITTED, SUMS = 10, 11, 15, 16


@inline
def _solve(products: Any) -> tuple[Any, Any, Any]:
    """Solve the 3×3 normal equations by cofactors. A near-singular system gives NaN."""
    uu, uv, uw, vv, vw, ww, uy, vy, wy, _ = products
    c11, c12, c13 = vv * ww - vw * vw, uw * vw - uv * ww, uv * vw - uw * vv
    c22, c23, c33 = uu * ww - uw * uw, uv * uw - uu * vw, uu * vv - uv * uv
    det = uu * c11 + uv * c12 + uw * c13
    inverse = where_above(det, uu * vv * ww * 1e-6, 1.0 / det, np.nan)
    return (
        (c11 * uy + c12 * vy + c13 * wy) * inverse,
        (c12 * uy + c22 * vy + c23 * wy) * inverse,
        (c13 * uy + c23 * vy + c33 * wy) * inverse,
    )


@inline
def _standardise(x: Floats, start: int, count: int) -> tuple[Any, Any]:
    """Give the mean and 1/SD of `count` samples; 0 stands for 1/SD where they are constant."""
    # Measured from one of its own samples, a constant stretch has a spread of exactly zero.
    pivot = load(x, start)
    total = squares = zeros_like(pivot)
    for k in range(1, count):
        value = load(x, start + k) - pivot
        total += value
        squares += value * value
    mean = total * (1 / count)
    variance = (squares - total * mean) * (1 / (count - 1))
    return pivot + mean, where_above(variance, 0.0, 1.0 / sqrt(variance), 0.0)


@inline
def _blend(sums: Floats, at: int, keep: float, value: Any) -> None:
    store(sums, at, load(sums, at) * keep + value)


@kernel
def add_trial(
    epoch: Floats,
    length: int,
    tau1: int,
    tau2: int,
    features: Floats,
    sums: Floats,
    keep: float,
    weight: float,
) -> None:
    """Fit every window of one epoch, and blend the fits into the running sums.

    Parameters
    ----------
    epoch : (channels, samples)
    length, tau1, tau2
        The window and the delays in samples, with tau1 < tau2.
    features : (channels, 4, blocks·WIDTH)
        Receives a1, a2, a3 and rho. A block is WIDTH windows; the last may overhang the epoch.
    sums : (channels, blocks, SUMS, WIDTH)
        Becomes `keep`·`sums` + `weight`·(this epoch's).
    """
    n_channels, n_blocks = sums.shape[:2]
    n_samples = epoch.shape[1]
    x, slope = np.zeros(n_samples + 2 * WIDTH), np.zeros(n_samples + 2 * WIDTH)
    for channel in range(n_channels):
        for t in range(n_samples):
            x[t] = epoch[channel, t]
        for t in range(STENCIL, n_samples - STENCIL, WIDTH):
            change = load(x, t + 1) - load(x, t - 1)
            for k in range(2, STENCIL + 1):
                change += (load(x, t + k) - load(x, t - k)) * (1 / k)
            store(slope, t, change * (1 / STENCIL))

        for block in range(n_blocks):
            first = tau2 + STENCIL + block * WIDTH
            mean, scale = _standardise(x, first - tau2, length + tau2)
            uu = uv = uw = vv = vw = ww = uy = vy = wy = yy = zeros_like(mean)
            for t in range(first, first + length):
                u, v = (load(x, t - tau1) - mean) * scale, (load(x, t - tau2) - mean) * scale
                w, y = u * u, load(slope, t) * scale
                uu, uv, uw, vv, vw = uu + w, uv + u * v, uw + u * w, vv + v * v, vw + v * w
                ww, uy, vy, wy, yy = ww + w * w, uy + u * y, vy + v * y, wy + w * y, yy + y * y
            products = (uu, uv, uw, vv, vw, ww, uy, vy, wy, yy)
            a1, a2, a3 = _solve(products)

            # The residual could come from the products, but not to six digits for a close fit.
            squares = zeros_like(mean)
            for t in range(first, first + length):
                u, v = (load(x, t - tau1) - mean) * scale, (load(x, t - tau2) - mean) * scale
                error = load(slope, t) * scale - (a1 + a3 * u) * u - a2 * v
                squares += error * error
            rho = sqrt(squares * (1 / length))

            at = (channel * n_blocks + block) * SUMS * WIDTH
            for index, product in enumerate(products):
                _blend(sums, at + index * WIDTH, keep, product * weight)
            _blend(sums, at + STACKED * WIDTH, keep, where_above(scale, 0.0, weight, 0.0))
            for index, value in enumerate((a1, a2, a3, rho)):
                store(features, ((channel * 4 + index) * n_blocks + block) * WIDTH, value)
                fitted = where_above(rho, -1.0, value * weight, 0.0)
                _blend(sums, at + (FEATURES + index) * WIDTH, keep, fitted)
            _blend(sums, at + FITTED * WIDTH, keep, where_above(rho, -1.0, weight, 0.0))


@kernel
def fit_stacked(sums: Floats, length: int, features: Floats) -> None:
    """Fit the stacked equations of all trials. The shapes are those of `add_trial`."""
    n_channels, n_blocks = sums.shape[:2]
    for channel in range(n_channels):
        for block in range(n_blocks):
            own = sums[channel, block]
            uu, uv, uw = load(own, 0), load(own, WIDTH), load(own, 2 * WIDTH)
            vv, vw, ww = load(own, 3 * WIDTH), load(own, 4 * WIDTH), load(own, 5 * WIDTH)
            uy, vy, wy = load(own, 6 * WIDTH), load(own, 7 * WIDTH), load(own, 8 * WIDTH)
            yy, trials = load(own, 9 * WIDTH), load(own, STACKED * WIDTH)
            a1, a2, a3 = _solve((uu, uv, uw, vv, vw, ww, uy, vy, wy, yy))
            # Written out in full, an error in the coefficients enters only to second order.
            squares = (
                yy
                + a1 * (a1 * uu + (a2 * uv + a3 * uw - uy) * 2.0)
                + a2 * (a2 * vv + (a3 * vw - vy) * 2.0)
                + a3 * (a3 * ww - wy * 2.0)
            )
            rho = sqrt(where_above(0.0, squares, 0.0, squares) / (trials * length))
            for index, value in enumerate((a1, a2, a3, rho)):
                at = ((channel * 4 + index) * n_blocks + block) * WIDTH
                store(features, at, where_above(trials, 0.0, value, np.nan))
