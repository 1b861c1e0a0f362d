"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rtneuro.config import Config, ConfigSource

CONFIG = typer.Option("-c", "--config", metavar="CONFIG", help="A preset's name or a TOML file.")

ConfigName = Annotated[str, CONFIG]
OptionalConfigName = Annotated[str | None, CONFIG]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting; repeatable."),
]
Out = Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="The run's folder.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window.")]
Local = Annotated[bool, typer.Option("--local", help="Keep LSL's discovery on this computer.")]
Recording = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")]


def configured(source: "ConfigSource | None", assignments: list[str] | None) -> "Config":
    """Load a config with the command line's overrides."""
    from rtneuro.config import load_config, parse_overrides

    return load_config({} if source is None else source, parse_overrides(assignments or ()))


def follow_lsl_choice(local: bool) -> None:
    """Keep LSL on this computer if asked to, and otherwise leave the user's configuration."""
    if local:
        from replay.lsl import keep_local

        keep_local()
