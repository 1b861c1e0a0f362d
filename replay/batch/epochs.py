"""Cleaning and epoching a whole recording with MNE."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import scipy.signal


def cut(
    raw: Any, channels: list[str], samples: list[int], settings: Mapping[str, Any]
) -> dict[int, np.ndarray]:
    """Give the epochs that lie in the data, by trigger sample.

    Each is (3, channels, times): cleaned with the baseline subtracted, cleaned, and unfiltered.
    """
    clean, epochs = settings["clean"], settings["epochs"]
    samples = sorted({sample for sample in samples if 0 <= sample < raw.n_times})
    if not samples:
        return {}
    info = mne.create_info(channels, raw.info["sfreq"], "eeg")
    events = np.array([[sample, 0, 1] for sample in samples])
    data = raw.get_data(channels, verbose="error")
    whole = np.isfinite(data).all(axis=0)
    data[:, ~whole] = np.nan

    def epoched() -> Any:
        continuous = mne.io.RawArray(data, info, verbose="error")
        limits = {"tmin": epochs["tmin"], "tmax": epochs["tmax"], "baseline": None}
        cut_out = mne.Epochs(continuous, events, **limits, preload=True, verbose="error")
        if len(cut_out) and (reference := clean.get("reference")):
            cut_out.set_eeg_reference(reference, verbose="error")
        return cut_out

    unfiltered = epoched()
    if not len(unfiltered):
        return {}
    for start, stop in np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2):
        # A few channels at a time, so that hours of data are not copied whole.
        for first in range(0, len(data), 8):
            part = data[first : first + 8, start:stop]
            part[:] = _filtered(part, info["sfreq"], clean)
    cleaned = epoched()
    corrected = cleaned.get_data(copy=True)
    if "baseline" in epochs:
        mne.baseline.rescale(
            corrected, cleaned.times, epochs["baseline"], copy=False, verbose="error"
        )
    versions = np.stack(
        [corrected, cleaned.get_data(copy=False), unfiltered.get_data(copy=False)], 1
    )
    return dict(zip(cleaned.events[:, 0].tolist(), versions, strict=True))


def _filtered(data: np.ndarray, sfreq: float, clean: Mapping[str, Any]) -> np.ndarray:
    highpass, lowpass, notch = (clean.get(key) for key in ("highpass", "lowpass", "notch"))
    if clean["filter"] == "zero-phase":
        raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"), verbose="error")
        if highpass or lowpass:
            raw.filter(highpass, lowpass, verbose="error")
        if notch:
            raw.notch_filter(notch, verbose="error")
        return raw.get_data()
    cascade = []
    if highpass:
        cascade.extend(scipy.signal.butter(2, highpass / (sfreq / 2), "high", output="sos"))
    if lowpass:
        cascade.extend(scipy.signal.butter(4, lowpass / (sfreq / 2), "low", output="sos"))
    if notch:
        cascade.append(np.concatenate(scipy.signal.iirnotch(notch / (sfreq / 2), Q=30)))
    if not cascade:
        return data
    state = scipy.signal.sosfilt_zi(cascade)
    return np.array([scipy.signal.sosfilt(cascade, row, zi=state * row[0])[0] for row in data])
