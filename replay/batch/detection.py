"""The e-values after every trial, from cumulative sums over whole arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special
import xarray as xr

from replay.batch.study import SILENCE, Study
from replay.batch.tolerances import IDENTICAL, relative

TOLERANCES = {
    "log_e": (relative(1e-6),),
    "p": (relative(1e-6),),
    "detected": (IDENTICAL,),
    "trials_to_detection": (IDENTICAL,),
}

_TESTS = ["phase", "power", "contrast", "combined"]


def coefficients(
    study: Study, epochs: np.ndarray, frequency: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the Fourier coefficient at a frequency, and on a last axis its four neighbours'."""
    part = epochs[..., study.response_window()]
    count = part.shape[-1]
    tapered = (part - part.mean(axis=-1, keepdims=True)) * np.hanning(count)
    beside = frequency + np.array([-4, -2, 2, 4]) * study.sfreq / count
    if beside[0] <= 0 or beside[-1] >= study.sfreq / 2:
        beside *= np.nan
    waves = np.exp(-2j * np.pi * np.arange(count)[:, None] / study.sfreq * np.r_[frequency, beside])
    values = tapered @ waves
    return values[..., 0], values[..., 1:]


def compute(study: Study, settings: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    """Give the variables of the `detection` group."""
    channels = study.live_channels_of(settings)
    # By target and test: log e after each trial, and the number of trials at that moment.
    paths: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}
    for condition in study.conditions:
        if frequency := study.frequency(condition):
            epochs = study.trials(condition, channels, every=True).data
            logs = _steady_state(study, epochs, frequency) if len(epochs) else {}
            paths[condition] = {t: (log, np.arange(len(log)) + 1) for t, log in logs.items()}
    if contrast := settings.get("contrast"):
        path = _contrast(study, study.contrasts[contrast], channels)
        paths[contrast] = {"contrast": path, "combined": path}

    table = np.full((3, len(paths), len(_TESTS)), np.nan)
    for row, tests in enumerate(paths.values()):
        for test, (log_e, trials) in tests.items():
            crossed = trials[log_e >= np.log(1 / settings["alpha"])]
            first = crossed[0] if len(crossed) else np.nan
            table[:, row, _TESTS.index(test)] = log_e[-1], np.exp(-log_e.max(initial=0)), first
    coords = {"target": list(paths), "test": _TESTS}
    return {
        "log_e": xr.DataArray(table[0], coords),
        "p": xr.DataArray(table[1], coords),
        "detected": xr.DataArray(~np.isnan(table[2]), coords),
        "trials_to_detection": xr.DataArray(table[2], coords),
        "n": study.counts(every=True),
    }


def _mean_of_exponentials(logs: Any, axis: int | tuple[int, ...]) -> np.ndarray:
    logs = np.array(logs)
    total = scipy.special.logsumexp(logs, axis=axis)
    return total - np.log(logs.size / total.size)


def _steady_state(study: Study, epochs: np.ndarray, frequency: float) -> dict[str, np.ndarray]:
    own, beside = coefficients(study, epochs, frequency)
    n = np.arange(1, len(own) + 1)[:, None]
    length = np.abs(np.cumsum(np.where(np.abs(own) > SILENCE, own / np.abs(own), 0), axis=0))
    by_kappa = [
        np.log(scipy.special.ive(0, kappa * length)) + kappa * length - n * np.log(np.i0(kappa))
        for kappa in (1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
    ]
    logs = {"phase": _mean_of_exponentials(by_kappa, (0, 2))}
    if not np.isnan(beside).any():
        rank = (np.abs(beside) >= np.abs(own)[..., None]).sum(axis=-1)
        rank[np.abs(own) <= SILENCE] = 4
        by_rate = [
            np.cumsum(-rate * rank - np.log(np.exp(-rate * np.arange(5)).mean()), axis=0)
            for rate in (1 / 8, 1 / 4, 1 / 2, 1, 2)
        ]
        logs["power"] = _mean_of_exponentials(by_rate, (0, 2))
    applying = list(logs.values()) if frequency >= 15 else [logs["phase"]]
    return logs | {"combined": _mean_of_exponentials(applying, 0)}


def _contrast(study: Study, pair: list[str], channels: list[str]) -> tuple[np.ndarray, np.ndarray]:
    rows, window = [study.channels.index(name) for name in channels], study.response_window()
    kept = [(name, versions[0, rows]) for name, versions in study.kept if name in pair]
    means = np.array([epoch[:, window].mean(axis=1) for _, epoch in kept])
    is_first = np.array([name == pair[0] for name, _ in kept], bool)
    log_e = np.zeros(len(kept) + 1)
    for end in range(1, len(kept) + 1):
        a, b = means[:end][is_first[:end]], means[:end][~is_first[:end]]
        if min(len(a), len(b)) < 10:
            continue
        nu, k = end - 2, len(a) * len(b) / end
        pooled = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / nu
        t2 = np.where(pooled > SILENCE**2, k * (a.mean(axis=0) - b.mean(axis=0)) ** 2 / pooled, 0)
        by_g = [
            (nu + 1) / 2 * np.log((1 + t2 / nu) / (1 + t2 / (nu * (1 + k * g))))
            - np.log(1 + k * g) / 2
            for g in (0.04, 0.16, 0.64)
        ]
        log_e[end] = _mean_of_exponentials(by_g, (0, 1))
    return log_e, np.r_[0, np.cumsum(is_first)]
