"""`rtneuro demo`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from rtneuro.cli import console, options, watching
from rtneuro.cli.parity import print_checks


def command(
    paradigm: Annotated[str, typer.Argument(metavar="[assr|mmn]", help="The experiment.")] = "assr",
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to run; 60 for assr and 120 for mmn by default."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", metavar="DIR", help="The run's folder; by default a temporary one."
        ),
    ] = None,
    headless: options.Headless = False,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Record a simulated participant over LSL, on this computer only."""
    console.complain("Starting. The first start compiles for a few seconds.", "")
    import replay
    from replay.lsl import keep_local
    from rtneuro import parity
    from rtneuro.live.session import Session

    keep_local(private=True)
    if duration is None:
        duration = 120.0 if paradigm == "mmn" else 60.0
    # A quiet participant keeps the demo short.
    raw = replay.simulate(paradigm, duration=max(duration, 10.0), noise_uv=5)
    out = out or Path(tempfile.mkdtemp(prefix="rtneuro-demo-"))
    session = Session(
        options.configured(paradigm, assignments), out, duration=duration, overwrite=overwrite
    )
    with replay.Player(raw, "demo", wait=True) as player:
        watching.see_through(session, headless=headless, is_over=lambda: player.join(0))
    summary = session.summary()
    watching.conclude(summary)
    console.say(f"\nThe run is in {out}; open report.html there.")
    if any(condition["kept"] for condition in summary["conditions"].values()):
        console.say("Checking the live numbers against a batch analysis with MNE ...\n")
        print_checks(parity.check_folder(out)[0])
    else:
        console.say("It ended before any trial was kept, so there is no parity to check.")
