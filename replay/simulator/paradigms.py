"""Stimulus sequences, and the response to each stimulus at Fz."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEAD_IN = 2.0  # seconds without stimuli at either end

_ASSR_GAINS = {"40": 1.0, "30": 0.6, "20": 0.5}


class Response(NamedTuple):
    """What the user can set about the response."""

    amplitude: float
    jitter: float
    delay: float


class Paradigm(NamedTuple):
    """An experiment."""

    interval: float  # seconds from one onset to the next
    trials: int
    amplitude_uv: float
    sequence: Callable[[int, Generator], list[str]]
    wave: Callable[[str, Floats, Response, Generator], Floats]


def _bump(times: Floats, peak: float, width: float) -> Floats:
    return np.exp(-0.5 * ((times - peak) / width) ** 2)


def _onset_response(times: Floats) -> Floats:
    """Give the N1 and P2 that any sound evokes."""
    return 2e-6 * _bump(times, 0.2, 0.035) - 2.5e-6 * _bump(times, 0.1, 0.025)


def _blocks(trials: int, _: Generator) -> list[str]:
    rates = list(_ASSR_GAINS)
    return [rates[len(rates) * trial // trials] for trial in range(trials)]


def _train(label: str, times: Floats, response: Response, random: Generator) -> Floats:
    late = times - response.delay
    envelope = np.clip((late - 0.02) / 0.06, 0, 1) * np.clip((0.56 - late) / 0.04, 0, 1)
    phase = 2 * np.pi * float(label) * late + random.normal(0, response.jitter)
    steady = response.amplitude * _ASSR_GAINS[label] * envelope * np.cos(phase)
    return steady + _onset_response(late)


def _oddballs(trials: int, random: Generator) -> list[str]:
    """Put a deviant somewhere in every ten tones, never first, so that no two are neighbours."""
    places = {start + random.integers(1, 10) for start in range(0, trials, 10)}
    return ["2" if trial in places else "1" for trial in range(trials)]


def _tone(label: str, times: Floats, response: Response, random: Generator) -> Floats:
    late = times - response.delay - random.normal(0, response.jitter)
    deviance = _bump(late, 0.275, 0.022) - _bump(late, 0.17, 0.025) - _bump(late, 0.4, 0.028) / 2
    return _onset_response(late) + (label == "2") * response.amplitude * deviance


PARADIGMS = {
    "assr": Paradigm(1.3, 450, 2.0, _blocks, _train),
    "mmn": Paradigm(0.5, 1500, 4.0, _oddballs, _tone),
}
