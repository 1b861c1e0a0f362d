"""The phase-locking value of every pair of channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from replay.batch.itpc import phasors, transform
from replay.batch.study import Study, Trials
from replay.batch.tolerances import root_mean_square, worst

TOLERANCES = dict.fromkeys(
    ("baseline", "response", "strength_baseline", "strength_response", "strength_modulation"),
    (worst(1e-3), root_mean_square(1e-5)),
)


def compute(study: Study, settings: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    """Give the variables of the `plv` group."""
    channels = study.live_channels_of(settings)
    coords = {"channel_a": channels, "channel_b": channels}

    def of_condition(trials: Trials) -> dict[str, xr.DataArray]:
        u, result = phasors(transform(trials.data, study.sfreq, settings)), {}
        for key in ("baseline", "response"):
            inside = u[..., study.span(settings[key])[:: settings["decim"]]].transpose(2, 3, 1, 0)
            means = (inside * trials.weights / trials.weights.sum()) @ inside.conj().mT
            plv = np.abs(means).mean(axis=(0, 1))
            np.fill_diagonal(plv, 1)
            result[key] = xr.DataArray(plv, coords)
            result[f"strength_{key}"] = xr.DataArray(plv[~np.eye(len(plv), dtype=bool)].mean())
        modulation = result["strength_response"] - result["strength_baseline"]
        return result | {"strength_modulation": modulation}

    return study.each_condition(channels, of_condition)
