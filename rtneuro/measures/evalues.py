"""Tests that may be looked at after every trial.

Each gives the logarithm of an e-value for every channel. Without a response, the chance that
an e-value ever reaches 1/α is at most α, however often it is checked.
"""

import numpy as np
from scipy.special import i0e

from rtneuro.grid import SILENCE, ComplexArray, FloatArray

_CONCENTRATIONS = np.array([1 / 8, 1 / 4, 1 / 2, 1, 2, 4])[:, None]
_RATES = np.array([1 / 8, 1 / 4, 1 / 2, 1, 2])[:, None]
_PRIOR_VARIANCES = np.array([0.04, 0.16, 0.64])[:, None]
_FEWEST_FOR_CONTRAST = 10


def log_mean(logs: FloatArray) -> FloatArray:
    """Average e-values along the first axis, in logarithms."""
    return np.logaddexp.reduce(logs, axis=0) - np.log(len(logs))


def _log_i0(x: FloatArray) -> FloatArray:
    return np.log(i0e(x)) + x


class PhaseTest:
    """Are the phases of the trials concentrated?"""

    def __init__(self, n_channels: int) -> None:
        self._n = 0
        self._resultant = np.zeros(n_channels, complex)

    def add(self, coefficients: ComplexArray) -> FloatArray:
        """Take one trial's coefficient on each channel."""
        size = np.abs(coefficients)
        self._n += 1
        self._resultant += coefficients / np.where(size > SILENCE, size, np.inf)
        length = np.abs(self._resultant)
        return log_mean(_log_i0(_CONCENTRATIONS * length) - self._n * _log_i0(_CONCENTRATIONS))


class PowerTest:
    """Is the frequency stronger than its neighbours, trial after trial?"""

    _LOG_NORM = log_mean(-np.arange(5)[:, None, None] * _RATES)

    def __init__(self, n_channels: int) -> None:
        self._n = 0
        self._ranks = np.zeros(n_channels)

    def add(self, coefficients: ComplexArray) -> FloatArray:
        """Take one trial's coefficients (channels, 5), the frequency's own first."""
        size = np.maximum(np.abs(coefficients), SILENCE)
        self._n += 1
        self._ranks += (size[:, 1:] >= size[:, :1]).sum(axis=1)
        return log_mean(-_RATES * self._ranks - self._n * self._LOG_NORM)


class ContrastTest:
    """Do two conditions differ in their mean amplitude?"""

    def __init__(self, n_channels: int) -> None:
        self.counts = [0, 0]
        self._means = np.zeros((2, n_channels))
        self._squares = np.zeros(n_channels)

    def add(self, side: int, amplitudes: FloatArray) -> FloatArray:
        """Take one trial's amplitude on each channel, for the first (0) or second condition."""
        self.counts[side] += 1
        deviation = amplitudes - self._means[side]
        self._means[side] += deviation / self.counts[side]
        self._squares += deviation * (amplitudes - self._means[side])
        n1, n2 = self.counts
        if min(n1, n2) < _FEWEST_FOR_CONTRAST:
            return np.zeros(len(amplitudes))
        dof, k = n1 + n2 - 2, n1 * n2 / (n1 + n2)
        squares = np.where(self._squares > dof * SILENCE**2, self._squares, np.inf)
        ratio = k * (self._means[0] - self._means[1]) ** 2 / squares  # t² / dof
        spread = 1 + k * _PRIOR_VARIANCES
        gain = np.log1p(ratio) - np.log1p(ratio / spread)
        return log_mean((dof + 1) / 2 * gain - np.log(spread) / 2)
