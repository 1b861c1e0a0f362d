"""What a protocol takes from an earlier run: its calibration, or its feedback as a sham."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from rtneuro.errors import InputError
from rtneuro.feedback.settings import FeedbackSettings
from rtneuro.grid import FloatArray
from rtneuro.names import listing


def definitions(settings: FeedbackSettings) -> str:
    """Write down everything about the signals that their calibration depends on."""
    plain = {"mode": "json", "exclude": {"reward", "inhibit"}, "exclude_none": True}
    return json.dumps({n: s.model_dump(**plain) for n, s in settings.signals.items()})  # type: ignore[arg-type]


def calibration(settings: FeedbackSettings, folder: str) -> list[tuple[float, float]]:
    """Give each signal's mean and SD."""
    group = _open(settings, folder, "feedback.calibration")
    ours, theirs = json.loads(definitions(settings)), json.loads(group.attrs["definitions"])
    for name, keys in ours.items():
        if changed := [k for k in keys | theirs[name] if keys.get(k) != theirs[name].get(k)]:
            raise InputError(
                f'feedback.calibration: in {folder} the signal "{name}" had other values for '
                f"{listing(changed)}.\nDefine it in the same way, or calibrate anew."
            )
    means, spreads = group["calibration_mean"].values, group["calibration_sd"].values
    if not np.isfinite(spreads).all():
        raise InputError(
            f"feedback.calibration: the run in {folder} did not finish its calibration.\n"
            "Name another, or give a number of seconds."
        )
    return list(zip(means.tolist(), spreads.tolist(), strict=True))


def yoked(settings: FeedbackSettings, folder: str) -> FloatArray:
    """Give what followed the calibration, as (updates, signals, value/z/threshold/reward)."""
    group = _open(settings, folder, "feedback.sham")
    group = group.isel(time=group["block"].values > 0)
    if group.attrs["rate"] != settings.rate or not group.sizes["time"]:
        raise InputError(
            f"feedback.sham: {folder} has {group.sizes['time']} updates after its calibration, at "
            f"{group.attrs['rate']:g} a second.\nName a whole run with the same feedback.rate."
        )
    return np.stack([group[key].values.T for key in ("value", "z", "threshold", "reward")], -1)


def _open(settings: FeedbackSettings, folder: str, key: str) -> xr.Dataset:
    try:
        group = xr.load_dataset(Path(folder, "results.nc"), group="feedback", engine="h5netcdf")
    except (OSError, KeyError, ValueError):
        raise InputError(
            f"{key}: {folder} holds no feedback.\nName the folder of a finished feedback run."
        ) from None
    if missing := [name for name in settings.signals if name not in group["signal"].values]:
        raise InputError(
            f"{key}: the run in {folder} has no signal {listing(missing)}.\n"
            f"It has {listing(map(str, group['signal'].values))}. Use the same protocol."
        )
    return group.sel(signal=list(settings.signals))
