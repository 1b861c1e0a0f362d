"""Electrodes, scalp maps, and the activity that goes on without any stimulus."""

from typing import Any

import mne
import numpy as np
import scipy.fft
from numpy.random import Generator
from numpy.typing import NDArray

from replay.electrodes import standard_positions

Floats = NDArray[np.float64]

# A small cap takes the first of these.
_FIRST = (
    "Cz Fz Pz FCz M1 M2 Oz Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 "
    "FC1 FC2 FC5 FC6 CP1 CP2 CP5 CP6 POz"
)
_OLD_NAMES = ("T3", "T4", "T5", "T6", "A1", "A2")
_BACKGROUND_SOURCES = 12
_MAINS = 50.0


class Head:
    """A cap of standard electrodes."""

    def __init__(self, n_channels: int) -> None:
        self._all = standard_positions()
        rest = sorted((n for n in self._all if n not in _OLD_NAMES), key=len)
        self.names = list(dict.fromkeys(_FIRST.split() + rest))[:n_channels]

    @property
    def auditory(self) -> Floats:
        """The map of an auditory response: fronto-central, 1 at Fz and 0 at the mastoids."""
        at_fz, *mastoids = self._map("FCz", 0.075, ["Fz", "M1", "M2"])
        floor = np.mean(mastoids)
        return (self._map("FCz", 0.075, self.names) - floor) / (at_fz - floor)

    def info(self, sfreq: float) -> Any:
        """Describe the cap to MNE."""
        info = mne.create_info(self.names, sfreq, "eeg")
        places = {name: self._all[name] for name in self.names}
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
        return info

    def background(
        self, n_samples: int, sfreq: float, noise: float, blinks: float, random: Generator
    ) -> Floats:
        """Give 1/f noise that neighbours share, posterior alpha, mains hum and blinks."""
        n_fft = scipy.fft.next_fast_len(n_samples, real=True)
        freqs = scipy.fft.rfftfreq(n_fft, 1 / sfreq)

        def shaped(gain: Floats) -> Floats:
            spectrum = gain * random.standard_normal(2 * len(gain)).view(complex)
            wave = scipy.fft.irfft(spectrum, n_fft)[:n_samples]
            return wave / wave.std()

        pink = freqs / np.hypot(freqs, 0.5) ** 1.5 / np.hypot(1, freqs / 150)
        centres = ["Cz", *random.choice(list(self._all), _BACKGROUND_SOURCES - 1, replace=False)]
        shared = np.array([self._map(centre, 0.07, self.names) for centre in centres]).T
        shared *= 0.85 * noise / np.linalg.norm(shared, axis=1, keepdims=True)
        sources = [shaped(pink) for _ in centres]
        sources.append(shaped(np.exp(-0.5 * ((freqs - 10) / 0.7) ** 2)))
        # The grid is never at exactly its nominal frequency, so hum does not lock to triggers.
        sources.append(np.sin(2 * np.pi * (_MAINS + 0.03) * np.arange(n_samples) / sfreq))
        sources.append(_blinks(n_samples, sfreq, blinks, random))
        alpha = 0.8 * noise * self._map("POz", 0.06, self.names)
        hum = noise * random.uniform(0.05, 0.3, len(self.names))
        eyes = 130e-6 * self._map("Fpz", 0.055, self.names)
        data = np.column_stack([shared, alpha, hum, eyes]) @ np.array(sources)
        for row in data:
            row += noise * np.sqrt(1 - 0.85**2) * shaped(pink)
        return data

    def _map(self, centre: str, width: float, names: list[str]) -> Floats:
        offsets = np.array([self._all[name] for name in names]) - self._all[centre]
        return np.exp(-0.5 * (offsets**2).sum(axis=1) / width**2)


def _blinks(n_samples: int, sfreq: float, rate: float, random: Generator) -> Floats:
    shape = np.hanning(round(0.3 * sfreq)) ** 2
    wave = np.zeros(n_samples)
    for start in random.integers(0, n_samples - len(shape), round(rate * n_samples / sfreq / 60)):
        wave[start : start + len(shape)] += random.uniform(0.7, 1.2) * shape
    return wave
