"""From a feature's values to a smoothed value, a z-score, a threshold and a decision."""

import bisect
import math
import statistics
from collections import deque

from rtneuro.feedback.features import LOGARITHMIC
from rtneuro.feedback.settings import SignalSettings

# A calibration that artefacts have left with fewer updates goes on until it has these.
_FEWEST = 10


class Track:
    """One signal. An update that cannot be used changes nothing, except that it ends a dwell.

    Attributes
    ----------
    is_met
        Whether the signal's rule, for reward or inhibition, holds at the newest update.
    """

    def __init__(self, settings: SignalSettings, rate: float, *, calibrates: bool) -> None:
        self.value = self.z = self.threshold = self.mean = self.sd = math.nan
        self.is_met = False
        self._is_logarithmic = settings.feature in LOGARITHMIC
        self._share = -math.expm1(-1 / (rate * settings.smoothing)) if settings.smoothing else 1.0
        self._baseline: list[float] | None = [] if calibrates else None
        rule = settings.reward or settings.inhibit
        self._sign, self._kind, self._limit = rule.threshold if rule else (0, "", math.nan)
        self._dwell = round(rule.dwell * rate) if rule else 0
        self._recent: deque[float] = deque(maxlen=round(rule.over * rate) if rule else 0)
        self._ranked: list[float] = []
        self._enough, self._streak = round(rate), 0

    def step(self, raw: float, *, is_calibrating: bool) -> None:
        """Take the feature's next value; NaN if there is none."""
        if not math.isfinite(raw) or (self._is_logarithmic and raw <= 0):
            self.is_met, self._streak = False, 0
            return
        is_fresh = self._share == 1 or math.isnan(self.value)
        self.value = raw if is_fresh else self.value + self._share * (raw - self.value)
        scaled = math.log(self.value) if self._is_logarithmic else self.value
        if self._baseline is not None:
            if is_calibrating or len(self._baseline) < _FEWEST:
                self._baseline.append(scaled)
            else:
                self.end_calibration()
        self.z = (scaled - self.mean) / self.sd
        self.threshold = self._threshold()
        self._streak = self._streak + 1 if self._sign * (self.value - self.threshold) > 0 else 0
        self.is_met = self._streak > self._dwell

    def end_calibration(self) -> None:
        """Fix the mean and the SD, if there are enough values."""
        if self._baseline is not None and len(self._baseline) >= _FEWEST:
            self.mean = statistics.fmean(self._baseline)
            self.sd = statistics.stdev(self._baseline) or math.nan
            self._baseline = None

    def _threshold(self) -> float:
        if self._kind == "z":
            scaled = self.mean + self._limit * self.sd
            return math.exp(min(scaled, 700)) if self._is_logarithmic else scaled
        if self._kind != "percentile":
            return self._limit
        ranked, threshold = self._ranked, math.nan
        if len(ranked) >= self._enough:
            index, part = divmod((len(ranked) - 1) * self._limit / 100, 1)
            low, high = ranked[int(index)], ranked[min(int(index) + 1, len(ranked) - 1)]
            threshold = low + part * (high - low)
        if len(self._recent) == self._recent.maxlen:
            del ranked[bisect.bisect_left(ranked, self._recent[0])]
        self._recent.append(self.value)
        bisect.insort(ranked, self.value)
        return threshold
