"""A feature and a per-trial measure of your own.

rtneuro live -c examples/own_code.toml --plugin examples/own_code.py -o run-01
"""

import numpy as np

import rtneuro


@rtneuro.register
def mobility(data, sfreq):
    """Give Hjorth's mobility in Hz: roughly the signal's mean frequency."""
    return sfreq / (2 * np.pi) * np.sqrt(np.diff(data).var() / data.var(axis=1).mean())


@rtneuro.register
class Swing:
    """Each trial's peak-to-peak amplitude from a time on."""

    units = "V"

    def __init__(self, times, start=0.0):
        self.inside = times >= start

    def compute(self, epoch):
        return np.ptp(epoch[:, self.inside], axis=1)
