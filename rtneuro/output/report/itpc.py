"""The report on phase locking."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtneuro.output.folder import StoredRun
from rtneuro.output.pictures import itpc_history, window_mean
from rtneuro.output.report.drawing import (
    Picture,
    at_headline,
    head,
    legend,
    milliseconds,
    panels,
    short,
)
from rtneuro.output.scalp import Scalp

TITLE = "Phase locking"


def pictures(run: StoredRun) -> Iterator[Picture]:
    """Draw each condition's ITPC over time and frequency, over the scalp, and over trials."""
    here, channel, conditions = at_headline(run, "itpc")
    if not conditions:
        return
    here, everywhere = here.sortby("freq"), run.results.children["itpc"].dataset["itpc"]
    window = run.summary["response_window"]
    scalp = Scalp(everywhere["channel"].values.tolist(), json.loads(run.results.attrs["positions"]))
    times, freqs = 1000 * here["time"].values, here["freq"].values
    top = float(np.nan_to_num(here["itpc"].sel(condition=conditions).values).max()) or 1.0
    colours: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": top}
    figure, grid = panels(3, len(conditions), height=2.4)
    for name, (image, scalp_map, history) in zip(conditions, grid, strict=True):
        headline = run.summary["conditions"][name]
        mesh = image.pcolormesh(times, freqs, here["itpc"].sel(condition=name), **colours)
        edge = np.where(here["edge"].values, 1.0, np.nan)
        image.pcolormesh(times, freqs, edge, cmap="gray", vmin=0, vmax=1, alpha=0.45)
        title = f"{short(name)}, {headline['kept']} trials"
        image.set(xlabel="Time (ms)", ylabel="Frequency (Hz)", title=title)
        figure.colorbar(mesh, ax=image, label="ITPC")

        at_freq = everywhere.sel(condition=name).sel(freq=headline["itpc_freq"])
        values = window_mean(at_freq, window)
        if (surface := scalp.image(values)) is None:
            scalp_map.scatter(*scalp.points.T, s=min(200, 4000 / len(values)), c=values, **colours)
            for label, point in zip(scalp.names * (len(values) <= 8), scalp.points, strict=False):
                scalp_map.annotate(
                    short(label), point, (0, 9), textcoords="offset points", ha="center"
                )
        else:
            scalp_map.imshow(surface, origin="lower", extent=(-1, 1, -1, 1), **colours)
            scalp_map.plot(*scalp.points.T, ".", color="k", markersize=2)
        head(scalp_map, scalp)
        scalp_map.set(title=f"{headline['itpc_freq']:.3g} Hz", xlim=(-1.2, 1.2))
        scalp_map.set_ylim(min(-1.1, scalp.points[:, 1].min() - 0.1), 1.2)

        itpc, chance = itpc_history(run.trials, name)
        count = np.arange(len(itpc)) + 1
        (measured,) = history.plot(count, itpc, color="#0072B2")
        (noise,) = history.plot(count, chance, "--", color="0.5")
        history.set(xlabel="Trials", ylabel="ITPC", ylim=(0, 1.02))
        legend(history, {channel: measured, "chance (95%)": noise})
    yield Picture(
        figure,
        f"ITPC at {channel}, pale where a wavelet reaches past the epoch; its map, on the same "
        f"scale; and its course over trials. The last two are means from {milliseconds(window)}.",
    )


def method(run: StoredRun) -> str:
    """Word the method."""
    settings = run.config.to_dict()["itpc"]
    freqs, cycles = settings["freqs"], settings["cycles"]
    length = (
        f"{cycles[0]:g}" if len(set(cycles)) == 1 else f"{min(cycles):.3g} to {max(cycles):.3g}"
    )
    return (
        f"Inter-trial phase coherence came from Morlet wavelets of {length} cycles at "
        f"{len(freqs)} frequencies from {min(freqs):.4g} to {max(freqs):.4g} Hz."
    )
