"""The imaginary phase-locking value in sliding windows, and amplitude envelopes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from replay.batch.itpc import phasors, transform
from replay.batch.study import SILENCE, Study, Trials
from replay.batch.tolerances import of_channel_peak, root_mean_square, worst

TOLERANCES = dict.fromkeys(("iplv", "stimulus_locked"), (worst(1e-3), root_mean_square(1e-5))) | {
    "envelope": (of_channel_peak(1e-4, 1e4 * SILENCE),)
}


def compute(study: Study, settings: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    """Give the variables of the `iplv` group."""
    channels, decim = study.live_channels_of(settings), settings["decim"]
    length = round(settings["window"] * study.sfreq)
    step = max(1, round(length * (1 - settings["overlap"])))
    starts = [s for s in study.samples if s % step == 0 and s + length - 1 <= study.samples[-1]]
    windows = [((study.samples >= s) & (study.samples < s + length))[::decim] for s in starts]
    baseline, level = (study.span(settings[k])[::decim] for k in ("baseline", "envelope_baseline"))
    a, b = np.triu_indices(len(channels), 1)
    coords = {
        "freq": settings["freqs"],
        "time": (np.array(starts) + (length - 1) / 2) / study.sfreq,
    }

    def synchrony(u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Turn one frequency's phasors (trials, channels, times) into (pairs, windows)."""
        sizes = []
        for inside in (baseline, *windows):
            rows = np.hstack(list(u[..., inside] * np.sqrt(weights)[:, None, None]))
            sizes.append(np.abs((rows @ rows.conj().T).imag)[a, b] / (weights.sum() * inside.sum()))
        return np.transpose(sizes[1:] - sizes[0])

    def of_condition(trials: Trials) -> dict[str, xr.DataArray]:
        values: dict[str, list[np.ndarray]] = {"iplv": [], "stimulus_locked": [], "envelope": []}
        for freq, cycles in np.broadcast(settings["freqs"], settings["cycles"]):
            one = {"freqs": [freq], "cycles": cycles, "decim": decim}
            z = transform(trials.data, study.sfreq, one)[:, :, 0]
            u, size = phasors(z), trials.mean(np.abs(z))
            size -= size[:, level].mean(axis=1, keepdims=True)
            values["iplv"].append(synchrony(u, trials.weights))
            values["stimulus_locked"].append(synchrony(trials.mean(u)[None], np.ones(1)))
            values["envelope"].append(np.transpose([size[:, w].mean(axis=1) for w in windows]))
        return {
            name: xr.DataArray(
                np.stack(parts, 1), coords, ("channel" if name == "envelope" else "pair", *coords)
            )
            for name, parts in values.items()
        }

    return study.each_condition(channels, of_condition)
