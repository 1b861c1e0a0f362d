"""The report on the tests for a response."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rtneuro.names import listing
from rtneuro.output.folder import StoredRun
from rtneuro.output.pictures import colour
from rtneuro.output.report.drawing import MOST_CONDITIONS, Picture, legend, milliseconds, panels
from rtneuro.output.wording import number

TITLE = "Response detection"

_SMALLEST_P = 1e-6


def pictures(run: StoredRun) -> Iterator[Picture]:
    """Draw how the evidence grew."""
    figure, ((axes,),) = panels(1)
    lines = {}
    for index, target in enumerate(list(run.summary["verdicts"])[:MOST_CONDITIONS]):
        pair = run.config.contrasts.get(target)
        counted, key = (pair[0], f"{target}.p") if pair else (target, "p")
        p = [t.running[key] for t in run.trials if t.condition == counted and key in t.running]
        evidence = -np.log10(np.maximum(p, _SMALLEST_P))
        (lines[target],) = axes.plot(np.arange(len(p)) + 1, evidence, color=colour(index))
    if lines:
        alpha = run.config.to_dict()["detection"]["alpha"]
        lines[f"α = {alpha:g}"] = axes.axhline(-np.log10(alpha), linestyle="--", color="0.5")
        axes.set(xlabel="Trials", ylabel="−log10 p")
        legend(axes, lines)
        yield Picture(figure, "The verdict's p-value after each trial, drawn down to 0.000001.")


def tables(run: StoredRun) -> Iterator[tuple[list[str], list[Any]]]:
    """List each test that applies."""
    group = run.results.children["detection"].dataset
    p, trials = group["p"].values, group["trials_to_detection"].values
    rows = [
        [
            group["target"].values[i],
            group["test"].values[j],
            f"{p[i, j]:.2g}",
            number(trials[i, j], ".0f"),
        ]
        for i, j in zip(*np.nonzero(np.isfinite(p)), strict=True)
    ]
    if rows:
        yield ["target", "test", "p", "trials to detection"], rows


def method(run: StoredRun) -> str:
    """Word the method."""
    channels = run.results.children["detection"].dataset["channel"].values
    return (
        f"A response was tested for from {milliseconds(run.summary['response_window'])} at "
        f"{listing(map(str, channels), 8)}, with e-values that "
        f"allow a look after every trial (α = {run.config.to_dict()['detection']['alpha']:g} for "
        "each condition or contrast)."
    )
