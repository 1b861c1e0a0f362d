"""`rtneuro live`."""

from typing import Annotated

import typer

from rtneuro.cli import console, options, watching


def command(
    config: options.ConfigName,
    out: options.Out,
    eeg: Annotated[
        str | None, typer.Option(metavar="NAME", help="The EEG stream; by default the only one.")
    ] = None,
    markers: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A marker stream; repeatable. By default all."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="End after this many seconds of EEG.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="End after this many kept trials.")
    ] = None,
    headless: options.Headless = False,
    local: options.Local = False,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Analyse and record LSL streams, trigger by trigger."""
    options.follow_lsl_choice(local)
    from rtneuro.live.session import Session

    session = Session(
        options.configured(config, assignments),
        out,
        eeg=eeg,
        markers=markers or (),
        duration=duration,
        trials=trials,
        overwrite=overwrite,
    )
    watching.see_through(session, headless=headless)
    console.say(f"The run is in {out}")
    watching.conclude(session.summary())
