"""Filters and reference applied to a signal that has gaps."""

from itertools import pairwise

import numpy as np

from rtneuro.clean.filters import design
from rtneuro.clean.settings import CleanSettings
from rtneuro.grid import FloatArray


class Cleaner:
    """Cleans each stretch between two gaps by itself. A gap comes out as NaN on all channels."""

    def __init__(self, settings: CleanSettings, channels: tuple[str, ...], sfreq: float) -> None:
        self._stages = design(settings, sfreq)
        self._nothing = np.empty((len(channels), 0))
        reference = channels if settings.reference == "average" else settings.reference or ()
        self._reference = [channels.index(name) for name in reference]
        self.delay = sum(stage.delay for stage in self._stages)
        self.zeroed = frozenset(reference if len(reference) == 1 else ())

    def push(self, samples: FloatArray) -> FloatArray:
        """Clean the next samples. The output lags by at most `delay` samples."""
        whole = np.asarray(np.isfinite(samples).all(axis=0))
        if whole.all():
            return self._clean(samples, last=False)
        borders = [0, *(np.flatnonzero(np.diff(whole)) + 1), len(whole)]
        pieces = []
        for start, stop in pairwise(borders):
            if whole[start]:
                pieces.append(self._clean(samples[:, start:stop], last=False))
            else:
                pieces += [self.flush(), np.full((len(samples), stop - start), np.nan)]
        return np.hstack(pieces)

    def flush(self) -> FloatArray:
        """End the stretch, and give the samples that were held back."""
        return self._clean(self._nothing, last=True)

    def rereference(self, samples: FloatArray) -> FloatArray:
        """Apply the reference alone."""
        if not self._reference:
            return samples
        everything = len(self._reference) == len(samples)
        return samples - (samples if everything else samples[self._reference]).mean(axis=0)

    def _clean(self, samples: FloatArray, *, last: bool) -> FloatArray:
        for stage in self._stages:
            samples = stage.push(samples, last=last)
        return self.rereference(samples)
