"""Running mean and variance in one pass."""

import numpy as np
from numpy.typing import NDArray

from rtneuro.kernels.lanes import kernel

Floats = NDArray[np.float64]


@kernel
def welford(
    values: Floats, mean: Floats, squares: Floats, keep: float, weight: float, total: float
) -> None:
    """Update a weighted mean and sum of squared deviations, all flat arrays, in place.

    Earlier weights are multiplied by `keep`, and `total` is the sum of weights afterwards. A
    negative `weight` takes back values that were added before.
    """
    share = weight / total
    for i in range(len(values)):
        before = values[i] - mean[i]
        mean[i] += share * before
        squares[i] = keep * squares[i] + weight * before * (values[i] - mean[i])
