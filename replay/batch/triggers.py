"""The triggers of a whole recording, and the conditions that they fall in."""

import fnmatch
import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np


def find(raw: Any, settings: Mapping[str, Any]) -> list[tuple[int, bool, str]]:
    """List (sample, is from the trigger channel, label) in order."""
    found = []
    if len(raw.annotations):
        labels = list(dict.fromkeys(map(str, raw.annotations.description)))
        codes = {label: code for code, label in enumerate(labels, 1)}
        events, _ = mne.events_from_annotations(raw, codes, regexp=None, verbose="error")
        found = [
            (int(at) - raw.first_samp, False, labels[code - 1][:1000]) for at, _, code in events
        ]
    if settings["channel"]:
        values = raw.get_data([settings["channel"]], verbose="error")[0]
        found += [(at, True, str(code)) for at, code in _onsets(values, settings)]
    shift = round(settings["offset"] * raw.info["sfreq"])
    return sorted(((at + shift, *rest) for at, *rest in found), key=lambda t: t[:2])  # type: ignore[misc]


def _onsets(values: np.ndarray, settings: Mapping[str, Any]) -> list[tuple[int, int]]:
    codes = (np.round(np.nan_to_num(values)).astype(np.int64) ^ settings["idle"]) & settings["mask"]
    codes[~np.isfinite(values)] = -1
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]]).tolist()
    levels, ends = codes[starts].tolist(), [*starts[1:], len(codes)]
    events, held, first_edge = [], -1, None
    for start, end, level, following in zip(starts, ends, levels, [*levels[1:], -1], strict=True):
        onset, first_edge = start if first_edge is None else first_edge, None
        between = held & following | level == level and (held | following) & level == level
        if end - start == 1 and level > 0 and held >= 0 and following >= 0 and between:
            first_edge = onset
        elif level <= 0 or held < 0:
            held = level
        elif end - onset >= settings["min_samples"]:
            if settings["mode"] == "bits":
                events += [(onset, 2**b) for b in range(32) if level & 2**b > held & 2**b]
            elif level > held or (level != held and settings["mode"] == "change"):
                events.append((onset, level))
            held = level
    return events


def content(label: str, field: str | None) -> str:
    """Take the label out of a JSON marker."""
    try:
        return str(json.loads(label)[field]) if field else label
    except (ValueError, KeyError, TypeError):
        return label


def code_of(label: str) -> str:
    """Reduce the spellings of a whole number to the number."""
    number = re.fullmatch(r"(Stimulus/S|S)?\s*(-?[0-9]+)(\.0*)?", label.strip())
    return str(int(number[2])) if number else unicodedata.normalize("NFC", label.strip())


def fits(label: str, patterns: list[str]) -> bool:
    """Match a label against patterns in which only `*` is a wildcard."""
    globs = [re.sub(r"([?\[])", r"[\1]", code_of(pattern)) for pattern in patterns]
    return any(fnmatch.fnmatchcase(t, g) for g in globs for t in (label.strip(), code_of(label)))


def condition_of(label: str, rules: Mapping[str, Any]) -> str | None:
    """Give the first condition that fits; without any, each stimulus label is its own."""
    if rules:
        return next((name for name, rule in rules.items() if fits(label, rule["labels"])), None)
    is_mark = re.match("bad[_ ]|edge |boundary|new segment", label.strip(), re.IGNORECASE)
    return None if is_mark else code_of(label) or None
