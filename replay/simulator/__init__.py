"""Recordings whose truth is known."""

from typing import Any

import mne
import numpy as np

from replay.errors import HIGHEST_SFREQ, ReplayError
from replay.markers import add_markers
from replay.simulator.head import Head
from replay.simulator.paradigms import LEAD_IN, PARADIGMS, Response

_MOST_VALUES = 2**29


def simulate(
    paradigm: str,
    *,
    seed: int = 0,
    trials: int | None = None,
    duration: float | None = None,
    sfreq: float = 1000.0,
    channels: int = 32,
    amplitude_uv: float | None = None,
    noise_uv: float = 7.0,
    blinks: float = 8.0,
    jitter: float = 0.0,
    delay: float = 0.0,
) -> Any:
    """Simulate a participant, recorded against linked mastoids.

    Parameters
    ----------
    paradigm
        "assr": blocks of 500 ms trains at 40, 30 and 20 Hz, 800 ms apart, labelled by their rate.
        "mmn": tones every 500 ms, 90% standards ("1") and 10% deviants ("2"). A deviant adds an
        MMN at 170 ms, a P3a as large at 275 ms, and a RON half as large at 400 ms.
    seed
        The same seed gives the same recording.
    trials
        The number of stimuli in all; by default 450 trains or 1,500 tones.
    duration
        The length in seconds, in place of `trials`.
    sfreq
        The sampling rate in Hz.
    channels
        The number of electrodes, from 1 (Cz) to 256.
    amplitude_uv
        The size at Fz of the 40 Hz response (default 2) or of the MMN (default 4).
    noise_uv
        The SD of the 1/f background. Alpha and mains scale with it.
    blinks
        Blinks a minute.
    jitter
        For the ASSR, the SD of each trial's phase in radians: without noise, ITPC is
        exp(−jitter²/2). For the MMN, the SD of each trial's latency in seconds.
    delay
        Seconds by which the response is late.

    Returns
    -------
    mne.io.Raw
    """
    if paradigm not in PARADIGMS:
        raise ReplayError(f'There is no paradigm "{paradigm}".\nChoose: {", ".join(PARADIGMS)}.')
    design = PARADIGMS[paradigm]
    amplitude_uv = design.amplitude_uv if amplitude_uv is None else amplitude_uv
    ranges = {
        "seed": (seed, 0, 2**63),
        "trials": (trials, 1, 10**6),
        "duration": (duration, 2 * LEAD_IN + design.interval, 10**6),
        "sfreq": (sfreq, 100, HIGHEST_SFREQ),
        "channels": (channels, 1, 256),
        "amplitude_uv": (amplitude_uv, 0, 10**6),
        "noise_uv": (noise_uv, 0, 10**6),
        "blinks": (blinks, 0, 120),
        "jitter": (jitter, 0, 100),
        "delay": (delay, -0.1, 0.5),
    }
    for name, (value, low, high) in ranges.items():
        if value is not None and not low <= value <= high:
            raise ReplayError(f"{name} is {value:g}.\nGive a value from {low:g} to {high:g}.")
    if trials and duration:
        raise ReplayError("Both trials and duration are given.\nLeave one of them out.")
    if duration:
        trials = max(1, int((duration - 2 * LEAD_IN) / design.interval))
    trials = trials or design.trials
    n_samples = round((duration or trials * design.interval + 2 * LEAD_IN) * sfreq)
    if n_samples * channels > _MOST_VALUES:
        raise ReplayError("The recording would take over 4 GiB.\nMake it shorter or narrower.")

    random, head = np.random.default_rng(seed), Head(channels)
    labels = design.sequence(trials, random)
    onsets = np.rint((LEAD_IN + design.interval * np.arange(trials)) * sfreq).astype(int)
    response = Response(amplitude_uv * 1e-6, jitter, delay)
    steps = np.arange(round(-0.2 * sfreq), round(1.2 * sfreq))
    source = np.zeros(n_samples)
    for onset, label in zip(onsets, labels, strict=True):
        source[onset + steps] += design.wave(label, steps / sfreq, response, random)

    data = head.background(n_samples, sfreq, noise_uv * 1e-6, blinks, random)
    for row, weight in zip(data, head.auditory, strict=True):
        row += weight * source
    raw = mne.io.RawArray(data, head.info(sfreq), verbose="error")
    add_markers(raw, zip(onsets, labels, strict=True))
    return raw
