"""A run's summary as the few lines and the table that every display shows."""

import math
from collections.abc import Mapping
from typing import Any

from rtneuro.output.verdict import window_sizes

Summary = Mapping[str, Any]


def number(value: float | None, layout: str) -> str:
    """Format a number that may be missing."""
    return "-" if value is None or not math.isfinite(value) else format(value, layout)


def status_line(summary: Summary) -> str:
    """Describe the streams, or the recording that was analysed."""
    minutes, seconds = divmod(int(summary["duration"]), 60)
    parts = [f"{minutes}:{seconds:02d}"]
    if streams := summary.get("streams"):
        lag = streams["lag"] and 1000 * streams["lag"]
        parts += [
            " + ".join([streams["eeg"], *streams["markers"]]),
            f"{streams['effective_sfreq']:.2f} Hz",
            f"lag {number(lag, '.0f')} ms" if (lag or 0) > -1000 else "ahead of the clock",
            f"{streams['gaps']} gap{'s' * (streams['gaps'] != 1)}",
            "recording on" if summary["recording"] else "recording OFF",
        ]
        parts += [f"{streams['backlog']:.0f} s to analyse"] * (streams["backlog"] >= 1)
        parts += ["rebuilding the results"] * summary["rebuilding"]
    else:
        parts.append(f"{summary['sfreq']:g} Hz")
    if summary["filter_delay"]:
        parts.append(f"filter delay {summary['filter_delay']:.2f} s")
    return "  |  ".join(parts)


def headline_table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Give titles and rows: a condition's or contrast's counts and current values."""
    at = summary["headline_channels"]
    targets = {**summary["conditions"], **summary["contrasts"]}
    windows = list(dict.fromkeys(w for values in targets.values() for w in window_sizes(values)))
    titles = {"itpc": "ITPC", "snr": "SNR", "dda": "a3"}
    shown = [measure for measure in titles if measure in at]
    rows = []
    for name, values in targets.items():
        cells = {
            "itpc": f"{number(values.get('itpc'), '.2f')} at {values.get('itpc_freq', 0):.3g} Hz",
            "snr": f"{number(values.get('snr_db'), '+.1f')} dB",
            "dda": number(values.get("a3"), "+.4f"),
        }
        sizes = window_sizes(values)
        rows.append(
            [name, *(str(values.get(key, "")) for key in ("kept", "rejected"))]
            + [cells[measure] if values.get("kept") else "" for measure in shown]
            + [sizes.get(window, "") for window in windows]
        )
    head = ["condition", "kept", "rejected", *(f"{titles[m]} ({at[m]})" for m in shown)]
    return head + [f"{window} ({at.get('erp', '')})" for window in windows], rows


def advice(summary: Summary) -> list[str]:
    """Give what the operator could act on now."""
    stop = summary["stop_reason"] and f"Enough: {summary['stop_reason']}"
    return [line for line in (stop, summary["blame"]) if line]
