"""Wolff's simulation: how much phase offset between trials would give a recording's ITPC."""

from typing import Any

import mne
import numpy as np
import xarray as xr

from replay.errors import ReplayError
from replay.simulator.paradigms import theta_burst

_OFFSETS = np.pi / 2 * np.arange(5)
_SFREQ, _PEOPLE = 100.0, 10
_TIMES = np.arange(-200, 201) / _SFREQ


def phase_offset(
    itpc: xr.DataArray, trials: int, *, cycles: float = 4.0, noise: float = 0.5, seed: int = 0
) -> tuple[float, xr.DataArray]:
    """Find the simulated phase offset whose ITPC, from 4 to 8 Hz and 0 to 500 ms, is nearest.

    Each simulated trial is a theta burst whose phase is shifted by a random share of the offset,
    in pink and white noise.

    Parameters
    ----------
    itpc
        One channel and condition of `results["itpc"]["itpc"]`, over `freq` and `time`.
    trials
        The number of trials behind it.
    cycles
        Of its wavelets in the theta band.
    noise
        The SD of each kind of noise, over the burst's amplitude.
    seed
        For the simulation.

    Returns
    -------
    nearest
        0, π/2, π, 3π/2 or 2π.
    distances
        The squared Euclidean distance to each of those.
    """
    if set(itpc.dims) != {"freq", "time"}:
        raise ReplayError(f"The ITPC is over {itpc.dims}.\nSelect one channel and one condition.")
    theta = itpc.sortby("freq").sel(freq=slice(4, 8), time=slice(0, 0.5)).transpose("freq", "time")
    if not theta.size or theta.isnull().any() or trials < 2:
        raise ReplayError("There is no ITPC from 4 to 8 Hz.\nMeasure it, over at least 2 trials.")
    distances = []
    for offset in _OFFSETS:
        random = np.random.default_rng(seed)
        bursts = [theta_burst(_TIMES, offset * r) for r in random.random(trials * _PEOPLE)]
        epochs = np.reshape(bursts + noise * _noise(len(bursts), random), (trials, _PEOPLE, -1))
        simulated = mne.time_frequency.tfr_array_morlet(
            epochs, _SFREQ, theta["freq"].values, cycles, output="itc", verbose="error"
        ).mean(axis=0)
        rows = [np.interp(theta["time"], _TIMES, row) for row in simulated]
        distances.append(((theta.values - rows) ** 2).sum())
    return float(_OFFSETS[np.argmin(distances)]), xr.DataArray(distances, {"offset": _OFFSETS})


def _noise(count: int, random: np.random.Generator) -> Any:
    first, white = random.standard_normal((2, count, len(_TIMES)))
    spectrum = np.fft.rfft(first)
    pink = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]) + 1), len(_TIMES))
    return pink / pink.std() + white
