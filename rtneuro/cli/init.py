"""`rtneuro init`."""

from pathlib import Path
from typing import Annotated

import typer

from rtneuro.cli import console, options


def command(
    preset: Annotated[
        str,
        typer.Argument(
            metavar="PRESET",
            help="assr, mmn, p300, precision, connectivity, rest or neurofeedback.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="Write it to this file.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Print a commented config to edit."""
    from rtneuro.config import template

    text = template(preset)
    if out is None:
        print(text, end="")
    else:
        options.claim_file(out, overwrite=overwrite)
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text, "utf-8")
        console.say(f"Wrote {out}. Use it with -c {out}")
