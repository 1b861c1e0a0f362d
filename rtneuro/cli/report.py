"""`rtneuro report`."""

from rtneuro.cli import console, options


def command(folder: options.Folder) -> None:
    """Write a finished run's report.html again."""
    from rtneuro.output.folder import StoredRun
    from rtneuro.output.report import write_report

    console.say(f"Wrote {write_report(StoredRun.open(folder))}")
