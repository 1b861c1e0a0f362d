"""From the continuous signal to the epoch around a trigger."""

import numpy as np

from rtneuro import limits
from rtneuro.clean.cleaner import Cleaner
from rtneuro.config import Config
from rtneuro.grid import FloatArray, Grid
from rtneuro.measures.base import Epoch
from rtneuro.pipeline.ring import Ring


class Rejected(Exception):  # noqa: N818
    """An epoch cannot be used."""

    def __init__(self, status: str, channel: str | None = None) -> None:
        self.status, self.channel = status, channel


class Epocher:
    """Holds the raw and the cleaned ring, and cuts epochs out of them.

    Samples are cleaned in batches, and whenever an epoch needs them. Filtering each small chunk
    on arrival would give the same numbers at many times the cost.
    """

    def __init__(self, config: Config, channels: tuple[str, ...], sfreq: float) -> None:
        self.grid = Grid.between(config.epochs.tmin, config.epochs.tmax, sfreq)
        self.baseline = self.grid.within(config.epochs.baseline) if config.epochs.baseline else None
        self._configure(config, channels)
        self._batch = max(2 * self.cleaner.delay, round(sfreq / 10), 1)
        self.block = max(2 * self._batch, 4096)  # the most that `write` takes at once
        # Room for the latest marker allowed, and for the second in which dead channels are found.
        triggers = config.triggers
        seconds = triggers.max_delay + max(0, -(triggers.offset + config.epochs.tmin)) + 1
        capacity = round(seconds * sfreq) + triggers.min_samples + self.grid.size
        capacity += self.cleaner.delay + 2 * self.block
        remedy = "Use fewer channels, or shorten triggers.max_delay, the epoch or the filter."
        limits.check_bytes("the ring buffers", 16 * len(channels) * capacity, remedy)
        self._raw, self._clean = Ring(len(channels), capacity), Ring(len(channels), capacity)
        self._fed = 0

    @property
    def received(self) -> int:
        """The number of samples so far."""
        return self._raw.count

    def write(self, samples: FloatArray) -> None:
        """Take up to `block` more samples."""
        self._raw.write(samples)

    def catch_up(self, *, now: bool = False) -> None:
        """Clean the samples that are waiting, if there are enough of them or it must be `now`."""
        if self.received - self._fed >= (1 if now else self._batch):
            self._clean.write(self.cleaner.push(self._raw.read(self._fed, self.received)))
            self._fed = self.received

    def finish(self) -> None:
        """Clean to the very last sample."""
        self.catch_up(now=True)
        self._clean.write(self.cleaner.flush())

    def narrow(self, config: Config, channels: tuple[str, ...]) -> None:
        """Go on with fewer channels. Only missing samples may have been cleaned so far."""
        rows = [self._channels.index(name) for name in channels]
        self._raw.keep_channels(rows)
        self._clean.keep_channels(rows)
        self._configure(config, channels)

    def is_due(self, sample: int) -> bool:
        """Tell whether everything that a trigger's epoch depends on has arrived."""
        return sample + max(0, self.grid.last + self.cleaner.delay) < self.received

    def cut(self, sample: int, *, unfiltered: bool) -> Epoch:
        """Give a trigger's epoch, or raise `Rejected`."""
        start, stop = sample + self.grid.first, sample + self.grid.last + 1
        if start < 0 or stop > self.received:
            raise Rejected("edge")
        if stop > self._clean.count:
            self.catch_up(now=True)
        data = self._clean.read(start, stop)
        if np.isnan(data[0]).any():
            raise Rejected("gap")
        level = np.zeros((len(data), 1))
        if self.baseline:
            level = data[:, self.baseline].mean(axis=1, keepdims=True)
            data -= level
        self._check_amplitudes(data)
        raw = self.cleaner.rereference(self._raw.read(start, stop)) if unfiltered else np.empty(0)
        return Epoch(data, level, raw)

    def _configure(self, config: Config, channels: tuple[str, ...]) -> None:
        self._settings, self._channels = config.epochs, channels
        self.cleaner = Cleaner(config.clean, channels, self.grid.sfreq)
        watched = set(config.epochs.reject_channels or channels) - self.cleaner.zeroed
        self._watched = np.array([row for row, name in enumerate(channels) if name in watched])

    def _check_amplitudes(self, data: FloatArray) -> None:
        settings, rows = self._settings, self._watched
        ptp, size, flat = settings.reject_ptp_uv, settings.reject_abs_uv, settings.reject_flat_uv
        if not (rows.size and (ptp or size or flat)):
            return
        high, low = data.max(axis=1)[rows] * 1e6, data.min(axis=1)[rows] * 1e6
        for status, excess in (
            ("peak_to_peak", high - low - (ptp or np.inf)),
            ("amplitude", np.maximum(high, -low) - (size or np.inf)),
            ("flat", (flat or 0) - (high - low)),
        ):
            if excess.max() > 0:
                raise Rejected(status, self._channels[rows[excess.argmax()]])
