"""All the kept trials of one participant, in memory."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from replay.batch import epochs, triggers

# Volts. Below this a signal is rounding error, and what is derived from it is undefined.
SILENCE = 1e-13

_MOST_CONDITIONS = 100


class Row(NamedTuple):
    """One trigger's fate."""

    run: int
    sample: int
    label: str
    condition: str | None
    status: str


class Trials(NamedTuple):
    """The trials of a condition that count, each array (trials, channels, times)."""

    condition: str
    data: np.ndarray
    uncorrected: np.ndarray
    unfiltered: np.ndarray
    weights: np.ndarray

    @property
    def n(self) -> float:
        """The effective number of trials."""
        return self.weights.sum() ** 2 / (self.weights**2).sum() if len(self.weights) else 0

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average over the first axis."""
        return np.tensordot(self.weights, values, 1) / self.weights.sum()

    def variance(self, values: np.ndarray) -> np.ndarray:
        """Give the variance over the first axis, with ddof 1."""
        scatter = self.mean((values - self.mean(values)) ** 2)
        return scatter * self.n / (self.n - 1) if self.n > 1 else scatter * np.nan


class Study:
    """Finds, sorts, cuts and rejects; the measures' modules do the rest."""

    def __init__(
        self, raws: Sequence[Any], settings: Mapping[str, Any], late: Collection[int]
    ) -> None:
        self.settings, self.sfreq = settings, raws[0].info["sfreq"]
        inputs, limits = settings["input"], settings["epochs"]
        self.channels = [name for name in inputs["channels"] if name not in inputs["bads"]]
        reference = settings["clean"].get("reference", [])
        self.zeroed = reference if isinstance(reference, list) and len(reference) == 1 else []
        first, last = (round(limits[key] * self.sfreq) for key in ("tmin", "tmax"))
        self.samples = np.arange(first, last + 1)
        self.times = self.samples / self.sfreq
        self.contrasts: Mapping[str, list[str]] = settings["contrasts"]
        self.rows: list[Row] = []
        self.kept: list[tuple[str, np.ndarray]] = []
        self.conditions = list(settings["conditions"])
        for run, raw in enumerate(raws, 1):
            self._add_run(run, raw, late)
        if not settings["conditions"]:
            self.conditions.sort(
                key=lambda c: [
                    (len(part) * part.isdigit(), part) for part in re.split("([0-9]+)", c)
                ]
            )

    def span(self, interval: Sequence[float]) -> np.ndarray:
        """Mark the samples nearest an interval's ends, and those between."""
        start, end = (round(time * self.sfreq) for time in interval)
        return (self.samples >= start) & (self.samples <= end)

    def channels_of(self, settings: Mapping[str, Any]) -> list[str]:
        """Give the channels that a measure's table asks for."""
        return settings.get("channels", self.channels)

    def trials(self, condition: str, channels: list[str], *, every: bool = False) -> Trials:
        """Give a condition's trials as the memory weights them, or `every` one in full."""
        rows = [self.channels.index(name) for name in channels]
        chosen = [versions[:, rows] for name, versions in self.kept if name == condition]
        memory = self.settings["epochs"]["memory"]
        memory = {} if every or memory == "all" else memory
        chosen = chosen[-memory.get("last", len(chosen)) :]
        ages = np.arange(len(chosen))[::-1]
        stack = np.reshape(chosen, (len(chosen), 3, len(rows), len(self.times)))
        weights = 0.5 ** (ages / memory.get("half_life", np.inf))
        return Trials(condition, stack[:, 0], stack[:, 1], stack[:, 2], weights)

    def counts(self, *, every: bool = False) -> xr.DataArray:
        """Give each condition's number of trials."""
        counts = [self.trials(condition, [], every=every).n for condition in self.conditions]
        return xr.DataArray(counts, {"condition": self.conditions})

    def each_condition(
        self, channels: list[str], compute: Callable[[Trials], Mapping[str, xr.DataArray]]
    ) -> dict[str, xr.DataArray]:
        """Run `compute` on each condition, and stack the variables. No trials give NaN."""
        blank = np.zeros((1, len(channels), len(self.times)))
        results = []
        for condition in self.conditions or [""]:
            trials = self.trials(condition, channels)
            values = compute(
                trials if trials.n else Trials(condition, blank, blank, blank, np.ones(1))
            )
            results.append({k: v if trials.n else v * np.nan for k, v in values.items()})
        return {
            name: xr.concat([result[name] for result in results], "condition")
            .isel(condition=slice(len(self.conditions)))
            .assign_coords(condition=self.conditions, channel=channels)
            for name in results[0]
        }

    def each_contrast(
        self, values: xr.DataArray, combine: Callable[[xr.DataArray, xr.DataArray], xr.DataArray]
    ) -> xr.DataArray:
        """Combine the two conditions of each contrast."""
        pairs = [values.reindex(condition=pair) for pair in self.contrasts.values()]
        combined = [combine(*(p.isel(condition=i, drop=True) for i in (0, 1))) for p in pairs]
        return xr.concat(combined, "contrast").assign_coords(contrast=list(self.contrasts))

    def frequency(self, condition: str) -> float | None:
        """Give a condition's stimulation frequency."""
        given = self.settings.get("detection", {}).get("frequency")
        if not isinstance(given, dict):
            return given
        keys = [condition] * (condition in given) + [
            p for p in given if triggers.fits(condition, [p])
        ]
        return given[keys[0]] if keys else None

    def response_window(self) -> np.ndarray:
        """Mark the samples in which a response is looked for."""
        whole = [min(0, self.times[-1]), self.times[-1]]
        return self.span(self.settings.get("detection", {}).get("window", whole))

    def _add_run(self, run: int, raw: Any, late: Collection[int]) -> None:
        rules, stop = self.settings["conditions"], self.settings["stop"]
        found = triggers.find(raw, self.settings["triggers"])
        cut = epochs.cut(raw, self.channels, [sample for sample, _, _ in found], self.settings)
        named = [label for rule in rules.values() for label in rule["not_after"]]
        seen: Counter[str | None] = Counter()
        kept = Counter(condition for condition, _ in self.kept)
        previous: dict[bool, list[str]] = {False: [], True: []}
        done = set()
        for sample, source, received in found:
            label = triggers.content(received, self.settings["triggers"].get("field"))
            condition = triggers.condition_of(label, rules)
            if condition is not None and condition not in self.conditions:
                if len(self.conditions) < _MOST_CONDITIONS:
                    self.conditions.append(condition)
                else:
                    condition = None
            repeated, before = (sample, triggers.code_of(label)) in done, previous[source]
            done.add((sample, triggers.code_of(label)))
            if not repeated:
                seen[condition] += 1
                if condition is not None or triggers.fits(label, named):
                    previous[source] = [label]
            rule = rules.get(condition, {})
            if not 0 <= sample < raw.n_times:
                status = "outside"
            elif sample in late and not source:
                status = "late"
            elif repeated or condition is None:
                status = "duplicate" if repeated else "unmatched"
            elif (
                seen[condition] <= rule.get("skip_first", 0)
                or any(triggers.fits(text, rule.get("not_after", [])) for text in before)
                or kept[condition] >= rule.get("max_trials", np.inf)
                or (stop["action"] == "end" and len(self.kept) >= stop.get("trials", np.inf))
            ):
                status = "excluded"
            elif (status := self._judge(cut.get(sample))) == "kept":
                self.kept.append((condition, cut[sample]))
                kept[condition] += 1
            self.rows.append(Row(run, sample, received, condition, status))

    def _judge(self, versions: np.ndarray | None) -> str:
        if versions is None:
            return "edge"
        if np.isnan(versions[0]).any():
            return "gap"
        limits = self.settings["epochs"]
        watched = [n for n in limits.get("reject_channels", self.channels) if n not in self.zeroed]
        microvolts = versions[0, [self.channels.index(name) for name in watched]] * 1e6
        if (np.ptp(microvolts, axis=1) > limits.get("reject_ptp_uv", np.inf)).any():
            return "peak_to_peak"
        if (np.abs(microvolts) > limits.get("reject_abs_uv", np.inf)).any():
            return "amplitude"
        return (
            "flat"
            if (np.ptp(microvolts, axis=1) < limits.get("reject_flat_uv", 0)).any()
            else "kept"
        )
