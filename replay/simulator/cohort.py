"""A BIDS dataset of two simulated groups."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from replay.errors import ReplayError
from replay.simulator import simulate
from replay.simulator.paradigms import PARADIGMS

PLANTABLE = (
    "amplitude_uv",
    "noise_uv",
    "blinks",
    "jitter",
    "delay",
    "left_delay",
    "lag",
    "nonlinear_uv",
)


def people(
    paradigm: str, size: int, options: Mapping[str, Any], patients: Mapping[str, float]
) -> Iterator[tuple[dict[str, str], Any]]:
    """Give each person's row of `participants.tsv` and recording, controls and patients in turn.

    People differ in the size of their response, by the same factor in every paradigm, and a little
    in its delay. Their `score` follows that factor, and their `age` nothing.
    """
    if unknown := set(patients) - set(PLANTABLE):
        raise ReplayError(
            f"Patients cannot differ in {unknown.pop()}.\nChoose: {', '.join(PLANTABLE)}."
        )
    for index in range(2 * size):
        random = np.random.default_rng([options.get("seed", 0), index])
        trait, late, age, error = random.standard_normal(4)
        own = {**options, **(patients if index % 2 else {})}
        usual = PARADIGMS[paradigm].amplitude_uv if paradigm in PARADIGMS else 0
        own["amplitude_uv"] = (
            usual if own.get("amplitude_uv") is None else own["amplitude_uv"]
        ) * np.exp(0.2 * trait)
        own["delay"] = own.get("delay", 0) + 0.0007 * late
        own["seed"] = int(random.integers(2**62)) + sum(paradigm.encode())
        row = {
            "participant_id": f"sub-{index + 1:04}",
            "group": "patient" if index % 2 else "control",
            "age": f"{np.clip(38 + 9 * age, 18, 70):.0f}",
            "score": f"{50 + 10 * trait + 4 * error:.1f}",
        }
        yield row, simulate(paradigm, **own)


def write_bids(
    root: Path, paradigm: str, size: int, options: Mapping[str, Any], patients: Mapping[str, float]
) -> None:
    """Write the recordings as BrainVision, with the paradigm as the task."""
    import mne_bids

    rows = []
    for row, raw in people(paradigm, size, options, patients):
        subject = row["participant_id"].removeprefix("sub-")
        path = mne_bids.BIDSPath(subject=subject, task=paradigm, datatype="eeg", root=root)
        raw.info["line_freq"] = 50
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mne_bids.write_raw_bids(
                raw, path, allow_preload=True, format="BrainVision", overwrite=True, verbose="error"
            )
        rows.append("\t".join(row.values()))
    (root / "participants.tsv").write_text("\n".join(["\t".join(row), *rows, ""]), "utf-8")
    (root / "participants.json").unlink(missing_ok=True)
