"""Phase differences between all pairs of channels, in the order of `numpy.triu_indices`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtneuro.kernels.lanes import kernel

Floats = NDArray[np.float32]


@kernel
def add_products(
    real: Floats, imag: Floats, sums: NDArray[Any], keep: float, weight: float
) -> None:
    """Blend u_a·conj(u_b) into `sums` (pairs, 2, points), from phasors (channels, points)."""
    pair = 0
    for a in range(len(real)):
        for b in range(a + 1, len(real)):
            ar, ai, br, bi = real[a], imag[a], real[b], imag[b]
            cosines, sines = sums[pair, 0], sums[pair, 1]
            for t in range(len(ar)):
                cosines[t] = keep * cosines[t] + weight * (ar[t] * br[t] + ai[t] * bi[t])
            for t in range(len(ar)):
                sines[t] = keep * sines[t] + weight * (ai[t] * br[t] - ar[t] * bi[t])
            pair += 1


@kernel
def add_antisymmetric(products: Floats, sums: NDArray[Any], keep: float, weight: float) -> None:
    """Blend `products` − its transpose, above the diagonal, into `sums` (pairs,)."""
    pair = 0
    for a in range(len(products)):
        for b in range(a + 1, len(products)):
            sums[pair] = keep * sums[pair] + weight * (products[a, b] - products[b, a])
            pair += 1
