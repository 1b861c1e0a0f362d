"""`rtneuro simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from rtneuro.cli import console, options
from rtneuro.errors import InputError


def command(
    paradigm: Annotated[str, typer.Argument(metavar="assr|mmn", help="The experiment.")],
    out: Annotated[Path, typer.Option("-o", "--out", metavar="FILE", help="A .fif file.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same recording.")] = 0,
    trials: Annotated[
        int | None, typer.Option(help="Stimuli in all; 450 or 1500 by default.")
    ] = None,
    duration: Annotated[float | None, typer.Option(help="Seconds, in place of --trials.")] = None,
    sfreq: Annotated[float, typer.Option(help="Sampling rate in Hz.")] = 1000.0,
    channels: Annotated[int, typer.Option(help="Electrodes, 1 to 256.")] = 32,
    amplitude_uv: Annotated[
        float | None, typer.Option(help="The 40 Hz response (2) or the MMN (4) at Fz.")
    ] = None,
    noise_uv: Annotated[float, typer.Option(help="SD of the background.")] = 7.0,
    blinks: Annotated[float, typer.Option(help="Blinks a minute.")] = 8.0,
    jitter: Annotated[
        float,
        typer.Option(help="SD of the phase in radians (assr) or the latency in seconds (mmn)."),
    ] = 0.0,
    delay: Annotated[float, typer.Option(help="Seconds by which the response is late.")] = 0.0,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a recording whose truth is known."""
    import replay

    if not out.name.endswith((".fif", ".fif.gz")):
        raise InputError(f"{out} is not a FIF file's name.\nEnd it with .fif")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists.\nChoose another name, or --overwrite.")
    raw = replay.simulate(
        paradigm,
        seed=seed,
        trials=trials,
        duration=duration,
        sfreq=sfreq,
        channels=channels,
        amplitude_uv=amplitude_uv,
        noise_uv=noise_uv,
        blinks=blinks,
        jitter=jitter,
        delay=delay,
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    raw.save(out, overwrite=True, verbose="error")
    console.say(f"Wrote {out}: {len(raw.annotations)} stimuli in {raw.n_times / sfreq:.0f} s.")
